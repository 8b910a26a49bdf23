//! The function through which cold blocks call the runtime, generated once for the process. It
//! keeps every register, so a call that seldom runs costs the hot path no spill.
//!
//! Its convention has no results, and each argument would claim a register. So it takes only the
//! context, which holds the rest at [`SITE`] and [`VALUES`].

use std::sync::OnceLock;

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Function, InstBuilder, MemFlagsData, Signature, UserFuncName};
use cranelift_codegen::isa::{CallConv, TargetIsa};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use exprism_runtime::{Context, Fault};

use crate::executable::Executable;
use crate::isa::Effort;
use crate::{codegen, isa, shim};

/// The offset in the context of the [`Site`](shim::Site)'s address.
pub(crate) const SITE: usize = Context::CALL_WORDS_OFFSET;
/// The offsets in the context of the words of the two operands. The result replaces the first.
pub(crate) const VALUES: [[usize; 2]; 2] = [[SITE + 8, SITE + 16], [SITE + 24, SITE + 32]];

pub(crate) fn signature(isa: &dyn TargetIsa) -> Signature {
    Signature { call_conv: CallConv::PreserveAll, ..codegen::signature(isa, &[I64], &[]) }
}

pub(crate) fn address() -> Result<usize, Fault> {
    static MADE: OnceLock<Executable> = OnceLock::new();
    let trampoline = match MADE.get() {
        Some(made) => made,
        None => {
            let made = Executable::permanent(generate(&*isa::host(Effort::Quick)?))?;
            MADE.get_or_init(|| made)
        }
    };
    Ok(trampoline.entry().expose_provenance())
}

fn generate(isa: &dyn TargetIsa) -> Function {
    let mut function = Function::with_name_signature(UserFuncName::default(), signature(isa));
    let mut builder_context = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut function, &mut builder_context);
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);

    let (context, trusted) = (builder.block_params(entry)[0], MemFlagsData::trusted());
    let mut arguments = vec![context];
    for offset in [&[SITE], VALUES.as_flattened()].concat() {
        arguments.push(builder.ins().load(I64, trusted, context, offset as i32));
    }
    let callee = builder.ins().load(I64, trusted, arguments[1], 0);
    let site_signature = builder.import_signature(shim::site_signature(isa));
    let call = builder.ins().call_indirect(site_signature, callee, &arguments);
    for (word, offset) in VALUES[0].into_iter().enumerate() {
        let word = builder.inst_results(call)[word];
        builder.ins().store(trusted, word, context, offset as i32);
    }
    builder.ins().return_(&[]);
    builder.seal_all_blocks();
    builder.finalize(isa.frontend_config());
    function
}
