//! The memory of one chunk's columns, and the loops that fill it.

use bumpalo::Bump;

use super::BLOCK_ROWS;
use super::block::{bits, block_of};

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
        let places = &mut *all;
        with_wide_vectors(
            #[inline(always)]
            move || places.iter_mut().zip(items).for_each(|(place, item)| *place = item),
        );
        Some(all)
    }

    /// A bitmap of `rows` rows, from the word that `of_block` gives for each block's first row.
    #[inline(always)]
    pub(super) fn bitmap(
        &self,
        rows: usize,
        mut of_block: impl FnMut(usize) -> u64,
    ) -> Option<&[u64]> {
        let all = self.zeros(rows.div_ceil(BLOCK_ROWS))?;
        let words = &mut *all;
        with_wide_vectors(
            #[inline(always)]
            move || {
                for (at, word) in words.iter_mut().enumerate() {
                    *word = of_block(at * BLOCK_ROWS);
                }
            },
        );
        Some(all)
    }

    /// A bitmap of whether `test` holds for each pair of `left` and `right`, which have one length.
    #[inline(always)]
    pub(super) fn bits_of_pairs<T: Copy + Default>(
        &self,
        left: &[T],
        right: &[T],
        test: impl Fn(T, T) -> bool,
    ) -> Option<&[u64]> {
        self.bitmap(
            left.len(),
            #[inline(always)]
            move |first| {
                let (mut spare_left, mut spare_right) = (None, None);
                let left = block_of(left, first, &mut spare_left);
                let right = block_of(right, first, &mut spare_right);
                bits(|row| test(left[row], right[row]))
            },
        )
    }

    /// A bitmap of whether `test` holds for each of `items`.
    #[inline(always)]
    pub fn bits_of<T: Copy + Default>(
        &self,
        items: &[T],
        test: impl Fn(T) -> bool,
    ) -> Option<&[u64]> {
        self.bits_of_pairs(
            items,
            items,
            #[inline(always)]
            move |item, _| test(item),
        )
    }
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
