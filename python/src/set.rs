//! `exprism.RuleSet`.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use arrow_array::builder::{ListBuilder, StringBuilder};
use arrow_array::{ArrayRef, RecordBatch, StructArray};
use arrow_schema::Field;
use exprism::{BatchRows, Error, ErrorKind, Input, Matcher, Matches, Program};
use pyo3::exceptions::{PyKeyError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyMapping, PyString, PyTuple};
use pyo3::{PyTraverseError, PyVisit};

use crate::record::{Keys, Record};
use crate::rule::{self, Rule};
use crate::{arrow, errors, imported, options, result};

/// Named rules that are matched against a record together. Any number of threads may share one,
/// and change it: a call works on the rules as they were when it began.
#[pyclass(frozen, weakref, module = "exprism")]
pub struct RuleSet {
    /// Never locked while Python code can run.
    current: Mutex<Arc<Version>>,
}

/// A set between two changes.
struct Version {
    set: exprism::RuleSet,
    rules: Rules,
    inputs: OnceLock<Inputs>,
    scratch: Mutex<Scratch>,
}

struct Inputs {
    columns: Option<Vec<String>>,
    ordered: Vec<Input>,
}

struct Scratch {
    matcher: Matcher,
    keys: Keys,
}

struct Failure {
    error: Error,
    /// The rule's position, unless the record is at fault.
    rule: Option<usize>,
    /// The row in a table, unless the error has it.
    row: Option<usize>,
}

impl Failure {
    fn new(error: Error, rule: Option<usize>) -> Self {
        Self { error, rule, row: None }
    }
}

type Rules = Vec<(Py<PyString>, Py<Rule>)>;

impl Scratch {
    fn new(set: &exprism::RuleSet) -> Self {
        Self { matcher: set.matcher(), keys: Keys::default() }
    }
}

impl Version {
    fn new(set: exprism::RuleSet, rules: Rules) -> Arc<Self> {
        let scratch = Mutex::new(Scratch::new(&set));
        Arc::new(Self { set, rules, inputs: OnceLock::new(), scratch })
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.set.rules().position(|(own, _)| own == name)
    }

    fn inputs(&self) -> &Inputs {
        self.inputs.get_or_init(|| {
            let mut seen = HashSet::new();
            let mut all: Vec<_> =
                self.set.rules().flat_map(|(_, program)| program.inputs()).collect();
            all.retain(|input| seen.insert((input.path().to_owned(), input.is_ordered())));
            Inputs {
                columns: rule::columns(&all),
                ordered: all.into_iter().filter(Input::is_ordered).collect(),
            }
        })
    }

    /// As for a rule, the set's own scratch space may be busy.
    fn with_record<'py, R>(
        &self,
        record: &Bound<'py, PyAny>,
        work: impl FnOnce(&mut Matcher, Record<'_, 'py>) -> Result<R, Failure>,
    ) -> PyResult<R> {
        let (mut own, mut spare) = (self.scratch.try_lock().ok(), None);
        let Scratch { matcher, keys } =
            own.as_deref_mut().unwrap_or_else(|| spare.insert(Scratch::new(&self.set)));
        let outcome =
            self.settle(record.py(), work(matcher, Record { value: record.clone(), keys }))?;
        keys.check_order(record, || &self.inputs().ordered).map(|()| outcome)
    }

    fn settle<T>(&self, py: Python<'_>, outcome: Result<T, Failure>) -> PyResult<T> {
        let Failure { error, rule, row } = match outcome {
            Ok(result) => {
                errors::forget_caught();
                return Ok(result);
            }
            Err(failure) => failure,
        };
        let (name, program) = rule.and_then(|rule| self.set.get(rule)).unzip();
        let exception = errors::to_exception(py, &error, program.map_or("", Program::text));
        imported!(py, "_sets", "locate")?.call1((exception.value(py), name, row))?;
        Err(exception)
    }

    /// Gives `work` the batches of `table`, with the GIL released, and its array to Python.
    fn on_table<'py>(
        &self,
        table: &Bound<'py, PyAny>,
        work: impl FnOnce(&mut arrow::Batches) -> Result<ArrayRef, Failure> + Send,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, Inputs { columns, ordered }) = (table.py(), self.inputs());
        let table = imported!(py, "_tables", "narrowed")?.call1((table, columns))?;
        let mut batches = arrow::Batches::of(&table)?.checking_order(ordered);
        let (results, reading) = py.detach(|| (work(&mut batches), batches.finish()));
        let results = self.settle(py, results);
        reading?;
        imported!(py, "_tables", "as_array")?.call1((arrow::Array(results?),))
    }

    /// Gives `append` the rules that hold for each row, or only the first of them.
    fn match_rows(
        &self,
        batches: &mut arrow::Batches,
        only_first: bool,
        stops: bool,
        mut append: impl FnMut(Matches<'_>),
    ) -> Result<(), Failure> {
        let (mut matcher, mut rows_before, mut bytes) = (self.set.matcher(), 0, 0);
        for batch in batches {
            let rows = BatchRows::new(&batch);
            for index in 0..batch.num_rows() {
                let row = rows.row(index);
                let found = if only_first { matcher.first(row) } else { matcher.matches(row) };
                let in_row = |failure| Failure { row: Some(rows_before + index), ..failure };
                let found = checked(found, stops).map_err(in_row)?;
                bytes += found.names().map(|name| name.len().max(1)).sum::<usize>();
                // The offsets of an Arrow array have 32 bits.
                if i32::try_from(bytes).is_err() {
                    let message =
                        "the names are too many for one Arrow array; match smaller tables";
                    return Err(Failure::new(Error::new(ErrorKind::Limit, message), None));
                }
                append(found);
            }
            rows_before += batch.num_rows();
        }
        Ok(())
    }
}

