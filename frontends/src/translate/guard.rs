//! The tests that a front end adds within one operator, to deal with odd operands.

use exprism_ir::{Ir, LogicOp, Node, NodeId};
use exprism_runtime::Types;
use exprism_runtime::ops::{Binary, CompareOp, Unary};

use super::kinds::Kinds;

/// The condition of an `If` that the program's author did not write.
pub(super) struct Guard {
    /// It holds if each of these leaves has one of its kinds.
    pub tests: Vec<(NodeId, Kinds)>,
    /// Whether it holds for the operands that the operator is meant for, if that is clear.
    pub expected: Option<bool>,
}

impl Guard {
    /// The guard of the `If` node `id`. Only a guard has the same place in the source as its `If`.
    pub fn of(ir: &Ir, id: NodeId) -> Option<Self> {
        let Node::If { mut condition, then, otherwise } = ir[id] else { return None };
        if ir.span(condition) != ir.span(id) {
            return None;
        }
        let mut tests = Vec::new();
        while let Node::Logic { op: LogicOp::And, left, right, .. } = ir[condition] {
            tests.push(test_of(ir, left)?);
            condition = right;
        }
        tests.push(test_of(ir, condition)?);
        let expected = match ir[condition] {
            Node::Unary { op: Unary::Is(types), .. } if types.within(Types::NULLISH) => None,
            _ if lists_a_scalar(ir, then, otherwise) => None,
            // A map's key hides the property of the same name, which is what is meant.
            Node::Unary { op: Unary::Is(Types::OBJECT), .. } => {
                Some(!matches!(ir[then], Node::Field { .. }))
            }
            _ => Some(true),
        };
        Some(Self { tests, expected })
    }
}

/// Whether these branches are a value and an array of it, which is an operator meant for both.
pub(super) fn lists_a_scalar(ir: &Ir, then: NodeId, otherwise: NodeId) -> bool {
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
pub(super) fn test_of(ir: &Ir, condition: NodeId) -> Option<(NodeId, Kinds)> {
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
