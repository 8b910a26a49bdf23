//! The translation as a tree, before it is text.
//!
//! The tree refers to the record and to variables by identity, not by the way that the target
//! reaches them, so a subtree can be inlined anywhere and shared by any number of parents.

use std::ops::Deref;
use std::rc::Rc;

use exprism_runtime::{Name, OwnedValue, Span, Types, Value, deeper};
use foldhash::HashSet;

use crate::word::Word;

/// An expression of the target. Cloning it is cheap.
#[derive(Clone)]
pub(crate) struct Code(Rc<CodeNode>);

pub(crate) struct CodeNode {
    pub expr: Expr,
    /// The part of the source that it translates.
    pub span: Span,
    /// About how many operations it has when written out.
    pub size: usize,
}

pub(crate) enum Expr {
    Literal(OwnedValue),
    /// The whole input.
    Record,
    Variable(Variable),
    Read(Read),
    Word(Word, Vec<Code>),
    /// A word whose second operand sees the variables of a loop.
    Loop(Word, LoopVariables, Vec<Code>),
    Array(Vec<Code>),
    Object(Vec<(Name, Code)>),
    /// The texts of these, joined.
    Concat(Vec<Code>),
    /// A variable, its value, and the body that reads it.
    Let(Variable, Code, Code),
}

/// A variable. Two are the same only if one is a clone of the other.
#[derive(Clone)]
pub(crate) struct Variable(Rc<str>);

impl Variable {
    pub fn new(preferred_name: &str) -> Self {
        Self(preferred_name.into())
    }

    /// The printer adds a number to this name if it is taken.
    pub fn preferred_name(&self) -> &str {
        &self.0
    }

    pub fn identity(&self) -> usize {
        Rc::as_ptr(&self.0).addr()
    }
}

impl PartialEq for Variable {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

#[derive(Clone)]
pub(crate) struct LoopVariables {
    pub item: Variable,
    /// Present only if the body reads it.
    pub index: Option<Variable>,
    pub accumulator: Variable,
}

impl LoopVariables {
    pub fn fresh() -> Self {
        Self { item: Variable::new("item"), index: None, accumulator: Variable::new("acc") }
    }
}

/// A path into a value.
pub(crate) struct Read {
    pub base: Code,
    pub steps: Vec<Step>,
    pub on_missing: OnMissing,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Step {
    Key(Name),
    Index(usize),
}

impl Step {
    /// The key, or the index in decimal.
    pub fn text(&self) -> String {
        match self {
            Self::Key(name) => name.as_str().to_owned(),
            Self::Index(index) => index.to_string(),
        }
    }
}

/// What a read does about a path that leads nowhere.
#[derive(Clone)]
pub(crate) enum OnMissing {
    /// Whatever the target's plainest read does.
    Native,
    /// Gives `null`, if the path stops after its first `present_steps`, which are known not to.
    Null {
        present_steps: usize,
        /// Whether that includes its start: a base that is `null`, or a record without the field.
        guards_start: bool,
    },
    /// Gives this.
    Default(Code),
    /// Gives `false`, and `true` in place of any value that it finds.
    False,
}

impl Code {
    pub fn new(expr: Expr, span: Span) -> Self {
        /// Some targets need a variable for a step into a computed value.
        const COMPUTED_BASE_COST: usize = 6;
        fn total<'a>(parts: impl IntoIterator<Item = &'a Code>) -> usize {
            parts.into_iter().fold(1, |size, part| size.saturating_add(part.size))
        }
        let size = match &expr {
            Expr::Literal(value) if value.get().is(Types::CONTAINER) => 1 + value.get().size(),
            Expr::Literal(_) | Expr::Record | Expr::Variable(_) => 1,
            Expr::Read(Read { base, on_missing: OnMissing::Default(default), .. }) => {
                total([base, default]) - 1
            }
            Expr::Read(Read { base, .. }) if base.size == 1 => 1,
            Expr::Read(Read { base, .. }) => base.size.saturating_add(COMPUTED_BASE_COST),
            Expr::Word(_, all) | Expr::Loop(.., all) | Expr::Array(all) | Expr::Concat(all) => {
                total(all)
            }
            Expr::Object(members) => total(members.iter().map(|(_, value)| value)),
            Expr::Let(_, value, body) => total([value, body]),
        };
        Self(Rc::new(CodeNode { expr, span, size }))
    }

    pub fn literal(value: Value<'_>, span: Span) -> Self {
        Self::new(Expr::Literal(OwnedValue::new(value)), span)
    }

    pub fn variable(variable: &Variable, span: Span) -> Self {
        Self::new(Expr::Variable(variable.clone()), span)
    }

