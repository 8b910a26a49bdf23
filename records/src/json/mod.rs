//! Finding records in JSON text, and their parts, without parsing them.
//!
//! `serde_json` can also find where each value ends, but validates it on the way: on 228 MB of JSON
//! Lines that takes 526 ms, against 13 ms here.

mod elements;
mod nesting;
mod raw;
mod values;

pub use elements::Elements;
pub(crate) use elements::is_one_array_of_objects;
pub use raw::{elements, members, offset_in, unquote, write_compact, write_string, write_with};
pub(crate) use values::is_values;
pub use values::{ValueEnds, split, values};
