//! Strings, a block of rows at a time.
//!
//! Most strings in columns are short. So an operation first loads eight bytes of each as a word, and
//! then works on arrays of words in loops of fixed length, which the compiler vectorises. Only the
//! rows that their words do not settle are looked at one by one.

use super::BLOCK_ROWS;

/// Strings are read up to this many bytes at a time, which may go past their end.
pub(super) const PADDING: usize = 16;

/// Something for each row of a block.
pub(super) type Each<T> = [T; BLOCK_ROWS];

#[inline(always)]
pub(super) fn each<T: Copy + Default>(of_row: impl Fn(usize) -> T) -> Each<T> {
    let mut all = [T::default(); BLOCK_ROWS];
    for (row, place) in all.iter_mut().enumerate() {
        *place = of_row(row);
    }
    all
}

/// A bit for each row for which `test` holds. They are first made as bytes, which can be vectorised.
#[inline(always)]
pub(super) fn bits(test: impl Fn(usize) -> bool) -> u64 {
    /// Multiplying by it gathers the low bit of each byte in the top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let mut flags = [0; BLOCK_ROWS];
    for (row, flag) in flags.iter_mut().enumerate() {
        *flag = u8::from(test(row));
    }
    let mut word = 0;
    for (at, eight) in flags.as_chunks().0.iter().enumerate() {
        word |= (u64::from_le_bytes(*eight).wrapping_mul(GATHER) >> 56) << (8 * at);
    }
    word
}

/// Those of `rows` for which `test` holds, tested one by one.
#[inline(always)]
pub(super) fn filter(mut rows: u64, test: impl Fn(usize) -> bool) -> u64 {
    let mut kept = 0;
    while rows != 0 {
        let row = rows.trailing_zeros() as usize % BLOCK_ROWS;
        kept |= u64::from(test(row)) << row;
        rows &= rows - 1;
    }
    kept
}

/// The block of `all` that starts at `first`. If it is not whole, `spare` gets a copy with zeros.
#[inline(always)]
pub(super) fn block_of<'a, T: Copy + Default>(
    all: &'a [T],
    first: usize,
    spare: &'a mut Option<Each<T>>,
) -> &'a Each<T> {
    #[cold]
    fn padded<'a, T: Copy + Default>(rest: &[T], spare: &'a mut Option<Each<T>>) -> &'a Each<T> {
        spare.insert(each(|row| rest.get(row).copied().unwrap_or_default()))
    }
    all[first..].first_chunk().unwrap_or_else(|| padded(&all[first..], spare))
}

/// The mask of the first `count` bytes of a word.
#[inline(always)]
pub(super) fn first_bytes(count: u32) -> u64 {
    let bits = 8 * u64::from(count);
    !(if bits < 64 { u64::MAX << bits } else { 0 })
}

/// The bytes that strings lie in. There are at least [`PADDING`] more after the end of each.
#[derive(Clone, Copy)]
pub(super) struct Buffer<'c>(&'c [u8]);

impl<'c> Buffer<'c> {
    /// None unless `bytes` go on for long enough after `last_end`.
    pub fn new(bytes: &'c [u8], last_end: usize) -> Option<Self> {
        (bytes.len().checked_sub(PADDING)? >= last_end).then_some(Self(bytes))
    }

    #[inline(always)]
    pub fn bytes(self) -> &'c [u8] {
        self.0
    }

    /// `N` bytes from `at`. Those past the end of a string mean nothing.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub fn window<const N: usize>(self, at: u32) -> [u8; N] {
        const { assert!(N <= PADDING) };
        let at = (at as usize).min(self.0.len() - N);
        // SAFETY: `new` saw at least `N` bytes, and `at` was just kept that far from the end. A
        // check that could panic would keep the loops around this from being unrolled.
        unsafe { self.0.as_ptr().add(at).cast::<[u8; N]>().read() }
    }

    /// Eight bytes as a number, with the first in its lowest bits.
    #[inline(always)]
    pub fn word(self, at: u32) -> u64 {
        u64::from_le_bytes(self.window(at))
    }
}

/// The strings of one block. Rows past the end of the chunk are empty.
pub(super) struct TextBlock<'c> {
    pub starts: Each<u32>,
    pub lengths: Each<u32>,
    pub buffer: Buffer<'c>,
}

impl<'c> TextBlock<'c> {
    #[inline(always)]
    pub fn bytes(&self, row: usize) -> &'c [u8] {
        &self.buffer.0[self.starts[row] as usize..][..self.lengths[row] as usize]
    }

    /// The word of each row at the offset that `at` gives for it.
    #[inline(always)]
    pub fn words(&self, at: impl Fn(usize) -> u32) -> Each<u64> {
        let (buffer, offsets) = (self.buffer, each(|row| self.starts[row].wrapping_add(at(row))));
        each(|row| buffer.word(offsets[row]))
    }

    /// The word of each row at the offset `at`, with zeros past the end of its string.
    #[inline(always)]
    pub fn exact_words(&self, at: u32) -> Each<u64> {
        let words = self.words(|_| at);
        each(|row| words[row] & first_bytes(self.lengths[row].saturating_sub(at)))
    }

    #[inline(always)]
    pub fn longest(&self) -> u32 {
        self.lengths.iter().copied().fold(0, u32::max)
    }
}
