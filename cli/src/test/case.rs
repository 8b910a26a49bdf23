//! The case file: a stored format, which every later release must still open.

use std::borrow::Cow;
use std::fmt;

use exprism::{Dialect, ErrorKind};
use exprism_records::{Position, json};
use serde_json::value::RawValue;

use crate::message::{Message, did_you_mean};

/// The errors that a language raises, and so the only ones that a case can expect.
pub const KINDS: [ErrorKind; 8] = [
    ErrorKind::Syntax,
    ErrorKind::UnknownFunction,
    ErrorKind::InvalidArity,
    ErrorKind::InvalidType,
    ErrorKind::InvalidValue,
    ErrorKind::InvalidArithmetic,
    ErrorKind::UndefinedVariable,
    ErrorKind::Thrown,
];

const KEYS: [&str; 11] = [
    "name",
    "dialect",
    "program",
    "program_file",
    "data",
    "inputs",
    "options",
    "result",
    "error",
    "approx",
    "decimal",
];

pub struct Case<'a> {
    pub name: Cow<'a, str>,
    pub dialect: Option<Dialect>,
    pub program: ProgramRef<'a>,
    /// The text of each document.
    pub inputs: Vec<&'a str>,
    pub safe_nan: bool,
    pub expected: Expected<'a>,
    pub is_approximate: bool,
    pub is_decimal: bool,
}

pub enum ProgramRef<'a> {
    Text(Cow<'a, str>),
    /// From the case file's folder.
    File(Cow<'a, str>),
}

pub enum Expected<'a> {
    Result(&'a str),
    /// An empty list stands for any.
    Error(Vec<ErrorKind>),
}

/// A part of a case's text, and what is wrong with it.
type Mistake<'a> = (&'a str, Box<Message>);

fn mistake<'a>(part: &'a str, problem: impl Into<String>, help: Option<String>) -> Mistake<'a> {
    (part, Box::new(Message::error(ErrorKind::Input, problem).with_help(help)))
}

/// The text of each case: objects one after another, or in an array.
pub fn texts(file: &str) -> impl Iterator<Item = &str> {
    json::values(file).flat_map(json::split).flat_map(|value| {
        let is_list = value.starts_with('[') && serde_json::from_str::<&RawValue>(value).is_ok();
        if is_list { json::elements(value).collect() } else { vec![value] }
    })
}

impl<'a> Case<'a> {
    pub fn parse(text: &'a str) -> Result<Self, Mistake<'a>> {
        if let Err(error) = serde_json::from_str::<&RawValue>(text) {
            let (at, said) =
                (Position::at(error.line(), error.column()).offset_in(text), error.to_string());
            let problem = said.split(" at line ").next().unwrap_or_default();
            return Err(mistake(&text[at..at], format!("invalid JSON: {problem}"), None));
        }
        let members: Vec<_> = json::members(text).collect();
        let get = |key: &str| members.iter().rfind(|member| member.0 == key).map(|member| member.1);
        // Other keys are the user's own, unless one looks like a slip for a key that is absent.
        for (key, value) in members.iter().filter(|member| !KEYS.contains(&&*member.0)) {
            let is_slip = |known: &&str| {
                get(known).is_none() && strsim::osa_distance(&key.to_lowercase(), known) <= 1
            };
            if let Some(meant) = KEYS.into_iter().find(is_slip).filter(|_| key != "date") {
                return Err(mistake(
                    value,
                    format!("a case has no key `{key}`"),
                    Some(format!("did you mean `{meant}`?")),
                ));
            }
        }
        let one_of =
            |keys| mistake(text, format!("a case needs one of {keys}, and not both"), None);
        let program = match (get("program"), get("program_file")) {
            (Some(program), None) => {
                ProgramRef::Text(json::unquote(program).unwrap_or(program.into()))
            }
            (None, Some(file)) => ProgramRef::File(string(file)?),
            _ => return Err(one_of("`program` and `program_file`")),
        };
        let expected = match (get("result"), get("error")) {
            (Some(result), None) => Expected::Result(result),
            (None, Some(kinds)) => {
                Expected::Error(list(kinds).into_iter().map(kind).collect::<Result<_, _>>()?)
            }
            _ => return Err(one_of("`result` and `error`")),
        };
        let inputs = match (get("data"), get("inputs")) {
            (data, None) => vec![data.unwrap_or("null")],
            (None, Some(inputs)) => list(inputs),
            _ => return Err(one_of("`data` and `inputs`")),
        };
        let options = get("options").map(list).unwrap_or_default();
        if let Some(unknown) =
            options.iter().find(|option| json::unquote(option).as_deref() != Some("safe-nan"))
        {
            return Err(mistake(unknown, "the only option is `safe-nan`", None));
        }
        Ok(Self {
            name: get("name")
                .map(|name| json::unquote(name).unwrap_or(name.into()))
                .unwrap_or_default(),
            dialect: get("dialect").map(dialect).transpose()?,
            program,
            inputs,
            safe_nan: !options.is_empty(),
            expected,
            is_approximate: get("approx").map_or(Ok(false), flag)?,
            is_decimal: get("decimal").map_or(Ok(false), flag)?,
        })
    }
}

/// An array's elements, or else the one value.
fn list(value: &str) -> Vec<&str> {
    if value.starts_with('[') { json::elements(value).collect() } else { vec![value] }
}

fn string(value: &str) -> Result<Cow<'_, str>, Mistake<'_>> {
    json::unquote(value).ok_or_else(|| mistake(value, "expected a string", None))
}

fn flag(value: &str) -> Result<bool, Mistake<'_>> {
    value.parse().map_err(|_| mistake(value, "expected `true` or `false`", None))
}

fn dialect(value: &str) -> Result<Dialect, Mistake<'_>> {
    let name = string(value)?;
    Dialect::from_name(&name).ok_or_else(|| {
        let help = did_you_mean(&name, Dialect::ALL.iter().map(|dialect| dialect.name()));
        mistake(value, format!("there is no dialect `{name}`"), help)
    })
}

/// Exprism's own kinds are known, so that a case which names one fails as a case.
fn kind(value: &str) -> Result<ErrorKind, Mistake<'_>> {
    let name = string(value)?;
    let own = [
        ErrorKind::Unsupported,
        ErrorKind::Limit,
        ErrorKind::Input,
        ErrorKind::Io,
        ErrorKind::Internal,
    ];
    KINDS.into_iter().chain(own).find(|kind| kind.name() == name).ok_or_else(|| {
        let help = did_you_mean(&name, KINDS.map(ErrorKind::name));
        mistake(value, format!("there is no kind of error `{name}`"), help)
    })
}

impl fmt::Display for Expected<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Result(text) => {
                let mut compact = Vec::new();
                json::write_compact(&mut compact, text);
                f.write_str(&String::from_utf8_lossy(&compact))
            }
            Self::Error(kinds) if kinds.is_empty() => f.write_str("an error of the language"),
            Self::Error(kinds) => {
                let kinds: Vec<_> = kinds.iter().map(|kind| format!("error[{kind}]")).collect();
                f.write_str(&kinds.join(" or "))
            }
        }
    }
}