/// Whether a failure ends the call.
fn stops(on_error: &str) -> PyResult<bool> {
    options::choose("on_error", on_error, &[("raise", true), ("null", false)])
}

/// `found`, or its first failure if that must be raised.
fn checked(found: Matches<'_>, stops: bool) -> Result<Matches<'_>, Failure> {
    match found.errors().next() {
        Some((rule, error)) if stops || errors::is_interrupt() => {
            Err(Failure::new(error.clone(), Some(rule).filter(|_| found.record_error().is_none())))
        }
        _ => Ok(found),
    }
}

impl RuleSet {
    fn lock(&self) -> MutexGuard<'_, Arc<Version>> {
        self.current.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn version(&self) -> Arc<Version> {
        self.lock().clone()
    }

    /// Makes the set what `change` makes of a copy, in which `name` has the position that is given.
    fn change(
        &self,
        py: Python<'_>,
        name: &str,
        change: impl FnOnce(
            &mut exprism::RuleSet,
            &mut Rules,
            Option<usize>,
        ) -> PyResult<Result<(), Error>>,
    ) -> PyResult<()> {
        let mut current = self.lock();
        let copied =
            |(name, rule): &(Py<PyString>, Py<Rule>)| (name.clone_ref(py), rule.clone_ref(py));
        let (mut set, mut rules) =
            (current.set.clone(), current.rules.iter().map(copied).collect());
        let changed = change(&mut set, &mut rules, current.position(name))?;
        let old = changed.map(|()| std::mem::replace(&mut *current, Version::new(set, rules)));
        // Freeing a rule, or making an exception, can run Python code.
        drop(current);
        old.map(drop).map_err(|error| errors::to_exception(py, &error, ""))
    }
}

/// `source` if it is a rule, and otherwise the rule that it compiles to.
fn as_rule(
    source: &Bound<'_, PyAny>,
    name: &Bound<'_, PyString>,
    dialect: Option<&str>,
) -> PyResult<Py<Rule>> {
    let py = source.py();
    match source.cast::<Rule>() {
        Ok(rule) => Ok(rule.clone().unbind()),
        Err(_) => Ok(imported!(py, "_sets", "compile_named")?
            .call1((name, source, dialect))?
            .extract()?),
    }
}

fn repeated_name(name: &str) -> PyErr {
    PyValueError::new_err(format!("the set already has a rule '{name}'"))
}

#[pymethods]
impl RuleSet {
    #[new]
    #[pyo3(signature = (rules=None, dialect=None))]
    fn new(
        py: Python<'_>,
        rules: Option<Bound<'_, PyAny>>,
        dialect: Option<&str>,
    ) -> PyResult<Self> {
        let pairs = match rules.as_ref().and_then(|rules| rules.cast::<PyMapping>().ok()) {
            Some(mapping) => mapping.items()?.into_any(),
            None => rules.unwrap_or_else(|| PyList::empty(py).into_any()),
        };
        let (mut rules, mut programs, mut names) = (Vec::new(), Vec::new(), HashSet::new());
        for pair in pairs.try_iter()? {
            let (name, source): (Bound<'_, PyString>, Bound<'_, PyAny>) = pair?.extract()?;
            let (text, rule) = (name.to_str()?.to_owned(), as_rule(&source, &name, dialect)?);
            if !names.insert(text.clone()) {
                return Err(repeated_name(&text));
            }
            programs.push((text, rule.get().program().clone()));
            rules.push((name.unbind(), rule));
        }
        let set = py.detach(|| exprism::RuleSet::new(programs));
        let set = set.map_err(|error| errors::to_exception(py, &error, ""))?;
        Ok(Self { current: Mutex::new(Version::new(set, rules)) })
    }

    /// The names of the rules whose result for the record is truthy, in order.
    #[pyo3(signature = (record, /, *, on_error="raise"))]
    fn matches(&self, record: &Bound<'_, PyAny>, on_error: &str) -> PyResult<Vec<Py<PyString>>> {
        let (version, stops, py) = (self.version(), stops(on_error)?, record.py());
        version.with_record(record, |matcher, record| {
            let positions = checked(matcher.matches(record), stops)?.positions();
            Ok(positions.iter().map(|position| version.rules[*position].0.clone_ref(py)).collect())
        })
    }

    /// The name of the first rule whose result for the record is truthy, or `None`.
    #[pyo3(signature = (record, /, *, on_error="raise"))]
    fn first(&self, record: &Bound<'_, PyAny>, on_error: &str) -> PyResult<Option<Py<PyString>>> {
        let (version, stops, py) = (self.version(), stops(on_error)?, record.py());
        version.with_record(record, |matcher, record| {
            let position = checked(matcher.first(record), stops)?.positions().first();
            Ok(position.map(|position| version.rules[*position].0.clone_ref(py)))
        })
    }

    /// Every rule's result for the record, by name.
    #[pyo3(signature = (record, /, *, on_error="raise"))]
    fn values<'py>(
        &self,
        record: &Bound<'py, PyAny>,
        on_error: &str,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (version, stops, py) = (self.version(), stops(on_error)?, record.py());
        let results = version.with_record(record, |matcher, record| {
            let values = matcher.values(record);
            let is_unreadable = values.record_error().is_some();
            let converted = |(position, result)| match result {
                Ok(value) => Ok(result::to_python(py, value)),
                Err(error) if stops || errors::is_interrupt() => {
                    Err(Failure::new(error, Some(position).filter(|_| !is_unreadable)))
                }
                Err(_) => Ok(Ok(py.None().into_bound(py))),
            };
            values.enumerate().map(converted).collect::<Result<Vec<_>, _>>()
        })?;
        let dict = PyDict::new(py);
        for ((name, _), result) in version.rules.iter().zip(results) {
            dict.set_item(name, result?)?;
        }
        Ok(dict)
    }

    /// As `matches`, for each row of an Arrow table: an array of lists of names.
    #[pyo3(signature = (table, /, *, on_error="raise"))]
    fn matches_batch<'py>(
        &self,
        table: &Bound<'py, PyAny>,
        on_error: &str,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (version, stops) = (self.version(), stops(on_error)?);
        version.on_table(table, |batches| {
            let mut lists = ListBuilder::new(StringBuilder::new());
            version.match_rows(batches, false, stops, |found| {
                lists.append_value(found.names().map(Some))
            })?;
            Ok(Arc::new(lists.finish()))
        })
    }

    /// As `first`, for each row of an Arrow table: an array of names.
    #[pyo3(signature = (table, /, *, on_error="raise"))]
    fn first_batch<'py>(
        &self,
        table: &Bound<'py, PyAny>,
        on_error: &str,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (version, stops) = (self.version(), stops(on_error)?);
        version.on_table(table, |batches| {
            let mut names = StringBuilder::new();
            version.match_rows(batches, true, stops, |found| {
                names.append_option(found.names().next())
            })?;
            Ok(Arc::new(names.finish()))
        })
    }

    /// As `values`, for each row of an Arrow table: an array of structs, with a field for each rule.
    #[pyo3(signature = (table, /, *, on_error="raise"))]
    fn values_batch<'py>(
        &self,
        table: &Bound<'py, PyAny>,
        on_error: &str,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (version, stops) = (self.version(), stops(on_error)?);
        version.on_table(table, |batches| {
            // Each rule's own kernel over whole columns is faster than the set is over rows.
            let batches: Vec<RecordBatch> = batches.collect();
            let on_failure =
                |error| if stops || errors::is_interrupt() { Err(error) } else { Ok(()) };
            let (mut fields, mut columns) = (Vec::new(), Vec::new());
            for (position, (name, program)) in version.set.rules().enumerate() {
                let column = program
                    .eval_batches(&batches, on_failure)
                    .map_err(|error| Failure::new(error, Some(position)))?;
                fields.push(Field::new(name, column.data_type().clone(), true));
                columns.push(column);
            }
            let rows = batches.iter().map(RecordBatch::num_rows).sum();
            let values = StructArray::try_new_with_length(fields.into(), columns, None, rows);
            Ok(Arc::new(values.expect("each column has its field's type, and all the rows")))
        })
    }

    /// Adds a rule after the others.
    #[pyo3(signature = (name, rule, dialect=None))]
    fn add(
        &self,
        name: &Bound<'_, PyString>,
        rule: &Bound<'_, PyAny>,
        dialect: Option<&str>,
    ) -> PyResult<()> {
        let (text, rule) = (name.to_str()?, as_rule(rule, name, dialect)?);
        self.change(name.py(), text, |set, rules, position| {
            position.map_or(Ok(()), |_| Err(repeated_name(text)))?;
            rules.push((name.clone().unbind(), rule.clone_ref(name.py())));
            Ok(set.add(text, rule.get().program().clone()))
        })
    }

    /// Puts another rule in the place of the one with this name.
    #[pyo3(signature = (name, rule, dialect=None))]
    fn replace(
        &self,
        name: &Bound<'_, PyString>,
        rule: &Bound<'_, PyAny>,
        dialect: Option<&str>,
    ) -> PyResult<()> {
        let (text, rule) = (name.to_str()?, as_rule(rule, name, dialect)?);
        self.change(name.py(), text, |set, rules, position| {
            rules[position.ok_or_else(|| PyKeyError::new_err(text.to_owned()))?].1 =
                rule.clone_ref(name.py());
            Ok(set.replace(text, rule.get().program().clone()))
        })
    }

    /// Removes the rule with this name.
    fn remove(&self, py: Python<'_>, name: &str) -> PyResult<()> {
        self.change(py, name, |set, rules, position| {
            rules.remove(position.ok_or_else(|| PyKeyError::new_err(name.to_owned()))?);
            Ok(set.remove(name))
        })
    }

    /// A new dict of the rules by name, in order.
    #[getter]
    fn rules<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let dict = PyDict::new(py);
        self.version().rules.iter().try_for_each(|(name, rule)| dict.set_item(name, rule))?;
        Ok(dict)
    }

    /// The top-level fields that the rules read, or `None` if one needs all of them.
    #[getter]
    fn columns(&self) -> Option<Vec<String>> {
        self.version().inputs().columns.clone()
    }

    /// A warning for each rule that can never hold, or that repeats an earlier one.
    #[getter]
    fn warnings<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        let version = self.version();
        let warnings = py.detach(|| version.set.warnings());
        errors::warnings(py, warnings.iter().map(|(_, warning)| warning), "")
    }

    fn __len__(&self) -> usize {
        self.version().set.len()
    }

    fn __repr__(&self) -> String {
        let count = self.__len__();
        format!("<exprism.RuleSet of {count} rule{}>", if count == 1 { "" } else { "s" })
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        imported!(py, "_stored", "reduce_set")?.call1((self.rules(py)?,))
    }

    /// A cycle through a set also passes through a host function, where it can be broken.
    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        let Ok(version) = self.current.try_lock() else { return Ok(()) };
        version.rules.iter().try_for_each(|(_, rule)| visit.call(rule))
    }
}
