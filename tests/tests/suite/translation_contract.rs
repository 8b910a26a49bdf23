//! The contract of translation holds on generated programs.

use std::sync::Arc;

use exprism::{Backend, Compiler, Dialect, ErrorKind, InputType, Program, TranslateOptions};
use exprism_ir::analysis::{self, Reading};
use exprism_ir::{Ir, passes};
use exprism_tests::case::same_json;
use exprism_tests::generate::{FLAGS, FLOATS, Generator, INTS, TEXTS, full_range};
use exprism_translate::{Request, Schema, translate};
use fastrand::Rng;
use serde_json::Value;

use crate::agreement::for_each_dialect;

/// `EXPRISM_SEEDS=10000` makes a longer run, and `EXPRISM_FIRST_SEED` starts it later.
fn seeds() -> std::ops::Range<u64> {
    let number =
        |name, default| std::env::var(name).map_or(default, |text| text.parse().expect("a number"));
    let first = number("EXPRISM_FIRST_SEED", 0);
    first..first + number("EXPRISM_SEEDS", 16)
}

const DECLARED: [(&[&str], InputType); 4] = [
    (INTS, InputType::Int),
    (FLOATS, InputType::Float),
    (TEXTS, InputType::String),
    (FLAGS, InputType::Bool),
];

/// What a translation is told of its records.
enum Knowledge {
    Nothing,
    /// The types of [`DECLARED`].
    Types,
    Schema(Value),
}

/// The program of a seed, and what is known of its records.
fn generated(from: Dialect, seed: u64) -> (String, Knowledge) {
    let mut generator = Generator::new(seed, if seed % 4 == 2 { 0.15 } else { 0.0 });
    let sort = generator.any_sort();
    let text = generator.program(from, sort, 1 + seed as usize / 4 % 3);
    let knowledge = match seed % 4 {
        1 => Knowledge::Types,
        3 => Knowledge::Schema(full_range::schema(&mut generator.random)),
        _ => Knowledge::Nothing,
    };
    (text, knowledge)
}

/// A record that fits `knowledge`: for even turns with small values, and else with any.
fn record(knowledge: &Knowledge, seed: u64, turn: u64) -> Value {
    let (seed, chaos) = (seed << 8 | turn, [0.0, 0.1, 0.4][turn as usize / 2 % 3]);
    let random = &mut Rng::with_seed(seed);
    match (knowledge, turn % 2) {
        (Knowledge::Schema(schema), _) => full_range::value(schema, 0.0, random),
        (Knowledge::Nothing, 0) => Generator::new(seed, chaos).record(),
        (Knowledge::Nothing, _) => full_range::value(&full_range::schema(random), chaos, random),
        (Knowledge::Types, 0) => Generator::new(seed, 0.0).record(),
        (Knowledge::Types, _) => {
            let mut record = Generator::new(seed, 0.0).record();
            for (path, declared) in
                DECLARED.iter().flat_map(|(paths, one)| paths.iter().map(move |path| (path, one)))
            {
                *path.split('.').fold(&mut record, |object, name| &mut object[name]) =
                    match declared {
                        InputType::Int => full_range::integer(None, random).into(),
                        InputType::Float => full_range::float(None, random).into(),
                        InputType::String => full_range::string(random).into(),
                        _ => random.bool().into(),
                    };
            }
            record
        }
    }
}

fn interpreted(dialect: Dialect, text: &str) -> Option<Program> {
    Compiler::new(dialect).backend(Backend::Interpreter).compile(text).ok()
}

/// The result, or none for an error.
fn outcome(program: Option<&Program>, record: &Value) -> Option<Value> {
    program?.eval_str(&record.to_string()).ok()
}

fn agree(outcomes: &[Option<Value>; 2], dialects: [Dialect; 2]) -> bool {
    match outcomes {
        [Some(one), Some(other)] => {
            same_json(other, one, dialects.iter().all(|one| one.has_integers()), 0.0)
        }
        [one, other] => one == other,
    }
}

fn with_declared_types(ir: &Ir) -> Ir {
    let reading = Reading::of(ir);
    let declared = analysis::inputs(ir, &reading).into_iter().filter_map(|input| {
        let path = input.path_text();
        DECLARED.iter().find(|(paths, _)| paths.contains(&&*path)).map(|row| (input.place, row.1))
    });
    passes::declare(ir, &reading, &declared.collect())
}

