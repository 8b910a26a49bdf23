//! Checks the scalars that have letters, such as `true` and `1e-5`.

use super::batch::{Masks, SetBits};
use super::vectors::BLOCK;
use crate::json::scan::Scanner;

/// Checks the scalars that `words` point into, in the batch at `start`.
#[inline(always)]
pub(super) fn check(text: &str, start: usize, words: &mut Masks, blocks: u32) -> Option<()> {
    for (block, bit) in (SetBits { masks: words, blocks }) {
        let position = start + block * BLOCK + bit as usize;
        if !is_keyword(text.as_bytes(), position) && !is_in_scalar(text, position) {
            return None;
        }
    }
    Some(())
}

/// Whether `byte` can come just before or after a scalar.
#[inline(always)]
fn is_delimiter(byte: u8) -> bool {
    static DELIMITERS: [bool; 256] = {
        let (mut table, mut rest) = ([false; 256], b" \n\r\t,:[]{}".as_slice());
        while let [byte, others @ ..] = rest {
            (table[*byte as usize], rest) = (true, others);
        }
        table
    };
    DELIMITERS[usize::from(byte)]
}

/// Whether `true`, `false` or `null` stands alone at `position`, and not near the text's end.
#[inline(always)]
fn is_keyword(text: &[u8], position: usize) -> bool {
    let Some(window) = text.get(position - 1..).and_then(<[u8]>::first_chunk::<7>) else {
        return false;
    };
    let first_four = [window[1], window[2], window[3], window[4]];
    let is_false = (first_four == *b"fals") & (window[5] == b'e');
    (is_false | (first_four == *b"true") | (first_four == *b"null"))
        & is_delimiter(window[0])
        & is_delimiter(window[5 + usize::from(is_false)])
}

/// Whether the bytes between the delimiters on either side of `position` are a valid scalar.
#[inline(never)]
fn is_in_scalar(text: &str, position: usize) -> bool {
    let bytes = text.as_bytes();
    let before = bytes[..position].iter().rposition(|byte| is_delimiter(*byte));
    let mut scanner = Scanner::at(text, before.map_or(0, |before| before + 1));
    scanner.skip_scalar().is_ok() && bytes.get(scanner.at).copied().is_some_and(is_delimiter)
}
