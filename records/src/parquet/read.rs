//! Reading some columns of a file, a slice of rows on each thread.

use std::cell::Cell;
use std::convert::Infallible;
use std::fs::File;
use std::io::{self, Read};
use std::ops::RangeInclusive;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::{Arc, Once, OnceLock};

use arrow_array::RecordBatch;
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};
use parquet::basic::ConvertedType;

use super::decoded_size::DecodedSize;
use super::shared_file::SharedFile;
use super::types::{faithful, has_arrow_schema, is_text};
use crate::Error;

/// Row groups are cut to a size in this range, so that a file with few still keeps all threads
/// busy. A slice decodes the page that it starts in again, so larger ones are quicker.
const SLICE_ROWS: RangeInclusive<usize> = 16 << 10..=128 << 10;
/// A batch is ended at about either size.
const BATCH_ROWS: u64 = 8 << 10;
const BATCH_BYTES: u64 = 8 << 20;

/// A Parquet file whose footer has been read.
pub struct Table {
    file: SharedFile,
    metadata: ArrowReaderMetadata,
    /// By row group and leaf, found by the first slice that needs each.
    sizes: Arc<[Vec<OnceLock<DecodedSize>>]>,
}

/// Some rows of one row group.
#[derive(Clone, Copy, Debug)]
pub struct Slice {
    group: usize,
    offset: usize,
    rows: usize,
}

impl Slice {
    /// Its row at `index`, alone.
    pub fn row(self, index: usize) -> Self {
        Self { offset: self.offset + index, rows: 1, ..self }
    }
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
        let schema = faithful(metadata.schema(), metadata.metadata().file_metadata());
        let groups = metadata.metadata().row_groups().iter();
        let sizes = groups.map(|group| vec![OnceLock::new(); group.num_columns()]).collect();
        let table = Self { file, metadata, sizes };
        if schema == **table.schema() { Ok(table) } else { table.read_as(schema) }
    }

    fn read_as(&self, schema: Schema) -> Result<Self, Error> {
        let (footer, schema) = (Arc::clone(self.metadata.metadata()), Arc::new(schema));
        let options = ArrowReaderOptions::new().with_schema(schema);
        let metadata = guarded(|| ArrowReaderMetadata::try_new(footer, options))?;
        Ok(Self { file: self.file.clone(), metadata, sizes: Arc::clone(&self.sizes) })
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
        self.with_strings_as(|field| field.data_type().is_string().then_some(DataType::Utf8View))
    }

    /// The same, with each column of strings held as the one of its name in `other` is.
    pub fn with_strings_as_in(self, other: &Schema) -> Self {
        self.with_strings_as(|field| {
            Some(other.field_with_name(field.name()).ok()?.data_type().clone())
        })
    }

    fn with_strings_as(self, wanted: impl Fn(&Field) -> Option<DataType>) -> Self {
        let retyped = |field: &Arc<Field>| match wanted(field) {
            Some(wanted) if is_text(&wanted) && is_text(field.data_type()) => {
                Arc::new(Field::clone(field).with_data_type(wanted))
            }
            _ => Arc::clone(field),
        };
        let fields: Vec<_> = self.schema().fields().iter().map(retyped).collect();
        self.read_as(Schema::new_with_metadata(fields, self.schema().metadata().clone()))
            .unwrap_or(self)
    }

    /// Fails if one of `columns` holds intervals whose months the library would drop.
    pub fn check_readable(&self, columns: &[usize]) -> Result<(), Error> {
        let file = self.metadata.metadata().file_metadata();
        let leaves = file.schema_descr().columns().iter().enumerate();
        let mut intervals = leaves.filter(|(at, leaf)| {
            leaf.converted_type() == ConvertedType::INTERVAL
                && columns.contains(&file.schema_descr().get_column_root_idx(*at))
        });
        match intervals.next().filter(|_| !has_arrow_schema(file)) {
            Some((_, leaf)) => Err(Error::malformed(format_args!(
                "the intervals in its column `{}` are not supported",
                leaf.path().string()
            ))),
            None => Ok(()),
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

    /// How many rows of the row group `group` to decode at once.
    fn batch_rows(
        &self,
        group: usize,
        projection: &ProjectionMask,
        most_bytes: u64,
    ) -> Result<usize, Error> {
        let (sizes, group) = (&self.sizes[group], self.metadata.metadata().row_group(group));
        let (mut all_rows, mut largest_page) = (0u64, 0);
        for leaf in (0..sizes.len()).filter(|leaf| projection.leaf_included(*leaf)) {
            let measure = || DecodedSize::of(&self.file, group.column(leaf));
            let size = guarded(|| Ok::<_, Infallible>(*sizes[leaf].get_or_init(measure)))?;
            all_rows = all_rows.saturating_add(size.all_rows);
            largest_page = largest_page.max(size.largest_page);
        }
        let row_bytes = all_rows / group.num_rows().unsigned_abs().max(1);
        if row_bytes.max(largest_page) > most_bytes {
            return Err(Error::PageTooLarge(most_bytes));
        }
        Ok((BATCH_BYTES / row_bytes.max(1)).clamp(1, BATCH_ROWS) as usize)
    }

    /// Gives `visit` the batches of `slice` with only `columns`, for as long as it returns true.
    /// Fails if a page or the average row would take more than `most_bytes`.
    pub fn read(
        &self,
        slice: Slice,
        columns: &[usize],
        most_bytes: u64,
        mut visit: impl FnMut(RecordBatch) -> bool,
    ) -> Result<(), Error> {
        let projection =
            ProjectionMask::roots(self.metadata.parquet_schema(), columns.iter().copied());
        let batch_rows = self.batch_rows(slice.group, &projection, most_bytes)?;
        let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(
            self.file.clone(),
            self.metadata.clone(),
        )
        .with_projection(projection)
        .with_row_groups(vec![slice.group])
        .with_offset(slice.offset)
        .with_limit(slice.rows)
        .with_batch_size(batch_rows);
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

#[cfg(test)]
mod tests {
    use arrow_array::{ArrayRef, Int64Array, StringArray};
    use parquet::arrow::ArrowWriter;

    use super::*;

    #[test]
    fn large_rows_come_in_small_batches() {
        const ROWS: usize = 20;
        let text = |row: usize| format!("{row}{}", "a".repeat(1 << 20));
        let columns: [(_, ArrayRef); 3] = [
            ("small", Arc::new(Int64Array::from(vec![1; ROWS]))),
            ("distinct", Arc::new(StringArray::from_iter_values((0..ROWS).map(text)))),
            ("repeated", Arc::new(StringArray::from(vec![text(0); ROWS]))),
        ];
        let batch = RecordBatch::try_from_iter(columns).unwrap();
        let file = tempfile::tempfile().unwrap();
        let mut writer = ArrowWriter::try_new(file, batch.schema(), None).unwrap();
        writer.write(&batch).unwrap();
        let table = Table::of(writer.into_inner().unwrap()).unwrap();
        let batch_sizes = |column| {
            let (slice, mut sizes) = (table.slices(1).next().unwrap(), Vec::new());
            let note = |batch: RecordBatch| {
                sizes.push(batch.num_rows());
                true
            };
            table.read(slice, &[column], u64::MAX, note).unwrap();
            sizes
        };
        assert_eq!(batch_sizes(0), [ROWS]);
        for column in [1, 2] {
            let sizes = batch_sizes(column);
            assert!(sizes.iter().all(|rows| (1..=8).contains(rows)), "{sizes:?}");
        }
    }
}
