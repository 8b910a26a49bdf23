//! Parquet files, as Arrow record batches.

mod arrays;
mod booleans;
mod decoded_size;
mod footer;
mod groups;
mod read;
mod shared_file;
mod thrift;
mod types;
mod write;

pub use groups::{EncodedRows, Encoder, Group, OutputSchema};
pub use read::{Slice, Table};
pub use write::{BatchWriter, keep_rows, with_column, write_spool};
