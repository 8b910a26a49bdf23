//! Shapes of IR that several languages lower to. They are a trait so that a closure gets the whole
//! front end back, and can go on lowering.

use exprism_ir::{Binding, Branch, Builder, LogicOp, Node, NodeId};
use exprism_runtime::builtins::objects;
use exprism_runtime::ops::{
    ArithOp, Arithmetic, Binary, CompareOp, Comparison, DoubleRule, MathOp, Truthiness, Unary,
};
use exprism_runtime::{Name, Span, Types, Value};
use smallvec::SmallVec;

pub(crate) type Nodes = SmallVec<[NodeId; 4]>;

impl Combinators for Builder {
    fn builder(&mut self) -> &mut Builder {
        self
    }
}

pub(crate) trait Combinators {
    fn builder(&mut self) -> &mut Builder;

    fn null(&mut self, at: Span) -> NodeId {
        self.builder().literal(Value::NULL, at)
    }

    /// Whether `value` has one of `types`.
    fn has_type(&mut self, value: NodeId, types: Types, at: Span) -> NodeId {
        self.builder().unary(Unary::Is(types), value, at)
    }

    /// Whether `value` is anything but undefined.
    fn is_present(&mut self, value: NodeId, at: Span) -> NodeId {
        let is_absent = self.has_type(value, Types::UNDEFINED, at);
        self.negated(is_absent, at)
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

    /// `a < b and b < c and …` of two `operands` or more, each computed once and only if needed.
    fn compared_in_turn(
        &mut self,
        op: CompareOp,
        rule: Comparison,
        truth: Truthiness,
        operands: &[NodeId],
        at: Span,
    ) -> NodeId {
        let [first, ref middle @ .., last] = *operands else {
            unreachable!("a comparison has two operands or more")
        };
        if middle.is_empty() {
            return self.compared(op, rule, [first, last], at);
        }
        self.in_order([first], |this, [mut left]| {
            let ir = this.builder();
            let mut links = SmallVec::<[_; 2]>::new();
            for operand in middle {
                let right = ir.bind(*operand, None);
                links.push((right, ir.compared(op, rule, [left, right.leaf], at)));
                left = right.leaf;
            }
            let end = ir.compared(op, rule, [left, last], at);
            links.into_iter().rfold(end, |rest, (right, holds)| {
                let both = ir.logic(LogicOp::And, truth, [holds, rest], at);
                ir.unbind(right, both)
            })
        })
    }

    /// `value` if it is an array, else an array of it alone.
    fn listed(&mut self, value: NodeId, at: Span) -> NodeId {
        let alone = |this: &mut Self, only| this.builder().array(&[only], at);
        self.by_type(value, Types::ARRAY, at, |_, list| list, alone)
    }

    /// The object of keys and values that come in turn. The last value of a key wins.
    fn object_of_alternating(&mut self, parts: &[NodeId], at: Span) -> NodeId {
        let ir = self.builder();
        let (pairs, _) = parts.as_chunks();
        let name = |[key, _]: &[NodeId; 2]| ir.constant(*key)?.as_str();
        let mut names: SmallVec<[&str; 8]> = pairs.iter().map_while(name).collect();
        let members =
            names.iter().zip(pairs).map(|(name, [_, value])| (Name::new(name), *value)).collect();
        names.sort_unstable();
        names.dedup();
        let all_distinct_constants = names.len() == pairs.len();
        drop(names);
        if all_distinct_constants {
            ir.push(Node::Object(members), at)
        } else {
            ir.call(&objects::FROM_ALTERNATING, parts, at)
        }
    }

    /// The first of two nodes if `leaf` has one of `types`, else the second. Unlike
    /// [`Self::by_type`] it keeps both, and so the mistakes in both.
    fn branch_on_type(
        &mut self,
        leaf: NodeId,
        types: Types,
        arms: [NodeId; 2],
        at: Span,
    ) -> NodeId {
        let test = self.has_type(leaf, types, at);
        self.builder().branch(test, arms[0], arms[1], at)
    }

    /// `then` if `check` holds, as it does for the operands that the operator is meant for.
    fn guarded(&mut self, check: NodeId, then: NodeId, otherwise: NodeId, at: Span) -> NodeId {
        let node = self.builder().branch(check, then, otherwise, at);
        self.builder().expect_branch(node, Branch::First)
    }

    /// As [`Self::branch_on_type`], for an operator that is meant for a `leaf` of `types`.
    fn guarded_by_type(
        &mut self,
        leaf: NodeId,
        types: Types,
        arms: [NodeId; 2],
        at: Span,
    ) -> NodeId {
        let check = self.has_type(leaf, types, at);
        self.guarded(check, arms[0], arms[1], at)
    }

    /// `value`, with `null` in place of undefined.
    fn or_null(&mut self, value: NodeId, at: Span) -> NodeId {
        let ir = self.builder();
        if !ir.types(value).overlaps(Types::UNDEFINED) {
            return value;
        }
        let null = ir.null(at);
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
        self.switch_on_type(value, types, None, at, matching, other)
    }

    /// As [`Self::by_type`], for an operator that is meant for a `value` of `types`.
    fn expecting_type(
        &mut self,
        value: NodeId,
        types: Types,
        at: Span,
        matching: impl FnOnce(&mut Self, NodeId) -> NodeId,
        other: impl FnOnce(&mut Self, NodeId) -> NodeId,
    ) -> NodeId {
        self.switch_on_type(value, types, Some(Branch::First), at, matching, other)
    }

    fn switch_on_type(
        &mut self,
        value: NodeId,
        types: Types,
        expected: Option<Branch>,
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
            let node = this.builder().branch(test, then, otherwise, at);
            expected.map_or(node, |branch| this.builder().expect_branch(node, branch))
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
        self.unbind_all(&bindings, body)
    }

    /// As [`Self::with_each`], for any number of `values`.
    fn with_all(
        &mut self,
        values: &[NodeId],
        body: impl FnOnce(&mut Self, &[NodeId]) -> NodeId,
    ) -> NodeId {
        let bindings: SmallVec<[_; 4]> =
            values.iter().map(|value| self.builder().bind(*value, None)).collect();
        let body = body(self, &bindings.iter().map(|binding| binding.leaf).collect::<Nodes>());
        self.unbind_all(&bindings, body)
    }

    /// `body`, run after each of `bindings` in order.
    fn unbind_all(&mut self, bindings: &[Binding], body: NodeId) -> NodeId {
        bindings.iter().rfold(body, |body, binding| self.builder().unbind(*binding, body))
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
