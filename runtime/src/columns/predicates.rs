//! Tests of two strings. Either may be a constant, but one on the right is the quicker.

use memchr::memmem::{self, Finder};

use super::block::{Each, TextBlock, bits, each, filter, first_bytes};
use super::{Arena, BLOCK_ROWS, TextChunk};
use crate::ops::{CompareOp, Comparison};

const EVERY_BYTE: u64 = u64::MAX / 0xFF;
const LOW_BITS: u64 = 0x7F * EVERY_BYTE;

/// What strings are ordered by. The two differ only for characters from U+E000 on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TextOrder {
    /// Code points, which is the order of their UTF-8.
    CodePoints,
    /// UTF-16 code units.
    Utf16,
}

impl TextOrder {
    /// How `rule` compares two strings, if it compares them as strings.
    pub fn of(rule: Comparison) -> Option<Self> {
        let order = if rule == Comparison::Tolerant { Self::CodePoints } else { Self::Utf16 };
        rule.compares_strings().then_some(order)
    }

    fn is_less(self, low: &[u8], high: &[u8]) -> bool {
        /// In UTF-16, what takes four bytes of UTF-8 comes before U+E000 to U+FFFF.
        fn utf16_rank(byte: u8) -> u16 {
            u16::from(byte) + if matches!(byte, 0xEE | 0xEF) { 0x100 } else { 0 }
        }
        match low.iter().zip(high).find(|(low, high)| low != high) {
            Some((low, high)) if self == Self::Utf16 => utf16_rank(*low) < utf16_rank(*high),
            Some((low, high)) => low < high,
            None => low.len() < high.len(),
        }
    }
}

/// Where in a string a part is looked for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    Whole,
    Start,
    End,
}

/// The bitmap of what `test` gives for each pair of blocks. It is also given what `prepare` makes of
/// the right one, which for a constant is made only once.
#[inline(always)]
fn test_pairs<'c, Prepared>(
    [left, right]: [TextChunk<'c>; 2],
    arena: &'c Arena,
    prepare: impl Fn(&TextBlock<'c>) -> Prepared,
    test: impl Fn(&TextBlock<'c>, &TextBlock<'c>, &Prepared) -> u64,
) -> Option<&'c [u64]> {
    let mut right_block = right.block(0);
    let mut prepared = prepare(&right_block);
    arena.bitmap(
        left.count().max(right.count()),
        #[inline(always)]
        |first| {
            if !right.is_constant() {
                right_block = right.block(first);
                prepared = prepare(&right_block);
            }
            test(&left.block(first), &right_block, &prepared)
        },
    )
}

/// Whether each of the first strings has the second in `place`.
pub(super) fn has_at<'c>(
    place: Place,
    operands: [TextChunk<'c>; 2],
    arena: &'c Arena,
) -> Option<&'c [u64]> {
    if place == Place::Whole && operands[1].is_constant() && operands[1].bytes(0).is_empty() {
        return arena
            .bits_of_pairs(operands[0].starts, operands[0].ends, |start, end| start == end);
    }
    test_pairs(
        operands,
        arena,
        #[inline(always)]
        |parts| {
            let masks = each(|row| first_bytes(parts.lengths[row]));
            (parts.words(|_| 0), masks, bits(|row| parts.lengths[row] > 8))
        },
        #[inline(always)]
        move |texts, parts, (part_words, masks, are_long)| {
            let fit = match place {
                Place::Whole => bits(|row| texts.lengths[row] == parts.lengths[row]),
                _ => bits(|row| texts.lengths[row] >= parts.lengths[row]),
            };
            let from_end = if place == Place::End { u32::MAX } else { 0 };
            let at = |row: usize| texts.lengths[row].wrapping_sub(parts.lengths[row]) & from_end;
            let words = texts.words(at);
            let begin_alike = fit & bits(|row| (words[row] ^ part_words[row]) & masks[row] == 0);
            let go_on = filter(begin_alike & are_long, |row| {
                let (text_at, part_at) = (texts.starts[row] + at(row), parts.starts[row]);
                let same = |at| texts.buffer.word(text_at + at) == parts.buffer.word(part_at + at);
                let last = parts.lengths[row] - 8;
                same(last) && (8..last).step_by(8).all(same)
            });
            begin_alike & !are_long | go_on
        },
    )
}

