//! The interpreter, the folder and native code give the same result or the same error.

#![no_main]

use exprism::{Document, Error, Evaluator, ValueRef};
use exprism_fuzz::{Case, is_over_limit, limits};
use exprism_tests::engines::{Engine, bits};

fn show(outcome: Result<ValueRef<'_>, Error>) -> Result<String, Error> {
    outcome.map(bits)
}

#[track_caller]
fn assert_same(left: &Result<String, Error>, right: &Result<String, Error>, record: &str) {
    let text = |outcome: &Result<String, Error>| {
        format!("{:?}", outcome.as_ref().map_err(|error| (error.span(), error)))
    };
    assert_eq!(text(left), text(right), "on {record}");
}

libfuzzer_sys::fuzz_mutator!(|input: &mut [u8], size: usize, most: usize, seed: u32| {
    exprism_fuzz::mutate(input, size, most, seed)
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some(case) = Case::parse(input).filter(|case| !case.may_read_clock()) else { return };
    let compile =
        |engine: Engine| engine.configure(case.compiler(case.dialect)).compile(case.program);
    let Ok(mut unfolded) = compile(Engine::Unfolded).map(|program| program.evaluator()) else {
        return;
    };
    let [mut folded, mut native]: [Evaluator; 2] =
        [Engine::Folded, Engine::Native].map(|engine| compile(engine).unwrap().evaluator());
    for record in case.records() {
        let Ok(document) = Document::parse_within(record, &limits()) else { continue };
        let expected = show(unfolded.eval(&document));
        let others = [
            show(folded.eval(&document)),
            show(native.eval(&document)),
            show(native.eval_str(record)),
        ];
        // An engine that does less work may finish within a budget that another spends.
        for other in others.iter().filter(|other| !is_over_limit(other)) {
            if !is_over_limit(&expected) {
                assert_same(&expected, other, record);
            }
        }
    }
});
