//! Numbers and strings: where they end, and what they are worth.

use bumpalo::Bump;
use bumpalo::collections::String as BumpString;
use exprism_runtime::{Fault, Span, Value};

use crate::parsing::{run, syntax_error};

/// The radix that the start of a number announces.
fn radix(number: &[u8]) -> Option<u32> {
    match number {
        [b'0', b'x' | b'X', ..] => Some(16),
        [b'0', b'o' | b'O', ..] => Some(8),
        [b'0', b'b' | b'B', ..] => Some(2),
        _ => None,
    }
}

/// The length of the number that `rest` starts with. [`number`] finds whether it is well formed.
pub(super) fn number_length(rest: &[u8]) -> usize {
    let after_digits = |at: usize, radix: u32| {
        at + run(&rest[at..], |byte| *byte == b'_' || char::from(*byte).is_digit(radix))
    };
    if let Some(radix) = radix(rest) {
        return after_digits(2, radix.max(10));
    }
    let mut end = after_digits(0, 10);
    // A dot before a name or another dot, as in `1.abs()` and `1..2`, is an operator.
    if let [b'.', next, ..] = rest[end..]
        && !next.is_ascii_alphabetic()
        && !matches!(next, b'_' | b'.')
    {
        end = after_digits(end + 1, 10);
    }
    match rest[end..] {
        [b'e' | b'E', b'0'..=b'9' | b'+' | b'-', ..] => after_digits(end + 2, 10),
        _ => end,
    }
}

/// The value of the number at `span`, which may start with its `-`.
pub(super) fn number(text: &str, span: Span) -> Result<Value<'static>, Fault> {
    let written = &text[span.range()];
    let without_separators;
    let plain = if written.contains('_') {
        without_separators = written.replace('_', "");
        &without_separators
    } else {
        written
    };
    let magnitude = plain.trim_start_matches('-');
    let Some(radix) = radix(magnitude.as_bytes()) else {
        let value = plain.parse().map(Value::int).or_else(|_| plain.parse().map(Value::float));
        return value.map_err(|_| syntax_error("expected the digits of an exponent", span));
    };
    let bits = u64::from_str_radix(&magnitude[2..], radix)
        .map_err(|_| syntax_error(format!("expected up to 64 bits in base {radix}"), span))?;
    let bits = if plain.starts_with('-') { bits.wrapping_neg() } else { bits };
    Ok(Value::int(bits.cast_signed()))
}

/// The length of the string that `rest` starts with, at the byte `start`, with its quotes.
pub(super) fn string_length(rest: &[u8], start: usize) -> Result<usize, Fault> {
    let mut at = 1;
    loop {
        at += match rest[at..] {
            [b'\\' | b'"', b'"', ..] | [b'\\', b'\\', ..] => 2,
            [b'"', ..] => return Ok(at + 1),
            [] | [b'\n', ..] => {
                let message = "this string has no closing `\"` on its line";
                return Err(syntax_error(message, Span::new(start, start + at)));
            }
            _ => 1,
        };
    }
}

/// The text of the string at `span`.
pub(super) fn string<'a>(arena: &'a Bump, text: &'a str, span: Span) -> Result<&'a str, Fault> {
    let end = span.end as usize - 1;
    let mut rest = &text[span.start as usize + 1..end];
    if !rest.contains(['\\', '"']) {
        return Ok(rest);
    }
    let mut out = BumpString::with_capacity_in(rest.len(), arena);
    while let Some(at) = rest.find(['\\', '"']) {
        out.push_str(&rest[..at]);
        rest = &rest[at..];
        let (character, length) = escape(rest);
        let start = end - rest.len();
        out.push(character.ok_or_else(|| bad_escape(Span::new(start, start + length)))?);
        rest = &rest[length..];
    }
    out.push_str(rest);
    Ok(out.into_bump_str())
}

/// What the escape or the doubled quote at the start of `rest` stands for, and its length.
fn escape(rest: &str) -> (Option<char>, usize) {
    let digits = match rest.as_bytes().get(1) {
        Some(same @ (b'\\' | b'"')) => return (Some(char::from(*same)), 2),
        Some(b'n') => return (Some('\n'), 2),
        Some(b'r') => return (Some('\r'), 2),
        Some(b't') => return (Some('\t'), 2),
        Some(b'x') => 2,
        Some(b'u') => 4,
        Some(b'U') => 8,
        _ => return (None, rest.ceil_char_boundary(2)),
    };
    let found = rest.bytes().skip(2).take(digits).take_while(u8::is_ascii_hexdigit).count();
    let code = u32::from_str_radix(&rest[2..2 + found], 16).ok().filter(|_| found == digits);
    (code.and_then(char::from_u32), 2 + found)
}

#[cold]
fn bad_escape(span: Span) -> Fault {
    let help = r#"the escapes are \\, \", \n, \r, \t, \xHH, \uHHHH and \UHHHHHHHH"#;
    syntax_error("this escape stands for no character", span).with_help(help.to_owned())
}
