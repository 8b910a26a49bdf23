//! The standard rules that take only scalars, as a Rust programmer would write them.
//! Those that also run on columns avoid branches on the data, which no predictor gets right there.

use crate::workload::Rule;

#[derive(Clone, Copy)]
pub enum Known {
    Total,
    Freight,
    Margin,
    Review,
    Eligible,
    Risk,
    Label,
}

impl Known {
    /// Knows a rule by the FNV-1a hash of its compact JSON Logic: another file may reuse a name.
    pub fn of(rule: &Rule) -> Option<Self> {
        let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        Some(match rule.jsonlogic.bytes().fold(0xcbf2_9ce4_8422_2325, step) {
            0x0466_3e0c_fc7b_8dfc => Self::Total,
            0xcd9a_791f_0805_f6ba => Self::Freight,
            0x10ea_87fa_cc3a_3f87 => Self::Margin,
            0x56ae_b034_7aef_d7df => Self::Review,
            0x93bf_9821_6b50_4ef2 => Self::Eligible,
            0xba7d_b824_9da9_bcb6 => Self::Risk,
            0x87fb_cc1e_9537_a68e => Self::Label,
            _ => return None,
        })
    }
}

#[inline]
pub fn total(price: f64, quantity: i64, discount: i64, tax: f64, shipping: f64) -> f64 {
    price * quantity as f64 * (1.0 - discount as f64 / 100.0) * (1.0 + tax) + shipping
}

#[inline]
pub fn freight(price: f64, quantity: i64, weight: f64) -> f64 {
    let light = if weight < 2.0 { 4.5 } else { 4.5 + (weight - 2.0) * 0.8 };
    let charge = if weight < 10.0 { light } else { 10.9 + (weight - 10.0) * 0.55 };
    if price * quantity as f64 > 1500.0 { 0.0 } else { charge }
}

#[inline]
pub fn margin(
    price: f64,
    quantity: i64,
    discount: i64,
    tax: f64,
    shipping: f64,
    weight: f64,
) -> f64 {
    let gross = price * quantity as f64;
    let net = gross * (1.0 - discount as f64 / 100.0);
    let overhead = weight * 0.4 + shipping * 0.5 + gross * tax * 0.1;
    ((net - gross * 0.62 - overhead) / (net + shipping)).clamp(0.0, 0.35)
}

#[inline]
pub fn review(
    price: f64,
    quantity: i64,
    discount: i64,
    weight: f64,
    shipping: f64,
    id: i64,
) -> bool {
    (price * quantity as f64 > 2000.0) & (discount >= 15)
        | (weight > 30.0) & (shipping < 3.0)
        | (id % 97 == 0)
}

pub fn eligible(
    status: &str,
    country: &str,
    tier: &str,
    age: i64,
    score: i64,
    debt: i64,
    income: i64,
) -> bool {
    status == "paid"
        && age >= 18
        && matches!(
            country,
            "DE" | "FR"
                | "ES"
                | "IT"
                | "NL"
                | "SE"
                | "PL"
                | "AT"
                | "BE"
                | "DK"
                | "FI"
                | "IE"
                | "PT"
        )
        && (tier == "gold" || (score > 650 && (debt as f64 / income as f64) < 0.4))
}

#[expect(clippy::too_many_arguments, reason = "the rule has as many inputs")]
pub fn risk(
    tier: &str,
    age: i64,
    score: i64,
    debt: i64,
    income: i64,
    price: f64,
    quantity: i64,
    coupon: Option<i64>,
) -> f64 {
    let for_age = match age {
        ..25 => 10.0,
        71.. => 5.0,
        _ => 0.0,
    };
    let for_tier = match tier {
        "gold" => -10.0,
        "silver" => -4.0,
        _ => 0.0,
    };
    let spent = price * quantity as f64 - coupon.unwrap_or(0) as f64;
    let points = (850.0 - score as f64) / 550.0 * 45.0
        + (debt as f64 / income as f64).min(2.0) * 15.0
        + for_age
        + for_tier
        + spent / income as f64 * 120.0;
    points.clamp(0.0, 100.0)
}

pub fn label(country: &str, tier: &str, price: f64, quantity: i64) -> String {
    let size = match price * quantity as f64 {
        gross if gross > 1000.0 => "large",
        gross if gross > 200.0 => "medium",
        _ => "small",
    };
    [country, "-", size, "-", tier].concat()
}
