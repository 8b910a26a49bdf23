//! `exprism.translate`.

use exprism::TranslateOptions;
use pyo3::prelude::*;
use pyo3::types::PyMapping;

use crate::options::{self, Text};
use crate::{errors, imported};

/// Writes a rule in the dialect `to`, with a warning for each way in which the two can differ.
#[pyfunction]
#[pyo3(signature = (
    source, dialect=None, *, to, exact=false, fold=false, types=None, limits=None, safe_nan=false
))]
#[expect(clippy::too_many_arguments, reason = "they are keywords")]
pub fn translate<'py>(
    source: &Bound<'py, PyAny>,
    dialect: Option<&str>,
    to: &str,
    exact: bool,
    fold: bool,
    types: Option<&Bound<'py, PyMapping>>,
    limits: Option<&Bound<'py, PyMapping>>,
    safe_nan: bool,
) -> PyResult<Bound<'py, PyAny>> {
    let (py, to) = (source.py(), options::dialect(to)?);
    let Text { text, dialect, doubt } = Text::new(source, dialect)?;
    let limits = options::limits(&options::named(limits)?)?;
    let mut chosen = TranslateOptions::new().exact(exact).fold(fold).safe_nan(safe_nan);
    for (path, declared) in options::named::<String>(types)? {
        chosen = chosen.input_type(path, options::input_type(&declared)?);
    }
    let translation = py.detach(|| exprism::translate(&text, dialect, to, &chosen.limits(limits)));
    let translation = translation.map_err(|error| errors::to_exception(py, &error, &text))?;
    let warnings = errors::warnings(py, doubt.iter().chain(translation.warnings()), &text)?;
    imported!(py, "_reports", "Translation")?.call1((translation.text(), warnings))
}
