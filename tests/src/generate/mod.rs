//! Seeded random programs and records.
//!
//! Programs read the fields listed here. With no chaos, each operand has the sort that its operator
//! is meant for and each field of a record has the sort that its list says. Chaos puts anything
//! anywhere: other sorts, missing fields, extreme numbers, malformed forms.

mod computo;
pub mod full_range;
mod jmespath;
mod jsonlogic;
mod opobject;
mod rhai;

use exprism::Dialect;
use serde_json::{Map, Value, json};

/// Fields that hold integers.
pub const INTS: &[&str] = &["qty", "age", "customer.score"];
/// Fields that hold floats.
pub const FLOATS: &[&str] = &["price", "a_rate_with_a_long_name", "customer.debt"];
/// Fields that hold strings.
pub const TEXTS: &[&str] = &["country", "customer.tier"];
/// Fields that hold booleans.
pub const FLAGS: &[&str] = &["paid", "gift"];
/// The field that holds an array of numbers.
pub const NUMBERS: &str = "scores";
/// The field that holds an array of strings.
pub const WORDS: &str = "tags";
/// The field that holds an array of objects, each with a float `price`, an integer `qty` and a
/// string `sku`.
pub const ITEMS: &str = "items";

const PLAIN_WORDS: &[&str] =
    &["gold", "DE", "a", "", "größe", "two words", "longer than sixteen bytes"];
const ODD_WORDS: &[&str] = &[
    "0",
    "12",
    " 7 ",
    "-1.5e2",
    "0x1F",
    "12px",
    "NaN",
    "Infinity",
    "true",
    "👍",
    "a\"\\\n",
    "2024-02-29",
];
const ODD_FLOATS: &[f64] =
    &[-0.0, 0.1, 0.5, 2.5, 1e-20, 1e21, 1e308, -1e308, 5e-324, 9007199254740992.0];
const ODD_INTS: &[i64] = &[0, -1, 63, 64, 1 << 32, (1 << 53) + 1, i64::MAX, i64::MIN];

/// What an expression is meant to give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    /// A number.
    Number,
    /// A string.
    Text,
    /// A boolean.
    Flag,
    /// An array of numbers.
    Numbers,
}

/// A source of programs and records; the same seed gives the same ones.
#[derive(Debug)]
pub struct Generator {
    /// The random numbers.
    pub random: fastrand::Rng,
    chaos: f64,
}

impl Generator {
    /// A generator that goes against a sort with the probability `chaos`.
    pub fn new(seed: u64, chaos: f64) -> Self {
        Self { random: fastrand::Rng::with_seed(seed), chaos }
    }

    /// Whether to do something that no sensible program or record would.
    pub fn misbehaves(&mut self) -> bool {
        self.random.f64() < self.chaos
    }

    /// One of `choices`.
    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    /// Any sort.
    pub fn any_sort(&mut self) -> Sort {
        self.pick(&[Sort::Number, Sort::Number, Sort::Text, Sort::Flag, Sort::Flag, Sort::Numbers])
    }

    /// `sort`, or under chaos any.
    pub fn usually(&mut self, sort: Sort) -> Sort {
        if self.misbehaves() { self.any_sort() } else { sort }
    }

    /// The dotted path of a field of `sort`; under chaos, perhaps one that no record has.
    pub fn field(&mut self, sort: Sort) -> &'static str {
        match sort {
            _ if self.misbehaves() => {
                self.pick(&["absent", "customer", "price.cents", ITEMS, WORDS])
            }
            Sort::Number if self.random.bool() => self.pick(INTS),
            Sort::Number => self.pick(FLOATS),
            Sort::Text => self.pick(TEXTS),
            Sort::Flag => self.pick(FLAGS),
            Sort::Numbers => NUMBERS,
        }
    }

    /// An integer.
    pub fn int(&mut self) -> i64 {
        if self.misbehaves() { self.pick(ODD_INTS) } else { self.random.i64(-3..10) }
    }

    /// A finite float.
    pub fn float(&mut self) -> f64 {
        if self.misbehaves() {
            self.pick(ODD_FLOATS)
        } else {
            f64::from(self.random.i32(-12..60)) / 4.0
        }
    }

    /// A string.
    pub fn word(&mut self) -> &'static str {
        if self.misbehaves() { self.pick(ODD_WORDS) } else { self.pick(PLAIN_WORDS) }
    }

    /// A value of `sort`, or under chaos of any type.
    pub fn value(&mut self, sort: Sort) -> Value {
        match sort {
            _ if self.misbehaves() => self.odd_value(),
            Sort::Number if self.random.bool() => self.int().into(),
            Sort::Number => self.float().into(),
            Sort::Text => self.word().into(),
            Sort::Flag => self.random.bool().into(),
            Sort::Numbers => self.array_of(|generator| generator.value(Sort::Number)),
        }
    }

    fn odd_value(&mut self) -> Value {
        match self.random.u8(..9) {
            0 | 1 => Value::Null,
            2 => self.pick(ODD_WORDS).into(),
            3 => self.pick(ODD_FLOATS).into(),
            4 => self.pick(ODD_INTS).into(),
            5 => self.random.bool().into(),
            6 => json!([self.int()]),
            7 => json!([]),
            _ if self.random.bool() => json!({}),
            _ => json!({"price": self.int(), "array": [[1], null]}),
        }
    }

    fn array_of(&mut self, mut element: impl FnMut(&mut Self) -> Value) -> Value {
        (0..self.random.usize(..4)).map(|_| element(self)).collect()
    }

    /// Sets the field at a dotted `path`; under chaos, to anything or not at all.
    fn set(&mut self, record: &mut Value, path: &str, value: impl FnOnce(&mut Self) -> Value) {
        let value = if self.misbehaves() { self.odd_value() } else { value(self) };
        if !self.misbehaves() {
            *path.split('.').fold(record, |object, name| &mut object[name]) = value;
        }
    }

    /// A record.
    pub fn record(&mut self) -> Value {
        let mut record = Value::Object(Map::new());
        INTS.iter().for_each(|path| self.set(&mut record, path, |g| g.int().into()));
        FLOATS.iter().for_each(|path| self.set(&mut record, path, |g| g.float().into()));
        TEXTS.iter().for_each(|path| self.set(&mut record, path, |g| g.word().into()));
        FLAGS.iter().for_each(|path| self.set(&mut record, path, |g| g.random.bool().into()));
        self.set(&mut record, NUMBERS, |g| g.value(Sort::Numbers));
        self.set(&mut record, WORDS, |g| g.array_of(|g| g.value(Sort::Text)));
        self.set(&mut record, ITEMS, |g| g.array_of(Self::item));
        record
    }

    fn item(&mut self) -> Value {
        let mut item = Value::Object(Map::new());
        self.set(&mut item, "price", |g| g.float().into());
        self.set(&mut item, "qty", |g| g.int().into());
        self.set(&mut item, "sku", |g| g.word().into());
        item
    }

    /// A program of `dialect` that is meant to give `sort`, with operators nested up to `depth`.
    pub fn program(&mut self, dialect: Dialect, sort: Sort, depth: usize) -> String {
        match dialect {
            Dialect::JmesPath => jmespath::program(self, sort, depth),
            Dialect::Computo => computo::program(self, sort, depth),
            Dialect::OpObject => opobject::program(self, sort, depth),
            Dialect::Rhai => rhai::program(self, sort, depth),
            _ => jsonlogic::program(self, dialect, sort, depth),
        }
    }
}
