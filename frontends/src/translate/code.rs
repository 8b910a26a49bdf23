//! The translation as a tree, before it is text.
//!
//! It refers to the record and to variables by identity, not by the way that the target reaches
//! them, so a part can be inlined anywhere and shared by any number of parents.

use std::ops::Deref;
use std::rc::Rc;

use exprism_runtime::{Name, OwnedValue, Span, Types, Value, deeper};

use foldhash::HashSet;

use super::print::Word;

/// An expression of the target.
#[derive(Clone)]
pub(crate) struct Code(Rc<Part>);

pub(crate) struct Part {
    pub form: Form,
    /// What it translates.
    pub span: Span,
    /// How many operations it has when written out.
    pub size: usize,
}

pub(crate) enum Form {
    Literal(OwnedValue),
    /// The whole input.
    Record,
    Variable(Binder),
    Read(Read),
    Word(&'static Word, Vec<Code>),
    /// A word whose body sees the variables of a loop.
    Loop(&'static Word, Scope, Vec<Code>),
    Array(Vec<Code>),
    Object(Vec<(Name, Code)>),
    /// The texts of these, joined.
    Join(Vec<Code>),
    Let(Binder, Code, Code),
}

/// A variable. Two are the same only if one is a clone of the other.
#[derive(Clone)]
pub(crate) struct Binder(Rc<str>);

impl Binder {
    pub fn new(name: &str) -> Self {
        Self(name.into())
    }

    /// The name that it would like.
    pub fn name(&self) -> &str {
        &self.0
    }

    pub fn identity(&self) -> usize {
        Rc::as_ptr(&self.0).addr()
    }
}

impl PartialEq for Binder {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

/// The variables of a loop.
#[derive(Clone)]
pub(crate) struct Scope {
    pub item: Binder,
    /// Only if the body reads it.
    pub index: Option<Binder>,
    pub accumulator: Binder,
}

impl Scope {
    pub fn fresh() -> Self {
        Self { item: Binder::new("item"), index: None, accumulator: Binder::new("acc") }
    }
}

/// A path into a value.
pub(crate) struct Read {
    pub base: Code,
    pub steps: Vec<Step>,
    pub manner: Manner,
}

#[derive(Clone, Debug)]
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
pub(crate) enum Manner {
    /// What the target does by itself.
    Plain,
    /// Gives `null`.
    Safe,
    /// Gives this.
    Or(Code),
    /// Gives only whether it leads anywhere.
    Has,
}

impl Code {
    pub fn new(form: Form, span: Span) -> Self {
        fn total<'a>(parts: impl IntoIterator<Item = &'a Code>) -> usize {
            parts.into_iter().fold(1, |size, part| size.saturating_add(part.size))
        }
        let size = match &form {
            Form::Literal(value) if value.get().is(Types::CONTAINER) => 1 + value.get().size(),
            Form::Literal(_) | Form::Record | Form::Variable(_) => 1,
            Form::Read(Read { base, manner: Manner::Or(default), .. }) => {
                total([base, default]) - 1
            }
            Form::Read(Read { base, .. }) if base.size == 1 => 1,
            // Some targets need a variable for a step into a computed value.
            Form::Read(Read { base, .. }) => base.size.saturating_add(6),
            Form::Word(_, all) | Form::Loop(.., all) | Form::Array(all) | Form::Join(all) => {
                total(all)
            }
            Form::Object(members) => total(members.iter().map(|(_, value)| value)),
            Form::Let(_, value, body) => total([value, body]),
        };
        Self(Rc::new(Part { form, span, size }))
    }

    pub fn literal(value: Value<'_>, span: Span) -> Self {
        Self::new(Form::Literal(OwnedValue::new(value)), span)
    }

    pub fn variable(binder: &Binder, span: Span) -> Self {
        Self::new(Form::Variable(binder.clone()), span)
    }

    /// `steps` into `base`; one path, if `base` is a path too.
    pub fn read(base: &Self, steps: &[Step], manner: Manner, span: Span) -> Self {
        let read = match (&base.form, steps, &manner) {
            (_, [], Manner::Plain) => return base.clone(),
            (Form::Read(Read { base, steps: first, manner: Manner::Plain }), ..) => {
                Read { base: base.clone(), steps: [first, steps].concat(), manner }
            }
            _ => Read { base: base.clone(), steps: steps.into(), manner },
        };
        Self::new(Form::Read(read), span)
    }

    pub fn join(parts: Vec<Self>, span: Span) -> Self {
        Self::new(Form::Join(parts), span)
    }

    /// The parts of a join, with those of the joins among them in their place.
    pub fn joined_parts(&self) -> Vec<Self> {
        let (mut parts, mut pending) = (Vec::new(), vec![self]);
        while let Some(part) = pending.pop() {
            match &part.form {
                Form::Join(inner) => pending.extend(inner.iter().rev()),
                _ => parts.push(part.clone()),
            }
        }
        parts
    }

    pub fn constant(&self) -> Option<Value<'_>> {
        if let Form::Literal(value) = &self.form { Some(value.get()) } else { None }
    }

    /// The bindings that it starts with, up to one that reads another of them, and their body.
    pub fn independent_bindings(&self) -> (Vec<(&Binder, &Self)>, &Self) {
        let (mut bindings, mut bound, mut rest) = (Vec::new(), HashSet::default(), self);
        while let Form::Let(binder, value, body) = &rest.form
            && (bindings.is_empty()
                || value.variables(|one| bound.contains(&one.identity())).is_empty())
        {
            bindings.push((binder, value));
            bound.insert(binder.identity());
            rest = body;
        }
        (bindings, rest)
    }

    /// The variables that it reads and that are `wanted`, each once.
    pub fn variables(&self, wanted: impl Fn(&Binder) -> bool) -> Vec<Binder> {
        let (mut found, mut seen, mut pending) = (Vec::new(), HashSet::default(), vec![self]);
        while let Some(part) = pending.pop() {
            match &part.form {
                Form::Variable(binder) if wanted(binder) && seen.insert(binder.identity()) => {
                    found.push(binder.clone())
                }
                Form::Literal(_) | Form::Record | Form::Variable(_) => {}
                Form::Read(Read { base, manner: Manner::Or(other), .. })
                | Form::Let(_, base, other) => pending.extend([other, base]),
                Form::Read(read) => pending.push(&read.base),
                Form::Word(_, all) | Form::Loop(.., all) | Form::Array(all) | Form::Join(all) => {
                    pending.extend(all.iter().rev())
                }
                Form::Object(members) => {
                    pending.extend(members.iter().rev().map(|(_, value)| value))
                }
            }
        }
        found
    }

    /// `low < x && x < high` as its operator and three operands, if `high` cannot be skipped to any
    /// effect.
    pub fn as_range(&self) -> Option<(&'static str, [Self; 3])> {
        let [first, second] = self.operands_of("and")? else { return None };
        ["<", "<="].into_iter().find_map(|order| {
            let ([low, middle], [again, high]) =
                (first.operands_of(order)?, second.operands_of(order)?)
            else {
                return None;
            };
            let is_plain = matches!(
                high.form,
                Form::Literal(_) | Form::Read(Read { manner: Manner::Plain, .. })
            ) && high.size == 1;
            (is_plain && Rc::ptr_eq(&middle.0, &again.0))
                .then(|| (order, [low, middle, high].map(Self::clone)))
        })
    }

    /// Its operands, if it is the word `name`.
    pub fn operands_of(&self, name: &str) -> Option<&[Self]> {
        match &self.form {
            Form::Word(word, operands) | Form::Loop(word, _, operands) if word.name == name => {
                Some(operands)
            }
            _ => None,
        }
    }
}

impl Deref for Code {
    type Target = Part;
    fn deref(&self) -> &Part {
        &self.0
    }
}

impl Drop for Part {
    fn drop(&mut self) {
        let form = std::mem::replace(&mut self.form, Form::Record);
        deeper(|| drop(form));
    }
}
