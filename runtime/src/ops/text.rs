//! Conversions to text.

use std::fmt::Write;

use crate::json::{self, Numbers};
use crate::{Context, Fault, Outcome, TextBuilder, Types, Value, View};

/// Room for a typical number's digits.
const NUMBER_BYTES: usize = 24;

/// Joins the texts of `parts`: a string as it is, anything else as `push` writes it.
#[inline]
pub fn concat<'a>(
    cx: &'a Context,
    parts: &[Value<'a>],
    push: impl Fn(&mut TextBuilder<'a>, Value<'a>) -> Result<(), Fault>,
) -> Outcome<'a> {
    let room = parts.iter().map(|part| part.as_str().map_or(NUMBER_BYTES, str::len)).sum();
    let mut out = TextBuilder::with_capacity(cx, room)?;
    for part in parts {
        match part.as_str() {
            Some(text) => out.push(text)?,
            None => push(&mut out, *part)?,
        }
    }
    out.finish()
}

/// The digits of an integer that a double holds exactly, which every dialect writes alike.
#[inline]
pub fn exact_integer<'a>(cx: &'a Context, value: Value<'_>) -> Option<Outcome<'a>> {
    let number = value.as_int().filter(|number| number.unsigned_abs() < 1 << 53)?;
    Some(cx.string(itoa::Buffer::new().format(number)))
}

/// ECMAScript's `String(value)`.
pub fn script<'a>(cx: &'a Context, value: Value<'a>) -> Result<&'a str, Fault> {
    Ok(match value.view() {
        View::String(text) => text,
        View::Null => "null",
        View::Undefined => "undefined",
        _ => {
            let mut out = TextBuilder::with_capacity(cx, 0)?;
            push_script(cx, &mut out, value, 0)?;
            out.into_str()?
        }
    })
}

/// Appends ECMAScript's text of an array's element that `depth` arrays enclose: `String(value)`,
/// but nothing for `null` and undefined.
pub fn push_script(
    cx: &Context,
    out: &mut TextBuilder<'_>,
    value: Value<'_>,
    depth: usize,
) -> Result<(), Fault> {
    match value.view() {
        View::Null | View::Undefined => Ok(()),
        View::String(text) => out.push(text),
        View::Int(number) => out.push_with(|out| json::write_double(out, number as f64)),
        View::Float(number) => out.push_with(|out| json::write_double(out, number)),
        View::Object(_) => out.push("[object Object]"),
        View::Array(elements) => cx.nested(depth, |depth| {
            cx.charge(elements.len())?;
            for (position, element) in elements.iter().enumerate() {
                out.push(if position > 0 { "," } else { "" })?;
                push_script(cx, out, *element, depth)?;
            }
            Ok(())
        }),
        View::Bool(_) | View::Decimal(_) | View::Range(_) => push_typed(out, value),
    }
}

/// Appends `value` as compact JSON, in which every number is a double.
pub fn push_json(cx: &Context, out: &mut TextBuilder<'_>, value: Value<'_>) -> Result<(), Fault> {
    cx.charge_whole(value, Numbers::Rounded)?;
    out.push_with(|out| json::write(out, value, Numbers::Rounded))
}

/// Appends the text that typed `+` joins to a string: a float always shows that it is one, and
/// `null` adds nothing. A container has none.
pub fn push_typed(out: &mut TextBuilder<'_>, value: Value<'_>) -> Result<(), Fault> {
    debug_assert!(!value.is(Types::CONTAINER));
    out.push_with(|out| match value.view() {
        View::String(text) => out.write_str(text),
        View::Bool(truth) => write!(out, "{truth}"),
        View::Int(number) => out.write_str(itoa::Buffer::new().format(number)),
        View::Float(0.0) => out.write_str("0.0"),
        View::Float(number) if !(1e-13..1e13).contains(&number.abs()) => write!(out, "{number:e}"),
        View::Float(number) if number.fract() == 0.0 => write!(out, "{number}.0"),
        View::Float(number) => write!(out, "{number}"),
        View::Decimal(number) => write!(out, "{number}"),
        View::Range(range) => write!(out, "{range}"),
        View::Null | View::Undefined | View::Array(_) | View::Object(_) => Ok(()),
    })
}
