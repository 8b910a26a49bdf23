//! JSON text to values and back.

mod guess;
mod number;
mod padded;
mod read;
mod scan;
mod short_number;
mod write;

pub(crate) use guess::Guesses;
pub use number::{parse_number, write_double};
pub use read::{read, read_bytes};
pub use scan::unescape;
pub(crate) use write::check_size;
pub use write::{Numbers, abbreviated, to_string, write, write_string};
