//! The arguments that `compile` and `translate` share, and the names that options go by.

use std::collections::BTreeMap;

use exprism::{Backend, Diagnostic, Dialect, InputType, Limit, Limits};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyMapping, PyString};

use crate::imported;

/// A mapping from names, in an order that does not depend on how it was written.
pub type Named<T> = BTreeMap<String, T>;

/// A program, and the dialect that it is read in.
pub struct Text {
    pub text: String,
    pub dialect: Dialect,
    /// If the dialect was guessed, and another reads the text differently.
    pub doubt: Option<Diagnostic>,
}

impl Text {
    /// `source` is the text itself, or the JSON value that it would parse to.
    pub fn new(source: &Bound<'_, PyAny>, dialect: Option<&str>) -> PyResult<Self> {
        let dialect = dialect.map(self::dialect).transpose()?;
        let text: String = match dialect {
            _ if source.is_instance_of::<PyString>() => source.extract()?,
            Some(infix @ (Dialect::JmesPath | Dialect::Rhai)) => {
                let given = source.get_type().name()?;
                return Err(PyTypeError::new_err(format!("a {infix} rule is a str, not {given}")));
            }
            _ if source.is_instance_of::<PyBytes>() => {
                return Err(PyTypeError::new_err("a rule's text is a str, not bytes"));
            }
            _ => imported!(source.py(), "_values", "rule_text")?.call1((source,))?.extract()?,
        };
        if let Some(dialect) = dialect {
            return Ok(Self { text, dialect, doubt: None });
        }
        let found = exprism::detect(&text, None);
        let doubt = found.warning().cloned();
        if let Some(doubt) = &doubt {
            source.py().import("warnings")?.call_method1("warn", (doubt.to_string(),))?;
        }
        Ok(Self { text, dialect: found.dialect(), doubt })
    }
}

/// The items of any mapping; none for `None`.
pub fn named<'py, T: FromPyObjectOwned<'py>>(
    mapping: Option<&Bound<'py, PyMapping>>,
) -> PyResult<Named<T>> {
    let items = mapping.map(|mapping| mapping.items()).transpose()?;
    items.into_iter().flatten().map(|item| item.extract()).collect()
}

/// The one of `all` that is called `name`.
pub fn choose<T: Copy>(what: &str, name: &str, all: &[(&str, T)]) -> PyResult<T> {
    let found = all.iter().find(|(known, _)| *known == name);
    found.map(|(_, chosen)| *chosen).ok_or_else(|| {
        let names: Vec<_> = all.iter().map(|(known, _)| format!("'{known}'")).collect();
        PyValueError::new_err(format!("unknown {what} '{name}': choose from {}", names.join(", ")))
    })
}

pub fn dialect(name: &str) -> PyResult<Dialect> {
    let all: Vec<_> = Dialect::ALL.iter().map(|dialect| (dialect.name(), *dialect)).collect();
    Dialect::from_name(name).map_or_else(|| choose("dialect", name, &all), Ok)
}

pub fn backend(name: &str) -> PyResult<Backend> {
    use Backend::*;
    choose("backend", name, &[("auto", Auto), ("jit", Jit), ("interpreter", Interpreter)])
}

pub fn input_type(name: &str) -> PyResult<InputType> {
    let all: Vec<_> = InputType::ALL.iter().map(|one| (one.name(), *one)).collect();
    choose("type", name, &all)
}

pub fn limits(chosen: &Named<u64>) -> PyResult<Limits> {
    let all: Vec<_> = Limit::ALL.iter().map(|limit| (limit.name(), *limit)).collect();
    chosen.iter().try_fold(Limits::default(), |limits, (name, value)| {
        Ok(limits.with(choose("limit", name, &all)?, *value))
    })
}
