//! The numeric operators. Between their steps, NaN stands for "no number".

use exprism_ir::{LogicOp, NodeId};
use exprism_runtime::ops::{
    ArithOp, CompareOp, Comparison, DoubleRule, Fallback, MathOp, NumberRule, OnZero, Unary,
};
use exprism_runtime::{Span, Types, Value};

use super::{Lowerer, Operand, TRUTH};
use crate::combinators::{Combinators, Nodes};

/// For what is a double already.
const PLAIN: DoubleRule = DoubleRule::ieee(NumberRule::Script);

impl<'a> Lowerer<'a> {
    pub(super) fn arithmetic(
        &mut self,
        op: ArithOp,
        fallback: Fallback,
        operands: [Operand<'a>; 2],
        at: Span,
    ) -> NodeId {
        let rule =
            DoubleRule { on_zero: OnZero::Null, ..DoubleRule::ieee(NumberRule::Finite(fallback)) };
        let pair = self.operands(operands, at);
        self.on_doubles(op, rule, pair, at)
    }

    pub(super) fn clamp(&mut self, [value, min, max]: [Operand<'a>; 3], at: Span) -> NodeId {
        let value = self.converted(value, at);
        let [min, max] = self.operands([min, max], at).map(|bound| self.bound(bound, at));
        self.with_each([value, min, max], |this, [value, min, max]| {
            let clamped = match [min, max].map(|bound| this.ir.constant(bound)?.as_number()) {
                [Some(low), Some(high)] if low <= high || low.is_nan() || high.is_nan() => {
                    let limits = [(ArithOp::Greater, min, low), (ArithOp::Lesser, max, high)];
                    let given = limits.into_iter().filter(|(.., limit)| !limit.is_nan());
                    given.fold(value, |value, (op, bound, _)| {
                        this.on_doubles(op, PLAIN, [value, bound], at)
                    })
                }
                _ => {
                    let is_below =
                        this.compared(CompareOp::Lt, Comparison::Loose, [value, min], at);
                    let capped = this.on_doubles(ArithOp::Lesser, PLAIN, [value, max], at);
                    this.ir.branch(is_below, min, capped, at)
                }
            };
            let null = this.null(at);
            this.if_numbers(&[value], clamped, null, at)
        })
    }

    /// `bound` if it is a finite number, and otherwise NaN, which nothing is below or above.
    fn bound(&mut self, bound: NodeId, at: Span) -> NodeId {
        if let Some(constant) = self.ir.constant(bound) {
            let number = constant.as_number().filter(|number| number.is_finite());
            return self.ir.float(number.unwrap_or(f64::NAN), at);
        }
        let nan = self.ir.float(f64::NAN, at);
        let number = self.ir.coalesce(bound, Types::ANY - Types::NUMBER, nan, at);
        self.ir.unary(Unary::ToNumber(NumberRule::Finite(Fallback::Nan)), number, at)
    }

    pub(super) fn normalize(&mut self, operands: [Operand<'a>; 3], at: Span) -> NodeId {
        let numbers = operands.map(|operand| self.converted(operand, at));
        self.with_each(numbers, |this, numbers @ [value, min, max]| {
            let distances =
                [value, max].map(|end| this.on_doubles(ArithOp::Sub, PLAIN, [end, min], at));
            let null_if_no_range = DoubleRule { on_zero: OnZero::Null, ..PLAIN };
            let mut share = this.on_doubles(ArithOp::Div, null_if_no_range, distances, at);
            for (op, bound, end) in [(CompareOp::Gt, max, 1.0), (CompareOp::Lt, min, 0.0)] {
                let is_outside = this.compared(op, Comparison::Loose, [value, bound], at);
                let end = this.ir.float(end, at);
                share = this.ir.branch(is_outside, end, share, at);
            }
            let null = this.null(at);
            this.if_numbers(&numbers, share, null, at)
        })
    }

    pub(super) fn number(&mut self, value: Operand<'a>, default: Operand<'a>, at: Span) -> NodeId {
        let mut value = self.operand(value, at);
        let default = match default {
            Some(_) => self.converted(default, at),
            None => self.null(at),
        };
        // The same result, and it shows the analyses that the field may be absent.
        if self.is_finite_constant(default) {
            value = self.ir.coalesce(value, Types::NULLISH, default, at);
        }
        let [value, default] = [self.finite_or_nan(value, at), self.or_null(default, at)];
        self.with_each([value], |this, [value]| this.if_numbers(&[value], value, default, at))
    }

    /// `number`, or `null` in place of NaN.
    fn or_null(&mut self, number: NodeId, at: Span) -> NodeId {
        if !self.ir.types(number).within(Types::NUMBER) {
            return number;
        }
        let null = self.null(at);
        self.with_each([number], |this, [number]| this.if_numbers(&[number], number, null, at))
    }

    pub(super) fn is_number(&mut self, value: NodeId, at: Span) -> NodeId {
        self.with_each([value], |this, [value]| {
            let has_type = this.has_type(value, Types::NUMBER, at);
            let magnitude = this.on_double(MathOp::Abs, PLAIN, value, at);
            let infinity = this.ir.float(f64::INFINITY, at);
            let is_finite =
                this.compared(CompareOp::Lt, Comparison::Loose, [magnitude, infinity], at);
            this.ir.logic(LogicOp::And, TRUTH, [has_type, is_finite], at)
        })
    }

    /// The operand as a finite number, or NaN.
    fn converted(&mut self, operand: Operand<'a>, at: Span) -> NodeId {
        let value = self.operand(operand, at);
        self.finite_or_nan(value, at)
    }

    fn finite_or_nan(&mut self, value: NodeId, at: Span) -> NodeId {
        if self.is_finite_constant(value) {
            return value;
        }
        self.ir.unary(Unary::ToNumber(NumberRule::Finite(Fallback::Nan)), value, at)
    }

    fn is_finite_constant(&self, value: NodeId) -> bool {
        self.ir.constant(value).and_then(Value::as_number).is_some_and(f64::is_finite)
    }

    /// `then` if none of the leaves `numbers` is NaN, else `otherwise`.
    fn if_numbers(
        &mut self,
        numbers: &[NodeId],
        then: NodeId,
        otherwise: NodeId,
        at: Span,
    ) -> NodeId {
        let mut tests = Nodes::new();
        for &number in numbers {
            if !self.is_finite_constant(number) {
                tests.push(self.compared(CompareOp::Eq, Comparison::Identical, [number; 2], at));
            }
        }
        let all = self.chain(LogicOp::And, TRUTH, &tests, at);
        all.map_or(then, |all| self.guarded(all, then, otherwise, at))
    }
}
