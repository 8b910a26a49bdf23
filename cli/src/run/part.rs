//! What a worker makes of a piece of the input.

use std::io;
use std::ops::ControlFlow::{self, Break, Continue};

use exprism::{Error, ErrorKind, Limit, ValueKind, ValueRef};
use exprism_records::parallel::Outlet;
use exprism_records::parquet::Portion;
use exprism_records::{Position, csv};

use super::Task;
use super::args::OnError;
use crate::failure::{Failure, Status};
use crate::message::Message;
use crate::snippet::Snippet;

/// Results are passed on at this size, however few records gave them.
const PART_BYTES: usize = 1 << 20;

#[derive(Default)]
pub struct Part {
    pub text: Vec<u8>,
    /// Rows for a Parquet file, or why they could not be encoded.
    pub rows: Option<io::Result<Portion>>,
    /// How far the piece reaches; only its last part says. In Parquet a row counts as a line.
    pub passed: Position,
    pub is_legacy: bool,
    /// The records that failed without stopping the run.
    pub failures: usize,
    pub first_failure: Option<Mishap>,
    pub stop: Option<Mishap>,
}

/// A failure whose place is known only from the start of its piece.
pub struct Mishap {
    pub status: Status,
    pub message: Message,
    pub place: Place,
}

pub enum Place {
    /// There is no record to speak of.
    Nowhere,
    /// The input from the start of the piece on.
    Rest,
    Record(Snippet),
    /// A character of a record.
    Character(Snippet),
    /// A cell, and its column's number and name.
    Cell(Snippet, String),
    Row(usize),
}

impl Mishap {
    /// The program failed, or refused the record.
    pub fn of(task: &Task, error: &Error, place: Place) -> Self {
        let is_unreadable = error.kind() == ErrorKind::Input || error.record_position().is_some();
        let status = if is_unreadable { Status::Unreadable } else { Status::Failed };
        Self { status, message: task.source.message(error), place }
    }

    pub fn unreadable(problem: impl Into<String>, help: Option<String>, place: Place) -> Self {
        let message = Message::error(ErrorKind::Input, problem).with_help(help);
        Self { status: Status::Unreadable, message, place }
    }

    pub fn too_large(task: &Task, place: Place) -> Self {
        let hint = "`--each` streams a JSON array, and ";
        Self::past_record_bytes(task, &exprism_records::Error::RecordTooLarge, hint, place)
    }

    fn past_record_bytes(
        task: &Task,
        error: &exprism_records::Error,
        hint: &str,
        place: Place,
    ) -> Self {
        let limit = Limit::RecordBytes.name();
        let problem = format!("{error}: the limit `{limit}` is {}", task.record_bytes());
        let help = format!("{hint}`--limit {limit}=VALUE` sets the limit");
        Self {
            status: Status::Unreadable,
            message: Message::error(ErrorKind::Limit, problem).with_help(help),
            place,
        }
    }

    /// The input cannot be read any further.
    pub fn of_input(task: &Task, error: exprism_records::Error, place: Place) -> Self {
        match error {
            exprism_records::Error::RecordTooLarge => Self::too_large(task, place),
            exprism_records::Error::PageTooLarge(_) => {
                Self::past_record_bytes(task, &error, "", place)
            }
            exprism_records::Error::Malformed(problem) => Self::unreadable(problem, None, place),
            exprism_records::Error::Io(error) => {
                let message =
                    Message::error(ErrorKind::Io, format!("cannot read any further: {error}"));
                Self { status: Status::Unreadable, message, place }
            }
        }
    }

    /// The failure, given that its piece starts at `origin` in the input `name`.
    pub fn placed(self, name: &str, origin: Position) -> Failure {
        let labelled = |mut snippet: Snippet, label: &dyn Fn(usize, usize) -> String| {
            snippet.move_to(origin);
            snippet.name = name.to_owned();
            snippet.label = label(snippet.position.lines + 1, snippet.position.columns + 1);
            snippet
        };
        let message = self.message;
        let message = match self.place {
            Place::Nowhere => message,
            Place::Rest => {
                let (line, column) = (origin.lines + 1, origin.columns + 1);
                message.with_note(format!("in {name}, from line {line}, column {column}"))
            }
            Place::Row(row) => {
                message.with_note(format!("in {name}, row {}", origin.lines + row + 1))
            }
            Place::Record(snippet) => {
                message.at(labelled(snippet, &|line, _| format!("the record at line {line}")))
            }
            Place::Character(snippet) => message
                .at(labelled(snippet, &|line, column| format!("line {line}, column {column}"))),
            Place::Cell(snippet, column) => {
                message.at(labelled(snippet, &|line, _| format!("line {line}, column {column}")))
            }
        };
        Failure::new(self.status, message)
    }
}

/// How results are written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// A line of JSON for each.
    Json,
    /// The same, but a string is written as its text.
    Raw,
    /// A row of a table for each.
    Table { delimiter: u8, has_decimal_commas: bool },
}

