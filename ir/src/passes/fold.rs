//! Constant folding, and the removal of what types or constants make dead.
//!
//! Whatever depends on no input is run by the interpreter. If it fails, the failure takes its
//! place, and so is raised only where it would have been. Nothing is reassociated or reordered.
//!
//! A loop within a loop is folded only together with the outermost. Folded from the inside out,
//! nested loops would take the sum of their steps, and so end where the program itself does not.

use exprism_runtime::ops::{Arithmetic, Binary, MathOp, NumberRule, Truthiness, Unary};
use exprism_runtime::{Context, ErrorKind, Limit, Limits, OwnedValue, Span, Types, Value};

use super::rewrite::{Pass, Replacement, Rewriter};
use crate::interpret::interpret_closed;
use crate::{Ir, LogicOp, Node, NodeId, VarId};

/// The steps that folding a program may take: this, and [`STEPS_PER_NODE`] for each node. What is
/// left over runs with the program, so compile time stays linear.
const BASE_STEPS: i64 = 100_000;
const STEPS_PER_NODE: i64 = 16;
/// A step is also charged for this much memory that a constant keeps.
const BYTES_PER_STEP: usize = 16;
/// And for clearing this many of the interpreter's variables.
const SLOTS_PER_STEP: usize = 8;

/// `ir` with its constants folded and its dead code dropped.
pub fn fold(ir: &Ir, limits: &Limits) -> Ir {
    let folded = fold_once(ir, limits);
    // A variable whose reads were all dropped is seen to be unused only on a second look.
    let has_lets = folded.nodes().any(|(_, node)| matches!(node, Node::Let { .. }));
    if has_lets { fold_once(&folded, limits) } else { folded }
}

fn fold_once(ir: &Ir, limits: &Limits) -> Ir {
    let mut folder = Folder {
        rewriter: Rewriter::new(ir),
        cx: Context::new(*limits),
        limits: *limits,
        steps_left: BASE_STEPS + STEPS_PER_NODE * ir.node_count() as i64,
        is_read: reachable_reads(ir),
        reductions: 0,
        loops: 0,
        in_loop: false,
        guessing: false,
    };
    let root = folder.rewrite(ir.root());
    folder.rewriter.new.finish(root)
}

/// For each variable, whether a node that the root reaches reads or assigns it. The value of an
/// unused `Let` that can be dropped is not reached.
fn reachable_reads(ir: &Ir) -> Vec<bool> {
    fn visit(ir: &Ir, id: NodeId, is_read: &mut [bool]) {
        exprism_runtime::deeper(|| match ir[id] {
            Node::Let { var, value, body } => {
                visit(ir, body, is_read);
                if is_read[var.index()] || !ir.facts(value).is_droppable() {
                    visit(ir, value, is_read);
                }
            }
            ref node => {
                if let Node::Var(var) | Node::Assign { var, .. } = node {
                    is_read[var.index()] = true;
                }
                node.for_each_operand(|operand, _| visit(ir, operand, is_read));
            }
        });
    }
    let mut is_read = vec![false; ir.variable_count()];
    visit(ir, ir.root(), &mut is_read);
    is_read
}

struct Folder<'a> {
    rewriter: Rewriter<'a>,
    cx: Context,
    limits: Limits,
    steps_left: i64,
    is_read: Vec<bool>,
    /// How many reductions have been met.
    reductions: usize,
    /// How many loops' bodies have been met.
    loops: usize,
    in_loop: bool,
    /// Whether a reduction's body is being folded again, on a guess at its accumulator's types.
    guessing: bool,
}

impl<'a> Pass<'a> for Folder<'a> {
    fn rewriter(&mut self) -> &mut Rewriter<'a> {
        &mut self.rewriter
    }

    fn rewrite(&mut self, id: NodeId) -> NodeId {
        let first_own_variable = self.rewriter.new.variable_count();
        let loops_before = self.loops;
        let simplified = self.simplify(id);
        if self.in_loop && self.loops > loops_before {
            return simplified;
        }
        self.evaluate(simplified, first_own_variable).unwrap_or(simplified)
    }

    fn body(&mut self, id: NodeId) -> NodeId {
        self.loops += 1;
        let was_in_loop = std::mem::replace(&mut self.in_loop, true);
        let body = self.operand(id);
        self.in_loop = was_in_loop;
        body
    }

    /// Finds the narrowest types for the accumulator: those of `initial`, widened until the body
    /// gives no other. Only an innermost reduction is tried again, or the cost would multiply.
    fn reduction(&mut self, old: VarId, initial: NodeId, body: NodeId) -> (VarId, NodeId) {
        self.reductions += 1;
        let (reductions, widest) = (self.reductions, self.rewriter.old[old].types);
        let safe = (self.rewriter.redeclare(old, widest, false), self.body(body));
        let mut types = self.rewriter.new.types(initial);
        while self.reductions == reductions && !self.guessing && types != widest {
            self.guessing = true;
            let guess = (self.rewriter.redeclare(old, types, false), self.body(body));
            self.guessing = false;
            if self.rewriter.new.types(guess.1).within(types) {
                return guess;
            }
            types |= self.rewriter.new.types(guess.1);
        }
        safe
    }
}

