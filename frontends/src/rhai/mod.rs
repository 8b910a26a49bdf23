//! The expression part of Rhai, with checked arithmetic and decimals.

mod access;
pub(crate) mod emit;
mod functions;
mod lex;
mod literals;
mod lower;
mod parse;
mod statements;
mod syntax;
mod words;

use exprism_runtime::Fault;

use crate::json_syntax::arena_for;
use crate::lowering::Lowering;
use crate::{Dialect, Lowered, Options};

/// Fails if `text` does not parse, or has a construct that is left out; any other mistake is in
/// the result.
pub(crate) fn lower(text: &str, options: &Options) -> Result<Lowered, Fault> {
    let arena = arena_for(text);
    let script = parse::parse(&arena, text, &options.limits)?;
    lower::program(Lowering::new(text, Dialect::Rhai, options), &script)
}
