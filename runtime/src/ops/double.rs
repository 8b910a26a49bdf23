//! Arithmetic in which every number is a double.

use super::{ArithOp, MathOp, NumberRule, Prediction};
use crate::{Context, Diagnostic, ErrorKind, Fault, Outcome, Types, Value};

/// What a zero divisor gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum OnZero {
    /// An infinity or NaN.
    Ieee,
    /// `null`.
    Null,
    /// An error.
    Raise,
}

/// What becomes of a result that is NaN or infinite.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NonFinite {
    /// It is kept.
    Keep,
    /// It becomes 0.
    Zero,
    /// It is an error.
    Raise,
    /// NaN is an error; an infinity is kept.
    RaiseOnNan,
}

/// All in which languages differ about arithmetic on doubles.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DoubleRule {
    /// How operands are converted.
    pub operands: NumberRule,
    /// What a zero divisor gives.
    pub on_zero: OnZero,
    /// What becomes of a result that is not finite.
    pub non_finite: NonFinite,
}

impl DoubleRule {
    /// Plain IEEE arithmetic on operands converted by `operands`.
    pub const fn ieee(operands: NumberRule) -> Self {
        Self { operands, on_zero: OnZero::Ieee, non_finite: NonFinite::Keep }
    }

    #[inline]
    pub(super) fn unary(self, cx: &Context, op: MathOp, operand: Value<'_>) -> Outcome<'static> {
        let result = op.on_double(self.operands.apply(cx, operand)?);
        self.result(if op == MathOp::Plus { self.sum(result) } else { result })
    }

    #[inline]
    pub(super) fn binary(
        self,
        cx: &Context,
        op: ArithOp,
        left: Value<'_>,
        right: Value<'_>,
    ) -> Outcome<'static> {
        let (left, right) = (self.operands.apply(cx, left)?, self.operands.apply(cx, right)?);
        if right == 0.0 && op.divides() {
            match self.on_zero {
                OnZero::Ieee => {}
                OnZero::Null => return Ok(Value::NULL),
                OnZero::Raise => return Err(zero_divisor()),
            }
        }
        let result = op.on_doubles(left, right);
        self.result(if op == ArithOp::Add { self.sum(result) } else { result })
    }

    /// A sum of prefixes starts from 0, so it is never −0. Only a text such as `"-0"` shows that,
    /// and so native code, which adds numbers alone, need not know.
    #[inline]
    fn sum(self, total: f64) -> f64 {
        if self.operands == NumberRule::Prefix { total + 0.0 } else { total }
    }

    #[inline]
    fn result(self, number: f64) -> Outcome<'static> {
        match self.non_finite {
            _ if number.is_finite() => Ok(Value::float(number)),
            NonFinite::Zero => Ok(Value::float(0.0)),
            NonFinite::Raise | NonFinite::RaiseOnNan if number.is_nan() => {
                Err(Diagnostic::new(ErrorKind::InvalidArithmetic, "the result is not a number"))
            }
            NonFinite::Raise => Err(overflow()),
            NonFinite::Keep | NonFinite::RaiseOnNan => Ok(Value::float(number)),
        }
    }

    pub(super) fn predict(self, operands: Types, divisor_may_be_zero: bool) -> Prediction {
        let on_zero = if divisor_may_be_zero { self.on_zero } else { OnZero::Ieee };
        let can_fail = self.operands.can_fail(operands)
            || on_zero == OnZero::Raise
            || matches!(self.non_finite, NonFinite::Raise | NonFinite::RaiseOnNan);
        Prediction::new(Types::FLOAT | Types::NULL.when(on_zero == OnZero::Null), can_fail)
    }
}

pub(super) fn zero_divisor() -> Fault {
    Diagnostic::new(ErrorKind::InvalidArithmetic, "division by zero")
}

pub(super) fn overflow() -> Fault {
    Diagnostic::new(ErrorKind::InvalidArithmetic, "the result overflows")
}

impl MathOp {
    /// The operation on a double.
    #[inline]
    pub fn on_double(self, number: f64) -> f64 {
        match self {
            Self::Plus | Self::ToFloat => number,
            Self::Neg => -number,
            Self::Abs => number.abs(),
            Self::Floor => number.floor(),
            Self::Ceil => number.ceil(),
            Self::Trunc | Self::ToInt => number.trunc(),
            Self::Round => number.round(),
            Self::Sqrt => number.sqrt(),
        }
    }
}

impl ArithOp {
    /// The operation on doubles; NaN for one that only integers have.
    #[inline]
    pub fn on_doubles(self, left: f64, right: f64) -> f64 {
        match self {
            Self::Add => left + right,
            Self::Sub => left - right,
            Self::Mul => left * right,
            Self::Div => left / right,
            Self::Rem => left % right,
            Self::FloorDiv => (left / right).floor(),
            Self::Pow => left.powf(right),
            Self::Min | Self::Max if left.is_nan() || right.is_nan() => f64::NAN,
            Self::Min => std::cmp::min_by(left, right, f64::total_cmp),
            Self::Max => std::cmp::max_by(left, right, f64::total_cmp),
            Self::Lesser if right < left => right,
            Self::Greater if right > left => right,
            Self::Lesser | Self::Greater => left,
            Self::Shl | Self::Shr | Self::BitAnd | Self::BitOr | Self::BitXor => f64::NAN,
        }
    }
}
