//! What a worker makes of a chunk of the input.

use std::io;
use std::ops::ControlFlow::{self, Break, Continue};

use super::answer_format::AnswerFormat;
use super::{Answer, Context, OnError, Options, Problem};
use crate::parallel::Outlet;
use crate::parquet::EncodedRows;
use crate::{Position, csv};

/// Text is passed on at this size, however few records gave it.
const MOST_TEXT_BYTES: usize = 1 << 20;

/// The output for a chunk, or for some of it. Places are counted from the start of the chunk.
#[derive(Default)]
pub struct ChunkOutput<S> {
    pub text: Vec<u8>,
    /// Rows for a Parquet file, or why they could not be encoded.
    pub rows: Option<io::Result<EncodedRows>>,
    pub summary: S,
    /// How far the chunk reaches; only its last output says. In Parquet a row counts as a line.
    pub length: Position,
    /// Whether some line was read as Windows-1252.
    pub is_legacy: bool,
    /// Of those with the same message, only an input's first is reported.
    pub warnings: Vec<Problem>,
    /// If the chunk has records, the warning that its last one earns by ending the input.
    pub about_last_record: Option<Option<Problem>>,
    /// The records that failed without stopping the run.
    pub failures: usize,
    pub first_failure: Option<Problem>,
    /// What stops the run after this output.
    pub stop: Option<Problem>,
}

/// Writes one answer after another as the options say. `Break` ends the chunk.
pub struct Collector<'a, S> {
    options: &'a Options,
    replaces_input: bool,
    format: AnswerFormat,
    /// Without one, all stays in `output`.
    outlet: Option<Outlet<ChunkOutput<S>>>,
    pub output: ChunkOutput<S>,
}

impl<'a, S: Default> Collector<'a, S> {
    pub fn new(
        context: &'a Context,
        format: AnswerFormat,
        outlet: Option<Outlet<ChunkOutput<S>>>,
    ) -> Self {
        let Context { options, replaces_input, .. } = context;
        Self {
            options,
            replaces_input: *replaces_input,
            format,
            outlet,
            output: Default::default(),
        }
    }

    /// Whether a record with this answer is in the output.
    #[inline(always)]
    pub fn keeps(&self, answer: Answer<'_>) -> bool {
        self.options.prints && (!self.options.filter || answer.is_truthy())
    }

    /// Writes `answer`, or has `write_record` write the record that gave it.
    #[inline(always)]
    pub fn emit(
        &mut self,
        answer: Answer<'_>,
        write_record: impl FnOnce(&mut Vec<u8>, Answer<'_>),
    ) -> ControlFlow<()> {
        if !self.keeps(answer) {
            return Continue(());
        }
        let out = &mut self.output.text;
        let start = out.len();
        if self.options.passes_records() {
            write_record(out, answer);
        } else {
            self.format.write(out, answer);
        }
        match self.format {
            AnswerFormat::Table { .. } => csv::end_row(out, start),
            AnswerFormat::Json | AnswerFormat::Raw => out.push(b'\n'),
        }
        self.send_if_full()
    }

    /// Writes `answer` as a line of JSON, whatever else is done with its record.
    pub fn emit_answer(&mut self, answer: Answer<'_>) -> ControlFlow<()> {
        answer.write_json(&mut self.output.text);
        self.output.text.push(b'\n');
        self.send_if_full()
    }

    #[inline]
    fn send_if_full(&mut self) -> ControlFlow<()> {
        if self.output.text.len() >= MOST_TEXT_BYTES { self.send() } else { Continue(()) }
    }

    /// Notes a failure, and tells whether a fallback stands in for the record's answer.
    #[cold]
    pub fn note_failure(&mut self, describe: impl FnOnce() -> Problem) -> ControlFlow<(), bool> {
        if self.options.on_error == OnError::Stop {
            self.output.stop = Some(describe());
            return Break(());
        }
        self.output.failures += 1;
        self.output.first_failure.get_or_insert_with(describe);
        Continue(self.options.on_error == OnError::Null)
    }

    /// Deals with a record that gave no answer.
    pub fn fail(
        &mut self,
        describe: impl FnOnce() -> Problem,
        fallback: Answer<'_>,
        write_record: impl FnOnce(&mut Vec<u8>, Answer<'_>),
    ) -> ControlFlow<()> {
        if self.note_failure(describe)? { self.emit(fallback, write_record) } else { Continue(()) }
    }

    /// Deals with a record that cannot even be passed on whole. If the output replaces the only
    /// copy of that record, the run stops.
    pub fn fail_unreadable(
        &mut self,
        describe: impl FnOnce() -> Problem,
        write_remains: impl FnOnce(&mut Vec<u8>, Answer<'_>),
    ) -> ControlFlow<()> {
        let options = self.options;
        if !(self.replaces_input && options.on_error == OnError::Null && options.passes_records()) {
            return self.fail(describe, Answer::Null, write_remains);
        }
        let note =
            "the output would replace an input and lose this record; `--on-error skip` allows that";
        self.output.stop = Some(describe().with_note(note));
        Break(())
    }

    /// Passes on the rest, and ends the chunk.
    pub fn finish(self) -> ControlFlow<()> {
        if self.outlet.is_some_and(|outlet| outlet.finish(self.output)) {
            Continue(())
        } else {
            Break(())
        }
    }

    /// Passes on what has been collected.
    pub fn send(&mut self) -> ControlFlow<()> {
        match &self.outlet {
            Some(outlet) if !outlet.send(std::mem::take(&mut self.output)) => Break(()),
            _ => Continue(()),
        }
    }
}