/// A translation gives the source's result on every ordinary record, and on any record if it is exact
/// or has no warning. The translator's own definition says which are ordinary; nothing else is exempt.
fn keeps_the_contract(from: Dialect) {
    let (mut on_ordinary, mut on_any, mut failures) = (0, 0, Vec::new());
    for seed in seeds() {
        let (ref text, knowledge) = generated(from, seed);
        let Some(source) = interpreted(from, text) else { continue };
        let options = &Default::default();
        let ir = exprism_frontends::lower(text, from, options).unwrap().ir;
        let (ref ir, schema) = match &knowledge {
            Knowledge::Nothing => (ir, None),
            Knowledge::Types => (with_declared_types(&ir), None),
            Knowledge::Schema(schema) => {
                (ir, Some(Arc::new(Schema::from_json_schema(schema).unwrap())))
            }
        };
        let records: Vec<_> = (0..24).map(|turn| record(&knowledge, seed, turn)).collect();
        for (to, exact) in Dialect::ALL.iter().flat_map(|to| [(*to, false), (*to, true)]) {
            let (fold, schema) = (seed % 5 == 4, schema.as_ref());
            let translation = match translate(Request {
                text,
                ir,
                from,
                to,
                exact,
                fold,
                schema,
                given: None,
                options,
            }) {
                Ok(translation) => translation,
                Err(error) if matches!(error.kind, ErrorKind::Unsupported | ErrorKind::Limit) => {
                    continue;
                }
                Err(error) => panic!("{text} to {to}: {error:?}"),
            };
            let (written, differences) = (&translation.text, translation.differences.as_ref());
            assert!(differences.is_none() || !exact, "{text} to {to}");
            let target = interpreted(to, written);
            for record in records
                .iter()
                .filter(|record| differences.is_none_or(|all| all.is_ordinary(record)))
            {
                *if differences.is_none() { &mut on_any } else { &mut on_ordinary } += 1;
                let outcomes =
                    [Some(&source), target.as_ref()].map(|program| outcome(program, record));
                if !agree(&outcomes, [from, to]) {
                    let promise =
                        if differences.is_none() { "any record" } else { "ordinary records" };
                    let written = written.split_whitespace().collect::<Vec<_>>().join(" ");
                    failures.push(format!("seed {seed}, to {to}, for {promise}: {text}\n  as {written}\n  on {record}\n  gives {outcomes:?}"));
                    break;
                }
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    let least = 4 * seeds().count();
    assert!(on_ordinary > least && on_any > least, "only {on_ordinary} and {on_any} comparisons");
}

for_each_dialect!(keeps_the_contract);

#[test]
fn the_record_of_each_warning_shows_a_difference_and_nine_in_ten_have_one() {
    let (mut warnings, mut unconfirmed) = (0, Vec::new());
    for (&from, seed) in Dialect::ALL.iter().flat_map(|from| seeds().map(move |seed| (from, seed)))
    {
        let (text, knowledge) = generated(from, seed);
        let Some(source) = interpreted(from, &text) else { continue };
        let options = match &knowledge {
            Knowledge::Nothing => TranslateOptions::new(),
            Knowledge::Types => {
                DECLARED.iter().fold(TranslateOptions::new(), |all, (paths, declared)| {
                    paths.iter().fold(all, |all, path| all.input_type(*path, *declared))
                })
            }
            Knowledge::Schema(schema) => {
                TranslateOptions::new().schema(exprism::Schema::from_json_schema(schema).unwrap())
            }
        };
        for &to in Dialect::ALL {
            let Ok(translation) = exprism::translate(&text, from, to, &options) else { continue };
            let target = interpreted(to, translation.text());
            for warning in translation.differences() {
                warnings += 1;
                let Some(example) = warning.example() else {
                    assert!(warning.message().contains("may differ"), "{warning}");
                    unconfirmed.push(format!("seed {seed}, {text} as {translation}: {warning}"));
                    continue;
                };
                let outcomes =
                    [Some(&source), target.as_ref()].map(|one| outcome(one, &example.record));
                assert!(!agree(&outcomes, [from, to]), "{text} as {translation}: {warning}");
                assert_eq!(outcomes[0], example.old.clone().ok(), "{text}: {warning}");
                assert_eq!(outcomes[1], example.new.clone().ok(), "{translation}: {warning}");
            }
        }
    }
    println!(
        "{} of {warnings} warnings have no record:\n{}",
        unconfirmed.len(),
        unconfirmed.join("\n")
    );
    assert!(warnings > 20 * seeds().count() && unconfirmed.len() * 10 <= warnings);
}
