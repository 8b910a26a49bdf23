//! Checks how many rules from real projects translate, and that those that do are right.
//!
//! `real_rules [--list] PATH...`, each path a file of cases or a folder of them. The cases of one
//! program are its sample. `--list` prints every translation and refusal.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::ExitCode;

use exprism::{Compiler, Dialect, Schema, TranslateOptions, Translation, translate};
use exprism_tests::case::Case;

/// The least percent of rules that must translate, and that must translate exactly given a sample.
const MIN_PERCENT: [f64; 2] = [95.0, 80.0];

fn main() -> ExitCode {
    let (flags, paths): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|arg| arg == "--list");
    let mut rules = BTreeMap::<_, Vec<Case>>::new();
    for case in paths.iter().flat_map(|path| Case::read_all(&PathBuf::from(path))) {
        rules.entry((case.dialect.name(), case.program.clone())).or_default().push(case);
    }
    let mut passes = !rules.is_empty();
    for to in [Dialect::JmesPath, Dialect::Rhai] {
        let (mut translated, mut wrong, mut warnings, mut examples) = ([0; 2], 0, 0, 0);
        for cases in rules.values() {
            let records: Vec<_> = cases
                .iter()
                .map(|case| serde_json::from_str(&case.inputs[0]).expect("a record"))
                .collect();
            let exactly = TranslateOptions::new()
                .exact(true)
                .schema(Schema::from_sample(&records).expect("a sample"));
            for (count, options) in translated.iter_mut().zip([TranslateOptions::new(), exactly]) {
                let outcome = translate(&cases[0].program, cases[0].dialect, to, &options);
                if !flags.is_empty() {
                    let written = outcome
                        .as_ref()
                        .map_or_else(|error| error.to_string(), Translation::to_string);
                    println!("{to}\t{}\t{}", cases[0].program, written.replace('\n', " "));
                }
                let Ok(translation) = outcome else { continue };
                *count += 1;
                warnings += translation.differences().len();
                examples +=
                    translation.differences().iter().filter_map(|one| one.example()).count();
                if translation.differences().is_empty() {
                    wrong += cases.iter().filter(|case| !is_right(case, &translation, to)).count();
                }
            }
        }
        let percent = translated.map(|count| 100.0 * f64::from(count) / rules.len() as f64);
        println!(
            "real rules to {to}: of {}, {:.1}% translate, and {:.1}% exactly with a sample; {wrong} results are wrong; {examples} of {warnings} warnings have a record",
            rules.len(),
            percent[0],
            percent[1]
        );
        passes &= wrong == 0 && percent[0] >= MIN_PERCENT[0] && percent[1] >= MIN_PERCENT[1];
    }
    if passes { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn is_right(case: &Case, translation: &Translation, to: Dialect) -> bool {
    let outcome =
        Compiler::new(to).compile(translation.text()).and_then(|program| case.run(&program));
    let is_right = match (&case.expected, &outcome) {
        (Ok(expected), Ok(got)) => case.same_result(got, expected, false),
        (expected, got) => expected.is_err() && got.is_err(),
    };
    if !is_right {
        println!("WRONG\t{}\t{translation}\t{}\t{outcome:?}", case.name, case.inputs[0]);
    }
    is_right
}
