//! JMESPath Community, with JEP-16's arithmetic and bare numerals.

pub(crate) mod format;
mod functions;
mod lex;
mod lower;
mod parse;
mod projections;
mod syntax;
mod traps;

use exprism_runtime::Fault;

use crate::json_syntax::arena_for;
use crate::lowering::Lowering;
use crate::{Dialect, Lowered, Options};

/// Fails with a `syntax` error exactly when `text` does not parse; any other mistake is in the
/// result.
pub(crate) fn lower(text: &str, options: &Options) -> Result<Lowered, Fault> {
    let arena = arena_for(text);
    let tree = parse::parse(&arena, text, &options.limits)?;
    lower::program(Lowering::new(text, Dialect::JmesPath, options), tree)
}
