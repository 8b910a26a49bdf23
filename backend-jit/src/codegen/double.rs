//! Arithmetic on doubles.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder};
use exprism_runtime::Types;
use exprism_runtime::ops::{ArithOp, DoubleRule, MathOp, NonFinite, NumberRule, OnZero};

use super::Emitter;
use super::calls::Guard;
use super::control::Dest;
use super::val::{Class, Repr, Test, Val};
use crate::shim;

/// Below this, the remainder of two whole numbers can be had exactly from their quotient.
pub(crate) const EXACT_QUOTIENT_BELOW: f64 = (1u64 << 52) as f64;
/// Adding the double just below a half and cutting rounds halves away from zero, and nothing else.
pub(crate) const ALMOST_HALF: f64 = 0.5f64.next_down();

/// The integer that `number` is, if it is whole and below [`EXACT_QUOTIENT_BELOW`].
pub(crate) fn small_whole(number: f64) -> Option<i64> {
    (number.fract() == 0.0 && number.abs() < EXACT_QUOTIENT_BELOW).then_some(number as i64)
}

/// Whether the least or greatest of `constant` and any double takes no care over NaN and −0 but
/// that of the other's own.
pub(crate) fn is_plain_bound(constant: f64) -> bool {
    !constant.is_nan() && constant.to_bits() != (-0f64).to_bits()
}

