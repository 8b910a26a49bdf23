//! From [`Code`] to text: what an emitter provides, and what all emitters share.

use std::fmt::Display;

use exprism_ir::Ir;
use exprism_runtime::json::{self, Numbers};
use exprism_runtime::ops::Truthiness;
use exprism_runtime::{
    Diagnostic, ErrorKind, Fault, Limit, Limits, Name, Span, Value, View, deeper,
};
use foldhash::{HashMap, HashSet};

use super::code::{Binder, Code, Form, Manner, Read, Scope, Step};
use crate::{Dialect, Options};

pub(crate) type Written = Result<(), Fault>;

/// The power of what never needs parentheses.
pub(crate) const ATOM: u8 = u8::MAX;

/// How one language spells an operation that [recipes](super::recipes) name. Nothing says what it
/// means: that is found by running it.
///
/// | in a template | stands for |
/// | --- | --- |
/// | `$0` | an operand |
/// | `$@0` | an operand in an [open](Place::open) place |
/// | `$^0` | an operand in a place that is open if the word's is |
/// | `$#1` | a loop's body |
/// | `$i`, `$a` | the names of a loop's element and accumulator |
/// | `$p` | a comma and the name of its index, if the body reads that |
pub(crate) struct Word {
    pub name: &'static str,
    template: &'static str,
    power: u8,
    /// The least power that each operand needs to go without parentheses.
    needs: [u8; 3],
    /// For each operand, whether its own operands are listed with this word's, if it is the same word.
    chains: [bool; 3],
    /// Whether its result needs more around it, in a place that is not [open](Place::open).
    pub wants_open: bool,
}

impl Word {
    pub const fn new(name: &'static str, template: &'static str) -> Self {
        Self { name, template, power: ATOM, needs: [0; 3], chains: [false; 3], wants_open: false }
    }

    pub const fn binding(self, power: u8, needs: [u8; 3]) -> Self {
        Self { power, needs, ..self }
    }

    pub const fn chained(mut self, operand: usize) -> Self {
        self.chains[operand] = true;
        self
    }

    /// Whether it has this many operands. A word with no template is spelled by its emitter.
    pub fn takes(&self, count: usize) -> bool {
        let holes =
            self.template.split('$').skip(1).map(|rest| rest.trim_start_matches(['@', '^', '#']));
        let last = holes.filter_map(|hole| hole.chars().next()?.to_digit(10)).max();
        last.is_none_or(|last| last as usize + 1 == count)
    }

    pub const fn wanting_open(self) -> Self {
        Self { wants_open: true, ..self }
    }
}

/// Where an expression is written.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    /// What binds less tightly needs parentheses.
    pub power: u8,
    /// Whether it may take a looser form that the language allows in some places, the top among
    /// them: statements, or a wrapped array.
    pub open: bool,
}

impl Place {
    pub const INNER: Self = Self::needing(0);
    pub const OPEN: Self = Self { power: 0, open: true };

    pub const fn needing(power: u8) -> Self {
        Self { power, open: false }
    }
}

/// What a language can bind to a name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lets {
    Always,
    /// A value for a body that reads nothing else.
    Alone,
    Never,
}

/// One language, as a target.
pub(crate) trait Emitter: Sync {
    /// Its words; the first with a name is the one.
    fn words(&self) -> &[&'static [Word]];

    fn lets(&self) -> Lets;

    /// Whether its programs are JSON, and so are laid out as such.
    fn is_json(&self) -> bool;

    /// What its conditions take for true.
    fn truth(&self, dialect: Dialect) -> Truthiness {
        dialect.conventions().truth
    }

    /// Whether a variable can have this name, which is made of ASCII letters, digits and `_`.
    /// `fields` are those of the record that the program reads.
    fn allows_name(&self, _name: &str, _fields: &HashSet<Name>) -> bool {
        true
    }

    /// Whether all its engines agree on `word` with these operands.
    fn is_portable(&self, _word: &Word, _operands: &[Code]) -> bool {
        true
    }

    /// The program `text`, which lowers to `ir`, in the spelling that all its engines read.
    fn respell(&self, _text: &str, _ir: &Ir, _limits: &Limits) -> Option<String> {
        None
    }

    /// Writes any code. Words and loops that need nothing special go to [`Printer::word`].
    fn write(&self, out: &mut Printer<'_>, code: &Code, place: Place) -> Written;

    /// Writes the body of a loop, whose scope is open.
    fn body(&self, out: &mut Printer<'_>, body: &Code, place: Place) -> Written {
        out.code(body, place)
    }

    fn word(&self, name: &str) -> Option<&'static Word> {
        self.words().iter().flat_map(|table| table.iter()).find(|word| word.name == name)
    }
}

/// A dialect to write, with its options.
#[derive(Clone, Copy)]
pub(crate) struct Target<'a> {
    pub dialect: Dialect,
    pub emitter: &'static dyn Emitter,
    pub options: &'a Options,
}

