//! Comparisons.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder};
use exprism_ir::NodeId;
use exprism_runtime::ops::{Binary, CompareOp, Comparison, ConstantSet, TOLERANCE};
use exprism_runtime::{Context, Limits, Types, Value, View};

use super::Emitter;
use super::calls::Guard;
use super::control::Dest;
use super::double::small_whole;
use super::text::INLINE_BYTES;
use super::val::{Repr, Test, Val};

/// The most numbers that a search compares one by one.
const INLINE_NUMBERS: usize = 8;

pub(crate) const fn float_condition(op: CompareOp) -> FloatCC {
    match op {
        CompareOp::Eq => FloatCC::Equal,
        CompareOp::Ne => FloatCC::NotEqual,
        CompareOp::Lt => FloatCC::LessThan,
        CompareOp::Le => FloatCC::LessThanOrEqual,
        CompareOp::Gt => FloatCC::GreaterThan,
        CompareOp::Ge => FloatCC::GreaterThanOrEqual,
    }
}

const fn int_condition(op: CompareOp) -> IntCC {
    match op {
        CompareOp::Eq => IntCC::Equal,
        CompareOp::Ne => IntCC::NotEqual,
        CompareOp::Lt => IntCC::SignedLessThan,
        CompareOp::Le => IntCC::SignedLessThanOrEqual,
        CompareOp::Gt => IntCC::SignedGreaterThan,
        CompareOp::Ge => IntCC::SignedGreaterThanOrEqual,
    }
}

/// The types that compare, in any pairing, as their payloads do.
pub(crate) fn compared_by_payload(op: CompareOp, rule: Comparison) -> Types {
    match rule {
        Comparison::Loose if op.is_equality() => Types::NUMBER | Types::BOOL,
        Comparison::Loose | Comparison::Numeric => Types::NUMBER | Types::BOOL | Types::NULL,
        Comparison::FiniteOrNull => Types::NUMBER | Types::BOOL,
        _ => Types::NUMBER,
    }
}

/// Whether values of different types, other than two numbers, are simply unequal.
pub(super) const fn never_converts(rule: Comparison) -> bool {
    matches!(rule, Comparison::Identical | Comparison::Deep | Comparison::Tolerant)
}

