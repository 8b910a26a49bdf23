//! The text of values that are no strings.

use super::{Arena, Element, TextChunk, TextChunkBuilder};
use crate::builtins::strings;
use crate::ops::{ArithOp, Arithmetic, Binary, text};
use crate::{Context, Outcome, Value};

/// How a value that is no string becomes text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Spelling {
    /// ECMAScript's `String(value)`.
    Script,
    /// The same, but `null` and undefined are empty.
    ScriptOrEmpty,
    /// Compact JSON.
    Json,
    /// As typed `+` joins it to a string.
    Typed,
}

impl Spelling {
    /// The text of `value`.
    pub fn apply<'a>(self, cx: &'a Context, value: Value<'a>) -> Outcome<'a> {
        match self {
            Self::Script => text::script(cx, value).map(Value::string),
            Self::ScriptOrEmpty => strings::CONCAT_SCRIPT.call(cx, &[value]),
            Self::Json => strings::CONCAT_JSON.call(cx, &[value]),
            Self::Typed => {
                Binary::Arith(ArithOp::Add, Arithmetic::Typed).apply(cx, Value::string(""), value)
            }
        }
    }

    /// The text of each number.
    pub(super) fn of_numbers<'c>(
        self,
        element: Element,
        numbers: &[u64],
        cx: &mut Context,
        arena: &'c Arena,
    ) -> Option<TextChunk<'c>> {
        // Every spelling writes a small integer as its digits, and most a whole float too.
        let small = |word: &u64| match element {
            Element::Int => Some(word.cast_signed()).filter(|int| int.unsigned_abs() <= MAX_SMALL),
            _ => {
                let (float, int) = (f64::from_bits(*word), f64::from_bits(*word) as i64);
                (self != Self::Typed && int as f64 == float && int.unsigned_abs() <= MAX_SMALL)
                    .then_some(int)
            }
        };
        if numbers.iter().all(|word| small(word).is_some()) {
            return small_integers(numbers.iter().map(|word| small(word).unwrap_or(0)), arena);
        }
        TextChunkBuilder::build(numbers.len(), arena, |out, row| {
            let number = match element {
                Element::Int => Value::int(numbers[row].cast_signed()),
                _ => Value::float(f64::from_bits(numbers[row])),
            };
            cx.reset();
            cx.begin_evaluation();
            out.push_str(self.apply(cx, number).ok()?.as_str()?)
        })
    }
}

const MAX_SMALL: u64 = 99_999_999;

/// Each gets a cell of one size, so that no row waits for the length of the one before.
fn small_integers(
    ints: impl ExactSizeIterator<Item = i64>,
    arena: &Arena,
) -> Option<TextChunk<'_>> {
    const CELL: usize = 16;
    let (starts, ends) = (arena.zeros(ints.len())?, arena.zeros(ints.len())?);
    let cells: &mut [[u8; CELL]] = arena.zeros(ints.len() + 1)?;
    for (row, (((int, cell), start), end)) in
        ints.zip(&mut *cells).zip(&mut *starts).zip(&mut *ends).enumerate()
    {
        let (digits, count) = digits(int.unsigned_abs());
        cell[0] = b'-';
        cell[1..=digits.len()].copy_from_slice(&digits);
        let first_digit = (row * CELL + 1) as u32;
        (*start, *end) = (first_digit - u32::from(int < 0), first_digit + count as u32);
    }
    TextChunk::scattered(starts, ends, cells.as_flattened(), arena)
}

/// The digits of a number up to [`MAX_SMALL`], and how many they are. There is no branch to mispredict: the
/// number is split into halves, pairs and digits, each in its own part of one word.
#[inline(always)]
fn digits(number: u64) -> ([u8; 8], usize) {
    let halves = (number / 10_000) | ((number % 10_000) << 32);
    let hundreds = ((halves * 10_486) >> 20) & 0x7F_0000_007F;
    let pairs = hundreds | ((halves - 100 * hundreds) << 16);
    let tens = ((pairs * 103) >> 10) & 0x000F_000F_000F_000F;
    let digits = tens | ((pairs - 10 * tens) << 8);
    let leading_zeros = (digits.trailing_zeros() as usize / 8).min(7);
    let text = (digits | u64::from_le_bytes([b'0'; 8])) >> (8 * leading_zeros);
    (text.to_le_bytes(), 8 - leading_zeros)
}

#[cfg(test)]
mod tests {
    #[test]
    fn digits_are_those_of_the_number() {
        let edges = (0..8).flat_map(|power| [10_u64.pow(power), 10_u64.pow(power + 1) - 1]);
        for number in (0..20_000).chain((0..100_000_000).step_by(9_973)).chain(edges) {
            let (digits, count) = super::digits(number);
            assert_eq!(&digits[..count], number.to_string().as_bytes());
        }
    }
}
