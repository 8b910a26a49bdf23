//! Internal to Exprism, with no stable API: files and streams of records, in and out.
//!
//! A command implements [`pipeline::Task`] and gives a [`pipeline::Pipeline`] its inputs. Below that,
//! [`Input::open`] undoes compression and encoding. [`Chunks`] cuts the text between records, and
//! [`parallel::in_order`] hands the chunks to threads and their results back in order.

#![forbid(unsafe_code)]

mod chunks;
mod compression;
mod cores;
pub mod csv;
pub mod encoding;
mod error;
mod format;
mod input;
pub mod json;
pub mod output;
pub mod parallel;
pub mod parquet;
pub mod pipeline;
mod position;
pub mod wording;

pub use chunks::{Chunk, Chunks, Framing};
pub use error::Error;
pub use format::{Compression, Format};
pub use input::{Content, Input, Stream};
pub use position::Position;
