//! Checks the escapes in strings, and finds the quotes that end none.

use std::ops::Range;

use super::vectors::BLOCK;
use crate::json::scan::unescape_lossy;

pub(super) struct Escapes {
    /// Whether the next block's first byte follows a backslash.
    pub is_pending: bool,
    /// From the first backslash to the last.
    pub range: Range<usize>,
}

impl Escapes {
    pub const NONE: Self = Self { is_pending: false, range: Range { start: usize::MAX, end: 0 } };

    /// Checks the escapes in the blocks from `start` on. Each block's mask of backslashes becomes
    /// that of the bytes that they escape.
    #[inline(never)]
    pub fn check(&mut self, text: &str, start: usize, masks: &mut [u64]) -> Option<()> {
        for (block, mask) in masks.iter_mut().enumerate() {
            let pending = u64::from(self.is_pending);
            let (mut escaping, mut rest) = (0, *mask & !pending);
            while rest != 0 {
                let bit = rest.trailing_zeros();
                let position = start + block * BLOCK + bit as usize;
                match text.as_bytes()[position..] {
                    [_, b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't', ..] => {}
                    ref other => _ = unescape_lossy(other)?,
                }
                self.range = self.range.start.min(position)..position + 1;
                escaping |= 1 << bit;
                rest &= !(0b11 << bit);
            }
            (*mask, self.is_pending) = (escaping << 1 | pending, escaping >> 63 == 1);
        }
        Some(())
    }
}
