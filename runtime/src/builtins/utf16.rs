//! Builtins on ECMAScript's text of values, whose positions count UTF-16 code units.

use super::{Args, Builtin};
use crate::ops::{NumberRule, text};
use crate::{Context, Outcome, TextBuilder, Types, Value};

/// `(value, start, length)`: a part of the value's text. A negative start counts from the end. An
/// undefined length takes the rest, and a negative number leaves that much of the rest out. Half
/// of a surrogate pair becomes U+FFFD.
pub static SUBSTRING: Builtin = Builtin::new("substring", &[Types::ANY], Types::STRING, substring);

fn substring<'a>(cx: &'a Context, args: &[Value<'a>]) -> Outcome<'a> {
    let whole = text::script(cx, args.value(0))?;
    let is_ascii = whole.is_ascii();
    let units = if is_ascii { whole.len() } else { whole.encode_utf16().count() };
    // These casts cut toward zero, and take NaN and what is negative to 0.
    let start = match NumberRule::Script.apply(cx, args.value(1))?.trunc() {
        start if start < 0.0 => (units as f64 + start) as usize,
        start => units.min(start as usize),
    };
    let (rest, length) = (units - start, args.value(2));
    let count = match length.as_number() {
        _ if length.is(Types::UNDEFINED) => rest,
        Some(length) if length < 0.0 => (rest as f64 + length) as usize,
        _ => rest.min(NumberRule::Script.apply(cx, length)? as usize),
    };
    if is_ascii {
        return Ok(Value::string(&whole[start..start + count]));
    }
    let mut out = TextBuilder::with_capacity(cx, count)?;
    for character in char::decode_utf16(whole.encode_utf16().skip(start).take(count)) {
        out.push_char(character.unwrap_or(char::REPLACEMENT_CHARACTER))?;
    }
    out.finish()
}
