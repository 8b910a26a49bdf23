//! The contract of translation holds on generated programs: the source's result on every ordinary
//! record, and on any record if the translation is exact or has no warning.

use exprism::{Backend, Compiler, Dialect, ErrorKind, InputType, Program};
use exprism_ir::analysis::{self, Reading};
use exprism_ir::{Ir, passes};
use exprism_runtime::{Context, Limits, ShapeRef, json};
use exprism_tests::case::same_json;
use exprism_tests::generate::{FLAGS, FLOATS, Generator, INTS, TEXTS};
use exprism_translate::{OrdinaryRecords, Request, translate};

use crate::agreement::for_each_dialect;

/// `EXPRISM_SEEDS=10000` makes a longer run.
fn seeds() -> u64 {
    std::env::var("EXPRISM_SEEDS").map_or(18, |count| count.parse().expect("a count of seeds"))
}

const DECLARED: [(&[&str], InputType); 4] = [
    (INTS, InputType::Int),
    (FLOATS, InputType::Float),
    (TEXTS, InputType::String),
    (FLAGS, InputType::Bool),
];

fn interpreted(dialect: Dialect, text: &str) -> Option<Program> {
    Compiler::new(dialect).backend(Backend::Interpreter).compile(text).ok()
}

/// The result, or none for an error.
fn outcome(program: Option<&Program>, record: &str) -> Option<serde_json::Value> {
    program?.eval_str(record).ok()
}

/// `ir` with the types of the generator's fields declared.
fn with_declared_types(ir: &Ir) -> Ir {
    let reading = Reading::of(ir);
    let declared = analysis::inputs(ir, &reading).into_iter().filter_map(|input| {
        let path = input.path_text();
        DECLARED.iter().find(|(paths, _)| paths.contains(&&*path)).map(|row| (input.place, row.1))
    });
    passes::declare(ir, &reading, &declared.collect())
}

fn is_ordinary(records: &OrdinaryRecords, record: &str) -> bool {
    let cx = Context::new(Limits::default());
    records.contains(&cx, json::read(&cx, record, ShapeRef::WHOLE).unwrap())
}

fn keeps_the_contract(from: Dialect) {
    let (mut on_ordinary, mut on_any, mut failures) = (0, 0, Vec::new());
    let options = &Default::default();
    for seed in 0..seeds() {
        let (chaos, is_typed) = (if seed % 3 == 2 { 0.15 } else { 0.0 }, seed % 3 == 1);
        let mut generator = Generator::new(seed, chaos);
        let sort = generator.any_sort();
        let text = &generator.program(from, sort, 1 + seed as usize / 3 % 3);
        let Some(source) = interpreted(from, text) else { continue };
        let ir = exprism_frontends::lower(text, from, options).unwrap().ir;
        let ir = &if is_typed { with_declared_types(&ir) } else { ir };
        for (to, exact) in Dialect::ALL.iter().flat_map(|to| [(*to, false), (*to, true)]) {
            let fold = seed % 4 == 3;
            let translation = match translate(Request { text, ir, from, to, exact, fold, options })
            {
                Ok(translation) => translation,
                Err(error) if matches!(error.kind, ErrorKind::Unsupported | ErrorKind::Limit) => {
                    continue;
                }
                Err(error) => panic!("{text} to {to}: {error:?}"),
            };
            let is_exact = translation.warnings.is_empty();
            assert!(is_exact || !exact, "{text} to {to}: {:?}", translation.warnings);
            let target = interpreted(to, &translation.text);
            for turn in 0..12 {
                let record_chaos = if is_typed { 0.0 } else { [0.0, 0.1, 0.4][turn as usize % 3] };
                let record = Generator::new(seed << 8 | turn, record_chaos).record().to_string();
                if translation.ordinary.as_ref().is_some_and(|all| !is_ordinary(all, &record)) {
                    continue;
                }
                *if is_exact { &mut on_any } else { &mut on_ordinary } += 1;
                let (expected, got) =
                    (outcome(Some(&source), &record), outcome(target.as_ref(), &record));
                let agrees = match (&got, &expected) {
                    (Some(got), Some(expected)) => {
                        same_json(got, expected, [from, to] == [Dialect::Rhai; 2], 0.0)
                    }
                    _ => got == expected,
                };
                if !agrees {
                    let promise = if is_exact { "any record" } else { "ordinary records" };
                    let written = &translation.text;
                    failures.push(format!("seed {seed}, to {to}, for {promise}: {text}\n  as {written}\n  on {record}\n  gives {got:?}, not {expected:?}"));
                    break;
                }
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    let least = 4 * seeds();
    assert!(on_ordinary > least && on_any > least, "only {on_ordinary} and {on_any} comparisons");
}

for_each_dialect!(keeps_the_contract);
