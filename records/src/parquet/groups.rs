//! Row groups, which any thread can encode.

use std::io::{self, Write};
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{BooleanArray, RecordBatch, RecordBatchOptions};
use arrow_schema::{FieldRef, SchemaRef};
use parquet::arrow::arrow_writer::{
    ArrowColumnChunk, ArrowColumnWriter, ArrowRowGroupWriterFactory, compute_leaves,
};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::ColumnDescPtr;

use super::booleans::BooleanChunk;
use super::types::are_alike;

/// A row group is ended at either size, which bounds the memory that writing takes.
const MOST_BYTES: usize = 16 << 20;
const MOST_ROWS: usize = 1 << 20;
/// Less than both is too little for a row group of its own.
const FEWEST_BYTES: usize = 4 << 20;
const FEWEST_ROWS: usize = 32 << 10;

/// The columns of a file that is being written, and how they are encoded.
#[derive(Clone)]
pub struct OutputSchema {
    arrow: SchemaRef,
    leaves: Vec<ColumnDescPtr>,
    factory: Arc<ArrowRowGroupWriterFactory>,
}

impl OutputSchema {
    pub(super) fn of(
        arrow: SchemaRef,
        file: &SerializedFileWriter<impl Write + Send>,
        factory: ArrowRowGroupWriterFactory,
    ) -> Self {
        let leaves = file.schema_descr().columns().to_vec();
        Self { arrow, leaves, factory: Arc::new(factory) }
    }

    /// The file's columns.
    pub fn arrow(&self) -> &SchemaRef {
        &self.arrow
    }

    /// `batch` with the file's columns, in their order, if it has those and no others.
    pub fn adopt(&self, batch: &RecordBatch) -> io::Result<RecordBatch> {
        let (ours, theirs) = (self.arrow.fields(), batch.schema_ref().fields());
        let column = |(at, field): (usize, &FieldRef)| {
            let name = field.name();
            let in_place = theirs.get(at).filter(|other| other.name() == name).map(|_| at);
            let Some(at) = in_place.or_else(|| Some(theirs.find(name)?.0)) else {
                return Err(format!("the column `{name}` is missing"));
            };
            if !are_alike(&theirs[at], field) {
                let [has, wanted] = [&theirs[at], field].map(|one| {
                    one.extension_type_name().map_or(one.data_type().to_string(), str::to_owned)
                });
                return Err(match has == wanted {
                    true => format!("the column `{name}` is another kind of {has}"),
                    false => format!("the column `{name}` is {has}, not {wanted}"),
                });
            }
            Ok(Arc::clone(batch.column(at)))
        };
        let columns: Result<_, _> = ours.iter().enumerate().map(column).collect();
        let mut extra = theirs.iter().filter(|_| theirs.len() > ours.len());
        if let Some(extra) = extra.find(|field| ours.find(field.name()).is_none()) {
            return Err(io::Error::other(format!("the column `{}` is new", extra.name())));
        }
        let (columns, options) = (
            columns.map_err(io::Error::other)?,
            RecordBatchOptions::new().with_match_field_names(false),
        );
        RecordBatch::try_new_with_options(Arc::clone(&self.arrow), columns, &options)
            .map_err(io::Error::other)
    }
}

/// A row group that is being encoded.
pub(super) struct OpenGroup {
    schema: OutputSchema,
    /// Each leaf's writer, and the arrays that wait in its place if it is a column of booleans.
    leaves: Vec<(ArrowColumnWriter, Vec<BooleanArray>)>,
    rows: usize,
}

impl OpenGroup {
    pub fn new(schema: &OutputSchema) -> io::Result<Self> {
        // Only encryption looks at the group's number.
        let writers = schema.factory.create_column_writers(0)?;
        let leaves = writers.into_iter().map(|writer| (writer, Vec::new())).collect();
        Ok(Self { schema: schema.clone(), leaves, rows: 0 })
    }

