//! The core operations: what each gives, and what can be predicted of that from types alone.
//!
//! The interpreter and the folder call `apply`. Native code inlines the common cases and calls
//! the same `apply` for the rest.

mod compare;
mod declared;
mod double;
mod lookup;
mod number;
mod set;
pub mod text;
mod truth;
mod typed;

pub use compare::{CompareOp, Comparison, TOLERANCE};
pub use declared::InputType;
pub use double::{DoubleRule, NonFinite, OnZero};
pub use lookup::{Absent, Lookup, Reach, array_index};
pub use number::{Fallback, NumberRule, is_script_blank};
pub use set::ConstantSet;
pub use truth::Truthiness;

use crate::json::{self, Numbers};
use crate::{Context, Diagnostic, ErrorKind, Fault, Outcome, OwnedValue, Types, Value};

/// What is known of a result before the program runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Prediction {
    /// The types that it can have.
    pub types: Types,
    /// Whether it can fail, other than by passing a limit.
    pub can_fail: bool,
}

impl Prediction {
    /// A result of one of `types`.
    pub const fn new(types: Types, can_fail: bool) -> Self {
        Self { types, can_fail }
    }
}

/// What numbers are to an arithmetic operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    /// Operands are converted to doubles, once all are evaluated.
    Double(DoubleRule),
    /// Integers, floats and decimals keep their type. Integers and decimals fail on overflow or a
    /// zero divisor; floats follow IEEE. `+` also joins strings, arrays and objects.
    Typed,
}

/// An arithmetic operation of one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum MathOp {
    /// The operand itself, as a number.
    Plus,
    /// Its negation.
    Neg,
    /// Its magnitude.
    Abs,
    /// Rounded down.
    Floor,
    /// Rounded up.
    Ceil,
    /// Rounded toward zero.
    Trunc,
    /// Rounded to the nearest; a half goes away from zero, but to even for a decimal.
    Round,
    /// Its square root.
    Sqrt,
    /// Cut to an integer. Doubles stay doubles.
    ToInt,
    /// As a float.
    ToFloat,
}

/// An arithmetic operation of two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ArithOp {
    /// `a + b`.
    Add,
    /// `a - b`.
    Sub,
    /// `a * b`.
    Mul,
    /// `a / b`; typed integers truncate.
    Div,
    /// The remainder, with the sign of `a`.
    Rem,
    /// `floor(a / b)`. Doubles only.
    FloorDiv,
    /// `a` to the power of `b`.
    Pow,
    /// Of doubles: NaN if either is, and −0 below 0. Typed: `a` if `a <= b`, else `b`.
    Min,
    /// Of doubles: NaN if either is, and 0 above −0. Typed: `a` if `a >= b`, else `b`.
    Max,
    /// `b` if `b < a`, else `a`. Doubles only.
    Lesser,
    /// `b` if `b > a`, else `a`. Doubles only.
    Greater,
    /// `a << b`; a negative count shifts the other way. Typed only, like the rest.
    Shl,
    /// `a >> b`, keeping the sign.
    Shr,
    /// `a & b`, of integers or booleans.
    BitAnd,
    /// `a | b`.
    BitOr,
    /// `a ^ b`.
    BitXor,
}

impl ArithOp {
    /// Whether the right operand is a divisor.
    pub const fn divides(self) -> bool {
        matches!(self, Self::Div | Self::Rem | Self::FloorDiv)
    }
}

/// An operation of one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    /// Converts to a double.
    ToNumber(NumberRule),
    /// Arithmetic.
    Math(MathOp, Arithmetic),
    /// Converts to a boolean.
    Truthy(Truthiness),
    /// Negates an operand that is known to be a boolean.
    Not,
    /// Whether the operand has one of these types.
    Is(Types),
    /// The operand if it has one of these types, else an error of this kind.
    Expect(Types, ErrorKind),
    /// An input as the type that the caller declared for it.
    Declared(InputType),
}

