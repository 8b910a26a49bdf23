//! The engines agree on generated programs and records, bit for bit and error for error.

use exprism::{Compiler, Dialect, Document, Error, Evaluator, ValueRef};
use exprism_tests::engines::{Engine, bits};
use exprism_tests::generate::Generator;

/// `EXPRISM_SEEDS=100000` makes a longer run.
pub(crate) fn seeds() -> u64 {
    std::env::var("EXPRISM_SEEDS").map_or(300, |count| count.parse().expect("a count of seeds"))
}

fn outcomes(evaluator: &mut Evaluator, record: &serde_json::Value) -> [String; 3] {
    let show = |outcome: Result<ValueRef<'_>, Error>| {
        format!("{:?}", outcome.map(bits).map_err(|error| (error.span(), error)))
    };
    let text = record.to_string();
    let document = Document::parse(&text).unwrap();
    [
        show(evaluator.eval(&document)),
        show(evaluator.eval_str(&text)),
        show(evaluator.eval_value(record)),
    ]
}

fn engines_agree(dialect: Dialect) {
    let (mut results, mut runs) = (0, 0);
    for seed in 0..seeds() {
        let mut generator = Generator::new(seed, [0.0, 0.03, 0.2][seed as usize % 3]);
        let sort = generator.any_sort();
        let program = generator.program(dialect, sort, 1 + seed as usize % 4);
        let compiler = Compiler::new(dialect).safe_nan(seed % 5 == 0);
        runs += 8;
        if compiler.compile(&program).is_err() {
            continue;
        }
        let compile = |engine: &Engine| {
            engine.configure(compiler.clone()).compile(&program).unwrap().evaluator()
        };
        let mut evaluators: Vec<_> = Engine::ALL.iter().map(compile).collect();
        for turn in 0..8 {
            let record =
                Generator::new(seed << 8 | turn, [0.0, 0.05, 0.15, 0.4][turn as usize % 4])
                    .record();
            let [expected, ..] = outcomes(&mut evaluators[0], &record);
            for (engine, evaluator) in Engine::ALL.iter().zip(&mut evaluators) {
                for outcome in outcomes(evaluator, &record) {
                    assert_eq!(outcome, expected, "{engine:?}, seed {seed}: {program} on {record}");
                }
            }
            results += usize::from(expected.starts_with("Ok"));
        }
    }
    assert!(results * 3 > runs, "only {results} of {runs} evaluations gave a result");
}

macro_rules! for_each_dialect {
    ($property:ident) => {
        $crate::agreement::for_each_dialect!($property:
            jsonlogic JsonLogic, jsonlogic_js JsonLogicJs, jsonlogic_strict JsonLogicStrict,
            jmespath JmesPath, computo Computo, opobject OpObject, rhai Rhai
        );
    };
    ($property:ident: $($test:ident $dialect:ident),*) => {
        mod $property {
            $(#[test] fn $test() { super::$property(exprism::Dialect::$dialect) })*
        }
    };
}
pub(crate) use for_each_dialect;

for_each_dialect!(engines_agree);
