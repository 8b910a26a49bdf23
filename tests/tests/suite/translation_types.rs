//! Which values a translation must be right for: those that a field's uses imply, and all that the
//! program makes itself.

use exprism::Dialect::{
    self, Computo, JmesPath, JsonLogic, JsonLogicJs, JsonLogicStrict, OpObject, Rhai,
};
use exprism::{ErrorKind, InputType, TranslateOptions, translate};

use crate::translation::{agrees, plain, refusal, translated, warnings, writes};

/// Each target either refuses `text` or agrees with it, and at least one agrees.
#[track_caller]
fn is_never_wrong(from: Dialect, text: &str, options: &TranslateOptions, records: &[&str]) {
    let mut written = 0;
    for &to in Dialect::ALL.iter().filter(|to| **to != from) {
        match translate(text, from, to, options) {
            Ok(_) => written += 1,
            Err(error) if error.kind() == ErrorKind::Unsupported => continue,
            Err(error) => panic!("{text} to {to}: {error}"),
        }
        agrees(from, text, to, options, records);
    }
    assert!(written > 0, "no target takes {text}");
}

#[test]
fn what_the_program_makes_need_not_be_what_its_use_implies() {
    let record = [r#"{"n": 4, "s": "größe", "yes": true, "xs": [1], "none": []}"#];
    for (from, text) in [
        (JmesPath, "('größe'[::-1].upper(@))[2:]"),
        (JmesPath, "length(yes ? join('', [s, s]) : xs)"),
        (JmesPath, "to_string([s, n + `0`][1])"),
        (JmesPath, "max(none) > `10`"),
    ] {
        is_never_wrong(from, text, &plain(), &record);
    }
    let wrapped = r#"["car", ["cons", ["map", ["$input", "/xs"], ["lambda", ["x"], 1]], []]]"#;
    assert_eq!(refusal(Computo, wrapped, JmesPath, &plain()).kind(), ErrorKind::Unsupported);
}

#[test]
fn the_strongest_clue_says_what_a_field_is() {
    let record = [r#"{"s": "zoo", "blank": "", "n": 7.0, "none": [], "yes": true, "xs": [2]}"#];
    for (from, text) in [
        (JmesPath, "max([s, not_null('two words', s)])"),
        (JmesPath, "none ? contains(none, 'a') : 'untagged'"),
        (JmesPath, "zip(to_array(n), [1, 2])"),
        (JsonLogic, r#"{"cat": [{"var": "s"}, {"var": ["n", -3]}]}"#),
        (JsonLogic, r#"{"!": {"var": ["none", [3]]}}"#),
        (JsonLogicStrict, r#"{"max": {"merge": [{"if": [{"var": "xs"}, {"var": "xs"}, 0]}, 1]}}"#),
        (Rhai, "s + ()"),
        (
            Computo,
            r#"["if", ["$input", "/yes"], ["+", 1, ["car", [["$input", "/n"], ["$input", "/yes"]]]], 0]"#,
        ),
    ] {
        is_never_wrong(from, text, &plain(), &record);
    }
    agrees(JmesPath, "contains(blank, blank)", JsonLogicJs, &plain(), &record);
    let typed = plain().input_type("n", InputType::Float);
    is_never_wrong(JmesPath, "min(to_array(n))", &typed, &record);
}

#[test]
fn a_field_that_is_taken_for_an_array_is_named_with_a_string() {
    let all = warnings(JmesPath, "length(name)", JsonLogicStrict, &plain());
    assert!(
        all.iter().any(|one| one.contains("string") && one.contains("jmespath gives")),
        "{all:?}"
    );
    assert_eq!(all.len(), 3, "{all:?}");
}

#[test]
fn exact_translations_mind_nulls_tiny_divisors_and_operands_that_fail() {
    let exact = plain().exact(true);
    let nulls = r#"{"op": "nand", "values": {"op": "array:map", "items": {"op": "context", "path": "context.xs"}, "to": null}}"#;
    is_never_wrong(OpObject, nulls, &exact, &[r#"{"xs": [1]}"#, r#"{"xs": []}"#]);
    let default = r#"{"??": [{"var": "a"}, {"min": [3, {"var": "b"}]}]}"#;
    agrees(JsonLogicStrict, default, JmesPath, &exact, &[r#"{"a": 3, "b": {}}"#]);
    is_never_wrong(JmesPath, "`6.0` / a", &exact, &[r#"{"a": 1e-20}"#, r#"{"a": 0}"#]);
}

#[test]
fn defaults_stand_in_for_what_is_missing() {
    let records = ["{}", r#"{"a": 3}"#];
    is_never_wrong(JmesPath, "not_null(a, `0`)", &plain(), &records);
    let number = r#"{"op": "number", "value": {"op": "context", "path": "a"}, "default": 1}"#;
    is_never_wrong(OpObject, number, &plain(), &records);
    agrees(JsonLogic, r#"{"var": ["a.0", 9]}"#, Rhai, &plain(), &[r#"{"a": []}"#, r#"{"a": [1]}"#]);
}

#[test]
fn a_sum_with_conditions_is_a_sum() {
    let count = "items.reduce(|n, item| if item.ok { n + 1 } else { n }, 0)";
    writes(Rhai, count, JmesPath, "sum(map(&(ok ? `1` : `0`), items))");
    let capped = "items.reduce(|n, item| if n < 5 { n + item } else { n }, 0)";
    assert!(translate(capped, Rhai, JmesPath, &plain()).is_err());
    let mixed = "items.reduce(|n, item| if item > 0 { max(n, item) } else { n }, -1)";
    assert!(translate(mixed, Rhai, JmesPath, &plain()).is_err());
}

#[test]
fn nothing_needless_is_written() {
    writes(JsonLogic, r#"{"!": {"var": "a.b"}}"#, JmesPath, "!(a.b && a.b != `0`)");
    let within = translated(Rhai, "a in 1..9 && b", JsonLogic, &plain());
    assert_eq!(within.text().matches("and").count(), 1, "{within}");
    writes(JsonLogicStrict, r#"{"exists": "a"}"#, Rhai, r#"is_def_var("a")"#);
    let none = r#"{"none": [{"var": "xs"}, {"===": [{"var": "k"}, 1]}]}"#;
    writes(JsonLogic, none, JmesPath, "length(xs[?k == `1`]) == `0`");
    let clamp = r#"{"op": "clamp", "value": {"op": "context", "path": "a"}, "max": 9}"#;
    let typed = plain().input_type("a", InputType::Int);
    assert_eq!(translated(OpObject, clamp, Rhai, &typed).text(), "min(a, 9)");
    let folded = |text| translated(Rhai, text, Rhai, &plain().fold(true)).to_string();
    assert_eq!(folded("a in 18..65"), "a in 18..65");
    assert_eq!(folded(r#"if a { throw "no" } 1 + 2"#), r#"if a { throw "no" } else { 3 }"#);
}

#[test]
fn jmespath_is_not_asked_whether_an_array_contains_an_array() {
    let text = translated(JsonLogic, r#"{"!": {"var": "a"}}"#, JmesPath, &plain().exact(true));
    assert!(!text.text().contains("contains"), "{text}");
}

#[test]
fn a_warning_about_a_float_does_not_show_it_as_an_integer() {
    let all = warnings(JsonLogic, r#"{"cat": ["x", {"var": "f"}]}"#, Rhai, &plain());
    assert!(all.iter().any(|one| one.starts_with("when `f` is 3.0,")), "{all:?}");
}

#[test]
fn an_object_without_a_key_may_have_others() {
    let has = r#"{"op": "has", "object": {"op": "context", "path": "a"}, "path": "0"}"#;
    let records = [r#"{"a": {"b": 1}}"#, r#"{"a": {"0": 1}}"#, r#"{"a": [1]}"#, r#"{"a": []}"#];
    is_never_wrong(OpObject, has, &plain().exact(true), &records);
}

#[test]
fn a_step_in_the_middle_of_a_path_may_meet_either_container() {
    let records =
        [r#"{"a": {"0": {"k": 2}}}"#, r#"{"a": [{"k": 2}]}"#, r#"{"a": {"7": {"k": 2}}}"#];
    for (from, text) in [
        (JsonLogic, r#"{"var": "a.0.k"}"#),
        (JsonLogic, r#"{"var": "a.7.k"}"#),
        (JmesPath, "a[0].k"),
        (JmesPath, r#"a."0".k"#),
        (Rhai, "a[0].k"),
    ] {
        for to in Dialect::ALL {
            if translate(text, from, *to, &plain().exact(true)).is_ok() {
                agrees(from, text, *to, &plain().exact(true), &records);
            }
        }
    }
    assert!(!warnings(JsonLogic, r#"{"var": "a.0.k"}"#, JmesPath, &plain()).is_empty());
}

#[test]
fn a_table_of_constants_is_looked_up_in_any_target() {
    let rate = "let rates = #{gold: 0.25, silver: 0.5}; price * (rates[tier] ?? 1.0)";
    let records = [r#"{"price": 8, "tier": "silver"}"#, r#"{"price": 8, "tier": "none"}"#];
    for to in Dialect::ALL {
        agrees(Rhai, rate, *to, &plain(), &records);
    }
    writes(
        Rhai,
        rate,
        JmesPath,
        "price * (tier == 'gold' ? `0.25` : tier == 'silver' ? `0.5` : `1`)",
    );
}

#[test]
fn a_projection_that_drops_nothing_is_a_map() {
    let typed = plain().input_type("items[].sku", InputType::String);
    agrees(JmesPath, "items[*].sku", OpObject, &typed, &[r#"{"items": [{"sku": "a"}]}"#]);
}

#[test]
fn a_search_that_is_kept_only_for_arrays_leads_with_a_string() {
    let all = warnings(JmesPath, "contains(note, 'door')", OpObject, &plain());
    assert!(all.iter().any(|one| one.starts_with("when `note` is the string")), "{all:?}");
}
