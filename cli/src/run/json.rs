//! Records that are JSON text.

use std::ops::ControlFlow::{self, Continue};
use std::ops::Range;
use std::sync::Arc;

use exprism::{Document, Error, Evaluator, ValueRef};
use exprism_records::json::{self, offset_in};
use exprism_records::{Framing, Stream};
use memchr::memmem::Finder;

use super::output::Output;
use super::part::{Collector, Form, Mishap, Part, Place};
use super::text::{Piece, each_piece};
use super::{Parts, Task, spawn};
use crate::failure::Failure;
use crate::snippet::offset_of;

pub fn start(
    task: Arc<Task>,
    name: &str,
    stream: Stream,
    output: &mut Output,
) -> Result<Parts, Failure> {
    let form = output.form_for_json(&task, name)?;
    let framing = match task.is_each {
        true => Framing::Elements(Default::default()),
        false => Framing::Values(Default::default()),
    };
    spawn(task.threads, name, task.chunks(stream, framing), move |jobs| {
        let mut evaluator = task.program.evaluator();
        each_piece(&task, jobs, (form, b'\n'), |piece, collector| {
            let records = Records::new(&task, piece);
            let mut watch = task.sightings.watch(piece.text);
            let mut run = |record, may_split| {
                records.run(&mut evaluator, record, may_split, collector, &mut |record| {
                    watch.see(record)
                })
            };
            match piece.framing {
                Some(Framing::Elements(elements)) => {
                    elements.clone().of(piece.text).try_for_each(|record| run(record, false))
                }
                _ => json::values(piece.text).try_for_each(|record| run(record, true)),
            }
        });
    })
}

/// Evaluates the program once: on `documents` if there are any, else on `record` or on nothing.
pub fn run_once(task: &Task, form: Form, record: Option<&str>, documents: &[Document]) -> Part {
    let piece = Piece::of(record.unwrap_or("null"));
    let (records, text) = (Records::new(task, &piece), piece.text.trim_ascii());
    let (mut evaluator, mut collector) =
        (task.program.evaluator(), Collector::new(task, form, None));
    let _ = if documents.is_empty() {
        records.run(&mut evaluator, text, false, &mut collector, &mut |text| {
            task.sightings.watch(text).see(text)
        })
    } else {
        records.collect(text, evaluator.eval_inputs(documents), &mut collector)
    };
    let mut part = collector.part;
    for mishap in part.stop.iter_mut().chain(&mut part.first_failure) {
        // With only one record, only a place within it is news.
        if matches!(mishap.place, Place::Record(_)) {
            mishap.place = Place::Nowhere;
        }
    }
    part
}

/// The records of one piece.
struct Records<'a> {
    task: &'a Task,
    piece: &'a Piece<'a>,
    /// Whether some record may already have the field that `--into` names.
    may_have_field: bool,
}

impl<'a> Records<'a> {
    fn new(task: &'a Task, piece: &'a Piece<'a>) -> Self {
        let may_have_field = task.into.as_ref().is_some_and(|name| may_have_key(piece.text, name));
        Self { task, piece, may_have_field }
    }

    fn span(&self, record: &str) -> Range<usize> {
        let start = offset_in(self.piece.text, record);
        start..start + record.len()
    }

    #[inline]
    fn run(
        &self,
        evaluator: &mut Evaluator,
        record: &str,
        may_split: bool,
        collector: &mut Collector<'_>,
        see: &mut impl FnMut(&str),
    ) -> ControlFlow<()> {
        let span = self.span(record);
        let outcome = self.piece.is_sound(self.task, &span).then(|| evaluator.eval_str(record));
        let unread = match outcome {
            Some(Err(error)) if error.record_position().is_some() => Some(error),
            Some(outcome) => {
                see(record);
                return self.collect(record, outcome, collector);
            }
            None => None,
        };
        let records = if may_split { json::split(record) } else { vec![record] };
        if records != [record] {
            return records
                .into_iter()
                .try_for_each(|record| self.run(evaluator, record, false, collector, see));
        }
        let describe = || match &unread {
            Some(error) => {
                let at = span.start
                    + error.record_position().map_or(0, |position| offset_of(record, position));
                Mishap::of(self.task, error, Place::Character(self.piece.snippet(at..at)))
            }
            None => self.piece.flaw(self.task, &span),
        };
        collector.lose(describe, |out| out.extend_from_slice(b"null"))
    }

    #[inline]
    fn collect(
        &self,
        record: &str,
        outcome: Result<ValueRef<'_>, Error>,
        collector: &mut Collector<'_>,
    ) -> ControlFlow<()> {
        let place = || self.piece.record(&self.span(record));
        match outcome {
            Ok(result) if !collector.keeps(Some(result)) => Continue(()),
            Ok(_) if self.task.into.is_some() && !record.starts_with('{') => {
                let help = record
                    .starts_with('[')
                    .then(|| "`--each` takes its elements as the records".to_owned());
                let describe = || {
                    Mishap::unreadable(
                        "`--into` adds a field, and this record is not an object",
                        help,
                        place(),
                    )
                };
                collector.fail(describe, |out| self.write(out, record, None))
            }
            Ok(result) => collector.emit(Some(result), |out| self.write(out, record, Some(result))),
            Err(error) => collector.fail(
                || Mishap::of(self.task, &error, place()),
                |out| self.write(out, record, None),
            ),
        }
    }

    fn write(&self, out: &mut Vec<u8>, record: &str, result: Option<ValueRef<'_>>) {
        match &self.task.into {
            Some(name) if record.starts_with('{') => {
                json::write_with(out, record, (name, self.may_have_field), |out| {
                    Form::Json.write(out, result)
                });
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
