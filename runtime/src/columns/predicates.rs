//! Tests of two strings. Most strings in columns are short, so each test decides by a word or two
//! without a branch, and looks at the rest only when it must.

use std::cmp::Ordering;

use memchr::memmem::Finder;

use super::texts::{Text, first_bytes};
use super::{Arena, Texts};
use crate::ops::{CompareOp, Comparison};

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
}

/// Where in a string a part is looked for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    Whole,
    Start,
    End,
}

/// Tests each row of `left` with that of `right`. A constant is read once, outside the loop.
#[inline(always)]
fn test_pairs<'c, Key: Copy>(
    [left, right]: [Texts<'c>; 2],
    arena: &'c Arena,
    key_of_right: impl Fn(Text<'c>) -> Key,
    test: impl Fn(Text<'c>, Key) -> bool,
) -> Option<&'c [u64]> {
    match right.as_constant().map(&key_of_right) {
        Some(key) => left.test(
            arena,
            #[inline(always)]
            move |text| test(text, key),
        ),
        None => arena.bits(
            right.count(),
            #[inline(always)]
            move |row| test(left.get(row), key_of_right(right.get(row))),
        ),
    }
}

/// Whether each of the first strings has the second in `place`.
pub(super) fn has_at<'c>(
    place: Place,
    operands: [Texts<'c>; 2],
    arena: &'c Arena,
) -> Option<&'c [u64]> {
    #[inline(always)]
    fn each<'c>(place: Place, operands: [Texts<'c>; 2], arena: &'c Arena) -> Option<&'c [u64]> {
        test_pairs(
            operands,
            arena,
            #[inline(always)]
            |part| (part, part.word(0), first_bytes(part.length)),
            #[inline(always)]
            move |text, (part, first_word, mask)| {
                let fits = match place {
                    Place::Whole => text.length == part.length,
                    _ => text.length >= part.length,
                };
                let at = match place {
                    Place::End => text.length.saturating_sub(part.length),
                    _ => 0,
                };
                let begins_alike = fits & ((text.word(at) ^ first_word) & mask == 0);
                if part.length <= 8 {
                    begins_alike
                } else {
                    begins_alike && goes_on(text, at, part)
                }
            },
        )
    }
    // Each place gets a loop of its own.
    match place {
        Place::Whole => each(Place::Whole, operands, arena),
        Place::Start => each(Place::Start, operands, arena),
        Place::End => each(Place::End, operands, arena),
    }
}

/// Whether `text` has `part` at `at`, given that it has the room and the first of its words.
#[inline(always)]
fn goes_on(text: Text<'_>, at: usize, part: Text<'_>) -> bool {
    let last = part.length - 8;
    text.word(at + last) == part.word(last)
        && (8..last).step_by(8).all(|middle| text.word(at + middle) == part.word(middle))
}

/// Whether `op` holds for each pair.
pub(super) fn compare<'c>(
    op: CompareOp,
    order: TextOrder,
    operands: [Texts<'c>; 2],
    arena: &'c Arena,
) -> Option<&'c [u64]> {
    // Against ASCII, the two orders agree.
    if order == TextOrder::Utf16 && !operands.iter().rev().any(|texts| texts.are_plainly_ascii()) {
        let units = |text: Text<'c>| text.as_str().unwrap_or_default().encode_utf16();
        let holds = |left, right| op.holds(Some(units(left).cmp(units(right))));
        return test_pairs(operands, arena, |text| text, holds);
    }
    let [if_less, if_equal, if_greater] =
        [Ordering::Less, Ordering::Equal, Ordering::Greater].map(|order| op.holds(Some(order)));
    test_pairs(
        operands,
        arena,
        #[inline(always)]
        |right| (right, sort_key(right)),
        #[inline(always)]
        move |left, (right, right_key)| {
            let left_key = sort_key(left);
            if left_key != right_key {
                if left_key < right_key { if_less } else { if_greater }
            } else if left.length < KEY_BYTES {
                if_equal
            } else {
                op.holds(Some(left.bytes().cmp(right.bytes())))
            }
        },
    )
}

const KEY_BYTES: usize = size_of::<u128>();

/// The first 15 bytes and then the length, up to 16. Keys that differ are ordered as their strings.
#[inline(always)]
fn sort_key(text: Text<'_>) -> u128 {
    const MASKS: [u128; KEY_BYTES + 1] = {
        let (mut masks, mut length) = ([0; KEY_BYTES + 1], 0);
        while length <= KEY_BYTES {
            masks[length] = !u128::MAX.unbounded_shr(8 * length as u32) & !0xFF;
            length += 1;
        }
        masks
    };
    let length = text.length.min(KEY_BYTES);
    u128::from_be_bytes(text.window(0)) & MASKS[length] | length as u128
}

/// Whether each of the first strings contains the second.
pub(super) fn contains<'c>(operands: [Texts<'c>; 2], arena: &'c Arena) -> Option<&'c [u64]> {
    /// In a longer string, a vectorised search makes up for its start.
    const MAX_SHORT: usize = 48;
    let finder = operands[1].as_constant().map(|part| Finder::new(part.bytes()));
    let in_long = |text: Text<'_>, part: Text<'_>| match &finder {
        Some(finder) => finder.find(text.bytes()).is_some(),
        None => memchr::memmem::find(text.bytes(), part.bytes()).is_some(),
    };
    test_pairs(
        operands,
        arena,
        #[inline(always)]
        |part| Needle::new(part),
        #[inline(always)]
        |text, needle| match needle.part.length {
            0 => true,
            _ if text.length > MAX_SHORT => in_long(text, needle.part),
            _ => needle.is_in(text),
        },
    )
}

/// A string to search for by its first and its last byte, at eight offsets at once.
#[derive(Clone, Copy)]
struct Needle<'c> {
    part: Text<'c>,
    /// Each in every byte of its word.
    first: u64,
    last: u64,
}

const EVERY_BYTE: u64 = u64::MAX / 0xFF;

impl<'c> Needle<'c> {
    #[inline(always)]
    fn new(part: Text<'c>) -> Self {
        let repeated = |at| u64::from(part.window::<1>(at)[0]) * EVERY_BYTE;
        Self { part, first: repeated(0), last: repeated(part.length.saturating_sub(1)) }
    }

    #[inline(always)]
    fn is_in(self, text: Text<'_>) -> bool {
        const LOW_BITS: u64 = 0x7F * EVERY_BYTE;
        let length = self.part.length;
        let offsets = (text.length + 1).saturating_sub(length);
        let (mut at, mut found) = (0, false);
        loop {
            let differences = text.word(at) ^ self.first | text.word(at + length - 1) ^ self.last;
            let zero_bytes = !(((differences & LOW_BITS) + LOW_BITS) | differences | LOW_BITS);
            let mut candidates = zero_bytes & first_bytes(offsets - at);
            if length <= 2 {
                found |= candidates != 0;
            }
            while length > 2 && candidates != 0 {
                let candidate = at + candidates.trailing_zeros() as usize / 8;
                found |= match length {
                    ..=8 => (text.word(candidate) ^ self.part.word(0)) & first_bytes(length) == 0,
                    _ => text.bytes()[candidate..].starts_with(self.part.bytes()),
                };
                candidates &= candidates - 1;
            }
            at += 8;
            if at >= offsets {
                return found;
            }
        }
    }
}
