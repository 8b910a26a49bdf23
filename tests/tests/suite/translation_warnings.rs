//! What translations warn of, and what is refused.

use exprism::Dialect::{
    Computo, JmesPath, JsonLogic, JsonLogicJs, JsonLogicStrict, OpObject, Rhai,
};
use exprism::{ErrorKind, InputType};
use serde_json::json;

use crate::translation::{GROSS, agrees, plain, refusal, translated, warnings, writes};

const PRICE: &str = include_str!("../../../examples/price.json");

#[test]
fn a_warning_says_what_each_side_does() {
    let typed = plain().input_type("price", InputType::Float);
    let translation = translated(JsonLogic, GROSS, JmesPath, &typed);
    let first = &translation.warnings()[0];
    assert_eq!(
        first.message(),
        "when `tax` is missing, jsonlogic gives 3.5 and jmespath fails with invalid-arithmetic"
    );
    assert_eq!(&GROSS[first.span().unwrap()], r#"{"var": "tax"}"#);
    let quotient = warnings(JsonLogic, r#"{"/": [1, {"var": "n"}]}"#, JsonLogicStrict, &plain());
    let zero =
        "when `n` is 0, jsonlogic gives null and jsonlogic-strict fails with invalid-arithmetic";
    assert!(quotient.iter().any(|warning| warning == zero), "{quotient:?}");
    let tolerant = warnings(Rhai, "a == 0.3", JmesPath, &plain().input_type("a", InputType::Float));
    assert!(tolerant[0].ends_with("rhai gives true and jmespath gives false"), "{tolerant:?}");
}

#[test]
fn like_warnings_are_grouped() {
    let terms: Vec<_> = (0..60).map(|n| format!("a{n} * {n}")).collect();
    let all = warnings(JmesPath, &format!("{} + x / y", terms.join(" + ")), JsonLogic, &plain());
    assert!(
        all.len() <= 6 && all.iter().any(|warning| warning.starts_with("when `y` is 0")),
        "{all:?}"
    );
}

#[test]
fn a_refusal_points_at_what_the_target_lacks() {
    for (from, text, to, place) in [
        (JsonLogic, r#"{"+": [1, {"pow": [2, {"var": "a"}]}]}"#, JsonLogicJs, r#""pow""#),
        (JmesPath, "a + b % 2", OpObject, "%"),
        (JmesPath, "map(&(@ * $.rate), a)", JsonLogic, "rate"),
        (JmesPath, "[upper(a)]", Computo, "upper"),
        (Computo, r#"["$inputs", "/1"]"#, JmesPath, r#""$inputs""#),
    ] {
        let error = refusal(from, text, to, &plain());
        assert_eq!((error.kind(), &text[error.span().unwrap()]), (ErrorKind::Unsupported, place));
    }
    assert!(refusal(Rhai, "a / b", JmesPath, &plain()).help().unwrap().contains("--type a="));
}

#[test]
fn a_record_that_is_a_scalar_is_a_difference() {
    let all = warnings(JmesPath, "@", OpObject, &plain());
    assert!(
        all.iter().any(|one| one
            == "when the record is the number 2, jmespath gives 2 and opobject gives null"),
        "{all:?}"
    );
}

#[test]
fn warnings_come_in_the_order_of_real_data() {
    let translation = translated(JsonLogic, PRICE, JmesPath, &plain());
    let prices =
        translation.warnings().iter().map(|one| one.example().unwrap().record.get("price"));
    let prices: Vec<_> = prices.collect();
    assert_eq!(prices[..3], [None, Some(&json!(null)), Some(&json!("12"))]);
    assert_eq!(prices.last(), Some(&Some(&json!(f64::MAX))));
}

#[test]
fn the_table_is_short_and_ends_with_the_option_that_helps() {
    for to in [JsonLogicJs, JsonLogicStrict, JmesPath, Computo, Rhai] {
        let table = translated(JsonLogic, PRICE, to, &plain()).summary("price.json");
        assert!(table.lines().count() <= 20 && table.contains("at price.json:4:5"), "{table}");
        assert!(table.lines().last().unwrap().contains("help: `--"), "{table}");
    }
    let last_line = |text| {
        translated(JmesPath, text, JsonLogic, &plain())
            .summary("")
            .lines()
            .last()
            .map(str::to_owned)
    };
    assert!(last_line("a + b").unwrap().contains("`--exact` writes guards"));
    assert_eq!(last_line("`1`"), None);
}

#[test]
fn a_lost_match_of_equal_objects_is_shown() {
    let translation = translated(JmesPath, "c[?r == l]", JsonLogic, &plain());
    let mut records = translation.warnings().iter().map(|one| &one.example().unwrap().record);
    assert!(
        records.any(|one| one["c"][0]["r"].is_object() && one["c"][0]["r"] == one["c"][0]["l"])
    );
}

#[test]
fn a_missing_key_that_does_no_harm_is_not_warned_of() {
    let text = "Tags[?Key == 'Name'].Value";
    agrees(JmesPath, text, Rhai, &plain(), &[r#"{"Tags": [{"Value": 1}]}"#]);
    for warning in translated(JmesPath, text, Rhai, &plain()).warnings() {
        assert!(!warning.to_string().contains("Key`"), "{warning}");
    }
}

#[test]
fn an_order_of_two_fields_warns_of_dates_and_names_the_way_out() {
    let text = r#"{"<": [{"var": "start"}, {"var": "end"}]}"#;
    let table = translated(JsonLogic, text, JmesPath, &plain()).summary("rule");
    assert!(
        table.contains("2024-01-01") && table.contains("--type start=string --type end=string"),
        "{table}"
    );
    let strings =
        plain().input_type("start", InputType::String).input_type("end", InputType::String);
    agrees(
        JsonLogic,
        text,
        JmesPath,
        &strings,
        &[r#"{"start": "2024-01-01", "end": "2024-06-30"}"#],
    );
}

#[test]
fn the_sources_own_warnings_are_kept() {
    let translation = translated(JmesPath, "xs[?t > '2024']", JsonLogic, &plain());
    assert!(translation.warnings()[0].message().starts_with("only numbers are ordered"));
    assert_eq!(translation.warnings().len(), 1 + translation.differences().len());
}

#[test]
fn text_that_spells_an_infinity_is_not_overlooked() {
    let options = plain().exact(true).input_type("a", InputType::String);
    let error = refusal(JsonLogic, r#"{"<": [{"var": "a"}, 5]}"#, OpObject, &options);
    assert_eq!(error.kind(), ErrorKind::Unsupported);
}

#[test]
fn the_text_of_an_extreme_float_is_a_difference() {
    let (text, floats) =
        (r#"{"cat": ["x", {"var": "a"}]}"#, plain().input_type("a", InputType::Float));
    let translation = translated(JsonLogic, text, Rhai, &floats);
    let mut floats =
        translation.warnings().iter().filter_map(|one| one.example()?.record["a"].as_f64());
    assert!(floats.any(|a| a != 0.0 && !(1e-6..1e13).contains(&a.abs())));
}

#[test]
fn what_the_target_can_say_is_not_refused() {
    for to in [JsonLogic, OpObject] {
        agrees(
            JmesPath,
            "{a: price, b: weight} | a + b",
            to,
            &plain(),
            &[r#"{"price": 2, "weight": 0.5}"#],
        );
    }
    writes(JmesPath, "{a: {b: n}} | a.b", JsonLogic, r#"{"var": "n"}"#);
    writes(JmesPath, "starts_with(s, 'a')", Rhai, r#"s.starts_with("a")"#);
    writes(JmesPath, "keys(o)", Rhai, "o.keys()");
    assert!(warnings(JmesPath, "keys(o)", Rhai, &plain())[0].contains("not in ascending order"));
    agrees(
        JsonLogic,
        r#"{"substr": [{"var": "s"}, 1, 2]}"#,
        Rhai,
        &plain(),
        &[r#"{"s": "größe"}"#],
    );
}

#[test]
fn a_refusal_names_the_construct_and_says_why() {
    let message = |from, text, to| refusal(from, text, to, &plain()).message().to_owned();
    assert_eq!(
        message(JmesPath, "pad_left(s, `9`)", Rhai),
        "rhai cannot express the function `pad_left`: it has no such operation, and none that could be combined into one"
    );
    let division = message(Rhai, "a / b", JmesPath);
    assert!(
        division.starts_with(
            "jmespath cannot express the division `/`: its nearest form differs; when `a` is"
        ),
        "{division}"
    );
    assert!(message(JsonLogic, r#"{"var": "a-b"}"#, Rhai).contains("the field `a-b`"));
}

#[test]
fn a_cut_far_into_a_string_warns_of_characters_that_count_twice() {
    let typed = plain().input_type("a", InputType::String);
    let all = warnings(JsonLogic, r#"{"substr": [{"var": "a"}, 9, 3]}"#, JmesPath, &typed);
    assert!(all[0].starts_with("when `a` is the string \"😀"), "{all:?}");
}

#[test]
fn a_key_that_spells_a_path_is_shown_beside_that_path() {
    let translation =
        translated(OpObject, r#"{"op": "context", "path": "a.b"}"#, JmesPath, &plain());
    let mut records =
        translation.differences().iter().filter_map(|one| Some(&one.example()?.record));
    assert!(records.any(|record| record.get("a.b").is_some() && record.get("a").is_some()));
}

#[test]
fn a_record_that_the_target_cannot_read_is_warned_of() {
    let translation = translated(JsonLogic, r#"{"<": [{"var": ""}, 2]}"#, OpObject, &plain());
    assert!(translation.differences()[0].example().unwrap().record.is_number());
}
