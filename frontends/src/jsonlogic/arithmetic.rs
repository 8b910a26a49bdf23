//! Sums, products and their like, over listed or spread arguments.
//!
//! `safe-nan` applies to an operator's operands and to its result, never to what lies between. An
//! operator of one step takes the [whole](Lowerer::whole) rule; one of several converts each
//! [operand](Lowerer::operand) first and takes the [closing](Lowerer::closing) rule last.

use exprism_ir::{LoopKind, NodeId, NonArray};
use exprism_runtime::builtins::{arrays, paths};
use exprism_runtime::ops::{
    ArithOp, CompareOp, Comparison, DoubleRule, MathOp, NonFinite, NumberRule, Reach, Unary,
};
use exprism_runtime::{Diagnostic, ErrorKind, Span, Types, Value};

use super::Lowerer;
use super::calls::Call;
use super::profile::{Alone, Fold, LENIENT, SCRIPT_NUMBERS};
use crate::combinators::Combinators;
use crate::scope::lookup;

impl<'a> Lowerer<'a> {
    fn is_safe(&self, rule: DoubleRule) -> bool {
        self.ir.options.safe_nan && rule == LENIENT
    }

    pub(super) fn whole(&self, rule: DoubleRule) -> DoubleRule {
        let operands = if self.is_safe(rule) { NumberRule::LenientNoNan } else { rule.operands };
        DoubleRule { operands, ..self.closing(rule) }
    }

    pub(super) fn closing(&self, rule: DoubleRule) -> DoubleRule {
        if self.is_safe(rule) { DoubleRule { non_finite: NonFinite::Zero, ..rule } } else { rule }
    }

    pub(super) fn operand(&mut self, rule: DoubleRule, value: NodeId) -> NodeId {
        if !self.is_safe(rule) || self.constant_number(value).is_some() {
            return value;
        }
        let at = self.ir.span(value);
        self.ir.unary(Unary::ToNumber(NumberRule::LenientNoNan), value, at)
    }

    /// The value of `node`, if it is a constant number other than NaN.
    pub(super) fn constant_number(&self, node: NodeId) -> Option<f64> {
        self.ir.constant(node)?.as_number().filter(|number| !number.is_nan())
    }

    pub(super) fn fold(&mut self, fold: Fold, call: Call<'a>) -> NodeId {
        let (Fold { op, rule, .. }, at) = (fold, call.at);
        match self.each(call.args)[..] {
            [list] if call.spread => self.expecting_type(
                list,
                Types::ARRAY,
                at,
                |this, list| this.fold_list(fold, list, call),
                |this, only| this.alone(fold, only, call),
            ),
            [] => self.ir.literal(fold.empty.unwrap_or(Value::NULL), at),
            [only] => self.alone(fold, only, call),
            [left, right] => self.on_doubles(op, self.whole(rule), [left, right], at),
            [first, second, ref middle @ .., last] => {
                let pair = [first, second].map(|value| self.operand(rule, value));
                let mut result = self.on_doubles(op, rule, pair, at);
                for next in middle {
                    let next = self.operand(rule, *next);
                    result = self.fold_step(op, rule, [result, next], at);
                }
                let last = self.operand(rule, last);
                self.fold_step(op, self.closing(rule), [result, last], at)
            }
        }
    }

    /// The `null` of a zero divisor is the result of the whole fold, not the next dividend.
    fn fold_step(&mut self, op: ArithOp, rule: DoubleRule, pair: [NodeId; 2], at: Span) -> NodeId {
        if !self.ir.types(pair[0]).overlaps(Types::NULL) {
            return self.on_doubles(op, rule, pair, at);
        }
        self.in_order(pair, |this, [so_far, next]| {
            let go_on = |this: &mut Self, so_far| this.on_doubles(op, rule, [so_far, next], at);
            this.by_type(so_far, Types::NULL, at, |this, _| this.null(at), go_on)
        })
    }

    fn alone(&mut self, fold: Fold, only: NodeId, call: Call<'a>) -> NodeId {
        let (rule, at) = (self.whole(fold.rule), call.at);
        match fold.alone {
            Alone::Number => self.on_double(MathOp::Plus, rule, only, at),
            Alone::Negated => self.on_double(MathOp::Neg, rule, only, at),
            Alone::Inverted => {
                let one = self.ir.float(1.0, at);
                self.on_doubles(fold.op, rule, [one, only], at)
            }
            Alone::Untouched => only,
            Alone::Refused => {
                let message = format!("`{}` takes at least 2 arguments, not 1", call.name);
                self.ir.fail(Diagnostic::new(ErrorKind::InvalidArity, message), at)
            }
        }
    }

