//! Lengths and slices of strings. In ASCII, which is the usual case, both are arithmetic on offsets.

use std::ops::Range;

use super::{Arena, TextChunk};

/// What positions in a string count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    /// Bytes of UTF-8.
    Bytes,
    /// Code points.
    CodePoints,
    /// UTF-16 code units.
    Utf16,
}

impl Unit {
    fn of_character(self, character: char) -> u32 {
        match self {
            Self::Bytes => character.len_utf8() as u32,
            Self::CodePoints => 1,
            Self::Utf16 => character.len_utf16() as u32,
        }
    }

    fn count(self, text: &str) -> u32 {
        text.chars().map(|character| self.of_character(character)).sum()
    }

    /// The offset in bytes of `position`; none if that is inside a character.
    fn offset(self, text: &str, position: u32) -> Option<u32> {
        let (mut characters, mut passed) = (text.chars(), 0);
        while passed < position {
            passed += self.of_character(characters.next()?);
        }
        (passed == position).then(|| (text.len() - characters.as_str().len()) as u32)
    }
}

/// The length of each string.
pub(super) fn lengths<'c>(unit: Unit, texts: TextChunk<'_>, arena: &'c Arena) -> Option<&'c [u64]> {
    if unit == Unit::Bytes || texts.are_plainly_ascii() {
        return arena.blocks(texts.lengths().map(u64::from));
    }
    arena.blocks(
        (0..texts.count()).map(|row| texts.text(row).map_or(0, |text| unit.count(text).into())),
    )
}

/// A part of a string. A negative position counts from the end, and one that is out of range is the
/// nearest end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slice {
    /// What the positions count.
    pub unit: Unit,
    /// Its first position.
    pub start: i32,
    /// Where it ends.
    pub end: End,
}

/// Where a [`Slice`] ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// Before this position.
    At(i32),
    /// After this many units.
    After(u32),
}

impl Slice {
    #[inline(always)]
    fn range(self, length: u32) -> Range<u32> {
        let place = |position: i32| match position {
            ..0 => length.saturating_sub(position.unsigned_abs()),
            _ => length.min(position.unsigned_abs()),
        };
        let start = place(self.start);
        match self.end {
            End::At(end) => start..place(end).max(start),
            End::After(count) => start..start + count.min(length - start),
        }
    }

    /// The part of each string. None if that would split a surrogate pair.
    pub(super) fn of<'c>(self, texts: TextChunk<'c>, arena: &'c Arena) -> Option<TextChunk<'c>> {
        let rows = || texts.starts.iter().zip(texts.lengths());
        if texts.are_plainly_ascii() {
            let starts =
                arena.collect(rows().map(move |(at, length)| at + self.range(length).start))?;
            let ends =
                arena.collect(rows().map(move |(at, length)| at + self.range(length).end))?;
            return Some(TextChunk { starts, ends, ..texts });
        }
        let (starts, ends) = (arena.zeros(texts.count())?, arena.zeros(texts.count())?);
        for (row, (at, length)) in rows().enumerate() {
            let mut range = self.range(length);
            if !texts.bytes(row).is_ascii() {
                let text = texts.text(row)?;
                let units = self.range(self.unit.count(text));
                range = self.unit.offset(text, units.start)?..self.unit.offset(text, units.end)?;
            }
            (starts[row], ends[row]) = (at + range.start, at + range.end);
        }
        Some(TextChunk { starts, ends, ..texts })
    }
}
