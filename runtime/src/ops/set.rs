//! Membership in a constant array, by hashing.

use foldhash::HashSet;

use super::{CompareOp, Comparison};
use crate::{Context, Fault, OwnedValue, Types, Value};

/// A constant array, indexed so that a search does not depend on its length.
#[derive(Debug)]
pub struct ConstantSet {
    array: OwnedValue,
    equality: Comparison,
    /// The types of the elements.
    types: Types,
    strings: HashSet<Box<str>>,
    /// By [`Self::number_key`]; `None` if some number can equal one with another key.
    numbers: Option<HashSet<u64>>,
    /// The positions of what is neither a string nor a number.
    others: Vec<usize>,
}

impl ConstantSet {
    /// The set of the elements of `array`, or `None` if `equality` converts between types.
    pub fn new(array: &OwnedValue, equality: Comparison) -> Option<Self> {
        if !matches!(equality, Comparison::Identical | Comparison::Deep | Comparison::Tolerant) {
            return None;
        }
        let elements = array.get().as_array()?;
        let is_number = |element: &Value<'_>| element.is(Types::NUMBER | Types::DECIMAL);
        let numbers = elements.iter().copied().filter(is_number);
        let is_other = |at: &usize| !is_number(&elements[*at]) && !elements[*at].is(Types::STRING);
        Some(Self {
            types: elements.iter().fold(Types::NONE, |types, element| types | element.tag()),
            strings: elements.iter().filter_map(|text| text.as_str().map(Box::from)).collect(),
            numbers: numbers.map(|number| Self::number_key(equality, number)).collect(),
            others: (0..elements.len()).filter(is_other).collect(),
            array: array.clone(),
            equality,
        })
    }

    /// A key that two numbers share exactly when they are equal, if the number has one.
    fn number_key(equality: Comparison, number: Value<'_>) -> Option<u64> {
        match equality {
            Comparison::Tolerant => number.as_int().map(i64::cast_unsigned),
            _ => number.as_number().filter(|n| !n.is_nan()).map(|n| (n + 0.0).to_bits()),
        }
    }

    /// The elements, as the program wrote them.
    pub fn elements(&self) -> &[Value<'_>] {
        self.array.get().as_array().unwrap_or_default()
    }

    /// What makes a needle equal to an element.
    pub fn equality(&self) -> Comparison {
        self.equality
    }

    /// Whether looking for a needle of one of these types can fail.
    pub fn can_fail(&self, needle: Types) -> bool {
        self.equality.predict(CompareOp::Eq, needle, self.types).can_fail
    }

    /// Whether some element equals `needle`.
    #[inline]
    pub fn contains(&self, cx: &Context, needle: Value<'_>) -> Result<bool, Fault> {
        if let Some(text) = needle.as_str() {
            cx.charge_text(text.len())?;
            return Ok(self.strings.contains(text));
        }
        let elements = self.elements();
        if !needle.is(Types::NUMBER | Types::DECIMAL) {
            return self.equality.finds(cx, needle, self.others.iter().map(|at| elements[*at]));
        }
        match (&self.numbers, Self::number_key(self.equality, needle)) {
            (Some(numbers), Some(key)) => Ok(numbers.contains(&key)),
            _ => self.equality.finds(cx, needle, elements.iter().copied()),
        }
    }
}

impl Comparison {
    /// Whether one of `candidates` equals `needle`.
    #[inline]
    pub fn finds<'a>(
        self,
        cx: &Context,
        needle: Value<'_>,
        candidates: impl Iterator<Item = Value<'a>>,
    ) -> Result<bool, Fault> {
        for candidate in candidates {
            cx.charge(1)?;
            if self.equal(cx, candidate, needle)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
