//! A column of booleans, which is what most rules give. The library's writer of Arrow arrays makes a
//! call for each value, and takes longer than reading the inputs and running the rule.

use std::io::Write;

use arrow_array::{Array, BooleanArray};
use arrow_buffer::BooleanBuffer;
use bytes::Bytes;
use parquet::column::writer::{ColumnCloseResult, ColumnWriterImpl};
use parquet::data_type::BoolType;
use parquet::errors::Result;
use parquet::file::properties::WriterPropertiesPtr;
use parquet::file::writer::{SerializedPageWriter, SerializedRowGroupWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

/// The encoded booleans of one row group.
pub(super) struct Flags {
    pages: Bytes,
    close: ColumnCloseResult,
}

impl Flags {
    /// `arrays` as `column`, which is optional and in no group.
    pub fn encode(
        arrays: &[BooleanArray],
        column: ColumnDescPtr,
        properties: WriterPropertiesPtr,
    ) -> Result<Self> {
        let mut pages = TrackedWrite::new(Vec::new());
        let page_writer = Box::new(SerializedPageWriter::new(&mut pages));
        let mut writer = ColumnWriterImpl::<BoolType>::new(column, properties, page_writer);
        for array in arrays {
            let mut values = unpacked(array.values());
            let levels = match array.nulls() {
                None => vec![1; array.len()],
                Some(nulls) => {
                    values = nulls.valid_indices().map(|row| values[row]).collect();
                    unpacked(nulls.inner()).into_iter().map(i16::from).collect()
                }
            };
            writer.write_batch(&values, Some(&levels), None)?;
        }
        let close = writer.close()?;
        Ok(Self { pages: pages.into_inner()?.into(), close })
    }

    pub fn append_to(
        self,
        group: &mut SerializedRowGroupWriter<'_, impl Write + Send>,
    ) -> Result<()> {
        group.append_column(&self.pages, self.close)
    }
}

fn unpacked(bits: &BooleanBuffer) -> Vec<bool> {
    const OF_BYTE: [[bool; 8]; 256] = {
        let (mut table, mut at) = ([[false; 8]; 256], 0);
        while at < 256 * 8 {
            table[at / 8][at % 8] = (at / 8) >> (at % 8) & 1 == 1;
            at += 1;
        }
        table
    };
    let eights: Vec<_> = bits.sliced().iter().map(|byte| OF_BYTE[usize::from(*byte)]).collect();
    let mut values = eights.into_flattened();
    values.truncate(bits.len());
    values
}
