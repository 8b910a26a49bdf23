//! Making new strings: joining, choosing, and writing numbers.

use smallvec::SmallVec;

use super::texts::{PADDING, Text};
use super::{Arena, Element, Texts};
use crate::builtins::{Builtin, strings};
use crate::ops::{ArithOp, Arithmetic, Binary, text};
use crate::{Context, Outcome, Value};

/// Writes strings one after another.
pub struct TextsBuilder<'c> {
    arena: &'c Arena,
    offsets: &'c mut [u32],
    bytes: &'c mut [u8],
    length: usize,
}

impl<'c> TextsBuilder<'c> {
    /// The strings that `write` pushes for each of `rows` rows.
    #[inline(always)]
    pub fn build(
        rows: usize,
        arena: &'c Arena,
        mut write: impl FnMut(&mut Self, usize) -> Option<()>,
    ) -> Option<Texts<'c>> {
        const USUAL_BYTES_PER_ROW: usize = 12;
        let bytes = arena.zeros(rows * USUAL_BYTES_PER_ROW + PADDING)?;
        let mut builder = Self { arena, offsets: arena.zeros(rows + 1)?, bytes, length: 0 };
        for row in 0..rows {
            write(&mut builder, row)?;
            builder.offsets[row + 1] = builder.length as u32;
        }
        Some(Texts::consecutive(builder.offsets, builder.bytes))
    }

    /// Appends to the current row's string.
    #[inline(always)]
    pub fn push_str(&mut self, text: &str) -> Option<()> {
        self.reserve(text.len())?[..text.len()].copy_from_slice(text.as_bytes());
        Some(())
    }

    /// Appends `length` bytes of `buffer` from `start`, which are UTF-8 unless the row is null.
    #[inline(always)]
    pub fn push_part(&mut self, buffer: &[u8], start: usize, length: usize) -> Option<()> {
        self.push(Text::within(buffer, start, length)?)
    }

    #[inline(always)]
    pub(super) fn push(&mut self, text: Text<'_>) -> Option<()> {
        copy_with_padding(text, self.reserve(text.length)?);
        Some(())
    }

    /// The place of the next `count` bytes, followed by padding.
    #[inline(always)]
    fn reserve(&mut self, count: usize) -> Option<&mut [u8]> {
        #[cold]
        #[inline(never)]
        #[expect(clippy::mut_from_ref, reason = "it gives new memory")]
        fn grown<'c>(arena: &'c Arena, written: &[u8], needed: usize) -> Option<&'c mut [u8]> {
            let bytes = arena.zeros(2 * needed)?;
            bytes[..written.len()].copy_from_slice(written);
            Some(bytes)
        }
        let (start, needed) = (self.length, self.length + count + PADDING);
        if needed > self.bytes.len() {
            self.bytes = grown(self.arena, &self.bytes[..start], needed)?;
        }
        self.length += count;
        Some(&mut self.bytes[start..needed])
    }
}

/// Copies `text` to the start of `room`, and may overwrite the [`PADDING`] bytes after it. For a
/// short string that is one load and one store.
#[inline(always)]
fn copy_with_padding(text: Text<'_>, room: &mut [u8]) {
    room[..PADDING].copy_from_slice(&text.window::<PADDING>(0));
    if text.length > 2 * PADDING {
        room[..text.length].copy_from_slice(text.bytes());
    } else if text.length > PADDING {
        room[PADDING..2 * PADDING].copy_from_slice(&text.window::<PADDING>(PADDING));
    }
}

/// Each row's strings, one after another.
pub(super) fn join<'c>(parts: &[Texts<'_>], rows: usize, arena: &'c Arena) -> Option<Texts<'c>> {
    TextsBuilder::build(rows, arena, |out, row| {
        parts.iter().try_for_each(|part| out.push(part.get(row)))
    })
}

/// For each row, the string of the candidate at its position.
pub(super) fn choose<'c>(
    positions: &[u64],
    candidates: &[Texts<'c>],
    arena: &'c Arena,
) -> Option<Texts<'c>> {
    let first = *candidates.get(positions[0] as usize)?;
    if first.count() == positions.len() && positions.iter().all(|at| *at == positions[0]) {
        return Some(first);
    }
    TextsBuilder::build(positions.len(), arena, |out, row| {
        out.push(candidates.get(positions[row] as usize)?.get(row))
    })
}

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
    ) -> Option<Texts<'c>> {
        TextsBuilder::build(numbers.len(), arena, |out, row| {
            let (int, float) = (numbers[row].cast_signed(), f64::from_bits(numbers[row]));
            // Every spelling writes a small integer as its digits, and most a whole float too.
            let whole = match element {
                Element::Int => Some(int),
                _ => Some(float as i64).filter(|int| self != Self::Typed && *int as f64 == float),
            };
            if let Some(small) = whole.filter(|whole| whole.unsigned_abs() < 100_000_000) {
                let (digits, count) = digits(small.unsigned_abs());
                if small < 0 {
                    out.push_str("-")?;
                }
                out.reserve(count)?[..digits.len()].copy_from_slice(&digits);
                return Some(());
            }
            let number =
                if element == Element::Int { Value::int(int) } else { Value::float(float) };
            cx.reset();
            cx.begin_evaluation();
            out.push_str(self.apply(cx, number).ok()?.as_str()?)
        })
    }
}

/// The digits of a number below 10⁸, and how many they are. There is no branch to mispredict: the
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

/// The string that `builtin` gives for each row's strings.
pub(super) fn call<'c>(
    builtin: &Builtin,
    arguments: &[Texts<'_>],
    rows: usize,
    cx: &mut Context,
    arena: &'c Arena,
) -> Option<Texts<'c>> {
    TextsBuilder::build(rows, arena, |out, row| {
        cx.reset();
        cx.begin_evaluation();
        let values = arguments.iter().map(|texts| texts.get(row).as_str().map(Value::string));
        out.push_str(
            builtin.call(cx, &values.collect::<Option<SmallVec<[_; 4]>>>()?).ok()?.as_str()?,
        )
    })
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
