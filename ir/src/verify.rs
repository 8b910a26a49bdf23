//! The verifier. Debug builds run it on every program that is built or rewritten, and native code
//! is made only from a program that passes. It checks that:
//!
//! - only leaves have more than one parent;
//! - each variable is bound once, and read only where it is sure to have a value;
//! - a variable's types cover all that it is given;
//! - only a mutable variable is assigned, and not from a loop that it is declared outside of;
//! - a `Return` is within its `Escape`;
//! - conditions are booleans, and an object's names are distinct.

use exprism_runtime::ops::Unary;
use exprism_runtime::{Types, deeper};

use crate::{Flow, Ir, Loop, LoopKind, Node, NodeId, VarId};

/// Checks `ir`, and says what is wrong with it.
pub fn verify(ir: &Ir) -> Result<(), String> {
    let mut verifier = Verifier {
        ir,
        visited: vec![false; ir.node_count()],
        states: vec![State::Unbound; ir.variable_count()],
        kept: Vec::new(),
        loop_depth: 0,
        problem: None,
    };
    verifier.node(ir.root());
    verifier.problem.map_or(Ok(()), Err)
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Unbound,
    InScope { loop_depth: usize },
    Ended,
}

struct Verifier<'a> {
    ir: &'a Ir,
    visited: Vec<bool>,
    states: Vec<State>,
    /// The variables of the `Keep`s that are sure to have run.
    kept: Vec<VarId>,
    loop_depth: usize,
    problem: Option<String>,
}

impl Verifier<'_> {
    fn require(&mut self, holds: bool, id: NodeId, problem: &str) {
        if !holds {
            self.problem.get_or_insert_with(|| format!("%{}: {problem}", id.index()));
        }
    }

    fn require_bool(&mut self, id: NodeId) {
        self.require(self.ir.types(id).within(Types::BOOL), id, "a condition is not a boolean");
    }

    fn require_covers(&mut self, id: NodeId, var: VarId, given: Types) {
        self.require(given.within(self.ir[var].types), id, "a variable's types are too narrow");
    }

    fn bind(&mut self, id: NodeId, var: VarId, given: Types) {
        self.require(self.states[var.index()] == State::Unbound, id, "a variable is bound twice");
        self.require_covers(id, var, given);
        self.states[var.index()] = State::InScope { loop_depth: self.loop_depth };
    }

    /// Checks `body` with `bound` in scope.
    fn scope(&mut self, id: NodeId, bound: &[(VarId, Types)], body: NodeId, flow: Flow) {
        bound.iter().for_each(|(var, given)| self.bind(id, *var, *given));
        self.operand(body, flow);
        bound.iter().for_each(|(var, _)| self.states[var.index()] = State::Ended);
    }

    fn operand(&mut self, id: NodeId, flow: Flow) {
        let kept_before = self.kept.len();
        deeper(|| self.node(id));
        if flow == Flow::Maybe {
            self.kept.drain(kept_before..).for_each(|var| self.states[var.index()] = State::Ended);
        }
    }

    fn node(&mut self, id: NodeId) {
        let (ir, node) = (self.ir, &self.ir[id]);
        if std::mem::replace(&mut self.visited[id.index()], true) && !node.is_leaf() {
            return self.require(false, id, "a node has two parents");
        }
        match *node {
            Node::Let { var, value, body } => {
                self.operand(value, Flow::Always);
                self.scope(id, &[(var, ir.types(value))], body, Flow::Always);
            }
            Node::Try { body, error, handler } => {
                self.operand(body, Flow::Maybe);
                self.scope(id, &[(error, Types::ANY)], handler, Flow::Maybe);
            }
            Node::Escape { label, body } => {
                self.scope(id, &[(label, Types::NONE)], body, Flow::Maybe)
            }
            Node::Loop(ref pass) => self.check_loop(id, pass),
            _ => {
                node.for_each_operand(|operand, flow| self.operand(operand, flow));
                self.check_own_rules(id, node);
            }
        }
    }

    fn check_own_rules(&mut self, id: NodeId, node: &Node) {
        match *node {
            Node::Var(var) | Node::Return { label: var, .. } => {
                let in_scope = matches!(self.states[var.index()], State::InScope { .. });
                self.require(in_scope, id, "a variable or label is out of scope");
            }
            Node::Assign { var, .. } => {
                let here =
                    self.states[var.index()] == State::InScope { loop_depth: self.loop_depth };
                self.require(here && self.ir[var].mutable, id, "this variable cannot be assigned");
            }
            Node::Keep { var, value } => {
                self.bind(id, var, self.ir.types(value));
                self.kept.push(var);
            }
            Node::If { condition, .. } | Node::Unary { op: Unary::Not, operand: condition } => {
                self.require_bool(condition);
            }
            Node::Object(ref members) => {
                let names: foldhash::HashSet<_> = members.iter().map(|(name, _)| name).collect();
                self.require(names.len() == members.len(), id, "an object repeats a name");
            }
            _ => {}
        }
    }

    fn check_loop(&mut self, id: NodeId, pass: &Loop) {
        let ir = self.ir;
        self.operand(pass.source, Flow::Always);
        let mut bound =
            vec![(pass.item, ir.facts(pass.source).content_types()), (pass.index, Types::INT)];
        match pass.kind {
            LoopKind::Map | LoopKind::Project => {}
            LoopKind::Reduce { initial, accumulator } => {
                self.operand(initial, Flow::Maybe);
                bound.push((accumulator, ir.types(initial) | ir.types(pass.body)));
            }
            _ => self.require_bool(pass.body),
        }
        self.loop_depth += 1;
        self.scope(id, &bound, pass.body, Flow::Maybe);
        self.loop_depth -= 1;
    }
}
