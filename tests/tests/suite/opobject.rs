//! Op-objects.

use exprism::Compiler;
use exprism::Dialect::OpObject;
use exprism_tests::engines::{check, run_everywhere};
use serde_json::json;

use crate::jsonlogic::{diagnostics, inputs};

#[test]
fn slips_earn_warnings() {
    let unknown = r#"{"op": "mulitply", "a": {"op": "add"}}"#;
    assert_eq!(
        diagnostics(OpObject, unknown),
        [r#"warning: "mulitply": did you mean `multiply`?"#]
    );
    check(OpObject, unknown, "null", r#"{"op":"mulitply","a":{"op":"add"}}"#);
    assert_eq!(
        diagnostics(OpObject, r#"{"op": "add", "left": 1, "b": 2}"#),
        [r#"warning: "left": it takes `a`"#]
    );
    assert!(
        diagnostics(OpObject, r#"{"op": "clamp", "value": 1, "note": "no bounds"}"#).is_empty()
    );
    assert_eq!(
        diagnostics(OpObject, r#"{"op": "switch", "options": {"a": {"op": "add"}}}"#),
        [r#"warning: "add": "#]
    );
    let lost =
        diagnostics(OpObject, r#"{"op": "array:map", "items": {"op": "context", "path": "xs"}}"#);
    assert!(lost[0].ends_with("one more `context.`"), "{lost:?}");
}

#[test]
fn written_and_computed_paths_split_alike() {
    let object = json!({"a": {"x.y": 1, "": {"b": 2}, "q'\\": 3, "-1.5": 4, "b": [5]}, "": {"a": 6}, "c.d": 7, "e[": 8});
    for (path, found) in [
        ("a['x.y']", "1"),
        ("a..b", "2"),
        ("a[].b", "2"),
        (r"a['q\'\\']", "3"),
        ("a[-1.5]", "4"),
        ("a[b][0]", "5"),
        (".a", "6"),
        ("c.d", "7"),
        ("e[", "8"),
        ("a.b.length", "1"),
        ("a.b.00", "null"),
        ("a.b.", "null"),
    ] {
        let record = json!({"object": object, "path": path}).to_string();
        for path in [json!(path), json!({"op": "context", "path": "path"})] {
            let get =
                json!({"op": "get", "object": {"op": "context", "path": "object"}, "path": path});
            check(OpObject, &get.to_string(), &record, found);
        }
    }
}

#[test]
fn a_scalar_context_has_nothing_and_no_default() {
    let reads = r#"[{"op": "context", "path": "length"}, {"op": "context", "path": "a", "default": 1}, {"op": "context"}]"#;
    check(OpObject, reads, r#""text""#, "[null,null,null]");
    check(OpObject, reads, "[7]", "[1,1,[7]]");
}

#[test]
fn undefined_is_there_but_takes_the_default() {
    check(OpObject, r#"{"op": "has", "object": [{"op": "if"}], "path": [0]}"#, "null", "true");
    check(
        OpObject,
        r#"{"op": "get", "object": [{"op": "if"}], "path": "0", "default": 1}"#,
        "null",
        "1",
    );
    check(
        OpObject,
        r#"{"op": "switch", "expr": "0", "options": [{"op": "if"}], "fallback": 1}"#,
        "null",
        "null",
    );
    let is_undefined = r#"{"op": "eq", "a": {"op": "switch", "expr": {"op": "context", "path": "0"}, "options": {}}}"#;
    check(OpObject, is_undefined, r#"["a"]"#, "true");
    check(OpObject, is_undefined, "[1]", "false");
    check(OpObject, r#"{"op": "object:transform", "object": {"a": 1}}"#, "null", "{}");
}

#[test]
fn bounds_of_clamp_are_not_converted() {
    let clamp = r#"{"op": "clamp", "value": "5", "min": {"op": "context", "path": "0"}, "max": {"op": "context", "path": "1"}}"#;
    for (bounds, expected) in
        [("[7, 9]", "7"), (r#"["7", true]"#, "5"), ("[7, 2]", "7"), ("[null, 2]", "2")]
    {
        check(OpObject, clamp, bounds, expected);
    }
}

#[test]
fn a_loop_builds_its_context_only_on_demand() {
    let map = |to| {
        format!(
            r#"{{"op": "array:map", "items": {{"op": "context", "path": "context.xs"}}, "to": {to}}}"#
        )
    };
    assert_eq!(inputs(OpObject, &map(r#"{"op": "context", "path": "item.n"}"#)), ["xs", "xs[].n"]);
    check(
        OpObject,
        &map(r#"{"op": "context"}"#),
        r#"{"xs": [5]}"#,
        r#"[{"context":{"xs":[5]},"item":5,"index":0}]"#,
    );
}

#[test]
fn host_functions_take_args() {
    let compiler = Compiler::new(OpObject).function("count", |args| Ok(args.len()));
    let program = r#"[{"op": "count", "args": [1, {"op": "add"}]}, {"op": "count", "args": 1}, {"op": "count"}]"#;
    assert_eq!(run_everywhere(&compiler, program, "null").unwrap(), "[2,1,0]");
}
