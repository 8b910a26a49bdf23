//! Mistakes that a program's types show without data.

use exprism_ir::{Ir, Node, NodeId, passes};
use exprism_runtime::ops::{Arithmetic, Binary, NumberRule};
use exprism_runtime::{Diagnostic, ErrorKind, Fault, Limits, Types};

use crate::inputs::type_name;

/// A warning for each arithmetic operation that fails whenever it is reached.
pub(crate) fn arithmetic(lowered: &Ir, limits: &Limits) -> Vec<Fault> {
    // Folding drops the branches that a front end adds for other types.
    let ir = passes::fold(lowered, limits);
    let warning = |(id, node): (NodeId, &Node)| {
        let Node::Binary { op: Binary::Arith(_, arithmetic), left, right } = *node else {
            return None;
        };
        let operands = [left, right].map(|operand| ir.types(operand));
        let fails = match arithmetic {
            Arithmetic::Typed => ir.types(id) == Types::NONE,
            Arithmetic::Double(rule) => {
                matches!(rule.operands, NumberRule::Exact(_))
                    && operands.iter().any(|types| !types.overlaps(Types::NUMBER))
            }
        };
        (fails && !operands.contains(&Types::NONE)).then(|| {
            let [left, right] = operands.map(type_name);
            let message = format!("this always fails: its operands are `{left}` and `{right}`");
            Diagnostic::new(ErrorKind::InvalidType, message).at(ir.span(id))
        })
    };
    ir.nodes().filter_map(warning).collect()
}
