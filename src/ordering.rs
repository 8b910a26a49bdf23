//! Which inputs a program may put in order as text.

use std::collections::HashSet;

use exprism_ir::analysis::Reading;
use exprism_ir::{Ir, Node, NodeId};
use exprism_runtime::builtins::sorting::{
    GREATEST, GREATEST_BY, LEAST, LEAST_BY, SORT_ALIKE, SORT_MIXED,
};
use exprism_runtime::ops::{Binary, CompareOp, Comparison};
use exprism_runtime::{ShapeId, Types};

/// The places of the record whose text may be sorted, or compared by `<` and the like with a
/// timestamp in UTC.
pub(crate) fn ordered_places(ir: &Ir, reading: &Reading) -> HashSet<ShapeId> {
    let may_be_timestamp = |operand: NodeId| match &ir[operand] {
        Node::Const(value) => value.get().as_str().is_some_and(|text| text.ends_with('Z')),
        _ => ir.types(operand).overlaps(Types::STRING),
    };
    let mut ordered = Vec::new();
    for (_, node) in ir.nodes() {
        match node {
            Node::Binary { op: Binary::Compare(op, rule), left, right }
                if !matches!(op, CompareOp::Eq | CompareOp::Ne)
                    && !matches!(rule, Comparison::NumbersOrNull | Comparison::FiniteOrNull)
                    && may_be_timestamp(*left)
                    && may_be_timestamp(*right) =>
            {
                ordered.extend([*left, *right]);
            }
            Node::Call { builtin, args }
                if [&GREATEST, &LEAST, &GREATEST_BY, &LEAST_BY, &SORT_ALIKE, &SORT_MIXED]
                    .contains(builtin) =>
            {
                // Any arguments after the array are the keys that it is ordered by.
                ordered.extend(args.iter().skip(usize::from(args.len() > 1)));
            }
            _ => {}
        }
    }
    let (mut places, mut seen) = (HashSet::new(), HashSet::new());
    while let Some(node) = ordered.pop() {
        match (reading.named_place(node), &ir[node]) {
            (Some(place), _) => drop(places.insert(place)),
            // What these give is no longer the text of their operands.
            (None, Node::Call { .. } | Node::Host { .. } | Node::Binary { .. }) => {}
            (None, other) if seen.insert(node) => {
                other.for_each_operand(|operand, _| ordered.push(operand));
            }
            (None, _) => {}
        }
    }
    places
}
