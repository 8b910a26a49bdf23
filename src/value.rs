//! A borrowed result.

use std::fmt;

use exprism_ir::Conventions;
use exprism_runtime::json::{self, Numbers};
use exprism_runtime::{Context, Limit, Types, Value, View, deeper};

use crate::Error;

/// A value that borrows from its evaluator and its record: a result, a part of one, or an argument
/// of a host function. It displays as compact JSON.
///
/// ```
/// use exprism::{Dialect, ValueKind};
///
/// let rule = exprism::compile("{total: a + 1, tags: ['new']}", Dialect::JmesPath)?;
/// let mut evaluator = rule.evaluator();
/// let result = evaluator.eval_str(r#"{"a": 2}"#)?;
/// assert_eq!(result.kind(), ValueKind::Object);
/// assert_eq!(result.get("total").and_then(|total| total.as_i64()), Some(3));
/// assert_eq!(result.get("tags").map(|tags| tags.elements().count()), Some(1));
/// assert_eq!(result.members().map(|(name, _)| name).collect::<Vec<_>>(), ["total", "tags"]);
/// assert_eq!(result.to_string(), r#"{"total":3,"tags":["new"]}"#);
/// assert!(result.is_truthy());
/// # Ok::<(), exprism::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct ValueRef<'a> {
    value: Value<'a>,
    /// Borrowed, so that this is three whole words, which a caller keeps in registers.
    conventions: &'a Conventions,
}

/// What a [`ValueRef`] is, as it would be written.
///
/// ```
/// use exprism::{Dialect::*, ValueKind};
///
/// for (dialect, kind) in [(JmesPath, ValueKind::Int), (Rhai, ValueKind::Float)] {
///     assert_eq!(exprism::compile("1.5 * 2", dialect)?.evaluator().eval_str("{}")?.kind(), kind);
/// }
/// # Ok::<(), exprism::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ValueKind {
    /// `null`, or no value.
    Null,
    /// A boolean.
    Bool,
    /// An integer. In a dialect with one type of number, any whole number up to 2^53 is.
    Int,
    /// A float. NaN and the infinities are floats, though JSON writes them `null`.
    Float,
    /// A Rhai decimal. Displaying it gives its exact digits.
    Decimal,
    /// A string.
    String,
    /// An array.
    Array,
    /// An object.
    Object,
    /// A Rhai range. JSON writes it as a string, such as `"1..3"`.
    Range,
}

impl<'a> ValueRef<'a> {
    #[inline]
    pub(crate) fn new(value: Value<'a>, conventions: &'a Conventions) -> Self {
        Self { value, conventions }
    }

    /// The value, and how its program writes numbers.
    #[inline]
    pub(crate) fn parts(self) -> (Value<'a>, Numbers) {
        (self.value, self.conventions.numbers)
    }

    #[inline]
    fn part(self, value: Value<'a>) -> Self {
        Self { value, ..self }
    }

    /// What it is.
    pub fn kind(self) -> ValueKind {
        match self.value.view() {
            View::Null | View::Undefined => ValueKind::Null,
            View::Bool(_) => ValueKind::Bool,
            View::Int(_) | View::Float(_) if self.as_i64().is_some() => ValueKind::Int,
            View::Int(_) | View::Float(_) => ValueKind::Float,
            View::Decimal(_) => ValueKind::Decimal,
            View::String(_) => ValueKind::String,
            View::Array(_) => ValueKind::Array,
            View::Object(_) => ValueKind::Object,
            View::Range(_) => ValueKind::Range,
        }
    }

    /// Whether it is `null`.
    #[inline]
    pub fn is_null(self) -> bool {
        self.value.is(Types::NULLISH)
    }

    /// Whether the program's dialect counts it as true. In Rhai only `true` is.
    #[inline]
    pub fn is_truthy(self) -> bool {
        self.conventions.truth.apply(self.value).unwrap_or(false)
    }

    /// A boolean.
    #[inline]
    pub fn as_bool(self) -> Option<bool> {
        self.value.as_bool()
    }

    /// Any number, as the nearest double.
    #[inline]
    pub fn as_f64(self) -> Option<f64> {
        #[cold]
        fn of_decimal(value: Value<'_>) -> Option<f64> {
            value.as_decimal()?.try_into().ok()
        }
        self.value.as_number().or_else(|| of_decimal(self.value))
    }

