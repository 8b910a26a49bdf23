//! Machine code in executable memory, which is freed with it.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use cranelift_codegen::Context;
use cranelift_codegen::ir::Function;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};
use exprism_runtime::Fault;

use crate::isa::{self, Effort};
use crate::unsupported;

/// The return address and the saved frame pointer.
const LINKAGE_BYTES: usize = 16;

/// What generated code has the addresses of: constants, tables and the data of its calls.
pub(crate) type Retained = Vec<Box<dyn Any + Send + Sync>>;

/// One function, ready to run. Its pages are first writable and then executable, never both.
pub(crate) struct Executable {
    entry: usize,
    /// Its frame, and the frames of the generated code that it calls.
    stack_bytes: usize,
    _memory: Box<Memory>,
    _retained: Retained,
}

impl Executable {
    /// Compiles `function`, which was generated for this machine.
    pub fn new(function: Function, retained: Retained, effort: Effort) -> Result<Self, Fault> {
        let module =
            JITModule::new(JITBuilder::with_isa(isa::host(effort)?, default_libcall_names()));
        let mut memory = Box::new(Memory(Some(module)));
        let module = memory.0.as_mut().expect("it was just put there");
        let mut context = Context::for_function(function);
        let entry = in_cranelift(|| {
            let id =
                module.declare_anonymous_function(&context.func.signature).map_err(unsupported)?;
            module.define_function(id, &mut context).map_err(unsupported)?;
            module.finalize_definitions().map_err(unsupported)?;
            Ok(module.get_finalized_function(id).expose_provenance())
        })?;
        let frame = context.compiled_code().and_then(|code| code.buffer.frame_layout());
        let stack_bytes =
            frame.map_or(0, |frame| frame.frame_to_fp_offset as usize) + LINKAGE_BYTES;
        Ok(Self { entry, stack_bytes, _memory: memory, _retained: retained })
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
    outcome.unwrap_or_else(|_| Err(unsupported("the code generator failed")))
}

/// A module's pages. Dropping a bare `JITModule` would leak them.
struct Memory(Option<JITModule>);

// SAFETY: once shared, the module is touched only by `drop`, which has it to itself.
unsafe impl Sync for Memory {}

impl Drop for Memory {
    fn drop(&mut self) {
        if let Some(module) = self.0.take() {
            // SAFETY: every call into the code borrows the `Executable` that owns this.
            unsafe { module.free_memory() };
        }
    }
}