impl Unary {
    /// The result for `operand`.
    #[inline]
    pub fn apply<'a>(self, cx: &'a Context, operand: Value<'a>) -> Outcome<'a> {
        match self {
            Self::ToNumber(rule) => rule.apply(cx, operand).map(Value::float),
            Self::Math(op, Arithmetic::Double(rule)) => rule.unary(cx, op, operand),
            Self::Math(op, Arithmetic::Typed) => typed::unary(op, operand),
            Self::Truthy(rule) => rule.apply(operand).map(Value::bool),
            Self::Not => Ok(Value::bool(operand.as_bool() == Some(false))),
            Self::Is(types) => Ok(Value::bool(operand.is(types))),
            Self::Expect(types, _) if operand.is(types) => Ok(operand),
            Self::Expect(types, kind) => Err(unexpected(kind, types, operand)),
            Self::Declared(declared) => declared.apply(operand),
        }
    }

    /// What is known of the result for an operand of one of these types.
    pub fn predict(self, operand: Types) -> Prediction {
        match self {
            Self::ToNumber(rule) => Prediction::new(Types::FLOAT, rule.can_fail(operand)),
            Self::Math(_, Arithmetic::Double(rule)) => rule.predict(operand, false),
            Self::Math(op, Arithmetic::Typed) => typed::predict_unary(op, operand),
            Self::Truthy(rule) => Prediction::new(Types::BOOL, rule.can_fail(operand)),
            Self::Not | Self::Is(_) => Prediction::new(Types::BOOL, false),
            Self::Expect(types, _) => Prediction::new(operand & types, !operand.within(types)),
            Self::Declared(declared) => declared.predict(operand),
        }
    }
}

/// An operation of two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    /// Arithmetic.
    Arith(ArithOp, Arithmetic),
    /// A comparison.
    Compare(CompareOp, Comparison),
}

impl Binary {
    /// The result for `left` and `right`.
    #[inline]
    pub fn apply<'a>(self, cx: &'a Context, left: Value<'a>, right: Value<'a>) -> Outcome<'a> {
        match self {
            Self::Arith(op, Arithmetic::Double(rule)) => rule.binary(cx, op, left, right),
            Self::Arith(op, Arithmetic::Typed) => typed::binary(cx, op, left, right),
            Self::Compare(op, rule) => rule.apply(cx, op, left, right),
        }
    }

    /// What is known of the result from the operands' types, and from the right one's value if it
    /// is a constant.
    pub fn predict(self, left: Types, right: Types, constant: Option<Value<'_>>) -> Prediction {
        match self {
            Self::Arith(op, Arithmetic::Double(rule)) => {
                let divisor = constant.and_then(Value::as_number);
                let nonzero = divisor.is_some_and(|divisor| divisor.is_finite() && divisor != 0.0);
                rule.predict(left | right, op.divides() && !nonzero)
            }
            Self::Arith(op, Arithmetic::Typed) => typed::predict_binary(op, left, right),
            Self::Compare(op, rule) => rule.predict(op, left, right),
        }
    }
}

/// The error for finding `found` where one of `expected` must be.
#[cold]
pub fn unexpected(kind: ErrorKind, expected: Types, found: Value<'_>) -> Fault {
    Diagnostic::new(kind, format!("expected {}, found {}", expected.in_words(), found.describe()))
}

/// The error of a program that throws `value`.
#[cold]
pub fn throw(cx: &Context, value: Value<'_>, numbers: Numbers) -> Fault {
    const SHOWN: usize = 200;
    if let Err(fault) = cx.charge_whole(value, numbers) {
        return fault;
    }
    let shown = json::abbreviated(value, numbers, SHOWN);
    if let Err(fault) = cx.charge(shown.len()) {
        return fault;
    }
    let mut fault = Diagnostic::new(ErrorKind::Thrown, format!("the program threw {shown}"));
    fault.thrown = Some(OwnedValue::new(value));
    fault
}

/// What a handler sees of `fault`: the value thrown, or else the name of its kind. Passing a limit
/// cannot be caught, and nor can a fault of our own.
#[cold]
pub fn catch(cx: &Context, fault: Fault) -> Outcome<'_> {
    /// Wording an error costs about this many steps.
    const STEPS: usize = 32;
    if matches!(fault.kind, ErrorKind::Limit | ErrorKind::Internal) {
        return Err(fault);
    }
    cx.charge(STEPS)?;
    match &fault.thrown {
        Some(thrown) => cx.adopt(thrown.get()),
        None => Ok(Value::string(fault.kind.name())),
    }
}