/// Whether `op`, which is no equality, holds for each pair.
pub(super) fn compare<'c>(
    op: CompareOp,
    order: TextOrder,
    operands: [TextChunk<'c>; 2],
    arena: &'c Arena,
) -> Option<&'c [u64]> {
    /// For fewer rows than these, a pass over the whole block is the slower way.
    const MIN_TIES: u32 = 12;
    // Words with their first byte highest are ordered as the bytes are.
    #[inline(always)]
    fn keys(texts: &TextBlock<'_>, at: u32) -> Each<u64> {
        let words = texts.exact_words(at);
        each(|row| words[row].swap_bytes())
    }
    // `a <= b` is `!(a > b)`, and `a >= b` is `!(a < b)`.
    let (seeks_less, is_negated) =
        (matches!(op, CompareOp::Lt | CompareOp::Ge), matches!(op, CompareOp::Le | CompareOp::Ge));
    test_pairs(
        operands,
        arena,
        #[inline(always)]
        |right| keys(right, 0),
        #[inline(always)]
        move |left, right, first_keys| {
            let (low, high) = if seeks_less { (left, right) } else { (right, left) };
            let (mut less, mut tied, mut at) = (0, u64::MAX, 0);
            while tied.count_ones() >= MIN_TIES {
                let left_keys = &keys(left, at);
                let right_keys = if at == 0 { first_keys } else { &keys(right, at) };
                let (lows, highs) =
                    if seeks_less { (left_keys, right_keys) } else { (right_keys, left_keys) };
                // The two orders can differ only where both strings have more than ASCII.
                let shared_bits = (0..BLOCK_ROWS).fold(0, |all, row| all | lows[row] & highs[row]);
                if order == TextOrder::Utf16 && shared_bits & !LOW_BITS != 0 {
                    break;
                }
                less |= tied & bits(|row| lows[row] < highs[row]);
                tied &= bits(|row| lows[row] == highs[row]);
                at += 8;
                if tied != 0 {
                    // If one of two tied strings has ended, it is the start of the other.
                    let ended = tied & bits(|row| low.lengths[row].min(high.lengths[row]) <= at);
                    less |= ended & bits(|row| low.lengths[row] < high.lengths[row]);
                    tied &= !ended;
                }
            }
            less |= filter(tied, |row| order.is_less(low.bytes(row), high.bytes(row)));
            if is_negated { !less } else { less }
        },
    )
}

/// Whether each of the first strings contains the second. A part is looked for by its first and its
/// last byte, at eight offsets at once.
pub(super) fn contains<'c>(operands: [TextChunk<'c>; 2], arena: &'c Arena) -> Option<&'c [u64]> {
    /// In longer strings, a search of each by itself makes up for its start.
    const MAX_SHORT: u32 = 64;
    let finder = operands[1].is_constant().then(|| Finder::new(operands[1].bytes(0)));
    let search = |text, part| {
        finder.as_ref().map_or_else(|| memmem::find(text, part), |finder| finder.find(text))
    };
    test_pairs(
        operands,
        arena,
        #[inline(always)]
        |parts| {
            let (firsts, lasts) =
                (parts.words(|_| 0), parts.words(|row| parts.lengths[row].wrapping_sub(1)));
            let repeated =
                [firsts, lasts].map(|words| each(|row| (words[row] & 0xFF) * EVERY_BYTE));
            (repeated, bits(|row| parts.lengths[row] == 0), bits(|row| parts.lengths[row] > 2))
        },
        #[inline(always)]
        |texts, parts, ([firsts, lasts], are_empty, have_middle)| {
            if texts.longest() > MAX_SHORT {
                return filter(u64::MAX, |row| {
                    search(texts.bytes(row), parts.bytes(row)).is_some()
                });
            }
            let offsets = each(|row| (texts.lengths[row] + 1).saturating_sub(parts.lengths[row]));
            let mut found = *are_empty;
            for at in (0..offsets.iter().copied().fold(0, u32::max)).step_by(8) {
                let at_first = texts.words(|_| at);
                let at_last = texts.words(|row| (at + parts.lengths[row]).wrapping_sub(1));
                // The top bit of each byte that is the offset of a candidate.
                let candidates = each(|row| {
                    let differences = at_first[row] ^ firsts[row] | at_last[row] ^ lasts[row];
                    let zeros = !(((differences & LOW_BITS) + LOW_BITS) | differences | LOW_BITS);
                    zeros & first_bytes(offsets[row].saturating_sub(at))
                });
                let rows = bits(|row| candidates[row] != 0) & !found;
                found |= rows & !have_middle;
                found |= filter(rows & have_middle, |row| {
                    has_at_one_of(texts, parts, row, at, candidates[row])
                });
            }
            found
        },
    )
}

/// Whether the text of `row` has its part at one of the `candidates` from the offset `first` on.
#[inline(always)]
fn has_at_one_of(
    texts: &TextBlock<'_>,
    parts: &TextBlock<'_>,
    row: usize,
    first: u32,
    candidates: u64,
) -> bool {
    let (part, length) = (parts.buffer.word(parts.starts[row]), parts.lengths[row]);
    let found = filter(candidates, |bit| {
        let at = first + bit as u32 / 8;
        (texts.buffer.word(texts.starts[row] + at) ^ part) & first_bytes(length) == 0
            && (length <= 8 || texts.bytes(row)[at as usize..].starts_with(parts.bytes(row)))
    });
    found != 0
}
