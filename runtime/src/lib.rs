//! Internal to Exprism, with no stable API: values, the arena they live in, JSON reading and
//! writing, and every operation that the two engines share.
//!
//! Nothing here knows a dialect or the IR. Where languages differ, an operation takes a rule that
//! names the behaviour.

pub mod builtins;
pub mod columns;
mod context;
mod diagnostic;
pub mod json;
mod limits;
pub mod ops;
mod probe;
mod shape;
mod value;

pub use context::{ArrayBuilder, Context, ObjectBuilder, TextBuilder};
pub use diagnostic::{Diagnostic, ErrorKind, Fault, Outcome, Span};
pub use limits::{Limit, Limits};
pub use ops::InputType;
pub use probe::Probe;
pub use shape::{ProjectedObject, Shape, ShapeId, ShapeRef};
pub use value::{Key, Member, Name, OwnedValue, Range, Types, Value, View, layout};

/// What a level of recursion, and all that it calls without asking, may use of the stack.
const RED_ZONE: usize = 256 << 10;
const SEGMENT: usize = 2 << 20;

/// Runs one level of a recursion, on a new stack segment if the current one is nearly full.
///
/// Every recursion whose depth a program or a record decides goes through here.
#[inline]
pub fn deeper<R>(level: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(RED_ZONE, SEGMENT, level)
}

/// Runs `work`, which takes up to `bytes` of stack, well away from the end of a segment. A loop
/// that straddled it would have [`deeper`] map and unmap a segment on each turn.
#[inline]
pub fn with_stack<R>(bytes: usize, work: impl FnOnce() -> R) -> R {
    const WALK_OF_A_VALUE: usize = 128 << 10;
    stacker::maybe_grow(bytes + RED_ZONE + WALK_OF_A_VALUE, bytes + SEGMENT, work)
}
