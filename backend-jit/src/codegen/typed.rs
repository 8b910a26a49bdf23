//! Arithmetic in which integers stay integers.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder};
use exprism_runtime::Types;
use exprism_runtime::ops::{ArithOp, MathOp};

use super::Emitter;
use super::calls::Guard;
use super::control::Dest;
use super::val::{Class, Repr, Test, Val};

/// Every integer of a smaller magnitude is a double.
const EXACT_BELOW: f64 = (1u64 << 53) as f64;
const INT_BELOW: f64 = (1u64 << 63) as f64;

impl Emitter<'_> {
    pub(super) fn typed_binary(
        &mut self,
        guard: &mut Guard,
        op: ArithOp,
        values: [Val; 2],
    ) -> Option<Val> {
        let [left, right] = values.map(|value| value.types);
        let ints = (left & right).overlaps(Types::INT);
        let floats = op.takes_floats()
            && (left | right).overlaps(Types::FLOAT)
            && left.overlaps(Types::NUMBER)
            && right.overlaps(Types::NUMBER);
        if ints && floats {
            // The tags of a float and any number make 2 or 3.
            let tags = self.tags(values);
            let above_int = self.ins().iadd_imm_s(tags, -i64::from(Types::FLOAT.bits()));
            let has_float =
                Test::Flag(self.ins().icmp_imm_u(IntCC::UnsignedLessThan, above_int, 2));
            let [float_path, int_path] = [self.block(), self.block()];
            self.branch(has_float, [float_path, int_path]);
            self.enter(int_path);
            let result = self.on_ints(guard, op, values);
            self.finish_with(guard, result);
            self.enter(float_path);
        } else if ints {
            return Some(self.on_ints(guard, op, values));
        } else if floats {
            self.require_both(guard, values, Types::NUMBER);
        } else {
            return self.on_bools(op, values);
        }
        let [left, right] = values.map(|value| self.as_double(value));
        Some(Val::float(match op {
            ArithOp::Min | ArithOp::Max => {
                let order = if op == ArithOp::Min {
                    FloatCC::LessThanOrEqual
                } else {
                    FloatCC::GreaterThanOrEqual
                };
                let keeps_left = self.float_test(order, left, right);
                self.choose(keeps_left, left, right)
            }
            _ => self.on_doubles(op, [left, right], values),
        }))
    }

    fn on_bools(&mut self, op: ArithOp, values: [Val; 2]) -> Option<Val> {
        let is_bitwise = matches!(op, ArithOp::BitAnd | ArithOp::BitOr | ArithOp::BitXor);
        (is_bitwise && values.iter().all(|value| value.types == Types::BOOL)).then(|| {
            let flags = values.map(|value| {
                let truth = self.is_true(value);
                self.flag(truth)
            });
            Val::bool(self.bitwise(op, flags))
        })
    }

    fn bitwise(&mut self, op: ArithOp, [left, right]: [ir::Value; 2]) -> ir::Value {
        match op {
            ArithOp::BitAnd => self.ins().band(left, right),
            ArithOp::BitOr => self.ins().bor(left, right),
            _ => self.ins().bxor(left, right),
        }
    }

    fn on_ints(&mut self, guard: &mut Guard, op: ArithOp, values: [Val; 2]) -> Val {
        let is_boxed = !values.iter().any(|value| matches!(value.repr, Repr::Int(_)));
        if is_boxed
            && guard.types() != Types::INT
            && matches!(op, ArithOp::Add | ArithOp::Sub | ArithOp::Mul)
        {
            return self.on_boxed_ints(guard, op, values);
        }
        self.require_both(guard, values, Types::INT);
        let [left, right] = values.map(|value| self.as_int(value));
        Val::int(match op {
            ArithOp::Add | ArithOp::Sub | ArithOp::Mul => self.checked(guard, op, left, right),
            ArithOp::Div | ArithOp::FloorDiv | ArithOp::Rem => {
                self.divide(guard, op, [left, right], values[1].constant_int())
            }
            ArithOp::Pow => self.power(guard, left, right),
            ArithOp::Min | ArithOp::Lesser => self.ins().smin(left, right),
            ArithOp::Max | ArithOp::Greater => self.ins().smax(left, right),
            ArithOp::BitAnd | ArithOp::BitOr | ArithOp::BitXor => self.bitwise(op, [left, right]),
            ArithOp::Shl | ArithOp::Shr => {
                let in_range = self.ins().icmp_imm_u(IntCC::UnsignedLessThan, right, 64);
                self.require(guard, Test::Flag(in_range));
                if op == ArithOp::Shl {
                    self.ins().ishl(left, right)
                } else {
                    self.ins().sshr(left, right)
                }
            }
        })
    }

    /// Integers that come boxed and leave boxed are added and multiplied as their payloads: below
    /// 2^53 that is exact, and it spares four conversions.
    fn on_boxed_ints(&mut self, guard: &mut Guard, op: ArithOp, values: [Val; 2]) -> Val {
        let exact = self.are_exact(values, Types::INT);
        self.require(guard, exact);
        let operands = values.map(|value| self.as_double(value));
        let mut result = self.on_doubles(op, operands, values);
        let is_small = self.is_below(result, EXACT_BELOW);
        self.require(guard, is_small);
        if op == ArithOp::Mul {
            // No integer is −0.
            let zero = self.double(0.0);
            result = self.ins().fadd(result, zero);
        } else {
            // `i64::MAX` passes for exact, and could cancel out.
            let is_small = self.is_below(operands[0], EXACT_BELOW);
            self.require(guard, is_small);
        }
        Val::tagged(Types::INT, self.tag(Types::INT), result)
    }

    fn checked(
        &mut self,
        guard: &mut Guard,
        op: ArithOp,
        left: ir::Value,
        right: ir::Value,
    ) -> ir::Value {
        let (result, overflows) = match op {
            ArithOp::Add => self.ins().sadd_overflow(left, right),
            ArithOp::Sub => self.ins().ssub_overflow(left, right),
            _ => self.ins().smul_overflow(left, right),
        };
        self.forbid(guard, Test::Flag(overflows));
        result
    }

    /// `sdiv` and `srem` trap on a divisor of 0, and the first on −1, so neither reaches them.
    fn divide(
        &mut self,
        guard: &mut Guard,
        op: ArithOp,
        [left, right]: [ir::Value; 2],
        constant: Option<i64>,
    ) -> ir::Value {
        let is_safe = match constant {
            Some(divisor) => Test::Known(!matches!(divisor, 0 | -1)),
            None => {
                let shifted = self.ins().iadd_imm_s(right, 1);
                Test::Flag(self.ins().icmp_imm_u(IntCC::UnsignedGreaterThan, shifted, 1))
            }
        };
        self.require(guard, is_safe);
        if op == ArithOp::Rem { self.ins().srem(left, right) } else { self.ins().sdiv(left, right) }
    }

    /// By repeated multiplication: past the 63rd power, any base but 0 and ±1 overflows anyway.
    fn power(&mut self, guard: &mut Guard, base: ir::Value, exponent: ir::Value) -> ir::Value {
        let in_range = self.ins().icmp_imm_u(IntCC::UnsignedLessThan, exponent, 64);
        self.require(guard, Test::Flag(in_range));
        let (header, done) = (self.block(), self.join(Types::INT, Class::Integer));
        let [product, remaining] =
            [I64; 2].map(|param| self.builder.append_block_param(header, param));
        let one = self.word(1);
        self.ins().jump(header, &[one.into(), exponent.into()]);

        self.enter(header);
        let is_done = self.not(Test::Bits(remaining));
        self.deliver_if(is_done, Val::int(product), Dest::Join(done));
        let (product, remaining) = (
            self.checked(guard, ArithOp::Mul, product, base),
            self.ins().iadd_imm_s(remaining, -1),
        );
        self.ins().jump(header, &[product.into(), remaining.into()]);

        let result = self.enter_join(done);
        self.as_int(result)
    }

    pub(super) fn typed_unary(&mut self, guard: &mut Guard, op: MathOp, value: Val) -> Option<Val> {
        let takes_ints = matches!(op, MathOp::Plus | MathOp::Neg | MathOp::Abs | MathOp::ToInt);
        let floats = if op == MathOp::ToFloat { Types::NUMBER } else { Types::FLOAT };
        match (takes_ints && value.types.overlaps(Types::INT), value.types.overlaps(floats)) {
            (false, false) => return None,
            (true, false) => return Some(self.on_int(guard, op, value)),
            (true, true) => {
                let (is_int, float_path) = (self.is(value, Types::INT), self.block());
                self.proceed_if(is_int, float_path);
                let result = self.on_int(guard, op, value.narrowed(Types::INT));
                self.finish_with(guard, result);
                self.enter(float_path);
            }
            (false, true) => {}
        }
        let value = self.require_types(guard, value, floats);
        let number = self.as_double(value);
        if op != MathOp::ToInt {
            return Some(Val::float(self.on_double(op, number)));
        }
        let fits = self.is_below(number, INT_BELOW);
        self.require(guard, fits);
        Some(Val::int(self.ins().fcvt_to_sint_sat(I64, number)))
    }

    fn on_int(&mut self, guard: &mut Guard, op: MathOp, value: Val) -> Val {
        let value = self.require_types(guard, value, Types::INT);
        if matches!(op, MathOp::Plus | MathOp::ToInt) {
            return value;
        }
        let (zero, number) = (self.word(0), self.as_int(value));
        let negated = self.checked(guard, ArithOp::Sub, zero, number);
        Val::int(if op == MathOp::Neg { negated } else { self.ins().smax(number, negated) })
    }
}
