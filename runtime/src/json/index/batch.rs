//! The masks of a run of blocks.

use super::classes::Classes;
use super::vectors::{BLOCK, Bits, Block};

/// The blocks in a batch.
pub(super) const BATCH: usize = 32;

/// A bit for each byte of a batch.
pub(super) type Masks = [u64; BATCH];

/// What is known of each byte. Past the last block, the masks hold leftovers.
#[derive(Default)]
#[repr(C, align(64))]
pub(super) struct Batch {
    /// For each bit of a class, the bytes that have it.
    classes: [Masks; 4],
    /// The quotes that are not escaped.
    pub quotes: Masks,
    /// From each opening quote up to the closing one, but not including that.
    pub strings: Masks,
    /// The bytes of numbers and words.
    pub scalars: Masks,
    pub marks: Masks,
    pub brackets: Masks,
    /// The first of each run of bytes in a scalar that are no digit, minus or point.
    pub words: Masks,
    /// Where the innermost open container is an object.
    pub in_objects: Masks,
    /// The number of each block's first mark.
    pub first_marks: [u32; BATCH],
    pub blocks: usize,
}

impl Batch {
    /// Starts on the next `bytes`, which are no more than fit.
    #[inline(always)]
    pub fn classify(&mut self, proof: impl Block, bytes: &[u8]) {
        let (whole, rest) = bytes.as_chunks::<BLOCK>();
        for (block, bytes) in whole.iter().enumerate().take(BATCH) {
            self.set_classes(block, proof.load(bytes).classes());
        }
        if !rest.is_empty() {
            self.set_classes(whole.len(), proof.load_padded(rest).classes());
        }
        self.blocks = bytes.len().div_ceil(BLOCK);
    }

    #[inline(always)]
    fn set_classes(&mut self, block: usize, classes: [u64; 4]) {
        for (masks, mask) in self.classes.iter_mut().zip(classes) {
            masks[block] = mask;
        }
    }

    /// The classes of the blocks from `first` on.
    #[inline(always)]
    pub fn classes<B: Block>(&self, proof: B, first: usize) -> Classes<B::Lanes> {
        let [lowest, low, high, highest] = &self.classes;
        Classes([
            proof.lanes(lowest, first),
            proof.lanes(low, first),
            proof.lanes(high, first),
            proof.lanes(highest, first),
        ])
    }

    /// All ones for those of the blocks from `first` on that the text has.
    #[inline(always)]
    pub fn present<B: Block>(&self, proof: B, first: usize) -> Bits<B::Lanes> {
        proof.filled_lanes(u32::MAX >> (BATCH - (self.blocks - first)))
    }

    /// Appends the positions of the marks to `list`, for the batch at `start`.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub fn list_marks(&mut self, proof: impl Block, text: &str, start: usize, list: &mut Vec<u32>) {
        list.reserve(BATCH * BLOCK);
        let (first, mut count, mut start) = (list.as_mut_ptr(), list.len(), start);
        for (marks, first_mark) in self.marks[..self.blocks].iter().zip(&mut self.first_marks) {
            // Nothing else reads memory now, so the next batch can arrive meanwhile.
            proof.prefetch(text.as_ptr().wrapping_add(start + BATCH * BLOCK));
            *first_mark = count as u32;
            // SAFETY: there is room for a whole block for each block, and no earlier one took more.
            proof.write_positions(*marks, start as u32, unsafe { &mut *first.add(count).cast() });
            (count, start) = (count + marks.count_ones() as usize, start + BLOCK);
        }
        // SAFETY: a position was written for each bit.
        unsafe { list.set_len(count) };
    }
}

/// The set bits of some [`Masks`], in order. Taking one has no branch, so a loop over all of them is
/// mispredicted only at its end.
pub(super) struct SetBits<'a> {
    /// Each bit is cleared as it is taken.
    pub masks: &'a mut Masks,
    /// A bit for each mask that is not zero.
    pub blocks: u32,
}

impl Iterator for SetBits<'_> {
    /// The block, and the bit in it.
    type Item = (usize, u32);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let block = self.blocks.trailing_zeros() as usize;
        let mask = self.masks.get_mut(block)?;
        let bit = mask.trailing_zeros();
        *mask &= mask.wrapping_sub(1);
        self.blocks ^= u32::from(*mask == 0) << block;
        Some((block, bit))
    }
}
