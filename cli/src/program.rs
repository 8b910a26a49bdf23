//! A program's text, from a file or the command line.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

use exprism::{Backend, Compiler, Diagnostic, Dialect, Document, Limit, Limits, Program};
use exprism_records::{Position, encoding};

use crate::args::{ProgramOptions, ProgramSettings};
use crate::failure::{Failure, Status};
use crate::message::Message;
use crate::run::Programs;
use crate::snippet::Snippet;

pub const STANDARD_INPUT: &str = "<stdin>";
pub const DATA: &str = "<data>";

pub struct ProgramText {
    pub name: String,
    pub text: String,
    pub dialect: Dialect,
    is_detected: bool,
    /// That another dialect would read the text differently.
    pub ambiguity: Option<Diagnostic>,
}

impl ProgramText {
    /// The program of `-e`, or else that in `file`.
    pub fn load(options: &ProgramOptions, file: Option<&Path>) -> Result<Self, Failure> {
        match (&options.expr, file) {
            (Some(text), _) => {
                Ok(Self::new(text.trim_start_matches('\u{FEFF}').to_owned(), None, options.dialect))
            }
            (None, Some(file)) => Self::read(file, options.dialect, &options.limits.get()),
            (None, None) => {
                Err(Failure::wrong_call("give a program's file, or its text with `-e`"))
            }
        }
    }

    pub fn read(file: &Path, dialect: Option<Dialect>, limits: &Limits) -> Result<Self, Failure> {
        // UTF-16 with CRLF takes up to four times the room; beyond that, the compiler refuses.
        let most = 4 * (limits.get(Limit::ProgramBytes) + 2);
        let text = read_text(file, most).map_err(|error| {
            let name = file.to_string_lossy();
            let is_text =
                error.kind() == io::ErrorKind::NotFound && name.contains([' ', '{', '[', '*', '+']);
            Failure::reading(&name, error)
                .with_help(is_text.then(|| "a program's own text goes after `-e`".to_owned()))
        })?;
        Ok(Self::new(text, Some(file), dialect))
    }

    pub fn new(text: String, file: Option<&Path>, dialect: Option<Dialect>) -> Self {
        let is_detected = dialect.is_none();
        let (dialect, ambiguity) = dialect.map(|dialect| (dialect, None)).unwrap_or_else(|| {
            let detection = exprism::detect(&text, file);
            (detection.dialect(), detection.warning().cloned())
        });
        Self {
            name: file.map_or("<expr>".to_owned(), name_of),
            text,
            dialect,
            is_detected,
            ambiguity,
        }
    }

    pub fn compiler(&self, settings: &ProgramSettings) -> Compiler {
        let ProgramSettings { types, given, safe_nan, limits } = settings;
        let compiler = Compiler::new(self.dialect).safe_nan(*safe_nan).limits(limits.get());
        let compiler = types.iter().fold(compiler, |all, (path, one)| all.input_type(path, *one));
        given.iter().fold(compiler, |all, (path, value)| all.given(path, value.clone()))
    }

    /// Compiles it, and reports its warnings.
    pub fn compile(
        &self,
        settings: &ProgramSettings,
        backend: Backend,
    ) -> Result<Program, Failure> {
        let program = self.compiler(settings).backend(backend).compile(&self.text);
        let program = program.map_err(|error| self.refusal(&error))?;
        self.warn(program.warnings());
        Ok(program)
    }

    pub fn warn(&self, warnings: &[Diagnostic]) {
        self.ambiguity.iter().chain(warnings).for_each(|warning| self.message(warning).report());
    }

    pub fn refusal(&self, error: &Diagnostic) -> Failure {
        let note = match &self.ambiguity {
            Some(other)
                if other.kind() == error.kind() && error.kind() != exprism::ErrorKind::Syntax =>
            {
                other.message().to_owned()
            }
            _ => format!("read as {}; `--dialect` chooses another", self.dialect),
        };
        Failure::new(
            Status::Refused,
            self.message(error).with_note(self.is_detected.then_some(note)),
        )
    }

    /// `diagnostic`, with its place in this program.
    pub fn message(&self, diagnostic: &Diagnostic) -> Message {
        let help = (diagnostic.kind() == exprism::ErrorKind::Limit && diagnostic.help().is_none())
            .then(|| "`--limit NAME=VALUE` sets a limit".to_owned());
        Message::of(diagnostic).with_help(help).at(diagnostic.span().map(|span| self.snippet(span)))
    }

    pub fn snippet(&self, span: Range<usize>) -> Snippet {
        Snippet::new(&self.name, &self.text, span)
    }
}

impl Programs for &[&ProgramText] {
    fn error_in(&self, program: usize, error: &Diagnostic) -> Message {
        self.get(program).map_or_else(|| Message::of(error), |source| source.message(error))
    }

    fn place_in(&self, program: usize, span: Range<usize>) -> Snippet {
        self[program].snippet(span)
    }
}

/// `None` for `-`, which is standard input.
pub fn path_of(file: &Path) -> Option<&Path> {
    (file != Path::new("-")).then_some(file)
}

pub fn name_of(file: &Path) -> String {
    path_of(file).map_or(STANDARD_INPUT.to_owned(), |path| path.display().to_string())
}

/// The text in the first `most` bytes of `file`, however it was saved.
pub fn read_text(file: &Path, most: u64) -> io::Result<String> {
    let mut bytes = Vec::new();
    match path_of(file) {
        Some(path) => File::open(path)?.take(most).read_to_end(&mut bytes)?,
        None => io::stdin().take(most).read_to_end(&mut bytes)?,
    };
    if bytes.len() as u64 == most {
        // It may be cut within a character, and only its length still matters.
        return Ok(String::from_utf8_lossy(&bytes).into_owned());
    }
    encoding::decode_file(&bytes)
}

/// The documents of `--data`.
pub fn documents(texts: &[String], limits: &Limits) -> Result<Vec<Document>, Failure> {
    let parse = |text: &String| {
        Document::parse_within(text, limits).map_err(|error| {
            let at = error
                .record_position()
                .map(|(line, column)| Position::at(line, column).offset_in(text));
            let snippet = at.map(|at| Snippet::new(DATA, text, at..at));
            Failure::new(Status::Unreadable, Message::of(&error).at(snippet))
        })
    };
    texts.iter().map(parse).collect()
}
