//! The memory of one chunk's columns, and the loops that fill it.

use bumpalo::Bump;

use super::BLOCK_ROWS;

/// A chunk that needs more than this has very long strings, and gains little from a kernel.
const MAX_BYTES: usize = 64 << 20;

/// Memory for columns, which last until [`Arena::reset`]. Allocating gives `None` once it is full.
pub struct Arena(Bump);

impl Default for Arena {
    fn default() -> Self {
        let bump = Bump::new();
        bump.set_allocation_limit(Some(MAX_BYTES));
        Self(bump)
    }
}

#[expect(clippy::mut_from_ref, reason = "each call gives new memory")]
impl Arena {
    /// Frees every column, keeping the memory for the next ones.
    pub fn reset(&mut self) {
        self.0.reset();
    }

    /// `count` zeros.
    #[inline(always)]
    pub fn zeros<T: Copy + Default>(&self, count: usize) -> Option<&mut [T]> {
        self.0.try_alloc_slice_fill_copy(count, T::default()).ok()
    }

    /// All of `items`.
    #[inline(always)]
    pub fn collect<T: Copy + Default>(
        &self,
        items: impl ExactSizeIterator<Item = T>,
    ) -> Option<&mut [T]> {
        self.padded(items.len(), items)
    }

    /// All of `words`, and zeros up to the end of a block.
    #[inline(always)]
    pub fn blocks(&self, words: impl ExactSizeIterator<Item = u64>) -> Option<&[u64]> {
        Some(self.padded(words.len().next_multiple_of(BLOCK_ROWS), words)?)
    }

    #[inline(always)]
    fn padded<T: Copy + Default>(
        &self,
        count: usize,
        items: impl Iterator<Item = T>,
    ) -> Option<&mut [T]> {
        let all = self.zeros(count)?;
        with_wide_vectors(
            #[inline(always)]
            || all.iter_mut().zip(items).for_each(|(place, item)| *place = item),
        );
        Some(all)
    }

    /// A bitmap of whether `test` holds for each pair of `left` and `right`, which have one length.
    #[inline(always)]
    pub fn bits_of_pairs<T: Copy>(
        &self,
        left: &[T],
        right: &[T],
        test: impl Fn(T, T) -> bool,
    ) -> Option<&[u64]> {
        let words = self.zeros(left.len().div_ceil(BLOCK_ROWS))?;
        let (left, last_left) = left.as_chunks::<BLOCK_ROWS>();
        let (right, last_right) = right.as_chunks::<BLOCK_ROWS>();
        with_wide_vectors(
            #[inline(always)]
            || {
                for ((word, left), right) in words.iter_mut().zip(left).zip(right) {
                    *word = pack(left, right, &test);
                }
            },
        );
        if let Some(word) = words.get_mut(left.len()) {
            *word = pack(last_left, last_right, &test);
        }
        Some(words)
    }

    /// A bitmap of whether `test` holds for each of `items`.
    #[inline(always)]
    pub fn bits_of<T: Copy>(&self, items: &[T], test: impl Fn(T) -> bool) -> Option<&[u64]> {
        self.bits_of_pairs(
            items,
            items,
            #[inline(always)]
            |item, _| test(item),
        )
    }

    /// A bitmap of whether `test` holds for each row up to `rows`.
    #[inline(always)]
    pub fn bits(&self, rows: usize, test: impl Fn(usize) -> bool) -> Option<&[u64]> {
        self.bits_of(
            self.collect(0..rows as u32)?,
            #[inline(always)]
            |row| test(row as usize),
        )
    }
}

/// The bits of one block. They are first made as bytes, a loop that the compiler can vectorise.
#[inline(always)]
fn pack<T: Copy>(left: &[T], right: &[T], test: &impl Fn(T, T) -> bool) -> u64 {
    /// Multiplying by it gathers the low bit of each byte in the top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let mut flags = [0; BLOCK_ROWS];
    for ((flag, left), right) in flags.iter_mut().zip(left).zip(right) {
        *flag = u8::from(test(*left, *right));
    }
    let eights = flags.as_chunks::<8>().0;
    let byte = |at: usize| (u64::from_le_bytes(eights[at]).wrapping_mul(GATHER) >> 56) as u8;
    u64::from_le_bytes(std::array::from_fn(byte))
}

/// Runs `work`, which must be inlined, as AVX2 code if the processor has that.
#[inline(always)]
#[allow(unsafe_code)]
pub(super) fn with_wide_vectors<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi2") {
        #[target_feature(enable = "avx2,bmi2")]
        fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: the processor has both features.
        return unsafe { with_avx2(work) };
    }
    work()
}
