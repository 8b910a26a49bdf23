//! Recipes: ways to write an operation, in words that each emitter spells for itself.
//!
//! A recipe is an S-expression such as `(if (>= a b) a b)`.
//!
//! | atom | stands for |
//! | --- | --- |
//! | `a`, `b`, `c`, `d` | the operands |
//! | `body`, `it`, `index`, `acc` | the body and the variables of a loop |
//! | JSON with no blanks | that constant |
//!
//! `list`, `cat` and `field` build arrays, texts and reads. `read`, `safe-read`, `read-or`, `has`,
//! `parent`, `key` and `position` are about the path that is being translated, which starts at `a`.

use std::sync::LazyLock;

use exprism_runtime::{Name, OwnedValue, Span, Value};

use super::code::{Binder, Code, Form, Manner, Scope, Step};
use super::kinds::from_json;
use super::print::{Emitter, Lets};
use super::recipes::DEFINITIONS;

const OPERANDS: [&str; 4] = ["a", "b", "c", "d"];
const LOOPS: [&str; 8] = ["map", "project", "filter", "find", "some", "all", "none", "reduce"];
/// Words that may skip each operand after the first.
const BRANCHES: [&str; 5] = ["if", "and", "or", "??", "read-or"];

pub(super) enum Recipe {
    Operand(usize),
    Body,
    Item,
    Index,
    Accumulator,
    Constant(OwnedValue),
    Call(String, Vec<Recipe>),
}

/// What the atoms of a recipe stand for.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub emitter: &'static dyn Emitter,
    pub span: Span,
    pub steps: &'a [Step],
    pub pass: Option<(&'a Scope, &'a Code)>,
}

impl Setting<'_> {
    pub fn new(emitter: &'static dyn Emitter, span: Span) -> Self {
        Self { emitter, span, steps: &[], pass: None }
    }

    /// The word `name`, or what defines it, on `operands`.
    pub fn word(self, name: &str, operands: Vec<Code>) -> Option<Code> {
        static DEFINED: LazyLock<Vec<(&str, Recipe)>> = LazyLock::new(|| {
            DEFINITIONS.iter().map(|(name, text)| (*name, Recipe::parse(text))).collect()
        });
        match self.emitter.word(name) {
            Some(word)
                if word.takes(operands.len()) && self.emitter.is_portable(word, &operands) =>
            {
                Some(Code::new(Form::Word(word, operands), self.span))
            }
            _ => DEFINED.iter().filter(|(defined, _)| *defined == name).find_map(|(_, recipe)| {
                recipe.build(Self::new(self.emitter, self.span), &operands)
            }),
        }
    }

    /// Whether to name `value` rather than write it `uses` times. `alone` says that what uses it
    /// reads nothing else.
    pub fn names(self, value: &Code, uses: usize, alone: bool) -> bool {
        let repeated = value.size.saturating_mul(uses.saturating_sub(1));
        match self.emitter.lets() {
            Lets::Always => value.size > 1 && repeated >= 5,
            Lets::Alone => alone && value.size > 1 && repeated >= 30,
            Lets::Never => false,
        }
    }
}

impl Recipe {
    pub fn parse(text: &str) -> Self {
        Self::parse_first(&mut { text })
    }

    fn parse_first(text: &mut &str) -> Self {
        if let Some(rest) = text.strip_prefix('(') {
            *text = rest;
            let (name, mut operands) = (take_atom(text).to_owned(), Vec::new());
            while let Some(rest) = text.strip_prefix(' ') {
                *text = rest;
                operands.push(Self::parse_first(text));
            }
            *text = text.strip_prefix(')').expect("a recipe closes its parentheses");
            return Self::Call(name, operands);
        }
        match take_atom(text) {
            "body" => Self::Body,
            "it" => Self::Item,
            "index" => Self::Index,
            "acc" => Self::Accumulator,
            atom => match OPERANDS.iter().position(|name| *name == atom) {
                Some(position) => Self::Operand(position),
                None => Self::Constant(from_json(atom)),
            },
        }
    }

    /// How often it uses an operand, and whether one of those uses always runs.
    fn uses(&self, position: usize) -> (usize, bool) {
        match self {
            Self::Operand(used) if *used == position => (1, true),
            Self::Call(name, operands) => {
                let may_skip = BRANCHES.contains(&&**name) || LOOPS.contains(&&**name);
                let reads_base = position == 0 && is_about_path(name);
                let own = (usize::from(reads_base), reads_base);
                operands.iter().enumerate().fold(own, |(count, runs), (at, operand)| {
                    let (more, also_runs) = operand.uses(position);
                    (count + more, runs || also_runs && (at == 0 || !may_skip))
                })
            }
            _ => (0, false),
        }
    }

