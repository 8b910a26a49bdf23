//! Internal to Exprism, with no stable API: the IR to native code through Cranelift.

use exprism_ir::Ir;
use exprism_runtime::{Context, Diagnostic, ErrorKind, Fault, Outcome, Value};

/// A program as native code.
pub enum NativeProgram {}

impl NativeProgram {
    /// Compiles `ir` for this machine.
    pub fn compile(_ir: &Ir) -> Result<Self, Fault> {
        Err(Diagnostic::new(ErrorKind::Unsupported, "there is no code generator yet"))
    }

    /// Runs the program on `args`.
    pub fn run<'a>(&'a self, _cx: &'a Context, _args: &[Value<'a>]) -> Outcome<'a> {
        match *self {}
    }
}
