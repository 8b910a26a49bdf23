//! Parquet files, as Arrow record batches.

mod annotations;
mod arrays;
mod booleans;
mod decoded_size;
mod footer;
mod groups;
mod metadata;
mod read;
mod shared_file;
mod stored_schema;
mod template;
mod thrift;
mod types;
mod write;

pub use groups::{EncodedRows, Encoder, Group, OutputSchema};
pub use read::{Slice, Table};
pub use template::Template;
pub(crate) use types::VARIANT;
pub use write::{BatchWriter, keep_rows, with_column, write_spool};
