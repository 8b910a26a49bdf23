//! One pass of a task over the records that the command line names, with its messages.

use std::io::{self, IsTerminal, Write};
use std::num::NonZero;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use exprism::{Diagnostic, ErrorKind, InputType, Limits};
use exprism_records::pipeline::{Cause, Observer, Options, Pipeline, Problem, Task};
use exprism_records::{Content, Input, Position, Stream};

use super::args::{InputOptions, OnError, OutputOptions};
use super::progress::Progress;
use crate::failure::{Failure, STANDARD_OUTPUT, Status};
use crate::message::{Message, counted};
use crate::program::{DATA, name_of, path_of};
use crate::snippet::Snippet;

/// More threads than this only take memory.
const MOST_THREADS: usize = 256;

/// Extensions that promise what no output is.
const OTHER_FORMATS: [&str; 13] = [
    "xlsx", "xls", "ods", "arrow", "feather", "avro", "orc", "sqlite", "xml", "yaml", "zip", "bz2",
    "xz",
];

/// How messages show the programs that a task has numbered.
pub trait Programs {
    /// The message for an `error` of `program`.
    fn error_in(&self, program: usize, error: &Diagnostic) -> Message;

    /// The text at `span` of `program`.
    fn place_in(&self, program: usize, span: Range<usize>) -> Snippet;

    /// What became of failed records under `--on-error null`, to follow "2 records failed and".
    fn fate_under_null(&self) -> &str {
        "gave null"
    }
}

/// Where records come from, and where the answers go.
pub struct Pass<'a> {
    /// With none, and no `--data`, standard input is read. Each `--data` is a record.
    pub files: &'a [PathBuf],
    pub input: &'a InputOptions,
    /// `None` if nothing is written for a record.
    pub output: Option<&'a OutputOptions>,
    /// The declarations of `--type`.
    pub types: &'a [(String, InputType)],
    pub limits: Limits,
    /// Whether a program was read from standard input.
    pub is_stdin_taken: bool,
}

impl Pass<'_> {
    /// Runs `task` on every record, completes the output, reports the warnings, and returns the
    /// task's summary.
    pub fn run<T: Task>(
        &self,
        task: &Arc<T>,
        programs: &dyn Programs,
    ) -> Result<T::Summary, Failure> {
        let standard_input = [PathBuf::from("-")];
        let files = match (self.files, &self.input.data[..]) {
            ([], []) => &standard_input,
            (files, []) | (files @ [], _) => files,
            _ => {
                let problem = "`--data` takes the place of files; give one or the other";
                return Err(Failure::wrong_call(problem));
            }
        };
        if self.is_stdin_taken && files.contains(&standard_input[0]) {
            let problem = "standard input cannot give both the program and the records";
            return Err(Failure::wrong_call(problem));
        }
        let output = self.output_file()?;
        let mut reporter = Reporter { programs, output, progress: Progress::hidden() };
        let mut pipeline = Pipeline::new(Arc::clone(task), self.options(), self.files, output)
            .map_err(|problem| reporter.failure(problem))?;
        for text in &self.input.data {
            let outcome = if self.input.each {
                let stream = Stream::new(io::Cursor::new(text.clone()), false);
                pipeline.run(DATA, Content::Json(stream), &mut reporter)
            } else {
                pipeline.run_one(DATA, text, &mut reporter)
            };
            outcome.map_err(|problem| self.input.explain(reporter.failure(problem)))?;
        }
        for file in files {
            let name = name_of(file);
            if path_of(file).is_none() && io::stdin().is_terminal() {
                let hint = "reading records from the terminal; Ctrl-D ends them";
                let _ = writeln!(io::stderr(), "{hint}");
            }
            let input = Input::open(path_of(file), self.input.format.map(Into::into));
            let input = input.map_err(|error| Failure::reading(&name, error))?;
            reporter.progress = Progress::of(&name, &input);
            let outcome = pipeline.run(&name, input.content, &mut reporter);
            reporter.progress = Progress::hidden();
            outcome.map_err(|problem| reporter.failure(problem))?;
        }
        let report = pipeline.finish().map_err(|problem| reporter.failure(problem))?;
        report.warnings.into_iter().for_each(|warning| reporter.warn(warning));
        if let Some(first) = report.first_failure.and_then(|one| reporter.failure(one).message) {
            self.warn_of_failures(report.failures, *first, programs);
        }
        Ok(report.summary)
    }

    fn options(&self) -> Options {
        let cores = || std::thread::available_parallelism().map_or(1, NonZero::get);
        let threads = self.input.threads.map_or_else(cores, |count| count.get().into());
        let OutputOptions { filter, into, raw, .. } = self.output.cloned().unwrap_or_default();
        Options {
            each: self.input.each,
            types: self.types.to_vec(),
            limits: self.limits,
            threads: threads.min(MOST_THREADS),
            on_error: self.input.on_error.into(),
            prints: self.output.is_some(),
            filter,
            into,
            raw,
        }
    }

    /// `None` is standard output.
    fn output_file(&self) -> Result<Option<&Path>, Failure> {
        let file = self.output.and_then(|options| path_of(options.output.as_deref()?));
        let extension = file.and_then(Path::extension).unwrap_or_default();
        let Some(other) = OTHER_FORMATS.iter().find(|one| extension.eq_ignore_ascii_case(one))
        else {
            return Ok(file);
        };
        let help = "use `.jsonl`, `.csv`, `.tsv` or `.parquet`, perhaps with `.gz` or `.zst`";
        let problem = format!("`.{other}` files cannot be written");
        Err(Failure::wrong_call(problem).with_help(Some(help.to_owned())))
    }

    fn warn_of_failures(&self, count: usize, first: Message, programs: &dyn Programs) {
        let filters = self.output.is_some_and(|options| options.filter);
        let fate = match (self.input.on_error, count) {
            (OnError::Null, _) if !filters => programs.fate_under_null(),
            (_, 1) => "was skipped",
            _ => "were skipped",
        };
        let which = if count == 1 { "" } else { "; the first" };
        let text = format!("{} failed and {fate}{which}: {}", counted(count, "record"), first.text);
        Message { is_error: false, text, ..first }.report();
    }
}

