//! What case files and rule files have in common: objects that each name a program. Both are stored
//! formats, which every later release must still open.

use std::borrow::Cow;

use exprism::{Dialect, ErrorKind};
use exprism_records::{Position, json};
use serde_json::value::RawValue;

use crate::message::{Message, did_you_mean};

/// A part of an entry's text, and what is wrong with it.
pub type Mistake<'a> = (&'a str, Box<Message>);

pub fn mistake<'a>(part: &'a str, problem: impl Into<String>, help: Option<String>) -> Mistake<'a> {
    (part, Box::new(Message::error(ErrorKind::Input, problem).with_help(help)))
}

/// The text of each entry: objects one after another, or in an array.
pub fn texts(file: &str) -> impl Iterator<Item = &str> {
    json::values(file).flat_map(json::split).flat_map(|value| {
        let is_list = value.starts_with('[') && is_json(value);
        if is_list { json::elements(value).collect() } else { vec![value] }
    })
}

pub fn is_json(text: &str) -> bool {
    serde_json::from_str::<&RawValue>(text).is_ok()
}

/// One object, with each member's value as it is written.
pub struct Entry<'a> {
    text: &'a str,
    /// What messages call it.
    noun: &'static str,
    members: Vec<(Cow<'a, str>, &'a str)>,
}

pub enum ProgramRef<'a> {
    /// As it is written: a string with the program's text, or the JSON that is the program.
    Inline(&'a str),
    /// From the folder of the file that names it.
    File(Cow<'a, str>),
}

impl<'a> Entry<'a> {
    /// Keys other than `keys` are the user's own, unless one looks like a slip for one that is absent.
    pub fn parse(
        text: &'a str,
        noun: &'static str,
        keys: &[&'static str],
    ) -> Result<Self, Mistake<'a>> {
        /// Words that are one letter from a key, and common enough to be meant as they are.
        const NO_SLIPS: [&str; 2] = ["date", "when"];
        if let Err(error) = serde_json::from_str::<&RawValue>(text) {
            let (at, said) =
                (Position::at(error.line(), error.column()).offset_in(text), error.to_string());
            let problem = said.split(" at line ").next().unwrap_or_default();
            return Err(mistake(&text[at..at], format!("invalid JSON: {problem}"), None));
        }
        let entry = Self { text, noun, members: json::members(text).collect() };
        for (key, value) in &entry.members {
            let is_slip = |known: &&&str| {
                entry.get(known).is_none() && strsim::osa_distance(&key.to_lowercase(), known) <= 1
            };
            if !keys.contains(&&**key)
                && !NO_SLIPS.contains(&&**key)
                && let Some(meant) = keys.iter().find(is_slip)
            {
                let help = format!("did you mean `{meant}`?");
                return Err(mistake(value, format!("a {noun} has no key `{key}`"), Some(help)));
            }
        }
        Ok(entry)
    }

    pub fn get(&self, key: &str) -> Option<&'a str> {
        self.members.iter().rfind(|member| member.0 == key).map(|member| member.1)
    }

    /// The mistake of having both or neither of two keys.
    pub fn needs_one_of(&self, [one, other]: [&str; 2]) -> Mistake<'a> {
        let problem = format!("a {} needs one of `{one}` and `{other}`, and not both", self.noun);
        mistake(self.text, problem, None)
    }

    pub fn name(&self) -> Option<Cow<'a, str>> {
        self.get("name").map(text_of)
    }

    pub fn program(&self) -> Result<ProgramRef<'a>, Mistake<'a>> {
        match (self.get("program"), self.get("program_file")) {
            (Some(program), None) => Ok(ProgramRef::Inline(program)),
            (None, Some(file)) => string(file).map(ProgramRef::File),
            _ => Err(self.needs_one_of(["program", "program_file"])),
        }
    }

    pub fn dialect(&self) -> Result<Option<Dialect>, Mistake<'a>> {
        let Some(value) = self.get("dialect") else { return Ok(None) };
        let name = string(value)?;
        Dialect::from_name(&name).map(Some).ok_or_else(|| {
            let help = did_you_mean(&name, Dialect::ALL.iter().map(|dialect| dialect.name()));
            mistake(value, format!("there is no dialect `{name}`"), help)
        })
    }

    /// Whether its `options` have `safe-nan`, which is the only one.
    pub fn safe_nan(&self) -> Result<bool, Mistake<'a>> {
        let options = self.get("options").map(list).unwrap_or_default();
        match options.iter().find(|option| json::unquote(option).as_deref() != Some("safe-nan")) {
            Some(unknown) => Err(mistake(unknown, "the only option is `safe-nan`", None)),
            None => Ok(!options.is_empty()),
        }
    }
}

/// A string's text, or any other value as it is written.
pub fn text_of(value: &str) -> Cow<'_, str> {
    json::unquote(value).unwrap_or(value.into())
}

/// An array's elements, or else the one value.
pub fn list(value: &str) -> Vec<&str> {
    if value.starts_with('[') { json::elements(value).collect() } else { vec![value] }
}

pub fn string(value: &str) -> Result<Cow<'_, str>, Mistake<'_>> {
    json::unquote(value).ok_or_else(|| mistake(value, "expected a string", None))
}
