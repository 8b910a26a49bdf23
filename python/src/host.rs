//! Python functions that rules call.

use std::sync::Arc;

use exprism::{Compiler, Document, ErrorKind, ValueRef};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::record::Returned;
use crate::result::Outgoing;
use crate::{deeper, errors};

/// Shared by a program and its rule, which shows it to the garbage collector.
pub struct HostFunction {
    pub name: String,
    pub callable: Py<PyAny>,
}

impl HostFunction {
    pub fn add_to(self: &Arc<Self>, compiler: Compiler) -> Compiler {
        let function = Arc::clone(self);
        compiler.function(&self.name, move |args| Python::attach(|py| function.call(py, args)))
    }

    fn call(&self, py: Python<'_>, args: &[ValueRef<'_>]) -> Result<Document, exprism::Error> {
        let returned =
            || self.callable.bind(py).call1(PyTuple::new(py, args.iter().copied().map(Outgoing))?);
        // It may evaluate a rule that calls it again, as often as Python allows.
        let returned = deeper(returned).map_err(|exception| {
            let doing = format!("the function `{}` failed", self.name);
            errors::from_exception(py, exception, ErrorKind::InvalidValue, &doing)
        })?;
        Document::from_value(&Returned(returned))
    }
}
