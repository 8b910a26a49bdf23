//! Arithmetic and comparisons.

use exprism_ir::{Builder, LogicOp, NodeId};
use exprism_runtime::ops::{
    ArithOp, Arithmetic, Binary, CompareOp, Comparison, DoubleRule, MathOp, NonFinite, NumberRule,
    OnZero, Unary,
};
use exprism_runtime::{Diagnostic, ErrorKind, Span, Types, Value};

use super::lower::{Call, Lowerer, TRUTH};
use crate::combinators::{Combinators, Nodes};
use crate::json_syntax::Json;

const NUMBERS: NumberRule = NumberRule::Exact(ErrorKind::InvalidType);
const ARITHMETIC: Arithmetic = Arithmetic::Double(DoubleRule {
    operands: NUMBERS,
    on_zero: OnZero::Raise,
    non_finite: NonFinite::Keep,
});

impl<'a> Lowerer<'a> {
    /// A sum's starting 0 is left out: it changes only the sign of a zero, which nothing shows.
    pub fn arithmetic(&mut self, op: ArithOp, Call { at, operands, .. }: Call<'a>) -> NodeId {
        let (first, binary) = (self.value(&operands[0]), Binary::Arith(op, ARITHMETIC));
        match (op, &operands[1..]) {
            (ArithOp::Sub, []) => self.ir.unary(Unary::Math(MathOp::Neg, ARITHMETIC), first, at),
            (ArithOp::Div, []) => {
                let one = self.ir.float(1.0, at);
                self.ir.binary(binary, one, first, at)
            }
            (_, []) => self.ir.unary(Unary::Math(MathOp::Plus, ARITHMETIC), first, at),
            (_, rest) => rest.iter().fold(first, |left, operand| {
                let right = self.value(operand);
                self.ir.binary(binary, left, right, at)
            }),
        }
    }

    fn number(&mut self, json: &Json<'a>, at: Span) -> NodeId {
        let value = self.value(json);
        if self.ir.types(value).within(Types::NUMBER) {
            return value;
        }
        self.ir.unary(Unary::ToNumber(NUMBERS), value, at)
    }

    /// Equality is with the first operand, and order with the one before. An operand runs only if
    /// all tests before it hold.
    pub fn comparison(&mut self, op: CompareOp, Call { at, operands, .. }: Call<'a>) -> NodeId {
        if !op.is_equality() {
            let numbers: Nodes = operands.iter().map(|json| self.number(json, at)).collect();
            return self.ir.compared_in_turn(op, Comparison::NumbersOrNull, TRUTH, &numbers, at);
        }
        let values = self.values(operands);
        if let [left, right] = values[..] {
            return self.ir.compared(op, Comparison::Deep, [left, right], at);
        }
        self.ir.with_each([values[0]], |ir, [first]| {
            let test = |other: &NodeId| ir.compared(op, Comparison::Deep, [first, *other], at);
            let tests: Nodes = values[1..].iter().map(test).collect();
            ir.chain(LogicOp::And, TRUTH, &tests, at).expect("there are two operands or more")
        })
    }

    pub fn approx(&mut self, Call { at, operands, .. }: Call<'a>) -> NodeId {
        let operands = self.values(operands);
        let constant = self.ir.constant(operands[2]).and_then(Value::as_number);
        if constant.is_some_and(|tolerance| tolerance >= 0.0) {
            return within_tolerance(&mut self.ir, &operands, at);
        }
        self.ir.with_all(&operands, |ir, operands| {
            let tolerance = ir.unary(Unary::ToNumber(NUMBERS), operands[2], at);
            ir.with_all(&[operands[0], operands[1], tolerance], |ir, operands| {
                let zero = ir.float(0.0, at);
                let less = Binary::Compare(CompareOp::Lt, Comparison::NumbersOrNull);
                let negative = ir.binary(less, operands[2], zero, at);
                let fault = Diagnostic::new(ErrorKind::InvalidValue, "the tolerance is negative");
                let (failure, within) = (ir.fail(fault, at), within_tolerance(ir, operands, at));
                ir.branch(negative, failure, within, at)
            })
        })
    }
}

/// Whether the first two `operands` differ by at most the third, which is a number.
fn within_tolerance(ir: &mut Builder, operands: &[NodeId], at: Span) -> NodeId {
    let difference =
        ir.binary(Binary::Arith(ArithOp::Sub, ARITHMETIC), operands[0], operands[1], at);
    let distance = ir.unary(Unary::Math(MathOp::Abs, ARITHMETIC), difference, at);
    ir.binary(Binary::Compare(CompareOp::Le, Comparison::NumbersOrNull), distance, operands[2], at)
}
