//! Hostile programs and records end in `error[limit]`, in every engine and on a 2 MiB stack.

use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array, RecordBatch};
use exprism::Dialect::{
    self, Computo, JmesPath, JsonLogic, JsonLogicJs, JsonLogicStrict, OpObject, Rhai,
};
use exprism::{
    Compiler, Document, Error, ErrorKind, Limit, Limits, Stage, TranslateOptions, ValueRef,
};
use exprism_tests::engines::{Engine, on_small_stack};
use serde_json::json;

/// Lower than the defaults, which would take a debug build a minute to reach.
fn compiler(dialect: Dialect) -> Compiler {
    let limits = Limits::default().with(Limit::Steps, 50_000).with(Limit::MemoryBytes, 1 << 20);
    Compiler::new(dialect).limits(limits)
}

fn zeros(count: usize) -> String {
    json!({"xs": vec![0; count]}).to_string()
}

#[track_caller]
fn assert_passes(limit: Limit, error: &Error) {
    assert_eq!(error.kind(), ErrorKind::Limit, "{error}");
    assert!(error.message().contains(&format!("`{}`", limit.name())), "{error}");
}

/// Asserts that `program` compiles and then passes `limit`, however it is run.
fn check_limit(compiler: &Compiler, program: &str, record: &str, limit: Limit) {
    let engines = Engine::ALL.iter().map(|engine| engine.configure(compiler.clone()));
    on_small_stack(|| {
        let documents = [Document::parse(record).unwrap()];
        for compiler in engines.chain([compiler.clone()]) {
            let outcome = compiler.compile(program).unwrap().evaluator().eval(&documents[0]).err();
            assert_passes(limit, &outcome.unwrap_or_else(|| panic!("{program:.200} ends")));
        }
        let program = compiler.compile(program).unwrap();
        assert_passes(limit, program.trace(&documents).result().unwrap_err());
        assert!(program.explain(Stage::Folded).is_ok());
    });
}

/// `inner` within `times` copies of `around`, in which `_` stands for it.
fn nest(around: &str, inner: &str, times: usize) -> String {
    let (before, after) = around.split_once('_').unwrap();
    [&before.repeat(times), inner, &after.repeat(times)].concat()
}

