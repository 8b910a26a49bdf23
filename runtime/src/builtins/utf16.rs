//! Builtins on ECMAScript's text of values, whose positions count UTF-16 code units.

use std::ops::Range;

use super::{Args, Builtin, Reads};
use crate::ops::{NumberRule, text};
use crate::{Context, Outcome, TextBuilder, Types, Value};

/// `(value, start, length)`: a part of the value's text. A negative start counts from the end. An
/// undefined length takes the rest, and a negative number leaves that much of the rest out. Half
/// of a surrogate pair becomes U+FFFD.
pub static SUBSTRING: Builtin =
    Builtin::new("substring", &[Types::ANY], Types::STRING, substring).reading(Reads::Anywhere);

fn substring<'a>(cx: &'a Context, args: &[Value<'a>]) -> Outcome<'a> {
    let start = NumberRule::Script.apply(cx, args.value(1))?;
    let length = match args.value(2) {
        length if length.is(Types::NUMBER | Types::UNDEFINED) => length.as_number(),
        other => Some(NumberRule::Script.apply(cx, other)?.max(0.0)),
    };
    Cut::new(start, length).apply(cx, args.value(0))
}

/// The bounds of [`SUBSTRING`], as whole numbers.
#[derive(Clone, Copy, Debug)]
pub struct Cut {
    start: i64,
    length: Option<i64>,
}

/// A [`Cut`] that needs only a few bytes of a text.
pub struct EndCut {
    /// Whether they are its last ones, and not its first.
    pub from_end: bool,
    /// How many they are.
    pub window: usize,
    /// The part of them that is the result.
    pub kept: Range<usize>,
}

impl Cut {
    fn new(start: f64, length: Option<f64>) -> Self {
        // These casts cut toward zero, and take NaN to 0.
        Self { start: start as i64, length: length.map(|length| length.floor() as i64) }
    }

    /// The bounds that these arguments stand for, if they need no conversion.
    pub fn of_numbers(start: Value<'_>, length: Value<'_>) -> Option<Self> {
        let length = if length.is(Types::UNDEFINED) { None } else { Some(length.as_number()?) };
        Some(Self::new(start.as_number()?, length))
    }

    /// How the cut is made from at most 64 bytes at one end of a text, if those are ASCII. Native
    /// code does that inline, and it costs no step.
    pub fn at_end(self) -> Option<EndCut> {
        let (start, length) = (self.start, self.length);
        let (from_end, window, kept) = match (start, length) {
            (0..=64, Some(length @ 0..=64)) => (false, start + length, start..start + length),
            (-64..0, None) => (true, -start, 0..-start),
            (-64..0, Some(length @ 0..)) => (true, -start, 0..length.min(-start)),
            _ => return None,
        };
        let kept = kept.start as usize..kept.end as usize;
        (1..=64).contains(&window).then_some(EndCut { from_end, window: window as usize, kept })
    }

    /// The units that it takes of a text which has that many.
    #[inline]
    fn range(self, units: usize) -> Range<usize> {
        let within = |count: i64, all: usize| match usize::try_from(count) {
            Ok(count) => count.min(all),
            Err(_) => (all as u64).saturating_sub(count.unsigned_abs()) as usize,
        };
        let start = within(self.start, units);
        start..self.length.map_or(units, |length| start + within(length, units - start))
    }

    /// That part of the text of `value`.
    #[inline]
    pub fn apply<'a>(self, cx: &'a Context, value: Value<'a>) -> Outcome<'a> {
        let whole = match value.as_str() {
            Some(text) => text,
            None => text::script(cx, value)?,
        };
        if let Some(EndCut { from_end, window, kept }) = self.at_end()
            && let Some(spare) = whole.len().checked_sub(window)
            && let Some(window) = if from_end { whole.get(spare..) } else { whole.get(..window) }
            && window.is_ascii()
        {
            return Ok(Value::string(&window[kept]));
        }
        cx.charge_text(whole.len())?;
        if whole.is_ascii() {
            return Ok(Value::string(&whole[self.range(whole.len())]));
        }
        self.apply_to_units(cx, whole)
    }

    fn apply_to_units<'a>(self, cx: &'a Context, whole: &str) -> Outcome<'a> {
        let range = self.range(whole.encode_utf16().count());
        let mut out = TextBuilder::with_capacity(cx, range.len())?;
        for character in char::decode_utf16(whole.encode_utf16().take(range.end).skip(range.start))
        {
            out.push_char(character.unwrap_or(char::REPLACEMENT_CHARACTER))?;
        }
        out.finish()
    }
}
