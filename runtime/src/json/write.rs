//! Values as compact JSON.

use std::fmt::{self, Write};

use super::number::write_double;
use super::scan::plain_text_end;
use crate::{Context, Fault, Limit, Types, Value, View, deeper};

/// How numbers are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Numbers {
    /// A whole double as `3`. An integer that was passed through keeps all its digits.
    Doubles,
    /// As [`Self::Doubles`], but an integer is first rounded to a double.
    Rounded,
    /// A whole double as `3.0`, since it differs from the integer.
    Typed,
}

/// `value` as compact JSON.
pub fn to_string(value: Value<'_>, numbers: Numbers) -> String {
    let mut text = String::new();
    write(&mut text, value, numbers).expect("writing to a string cannot fail");
    text
}

/// The first `characters` of `value` as compact JSON, and `…` if there is more. The value may be
/// endless to print.
pub fn abbreviated(value: Value<'_>, numbers: Numbers, characters: usize) -> String {
    let mut text = Clipped { kept: String::new(), room: characters };
    if write(&mut text, value, numbers).is_err() {
        text.kept.push('…');
    }
    text.kept
}

struct Clipped {
    kept: String,
    room: usize,
}

impl Write for Clipped {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for character in text.chars() {
            self.room = self.room.checked_sub(1).ok_or(fmt::Error)?;
            self.kept.push(character);
        }
        Ok(())
    }
}

/// Writes `value` as compact JSON. NaN, the infinities and undefined are `null`, but an undefined
/// member is left out. A value that a program built must first pass [`Context::check_result`].
pub fn write(out: &mut impl Write, value: Value<'_>, numbers: Numbers) -> fmt::Result {
    match value.view() {
        View::Float(number) if number.is_finite() => match numbers {
            Numbers::Doubles | Numbers::Rounded => write_double(out, number),
            Numbers::Typed => out.write_str(zmij::Buffer::new().format_finite(number)),
        },
        View::Float(_) | View::Null | View::Undefined => out.write_str("null"),
        View::Int(number) if numbers == Numbers::Rounded => write_double(out, number as f64),
        View::Int(number) => out.write_str(itoa::Buffer::new().format(number)),
        View::Bool(truth) => out.write_str(if truth { "true" } else { "false" }),
        View::Decimal(number) => write!(out, "{number}"),
        View::Range(range) => write!(out, "\"{range}\""),
        View::String(text) => write_string(out, text),
        View::Array(elements) => deeper(|| {
            out.write_char('[')?;
            for (position, element) in elements.iter().enumerate() {
                if position > 0 {
                    out.write_char(',')?;
                }
                write(out, *element, numbers)?;
            }
            out.write_char(']')
        }),
        View::Object(members) => deeper(|| {
            out.write_char('{')?;
            let defined = members.iter().filter(|member| !member.value.is(Types::UNDEFINED));
            for (position, member) in defined.enumerate() {
                if position > 0 {
                    out.write_char(',')?;
                }
                write_string(out, member.name())?;
                out.write_char(':')?;
                write(out, member.value, numbers)?;
            }
            out.write_char('}')
        }),
    }
}

/// Writes `text` as a JSON string, escaping only what must be.
pub fn write_string(out: &mut impl Write, mut text: &str) -> fmt::Result {
    /// A writer that has had enough can say so after this much is scanned.
    const PIECE: usize = 4096;
    out.write_char('"')?;
    while text.len() > PIECE {
        let (piece, rest) = text.split_at(text.floor_char_boundary(PIECE));
        write_escaped(out, piece)?;
        text = rest;
    }
    write_escaped(out, text)?;
    out.write_char('"')
}

#[inline]
fn write_escaped(out: &mut impl Write, mut text: &str) -> fmt::Result {
    loop {
        let (plain, rest) = text.split_at(plain_text_end(text.as_bytes(), 0));
        out.write_str(plain)?;
        match rest.bytes().next() {
            None => return Ok(()),
            Some(b'"') => out.write_str("\\\""),
            Some(b'\\') => out.write_str("\\\\"),
            Some(b'\n') => out.write_str("\\n"),
            Some(b'\r') => out.write_str("\\r"),
            Some(b'\t') => out.write_str("\\t"),
            Some(0x08) => out.write_str("\\b"),
            Some(0x0C) => out.write_str("\\f"),
            Some(control) => write!(out, "\\u{control:04x}"),
        }?;
        text = &rest[1..];
    }
}

/// A value costs at least this much of the limit, since that is what a copy of it takes.
const VALUE_BYTES: u64 = crate::layout::VALUE_SIZE as u64;
/// No value prints longer than this many times its cost: a control character takes six bytes.
const GROWTH: u64 = 6;

/// Fails if `value` is nested too deeply, or too large to copy or to print. Gives the size of a
/// copy.
#[inline]
pub(crate) fn check_size(cx: &Context, value: Value<'_>, numbers: Numbers) -> Result<usize, Fault> {
    if let Some(elements) = value.as_array() {
        // Most results are short arrays of scalars, which one pass shows to be far from the limits.
        let (types, bytes) = elements.iter().fold((Types::NONE, 0), |(types, bytes), element| {
            (types | element.tag(), bytes + VALUE_BYTES + element.size() as u64)
        });
        let limit = |limit| cx.limits().get(limit);
        let is_small = bytes.saturating_mul(GROWTH) < limit(Limit::MemoryBytes);
        if !types.overlaps(Types::CONTAINER) && is_small && limit(Limit::Depth) > 0 {
            return Ok(bytes as usize);
        }
    }
    check_nested_size(cx, value, numbers)
}

fn check_nested_size(cx: &Context, value: Value<'_>, numbers: Numbers) -> Result<usize, Fault> {
    let limit = cx.limits().get(Limit::MemoryBytes);
    let mut room = Room(limit);
    room.take_contents(cx, value, 0)?;
    if (limit - room.0).saturating_mul(GROWTH) > limit {
        write(&mut Room(limit), value, numbers).map_err(|_| cx.exceeded(Limit::MemoryBytes))?;
    }
    Ok((limit - room.0) as usize)
}

/// The bytes left of a limit.
struct Room(u64);

impl Room {
    #[inline]
    fn take(&mut self, bytes: u64) -> fmt::Result {
        self.0 = self.0.checked_sub(bytes).ok_or(fmt::Error)?;
        Ok(())
    }

    fn take_contents(&mut self, cx: &Context, value: Value<'_>, depth: usize) -> Result<(), Fault> {
        cx.nested(depth, |depth| {
            let mut take = |name: &str, item: Value<'_>| {
                let bytes = VALUE_BYTES + (name.len() + item.as_str().map_or(0, str::len)) as u64;
                self.take(bytes).map_err(|_| cx.exceeded(Limit::MemoryBytes))?;
                if item.is(Types::CONTAINER) { self.take_contents(cx, item, depth) } else { Ok(()) }
            };
            match value.view() {
                View::Array(elements) => elements.iter().try_for_each(|element| take("", *element)),
                View::Object(members) => members.iter().try_for_each(|m| take(m.name(), m.value)),
                _ => Ok(()),
            }
        })
    }
}

impl Write for Room {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.take(text.len() as u64)
    }
}
