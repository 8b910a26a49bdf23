//! The two operators that replace the context.

use exprism_ir::{LoopKind, NodeId, NonArray};
use exprism_runtime::builtins::{arrays, objects};
use exprism_runtime::{Span, Types, Value};

use super::{Lowerer, Operand};
use crate::combinators::Combinators;
use crate::scope::Scope;

impl<'a> Lowerer<'a> {
    pub(super) fn map(&mut self, items: Operand<'a>, to: Operand<'a>, at: Span) -> NodeId {
        let source = match items.and_then(|json| Some((json, json.as_array()?))) {
            Some((json, elements)) => self.unevaluated(json, elements.iter()),
            None => self.nested(&[], items, at),
        };
        let pass = self.ir.begin_loop(source);
        let [item, index] = [pass.item, pass.index].map(|var| self.ir.read(var, at));
        let body = self.nested(&[("item", item), ("index", index)], to, at);
        self.ir.end_loop(pass, LoopKind::Map, NonArray::Null, body, at)
    }

    pub(super) fn transform(&mut self, object: Operand<'a>, to: Operand<'a>, at: Span) -> NodeId {
        let object = self.nested(&[], object, at);
        let of_object = |this: &mut Self, object| {
            let pairs = this.ir.call(&objects::PAIRS, &[object], at);
            let pass = this.ir.begin_loop(pairs);
            let pair = this.ir.read(pass.item, at);
            let parts = [0, 1].map(|position| {
                let position = this.ir.literal(Value::int(position), at);
                this.ir.call(&arrays::ELEMENT, &[pair, position], at)
            });
            let body = this.with_each(parts, |this, [key, value]| {
                let result = this.nested(&[("key", key), ("value", value)], to, at);
                this.ir.array(&[key, result], at)
            });
            let pairs = this.ir.end_loop(pass, LoopKind::Map, NonArray::Empty, body, at);
            this.ir.call(&objects::FROM_PAIRS, &[pairs], at)
        };
        self.expecting_type(object, Types::OBJECT, at, of_object, |this, _| this.null(at))
    }

    /// `operand`, in a context that holds the present one and these leaves.
    fn nested(
        &mut self,
        leaves: &[(&'static str, NodeId)],
        operand: Operand<'a>,
        at: Span,
    ) -> NodeId {
        let outer = self.context;
        let members =
            self.arena.alloc_slice_fill_with(1 + leaves.len(), |position| match position {
                0 => ("context", outer),
                _ => (leaves[position - 1].0, Scope::Leaf(leaves[position - 1].1)),
            });
        self.context = Scope::Members(members);
        let value = self.operand(operand, at);
        self.context = outer;
        value
    }
}
