//! Large ordinary programs run on a 2 MiB stack.

use exprism::Dialect::{
    self, Computo, JmesPath, JsonLogic, JsonLogicJs, JsonLogicStrict, OpObject, Rhai,
};
use exprism::{Backend, Compiler, Document, Stage};
use exprism_tests::engines::{Engine, on_small_stack};

const RECORD: &str = r#"{"a": 2, "k": 4999, "code": "c99999"}"#;

/// Asserts that `program` gives `expected` in each of `engines`.
fn check_in(engines: &[Engine], dialect: Dialect, program: &str, expected: &str) {
    on_small_stack(|| {
        for engine in engines {
            let program = engine.configure(Compiler::new(dialect)).compile(program).unwrap();
            let result = program.evaluator().eval_str(RECORD).unwrap().to_string();
            assert_eq!(result, expected, "{dialect}, {engine:?}");
        }
    });
}

fn joined(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

#[test]
fn a_sum_of_10_000_terms() {
    let sum = |separator, term: &str| joined(10_000, separator, |_| term.to_owned());
    let json_logic = format!(r#"{{"+": [{}]}}"#, sum(",", r#"{"var": "a"}"#));
    check_in(Engine::ALL, JsonLogic, &json_logic, "20000");
    check_in(Engine::ALL, JmesPath, &sum(" + ", "a"), "20000");
    let computo = format!(r#"["+", {}]"#, sum(",", r#"["$input", "/a"]"#));
    // The other dialects differ from those two only before code is generated.
    for (dialect, program) in [
        (JsonLogicJs, &json_logic),
        (JsonLogicStrict, &json_logic),
        (Computo, &computo),
        (Rhai, &sum(" + ", "a")),
    ] {
        check_in(&[Engine::Folded], dialect, program, "20000");
    }
}

#[test]
fn an_if_of_5_000_branches() {
    let arms = joined(5_000, ",", |at| format!(r#"{{"==": [{{"var": "k"}}, {at}]}}, {}"#, at + 1));
    check_in(Engine::ALL, JsonLogic, &format!(r#"{{"if": [{arms}, 0]}}"#), "5000");
    let arms = joined(5_000, " ", |at| format!("if k == {at} {{ {} }} else", at + 1));
    check_in(&[Engine::Folded], Rhai, &format!("{arms} {{ 0 }}"), "5000");
    let arms = joined(5_000, " ", |at| format!("k == `{at}` ? `{}` :", at + 1));
    check_in(&[Engine::Folded], JmesPath, &format!("{arms} `0`"), "5000");
}

#[test]
fn a_search_of_100_000_constants_is_a_hash_lookup() {
    let numbers = joined(100_000, ",", |at| (99_999 - at).to_string());
    let codes = joined(100_000, ",", |at| format!(r#""c{at}""#));
    // A scan would pass this limit.
    let limits = exprism::Limits::default().with(exprism::Limit::Steps, 100);
    for (dialect, program) in [
        (JsonLogic, format!(r#"{{"in": [{{"var": "code"}}, [{codes}]]}}"#)),
        (JmesPath, format!("contains(`[{numbers}]`, a)")),
        (Rhai, format!("a in [{numbers}]")),
    ] {
        on_small_stack(|| {
            let compiler = Compiler::new(dialect).limits(limits).backend(Backend::Jit);
            assert_eq!(compiler.compile(&program).unwrap().eval_str(RECORD).unwrap(), true);
        });
    }
}

#[test]
fn every_walk_of_a_long_chain_has_enough_stack() {
    on_small_stack(|| {
        let program = exprism::compile(&joined(30_000, " - ", |_| "a".into()), JmesPath).unwrap();
        assert_eq!((program.inputs().len(), program.result_type().as_str()), (1, "number"));
        assert!(program.explain(Stage::Ir).unwrap().lines().count() > 30_000);
        assert_eq!(program.trace(&[Document::parse(RECORD).unwrap()]).result().unwrap(), "-59996");
    });
}

#[test]
fn nesting_runs_up_to_the_limit() {
    for (dialect, [open, close], inner) in [
        (JsonLogic, [r#"{"-": ["#, "]}"], r#"{"var": "a"}"#),
        (JmesPath, ["abs(", ")"], "a"),
        (Computo, [r#"["-", "#, "]"], r#"["$input", "/a"]"#),
        (OpObject, [r#"{"op": "add", "a": "#, "}"], r#"{"op": "context", "path": "a"}"#),
        (Rhai, ["abs(", ")"], "a"),
    ] {
        let program = [&open.repeat(500), inner, &close.repeat(500)].concat();
        check_in(Engine::ALL, dialect, &program, "2");
    }
}

#[test]
fn auto_does_not_stop_to_compile_a_huge_program() {
    // Passing a limit makes the program hot, and the branch that never runs makes it huge.
    let rest = joined(20_000, " + ", |_| "a".into());
    let text = format!("if a == 0 {{ {rest} }} else {{ xs.some(|x| xs.some(|y| y > x)) }}");
    let steps = exprism::Limits::default().with(exprism::Limit::Steps, 100);
    let program = Compiler::new(Rhai).limits(steps).compile(&text).unwrap();
    assert!(program.eval(&serde_json::json!({"a": 1, "xs": vec![0; 20]})).is_err());
    assert!(!program.is_native());
    assert_eq!(program.eval_str(r#"{"a": 0}"#).unwrap(), 0);
}

#[test]
fn native_code_is_refused_before_it_takes_minutes() {
    let text = format!("a{}", "[*].a | @".repeat(30_000));
    let error = Compiler::new(JmesPath).backend(Backend::Jit).compile(&text).unwrap_err();
    assert_eq!(error.kind(), exprism::ErrorKind::Limit);
    assert!(error.help().unwrap().contains("`auto`"), "{error}");
}
