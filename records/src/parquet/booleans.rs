//! A column of booleans, which is what most rules give. A page holds the very bitmaps that Arrow
//! does, but the library's writer goes value by value. With it, a rule on a million flights from
//! Parquet to Parquet takes 10.9 ms, against 8.9 ms.

use std::io::Write;

use arrow_array::cast::AsArray;
use arrow_array::{Array, BooleanArray};
use arrow_buffer::BooleanBuffer;
use arrow_select::concat::concat;
use arrow_select::filter::filter;
use bytes::Bytes;
use parquet::basic::Encoding;
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::Result;
use parquet::file::metadata::{ColumnChunkMetaData, OffsetIndexBuilder};
use parquet::file::statistics::Statistics;
use parquet::file::writer::{SerializedPageWriter, SerializedRowGroupWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

/// The booleans of one row group, as one uncompressed page.
pub(super) struct BooleanChunk {
    page: Bytes,
    close: ColumnCloseResult,
}

impl BooleanChunk {
    /// `arrays` as `column`, which is optional and in no group.
    pub fn encode(arrays: &[BooleanArray], column: ColumnDescPtr) -> Result<Self> {
        let all = concat(&arrays.iter().map(|array| array as &dyn Array).collect::<Vec<_>>())?;
        let (rows, all) = (all.len(), all.as_boolean());
        let mut page = TrackedWrite::new(Vec::new());
        let written = SerializedPageWriter::new(&mut page).write_page(page_of(all)?)?;

        let mut offsets = OffsetIndexBuilder::new();
        offsets.append_row_count(rows.try_into()?);
        offsets.append_offset_and_size(0, written.compressed_size.try_into()?);
        let metadata = ColumnChunkMetaData::builder(column)
            .set_encodings(vec![Encoding::PLAIN, Encoding::RLE])
            .set_num_values(rows.try_into()?)
            .set_total_compressed_size(written.compressed_size.try_into()?)
            .set_total_uncompressed_size(written.uncompressed_size.try_into()?)
            .set_statistics(statistics_of(all))
            .build()?;
        let close = ColumnCloseResult {
            bytes_written: written.bytes_written,
            rows_written: rows as u64,
            metadata,
            bloom_filter: None,
            column_index: None,
            offset_index: Some(offsets.build()),
        };
        Ok(Self { page: page.into_inner()?.into(), close })
    }

    pub fn append_to(
        self,
        group: &mut SerializedRowGroupWriter<'_, impl Write + Send>,
    ) -> Result<()> {
        group.append_column(&self.page, self.close)
    }
}

/// The length of the levels, the levels, and the values that are not null.
fn page_of(all: &BooleanArray) -> Result<CompressedPage> {
    let valid = all.nulls().filter(|nulls| nulls.null_count() > 0).map(|nulls| nulls.inner());
    let levels = levels_of(all.len(), valid);
    let values = match valid {
        Some(valid) => filter(all, &valid.clone().into())?.as_boolean().values().sliced(),
        None => all.values().sliced(),
    };
    let bytes = [&u32::try_from(levels.len())?.to_le_bytes()[..], &levels, &values].concat();
    let length = bytes.len();
    let page = Page::DataPage {
        buf: bytes.into(),
        num_values: all.len().try_into()?,
        encoding: Encoding::PLAIN,
        def_level_encoding: Encoding::RLE,
        rep_level_encoding: Encoding::RLE,
        statistics: None,
    };
    Ok(CompressedPage::new(page, length))
}

/// One run: of ones, or of the bits of `valid` in groups of eight.
fn levels_of(rows: usize, valid: Option<&BooleanBuffer>) -> Vec<u8> {
    let (mut header, run) = match valid {
        Some(valid) => (rows.div_ceil(8) << 1 | 1, &valid.sliced()[..]),
        None => (rows << 1, &[1][..]),
    };
    let mut levels = Vec::new();
    while header >= 0x80 {
        levels.push(header as u8 | 0x80);
        header >>= 7;
    }
    levels.push(header as u8);
    levels.extend_from_slice(run);
    levels
}

fn statistics_of(all: &BooleanArray) -> Statistics {
    let (trues, present) = (all.true_count(), all.len() - all.null_count());
    let [least, greatest] = [trues == present, trues > 0].map(|one| (present > 0).then_some(one));
    Statistics::boolean(least, greatest, None, Some(all.null_count() as u64), false)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use arrow_array::{ArrayRef, RecordBatch};
    use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

    use super::*;
    use crate::parquet::BatchWriter;

    #[test]
    fn any_booleans_are_read_back_with_their_statistics() {
        let mut random = fastrand::Rng::with_seed(1);
        let mixes: [&[Option<bool>]; 5] = [
            &[Some(true)],
            &[None],
            &[Some(false), None],
            &[Some(false), Some(true)],
            &[Some(false), Some(true), None],
        ];
        for (mix, rows) in
            mixes.into_iter().flat_map(|mix| [1, 8, 67, 9_001].map(|rows| (mix, rows)))
        {
            let longer: BooleanArray =
                (0..rows + 3).map(|_| mix[random.usize(..mix.len())]).collect();
            let flags = longer.slice(3, rows);
            let batch =
                RecordBatch::try_from_iter([("x", Arc::new(flags.clone()) as ArrayRef)]).unwrap();
            let mut writer = BatchWriter::new(Vec::new(), batch.schema_ref(), None, None).unwrap();
            writer.push(&batch).unwrap();

            let file = Bytes::from(writer.finish().unwrap());
            let reader = ParquetRecordBatchReaderBuilder::try_new(file).unwrap();
            let statistics = reader.metadata().row_group(0).column(0).statistics().cloned();
            let Some(Statistics::Boolean(statistics)) = statistics else { panic!("no statistics") };
            assert_eq!(statistics.min_opt().copied(), flags.iter().flatten().min());
            assert_eq!(statistics.max_opt().copied(), flags.iter().flatten().max());
            let read = reader.with_batch_size(rows).build().unwrap().next().unwrap().unwrap();
            assert_eq!(read.column(0).as_boolean(), &flags);
        }
    }
}
