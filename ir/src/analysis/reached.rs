//! Which nodes no evaluation can avoid.

use exprism_runtime::deeper;

use crate::{Flow, Ir, Node, NodeId};

/// For each node, whether every evaluation reaches it or fails earlier, with nothing to catch its
/// failure.
pub fn always_reached(ir: &Ir) -> Vec<bool> {
    let mut walk = Walk { ir, reached: vec![false; ir.node_count()], may_have_returned: false };
    walk.visit(ir.root(), true);
    walk.reached
}

struct Walk<'a> {
    ir: &'a Ir,
    reached: Vec<bool>,
    may_have_returned: bool,
}

impl Walk<'_> {
    fn visit(&mut self, id: NodeId, unconditional: bool) {
        let node = &self.ir[id];
        let escapes = matches!(node, Node::Escape { .. });
        deeper(|| {
            node.for_each_operand(|operand, flow| {
                self.visit(operand, unconditional && (flow == Flow::Always || escapes));
            });
        });
        self.reached[id.index()] = unconditional && !self.may_have_returned;
        self.may_have_returned |= matches!(node, Node::Return { .. });
    }
}
