//! From [`Code`] to text: what all targets share.

use std::fmt::Display;

use exprism_runtime::json::{self, Numbers};
use exprism_runtime::{
    Diagnostic, ErrorKind, Fault, Limit, Limits, Name, Span, Value, View, deeper,
};
use foldhash::{HashMap, HashSet};

use super::{ATOM, Spelling, Target};
use crate::code::{Code, Expr, LoopVariables, Variable};
use crate::word::Word;

pub(crate) type Written = Result<(), Fault>;

/// Where an expression is written.
#[derive(Clone, Copy)]
pub(crate) struct Position {
    /// What binds less tightly needs parentheses.
    pub precedence: u8,
    /// Whether it may take a form that the target allows only in some positions, the top of the
    /// program among them. Each target says which: statements in Rhai, a wrapped array in Computo.
    pub open: bool,
}

impl Position {
    pub const INNER: Self = Self::needing(0);
    pub const OPEN: Self = Self { precedence: 0, open: true };

    pub const fn needing(precedence: u8) -> Self {
        Self { precedence, open: false }
    }
}

/// A loop that is being written.
pub(crate) struct Frame {
    pub variables: LoopVariables,
    /// Whether it has an accumulator.
    pub reduces: bool,
    /// Whether a loop within this one reads the element.
    pub is_captured: bool,
}

pub(crate) struct Printer<'a> {
    target: &'a dyn Target,
    limits: &'a Limits,
    pub text: String,
    /// The loops around the code that is being written, from the outermost.
    pub frames: Vec<Frame>,
    /// The variables that stand for fields of the record, in a target that declares any.
    pub field_variables: HashMap<Name, Variable>,
    /// For each variable's identity, its names from the outermost binding.
    names: HashMap<usize, Vec<String>>,
    taken_names: HashSet<String>,
    /// For each preferred name, how many variables in scope prefer it.
    name_counts: HashMap<String, usize>,
}

impl<'a> Printer<'a> {
    /// The text of `code` as a whole program, on as few lines as the language allows.
    pub fn print(target: &'a dyn Target, code: &Code, limits: &'a Limits) -> Result<String, Fault> {
        let mut out = Self::new(target, limits);
        target.write_program(&mut out, code).map(|()| out.text)
    }

    /// The text of `code`, which has no variables, in a form that can stand for any operand.
    pub fn print_operand(
        target: &'a dyn Target,
        code: &Code,
        limits: &'a Limits,
    ) -> Result<String, Fault> {
        let mut out = Self::new(target, limits);
        out.code(code, Position::needing(ATOM)).map(|()| out.text)
    }

    fn new(target: &'a dyn Target, limits: &'a Limits) -> Self {
        let (text, frames, field_variables, names, taken_names, name_counts) = Default::default();
        Self { target, limits, text, frames, field_variables, names, taken_names, name_counts }
    }

    fn check_length(&self) -> Written {
        Diagnostic::check_limit(self.limits, Limit::TranslationBytes, self.text.len())
    }

    pub fn push(&mut self, text: &str) {
        self.text.push_str(text);
    }

    pub fn code(&mut self, code: &Code, position: Position) -> Written {
        self.check_length()?;
        if code.constant().and_then(Value::as_number).is_some_and(|number| !number.is_finite()) {
            return Err(self.lacks("numbers that are not finite", code.span));
        }
        let target = self.target;
        deeper(|| target.write(self, code, position))
    }

    /// What `write` writes, in parentheses if it binds less tightly than `position` needs.
    pub fn grouped(
        &mut self,
        precedence: u8,
        position: Position,
        write: impl FnOnce(&mut Self) -> Written,
    ) -> Written {
        let (open, close) = if precedence < position.precedence { ("(", ")") } else { ("", "") };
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
        for (at, item) in items.into_iter().enumerate() {
            self.push(if at > 0 { ", " } else { "" });
            write(self, item)?;
        }
        self.push(close);
        Ok(())
    }

    pub fn list(&mut self, brackets: [&str; 2], items: &[Code]) -> Written {
        self.listed(brackets, items, |out, item| out.code(item, Position::INNER))
    }

    /// Whether `word` needs more around it in `position`.
    pub fn is_misplaced(&self, word: Word, position: Position) -> bool {
        !position.open && self.target.spelling(word).is_some_and(|spelling| spelling.needs_open)
    }

    /// Writes a word or a loop by its template.
    pub fn word(&mut self, code: &Code, position: Position) -> Written {
        let (Expr::Word(word, _) | Expr::Loop(word, ..)) = code.expr else {
            unreachable!("only a word has a template")
        };
        let spelling = self.target.spelling(word).expect("code has only the target's words");
        self.word_as(spelling, code, position)
    }

    /// Writes a word or a loop by the template of `spelling`.
    pub fn word_as(&mut self, spelling: &Spelling, code: &Code, position: Position) -> Written {
        self.grouped(spelling.precedence, position, |out| {
            out.fill(spelling, spelling.template, code, position)
        })
    }

