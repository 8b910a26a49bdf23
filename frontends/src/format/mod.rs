//! Formatting: a program's own text, laid out afresh.

mod layout;

use exprism_ir::Ir;
use exprism_runtime::Fault;

pub use self::layout::lay_out_json;
use crate::{Dialect, Options, is_json, jmespath, lower, opobject};

/// `text`, evenly spaced and in the spelling that all engines of `dialect` read.
pub fn format(text: &str, dialect: Dialect, options: &Options) -> Result<String, Fault> {
    let ir = lower(text, dialect, options)?.ir;
    let respelled = match dialect {
        Dialect::JmesPath => jmespath::format::format(text, &options.limits).ok(),
        Dialect::OpObject => opobject::format::rename_aliases(text, &ir, &options.limits),
        _ => None,
    };
    let respelled = respelled.filter(|respelled| lowers_to(respelled, dialect, options, &ir));
    let text = respelled.as_deref().unwrap_or(text);
    if is_json(dialect) { lay_out_json(text, &options.limits) } else { Ok(text.trim().to_owned()) }
}

/// Whether `text`, read as `dialect`, has exactly the operations of `ir`.
pub fn lowers_to(text: &str, dialect: Dialect, options: &Options, ir: &Ir) -> bool {
    lower(text, dialect, options).is_ok_and(|lowered| lowered.ir.to_string() == ir.to_string())
}
