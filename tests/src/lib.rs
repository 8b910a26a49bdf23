//! What the tests that span the Exprism crates have in common: the engines, the form of a case,
//! and generators of programs and records.

#![forbid(unsafe_code)]

pub mod case;
pub mod engines;
pub mod features;
pub mod generate;
pub mod sets;
