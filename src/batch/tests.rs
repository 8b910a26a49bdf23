//! Which rules need no row to be evaluated by itself. That cannot be seen from outside; the results
//! are checked in `tests/`.

use std::sync::Arc;

use arrow_array::types::Int32Type;
use arrow_array::{
    ArrayRef, DictionaryArray, Float64Array, Int64Array, LargeStringArray, RecordBatch,
    StringArray, StringViewArray,
};

use crate::{Backend, Compiler, Dialect};

type Layout = fn([Option<&str>; 4]) -> ArrayRef;

/// `s` and `n` have nulls; `t` and `x` have none.
fn batches() -> Vec<RecordBatch> {
    let layouts: [Layout; 4] = [
        |cells| Arc::new(StringArray::from_iter(cells)),
        |cells| Arc::new(LargeStringArray::from_iter(cells)),
        |cells| Arc::new(StringViewArray::from_iter(cells)),
        |cells| Arc::new(DictionaryArray::<Int32Type>::from_iter(cells)),
    ];
    let batch = |strings: Layout| {
        RecordBatch::try_from_iter([
            ("s", strings([Some("JFK"), None, Some(""), Some("Zürich Flughafen")])),
            ("t", strings(["LAX", "ATL", "2013-01-01T10:00:00Z", "ATL"].map(Some))),
            ("n", Arc::new(Int64Array::from(vec![Some(17), Some(0), None, Some(-4)]))),
            ("x", Arc::new(Float64Array::from(vec![0.5, 2.0, 3.0, -1.25]))),
        ])
    };
    layouts.map(|layout| batch(layout).unwrap()).into()
}

fn leaves_rows(dialect: Dialect, rule: &str) -> bool {
    let program = Compiler::new(dialect).backend(Backend::Jit).compile(rule).unwrap();
    batches().iter().for_each(|batch| drop(program.eval_batch(batch).unwrap()));
    program.plans().have_left_rows()
}

#[track_caller]
fn assert_kernels_do(dialect: Dialect, rules: &[&str]) {
    let left: Vec<_> = rules.iter().filter(|rule| leaves_rows(dialect, rule)).collect();
    assert!(left.is_empty(), "in {dialect:?}, kernels leave rows of {left:#?}");
}

#[test]
fn a_pass_over_an_array_is_done_row_by_row() {
    assert!(leaves_rows(Dialect::JmesPath, "sum(map(&(@ * @), [x, x]))"));
}

#[test]
fn json_logic() {
    for dialect in [Dialect::JsonLogic, Dialect::JsonLogicJs, Dialect::JsonLogicStrict] {
        let rules = [
            r#"{"==": [{"var": "s"}, {"var": "t"}]}"#,
            r#"{"<=": ["2013-06", {"var": "s"}, "K"]}"#,
            r#"{"in": ["F", {"var": "s"}]}"#,
            r#"{"in": [{"var": "s"}, ["JFK", "a long name of an airport", null]]}"#,
            r#"{"in": [{"var": "n"}, [1, 2, 3, 5, 8, 13, 21, 34]]}"#,
            r#"{"in": ["ATL", [{"var": "s"}, {"var": "t"}]]}"#,
            r#"{"===": [{"substr": [{"var": "s"}, -2]}, "FK"]}"#,
            r#"{"substr": [{"var": "s"}, 1, 3]}"#,
            r#"{"if": [{">": [{"var": "n"}, 15]}, "late", {"var": "n"}, {"var": "s"}, null]}"#,
            r#"{"or": [{"var": "s"}, {"var": "t"}]}"#,
            r#"{"cat": [{"var": "s"}, "-", {"var": "n"}, {"*": [{"var": "x"}, 2]}]}"#,
            r#"{"cat": [{"or": [{"var": "n"}, "none"]}, {">": [{"var": "x"}, 1]}]}"#,
            r#"{"if": [{"missing": ["s", "n"]}, null, {"+": [{"var": "n"}, 1]}]}"#,
            r#"{"!": {"missing_some": [1, ["s", "n"]]}}"#,
            r#"{"+": [{"var": ["n", 0]}, {"var": "x"}]}"#,
            r#"{"==": [{"var": "n"}, null]}"#,
            r#"{"==": [{"var": "n"}, "17"]}"#,
            r#"{">": [{"substr": [{"cat": ["1", {"var": "x"}]}, 0, 1]}, 0]}"#,
        ];
        assert_kernels_do(dialect, &rules);
    }
    let rules = [
        r#"{"max": [{"var": "n"}, {"var": "x"}, 0]}"#,
        r#"{"length": {"var": "s"}}"#,
        r#"{"var": "s.length"}"#,
    ];
    assert_kernels_do(Dialect::JsonLogic, &rules);
}

#[test]
fn jmespath() {
    let rules = [
        "starts_with(t, 'A') || ends_with(not_null(s, ''), 'K') || contains(t, '-')",
        "s[:2] == 'JF'",
        "s[1:-1]",
        "length(t)",
        "join('-', [not_null(s, t), to_string(n)])",
        "n > `15` ? lower(t) : s",
    ];
    assert_kernels_do(Dialect::JmesPath, &rules);
}

#[test]
fn rhai() {
    let rules = [
        r#"s < t || n > 15 || n == ()"#,
        r#"t + "-" + s + n + x"#,
        r#"if t.contains("A") && t in ["ATL", "ORD"] { s ?? "none" } else { t }"#,
        r#"(n ?? 0) + t.len()"#,
    ];
    assert_kernels_do(Dialect::Rhai, &rules);
}

#[test]
fn computo_and_op_object() {
    let join = r#"["strConcat", ["$input", "/s"], ":", ["$input", "/n"]]"#;
    assert_kernels_do(Dialect::Computo, &[join]);
    let switch = r#"{"op": "switch", "expr": {"op": "context", "path": "s"},
                     "options": {"JFK": "Kennedy"}, "fallback": "other"}"#;
    assert_kernels_do(Dialect::OpObject, &[switch]);
}
