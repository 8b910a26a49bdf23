//! Typed functions, beside hand-written Rust that is called through a pointer.

use std::hint::black_box;

use exprism::Backend;
use serde_json::Value;

use crate::contender::{Contender, Lineup};
use crate::handwritten::{self, Known};
use crate::workload::{Records, Rule};
use crate::{Result, each};

trait FromField<'a>: Sized {
    fn from_field(lineup: &'a Value) -> Option<Self>;
}

impl FromField<'_> for f64 {
    fn from_field(lineup: &Value) -> Option<Self> {
        lineup.as_f64()
    }
}

impl FromField<'_> for i64 {
    fn from_field(lineup: &Value) -> Option<Self> {
        lineup.as_i64()
    }
}

impl FromField<'_> for Option<i64> {
    fn from_field(lineup: &Value) -> Option<Self> {
        Some(lineup.as_i64())
    }
}

impl<'a> FromField<'a> for &'a str {
    fn from_field(lineup: &'a Value) -> Option<Self> {
        lineup.as_str()
    }
}

fn read<'a, T: FromField<'a>>(order: &'a Value, path: &str) -> Result<T> {
    let lineup = path.split('.').fold(order, |parent, name| &parent[name]);
    T::from_field(lineup).ok_or_else(|| format!("an order has {lineup} for `{path}`").into())
}

pub fn lineup<'a>(rule: &Rule, orders: &'a Records) -> Result<Lineup<'a>> {
    let mut lineup = Lineup::default();
    let Some(known) = Known::of(rule) else { return Ok(lineup) };
    let program = rule.compile(Backend::Jit)?;

    // Both sides load the same tuples, and pass their members as separate arguments.
    macro_rules! pair {
        ($function:ident($($name:ident: $kind:ty = $path:literal),*) -> $result:ty) => {{
            let rows = || -> Result<Vec<($($kind,)*)>> {
                orders.values.iter().map(|order| Ok(($(read(order, $path)?,)*))).collect()
            };
            let (ours, theirs) = (rows()?, rows()?);
            let typed = program.typed::<($($kind,)*), $result>([$($path),*])?;
            lineup.add(Contender::new("exprism", ours.len(), move |sink| {
                each!(sink, row in &ours => typed.call(*row)?)
            }));
            let pointer = black_box(handwritten::$function as fn($($kind),*) -> $result);
            lineup.add(Contender::new("rust", theirs.len(), move |sink| {
                each!(sink, &($($name,)*) in &theirs => pointer($($name),*))
            }));
        }};
    }

    match known {
        Known::Total => pair!(total(
            price: f64 = "price", quantity: i64 = "quantity", discount: i64 = "discountPercent",
            tax: f64 = "taxRate", shipping: f64 = "shipping"
        ) -> f64),
        Known::Freight => pair!(freight(
            price: f64 = "price", quantity: i64 = "quantity", weight: f64 = "weight"
        ) -> f64),
        Known::Margin => pair!(margin(
            price: f64 = "price", quantity: i64 = "quantity", discount: i64 = "discountPercent",
            tax: f64 = "taxRate", shipping: f64 = "shipping", weight: f64 = "weight"
        ) -> f64),
        Known::Review => pair!(review(
            price: f64 = "price", quantity: i64 = "quantity", discount: i64 = "discountPercent",
            weight: f64 = "weight", shipping: f64 = "shipping", id: i64 = "id"
        ) -> bool),
        Known::Eligible => pair!(eligible(
            status: &'a str = "status", country: &'a str = "country",
            tier: &'a str = "customer.tier", age: i64 = "customer.age",
            score: i64 = "customer.creditScore", debt: i64 = "customer.debt",
            income: i64 = "customer.income"
        ) -> bool),
        Known::Risk => pair!(risk(
            tier: &'a str = "customer.tier", age: i64 = "customer.age",
            score: i64 = "customer.creditScore", debt: i64 = "customer.debt",
            income: i64 = "customer.income", price: f64 = "price", quantity: i64 = "quantity",
            coupon: Option<i64> = "coupon"
        ) -> f64),
        Known::Label => pair!(label(
            country: &'a str = "country", tier: &'a str = "customer.tier", price: f64 = "price",
            quantity: i64 = "quantity"
        ) -> String),
    }
    Ok(lineup)
}
