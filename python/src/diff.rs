//! `exprism.diff`.

use exprism::{Diff, ErrorKind, Example, Program, ValueRef};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use crate::record::{Keys, Record};
use crate::rule::Rule;
use crate::{data, errors, imported};

/// Finds the records on which two rules differ: among `records`, or without those by a search.
#[pyfunction]
#[pyo3(signature = (old, new, records=None, *, schema=None, sample=None))]
pub fn diff<'py>(
    old: &Bound<'py, Rule>,
    new: &Bound<'py, Rule>,
    records: Option<&Bound<'py, PyAny>>,
    schema: Option<&Bound<'py, PyAny>>,
    sample: Option<&Bound<'py, PyAny>>,
) -> PyResult<Bound<'py, PyAny>> {
    let (py, schema) = (old.py(), data::schema(schema, sample)?);
    let programs = [old.get().program(), new.get().program()];
    let (count, different, examples) = match records {
        Some(records) => on_records(programs, records)?,
        None => {
            let found = py.detach(|| Diff::search(programs[0], programs[1], schema.as_ref()));
            errors::forget_caught();
            let examples = found.examples.iter().map(|one| example(py, one));
            (found.records, found.different, examples.collect::<PyResult<_>>()?)
        }
    };
    imported!(py, "_reports", "Diff")?.call1((count, different, PyTuple::new(py, examples)?))
}

/// The count of `records` and of those that differ, and the first of those as they were given.
fn on_records<'py>(
    programs: [&Program; 2],
    records: &Bound<'py, PyAny>,
) -> PyResult<(u64, u64, Vec<Bound<'py, PyAny>>)> {
    let (py, keys) = (records.py(), Keys::default());
    let (mut count, mut different, mut examples) = (0, 0, Vec::new());
    let [mut old, mut new] = programs.map(Program::evaluator);
    for record in data::records(records)? {
        let record = record?;
        let outcomes = [&mut old, &mut new]
            .map(|one| one.eval_value(Record { value: record.clone(), keys: &keys }));
        // A record that cannot be read, or an interrupt, is no error of a rule.
        let mut failures = outcomes.iter().filter_map(|outcome| outcome.as_ref().err());
        if let Some(error) = failures.find(|error| {
            error.span().is_none() && error.kind() == ErrorKind::Input || errors::is_interrupt()
        }) {
            return Err(errors::to_exception(py, error, ""));
        }
        errors::forget_caught();
        let outcomes = outcomes.map(|outcome| outcome.map_err(|error| error.kind()));
        count += 1;
        if !Diff::agree(outcomes[0].ok(), outcomes[1].ok()) {
            different += 1;
            if examples.len() < Diff::MAX_EXAMPLES {
                let [old, new] = outcomes.map(|outcome| outcome.map(ValueRef::to_json));
                examples.push(example_of(record, [&old, &new])?);
            }
        }
    }
    Ok((count, different, examples))
}

/// An `exprism.Example`.
pub fn example<'py>(py: Python<'py>, example: &Example) -> PyResult<Bound<'py, PyAny>> {
    example_of(data::to_python(py, &example.record)?, [&example.old, &example.new])
}

fn example_of<'py>(
    record: Bound<'py, PyAny>,
    outcomes: [&Result<serde_json::Value, ErrorKind>; 2],
) -> PyResult<Bound<'py, PyAny>> {
    let py = record.py();
    let [old, new] = outcomes.map(|outcome| {
        let side = PyDict::new(py);
        match outcome {
            Ok(result) => side.set_item("result", data::to_python(py, result)?),
            Err(kind) => side.set_item("error", kind.name()),
        }
        .map(|()| side)
    });
    imported!(py, "_reports", "Example")?.call1((record, old?, new?))
}
