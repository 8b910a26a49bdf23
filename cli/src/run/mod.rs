//! `exprism run`.
//!
//! For each input, workers read and evaluate its pieces into [`Part`]s. This thread takes them in
//! order, so it alone knows a record's line, and alone writes.

mod args;
mod fields;
mod json;
mod output;
mod parquet;
mod part;
mod progress;
mod sightings;
mod table;
mod text;

use std::io::{self, IsTerminal, Write};
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use exprism::{ErrorKind, Input, InputType, Limit, Limits, Program};
use exprism_records::{Chunks, Content, Framing, Position, Stream};

use self::args::OnError;
pub use self::args::Run;
use self::output::Output;
use self::part::Part;
use self::progress::Progress;
use self::sightings::Sightings;
use crate::failure::Failure;
use crate::message::{Message, counted};
use crate::program::{DATA, ProgramText, documents, name_of, path_of};

/// More threads than this only take memory.
const MOST_THREADS: usize = 256;

/// What is to be done with each record.
struct Task {
    source: ProgramText,
    program: Program,
    inputs: Vec<Input>,
    declared: Vec<(String, InputType)>,
    limits: Limits,
    filters: bool,
    into: Option<String>,
    on_error: OnError,
    /// Whether the output file is one of the inputs.
    replaces_input: bool,
    is_raw: bool,
    is_each: bool,
    threads: usize,
    sightings: Sightings,
}

impl Task {
    /// Whether records are printed, and not only results.
    fn passes_records(&self) -> bool {
        self.filters || self.into.is_some()
    }

    /// Whether results are printed, and not only used to filter.
    fn adds_column(&self) -> bool {
        self.into.is_some() || !self.filters
    }

    fn record_bytes(&self) -> usize {
        usize::try_from(self.limits.get(Limit::RecordBytes)).unwrap_or(usize::MAX)
    }

    fn chunks(&self, stream: Stream, framing: Framing) -> Chunks {
        // A chunk stays in its core's cache, and all of them together stay small.
        let chunk_bytes = ((4 << 20) / self.threads).clamp(32 << 10, 512 << 10);
        Chunks::new(stream, framing, chunk_bytes, self.record_bytes())
    }
}

pub fn main(args: Run) -> Result<(), Failure> {
    let (program_file, files) = match args.files.split_first() {
        Some((first, rest)) if args.program.expr.is_none() => (Some(first.as_path()), rest),
        _ => (None, &args.files[..]),
    };
    if !args.data.is_empty() && !files.is_empty() {
        return Err(Failure::wrong_call(
            "`--data` takes the place of files; give one or the other",
        ));
    }
    let source = ProgramText::load(&args.program, program_file)?;
    let program = source.compile(&args.program, args.backend.into())?;
    let inputs = program.inputs();
    let cores = || std::thread::available_parallelism().map_or(1, NonZero::get);
    let task = Arc::new(Task {
        sightings: Sightings::of(&inputs),
        source,
        program,
        inputs,
        declared: args.program.types.clone(),
        limits: args.program.limits.get(),
        filters: args.filter,
        into: args.into.clone(),
        on_error: args.on_error,
        replaces_input: args.output.as_deref().is_some_and(|output| is_among(output, files)),
        is_raw: args.raw,
        is_each: args.each,
        threads: args.threads.map_or_else(cores, |count| count.get().into()).min(MOST_THREADS),
    });
    let output = Output::create(args.output.as_deref(), files)?;
    let mut runner = Runner { task, output, failures: 0, first_failure: None };
    runner.run_all(&args, program_file, files)?;
    runner.finish()
}

fn is_among(file: &Path, files: &[PathBuf]) -> bool {
    let mut real = files.iter().flat_map(|one| one.canonicalize());
    file.canonicalize().is_ok_and(|file| real.any(|one| one == file))
}

struct Runner {
    task: Arc<Task>,
    output: Output,
    /// The records that failed without stopping the run.
    failures: usize,
    first_failure: Option<Message>,
}

impl Runner {
    fn run_all(
        &mut self,
        args: &Run,
        program_file: Option<&Path>,
        files: &[PathBuf],
    ) -> Result<(), Failure> {
        let needs_records =
            self.task.program.reads_input() || self.task.passes_records() || args.each;
        let standard_input = [PathBuf::from("-")];
        let files = match files {
            [] if !args.data.is_empty() => {
                let names_file = args.data.iter().any(|text| Path::new(text).is_file());
                let help = "`--data` takes JSON itself; a file's name goes after the program";
                let outcome = self.run_data(&args.data);
                return outcome
                    .map_err(|failure| failure.with_help(names_file.then(|| help.to_owned())));
            }
            [] if !needs_records => return self.run_documents(None, Vec::new()),
            [] => &standard_input,
            files => files,
        };
        if program_file.is_some_and(|file| path_of(file).is_none())
            && files.contains(&standard_input[0])
        {
            return Err(Failure::wrong_call(
                "standard input cannot give both the program and the records",
            ));
        }
        files.iter().try_for_each(|file| self.run_file(file, args.format.map(Into::into)))
    }

