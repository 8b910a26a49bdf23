//! Not yet implemented.

use super::{Generator, Sort};

pub fn program(generator: &mut Generator, _: Sort, _: usize) -> String {
    generator.int().to_string()
}
