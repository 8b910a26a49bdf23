//! Recipes: ways to write an operation of the source in [words](Word).
//!
//! A recipe is only a candidate. It is used if a [check](crate::check) finds that it gives what the
//! operation gives, so none needs to say when it applies. The tables write recipes as S-expressions
//! such as `(if (>= a b) a b)`.
//!
//! | atom | stands for |
//! | --- | --- |
//! | `a`, `b`, `c`, `d` | the operands |
//! | `body`, `it`, `index`, `acc` | the body and the variables of a loop |
//! | `$0`, `$1`, … | a hole, for [`Recipe::fill`] |
//! | JSON with no blanks | that constant |
//!
//! A list starts with the name of a word or of a [`Special`] form.

mod build;
mod calls;
mod loops;
mod operators;
mod paths;

use std::cell::RefCell;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use exprism_runtime::json::{self, Numbers};
use exprism_runtime::{OwnedValue, Value};
use foldhash::HashMap;

pub(crate) use self::build::CodeBuilder;
pub(crate) use self::loops::is_plain_sum;
pub(crate) use self::operators::for_operation;
pub(crate) use self::paths::{Caution, for_path};
use crate::kinds::from_json;
use crate::word::Word;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Recipe(Rc<Term>);

#[derive(PartialEq, Eq, Hash)]
enum Term {
    Operand(usize),
    Hole(usize),
    Body,
    Item,
    Index,
    Accumulator,
    Constant(Constant),
    Call(Head, Vec<Recipe>),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Head {
    Word(Word),
    Special(Special),
}

/// A form that builds code of its own kind, not a word. Those from `Read` on are about the path
/// that is being translated, which starts at the operand `a`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Special {
    /// `(list x …)`: an array.
    List,
    /// `(cat x …)`: the texts of the parts, joined.
    Concat,
    /// `(field x "key")`: a read of one key.
    Field,
    /// `(read)`: the value at the path.
    Read,
    /// `(safe-read)`: that, or `null` if a step after the first finds nothing.
    SafeRead,
    /// `(guarded-read)`: that, or `null` if any step does.
    GuardedRead,
    /// `(read-or x)`: that, or `x`.
    ReadOr,
    /// `(has)`: whether there is a value at the path.
    Has,
    /// `(parent)`: the value before the last step.
    Parent,
    /// `(key)`: the last step, as a string.
    Key,
    /// `(position)`: the last step, if it is an index.
    Position,
    /// `(each-step first key index)`: whether a test holds of the path up to each step. `first` is
    /// for a key of the record itself, and the others are for any other key and for an index.
    EachStep,
}

impl Head {
    fn from_name(name: &str) -> Self {
        Self::Special(match name {
            "list" => Special::List,
            "cat" => Special::Concat,
            "field" => Special::Field,
            "read" => Special::Read,
            "safe-read" => Special::SafeRead,
            "guarded-read" => Special::GuardedRead,
            "each-step" => Special::EachStep,
            "read-or" => Special::ReadOr,
            "has" => Special::Has,
            "parent" => Special::Parent,
            "key" => Special::Key,
            "position" => Special::Position,
            _ => return Self::Word(Word::from_name(name).expect("recipes use known words")),
        })
    }
}

/// A value that is compared and hashed by its JSON.
struct Constant {
    json: String,
    value: OwnedValue,
}

impl PartialEq for Constant {
    fn eq(&self, other: &Self) -> bool {
        self.json == other.json
    }
}

impl Eq for Constant {}

impl Hash for Constant {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.json.hash(state);
    }
}

/// The recipe that `text` writes.
pub(crate) fn recipe(text: &'static str) -> Recipe {
    thread_local! {
        static PARSED: RefCell<HashMap<&'static str, Recipe>> = RefCell::default();
    }
    PARSED.with_borrow_mut(|all| all.entry(text).or_insert_with(|| parse(&mut { text })).clone())
}

