//! What translations look like.

use exprism::Dialect::{
    self, Computo, JmesPath, JsonLogic, JsonLogicJs, JsonLogicStrict, OpObject, Rhai,
};
use exprism::{
    Backend, Compiler, Error, ErrorKind, InputType, Limit, Limits, TranslateOptions, Translation,
    translate,
};
use exprism_tests::case::same_json;
use exprism_tests::features;

pub(crate) const GROSS: &str = r#"{"*": [{"var": "price"}, {"+": [1, {"var": "tax"}]}]}"#;

pub(crate) fn plain() -> TranslateOptions {
    TranslateOptions::new()
}

#[track_caller]
pub(crate) fn translated(
    from: Dialect,
    text: &str,
    to: Dialect,
    options: &TranslateOptions,
) -> Translation {
    translate(text, from, to, options).unwrap_or_else(|error| panic!("{text} to {to}: {error}"))
}

#[track_caller]
pub(crate) fn writes(from: Dialect, text: &str, to: Dialect, expected: &str) {
    assert_eq!(translated(from, text, to, &plain()).text(), expected);
}

#[track_caller]
pub(crate) fn refusal(from: Dialect, text: &str, to: Dialect, options: &TranslateOptions) -> Error {
    translate(text, from, to, options).expect_err(text)
}

pub(crate) fn warnings(
    from: Dialect,
    text: &str,
    to: Dialect,
    options: &TranslateOptions,
) -> Vec<String> {
    let translation = translated(from, text, to, options);
    translation.differences().iter().map(|warning| warning.message().to_owned()).collect()
}

/// Asserts that the translation gives what the source gives, or fails where it fails.
#[track_caller]
pub(crate) fn agrees(
    from: Dialect,
    text: &str,
    to: Dialect,
    options: &TranslateOptions,
    records: &[&str],
) {
    let translation = translated(from, text, to, options);
    for record in records {
        let run = |dialect, text| {
            Compiler::new(dialect)
                .backend(Backend::Interpreter)
                .compile(text)
                .ok()?
                .eval_str(record)
                .ok()
        };
        let (got, expected) = (run(to, translation.text()), run(from, text));
        let is_same = got
            .as_ref()
            .zip(expected.as_ref())
            .map(|(got, expected)| same_json(got, expected, false, 0.0));
        assert!(
            is_same.unwrap_or(got == expected),
            "{translation} gives {got:?}, not {expected:?}, on {record}"
        );
    }
}

