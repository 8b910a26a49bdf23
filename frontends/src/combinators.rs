//! Small compositions of nodes. They are a trait so that a closure gets the whole front end back,
//! and can go on lowering.

use exprism_ir::{Builder, LogicOp, NodeId};
use exprism_runtime::ops::{
    ArithOp, Arithmetic, Binary, CompareOp, Comparison, DoubleRule, MathOp, Truthiness, Unary,
};
use exprism_runtime::{Span, Types, Value};

pub(crate) trait Combinators {
    fn builder(&mut self) -> &mut Builder;

    /// Whether `value` has one of `types`.
    fn has_type(&mut self, value: NodeId, types: Types, at: Span) -> NodeId {
        self.builder().unary(Unary::Is(types), value, at)
    }

    /// The negation of a boolean.
    fn negated(&mut self, flag: NodeId, at: Span) -> NodeId {
        self.builder().unary(Unary::Not, flag, at)
    }

    fn compared(&mut self, op: CompareOp, rule: Comparison, pair: [NodeId; 2], at: Span) -> NodeId {
        self.builder().binary(Binary::Compare(op, rule), pair[0], pair[1], at)
    }

    fn on_doubles(&mut self, op: ArithOp, rule: DoubleRule, pair: [NodeId; 2], at: Span) -> NodeId {
        self.builder().binary(Binary::Arith(op, Arithmetic::Double(rule)), pair[0], pair[1], at)
    }

    fn on_double(&mut self, op: MathOp, rule: DoubleRule, operand: NodeId, at: Span) -> NodeId {
        self.builder().unary(Unary::Math(op, Arithmetic::Double(rule)), operand, at)
    }

    /// `operands` joined by `op`, or `None` if there are none. The chain nests to the right, so
    /// that each operand is tested once and can reuse what those before it computed.
    fn chain(
        &mut self,
        op: LogicOp,
        truth: Truthiness,
        operands: &[NodeId],
        at: Span,
    ) -> Option<NodeId> {
        let ir = self.builder();
        operands.iter().copied().rev().reduce(|rest, first| ir.logic(op, truth, [first, rest], at))
    }

    /// `value`, with `null` in place of undefined.
    fn or_null(&mut self, value: NodeId, at: Span) -> NodeId {
        let ir = self.builder();
        if !ir.types(value).overlaps(Types::UNDEFINED) {
            return value;
        }
        let null = ir.literal(Value::NULL, at);
        ir.coalesce(value, Types::UNDEFINED, null, at)
    }

    /// What `matching` or `other` builds from `value`, by whether it has one of `types`. There is
    /// no test if its types settle that.
    fn by_type(
        &mut self,
        value: NodeId,
        types: Types,
        at: Span,
        matching: impl FnOnce(&mut Self, NodeId) -> NodeId,
        other: impl FnOnce(&mut Self, NodeId) -> NodeId,
    ) -> NodeId {
        let known = self.builder().types(value);
        self.with_each([value], |this, [value]| {
            if !known.overlaps(types) {
                return other(this, value);
            }
            if known.within(types) {
                return matching(this, value);
            }
            let test = this.has_type(value, types, at);
            let (then, otherwise) = (matching(this, value), other(this, value));
            this.builder().branch(test, then, otherwise, at)
        })
    }

    /// What `body` builds from leaves that give `values`, which are computed once, first and in
    /// order.
    fn with_each<const N: usize>(
        &mut self,
        values: [NodeId; N],
        body: impl FnOnce(&mut Self, [NodeId; N]) -> NodeId,
    ) -> NodeId {
        let bindings = values.map(|value| self.builder().bind(value, None));
        let body = body(self, bindings.map(|binding| binding.leaf));
        bindings.into_iter().rfold(body, |body, binding| self.builder().unbind(binding, body))
    }

    /// What `body` builds from `values`, each of which it may use once, in any order, or drop.
    /// Those that can fail or have effects still run first and in order.
    fn in_order<const N: usize>(
        &mut self,
        values: [NodeId; N],
        body: impl FnOnce(&mut Self, [NodeId; N]) -> NodeId,
    ) -> NodeId {
        if values.iter().all(|value| self.builder().facts(*value).is_droppable()) {
            body(self, values)
        } else {
            self.with_each(values, body)
        }
    }
}
