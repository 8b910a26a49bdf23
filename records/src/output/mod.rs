//! Where results go.

mod destination;
pub(crate) mod kinds;
mod spool;

pub use destination::Destination;
pub use spool::{Computed, RESULT_COLUMN, Spool};
