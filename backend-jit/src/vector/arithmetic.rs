//! Arithmetic on lanes.

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self, InstBuilder};
use exprism_runtime::Types;
use exprism_runtime::ops::{ArithOp, DoubleRule, MathOp, NonFinite, NumberRule, OnZero};

use super::lanes::Lanes;
use super::masks::Mask;
use super::{Emitter, INT_BELOW};
use crate::codegen::{ALMOST_HALF, EXACT_QUOTIENT_BELOW, is_plain_bound, signature, small_whole};
use crate::shim;

impl Emitter<'_> {
    /// The doubles that `rule` makes of `lanes`.
    pub(super) fn converted(&mut self, rule: NumberRule, lanes: Lanes) -> Option<ir::Value> {
        let lanes = self.require_types(lanes, Types::ANY - Types::ARRAY)?;
        if lanes.types().overlaps(Types::STRING) {
            // A number from a string is not converted again: under one rule "-0" differs from −0.
            let is_string = self.is(lanes, Types::STRING);
            let numbers = self.branch(is_string, &mut |emitter, is_string| match is_string {
                true => emitter.parsed(lanes.narrowed(Types::STRING), rule),
                false => {
                    let others =
                        emitter.converted(rule, lanes.narrowed(Types::ANY - Types::STRING));
                    Some(Lanes::number(Types::FLOAT, others?))
                }
            });
            return Some(numbers?.payload);
        }
        if let NumberRule::Finite(fallback) = rule {
            let (finite, fallback) = (self.is_finite_number(lanes), self.doubles(fallback.value()));
            return Some(self.choose(finite, lanes.payload, fallback));
        }
        let number = match rule {
            // Whatever else they have no payload for is not a number.
            NumberRule::Script | NumberRule::Prefix => {
                let (is_read, nan) =
                    (self.is(lanes, rule.reads_payload_of()), self.doubles(f64::NAN));
                self.choose(is_read, lanes.payload, nan)
            }
            _ => self.require_types(lanes, rule.reads_payload_of())?.payload,
        };
        Some(match rule {
            _ if !lanes.types().overlaps(Types::FLOAT) => number,
            NumberRule::Prefix => self.without_minus_zero(Mask::Known(true), number),
            NumberRule::LenientNoNan => {
                let (is_number, zero) = (self.is_ordered(number), self.doubles(0.0));
                self.choose(is_number, number, zero)
            }
            _ => number,
        })
    }

    /// The rows that are booleans or finite numbers.
    pub(super) fn is_finite_number(&mut self, lanes: Lanes) -> Mask {
        let finite = match lanes.constant {
            Some(constant) => Mask::Known(constant.is_finite()),
            None if !lanes.types().overlaps(Types::FLOAT) => Mask::Known(true),
            None => self.is_below(lanes.payload, f64::INFINITY),
        };
        let numeric = self.is(lanes, Types::NUMBER | Types::BOOL);
        self.and(numeric, finite)
    }

    pub(super) fn is_ordered(&mut self, doubles: ir::Value) -> Mask {
        self.test(FloatCC::Equal, doubles, doubles)
    }

    fn without_minus_zero(&mut self, rows: Mask, doubles: ir::Value) -> ir::Value {
        let zero = self.doubles(0.0);
        let positive = self.ins().fadd(doubles, zero);
        self.choose(rows, positive, doubles)
    }

    pub(super) fn double_unary(
        &mut self,
        op: MathOp,
        rule: DoubleRule,
        operand: Lanes,
    ) -> Option<Lanes> {
        let number = self.converted(rule.operands, operand)?;
        let result = self.on_double(op, number);
        Some(self.double_result(rule.non_finite, result, Mask::Known(true)))
    }

    pub(super) fn double_binary(
        &mut self,
        op: ArithOp,
        rule: DoubleRule,
        operands: [Lanes; 2],
    ) -> Option<Lanes> {
        let [left, right] = operands.map(|operand| self.converted(rule.operands, operand));
        let numbers = [left?, right?];
        let may_be_zero =
            op.divides() && operands[1].finite_constant().is_none_or(|divisor| divisor == 0.0);
        let mut has_result = Mask::Known(true);
        if may_be_zero && rule.on_zero != OnZero::Ieee {
            has_result = self.test_against(FloatCC::NotEqual, numbers[1], 0.0);
        }
        if rule.on_zero == OnZero::Raise {
            self.require(std::mem::replace(&mut has_result, Mask::Known(true)));
        }
        let result = self.on_doubles(op, numbers, operands)?;
        Some(self.double_result(rule.non_finite, result, has_result))
    }

    /// `result` as `rule` allows it in the rows of `has_result`, and `null` in the others.
    fn double_result(&mut self, rule: NonFinite, mut result: ir::Value, has_result: Mask) -> Lanes {
        let allowed = match rule {
            NonFinite::Keep => Mask::Known(true),
            NonFinite::RaiseOnNan => self.is_ordered(result),
            NonFinite::Raise | NonFinite::Zero => self.is_below(result, f64::INFINITY),
        };
        if rule == NonFinite::Zero {
            let zero = self.doubles(0.0);
            result = self.choose(allowed, result, zero);
        } else {
            let fails = self.and_not(has_result, allowed);
            self.forbid(fails);
        }
        self.or_null(has_result, Lanes::number(Types::FLOAT, result))
    }

    pub(super) fn typed_unary(&mut self, op: MathOp, operand: Lanes) -> Option<Lanes> {
        let takes_ints = matches!(
            op,
            MathOp::Plus | MathOp::Neg | MathOp::Abs | MathOp::ToInt | MathOp::ToFloat
        );
        let operand = self.require_types(operand, Types::FLOAT | Types::INT.when(takes_ints))?;
        let ints = match op {
            MathOp::ToInt | MathOp::ToFloat => Mask::Known(op == MathOp::ToInt),
            _ => self.is(operand, Types::INT),
        };
        let result = self.on_double(op, operand.payload);
        Some(self.typed_result(ints, result))
    }

    pub(super) fn typed_binary(&mut self, op: ArithOp, operands: [Lanes; 2]) -> Option<Lanes> {
        let [left, right] = operands.map(|operand| self.require_types(operand, Types::NUMBER));
        let operands = [left?, right?];
        let (ints, numbers) =
            (self.both_are(operands, Types::INT), operands.map(|operand| operand.payload));
        let result = match op {
            ArithOp::Min | ArithOp::Max => {
                let [low, high] =
                    if op == ArithOp::Min { numbers } else { [numbers[1], numbers[0]] };
                let keeps_left = self.test(FloatCC::LessThanOrEqual, low, high);
                self.choose(keeps_left, numbers[0], numbers[1])
            }
            _ => self.on_doubles(op, numbers, operands)?,
        };
        let result = match op {
            ArithOp::Div => {
                let whole = self.ins().trunc(result);
                self.choose(ints, whole, result)
            }
            ArithOp::Pow | ArithOp::FloorDiv => {
                self.forbid(ints);
                result
            }
            _ => result,
        };
        Some(self.typed_result(ints, result))
    }

    /// A zero divisor gives no finite result, so the check of an integer's range finds that too.
    fn typed_result(&mut self, ints: Mask, result: ir::Value) -> Lanes {
        let in_range = self.is_below(result, INT_BELOW);
        let inexact = self.and_not(ints, in_range);
        self.forbid(inexact);
        let result = self.without_minus_zero(ints, result);
        self.numbers(ints, result)
    }

    fn on_double(&mut self, op: MathOp, number: ir::Value) -> ir::Value {
        match op {
            MathOp::Plus | MathOp::ToFloat => number,
            MathOp::Neg => self.ins().fneg(number),
            MathOp::Abs => self.ins().fabs(number),
            MathOp::Floor => self.ins().floor(number),
            MathOp::Ceil => self.ins().ceil(number),
            MathOp::Trunc | MathOp::ToInt => self.ins().trunc(number),
            MathOp::Sqrt => self.ins().sqrt(number),
            MathOp::Round => {
                let half = self.doubles(ALMOST_HALF);
                let outward = self.with_sign(half, number);
                let shifted = self.ins().fadd(number, outward);
                self.ins().trunc(shifted)
            }
        }
    }

    fn with_sign(&mut self, magnitude: ir::Value, signed: ir::Value) -> ir::Value {
        let sign_bit = self.doubles(-0.0);
        self.ins().bitselect(sign_bit, signed, magnitude)
    }

    /// `op` of two doubles made of `origins`. None if only integers have it.
    fn on_doubles(
        &mut self,
        op: ArithOp,
        [left, right]: [ir::Value; 2],
        origins: [Lanes; 2],
    ) -> Option<ir::Value> {
        Some(match op {
            ArithOp::Add => self.ins().fadd(left, right),
            ArithOp::Sub => self.ins().fsub(left, right),
            ArithOp::Mul => self.ins().fmul(left, right),
            ArithOp::Div => self.ins().fdiv(left, right),
            ArithOp::FloorDiv => {
                let quotient = self.ins().fdiv(left, right);
                self.ins().floor(quotient)
            }
            ArithOp::Rem => self.remainder([left, right], origins),
            ArithOp::Pow => self.power([left, right]),
            ArithOp::Min | ArithOp::Max => {
                self.extreme(op, [left, right], origins.map(Lanes::finite_constant))
            }
            ArithOp::Lesser | ArithOp::Greater => {
                let (low, high) = if op == ArithOp::Lesser { (right, left) } else { (left, right) };
                let takes_right = self.test(FloatCC::LessThan, low, high);
                self.choose(takes_right, right, left)
            }
            ArithOp::Shl | ArithOp::Shr | ArithOp::BitAnd | ArithOp::BitOr | ArithOp::BitXor => {
                return None;
            }
        })
    }

    /// Minding NaN and −0 takes x86-64 nine instructions; against a bound it takes one or two.
    fn extreme(
        &mut self,
        op: ArithOp,
        [left, right]: [ir::Value; 2],
        constants: [Option<f64>; 2],
    ) -> ir::Value {
        let (bound, other) = match constants.map(|constant| constant.is_some_and(is_plain_bound)) {
            [true, _] => (left, right),
            [_, true] => (right, left),
            _ if op == ArithOp::Min => return self.ins().fmin(left, right),
            _ => return self.ins().fmax(left, right),
        };
        let takes_bound = match op {
            ArithOp::Min => self.test(FloatCC::LessThan, bound, other),
            _ => self.test(FloatCC::LessThanOrEqual, other, bound),
        };
        self.choose(takes_bound, bound, other)
    }

    /// The remainder of whole numbers, from their quotient. Other rows are left undone.
    fn remainder(&mut self, operands: [ir::Value; 2], origins: [Lanes; 2]) -> ir::Value {
        const { assert!(INT_BELOW < EXACT_QUOTIENT_BELOW) };
        for (operand, origin) in operands.into_iter().zip(origins) {
            let suitable = match origin.finite_constant() {
                _ if origin.types() == Types::INT => Mask::Known(true),
                Some(number) => Mask::Known(small_whole(number).is_some()),
                None => {
                    let whole = self.ins().trunc(operand);
                    let is_whole = self.test(FloatCC::Equal, whole, operand);
                    let is_small = self.is_below(operand, EXACT_QUOTIENT_BELOW);
                    self.and(is_whole, is_small)
                }
            };
            self.require(suitable);
        }
        let [dividend, divisor] = operands;
        let quotient = self.ins().fdiv(dividend, divisor);
        let quotient = self.ins().trunc(quotient);
        let multiple = self.ins().fmul(quotient, divisor);
        let remainder = self.ins().fsub(dividend, multiple);
        self.with_sign(remainder, dividend)
    }

    /// A call for each lane.
    fn power(&mut self, operands: [ir::Value; 2]) -> ir::Value {
        let signature =
            self.builder.import_signature(signature(self.planner.isa, &[F64; 2], &[F64]));
        let address = (shim::power as *const ()).expose_provenance();
        (0..2).fold(operands[0], |result, lane| {
            let arguments = operands.map(|operand| self.ins().extractlane(operand, lane));
            let callee = self.ins().iconst(I64, address as i64);
            let call = self.ins().call_indirect(signature, callee, &arguments);
            let power = self.builder.inst_results(call)[0];
            self.ins().insertlane(result, power, lane)
        })
    }
}
