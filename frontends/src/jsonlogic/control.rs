//! Operators that may skip or repeat an argument: conditions, ranges, iterators and `try`.

use exprism_ir::{LogicOp, LoopKind, Node, NodeId, NonArray};
use exprism_runtime::builtins::errors;
use exprism_runtime::ops::{CompareOp, Comparison};
use exprism_runtime::{Diagnostic, ErrorKind, Types, Value};

use super::calls::Call;
use super::profile::Iteration;
use super::{Lowerer, TRUTH};
use crate::combinators::Combinators;
use crate::json_syntax::{Json, Kind};
use crate::scope::Scope;

impl<'a> Lowerer<'a> {
    pub(super) fn conditional(&mut self, call: Call<'a>) -> NodeId {
        let args = self.each(call.args);
        let (pairs, last) = args.as_chunks();
        let last = last.first().copied().unwrap_or_else(|| self.null(call.at));
        pairs.iter().rfold(last, |otherwise, &[test, then]| {
            let condition = self.ir.truthy(TRUTH, test);
            self.ir.branch(condition, then, otherwise, call.at)
        })
    }

    pub(super) fn first_not_null(&mut self, call: Call<'a>) -> NodeId {
        let operands = self.each(call.args).into_iter().rev();
        let chain =
            operands.reduce(|rest, first| self.ir.coalesce(first, Types::NULLISH, rest, call.at));
        chain.unwrap_or_else(|| self.null(call.at))
    }

    pub(super) fn between(&mut self, op: CompareOp, call: Call<'a>) -> NodeId {
        let at = call.at;
        let holds = move |this: &mut Self, pair| this.compared(op, Comparison::Loose, pair, at);
        if call.args.len() < 3 {
            return self.eager(call, holds);
        }
        let within = |this: &mut Self, [low, middle, high]: [NodeId; 3]| {
            this.with_each([middle], |this, [middle]| {
                let above = holds(this, [low, middle]);
                let below = match this.may_be_undefined(high) {
                    false => holds(this, [middle, high]),
                    true => this.by_type(
                        high,
                        Types::UNDEFINED,
                        at,
                        |this, _| this.ir.literal(Value::bool(true), at),
                        |this, high| holds(this, [middle, high]),
                    ),
                };
                this.ir.logic(LogicOp::And, TRUTH, [above, below], at)
            })
        };
        self.eager(call, |this, bounds| this.in_order(bounds, within))
    }

    pub(super) fn iterate(&mut self, iteration: Iteration, call: Call<'a>) -> NodeId {
        let at = call.at;
        let quantifies = matches!(iteration, Iteration::All | Iteration::Some | Iteration::None);
        let mut non_array = NonArray::Empty;
        if self.profile.iterators_refuse_null {
            let checked = ["array", "body"].into_iter().zip(call.args);
            let mut checked = checked.take(if quantifies { 1 } else { 2 });
            if let Some((part, null)) = checked.find(|(_, json)| matches!(json.kind, Kind::Null)) {
                let message = format!("the {part} of `{}` cannot be `null`", call.name);
                return self
                    .ir
                    .mistake(Diagnostic::new(ErrorKind::InvalidType, message), null.span);
            }
            if quantifies {
                non_array = NonArray::Fail(ErrorKind::InvalidType);
            }
        }
        let source = self.optional(call.args.first()).unwrap_or_else(|| self.null(at));
        let kind = match iteration {
            Iteration::Map => LoopKind::Map,
            Iteration::Filter => LoopKind::Filter,
            Iteration::All => LoopKind::All { on_empty: false },
            Iteration::Some | Iteration::None => LoopKind::Any,
            Iteration::Reduce => {
                let initial = self.optional(call.args.get(2)).unwrap_or_else(|| self.null(at));
                LoopKind::Reduce { initial, accumulator: self.ir.variable(Types::ANY) }
            }
        };
        let pass = self.ir.begin_loop(source);
        let [mut data, index] =
            [pass.item, pass.index].map(|var| Scope::Leaf(self.ir.read(var, at)));
        if let LoopKind::Reduce { accumulator, .. } = kind {
            let accumulator = Scope::Leaf(self.ir.read(accumulator, at));
            data =
                Scope::Members(self.arena.alloc([("accumulator", accumulator), ("current", data)]));
        }
        let position = Scope::Members(self.arena.alloc([("index", index)]));
        let mut body = match call.args.get(1) {
            Some(body) => self.nested([position, data], body),
            None => self.result(Value::UNDEFINED, at),
        };
        if quantifies || iteration == Iteration::Filter {
            body = self.ir.truthy(TRUTH, body);
        }
        let result = self.ir.end_loop(pass, kind, non_array, body, at);
        if iteration == Iteration::None { self.negated(result, at) } else { result }
    }

    pub(super) fn attempt(&mut self, call: Call<'a>) -> NodeId {
        let at = call.at;
        let first = self.expression(&call.args[0]);
        call.args[1..].iter().fold(first, |body, handler| {
            let error = self.ir.variable(Types::ANY);
            let caught = self.ir.read(error, at);
            let caught = self.ir.call(&errors::CAUGHT, &[caught], at);
            let handler = self.with_each([caught], |this, [caught]| {
                let no_position = Scope::Leaf(this.null(at));
                this.nested([no_position, Scope::Leaf(caught)], handler)
            });
            self.ir.push(Node::Try { body, error, handler }, at)
        })
    }

    pub(super) fn optional(&mut self, json: Option<&'a Json<'a>>) -> Option<NodeId> {
        json.map(|json| self.expression(json))
    }

    /// `body`, within two more levels of scope.
    fn nested(&mut self, levels: [Scope<'a>; 2], body: &'a Json<'a>) -> NodeId {
        self.levels.extend(levels);
        let body = self.expression(body);
        self.levels.truncate(self.levels.len() - levels.len());
        body
    }
}