    /// `steps` into `base`. If `base` is a path too, the two become one.
    pub fn read(base: &Self, steps: &[Step], on_missing: OnMissing, span: Span) -> Self {
        let read = match (&base.expr, steps, &on_missing) {
            (_, [], OnMissing::Native) => return base.clone(),
            (_, _, OnMissing::Null { .. }) => {
                Read { base: base.clone(), steps: steps.into(), on_missing }
            }
            (Expr::Read(Read { base, steps: first, on_missing: OnMissing::Native }), ..) => {
                Read { base: base.clone(), steps: [first, steps].concat(), on_missing }
            }
            _ => Read { base: base.clone(), steps: steps.into(), on_missing },
        };
        Self::new(Expr::Read(read), span)
    }

    /// Its parts if it is a read; otherwise itself, as a base with no steps.
    pub fn as_read(&self) -> (&Self, &[Step], &OnMissing) {
        match &self.expr {
            Expr::Read(Read { base, steps, on_missing }) => (base, steps, on_missing),
            _ => (self, &[], &OnMissing::Native),
        }
    }

    pub fn constant(&self) -> Option<Value<'_>> {
        if let Expr::Literal(value) = &self.expr { Some(value.get()) } else { None }
    }

    /// Its operands, if it is `wanted`.
    pub fn operands_of(&self, wanted: Word) -> Option<&[Self]> {
        match &self.expr {
            Expr::Word(word, operands) | Expr::Loop(word, _, operands) if *word == wanted => {
                Some(operands)
            }
            _ => None,
        }
    }

    /// The parts of a concatenation, with those of nested ones in their place.
    pub fn concatenated_parts(&self) -> Vec<Self> {
        let (mut parts, mut pending) = (Vec::new(), vec![self]);
        while let Some(part) = pending.pop() {
            match &part.expr {
                Expr::Concat(inner) => pending.extend(inner.iter().rev()),
                _ => parts.push(part.clone()),
            }
        }
        parts
    }

    /// The bindings that it starts with, up to one that reads another of them, and their body.
    pub fn independent_bindings(&self) -> (Vec<(&Variable, &Self)>, &Self) {
        let (mut bindings, mut bound, mut rest) = (Vec::new(), HashSet::default(), self);
        while let Expr::Let(variable, value, body) = &rest.expr
            && (bindings.is_empty()
                || value.variables(|read| bound.contains(&read.identity())).is_empty())
        {
            bindings.push((variable, value));
            bound.insert(variable.identity());
            rest = body;
        }
        (bindings, rest)
    }

    /// This code and all within it, in the order of the text. A shared subtree comes once.
    pub fn descendants(&self) -> impl Iterator<Item = &Self> {
        let (mut seen, mut pending) = (HashSet::default(), vec![self]);
        std::iter::from_fn(move || {
            let next = std::iter::from_fn(|| pending.pop())
                .find(|code| seen.insert(Rc::as_ptr(&code.0)))?;
            match &next.expr {
                Expr::Literal(_) | Expr::Record | Expr::Variable(_) => {}
                Expr::Read(Read {
                    base: first, on_missing: OnMissing::Default(second), ..
                })
                | Expr::Let(_, first, second) => pending.extend([second, first]),
                Expr::Read(read) => pending.push(&read.base),
                Expr::Word(_, all) | Expr::Loop(.., all) | Expr::Array(all) | Expr::Concat(all) => {
                    pending.extend(all.iter().rev())
                }
                Expr::Object(members) => {
                    pending.extend(members.iter().rev().map(|(_, value)| value))
                }
            }
            Some(next)
        })
    }

    /// The variables that it reads and that are `wanted`, each once.
    pub fn variables(&self, wanted: impl Fn(&Variable) -> bool) -> Vec<Variable> {
        let mut seen = HashSet::default();
        let read = self.descendants().filter_map(|code| match &code.expr {
            Expr::Variable(variable) if wanted(variable) => Some(variable),
            _ => None,
        });
        read.filter(|variable| seen.insert(variable.identity())).cloned().collect()
    }

    /// `low < x && x < high` as its comparison and three operands, if running `high` early can
    /// have no effect.
    pub fn as_range(&self) -> Option<(Word, [Self; 3])> {
        let [first, second] = self.operands_of(Word::And)? else { return None };
        [Word::Lt, Word::Le].into_iter().find_map(|order| {
            let ([low, middle], [again, high]) =
                (first.operands_of(order)?, second.operands_of(order)?)
            else {
                return None;
            };
            let is_plain = matches!(
                high.expr,
                Expr::Literal(_) | Expr::Read(Read { on_missing: OnMissing::Native, .. })
            ) && high.size == 1;
            (is_plain && Rc::ptr_eq(&middle.0, &again.0))
                .then(|| (order, [low, middle, high].map(Self::clone)))
        })
    }
}

impl Deref for Code {
    type Target = CodeNode;
    fn deref(&self) -> &CodeNode {
        &self.0
    }
}

/// A deep tree would overflow the stack as it is dropped.
impl Drop for CodeNode {
    fn drop(&mut self) {
        let expr = std::mem::replace(&mut self.expr, Expr::Record);
        deeper(|| drop(expr));
    }
}
