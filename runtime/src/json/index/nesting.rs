//! Pairs brackets, which is the one part of the grammar that needs a stack.

use super::batch::{BATCH, Batch, SetBits};
use super::vectors::BLOCK;
use crate::layout;
use crate::value::HashedObject;

/// The readers of an index recurse without asking for stack, so deeper texts get none.
pub(super) const MAX_DEPTH: usize = 32;

/// The containers that are open.
#[derive(Default)]
pub(super) struct Nesting {
    depth: usize,
    max_depth: usize,
    /// A bit for each, the innermost lowest, that is set if it is an object.
    objects: u64,
    /// For each, the number of its first mark, and how many marks its closed children have.
    open: [(u32, u32); MAX_DEPTH],
    /// The words that the closed ones take, once they are built.
    pub container_words: usize,
}

impl Nesting {
    #[inline(always)]
    pub fn start(&mut self, max_depth: usize) {
        (self.depth, self.max_depth, self.objects, self.container_words) = (0, max_depth, 0, 0);
    }

    /// Whether the outermost container was closed, which only the text's last byte may do.
    #[inline(always)]
    pub fn is_closed(&self) -> bool {
        self.depth == 0
    }

    /// Gives the brackets of the batch at `start` their counts, and sets its `in_objects`.
    #[inline(always)]
    pub fn pair_brackets(
        &mut self,
        text: &str,
        start: usize,
        batch: &mut Batch,
        blocks: u32,
        counts: &mut [u32],
    ) -> Option<()> {
        let Self { mut depth, mut objects, mut container_words, .. } = *self;
        let mut in_object = (objects & 1).wrapping_neg();
        // At first, each block has only how its bytes differ from its start.
        batch.in_objects = [0; BATCH];
        for (block, bit) in (SetBits { masks: &mut batch.brackets, blocks }) {
            let (position, from_here) = (start + block * BLOCK + bit as usize, u64::MAX << bit);
            let number = batch.first_marks[block] + (batch.marks[block] & !from_here).count_ones();
            let (bracket, objects_before) = (text.as_bytes()[position], objects);
            let is_brace = u64::from(bracket & 0x20 != 0);
            if bracket | 0x20 == b'{' {
                if depth == self.max_depth {
                    return None;
                }
                self.open[depth % MAX_DEPTH] = (number, 0);
                (depth, objects) = (depth + 1, objects << 1 | is_brace);
            } else {
                depth = depth.checked_sub(1)?;
                if objects & 1 != is_brace || (depth == 0) != (position + 1 == text.len()) {
                    return None;
                }
                objects >>= 1;
                let (first, nested) = self.open[depth % MAX_DEPTH];
                let (all, separators) = (number - first + 1, number - first - 1 - nested);
                let (_, siblings) = &mut self.open[depth.wrapping_sub(1) % MAX_DEPTH];
                *siblings = siblings.wrapping_add(all);
                (counts[first as usize], counts[number as usize]) = (all, separators);
                container_words += match is_brace {
                    1 => HashedObject::words(separators.div_ceil(2) as usize),
                    _ => (separators as usize + 1) * layout::VALUE_SIZE / size_of::<u64>(),
                };
            }
            batch.in_objects[block] ^= ((objects ^ objects_before) & 1).wrapping_neg() & from_here;
        }
        for mask in &mut batch.in_objects[..batch.blocks] {
            *mask ^= in_object;
            in_object = (mask.cast_signed() >> 63).cast_unsigned();
        }
        (self.depth, self.objects, self.container_words) = (depth, objects, container_words);
        Some(())
    }
}
