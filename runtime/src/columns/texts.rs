//! A chunk of strings, in the one layout that every operation reads.

use std::ops::Range;

use super::arena::with_wide_vectors;
use super::block::{Buffer, PADDING, TextBlock, block_of, each};
use super::{Arena, BLOCK_ROWS};

/// Strings, each a range of one buffer. The ranges may overlap and come in any order, so a slice of
/// a column or a lookup in a dictionary copies no text.
///
/// A single string stands for every row: that is how a constant is held.
#[derive(Clone, Copy)]
pub struct TextChunk<'c> {
    pub(super) starts: &'c [u32],
    pub(super) ends: &'c [u32],
    pub(super) buffer: Buffer<'c>,
}

impl<'c> TextChunk<'c> {
    /// The strings between consecutive `offsets`, of which there are at least two. Those of the rows
    /// that are not null must be UTF-8.
    pub fn consecutive(offsets: &'c [u32], bytes: &'c [u8], arena: &'c Arena) -> Option<Self> {
        let (starts, ends) = (&offsets[..offsets.len() - 1], &offsets[1..]);
        let (first, last) = (starts[0], ends[ends.len() - 1]);
        if let Some(buffer) = Buffer::new(bytes, last as usize) {
            return Some(Self { starts, ends, buffer });
        }
        let offsets = arena.collect(offsets.iter().map(move |offset| offset - first))?;
        Self::consecutive(offsets, padded(&bytes[first as usize..last as usize], arena)?, arena)
    }

    /// The strings from each of `starts` up to the same of `ends`.
    pub(super) fn scattered(
        starts: &'c [u32],
        ends: &'c [u32],
        bytes: &'c [u8],
        arena: &'c Arena,
    ) -> Option<Self> {
        let extent = bounds(starts, ends);
        if let Some(buffer) = Buffer::new(bytes, extent.end) {
            return Some(Self { starts, ends, buffer });
        }
        let first = extent.start as u32;
        let moved =
            |offsets: &[u32]| arena.collect(offsets.iter().map(move |offset| offset - first));
        Self::scattered(moved(starts)?, moved(ends)?, padded(bytes.get(extent)?, arena)?, arena)
    }

    /// `text` in every row.
    pub fn constant(text: &str, arena: &'c Arena) -> Option<Self> {
        let offsets = arena.collect([0, text.len() as u32].into_iter())?;
        Self::consecutive(offsets, padded(text.as_bytes(), arena)?, arena)
    }

    /// The string at each of `positions`, or the last for a position that is out of range.
    pub fn pick(self, positions: &[u32], arena: &'c Arena) -> Option<Self> {
        let last = self.count().checked_sub(1)?;
        let (all_starts, all_ends) = (&self.starts[..=last], &self.ends[..=last]);
        let (starts, ends) = (arena.zeros(positions.len())?, arena.zeros(positions.len())?);
        for ((start, end), position) in starts.iter_mut().zip(ends.iter_mut()).zip(positions) {
            let at = last.min(*position as usize);
            (*start, *end) = (all_starts[at], all_ends[at]);
        }
        Some(Self { starts, ends, ..self })
    }

    /// How many strings it holds.
    #[inline(always)]
    pub fn count(self) -> usize {
        self.starts.len()
    }

    /// Whether no string has more than `most` bytes.
    pub fn are_at_most(self, most: usize) -> bool {
        self.joined().unwrap_or(self.buffer.bytes()).len() <= most
            || with_wide_vectors(
                #[inline(always)]
                move || self.lengths().fold(0, u32::max) as usize <= most,
            )
    }

    #[inline(always)]
    pub(super) fn lengths(self) -> impl ExactSizeIterator<Item = u32> {
        self.starts.iter().zip(self.ends).map(|(start, end)| end - start)
    }

    /// All their bytes, if the strings are known to follow one another.
    pub(super) fn joined(self) -> Option<&'c [u8]> {
        let are_consecutive = std::ptr::eq(self.starts[1..].as_ptr(), self.ends.as_ptr());
        let (first, last) = (self.starts[0], self.ends[self.count() - 1]);
        are_consecutive.then(|| &self.buffer.bytes()[first as usize..last as usize])
    }

    /// Whether it is quick to see that every character is one byte.
    pub(super) fn are_plainly_ascii(self) -> bool {
        /// Strings that are spread more thinly than this are better checked one by one.
        const MAX_BYTES_PER_ROW: usize = 128;
        let around = self.joined().or_else(|| {
            let around = &self.buffer.bytes()[bounds(self.starts, self.ends)];
            (around.len() <= MAX_BYTES_PER_ROW * self.count()).then_some(around)
        });
        around.is_some_and(|bytes| {
            with_wide_vectors(
                #[inline(always)]
                move || bytes.iter().fold(0, |all, byte| all | byte).is_ascii(),
            )
        })
    }

    #[inline(always)]
    pub(super) fn bytes(self, row: usize) -> &'c [u8] {
        let row = row.min(self.count() - 1);
        &self.buffer.bytes()[self.starts[row] as usize..self.ends[row] as usize]
    }

    /// None for what a null row may hold in place of UTF-8.
    pub(super) fn text(self, row: usize) -> Option<&'c str> {
        str::from_utf8(self.bytes(row)).ok()
    }

    pub(super) fn is_constant(self) -> bool {
        self.count() == 1
    }

    /// The block that starts at the row `first`.
    #[inline(always)]
    pub(super) fn block(self, first: usize) -> TextBlock<'c> {
        let buffer = self.buffer;
        if let ([start], [end]) = (self.starts, self.ends) {
            return TextBlock {
                starts: [*start; BLOCK_ROWS],
                lengths: [end - start; BLOCK_ROWS],
                buffer,
            };
        }
        let (mut spare_starts, mut spare_ends) = (None, None);
        let starts = block_of(self.starts, first, &mut spare_starts);
        let ends = block_of(self.ends, first, &mut spare_ends);
        TextBlock { starts: *starts, lengths: each(|row| ends[row] - starts[row]), buffer }
    }
}

/// From the least of `starts` to the greatest of `ends`.
fn bounds(starts: &[u32], ends: &[u32]) -> Range<usize> {
    with_wide_vectors(
        #[inline(always)]
        move || {
            let first = starts.iter().copied().fold(u32::MAX, u32::min);
            first as usize..ends.iter().copied().fold(0, u32::max) as usize
        },
    )
}

fn padded<'c>(bytes: &[u8], arena: &'c Arena) -> Option<&'c [u8]> {
    let copy = arena.zeros(bytes.len() + PADDING)?;
    copy[..bytes.len()].copy_from_slice(bytes);
    Some(copy)
}
