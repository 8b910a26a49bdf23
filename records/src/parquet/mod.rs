//! Parquet files, as Arrow record batches.

mod arrays;
mod flags;
mod footer;
mod groups;
mod read;
mod shared_file;
mod thrift;
mod types;
mod weight;
mod write;

pub use groups::{Encoder, Group, Layout, Portion};
pub use read::{Slice, Table};
pub use write::{BatchWriter, keep_rows, with_column, write_spool};
