//! Finding records in JSON text, and their parts, without parsing them.

mod elements;
mod nesting;
mod raw;
mod values;

pub use elements::Elements;
pub use raw::{elements, members, offset_in, unquote, write_compact, write_string, write_with};
pub(crate) use values::is_values;
pub use values::{ValueEnds, split, values};
