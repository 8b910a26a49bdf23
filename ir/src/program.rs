//! A whole program.

use std::ops::Index;

use exprism_runtime::builtins::objects;
use exprism_runtime::json::Numbers;
use exprism_runtime::ops::Truthiness;
use exprism_runtime::{Context, Name, Outcome, Span, Types, Value};

use crate::{Facts, Node, NodeId, VarId};

/// How a program's result is understood from outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Conventions {
    /// How its numbers are written.
    pub numbers: Numbers,
    /// Whether it counts as true, when it filters records.
    pub truth: Truthiness,
    /// Whether its objects show their members in ascending order of their keys, however they were
    /// built.
    pub sorts_keys: bool,
}

impl Conventions {
    /// `result` as the caller sees it. Fails unless it can be printed within the limits.
    #[inline(always)]
    pub fn present<'a>(&self, cx: &'a Context, result: Value<'a>) -> Outcome<'a> {
        if result.is(Types::CONTAINER) { self.present_container(cx, result) } else { Ok(result) }
    }

    fn present_container<'a>(&self, cx: &'a Context, result: Value<'a>) -> Outcome<'a> {
        cx.check_result(result, self.numbers)?;
        if self.sorts_keys { objects::SORT_KEYS.call(cx, &[result]) } else { Ok(result) }
    }
}

/// What is known of a variable.
#[derive(Clone, Debug)]
pub struct Variable {
    /// Its name in the source, if it has one.
    pub name: Option<Name>,
    /// The types of all values that it is given.
    pub types: Types,
    /// As [`Facts::holds_json`].
    pub holds_json: bool,
    /// Whether it may be assigned.
    pub mutable: bool,
}

/// One of the two values that an `If` or a `Coalesce` can give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Branch {
    /// `then`, or `value`.
    First,
    /// `otherwise`, or `fallback`.
    Second,
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub node: Node,
    pub span: Span,
    pub facts: Facts,
    pub expected_branch: Option<Branch>,
}

/// A program. Nodes that the root does not reach are leftovers and mean nothing.
#[derive(Clone, Debug)]
pub struct Ir {
    pub(crate) entries: Vec<Entry>,
    pub(crate) variables: Vec<Variable>,
    pub(crate) root: NodeId,
    pub(crate) conventions: Conventions,
}

impl Ir {
    /// The node that gives the result.
    #[inline]
    pub fn root(&self) -> NodeId {
        self.root
    }

    /// How the result is understood.
    #[inline]
    pub fn conventions(&self) -> Conventions {
        self.conventions
    }

    /// The size of a side table of nodes.
    #[inline]
    pub fn node_count(&self) -> usize {
        self.entries.len()
    }

    /// The size of a side table of variables.
    #[inline]
    pub fn variable_count(&self) -> usize {
        self.variables.len()
    }

    /// Gives back the room that it was built in, if that is much more than it needs.
    pub fn shrink_to_fit(&mut self) {
        const SPARE_NODES: usize = 8;
        if self.entries.capacity() > self.entries.len() + SPARE_NODES {
            self.entries.shrink_to_fit();
        }
    }

    /// Every node, leftovers too, each after its operands.
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = (NodeId, &Node)> {
        self.entries.iter().enumerate().map(|(at, entry)| (NodeId(at as u32), &entry.node))
    }

    /// Whether it may call a function of the host.
    pub fn calls_host(&self) -> bool {
        self.facts(self.root).has_effects
            && self.nodes().any(|(_, node)| matches!(node, Node::Host { .. }))
    }

    /// Where `node` is in the source.
    #[inline]
    pub fn span(&self, node: NodeId) -> Span {
        self.entries[node.index()].span
    }

    /// What is known of `node`.
    #[inline]
    pub fn facts(&self, node: NodeId) -> Facts {
        self.entries[node.index()].facts
    }

    /// For a test that a front end added within one operator, the branch that is taken for the
    /// operands that the operator is meant for. It is a hint, and does not change the meaning.
    pub fn expected_branch(&self, node: NodeId) -> Option<Branch> {
        self.entries[node.index()].expected_branch
    }

    /// The types that `node` can have.
    #[inline]
    pub fn types(&self, node: NodeId) -> Types {
        self.facts(node).types
    }

    /// The value of `node`, if it is a constant.
    #[inline]
    pub fn constant(&self, node: NodeId) -> Option<Value<'_>> {
        match &self[node] {
            Node::Const(constant) => Some(constant.get()),
            _ => None,
        }
    }

    /// Whether `node` gives the same value wherever it is in scope, at no cost.
    pub fn is_trivial(&self, node: NodeId) -> bool {
        match self[node] {
            Node::Var(var) => !self[var].mutable,
            ref node => node.is_leaf(),
        }
    }
}

impl Index<NodeId> for Ir {
    type Output = Node;
    #[inline]
    fn index(&self, node: NodeId) -> &Node {
        &self.entries[node.index()].node
    }
}

impl Index<VarId> for Ir {
    type Output = Variable;
    #[inline]
    fn index(&self, var: VarId) -> &Variable {
        &self.variables[var.index()]
    }
}
