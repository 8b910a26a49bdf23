//! The syntax tree, with its names resolved. It lives in an arena, so dropping it does not recurse.

use exprism_ir::LogicOp;
use exprism_runtime::ops::{ArithOp, CompareOp, MathOp};
use exprism_runtime::{Span, Types, Value};

pub(super) type Expr<'a> = crate::parsing::Expr<Kind<'a>>;
pub(super) type Tree<'a> = &'a Expr<'a>;

/// A whole program.
pub(super) struct Script<'a> {
    pub body: Tree<'a>,
    pub slots: &'a [Slot<'a>],
    /// The target of each assignment, in the order of the text.
    pub assignments: &'a [SlotId],
    /// What is valid but seldom means what it seems to.
    pub traps: Vec<(Trap, Span)>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Trap {
    /// The `&` of `a & 1 == 1`.
    MaskedComparison,
    /// The `-` of `if c { 1 } else { 2 } - 3`.
    SignAfterStatement,
}

/// A position in [`Script::slots`].
pub(super) type SlotId = usize;

/// A declared variable, a closure's parameter, or a field of the record that is assigned.
#[derive(Clone, Copy, Debug)]
pub(super) struct Slot<'a> {
    pub name: &'a str,
    /// Where it is declared; `None` for a field.
    pub declared: Option<Span>,
    pub is_constant: bool,
    /// How many closures it is within.
    pub closures: usize,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Kind<'a> {
    Literal(Value<'a>),
    Variable(SlotId),
    /// A field of the record that nothing has assigned so far.
    Field(&'a str),
    Array(&'a [Tree<'a>]),
    Map(&'a [(&'a str, Tree<'a>)]),
    Not(Tree<'a>),
    Sign(MathOp, Tree<'a>),
    Infix(Infix, Tree<'a>, Tree<'a>),
    Call(&'a str, &'a [Tree<'a>]),
    Chain(Tree<'a>, &'a [Step<'a>]),
    If(&'a [Arm<'a>], Option<Tree<'a>>),
    Block(&'a [Statement<'a>]),
    /// Its parameters, and a block.
    Closure(&'a [SlotId], Tree<'a>),
    Return(Option<Tree<'a>>),
    Throw(Option<Tree<'a>>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Infix {
    Arith(ArithOp),
    Compare(CompareOp),
    Logic(LogicOp),
    Coalesce,
    Range { inclusive: bool },
    In { negated: bool },
}

/// One step of a chain such as `a.b[0].len()`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step<'a> {
    pub access: Access<'a>,
    /// Whether it is written with `?`.
    pub is_optional: bool,
    /// The name, or the brackets and what is in them.
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Access<'a> {
    Property(&'a str),
    Method(&'a str, &'a [Tree<'a>]),
    Index(Tree<'a>),
}

/// `if condition { body }`, first or after an `else`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Arm<'a> {
    pub keyword: Span,
    pub condition: Tree<'a>,
    pub assigns_in_condition: bool,
    pub body: Tree<'a>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Statement<'a> {
    pub action: Action,
    pub value: Tree<'a>,
    pub span: Span,
    /// The assignments within `value`, as bounds in [`Script::assignments`].
    pub assignments: (usize, usize),
}

/// What a statement does with its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    Evaluate,
    Declare(SlotId),
    /// `x op= e` has the value `x op e`.
    Assign(SlotId, Span),
}

impl Expr<'_> {
    /// Whether it is a block that ends with `return` or `throw`.
    pub fn always_leaves(&self) -> bool {
        let Kind::Block([.., last]) = self.kind else { return false };
        matches!(last.value.kind, Kind::Return(_) | Kind::Throw(_))
    }

    /// Whether it is a block, or an `if` with an `else`, that ends with a value.
    pub fn looks_like_operand(&self) -> bool {
        let block = if let Kind::If(_, Some(otherwise)) = self.kind { otherwise } else { self };
        matches!(block.kind, Kind::Block([.., last]) if last.action == Action::Evaluate)
            && !block.always_leaves()
    }

    /// Whether it is like the `1 == 1` of `a & 1 == 1`.
    pub fn compares_a_mask(&self) -> bool {
        let is_int =
            |side: Tree<'_>| matches!(side.kind, Kind::Literal(value) if value.is(Types::INT));
        let Kind::Infix(Infix::Compare(_), mask, other) = self.kind else { return false };
        !self.parenthesized && is_int(mask) && is_int(other)
    }
}