    /// The fold of the elements of the array `list`, a leaf.
    fn fold_list(&mut self, fold: Fold, list: NodeId, call: Call<'a>) -> NodeId {
        let at = call.at;
        let reduce = |this: &mut Self, source, initial| {
            this.accumulate(fold.op, fold.rule, [source, initial], at, |_, item, _| item)
        };
        if let Some(identity) = fold.empty {
            let identity = self.ir.literal(identity, at);
            return reduce(self, list, identity);
        }
        let (length, one) = (self.ir.call(&arrays::LENGTH, &[list], at), self.ir.float(1.0, at));
        let is_single = self.compared(CompareOp::Eq, Comparison::Identical, [length, one], at);
        let first = self.ir.call(&arrays::FIRST, &[list], at);
        self.with_each([first], |this, [first]| {
            let (single, rest) =
                (this.alone(fold, first, call), this.ir.call(&arrays::REST, &[list], at));
            let several = reduce(this, rest, first);
            this.ir.branch(is_single, single, several, at)
        })
    }

    /// `initial` combined by `op` with what `term` makes of each element and its position.
    fn accumulate(
        &mut self,
        op: ArithOp,
        rule: DoubleRule,
        [source, initial]: [NodeId; 2],
        at: Span,
        term: impl FnOnce(&mut Self, NodeId, NodeId) -> NodeId,
    ) -> NodeId {
        let types = self.ir.types(initial) | Types::FLOAT;
        let accumulator = self.ir.variable(types);
        let pass = self.ir.begin_loop(source);
        let [so_far, item, index] =
            [accumulator, pass.item, pass.index].map(|var| self.ir.read(var, at));
        let term = term(self, item, index);
        let body = self.on_doubles(op, rule, [so_far, term], at);
        self.ir.end_loop(pass, LoopKind::Reduce { initial, accumulator }, NonArray::Empty, body, at)
    }

    pub(super) fn minus(&mut self, call: Call<'a>) -> NodeId {
        let at = call.at;
        let negate =
            |this: &mut Self, value| this.on_double(MathOp::Neg, SCRIPT_NUMBERS, value, at);
        let subtract =
            |this: &mut Self, pair| this.on_doubles(ArithOp::Sub, SCRIPT_NUMBERS, pair, at);
        self.eager(call, |this, [left, right]| match call.args.len() {
            0 | 1 => negate(this, left),
            _ if this.may_be_undefined(right) => this.with_each([left], |this, [left]| {
                let difference = |this: &mut Self, right| subtract(this, [left, right]);
                this.by_type(right, Types::UNDEFINED, at, |this, _| negate(this, left), difference)
            }),
            _ => subtract(this, [left, right]),
        })
    }

    pub(super) fn sum(&mut self, call: Call<'a>) -> NodeId {
        let at = call.at;
        let source = self.expression(&call.args[0]);
        let field = self.optional(call.args.get(1)).unwrap_or_else(|| self.null(at));
        let last = self.optional(call.args.get(2)).map(|last| self.last_position(last, at));
        let has_last = last.is_some();
        let last = last.unwrap_or_else(|| self.null(at));
        self.with_each([source, field, last], |this, [source, field, last]| {
            let term = |this: &mut Self, item, index| {
                let term = this.summand(item, field, at);
                let term = this.operand(LENIENT, term);
                if !has_last {
                    return term;
                }
                let counts = this.compared(CompareOp::Le, Comparison::Loose, [index, last], at);
                let zero = this.ir.float(0.0, at);
                this.ir.branch(counts, term, zero, at)
            };
            let of_array = |this: &mut Self, source| {
                let zero = this.ir.float(0.0, at);
                let total = this.accumulate(ArithOp::Add, LENIENT, [source, zero], at, term);
                match this.is_safe(LENIENT) {
                    true => this.on_double(MathOp::Plus, this.closing(LENIENT), total, at),
                    false => total,
                }
            };
            // An object is 0 whatever it holds. Saying so keeps the array from being read whole.
            let of_other = |this: &mut Self, source| {
                let zero = this.ir.float(0.0, at);
                let scalar = this.ir.coalesce(source, Types::CONTAINER, zero, at);
                this.on_double(MathOp::Plus, this.whole(LENIENT), scalar, at)
            };
            this.expecting_type(source, Types::ARRAY, at, of_array, of_other)
        })
    }

    /// The member `field` of `item` if `field` is a string, else `item`.
    fn summand(&mut self, item: NodeId, field: NodeId, at: Span) -> NodeId {
        if let Some(name) = self.ir.constant(field).and_then(Value::as_str) {
            let name = self.arena.alloc_str(name);
            return self.ir.field(item, name, lookup(Reach::Members, false), at);
        }
        let member =
            |this: &mut Self, name| this.ir.call(paths::step(Reach::Members), &[item, name], at);
        self.expecting_type(field, Types::STRING, at, member, |_, _| item)
    }

    /// The last position that `sum` counts: `last` cut toward zero; no limit if it is negative.
    fn last_position(&mut self, last: NodeId, at: Span) -> NodeId {
        let last = self.operand(LENIENT, last);
        let last = self.on_double(MathOp::Trunc, LENIENT, last, at);
        self.with_each([last], |this, [last]| {
            let [zero, all] = [0.0, f64::INFINITY].map(|number| this.ir.float(number, at));
            let limits = this.compared(CompareOp::Ge, Comparison::Loose, [last, zero], at);
            this.ir.branch(limits, last, all, at)
        })
    }
}