impl Form {
    /// Writes `result`, or null, with no line break.
    #[inline]
    pub fn write(self, out: &mut Vec<u8>, result: Option<ValueRef<'_>>) {
        match (self, result) {
            (Self::Table { .. }, None) => {}
            (Self::Table { delimiter, has_decimal_commas }, Some(result)) => {
                write_cell(out, result, delimiter, has_decimal_commas);
            }
            (_, None) => out.extend_from_slice(b"null"),
            (Self::Raw, Some(result)) if let Some(text) = result.as_str() => {
                out.extend_from_slice(text.as_bytes())
            }
            (_, Some(result)) => result.write_json(out),
        }
    }
}

fn write_cell(out: &mut Vec<u8>, result: ValueRef<'_>, delimiter: u8, has_decimal_commas: bool) {
    if let Some(text) = result.as_str() {
        return csv::write_computed(out, text, delimiter);
    }
    let start = out.len();
    result.write_json(out);
    match out[start] {
        b'n' => out.truncate(start),
        b'[' | b'{' | b'"' => {
            let json = out.split_off(start);
            let text =
                if result.kind() == ValueKind::Range { &json[1..json.len() - 1] } else { &json };
            csv::write_computed(out, &String::from_utf8_lossy(text), delimiter);
        }
        _ if has_decimal_commas => {
            out[start..].iter_mut().filter(|byte| **byte == b'.').for_each(|byte| *byte = b',')
        }
        _ => {}
    }
}

/// Applies the task to one outcome after another. `Break` ends the piece.
pub struct Collector<'a> {
    task: &'a Task,
    form: Form,
    /// Without one, all stays in the one part.
    outlet: Option<Outlet<Part>>,
    pub part: Part,
}

impl<'a> Collector<'a> {
    pub fn new(task: &'a Task, form: Form, outlet: Option<Outlet<Part>>) -> Self {
        Self { task, form, outlet, part: Part::default() }
    }

    /// Whether a record with this result is in the output.
    #[inline]
    pub fn keeps(&self, result: Option<ValueRef<'_>>) -> bool {
        !self.task.filters || result.is_some_and(ValueRef::is_truthy)
    }

    /// Writes `result`, or has `write_record` write the record that gave it.
    #[inline]
    pub fn emit(
        &mut self,
        result: Option<ValueRef<'_>>,
        write_record: impl FnOnce(&mut Vec<u8>),
    ) -> ControlFlow<()> {
        if !self.keeps(result) {
            return Continue(());
        }
        let out = &mut self.part.text;
        let start = out.len();
        if self.task.passes_records() {
            write_record(out);
        } else {
            self.form.write(out, result);
        }
        match self.form {
            Form::Table { .. } => csv::end_row(out, start),
            Form::Json | Form::Raw => out.push(b'\n'),
        }
        self.send_if_full()
    }

    /// Writes `result` as a line of JSON, whatever else is done with its record.
    pub fn emit_result(&mut self, result: Option<ValueRef<'_>>) -> ControlFlow<()> {
        Form::Json.write(&mut self.part.text, result);
        self.part.text.push(b'\n');
        self.send_if_full()
    }

    #[inline]
    fn send_if_full(&mut self) -> ControlFlow<()> {
        if self.part.text.len() >= PART_BYTES { self.send() } else { Continue(()) }
    }

    /// Notes a failure, and tells whether null stands in for the record's result.
    #[cold]
    pub fn note_failure(&mut self, describe: impl FnOnce() -> Mishap) -> ControlFlow<(), bool> {
        if self.task.on_error == OnError::Stop {
            self.part.stop = Some(describe());
            return Break(());
        }
        self.part.failures += 1;
        self.part.first_failure.get_or_insert_with(describe);
        Continue(self.task.on_error == OnError::Null)
    }

    /// Deals with a record that gave no result.
    pub fn fail(
        &mut self,
        describe: impl FnOnce() -> Mishap,
        write_record: impl FnOnce(&mut Vec<u8>),
    ) -> ControlFlow<()> {
        if self.note_failure(describe)? { self.emit(None, write_record) } else { Continue(()) }
    }

    /// Deals with a record that cannot even be passed on whole. Its only copy must outlast that.
    pub fn lose(
        &mut self,
        describe: impl FnOnce() -> Mishap,
        write_remains: impl FnOnce(&mut Vec<u8>),
    ) -> ControlFlow<()> {
        let Task { replaces_input, on_error, .. } = *self.task;
        if !(replaces_input && on_error == OnError::Null && self.task.passes_records()) {
            return self.fail(describe, write_remains);
        }
        let mishap = describe();
        let note =
            "the output would replace an input and lose this record; `--on-error skip` allows that";
        self.part.stop =
            Some(Mishap { message: mishap.message.with_note(note.to_owned()), ..mishap });
        Break(())
    }

    /// Passes on the rest, and ends the piece.
    pub fn finish(self) -> ControlFlow<()> {
        if self.outlet.is_some_and(|outlet| outlet.finish(self.part)) {
            Continue(())
        } else {
            Break(())
        }
    }

    /// Passes on what has been collected.
    pub fn send(&mut self) -> ControlFlow<()> {
        match &self.outlet {
            Some(outlet) if !outlet.send(std::mem::take(&mut self.part)) => Break(()),
            _ => Continue(()),
        }
    }
}
