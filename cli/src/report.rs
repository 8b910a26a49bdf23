//! The parts that the `--json` reports share.

use std::ops::Range;

use exprism::{Diagnostic, ErrorKind};
use exprism_records::Position;
use serde_json::{Value, json};

pub fn outcome_as_json(outcome: &Result<Value, ErrorKind>) -> Value {
    match outcome {
        Ok(result) => json!({"result": result}),
        Err(kind) => json!({"error": kind.name()}),
    }
}

/// A text with its position noted at intervals, so that many places cost no more than one pass.
pub struct Lines<'a> {
    text: &'a [u8],
    marks: Vec<Position>,
}

impl<'a> Lines<'a> {
    const INTERVAL: usize = 1024;

    pub fn of(text: &'a str) -> Self {
        let mut marks = vec![Position::default()];
        for piece in text.as_bytes().chunks(Self::INTERVAL) {
            marks.push(marks[marks.len() - 1].then(Position::after(piece, b'\n')));
        }
        Self { text: text.as_bytes(), marks }
    }

    fn position(&self, at: usize) -> Position {
        let at = at.min(self.text.len());
        let mark = at / Self::INTERVAL;
        self.marks[mark].then(Position::after(&self.text[mark * Self::INTERVAL..at], b'\n'))
    }

    pub fn diagnostic(&self, diagnostic: &Diagnostic) -> Value {
        let severity = if diagnostic.is_error() { "error" } else { "warning" };
        let object = json!({
            "severity": severity, "kind": diagnostic.kind().name(),
            "message": diagnostic.message(), "help": diagnostic.help(),
        });
        self.placed(object, diagnostic.span())
    }

    /// `object` with the lines and columns of `span`.
    pub fn placed(&self, object: Value, span: Option<Range<usize>>) -> Value {
        with_positions(
            object,
            span.map(|span| (self.position(span.start), self.position(span.end))),
        )
    }
}

/// `object` with the lines and columns of a start and an end, or nulls.
pub fn with_positions(mut object: Value, positions: Option<(Position, Position)>) -> Value {
    let (start, end) = positions.unzip();
    for (line, column, position) in [("line", "column", start), ("end_line", "end_column", end)] {
        object[line] = position.map(|position| position.lines + 1).into();
        object[column] = position.map(|position| position.columns + 1).into();
    }
    object
}