    fn run_data(&mut self, texts: &[String]) -> Result<(), Failure> {
        match texts {
            [text] if self.task.is_each => {
                let stream = Stream::new(io::Cursor::new(text.clone()), false);
                self.run_content(DATA, Content::Json(stream), &mut Progress::hidden())
            }
            [text] => self.run_documents(Some(text), Vec::new()),
            _ if self.task.is_each => Err(Failure::wrong_call("`--each` takes only one `--data`")),
            _ => {
                let documents = documents(texts, &self.task.limits)?;
                if !self.task.program.reads_all_inputs() {
                    let problem = "the program reads only the first `--data`";
                    let help = "to run it on several records, pipe them in as JSON Lines";
                    Message::warning(ErrorKind::Input, problem).with_help(help.to_owned()).report();
                }
                self.run_documents(texts.first(), documents)
            }
        }
    }

    /// Evaluates the program once: on `documents` if there are any, else on `record` or on nothing.
    fn run_documents(
        &mut self,
        record: Option<&String>,
        documents: Vec<exprism::Document>,
    ) -> Result<(), Failure> {
        let form = self.output.form_for_json(&self.task, DATA)?;
        let part = json::run_once(&self.task, form, record.map(String::as_str), &documents);
        self.drain(DATA, [part], &mut Progress::hidden())
    }

    fn run_file(
        &mut self,
        file: &Path,
        format: Option<exprism_records::Format>,
    ) -> Result<(), Failure> {
        let name = name_of(file);
        if path_of(file).is_none() && io::stdin().is_terminal() {
            let _ = writeln!(io::stderr(), "reading records from the terminal; Ctrl-D ends them");
        }
        let input = exprism_records::Input::open(path_of(file), format);
        let input = input.map_err(|error| Failure::reading(&name, error))?;
        let mut progress = Progress::of(&name, &input);
        self.run_content(&name, input.content, &mut progress)
    }

    fn run_content(
        &mut self,
        name: &str,
        content: Content,
        progress: &mut Progress,
    ) -> Result<(), Failure> {
        let (task, output) = (Arc::clone(&self.task), &mut self.output);
        let parts = match content {
            Content::Json(stream) => json::start(task, name, stream, output),
            Content::Table(stream, delimiter) => {
                table::start(task, name, stream, delimiter, output)
            }
            Content::Parquet(table) => parquet::start(task, name, table, output),
        };
        self.drain(name, parts?, progress)
    }

    fn drain(
        &mut self,
        name: &str,
        parts: impl IntoIterator<Item = Part>,
        progress: &mut Progress,
    ) -> Result<(), Failure> {
        let (mut position, mut is_legacy) = (Position::default(), false);
        for mut part in parts {
            if part.is_legacy && !std::mem::replace(&mut is_legacy, true) {
                let problem = format!("{name} is not UTF-8, and is read as Windows-1252");
                let help = "if it is in another encoding, save it as UTF-8".to_owned();
                progress.around(|| {
                    Message::warning(ErrorKind::Input, problem).with_help(help).report()
                });
            }
            progress.around_output(|| self.output.write(&mut part))?;
            if let Some(mishap) = part.stop.take() {
                return Err(mishap.placed(name, position).with_help(self.task.sightings.advice()));
            }
            if let Some(mishap) = part.first_failure.take().filter(|_| self.failures == 0) {
                self.first_failure = mishap.placed(name, position).message.map(|message| *message);
            }
            self.failures += part.failures;
            position = position.then(part.passed);
            progress.advance(position);
        }
        Ok(())
    }

    fn finish(self) -> Result<(), Failure> {
        self.output.finish(&self.task)?;
        self.task.sightings.warnings(&self.task.source).iter().for_each(Message::report);
        if let Some(first) = self.first_failure {
            let fate = match (self.task.on_error, self.failures) {
                (OnError::Null, _) if !self.task.filters => "gave null",
                (_, 1) => "was skipped",
                _ => "were skipped",
            };
            let which = if self.failures == 1 { "" } else { "; the first" };
            let text = format!(
                "{} failed and {fate}{which}: {}",
                counted(self.failures, "record"),
                first.text
            );
            Message { is_error: false, text, ..first }.report();
        }
        Ok(())
    }
}

/// The results of one input, in order.
type Parts = Box<dyn Iterator<Item = Part>>;

/// Runs `worker` on `threads` threads, for the input `name`.
fn spawn<Feed: Send + 'static>(
    threads: usize,
    name: &str,
    feed: Feed,
    worker: impl Fn(&exprism_records::parallel::Jobs<Feed, Part>) + Send + Sync + 'static,
) -> Result<Parts, Failure> {
    let parts = exprism_records::parallel::in_order(threads, feed, worker);
    Ok(Box::new(parts.map_err(|error| Failure::reading(name, error))?))
}
