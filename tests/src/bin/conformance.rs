//! Runs conformance cases in every engine: `conformance PATH...`, each a file or a folder of them.

use std::path::PathBuf;
use std::process::ExitCode;

use exprism_tests::case::Case;
use exprism_tests::engines::Engine;

const FAILURES_SHOWN: usize = 40;

fn main() -> ExitCode {
    let paths = std::env::args_os().skip(1).map(PathBuf::from);
    let cases: Vec<_> = paths.flat_map(|path| Case::read_all(&path)).collect();
    let failures: Vec<_> = cases.iter().filter_map(first_failure).collect();
    failures.iter().take(FAILURES_SHOWN).for_each(|failure| println!("{failure}"));
    println!("conformance: {} passed, {} failed", cases.len() - failures.len(), failures.len());
    if failures.is_empty() && !cases.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn first_failure(case: &Case) -> Option<String> {
    Engine::ALL.iter().find_map(|engine| {
        let outcome = engine.configure(case.compiler()).compile(&case.program).and_then(|program| case.run(&program));
        let Case { name, program, inputs, expected, .. } = case;
        (!case.accepts(&outcome)).then(|| {
            format!("{name}\n  {program}\n  on {}\n  expected {expected:?}\n  {engine:?} gives {outcome:?}", inputs.join(" "))
        })
    })
}
