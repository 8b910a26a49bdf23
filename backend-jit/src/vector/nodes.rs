//! The nodes of the IR on lanes. A node gives `None` where all its rows are left undone.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::FloatCC;
use exprism_ir::{Node, NodeId};
use exprism_runtime::ops::{Arithmetic, Binary, Truthiness, Unary};
use exprism_runtime::{InputType, Types, deeper};

use super::Emitter;
use super::lanes::{Lanes, Mask};

impl Emitter<'_> {
    pub(super) fn value(&mut self, id: NodeId) -> Option<Lanes> {
        let lanes = deeper(|| self.compute(id)).map(|lanes| lanes.narrowed(self.ir.types(id)));
        let lanes = lanes.filter(|lanes| !lanes.types().is_empty());
        if lanes.is_none() {
            self.forbid(Mask::Known(true));
        }
        lanes
    }

    fn compute(&mut self, id: NodeId) -> Option<Lanes> {
        if let Some(position) = self.text_tests.iter().position(|test| test.node == id) {
            let first_test = self.parameters.len() - self.text_tests.len();
            let holds =
                self.require_types(self.parameters[first_test + position]?, Types::BOOL)?.truth;
            let truth = if self.text_tests[position].negated { self.not(holds) } else { holds };
            return Some(self.boolean(truth));
        }
        match self.ir[id] {
            Node::Const(ref constant) => self.constant(constant.get()),
            Node::Param { position, .. } => self.parameters[position as usize],
            Node::Var(var) => self.variables[var.index()],
            Node::Let { var, value, body } => {
                self.variables[var.index()] = Some(self.value(value)?);
                self.value(body)
            }
            Node::Keep { var, value } => {
                self.variables[var.index()] = self.value(value);
                self.variables[var.index()]
            }
            Node::Unary { op, operand } => {
                let operand = self.value(operand)?;
                self.unary(op, operand)
            }
            Node::Binary { op, left, right } => {
                let operands = [self.value(left)?, self.value(right)?];
                match op {
                    Binary::Arith(op, Arithmetic::Double(rule)) => {
                        self.double_binary(op, rule, operands)
                    }
                    Binary::Arith(op, Arithmetic::Typed) => self.typed_binary(op, operands),
                    Binary::Compare(op, rule) => self.compare(op, rule, operands),
                }
            }
            Node::InSet { needle, ref set } => {
                let needle = self.value(needle)?;
                self.in_set(needle, set)
            }
            Node::If { condition, then, otherwise } => {
                let test = self.value(condition)?.truth;
                let then = self.value_where(test, then);
                self.or_else(test, then, otherwise)
            }
            Node::Logic { op, truth, left, right } => {
                let left = self.value(left)?;
                let test = self.truth(truth, left)?;
                if !op.decided_by() {
                    let right = self.value_where(test, right);
                    return Some(right.map_or(left, |right| self.select(test, right, left)));
                }
                self.or_else(test, Some(left), right)
            }
            Node::Coalesce { value, on, fallback } => {
                let value = self.value(value)?;
                let stays = self.is(value, Types::ANY - on);
                self.or_else(stays, Some(value.narrowed(Types::ANY - on)), fallback)
            }
            // A row that fails or returns is left undone.
            Node::Try { body, .. } | Node::Escape { body, .. } => self.value(body),
            _ => None,
        }
    }

    /// Computes `id` for the active rows in `mask`.
    fn value_where(&mut self, mask: Mask, id: NodeId) -> Option<Lanes> {
        let outer = self.active;
        self.active = self.and(outer, mask);
        let lanes = self.value(id);
        self.active = outer;
        lanes
    }

    /// `then` in the rows of `test`, and the value of `otherwise` in the others.
    fn or_else(&mut self, test: Mask, then: Option<Lanes>, otherwise: NodeId) -> Option<Lanes> {
        let others = self.not(test);
        match (then, self.value_where(others, otherwise)) {
            (Some(then), Some(otherwise)) => Some(self.select(test, then, otherwise)),
            (then, otherwise) => then.or(otherwise),
        }
    }

    fn unary(&mut self, op: Unary, operand: Lanes) -> Option<Lanes> {
        let truth = match op {
            Unary::ToNumber(rule) => {
                return Some(Lanes::number(Types::FLOAT, self.converted(rule, operand)?));
            }
            Unary::Math(op, Arithmetic::Double(rule)) => {
                return self.double_unary(op, rule, operand);
            }
            Unary::Math(op, Arithmetic::Typed) => return self.typed_unary(op, operand),
            Unary::Expect(types, _) => return self.require_types(operand, types),
            Unary::Declared(InputType::Float) => {
                let number = self.require_types(operand, Types::NUMBER)?;
                return Some(Lanes::number(Types::FLOAT, number.payload));
            }
            Unary::Declared(declared) => {
                return self.require_types(operand, Types::of_input(declared));
            }
            Unary::Truthy(truth) => self.truth(truth, operand)?,
            Unary::Is(types) => self.is(operand, types),
            Unary::Not => self.not(operand.truth),
        };
        Some(self.boolean(truth))
    }

    fn truth(&mut self, truth: Truthiness, lanes: Lanes) -> Option<Mask> {
        if truth.can_fail(lanes.types()) {
            return Some(self.require_types(lanes, Types::BOOL)?.truth);
        }
        // The payloads of `null` and the booleans agree with their truth.
        if (lanes.types() & truth.by_payload()).overlaps(Types::NUMBER) {
            return Some(if truth.nan_is_true() {
                self.test_against(FloatCC::NotEqual, lanes.payload, 0.0)
            } else {
                let magnitude = self.ins().fabs(lanes.payload);
                self.test_against(FloatCC::GreaterThan, magnitude, 0.0)
            });
        }
        let always = self.is(lanes, truth.always_true());
        Some(self.or(lanes.truth, always))
    }
}
