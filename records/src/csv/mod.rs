//! Tables as text, in the forms that spreadsheets and people save them in.

mod cell;
mod numeral;
mod quotes;
mod rows;
mod sniff;
mod write;

pub(crate) use cell::is_number;
pub use cell::{Cell, Column, Doubt, Expected};
pub use quotes::RowEnds;
pub use rows::{Row, Rows};
pub use sniff::{Layout, sniff};
pub use write::{end_row, write_cell, write_computed};
