//! Sharing of repeated reads and subexpressions, and hashing of constant arrays that are searched.
//!
//! An expression is reused only where its first occurrence is sure to have run, and that one stays
//! in place, so no error moves.

use std::sync::Arc;

use exprism_runtime::builtins::{Builtin, Reads};
use exprism_runtime::ops::{Binary, Comparison, ConstantSet, Lookup, Truthiness, Unary};
use exprism_runtime::{Name, Types, deeper};
use foldhash::HashMap;
use smallvec::SmallVec;

use super::rewrite::{Pass, Rewriter};
use crate::{Flow, Ir, LogicOp, Node, NodeId, VarId};

/// Only the last this many expressions are reused. Each one stays live until its reuse, and the
/// time of register allocation grows with live values times code.
const WINDOW: usize = 128;

/// `ir` with its repeated work done once. It runs last: no other pass expects a `Keep`.
pub fn share(ir: &Ir) -> Ir {
    let mut plan = Plan {
        ir,
        classes: classify(ir),
        available: vec![None; ir.node_count()],
        computed: Vec::new(),
        roles: vec![Role::Plain; ir.node_count()],
    };
    plan.visit(ir.root(), Flow::Always);
    let kept = HashMap::default();
    let mut sharer =
        Sharer { rewriter: Rewriter::new(ir), roles: plan.roles, kept, sets: HashMap::default() };
    let root = sharer.rewrite(ir.root());
    sharer.rewriter.new.finish(root)
}

/// What a node does, apart from its operands.
#[derive(PartialEq, Eq, Hash)]
enum Operation<'a> {
    Constant([u64; 2]),
    Text(&'a str),
    Input,
    Param(u32),
    Var(VarId),
    Field(&'a Name, Lookup),
    Unary(Unary),
    Binary(Binary),
    Logic(LogicOp, Truthiness),
    Coalesce(Types),
    If,
    Call(*const Builtin),
}

/// For each node, the first node that always has the same value.
fn classify(ir: &Ir) -> Vec<NodeId> {
    /// A longer constant is known by its address, not hashed at each use.
    const HASHED_BYTES: usize = 64;
    let mut classes = Vec::<NodeId>::with_capacity(ir.node_count());
    let mut first_of = HashMap::default();
    for (id, node) in ir.nodes() {
        let operation = match *node {
            Node::Const(ref constant) => {
                let text = constant.get().as_str().filter(|text| text.len() <= HASHED_BYTES);
                Some(text.map_or(Operation::Constant(constant.get().words()), Operation::Text))
            }
            Node::Input => Some(Operation::Input),
            Node::Param { position, .. } => Some(Operation::Param(position)),
            Node::Var(var) if !ir[var].mutable => Some(Operation::Var(var)),
            Node::Field { ref name, lookup, .. } => Some(Operation::Field(name, lookup)),
            Node::Unary { op, .. } => Some(Operation::Unary(op)),
            Node::Binary { op, .. } => Some(Operation::Binary(op)),
            Node::Logic { op, truth, .. } => Some(Operation::Logic(op, truth)),
            Node::Coalesce { on, .. } => Some(Operation::Coalesce(on)),
            Node::If { .. } => Some(Operation::If),
            Node::Call { builtin, .. } if builtin.pure => Some(Operation::Call(builtin)),
            _ => None,
        };
        let mut operands = SmallVec::<[NodeId; 3]>::new();
        node.for_each_operand(|operand, _| operands.push(classes[operand.index()]));
        classes.push(
            operation.map_or(id, |operation| *first_of.entry((operation, operands)).or_insert(id)),
        );
    }
    classes
}

#[derive(Clone, Copy)]
enum Role {
    Plain,
    Kept,
    Reuses(NodeId),
}

struct Plan<'a> {
    ir: &'a Ir,
    classes: Vec<NodeId>,
    /// For each class, a position in `computed` that may hold a node of it.
    available: Vec<Option<usize>>,
    /// The nodes that are sure to have run.
    computed: Vec<NodeId>,
    roles: Vec<Role>,
}

impl Plan<'_> {
    fn visit(&mut self, id: NodeId, flow: Flow) {
        let (ir, class) = (self.ir, self.classes[id.index()]);
        if ir[id].is_leaf() {
            return;
        }
        let recent = self.available[class.index()].filter(|at| at + WINDOW >= self.computed.len());
        if let Some(&earlier) = recent.and_then(|at| self.computed.get(at))
            && self.classes[earlier.index()] == class
        {
            self.roles[earlier.index()] = Role::Kept;
            self.roles[id.index()] = Role::Reuses(earlier);
            return;
        }
        let computed_before = self.computed.len();
        deeper(|| ir[id].for_each_operand(|operand, flow| self.visit(operand, flow)));
        match flow {
            Flow::Maybe => self.computed.truncate(computed_before),
            Flow::Always => {
                self.available[class.index()] = Some(self.computed.len());
                self.computed.push(id);
            }
        }
    }
}

struct Sharer<'a> {
    rewriter: Rewriter<'a>,
    roles: Vec<Role>,
    kept: HashMap<NodeId, VarId>,
    /// By the array's address: one constant can be searched in many places.
    sets: HashMap<([u64; 2], Comparison), Option<Arc<ConstantSet>>>,
}

impl<'a> Pass<'a> for Sharer<'a> {
    fn rewriter(&mut self) -> &mut Rewriter<'a> {
        &mut self.rewriter
    }

    fn rewrite(&mut self, id: NodeId) -> NodeId {
        let span = self.rewriter.old.span(id);
        if let Role::Reuses(earlier) = self.roles[id.index()] {
            return self.rewriter.new.read(self.kept[&earlier], span);
        }
        let node = self.hashed_search(id).unwrap_or_else(|| self.copied(id));
        let value = self.rewriter.new.push(node, span);
        let Role::Kept = self.roles[id.index()] else { return value };
        let var = self.rewriter.new.variable_for(value, None, false);
        self.kept.insert(id, var);
        self.rewriter.new.push(Node::Keep { var, value }, span)
    }
}

impl Sharer<'_> {
    fn hashed_search(&mut self, id: NodeId) -> Option<Node> {
        let old = self.rewriter.old;
        let Node::Call { builtin, args } = &old[id] else { return None };
        let Reads::Search { needle, haystack, equality } = builtin.reads else { return None };
        let Node::Const(array) = &old[*args.get(haystack)?] else { return None };
        if args.len() != 2 || !builtin.accepts(args.iter().map(|arg| old.types(*arg))) {
            return None;
        }
        let new_set = || ConstantSet::new(array, equality).map(Arc::new);
        let set =
            self.sets.entry((array.get().words(), equality)).or_insert_with(new_set).clone()?;
        Some(Node::InSet { needle: self.operand(args[needle]), set })
    }
}
