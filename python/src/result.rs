//! Results as Python objects.

use exprism::{ValueKind, ValueRef};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyList, PyType};

use crate::deeper;

/// A value for PyO3 to convert as it fills a container.
pub struct Outgoing<'a>(pub ValueRef<'a>);

impl<'py> IntoPyObject<'py> for Outgoing<'_> {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        to_python(py, self.0)
    }
}

#[inline]
pub fn to_python<'py>(py: Python<'py>, value: ValueRef<'_>) -> PyResult<Bound<'py, PyAny>> {
    match value.kind() {
        ValueKind::Null => Ok(py.None().into_bound(py)),
        ValueKind::Bool => value.as_bool().into_bound_py_any(py),
        ValueKind::Int => value.as_i64().into_bound_py_any(py),
        ValueKind::Float => value.as_f64().into_bound_py_any(py),
        ValueKind::String => value.as_str().into_bound_py_any(py),
        _ => compound(py, value),
    }
}

fn compound<'py>(py: Python<'py>, value: ValueRef<'_>) -> PyResult<Bound<'py, PyAny>> {
    static DECIMAL: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    deeper(|| match value.kind() {
        ValueKind::Array => Ok(PyList::new(py, value.elements().map(Outgoing))?.into_any()),
        ValueKind::Object => {
            let dict = PyDict::new(py);
            value.members().try_for_each(|(name, one)| dict.set_item(name, Outgoing(one)))?;
            Ok(dict.into_any())
        }
        ValueKind::Decimal => DECIMAL.import(py, "decimal", "Decimal")?.call1((value.to_string(),)),
        // A range, which JSON writes as a string.
        _ => value.to_json().as_str().into_bound_py_any(py),
    })
}
