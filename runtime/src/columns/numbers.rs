//! Comparing columns of numbers, and making them from strings.

use super::{Arena, Element, TextChunk};
use crate::ops::{CompareOp, NumberRule};
use crate::{Context, Value};

/// The double that `rule` makes of each string, and NaN where it fails.
pub(super) fn parse<'c>(
    rule: NumberRule,
    texts: TextChunk<'_>,
    cx: &Context,
    arena: &'c Arena,
) -> Option<&'c [u64]> {
    /// So many digits are always a whole number that a double holds.
    const MAX_DIGITS: usize = 15;
    let number = |row| match texts.bytes(row) {
        digits
            if (1..=MAX_DIGITS).contains(&digits.len())
                && digits.iter().all(u8::is_ascii_digit) =>
        {
            Some(digits.iter().fold(0, |number, digit| 10 * number + i64::from(digit - b'0')) as f64)
        }
        _ => {
            cx.begin_evaluation();
            rule.apply(cx, Value::string(texts.text(row)?)).ok()
        }
    };
    arena.blocks((0..texts.count()).map(number).map(|number| number.unwrap_or(f64::NAN).to_bits()))
}

/// What the numbers of a column are compared with.
#[derive(Clone, Copy)]
pub(super) enum Other<'c> {
    Constant(u64),
    Column(&'c [u64]),
}

/// This serves rules that need no arithmetic, where wide vectors and whole words of a bitmap beat
/// generated code's two rows at a time.
pub(super) fn compare<'c>(
    op: CompareOp,
    element: Element,
    left: &[u64],
    right: Other<'_>,
    arena: &'c Arena,
) -> Option<&'c [u64]> {
    match (element, right) {
        // Large integers that differ may be equal as doubles, which is how most rules compare.
        (Element::Int, Other::Column(right)) if !are_exact_doubles(right) => None,
        (Element::Int, _) => compare_as(u64::cast_signed, op, left, right, arena),
        _ => compare_as(f64::from_bits, op, left, right, arena),
    }
}

/// Whether all lie well within the integers that doubles hold exactly.
fn are_exact_doubles(ints: &[u64]) -> bool {
    const BOUND: u64 = 1 << (f64::MANTISSA_DIGITS - 1);
    super::arena::with_wide_vectors(
        #[inline(always)]
        || ints.iter().fold(0, |all, int| all | int.wrapping_add(BOUND)) < 2 * BOUND,
    )
}

fn compare_as<'c, T: PartialOrd>(
    number: impl Fn(u64) -> T + Copy,
    op: CompareOp,
    left: &[u64],
    right: Other<'_>,
    arena: &'c Arena,
) -> Option<&'c [u64]> {
    // Each operator gets loops of its own.
    macro_rules! test {
        ($op:tt) => {
            match right {
                Other::Constant(right) => arena.bits_of(left, move |left| number(left) $op number(right)),
                Other::Column(right) => {
                    arena.bits_of_pairs(left, right, move |left, right| number(left) $op number(right))
                }
            }
        };
    }
    match op {
        CompareOp::Eq => test!(==),
        CompareOp::Ne => test!(!=),
        CompareOp::Lt => test!(<),
        CompareOp::Le => test!(<=),
        CompareOp::Gt => test!(>),
        CompareOp::Ge => test!(>=),
    }
}
