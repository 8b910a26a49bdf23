//! Tables as text, in the forms that spreadsheets and people save them in.

mod cell;
mod numeral;
mod rows;
mod sniff;
mod write;

pub use cell::{Cell, Column, Doubt, Expected};
pub use rows::{Row, RowEnds, Rows};
pub use sniff::{Layout, sniff};
pub use write::{end_row, write_cell, write_computed};
