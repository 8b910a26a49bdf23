//! Errors and warnings, as a person reads them.

use std::io::{self, IsTerminal, Write};

use codespan_reporting::diagnostic::{Diagnostic, Label, Severity};
use codespan_reporting::files::Files;
use codespan_reporting::term::termcolor::Buffer;
use codespan_reporting::term::{self, Config};
use exprism::ErrorKind;
pub use exprism_records::wording::{counted, did_you_mean};

use crate::snippet::{Snippet, Snippets, harmless};

#[derive(Clone, Debug)]
pub struct Message {
    pub is_error: bool,
    /// A wrong call has none.
    pub kind: Option<ErrorKind>,
    pub text: String,
    pub snippets: Vec<Snippet>,
    pub notes: Vec<String>,
}

impl Message {
    pub fn usage(text: impl Into<String>) -> Self {
        Self {
            is_error: true,
            kind: None,
            text: text.into(),
            snippets: Vec::new(),
            notes: Vec::new(),
        }
    }

    pub fn error(kind: ErrorKind, text: impl Into<String>) -> Self {
        Self { kind: Some(kind), ..Self::usage(text) }
    }

    pub fn warning(kind: ErrorKind, text: impl Into<String>) -> Self {
        Self { is_error: false, ..Self::error(kind, text) }
    }

    /// `diagnostic` without its place.
    pub fn of(diagnostic: &exprism::Diagnostic) -> Self {
        let message = Self::error(diagnostic.kind(), diagnostic.message());
        Self { is_error: diagnostic.is_error(), ..message }
            .with_help(diagnostic.help().map(str::to_owned))
    }

    pub fn at(mut self, snippet: impl Into<Option<Snippet>>) -> Self {
        self.snippets.extend(snippet.into());
        self
    }

    pub fn with_note(mut self, note: impl Into<Option<String>>) -> Self {
        self.notes.extend(note.into());
        self
    }

    pub fn with_help(self, help: impl Into<Option<String>>) -> Self {
        self.with_note(help.into().map(|help| format!("help: {help}")))
    }

    /// Writes it to standard error.
    pub fn report(&self) {
        let label = |(id, snippet): (usize, &Snippet)| {
            Label::primary(id, snippet.span.clone()).with_message(harmless(&snippet.label))
        };
        let mut diagnostic =
            Diagnostic::new(if self.is_error { Severity::Error } else { Severity::Warning })
                .with_message(harmless(&self.text))
                .with_labels_iter(self.snippets.iter().enumerate().map(label))
                .with_notes_iter(self.notes.iter().map(|note| harmless(note)));
        diagnostic.code = self.kind.map(|kind| kind.name().to_owned());
        let text =
            render(&diagnostic, &Snippets(&self.snippets), &Config::default(), &io::stderr());
        // There is nowhere left to say that this failed.
        let _ = io::stderr().write_all(&text);
    }
}

/// `diagnostic` as it should be written to `stream`.
pub fn render<'a, F: Files<'a>>(
    diagnostic: &Diagnostic<F::FileId>,
    files: &'a F,
    config: &Config,
    stream: &impl IsTerminal,
) -> Vec<u8> {
    let mut buffer = if has_colour(stream) { Buffer::ansi() } else { Buffer::no_color() };
    // If a place cannot be shown, the heading before it still is.
    let _ = term::emit_to_write_style(&mut buffer, config, files, diagnostic);
    buffer.into_inner()
}

fn has_colour(stream: &impl IsTerminal) -> bool {
    let setting = |name| std::env::var_os(name).filter(|value| !value.is_empty());
    let is_forced = setting("CLICOLOR_FORCE").is_some_and(|value| value != "0");
    setting("NO_COLOR").is_none()
        && (is_forced || stream.is_terminal() && setting("TERM").is_none_or(|term| term != "dumb"))
}
