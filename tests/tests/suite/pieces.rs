//! Native code gives the interpreter's answers wherever a program is cut into functions.

use exprism::Dialect;
use exprism_backend_jit::NativeProgram;
use exprism_ir::{interpret, passes};
use exprism_runtime::{Context, Limits, ShapeRef, Value, json};
use exprism_tests::generate::Generator;

use crate::agreement::{for_each_dialect, seeds};

/// From a piece for each operation to a few for a program.
const PIECE_COSTS: [usize; 3] = [0, 20, 70];

/// How many of `records` give a result; none if the program is refused.
fn compare(dialect: Dialect, text: &str, piece_cost: usize, records: &[String]) -> usize {
    let Ok(lowered) = exprism_frontends::lower(text, dialect, &Default::default()) else {
        return 0;
    };
    let ir = passes::optimize(&lowered.ir, &Limits::default());
    let native = NativeProgram::compile_in_pieces(&ir, piece_cost).unwrap();
    let gives_result = |record: &&String| {
        let cx = Context::new(Limits::default());
        let args = [json::read(&cx, record, ShapeRef::WHOLE).unwrap(), Value::UNDEFINED];
        let (expected, got) = (interpret(&ir, &cx, &args), native.run(&cx, &args));
        assert_eq!(format!("{got:?}"), format!("{expected:?}"), "{text} on {record}, {piece_cost}");
        expected.is_ok()
    };
    records.iter().filter(gives_result).count()
}

fn generated_programs_agree(dialect: Dialect) {
    let (count, mut results) = (seeds() / 3, 0);
    for seed in 0..count {
        let mut generator = Generator::new(seed, [0.0, 0.1][seed as usize % 2]);
        let sort = generator.any_sort();
        let text = generator.program(dialect, sort, 2 + seed as usize / 6 % 3);
        let records = [0.0, 0.0, 0.1, 0.4]
            .map(|chaos| Generator::new(generator.random.u64(..), chaos).record().to_string());
        results += compare(dialect, &text, PIECE_COSTS[seed as usize % 3], &records);
    }
    assert!(results as u64 > count, "only {results} evaluations gave a result");
}

for_each_dialect!(generated_programs_agree);

#[test]
fn variables_returns_and_failures_cross_pieces() {
    let records = [0, 1, 2, 3].map(|a| format!(r#"{{"a": {a}, "xs": [1, 2, 3]}}"#));
    let many = ["a * 2"; 20].join(", ");
    for (dialect, text, results) in [
        (Dialect::Rhai, "let b = 1 + if a > 1 { return a * 2.5 } else { a }; [b, b * b]", 4),
        (
            Dialect::Rhai,
            "let ys = xs.map(|x| 1 + if x > a { return x > 2 } else { 6 / a });
             [ys, if a == 2 { return \"two\" } else { a + 1 }]",
            4,
        ),
        (Dialect::Rhai, "let n = 0; if a > 0 { if a > 1 { n += 6 / (a - 2); } n += 1; } n * 2", 3),
        (Dialect::Rhai, "xs.reduce(|sum, x, at| sum + x * a + at, 0)", 4),
        (Dialect::Rhai, "#{a_name_too_long_to_be_inline: a + 1, b: [a - 1, 6 / a], c: a * a}", 3),
        (Dialect::JmesPath, &format!("not_null(b, {many})"), 4),
        (
            Dialect::JsonLogicStrict,
            r#"{"try": [{"+": [1, {"/": [6, {"val": "a"}]}]}, {"cat": ["no ", {"val": "type"}]}]}"#,
            4,
        ),
    ] {
        for piece_cost in PIECE_COSTS {
            assert_eq!(compare(dialect, text, piece_cost, &records), results, "{text}");
        }
    }
}
