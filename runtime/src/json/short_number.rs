//! Numbers of up to seven bytes, read from one word. A loop over digits would be mispredicted
//! whenever their count changes.

use super::scan::POWERS_OF_TEN;
use crate::Value;

const ONES: u64 = u64::MAX / 0xFF;

/// A valid number with no sign and no exponent, at the start of a word.
#[derive(Clone, Copy)]
pub(super) struct ShortNumber {
    /// Each digit's value in its byte, the first in the lowest.
    digits: u64,
    /// The bytes before the point, or all if there is none.
    whole: usize,
    pub length: usize,
}

impl ShortNumber {
    /// None for anything else, valid or not.
    #[inline(always)]
    pub fn new(bytes: &[u8]) -> Option<Self> {
        let digits = u64::from_le_bytes(*bytes.first_chunk()?) ^ (ONES * u64::from(b'0'));
        // A carry out of a byte comes only after one that is no ASCII, and so past the number.
        let others = (digits.wrapping_add(ONES * (0x80 - 10)) | digits) & (ONES << 7);
        let first_of = |others: u64| others.trailing_zeros() as usize / 8;
        let has_leading_zero = digits & 0xF0FF == 0;
        if others == 0 || others & 0x80 != 0 || has_leading_zero {
            return None;
        }
        let whole = first_of(others);
        let mut length = whole;
        if bytes[whole] == b'.' {
            let later = others & (others - 1);
            if later == 0 {
                return None;
            }
            length = first_of(later);
            if length == whole + 1 {
                return None;
            }
        }
        (bytes[length] | 0x20 != b'e').then_some(Self { digits, whole, length })
    }

    #[inline(always)]
    pub fn value(self, negative: bool) -> Value<'static> {
        let Self { digits, whole, length } = self;
        if whole == length {
            return match decimal(digits, length) {
                0 if negative => Value::float(-0.0),
                magnitude => Value::int((if negative { -magnitude } else { magnitude }).into()),
            };
        }
        let before_point = (1 << (8 * whole)) - 1;
        let all = decimal(digits & before_point | digits >> 8 & !before_point, length - 1);
        // Both operands are exact, so the one rounding of the division is the right one.
        let magnitude = f64::from(all) / POWERS_OF_TEN[(length - whole - 1) % 8];
        Value::float(if negative { -magnitude } else { magnitude })
    }
}

/// The number that the first `count` of `digits` spell: pairs are joined, then fours, then all.
#[inline(always)]
fn decimal(digits: u64, count: usize) -> i32 {
    let digits = digits << (64 - 8 * count);
    let pairs = digits.wrapping_mul(10 << 8 | 1) >> 8 & 0x00FF_00FF_00FF_00FF;
    let fours = pairs.wrapping_mul(100 << 16 | 1) >> 16 & 0x0000_FFFF_0000_FFFF;
    (fours.wrapping_mul(10_000 << 32 | 1) >> 32) as i32
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::json::scan::Scanner;

    #[test]
    fn short_numbers_are_read_as_the_scanner_reads_them() {
        let alphabet = ["0", "0", "1", "7", "9", "9", ".", "-", "e", ",", ":", "é"];
        let (mut random, mut read) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..100_000 {
            let text: String = (0..8).map(|_| alphabet[random.usize(..alphabet.len())]).collect();
            let Some(short) = ShortNumber::new(text.as_bytes()) else { continue };
            for (sign, negative) in [("", false), ("-", true)] {
                let signed = format!("{sign}{text}");
                let mut scanner = Scanner::new(&signed);
                let expected =
                    scanner.number().map(|number| (number.words(), scanner.at - sign.len()));
                assert_eq!(Ok((short.value(negative).words(), short.length)), expected, "{signed}");
            }
            read += 1;
        }
        assert!(read > 10_000, "only {read} were read");
    }
}
