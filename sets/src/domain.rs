//! The classes of an operand's values. The constants that rules test an operand against cut the
//! numbers and the strings into classes, within each of which every test has one outcome.
//!
//! The classes are numbered: first the fixed ones below, then the numbers in order, and then the
//! strings. Among the numbers, and among strings that are ordered, every other class is a constant
//! and those between are the gaps.

use std::ops::Range;

use exprism_runtime::{Types, Value};
use foldhash::HashMap;

use crate::plan::FAILED;

pub(crate) type Class = u32;

pub(crate) const UNDEFINED: Class = 0;
pub(crate) const NULL: Class = 1;
pub(crate) const FALSE: Class = 2;
pub(crate) const TRUE: Class = 3;
/// A container, a decimal, or a number that is not finite.
pub(crate) const OTHER: Class = 4;
/// The operand has no value.
pub(crate) const FAILURE: Class = 5;
/// These three stand for a list that has no elements to classify.
pub(crate) const EMPTY_LIST: Class = 6;
pub(crate) const NULLISH_LIST: Class = 7;
pub(crate) const STRING_AS_LIST: Class = 8;
pub(crate) const FIRST_NUMBER: Class = 9;

/// The constants of one operand, as they are collected.
#[derive(Default)]
pub(crate) struct Constants {
    pub numbers: Vec<f64>,
    /// They are bytes, since the end of a prefix's range is no text.
    pub strings: Vec<Box<[u8]>>,
    /// Whether some test asks more of a string than equality.
    pub orders_strings: bool,
}

pub(crate) struct Domain {
    numbers: Box<[f64]>,
    strings: Strings,
}

enum Strings {
    Ordered(Box<[Box<[u8]>]>),
    /// Each constant's position among the classes of strings. All other strings have the first.
    Unordered(HashMap<Box<[u8]>, Class>),
}

impl Domain {
    pub fn new(Constants { mut numbers, mut strings, orders_strings }: Constants) -> Self {
        numbers.sort_unstable_by(f64::total_cmp);
        numbers.dedup();
        strings.sort_unstable();
        strings.dedup();
        let strings = match orders_strings {
            true => Strings::Ordered(strings.into()),
            false => Strings::Unordered(strings.into_iter().zip(1..).collect()),
        };
        Self { numbers: numbers.into(), strings }
    }

    pub fn numbers(&self) -> Range<Class> {
        FIRST_NUMBER..self.first_string()
    }

    #[inline(always)]
    fn first_string(&self) -> Class {
        FIRST_NUMBER + 2 * self.numbers.len() as Class + 1
    }

    pub fn strings(&self) -> Range<Class> {
        self.first_string()..self.class_count()
    }

    pub fn class_count(&self) -> Class {
        self.first_string()
            + match &self.strings {
                Strings::Ordered(constants) => 2 * constants.len() as Class + 1,
                Strings::Unordered(constants) => constants.len() as Class + 1,
            }
    }

    /// The class's kind as one bit: one for each fixed class, one for numbers and one for strings.
    #[inline(always)]
    pub fn kind(&self, class: Class) -> u16 {
        1 << (class.min(FIRST_NUMBER) + Class::from(class >= self.first_string()))
    }

    #[inline(always)]
    pub fn of_number(&self, number: f64) -> Class {
        let below = self.numbers.partition_point(|constant| *constant < number);
        FIRST_NUMBER + 2 * below as Class + Class::from(self.numbers.get(below) == Some(&number))
    }

    #[inline(always)]
    pub fn of_string(&self, text: &[u8]) -> Class {
        self.first_string()
            + match &self.strings {
                Strings::Unordered(constants) => constants.get(text).copied().unwrap_or(0),
                Strings::Ordered(constants) => {
                    match constants.binary_search_by(|constant| (**constant).cmp(text)) {
                        Ok(position) => 2 * position as Class + 1,
                        Err(below) => 2 * below as Class,
                    }
                }
            }
    }

    #[inline(always)]
    pub fn classify(&self, value: Value<'_>) -> Class {
        if let Some(text) = value.as_str() {
            return self.of_string(text.as_bytes());
        }
        if let Some(number) = value.as_number().filter(|number| number.is_finite()) {
            return self.of_number(number);
        }
        match (value.as_bool(), value.tag()) {
            (Some(truth), _) => FALSE + Class::from(truth),
            (_, Types::NULL) => NULL,
            (_, Types::UNDEFINED) => UNDEFINED,
            (_, FAILED) => FAILURE,
            _ => OTHER,
        }
    }

    /// The class of a value that is searched as a list, but has no elements.
    pub fn classify_as_list(value: Value<'_>) -> Class {
        match value.tag() {
            Types::ARRAY => EMPTY_LIST,
            Types::NULL | Types::UNDEFINED => NULLISH_LIST,
            Types::STRING => STRING_AS_LIST,
            _ => FAILURE,
        }
    }
}
