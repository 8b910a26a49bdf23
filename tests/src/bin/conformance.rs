//! Runs conformance cases in every engine: `conformance PATH...`, each a file or a folder of them.

use std::path::PathBuf;
use std::process::ExitCode;

use exprism_tests::case::Case;

const FAILURES_SHOWN: usize = 40;

fn main() -> ExitCode {
    let paths = std::env::args_os().skip(1).map(PathBuf::from);
    let cases: Vec<_> = paths.flat_map(|path| Case::read_all(&path)).collect();
    let failures: Vec<_> = cases.iter().filter_map(Case::first_failure).collect();
    failures.iter().take(FAILURES_SHOWN).for_each(|failure| println!("{failure}"));
    println!("conformance: {} passed, {} failed", cases.len() - failures.len(), failures.len());
    if failures.is_empty() && !cases.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