    /// An [integer](ValueKind::Int).
    #[inline]
    pub fn as_i64(self) -> Option<i64> {
        const EXACT: f64 = (1u64 << 53) as f64;
        self.value.as_int().or_else(|| {
            let number =
                self.value.as_number().filter(|_| self.conventions.numbers != Numbers::Typed)?;
            (number.abs() <= EXACT && number as i64 as f64 == number).then_some(number as i64)
        })
    }

    /// A string.
    #[inline]
    pub fn as_str(self) -> Option<&'a str> {
        self.value.as_str()
    }

    /// An array's elements; none for anything else.
    pub fn elements(self) -> impl ExactSizeIterator<Item = Self> {
        self.value.as_array().unwrap_or_default().iter().map(move |element| self.part(*element))
    }

    /// An object's members, in order; none for anything else.
    pub fn members(self) -> impl Iterator<Item = (&'a str, Self)> {
        let members = self.value.as_object().unwrap_or_default().iter();
        let defined = members.filter(|member| !member.value.is(Types::UNDEFINED));
        defined.map(move |member| (member.name(), self.part(member.value)))
    }

    /// An object's member.
    pub fn get(self, name: &str) -> Option<Self> {
        self.value
            .member(name)
            .filter(|value| !value.is(Types::UNDEFINED))
            .map(|value| self.part(value))
    }

    /// An owned copy. NaN and the infinities become `null`, and a decimal the nearest double.
    #[inline]
    pub fn to_json(self) -> serde_json::Value {
        match self.value.view() {
            View::Null | View::Undefined => serde_json::Value::Null,
            View::Bool(truth) => truth.into(),
            View::Int(_) | View::Float(_) | View::Decimal(_) => {
                self.as_i64().map_or_else(|| self.as_f64().into(), Into::into)
            }
            View::String(text) => text.into(),
            View::Range(range) => range.to_string().into(),
            View::Array(_) | View::Object(_) => deeper(|| self.container_to_json()),
        }
    }

    /// As [`Self::to_json`], unless the copy would be far past the limit on memory. A value that
    /// is within it can be forty times as large as a `serde_json::Value`.
    #[inline]
    pub(crate) fn to_json_within(self, cx: &Context) -> Result<serde_json::Value, Error> {
        const ALLOWANCE: u64 = 4;
        let most = cx.limits().get(Limit::MemoryBytes).saturating_mul(ALLOWANCE);
        if self.value.is(Types::CONTAINER) && json_bytes(self.value) > most {
            return Err(Error::unplaced(cx.exceeded(Limit::MemoryBytes)));
        }
        Ok(self.to_json())
    }

    fn container_to_json(self) -> serde_json::Value {
        if self.value.is(Types::ARRAY) {
            self.elements().map(Self::to_json).collect()
        } else {
            self.members().map(|(name, value)| (name, value.to_json())).collect()
        }
    }

    /// Appends it to `out` as compact JSON; quicker than formatting it.
    #[inline]
    pub fn write_json(self, out: &mut Vec<u8>) {
        json::write(&mut Bytes(out), self.value, self.conventions.numbers)
            .expect("a vector takes any text");
    }
}

/// About the heap that `value` takes as a `serde_json::Value`.
fn json_bytes(value: Value<'_>) -> u64 {
    const VALUE: usize = size_of::<serde_json::Value>();
    const LEAST_ALLOCATION: usize = 32;
    /// A B-tree takes room for this many members at a time.
    const NODE: usize = 11;
    match value.view() {
        View::String(text) => text.len().next_multiple_of(LEAST_ALLOCATION) as u64,
        View::Array(elements) => {
            deeper(|| elements.iter().map(|element| VALUE as u64 + json_bytes(*element)).sum())
        }
        View::Object(members) => deeper(|| {
            let nodes = members.len().next_multiple_of(NODE) * (size_of::<String>() + VALUE);
            let parts = members.iter().flat_map(|one| [Value::string(one.name()), one.value]);
            nodes as u64 + parts.map(json_bytes).sum::<u64>()
        }),
        _ => 0,
    }
}

struct Bytes<'a>(&'a mut Vec<u8>);

impl fmt::Write for Bytes<'_> {
    #[inline]
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.extend_from_slice(text.as_bytes());
        Ok(())
    }
}

impl fmt::Display for ValueRef<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        json::write(f, self.value, self.conventions.numbers)
    }
}

impl fmt::Debug for ValueRef<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
