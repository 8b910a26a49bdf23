//! `exprism.translate`.

use exprism::TranslateOptions;
use pyo3::prelude::*;
use pyo3::types::PyMapping;

use crate::options::{self, Text};
use crate::{data, diff, errors, imported};

/// Writes a rule in the dialect `to`, with a warning for each way in which the two can differ.
#[pyfunction]
#[pyo3(signature = (
    source, dialect=None, *, to, exact=false, fold=false, types=None, schema=None, sample=None,
    given=None, limits=None, safe_nan=false
))]
#[expect(clippy::too_many_arguments, reason = "they are keywords")]
pub fn translate<'py>(
    source: &Bound<'py, PyAny>,
    dialect: Option<&str>,
    to: &str,
    exact: bool,
    fold: bool,
    types: Option<&Bound<'py, PyMapping>>,
    schema: Option<&Bound<'py, PyAny>>,
    sample: Option<&Bound<'py, PyAny>>,
    given: Option<&Bound<'py, PyMapping>>,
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
    for (path, value) in data::given(given)? {
        chosen = chosen.given(path, value);
    }
    let chosen = chosen.limits(limits).schema(data::schema(schema, sample)?.unwrap_or_default());
    let translated = py.detach(|| {
        exprism::translate(&text, dialect, to, &chosen).map(|one| (one.summary("<rule>"), one))
    });
    let (summary, translation) =
        translated.map_err(|error| errors::to_exception(py, &error, &text))?;
    let all = || doubt.iter().chain(translation.warnings());
    let examples =
        all().map(|warning| warning.example().map(|one| diff::example(py, one)).transpose());
    let (warnings, examples) =
        (errors::warnings(py, all(), &text)?, examples.collect::<PyResult<Vec<_>>>()?);
    imported!(py, "_reports", "translation")?.call1((
        translation.text(),
        warnings,
        examples,
        summary,
    ))
}
