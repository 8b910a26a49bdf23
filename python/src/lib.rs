//! The extension module `exprism._native`. It knows the library only by its public API, and
//! leaves to the package's Python modules what is rare and easier said there.

mod arrow;
mod data;
mod diff;
mod errors;
mod host;
mod options;
mod record;
mod result;
mod rule;
mod set;
mod translate;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use super::diff::diff;
    #[pymodule_export]
    use super::rule::{Rule, compile};
    #[pymodule_export]
    use super::set::RuleSet;
    #[pymodule_export]
    use super::translate::translate;

    #[pymodule_export]
    #[expect(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}

/// Runs one level of a recursion, on a new stack segment if the current one is nearly full.
fn deeper<R>(level: impl FnOnce() -> R) -> R {
    const RED_ZONE: usize = 128 << 10;
    const SEGMENT: usize = 2 << 20;
    stacker::maybe_grow(RED_ZONE, SEGMENT, level)
}

/// An attribute of one of the package's Python modules, imported once: `&Bound<PyAny>`.
macro_rules! imported {
    ($py:expr, $module:literal, $name:literal) => {{
        static CACHED: pyo3::sync::PyOnceLock<Py<PyAny>> = pyo3::sync::PyOnceLock::new();
        CACHED.import($py, concat!("exprism.", $module), $name)
    }};
}
use imported;
