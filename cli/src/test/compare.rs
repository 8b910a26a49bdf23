//! Whether a result is the expected one. Both stay text, so no digit is lost on the way.

use std::collections::BTreeMap;

use exprism_records::json;

#[derive(Clone, Copy)]
pub enum Numbers {
    /// Equal within a relative tolerance. If integers differ from floats, they compare exactly.
    Doubles { tolerance: f64, integers_differ: bool },
    /// Equal in value, digit for digit.
    Decimals,
}

/// Whether two JSON texts are the same value, in any order of keys.
pub fn same(actual: &str, expected: &str, numbers: Numbers) -> bool {
    let mut pairs = vec![(actual, expected)];
    while let Some((actual, expected)) = pairs.pop() {
        let is_same = match (actual.as_bytes().first(), expected.as_bytes().first()) {
            (Some(b'['), Some(b'[')) => {
                pairs.extend(json::elements(actual).zip(json::elements(expected)));
                json::elements(actual).count() == json::elements(expected).count()
            }
            (Some(b'{'), Some(b'{')) => {
                let [actual, expected] =
                    [actual, expected].map(|text| json::members(text).collect::<BTreeMap<_, _>>());
                pairs.extend(actual.values().copied().zip(expected.values().copied()));
                actual.keys().eq(expected.keys())
            }
            (Some(b'"'), Some(b'"')) => json::unquote(actual) == json::unquote(expected),
            (Some(b'-' | b'0'..=b'9'), Some(b'-' | b'0'..=b'9')) => numbers.same(actual, expected),
            _ => actual == expected,
        };
        if !is_same {
            return false;
        }
    }
    true
}

impl Numbers {
    fn same(self, actual: &str, expected: &str) -> bool {
        let Self::Doubles { tolerance, integers_differ } = self else {
            return decimal(actual).is_some() && decimal(actual) == decimal(expected);
        };
        let is_integer = |number: &str| !number.contains(['.', 'e', 'E']);
        if integers_differ && (is_integer(actual) || is_integer(expected)) {
            return is_integer(actual) == is_integer(expected)
                && decimal(actual) == decimal(expected);
        }
        let (Ok(actual), Ok(expected)) = (actual.parse::<f64>(), expected.parse::<f64>()) else {
            return false;
        };
        expected.is_finite()
            && (actual - expected).abs() <= tolerance * actual.abs().max(expected.abs())
    }
}

/// The sign, the significant digits and the power of ten of the last.
fn decimal(number: &str) -> Option<(bool, String, i64)> {
    let (mantissa, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let all = format!("{whole}{fraction}");
    let unpadded = all.trim_start_matches(['-', '0']);
    let digits = unpadded.trim_end_matches('0');
    if digits.is_empty() {
        return Some((false, String::new(), 0));
    }
    let shift = (unpadded.len() - digits.len()) as i64 - fraction.len() as i64;
    Some((
        number.starts_with('-'),
        digits.to_owned(),
        exponent.parse::<i64>().ok()?.checked_add(shift)?,
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_compare_as_the_case_says() {
        let doubles = |tolerance, integers_differ| Numbers::Doubles { tolerance, integers_differ };
        for (actual, expected, numbers, is_same) in [
            (r#"{"a":[3],"b":"é"}"#, r#"{"b": "\u00e9", "a": [3.0]}"#, doubles(0.0, false), true),
            ("[1]", "[1, 2]", doubles(0.0, false), false),
            ("true", "1", doubles(0.0, false), false),
            ("3", "3.0", doubles(0.0, true), false),
            ("9007199254740993", "9007199254740992", doubles(0.0, true), false),
            ("0.30000000000000004", "0.3", doubles(0.0, false), false),
            ("0.30000000000000004", "0.3", doubles(1e-12, false), true),
            ("1", "1e999", doubles(1e-12, false), false),
            ("1.50", "15e-1", Numbers::Decimals, true),
            ("0.10000000000000000001", "0.1", Numbers::Decimals, false),
        ] {
            assert_eq!(same(actual, expected, numbers), is_same, "{actual} and {expected}");
        }
    }
}
