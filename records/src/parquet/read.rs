//! Reading some columns of a file, a slice of rows on each thread.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Read};
use std::ops::RangeInclusive;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::{Arc, Once};

use arrow_array::RecordBatch;
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};

use super::shared_file::SharedFile;
use crate::Error;

/// Row groups are cut to a size in this range, so that a file with few still keeps all threads
/// busy. A slice decodes the page that it starts in again, so larger ones are quicker.
const SLICE_ROWS: RangeInclusive<usize> = 16 << 10..=128 << 10;
const BATCH_ROWS: usize = 8 << 10;

/// A Parquet file whose footer has been read.
pub struct Table {
    file: SharedFile,
    metadata: ArrowReaderMetadata,
}

/// Some rows of one row group.
#[derive(Clone, Copy, Debug)]
pub struct Slice {
    group: usize,
    offset: usize,
    rows: usize,
}

impl Table {
    /// The file at `path`.
    pub fn open(path: &Path) -> Result<Self, Error> {
        Self::of(File::open(path)?)
    }

    fn of(file: File) -> Result<Self, Error> {
        if super::footer::is_nested_too_deeply(&file)? {
            return Err(damaged("its columns are nested too deeply"));
        }
        let file = SharedFile::new(file)?;
        let metadata = guarded(|| ArrowReaderMetadata::load(&file, Default::default()))?;
        Ok(Self { file, metadata })
    }

    /// The file that comes through `stream`. Its footer comes last, so it is first copied to disk.
    pub(crate) fn copy_of(mut stream: impl Read) -> Result<Self, Error> {
        let mut copy = tempfile::tempfile()?;
        io::copy(&mut stream, &mut copy)?;
        Self::of(copy)
    }

    /// All its columns.
    pub fn schema(&self) -> &SchemaRef {
        self.metadata.schema()
    }

    /// The number of rows.
    pub fn rows(&self) -> u64 {
        self.metadata.metadata().file_metadata().num_rows().try_into().unwrap_or(0)
    }

    /// The same, with its columns of strings read as views, which copy nothing. That is for rows
    /// that are not written with their types.
    pub fn with_string_views(self) -> Self {
        let viewed = |field: &Arc<Field>| match field.data_type() {
            DataType::Utf8 | DataType::LargeUtf8 => {
                Arc::new(Field::clone(field).with_data_type(DataType::Utf8View))
            }
            _ => Arc::clone(field),
        };
        let schema = Schema::new(self.schema().fields().iter().map(viewed).collect::<Vec<_>>());
        let options = ArrowReaderOptions::new().with_schema(Arc::new(schema));
        match guarded(|| {
            ArrowReaderMetadata::try_new(Arc::clone(self.metadata.metadata()), options)
        }) {
            Ok(metadata) => Self { metadata, ..self },
            Err(_) => self,
        }
    }

    /// All its rows, in order, in slices for `threads` threads.
    pub fn slices(&self, threads: usize) -> impl Iterator<Item = Slice> + use<> {
        let most =
            (self.rows() as usize / threads / 2).clamp(*SLICE_ROWS.start(), *SLICE_ROWS.end());
        let groups = self.metadata.metadata().row_groups().iter();
        let sizes: Vec<usize> =
            groups.map(|group| group.num_rows().try_into().unwrap_or(0)).collect();
        sizes.into_iter().enumerate().flat_map(move |(group, size)| {
            let rows = size.div_ceil(size.div_ceil(most).max(1)).max(1);
            let slice = move |offset| Slice { group, offset, rows: rows.min(size - offset) };
            (0..size).step_by(rows).map(slice)
        })
    }

    /// Gives `visit` the batches of `slice` with only `columns`, for as long as it returns true.
    pub fn read(
        &self,
        slice: Slice,
        columns: &[usize],
        mut visit: impl FnMut(RecordBatch) -> bool,
    ) -> Result<(), Error> {
        let projection =
            ProjectionMask::roots(self.metadata.parquet_schema(), columns.iter().copied());
        let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(
            self.file.clone(),
            self.metadata.clone(),
        )
        .with_projection(projection)
        .with_row_groups(vec![slice.group])
        .with_offset(slice.offset)
        .with_limit(slice.rows)
        .with_batch_size(BATCH_ROWS);
        let (mut batches, mut rows) = (guarded(|| builder.build())?, 0);
        while let Some(batch) = guarded(|| batches.next().transpose())? {
            rows += batch.num_rows();
            if !visit(batch) {
                return Ok(());
            }
        }
        if rows == slice.rows { Ok(()) } else { Err(damaged("rows are missing")) }
    }
}

thread_local! {
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// The library panics on some damaged files. That is the file's fault, so it is not announced.
fn guarded<T, E: std::fmt::Display>(read: impl FnOnce() -> Result<T, E>) -> Result<T, Error> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let announce = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_GUARDED.get() {
                announce(panic)
            }
        }));
    });
    IS_GUARDED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(read));
    IS_GUARDED.set(false);
    outcome.map_err(|_| damaged("it is damaged"))?.map_err(damaged)
}

fn damaged(problem: impl std::fmt::Display) -> Error {
    Error::malformed(format_args!("cannot read this as Parquet: {problem}"))
}
