//! `exprism match --count`.

use std::sync::Arc;

use exprism::{Error, Input, Matcher, RuleSet};
use exprism_records::json::write_string;
use exprism_records::pipeline::{Answer, Data, Origin, Outcome, Record, SavedRecord, Task};

use super::outcomes::unreadable;
use super::{Rules, numbered_inputs};
use crate::failure::Failure;
use crate::message::{Message, counted};
use crate::run::{InputOptions, Pass, Programs};

/// Counts, and then prints a row for each rule. A failure is a thing to count, so it stops nothing.
pub(super) fn run(pass: Pass<'_>, set: RuleSet, rules: &Rules) -> Result<(), Failure> {
    let task = Arc::new(Count(set));
    let mut total = Pass { output: None, ..pass }.run(&task, rules)?;
    if let Some(FirstFailure { position, error, place, .. }) = total.first_failure {
        let message =
            rules.error_in(position, &error).with_note(format!("on the record at {place}"));
        let failures = counted(total.counts.iter().map(|counts| counts.failed).sum(), "evaluation");
        let text = format!("{failures} failed; the first: {}", message.text);
        Message { is_error: false, text, ..message }.report();
    }
    total.counts.resize(task.0.len(), Counts::default());
    let mut rows = Vec::new();
    for ((name, _), Counts { held, failed }) in task.0.rules().zip(total.counts) {
        rows.extend_from_slice(if rows.is_empty() { b"[{\"name\":" } else { b",{\"name\":" });
        write_string(&mut rows, name);
        rows.extend_from_slice(format!(",\"held\":{held},\"failed\":{failed}}}").as_bytes());
    }
    // The rows are written as records are, so that every format of `--output` works.
    let data = vec![format!("{}]", String::from_utf8_lossy(&rows))];
    let input = InputOptions { data, each: true, ..InputOptions::default() };
    Pass { files: &[], input: &input, types: &[], limits: Default::default(), ..pass }
        .run(&Arc::new(PassOn), rules)
}

struct Count(RuleSet);

#[derive(Clone, Copy, Default)]
struct Counts {
    held: usize,
    failed: usize,
}

#[derive(Default)]
struct Summary {
    /// For each rule, once a record has been counted.
    counts: Vec<Counts>,
    first_failure: Option<FirstFailure>,
}

struct FirstFailure {
    position: usize,
    error: Error,
    record: SavedRecord,
    /// The record's file and line, which are known once its summary is merged.
    place: String,
}

impl Task for Count {
    type Worker = Matcher;
    type Summary = Summary;

    fn inputs(&self) -> Vec<(usize, Input)> {
        numbered_inputs(self.0.rules().map(|(_, program)| program).enumerate())
    }

    fn worker(&self) -> Matcher {
        self.0.matcher()
    }

    fn evaluate<'a>(
        &'a self,
        matcher: &'a mut Matcher,
        record: &'a impl Record,
        summary: &mut Summary,
    ) -> Outcome<'a> {
        let found = match record.data() {
            Data::Json(json) => matcher.matches(json),
            Data::Fields(fields) => matcher.matches(fields),
        };
        unreadable(found.record_error())?;
        summary.counts.resize(self.0.len(), Counts::default());
        found.positions().iter().for_each(|position| summary.counts[*position].held += 1);
        for (position, error) in found.errors() {
            summary.counts[position].failed += 1;
            summary.first_failure.get_or_insert_with(|| FirstFailure {
                position,
                error: error.clone(),
                record: record.save(),
                place: String::new(),
            });
        }
        Ok(Answer::Null)
    }

    fn merge(&self, total: &mut Summary, next: Summary, origin: Origin<'_>) {
        total.counts.resize(self.0.len(), Counts::default());
        for (total, next) in total.counts.iter_mut().zip(next.counts) {
            (total.held, total.failed) = (total.held + next.held, total.failed + next.failed);
        }
        if let (None, Some(first)) = (&total.first_failure, next.first_failure) {
            total.first_failure = Some(FirstFailure { place: first.record.place(origin), ..first });
        }
    }
}

/// Gives each record of JSON as it is.
struct PassOn;

impl Task for PassOn {
    type Worker = ();
    type Summary = ();

    fn inputs(&self) -> Vec<(usize, Input)> {
        Vec::new()
    }

    fn worker(&self) {}

    fn evaluate<'a>(&'a self, (): &'a mut (), record: &'a impl Record, (): &mut ()) -> Outcome<'a> {
        Ok(match record.data() {
            Data::Json(text) => Answer::Json { text: text.as_bytes(), is_truthy: true },
            Data::Fields(_) => Answer::Null,
        })
    }
}
