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
    let flags = each(|row| if test(row) { u8::MAX } else { 0 });
    let mut word = 0;
    for (at, sixteen) in flags.as_chunks().0.iter().enumerate() {
        word |= u64::from(top_bits(*sixteen)) << (16 * at);
    }
    word
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
#[allow(unsafe_code)]
fn top_bits(bytes: [u8; 16]) -> u16 {
    use std::arch::x86_64::{__m128i, _mm_movemask_epi8};
    // SAFETY: every x86-64 processor has SSE2, and any 16 bytes are a vector.
    unsafe { _mm_movemask_epi8(std::mem::transmute::<[u8; 16], __m128i>(bytes)) as u16 }
}

#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
fn top_bits(bytes: [u8; 16]) -> u16 {
    // The product has the top bit of each byte in its own top byte.
    let of_half = |half: u64| {
        ((half & 0x8080_8080_8080_8080).wrapping_mul(0x0002_0408_1020_4081) >> 56) as u16
    };
    let all = u128::from_le_bytes(bytes);
    of_half(all as u64) | of_half((all >> 64) as u64) << 8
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

    /// The [word](Self::word) at each of `offsets`.
    #[inline(always)]
    #[allow(unsafe_code)]
    fn words(self, offsets: impl Fn(usize) -> u32) -> Each<u64> {
        let last = u32::try_from(self.0.len() - size_of::<u64>()).unwrap_or(u32::MAX);
        let (first, offsets) = (self.0.as_ptr(), each(|row| offsets(row).min(last)));
        each(|row| {
            // SAFETY: as in `window`. Here the offsets were kept in range eight at a time.
            let bytes = unsafe { first.add(offsets[row] as usize).cast::<[u8; 8]>().read() };
            u64::from_le_bytes(bytes)
        })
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
        self.buffer.words(|row| self.starts[row].wrapping_add(at(row)))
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
