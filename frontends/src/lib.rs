//! Internal to Exprism, with no stable API: the text of each language to the IR.

#![forbid(unsafe_code)]

mod arity;
mod bindings;
mod combinators;
mod computo;
mod detect;
mod dialect;
mod format;
mod jmespath;
mod json_syntax;
mod jsonlogic;
mod lowering;
mod opobject;
mod parsing;
mod rhai;
mod scope;
mod suggest;

use exprism_runtime::{Diagnostic, Fault, Limit};

pub use detect::detect;
pub use dialect::{Dialect, conventions, is_json};
pub use format::{format, lay_out_json, lowers_to};
pub use lowering::{Lowered, MOST_DIAGNOSTICS, Options};
pub use rhai::{is_rhai_keyword, is_rhai_property};
pub use suggest::{did_you_mean, nearest};

/// Parses `text` and lowers it. Only an error that leaves no program is returned as one; see
/// [`Lowered::errors`] for the rest.
pub fn lower(text: &str, dialect: Dialect, options: &Options) -> Result<Lowered, Fault> {
    Diagnostic::check_limit(&options.limits, Limit::ProgramBytes, text.len())?;
    match dialect {
        Dialect::JsonLogic | Dialect::JsonLogicJs | Dialect::JsonLogicStrict => {
            jsonlogic::lower(text, dialect, options)
        }
        Dialect::JmesPath => jmespath::lower(text, options),
        Dialect::Computo => computo::lower(text, options),
        Dialect::OpObject => opobject::lower(text, options),
        Dialect::Rhai => rhai::lower(text, options),
    }
}
