//! Parquet files, as Arrow record batches.

mod arrays;
mod footer;
mod read;
mod write;

pub use read::{Slice, Table};
pub use write::{BatchWriter, keep_rows, with_column, write_spool};
