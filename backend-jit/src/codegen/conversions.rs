//! Operations of one operand: conversions, tests and checks.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::FloatCC;
use exprism_ir::NodeId;
use exprism_runtime::ops::{Arithmetic, Truthiness, Unary};
use exprism_runtime::{InputType, Types};

use super::Emitter;
use super::calls::{Guard, operation};
use super::val::{Class, Test, Val};

impl Emitter<'_> {
    pub(super) fn unary(&mut self, id: NodeId, op: Unary, operand: NodeId, wanted: Class) -> Val {
        let class = match op {
            Unary::ToNumber(_) | Unary::Math(..) => Class::Float,
            Unary::Expect(types, _) if types.within(Types::NUMBER) => Class::Float,
            Unary::Expect(..) => wanted,
            Unary::Declared(declared) => Class::of(Types::of_input(declared)),
            Unary::Truthy(_) | Unary::Not | Unary::Is(_) => Class::Integer,
        };
        let value = self.value(operand, class);
        let slow = operation(move |cx, operand, _| op.apply(cx, operand));
        self.guarded(id, slow, &[value], class, None, |this, guard| {
            this.inline_unary(guard, op, value)
        })
    }

    fn inline_unary(&mut self, guard: &mut Guard, op: Unary, value: Val) -> Option<Val> {
        let test = match op {
            Unary::ToNumber(rule) => {
                return self.doubles(guard, rule, [value]).map(|[number]| Val::float(number));
            }
            Unary::Math(op, Arithmetic::Double(rule)) => {
                return self.double_unary(guard, op, rule, value);
            }
            Unary::Math(op, Arithmetic::Typed) => return self.typed_unary(guard, op, value),
            Unary::Expect(types, _) => return Some(self.require_types(guard, value, types)),
            Unary::Declared(InputType::Float) => {
                let number = self.require_types(guard, value, Types::NUMBER);
                return Some(Val::float(self.as_double(number)));
            }
            Unary::Declared(declared) => {
                return Some(self.require_types(guard, value, Types::of_input(declared)));
            }
            Unary::Truthy(truth) if truth.can_fail(value.types) => {
                return Some(self.require_types(guard, value, Types::BOOL));
            }
            Unary::Truthy(truth) => self.truth(truth, value),
            Unary::Is(types) => self.is(value, types),
            Unary::Not => {
                let is_true = self.is_true(value);
                self.not(is_true)
            }
        };
        Some(self.boolean(test))
    }

    /// `value`, on a path that only these types take.
    pub(super) fn require_types(&mut self, guard: &mut Guard, value: Val, types: Types) -> Val {
        let test = self.is(value, types);
        self.require(guard, test);
        value.narrowed(types)
    }

    /// Carries on inline only if both values have one of `types`.
    pub(super) fn require_both(&mut self, guard: &mut Guard, values: [Val; 2], types: Types) {
        let is_open = |value: &Val| value.types.overlaps(types) && !value.types.within(types);
        if !values.iter().all(is_open) {
            return values
                .into_iter()
                .for_each(|value| _ = self.require_types(guard, value, types));
        }
        // A head that says undefined for `null` only takes the slow path needlessly.
        let tags = self.tags(values);
        let others = self.ins().band_imm_u(tags, i64::from((Types::ANY - types).bits()));
        self.forbid(guard, Test::Bits(others));
    }

    /// The truth of `value`; if it has none, a failure at node `id`.
    pub(super) fn checked_truth(&mut self, id: NodeId, truth: Truthiness, value: Val) -> Test {
        let op = Unary::Truthy(truth);
        let slow = operation(move |cx, operand, _| op.apply(cx, operand));
        let result = self.guarded_step(id, slow, value, Types::BOOL, |this, guard| {
            this.inline_unary(guard, op, value)
        });
        self.is_true(result)
    }

    /// The truth of a value that has one.
    pub(super) fn truth(&mut self, truth: Truthiness, value: Val) -> Test {
        let by_payload = value.types & truth.by_payload();
        let mut test = match by_payload {
            Types::NONE => Test::Known(false),
            Types::BOOL => self.is_true(value),
            _ => self.is_nonzero(value, truth.nan_is_true()),
        };
        // The payload of `null` is zero, so it needs no test of its own.
        if !value.types.within(by_payload | Types::NULLISH) {
            let applies = self.is(value, by_payload);
            test = self.and(applies, test);
        }
        if value.types.overlaps(truth.by_size()) {
            let (applies, size) = (self.is(value, truth.by_size()), self.size(value));
            let filled = self.and(applies, Test::Bits(size));
            test = self.or(test, filled);
        }
        let always = self.is(value, truth.always_true());
        self.or(test, always)
    }

    fn is_nonzero(&mut self, value: Val, nan_is: bool) -> Test {
        let (number, zero) = (self.as_double(value), self.double(0.0));
        if nan_is {
            return self.float_test(FloatCC::NotEqual, number, zero);
        }
        let magnitude = self.ins().fabs(number);
        self.float_test(FloatCC::GreaterThan, magnitude, zero)
    }
}
