//! Where results go.

mod destination;
mod draft;
pub(crate) mod kinds;
mod spool;
mod target;

pub use destination::Destination;
pub use spool::{Computed, RESULT_COLUMN, Spool};
