//! Runs a [`Task`] on every record of some inputs, on many threads, and writes its answers in order.
//!
//! Each worker reads and evaluates a chunk of the input into a `ChunkOutput`. The caller's thread
//! takes those in order, so it alone knows a record's line, and it alone writes.

mod answer_format;
mod collector;
mod csv;
mod fields;
mod json;
mod missing_fields;
mod options;
mod output;
mod parquet;
mod place;
mod problem;
mod task;
mod text;

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use exprism::{Input, Program};

use self::collector::ChunkOutput;
use self::fields::NotFound;
use self::missing_fields::{MissingFieldTracker, are_named};
pub use self::options::{OnError, Options};
use self::output::Output;
pub use self::place::{Excerpt, Origin, SavedRecord};
pub use self::problem::{Cause, Problem};
pub use self::task::{Answer, Data, Failed, Outcome, Record, Task, is_unreadable};
use crate::parallel::{self, Jobs};
use crate::{Chunks, Content, Framing, Position, Stream};

/// A task on its way through its inputs.
pub struct Pipeline<T: Task> {
    task: Arc<T>,
    context: Arc<Context>,
    output: Output,
    report: Report<T::Summary>,
}

/// How a pipeline ended.
#[derive(Default)]
pub struct Report<S> {
    /// The task's summary of all records.
    pub summary: S,
    /// Warnings about the input as a whole.
    pub warnings: Vec<Problem>,
    /// The number of records that failed without stopping the run.
    pub failures: usize,
    /// The first of them.
    pub first_failure: Option<Problem>,
}

/// Is told how the reading of one input goes.
pub trait Observer {
    /// The input has been dealt with up to `position`. In Parquet a row counts as a line.
    fn advance(&mut self, position: Position);
    /// Reports a warning.
    fn warn(&mut self, warning: Problem);
    /// Runs `write`, which writes to the output.
    fn around_output<R>(&self, write: impl FnOnce() -> R) -> R;
}

/// What all threads know of a run, whatever its task.
struct Context {
    options: Options,
    /// These three are the task's.
    inputs: Vec<(usize, Input)>,
    describes_data: bool,
    program: Option<Program>,
    /// Whether only an object makes sense as a record.
    expects_objects: bool,
    /// Whether the output file is one of the inputs.
    replaces_input: bool,
    missing_fields: MissingFieldTracker,
}

impl Context {
    fn chunks(&self, stream: Stream, framing: Framing) -> Chunks {
        // A chunk stays in its core's cache, and all of them together stay small.
        let chunk_bytes = ((4 << 20) / self.options.threads).clamp(32 << 10, 512 << 10);
        Chunks::new(stream, framing, chunk_bytes, self.options.record_bytes())
    }

    /// Whether a table can be read though the column for `input` was not found.
    fn tolerates(&self, why: &NotFound, input: &Input) -> bool {
        self.describes_data || input.is_optional() && matches!(why, NotFound::Absent)
    }
}

impl<T: Task> Pipeline<T> {
    /// A pipeline that writes to the file `output`, or else to standard output. `files` are the
    /// inputs to come, whose names tell how a table can be written.
    pub fn new(
        task: Arc<T>,
        options: Options,
        files: &[PathBuf],
        output: Option<&Path>,
    ) -> Result<Self, Problem> {
        let (inputs, describes_data) = (task.inputs(), task.describes_data());
        let context = Arc::new(Context {
            missing_fields: MissingFieldTracker::new(if describes_data { &[] } else { &inputs }),
            expects_objects: are_named(&inputs) && (describes_data || !inputs.is_empty()),
            options,
            inputs,
            describes_data,
            program: task.program().cloned(),
            replaces_input: output.is_some_and(|output| is_among(output, files)),
        });
        let output = Output::create(Arc::clone(&context), output, files)?;
        Ok(Self { task, context, output, report: Report::default() })
    }

    /// Runs the task on the records of `content`, which messages call `name`.
    pub fn run(
        &mut self,
        name: &str,
        content: Content,
        observer: &mut impl Observer,
    ) -> Result<(), Problem> {
        let (task, context) = (Arc::clone(&self.task), Arc::clone(&self.context));
        let output = &mut self.output;
        let chunks = match content {
            Content::Json(stream) => json::start(task, context, name, stream, output),
            Content::Table(stream, delimiter) => {
                csv::start(task, context, name, stream, delimiter, output)
            }
            Content::Parquet(table) => parquet::start(task, context, name, table, output),
        };
        self.drain(name, chunks?, observer)
    }

    /// Runs the task on the one JSON record `text`, on this thread.
    pub fn run_one(
        &mut self,
        name: &str,
        text: &str,
        observer: &mut impl Observer,
    ) -> Result<(), Problem> {
        let format = self.output.for_json(name)?;
        let chunk = json::run_one(&*self.task, &self.context, format, text);
        self.drain(name, [chunk], observer)
    }

    fn drain(
        &mut self,
        input: &str,
        chunks: impl IntoIterator<Item = ChunkOutput<T::Summary>>,
        observer: &mut impl Observer,
    ) -> Result<(), Problem> {
        let (mut origin, mut is_legacy) = (Origin { input, position: Position::default() }, false);
        let (mut warned, mut about_last_record) = (HashSet::new(), None);
        for chunk in chunks {
            for warning in chunk.warnings {
                if warned.insert(warning.message()) {
                    observer.warn(origin.locate(warning));
                }
            }
            if let Some(warning) = chunk.about_last_record {
                about_last_record = warning.map(|warning| origin.locate(warning));
            }
            if chunk.is_legacy && !std::mem::replace(&mut is_legacy, true) {
                let message = format!("{input} is not UTF-8, and is read as Windows-1252");
                let help = "if it is in another encoding, save it as UTF-8".to_owned();
                observer.warn(Problem::in_data(message).with_help(help));
            }
            observer.around_output(|| self.output.write(&chunk.text, chunk.rows))?;
            if let Some(problem) = chunk.stop {
                return Err(origin.locate(problem).with_help(self.context.missing_fields.advice()));
            }
            let report = &mut self.report;
            if report.failures == 0 {
                report.first_failure = chunk.first_failure.map(|problem| origin.locate(problem));
            }
            report.failures += chunk.failures;
            self.task.merge(&mut report.summary, chunk.summary, origin);
            origin.position = origin.position.then(chunk.length);
            observer.advance(origin.position);
        }
        about_last_record.into_iter().for_each(|warning| observer.warn(warning));
        Ok(())
    }

    /// Completes the output.
    pub fn finish(self) -> Result<Report<T::Summary>, Problem> {
        self.output.finish()?;
        Ok(Report { warnings: self.context.missing_fields.warnings(), ..self.report })
    }
}

fn is_among(file: &Path, files: &[PathBuf]) -> bool {
    let mut real = files.iter().flat_map(|one| one.canonicalize());
    file.canonicalize().is_ok_and(|file| real.any(|one| one == file))
}

/// What the workers make of one input, in order.
type ChunkOutputs<S> = Box<dyn Iterator<Item = ChunkOutput<S>>>;

/// Runs `worker` on `threads` threads, for the input `name`.
fn spawn<Feed: Send + 'static, S: Send + 'static>(
    threads: usize,
    name: &str,
    feed: Feed,
    worker: impl Fn(&Jobs<Feed, ChunkOutput<S>>) + Send + Sync + 'static,
) -> Result<ChunkOutputs<S>, Problem> {
    let chunks = parallel::in_order(threads, feed, worker);
    Ok(Box::new(chunks.map_err(|error| Problem::reading(name, error))?))
}
