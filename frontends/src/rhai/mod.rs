//! The expression part of Rhai, with checked arithmetic and decimals.

mod access;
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
/// Whether Rhai keeps `word` for itself, so that it cannot name a variable or follow a dot.
pub fn is_rhai_keyword(word: &str) -> bool {
    words::reserved(word).is_some()
}

/// Whether `x.name` in Rhai calls a function, unless `x` is a map.
pub fn is_rhai_property(name: &str) -> bool {
    functions::Form::of_property(name).is_some()
}

pub(crate) fn lower(text: &str, options: &Options) -> Result<Lowered, Fault> {
    let arena = arena_for(text);
    let script = parse::parse(&arena, text, &options.limits)?;
    lower::program(Lowering::new(text, Dialect::Rhai, options), &script)
}