    pub fn push(&mut self, batch: &RecordBatch) -> io::Result<()> {
        let (batch, mut leaves) = (self.schema.adopt(batch)?, self.leaves.iter_mut());
        for (field, column) in self.schema.arrow.fields().iter().zip(batch.columns()) {
            if let Some(booleans) = column.as_boolean_opt().filter(|_| field.is_nullable()) {
                leaves.next().expect("it is one leaf").1.push(booleans.clone());
                continue;
            }
            for (leaf, (writer, _)) in compute_leaves(field, column)?.iter().zip(&mut leaves) {
                writer.write(leaf)?;
            }
        }
        self.rows += batch.num_rows();
        Ok(())
    }

    pub fn is_full(&self) -> bool {
        let bytes = self.leaves.iter().map(|(writer, _)| writer.get_estimated_total_bytes());
        self.rows >= MOST_ROWS || bytes.sum::<usize>() >= MOST_BYTES
    }

    pub fn close(self) -> io::Result<Group> {
        let chunks =
            self.leaves.into_iter().zip(self.schema.leaves).map(|((writer, booleans), column)| {
                match booleans.is_empty() {
                    true => writer.close().map(Chunk::Arrow),
                    false => BooleanChunk::encode(&booleans, column).map(Chunk::BooleanChunk),
                }
            });
        Ok(Group(chunks.collect::<Result<_, _>>()?))
    }
}

enum Chunk {
    Arrow(ArrowColumnChunk),
    BooleanChunk(BooleanChunk),
}

/// An encoded row group.
pub struct Group(Vec<Chunk>);

impl Group {
    pub(super) fn write(
        self,
        file: &mut SerializedFileWriter<impl Write + Send>,
    ) -> io::Result<()> {
        let mut group = file.next_row_group()?;
        self.0.into_iter().try_for_each(|chunk| match chunk {
            Chunk::Arrow(chunk) => chunk.append_to_row_group(&mut group),
            Chunk::BooleanChunk(booleans) => booleans.append_to(&mut group),
        })?;
        Ok(group.close().map(drop)?)
    }
}

/// Some rows on their way to a [`BatchWriter`](super::BatchWriter).
pub enum EncodedRows {
    /// Enough for a row group.
    Group(Group),
    /// Too few, so they will share one with their neighbours.
    Batches(Vec<RecordBatch>),
}

/// Encodes a run of rows on the thread that made them.
pub struct Encoder<'a> {
    schema: &'a OutputSchema,
    waiting: Vec<RecordBatch>,
    group: Option<OpenGroup>,
}

impl<'a> Encoder<'a> {
    /// An encoder for the file with this schema.
    pub fn new(schema: &'a OutputSchema) -> Self {
        Self { schema, waiting: Vec::new(), group: None }
    }

    /// Adds the rows of `batch`, and gives all so far if they fill a row group.
    pub fn push(&mut self, batch: RecordBatch) -> io::Result<Option<EncodedRows>> {
        self.waiting.push(batch);
        let total = |size: fn(&RecordBatch) -> usize| self.waiting.iter().map(size).sum::<usize>();
        let group = match &mut self.group {
            Some(group) => group,
            None if total(RecordBatch::num_rows) < FEWEST_ROWS
                && total(RecordBatch::get_array_memory_size) < FEWEST_BYTES =>
            {
                return Ok(None);
            }
            none => none.insert(OpenGroup::new(self.schema)?),
        };
        self.waiting.drain(..).try_for_each(|batch| group.push(&batch))?;
        group.is_full().then(|| self.take()).transpose()
    }

    /// The rows that have not been given yet.
    pub fn take(&mut self) -> io::Result<EncodedRows> {
        match self.group.take() {
            Some(group) => group.close().map(EncodedRows::Group),
            None => Ok(EncodedRows::Batches(std::mem::take(&mut self.waiting))),
        }
    }
}
