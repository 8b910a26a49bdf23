//! The generated decision table as one would write it by hand: a bitset of rows for each value of
//! each of its four columns. It knows that the bands end on whole tenths.

use std::collections::HashMap;

use serde_json::Value;

use crate::workload::Rule;

type Bitset = Vec<u64>;

/// The fields that the table reads, taken from a record beforehand.
pub struct Order {
    country: String,
    tier: String,
    weight: f64,
    price: f64,
}

impl Order {
    pub fn new(order: &Value) -> Option<Self> {
        Some(Self {
            country: order["country"].as_str()?.into(),
            tier: order["customer"]["tier"].as_str()?.into(),
            weight: order["weight"].as_f64()?,
            price: order["price"].as_f64()?,
        })
    }
}

pub struct Table {
    countries: TextColumn,
    tiers: TextColumn,
    weights: BandColumn,
    prices: BandColumn,
}

impl Table {
    /// None unless the rules are the rows of such a table.
    pub fn new(rules: &[Rule]) -> Option<Self> {
        let mut rows = Vec::new();
        for rule in rules {
            let logic: Value = serde_json::from_str(&rule.jsonlogic).ok()?;
            let mut row = Row::default();
            for test in logic["and"].as_array()? {
                let (equal, band) = (&test["=="], &test["<="]);
                let bounds = || Some([place(band[0].as_f64()?), place(band[2].as_f64()?)]);
                match equal[0]["var"].as_str().or(band[1]["var"].as_str())? {
                    "country" => row.country = Some(equal[1].as_str()?.into()),
                    "customer.tier" => row.tier = Some(equal[1].as_str()?.into()),
                    "weight" => row.weight = Some(bounds()?),
                    "price" => row.price = Some(bounds()?),
                    _ => return None,
                }
            }
            rows.push(row);
        }
        Some(Self {
            countries: TextColumn::new(&rows, |row| row.country.as_deref()),
            tiers: TextColumn::new(&rows, |row| row.tier.as_deref()),
            weights: BandColumn::new(&rows, |row| row.weight)?,
            prices: BandColumn::new(&rows, |row| row.price)?,
        })
    }

    /// The rows that hold, which it puts in `found`.
    pub fn matches<'f>(&self, order: &Order, found: &'f mut Vec<usize>) -> &'f [usize] {
        found.clear();
        let texts = self.countries.rows(&order.country).iter().zip(self.tiers.rows(&order.tier));
        let bands = self.weights.rows(order.weight).iter().zip(self.prices.rows(order.price));
        for (at, ((country, tier), (weight, price))) in texts.zip(bands).enumerate() {
            let mut word = country & tier & weight & price;
            while word != 0 {
                found.push(64 * at + word.trailing_zeros() as usize);
                word &= word - 1;
            }
        }
        found
    }
}

#[derive(Default)]
struct Row {
    country: Option<String>,
    tier: Option<String>,
    /// The first and the last [`place`] of a band.
    weight: Option<[usize; 2]>,
    price: Option<[usize; 2]>,
}

fn bitset(rows: &[Row], holds: impl Fn(&Row) -> bool) -> Bitset {
    let word =
        |rows: &[Row]| rows.iter().rev().fold(0, |word, row| word << 1 | u64::from(holds(row)));
    rows.chunks(64).map(word).collect()
}

struct TextColumn {
    by_text: HashMap<String, Bitset, foldhash::fast::RandomState>,
    /// The rows with an empty cell.
    for_others: Bitset,
}

impl TextColumn {
    fn new(rows: &[Row], cell: fn(&Row) -> Option<&str>) -> Self {
        let mut by_text = HashMap::default();
        for text in rows.iter().filter_map(cell) {
            let rows = || bitset(rows, |row| cell(row).is_none_or(|own| own == text));
            by_text.entry(text.to_owned()).or_insert_with(rows);
        }
        Self { by_text, for_others: bitset(rows, |row| cell(row).is_none()) }
    }

    fn rows(&self, text: &str) -> &[u64] {
        self.by_text.get(text).unwrap_or(&self.for_others)
    }
}

/// The rows for each [`place`].
struct BandColumn(Vec<Bitset>);

impl BandColumn {
    fn new(rows: &[Row], cell: fn(&Row) -> Option<[usize; 2]>) -> Option<Self> {
        let last = rows.iter().try_fold(0, |last, row| Some(cell(row)?[1].max(last)))?;
        let holds = |at, row: &Row| cell(row).is_some_and(|[low, high]| (low..=high).contains(&at));
        Some(Self((0..=last).map(|at| bitset(rows, |row| holds(at, row))).collect()))
    }

    fn rows(&self, number: f64) -> &[u64] {
        self.0.get(place(number)).map_or(&[], Vec::as_slice)
    }
}

/// Numbers of up to two decimals, in order: each whole tenth has a place, and each gap between two.
fn place(number: f64) -> usize {
    let hundredths = (number * 100.0 + 0.5) as usize;
    2 * (hundredths / 10) + usize::from(!hundredths.is_multiple_of(10))
}
