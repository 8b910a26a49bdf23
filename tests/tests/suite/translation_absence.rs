//! A field that a program tests for may be absent at any step, and a search may find nothing.

use exprism::Dialect::{self, JmesPath, JsonLogic, JsonLogicJs, JsonLogicStrict, OpObject, Rhai};

use crate::translation::{agrees, plain, writes};

const CUT_SHORT: &[&str] = &[
    "{}",
    r#"{"p": null}"#,
    r#"{"p": {}}"#,
    r#"{"p": {"t": null}}"#,
    r#"{"p": {"t": []}}"#,
    r#"{"p": {"t": [{"tr": "neg"}]}}"#,
    r#"{"p": {"t": [{"tr": "pos"}]}}"#,
];

#[test]
fn a_tested_path_may_stop_at_any_step() {
    let tested = r#"{"if": [{"var": "p.t.0"}, {"===": [{"var": "p.t.0.tr"}, "neg"]}, true]}"#;
    for (from, text) in [
        (JsonLogicJs, tested),
        (JsonLogic, r#"{"var": ["p.t.0.tr", "none"]}"#),
        (JsonLogic, r#"{"missing": ["p.t.0.tr"]}"#),
        (JsonLogicStrict, r#"{"??": [{"var": "p.t.0.tr"}, 1]}"#),
        (JmesPath, "p.t[0].tr == `null`"),
        (JmesPath, "p.t[0].tr || 'none'"),
    ] {
        for &to in Dialect::ALL.iter().filter(|to| **to != OpObject || !text.contains("missing")) {
            agrees(from, text, to, &plain(), CUT_SHORT);
        }
    }
    let in_rhai = "let p = if is_def_var(\"p\") { p } else { () };\n\
                   if p?.t?.get(0) != () { p.t[0].tr == \"neg\" } else { true }";
    writes(JsonLogicJs, tested, Rhai, in_rhai);
}

#[test]
fn an_optional_field_is_right_where_no_test_guards_it() {
    let text = r#"{"if": [{"<": [{"var": "n"}, 5]}, {"!": {"var": "n"}}, "large"]}"#;
    for to in [JmesPath, Rhai] {
        agrees(JsonLogicJs, text, to, &plain(), &["{}", r#"{"n": 2}"#, r#"{"n": 7}"#]);
    }
}

#[test]
fn an_optional_field_is_read_in_a_closure() {
    let text = "xs[?$.all || on].n";
    agrees(JmesPath, text, Rhai, &plain(), &[r#"{"xs": [{"n": 1}, {"n": 2, "on": true}]}"#]);
}

#[test]
fn a_guarded_read_does_not_hide_that_a_field_is_missing() {
    let text = r#"[{"exists": "a"}, {"!": {"var": "a"}}, {"var": ["a", 1]}]"#;
    agrees(JsonLogicStrict, text, Rhai, &plain(), &["{}", r#"{"a": null}"#, r#"{"a": 2}"#]);
}

#[test]
fn a_search_may_find_nothing() {
    let records =
        [r#"{"xs": []}"#, r#"{"xs": [{"k": "b", "n": 1}]}"#, r#"{"xs": [{"k": "a", "n": 3}]}"#];
    for text in ["xs[?k == 'a'] | [0]", "xs[?k == 'a'].n | [0]", "(xs[?k == 'a'] | [0].n) == `3`"] {
        for &to in Dialect::ALL.iter().filter(|to| **to != OpObject) {
            agrees(JmesPath, text, to, &plain(), &records);
        }
    }
    writes(JmesPath, "xs[?k == 'a'] | [0]", Rhai, r#"xs.filter(|item| item.k == "a").get(0)"#);
}

#[test]
fn rhai_gets_its_safe_forms() {
    writes(JsonLogic, r#"{"===": [{"var": "a.b.c"}, 1]}"#, Rhai, "a?.b?.c == 1");
    // `?.` would skip the call too, and give `()` where the source fails.
    agrees(
        JmesPath,
        "upper(a.b)",
        Rhai,
        &plain().exact(true),
        &[r#"{"a": null}"#, r#"{"a": {"b": "x"}}"#],
    );
}
