//! A chunk of strings, in the one layout that every operation reads.

use super::Arena;
use super::arena::with_wide_vectors;

/// Strings are read this many bytes at a time, which may go past their end. That is quick when the
/// buffer goes on too, so the buffers that we make end with as many spare bytes.
pub(super) const PADDING: usize = 16;

/// Strings, each a range of one buffer. The ranges may overlap and come in any order, so a slice of
/// a column or a lookup in a dictionary copies no text.
///
/// A single string stands for every row: that is how a constant is held.
#[derive(Clone, Copy)]
pub struct Texts<'c> {
    pub(super) starts: &'c [u32],
    pub(super) ends: &'c [u32],
    pub(super) bytes: &'c [u8],
}

/// One of [`Texts`].
#[derive(Clone, Copy)]
pub(super) struct Text<'c> {
    buffer: &'c [u8],
    start: usize,
    pub length: usize,
}

impl<'c> Texts<'c> {
    /// The strings from each of `starts` up to the same of `ends`. Those of the rows that are
    /// not null must be UTF-8.
    pub fn new(starts: &'c [u32], ends: &'c [u32], bytes: &'c [u8]) -> Self {
        assert!(starts.len() == ends.len() && !starts.is_empty());
        Self { starts, ends, bytes }
    }

    /// The strings between consecutive `offsets`.
    pub fn consecutive(offsets: &'c [u32], bytes: &'c [u8]) -> Self {
        Self::new(&offsets[..offsets.len() - 1], &offsets[1..], bytes)
    }

    /// `text` in every row.
    pub fn constant(text: &str, arena: &'c Arena) -> Option<Self> {
        let bytes = arena.zeros(text.len() + PADDING)?;
        bytes[..text.len()].copy_from_slice(text.as_bytes());
        Some(Self::consecutive(arena.collect([0, text.len() as u32].into_iter())?, bytes))
    }

    /// The string at each of `positions`, or the last for a position that is out of range.
    pub fn pick(self, positions: &[u32], arena: &'c Arena) -> Option<Self> {
        let last = self.count().checked_sub(1)?;
        let pick = |all: &[u32]| {
            let all = &all[..=last];
            arena.collect(positions.iter().map(|at| all[last.min(*at as usize)]))
        };
        Some(Self::new(pick(self.starts)?, pick(self.ends)?, self.bytes))
    }

    /// How many strings it holds.
    #[inline(always)]
    pub fn count(self) -> usize {
        self.starts.len()
    }

    /// Whether no string has more than `most` bytes.
    pub fn are_at_most(self, most: usize) -> bool {
        self.bytes.len() <= most
            || self.extent().is_some_and(|extent| extent.len() <= most)
            || with_wide_vectors(
                #[inline(always)]
                || self.lengths().fold(0, u32::max) as usize <= most,
            )
    }

    #[inline(always)]
    pub(super) fn lengths(self) -> impl ExactSizeIterator<Item = u32> {
        self.starts.iter().zip(self.ends).map(|(start, end)| end - start)
    }

    /// All their bytes, if the strings are known to follow one another.
    pub(super) fn extent(self) -> Option<&'c [u8]> {
        let are_consecutive = std::ptr::eq(self.starts[1..].as_ptr(), self.ends.as_ptr());
        let (first, last) = (self.starts[0], self.ends[self.count() - 1]);
        are_consecutive.then(|| &self.bytes[first as usize..last as usize])
    }

    /// Whether it is quick to see that every character is one byte.
    pub(super) fn are_plainly_ascii(self) -> bool {
        /// Strings that are spread more thinly than this are better checked one by one.
        const MAX_BYTES_PER_ROW: usize = 128;
        with_wide_vectors(
            #[inline(always)]
            || {
                let around = self.extent().or_else(|| {
                    let first = self.starts.iter().copied().fold(u32::MAX, u32::min);
                    let last = self.ends.iter().copied().fold(0, u32::max);
                    let around = &self.bytes[first as usize..last as usize];
                    (around.len() <= MAX_BYTES_PER_ROW * self.count()).then_some(around)
                });
                around.is_some_and(|bytes| bytes.iter().fold(0, |all, byte| all | byte).is_ascii())
            },
        )
    }

    #[inline(always)]
    pub(super) fn get(self, row: usize) -> Text<'c> {
        let row = row.min(self.count() - 1);
        self.between(self.starts[row], self.ends[row])
    }

    #[inline(always)]
    pub(super) fn between(self, start: u32, end: u32) -> Text<'c> {
        Text { buffer: self.bytes, start: start as usize, length: (end - start) as usize }
    }

    /// The one string, if it stands for every row.
    pub(super) fn as_constant(self) -> Option<Text<'c>> {
        (self.count() == 1).then(|| self.get(0))
    }

    /// A bitmap of whether `test` holds for each.
    #[inline(always)]
    pub(super) fn test(
        self,
        arena: &'c Arena,
        test: impl Fn(Text<'c>) -> bool,
    ) -> Option<&'c [u64]> {
        arena.bits_of_pairs(
            self.starts,
            self.ends,
            #[inline(always)]
            move |start, end| test(self.between(start, end)),
        )
    }
}

impl<'c> Text<'c> {
    #[inline(always)]
    pub fn new(text: &'c [u8]) -> Self {
        Self { buffer: text, start: 0, length: text.len() }
    }

    /// The `length` bytes of `buffer` from `start`, if it has them.
    #[inline(always)]
    pub fn within(buffer: &'c [u8], start: usize, length: usize) -> Option<Self> {
        (start + length <= buffer.len()).then_some(Self { buffer, start, length })
    }

    #[inline(always)]
    pub fn bytes(self) -> &'c [u8] {
        &self.buffer[self.start..][..self.length]
    }

    /// None for what a null row may hold in place of UTF-8.
    pub fn as_str(self) -> Option<&'c str> {
        str::from_utf8(self.bytes()).ok()
    }

    /// `N` bytes from the offset `at`. Those past the end of the string mean nothing.
    #[inline(always)]
    pub fn window<const N: usize>(self, at: usize) -> [u8; N] {
        #[cold]
        #[inline(never)]
        fn near_the_end<const N: usize>(buffer: &[u8], first: usize) -> [u8; N] {
            std::array::from_fn(|at| buffer.get(first + at).copied().unwrap_or(0))
        }
        let first = self.start + at;
        match self.buffer.get(first..first + N).and_then(<[u8]>::first_chunk) {
            Some(window) => *window,
            None => near_the_end(self.buffer, first),
        }
    }

    /// The window of eight bytes as a number, with the first in its lowest bits.
    #[inline(always)]
    pub fn word(self, at: usize) -> u64 {
        u64::from_le_bytes(self.window(at))
    }
}

/// The mask of the first `count` bytes of a [word](Text::word).
#[inline(always)]
pub(super) fn first_bytes(count: usize) -> u64 {
    const MASKS: [u64; 9] = {
        let (mut masks, mut count) = ([u64::MAX; 9], 0);
        while count < 8 {
            masks[count] = (1 << (8 * count)) - 1;
            count += 1;
        }
        masks
    };
    MASKS[count.min(8)]
}
