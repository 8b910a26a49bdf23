//! Where a record is. A worker knows that only from the start of its chunk; the thread that takes
//! the chunks in order adds the [`Origin`].

use std::ops::Range;

use super::Problem;
use crate::Position;

/// Where a chunk of the input starts.
#[derive(Clone, Copy)]
pub struct Origin<'a> {
    pub(super) input: &'a str,
    /// In Parquet a row counts as a line.
    pub(super) position: Position,
}

/// A place within a chunk.
#[derive(Debug)]
pub(super) enum Place {
    /// The input from the start of the chunk on.
    Rest,
    Record(Excerpt),
    /// A character of a record.
    Character(Excerpt),
    /// A cell, and its column's number and name.
    Cell(Excerpt, String),
    /// A row of Parquet.
    Row(usize),
}

/// Enough of an input's text to show a place in it.
#[derive(Debug)]
pub struct Excerpt {
    /// The input's name.
    pub input: String,
    /// The text around the place.
    pub text: String,
    /// Where `text` starts in the input.
    pub start: Position,
    /// The place, in `text`.
    pub span: Range<usize>,
    /// The place in words, such as `the record at line 3`.
    pub label: String,
}

impl Excerpt {
    /// The text around `span` of `chunk`, whose lines end in `newline`.
    pub(super) fn new(chunk: &str, span: Range<usize>, newline: u8) -> Self {
        /// More than a message shows on either side of a place.
        const MARGIN: usize = 1 << 10;
        let line_start = memchr::memrchr(newline, &chunk.as_bytes()[..span.start]);
        let from = (line_start.map_or(0, |at| at + 1))
            .max(chunk.floor_char_boundary(span.start.saturating_sub(MARGIN)));
        let to = chunk.floor_char_boundary(span.start + MARGIN);
        Self {
            input: String::new(),
            text: chunk[from..to].to_owned(),
            start: Position::after(&chunk.as_bytes()[..from], newline),
            span: span.start - from..span.end.min(to) - from,
            label: String::new(),
        }
    }
}

impl Origin<'_> {
    /// `problem`, with its place in the chunk turned into one in the input.
    pub(super) fn locate(self, mut problem: Problem) -> Problem {
        let input = self.input;
        let mut show = |mut excerpt: Excerpt, label: &dyn Fn(usize, usize) -> String| {
            excerpt.start = self.position.then(excerpt.start);
            let before = Position::after(&excerpt.text.as_bytes()[..excerpt.span.start], b'\n');
            let at = excerpt.start.then(before);
            (excerpt.input, excerpt.label) =
                (input.to_owned(), label(at.lines + 1, at.columns + 1));
            problem.excerpt = Some(Box::new(excerpt));
        };
        let (line, column) = (self.position.lines + 1, self.position.columns + 1);
        match problem.place.take().map(|place| *place) {
            None => {}
            Some(Place::Rest) => {
                problem.notes.push(format!("in {input}, from line {line}, column {column}"))
            }
            Some(Place::Row(row)) => problem.notes.push(format!("in {input}, row {}", line + row)),
            Some(Place::Record(excerpt)) => {
                show(excerpt, &|line, _| format!("the record at line {line}"))
            }
            Some(Place::Character(excerpt)) => {
                show(excerpt, &|line, column| format!("line {line}, column {column}"))
            }
            Some(Place::Cell(excerpt, column)) => {
                show(excerpt, &|line, _| format!("line {line}, column {column}"))
            }
        }
        problem
    }
}

/// A whole record that outlasts its chunk.
pub struct SavedRecord {
    /// `line` or `row`, and how many of them come before it in its chunk.
    pub(super) place: (&'static str, usize),
    /// Parquet's other columns are decoded only if the record is shown after all.
    pub(super) json: Box<dyn FnOnce() -> Result<String, Problem> + Send>,
}

impl SavedRecord {
    /// Such as `orders.csv, line 3`. `origin` came with the summary that held the record.
    pub fn place(&self, origin: Origin<'_>) -> String {
        let (unit, before) = self.place;
        format!("{}, {unit} {}", origin.input, origin.position.lines + before + 1)
    }

    /// The record as one line of JSON, typed as the programs saw it.
    pub fn into_json(self) -> Result<String, Problem> {
        (self.json)()
    }
}
