//! A program's generated code as text.

use cranelift_codegen::Context;
use exprism_ir::Ir;
use exprism_runtime::Fault;

use crate::executable::in_cranelift;
use crate::routines::Routines;
use crate::{Architecture, codegen, unsupported};

/// `ir` as Cranelift's IR.
pub fn clif(ir: &Ir, architecture: Architecture) -> Result<String, Fault> {
    let (function, _) = codegen::program(ir, &*architecture.isa()?, Routines::default())?;
    Ok(function.display().to_string())
}

/// `ir` as assembly, in Cranelift's own notation, from any host.
pub fn assembly(ir: &Ir, architecture: Architecture) -> Result<String, Fault> {
    let isa = architecture.isa()?;
    let (function, _) = codegen::program(ir, &*isa, Routines::default())?;
    let mut context = Context::for_function(function);
    context.set_disasm(true);
    in_cranelift(|| {
        let code = context
            .compile(&*isa, &mut Default::default())
            .map_err(|error| unsupported(error.inner))?;
        Ok(tidy(code.vcode.as_deref().unwrap_or_default()))
    })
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
                text.push_str(";; cold blocks: other types, errors and missed guesses\n");
            }
        }
        text.extend([line, "\n"]);
    }
    text
}
