//! Translates conformance cases to every dialect, checks the contract on each, and prints the
//! tables of docs/translation.md.
//!
//! `translations [--every N] [--list] PATH...`, each path a file of cases or a folder of them.
//! `--every` takes each Nth case, and `--list` prints every translation and refusal.

use std::path::PathBuf;
use std::process::ExitCode;

use exprism::{Compiler, Dialect, ErrorKind, TranslateOptions, translate};
use exprism_tests::case::{Case, is_language_error};
use exprism_tests::features;

/// What became of the cases of one dialect in one target.
#[derive(Clone, Copy, Default)]
struct Tally {
    cases: usize,
    clean: usize,
    warned: usize,
    exact: usize,
}

#[derive(Default)]
struct Run {
    lists: bool,
    checked: usize,
    wrong: usize,
}

impl Run {
    /// Whether the translation has warnings; none if it is refused.
    fn translate(&mut self, case: &Case, to: Dialect, exact: bool) -> Option<bool> {
        let options = TranslateOptions::new().exact(exact).safe_nan(case.safe_nan);
        let heading = format!("{} -> {to}{}", case.dialect, if exact { " --exact" } else { "" });
        let translation = match translate(&case.program, case.dialect, to, &options) {
            Ok(translation) => translation,
            Err(error) => {
                let is_wrong = !matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::Limit);
                self.wrong += usize::from(is_wrong);
                if is_wrong || self.lists {
                    let verdict = if is_wrong { "WRONG" } else { "refused" };
                    println!("{verdict}\t{heading}\t{}\t{:?}", error.message(), case.program);
                }
                return None;
            }
        };
        let compiled = Compiler::new(to).safe_nan(case.safe_nan).compile(translation.text());
        let outcome = compiled.and_then(|program| case.run(&program));
        let agrees = match (&case.expected, &outcome) {
            (Ok(expected), Ok(got)) => {
                case.same_result(got, expected, [case.dialect, to] == [Dialect::Rhai; 2])
            }
            (Err(_), Err(error)) => is_language_error(error),
            _ => false,
        };
        let is_warned = !translation.differences().is_empty();
        let is_wrong = if is_warned { exact } else { !agrees };
        self.checked += usize::from(!is_warned);
        self.wrong += usize::from(is_wrong);
        if is_wrong || self.lists {
            let verdict = if is_wrong {
                "WRONG"
            } else if agrees {
                "agrees"
            } else {
                "differs"
            };
            let text = translation.text().split_whitespace().collect::<Vec<_>>().join(" ");
            let Case { program, inputs, expected, .. } = case;
            println!(
                "{verdict}\t{heading}\t{program:?}\t{text}\t{}\t{expected:?}\t{outcome:?}",
                inputs.join(" ")
            );
        }
        Some(is_warned)
    }
}

fn main() -> ExitCode {
    let (mut run, mut every, mut cases) = (Run::default(), 1, Vec::new());
    let mut args = std::env::args_os().skip(1);
    while let Some(arg) = args.next() {
        match arg.to_str() {
            Some("--list") => run.lists = true,
            Some("--every") => {
                every =
                    args.next().and_then(|count| count.to_str()?.parse().ok()).expect("a count");
            }
            _ => cases.extend(Case::read_all(&PathBuf::from(arg))),
        }
    }
    let mut tallies = vec![vec![Tally::default(); Dialect::ALL.len()]; Dialect::ALL.len()];
    // A program that does not compile has no translation.
    let valid =
        cases.iter().step_by(every).filter(|case| case.compiler().compile(&case.program).is_ok());
    for case in valid {
        let row = Dialect::ALL.iter().position(|one| *one == case.dialect).expect("a dialect");
        for (tally, to) in tallies[row].iter_mut().zip(Dialect::ALL) {
            let [plain, exact] = [false, true].map(|exact| run.translate(case, *to, exact));
            tally.cases += 1;
            tally.clean += usize::from(plain == Some(false));
            tally.warned += usize::from(plain == Some(true));
            tally.exact += usize::from(exact.is_some());
        }
    }
    println!("{}", features::table());
    print_shares(&tallies, |Tally { cases, clean, warned, .. }| {
        vec![clean, warned, cases - clean - warned]
    });
    print_shares(&tallies, |tally| vec![tally.exact]);
    println!("translations: {} checked, {} wrong", run.checked, run.wrong);
    if run.wrong == 0 && run.checked > 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// A table of what `counts` picks from each tally, in percent of its cases.
fn print_shares(tallies: &[Vec<Tally>], counts: fn(Tally) -> Vec<usize>) {
    println!("{}", features::heading("from, and its cases"));
    for (from, row) in Dialect::ALL.iter().zip(tallies).filter(|(_, row)| row[0].cases > 0) {
        let cell = |tally: &Tally| {
            let share = |count| format!("{:.0}", 100.0 * count as f64 / tally.cases as f64);
            counts(*tally).into_iter().map(share).collect::<Vec<_>>().join(" / ")
        };
        println!(
            "| `{from}`, {} | {} |",
            row[0].cases,
            row.iter().map(cell).collect::<Vec<_>>().join(" | ")
        );
    }
    println!();
}
