//! One row as a record.

use std::sync::Arc;

use arrow_array::RecordBatch;
use exprism::{BatchRows, Dialect, Input, Limit, Limits, Source};

use super::projection::Projection;
use crate::parquet::{Slice, Table};
use crate::pipeline::{Context, Data, Problem, Record, SavedRecord};

/// The input that is being read.
pub struct OpenFile {
    pub name: String,
    pub table: Table,
    pub context: Arc<Context>,
}

impl OpenFile {
    /// Decodes all columns of the one row of `slice`, as JSON.
    fn whole_row(&self, slice: Slice) -> Result<String, Problem> {
        let projection = Projection::of(&self.context, &self.name, &self.table, true)?;
        let (mut json, mut written) = (Vec::new(), Ok(()));
        let read = self.table.read(slice, projection.columns(), self.most_bytes(), |batch| {
            // Rhai keeps integers and floats apart, as the programs may have.
            written =
                BatchRows::new(&projection.view(&batch)).write_json(0, Dialect::Rhai, &mut json);
            true
        });
        read.map_err(|error| Problem::reading(&self.name, error))?;
        written.map_err(|error| Problem::in_data(error.message()))?;
        Ok(String::from_utf8_lossy(&json).into_owned())
    }

    /// A warning for each field of timestamps in `batch` that a program may order wrongly.
    pub fn order_warnings(&self, batch: &RecordBatch) -> Vec<Problem> {
        let inputs = self.context.inputs.iter().filter(|(_, input)| input.is_ordered());
        let warning = |(program, input): &(usize, Input)| {
            let message = format!(
                "`{}` holds timestamps with fractions of a second, and their text does not order them",
                input.path()
            );
            let help = "`00:00:00.500Z` sorts before `00:00:00Z`; compare them without the `Z`";
            Problem::with_field(message, *program, input).with_help(help.to_owned())
        };
        inputs.filter(|(_, input)| input.is_misordered_in(batch)).map(warning).collect()
    }

    /// The most memory that a page or a row may take. A page holds many rows, so a limit that was
    /// lowered to suit one does not apply.
    pub fn most_bytes(&self) -> u64 {
        let limit = |limits: Limits| limits.get(Limit::RecordBytes);
        limit(self.context.options.limits).max(limit(Limits::default()))
    }
}

/// The rows of one batch, as the task reads them.
pub struct BatchRecords<'a> {
    pub file: &'a Arc<OpenFile>,
    pub rows: BatchRows<'a>,
    pub slice: Slice,
    /// The index of the first row within `slice`.
    pub first: usize,
}

/// The row at an index.
pub struct RowRecord<'r, 'a>(pub &'r BatchRecords<'a>, pub usize);

impl Record for RowRecord<'_, '_> {
    #[inline]
    fn data(&self) -> Data<'_, impl Source<'_>> {
        Data::Fields(self.0.rows.row(self.1))
    }

    fn save(&self) -> SavedRecord {
        let (file, index) = (Arc::clone(self.0.file), self.0.first + self.1);
        let row = self.0.slice.row(index);
        SavedRecord { place: ("row", index), json: Box::new(move || file.whole_row(row)) }
    }
}
