//! Internal to Exprism, with no stable API: the typed IR, its analyses and passes, and the
//! interpreter that defines its meaning.
//!
//! The IR names behaviours, never dialects. A program is a tree of [`Node`]s in one vector, each
//! with its span and the [`Facts`] that the [`Builder`] inferred as it was added.

#![forbid(unsafe_code)]

pub mod analysis;
mod builder;
mod infer;
mod interpret;
mod node;
pub mod passes;
mod print;
mod program;
mod verify;

pub use builder::{Binding, Builder, LoopScope};
pub use infer::Facts;
pub use interpret::{STACK_ARGUMENTS, interpret, trace};
pub use node::{Flow, LogicOp, Loop, LoopKind, Node, NodeId, NonArray, VarId};
pub use program::{Branch, Conventions, Ir, Variable};
pub use verify::verify;
