//! Evaluation of Arrow record batches.

mod assemble;
mod column;
#[cfg(feature = "jit")]
mod input;
mod join;
mod plan;
mod sink;
#[cfg(all(test, feature = "jit"))]
mod tests;
mod texts;

use std::borrow::Borrow;
use std::fmt;

use arrow_array::{ArrayRef, RecordBatch};

use self::column::{Cell, Column};
pub(crate) use self::plan::Plans;
use crate::{Error, Program, Source};

impl Program {
    /// Evaluates the program on each row of `batch`, with the results of [`Program::eval`]. The
    /// first failure ends it, and [has its row](crate::Diagnostic::row).
    ///
    /// Numbers, booleans, strings and nulls go through vectorised loops, made for the batch's
    /// schema and kept for later batches; whatever else a row needs, such as a pass over an array,
    /// is done row by row. Only the columns that the program reads are touched.
    ///
    /// | the results are, nulls aside | the array is |
    /// | --- | --- |
    /// | booleans; strings | `Boolean`; `Utf8` |
    /// | integers that are passed through, or Rhai's | `Int64` |
    /// | other numbers | `Float64` |
    /// | Rhai's decimals | `Decimal128` |
    /// | arrays | `List` |
    /// | objects | `Struct` if all have the same keys, else `Map` |
    /// | of several of these | a dense `Union` |
    ///
    /// For the first three lines the schema usually settles the type, so that it is the same for
    /// every batch. Where it does not, the batch's own results do.
    ///
    /// ```
    /// use std::sync::Arc;
    /// use arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch};
    ///
    /// let orders = RecordBatch::try_from_iter([
    ///     ("price", Arc::new(Float64Array::from(vec![9.5, 2.0])) as ArrayRef),
    ///     ("qty", Arc::new(Int64Array::from(vec![3, 4]))),
    /// ])?;
    /// let rule = exprism::compile("price * qty", exprism::Dialect::JmesPath)?;
    /// let totals = rule.eval_batch(&orders)?;
    /// assert_eq!(totals.as_ref(), &Float64Array::from(vec![28.5, 8.0]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn eval_batch(&self, batch: &RecordBatch) -> Result<ArrayRef, Error> {
        self.eval_batches([batch], Err)
    }

    /// As [`Self::eval_batch`], but a row that fails is null, and `on_failure` is given its error.
    ///
    /// ```
    /// use std::sync::Arc;
    /// use arrow_array::{ArrayRef, Float64Array, RecordBatch};
    ///
    /// let sizes: ArrayRef = Arc::new(Float64Array::from(vec![2.0, 0.0]));
    /// let batch = RecordBatch::try_from_iter([("size", sizes)])?;
    /// let rule = exprism::compile("1 / size", exprism::Dialect::JmesPath)?;
    /// assert_eq!(rule.eval_batch(&batch).unwrap_err().row(), Some(1));
    ///
    /// let mut failures = 0;
    /// let shares = rule.eval_batch_or_null(&batch, |_| failures += 1)?;
    /// assert_eq!((shares.as_ref().null_count(), failures), (1, 1));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn eval_batch_or_null(
        &self,
        batch: &RecordBatch,
        mut on_failure: impl FnMut(Error),
    ) -> Result<ArrayRef, Error> {
        self.eval_batches([batch], |error| {
            on_failure(error);
            Ok(())
        })
    }

    /// Evaluates the batches of a table, taking one at a time, as if they were one batch: the
    /// results are one array, and a [row](crate::Diagnostic::row) is counted from the table's
    /// start. `on_failure` is given the error of each row that fails; if it returns `Ok` the row is
    /// null, so `Err` ends the evaluation at the first.
    ///
    /// ```
    /// use std::sync::Arc;
    /// use arrow_array::{ArrayRef, Int64Array, RecordBatch};
    ///
    /// let sizes = |all| RecordBatch::try_from_iter([("size", Arc::new(all) as ArrayRef)]);
    /// let table = [sizes(Int64Array::from(vec![2, 4]))?, sizes(Int64Array::from(vec![0]))?];
    /// let rule = exprism::compile("1 / size", exprism::Dialect::JmesPath)?;
    /// assert_eq!(rule.eval_batches(&table, Err).unwrap_err().row(), Some(2));
    /// assert_eq!(rule.eval_batches(&table, |_| Ok(()))?.len(), 3);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn eval_batches(
        &self,
        batches: impl IntoIterator<Item = impl Borrow<RecordBatch>>,
        mut on_failure: impl FnMut(Error) -> Result<(), Error>,
    ) -> Result<ArrayRef, Error> {
        let (mut parts, mut rows_before) = (Vec::new(), 0);
        for batch in batches {
            let mut in_table = |error: Error, row| on_failure(error.in_row(rows_before + row));
            parts.push(plan::evaluate(self, batch.borrow(), &mut in_table)?);
            rows_before += batch.borrow().num_rows();
        }
        join::join(parts).map_err(Error::unplaced)
    }
}

/// The rows of a record batch, each as a record that an [`Evaluator`](crate::Evaluator) reads in
/// place. They are what [`Program::eval_batch`] sees:
///
/// | column | value |
/// | --- | --- |
/// | integers, durations | an integer; beyond `i64`, a float |
/// | floats, decimals | the nearest double |
/// | booleans, also as `arrow.bool8` | a boolean |
/// | strings; binary data that is UTF-8; UUIDs | a string |
/// | dates, times, timestamps, intervals | ISO 8601 text, in UTC with a `Z` if there is a time zone |
/// | lists; structs and maps | an array; an object, whose keys are text |
/// | dictionaries, runs, unions, variants | the value that they stand for |
///
/// Anything else is an error of kind `input`, if the program reads it.
///
/// ```
/// use std::sync::Arc;
/// use arrow_array::{ArrayRef, Date32Array, RecordBatch};
///
/// let days: ArrayRef = Arc::new(Date32Array::from(vec![0, 365]));
/// let batch = RecordBatch::try_from_iter([("day", days)])?;
/// let rows = exprism::BatchRows::new(&batch);
/// let mut evaluator = exprism::compile("day", exprism::Dialect::JmesPath)?.evaluator();
/// assert_eq!(evaluator.eval_value(rows.row(1))?.as_str(), Some("1971-01-01"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct BatchRows<'a> {
    records: Column<'a>,
    count: usize,
}

impl<'a> BatchRows<'a> {
    /// The rows of `batch`.
    pub fn new(batch: &'a RecordBatch) -> Self {
        let records = Column::of_fields(batch.schema_ref().fields(), batch.columns());
        Self { records, count: batch.num_rows() }
    }

    /// The row at `index`.
    ///
    /// # Panics
    ///
    /// If the batch has no such row.
    pub fn row<'r>(&'r self, index: usize) -> impl Source<'r> + use<'r, 'a> {
        assert!(index < self.count, "row {index} of a batch of {}", self.count);
        Cell(&self.records, index)
    }
}

impl fmt::Debug for BatchRows<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BatchRows").field("count", &self.count).finish_non_exhaustive()
    }
}
