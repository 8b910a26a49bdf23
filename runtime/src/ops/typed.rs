//! Arithmetic in which integers, floats and decimals keep their type.

use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

use super::double::{overflow, zero_divisor};
use super::{ArithOp, MathOp, Prediction, text, unexpected};
use crate::{
    ArrayBuilder, Context, Diagnostic, ErrorKind, Fault, ObjectBuilder, Outcome, TextBuilder,
    Types, Value, View,
};

const ANY_NUMBER: Types = Types::NUMBER.or(Types::DECIMAL);

/// Two numbers brought to one type. A float and a decimal have none in common.
pub(super) enum Pair {
    Ints(i64, i64),
    Floats(f64, f64),
    Decimals(Decimal, Decimal),
}

impl Pair {
    #[inline]
    pub fn of(left: Value<'_>, right: Value<'_>) -> Option<Self> {
        let decimal = |value: Value<'_>| value.as_decimal().or(value.as_int().map(Decimal::from));
        Some(match left.tag() | right.tag() {
            Types::INT => Self::Ints(left.as_int()?, right.as_int()?),
            Types::FLOAT | Types::NUMBER => Self::Floats(left.as_number()?, right.as_number()?),
            _ => Self::Decimals(decimal(left)?, decimal(right)?),
        })
    }
}

#[cold]
pub(super) fn mismatch(left: Value<'_>, right: Value<'_>) -> Fault {
    let (left, right) = (left.tag().in_words(), right.tag().in_words());
    Diagnostic::new(ErrorKind::InvalidType, format!("this is not defined for {left} and {right}"))
}

/// The operands that a typed operation takes.
const fn domain(op: MathOp) -> Types {
    match op {
        MathOp::Plus | MathOp::Neg | MathOp::Abs | MathOp::ToInt | MathOp::ToFloat => ANY_NUMBER,
        MathOp::Floor | MathOp::Ceil | MathOp::Trunc | MathOp::Round => {
            Types::FLOAT.or(Types::DECIMAL)
        }
        MathOp::Sqrt => Types::FLOAT,
    }
}

pub(super) fn unary(op: MathOp, operand: Value<'_>) -> Outcome<'_> {
    const TWO_TO_63: f64 = -(i64::MIN as f64);
    if !operand.is(domain(op)) {
        return Err(unexpected(ErrorKind::InvalidType, domain(op), operand));
    }
    let result = match (op, operand.view()) {
        (MathOp::ToInt, View::Float(number)) if number.abs() > TWO_TO_63 => None,
        (MathOp::ToInt, View::Float(number)) => Some(Value::int(number as i64)),
        (_, View::Float(number)) => Some(Value::float(op.on_double(number))),
        (MathOp::Neg, View::Int(number)) => number.checked_neg().map(Value::int),
        (MathOp::Abs, View::Int(number)) => number.checked_abs().map(Value::int),
        (MathOp::ToFloat, View::Int(number)) => Some(Value::float(number as f64)),
        (MathOp::ToInt, View::Decimal(number)) => number.to_i64().map(Value::int),
        (MathOp::ToFloat, View::Decimal(number)) => number.to_f64().map(Value::float),
        (MathOp::Neg, View::Decimal(number)) => Some(Value::decimal(-number)),
        (MathOp::Abs, View::Decimal(number)) => Some(Value::decimal(number.abs())),
        (MathOp::Floor, View::Decimal(number)) => Some(Value::decimal(number.floor())),
        (MathOp::Ceil, View::Decimal(number)) => Some(Value::decimal(number.ceil())),
        (MathOp::Trunc, View::Decimal(number)) => Some(Value::decimal(number.trunc())),
        (MathOp::Round, View::Decimal(number)) => Some(Value::decimal(number.round())),
        _ => Some(operand),
    };
    result.ok_or_else(overflow)
}

pub(super) fn predict_unary(op: MathOp, operand: Types) -> Prediction {
    let taken = operand & domain(op);
    let (types, can_overflow) = match op {
        MathOp::ToInt => (Types::INT, taken != Types::INT),
        MathOp::ToFloat => (Types::FLOAT, taken.overlaps(Types::DECIMAL)),
        MathOp::Neg | MathOp::Abs => (taken, taken.overlaps(Types::INT)),
        _ => (taken, false),
    };
    Prediction::new(types, can_overflow || taken != operand)
}

#[inline]
pub(super) fn binary<'a>(
    cx: &'a Context,
    op: ArithOp,
    left: Value<'a>,
    right: Value<'a>,
) -> Outcome<'a> {
    match Pair::of(left, right) {
        Some(Pair::Ints(left, right)) => on_ints(op, left, right).map(Value::int),
        Some(Pair::Floats(left, right)) if op.takes_floats() => Ok(Value::float(match op {
            ArithOp::Min | ArithOp::Max => extreme(op, left, right),
            _ => op.on_doubles(left, right),
        })),
        Some(Pair::Decimals(left, right)) if op.takes_decimals() => {
            on_decimals(cx, op, left, right)
        }
        _ => on_others(cx, op, left, right),
    }
}

impl ArithOp {
    /// Whether the typed operation is defined for floats.
    pub const fn takes_floats(self) -> bool {
        !matches!(self, Self::Shl | Self::Shr | Self::BitAnd | Self::BitOr | Self::BitXor)
    }

    const fn takes_decimals(self) -> bool {
        self.takes_floats() && !matches!(self, Self::Pow)
    }
}

