//! A whole program as native code.

use exprism_ir::{Ir, Node};
use exprism_runtime::{Context, Fault, Outcome, Types, Value};

use crate::executable::Executable;
use crate::isa::Effort;
use crate::routines::Routines;
use crate::shim::{Words, internal_error};
use crate::{PIECE_COST, codegen, isa};

type Entry = unsafe extern "C" fn(&Context, *const Value<'_>) -> Words;

/// A program as native code.
pub struct NativeProgram {
    executable: Executable,
    /// The pieces that it calls, if the program is large.
    _pieces: Vec<Executable>,
    /// The types that the code takes each argument to have.
    parameters: Vec<Types>,
}

impl NativeProgram {
    /// Compiles `ir` for this machine.
    pub fn compile(ir: &Ir) -> Result<Self, Fault> {
        Self::compile_in_pieces(ir, PIECE_COST)
    }

    /// The same, as functions that each [cost](crate::compile_cost) about `piece_cost`.
    pub fn compile_in_pieces(ir: &Ir, piece_cost: usize) -> Result<Self, Fault> {
        let mut pieces = Vec::<Executable>::new();
        codegen::program(ir, &*isa::host(Effort::Quick)?, Routines::get()?, piece_cost, |code| {
            let piece = Executable::new(code.function, code.retained, Effort::Quick)?
                .calling(code.callees.iter().map(|callee| &pieces[*callee]));
            let address = piece.entry().expose_provenance();
            pieces.push(piece);
            Ok(address)
        })?;
        let executable = pieces.pop().expect("a program has an entry");
        pieces.shrink_to_fit();
        Ok(Self { executable, _pieces: pieces, parameters: parameter_types(ir) })
    }

    /// Runs the program on `args`, as [`exprism_ir::interpret`] would. Inference, and so the code,
    /// takes whatever they hold to be JSON, as every reader of records ensures.
    #[inline(always)]
    pub fn run<'a>(&'a self, cx: &'a Context, args: &[Value<'a>]) -> Outcome<'a> {
        assert!(args.len() >= self.parameters.len());
        debug_assert!(args.iter().zip(&self.parameters).all(|(arg, types)| arg.is(*types)));
        // SAFETY: the code was generated with this signature, from verified IR. It reads no more
        // arguments than there are, and gives a value that points only into them, into `cx`'s
        // arena or into `self`.
        let call = move || unsafe {
            std::mem::transmute::<*const (), Entry>(self.executable.entry())(cx, args.as_ptr())
                .value()
        };
        let result = if self.executable.has_small_frame() {
            call()
        } else {
            self.executable.on_enough_stack(call)
        };
        result.ok_or_else(|| parked(cx))
    }
}

#[cold]
fn parked(cx: &Context) -> Fault {
    cx.unpark().unwrap_or_else(internal_error)
}

fn parameter_types(ir: &Ir) -> Vec<Types> {
    let mut parameters = Vec::new();
    for (id, node) in ir.nodes() {
        if let Some(position) = argument_position(node) {
            parameters.resize(parameters.len().max(position + 1), Types::ANY);
            parameters[position] = ir.types(id);
        }
    }
    parameters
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
