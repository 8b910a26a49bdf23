//! A whole program as native code.

use std::sync::Arc;

use exprism_ir::{Ir, Node};
use exprism_runtime::{Context, Fault, Outcome, Types, Value};

use crate::executable::Executable;
use crate::isa::Effort;
use crate::shim::{Words, internal_error};
use crate::{PIECE_COST, codegen, isa, trampoline};

type Entry = unsafe extern "C" fn(&Context, *const Value<'_>) -> Words;

/// A program as native code.
pub struct NativeProgram {
    /// Each after those that it calls, so the last is the entry.
    pieces: Arc<[Executable]>,
    /// The position of each argument that the code reads, and the types that it takes it to have.
    parameters: Box<[(usize, Types)]>,
}

impl NativeProgram {
    /// Compiles `ir` for this machine.
    pub fn compile(ir: &Ir) -> Result<Self, Fault> {
        Self::compile_in_pieces(ir, PIECE_COST)
    }

    /// The same, as functions that each [cost](crate::compile_cost) about `piece_cost`.
    pub fn compile_in_pieces(ir: &Ir, piece_cost: usize) -> Result<Self, Fault> {
        let mut pieces = Vec::<Executable>::new();
        let (isa, trampoline) = (isa::host(Effort::Quick)?, trampoline::address()?);
        codegen::program(ir, &*isa, trampoline, piece_cost, |code| {
            let piece = Executable::new(code.function, code.retained, Effort::Quick)?
                .calling(code.callees.iter().map(|callee| &pieces[*callee]));
            let address = piece.entry().expose_provenance();
            pieces.push(piece);
            Ok(address)
        })?;
        Ok(Self { pieces: pieces.into(), parameters: parameter_types(ir) })
    }

    #[inline(always)]
    fn entry(&self) -> &Executable {
        self.pieces.last().expect("a program has an entry")
    }

    /// Runs the program on `args`, as [`exprism_ir::interpret`] would.
    ///
    /// Each argument's own type is checked. What is inside a container is not: inference, and so
    /// the code, takes that to be JSON, as every reader of records ensures.
    #[inline(always)]
    pub fn run<'a>(&'a self, cx: &'a Context, args: &[Value<'a>]) -> Outcome<'a> {
        assert!(self.parameters.iter().all(|(position, types)| args[*position].is(*types)));
        let entry = self.entry();
        // SAFETY: the arguments that the code reads were just checked, and `self` keeps the code.
        let call = move || unsafe { call(entry.entry(), cx, args.as_ptr()) };
        if entry.has_small_frame() { call() } else { entry.on_enough_stack(call) }
    }

    /// The program in the form that is quickest to call, if it takes just a record.
    pub fn record_function(&self) -> Option<RecordFunction> {
        let takes_record = self.parameters.iter().all(|parameter| *parameter == (0, Types::JSON));
        (takes_record && self.entry().has_small_frame()).then(|| RecordFunction {
            entry: self.entry().entry().expose_provenance(),
            _pieces: self.pieces.clone(),
        })
    }
}

/// A [`NativeProgram`] that can be called without following any pointer but the code's. That
/// matters when more programs take turns than the cache holds.
pub struct RecordFunction {
    entry: usize,
    _pieces: Arc<[Executable]>,
}

impl RecordFunction {
    /// As [`NativeProgram::run`].
    #[inline(always)]
    pub fn run<'a>(&'a self, cx: &'a Context, record: &Value<'a>) -> Outcome<'a> {
        assert!(record.is(Types::JSON));
        // SAFETY: the code reads no other argument, and `self` keeps it.
        unsafe { call(std::ptr::with_exposed_provenance(self.entry), cx, record) }
    }
}

/// # Safety
///
/// `entry` must be that of a program which lives for `'a`, and the stack must have room for it.
/// Each argument that it reads must be there, with one of the types that it was compiled for.
#[inline(always)]
unsafe fn call<'a>(entry: *const (), cx: &'a Context, args: *const Value<'a>) -> Outcome<'a> {
    // SAFETY: the code was generated with this signature, from verified IR. It gives a value that
    // points only into the arguments, into `cx`'s arena or into the program.
    let result = unsafe { std::mem::transmute::<*const (), Entry>(entry)(cx, args).value() };
    result.ok_or_else(|| parked(cx))
}

#[cold]
fn parked(cx: &Context) -> Fault {
    cx.unpark().unwrap_or_else(internal_error)
}

fn parameter_types(ir: &Ir) -> Box<[(usize, Types)]> {
    let parameter = |(id, node)| Some((argument_position(node)?, ir.types(id)));
    let mut parameters: Vec<_> = ir.nodes().filter_map(parameter).collect();
    parameters.sort_unstable_by_key(|(position, types)| (*position, types.bits()));
    parameters.dedup();
    parameters.into()
}

/// Which of the program's arguments `node` is.
pub(crate) fn argument_position(node: &Node) -> Option<usize> {
    match node {
        Node::Input => Some(0),
        Node::Inputs => Some(1),
        Node::Param { position, .. } => Some(*position as usize),
        _ => None,
    }
}
