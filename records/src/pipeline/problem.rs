//! Errors and warnings as data, which the command turns into messages.

use std::io;
use std::ops::Range;

use exprism::{ErrorKind, Input, Limit};

use super::Options;
use super::place::{Excerpt, Place};
use crate::Error;

/// An error or a warning.
#[derive(Debug)]
pub struct Problem {
    /// What is wrong.
    pub cause: Box<Cause>,
    /// Further lines for the message; advice starts with `help: `.
    pub notes: Vec<String>,
    /// The text of the input that it is about.
    pub excerpt: Option<Box<Excerpt>>,
    /// Its place in a chunk, until [`Origin::locate`](super::Origin::locate) resolves it.
    pub(super) place: Option<Box<Place>>,
}

/// What is wrong.
#[derive(Debug)]
pub enum Cause {
    /// The program with this number failed on a record, or refused it.
    Program(usize, exprism::Error),
    /// Something is wrong with the data.
    Data {
        /// The kind of error.
        kind: ErrorKind,
        /// One line.
        message: String,
        /// The number of a program that reads the field in question, and where it does.
        read_at: Option<(usize, Range<usize>)>,
    },
    /// The input of this name cannot be opened.
    Reading(String, Error),
    /// The output cannot be written.
    Writing(io::Error),
}

impl From<Cause> for Problem {
    fn from(cause: Cause) -> Self {
        Self { cause: Box::new(cause), notes: Vec::new(), excerpt: None, place: None }
    }
}

impl Problem {
    fn of_kind(kind: ErrorKind, message: String) -> Self {
        Cause::Data { kind, message, read_at: None }.into()
    }

    pub(super) fn in_data(message: impl Into<String>) -> Self {
        Self::of_kind(ErrorKind::Input, message.into())
    }

    /// A problem with the field that `program` reads as `input`.
    pub(super) fn with_field(message: String, program: usize, input: &Input) -> Self {
        let read_at = Some((program, input.span()));
        Cause::Data { kind: ErrorKind::Input, message, read_at }.into()
    }

    pub(super) fn in_program(program: usize, error: exprism::Error) -> Self {
        Cause::Program(program, error).into()
    }

    pub(super) fn reading(input: &str, error: impl Into<Error>) -> Self {
        Cause::Reading(input.to_owned(), error.into()).into()
    }

    pub(super) fn writing(error: io::Error) -> Self {
        Cause::Writing(error).into()
    }

    /// The input cannot be read beyond some record.
    pub(super) fn of_input(error: Error, options: &Options) -> Self {
        let too_large = |hint: &str| {
            let limit = Limit::RecordBytes.name();
            let message = format!("{error}: the limit `{limit}` is {}", options.record_bytes());
            Self::of_kind(ErrorKind::Limit, message)
                .with_help(format!("{hint}`--limit {limit}=VALUE` sets the limit"))
        };
        match &error {
            Error::RecordTooLarge => too_large("`--each` streams a JSON array, and "),
            Error::PageTooLarge(_) => too_large(""),
            Error::Malformed(message) => Self::in_data(message),
            Error::Io(error) => {
                Self::of_kind(ErrorKind::Io, format!("cannot read any further: {error}"))
            }
        }
    }

    /// The message of a problem with the data.
    pub(super) fn message(&self) -> Option<String> {
        let Cause::Data { message, .. } = &*self.cause else { return None };
        Some(message.clone())
    }

    pub(super) fn at(self, place: Place) -> Self {
        Self { place: Some(Box::new(place)), ..self }
    }

    pub(super) fn with_note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    pub(super) fn with_help(mut self, help: impl Into<Option<String>>) -> Self {
        self.notes.extend(help.into().map(|help| format!("help: {help}")));
        self
    }
}
