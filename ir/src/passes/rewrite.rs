//! What all passes have in common: copying a node into the new program, with its variables.

use exprism_runtime::{Types, deeper};

use crate::{Builder, Ir, Loop, LoopKind, Node, NodeId, VarId, Variable};

/// What an old variable has become.
#[derive(Clone, Copy)]
pub(super) enum Replacement {
    Variable(VarId),
    /// Each read is this leaf of the new program.
    Leaf(NodeId),
}

/// An old program and the new one so far.
pub(super) struct Rewriter<'a> {
    pub old: &'a Ir,
    pub new: Builder,
    replacements: Vec<Option<Replacement>>,
}

impl<'a> Rewriter<'a> {
    pub fn new(old: &'a Ir) -> Self {
        let new = Builder::new(old.conventions(), old.node_count());
        Self { old, new, replacements: vec![None; old.variable_count()] }
    }

    pub fn replace(&mut self, old: VarId, replacement: Replacement) {
        self.replacements[old.index()] = Some(replacement);
    }

    fn replacement(&self, old: VarId) -> Replacement {
        self.replacements[old.index()].expect("the verifier finds an unbound variable")
    }

    fn variable(&self, old: VarId) -> VarId {
        match self.replacement(old) {
            Replacement::Variable(var) => var,
            Replacement::Leaf(_) => unreachable!("mutable variables and labels stay variables"),
        }
    }

    /// Adds `node` as the successor of the old node `old`, with its span and its hint.
    pub fn push_successor(&mut self, old: NodeId, node: Node) -> NodeId {
        let new = self.new.push(node, self.old.span(old));
        self.old.expected_branch(old).map_or(new, |branch| self.new.expect_branch(new, branch))
    }

    /// Declares the successor of `old`, for values of `types`.
    pub fn redeclare(&mut self, old: VarId, types: Types, holds_json: bool) -> VarId {
        let var = self.new.declare(Variable { types, holds_json, ..self.old[old].clone() });
        self.replace(old, Replacement::Variable(var));
        var
    }

    /// Declares the successor of `old`, to start with the new node `value`.
    pub fn redeclare_for(&mut self, old: VarId, value: NodeId) -> VarId {
        let facts = self.new.facts(value);
        self.redeclare(old, facts.types, facts.holds_json)
    }
}

/// A pass: what each old node becomes.
pub(super) trait Pass<'a> {
    fn rewriter(&mut self) -> &mut Rewriter<'a>;

    /// Builds the successor of the old node `id`, by [`Self::copy`] if there is nothing to change.
    fn rewrite(&mut self, id: NodeId) -> NodeId;

    /// Builds the accumulator and the body of a reduction that starts with the new node `initial`.
    fn reduction(&mut self, accumulator: VarId, _initial: NodeId, body: NodeId) -> (VarId, NodeId) {
        let rewriter = self.rewriter();
        let accumulator = rewriter.redeclare(accumulator, rewriter.old[accumulator].types, false);
        (accumulator, self.body(body))
    }

    /// Builds the successor of a loop's body.
    fn body(&mut self, id: NodeId) -> NodeId {
        self.operand(id)
    }

    fn operand(&mut self, id: NodeId) -> NodeId {
        deeper(|| self.rewrite(id))
    }

    /// The old node `id` over the successors of its operands.
    fn copy(&mut self, id: NodeId) -> NodeId {
        let node = self.copied(id);
        self.rewriter().push_successor(id, node)
    }

    /// As [`Self::copy`], but not yet added to the new program.
    fn copied(&mut self, id: NodeId) -> Node {
        let old = self.rewriter().old;
        match old[id] {
            Node::Var(var) => match self.rewriter().replacement(var) {
                Replacement::Variable(var) => Node::Var(var),
                Replacement::Leaf(leaf) => self.rewriter().new[leaf].clone(),
            },
            Node::Let { var, value, body } => {
                let value = self.operand(value);
                let var = self.rewriter().redeclare_for(var, value);
                Node::Let { var, value, body: self.operand(body) }
            }
            Node::Assign { var, value } => {
                Node::Assign { value: self.operand(value), var: self.rewriter().variable(var) }
            }
            Node::Keep { var, value } => {
                let value = self.operand(value);
                Node::Keep { var: self.rewriter().redeclare_for(var, value), value }
            }
            Node::Loop(ref pass) => Node::Loop(Box::new(self.copied_loop(pass))),
            Node::Try { body, error, handler } => Node::Try {
                body: self.operand(body),
                error: self.rewriter().redeclare(error, Types::ANY, false),
                handler: self.operand(handler),
            },
            Node::Escape { label, body } => Node::Escape {
                label: self.rewriter().redeclare(label, Types::NONE, true),
                body: self.operand(body),
            },
            Node::Return { label, value } => {
                Node::Return { value: self.operand(value), label: self.rewriter().variable(label) }
            }
            ref node => node.map_operands(|operand| self.operand(operand)),
        }
    }

    fn copied_loop(&mut self, pass: &Loop) -> Loop {
        let source = self.operand(pass.source);
        let facts = self.rewriter().new.facts(source);
        let item = self.rewriter().redeclare(pass.item, facts.content_types(), facts.holds_json);
        let index = self.rewriter().redeclare(pass.index, Types::INT, true);
        let (kind, body) = match pass.kind {
            LoopKind::Reduce { initial, accumulator } => {
                let initial = self.operand(initial);
                let (accumulator, body) = self.reduction(accumulator, initial, pass.body);
                (LoopKind::Reduce { initial, accumulator }, body)
            }
            kind => (kind, self.body(pass.body)),
        };
        Loop { kind, source, item, index, body, ..*pass }
    }
}
