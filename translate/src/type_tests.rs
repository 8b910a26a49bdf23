//! Conditions that test nothing but types. Front ends add many, to deal with odd operands.

use exprism_ir::{Ir, LogicOp, Node, NodeId};
use exprism_runtime::Types;
use exprism_runtime::ops::{Binary, CompareOp, Unary};

use crate::kinds::Kinds;

/// If `condition` is a conjunction of [type tests](type_test), those.
pub(crate) fn type_tests(ir: &Ir, mut condition: NodeId) -> Option<Vec<(NodeId, Kinds)>> {
    let mut tests = Vec::new();
    while let Node::Logic { op: LogicOp::And, left, right, .. } = ir[condition] {
        tests.push(type_test(ir, left)?);
        condition = right;
    }
    tests.push(type_test(ir, condition)?);
    Some(tests)
}

/// Whether these branches are a value and an array of it, which is an operator meant for both.
pub(crate) fn wraps_scalar_in_array(ir: &Ir, then: NodeId, otherwise: NodeId) -> bool {
    matches!(&ir[otherwise], Node::Array(only) if only.len() == 1 && is_same_leaf(ir, only[0], then))
}

/// A pass copies a leaf for each of its uses.
fn is_same_leaf(ir: &Ir, one: NodeId, other: NodeId) -> bool {
    match (&ir[one], &ir[other]) {
        (Node::Var(one), Node::Var(other)) => one == other,
        (one, other) => matches!((one, other), (Node::Input, Node::Input)),
    }
}

/// The leaf that `condition` tests and the kinds for which it holds, if it tests only a type or
/// for NaN.
pub(crate) fn type_test(ir: &Ir, condition: NodeId) -> Option<(NodeId, Kinds)> {
    match ir[condition] {
        Node::Unary { op: Unary::Is(types), operand }
            if matches!(ir[operand], Node::Var(_) | Node::Input) =>
        {
            let splits_numbers = types.overlaps(Types::NUMBER) && !Types::NUMBER.within(types);
            (!splits_numbers).then(|| (operand, Kinds::of_types(types)))
        }
        Node::Binary { op: Binary::Compare(CompareOp::Eq, _), left, right }
            if is_same_leaf(ir, left, right)
                && matches!(ir[left], Node::Var(_))
                && ir.types(left).within(Types::NUMBER) =>
        {
            Some((left, Kinds::all() - Kinds::NON_FINITE))
        }
        _ => None,
    }
}
