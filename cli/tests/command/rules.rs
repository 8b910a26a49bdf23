//! `check`, `explain` and `translate`.

use serde_json::{Value, json};

use crate::harness::{Folder, TOTAL, exprism};

#[test]
fn check_lists_the_fields_and_the_result() {
    let report = "<expr> (jsonlogic): ok\n  reads   price   number\n          coupon  number, optional\n  result  number\n";
    exprism(&["check", "-e", r#"{"-": [{"var": "price"}, {"var": ["coupon", 0]}]}"#]).gives(report);
}

#[test]
fn check_warns_of_arithmetic_that_always_fails() {
    let warning = ["warning[invalid-type]: this always fails"];
    exprism(&["check", "-d", "jmespath", "-e", "a + 'x'"]).exits(0).says(&warning);
    exprism(&["check", "-d", "rhai", "-e", "a * 2", "--type", "a=string"]).exits(0).says(&warning);
    exprism(&["check", "-d", "rhai", "-e", "(if a { throw 1 } else { b }) * 2"])
        .exits(0)
        .shows(&[": ok"]);
}

#[test]
fn check_gives_every_error_of_every_program() {
    let folder = Folder::new()
        .with("a.jmespath", "[lenght(a), abs()]")
        .with("b.json", TOTAL)
        .with("c.rhai", "1 / 0");
    let outcome = folder.exprism(&["check", "a.jmespath", "b.json", "c.rhai"]);
    outcome.exits(2).says(&[
        "error[unknown-function]",
        "error[invalid-arity]",
        "error[invalid-arithmetic]",
    ]);
    outcome.shows(&[
        "a.jmespath (jmespath): 2 errors",
        "b.json (jsonlogic): ok",
        "c.rhai (rhai): 1 error",
    ]);
    exprism(&["check", "-e", "a || lenght(b)", "-d", "jmespath"]).exits(0).shows(&["1 warning"]);
}

#[test]
fn check_writes_json_for_editors() {
    let folder = Folder::new().with("a.jmespath", "'é' ||\n lenght(b) || c");
    let outcome = folder.exprism(&["check", "--json", "a.jmespath", "gone.json"]);
    let reports: Vec<Value> =
        outcome.exits(3).stdout.lines().map(|line| line.parse().unwrap()).collect();
    let warning = &reports[0]["diagnostics"][0];
    let found =
        ["severity", "kind", "help", "line", "column", "end_column"].map(|key| &warning[key]);
    assert_eq!(
        json!(found),
        json!(["warning", "unknown-function", "did you mean `length`?", 2, 2, 8])
    );
    assert_eq!(
        json!([reports[0]["ok"], reports[1]["ok"], reports[1]["diagnostics"][0]["kind"]]),
        json!([true, false, "io"])
    );

    let report: Value = exprism(&["check", "--json", "-e", TOTAL]).exits(0).stdout.parse().unwrap();
    assert_eq!(
        json!([report["inputs"][1]["path"], report["inputs"][1]["type"], report["result_type"]]),
        json!(["qty", "number", "number"])
    );
}

#[test]
fn explain_emits_each_stage_for_each_target() {
    let emit = |options: &[&str]| {
        exprism(&[&["explain", "-e", r#"{"*": [{"var": "a"}, {"+": [1, 2]}]}"#], options].concat())
    };
    emit(&["--emit", "ir"]).exits(0).shows(&["add"]);
    assert!(!emit(&["--emit", "folded"]).exits(0).stdout.contains("add"));
    emit(&["--emit", "clif"]).exits(0).shows(&["fmul", "block0"]);
    emit(&["--emit", "asm", "--target", "x86_64"]).exits(0).shows(&["mulsd"]);
    emit(&["--emit", "asm", "--target", "aarch64"]).exits(0).shows(&["fmul d"]);
}

#[test]
fn explain_shows_which_condition_was_false() {
    let folder = Folder::new().with("a.rhai", "age >= 18\n  && score > 600\n  && debt < 5\n");
    let outcome = folder.exprism(&[
        "explain",
        "a.rhai",
        "--data",
        r#"{"age": 30, "score": 580, "debt": 4321}"#,
    ]);
    outcome.exits(0).shows(&[
        "the result is false",
        "--- -- true",
        "----- ^ false",
        "580",
        "&& debt < 5",
    ]);
    assert!(!outcome.stdout.contains("4321"), "what did not run has no value");
}

#[test]
fn explain_shows_loops_and_what_led_to_a_failure() {
    exprism(&["explain", "-e", "[*].a", "--data", r#"[{"a": 1}, {"a": 2}]"#])
        .exits(0)
        .shows(&["1, then 2"]);
    let outcome = exprism(&["explain", "-e", "abs(a)", "--data", r#"{"a": "x"}"#]);
    outcome.exits(1).shows(&["before the failure", "\"x\""]).says(&["error[invalid-type]"]);
}

#[test]
fn translate_prints_the_program_and_warns_of_differences() {
    let rule = r#"{"*": [{"var": "price"}, {"+": [1, {"var": "tax"}]}]}"#;
    let outcome = exprism(&["translate", "-e", rule, "--to", "jmespath"]);
    outcome.exits(0).prints("price * (`1` + tax)\n").says(&["warning[", "<expr>:1:"]);
    exprism(&["translate", "-e", "a * (1 + 2)", "-d", "rhai", "--to", "rhai", "--fold"])
        .gives("a * 3\n");
}

#[test]
fn a_refused_translation_prints_no_program() {
    let outcome = exprism(&["translate", "-e", "a / b", "-d", "rhai", "--to", "jmespath"]);
    outcome.exits(2).prints("").says(&["error[unsupported]", "--type"]);
    let outcome =
        exprism(&["translate", "-e", TOTAL, "--to", "rhai", "--limit", "translation-bytes=3"]);
    outcome.exits(2).prints("").says(&["error[limit]", "`translation-bytes`"]);
}