impl Emitter<'_> {
    /// The operands as doubles, on a path that only those take whose payload is their number.
    pub(super) fn doubles<const N: usize>(
        &mut self,
        guard: &mut Guard,
        rule: NumberRule,
        values: [Val; N],
    ) -> Option<[ir::Value; N]> {
        let types = rule.reads_payload_of();
        if !values.iter().all(|value| value.types.overlaps(types)) {
            return None;
        }
        if let &[left, right] = values.as_slice() {
            self.require_both(guard, [left, right], types);
        } else {
            self.require_types(guard, values[0], types);
        }
        Some(values.map(|value| self.converted(guard, rule, value)))
    }

    fn converted(&mut self, guard: &mut Guard, rule: NumberRule, value: Val) -> ir::Value {
        let number = self.as_double(value);
        let is_ordinary =
            |constant: f64| constant.is_finite() && constant.to_bits() != (-0f64).to_bits();
        if !value.types.overlaps(Types::FLOAT) || value.constant_double().is_some_and(is_ordinary) {
            return number;
        }
        let unchanged = match rule {
            NumberRule::Prefix => {
                let zero = self.double(0.0);
                return self.ins().fadd(number, zero);
            }
            NumberRule::LenientNoNan => self.float_test(FloatCC::Ordered, number, number),
            NumberRule::Finite(_) => self.is_finite(number),
            _ => Test::Known(true),
        };
        self.require(guard, unchanged);
        number
    }

    pub(super) fn double_unary(
        &mut self,
        guard: &mut Guard,
        op: MathOp,
        rule: DoubleRule,
        value: Val,
    ) -> Option<Val> {
        let [number] = self.doubles(guard, rule.operands, [value])?;
        let result = self.on_double(op, number);
        self.require_allowed(guard, rule.non_finite, result);
        Some(Val::float(result))
    }

    pub(super) fn double_binary(
        &mut self,
        guard: &mut Guard,
        op: ArithOp,
        rule: DoubleRule,
        values: [Val; 2],
    ) -> Option<Val> {
        let [left, right] = self.doubles(guard, rule.operands, values)?;
        let may_be_zero = op.divides()
            && values[1]
                .constant_double()
                .is_none_or(|divisor| divisor == 0.0 || !divisor.is_finite());
        let may_be_null =
            may_be_zero && rule.on_zero == OnZero::Null && guard.types().overlaps(Types::NULL);
        // Dividing by zero gives no finite result, so that check finds it too.
        let is_found_later = matches!(rule.non_finite, NonFinite::Raise | NonFinite::Zero);
        if may_be_null || may_be_zero && rule.on_zero == OnZero::Raise && !is_found_later {
            let (zero, magnitude) = (self.double(0.0), self.ins().fabs(right));
            let is_zero = self.float_test(FloatCC::LessThanOrEqual, magnitude, zero);
            if may_be_null {
                self.finish_rarely(guard, is_zero, Val::constant(exprism_runtime::Value::NULL));
            } else {
                self.forbid(guard, is_zero);
            }
        }
        let result = self.on_doubles(op, [left, right], values);
        self.require_allowed(guard, rule.non_finite, result);
        Some(Val::float(result))
    }

    fn require_allowed(&mut self, guard: &mut Guard, rule: NonFinite, result: ir::Value) {
        let allowed = match rule {
            NonFinite::Keep => Test::Known(true),
            NonFinite::RaiseOnNan => self.float_test(FloatCC::Ordered, result, result),
            NonFinite::Raise | NonFinite::Zero => self.is_finite(result),
        };
        self.require(guard, allowed);
    }

    pub(super) fn on_double(&mut self, op: MathOp, number: ir::Value) -> ir::Value {
        match op {
            MathOp::Plus | MathOp::ToFloat => number,
            MathOp::Neg => self.ins().fneg(number),
            MathOp::Abs => self.ins().fabs(number),
            MathOp::Floor => self.ins().floor(number),
            MathOp::Ceil => self.ins().ceil(number),
            MathOp::Trunc | MathOp::ToInt => self.ins().trunc(number),
            MathOp::Sqrt => self.ins().sqrt(number),
            MathOp::Round => {
                let half = self.double(ALMOST_HALF);
                let outward = self.ins().fcopysign(half, number);
                let shifted = self.ins().fadd(number, outward);
                self.ins().trunc(shifted)
            }
        }
    }

    /// `op` of two doubles, which were converted from `values`.
    pub(super) fn on_doubles(
        &mut self,
        op: ArithOp,
        [left, right]: [ir::Value; 2],
        values: [Val; 2],
    ) -> ir::Value {
        match op {
            ArithOp::Add => self.ins().fadd(left, right),
            ArithOp::Sub => self.ins().fsub(left, right),
            ArithOp::Mul => self.ins().fmul(left, right),
            ArithOp::Div => self.ins().fdiv(left, right),
            ArithOp::FloorDiv => {
                let quotient = self.ins().fdiv(left, right);
                self.ins().floor(quotient)
            }
            ArithOp::Rem => self.remainder([left, right], values),
            ArithOp::Pow => self.call_on_doubles(shim::power, [left, right]),
            ArithOp::Min | ArithOp::Max => self.extreme(op, [left, right], values),
            // In this form x86-64 has one instruction for each.
            ArithOp::Lesser | ArithOp::Greater => {
                let (low, high) = if op == ArithOp::Lesser { (right, left) } else { (left, right) };
                let takes_right = self.float_test(FloatCC::LessThan, low, high);
                self.choose(takes_right, right, left)
            }
            ArithOp::Shl | ArithOp::Shr | ArithOp::BitAnd | ArithOp::BitOr | ArithOp::BitXor => {
                self.double(f64::NAN)
            }
        }
    }

    /// Minding NaN and −0 takes x86-64 three branches; against a bound it takes none.
    fn extreme(
        &mut self,
        op: ArithOp,
        [left, right]: [ir::Value; 2],
        values: [Val; 2],
    ) -> ir::Value {
        let (operands, bound) = match values
            .map(|value| value.constant_double().filter(|bound| is_plain_bound(*bound)))
        {
            [Some(bound), _] => ([right, left], bound),
            [_, Some(bound)] => ([left, right], bound),
            _ if op == ArithOp::Min => return self.ins().fmin(left, right),
            _ => return self.ins().fmax(left, right),
        };
        if op == ArithOp::Min {
            return self.on_doubles(ArithOp::Lesser, operands, values);
        }
        let greater = self.on_doubles(ArithOp::Greater, operands, values);
        // −0 is not less than a bound of 0, and must still give way to it.
        if bound == 0.0 { self.ins().fadd(greater, operands[1]) } else { greater }
    }

    /// No instruction gives a remainder of doubles. That of whole numbers is had from a division,
    /// and the C library gives the rest.
    fn remainder(&mut self, operands: [ir::Value; 2], values: [Val; 2]) -> ir::Value {
        let is_suitable = |number: f64| small_whole(number).is_some();
        if values[1].constant_double().is_some_and(|divisor| !is_suitable(divisor)) {
            return self.call_on_doubles(shim::remainder, operands);
        }
        let (general, join) = (self.block(), self.join(Types::FLOAT, Class::Float));
        if let (Repr::Int(dividend), Some(divisor @ 1..)) =
            (values[0].repr, values[1].constant_double().and_then(small_whole))
        {
            let (is_small, other) = (
                self.ins().icmp_imm_u(
                    IntCC::UnsignedLessThan,
                    dividend,
                    EXACT_QUOTIENT_BELOW as i64,
                ),
                self.block(),
            );
            self.proceed_if(Test::Flag(is_small), other);
            let divisor = self.ins().iconst(I64, divisor);
            let remainder = self.ins().urem(dividend, divisor);
            self.deliver(Val::int(remainder), Dest::Join(join));
            self.enter(other);
        }
        for (operand, value) in operands.into_iter().zip(values) {
            if value.constant_double().is_some_and(is_suitable) {
                continue;
            }
            let is_small = self.is_below(operand, EXACT_QUOTIENT_BELOW);
            self.proceed_if(is_small, general);
            if !matches!(value.repr, Repr::Int(_)) {
                let whole = self.ins().trunc(operand);
                let is_whole = self.float_test(FloatCC::Equal, whole, operand);
                self.proceed_if(is_whole, general);
            }
        }
        // A zero divisor gives an infinite or NaN quotient, and so NaN, as it should.
        let [dividend, divisor] = operands;
        let quotient = self.ins().fdiv(dividend, divisor);
        let quotient = self.ins().trunc(quotient);
        let multiple = self.ins().fmul(quotient, divisor);
        let remainder = self.ins().fsub(dividend, multiple);
        let signed = self.ins().fcopysign(remainder, dividend);
        self.deliver(Val::float(signed), Dest::Join(join));

        self.enter_cold(general);
        let remainder = self.call_on_doubles(shim::remainder, operands);
        self.deliver(Val::float(remainder), Dest::Join(join));
        let result = self.enter_join(join);
        self.as_double(result)
    }
}
