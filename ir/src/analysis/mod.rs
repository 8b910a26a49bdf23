//! Questions about a program that do not change it.

mod inputs;
mod reached;
mod reading;

pub use inputs::{InputUse, Step, inputs};
pub use reached::always_reached;
pub use reading::Reading;
