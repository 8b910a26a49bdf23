//! Declared input types. Each read of a declared input is checked, and inference takes it from
//! there, so a record that breaks a declaration is an error and never a wrong answer.

use exprism_runtime::builtins::Reads;
use exprism_runtime::ops::Unary;
use exprism_runtime::{InputType, ShapeId, Types};
use foldhash::HashMap;

use super::rewrite::{Pass, Rewriter};
use crate::analysis::Reading;
use crate::{Ir, Node, NodeId};

/// `ir` with a check on each read of the places in `declared`, which are those of `reading`.
pub fn declare(ir: &Ir, reading: &Reading, declared: &HashMap<ShapeId, InputType>) -> Ir {
    let mut declarer = Declarer { rewriter: Rewriter::new(ir), reading, declared };
    let root = declarer.rewrite(ir.root());
    declarer.rewriter.new.finish(root)
}

struct Declarer<'a> {
    rewriter: Rewriter<'a>,
    reading: &'a Reading,
    declared: &'a HashMap<ShapeId, InputType>,
}

impl<'a> Pass<'a> for Declarer<'a> {
    fn rewriter(&mut self) -> &mut Rewriter<'a> {
        &mut self.rewriter
    }

    fn rewrite(&mut self, id: NodeId) -> NodeId {
        let (read, old) = (self.copy(id), self.rewriter.old);
        let declared = self.reading.named_place(id).and_then(|place| self.declared.get(&place));
        match (declared, &old[id]) {
            (Some(declared), node)
                if is_read(node)
                    && !self.rewriter.new.types(read).within(Types::of_input(*declared)) =>
            {
                self.rewriter.new.unary(Unary::Declared(*declared), read, old.span(id))
            }
            _ => read,
        }
    }
}

/// Whether `node` takes a value from its place, rather than passing one on.
fn is_read(node: &Node) -> bool {
    match node {
        Node::Call { builtin, .. } => builtin.reads == Reads::Element,
        _ => matches!(node, Node::Input | Node::Field { .. } | Node::Var(_)),
    }
}