fn extreme<T: PartialOrd>(op: ArithOp, left: T, right: T) -> T {
    let keeps_left = match op {
        ArithOp::Min | ArithOp::Lesser => left <= right,
        _ => left >= right,
    };
    if keeps_left { left } else { right }
}

#[inline]
fn on_ints(op: ArithOp, left: i64, right: i64) -> Result<i64, Fault> {
    let result = match op {
        _ if op.divides() && right == 0 => return Err(zero_divisor()),
        ArithOp::Add => left.checked_add(right),
        ArithOp::Sub => left.checked_sub(right),
        ArithOp::Mul => left.checked_mul(right),
        ArithOp::Div | ArithOp::FloorDiv => left.checked_div(right),
        ArithOp::Rem => left.checked_rem(right),
        ArithOp::Pow if right < 0 => {
            let message = "an integer cannot be raised to a negative power";
            return Err(Diagnostic::new(ErrorKind::InvalidArithmetic, message));
        }
        ArithOp::Pow => u32::try_from(right).ok().and_then(|power| left.checked_pow(power)),
        ArithOp::Min | ArithOp::Max | ArithOp::Lesser | ArithOp::Greater => {
            Some(extreme(op, left, right))
        }
        ArithOp::Shl | ArithOp::Shr => {
            let count = right.unsigned_abs().min(64) as u32;
            let leftward = (op == ArithOp::Shl) == (right >= 0);
            Some(if leftward { left.unbounded_shl(count) } else { left.unbounded_shr(count) })
        }
        ArithOp::BitAnd => Some(left & right),
        ArithOp::BitOr => Some(left | right),
        ArithOp::BitXor => Some(left ^ right),
    };
    result.ok_or_else(overflow)
}

#[inline(never)]
fn on_decimals(cx: &Context, op: ArithOp, left: Decimal, right: Decimal) -> Outcome<'static> {
    /// A decimal division takes as long as this many steps.
    const STEPS: usize = 4;
    cx.charge(STEPS)?;
    let result = match op {
        _ if op.divides() && right.is_zero() => return Err(zero_divisor()),
        ArithOp::Add => left.checked_add(right),
        ArithOp::Sub => left.checked_sub(right),
        ArithOp::Mul => left.checked_mul(right),
        ArithOp::Div | ArithOp::FloorDiv => left.checked_div(right),
        ArithOp::Rem => left.checked_rem(right),
        _ => Some(extreme(op, left, right)),
    };
    result.map(Value::decimal).ok_or_else(overflow)
}

#[inline(never)]
fn on_others<'a>(cx: &'a Context, op: ArithOp, left: Value<'a>, right: Value<'a>) -> Outcome<'a> {
    cx.charge_pass(&[left, right])?;
    match (op, left.view(), right.view()) {
        (ArithOp::BitAnd, View::Bool(left), View::Bool(right)) => Ok(Value::bool(left & right)),
        (ArithOp::BitOr, View::Bool(left), View::Bool(right)) => Ok(Value::bool(left | right)),
        (ArithOp::BitXor, View::Bool(left), View::Bool(right)) => Ok(Value::bool(left ^ right)),
        (ArithOp::Min | ArithOp::Max, View::String(left), View::String(right)) => {
            Ok(Value::string(extreme(op, left, right)))
        }
        (ArithOp::Sub, View::String(text), View::String(unwanted)) => {
            let mut rest = TextBuilder::with_capacity(cx, text.len())?;
            text.split(unwanted).try_for_each(|part| rest.push(part))?;
            rest.finish()
        }
        (ArithOp::Add, View::String(_), _) | (ArithOp::Add, _, View::String(_))
            if !(left.tag() | right.tag()).overlaps(Types::CONTAINER) =>
        {
            text::concat(cx, &[left, right], |out, part| text::push_typed(out, part))
        }
        (ArithOp::Add, View::Array(first), View::Array(second)) => {
            let mut both = ArrayBuilder::with_capacity(cx, first.len() + second.len())?;
            both.extend(first)?;
            both.extend(second)?;
            Ok(both.finish())
        }
        (ArithOp::Add, View::Object(first), View::Object(second)) => {
            let mut both = ObjectBuilder::from_members(cx, first)?;
            both.extend(second)?;
            Ok(both.finish())
        }
        _ => Err(mismatch(left, right)),
    }
}

pub(super) fn predict_binary(op: ArithOp, left: Types, right: Types) -> Prediction {
    let either_way = |one: Types, other: Types| {
        left.overlaps(one) && right.overlaps(other) || right.overlaps(one) && left.overlaps(other)
    };
    let both = left & right;
    let others = match op {
        ArithOp::Add => {
            let joins_text = either_way(Types::STRING, Types::ANY - Types::CONTAINER);
            (both & Types::CONTAINER) | Types::STRING.when(joins_text)
        }
        ArithOp::Sub | ArithOp::Min | ArithOp::Max => both & Types::STRING,
        ArithOp::BitAnd | ArithOp::BitOr | ArithOp::BitXor => both & Types::BOOL,
        _ => Types::NONE,
    };
    let floats = op.takes_floats() && either_way(Types::FLOAT, Types::NUMBER);
    let decimals = op.takes_decimals() && either_way(Types::DECIMAL, Types::DECIMAL | Types::INT);
    let types = (both & Types::INT) | Types::FLOAT.when(floats) | Types::DECIMAL.when(decimals);
    let only_floats = types == Types::FLOAT && (left | right).within(Types::NUMBER);
    Prediction::new(types | others, !only_floats)
}
