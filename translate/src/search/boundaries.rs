//! The changes to a record that bring a comparison to its boundary.

use exprism_ir::{Node, NodeId, trace};
use exprism_runtime::ops::Binary;
use exprism_runtime::{Types, Value};
use serde_json::Value as Json;

use super::Explorer;
use super::records::{Change, Elements, changed, get, number, to_json, to_value};
use crate::field::FieldPath;

/// Two values that a program compared, or gave to one function.
#[derive(Clone)]
pub(super) struct Comparison {
    program: usize,
    operands: [NodeId; 2],
    values: [Json; 2],
}

impl Explorer<'_> {
    /// The changes of `record` that may bring `comparison` to its boundary, or just past it.
    pub(super) fn boundary_changes(
        &mut self,
        record: &Json,
        comparison: &Comparison,
    ) -> Vec<Change> {
        let (ir, mut changes) = (self.programs[comparison.program], Vec::new());
        for side in [0, 1] {
            let (own, other) = (&comparison.values[side], &comparison.values[1 - side]);
            for field in self.fields.inputs_of(comparison.program, ir, comparison.operands[side]) {
                let is_direct = get(record, &field) == Some(own);
                let mut values = values_near(own, other);
                if !is_direct && let Some(root) = self.linear_root(record, &field, comparison) {
                    values = [root, root.floor() - 1.0, root.floor(), root.floor() + 1.0]
                        .map(number)
                        .into();
                    values.push(other.clone());
                }
                let is_like_field = |value: &Json| {
                    get(record, &field).is_none_or(|now| {
                        is_direct && other.is_null()
                            || now.is_boolean()
                            || std::mem::discriminant(now) == std::mem::discriminant(value)
                    })
                };
                values.retain(is_like_field);
                changes.extend(
                    values
                        .into_iter()
                        .map(|value| Change { field: field.clone(), value: Some(value) }),
                );
            }
        }
        changes
    }

    /// The value of `field` at which the two sides of `comparison` are equal, if they are linear in it.
    fn linear_root(
        &mut self,
        record: &Json,
        field: &FieldPath,
        comparison: &Comparison,
    ) -> Option<f64> {
        let gap = comparison.values[0].as_f64()? - comparison.values[1].as_f64()?;
        let now = get(record, field)?;
        let next = if now.is_f64() {
            Json::from(now.as_f64()? + 1.0)
        } else {
            number(now.as_f64()? + 1.0)
        };
        let moved =
            changed(record, &[Change { field: field.clone(), value: Some(next) }], Elements::All);
        let (ir, mut sides) = (self.programs[comparison.program], [None; 2]);
        self.cx.reset();
        self.cx.begin_record();
        let args = [to_value(&self.cx, &moved).ok()?, Value::UNDEFINED];
        self.cx.begin_evaluation();
        // The comparison may be reached even if the program goes on to fail.
        let _ = trace(ir, &self.cx, &args, &mut |node, value| {
            self.work += 1;
            for side in (0..2).filter(|side| comparison.operands[*side] == node) {
                sides[side] = value.as_number();
            }
        });
        let slope = sides[0]? - sides[1]? - gap;
        let root = now.as_f64()? - gap / slope;
        // Rounding errors in the slope would keep a whole root from being found whole.
        Some(if (root - root.round()).abs() < 1e-6 { root.round() } else { root })
            .filter(|root| root.is_finite())
    }
}

impl Comparison {
    pub fn of(program: usize, node: &Node, values: &[Option<Value<'_>>]) -> Option<Self> {
        let operands = match *node {
            Node::Binary { op: Binary::Compare(..), left, right } => [left, right],
            Node::Call { ref args, .. } => *args.first_chunk()?,
            _ => return None,
        };
        let as_json = |operand: NodeId| {
            let value = values[operand.index()]?;
            if value.is(Types::FLOAT) { value.as_number().map(number) } else { to_json(value) }
        };
        Some(Self { program, operands, values: [as_json(operands[0])?, as_json(operands[1])?] })
    }
}

/// What to put in place of `own`, so that it equals `other`, is in it, holds it, or just misses it.
fn values_near(own: &Json, other: &Json) -> Vec<Json> {
    const MAX_ELEMENTS: usize = 256;
    match other {
        Json::Array(elements) if !own.is_array() => {
            elements.iter().take(MAX_ELEMENTS).cloned().collect()
        }
        _ if own.is_array() && !other.is_array() => vec![Json::Array(vec![other.clone()])],
        Json::Object(members) if own.is_string() => {
            members.keys().take(MAX_ELEMENTS).map(|key| key.as_str().into()).collect()
        }
        Json::Number(bound) => {
            let bound = bound.as_f64().unwrap_or_default();
            let near = [bound - 1.0, bound + 1.0, bound + 0.5].map(number);
            [other.clone(), bound.into()].into_iter().chain(near).collect()
        }
        Json::String(text) => {
            [text.clone(), format!("{text}z"), format!("a{text}")].map(Json::String).into()
        }
        Json::Bool(truth) => vec![(*truth).into(), (!truth).into()],
        _ => vec![other.clone()],
    }
}
