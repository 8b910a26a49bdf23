//! Columns of numbers and booleans, as kernels read and write them.

use crate::Types;

/// Columns are worked on in whole blocks of this many rows: one word of a bitmap.
pub const BLOCK_ROWS: usize = 64;

/// What a column holds, apart from nulls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Element {
    /// Doubles, a word each.
    Float,
    /// 64-bit integers, a word each.
    Int,
    /// Booleans, a bit each.
    Bool,
}

impl Element {
    /// The element of a column whose values have these types. One that mixes integers and floats
    /// has none.
    pub fn of_column(types: Types) -> Option<Self> {
        Self::of_results(types).filter(|_| !Types::NUMBER.within(types))
    }

    /// The element that can hold results of these types.
    pub fn of_results(types: Types) -> Option<Self> {
        match types - Types::NULLISH {
            Types::FLOAT | Types::NUMBER => Some(Self::Float),
            Types::INT => Some(Self::Int),
            Types::BOOL => Some(Self::Bool),
            _ => None,
        }
    }

    /// The words that a block of these takes.
    pub const fn block_words(self) -> usize {
        if matches!(self, Self::Bool) { 1 } else { BLOCK_ROWS }
    }
}

/// A column of results, in whole blocks.
#[derive(Default)]
pub struct Results {
    /// The elements.
    pub values: Vec<u64>,
    /// A bit for each row that is not null.
    pub valid: Vec<u64>,
    /// A bit for each row whose result is still missing.
    pub undone: Vec<u64>,
}