    fn reads_index(&self) -> bool {
        matches!(self, Self::Index)
            || matches!(self, Self::Call(_, all) if all.iter().any(Self::reads_index))
    }

    fn loops(&self) -> bool {
        matches!(self, Self::Call(name, all) if LOOPS.contains(&&**name) || all.iter().any(Self::loops))
    }

    /// Its code, if the target has all its words. A large operand that it repeats gets a name.
    pub fn build(&self, setting: Setting<'_>, operands: &[Code]) -> Option<Code> {
        let (mut operands, mut named) = (operands.to_vec(), Vec::new());
        let alone =
            !self.loops() && operands.iter().skip(1).all(|other| other.constant().is_some());
        for (position, operand) in operands.iter_mut().enumerate() {
            let (uses, always_runs) = self.uses(position);
            if always_runs && operand.constant().is_none() && setting.names(operand, uses, alone) {
                let binder = Binder::new(["x", "y", "z", "w"][position]);
                let value = std::mem::replace(operand, Code::variable(&binder, setting.span));
                named.push((binder, value));
            }
        }
        let fresh =
            || Scope { index: self.reads_index().then(|| Binder::new("index")), ..Scope::fresh() };
        let scope = setting.pass.map_or_else(fresh, |(scope, _)| scope.clone());
        let body = self.code(setting, &scope, &operands)?;
        let bind = |body, (binder, value)| Code::new(Form::Let(binder, value, body), setting.span);
        Some(named.into_iter().rfold(body, bind))
    }

    fn code(&self, setting: Setting<'_>, scope: &Scope, operands: &[Code]) -> Option<Code> {
        let span = setting.span;
        let (name, parts) = match self {
            Self::Operand(position) => return operands.get(*position).cloned(),
            Self::Body => return setting.pass.map(|(_, body)| body.clone()),
            Self::Item => return Some(Code::variable(&scope.item, span)),
            Self::Index => return Some(Code::variable(scope.index.as_ref()?, span)),
            Self::Accumulator => return Some(Code::variable(&scope.accumulator, span)),
            Self::Constant(value) => return Some(Code::new(Form::Literal(value.clone()), span)),
            Self::Call(name, parts) => (name.as_str(), parts),
        };
        let parts = parts.iter().map(|part| part.code(setting, scope, operands));
        let parts: Vec<_> = parts.collect::<Option<_>>()?;
        let read = |steps, manner| Some(Code::read(operands.first()?, steps, manner, span));
        let number = parts.first().and_then(Code::constant).and_then(Value::as_number);
        match (name, number) {
            ("list", _) => {
                Some(match parts.iter().map(Code::constant).collect::<Option<Vec<_>>>() {
                    Some(constants) => Code::literal(Value::array(&constants), span),
                    None => Code::new(Form::Array(parts), span),
                })
            }
            ("cat", _) => Some(Code::join(parts, span)),
            ("float", Some(number)) => Some(Code::literal(Value::float(number), span)),
            ("field", _) => {
                let key = Step::Key(Name::new(parts[1].constant()?.as_str()?));
                Some(Code::read(&parts[0], &[key], Manner::Plain, span))
            }
            ("read", _) => read(setting.steps, Manner::Plain),
            ("safe-read", _) => read(setting.steps, Manner::Safe),
            ("has", _) => read(setting.steps, Manner::Has),
            ("read-or", _) => read(setting.steps, Manner::Or(parts[0].clone())),
            ("parent", _) => read(setting.steps.split_last()?.1, Manner::Plain),
            ("key", _) => Some(Code::literal(Value::string(&setting.steps.last()?.text()), span)),
            ("position", _) => match setting.steps.last()? {
                Step::Index(index) => Some(Code::literal(Value::count(*index), span)),
                Step::Key(_) => None,
            },
            _ if LOOPS.contains(&name) => {
                Some(Code::new(Form::Loop(setting.emitter.word(name)?, scope.clone(), parts), span))
            }
            _ => setting.word(name, parts),
        }
    }
}

fn is_about_path(name: &str) -> bool {
    matches!(name, "read" | "safe-read" | "has" | "read-or" | "parent")
}

/// Takes from `text` all before the first blank or parenthesis that is outside a string.
fn take_atom<'a>(text: &mut &'a str) -> &'a str {
    let (mut quoted, mut escaped) = (false, false);
    let ends = |character| {
        quoted ^= character == '"' && !escaped;
        escaped = character == '\\' && !escaped;
        !quoted && matches!(character, ' ' | ')')
    };
    let (atom, rest) = text.split_at(text.find(ends).unwrap_or(text.len()));
    *text = rest;
    atom
}
