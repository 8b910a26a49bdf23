//! Internal to Exprism, with no stable API: the IR to native code through Cranelift.
//!
//! Each operation is an inline path for the operands that it usually has, behind checks that the
//! types do not rule out. When a check fails, a cold block calls the runtime function that the
//! interpreter calls too. So the rare cases are defined once, and no subtree is ever interpreted.
//!
//! Generated code has no instruction that can trap, and calls Rust only through `shim`.

// Running generated code is unsafe by nature. The code generator itself has no `unsafe`.
#![allow(unsafe_code)]

mod code_memory;
mod codegen;
mod executable;
mod isa;
mod kernel;
mod listing;
mod native;
mod pieces;
mod scalar;
mod shim;
mod trampoline;
mod vector;

pub use isa::Architecture;
pub use kernel::Kernel;
pub use listing::{assembly, clif};
pub use native::{NativeProgram, RecordFunction};
pub use pieces::{PIECE_COST, compile_cost};
pub use scalar::{Registers, ScalarFunction};

use exprism_runtime::{Diagnostic, ErrorKind, Fault};

/// The error for a fault of the verifier's, the code generator's or Cranelift's.
fn internal(reason: impl std::fmt::Display) -> Fault {
    Diagnostic::new(ErrorKind::Internal, format!("making native code failed: {reason}"))
}

/// The error for a program that cannot become native code here.
fn unsupported(reason: impl std::fmt::Display) -> Fault {
    Diagnostic::new(ErrorKind::Unsupported, format!("cannot make native code: {reason}"))
}
