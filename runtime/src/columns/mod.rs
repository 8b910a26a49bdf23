//! Columns as kernels read and write them, and the operations on columns that are written in Rust.
//!
//! A kernel works on a *chunk* of rows at a time. The operations here never see a null: a null row
//! holds some value of the column's type, and generated code discards the result for it. An
//! operation that cannot give the interpreter's result for every row gives `None`, and the whole
//! chunk is then evaluated row by row.

mod arena;
mod block;
mod build;
mod cut;
mod numbers;
mod operation;
mod predicates;
mod sets;
mod spelling;
mod text_column;
mod texts;
mod views;

use std::ops::Range;

pub use self::arena::Arena;
pub use self::build::TextChunkBuilder;
pub use self::cut::{End, Slice, Unit};
pub use self::operation::Operation;
pub use self::predicates::TextOrder;
pub use self::sets::{NumberSet, TextSet};
pub use self::spelling::Spelling;
pub use self::text_column::TextColumn;
pub use self::texts::TextChunk;
use crate::Types;

/// Columns are worked on in whole blocks of this many rows: one word of a bitmap.
pub const BLOCK_ROWS: usize = 64;

/// What a column of fixed width holds, apart from nulls.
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

/// The values of one column in a chunk.
#[derive(Clone, Copy)]
pub enum Vector<'c> {
    /// Whole blocks of an [`Element`].
    Words(&'c [u64]),
    /// Strings.
    Texts(TextChunk<'c>),
}

impl<'c> Vector<'c> {
    /// The words, if it has no strings.
    pub fn words(self) -> Option<&'c [u64]> {
        if let Self::Words(words) = self { Some(words) } else { None }
    }

    /// The strings, if it has them.
    pub fn texts(self) -> Option<TextChunk<'c>> {
        if let Self::Texts(texts) = self { Some(texts) } else { None }
    }
}

/// A column that a kernel reads. A method gives `None` if it cannot read the rows.
pub trait InputColumn {
    /// Whole blocks of a bit for each row that is not null.
    fn valid<'c>(&'c self, rows: Range<usize>, arena: &'c Arena) -> Option<&'c [u64]>;

    /// The values.
    fn values<'c>(&'c self, rows: Range<usize>, arena: &'c Arena) -> Option<Vector<'c>>;

    /// The entries of a dictionary of strings, if it is less work to compute on them than on rows.
    fn dictionary<'c>(&'c self, _arena: &'c Arena) -> Option<TextChunk<'c>> {
        None
    }

    /// Each row's position in the dictionary. A null row may have any number.
    fn keys<'c>(&'c self, _rows: Range<usize>, _arena: &'c Arena) -> Option<&'c [u32]> {
        None
    }

    /// A bit for each row that equals a text, if the column has a quicker way than its values.
    fn equal_to<'c>(
        &'c self,
        _text: &str,
        _rows: Range<usize>,
        _arena: &'c Arena,
    ) -> Option<&'c [u64]> {
        None
    }
}

/// A column of results, in whole blocks.
#[derive(Default)]
pub struct Results {
    /// The numbers or booleans.
    pub values: Vec<u64>,
    /// Or else the strings.
    pub texts: TextColumn,
    /// A bit for each row that is not null.
    pub valid: Vec<u64>,
    /// A bit for each row whose result is still missing.
    pub undone: Vec<u64>,
}
