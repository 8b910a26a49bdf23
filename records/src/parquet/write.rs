//! Writing batches, and JSON values as batches.

use std::fs::File;
use std::io::{self, BufRead, Write};
use std::sync::Arc;

use arrow_array::{ArrayRef, BooleanArray, RecordBatch};
use arrow_schema::{DataType, Field, Schema};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReader;
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::basic::Compression;
use parquet::file::properties::{WriterProperties, WriterPropertiesBuilder};
use parquet::file::writer::SerializedFileWriter;

use super::Template;
use super::arrays::{array, columns};
use super::groups::{EncodedRows, OpenGroup, OutputSchema};
use crate::output::{Destination, RESULT_COLUMN, Spool};

const BATCH_ROWS: usize = 4096;
const BATCH_BYTES: usize = 1 << 20;

/// The rows of `batch` for which `kept` is true.
pub fn keep_rows(batch: &RecordBatch, kept: &BooleanArray) -> RecordBatch {
    arrow_select::filter::filter_record_batch(batch, kept).expect("there is a flag for each row")
}

/// `batch` with `column` in place of the one called `name`, or else after the others.
pub fn with_column(batch: &RecordBatch, name: &str, column: ArrayRef) -> RecordBatch {
    let (mut fields, mut columns) = (batch.schema().fields().to_vec(), batch.columns().to_vec());
    let field = Arc::new(Field::new(name, column.data_type().clone(), true));
    if let Some(position) = position_of(batch.schema_ref(), name) {
        (fields[position], columns[position]) = (field, column);
    } else {
        fields.push(field);
        columns.push(column);
    }
    RecordBatch::try_new(Arc::new(Schema::new(fields)), columns)
        .expect("there is a value for each row")
}

/// A Parquet file that is being written.
pub struct BatchWriter<W: Write + Send> {
    file: SerializedFileWriter<W>,
    schema: OutputSchema,
    group: Option<OpenGroup>,
}

impl<W: Write + Send> BatchWriter<W> {
    /// Writes the columns of `schema` to `out`. The one called `computed` holds a program's results,
    /// and any others are passed on from `template`.
    pub fn new(
        out: W,
        schema: &Schema,
        computed: Option<&str>,
        template: Option<&Template>,
    ) -> io::Result<Self> {
        let computed = computed.and_then(|name| position_of(schema, name));
        let is_required =
            |at| Some(at) != computed && template.is_some_and(|one| one.is_required(at));
        let fields = schema.fields().iter().enumerate();
        let fields = fields.map(|(at, field)| Field::clone(field).with_nullable(!is_required(at)));
        let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
        let (mut properties, mut options) =
            (properties(computed.map(|at| schema.field(at))), ArrowWriterOptions::new());
        if let Some(template) = template {
            properties =
                properties.set_key_value_metadata(Some(template.metadata(&schema, computed)));
            options = options
                .with_parquet_schema(template.schema(&schema, computed)?)
                .with_skip_arrow_metadata(true);
        }
        let options = options.with_properties(properties.build());
        let writer = ArrowWriter::try_new_with_options(out, Arc::clone(&schema), options)?;
        let (file, factory) = writer.into_serialized_writer()?;
        Ok(Self { schema: OutputSchema::of(schema, &file, factory), file, group: None })
    }

    /// What an [`Encoder`](super::Encoder) needs to know of the file.
    pub fn schema(&self) -> &OutputSchema {
        &self.schema
    }

    /// Adds the rows of `batch`.
    pub fn push(&mut self, batch: &RecordBatch) -> io::Result<()> {
        let group = match &mut self.group {
            _ if batch.num_rows() == 0 => return Ok(()),
            Some(group) => group,
            none => none.insert(OpenGroup::new(&self.schema)?),
        };
        group.push(batch)?;
        if group.is_full() { self.end_group() } else { Ok(()) }
    }

    /// Adds rows that an [`Encoder`](super::Encoder) has prepared.
    pub fn append(&mut self, rows: EncodedRows) -> io::Result<()> {
        match rows {
            EncodedRows::Batches(all) => all.iter().try_for_each(|batch| self.push(batch)),
            EncodedRows::Group(group) => {
                self.end_group().and_then(|()| group.write(&mut self.file))
            }
        }
    }

    fn end_group(&mut self) -> io::Result<()> {
        self.group.take().map_or(Ok(()), |group| group.close()?.write(&mut self.file))
    }

    /// Ends the file.
    pub fn finish(mut self) -> io::Result<W> {
        self.end_group()?;
        Ok(self.file.into_inner()?)
    }
}

impl BatchWriter<File> {
    /// The first pass of what will be written to `destination`, for [`Self::finish_with`].
    pub fn beside(destination: &Destination, schema: &Schema) -> io::Result<Self> {
        Self::new(destination.scratch_file()?, schema, None, None)
    }

    /// Writes the rows of the first pass to `out`, each with its value of `spool` as the column `name`.
    pub fn finish_with(
        self,
        name: &str,
        spool: &Spool,
        template: &Template,
        out: Destination,
    ) -> io::Result<Destination> {
        let first_pass = ParquetRecordBatchReader::try_new(self.finish()?, BATCH_ROWS)?;
        let empty = RecordBatch::new_empty(arrow_array::RecordBatchReader::schema(&first_pass));
        let mut lines = spool.reader()?;
        let mut with_results = |batch: RecordBatch| {
            let text = read_lines(&mut lines, batch.num_rows(), usize::MAX)?;
            let column = array(&spool.kind, &text.lines().collect::<Vec<_>>());
            io::Result::Ok(with_column(&batch, name, column.map_err(io::Error::other)?))
        };
        let mut writer =
            BatchWriter::new(out, with_results(empty)?.schema_ref(), Some(name), Some(template))?;
        for batch in first_pass {
            writer.push(&with_results(batch.map_err(io::Error::other)?)?)?;
        }
        writer.finish()
    }
}

/// Computed floats seldom repeat or compress, and trying takes longer than computing them.
fn properties(computed: Option<&Field>) -> WriterPropertiesBuilder {
    let builder = WriterProperties::builder().set_compression(Compression::SNAPPY);
    let Some(floats) = computed.filter(|field| *field.data_type() == DataType::Float64) else {
        return builder;
    };
    let column = || floats.name().as_str().into();
    builder
        .set_column_dictionary_enabled(column(), false)
        .set_column_compression(column(), Compression::UNCOMPRESSED)
}

/// Of two columns with one name, a program sees the last.
fn position_of(schema: &Schema, name: &str) -> Option<usize> {
    schema.fields().iter().rposition(|field| field.name() == name)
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
    let batch_of = |values: &[&str]| {
        let batch = match spool.kind.fields() {
            Some(fields) => columns(fields, values).and_then(|columns| {
                RecordBatch::try_from_iter(
                    columns.into_iter().map(|(field, array)| (field.name().clone(), array)),
                )
            }),
            None => array(&spool.kind, values)
                .and_then(|array| RecordBatch::try_from_iter([(RESULT_COLUMN, array)])),
        };
        batch.map_err(io::Error::other)
    };
    let mut writer = BatchWriter::new(out, batch_of(&[])?.schema_ref(), Some(RESULT_COLUMN), None)?;
    let (mut lines, width) =
        (spool.reader()?, spool.kind.fields().map_or(1, |fields| fields.all.len()));
    loop {
        let text = read_lines(&mut lines, BATCH_ROWS.min(BATCH_BYTES / width), BATCH_BYTES)?;
        if text.is_empty() {
            return writer.finish();
        }
        writer.push(&batch_of(&text.lines().collect::<Vec<_>>())?)?;
    }
}
