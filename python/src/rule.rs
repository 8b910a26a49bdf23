//! `exprism.compile` and the rule that it gives.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, OnceLock};

use exprism::{Compiler, Diagnostic, Error, Evaluator, Input, Program, ValueRef};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyBytes, PyDict, PyMapping, PyString, PyTuple};
use pyo3::{PyTraverseError, PyVisit};

use crate::host::HostFunction;
use crate::options::{self, Named, Text};
use crate::record::{Keys, Record};
use crate::{arrow, data, errors, imported, result};

/// A compiled rule, made by `exprism.compile`. Any number of threads may share one.
#[pyclass(frozen, weakref, module = "exprism")]
pub struct Rule {
    program: Program,
    settings: Settings,
    doubt: Option<Diagnostic>,
    columns: OnceLock<Option<Vec<String>>>,
    ordered: OnceLock<Vec<Input>>,
    scratch: Mutex<Scratch>,
}

/// The options as they were given, which is how a pickle keeps them.
struct Settings {
    functions: Vec<Arc<HostFunction>>,
    types: Named<String>,
    given: Named<serde_json::Value>,
    limits: Named<u64>,
    backend: String,
    safe_nan: bool,
}

struct Scratch {
    evaluator: Evaluator,
    keys: Keys,
}

impl Scratch {
    fn new(program: &Program) -> Self {
        Self { evaluator: program.evaluator(), keys: Keys::default() }
    }
}

/// Compiles a rule: its text, or for a JSON dialect also the dict or list that the text would be.
#[pyfunction]
#[pyo3(signature = (
    source, dialect=None, *, functions=None, types=None, given=None, limits=None, backend="auto",
    safe_nan=false
))]
#[expect(clippy::too_many_arguments, reason = "they are keywords")]
pub fn compile<'py>(
    source: &Bound<'py, PyAny>,
    dialect: Option<&str>,
    functions: Option<&Bound<'py, PyMapping>>,
    types: Option<&Bound<'py, PyMapping>>,
    given: Option<&Bound<'py, PyMapping>>,
    limits: Option<&Bound<'py, PyMapping>>,
    backend: &str,
    safe_nan: bool,
) -> PyResult<Rule> {
    let py = source.py();
    let Text { text, dialect, doubt } = Text::new(source, dialect)?;
    let function = |(name, callable): (String, Bound<'py, PyAny>)| match callable.is_callable() {
        true => Ok(Arc::new(HostFunction { name, callable: callable.unbind() })),
        false => Err(PyTypeError::new_err(format!("the function '{name}' is not callable"))),
    };
    let settings = Settings {
        functions: options::named(functions)?.into_iter().map(function).collect::<PyResult<_>>()?,
        types: options::named(types)?,
        given: data::given(given)?,
        limits: options::named(limits)?,
        backend: backend.to_owned(),
        safe_nan,
    };
    let compiler = settings.apply(Compiler::new(dialect))?;
    let program = py.detach(|| compiler.compile(&text));
    let program = program.map_err(|error| errors::to_exception(py, &error, &text))?;
    let scratch = Mutex::new(Scratch::new(&program));
    Ok(Rule {
        program,
        settings,
        doubt,
        columns: OnceLock::new(),
        ordered: OnceLock::new(),
        scratch,
    })
}

impl Settings {
    fn apply(&self, mut compiler: Compiler) -> PyResult<Compiler> {
        for (path, declared) in &self.types {
            compiler = compiler.input_type(path, options::input_type(declared)?);
        }
        compiler =
            self.given.iter().fold(compiler, |all, (path, one)| all.given(path, one.clone()));
        compiler = self.functions.iter().fold(compiler, |all, function| function.add_to(all));
        let (limits, backend) = (options::limits(&self.limits)?, options::backend(&self.backend)?);
        Ok(compiler.limits(limits).backend(backend).safe_nan(self.safe_nan))
    }

    /// The keyword arguments of `compile`.
    fn to_keywords<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let functions = self.functions.iter().map(|function| (&function.name, &function.callable));
        let keywords = PyDict::new(py);
        keywords.set_item("functions", functions.into_py_dict(py)?)?;
        keywords.set_item("types", &self.types)?;
        // Without it, a release that has no such option opens the pickle too.
        if !self.given.is_empty() {
            keywords.set_item(
                "given",
                data::to_python(py, &self.given.clone().into_iter().collect())?,
            )?;
        }
        keywords.set_item("limits", &self.limits)?;
        keywords.set_item("backend", &self.backend)?;
        keywords.set_item("safe_nan", self.safe_nan)?;
        Ok(keywords)
    }
}

/// The top-level fields of `inputs`, or `None` if one of them is the whole record.
pub fn columns(inputs: &[Input]) -> Option<Vec<String>> {
    let first_fields = inputs.iter().map(|input| input.fields().next().map(str::to_owned));
    let (mut names, mut seen) = (first_fields.collect::<Option<Vec<_>>>()?, HashSet::new());
    names.retain(|name| seen.insert(name.clone()));
    Some(names)
}

impl Rule {
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// The rule's own scratch space is busy if one of its host functions, or another thread while
    /// Python code runs, evaluates the rule again. Waiting for it could never end.
    #[inline]
    fn with_scratch<R>(&self, work: impl FnOnce(&mut Scratch) -> R) -> R {
        let (mut own, mut spare) = (self.scratch.try_lock().ok(), None);
        work(own.as_deref_mut().unwrap_or_else(|| spare.insert(Scratch::new(&self.program))))
    }

