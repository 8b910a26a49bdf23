//! The nodes of the IR.

use std::sync::Arc;

use exprism_runtime::builtins::{Builtin, HostFunction};
use exprism_runtime::ops::{Binary, ConstantSet, Lookup, Truthiness, Unary};
use exprism_runtime::{ErrorKind, Fault, Name, OwnedValue, Types};

/// A node of one [`Ir`](crate::Ir). A node's number is above those of its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NodeId(pub(crate) u32);

/// A variable of one [`Ir`](crate::Ir).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VarId(pub(crate) u32);

impl NodeId {
    /// The number, to index a side table with.
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

impl VarId {
    /// The number, to index a side table with.
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// One operation. Operands run in the order of their fields, and the first failure ends the run.
///
/// A [leaf](Self::is_leaf) may be an operand of many nodes; any other node, of only one.
#[derive(Clone, Debug)]
#[expect(missing_docs, reason = "each variant describes its fields")]
pub enum Node {
    /// A constant.
    Const(OwnedValue),
    /// The record: the program's first argument.
    Input,
    /// The array of all input documents if the caller gave one, else undefined: the program's
    /// second argument.
    Inputs,
    /// An argument, of one of `types`, of a program that was [bound](crate::passes::bind).
    Param { position: u32, types: Types },
    /// A variable's value.
    Var(VarId),
    /// `body`, with `var` holding `value`.
    Let { var: VarId, value: NodeId, body: NodeId },
    /// Changes a mutable variable declared in the same loop body, or like this outside any; gives
    /// `null`.
    Assign { var: VarId, value: NodeId },
    /// `value`, also kept in `var` for the nodes that are sure to run after this one.
    Keep { var: VarId, value: NodeId },
    /// The field `name` of `base`.
    Field { base: NodeId, name: Name, lookup: Lookup },
    /// A conversion, a test or arithmetic on one operand.
    Unary { op: Unary, operand: NodeId },
    /// Arithmetic or a comparison.
    Binary { op: Binary, left: NodeId, right: NodeId },
    /// `left` if its truth decides the matter, else `right`.
    Logic { op: LogicOp, truth: Truthiness, left: NodeId, right: NodeId },
    /// `value`, or `fallback` if `value` has one of the types `on`.
    Coalesce { value: NodeId, on: Types, fallback: NodeId },
    /// One of two branches, by a condition that is known to be a boolean.
    If { condition: NodeId, then: NodeId, otherwise: NodeId },
    /// An array of these elements.
    Array(Box<[NodeId]>),
    /// An object of these members, whose names are distinct.
    Object(Box<[(Name, NodeId)]>),
    /// A pass over an array.
    Loop(Box<Loop>),
    /// A call of a builtin.
    Call { builtin: &'static Builtin, args: Box<[NodeId]> },
    /// A call of a function of the host.
    Host { function: Arc<HostFunction>, args: Box<[NodeId]> },
    /// Whether `needle` is in a constant array.
    InSet { needle: NodeId, set: Arc<ConstantSet> },
    /// Fails with this error.
    Fail(Fault),
    /// Fails with this value.
    Throw(NodeId),
    /// `body`; if that fails, `handler`, with `error` holding the value thrown or else the name of
    /// the error's kind. Passing a limit is not caught.
    Try { body: NodeId, error: VarId, handler: NodeId },
    /// `body`, or the value of a `Return` to `label` within it.
    Escape { label: VarId, body: NodeId },
    /// Leaves the enclosing `Escape` with this label.
    Return { label: VarId, value: NodeId },
}

/// A short-circuit operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LogicOp {
    /// A false left operand decides.
    And,
    /// A true left operand decides.
    Or,
}

impl LogicOp {
    /// The truth of a left operand that decides.
    pub const fn decided_by(self) -> bool {
        matches!(self, Self::Or)
    }
}

/// A pass over the elements of `source`, in order.
#[derive(Clone, Debug)]
pub struct Loop {
    /// What is made of the body's results.
    pub kind: LoopKind,
    /// The array.
    pub source: NodeId,
    /// What happens if it is not one.
    pub non_array: NonArray,
    /// Holds the element.
    pub item: VarId,
    /// Holds its position, an integer from 0.
    pub index: VarId,
    /// Runs for each element.
    pub body: NodeId,
    /// The steps charged for each element: more for a long body, so that steps bound time.
    pub steps: u32,
}

impl Loop {
    /// One more step is charged for each element for every this many nodes in the body.
    pub(crate) const NODES_PER_STEP: usize = 16;
}

/// What a loop makes of its body's results. For all but the maps and `Reduce`, the body is known
/// to be a boolean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LoopKind {
    /// The array of them.
    Map,
    /// The array of those that are not `null`.
    Project,
    /// The array of the elements for which it is true.
    Filter,
    /// The first element for which it is true, else `null`. Stops there.
    Find,
    /// Whether it is true for some element. Stops there.
    Any,
    /// Whether it is true for every element. Stops at the first for which it is not.
    All {
        /// The result for no elements.
        on_empty: bool,
    },
    /// The last of them.
    Reduce {
        /// The accumulator's first value. It runs after the source is checked.
        initial: NodeId,
        /// Holds the previous result.
        accumulator: VarId,
    },
}

/// What a loop does with a source that is not an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NonArray {
    /// Takes it as empty.
    Empty,
    /// Gives `null`.
    Null,
    /// Fails with this kind of error.
    Fail(ErrorKind),
}

