//! Any text is detected, checked and compiled without a panic, and its messages lie within it.

#![no_main]

use exprism::{Diagnostic, Stage};
use exprism_fuzz::Case;

fn check_place(diagnostic: &Diagnostic, program: &str) {
    let span = diagnostic.span().unwrap_or_default();
    assert!(program.get(span).is_some(), "{diagnostic:?} is outside the text");
    assert!(!diagnostic.render("program").is_empty());
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some(case) = Case::parse(input) else { return };
    // Detection evaluates under the default limits, so it gets a share of the runs.
    if case.choices % 4 == 0 {
        let detection = exprism::detect(case.program, None);
        detection.warning().into_iter().for_each(|warning| check_place(warning, case.program));
    }
    let compiler = case.compiler(case.dialect);
    let diagnostics = compiler.check(case.program);
    diagnostics.iter().take(4).for_each(|diagnostic| check_place(diagnostic, case.program));
    let compiled = compiler.compile(case.program);
    assert_eq!(compiled.is_err(), diagnostics.iter().any(Diagnostic::is_error));
    let Ok(program) = compiled else { return };
    assert!(program.inputs().is_empty() || program.reads_input());
    assert!(!program.result_type().is_empty());
    assert!(program.explain(Stage::Folded).is_ok_and(|listing| !listing.is_empty()));
});
