//! The options that say what is known about the data: `schema`, `sample` and `given`.

use exprism::{Dialect, Error, Evaluator, Schema, ValueRef};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyMapping, PyString};

use crate::errors;
use crate::options::{self, Named};
use crate::record::{Keys, Record};

/// Reads Python values as records are read.
pub struct Reader {
    evaluator: Evaluator,
    keys: Keys,
}

impl Reader {
    pub fn new() -> Self {
        // Rhai's values keep `3` and `3.0` apart.
        let program = exprism::compile("()", Dialect::Rhai).expect("a constant compiles");
        Self { evaluator: program.evaluator(), keys: Keys::default() }
    }

    fn view<T>(
        &mut self,
        value: Bound<'_, PyAny>,
        look: impl FnOnce(ValueRef<'_>) -> T,
    ) -> PyResult<T> {
        let py = value.py();
        let viewed = self.evaluator.view(Record { value, keys: &self.keys });
        viewed.map(look).map_err(|error| exception(py, &error))
    }

    pub fn json(&mut self, value: Bound<'_, PyAny>) -> PyResult<serde_json::Value> {
        self.view(value, |value| value.to_json())
    }
}

fn exception(py: Python<'_>, error: &Error) -> PyErr {
    errors::to_exception(py, error, "")
}

/// The records of an iterable. A mapping or a string is iterable too, but is surely a mistake.
pub fn records<'py>(
    records: &Bound<'py, PyAny>,
) -> PyResult<impl Iterator<Item = PyResult<Bound<'py, PyAny>>>> {
    if records.cast::<PyMapping>().is_ok()
        || records.is_instance_of::<PyString>()
        || records.is_instance_of::<PyBytes>()
    {
        let given = records.get_type().name()?;
        return Err(PyTypeError::new_err(format!("expected an iterable of records, not {given}")));
    }
    records.try_iter()
}

/// The description that a JSON Schema or a sample gives, if there is one.
pub fn schema(
    schema: Option<&Bound<'_, PyAny>>,
    sample: Option<&Bound<'_, PyAny>>,
) -> PyResult<Option<Schema>> {
    let described = match (schema, sample) {
        (None, None) => return Ok(None),
        (Some(_), Some(_)) => {
            return Err(PyValueError::new_err("give a schema or a sample, not both"));
        }
        (Some(document), None) => Schema::from_json_schema(&Reader::new().json(document.clone())?)
            .map_err(|error| exception(document.py(), &error))?,
        (None, Some(sample)) => {
            let (mut reader, mut described) = (Reader::new(), Schema::default());
            records(sample)?
                .try_for_each(|record| reader.view(record?, |one| described.add_record(one)))?;
            described
        }
    };
    match described.is_empty() {
        true => Err(PyValueError::new_err("the schema or the sample describes no record")),
        false => Ok(Some(described)),
    }
}

/// The value of each path.
pub fn given(given: Option<&Bound<'_, PyMapping>>) -> PyResult<Named<serde_json::Value>> {
    let values = options::named::<Bound<'_, PyAny>>(given)?.into_iter();
    values.map(|(path, value)| Ok((path, Reader::new().json(value)?))).collect()
}

pub fn to_python<'py>(py: Python<'py>, value: &serde_json::Value) -> PyResult<Bound<'py, PyAny>> {
    py.import("json")?.call_method1("loads", (value.to_string(),))
}