/// A loop that is being written.
pub(crate) struct Frame {
    pub scope: Scope,
    /// Whether the element is the target's `current`, beside an accumulator.
    pub reduces: bool,
    /// Whether a loop within this one reads the element.
    pub captured: bool,
}

pub(crate) struct Printer<'a> {
    pub target: Target<'a>,
    pub text: String,
    pub frames: Vec<Frame>,
    fields: &'a HashSet<Name>,
    names: HashMap<usize, Vec<String>>,
    in_use: HashSet<String>,
    /// For each name asked for, how many variables in scope asked for it.
    rivals: HashMap<String, usize>,
}

impl<'a> Printer<'a> {
    /// The text of `code` as a whole program, on as few lines as the language allows.
    pub fn print(
        target: Target<'a>,
        code: &Code,
        fields: &'a HashSet<Name>,
    ) -> Result<String, Fault> {
        let (text, frames, names, in_use, rivals) = Default::default();
        let mut out = Self { target, text, frames, fields, names, in_use, rivals };
        out.code(code, Place::OPEN)?;
        Ok(out.text)
    }

    pub fn push(&mut self, text: &str) {
        self.text.push_str(text);
    }

    pub fn code(&mut self, code: &Code, place: Place) -> Written {
        let limits = &self.target.options.limits;
        Diagnostic::check_limit(limits, Limit::TranslationBytes, self.text.len())?;
        if code.constant().and_then(Value::as_number).is_some_and(|number| !number.is_finite()) {
            return Err(self.lacks("numbers that are not finite", code.span));
        }
        let emitter = self.target.emitter;
        deeper(|| emitter.write(self, code, place))
    }

    /// What `write` writes, in parentheses if it binds less tightly than `place` needs.
    pub fn grouped(
        &mut self,
        power: u8,
        place: Place,
        write: impl FnOnce(&mut Self) -> Written,
    ) -> Written {
        let (open, close) = if power < place.power { ("(", ")") } else { ("", "") };
        self.push(open);
        write(self)?;
        self.push(close);
        Ok(())
    }

    /// `items` between `open` and `close`, with commas between them.
    pub fn listed<T>(
        &mut self,
        [open, close]: [&str; 2],
        items: impl IntoIterator<Item = T>,
        mut write: impl FnMut(&mut Self, T) -> Written,
    ) -> Written {
        self.push(open);
        for (position, item) in items.into_iter().enumerate() {
            self.push(if position > 0 { ", " } else { "" });
            write(self, item)?;
        }
        self.push(close);
        Ok(())
    }

    pub fn list(&mut self, brackets: [&str; 2], items: &[Code]) -> Written {
        self.listed(brackets, items, |out, item| out.code(item, Place::INNER))
    }

    /// Writes a word or a loop by its template.
    pub fn word(&mut self, code: &Code, place: Place) -> Written {
        let (Form::Word(word, _) | Form::Loop(word, ..)) = &code.form else {
            return Err(self.lacks("this", code.span));
        };
        self.grouped(word.power, place, |out| out.fill(code, word.template, place))
    }

    fn fill(&mut self, code: &Code, template: &str, place: Place) -> Written {
        let (word, scope, operands) = match &code.form {
            Form::Word(word, operands) => (*word, None, operands),
            Form::Loop(word, scope, operands) => (*word, Some(scope), operands),
            _ => return Ok(()),
        };
        let reduces = operands.len() == 3;
        let variables = scope.into_iter().flat_map(|scope| {
            [reduces.then_some(&scope.accumulator), Some(&scope.item), scope.index.as_ref()]
        });
        let variables: Vec<_> = variables.flatten().collect();
        let (mut pieces, mut named) = (template.split('$'), false);
        self.push(pieces.next().unwrap_or_default());
        for piece in pieces {
            let (hole, rest) = piece.split_at(1 + usize::from(piece.starts_with(['@', '^', '#'])));
            if !named && hole.starts_with(['i', 'a', '#']) {
                variables.iter().for_each(|binder| self.bind(binder));
                named = true;
            }
            let position = hole.trim_start_matches(['@', '^', '#']).parse::<usize>();
            match (position, scope) {
                (Ok(position), Some(scope)) if hole.starts_with('#') => {
                    self.frames.push(Frame { scope: scope.clone(), reduces, captured: false });
                    let emitter = self.target.emitter;
                    emitter.body(
                        self,
                        &operands[position],
                        Place::needing(word.needs[position]),
                    )?;
                    self.frames.pop();
                    variables.iter().rev().for_each(|binder| self.unbind(binder));
                }
                (Ok(position), _) => {
                    let open = hole.starts_with('@') || hole.starts_with('^') && place.open;
                    self.operand(word, position, &operands[position], open)?;
                }
                (_, Some(scope)) => self.loop_variable(hole, scope, code.span)?,
                _ => {}
            }
            self.push(rest);
        }
        Ok(())
    }

