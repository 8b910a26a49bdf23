//! The only doors from generated code into Rust. No panic passes them.

use std::panic::{AssertUnwindSafe, catch_unwind};

use cranelift_codegen::ir::Signature;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::isa::TargetIsa;
use exprism_runtime::{Context, Diagnostic, ErrorKind, Fault, Span, Value};

use crate::codegen::signature;

/// A value's head and payload, which C's conventions pass and return in two registers. A head of
/// zero means failure, and the [`Context`] has the error.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Words(pub u64, pub u64);

impl Words {
    const FAILED: Self = Self(0, 0);

    /// # Safety
    ///
    /// As for [`Value::from_words`].
    #[inline]
    pub unsafe fn value<'a>(self) -> Option<Value<'a>> {
        // SAFETY: the caller's promise.
        unsafe { Value::from_words([self.0, self.1]) }
    }
}

impl From<Value<'_>> for Words {
    #[inline]
    fn from(value: Value<'_>) -> Self {
        let [head, payload] = value.words();
        Self(head, payload)
    }
}

/// Something that generated code has Rust do, with up to two values.
pub(crate) trait Operation:
    for<'a> Fn(&'a Context, Value<'a>, Value<'a>) -> Result<Words, Fault> + Send + Sync + 'static
{
}

impl<F> Operation for F where
    F: for<'a> Fn(&'a Context, Value<'a>, Value<'a>) -> Result<Words, Fault>
        + Send
        + Sync
        + 'static
{
}

/// An operation at one place in a program.
#[repr(C)]
pub(crate) struct Site<F> {
    /// The address of the function that runs it. It is the first word, for the trampoline to load.
    pub entry: usize,
    operation: F,
    span: Span,
}

impl<F: Operation> Site<F> {
    pub fn new(operation: F, span: Span) -> Self {
        Self { entry: (run_site::<F> as *const ()).expose_provenance(), operation, span }
    }
}

/// A site's entry takes the context, the site and the words of two values, and returns [`Words`].
pub(crate) fn site_signature(isa: &dyn TargetIsa) -> Signature {
    signature(isa, &[I64; 6], &[I64; 2])
}

/// # Safety
///
/// The words of each operand that the operation uses must be those of a value that lasts as long as
/// `cx`'s. The others may be anything.
unsafe extern "C" fn run_site<F: Operation>(
    cx: &Context,
    site: &Site<F>,
    first: Words,
    second: Words,
) -> Words {
    // SAFETY: the caller's promise.
    let values = [first, second].map(|words| unsafe { words.value() });
    let [first, second] = values.map(|value| value.unwrap_or(Value::UNDEFINED));
    match catch_unwind(AssertUnwindSafe(|| (site.operation)(cx, first, second))) {
        Ok(Ok(words)) => words,
        Ok(Err(fault)) => fail(cx, Some(fault), site.span),
        Err(_) => fail(cx, None, site.span),
    }
}

#[cold]
#[inline(never)]
fn fail(cx: &Context, fault: Option<Fault>, span: Span) -> Words {
    cx.park(fault.unwrap_or_else(internal_error).at(span));
    Words::FAILED
}

/// The error of a failure that left none, which would be a bug in Exprism.
#[cold]
pub(crate) fn internal_error() -> Fault {
    Diagnostic::new(ErrorKind::Internal, "this operation panicked")
}

/// A function of two doubles, which needs no context and cannot fail.
pub(crate) type DoubleFunction = extern "C" fn(f64, f64) -> f64;

pub(crate) extern "C" fn remainder(dividend: f64, divisor: f64) -> f64 {
    dividend % divisor
}

pub(crate) extern "C" fn power(base: f64, exponent: f64) -> f64 {
    base.powf(exponent)
}

#[cfg(test)]
mod tests {
    use exprism_runtime::{Limits, ops};

    use super::*;

    #[test]
    fn a_panic_in_an_operation_is_an_internal_error_that_no_program_can_catch() {
        fn panics(_: &Context, _: Value<'_>, _: Value<'_>) -> Result<Words, Fault> {
            panic!("on purpose")
        }
        let (cx, null) = (Context::new(Limits::default()), Words::from(Value::NULL));
        // SAFETY: both operands are values that borrow nothing.
        let Words(head, _) =
            unsafe { run_site(&cx, &Site::new(panics, Span::default()), null, null) };
        assert_eq!(head, 0);
        assert_eq!(ops::catch(&cx, cx.unpark().unwrap()).unwrap_err().kind, ErrorKind::Internal);
    }
}
