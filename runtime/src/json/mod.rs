//! JSON text to values and back.

mod number;
mod read;
mod scan;
mod write;

pub use number::{parse_number, write_double};
pub use read::{read, read_bytes};
pub use scan::unescape;
pub(crate) use write::check_size;
pub use write::{Numbers, to_string, write, write_string};
