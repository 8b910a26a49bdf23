//! Numbers as text.

use std::fmt::{self, Write};

use super::scan::Scanner;
use crate::Value;

/// The number that all of `text` spells in JSON's grammar, unless it is too large for a double.
pub fn parse_number(text: &str) -> Option<Value<'static>> {
    let mut scanner = Scanner::new(text);
    let is_finite = |number: &Value<'_>| number.as_number().is_some_and(f64::is_finite);
    scanner.number().ok().filter(is_finite).filter(|_| scanner.at_end())
}

/// Writes a double as ECMAScript does: `3`, `0.5`, `1e+21`, `NaN`, and `0` for either zero.
#[inline]
pub fn write_double(out: &mut impl Write, number: f64) -> fmt::Result {
    let whole = number as i64;
    if number.abs() < 1e15 && whole as f64 == number {
        out.write_str(itoa::Buffer::new().format(whole))
    } else if (1e-4..1e15).contains(&number.abs()) {
        out.write_str(zmij::Buffer::new().format_finite(number))
    } else {
        write_extreme_double(out, number)
    }
}

#[cold]
fn write_extreme_double(out: &mut impl Write, number: f64) -> fmt::Result {
    if number.is_nan() {
        return out.write_str("NaN");
    }
    if number < 0.0 {
        out.write_char('-')?;
    }
    if number.is_infinite() {
        return out.write_str("Infinity");
    }
    // The standard library rounds a tie between shortest forms up; ECMAScript and zmij, to even.
    let mut buffer = zmij::Buffer::new();
    let shortest = buffer.format_finite(number.abs());
    let (mantissa, exponent) = shortest.split_once('e').unwrap_or((shortest, "0"));
    let (before_point, after_point) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let all_digits = before_point.bytes().chain(after_point.bytes());
    let leading_zeros = all_digits.clone().take_while(|digit| *digit == b'0').count();
    let digits: smallvec::SmallVec<[u8; 32]> = all_digits.skip(leading_zeros).collect();
    let digits = str::from_utf8(&digits).map_err(|_| fmt::Error)?.trim_end_matches('0');
    // The number is 0.DIGITS times ten to the power of `point`.
    let point = exponent.parse::<isize>().map_err(|_| fmt::Error)? + before_point.len() as isize
        - leading_zeros as isize;
    match point {
        1..=21 => match digits.split_at_checked(point as usize) {
            Some((whole, fraction)) if !fraction.is_empty() => write!(out, "{whole}.{fraction}"),
            _ => write!(out, "{digits:0<width$}", width = point as usize),
        },
        -5..=0 => write!(out, "0.{digits:0>width$}", width = digits.len() + point.unsigned_abs()),
        _ => {
            let (first, rest) = digits.split_at(1);
            write!(out, "{first}{}{rest}e{:+}", if rest.is_empty() { "" } else { "." }, point - 1)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn doubles_print_as_in_ecmascript() {
        for expected in [
            "0",
            "3",
            "-0.5",
            "0.0001",
            "0.000015",
            "0.000001",
            "1.5e-7",
            "5e-324",
            "NaN",
            "1000000000000000",
            "1234567890123456.5",
            "123456789012345680000",
            "1e+21",
            "-1.7976931348623157e+308",
            "Infinity",
            "-Infinity",
        ] {
            let mut printed = String::new();
            write_double(&mut printed, expected.parse().unwrap()).unwrap();
            assert_eq!(printed, expected);
        }
    }
}
