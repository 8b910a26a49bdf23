//! The scratch space behind the calls that do not take an [`Evaluator`](crate::Evaluator).

use std::cell::Cell;

use exprism_runtime::{Context, Limits};

thread_local! {
    /// Empty while in use, so that a host function which evaluates another program gets its own.
    static SPARE: Cell<Option<Box<Context>>> = const { Cell::new(None) };
}

/// Runs `work` with this thread's scratch space.
#[inline(always)]
pub(crate) fn with_context<R>(limits: &Limits, work: impl FnOnce(&Context) -> R) -> R {
    let spare = SPARE.try_with(Cell::take).ok().flatten();
    let mut cx = spare.unwrap_or_else(|| Box::new(Context::new(*limits)));
    cx.set_limits(limits);
    let result = work(&cx);
    cx.reset();
    // A thread that is ending has nowhere to keep it.
    let _ = SPARE.try_with(|spare| spare.set(Some(cx)));
    result
}
