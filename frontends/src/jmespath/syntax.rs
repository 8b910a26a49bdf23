//! The syntax tree. It lives in an arena, so dropping it does not recurse.

use exprism_ir::LogicOp;
use exprism_runtime::Value;
use exprism_runtime::ops::{ArithOp, CompareOp, MathOp};

pub(super) type Expr<'a> = crate::parsing::Expr<Kind<'a>>;
pub(super) type Tree<'a> = &'a Expr<'a>;

#[derive(Clone, Copy, Debug)]
pub(super) enum Kind<'a> {
    /// `@`, written or implied.
    Current,
    /// `$`.
    Root,
    Field(&'a str, Spelling),
    Variable(&'a str),
    Numeral(f64),
    /// JSON in backticks, or a raw string.
    Literal(Value<'a>),
    List(&'a [Tree<'a>]),
    Hash(&'a [Named<'a>]),
    Dot(Tree<'a>, Tree<'a>),
    Pipe(Tree<'a>, Tree<'a>),
    Index(Tree<'a>, i64),
    Projection {
        base: Tree<'a>,
        over: Over<'a>,
        body: Option<Tree<'a>>,
    },
    Not(Tree<'a>),
    Sign(MathOp, Tree<'a>),
    Arith(ArithOp, Tree<'a>, Tree<'a>),
    Compare(CompareOp, Tree<'a>, Tree<'a>),
    Logic(LogicOp, Tree<'a>, Tree<'a>),
    Ternary(Tree<'a>, Tree<'a>, Tree<'a>),
    Let(&'a [Named<'a>], Tree<'a>),
    Call(&'a str, &'a [Tree<'a>]),
    /// `&e`.
    Reference(Tree<'a>),
}

/// How a field's name is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Spelling {
    Bare,
    Quoted,
    /// Either way, where nothing but a name could stand.
    AfterDot,
}

/// What a projection runs over.
#[derive(Clone, Copy, Debug)]
pub(super) enum Over<'a> {
    /// `[*]`.
    Elements,
    /// `[]`.
    Flattened,
    /// `*`.
    Values,
    /// `[?condition]`.
    Filtered(Tree<'a>),
    /// `[start:stop:step]`.
    Slice(&'a [Option<i64>; 3]),
}

/// A member of a hash, or a binding of a `let`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Named<'a> {
    pub name: &'a str,
    pub value: Tree<'a>,
}

impl<'a> Expr<'a> {
    /// The value of a numeral, signed or not.
    pub fn signed_numeral(&self) -> Option<f64> {
        match self.kind {
            Kind::Numeral(number) => Some(number),
            Kind::Sign(sign, &Expr { kind: Kind::Numeral(number), parenthesized: false, .. }) => {
                Some(sign.on_double(number))
            }
            _ => None,
        }
    }

    /// The value of a literal or a numeral.
    pub fn constant(&self) -> Option<Value<'a>> {
        match self.kind {
            Kind::Literal(value) => Some(value),
            _ => self.signed_numeral().map(Value::float),
        }
    }

    /// What a dot, an index or a projection is applied to. If that is `null`, so is the result.
    fn base(&self) -> Option<Tree<'a>> {
        match self.kind {
            Kind::Dot(base, _) | Kind::Index(base, _) | Kind::Projection { base, .. } => Some(base),
            _ => None,
        }
    }

    /// This, its base, the base of that, and so on.
    pub fn steps(&'a self) -> impl Iterator<Item = Tree<'a>> {
        std::iter::successors(Some(self), |step| step.base())
    }

    /// Whether it is steps from the current value: it then reads that once, before anything else,
    /// and gives `null` for `null`.
    pub fn is_path(&'a self) -> bool {
        self.steps().any(|step| matches!(step.kind, Kind::Current | Kind::Field(..)))
    }
}