    fn operand(&mut self, word: &Word, position: usize, operand: &Code, open: bool) -> Written {
        let place = Place { power: word.needs[position], open };
        let continues = operand.operands_of(word.name).is_some() && operand.as_range().is_none();
        if !word.chains[position] || !continues {
            return self.code(operand, place);
        }
        let template = word.template;
        let start = template.find('$').unwrap_or_default();
        let last = template.rfind('$').unwrap_or_default();
        let end =
            last + template[last..].find(|one: char| one.is_ascii_digit()).unwrap_or_default();
        Diagnostic::check_limit(
            &self.target.options.limits,
            Limit::TranslationBytes,
            self.text.len(),
        )?;
        deeper(|| self.fill(operand, &template[start..=end], place))
    }

    fn loop_variable(&mut self, hole: &str, scope: &Scope, span: Span) -> Written {
        match (hole, &scope.index) {
            ("i", _) => self.name(&scope.item, span),
            ("a", _) => self.name(&scope.accumulator, span),
            (_, Some(index)) => {
                self.push(", ");
                self.name(index, span)
            }
            _ => Ok(()),
        }
    }

    /// Gives `binder` a name that nothing in scope has, until [`Self::unbind`].
    pub fn bind(&mut self, binder: &Binder) {
        let wanted = binder.name();
        let stem = if is_identifier(wanted) { wanted } else { "value" };
        let rivals = self.rivals.entry(wanted.to_owned()).or_default();
        *rivals += 1;
        let numbered = |count| if count == 1 { stem.to_owned() } else { format!("{stem}{count}") };
        let is_free = |name: &String| {
            !self.in_use.contains(name) && self.target.emitter.allows_name(name, self.fields)
        };
        let name = (*rivals..).map(numbered).find(is_free).unwrap_or_default();
        self.in_use.insert(name.clone());
        self.names.entry(binder.identity()).or_default().push(name);
    }

    pub fn unbind(&mut self, binder: &Binder) {
        if let Some(name) = self.names.get_mut(&binder.identity()).and_then(Vec::pop) {
            self.in_use.remove(&name);
            self.rivals.entry(binder.name().to_owned()).and_modify(|count| *count -= 1);
        }
    }

    pub fn is_bound(&self, binder: &Binder) -> bool {
        self.names.get(&binder.identity()).is_some_and(|names| !names.is_empty())
    }

    pub fn name_of(&self, binder: &Binder, span: Span) -> Result<String, Fault> {
        let name = self.names.get(&binder.identity()).and_then(|names| names.last());
        name.cloned().ok_or_else(|| self.lacks("a way to reach this value from here", span))
    }

    pub fn name(&mut self, binder: &Binder, span: Span) -> Written {
        let name = self.name_of(binder, span)?;
        self.push(&name);
        Ok(())
    }

    /// How many loops lie between here and the one that `binder` belongs to, and that one.
    pub fn frame_of(&self, binder: &Binder) -> Option<(usize, &Frame)> {
        self.frames.iter().rev().enumerate().find(|(_, Frame { scope, .. })| {
            [Some(&scope.item), Some(&scope.accumulator), scope.index.as_ref()]
                .contains(&Some(binder))
        })
    }

    pub fn is_index(&self, binder: &Binder) -> bool {
        self.frame_of(binder).is_some_and(|(_, frame)| frame.scope.index.as_ref() == Some(binder))
    }

    pub fn string(&mut self, text: &str) {
        let _ = json::write_string(&mut self.text, text);
    }

    /// Writes `value` as JSON, with a blank after each comma and colon.
    pub fn json(&mut self, value: Value<'_>) -> Written {
        match value.view() {
            View::Array(all) => deeper(|| self.listed(["[", "]"], all, |out, one| out.json(*one))),
            View::Object(all) => deeper(|| {
                self.listed(["{", "}"], all, |out, member| {
                    out.string(member.name());
                    out.push(": ");
                    out.json(member.value)
                })
            }),
            View::Float(number) if number == 0.0 && number.is_sign_negative() => {
                self.push("-0.0");
                Ok(())
            }
            _ => {
                let _ = json::write(&mut self.text, value, Numbers::Doubles);
                Ok(())
            }
        }
    }

    /// The refusal of what the target does not have.
    pub fn lacks(&self, what: impl Display, span: Span) -> Fault {
        Diagnostic::new(ErrorKind::Unsupported, format!("{} lacks {what}", self.target.dialect))
            .at(span)
    }
}

/// `code` as a read, if it is one, or else as its own base with no steps.
pub(crate) fn as_read(code: &Code) -> (&Code, &[Step], &Manner) {
    match &code.form {
        Form::Read(Read { base, steps, manner }) => (base, steps, manner),
        _ => (code, &[], &Manner::Plain),
    }
}

/// Whether `name` is ASCII letters, digits and `_`, with a letter before any digit.
pub(crate) fn is_identifier(name: &str) -> bool {
    name.trim_start_matches('_').starts_with(|first: char| first.is_ascii_alphabetic())
        && name.bytes().all(|one| one.is_ascii_alphanumeric() || one == b'_')
}
