//! JSON text to values and back.
//!
//! There are two readers. The one in `descent` takes a token at a time, defines what is valid, and
//! words the errors. It guesses each key from earlier records, which makes it the faster on short
//! records of one form. The other takes the same time in any order of keys, and passes long text
//! much faster: `index` checks the text with vectors and lists its punctuation, and `indexed` builds
//! the parts that are read from that list. It hands over to the first whatever is invalid or unusual.

mod descent;
mod guess;
mod index;
mod indexed;
mod number;
mod padded;
mod read;
mod scan;
mod short_number;
#[cfg(test)]
mod tests;
mod write;

pub use number::{parse_number, write_double};
pub use read::{read, read_bytes, read_owned};
pub use scan::unescape;
pub(crate) use write::check_size;
pub use write::{Numbers, abbreviated, to_string, write, write_string};
