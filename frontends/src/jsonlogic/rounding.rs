//! Rounding to decimal places and to multiples, composed of inline arithmetic.

use exprism_ir::NodeId;
use exprism_runtime::Span;
use exprism_runtime::ops::{ArithOp, CompareOp, Comparison, DoubleRule, MathOp, NumberRule};

use super::Lowerer;
use super::calls::Call;
use super::profile::LENIENT;
use crate::combinators::Combinators;

const TO_FRACTIONS: [ArithOp; 2] = [ArithOp::Mul, ArithOp::Div];
const TO_MULTIPLES: [ArithOp; 2] = [ArithOp::Div, ArithOp::Mul];

impl<'a> Lowerer<'a> {
    pub(super) fn round(&mut self, op: MathOp, call: Call<'a>) -> NodeId {
        let at = call.at;
        let value = self.expression(&call.args[0]);
        let places = self.optional(call.args.get(1)).unwrap_or_else(|| self.ir.float(0.0, at));
        match self.constant_number(places).map(f64::trunc) {
            Some(0.0) => self.on_double(op, self.whole(LENIENT), value, at),
            Some(places) => {
                let scale = self.ir.float(ArithOp::Pow.on_doubles(10.0, places.abs()), at);
                let steps = if places > 0.0 { TO_FRACTIONS } else { TO_MULTIPLES };
                self.scaled(op, steps, [value, scale], at)
            }
            None => {
                let nan_is_zero = DoubleRule { operands: NumberRule::LenientNoNan, ..LENIENT };
                let places = self.on_double(MathOp::Trunc, nan_is_zero, places, at);
                self.with_each([value, places], |this, pair| this.round_to_places(op, pair, at))
            }
        }
    }

    fn round_to_places(&mut self, op: MathOp, [value, places]: [NodeId; 2], at: Span) -> NodeId {
        let [zero, ten] = [0.0, 10.0].map(|number| self.ir.float(number, at));
        let digits = self.on_double(MathOp::Abs, LENIENT, places, at);
        let scale = self.on_doubles(ArithOp::Pow, LENIENT, [ten, digits], at);
        self.with_each([scale], |this, [scale]| {
            let is_fraction = this.compared(CompareOp::Ge, Comparison::Loose, [places, zero], at);
            let [fraction, multiple] = [TO_FRACTIONS, TO_MULTIPLES]
                .map(|steps| this.scaled(op, steps, [value, scale], at));
            this.ir.branch(is_fraction, fraction, multiple, at)
        })
    }

    /// A multiple of 0 is 0, since the `null` of dividing by it counts as 0.
    pub(super) fn round_to_multiple(&mut self, op: MathOp, call: Call<'a>) -> NodeId {
        let at = call.at;
        let value = self.expression(&call.args[0]);
        let Some(unit) = self.optional(call.args.get(1)) else {
            return self.on_double(op, self.whole(LENIENT), value, at);
        };
        let unit = self.operand(LENIENT, unit);
        let scaled =
            |this: &mut Self, value, unit| this.scaled(op, TO_MULTIPLES, [value, unit], at);
        if self.ir.is_trivial(unit) {
            return scaled(self, value, unit);
        }
        self.in_order([value], |this, [value]| {
            this.with_each([unit], |this, [unit]| scaled(this, value, unit))
        })
    }

    /// `value` taken `there` by the leaf `scale`, rounded by `op`, and brought `back`.
    fn scaled(
        &mut self,
        op: MathOp,
        [there, back]: [ArithOp; 2],
        [value, scale]: [NodeId; 2],
        at: Span,
    ) -> NodeId {
        let value = self.operand(LENIENT, value);
        let scaled = self.on_doubles(there, LENIENT, [value, scale], at);
        let rounded = self.on_double(op, LENIENT, scaled, at);
        self.on_doubles(back, self.closing(LENIENT), [rounded, scale], at)
    }
}
