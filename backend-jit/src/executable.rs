//! A compiled function, and the data that it has the addresses of.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::ir::{ExternalName, Function, LibCall};
use cranelift_codegen::{Context, FinalizedMachReloc, FinalizedRelocTarget};
use exprism_runtime::Fault;

use crate::code_memory::{ALIGNMENT, Code};
use crate::isa::{self, Effort};
use crate::{internal, unsupported};

/// The return address and the saved frame pointer.
const LINKAGE_BYTES: usize = 16;

/// What generated code has the addresses of: constants, tables and the data of its calls.
pub(crate) type Retained = Vec<Box<dyn Any + Send + Sync>>;

/// One function, ready to run.
pub(crate) struct Executable {
    entry: usize,
    /// Its frame, and the frames of the generated code that it calls.
    stack_bytes: usize,
    _code: Code,
    _retained: Box<[Box<dyn Any + Send + Sync>]>,
}

impl Executable {
    /// Compiles `function`, which was generated for this machine.
    pub fn new(function: Function, retained: Retained, effort: Effort) -> Result<Self, Fault> {
        Self::placed_by(Code::packed, function, retained, effort)
    }

    /// Compiles a function that is never freed, and so must not keep others' pages mapped.
    pub fn permanent(function: Function) -> Result<Self, Fault> {
        Self::placed_by(Code::alone, function, Retained::new(), Effort::Quick)
    }

    fn placed_by(
        place: fn(&[u8]) -> std::io::Result<Code>,
        function: Function,
        retained: Retained,
        effort: Effort,
    ) -> Result<Self, Fault> {
        let (isa, mut context) = (isa::host(effort)?, Context::for_function(function));
        in_cranelift(|| {
            let compiled = context.compile(&*isa, &mut Default::default());
            let buffer = &compiled.map_err(|error| internal(error.inner))?.buffer;
            assert!(buffer.alignment as usize <= ALIGNMENT);
            let mut bytes = buffer.data().to_vec();
            buffer.relocs().iter().try_for_each(|relocation| relocate(&mut bytes, relocation))?;
            let code = place(&bytes).map_err(|error| {
                unsupported(format_args!("the system gives no executable memory: {error}"))
            })?;
            let frame_bytes = buffer.frame_layout().map_or(0, |frame| frame.frame_to_fp_offset);
            Ok(Self {
                entry: code.address(),
                stack_bytes: frame_bytes as usize + LINKAGE_BYTES,
                _code: code,
                _retained: retained.into(),
            })
        })
    }

    /// The same function, with room on the stack for any of `callees`.
    pub fn calling<'a>(mut self, callees: impl Iterator<Item = &'a Self>) -> Self {
        self.stack_bytes += callees.map(|callee| callee.stack_bytes).max().unwrap_or(0);
        self
    }

    /// The address of the first instruction, valid for as long as `self` lives.
    #[inline]
    pub fn entry(&self) -> *const () {
        std::ptr::with_exposed_provenance(self.entry)
    }

    /// Whether the function's frame fits in what any caller has to spare.
    #[inline]
    pub fn has_small_frame(&self) -> bool {
        const SMALL: usize = 8 << 10;
        self.stack_bytes <= SMALL
    }

    /// Runs `call` on a stack with room for the function's frame and for what it calls.
    #[cold]
    pub fn on_enough_stack<R>(&self, call: impl FnOnce() -> R) -> R {
        exprism_runtime::with_stack(self.stack_bytes, call)
    }
}

/// Runs a part of Cranelift with a stack to spare, and turns a panic in it into an error.
pub(crate) fn in_cranelift<R>(work: impl FnOnce() -> Result<R, Fault>) -> Result<R, Fault> {
    const STACK: usize = 512 << 10;
    let outcome = stacker::maybe_grow(STACK, 4 * STACK, || catch_unwind(AssertUnwindSafe(work)));
    outcome.unwrap_or_else(|_| Err(internal("the code generator panicked")))
}

/// Fills in the address of a function that Cranelift calls where the processor lacks an instruction,
/// as an x86-64 without SSE4.1 does for rounding. Nothing else in our code needs relocating.
fn relocate(code: &mut [u8], relocation: &FinalizedMachReloc) -> Result<(), Fault> {
    extern "C" fn ceil(number: f64) -> f64 {
        number.ceil()
    }
    extern "C" fn floor(number: f64) -> f64 {
        number.floor()
    }
    extern "C" fn trunc(number: f64) -> f64 {
        number.trunc()
    }
    extern "C" fn nearest(number: f64) -> f64 {
        number.round_ties_even()
    }
    let unknown = || unsupported(format_args!("it needs the relocation {relocation:?}"));
    let (Reloc::Abs8, FinalizedRelocTarget::ExternalName(ExternalName::LibCall(callee))) =
        (relocation.kind, &relocation.target)
    else {
        return Err(unknown());
    };
    let function = match callee {
        LibCall::CeilF64 => ceil,
        LibCall::FloorF64 => floor,
        LibCall::TruncF64 => trunc,
        LibCall::NearestF64 => nearest,
        _ => return Err(unknown()),
    };
    let address = (function as *const ()).expose_provenance() as i64 + relocation.addend;
    code[relocation.offset as usize..][..size_of::<i64>()].copy_from_slice(&address.to_ne_bytes());
    Ok(())
}

#[cfg(test)]
mod tests {
    use exprism_runtime::ErrorKind;

    use super::*;

    #[test]
    fn a_panic_in_the_code_generator_is_an_internal_error() {
        let fault = in_cranelift::<()>(|| panic!("on purpose")).unwrap_err();
        assert_eq!(fault.kind, ErrorKind::Internal);
    }
}
