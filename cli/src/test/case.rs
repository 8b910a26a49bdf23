//! The case file: a stored format, which every later release must still open.

use std::borrow::Cow;
use std::fmt;

use exprism::{Dialect, ErrorKind};
use exprism_records::json;

use crate::entry::{Entry, Mistake, ProgramRef, list, mistake, string};
use crate::message::did_you_mean;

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

pub enum Expected<'a> {
    Result(&'a str),
    /// An empty list stands for any.
    Error(Vec<ErrorKind>),
}

impl<'a> Case<'a> {
    pub fn parse(text: &'a str) -> Result<Self, Mistake<'a>> {
        let entry = Entry::parse(text, "case", &KEYS)?;
        let program = entry.program()?;
        let expected = match (entry.get("result"), entry.get("error")) {
            (Some(result), None) => Expected::Result(result),
            (None, Some(kinds)) => {
                Expected::Error(list(kinds).into_iter().map(kind).collect::<Result<_, _>>()?)
            }
            _ => return Err(entry.needs_one_of(["result", "error"])),
        };
        let inputs = match (entry.get("data"), entry.get("inputs")) {
            (data, None) => vec![data.unwrap_or("null")],
            (None, Some(inputs)) => list(inputs),
            _ => return Err(entry.needs_one_of(["data", "inputs"])),
        };
        Ok(Self {
            safe_nan: entry.safe_nan()?,
            name: entry.name().unwrap_or_default(),
            dialect: entry.dialect()?,
            program,
            inputs,
            expected,
            is_approximate: entry.get("approx").map_or(Ok(false), flag)?,
            is_decimal: entry.get("decimal").map_or(Ok(false), flag)?,
        })
    }
}

fn flag(value: &str) -> Result<bool, Mistake<'_>> {
    value.parse().map_err(|_| mistake(value, "expected `true` or `false`", None))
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
