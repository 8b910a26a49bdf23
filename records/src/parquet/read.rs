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
use parquet::file::metadata::{
    FileMetaData, ParquetMetaData, ParquetMetaDataOptions, ParquetMetaDataReader,
};

use super::Template;
use super::decoded_size::DecodedSize;
use super::shared_file::SharedFile;
use super::types::{arrow_schema, is_text, readable_schema};
use crate::Error;

/// Row groups are cut to a size in this range, so that a file with few still keeps all threads
/// busy. A slice decodes the page that it starts in again, so larger ones are quicker.
const SLICE_ROWS: RangeInclusive<usize> = 16 << 10..=128 << 10;
/// Where a page is longer than this many slices, a slice is as long as the page. Otherwise the time
/// would grow with the square of its length.
const MOST_SLICES_REDECODED: usize = 8;
/// A batch is ended at about either size.
const BATCH_ROWS: u64 = 8 << 10;
const BATCH_BYTES: u64 = 8 << 20;

/// A Parquet file whose footer has been read.
#[derive(Clone)]
pub struct Table {
    file: SharedFile,
    /// The footer as it is stored; `metadata` may lack some of its annotations.
    stored: Arc<FileMetaData>,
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
        let footer = guarded(|| ParquetMetaDataReader::new().parse_and_finish(&file))?;
        let stored = Arc::new(footer.file_metadata().clone());
        let footer = match readable_schema(&stored).map_err(damaged)? {
            Some(schema) => guarded(|| {
                let options = ParquetMetaDataOptions::new().with_schema(Arc::new(schema));
                let reader = ParquetMetaDataReader::new().with_metadata_options(Some(options));
                reader.parse_and_finish(&file)
            })?,
            None => footer,
        };
        let schema = guarded(|| arrow_schema(&stored, footer.file_metadata().schema_descr()))?;
        let groups = footer.row_groups().iter();
        let sizes = groups.map(|group| vec![OnceLock::new(); group.num_columns()]).collect();
        Ok(Self { file, stored, metadata: reader_metadata(Arc::new(footer), schema)?, sizes })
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
        match reader_metadata(Arc::clone(self.metadata.metadata()), Schema::new(fields)) {
            Ok(metadata) => Self { metadata, ..self },
            Err(_) => self,
        }
    }

    /// What an output takes over from it. If that `is_joined`, other inputs follow.
    pub fn template(&self, is_joined: bool) -> Template {
        Template { footer: Arc::clone(&self.stored), row_groups: self.sizes.len(), is_joined }
    }

    /// All its rows, in order, in slices for `threads` threads that read `columns`.
    pub fn slices(&self, threads: usize, columns: &[usize]) -> impl Iterator<Item = Slice> + use<> {
        let usual =
            (self.rows() as usize / threads / 2).clamp(*SLICE_ROWS.start(), *SLICE_ROWS.end());
        let (table, projection) = (self.clone(), self.projection(columns));
        (0..self.sizes.len()).flat_map(move |group| {
            let all = table.metadata.metadata().row_group(group).num_rows().try_into().unwrap_or(0);
            let (tolerated, mut most) = (MOST_SLICES_REDECODED * usual, usual);
            if all > tolerated
                && let Ok(size) = table.size(group, &projection)
                && size.redecoded_rows as usize > tolerated
            {
                most = size.redecoded_rows as usize;
            }
            let rows = all.div_ceil(all.div_ceil(most).max(1)).max(1);
            let slice = move |offset| Slice { group, offset, rows: rows.min(all - offset) };
            (0..all).step_by(rows).map(slice)
        })
    }

    fn projection(&self, columns: &[usize]) -> ProjectionMask {
        ProjectionMask::roots(self.metadata.parquet_schema(), columns.iter().copied())
    }

    /// The size of the columns `projection` of the row group `group`.
    fn size(&self, group: usize, projection: &ProjectionMask) -> Result<DecodedSize, Error> {
        let (sizes, group) = (&self.sizes[group], self.metadata.metadata().row_group(group));
        let mut leaves = (0..sizes.len()).filter(|leaf| projection.leaf_included(*leaf));
        leaves.try_fold(DecodedSize::default(), |total, leaf| {
            let measure = || DecodedSize::of(&self.file, group.column(leaf), group.num_rows());
            guarded(|| Ok::<_, Infallible>(total.and(*sizes[leaf].get_or_init(measure))))
        })
    }

    /// How many rows of the row group `group` to decode at once.
    fn batch_rows(
        &self,
        group: usize,
        projection: &ProjectionMask,
        most_bytes: u64,
    ) -> Result<usize, Error> {
        let size = self.size(group, projection)?;
        let rows = self.metadata.metadata().row_group(group).num_rows();
        let row_bytes = size.all_rows / rows.unsigned_abs().max(1);
        if row_bytes.max(size.largest_inflated_page) > most_bytes {
            return Err(Error::PageTooLarge(most_bytes));
        }
        Ok((BATCH_BYTES / row_bytes.max(1)).clamp(1, BATCH_ROWS) as usize)
    }

    /// Gives `visit` the batches of `slice` with only `columns`, for as long as it returns true.
    /// Fails if the average row would take more than `most_bytes`, or a page would that is stored
    /// in far less.
    pub fn read(
        &self,
        slice: Slice,
        columns: &[usize],
        most_bytes: u64,
        mut visit: impl FnMut(RecordBatch) -> bool,
    ) -> Result<(), Error> {
        let projection = self.projection(columns);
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

fn reader_metadata(
    footer: Arc<ParquetMetaData>,
    schema: Schema,
) -> Result<ArrowReaderMetadata, Error> {
    let options = ArrowReaderOptions::new().with_schema(Arc::new(schema));
    guarded(|| ArrowReaderMetadata::try_new(footer, options))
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
    use parquet::file::properties::WriterProperties;

    use super::*;

    /// fastparquet writes a column of any length as one page.
    #[test]
    fn one_long_page_is_decoded_once_whatever_the_limit() {
        const ROWS: usize = 300_000;
        let numbers: ArrayRef = Arc::new(Int64Array::from_iter_values(0..ROWS as i64));
        let batch = RecordBatch::try_from_iter([("x", numbers)]).unwrap();
        let slices = |page_rows| {
            let properties = WriterProperties::builder()
                .set_dictionary_enabled(false)
                .set_data_page_size_limit(usize::MAX)
                .set_data_page_row_count_limit(page_rows);
            let (file, properties) = (tempfile::tempfile().unwrap(), Some(properties.build()));
            let mut writer = ArrowWriter::try_new(file, batch.schema(), properties).unwrap();
            writer.write(&batch).unwrap();
            let table = Table::of(writer.into_inner().unwrap()).unwrap();
            let slices: Vec<_> = table.slices(64, &[0]).collect();
            table.read(slices[0], &[0], 1000, |_| true).unwrap();
            slices.len()
        };
        assert_eq!((slices(ROWS), slices(20_000)), (1, ROWS.div_ceil(*SLICE_ROWS.start())));
    }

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
            let (slice, mut sizes) = (table.slices(1, &[column]).next().unwrap(), Vec::new());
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
