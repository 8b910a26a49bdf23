//! Comparisons of number columns. They serve rules that need no arithmetic, where wide vectors and
//! whole words of a bitmap beat generated code's two rows at a time.

use super::{Arena, Element};
use crate::ops::CompareOp;

/// What the numbers of a column are compared with.
#[derive(Clone, Copy)]
pub(super) enum Other<'c> {
    Constant(u64),
    Column(&'c [u64]),
}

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
