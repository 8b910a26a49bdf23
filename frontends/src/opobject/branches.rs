//! Logic and `switch`.

use exprism_ir::{LogicOp, LoopKind, NodeId, NonArray};
use exprism_runtime::builtins::paths;
use exprism_runtime::ops::{CompareOp, Comparison, Reach};
use exprism_runtime::{Span, Types, Value};

use super::{Lowerer, Operand, TRUTH, op_of};
use crate::combinators::{Combinators, Nodes};
use crate::json_syntax::{Json, Kind};

/// A `switch` with no more options than this compares them inline, one after another.
const INLINE_OPTIONS: usize = 16;

impl<'a> Lowerer<'a> {
    pub(super) fn not(&mut self, value: Operand<'a>, at: Span) -> NodeId {
        let value = self.operand(value, at);
        let is_falsy = |this: &mut Self, value| {
            let truth = this.ir.truthy(TRUTH, value);
            this.negated(truth, at)
        };
        self.by_type(value, Types::NULLISH, at, |this, _| this.null(at), is_falsy)
    }

    pub(super) fn logic(
        &mut self,
        op: LogicOp,
        negated: bool,
        values: Operand<'a>,
        at: Span,
    ) -> NodeId {
        let negate = |this: &mut Self, flag| if negated { this.negated(flag, at) } else { flag };
        if let Some(listed) = values.and_then(Json::as_array) {
            let tests: Nodes =
                self.each(listed).iter().map(|value| self.ir.truthy(TRUTH, *value)).collect();
            return match self.chain(op, TRUTH, &tests, at) {
                Some(flag) => negate(self, flag),
                None => self.ir.literal(Value::bool(false), at),
            };
        }
        // The negation goes inside the loop, since all four are false for no values.
        let is_all = (op == LogicOp::And) != negated;
        let kind = if is_all { LoopKind::All { on_empty: false } } else { LoopKind::Any };
        let source = self.operand(values, at);
        let pass = self.ir.begin_loop(source);
        let item = self.ir.read(pass.item, at);
        let truth = self.ir.truthy(TRUTH, item);
        let body = negate(self, truth);
        self.ir.end_loop(pass, kind, NonArray::Null, body, at)
    }

    pub(super) fn switch(&mut self, operands: [Operand<'a>; 3], at: Span) -> NodeId {
        let written = match operands[1].map(|json| (json.kind, op_of(json))) {
            Some((Kind::Object(entries), None)) if entries.len() <= INLINE_OPTIONS => Some(entries),
            _ => None,
        };
        let [key, options, fallback] = self.operands(operands, at);
        self.with_each([key, options], |this, [key, options]| {
            let fallback = this.fallback(key, options, fallback, at);
            let Some(entries) = written else { return this.choose(key, options, fallback, at) };
            entries.iter().rfold(fallback, |otherwise, entry| {
                let name = this.ir.literal(Value::string(entry.key), entry.key_span);
                let matches = this.compared(CompareOp::Eq, Comparison::Identical, [key, name], at);
                let option = this.data(&entry.value);
                this.ir.branch(matches, option, otherwise, at)
            })
        })
    }

    /// The member of `options` that `key` names, or `fallback`.
    fn choose(&mut self, key: NodeId, options: NodeId, fallback: NodeId, at: Span) -> NodeId {
        let applies = self.can_choose(key, options, at);
        let chosen = self.ir.call(paths::step(Reach::Sequences), &[options, key], at);
        // In JSON, only what is absent reads as undefined, so one lookup does.
        if self.ir.facts(options).holds_json {
            let nothing = self.ir.literal(Value::UNDEFINED, at);
            let chosen = self.guarded(applies, chosen, nothing, at);
            return self.ir.coalesce(chosen, Types::UNDEFINED, fallback, at);
        }
        let path = self.ir.array(&[key], at);
        let is_there = self.ir.call(&paths::HAS_PROPERTY, &[options, path], at);
        let is_found = self.ir.logic(LogicOp::And, TRUTH, [applies, is_there], at);
        self.ir.branch(is_found, chosen, fallback, at)
    }

    fn can_choose(&mut self, key: NodeId, options: NodeId, at: Span) -> NodeId {
        let is_text = self.has_type(key, Types::STRING, at);
        if self.ir.types(options).within(Types::CONTAINER) {
            return is_text;
        }
        let has_options = self.has_type(options, Types::CONTAINER, at);
        self.ir.logic(LogicOp::And, TRUTH, [is_text, has_options], at)
    }

    /// An undefined fallback stays so only if there was a choice to make.
    fn fallback(&mut self, key: NodeId, options: NodeId, fallback: NodeId, at: Span) -> NodeId {
        if !self.ir.types(fallback).overlaps(Types::UNDEFINED) {
            return fallback;
        }
        let applies = self.can_choose(key, options, at);
        let [nothing, null] =
            [Value::UNDEFINED, Value::NULL].map(|value| self.ir.literal(value, at));
        let absent = self.guarded(applies, nothing, null, at);
        self.ir.coalesce(fallback, Types::UNDEFINED, absent, at)
    }
}
