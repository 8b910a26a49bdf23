//! Errors and warnings, from parsing to evaluation.

use std::fmt;

use crate::{OwnedValue, Value};

/// A failure. Boxed, so that an [`Outcome`] fits two registers.
pub type Fault = Box<Diagnostic>;

/// What an operation gives.
pub type Outcome<'a> = Result<Value<'a>, Fault>;

/// What kind of thing went wrong.
///
/// ```
/// # use exprism_runtime::ErrorKind;
/// assert_eq!(ErrorKind::InvalidType.name(), "invalid-type");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The program's text is malformed.
    Syntax,
    /// The dialect has no such function or operator.
    UnknownFunction,
    /// A function or operator has too few or too many operands.
    InvalidArity,
    /// An operand has the wrong type.
    InvalidType,
    /// An operand has the right type but cannot be used.
    InvalidValue,
    /// A zero divisor, an overflow, or arithmetic on what is not a number.
    InvalidArithmetic,
    /// A name is not bound.
    UndefinedVariable,
    /// The program raised the error itself.
    Thrown,
    /// Exprism, the host or the target of a translation cannot do this.
    Unsupported,
    /// One of the limits was passed.
    Limit,
    /// A record is malformed.
    Input,
    /// Reading or writing failed.
    Io,
    /// A fault in Exprism itself, such as a panic that was caught. Please report it.
    Internal,
}

impl ErrorKind {
    /// The name that messages show, as in `error[invalid-type]`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Syntax => "syntax",
            Self::UnknownFunction => "unknown-function",
            Self::InvalidArity => "invalid-arity",
            Self::InvalidType => "invalid-type",
            Self::InvalidValue => "invalid-value",
            Self::InvalidArithmetic => "invalid-arithmetic",
            Self::UndefinedVariable => "undefined-variable",
            Self::Thrown => "thrown",
            Self::Unsupported => "unsupported",
            Self::Limit => "limit",
            Self::Input => "input",
            Self::Io => "io",
            Self::Internal => "internal",
        }
    }
}

impl fmt::Display for ErrorKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A range of bytes in a program's text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    /// The first byte.
    pub start: u32,
    /// One past the last byte.
    pub end: u32,
}

impl Span {
    /// The bytes from `start` up to `end`. The limit on program text keeps both within 32 bits.
    pub const fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    /// The smallest span that covers both.
    pub fn to(self, other: Self) -> Self {
        Self { start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    /// The span as an index into the text.
    pub const fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// An error or a warning.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    /// What kind of thing went wrong.
    pub kind: ErrorKind,
    /// One lower-case sentence with no full stop.
    pub message: String,
    /// The place in the program.
    pub span: Option<Span>,
    /// What to do about it.
    pub help: Option<String>,
    /// The line and column in a record's text, both from 1.
    pub position: Option<(usize, usize)>,
    /// The value that the program threw.
    pub thrown: Option<OwnedValue>,
}

impl Diagnostic {
    /// A diagnostic with no place yet.
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Fault {
        let message = message.into();
        Box::new(Self { kind, message, span: None, help: None, position: None, thrown: None })
    }

    /// Points at `span`, unless it already points at something more exact.
    #[cold]
    pub fn at(mut self: Box<Self>, span: Span) -> Fault {
        self.span.get_or_insert(span);
        self
    }

    /// The bytes of text that a copy of it takes.
    pub fn text_bytes(&self) -> usize {
        self.message.len() + self.help.as_ref().map_or(0, String::len)
    }

    /// Adds advice.
    pub fn with_help(mut self: Box<Self>, help: impl Into<Option<String>>) -> Fault {
        self.help = help.into();
        self
    }
}
