//! JSON Logic's three profiles.

use exprism::Dialect::{JsonLogic, JsonLogicJs, JsonLogicStrict};
use exprism::{Compiler, Dialect, ErrorKind};
use exprism_tests::engines::{check, check_error, run_everywhere};

/// Each diagnostic as `severity: place: help`.
pub fn diagnostics(dialect: Dialect, program: &str) -> Vec<String> {
    let describe = |found: &exprism::Diagnostic| {
        let severity = if found.is_error() { "error" } else { "warning" };
        format!("{severity}: {}: {}", &program[found.span().unwrap()], found.help().unwrap_or(""))
    };
    Compiler::new(dialect).check(program).iter().map(describe).collect()
}

pub fn inputs(dialect: Dialect, program: &str) -> Vec<String> {
    let program = Compiler::new(dialect).compile(program).unwrap();
    program.inputs().iter().map(|input| input.path().to_owned()).collect()
}

#[test]
fn mistakes_are_errors_only_where_they_must_run() {
    assert_eq!(
        diagnostics(JsonLogic, r#"{"rond": 1}"#),
        [r#"error: "rond": did you mean `round`?"#]
    );
    assert_eq!(
        diagnostics(JsonLogicJs, r#"{"pow": [1, 2]}"#),
        [r#"error: "pow": it is an operator of the dialect `jsonlogic`"#]
    );
    let guarded = r#"{"if": [{"var": "a"}, {"rond": 1}, 2]}"#;
    assert_eq!(diagnostics(JsonLogic, guarded), [r#"warning: "rond": did you mean `round`?"#]);
    check(JsonLogic, guarded, "{}", "2");
    check_error(JsonLogic, guarded, r#"{"a": 1}"#, ErrorKind::UnknownFunction, r#""rond""#);
    check_error(JsonLogic, r#"{"%": [1, 2, 3]}"#, "null", ErrorKind::InvalidArity, r#""%""#);
    for eager in
        [r#"{"==": [1, 1, {"x": 0}]}"#, r#"{"<": [2, 1, {"x": 0}]}"#, r#"{"var": ["", {"x": 0}]}"#]
    {
        check_error(JsonLogicJs, eager, "null", ErrorKind::UnknownFunction, r#""x""#);
    }
}

#[test]
fn traps_earn_warnings() {
    assert_eq!(
        diagnostics(JsonLogic, r#"{"reduce": [[1], {"var": "curent"}]}"#),
        [r#"warning: {"var": "curent"}: did you mean `current`?"#]
    );
    assert_eq!(diagnostics(JsonLogic, r#"{"and": [1], "or": [2]}"#).len(), 1);
    assert!(diagnostics(JsonLogic, r#"{"min": 1, "max": 2}"#).is_empty());
}

#[test]
fn only_the_named_paths_are_read() {
    let cart = r#"{"reduce": [{"var": "items"}, {"+": [{"var": "accumulator"}, {"var": "current.qty"}]}, 0]}"#;
    assert_eq!(inputs(JsonLogic, cart), ["items", "items[].qty"]);
    assert_eq!(inputs(JsonLogic, r#"{"missing": ["a", "b.c"]}"#), ["a", "b.c"]);
    assert_eq!(
        inputs(JsonLogicStrict, r#"{"val": ["rates", {"val": "land"}]}"#),
        ["rates", "land"]
    );
}

#[test]
fn undefined_is_not_null() {
    check(
        JsonLogicJs,
        r#"[{"===": [{"and": []}, null]}, {"==": [{"or": []}, null]}, {"===": []}]"#,
        "null",
        "[false,true,true]",
    );
    check(
        JsonLogicJs,
        r#"[{"-": [5, {"and": []}]}, {"<": [1, 2, {"log": []}]}]"#,
        "null",
        "[-5,true]",
    );
    check(
        JsonLogicJs,
        r#"{"reduce": [[1], {"===": [{"var": "accumulator"}, null]}, {"or": []}]}"#,
        "null",
        "true",
    );
    check(JsonLogicJs, r#"{"===": [{"var": ["a", {"and": []}]}, null]}"#, "{}", "true");
}

#[test]
fn script_coercions() {
    check(
        JsonLogicJs,
        r#"{"cat": [{"/": [1, {"+": [{"var": ""}, {"var": ""}]}]}]}"#,
        r#""-0""#,
        r#""Infinity""#,
    );
    check(
        JsonLogicJs,
        r#"[{"*": ["x"]}, {"+": [[1, 2], "3px"]}, {"cat": {"min": []}}]"#,
        "null",
        r#"["x",4,"Infinity"]"#,
    );
    check(
        JsonLogicJs,
        r#"[{"var": 1.1}, {"var": "01"}, {"var": {"cat": [0, ".length"]}}]"#,
        r#"["é👍", [5, 6]]"#,
        "[6,null,3]",
    );
    for (arguments, part) in [
        ("1, 2", "👍"),
        ("-2", "bc"),
        ("3, -0.5", "b"),
        (r#"0, "-1""#, ""),
        ("0, null", ""),
        ("0, 2", "a\u{FFFD}"),
    ] {
        check(
            JsonLogicJs,
            &format!(r#"{{"substr": [{{"var": ""}}, {arguments}]}}"#),
            r#""a👍bc""#,
            &format!("\"{part}\""),
        );
    }
}

#[test]
fn forgiving_arithmetic() {
    check(
        JsonLogic,
        r#"[{"/": [8, {"var": ""}, 2]}, {"+": [{"/": [8, {"var": ""}]}, 2]}]"#,
        "0",
        "[null,2]",
    );
    check(
        JsonLogic,
        r#"{"map": [[1.9, -1, "nan"], {"round": [14.25, {"var": ""}]}]}"#,
        "null",
        "[14.3,10,14]",
    );
    check(
        JsonLogic,
        r#"[{"mround": [7, {"var": ""}]}, {"floor": [7, {"var": ""}]}]"#,
        "0",
        "[0,0]",
    );
    let sums = r#"[{"sum": [{"var": "a"}, "n", -0.5]}, {"sum": [{"var": "a"}, {"var": "k"}, -1]}, {"sum": [{"var": "b"}, "n"]}]"#;
    check(JsonLogic, sums, r#"{"a": [{"n": 1}, 5, {"n": ["2"]}], "b": "7", "k": "n"}"#, "[1,3,7]");
    check(
        JsonLogic,
        r#"[{"length": "é"}, {"len": [[1, "é"]]}, {"len": null}, {"length": 12}]"#,
        "null",
        "[2,8,0,0]",
    );
}

#[test]
fn safe_nan_leaves_the_middle_of_an_operator_alone() {
    let program = r#"[{"+": [NaN, 5]}, {"+": [1e308, 1e308, 5]}, {"+": ["inf", "-inf", 5]},
        {"min": ["inf", "inf", 5]}, {"sum": [["inf", 1]]}, {"/": [1, NaN]}, {"round": [1e308, 2]}]"#;
    let result = run_everywhere(&Compiler::new(JsonLogic).safe_nan(true), program, "null");
    assert_eq!(result.unwrap(), "[5,0,0,5,0,null,0]");
}

#[test]
fn dates() {
    let parts = r#"[{"year": {"var": ""}}, {"MONTH": {"var": ""}}, {"day": {"var": ""}}]"#;
    for date in [
        "2024-2-9",
        "2024-02-09T23:59:59.5Z",
        "2024-02-09T23:00:00-05:00",
        "2024-02-09T01:00:00+0530",
        "2024-02-09 10:30",
        "2024.02.09",
        "02/09/2024",
        "02-09-2024",
        "09.02.2024",
    ] {
        check(JsonLogic, parts, &format!("[\"{date}\"]"), "[2024,2,9]");
    }
    for other in [
        "2023-02-29",
        "2024-02-09T10:30",
        "2024-02-09T24:00:00",
        "2024/02/09 10:30",
        "2024-02/09",
        "02.13.2024",
        "",
    ] {
        check(JsonLogic, parts, &format!("\"{other}\""), "[null,null,null]");
    }
    let clock = r#"[{"len": {"now": []}}, {"substr": [{"today": 0}, 10]}, {">": [{"year": {"NOW": []}}, 2023]}]"#;
    check(JsonLogic, clock, "null", r#"[20,"T00:00:00.000Z",true]"#);
}

#[test]
fn strict_spreads_a_computed_list() {
    let all =
        r#"[{"-": {"val": []}}, {"/": {"val": []}}, {"max": {"val": []}}, {"cat": {"val": []}}]"#;
    check(JsonLogicStrict, all, "[8, 2, 4]", r#"[2,1,8,"824"]"#);
    check(JsonLogicStrict, all, "[4]", r#"[-4,0.25,4,"4"]"#);
    check(JsonLogicStrict, all, "4", r#"[-4,0.25,4,"4"]"#);
    check_error(JsonLogicStrict, all, "[]", ErrorKind::InvalidValue, r#""-""#);
    check_error(JsonLogicStrict, r#"{"%": {"val": []}}"#, "[4]", ErrorKind::InvalidArity, r#""%""#);
}

#[test]
fn strict_scopes_and_errors() {
    let computed = r#"{"map": [{"val": "paths"}, {"val": {"val": []}}]}"#;
    check(
        JsonLogicStrict,
        computed,
        r#"{"paths": [[[2], "n"], [[-1], "index"], [[9]]], "n": 7}"#,
        "[7,1,null]",
    );
    let handlers =
        r#"{"try": [{"throw": "a"}, {"max": []}, {"cat": [{"val": "type"}, {"val": [[2]]}]}]}"#;
    check(JsonLogicStrict, handlers, "1", r#""Invalid Arguments1""#);
    check(
        JsonLogicStrict,
        r#"{"try": [{"throw": "invalid-type"}, {"val": "type"}]}"#,
        "1",
        r#""invalid-type""#,
    );
    check(JsonLogicStrict, r#"{"<": [1, {"val": []}, 2, {"throw": "late"}]}"#, "3", "false");
}

#[test]
fn host_functions_run_once_for_each_call() {
    let calls = std::sync::Arc::new(std::sync::atomic::AtomicU64::new(1));
    let next = move |_: &[exprism::ValueRef<'_>]| {
        Ok(calls.fetch_add(1, std::sync::atomic::Ordering::Relaxed))
    };
    let program = r#"[{"<": [{"next": []}, {"next": []}, {"next": []}]}, {"var": ["", {"next": []}]}, {"next": 0}]"#;
    let program = Compiler::new(JsonLogic).function("next", next).compile(program).unwrap();
    assert_eq!(program.eval_str("0").unwrap(), serde_json::json!([true, 0, 5]));
}

#[test]
fn long_lists_are_not_nesting() {
    let compiler = Compiler::new(JsonLogicStrict).backend(exprism::Backend::Interpreter);
    for (operator, expected) in [("+", 10_001), ("and", 1), ("if", 1), ("??", 1), ("try", 1)] {
        let program = format!(r#"{{"{operator}": [{}1]}}"#, r#"{"var": "a"},"#.repeat(10_000));
        assert_eq!(compiler.compile(&program).unwrap().eval_str(r#"{"a": 1}"#).unwrap(), expected);
    }
}
