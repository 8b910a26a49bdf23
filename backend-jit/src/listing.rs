//! A program's generated code as text.

use cranelift_codegen::Context;
use cranelift_codegen::ir::Function;
use cranelift_codegen::isa::TargetIsa;
use exprism_ir::Ir;
use exprism_runtime::Fault;

use crate::executable::in_cranelift;
use crate::{Architecture, PIECE_COST, codegen, internal};

/// `ir` as Cranelift's IR.
pub fn clif(ir: &Ir, architecture: Architecture) -> Result<String, Fault> {
    list(ir, &*architecture.isa()?, |function| Ok(function.display().to_string()))
}

/// `ir` as assembly, in Cranelift's own notation, from any host.
pub fn assembly(ir: &Ir, architecture: Architecture) -> Result<String, Fault> {
    let isa = architecture.isa()?;
    list(ir, &*isa, |function| {
        let mut context = Context::for_function(function);
        context.set_disasm(true);
        in_cranelift(|| {
            let code = context
                .compile(&*isa, &mut Default::default())
                .map_err(|error| internal(error.inner))?;
            Ok(tidy(code.vcode.as_deref().unwrap_or_default()))
        })
    })
}

/// The entry, and then any other pieces. A piece's number stands for its address, and 0 for that
/// of the trampoline.
fn list(
    ir: &Ir,
    isa: &dyn TargetIsa,
    show: impl Fn(Function) -> Result<String, Fault>,
) -> Result<String, Fault> {
    let mut pieces = Vec::new();
    codegen::program(ir, isa, 0, PIECE_COST, |code| {
        pieces.push(show(code.function)?);
        Ok(pieces.len())
    })?;
    let entry = pieces.pop().expect("a program has an entry");
    let headed = |(at, text)| format!("\n;; piece {}\n{text}", at + 1);
    Ok([entry].into_iter().chain(pieces.into_iter().enumerate().rev().map(headed)).collect())
}

/// The listing without the notes of register allocation, and with a mark where the cold blocks
/// start. Cranelift numbers blocks in order and then moves the cold ones to the end, so that is
/// where the numbers first go down.
fn tidy(listing: &str) -> String {
    let block_number = |line: &str| line.strip_prefix("block")?.strip_suffix(':')?.parse().ok();
    let (mut text, mut last_hot_block) = (String::new(), Some(0_u32));
    for line in listing.lines().filter(|line| !line.trim_start().starts_with("uninit")) {
        if let (Some(number), Some(last)) = (block_number(line), last_hot_block) {
            last_hot_block = (number >= last).then_some(number);
            if last_hot_block.is_none() {
                text.push_str(";; cold blocks: other types, absent fields and errors\n");
            }
        }
        text.extend([line, "\n"]);
    }
    text
}
