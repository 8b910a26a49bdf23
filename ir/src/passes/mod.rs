//! Passes. Each reads one program and builds another, so types are inferred afresh.
//!
//! A pass keeps the value, its kind of number, and which error comes first. It may only lower what
//! an evaluation spends of the limits.

mod bind;
mod declare;
mod fold;
mod rewrite;
mod share;
mod specialize;

use exprism_runtime::Limits;

pub use bind::{Parameter, bind};
pub use declare::declare;
pub use fold::fold;
pub use share::share;
pub use specialize::{Given, specialize};

use crate::Ir;

/// The program as the engines run it: folded, with its repeated work shared.
pub fn optimize(ir: &Ir, limits: &Limits) -> Ir {
    share(&fold(ir, limits))
}
