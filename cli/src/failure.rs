//! How a command ends when it is not done.

use std::io::{self, Write};
use std::process::ExitCode;

use exprism::ErrorKind;

use crate::message::Message;

/// An exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Done = 0,
    /// An evaluation or a test case failed.
    Failed = 1,
    /// The call is wrong, or the program or its translation is refused.
    Refused = 2,
    /// The input cannot be read, or the output written.
    Unreadable = 3,
}

#[derive(Debug)]
pub struct Failure {
    pub status: Status,
    /// `None` if all has been said.
    pub message: Option<Box<Message>>,
}

impl Failure {
    pub fn new(status: Status, message: Message) -> Self {
        Self { status, message: Some(Box::new(message)) }
    }

    pub fn quiet(status: Status) -> Self {
        Self { status, message: None }
    }

    pub fn wrong_call(problem: impl Into<String>) -> Self {
        Self::new(Status::Refused, Message::usage(problem))
    }

    pub fn reading(name: &str, error: impl Into<exprism_records::Error>) -> Self {
        let (kind, problem) = match error.into() {
            exprism_records::Error::Io(error) => (ErrorKind::Io, reason(&error)),
            error => (ErrorKind::Input, error.to_string()),
        };
        Self::new(
            Status::Unreadable,
            Message::error(kind, format!("cannot read {name}: {problem}")),
        )
    }

    /// A reader that has closed its end has all that it wants, which is no failure.
    pub fn writing(name: &str, error: &io::Error) -> Self {
        if error.kind() == io::ErrorKind::BrokenPipe {
            return Self::quiet(Status::Done);
        }
        let problem = format!("cannot write {name}: {}", reason(error));
        Self::new(Status::Unreadable, Message::error(ErrorKind::Io, problem))
    }

    pub fn with_help(mut self, help: Option<String>) -> Self {
        self.message = self.message.map(|message| Box::new(message.with_help(help)));
        self
    }

    pub fn report(self) -> ExitCode {
        if let Some(message) = self.message {
            message.report();
        }
        ExitCode::from(self.status as u8)
    }
}

impl Status {
    pub fn into_result(self) -> Result<(), Failure> {
        if self == Self::Done { Ok(()) } else { Err(Failure::quiet(self)) }
    }
}

/// The system's words, without its number for them.
fn reason(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or_default().to_owned()
}

pub const STANDARD_OUTPUT: &str = "standard output";

/// Writes to standard output.
pub fn print(text: impl AsRef<[u8]>) -> Result<(), Failure> {
    let mut out = io::stdout().lock();
    let written = out.write_all(text.as_ref()).and_then(|()| out.flush());
    written.map_err(|error| Failure::writing(STANDARD_OUTPUT, &error))
}

/// As [`print`], for a command whose status must not depend on whether its report is read.
pub fn print_report(text: impl AsRef<[u8]>) -> Result<(), Failure> {
    print(text)
        .or_else(|failure| if failure.status == Status::Done { Ok(()) } else { Err(failure) })
}