    fn ordered(&self) -> &[Input] {
        let ordered = || self.program.inputs().into_iter().filter(Input::is_ordered).collect();
        self.ordered.get_or_init(ordered)
    }

    /// What an evaluation gave, or its error as an exception.
    #[inline]
    fn settle<T>(&self, py: Python<'_>, outcome: Result<T, Error>) -> PyResult<T> {
        if outcome.is_ok() && !self.settings.functions.is_empty() {
            errors::forget_caught();
        }
        outcome.map_err(|error| errors::to_exception(py, &error, self.program.text()))
    }

    #[inline]
    fn result<'py>(
        &self,
        py: Python<'py>,
        outcome: Result<ValueRef<'_>, Error>,
    ) -> PyResult<Bound<'py, PyAny>> {
        result::to_python(py, self.settle(py, outcome)?)
    }
}

#[pymethods]
impl Rule {
    /// Evaluates the rule on a record, of which it converts only the fields that it reads.
    #[pyo3(signature = (record=None, /))]
    fn eval<'py>(
        &self,
        py: Python<'py>,
        record: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let value = record.unwrap_or_else(|| py.None().into_bound(py));
        self.with_scratch(|Scratch { evaluator, keys }| {
            let result =
                self.result(py, evaluator.eval_value(Record { value: value.clone(), keys }))?;
            keys.check_order(&value, || self.ordered()).map(|()| result)
        })
    }

    /// Evaluates the rule on JSON text. All of it is checked, and only what is read is parsed.
    #[pyo3(signature = (text, /))]
    fn eval_json<'py>(&self, text: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        self.with_scratch(|Scratch { evaluator, .. }| {
            let outcome = if let Ok(text) = text.cast::<PyString>() {
                evaluator.eval_str(text.to_str()?)
            } else if let Ok(bytes) = text.cast::<PyBytes>() {
                evaluator.eval_bytes(bytes.as_bytes())
            } else {
                let message = format!("JSON is a str or bytes, not {}", text.get_type().name()?);
                return Err(PyTypeError::new_err(message));
            };
            self.result(text.py(), outcome)
        })
    }

    /// Evaluates the rule on each row of an Arrow table, in place and with the GIL released, and
    /// gives an Arrow array. With `on_error="null"`, a row that fails is null.
    #[pyo3(signature = (table, /, *, on_error="raise"))]
    fn eval_batch<'py>(
        &self,
        table: &Bound<'py, PyAny>,
        on_error: &str,
    ) -> PyResult<Bound<'py, PyAny>> {
        let py = table.py();
        let stops = options::choose("on_error", on_error, &[("raise", true), ("null", false)])?;
        let table = imported!(py, "_tables", "narrowed")?.call1((table, self.columns()))?;
        let mut batches = arrow::Batches::of(&table)?.checking_order(self.ordered());
        let on_failure = |error| if stops || errors::is_interrupt() { Err(error) } else { Ok(()) };
        let (results, reading) =
            py.detach(|| (self.program.eval_batches(&mut batches, on_failure), batches.finish()));
        let results = self.settle(py, results);
        reading?;
        imported!(py, "_tables", "as_array")?.call1((arrow::Array(results?),))
    }

    /// A warning for each field that the rule reads and that the data lacks, or has with another type.
    #[pyo3(signature = (*, schema=None, sample=None))]
    fn check<'py>(
        &self,
        py: Python<'py>,
        schema: Option<&Bound<'py, PyAny>>,
        sample: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyTuple>> {
        let schema = data::schema(schema, sample)?;
        let schema = schema.ok_or_else(|| PyTypeError::new_err("give a schema or a sample"))?;
        errors::warnings(py, &schema.check(&self.program), self.source())
    }

    /// The paths that the rule reads, such as `items[].price`; `""` is the record as a whole.
    #[getter]
    fn inputs(&self) -> Vec<String> {
        self.program.inputs().iter().map(|input| input.path().to_owned()).collect()
    }

    /// The top-level fields that the rule reads, or `None` if it needs all of them.
    #[getter]
    fn columns(&self) -> &Option<Vec<String>> {
        self.columns.get_or_init(|| columns(&self.program.inputs()))
    }

    /// What is suspect in the rule, such as an unknown operator in a branch that may not run.
    #[getter]
    fn warnings<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        errors::warnings(py, self.doubt.iter().chain(self.program.warnings()), self.source())
    }

    /// The rule's text, which spans index.
    #[getter]
    fn source(&self) -> &str {
        self.program.text()
    }

    /// The name of the rule's dialect.
    #[getter]
    fn dialect(&self) -> &str {
        self.program.dialect().name()
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let source = PyString::new(py, self.source()).repr()?;
        Ok(format!("<exprism.Rule {} {source}>", self.dialect()))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let parts = (self.source(), self.dialect(), self.settings.to_keywords(py)?);
        imported!(py, "_stored", "reduce")?.call1(parts)
    }

    /// A rule never changes, so a cycle through it is broken elsewhere, as through a tuple.
    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        self.settings.functions.iter().try_for_each(|function| visit.call(&function.callable))
    }
}