impl InputOptions {
    /// `failure`, with advice if `--data` was given a file's name.
    pub(super) fn explain(&self, failure: Failure) -> Failure {
        let names_file = self.data.iter().any(|text| Path::new(text).is_file());
        let help = "`--data` takes JSON itself; a file's name goes after the program";
        failure.with_help(names_file.then(|| help.to_owned()))
    }
}

/// Shows a pipeline's progress and problems.
struct Reporter<'a> {
    programs: &'a dyn Programs,
    output: Option<&'a Path>,
    progress: Progress,
}

impl Reporter<'_> {
    fn failure(&self, problem: Problem) -> Failure {
        let mut failure = match *problem.cause {
            Cause::Program(program, error) => {
                let is_input =
                    error.kind() == ErrorKind::Input || error.record_position().is_some();
                let status = if is_input { Status::Unreadable } else { Status::Failed };
                Failure::new(status, self.programs.error_in(program, &error))
            }
            Cause::Data { kind, message, read_at } => {
                let place = read_at.map(|(program, span)| self.programs.place_in(program, span));
                Failure::new(Status::Unreadable, Message::error(kind, message).at(place))
            }
            Cause::Reading(name, error) => Failure::reading(&name, error),
            Cause::Writing(error) => {
                Failure::writing(&self.output.map_or(STANDARD_OUTPUT.to_owned(), name_of), &error)
            }
        };
        if let Some(message) = &mut failure.message {
            message.notes.extend(problem.notes);
            message.snippets.extend(problem.excerpt.map(|excerpt| {
                let mut snippet = Snippet::new(&excerpt.input, &excerpt.text, excerpt.span);
                snippet.move_to(excerpt.start);
                snippet.label = excerpt.label;
                snippet
            }));
        }
        failure
    }
}

impl Observer for Reporter<'_> {
    fn advance(&mut self, position: Position) {
        self.progress.advance(position);
    }

    fn warn(&mut self, warning: Problem) {
        if let Some(message) = self.failure(warning).message {
            self.progress.around(|| Message { is_error: false, ..*message }.report());
        }
    }

    fn around_output<R>(&self, write: impl FnOnce() -> R) -> R {
        self.progress.around_output(write)
    }
}