#[test]
fn arithmetic_reads_as_a_person_writes_it() {
    writes(JsonLogic, GROSS, JmesPath, "price * (`1` + tax)");
    writes(
        JsonLogic,
        GROSS,
        Computo,
        r#"["*", ["$input", "/price"], ["+", 1, ["$input", "/tax"]]]"#,
    );
    writes(JsonLogic, GROSS, Rhai, "price * (1.0 + tax)");
    writes(JmesPath, "a + b + 2", JsonLogic, r#"{"+": [{"var": "a"}, {"var": "b"}, 2]}"#);
    writes(JmesPath, "a - (b - c)", Rhai, "a - (b - c)");
    writes(
        JmesPath,
        "a * 2",
        OpObject,
        r#"{"op": "multiply", "a": {"op": "context", "path": "a"}, "b": 2}"#,
    );
    writes(Computo, r#"["*", ["/", ["$input", "/a"], 3], 2]"#, JmesPath, "(a / `3`) * `2`");
    writes(
        JsonLogic,
        r#"{"<": [1, {"var": "a"}, 9]}"#,
        Computo,
        r#"["<", 1, ["$input", "/a"], 9]"#,
    );
}

#[test]
fn what_the_target_lacks_is_composed() {
    writes(JsonLogic, r#"{"pow": [{"var": "a"}, 2]}"#, JmesPath, "a * a");
    writes(JmesPath, "a // 2", JsonLogic, r#"{"floor": [{"/": [{"var": "a"}, 2]}]}"#);
    writes(
        JmesPath,
        "max([a, 0])",
        Computo,
        r#"["if", [">=", ["$input", "/a"], 0], ["$input", "/a"], 0]"#,
    );
    writes(
        Rhai,
        "items.reduce(|s, i| s + i.price * i.qty, 0)",
        JmesPath,
        "sum(map(&(price * qty), items))",
    );
    writes(
        Rhai,
        "let b = a * 2; b + b",
        JsonLogicJs,
        r#"{"+": [{"*": [{"var": "a"}, 2]}, {"*": [{"var": "a"}, 2]}]}"#,
    );
    let among = r#"["some", {"array": ["a", "b"]}, ["lambda", ["x"], ["==", ["$", "/x"], ["$input", "/k"]]]]"#;
    writes(Computo, among, JsonLogicJs, r#"{"in": [{"var": "k"}, ["a", "b"]]}"#);
}

#[test]
fn differences_on_ordinary_values_are_made_up_for() {
    let scalars = ["0", "2", r#""""#, r#""a""#, "false", "true", "null"]
        .map(|a| format!(r#"{{"a": {a}, "b": 5}}"#));
    let scalars: Vec<_> = scalars.iter().map(String::as_str).collect();
    let numbers = [r#"{"a": 7, "b": 2}"#, r#"{"a": -7, "b": 2}"#, r#"{"a": 2.5, "b": -0.5}"#];
    let ints = plain().input_type("a", InputType::Int).input_type("b", InputType::Int);
    for &to in Dialect::ALL {
        agrees(JsonLogic, r#"{"and": [{"var": "a"}, {"var": "b"}]}"#, to, &plain(), &scalars);
        agrees(JmesPath, "a || b", to, &plain(), &scalars);
        agrees(JmesPath, "a / b", to, &plain(), &numbers);
        agrees(
            JsonLogic,
            r#"{"all": [{"var": "a"}, true]}"#,
            to,
            &plain(),
            &[r#"{"a": []}"#, r#"{"a": [1]}"#],
        );
        agrees(JsonLogic, r#"{"var": ["a", 9]}"#, to, &plain(), &["{}", r#"{"a": 0}"#]);
        if to != OpObject {
            agrees(Rhai, "a / b", to, &ints, &numbers[..2]);
            agrees(JmesPath, "a[*].b", to, &plain(), &[r#"{"a": [{"b": 1}, {"b": null}]}"#]);
            agrees(
                JmesPath,
                "a[?b != `null`]",
                to,
                &plain(),
                &[r#"{"a": [{"b": 1}, {"b": null}]}"#],
            );
            agrees(
                JsonLogic,
                r#"{"cat": [{"*": [{"var": "a"}, 2]}, "x"]}"#,
                to,
                &plain(),
                &numbers,
            );
            agrees(
                JsonLogic,
                r#"[{"round": {"var": "a"}}, {"floor": {"var": "b"}}]"#,
                to,
                &plain(),
                &numbers,
            );
        }
    }
}

#[test]
fn the_order_of_keys_is_kept() {
    let text = r#"["values", ["obj", "z", ["$input", "/a"], "b", 1]]"#;
    assert_eq!(refusal(Computo, text, JmesPath, &plain()).kind(), ErrorKind::Unsupported);
    agrees(Computo, r#"["keys", ["$input"]]"#, JmesPath, &plain(), &[r#"{"z": 1, "b": 2}"#]);
}

#[test]
fn keys_and_strings_stay_text() {
    let record = r#"{"o": {"a.b/c~0 \"`'": 1, "len": 2, "if": 3, "": 4, "0": 5}}"#;
    let keys = r#"[o."a.b/c~0 \"`'", o.len, o.if, o."", o."0"]"#;
    for to in [JsonLogicStrict, Computo, OpObject, Rhai] {
        agrees(JmesPath, keys, to, &plain(), &[record]);
    }
    for &to in Dialect::ALL {
        agrees(Rhai, r#"["+", "' ` \\' \" \n \x00 é ${a}", a]"#, to, &plain(), &[r#"{"a": 1}"#]);
        agrees(JmesPath, r#"`[{"op": "add", "var": "a"}]`"#, to, &plain(), &["{}"]);
    }
    agrees(
        JmesPath,
        "let $a = b in let $b = a in [$a, $b, a]",
        Rhai,
        &plain(),
        &[r#"{"a": 1, "b": 2}"#],
    );
}

#[test]
fn declared_types_remove_warnings_and_guards() {
    let typed = plain().input_type("price", InputType::Number).input_type("tax", InputType::Number);
    assert_eq!(warnings(JsonLogic, GROSS, Computo, &typed), [""; 0]);
    let choice = r#"{"if": [{"var": "vip"}, 1, 2]}"#;
    writes(JsonLogic, choice, JmesPath, "vip && vip != `0` ? `1` : `2`");
    let typed = plain().input_type("vip", InputType::Bool);
    assert_eq!(translated(JsonLogic, choice, Rhai, &typed).text(), "if vip { 1 } else { 2 }");
}

#[test]
fn exact_translations_agree_on_odd_records() {
    let odd = [
        "{}",
        r#"{"a": 1, "b": 0}"#,
        r#"{"a": "6", "b": 2}"#,
        r#"{"a": null, "b": [2]}"#,
        r#"{"a": 1e308, "b": 0.1}"#,
        "3",
    ];
    let exact = plain().exact(true);
    for to in [JsonLogicJs, JsonLogicStrict, Computo] {
        agrees(JmesPath, "a / b", to, &exact, &odd);
    }
    agrees(JsonLogicStrict, r#"{"var": ["a", 9]}"#, JmesPath, &exact, &odd);
    agrees(Computo, r#"["==", ["$input", "/a"], null]"#, JmesPath, &exact, &odd);
    let error = refusal(JsonLogic, GROSS, JmesPath, &exact);
    assert!(
        error.kind() == ErrorKind::Unsupported && error.help().unwrap().contains("--type"),
        "{error}"
    );
}

#[test]
fn a_dialect_to_itself_formats() {
    writes(
        JsonLogic,
        r#"{ "?:" :[ {"var":"a"},1.50 ] }"#,
        JsonLogic,
        r#"{"?:": [{"var": "a"}, 1.50]}"#,
    );
    writes(
        JmesPath,
        "a/b*2–-3|{x:@[1:2],y:let $v=c?d:e in $v.*}",
        JmesPath,
        "(a / b) * `2` - `-3` | {x: @[1:2], y: let $v = c ? d : e in $v.*}",
    );
    writes(JmesPath, "((a))+(b*c)", JmesPath, "a + b * c");
    writes(Rhai, "(a*b)+1", Rhai, "a * b + 1");
    writes(Rhai, "0xff + a // mask\n", Rhai, "0xff + a // mask");
    writes(
        OpObject,
        r#"{"op":"*","left":2,"right":3}"#,
        OpObject,
        r#"{"op": "*", "a": 2, "b": 3}"#,
    );
    let long = format!(r#"{{"and": [{GROSS}, {GROSS}]}}"#);
    writes(JsonLogic, &long, JsonLogic, &format!("{{\"and\": [\n  {GROSS},\n  {GROSS}\n]}}"));
}

#[test]
fn constants_are_folded_only_when_asked_or_needed() {
    writes(JmesPath, "a * (2 + 3)", Computo, r#"["*", ["$input", "/a"], ["+", 2, 3]]"#);
    writes(JmesPath, "[trim(' A'), 1 + 2]", Rhai, r#"["A", 1 + 2]"#);
    assert_eq!(
        translated(JmesPath, "a * (2 + 3)", JmesPath, &plain().fold(true)).text(),
        "a * `5`"
    );
    assert_eq!(
        translated(Rhai, "if 1 < 2 { a + 2 * 3 } else { b }", Rhai, &plain().fold(true)).text(),
        "a + 6"
    );
}

#[test]
fn limits_hold_and_long_programs_translate() {
    let doubling: String = (1..60).map(|n| format!("let a{n} = a{0} + a{0}; ", n - 1)).collect();
    let doubling = doubling + "a59";
    assert_eq!(refusal(Rhai, &doubling, JsonLogic, &plain()).kind(), ErrorKind::Limit);
    assert!(translated(Rhai, &doubling, JmesPath, &plain()).text().len() < 2 * doubling.len());
    let short = plain().limits(Limits::default().with(Limit::TranslationBytes, 10));
    assert!(refusal(JsonLogic, GROSS, JmesPath, &short).message().contains("translation-bytes"));
    let sum = vec!["a"; 3000].join(" + ");
    agrees(JmesPath, &sum, JsonLogic, &plain(), &[r#"{"a": 2}"#]);
    assert_eq!(refusal(JmesPath, &sum, OpObject, &plain()).kind(), ErrorKind::Limit);
}

#[test]
fn the_manual_lists_what_each_target_can_express() {
    assert!(
        manual().contains(&features::table()),
        "docs/translation.md should have:\n{}",
        features::table()
    );
}

#[test]
fn the_examples_of_the_manual_are_what_is_written() {
    let manual = manual();
    let rows = manual.lines().skip_while(|line| !line.starts_with("| from | program")).skip(2);
    let rows: Vec<_> = rows.map_while(crate::docs::cells).collect();
    assert!(rows.len() > 3);
    for row in rows {
        let [from, to] = [&row[0], &row[2]].map(|name| Dialect::from_name(name).unwrap());
        let written = translate(&row[1], from, to, &plain());
        assert_eq!(
            written.map_or_else(|error| format!("error[{}]", error.kind()), |one| one.to_string()),
            row[3]
        );
    }
}

#[test]
fn positions_beyond_the_short_test_values_are_kept() {
    let record = r#"{"a": "abcdefghijklmnopqrstuvwxyz", "b": [1, 2, 3, 4, 5, 6, 7, 8, 9]}"#;
    agrees(
        JsonLogicJs,
        r#"{"substr": [{"var": "a"}, 9, 12]}"#,
        JsonLogicStrict,
        &plain(),
        &[record],
    );
    agrees(JmesPath, "b[-8]", Rhai, &plain(), &[record]);
    assert_eq!(refusal(JmesPath, "b[-8]", OpObject, &plain()).kind(), ErrorKind::Unsupported);
}

#[test]
fn a_null_element_that_a_filter_would_drop_is_not_lost() {
    agrees(
        JsonLogicStrict,
        r#"{"none": [[1, null], {"!": {"var": ""}}]}"#,
        JmesPath,
        &plain(),
        &["{}"],
    );
    agrees(
        Rhai,
        "a.all(|x| x == true)",
        JmesPath,
        &plain().exact(true),
        &[r#"{"a": [true, null]}"#],
    );
}

#[test]
fn rhai_can_ask_whether_a_field_is_defined() {
    let asks = r#"let b = 1; [is_def_var("a"), is_def_var("b"), is_def_var("c")]"#;
    exprism_tests::engines::check(Rhai, asks, r#"{"a": null}"#, "[true,true,false]");
}

#[test]
fn an_operand_that_always_fails_runs_where_it_did() {
    agrees(Computo, r#"["%", "a", [], 0]"#, JsonLogic, &plain(), &["{}"]);
    agrees(
        JmesPath,
        "a || abs('x')",
        JsonLogicStrict,
        &plain(),
        &[r#"{"a": 0}"#, r#"{"a": false}"#],
    );
}

#[test]
fn a_test_for_missing_fields_survives_them() {
    for to in [JmesPath, Computo, Rhai] {
        agrees(
            JsonLogic,
            r#"{"missing": ["a", "b"]}"#,
            to,
            &plain(),
            &[r#"{"a": 1}"#, r#"{"b": ""}"#],
        );
    }
}

#[test]
fn independent_variables_share_a_let() {
    writes(
        Rhai,
        "let a = x; let b = y; let c = a; b + c",
        JmesPath,
        "let $a = x, $b = y in let $c = $a, $b = $b in $b + $c",
    );
}

#[test]
fn a_map_that_reads_a_variable_keeps_nulls_and_arrays() {
    let records = [
        r#"{"a": [null, [1], 2], "b": null}"#,
        r#"{"a": [null], "b": [0]}"#,
        r#"{"a": 1, "b": 1}"#,
    ];
    agrees(Rhai, "let k = b; a.map(|x| if x == () { k } else { x })", JmesPath, &plain(), &records);
    agrees(JmesPath, "a[*].to_array(@)", JmesPath, &plain().fold(true), &records);
}

#[test]
fn a_merged_field_may_be_a_scalar() {
    for to in [JmesPath, Computo, Rhai] {
        agrees(
            JsonLogic,
            r#"{"merge": [[1], {"var": "a"}]}"#,
            to,
            &plain(),
            &[r#"{"a": 2}"#, r#"{"a": [2]}"#],
        );
    }
    agrees(Rhai, "(a > 1) + b", Computo, &plain(), &[r#"{"a": 2, "b": "x"}"#]);
}

fn manual() -> String {
    std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/translation.md")).unwrap()
}

#[test]
fn a_loop_over_a_constant_wrapper_looks_inside_it() {
    let text = r#"["every", {"array": [[1], null], "price": 6}, ["lambda", ["x"], true]]"#;
    agrees(Computo, text, JsonLogic, &plain(), &["{}"]);
}

#[test]
fn undefined_within_a_constant_is_null_to_the_target() {
    let text = r#"{"merge": [{"or": []}, "price", {"merge": "score"}]}"#;
    agrees(JsonLogic, text, JmesPath, &plain(), &["{}"]);
}
