//! A translation parses, and with no warning it gives its source's result on every record.

#![no_main]

use exprism::{Backend, ErrorKind, TranslateOptions, translate};
use exprism_fuzz::{Case, dialect, is_over_limit, limits};
use exprism_tests::case::same_json;

libfuzzer_sys::fuzz_mutator!(|input: &mut [u8], size: usize, most: usize, seed: u32| {
    exprism_fuzz::mutate(input, size, most, seed)
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some(case) = Case::parse(input) else { return };
    let target = dialect(case.choices & 0x0F);
    let options = TranslateOptions::new()
        .limits(limits())
        .safe_nan(case.safe_nan())
        .exact(case.choices & 0x10 != 0)
        .fold(case.choices & 0x20 != 0);
    let Ok(translation) = translate(case.program, case.dialect, target, &options) else { return };
    let compile =
        |dialect, text| case.compiler(dialect).backend(Backend::Interpreter).compile(text);
    let source = compile(case.dialect, case.program).expect("what translates compiles");
    // A translation that always fails may be refused at once, but not for its syntax.
    let translated = compile(target, translation.text());
    if let Err(error) = &translated {
        assert_ne!(error.kind(), ErrorKind::Syntax, "{translation}: {error}");
    }
    if !translation.differences().is_empty() || case.may_read_clock() {
        return;
    }
    for record in case.records() {
        let (expected, got) =
            (source.eval_str(record), translated.clone().and_then(|it| it.eval_str(record)));
        let agree = match (&expected, &got) {
            (Ok(expected), Ok(got)) => same_json(got, expected, false, 0.0),
            (Err(_), Err(_)) => true,
            _ => is_over_limit(&expected) || is_over_limit(&got),
        };
        assert!(
            agree,
            "{} {} as {target} {translation} on {record}: {got:?}, not {expected:?}",
            case.dialect, case.program
        );
    }
});