impl Folder<'_> {
    /// The constant or the failure that the new node `id` always gives, if it can be found now.
    fn evaluate(&mut self, id: NodeId, first_own_variable: usize) -> Option<NodeId> {
        let new = &mut self.rewriter.new;
        let facts = new.facts(id);
        let closed = facts.reads_only_from(first_own_variable) && !facts.has_effects;
        if !closed || new[id].is_leaf() || matches!(new[id], Node::Fail(_)) || self.steps_left <= 0
        {
            return None;
        }
        let bytes =
            self.limits.get(Limit::MemoryBytes).min(self.steps_left as u64 * BYTES_PER_STEP as u64);
        self.cx.reset();
        self.cx.set_limits(&self.limits.with(Limit::MemoryBytes, bytes));
        self.cx.begin_evaluation();
        self.cx.cap_steps(self.steps_left);
        let steps_before = self.cx.steps_left();
        let outcome = interpret_closed(new, id, first_own_variable, &self.cx).and_then(|value| {
            self.cx.check_result(value, new.conventions().numbers)?;
            Ok(OwnedValue::new(value))
        });
        self.steps_left -= steps_before - self.cx.steps_left().max(0);
        // Each link of a chain makes room for the variables of all the links before it.
        self.steps_left -= ((new.variable_count() - first_own_variable) / SLOTS_PER_STEP) as i64;
        let node = match outcome {
            Ok(constant) => {
                self.steps_left -= (constant.heap_bytes() / BYTES_PER_STEP) as i64;
                Node::Const(constant)
            }
            Err(fault) if fault.kind == ErrorKind::Limit => {
                self.steps_left = 0;
                return None;
            }
            Err(fault) => {
                self.steps_left -= (fault.text_bytes() / BYTES_PER_STEP) as i64;
                Node::Fail(fault)
            }
        };
        let span = new.span(id);
        Some(new.push(node, span))
    }

    fn simplify(&mut self, id: NodeId) -> NodeId {
        let (old, span) = (self.rewriter.old, self.rewriter.old.span(id));
        let node = match old[id] {
            Node::Let { var, value, body } => return self.simplify_let(var, value, body, span),
            Node::Unary { op, operand } => {
                let operand = self.operand(operand);
                return self.simplify_unary(op, operand, span);
            }
            Node::Binary { op: op @ Binary::Arith(_, Arithmetic::Double(rule)), left, right } => {
                let left = self.number_operand(rule.operands, left);
                Node::Binary { op, left, right: self.number_operand(rule.operands, right) }
            }
            Node::If { condition, then, otherwise } => {
                let condition = self.operand(condition);
                if let Some(truth) = self.known_truth(Truthiness::BoolOnly, condition) {
                    let chosen = self.operand(if truth { then } else { otherwise });
                    return self.rewriter.new.after(condition, chosen);
                }
                Node::If { condition, then: self.operand(then), otherwise: self.operand(otherwise) }
            }
            Node::Logic { op, truth, left, right } => {
                return self.simplify_logic(op, truth, left, right, span);
            }
            Node::Coalesce { value, on, fallback } => {
                let value = self.operand(value);
                let types = self.rewriter.new.types(value);
                if !types.overlaps(on) {
                    return value;
                }
                let fallback = self.operand(fallback);
                if types.within(on) {
                    return self.rewriter.new.after(value, fallback);
                }
                Node::Coalesce { value, on, fallback }
            }
            _ => self.copied(id),
        };
        match node {
            Node::Try { body, .. } if !self.rewriter.new.facts(body).can_fail => body,
            Node::Call { builtin, args } => self.rewriter.new.call(builtin, &args, span),
            node => self.rewriter.push_successor(id, node),
        }
    }

    fn simplify_let(&mut self, old: VarId, value: NodeId, body: NodeId, span: Span) -> NodeId {
        if !self.is_read[old.index()] && self.rewriter.old.facts(value).is_droppable() {
            return self.operand(body);
        }
        let value = self.operand(value);
        if !self.rewriter.old[old].mutable && self.rewriter.new.is_trivial(value) {
            self.rewriter.replace(old, Replacement::Leaf(value));
            return self.operand(body);
        }
        let var = self.rewriter.redeclare_for(old, value);
        let body = self.operand(body);
        match self.rewriter.new[body] {
            Node::Var(result) if result == var => value,
            _ => self.rewriter.new.push(Node::Let { var, value, body }, span),
        }
    }

    fn simplify_unary(&mut self, op: Unary, operand: NodeId, span: Span) -> NodeId {
        let types = self.rewriter.new.types(operand);
        let known = match op {
            Unary::Truthy(truth) => self.known_truth(truth, operand),
            Unary::Is(wanted) if types.within(wanted) => Some(true),
            Unary::Is(wanted) if !types.overlaps(wanted) => Some(false),
            _ => None,
        };
        let new = &mut self.rewriter.new;
        if let Some(known) = known {
            let known = new.literal(Value::bool(known), span);
            return new.after(operand, known);
        }
        let unchanged = match op {
            Unary::ToNumber(rule) => Types::FLOAT.when(rule.keeps_doubles()),
            Unary::Math(MathOp::ToFloat, Arithmetic::Typed) => Types::FLOAT,
            Unary::Math(MathOp::ToInt, Arithmetic::Typed) => Types::INT,
            Unary::Truthy(_) => Types::BOOL,
            Unary::Expect(expected, _) => expected,
            Unary::Declared(declared) => Types::of_input(declared) | Types::UNDEFINED,
            _ => Types::NONE,
        };
        match new[operand] {
            _ if types.within(unchanged) => operand,
            Node::Unary { op: Unary::Not, operand } if op == Unary::Not => operand,
            _ => new.unary(op, operand, span),
        }
    }

    fn simplify_logic(
        &mut self,
        op: LogicOp,
        truth: Truthiness,
        left: NodeId,
        right: NodeId,
        span: Span,
    ) -> NodeId {
        let left = self.operand(left);
        let known = self.known_truth(truth, left);
        if known == Some(op.decided_by()) {
            return left;
        }
        let right = self.operand(right);
        let new = &mut self.rewriter.new;
        let right_flag = new.constant(right).and_then(Value::as_bool);
        let is_flag = new.types(left) == Types::BOOL;
        match known {
            Some(_) => new.after(left, right),
            None if is_flag && right_flag == Some(!op.decided_by()) => left,
            None if is_flag && right_flag == Some(op.decided_by()) => new.after(left, right),
            None => new.logic(op, truth, [left, right], span),
        }
    }

    /// The truth of the new node `id`, if its value or its types settle it.
    fn known_truth(&self, truth: Truthiness, id: NodeId) -> Option<bool> {
        let new = &self.rewriter.new;
        let types = new.types(id);
        match new[id] {
            Node::Const(ref constant) => truth.apply(constant.get()).ok(),
            _ if truth.can_fail(types) || types.is_empty() => None,
            _ if types.within(truth.always_true()) => Some(true),
            _ => types.within(Types::NULLISH).then_some(false),
        }
    }

    /// The successor of an operand of arithmetic; a constant such as `"5"` is converted now.
    fn number_operand(&mut self, rule: NumberRule, old: NodeId) -> NodeId {
        let id = self.operand(old);
        let new = &mut self.rewriter.new;
        let text_or_flag = Types::STRING | Types::BOOL | Types::NULL;
        let is_cheap = |constant: &Value<'_>| constant.is(text_or_flag) && constant.size() <= 32;
        let Some(constant) = new.constant(id).filter(is_cheap) else { return id };
        self.cx.begin_evaluation();
        let convert = |value| rule.apply(&self.cx, value).ok();
        let is_stable = |number: &f64| {
            convert(Value::float(*number)).map(f64::to_bits) == Some(number.to_bits())
        };
        let span = new.span(id);
        convert(constant).filter(is_stable).map_or(id, |number| new.float(number, span))
    }
}
