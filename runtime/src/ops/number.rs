//! Conversions to a number.

use super::{text, unexpected};
use crate::{Context, ErrorKind, Fault, Types, Value, View};

/// How a value becomes a double.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NumberRule {
    /// Only a number is one; anything else is an error of this kind.
    Exact(ErrorKind),
    /// ECMAScript's `Number(x)`: NaN where that fails.
    Script,
    /// ECMAScript's `parseFloat(x)`: the number that the value's text starts with, else NaN.
    Prefix,
    /// As [`Self::Script`] for a scalar, but a container, or text that is no number, is an error.
    Scalar,
    /// A boolean, a decimal string or an array of one such counts; anything else is 0.
    Lenient,
    /// As [`Self::Lenient`], and NaN is 0 too.
    LenientNoNan,
    /// A finite number, a boolean, a string as in [`Self::Script`], or an array's length.
    Finite(Fallback),
}

/// What [`NumberRule::Finite`] gives for anything else.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "each variant is its value")]
pub enum Fallback {
    Zero,
    One,
    Nan,
}

impl Fallback {
    /// The double.
    pub const fn value(self) -> f64 {
        match self {
            Self::Zero => 0.0,
            Self::One => 1.0,
            Self::Nan => f64::NAN,
        }
    }
}

impl NumberRule {
    /// `value` as a double.
    #[inline]
    pub fn apply(self, cx: &Context, value: Value<'_>) -> Result<f64, Fault> {
        let number = value.as_number().map_or_else(|| self.coerce(cx, value), Ok)?;
        Ok(match self {
            // The text of −0 is "0".
            Self::Prefix if value.is(Types::NUMBER) => number + 0.0,
            Self::LenientNoNan if number.is_nan() => 0.0,
            Self::Finite(fallback) if !number.is_finite() => fallback.value(),
            _ => number,
        })
    }

    /// Whether converting a value of one of these types can fail.
    pub const fn can_fail(self, types: Types) -> bool {
        matches!(self, Self::Exact(_) | Self::Scalar) && !types.within(self.reads_payload_of())
    }

    /// Whether every double converts to itself.
    pub const fn keeps_doubles(self) -> bool {
        !matches!(self, Self::Prefix | Self::LenientNoNan | Self::Finite(_))
    }

    /// The types whose payload converts just as that double would.
    pub const fn reads_payload_of(self) -> Types {
        let with_bool = Types::NUMBER.or(Types::BOOL);
        match self {
            Self::Exact(_) | Self::Prefix => Types::NUMBER,
            Self::Script | Self::Scalar => with_bool.or(Types::NULL),
            Self::Lenient | Self::LenientNoNan | Self::Finite(Fallback::Zero) => {
                with_bool.or(Types::NULLISH)
            }
            Self::Finite(_) => with_bool,
        }
    }

    #[inline(never)]
    fn coerce(self, cx: &Context, value: Value<'_>) -> Result<f64, Fault> {
        cx.charge_text(value.as_str().map_or(0, str::len))?;
        if value.is(self.reads_payload_of()) {
            return Ok(f64::from_bits(value.words()[1]));
        }
        match (self, value.view()) {
            (Self::Exact(kind), _) => Err(unexpected(kind, Types::NUMBER, value)),
            (Self::Script, _) => Ok(script_number(text::script(cx, value)?)),
            (Self::Prefix, _) => Ok(number_prefix(text::script(cx, value)?)),
            (Self::Scalar, _) => {
                let number = value.as_str().map(script_number).filter(|number| !number.is_nan());
                number.ok_or_else(|| unexpected(ErrorKind::InvalidArithmetic, Types::NUMBER, value))
            }
            (Self::Finite(_), View::String(text)) => Ok(script_number(text)),
            (Self::Finite(_), View::Array(elements)) => Ok(elements.len() as f64),
            (Self::Finite(_), _) => Ok(f64::NAN),
            (_, View::String(text)) => Ok(text.parse().unwrap_or(0.0)),
            (_, View::Array([_])) => {
                let mut inner = value;
                while let Some([only]) = inner.as_array() {
                    cx.charge(1)?;
                    inner = *only;
                }
                self.apply(cx, inner)
            }
            _ => Ok(0.0),
        }
    }
}

/// Whether ECMAScript trims this character.
pub fn is_script_blank(character: char) -> bool {
    character == '\u{FEFF}' || character.is_whitespace() && character != '\u{85}'
}

pub(super) fn script_number(text: &str) -> f64 {
    let text = text.trim_matches(is_script_blank);
    let bits_per_digit = match text.as_bytes() {
        [] => return 0.0,
        [b'0', b'x' | b'X', _, ..] => 4,
        [b'0', b'o' | b'O', _, ..] => 3,
        [b'0', b'b' | b'B', _, ..] => 1,
        _ => {
            let (number, length) = decimal_prefix(text);
            return if length == text.len() { number } else { f64::NAN };
        }
    };
    radix_number(&text[2..], bits_per_digit).unwrap_or(f64::NAN)
}

fn number_prefix(text: &str) -> f64 {
    decimal_prefix(text.trim_start_matches(is_script_blank)).0
}

/// The longest signed decimal or `Infinity` that `text` starts with, and its length; else NaN and 0.
fn decimal_prefix(text: &str) -> (f64, usize) {
    const INFINITY: &str = "Infinity";
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let numeral = unsigned.starts_with(|first: char| first.is_ascii_digit() || first == '.');
    (numeral || unsigned.starts_with(INFINITY))
        .then(|| fast_float2::parse_partial(text).ok())
        .flatten()
        .unwrap_or((f64::NAN, 0))
}

/// The nearest double to an integer of any length in a base that is a power of two.
fn radix_number(digits: &str, bits_per_digit: u32) -> Option<f64> {
    let (mut leading, mut dropped_bits) = (0u128, 0i32);
    for digit in digits.chars() {
        let digit = digit.to_digit(1 << bits_per_digit)?;
        if leading.leading_zeros() >= bits_per_digit {
            leading = leading << bits_per_digit | u128::from(digit);
        } else {
            // Far below the 53 bits kept, a digit can only break a tie.
            leading |= u128::from(digit != 0);
            dropped_bits = dropped_bits.saturating_add(bits_per_digit as i32);
        }
    }
    Some(leading as f64 * 2f64.powi(dropped_bits))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strings_convert_as_in_ecmascript() {
        let nan = f64::NAN;
        for (text, whole, prefix) in [
            ("", 0.0, nan),
            ("\u{FEFF} 007\n", 7.0, 7.0),
            ("+.5e1", 5.0, 5.0),
            ("5.", 5.0, 5.0),
            ("1e", nan, 1.0),
            (".", nan, nan),
            ("12px", nan, 12.0),
            ("0x1F", 31.0, 0.0),
            ("-0x1", nan, -0.0),
            ("0x", nan, 0.0),
            ("0x20000000000001000000000000000000000001", 7.136238463529801e44, 0.0),
            ("-Infinity", f64::NEG_INFINITY, f64::NEG_INFINITY),
            ("inf", nan, nan),
            ("１", nan, nan),
        ] {
            let converted = format!("{:?}", (script_number(text), number_prefix(text)));
            assert_eq!(converted, format!("{:?}", (whole, prefix)), "{text:?}");
        }
    }
}
