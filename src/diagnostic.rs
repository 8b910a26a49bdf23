//! Errors and warnings.

use std::fmt;
use std::ops::{Deref, Range};
use std::sync::Arc;

use codespan_reporting::diagnostic::{self as codespan, Label, Severity};
use codespan_reporting::files::SimpleFile;
use codespan_reporting::term;
use exprism_runtime::{ErrorKind, Fault};

use crate::Example;

/// An error or a warning, with its place in the program or in the record.
///
/// ```
/// let error = exprism::compile(r#"{"rond": [1.5]}"#, exprism::Dialect::JsonLogic).unwrap_err();
/// assert_eq!(error.kind(), exprism::ErrorKind::UnknownFunction);
/// assert_eq!(error.span(), Some(1..7));
/// assert_eq!(error.help(), Some("did you mean `round`?"));
/// assert!(error.render("rule.json").contains("rule.json:1:2"));
/// ```
#[derive(Clone)]
pub struct Diagnostic {
    inner: Fault,
    is_error: bool,
    program: Option<Arc<str>>,
    row: Option<usize>,
    example: Option<Arc<Example>>,
}

impl Diagnostic {
    pub(crate) fn warning(inner: Fault, program: &Arc<str>) -> Self {
        Self { inner, is_error: false, program: Some(program.clone()), row: None, example: None }
    }

    pub(crate) fn with_example(self, example: Option<Example>) -> Self {
        Self { example: example.map(Arc::new), ..self }
    }

    /// Whether it is an error, not a warning.
    pub fn is_error(&self) -> bool {
        self.is_error
    }

    /// What kind of thing is wrong.
    pub fn kind(&self) -> ErrorKind {
        self.inner.kind
    }

    /// What is wrong, in one line. The wording may change between releases.
    pub fn message(&self) -> &str {
        &self.inner.message
    }

    /// What to do about it.
    pub fn help(&self) -> Option<&str> {
        self.inner.help.as_deref()
    }

    /// The bytes of the program's text that it is about.
    pub fn span(&self) -> Option<Range<usize>> {
        self.inner.span.map(|span| span.range())
    }

    /// For malformed JSON, the line and column in the record's text, both counted from 1.
    pub fn record_position(&self) -> Option<(usize, usize)> {
        self.inner.position
    }

    /// For a failure in a record batch, the row's index.
    pub fn row(&self) -> Option<usize> {
        self.row
    }

    /// For a difference between a translation and its source, a record on which both were run, and
    /// what each gave. Without one, the warning says only that they may differ.
    pub fn example(&self) -> Option<&Example> {
        self.example.as_deref()
    }

    /// The message for a person, with the part of the program that it is about. `file_name` names
    /// the program.
    pub fn render(&self, file_name: &str) -> String {
        let severity = if self.is_error { Severity::Error } else { Severity::Warning };
        let position = self
            .record_position()
            .map(|(line, column)| format!("at line {line}, column {column} of the record"))
            .or(self.row.map(|row| format!("in the row at index {row}")));
        let diagnostic = codespan::Diagnostic::new(severity)
            .with_code(self.kind())
            .with_message(self.message())
            .with_labels_iter(
                self.program.as_ref().and(self.span()).map(|span| Label::primary((), span)),
            )
            .with_notes_iter(
                position.into_iter().chain(self.help().map(|help| format!("help: {help}"))),
            );
        let file = SimpleFile::new(file_name, self.program.as_deref().unwrap_or_default());
        term::emit_into_string(&term::Config::default(), &file, &diagnostic)
            .unwrap_or_else(|_| self.to_string())
    }

    /// The line and column in the program, both from 1.
    pub(crate) fn program_position(&self) -> Option<(usize, usize)> {
        let before = self.program.as_ref()?.get(..self.span()?.start)?;
        let line = before.rsplit('\n').next()?;
        Some((before.matches('\n').count() + 1, line.chars().count() + 1))
    }
}

/// One line: `error[invalid-type]: expected a number, found null (line 1, column 7)`.
impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let severity = if self.is_error { "error" } else { "warning" };
        write!(f, "{severity}[{}]: {}", self.kind(), self.message())?;
        if let Some(row) = self.row {
            write!(f, ", in the row at index {row}")?;
        }
        if let Some((line, column)) = self.program_position().or(self.record_position()) {
            write!(f, " (line {line}, column {column})")?;
        }
        self.help().map_or(Ok(()), |help| write!(f, "; {help}"))
    }
}

impl fmt::Debug for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A failure to compile, evaluate or translate. It dereferences to its [`Diagnostic`].
///
/// ```
/// let rule = exprism::compile("a / b", exprism::Dialect::JmesPath)?;
/// let error = rule.eval_str(r#"{"a": 1, "b": 0}"#).unwrap_err();
/// assert_eq!(error.to_string(), "error[invalid-arithmetic]: division by zero (line 1, column 3)");
/// # Ok::<(), exprism::Error>(())
/// ```
#[derive(Clone)]
pub struct Error(Box<Diagnostic>);

impl Error {
    /// An error of your own, for a [`Source`](crate::Source) or a host function to return.
    ///
    /// ```
    /// let error = exprism::Error::new(exprism::ErrorKind::InvalidValue, "no such country");
    /// assert_eq!(error.message(), "no such country");
    /// ```
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self::unplaced(exprism_runtime::Diagnostic::new(kind, message))
    }

    #[cold]
    pub(crate) fn unplaced(inner: Fault) -> Self {
        Self(Box::new(Diagnostic {
            inner,
            is_error: true,
            program: None,
            row: None,
            example: None,
        }))
    }

    #[cold]
    pub(crate) fn in_program(inner: Fault, program: &Arc<str>) -> Self {
        Self(Box::new(Diagnostic {
            inner,
            is_error: true,
            program: Some(program.clone()),
            row: None,
            example: None,
        }))
    }

    #[cfg(feature = "arrow")]
    pub(crate) fn in_row(mut self, row: usize) -> Self {
        self.0.row = Some(row);
        self
    }

    pub(crate) fn into_diagnostic(self) -> Diagnostic {
        *self.0
    }

    /// The failure without its place, which may be in another program.
    pub(crate) fn into_fault(self) -> Fault {
        let mut fault = self.0.inner;
        fault.span = None;
        fault
    }
}

impl Deref for Error {
    type Target = Diagnostic;
    fn deref(&self) -> &Diagnostic {
        &self.0
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