impl Emitter<'_> {
    pub(super) fn compare(
        &mut self,
        guard: &mut Guard,
        op: CompareOp,
        rule: Comparison,
        operands: [NodeId; 2],
        values: [Val; 2],
    ) -> Option<Val> {
        let ir = self.ir;
        if op.is_equality() && rule.compares_strings() {
            for (constant, other) in [(operands[1], values[0]), (operands[0], values[1])] {
                if let Some(constant) =
                    ir.constant(constant).filter(|constant| !constant.is(Types::NUMBER))
                    && let Some(result) =
                        self.equals_constant(guard, rule, other, constant, op == CompareOp::Ne)
                {
                    return Some(result);
                }
            }
        }
        if let Some(result) = self.order_to_constant_text(guard, op, rule, operands, values) {
            return Some(result);
        }
        let types = compared_by_payload(op, rule);
        let may_both_be = |types| values.iter().all(|value| value.types.overlaps(types));
        if op.is_equality() && rule.compares_strings() && may_both_be(Types::STRING) {
            if !may_both_be(types) {
                // One side is a string, and an absent field on the other is common.
                if rule == Comparison::Loose && values.iter().any(|one| one.types == Types::STRING)
                {
                    let [left, right] = values.map(|value| self.is(value, Types::NULLISH));
                    let is_absent = self.or(left, right);
                    self.finish_rarely(
                        guard,
                        is_absent,
                        Val::constant(Value::bool(op == CompareOp::Ne)),
                    );
                }
                self.require_both(guard, values, Types::STRING);
                return Some(self.same_texts(guard, values, op == CompareOp::Ne));
            }
            let others = self.block();
            for value in values {
                let is_text = self.is(value, Types::STRING);
                self.proceed_if(is_text, others);
            }
            let result = self.same_texts(guard, values, op == CompareOp::Ne);
            self.finish_with(guard, result);
            self.enter(others);
        } else if !may_both_be(types) {
            return None;
        }
        if rule == Comparison::Tolerant {
            return Some(self.compare_tolerantly(guard, op, values));
        }
        if let Some([left, right]) = self.as_comparable_ints(values) {
            return Some(Val::bool(self.ins().icmp(int_condition(op), left, right)));
        }
        self.require_both(guard, values, types);
        let [left, right] = values.map(|value| self.as_double(value));
        if rule == Comparison::FiniteOrNull {
            // If the difference overflows, the runtime finds that both are finite after all.
            let difference = self.ins().fsub(left, right);
            let finite = self.is_finite(difference);
            self.require(guard, finite);
        }
        Some(Val::bool(self.ins().fcmp(float_condition(op), left, right)))
    }

    /// The order of a string and a constant one, where that is the order of their bytes.
    fn order_to_constant_text(
        &mut self,
        guard: &mut Guard,
        op: CompareOp,
        rule: Comparison,
        [left, right]: [NodeId; 2],
        values: [Val; 2],
    ) -> Option<Val> {
        let text = |node| self.ir.constant(node).and_then(Value::as_str);
        let (constant, value, op) = match (text(left), text(right)) {
            (_, Some(constant)) => (constant, values[0], op),
            (constant, None) => (constant?, values[1], op.mirrored()),
        };
        if op.is_equality() || constant.len() > INLINE_BYTES || !rule.orders_by_bytes(constant) {
            return None;
        }
        // Absent fields are common, and the result for one is known.
        let cx = Context::new(Limits::default());
        let on_null = Binary::Compare(op, rule).apply(&cx, Value::NULL, Value::string(constant));
        if let Ok(result) = on_null
            && value.types.overlaps(Types::NULL)
        {
            let is_null = self.is(value, Types::NULL);
            self.finish_rarely(guard, is_null, Val::constant(result));
        }
        let value = self.require_types(guard, value, Types::STRING);
        Some(self.text_order(int_condition(op).unsigned(), value, constant.as_bytes()))
    }

    /// An unboxed integer and a small whole constant, which compare as their doubles would: rounding
    /// takes no integer past such a constant.
    fn as_comparable_ints(&mut self, values: [Val; 2]) -> Option<[ir::Value; 2]> {
        let constants = values.map(|value| value.constant_double().and_then(small_whole));
        match (values.map(|value| value.repr), constants) {
            ([Repr::Int(left), _], [_, Some(right)]) => Some([left, self.ins().iconst(I64, right)]),
            ([_, Repr::Int(right)], [Some(left), _]) => Some([self.ins().iconst(I64, left), right]),
            _ => None,
        }
    }

    /// Ends the block with the truth of `test`, or with `negated` its opposite.
    pub(super) fn finish_with_test(&mut self, guard: &mut Guard, test: Test, negated: bool) {
        if let (true, Some(Dest::Branch(_, [then, otherwise]))) = (negated, guard.dest()) {
            return self.branch(test, [otherwise, then]);
        }
        let test = if negated { self.not(test) } else { test };
        let result = self.boolean(test);
        self.finish_with(guard, result);
    }

    /// Whether `value` equals a constant string, boolean or `null`.
    fn equals_constant(
        &mut self,
        guard: &mut Guard,
        rule: Comparison,
        value: Val,
        constant: Value<'_>,
        negated: bool,
    ) -> Option<Val> {
        let equal = match (constant.view(), rule) {
            (View::String(text), _) if text.len() <= INLINE_BYTES => {
                if !never_converts(rule) {
                    let unconverted = self.is(value, Types::STRING | Types::NULL);
                    self.require(guard, unconverted);
                }
                return self.is_one_of(guard, value, &[text], negated);
            }
            (View::Null | View::Undefined, Comparison::Loose) => self.is(value, Types::NULLISH),
            (View::Null | View::Undefined, _) if never_converts(rule) => {
                self.is(value, constant.tag())
            }
            (View::Bool(wanted), _) if never_converts(rule) => {
                let (is_bool, is_true) = (self.is(value, Types::BOOL), self.is_true(value));
                let same = if wanted { is_true } else { self.not(is_true) };
                self.and(is_bool, same)
            }
            _ => return None,
        };
        let result = if negated { self.not(equal) } else { equal };
        Some(self.boolean(result))
    }

    /// Numbers that are the same, or far enough apart for the tolerance not to matter, compare as
    /// doubles do. That spares the division, and serves integers and floats in one path.
    fn compare_tolerantly(&mut self, guard: &mut Guard, op: CompareOp, values: [Val; 2]) -> Val {
        let both_may_be_ints = values.iter().all(|value| value.types.overlaps(Types::INT));
        if values.iter().all(|value| value.types == Types::INT) {
            let [left, right] = values.map(|value| self.as_int(value));
            return Val::bool(self.ins().icmp(int_condition(op), left, right));
        }
        if both_may_be_ints {
            let exact = self.are_exact(values, Types::NUMBER);
            self.require(guard, exact);
        } else {
            self.require_both(guard, values, Types::NUMBER);
        }

        let [left, right] = values.map(|value| self.as_double(value));
        let difference = self.ins().fsub(left, right);
        // The scale of one operand is enough, as the other is within the difference of it; but any
        // that can be infinite must count, so that the margin is infinite too.
        let mut scale = self.double(1.0);
        let is_finite_constant = |value: Val| value.constant_double().is_some_and(f64::is_finite);
        let counts = [
            !is_finite_constant(values[0]) || is_finite_constant(values[1]),
            !is_finite_constant(values[1]),
        ];
        for (operand, _) in [left, right].into_iter().zip(counts).filter(|(_, counts)| *counts) {
            let magnitude = self.ins().fabs(operand);
            scale = self.ins().fadd(scale, magnitude);
        }
        let (tolerance, distance) = (self.double(4.0 * TOLERANCE), self.ins().fabs(difference));
        let margin = self.ins().fmul(scale, tolerance);
        let apart = self.float_test(FloatCC::GreaterThan, distance, margin);
        let (near, plain) = (self.block(), self.block());
        self.branch(apart, [plain, near]);
        self.enter(near);
        let zero = self.double(0.0);
        let same = self.float_test(FloatCC::LessThanOrEqual, distance, zero);
        self.require(guard, same);
        self.jump(plain);
        self.enter(plain);
        Val::bool(self.ins().fcmp(float_condition(op), left, right))
    }

    /// Whether both values are of `types`, which are numbers, and are exactly their doubles. So
    /// is `i64::MAX` said to be, which alone converts to 2^63 and back.
    pub(super) fn are_exact(&mut self, values: [Val; 2], types: Types) -> Test {
        let bound = u64::from(types.bits());
        let is_known =
            |value: &Val| matches!(value.repr, Repr::Constant([head, _]) if head <= bound);
        let mut heads: Option<ir::Value> = None;
        for value in values.into_iter().filter(|value| !is_known(value)) {
            let head = self.raw_head(value);
            heads = Some(heads.map_or(head, |earlier| self.ins().bor(earlier, head)));
        }
        // The tags of numbers are the lowest bits, and a remainder would be above them.
        const { assert!(Types::INT.bits() == 1 && Types::FLOAT.bits() == 2) };
        let test = |heads| {
            Test::Flag(self.ins().icmp_imm_u(
                IntCC::UnsignedLessThanOrEqual,
                heads,
                bound.cast_signed(),
            ))
        };
        heads.map_or(Test::Known(true), test)
    }

    /// Whether `needle` is among `numbers`, which are all the elements of `set`.
    pub(super) fn is_one_of_numbers(
        &mut self,
        guard: &mut Guard,
        needle: Val,
        numbers: &[f64],
        set: &ConstantSet,
    ) -> Option<Val> {
        if numbers.len() > INLINE_NUMBERS {
            return None;
        }
        let comparable = if set.equality() == Comparison::Tolerant {
            let is_exact_int =
                |element: &Value<'_>| element.words()[0] == u64::from(Types::INT.bits());
            if !set.elements().iter().all(is_exact_int) || !needle.types.overlaps(Types::INT) {
                return None;
            }
            self.are_exact([needle, Val::constant(Value::int(0))], Types::INT)
        } else {
            self.is(needle, Types::NUMBER)
        };
        self.require(guard, comparable);
        let needle = self.as_double(needle);
        let found = numbers.iter().fold(Test::Known(false), |earlier, number| {
            let number = self.double(*number);
            let same = self.float_test(FloatCC::Equal, needle, number);
            self.or(earlier, same)
        });
        Some(self.boolean(found))
    }
}