/// Whether an operand is sure to run to its end before its node does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    /// It is.
    Always,
    /// It may be skipped, repeated or abandoned.
    Maybe,
}

impl Node {
    /// Whether it has no operands and no effect.
    #[inline]
    pub const fn is_leaf(&self) -> bool {
        matches!(
            self,
            Self::Const(_) | Self::Input | Self::Inputs | Self::Param { .. } | Self::Var(_)
        )
    }

    /// The same operation on other operands, which `map` is asked for in the order in which they run.
    ///
    /// # Panics
    ///
    /// If the node has a variable or a label, since a copy must decide what becomes of that.
    pub fn map_operands(&self, mut map: impl FnMut(NodeId) -> NodeId) -> Self {
        let mut all = |ids: &[NodeId]| ids.iter().map(|id| map(*id)).collect();
        match *self {
            Self::Const(_) | Self::Input | Self::Inputs | Self::Param { .. } | Self::Fail(_) => {
                self.clone()
            }
            Self::Field { base, ref name, lookup } => {
                Self::Field { base: map(base), name: name.clone(), lookup }
            }
            Self::Unary { op, operand } => Self::Unary { op, operand: map(operand) },
            Self::Binary { op, left, right } => {
                Self::Binary { op, left: map(left), right: map(right) }
            }
            Self::Logic { op, truth, left, right } => {
                Self::Logic { op, truth, left: map(left), right: map(right) }
            }
            Self::Coalesce { value, on, fallback } => {
                Self::Coalesce { value: map(value), on, fallback: map(fallback) }
            }
            Self::If { condition, then, otherwise } => {
                Self::If { condition: map(condition), then: map(then), otherwise: map(otherwise) }
            }
            Self::Array(ref elements) => Self::Array(all(elements)),
            Self::Object(ref members) => Self::Object(
                members.iter().map(|(name, value)| (name.clone(), map(*value))).collect(),
            ),
            Self::Call { builtin, ref args } => Self::Call { builtin, args: all(args) },
            Self::Host { ref function, ref args } => {
                Self::Host { function: function.clone(), args: all(args) }
            }
            Self::InSet { needle, ref set } => {
                Self::InSet { needle: map(needle), set: set.clone() }
            }
            Self::Throw(value) => Self::Throw(map(value)),
            Self::Var(_)
            | Self::Let { .. }
            | Self::Assign { .. }
            | Self::Keep { .. }
            | Self::Loop(_)
            | Self::Try { .. }
            | Self::Escape { .. }
            | Self::Return { .. } => panic!("{self:?} has a variable"),
        }
    }

    /// Visits the operands in the order in which they run.
    #[inline]
    pub fn for_each_operand(&self, mut visit: impl FnMut(NodeId, Flow)) {
        use Flow::{Always, Maybe};
        match self {
            Self::Const(_)
            | Self::Input
            | Self::Inputs
            | Self::Param { .. }
            | Self::Var(_)
            | Self::Fail(_) => {}
            Self::Assign { value: only, .. }
            | Self::Keep { value: only, .. }
            | Self::Field { base: only, .. }
            | Self::Unary { operand: only, .. }
            | Self::InSet { needle: only, .. }
            | Self::Throw(only)
            | Self::Return { value: only, .. } => visit(*only, Always),
            Self::Let { value: first, body: second, .. }
            | Self::Binary { left: first, right: second, .. } => {
                visit(*first, Always);
                visit(*second, Always);
            }
            Self::Logic { left: first, right: second, .. }
            | Self::Coalesce { value: first, fallback: second, .. } => {
                visit(*first, Always);
                visit(*second, Maybe);
            }
            Self::If { condition, then, otherwise } => {
                visit(*condition, Always);
                visit(*then, Maybe);
                visit(*otherwise, Maybe);
            }
            Self::Array(all) | Self::Call { args: all, .. } | Self::Host { args: all, .. } => {
                all.iter().for_each(|operand| visit(*operand, Always));
            }
            Self::Object(members) => members.iter().for_each(|(_, value)| visit(*value, Always)),
            Self::Loop(pass) => {
                visit(pass.source, Always);
                if let LoopKind::Reduce { initial, .. } = pass.kind {
                    visit(initial, Maybe);
                }
                visit(pass.body, Maybe);
            }
            Self::Try { body, handler, .. } => {
                visit(*body, Maybe);
                visit(*handler, Maybe);
            }
            Self::Escape { body, .. } => visit(*body, Maybe),
        }
    }
}