fn recipes(texts: &[&'static str]) -> Vec<Recipe> {
    texts.iter().copied().map(recipe).collect()
}

impl Recipe {
    fn new(term: Term) -> Self {
        Self(Rc::new(term))
    }

    fn word(word: Word, operands: impl Into<Vec<Self>>) -> Self {
        Self::new(Term::Call(Head::Word(word), operands.into()))
    }

    fn operand(position: usize) -> Self {
        Self::new(Term::Operand(position))
    }

    /// `value` as JSON writes it, so that a whole float is an integer.
    fn constant(value: Value<'_>) -> Self {
        Self::from_json(json::to_string(value, Numbers::Doubles))
    }

    fn integer(number: i64) -> Self {
        Self::constant(Value::int(number))
    }

    fn from_json(json: String) -> Self {
        Self::new(Term::Constant(Constant { value: from_json(&json), json }))
    }

    /// This recipe with `parts` in its holes.
    fn fill<const N: usize>(&self, parts: [&Self; N]) -> Self {
        self.replace(&|term| if let Term::Hole(at) = term { Some(parts[*at]) } else { None })
    }

    /// This recipe with `body` as the body of its loop.
    pub fn with_body(&self, body: &Self) -> Self {
        self.replace(&|term| (*term == Term::Body).then_some(body))
    }

    /// This recipe with `other` in place of an operand.
    fn with_operand(&self, position: usize, other: &Self) -> Self {
        self.replace(&|term| (*term == Term::Operand(position)).then_some(other))
    }

    fn replace<'r>(&self, replacement: &impl Fn(&Term) -> Option<&'r Self>) -> Self {
        match (replacement(&self.0), &*self.0) {
            (Some(other), _) => other.clone(),
            (None, Term::Call(head, parts)) => {
                let parts = parts.iter().map(|part| part.replace(replacement));
                Self::new(Term::Call(*head, parts.collect()))
            }
            (None, _) => self.clone(),
        }
    }

    fn any(&self, test: &impl Fn(&Term) -> bool) -> bool {
        test(&self.0)
            || matches!(&*self.0, Term::Call(_, parts) if parts.iter().any(|part| part.any(test)))
    }

    /// Whether it is its first operand and nothing more.
    pub fn is_identity(&self) -> bool {
        *self.0 == Term::Operand(0)
    }

    pub fn uses_word(&self, wanted: Word) -> bool {
        self.any(&|term| matches!(term, Term::Call(Head::Word(word), _) if *word == wanted))
    }

    /// How often it uses an operand, and whether one of those uses always runs.
    fn uses_of(&self, position: usize) -> (usize, bool) {
        use Special::{GuardedRead, Has, Parent, Read, ReadOr, SafeRead};
        match &*self.0 {
            Term::Operand(used) if *used == position => (1, true),
            Term::Call(head, parts) => {
                let may_skip = matches!(head, Head::Word(word) if word.may_skip_operands());
                let is_base = position == 0
                    && matches!(
                        head,
                        Head::Special(Read | SafeRead | GuardedRead | ReadOr | Has | Parent)
                    );
                let own = (usize::from(is_base), is_base);
                parts.iter().enumerate().fold(own, |(count, runs), (at, part)| {
                    let (more, also_runs) = part.uses_of(position);
                    (count + more, runs || also_runs && (at == 0 || !may_skip))
                })
            }
            _ => (0, false),
        }
    }
}

/// Takes one recipe from the start of `text`.
fn parse(text: &mut &str) -> Recipe {
    if let Some(rest) = text.strip_prefix('(') {
        *text = rest;
        let (head, mut parts) = (Head::from_name(take_atom(text)), Vec::new());
        while let Some(rest) = text.strip_prefix(' ') {
            *text = rest;
            parts.push(parse(text));
        }
        *text = text.strip_prefix(')').expect("a recipe closes its parentheses");
        return Recipe::new(Term::Call(head, parts));
    }
    Recipe::new(match take_atom(text) {
        "a" => Term::Operand(0),
        "b" => Term::Operand(1),
        "c" => Term::Operand(2),
        "d" => Term::Operand(3),
        "body" => Term::Body,
        "it" => Term::Item,
        "index" => Term::Index,
        "acc" => Term::Accumulator,
        atom => match atom.strip_prefix('$') {
            Some(number) => Term::Hole(number.parse().expect("a hole has a number")),
            None => return Recipe::from_json(atom.to_owned()),
        },
    })
}

/// Takes from `text` all before the first blank or parenthesis that is outside a string.
fn take_atom<'a>(text: &mut &'a str) -> &'a str {
    let mut quoted = false;
    let ends = |character| {
        quoted ^= character == '"';
        !quoted && matches!(character, ' ' | ')')
    };
    let (atom, rest) = text.split_at(text.find(ends).unwrap_or(text.len()));
    *text = rest;
    atom
}
