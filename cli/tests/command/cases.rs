//! `test`.

use crate::harness::{Folder, Outcome, TOTAL};

fn test(cases: &str) -> Outcome {
    Folder::new()
        .with("rules/total.json", TOTAL)
        .with("rules/a.jsonl", cases)
        .exprism(&["test", "rules/a.jsonl"])
}

/// Each key of the stored format. Later releases must still pass this file as it is.
const EVERY_KEY: &str = r#"
{"name": "file", "program_file": "total.json", "data": {"price": 1.5, "qty": 2}, "result": 3.0}
{"name": "inputs", "dialect": "computo", "program": "[\"$inputs\"]", "inputs": [1, 2], "result": [1, 2]}
{"name": "option", "dialect": "jsonlogic", "program": "{\"pow\": [-1, 0.5]}", "options": ["safe-nan"], "result": 0}
{"name": "approx", "dialect": "rhai", "program": "0.1 + 0.2", "approx": true, "result": 0.3}
{"name": "decimal", "dialect": "rhai", "program": "to_decimal(1) / 8", "decimal": true, "result": 0.1250}
{"name": "kinds", "dialect": "rhai", "program": "1 / 0", "error": ["syntax", "invalid-arithmetic"]}
{"name": "any kind", "dialect": "jmespath", "program": "1 +", "error": [], "comment": "free text"}
{"program": {"+": [1, 2]},
 "result": 3}
"#;

#[test]
fn every_key_of_a_case_is_read() {
    test(EVERY_KEY).gives("8 passed, 0 failed\n");
    test(r#"[{"program": "1 + 2", "result": 3}, {"program": "@", "result": null}]"#)
        .gives("2 passed, 0 failed\n");
}

#[test]
fn a_failing_case_shows_expected_against_actual() {
    let cases = r#"{"name": "fine", "program": "1 + 2", "result": 3}
{"name": "whole", "dialect": "rhai", "program": "1 + 2", "result": 3.0}
{"name": "no error", "program": "1 + 2", "error": ["thrown"]}"#;
    let report = "FAILED rules/a.jsonl:2 whole\n  expected  3.0\n  actual    3\n\
        FAILED rules/a.jsonl:3 no error\n  expected  error[thrown]\n  actual    3\n1 passed, 2 failed\n";
    test(cases).exits(1).prints(report);
}

#[test]
fn an_error_of_our_own_satisfies_no_case() {
    test(r#"{"dialect": "rhai", "program": "loop {}", "error": []}"#)
        .exits(1)
        .shows(&["actual    error[unsupported]"]);
}

#[test]
fn a_broken_case_file_is_an_error_at_its_place() {
    test("\n{\"program\": \"1\" \"result\": 1}")
        .exits(3)
        .says(&["invalid JSON", "rules/a.jsonl:2:17"]);
    test(r#"{"program": "1"}"#).exits(3).says(&["needs one of `result` and `error`"]);
    test(r#"{"program": "a", "dat": {}, "result": null}"#).exits(3).says(&["did you mean `data`?"]);
    test(r#"{"program_file": "gone.json", "result": 1}"#)
        .exits(3)
        .says(&["cannot read rules/gone.json", "the case at rules/a.jsonl:1"]);
    test("").exits(3).says(&["has no cases"]);
}

#[test]
fn a_folder_gives_its_case_files() {
    let case = r#"{"program": "1 + 2", "result": 3}"#;
    let folder =
        Folder::new().with("t/a.jsonl", case).with("t/u/b.jsonl", case).with("t/rule.json", TOTAL);
    folder.exprism(&["test", "t"]).gives("2 passed, 0 failed\n");
}
