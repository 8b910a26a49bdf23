//! Records that are JSON text.

use std::ops::ControlFlow::{self, Continue};
use std::ops::Range;
use std::sync::Arc;

use exprism::Source;
use memchr::memmem::Finder;

use super::answer_format::AnswerFormat;
use super::collector::{ChunkOutput, Collector};
use super::missing_fields::ChunkWatch;
use super::output::Output;
use super::place::Place;
use super::text::{TextChunk, each_chunk};
use super::{Answer, ChunkOutputs, Context, Data, Failed, Options, Outcome, Problem};
use super::{Record, SavedRecord, Task, spawn};
use crate::json::{self, offset_in};
use crate::{Framing, Position, Stream};

pub fn start<T: Task>(
    task: Arc<T>,
    context: Arc<Context>,
    name: &str,
    mut stream: Stream,
    output: &mut Output,
) -> Result<ChunkOutputs<T::Summary>, Problem> {
    let format = output.for_json(name)?;
    let takes_elements = context.options.each
        || context.expects_objects
            && json::is_one_array_of_objects(&mut stream)
                .map_err(|error| Problem::reading(name, error))?;
    let framing = match takes_elements {
        true => Framing::Elements(Default::default()),
        false => Framing::Values(Default::default()),
    };
    spawn(context.options.threads, name, context.chunks(stream, framing), move |jobs| {
        let mut worker = task.worker();
        each_chunk(&context, jobs, format, b'\n', |chunk, collector| {
            let mut reader = ChunkReader::new(&*task, &context, chunk);
            let mut run = |text, may_split| reader.run(&mut worker, text, may_split, collector);
            match chunk.framing {
                Some(Framing::Elements(elements)) => {
                    elements.clone().of(chunk.text).try_for_each(|text| run(text, false))
                }
                _ => json::values(chunk.text).try_for_each(|text| run(text, true)),
            }
        });
    })
}

/// Runs `task` on the one record `text`.
pub fn run_one<T: Task>(
    task: &T,
    context: &Context,
    format: AnswerFormat,
    text: &str,
) -> ChunkOutput<T::Summary> {
    let (chunk, mut collector) = (TextChunk::of(text), Collector::new(context, format, None));
    let mut reader = ChunkReader::new(task, context, &chunk);
    let _ = reader.run(&mut task.worker(), text.trim_ascii(), false, &mut collector);
    let mut output = collector.output;
    for problem in output.stop.iter_mut().chain(&mut output.first_failure) {
        // With only one record, only a place within it is news.
        problem.place.take_if(|place| matches!(**place, Place::Record(_)));
    }
    output
}

struct JsonRecord<'a> {
    chunk: &'a TextChunk<'a>,
    text: &'a str,
}

impl JsonRecord<'_> {
    #[inline]
    fn span(&self) -> Range<usize> {
        let start = offset_in(self.chunk.text, self.text);
        start..start + self.text.len()
    }
}

impl Record for JsonRecord<'_> {
    #[inline]
    fn data(&self) -> Data<'_, impl Source<'_>> {
        Data::<&serde_json::Value>::Json(self.text)
    }

    fn save(&self) -> SavedRecord {
        let mut compact = Vec::new();
        json::write_compact(&mut compact, self.text);
        self.chunk.save(&self.span(), compact)
    }
}

/// Runs a task on the records of one chunk.
struct ChunkReader<'a, T> {
    task: &'a T,
    options: &'a Options,
    chunk: &'a TextChunk<'a>,
    watch: ChunkWatch<'a>,
    /// Whether some record may already have the field that `--into` names.
    may_have_field: bool,
}

impl<'a, T: Task> ChunkReader<'a, T> {
    fn new(task: &'a T, context: &'a Context, chunk: &'a TextChunk<'a>) -> Self {
        let (options, watch) = (&context.options, context.missing_fields.watch(chunk.text));
        let may_have_field =
            options.into.as_ref().is_some_and(|name| may_have_key(chunk.text, name));
        Self { task, options, chunk, watch, may_have_field }
    }

    /// If `text` is no JSON value and `may_split`, it is tried as several records.
    #[inline]
    fn run(
        &mut self,
        worker: &mut T::Worker,
        text: &str,
        may_split: bool,
        collector: &mut Collector<'_, T::Summary>,
    ) -> ControlFlow<()> {
        let record = JsonRecord { chunk: self.chunk, text };
        let (span, summary) = (record.span(), &mut collector.output.summary);
        let is_readable = self.chunk.is_readable(self.options, &span);
        let invalid = match is_readable.then(|| self.task.evaluate(worker, &record, summary)) {
            Some(Err(Failed { program, error, .. })) if error.record_position().is_some() => {
                Some((program, error))
            }
            Some(outcome) => {
                self.watch.see(text);
                return self.collect(&record, outcome, collector);
            }
            None => None,
        };
        let texts = if may_split { json::split(text) } else { vec![text] };
        if texts != [text] {
            return texts.into_iter().try_for_each(|text| self.run(worker, text, false, collector));
        }
        let describe = || match invalid {
            Some((program, error)) => {
                let (line, column) = error.record_position().unwrap_or((1, 1));
                let at = span.start + Position::at(line, column).offset_in(text);
                Problem::in_program(program, error).at(Place::Character(self.chunk.excerpt(at..at)))
            }
            None => self.chunk.why_unreadable(self.options, &span),
        };
        collector.fail_unreadable(describe, |out, _| out.extend_from_slice(b"null"))
    }

    #[inline(always)]
    fn collect(
        &self,
        record: &JsonRecord<'_>,
        outcome: Outcome<'_>,
        collector: &mut Collector<'_, T::Summary>,
    ) -> ControlFlow<()> {
        let (text, place) = (record.text, || self.chunk.place_of(&record.span()));
        let write = |out: &mut Vec<u8>, answer: Answer<'_>| self.write(out, text, answer);
        match outcome {
            Ok(answer) if !collector.keeps(answer) => Continue(()),
            Ok(_) if self.options.into.is_some() && !text.starts_with('{') => {
                let describe = || {
                    let help = "`--each` takes its elements as the records";
                    Problem::in_data("`--into` adds a field, and this record is not an object")
                        .with_help(text.starts_with('[').then(|| help.to_owned()))
                        .at(place())
                };
                collector.fail(describe, Answer::Null, write)
            }
            Ok(answer) => collector.emit(answer, write),
            Err(Failed { program, error, fallback }) => {
                collector.fail(|| Problem::in_program(program, error).at(place()), fallback, write)
            }
        }
    }

    fn write(&self, out: &mut Vec<u8>, record: &str, answer: Answer<'_>) {
        match &self.options.into {
            Some(name) if record.starts_with('{') => {
                let name = (name.as_str(), self.may_have_field);
                json::write_with(out, record, name, |out| answer.write_json(out));
            }
            _ => json::write_compact(out, record),
        }
    }
}

/// False only if no object in `text` has the key `name`, however it is escaped.
pub fn may_have_key(text: &str, name: &str) -> bool {
    let has = |needle: &str| Finder::new(needle).find(text.as_bytes()).is_some();
    let is_plain = name.bytes().all(|byte| byte.is_ascii_graphic() && !b"\"\\/".contains(&byte));
    let escapes_ascii = || {
        let escapes = memchr::memmem::find_iter(text.as_bytes(), "\\u00");
        escapes
            .map(|at| text.as_bytes().get(at + 4))
            .any(|digit| matches!(digit, Some(b'2'..=b'7')))
    };
    !is_plain || has(&format!("\"{name}\"")) || escapes_ascii()
}
