//! Internal to Exprism, with no stable API: what many rules can share when they run on one record.
//!
//! [`Terms`] holds the rules' expressions, each distinct one once. A [`Plan`] computes a list of
//! terms, and each part that they share once. An [`Index`] tells from the values of a few terms, its
//! *operands*, which rules hold.
//!
//! Neither words an error or calls the host. Where a rule may fail, has an effect, or meets a value
//! that its analysis does not cover, they say only that the rule must be run. So a set gives exactly
//! what its rules give one by one.

#![forbid(unsafe_code)]

mod condition;
mod decision;
mod domain;
mod index;
mod outcomes;
mod plan;
mod rows;
mod terms;

pub use index::{Index, Scratch, Verdict, can_hold};
pub use plan::{Plan, Results};
pub use terms::{Term, Terms};