    /// Writes `template`, which is all or a part of that of `spelling`, with the operands of `code`.
    fn fill(
        &mut self,
        spelling: &Spelling,
        template: &str,
        code: &Code,
        position: Position,
    ) -> Written {
        let (variables, operands) = match &code.expr {
            Expr::Word(_, operands) => (None, operands),
            Expr::Loop(_, variables, operands) => (Some(variables), operands),
            _ => unreachable!("only a word has a template"),
        };
        let reduces = spelling.word == Word::Reduce;
        let declared = variables.into_iter().flat_map(|all| {
            [reduces.then_some(&all.accumulator), Some(&all.item), all.index.as_ref()]
        });
        let declared: Vec<_> = declared.flatten().collect();
        let (mut chunks, mut are_bound) = (template.split('$'), false);
        self.push(chunks.next().unwrap_or_default());
        for chunk in chunks {
            let (hole, rest) = chunk.split_at(1 + usize::from(chunk.starts_with(['@', '^', '#'])));
            if !are_bound && hole.starts_with(['i', 'a', '#']) {
                declared.iter().for_each(|variable| self.bind(variable));
                are_bound = true;
            }
            match (hole.trim_start_matches(['@', '^', '#']).parse::<usize>(), variables) {
                (Ok(at), Some(variables)) if hole.starts_with('#') => {
                    let variables = variables.clone();
                    self.frames.push(Frame { variables, reduces, is_captured: false });
                    let (target, precedence) = (self.target, spelling.operand_precedence[at]);
                    target.write_loop_body(self, &operands[at], Position::needing(precedence))?;
                    self.frames.pop();
                    declared.iter().rev().for_each(|variable| self.unbind(variable));
                }
                (Ok(at), _) => {
                    let open = hole.starts_with('@') || hole.starts_with('^') && position.open;
                    self.operand(spelling, at, &operands[at], open)?;
                }
                (_, Some(variables)) => self.loop_variable(hole, variables, code.span)?,
                _ => {}
            }
            self.push(rest);
        }
        Ok(())
    }

    fn operand(&mut self, spelling: &Spelling, at: usize, operand: &Code, open: bool) -> Written {
        let position = Position { precedence: spelling.operand_precedence[at], open };
        let is_same_word =
            operand.operands_of(spelling.word).is_some() && operand.as_range().is_none();
        if !spelling.chains[at] || !is_same_word {
            return self.code(operand, position);
        }
        // A link of a chain is the template from its first operand to its last.
        let template = spelling.template;
        let start = template.find('$').unwrap_or_default();
        let last = template.rfind('$').unwrap_or_default();
        let end =
            last + template[last..].find(|one: char| one.is_ascii_digit()).unwrap_or_default();
        self.check_length()?;
        deeper(|| self.fill(spelling, &template[start..=end], operand, position))
    }

    fn loop_variable(&mut self, hole: &str, variables: &LoopVariables, span: Span) -> Written {
        match (hole, &variables.index) {
            ("i", _) => self.name(&variables.item, span),
            ("a", _) => self.name(&variables.accumulator, span),
            (_, Some(index)) => {
                self.push(", ");
                self.name(index, span)
            }
            _ => Ok(()),
        }
    }

    /// Keeps every variable from being given `name`.
    pub fn reserve_name(&mut self, name: &str) {
        self.taken_names.insert(name.to_owned());
    }

    /// Gives `variable` a name that nothing in scope has, until [`Self::unbind`].
    pub fn bind(&mut self, variable: &Variable) {
        let preferred = variable.preferred_name();
        let stem = if is_identifier(preferred) { preferred } else { "value" };
        let count = self.name_counts.entry(preferred.to_owned()).or_default();
        *count += 1;
        let numbered = |count| if count == 1 { stem.to_owned() } else { format!("{stem}{count}") };
        let is_free =
            |name: &String| !self.taken_names.contains(name) && !self.target.is_keyword(name);
        let name = (*count..).map(numbered).find(is_free).unwrap_or_default();
        self.taken_names.insert(name.clone());
        self.names.entry(variable.identity()).or_default().push(name);
    }

    pub fn unbind(&mut self, variable: &Variable) {
        if let Some(name) = self.names.get_mut(&variable.identity()).and_then(Vec::pop) {
            self.taken_names.remove(&name);
            let preferred = variable.preferred_name().to_owned();
            self.name_counts.entry(preferred).and_modify(|count| *count -= 1);
        }
    }

    pub fn is_bound(&self, variable: &Variable) -> bool {
        self.names.get(&variable.identity()).is_some_and(|names| !names.is_empty())
    }

    pub fn name_of(&self, variable: &Variable, span: Span) -> Result<String, Fault> {
        let name = self.names.get(&variable.identity()).and_then(|names| names.last());
        name.cloned().ok_or_else(|| self.lacks("a way to reach this value from here", span))
    }

    pub fn name(&mut self, variable: &Variable, span: Span) -> Written {
        let name = self.name_of(variable, span)?;
        self.push(&name);
        Ok(())
    }

    /// How many loops lie between here and the one that `variable` belongs to, and that one.
    pub fn frame_of(&self, variable: &Variable) -> Option<(usize, &Frame)> {
        self.frames.iter().rev().enumerate().find(|(_, Frame { variables: all, .. })| {
            [Some(&all.item), Some(&all.accumulator), all.index.as_ref()].contains(&Some(variable))
        })
    }

    pub fn is_index(&self, variable: &Variable) -> bool {
        self.frame_of(variable)
            .is_some_and(|(_, frame)| frame.variables.index.as_ref() == Some(variable))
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
        Diagnostic::new(ErrorKind::Unsupported, format!("{} lacks {what}", self.target.name()))
            .at(span)
    }
}

/// Whether `name` is ASCII letters, digits and `_`, with a letter before any digit.
pub(crate) fn is_identifier(name: &str) -> bool {
    name.trim_start_matches('_').starts_with(|first: char| first.is_ascii_alphabetic())
        && name.bytes().all(|one| one.is_ascii_alphanumeric() || one == b'_')
}
