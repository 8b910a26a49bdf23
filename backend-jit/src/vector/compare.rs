//! Comparisons on lanes.

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::{self, InstBuilder};
use exprism_runtime::Types;
use exprism_runtime::ops::{CompareOp, Comparison, ConstantSet, TOLERANCE};

use super::Emitter;
use super::lanes::{Lanes, Mask};
use crate::codegen::{compared_by_payload, float_condition};

/// The most constants that a search compares one by one.
const MOST_CANDIDATES: usize = 32;

impl Emitter<'_> {
    pub(super) fn compare(
        &mut self,
        op: CompareOp,
        rule: Comparison,
        operands: [Lanes; 2],
    ) -> Option<Lanes> {
        let [left, right] = operands.map(|operand| operand.payload);
        let by_payload = self.both_are(operands, compared_by_payload(op, rule));
        let has_floats = operands.iter().any(|operand| operand.types().overlaps(Types::FLOAT));
        let holds = match rule {
            Comparison::Tolerant if has_floats => self.compare_tolerantly(op, left, right),
            _ => self.test(float_condition(op), left, right),
        };
        let for_others = match rule {
            Comparison::NumbersOrNull => return Some(self.boolean_or_null(by_payload, holds)),
            Comparison::FiniteOrNull => {
                let [left, right] = operands.map(|operand| self.is_finite_number(operand));
                let finite = self.and(left, right);
                return Some(self.boolean_or_null(finite, holds));
            }
            Comparison::Loose if op.is_equality() => self.both_are(operands, Types::NULLISH),
            Comparison::Identical | Comparison::Deep | Comparison::Tolerant if op.is_equality() => {
                self.same_other_than_numbers(operands)
            }
            _ => {
                self.require(by_payload);
                return Some(self.boolean(holds));
            }
        };
        let for_others = if op == CompareOp::Ne { self.not(for_others) } else { for_others };
        let truth = self.choose_mask(by_payload, holds, for_others);
        Some(self.boolean(truth))
    }

    fn boolean_or_null(&mut self, comparable: Mask, holds: Mask) -> Lanes {
        let result = self.boolean(holds);
        self.or_null(comparable, result)
    }

    fn same_other_than_numbers(&mut self, operands: [Lanes; 2]) -> Mask {
        let same_type =
            [Types::BOOL, Types::NULL, Types::UNDEFINED].map(|tag| self.both_are(operands, tag));
        let same_type =
            same_type.into_iter().fold(Mask::Known(false), |one, other| self.or(one, other));
        let same_payload = self.test(FloatCC::Equal, operands[0].payload, operands[1].payload);
        self.and(same_type, same_payload)
    }

    /// Integers within range differ by more than the tolerance, so this serves them too.
    fn compare_tolerantly(&mut self, op: CompareOp, left: ir::Value, right: ir::Value) -> Mask {
        let (left, right) =
            if matches!(op, CompareOp::Lt | CompareOp::Le) { (right, left) } else { (left, right) };
        let (product, one) = (self.ins().fmul(left, right), self.doubles(1.0));
        let has_zero = self.test_against(FloatCC::Equal, product, 0.0);
        let [first, second] = [left, right].map(|operand| self.ins().fabs(operand));
        let second_is_larger = self.test(FloatCC::LessThan, first, second);
        let larger = self.choose(second_is_larger, second, first);
        let (difference, scale) =
            (self.ins().fsub(left, right), self.choose(has_zero, one, larger));
        let relative = self.ins().fdiv(difference, scale);
        let distance = self.ins().fabs(relative);
        match op {
            CompareOp::Eq => self.test_against(FloatCC::LessThanOrEqual, distance, TOLERANCE),
            CompareOp::Ne => self.test_against(FloatCC::GreaterThan, distance, TOLERANCE),
            CompareOp::Gt | CompareOp::Lt => {
                self.test_against(FloatCC::GreaterThan, relative, TOLERANCE)
            }
            CompareOp::Ge | CompareOp::Le => {
                self.test_against(FloatCC::GreaterThan, relative, -TOLERANCE)
            }
        }
    }

    pub(super) fn in_set(&mut self, needle: Lanes, set: &ConstantSet) -> Option<Lanes> {
        let candidates = Some(set.elements()).filter(|all| all.len() <= MOST_CANDIDATES)?;
        let mut found = Mask::Known(false);
        for candidate in candidates {
            let candidate = self.constant(*candidate)?;
            let same = self.compare(CompareOp::Eq, set.equality(), [candidate, needle])?;
            found = self.or(found, same.truth);
        }
        Some(self.boolean(found))
    }
}