/// A reduction of `xs` that starts with `"a"`. In `body`, `_` is the accumulator.
fn reduction(dialect: Dialect, body: &str) -> String {
    let (form, accumulator) = match dialect {
        Rhai => (r#"xs.reduce(|a, x| BODY, "a")"#, "a"),
        Computo => (
            r#"["reduce", ["$input", "/xs"], ["lambda", ["a", "x"], BODY], "a"]"#,
            r#"["$", "/a"]"#,
        ),
        _ => (r#"{"reduce": [{"var": "xs"}, BODY, "a"]}"#, r#"{"var": "accumulator"}"#),
    };
    form.replace("BODY", &body.replace('_', accumulator))
}

const REDUCING: [Dialect; 5] = [JsonLogic, JsonLogicJs, JsonLogicStrict, Computo, Rhai];

#[test]
fn open_brackets_stop_every_parser() {
    on_small_stack(|| {
        for &dialect in Dialect::ALL {
            let openings: &[_] = match dialect {
                JmesPath => &["[", "(", "`[", "let $a = ", "a ? "],
                Rhai => &["[", "(", "{"],
                _ => &["[", r#"{"a":"#, r#"{"!":["#, r#"["not","#],
            };
            for opening in openings {
                let text = match *opening {
                    "`[" => format!("`{}`", "[".repeat(100_000)),
                    _ => opening.repeat(100_000),
                };
                assert_passes(Limit::Depth, &exprism::compile(&text, dialect).unwrap_err());
                assert_eq!(Compiler::new(dialect).check(&text)[0].kind(), ErrorKind::Limit);
            }
        }
    });
}

#[test]
fn open_brackets_stop_a_record_whether_they_are_read_or_skipped() {
    on_small_stack(|| {
        for opening in ["[", r#"{"b":"#] {
            let record = format!(r#"{{"a": 1, "b": {}"#, opening.repeat(100_000));
            assert_passes(Limit::Depth, &Document::parse(&record).unwrap_err());
            for program in ["a", "b", "b[*].b"] {
                let program = exprism::compile(program, JmesPath).unwrap();
                assert_passes(Limit::Depth, &program.eval_str(&record).unwrap_err());
            }
        }
        let deep = (0..600).fold(json!(1), |inner, _| serde_json::Value::Array(vec![inner]));
        assert_passes(Limit::Depth, &Document::from_value(&deep).unwrap_err());
    });
}

#[test]
fn a_string_that_doubles() {
    for dialect in REDUCING {
        let body = match dialect {
            Rhai => "_ + _",
            Computo => r#"["strConcat", _, _]"#,
            _ => r#"{"cat": [_, _]}"#,
        };
        let compiler =
            compiler(dialect).limits(Limits::default().with(Limit::MemoryBytes, 1 << 20));
        check_limit(&compiler, &reduction(dialect, body), &zeros(200), Limit::MemoryBytes);
    }
    let piped = format!("'a'{}", " | join('', [@, @])".repeat(60));
    check_limit(&compiler(JmesPath), &piped, "null", Limit::MemoryBytes);
}

#[test]
fn a_value_that_shares_its_parts_cannot_be_printed() {
    let mut programs = REDUCING.map(|dialect| (dialect, reduction(dialect, "[_, _]"))).to_vec();
    programs.push((JmesPath, format!("xs{}", " | [@, @]".repeat(200))));
    let item = r#"{"op": "context", "path": "item"}"#;
    let doubled = format!(r#"{{"op": "array:map", "to": [{item}, {item}], "items": _}}"#);
    programs.push((OpObject, nest(&doubled, "[1]", 60)));
    for (dialect, program) in programs {
        check_limit(&compiler(dialect), &program, &zeros(200), Limit::MemoryBytes);
    }
}

#[test]
fn a_value_that_shares_its_parts_cannot_be_walked() {
    for (dialect, user, limit) in [
        (Rhai, "let v = _; v == v", Limit::Steps),
        (Rhai, "let v = _; v in [v]", Limit::Steps),
        (Rhai, "throw _", Limit::MemoryBytes),
        (Rhai, "host(_)", Limit::MemoryBytes),
        (Computo, r#"["==", _, _]"#, Limit::Steps),
        (JsonLogicJs, r#"{"cat": [_]}"#, Limit::Steps),
        (JsonLogicJs, r#"{"<": [_, 1]}"#, Limit::Steps),
        (JsonLogicStrict, r#"{"try": [{"throw": _}, 1]}"#, Limit::MemoryBytes),
    ] {
        let compiler = compiler(dialect).function("host", |_: &[ValueRef<'_>]| Ok(0));
        let program = user.replace('_', &reduction(dialect, "[_, _]"));
        check_limit(&compiler, &program, &zeros(200), limit);
    }
}

#[test]
fn a_value_nested_200_000_deep() {
    for dialect in [JsonLogic, Computo, Rhai] {
        let program = reduction(dialect, "[_]");
        check_limit(&Compiler::new(dialect), &program, &zeros(200_000), Limit::Depth);
    }
    let piped = format!("xs{}", " | [@]".repeat(600));
    check_limit(&Compiler::new(JmesPath), &piped, &zeros(1), Limit::Depth);
}

#[test]
fn six_nested_loops() {
    let list = format!("{:?}", [0; 200]);
    for (dialect, around, inner) in [
        (JsonLogic, r#"{"some": [LIST, _]}"#, "false"),
        (JsonLogicJs, r#"{"reduce": [LIST, _, 0]}"#, "0"),
        (JsonLogicStrict, r#"{"try": [{"all": [LIST, _]}, true]}"#, "true"),
        (JmesPath, "$.xs[?_]", "`false`"),
        (Computo, r#"["every", LIST, ["lambda", ["x"], _]]"#, "true"),
        (OpObject, r#"{"op": "array:map", "items": LIST, "to": _}"#, "0"),
        (Rhai, "xs.all(|x| _)", "x == 0"),
    ] {
        let program = nest(&around.replace("LIST", &list), inner, 6);
        check_limit(&compiler(dialect), &program, &zeros(200), Limit::Steps);
    }
}

#[test]
fn a_pad_is_refused_before_it_is_made() {
    for program in ["pad_left('', `100000000000`)", "pad_right('a', `1e300`, '👍')"] {
        check_limit(&Compiler::new(JmesPath), program, "null", Limit::MemoryBytes);
    }
}

/// Each loop has 200 turns, so only the work within them can spend the budget.
#[test]
fn work_within_a_turn_is_counted() {
    // These keys differ only where the hash does not look, so the object must be scanned.
    let (long, margin) = ("k".repeat(300_000), "k".repeat(130));
    let wide = (1000..3000).map(|key| (format!("{margin}{key}{margin}"), key));
    let wide: serde_json::Value = wide.collect();
    let record = json!({"xs": vec![0; 200], "long": long, "wide": wide, "nested": [vec![0; 2000]]});
    for body in [
        "long.len() > x",
        r#"long.contains("y")"#,
        "long < long",
        "nested != nested",
        "1 in nested[0]",
        "wide.absent == x",
        "host(nested) == 1",
        &format!("nested[0][x] == 1 && wide.{long} == x"),
    ] {
        let compiler = compiler(Rhai).function("host", |_: &[ValueRef<'_>]| Ok(0));
        let program = format!("xs.map(|x| {body})");
        check_limit(&compiler, &program, &record.to_string(), Limit::Steps);
    }
}

#[test]
fn lets_that_double_are_not_inlined() {
    let lets: String = (0..60).map(|at| format!("let a{} = a{at} + a{at};", at + 1)).collect();
    let program = exprism::compile(&format!("{lets} a60"), Rhai).unwrap();
    assert!(program.explain(Stage::Folded).unwrap().len() < 10_000);
    assert_eq!(program.eval_str(r#"{"a0": 1}"#).unwrap(), 1u64 << 60);
}

#[test]
fn a_long_name_counts_each_time_that_it_is_copied() {
    let name = "n".repeat(300_000);
    let program = format!("{}; 0", nest("if c { _; }", &format!("{name} = 1"), 240));
    assert_passes(Limit::Nodes, &exprism::compile(&program, Rhai).unwrap_err());
}

#[test]
fn what_describes_a_program_is_no_larger_than_a_multiple_of_it() {
    let long = "n".repeat(20_000);
    let below_long_path: String = (0..500).map(|at| format!(" + x.f{at}")).collect();
    for program in [
        format!(r#"let x = "{long}"; [{}]"#, "a + x,".repeat(500)),
        format!("let {long} = a + 1; let x = {long}; [{}]", "x * 2,".repeat(500)),
        format!("let x = a.{long}; 0{below_long_path}"),
        format!("let x = a{}; 0{below_long_path}", ".b".repeat(2_000)),
    ] {
        let compiled = exprism::compile(&program, Rhai).unwrap();
        let paths: usize = compiled.inputs().iter().map(|input| input.path().len()).sum();
        let listing = compiled.explain(Stage::Folded).unwrap().len();
        assert!(paths + listing < 40 * program.len(), "{paths} and {listing}: {program:.40}");
    }
}

#[test]
fn a_path_too_long_to_list_is_still_read() {
    let record = nest(r#"{"b": [_], "c": 0}"#, "7", 100);
    exprism_tests::engines::check(JmesPath, &format!("@{}", ".b[0]".repeat(100)), &record, "7");
}

#[test]
fn a_result_is_not_copied_to_many_times_the_limit() {
    let program = format!("@{}", " | [{a: @}, {a: @}]".repeat(13));
    let program = compiler(JmesPath).compile(&program).unwrap();
    assert!(program.evaluator().eval_str("0").is_ok());
    assert_passes(Limit::MemoryBytes, &program.eval_str("0").unwrap_err());
    assert_passes(Limit::MemoryBytes, &program.eval(&json!(0)).unwrap_err());
}

#[test]
fn a_typed_function_has_the_limits_of_its_program() {
    let program = compiler(JmesPath).compile("length(pad_left('', n))").unwrap();
    let padded = program.typed::<(f64,), f64>(["n"]).unwrap();
    assert_passes(Limit::MemoryBytes, &padded.call((1e11,)).unwrap_err());
    assert_eq!(padded.call((3.0,)).unwrap(), 3.0);
}

fn numbered_rows(count: i64) -> RecordBatch {
    let numbers: ArrayRef = Arc::new(Int64Array::from_iter_values(0..count));
    RecordBatch::try_from_iter([("n", numbers)]).unwrap()
}

#[test]
fn the_results_of_a_batch_count_together() {
    let large = "x".repeat(100_000);
    for program in [format!("'{large}'"), format!("['{large}', n]")] {
        let program = compiler(JmesPath).compile(&program).unwrap();
        assert_eq!(program.eval_batch(&numbered_rows(5)).unwrap().len(), 5);
        assert_passes(Limit::MemoryBytes, &program.eval_batch(&numbered_rows(100)).unwrap_err());
    }
}

#[test]
fn one_wide_object_among_many_nulls_does_not_take_their_product() {
    let wide: serde_json::Value = (0..5_000).map(|key| (format!("k{key}"), key)).collect();
    let program = exprism::compile(&format!("n == `0` ? `{wide}` : `null`"), JmesPath).unwrap();
    assert_eq!(program.eval_batch(&numbered_rows(10_000)).unwrap_err().kind(), ErrorKind::Limit);
}

fn translated(text: &str, from: Dialect, to: Dialect, limits: Limits) -> Result<String, Error> {
    let options = TranslateOptions::new().limits(limits);
    exprism::translate(text, from, to, &options).map(|translation| translation.to_string())
}

#[test]
fn a_translation_that_inlines_exponentially() {
    let doubling = format!("let x = a; {} x", "let x = x + x;".repeat(200));
    let limits = Limits::default();
    on_small_stack(|| {
        for to in [JsonLogic, JsonLogicJs, OpObject] {
            assert_passes(Limit::Nodes, &translated(&doubling, Rhai, to, limits).unwrap_err());
        }
        assert!(translated(&doubling, Rhai, JmesPath, limits).unwrap().len() < 10_000);
    });
}

#[test]
fn a_translation_has_limits_on_its_text_its_depth_and_its_work() {
    let limits = Limits::default();
    let long_path = format!("a{}", "?.b".repeat(5_000));
    let large_constant = format!(r#"let x = "{}"; [{}]"#, "s".repeat(1 << 20), "x,".repeat(1_000));
    on_small_stack(|| {
        for (text, from, limits, limit) in [
            ("a + b", Rhai, limits.with(Limit::TranslationBytes, 20), Limit::TranslationBytes),
            (&format!("a{}", " | [@]".repeat(1_000)), JmesPath, limits, Limit::Depth),
            (&long_path, Rhai, limits, Limit::Nodes),
            (&large_constant, Rhai, limits, Limit::Nodes),
        ] {
            assert_passes(limit, &translated(text, from, JsonLogic, limits).unwrap_err());
        }
    });
}

#[test]
fn a_program_of_nothing_but_mistakes_gets_a_hundred_warnings() {
    let text = format!("[{}]", ["a + 'x'"; 300].join(", "));
    assert_eq!(Compiler::new(JmesPath).check(&text).len(), 100);
}
