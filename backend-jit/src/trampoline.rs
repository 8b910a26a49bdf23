//! The way from a cold block into the runtime. It keeps every register, so a call that seldom runs
//! costs the hot path no spill and no saved register.
//!
//! Its convention has no results, and each argument would claim a register. So it takes only the
//! context, which holds the rest at [`SITE`] and [`VALUES`].

use std::sync::OnceLock;

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Function, InstBuilder, MemFlagsData, Signature, UserFuncName};
use cranelift_codegen::isa::{CallConv, TargetIsa};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use exprism_runtime::{Context, Fault};

use crate::codegen::signature;
use crate::executable::Executable;
use crate::{isa, shim};

/// The offset in the context of the [`Site`](shim::Site)'s address.
pub(crate) const SITE: usize = Context::CALL_WORDS_OFFSET;
/// The offsets in the context of the words of the two operands. The result replaces the first.
pub(crate) const VALUES: [[usize; 2]; 2] = [[SITE + 8, SITE + 16], [SITE + 24, SITE + 32]];

pub(crate) fn trampoline_signature(isa: &dyn TargetIsa) -> Signature {
    Signature { call_conv: CallConv::PreserveAll, ..signature(isa, &[I64], &[]) }
}

/// The address of the one trampoline of the process.
pub(crate) fn address() -> Result<usize, Fault> {
    static TRAMPOLINE: OnceLock<Executable> = OnceLock::new();
    let trampoline = match TRAMPOLINE.get() {
        Some(trampoline) => trampoline,
        None => {
            let made = Executable::new(generate(&*isa::host()?), Vec::new())?;
            TRAMPOLINE.get_or_init(|| made)
        }
    };
    Ok(trampoline.entry().expose_provenance())
}

fn generate(isa: &dyn TargetIsa) -> Function {
    let mut function =
        Function::with_name_signature(UserFuncName::default(), trampoline_signature(isa));
    let mut builder_context = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut function, &mut builder_context);
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    let (context, flags) = (builder.block_params(entry)[0], MemFlagsData::trusted());

    let mut arguments = vec![context];
    for offset in [&[SITE], VALUES.as_flattened()].concat() {
        arguments.push(builder.ins().load(I64, flags, context, offset as i32));
    }
    let callee = builder.ins().load(I64, flags, arguments[1], 0);
    let site_signature = builder.import_signature(shim::site_signature(isa));
    let call = builder.ins().call_indirect(site_signature, callee, &arguments);
    for (position, offset) in VALUES[0].into_iter().enumerate() {
        let word = builder.inst_results(call)[position];
        builder.ins().store(flags, word, context, offset as i32);
    }
    builder.ins().return_(&[]);
    builder.seal_all_blocks();
    builder.finalize(isa.frontend_config());
    function
}
