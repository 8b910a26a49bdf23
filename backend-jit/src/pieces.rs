//! Where a large program is cut into functions.
//!
//! Register allocation takes more than linear time in the size of a function, and holds all of it
//! in memory. Pieces of a bounded size make the time linear and the memory small.

use std::ops::Range;

use exprism_ir::{Ir, LoopKind, Node, NodeId, STACK_ARGUMENTS, VarId};
use exprism_runtime::deeper;
use foldhash::HashMap;
use smallvec::{SmallVec, smallvec};

/// A piece is ended once it [costs](compile_cost) this much. Nearly every rule is one piece.
pub const PIECE_COST: usize = 4000;

const OPERATION_COST: usize = 8;

/// What compiling `ir` costs. A unit is up to about 10 µs.
pub fn compile_cost(ir: &Ir) -> usize {
    ir.nodes().map(|(_, node)| own_cost(node)).sum()
}

fn own_cost(node: &Node) -> usize {
    match node {
        Node::Loop(_) => 4 * OPERATION_COST,
        _ if node.is_leaf() => 1,
        _ => OPERATION_COST,
    }
}

/// What one function does.
#[derive(Clone)]
pub(crate) enum Piece {
    /// Gives the value of this node.
    Node(NodeId),
    /// Stores these items of an array, an object or a long list of arguments.
    Items(NodeId, Range<usize>),
}

/// The pieces of one program.
#[derive(Default)]
pub(crate) struct Pieces {
    /// Each after those that it calls, so the last is the program's entry.
    all: Vec<Piece>,
    of_node: HashMap<NodeId, usize>,
    of_items: HashMap<NodeId, Range<usize>>,
    /// The variables and labels that several pieces use, each with its place among the values in
    /// the entry's frame. Nothing recurses, so one place is enough.
    shared: HashMap<VarId, usize>,
}

impl Pieces {
    pub fn of(ir: &Ir, piece_cost: usize) -> Self {
        let mut pieces = Self::default();
        pieces.cut_within(ir, ir.root(), piece_cost);
        pieces.all.push(Piece::Node(ir.root()));
        if pieces.all.len() > 1 {
            pieces.find_shared(ir);
        }
        pieces
    }

    pub fn all(&self) -> &[Piece] {
        &self.all
    }

    /// The piece that gives the value of `node`, if that is not the entry.
    pub fn of_node(&self, node: NodeId) -> Option<usize> {
        self.of_node.get(&node).copied()
    }

    /// The pieces that store the items of `node`, in order, unless its own piece does.
    pub fn of_items(&self, node: NodeId) -> Option<Range<usize>> {
        self.of_items.get(&node).cloned()
    }

    /// The place of `var` among the shared values, if it is one.
    pub fn place(&self, var: VarId) -> Option<usize> {
        self.shared.get(&var).copied()
    }

    pub fn shared_count(&self) -> usize {
        self.shared.len()
    }

    /// Makes the pieces at and below `id`, and gives what it still costs in its parent's.
    fn cut(&mut self, ir: &Ir, id: NodeId, piece_cost: usize) -> usize {
        let cost = deeper(|| self.cut_within(ir, id, piece_cost));
        if cost <= piece_cost || ir[id].is_leaf() {
            return cost;
        }
        self.of_node.insert(id, self.all.len());
        self.all.push(Piece::Node(id));
        OPERATION_COST
    }

    fn cut_within(&mut self, ir: &Ir, id: NodeId, piece_cost: usize) -> usize {
        let mut costs = SmallVec::<[usize; 4]>::new();
        ir[id].for_each_operand(|operand, _| costs.push(self.cut(ir, operand, piece_cost)));
        let total: usize = costs.iter().sum();
        if total <= piece_cost || item(&ir[id], 0).is_none() {
            return own_cost(&ir[id]) + total;
        }
        let (first_piece, mut start, mut so_far) = (self.all.len(), 0, 0);
        for (end, cost) in (1..).zip(&costs) {
            so_far += cost;
            if so_far > piece_cost || end == costs.len() {
                self.all.push(Piece::Items(id, start..end));
                (start, so_far) = (end, 0);
            }
        }
        self.of_items.insert(id, first_piece..self.all.len());
        own_cost(&ir[id]) + (self.all.len() - first_piece) * OPERATION_COST
    }

    fn find_shared(&mut self, ir: &Ir) {
        let mut first_user = vec![None; ir.variable_count()];
        for (number, piece) in self.all.iter().enumerate() {
            let mut pending: Vec<_> = match piece {
                Piece::Node(id) => vec![*id],
                Piece::Items(id, range) => {
                    range.clone().flat_map(|at| item(&ir[*id], at)).collect()
                }
            };
            while let Some(id) = pending.pop() {
                if self.of_node(id).is_some_and(|other| other != number) {
                    continue;
                }
                for var in variables_of(&ir[id]) {
                    if *first_user[var.index()].get_or_insert(number) != number {
                        let next = self.shared.len();
                        self.shared.entry(var).or_insert(next);
                    }
                }
                if !self.of_items.contains_key(&id) {
                    ir[id].for_each_operand(|operand, _| pending.push(operand));
                }
            }
        }
    }
}

/// The operand at `position`, if `node` stores its operands in the arena one after another.
pub(crate) fn item(node: &Node, position: usize) -> Option<NodeId> {
    match node {
        Node::Array(elements) => elements.get(position).copied(),
        Node::Object(members) => members.get(position).map(|(_, value)| *value),
        Node::Call { args, .. } | Node::Host { args, .. } if args.len() > STACK_ARGUMENTS => {
            args.get(position).copied()
        }
        _ => None,
    }
}

/// The variables and labels that `node` binds or uses.
fn variables_of(node: &Node) -> SmallVec<[VarId; 3]> {
    match *node {
        Node::Var(var)
        | Node::Let { var, .. }
        | Node::Assign { var, .. }
        | Node::Keep { var, .. }
        | Node::Try { error: var, .. }
        | Node::Escape { label: var, .. }
        | Node::Return { label: var, .. } => smallvec![var],
        Node::Loop(ref pass) => match pass.kind {
            LoopKind::Reduce { accumulator, .. } => smallvec![pass.item, pass.index, accumulator],
            _ => smallvec![pass.item, pass.index],
        },
        _ => SmallVec::new(),
    }
}
