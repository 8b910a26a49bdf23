//! One row as a record.

use std::sync::Arc;

use exprism::{BatchRows, Compiler, Dialect, Evaluator, Limit, Limits, Source};

use super::printer::{Printer, writers};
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
    /// An evaluator that only views values. They are written as the task's one program would write
    /// them, or else as Rhai does, which keeps integers and floats apart.
    pub fn viewer(&self) -> Evaluator {
        let Context { program, options, .. } = &*self.context;
        let limits = Limits::default().with(Limit::RecordBytes, options.record_bytes() as u64);
        let rhai = || Compiler::new(Dialect::Rhai).limits(limits).compile("0");
        program.clone().map_or_else(rhai, Ok).expect("a constant compiles").evaluator()
    }

    /// Decodes all columns of the one row of `slice`, as JSON.
    fn whole_row(&self, slice: Slice) -> Result<String, Problem> {
        let projection = Projection::of(&self.context, &self.name, &self.table, true)?;
        let (mut json, mut written) = (Vec::new(), Ok(()));
        let read = self.table.read(slice, projection.columns(), u64::MAX, |batch| {
            let (batch, mut plain) = (projection.view(&batch), Vec::new());
            let members = writers(batch.schema_ref().fields(), batch.columns(), &mut plain);
            let plain = plain.iter().map(BatchRows::new).collect();
            written = Printer { plain, viewer: &mut self.viewer() }.object(&mut json, &members, 0);
            true
        });
        read.map_err(|error| Problem::reading(&self.name, error))?;
        written.map_err(|error| Problem::in_data(error.message()))?;
        Ok(String::from_utf8_lossy(&json).into_owned())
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
