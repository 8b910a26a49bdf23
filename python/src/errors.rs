//! Errors across the border, in both directions.
//!
//! The library's errors cannot carry a Python exception, so one that is raised during an
//! evaluation waits here until the error that it became comes back out.

use std::cell::Cell;

use exprism::{Diagnostic, Error, ErrorKind, Input};
use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::imported;

/// What messages call a rule's text.
const FILE_NAME: &str = "<rule>";
/// Of an exception's own message; rules that call rules would otherwise repeat each other's.
const MOST_QUOTED_CHARS: usize = 200;

thread_local! {
    static RAISED: Cell<Option<Raised>> = const { Cell::new(None) };
}

enum Raised {
    /// The cause of the error with this message. The rule may catch that and fail otherwise.
    Cause(PyErr, String),
    /// `KeyboardInterrupt` and the like, which must reach the caller as they are.
    Interrupt(PyErr),
}

/// The error for an `exception` that Python raised in the course of `doing`.
#[cold]
pub fn from_exception(py: Python<'_>, exception: PyErr, kind: ErrorKind, doing: &str) -> Error {
    if !exception.is_instance_of::<PyException>(py) {
        RAISED.set(Some(Raised::Interrupt(exception)));
        // The one kind that no rule can catch.
        return Error::new(ErrorKind::Limit, "interrupted");
    }
    let said = exception.to_string();
    let said = said.lines().next().unwrap_or_default().trim_end_matches(": ");
    let message = format!("{doing}: {said:.MOST_QUOTED_CHARS$}");
    // A set goes on to its other rules after an interrupt, and they must not hide it.
    if !is_interrupt() {
        RAISED.set(Some(Raised::Cause(exception, message.clone())));
    }
    Error::new(kind, message)
}

/// Whether the last failure must end a batch, whatever is done with the others.
pub fn is_interrupt() -> bool {
    let raised = RAISED.take();
    let is_interrupt = matches!(raised, Some(Raised::Interrupt(_)));
    RAISED.set(raised);
    is_interrupt
}

/// Lets go of an exception whose error was caught.
pub fn forget_caught() {
    drop(RAISED.take());
}

/// `error`, from the rule `text`, as the exception to raise.
#[cold]
pub fn to_exception(py: Python<'_>, error: &Error, text: &str) -> PyErr {
    let cause = match RAISED.take() {
        Some(Raised::Interrupt(interrupt)) => return interrupt,
        Some(Raised::Cause(cause, message)) if message == error.message() => Some(cause),
        _ => None,
    };
    let exception = imported!(py, "_reports", "Error").and_then(|class| {
        let (kind, message, span, help, rendered) = fields(error, text);
        class.call1((kind, message, span, help, rendered, error.row()))
    });
    let exception = exception.map_or_else(|failure| failure, PyErr::from_value);
    if cause.is_some() {
        exception.set_cause(py, cause);
    }
    exception
}

/// Issues the `UserWarning` for an `input` of timestamps that the rule may order wrongly.
pub fn warn_of_order(py: Python<'_>, input: &Input) -> PyResult<()> {
    let message = format!(
        "`{}` holds timestamps with fractions of a second, and their text does not order them: \
        `00:00:00.500Z` sorts before `00:00:00Z`; compare them without the `Z`",
        input.path()
    );
    py.import("warnings")?.call_method1("warn", (message,)).map(drop)
}

/// A tuple of `exprism.Diagnostic`.
pub fn warnings<'py, 'a>(
    py: Python<'py>,
    all: impl IntoIterator<Item = &'a Diagnostic>,
    text: &str,
) -> PyResult<Bound<'py, PyTuple>> {
    let class = imported!(py, "_reports", "Diagnostic")?;
    let all = all.into_iter().map(|warning| class.call1(fields(warning, text)));
    PyTuple::new(py, all.collect::<PyResult<Vec<_>>>()?)
}

type Fields<'a> = (&'a str, &'a str, Option<(usize, usize)>, Option<&'a str>, String);

/// The span counts characters, so that it slices the Python string.
fn fields<'a>(diagnostic: &'a Diagnostic, text: &str) -> Fields<'a> {
    let chars_before = |byte| text[..text.floor_char_boundary(byte)].chars().count();
    let span = diagnostic.span().map(|span| (chars_before(span.start), chars_before(span.end)));
    let rendered = diagnostic.render(FILE_NAME).trim_end().to_owned();
    (diagnostic.kind().name(), diagnostic.message(), span, diagnostic.help(), rendered)
}
