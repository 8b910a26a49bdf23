//! Computo's JSON syntax.

mod lower;
mod numbers;
mod operators;
mod ordering;
mod pointer;
mod scopes;

use exprism_runtime::Fault;

use crate::json_syntax::{Extensions, Json, arena_for};
use crate::lowering::Lowering;
use crate::{Dialect, Lowered, Options};

pub(crate) fn lower(text: &str, options: &Options) -> Result<Lowered, Fault> {
    let arena = arena_for(text);
    let json = Json::parse(&arena, text, Extensions::COMMENTS, &options.limits)?;
    lower::program(Lowering::new(text, Dialect::Computo, options), &arena, &json)
}
