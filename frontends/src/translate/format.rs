//! Translations that keep the program's own text.

use exprism_ir::Ir;
use exprism_runtime::Fault;

use super::layout::lay_out;
use super::print::Target;

/// `text`, a program of the target, laid out afresh.
pub(super) fn format(text: &str, target: Target<'_>) -> Result<String, Fault> {
    let ir = crate::lower(text, target.dialect, target.options)?.ir;
    let respelled = target.emitter.respell(text, &ir, &target.options.limits);
    let respelled = respelled.filter(|respelled| means(respelled, target, &ir));
    let text = respelled.as_deref().unwrap_or(text);
    if target.emitter.is_json() {
        lay_out(text, &target.options.limits)
    } else {
        Ok(text.trim().to_owned())
    }
}

/// Whether the target lowers `text` to the very operations of `ir`.
pub(super) fn means(text: &str, target: Target<'_>, ir: &Ir) -> bool {
    let lowered = crate::lower(text, target.dialect, target.options);
    lowered.is_ok_and(|lowered| lowered.ir.to_string() == ir.to_string())
}

/// Whether `written`, from the IR, is a better form of the infix program `formatted`: it drops
/// parentheses or blanks and nothing else, so no name, spelling or comment is lost.
pub(super) fn is_tidier(written: &str, formatted: &str) -> bool {
    let substance =
        |text: &str| text.replace(|one: char| one.is_whitespace() || matches!(one, '(' | ')'), "");
    substance(written) == substance(formatted)
}
