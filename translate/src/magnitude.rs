//! Upper bounds on the magnitude of results, so that an overflow that cannot happen is not reported.

use exprism_runtime::Value;
use exprism_runtime::builtins::Reads;
use exprism_runtime::ops::{ArithOp, Binary, MathOp, Unary};

use crate::domain::Domain;
use crate::kinds::Kinds;
use crate::operation::Operator;

/// The greatest length or position that a translation is checked for.
pub(crate) const MAX_COUNT: f64 = (1 << 26) as f64;

/// `magnitude` rounded up to a power of two, so that near bounds share their cached checks.
pub(crate) fn rounded_up(magnitude: f64) -> Option<f64> {
    let power = magnitude.max(1.0).log2().ceil().exp2();
    Some(if power < magnitude { 2.0 * power } else { power }).filter(|bound| bound.is_finite())
}

/// A bound on the numbers that `operator` gives for these operands, if there is one.
pub(crate) fn of_result(operator: &Operator, operands: &[&Domain]) -> Option<f64> {
    // A string or an array may be converted to any number, and a boolean or a null to 0 or 1.
    let of = |at: usize| {
        let is_scalar =
            (Kinds::NUMBERS | Kinds::BOOL | Kinds::NULLISH).contains(operands[at].kinds());
        operands[at].max_magnitude().filter(|_| is_scalar).map(|magnitude| magnitude.max(1.0))
    };
    let greatest = || (0..operands.len()).try_fold(1.0, |all: f64, at| Some(all.max(of(at)?)));
    rounded_up(match *operator {
        Operator::Call(builtin) if builtin.reads == Reads::Size => MAX_COUNT,
        Operator::Binary(Binary::Arith(op, _)) => match op {
            ArithOp::Add | ArithOp::Sub => of(0)? + of(1)?,
            ArithOp::Mul => of(0)? * of(1)?,
            ArithOp::Div | ArithOp::FloorDiv => of(0)? / least_divisor(operands[1])? + 1.0,
            ArithOp::Rem => of(1).or(of(0))?,
            ArithOp::Min | ArithOp::Max | ArithOp::Lesser | ArithOp::Greater => greatest()?,
            _ => return None,
        },
        Operator::Unary(Unary::Math(MathOp::Floor | MathOp::Ceil | MathOp::Round, _)) => {
            of(0)? + 1.0
        }
        Operator::Identity
        | Operator::Unary(_)
        | Operator::Logic(..)
        | Operator::Coalesce(_)
        | Operator::Extreme(_) => greatest()?,
        _ => return None,
    })
}

/// The least magnitude that `divisor` can have, other than 0.
fn least_divisor(divisor: &Domain) -> Option<f64> {
    match divisor.constant().and_then(Value::as_number) {
        Some(constant) => Some(constant.abs()),
        None => (Kinds::INTS | Kinds::NULLISH).contains(divisor.kinds()).then_some(1.0),
    }
}
