//! The memory that decoding will take, judged by the headers of pages. The library allocates what a
//! header claims, and decodes a batch whole however large its rows are.

use std::io::BufRead;

use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::{ChunkReader, Length};

use super::shared_file::SharedFile;
use super::thrift::Thrift;

/// What a decoded value takes with its levels, if its type has no greater length.
const VALUE_BYTES: u64 = 16;

const BYTES_FIELD: i64 = 2;
const STORED_BYTES_FIELD: i64 = 3;
const DATA_FIELD: i64 = 5;
const DICTIONARY_FIELD: i64 = 7;
const DATA_V2_FIELD: i64 = 8;
/// Within each of the three above.
const VALUES_FIELD: i64 = 1;

/// A page that grows no more than this by decoding is as large as its file shows it to be. Snappy
/// cannot compress by more.
const USUAL_EXPANSION: u64 = 32;

/// What decoding some columns of one row group takes.
#[derive(Clone, Copy, Default)]
pub(super) struct DecodedSize {
    /// The bytes of the largest page that grows by more than [`USUAL_EXPANSION`].
    pub largest_inflated_page: u64,
    /// The bytes of all rows.
    pub all_rows: u64,
    /// The most rows that are decoded to reach some row.
    pub redecoded_rows: u64,
}

impl DecodedSize {
    /// That of `chunk`, which has `rows` rows. A header that cannot be followed ends the count; the
    /// library will describe it.
    pub fn of(file: &SharedFile, chunk: &ColumnChunkMetaData, rows: i64) -> Self {
        let mut decoded = Self::default();
        decoded.add_pages(file, chunk);
        if chunk.column_descr().max_rep_level() > 0 {
            // The header of a page of lists need not say how many rows it has.
            decoded.redecoded_rows = rows.unsigned_abs();
        }
        decoded
    }

    /// The size of these columns and the `other` ones.
    pub fn and(self, other: Self) -> Self {
        Self {
            largest_inflated_page: self.largest_inflated_page.max(other.largest_inflated_page),
            all_rows: self.all_rows.saturating_add(other.all_rows),
            redecoded_rows: self.redecoded_rows.max(other.redecoded_rows),
        }
    }

    fn add_pages(&mut self, file: &SharedFile, chunk: &ColumnChunkMetaData) -> Option<()> {
        let (mut at, length) = chunk.byte_range();
        let end = at + length;
        let mut value_bytes = size(chunk.column_descr().type_length().into()).max(VALUE_BYTES);
        while at < end {
            let mut header = Thrift::new(file.get_read(at).ok()?);
            let page = Page::read(&mut header)?;
            at += header.passed() + page.stored_bytes;
            let decoded = page.values.saturating_mul(value_bytes).saturating_add(page.bytes);
            let at_once = if page.is_dictionary { decoded } else { page.bytes };
            if at > file.len() || at_once > page.stored_bytes * USUAL_EXPANSION {
                self.largest_inflated_page = self.largest_inflated_page.max(at_once);
            }
            if page.is_dictionary {
                // Each value that follows may become a copy of an entry.
                value_bytes = value_bytes.max(page.bytes / page.values.max(1));
            } else {
                self.all_rows = self.all_rows.saturating_add(decoded);
                self.redecoded_rows = self.redecoded_rows.max(page.values);
            }
        }
        Some(())
    }
}

#[derive(Default)]
struct Page {
    bytes: u64,
    stored_bytes: u64,
    values: u64,
    is_dictionary: bool,
}

impl Page {
    fn read(header: &mut Thrift<impl BufRead>) -> Option<Self> {
        let mut page = Self::default();
        header.fields(|header, id, kind| match id {
            BYTES_FIELD => header.signed().map(|bytes| page.bytes = size(bytes)),
            STORED_BYTES_FIELD => header.signed().map(|bytes| page.stored_bytes = size(bytes)),
            DATA_FIELD | DICTIONARY_FIELD | DATA_V2_FIELD => {
                page.is_dictionary |= id == DICTIONARY_FIELD;
                header.fields(|details, id, kind| match id {
                    VALUES_FIELD => {
                        details.signed().map(|count| page.values = page.values.max(size(count)))
                    }
                    _ => details.skip(kind, 0),
                })
            }
            _ => header.skip(kind, 0),
        })?;
        Some(page)
    }
}

/// The library cuts a size to 32 bits, and refuses a negative one.
fn size(number: i64) -> u64 {
    (number as i32).try_into().unwrap_or(0)
}
