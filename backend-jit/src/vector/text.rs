//! Strings to and from other types, and joins.

use exprism_ir::NodeId;
use exprism_runtime::columns::{Element, Operation, Spelling, Unit};
use exprism_runtime::ops::{Lookup, NumberRule, Reach};
use exprism_runtime::{Name, Types, Value};

use super::Emitter;
use super::cases::{Case, Strings};
use super::lanes::Lanes;
use super::masks::Mask;
use crate::kernel::steps::{ColumnSlot, Step};

/// A join of joins becomes one, up to this many parts.
const MAX_PARTS: usize = 32;

impl Emitter<'_> {
    /// The rows that are strings with something in them.
    pub(super) fn is_filled_string(&mut self, lanes: Lanes) -> Option<Mask> {
        let Some(strings) = lanes.strings else { return Some(Mask::Known(false)) };
        let empty = self.steps.add(Step::Constant("".into()))?;
        let is_empty =
            self.on_each_column(strings, &mut |emitter, slot| match emitter.steps.get(slot) {
                Step::Constant(_) => emitter.constant(Value::bool(slot == empty)),
                _ => emitter.computed(Operation::Equal, &[slot, empty]),
            })?;
        let is_string = self.is(lanes, Types::STRING);
        Some(self.and_not(is_string, is_empty.truth))
    }

    /// The text of the node `id`, whose value is `lanes`.
    pub(super) fn spelled(
        &mut self,
        id: NodeId,
        lanes: Lanes,
        spelling: Spelling,
    ) -> Option<Lanes> {
        self.by_case(lanes, &mut |emitter, case| match case {
            Case::Text(_) => emitter.lanes_of_case(&case),
            Case::Constant(_) => {
                emitter.folded(&[case], |cx, values| spelling.apply(cx, values[0]))
            }
            Case::Numbers(numbers) => {
                // Only one spelling tells an integer from a whole float.
                let are_ints = match spelling {
                    Spelling::Typed => emitter.is(numbers, Types::INT),
                    _ => Mask::Known(numbers.types() == Types::INT),
                };
                emitter.branch(are_ints, &mut |emitter, are_ints| {
                    let element = if are_ints { Element::Int } else { Element::Float };
                    let column = emitter.number_column(id, numbers, element)?;
                    emitter.computed(Operation::Spell(spelling, element), &[column])
                })
            }
        })
    }

    /// The texts of `parts`, each a node and its value, with `separator` between them.
    pub(super) fn joined(
        &mut self,
        parts: &[(NodeId, Lanes)],
        separator: &str,
        spelling: Spelling,
    ) -> Option<Lanes> {
        if let [(id, lanes)] = *parts {
            return self.spelled(id, lanes, spelling);
        }
        let separator =
            (!separator.is_empty()).then(|| self.steps.add(Step::Constant(separator.into())));
        let mut columns: Vec<ColumnSlot> = Vec::new();
        for (id, lanes) in parts {
            if let Some(separator) = separator.filter(|_| !columns.is_empty()) {
                columns.push(separator?);
            }
            let column = self.text_column(*id, *lanes, spelling)?;
            match self.steps.get(column) {
                Step::Operation(Operation::Join, inner)
                    if columns.len() + inner.len() <= MAX_PARTS =>
                {
                    columns.extend(inner);
                }
                _ => columns.push(column),
            }
        }
        self.computed(Operation::Join, &columns)
    }

    /// The doubles that `rule` makes of `strings`.
    pub(super) fn parsed(&mut self, strings: Lanes, rule: NumberRule) -> Option<Lanes> {
        self.by_case(strings, &mut |emitter, case| match case {
            Case::Text(_) if matches!(rule, NumberRule::Exact(_)) => None,
            Case::Text(slot) => {
                let numbers = emitter.computed(Operation::Parse(rule), &[slot])?;
                if rule.can_fail(Types::STRING) {
                    let is_number = emitter.is_ordered(numbers.payload);
                    emitter.require(is_number);
                }
                Some(numbers)
            }
            _ => emitter.folded(&[case], |cx, text| rule.apply(cx, text[0]).map(Value::float)),
        })
    }

    /// A field of a scalar: the `length` of a string, or else nothing.
    pub(super) fn field(&mut self, base: Lanes, name: &Name, lookup: Lookup) -> Option<Lanes> {
        let reads_text =
            lookup.reach == Reach::Sequences && lookup.reach.goes_past_objects(name.as_str());
        self.by_case(base, &mut |emitter, case| match case {
            Case::Text(slot) if reads_text => (name.as_str() == "length")
                .then(|| emitter.computed(Operation::Length(Unit::Utf16), &[slot]))?,
            _ => emitter.folded(&[case], |cx, values| lookup.apply(cx, values[0], name)),
        })
    }

    /// Lanes whose every row is one of `strings`.
    pub(super) fn strings(&mut self, strings: Strings) -> Lanes {
        Lanes { strings: Some(strings), ..Lanes::number(Types::STRING, self.doubles(0.0)) }
    }
}
