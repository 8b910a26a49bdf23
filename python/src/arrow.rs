//! Tables in and arrays out, by the Arrow PyCapsule interface. No buffer is copied.

use std::time::{Duration, Instant};

use arrow_array::cast::AsArray;
use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi};
use arrow_array::ffi_stream::{ArrayStreamReader, FFI_ArrowArrayStream};
use arrow_array::{ArrayReader, ArrayRef, RecordBatch, make_array, new_empty_array};
use arrow_schema::{ArrowError, DataType, Field};
use exprism::{ErrorKind, Input};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::errors;

/// Looking for a signal takes the GIL, which another thread may keep for milliseconds.
const BETWEEN_SIGNAL_CHECKS: Duration = Duration::from_millis(100);

type Chunks = Box<dyn Iterator<Item = Result<ArrayRef, ArrowError>> + Send>;

/// The batches of a table, to be taken without the GIL. They end early at a failure.
pub struct Batches {
    chunks: Chunks,
    /// Until a batch is taken. A table with none still has a schema, which types its results.
    row_type: Option<DataType>,
    signals_checked: Instant,
    failure: Option<PyErr>,
    /// The inputs that a rule orders, until it has been warned of them.
    ordered: Vec<Input>,
}

impl Batches {
    pub fn of(table: &Bound<'_, PyAny>) -> PyResult<Self> {
        let not_a_table = |why| match table.get_type().name() {
            Ok(name) => PyTypeError::new_err(format!("{name} is not an Arrow table: {why}")),
            Err(failure) => failure,
        };
        let (row_type, chunks) = if let Some(export) = table.getattr_opt("__arrow_c_stream__")? {
            import_stream(export.call0()?.cast()?)?
        } else if let Some(export) = table.getattr_opt("__arrow_c_array__")? {
            let (schema, array) = export.call0()?.extract()?;
            import_array(&schema, &array)?
        } else {
            return Err(not_a_table("it has no `__arrow_c_stream__`".to_owned()));
        };
        if !matches!(row_type, DataType::Struct(_)) {
            return Err(not_a_table(format!("its rows are of type {row_type}")));
        }
        Ok(Self {
            chunks,
            row_type: Some(row_type),
            signals_checked: Instant::now(),
            failure: None,
            ordered: Vec::new(),
        })
    }

    /// The same, with a warning for each of `ordered` that [is misordered](Input::is_misordered_in).
    pub fn checking_order(self, ordered: &[Input]) -> Self {
        Self { ordered: ordered.to_vec(), ..self }
    }

    /// Fails if the batches ended early. Call it without the GIL: releasing a stream may wait for
    /// threads that run Python code.
    pub fn finish(self) -> PyResult<()> {
        self.failure.map_or(Ok(()), Err)
    }

    fn try_next(&mut self) -> PyResult<Option<RecordBatch>> {
        if self.signals_checked.elapsed() > BETWEEN_SIGNAL_CHECKS {
            Python::attach(|py| py.check_signals())?;
            self.signals_checked = Instant::now();
        }
        let chunk = self.chunks.next().transpose().map_err(unreadable)?;
        let row_type = self.row_type.take();
        let Some(rows) = chunk.or_else(|| row_type.as_ref().map(new_empty_array)) else {
            return Ok(None);
        };
        if rows.null_count() > 0 {
            return Err(unreadable("a whole row is null"));
        }
        let batch = rows.as_struct().into();
        for input in self.ordered.extract_if(.., |input| input.is_misordered_in(&batch)) {
            Python::attach(|py| errors::warn_of_order(py, &input))?;
        }
        Ok(Some(batch))
    }
}

impl Iterator for Batches {
    type Item = RecordBatch;

    fn next(&mut self) -> Option<RecordBatch> {
        self.try_next().map_err(|failure| self.failure = Some(failure)).ok()?
    }
}

fn unreadable(why: impl std::fmt::Display) -> PyErr {
    let error = exprism::Error::new(ErrorKind::Input, format!("cannot read the table: {why}"));
    Python::attach(|py| errors::to_exception(py, &error, ""))
}

fn import_stream(capsule: &Bound<'_, PyCapsule>) -> PyResult<(DataType, Chunks)> {
    let stream = capsule.pointer_checked(Some(c"arrow_array_stream"))?;
    // SAFETY: a capsule of this name holds an `ArrowArrayStream`, which its consumer moves out.
    let stream = unsafe { FFI_ArrowArrayStream::from_raw(stream.cast().as_ptr()) };
    let reader = ArrayStreamReader::try_new(stream).map_err(unreadable)?;
    Ok((reader.field().data_type().clone(), Box::new(reader.fuse())))
}

fn import_array(
    schema: &Bound<'_, PyCapsule>,
    array: &Bound<'_, PyCapsule>,
) -> PyResult<(DataType, Chunks)> {
    let schema = schema.pointer_checked(Some(c"arrow_schema"))?;
    let array = array.pointer_checked(Some(c"arrow_array"))?;
    // SAFETY: a capsule of this name holds an `ArrowArray`, which its consumer moves out.
    let array = unsafe { FFI_ArrowArray::from_raw(array.cast().as_ptr()) };
    if array.is_released() {
        return Err(unreadable("it has been consumed"));
    }
    // SAFETY: the other capsule holds that array's `ArrowSchema`, and outlives this call.
    let data = unsafe { from_ffi(array, schema.cast().as_ref()) }.map_err(unreadable)?;
    Ok((data.data_type().clone(), Box::new([Ok(make_array(data))].into_iter())))
}

/// An Arrow array, for any library to take through `__arrow_c_array__`.
#[pyclass(frozen, module = "exprism._native")]
pub struct Array(pub ArrayRef);

#[pymethods]
impl Array {
    /// The interface lets a producer leave a cast to its consumer.
    #[pyo3(signature = (requested_schema=None))]
    #[expect(unused_variables)]
    fn __arrow_c_array__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<(Bound<'py, PyCapsule>, Bound<'py, PyCapsule>)> {
        let field = Field::new("", self.0.data_type().clone(), true);
        let schema = FFI_ArrowSchema::try_from(&field).map_err(|why| {
            let message = format!("the results make no Arrow array: {why}");
            errors::to_exception(py, &exprism::Error::new(ErrorKind::Unsupported, message), "")
        })?;
        Ok((
            PyCapsule::new_with_value(py, schema, c"arrow_schema")?,
            PyCapsule::new_with_value(py, FFI_ArrowArray::new(&self.0.to_data()), c"arrow_array")?,
        ))
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }
}
