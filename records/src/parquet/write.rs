//! Writing batches, and JSON values as batches.

use std::fs::File;
use std::io::{self, BufRead, Write};
use std::sync::Arc;

use arrow_array::{ArrayRef, BooleanArray, RecordBatch};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReader;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;

use super::arrays::{array, columns};
use crate::output::{Destination, RESULT_COLUMN, Spool};

/// A row group is ended at this size, which bounds the memory that writing takes.
const GROUP_BYTES: usize = 16 << 20;
const BATCH_ROWS: usize = 4096;
const BATCH_BYTES: usize = 1 << 20;

/// The rows of `batch` for which `kept` is true.
pub fn keep_rows(batch: &RecordBatch, kept: Vec<bool>) -> RecordBatch {
    arrow_select::filter::filter_record_batch(batch, &BooleanArray::from(kept))
        .expect("there is a flag for each row")
}

/// `batch` with `column` in place of the one called `name`, or else after the others.
pub fn with_column(batch: &RecordBatch, name: &str, column: ArrayRef) -> RecordBatch {
    let (mut fields, mut columns) = (batch.schema().fields().to_vec(), batch.columns().to_vec());
    let field = Arc::new(Field::new(name, column.data_type().clone(), true));
    if let Some(position) = fields.iter().rposition(|field| field.name() == name) {
        (fields[position], columns[position]) = (field, column);
    } else {
        fields.push(field);
        columns.push(column);
    }
    RecordBatch::try_new(Arc::new(Schema::new(fields)), columns)
        .expect("there is a value for each row")
}

/// A Parquet file that takes its schema from its first batch.
pub struct BatchWriter<W: Write + Send> {
    computed: Option<String>,
    waiting: Option<W>,
    started: Option<(ArrowWriter<W>, SchemaRef)>,
}

impl<W: Write + Send> BatchWriter<W> {
    /// Writes to `out`. The column `computed` holds a program's results.
    pub fn new(out: W, computed: Option<&str>) -> Self {
        Self { computed: computed.map(str::to_owned), waiting: Some(out), started: None }
    }

    /// Adds the rows of `batch`.
    pub fn push(&mut self, batch: &RecordBatch) -> io::Result<()> {
        if let Some(out) = self.waiting.take() {
            // A later file may have nulls where the first could not.
            let fields = batch
                .schema_ref()
                .fields()
                .iter()
                .map(|field| Field::clone(field).with_nullable(true));
            let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
            let writer = ArrowWriter::try_new(
                out,
                Arc::clone(&schema),
                Some(properties(&schema, self.computed.as_deref())),
            )?;
            self.started = Some((writer, schema));
        }
        let (writer, schema) = self.started.as_mut().ok_or(io::ErrorKind::NotConnected)?;
        let names = |schema: &Schema| {
            schema.fields().iter().map(|field| field.name().clone()).collect::<Vec<_>>()
        };
        let batch = RecordBatch::try_new(Arc::clone(schema), batch.columns().to_vec())
            .ok()
            .filter(|_| names(schema) == names(batch.schema_ref()))
            .ok_or_else(|| io::Error::other("the inputs do not have the same columns"))?;
        writer.write(&batch)?;
        if writer.in_progress_size() >= GROUP_BYTES {
            writer.flush()?;
        }
        Ok(())
    }

    /// Ends the file, which must have had a batch.
    pub fn finish(self) -> io::Result<W> {
        Ok(self.started.ok_or(io::ErrorKind::NotConnected)?.0.into_inner()?)
    }
}

impl BatchWriter<File> {
    /// A draft of what will be written to `destination`, for [`Self::finish_with`].
    pub fn beside(destination: &Destination) -> io::Result<Self> {
        destination.scratch_file().map(|file| Self::new(file, None))
    }

    /// Writes the draft's rows to `out`, each with its value of `spool` as the column `name`.
    pub fn finish_with(
        self,
        name: &str,
        spool: &Spool,
        out: Destination,
    ) -> io::Result<Destination> {
        let draft = ParquetRecordBatchReader::try_new(self.finish()?, BATCH_ROWS)?;
        let empty = RecordBatch::new_empty(arrow_array::RecordBatchReader::schema(&draft));
        let (mut writer, mut lines) = (BatchWriter::new(out, Some(name)), spool.reader()?);
        for batch in draft.chain([Ok(empty)]) {
            let batch = batch.map_err(io::Error::other)?;
            let text = read_lines(&mut lines, batch.num_rows(), usize::MAX)?;
            let column = array(&spool.kind, &text.lines().collect::<Vec<_>>());
            writer.push(&with_column(&batch, name, column.map_err(io::Error::other)?))?;
        }
        writer.finish()
    }
}

/// Computed floats seldom repeat or compress, and trying takes longer than computing them.
fn properties(schema: &Schema, computed: Option<&str>) -> WriterProperties {
    let builder = WriterProperties::builder().set_compression(Compression::SNAPPY);
    let computed = computed.and_then(|name| schema.field_with_name(name).ok());
    let Some(floats) = computed.filter(|field| *field.data_type() == DataType::Float64) else {
        return builder.build();
    };
    let column = || floats.name().as_str().into();
    builder
        .set_column_dictionary_enabled(column(), false)
        .set_column_compression(column(), Compression::UNCOMPRESSED)
        .build()
}

fn read_lines(
    lines: &mut impl BufRead,
    most_lines: usize,
    most_bytes: usize,
) -> io::Result<String> {
    let mut text = String::new();
    for _ in 0..most_lines {
        if text.len() >= most_bytes || lines.read_line(&mut text)? == 0 {
            break;
        }
    }
    Ok(text)
}

/// Writes a row for each value of `spool`. An object's members are columns.
pub fn write_spool(spool: &Spool, out: Destination) -> io::Result<Destination> {
    let (mut writer, mut lines) = (BatchWriter::new(out, Some(RESULT_COLUMN)), spool.reader()?);
    let width = spool.kind.fields().map_or(1, |fields| fields.all.len());
    loop {
        let text = read_lines(&mut lines, BATCH_ROWS.min(BATCH_BYTES / width), BATCH_BYTES)?;
        let values: Vec<_> = text.lines().collect();
        let batch = match spool.kind.fields() {
            Some(fields) => columns(fields, &values).and_then(|columns| {
                RecordBatch::try_from_iter(
                    columns.into_iter().map(|(field, array)| (field.name().clone(), array)),
                )
            }),
            None => array(&spool.kind, &values)
                .and_then(|array| RecordBatch::try_from_iter([(RESULT_COLUMN, array)])),
        };
        writer.push(&batch.map_err(io::Error::other)?)?;
        if values.is_empty() {
            return writer.finish();
        }
    }
}
