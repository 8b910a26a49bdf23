//! The nodes of the IR on lanes. A node gives `None` where all its rows are left undone.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::FloatCC;
use exprism_ir::{Node, NodeId, NonArray, VarId};
use exprism_runtime::columns::Spelling;
use exprism_runtime::ops::{ArithOp, Arithmetic, Binary, CompareOp, Comparison, Truthiness, Unary};
use exprism_runtime::{InputType, Types, Value, deeper};

use super::Emitter;
use super::lanes::Lanes;
use super::masks::Mask;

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
        match self.ir[id] {
            Node::Const(ref constant) => self.constant(constant.get()),
            Node::Param { position, .. } => self.parameter(position as usize),
            Node::Var(var) => self.variable(var),
            Node::Let { var, value, body } => {
                self.define(var, value)?;
                self.value(body)
            }
            Node::Keep { var, value } => self.define(var, value),
            Node::Field { base, ref name, lookup } => {
                let base = self.value(base)?;
                self.field(base, name, lookup)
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
                    Binary::Arith(ArithOp::Add, Arithmetic::Typed) => {
                        self.typed_sum([left, right], operands)
                    }
                    Binary::Arith(op, Arithmetic::Typed) => self.typed_binary(op, operands),
                    Binary::Compare(op, rule) => self.compare(op, rule, operands),
                }
            }
            Node::InSet { needle, ref set } => self.in_set(needle, set),
            Node::If { condition, then, otherwise } => {
                let test = self.value(condition)?.truth;
                self.branch(test, &mut |emitter, holds| {
                    emitter.value(if holds { then } else { otherwise })
                })
            }
            Node::Logic { op, truth, left, right } => {
                let left = self.value(left)?;
                let test = self.truth(truth, left)?;
                self.branch(test, &mut |emitter, holds| {
                    if holds == op.decided_by() { Some(left) } else { emitter.value(right) }
                })
            }
            Node::Coalesce { value, on, fallback } => {
                let value = self.value(value)?;
                let stays = self.is(value, Types::ANY - on);
                self.branch(stays, &mut |emitter, stays| {
                    if stays {
                        Some(value.narrowed(Types::ANY - on))
                    } else {
                        emitter.value(fallback)
                    }
                })
            }
            Node::Array(ref elements) => {
                self.values(elements, Types::ANY)?;
                self.array(elements.len())
            }
            Node::Loop(ref pass) if pass.non_array == NonArray::Null => {
                let source = self.value(pass.source)?;
                self.require_types(source, Types::ANY - Types::ARRAY)?;
                self.constant(Value::NULL)
            }
            Node::Call { builtin, ref args } => self.call(builtin, args),
            // A row that fails or returns is left undone.
            Node::Try { body, .. } | Node::Escape { body, .. } => self.value(body),
            _ => None,
        }
    }

    fn define(&mut self, var: VarId, value: NodeId) -> Option<Lanes> {
        let lanes = self.value(value);
        self.variables.insert(var, lanes);
        lanes
    }

    /// In a function for a part of the program, a variable from outside is computed again.
    fn variable(&mut self, var: VarId) -> Option<Lanes> {
        match self.variables.get(&var) {
            Some(lanes) => *lanes,
            None => self.define(var, *self.planner.definitions.get(&var)?),
        }
    }

    /// Typed `+`, which joins if either operand is a string.
    fn typed_sum(&mut self, nodes: [NodeId; 2], operands: [Lanes; 2]) -> Option<Lanes> {
        let [left, right] = operands.map(|operand| self.is(operand, Types::STRING));
        let has_string = self.or(left, right);
        self.branch(has_string, &mut |emitter, has_string| match has_string {
            true => {
                emitter.joined(&[0, 1].map(|at| (nodes[at], operands[at])), "", Spelling::Typed)
            }
            false => emitter.typed_binary(ArithOp::Add, operands),
        })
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
        let of_others = self.truth_of_others(truth, lanes)?;
        if !truth.by_size().overlaps(Types::STRING) {
            return Some(of_others);
        }
        let filled = self.is_filled_string(lanes)?;
        Some(self.or(of_others, filled))
    }

    /// The rows that count as true and are no strings.
    fn truth_of_others(&mut self, truth: Truthiness, lanes: Lanes) -> Option<Mask> {
        let always = self.is(lanes, truth.always_true());
        let filled =
            self.and(lanes.has_elements, Mask::Known(truth.by_size().overlaps(Types::ARRAY)));
        let by_type_or_size = self.or(always, filled);
        // The payloads of `null`, the booleans, strings and arrays never make a false value true.
        let by_payload = if !(lanes.types() & truth.by_payload()).overlaps(Types::NUMBER) {
            lanes.truth
        } else if self.only_bitmaps && lanes.types() - Types::NULL == Types::INT {
            let zero = self.constant(Value::int(0))?;
            let nonzero = self.compare(CompareOp::Ne, Comparison::Numeric, [lanes, zero])?;
            nonzero.truth
        } else if truth.nan_is_true() {
            self.test_against(FloatCC::NotEqual, lanes.payload, 0.0)
        } else {
            let magnitude = self.ins().fabs(lanes.payload);
            self.test_against(FloatCC::GreaterThan, magnitude, 0.0)
        };
        Some(self.or(by_type_or_size, by_payload))
    }
}
