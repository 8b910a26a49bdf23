//! Comparisons on lanes.

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::{self, InstBuilder};
use exprism_ir::NodeId;
use exprism_runtime::Types;
use exprism_runtime::Value;
use exprism_runtime::columns::{Element, NumberSet, Operation, TextOrder, TextSet};
use exprism_runtime::ops::{Binary, CompareOp, Comparison, ConstantSet, NumberRule, TOLERANCE};

use super::cases::Case;
use super::lanes::Lanes;
use super::masks::Mask;
use super::{Emitter, INT_BELOW};
use crate::codegen::{compared_by_payload, float_condition};
use crate::kernel::steps::Step;

/// A number is compared with up to this many constants one by one, and else looked up.
const MAX_COMPARED: usize = 6;
/// The same, where a lookup is not possible.
const MAX_COMPARED_IF_NEED_BE: usize = 32;

impl Emitter<'_> {
    pub(super) fn compare(
        &mut self,
        op: CompareOp,
        rule: Comparison,
        operands: [Lanes; 2],
    ) -> Option<Lanes> {
        let types = operands[0].types() | operands[1].types();
        if !self.only_bitmaps && !types.overlaps(Types::STRING | Types::ARRAY) {
            return self.compare_scalars(op, rule, operands);
        }
        self.by_cases(operands, &mut |emitter, cases| emitter.compare_cases(op, rule, cases))
    }

    fn compare_cases(
        &mut self,
        op: CompareOp,
        rule: Comparison,
        cases: [Case; 2],
    ) -> Option<Lanes> {
        let [left, right] = cases.each_ref().map(Case::types);
        let never_converts = matches!(
            rule,
            Comparison::Identical
                | Comparison::Deep
                | Comparison::Tolerant
                | Comparison::NumbersOrNull
        );
        let is_settled_by_types = match (left | right) - Types::STRING {
            _ if !(left | right).overlaps(Types::STRING) => false,
            Types::NONE => rule == Comparison::NumbersOrNull,
            other => {
                never_converts
                    || other.within(Types::NULLISH)
                        && (op.is_equality() || rule == Comparison::FiniteOrNull)
            }
        };
        if is_settled_by_types || cases.iter().all(Case::is_constant) {
            let compare = Binary::Compare(op, rule);
            return self.folded(&cases, |cx, values| compare.apply(cx, values[0], values[1]));
        }
        if let Some(order) = TextOrder::of(rule).filter(|_| left | right == Types::STRING) {
            return self.compare_strings(op, order, cases);
        }
        // What is left compares as numbers. To order a string and `null`, every string of the column
        // would be parsed for the sake of a few rows.
        let conversion = match rule {
            _ if (left | right) - Types::NULLISH == Types::STRING && left != right => return None,
            Comparison::Numeric => NumberRule::Scalar,
            _ => NumberRule::Script,
        };
        let mut operand = |case: &Case| {
            let lanes = self.lanes_of_case(case)?;
            if lanes.strings.is_some() { self.parsed(lanes, conversion) } else { Some(lanes) }
        };
        let operands = [operand(&cases[0])?, operand(&cases[1])?];
        self.compare_scalars(op, rule, operands)
    }

    fn compare_strings(
        &mut self,
        op: CompareOp,
        order: TextOrder,
        cases: [Case; 2],
    ) -> Option<Lanes> {
        let mut columns = [self.column_of(&cases[0])?, self.column_of(&cases[1])?];
        // Operations are quickest with a constant on the right.
        let op = if cases[0].is_constant() { op.mirrored() } else { op };
        columns.rotate_left(cases[0].is_constant().into());
        let operation =
            if op.is_equality() { Operation::Equal } else { Operation::Order(op, order) };
        let holds = self.computed(operation, &columns)?.truth;
        let truth = if op == CompareOp::Ne { self.not(holds) } else { holds };
        Some(self.boolean(truth))
    }

    /// Whether `op` holds for the payloads, as an earlier step finds it, if one can.
    fn compare_columns(
        &mut self,
        op: CompareOp,
        rule: Comparison,
        [left, right]: [Lanes; 2],
    ) -> Option<Mask> {
        if left.constant.is_some() && right.constant.is_none() {
            return self.compare_columns(op.mirrored(), rule, [right, left]);
        }
        let element = Element::of_column(left.types())?;
        let (mut columns, mut word) = (vec![left.column?], None);
        match (element, right.constant) {
            (Element::Float, _) if rule == Comparison::Tolerant => return None,
            (Element::Float, Some(number)) => word = Some(number.to_bits()),
            (_, Some(number)) if number.fract() == 0.0 && number.abs() < INT_BELOW / 4.0 => {
                word = Some((number as i64).cast_unsigned());
            }
            _ => columns.push(right.column.filter(|_| right.types() == left.types())?),
        }
        Some(self.computed(Operation::CompareNumbers(op, element, word), &columns)?.truth)
    }

    /// Compares what is neither a string nor an array.
    fn compare_scalars(
        &mut self,
        op: CompareOp,
        rule: Comparison,
        operands: [Lanes; 2],
    ) -> Option<Lanes> {
        let [left, right] = operands.map(|operand| operand.payload);
        let by_payload = self.both_are(operands, compared_by_payload(op, rule));
        let has_floats = operands.iter().any(|operand| operand.types().overlaps(Types::FLOAT));
        let of_columns = self.only_bitmaps.then(|| self.compare_columns(op, rule, operands));
        let holds = match rule {
            _ if let Some(Some(holds)) = of_columns => holds,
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
            Comparison::Tolerant => {
                let (are_booleans, in_order) = (
                    self.both_are(operands, Types::BOOL),
                    self.test(float_condition(op), left, right),
                );
                self.and(are_booleans, in_order)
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

    pub(super) fn in_set(&mut self, id: NodeId, set: &ConstantSet) -> Option<Lanes> {
        let needle = self.value(id)?;
        self.by_case(needle, &mut |emitter, case| match case {
            Case::Constant(_) => {
                emitter.folded(&[case], |cx, needle| set.contains(cx, needle[0]).map(Value::bool))
            }
            Case::Numbers(numbers) => emitter.in_numbers(id, numbers, set),
            Case::Text(slot) => {
                let texts: Vec<_> =
                    set.elements().iter().filter_map(|each| each.as_str()).collect();
                if let [only] = texts[..] {
                    let only = emitter.steps.add(Step::Constant(only.into()))?;
                    return emitter.computed(Operation::Equal, &[slot, only]);
                }
                emitter.computed(Operation::InTexts(TextSet::new(&texts)?), &[slot])
            }
        })
    }

    /// Whether the numbers `needle`, which the node `id` gives, are in `set`.
    fn in_numbers(&mut self, id: NodeId, needle: Lanes, set: &ConstantSet) -> Option<Lanes> {
        let is_number = |candidate: &&Value<'_>| candidate.is(Types::NUMBER | Types::DECIMAL);
        let candidates: Vec<_> = set.elements().iter().filter(is_number).copied().collect();
        let types =
            candidates.iter().fold(needle.types(), |types, candidate| types | candidate.tag());
        let equal_as_doubles = match set.equality() {
            Comparison::Tolerant => types == Types::INT,
            _ => types.within(Types::NUMBER),
        };
        if candidates.len() > MAX_COMPARED && equal_as_doubles {
            let element = Element::of_results(needle.types())?;
            let numbers: Vec<_> = candidates.iter().filter_map(|each| each.as_number()).collect();
            let (set, column) =
                (NumberSet::new(&numbers, element)?, self.number_column(id, needle, element)?);
            return self.computed(Operation::InNumbers(set), &[column]);
        }
        let mut found = Mask::Known(false);
        for candidate in Some(candidates).filter(|all| all.len() <= MAX_COMPARED_IF_NEED_BE)? {
            let candidate = self.constant(candidate)?;
            let same = self.compare_scalars(CompareOp::Eq, set.equality(), [candidate, needle])?;
            found = self.or(found, same.truth);
        }
        Some(self.boolean(found))
    }
}
