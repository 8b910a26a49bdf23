//! Comparing two programs: on given records, and by a search.

use exprism::Dialect::{self, JmesPath, JsonLogic, Rhai};
use exprism::{Diff, ErrorKind, Schema, compile};
use serde_json::{Value, json};

/// The record that the search finds first, which is checked to show a difference.
#[track_caller]
fn found(dialect: Dialect, old: &str, new: &str) -> Value {
    let [old, new] = [old, new].map(|text| compile(text, dialect).unwrap());
    let record =
        Diff::search(&old, &new, None).examples.first().expect("a difference").record.clone();
    assert_ne!(old.eval(&record).ok(), new.eval(&record).ok());
    record
}

#[test]
fn a_boundary_is_found_behind_other_conditions() {
    let others = r#"country == "DE" && age >= 18 && tier in ["gold", "platinum"]"#;
    for shape in [format!("{others} && total OP 4711.5"), format!("total OP 4711.5 && {others}")] {
        assert_eq!(
            found(Rhai, &shape.replace("OP", ">"), &shape.replace("OP", ">="))["total"],
            4711.5
        );
    }
    let nested = r#"{"if": [{"var": "on"}, {"if": [{"<": [{"var": "a.b"}, -70]}, {"some": [{"var": "xs"}, {"and": [{"==": [{"var": "k"}, "z"]}, {"OP": [{"var": "n"}, 999]}]}]}, 0]}, 1]}"#;
    found(JsonLogic, &nested.replace("OP", ">"), &nested.replace("OP", ">="));
}

#[test]
fn a_boundary_of_computed_values_is_found() {
    found(Rhai, "price * qty + 13 > 10000", "price * qty + 13 >= 10000");
    found(JmesPath, "sum(xs[*].n) > `500`", "sum(xs[*].n) >= `500`");
    found(JmesPath, "length(name) > `12`", "length(name) >= `12`");
    found(JmesPath, "a > b && b > `1000`", "a >= b && b > `1000`");
}

#[test]
fn a_changed_list_or_prefix_is_found() {
    let list: Vec<_> = (0..100).map(|n| format!("c{n}")).collect();
    let [old, new] = [&list[..], &list[..99]].map(|list| format!("on && code in {list:?}"));
    assert_eq!(found(Rhai, &old, &new)["code"], "c99");
    found(JmesPath, "starts_with(s, 'ab')", "s == 'ab'");
}

#[test]
fn odd_records_are_tried_unless_a_schema_rules_them_out() {
    let old = compile(r#"{"+": [{"var": "n"}, 1]}"#, JsonLogic).unwrap();
    let new = compile("n + `1`", JmesPath).unwrap();
    assert_eq!(Diff::search(&old, &new, None).examples[0].new, Err(ErrorKind::InvalidArithmetic));
    let numbers = Schema::from_sample(&[json!({"n": 0.5})]).unwrap();
    let diff = Diff::search(&old, &new, Some(&numbers));
    assert!(diff.different == 0 && diff.records > 1000, "{diff:?}");
}

#[test]
fn on_records_any_error_equals_any_error_and_every_digit_counts() {
    let [old, new] = [("n / d", JmesPath), ("n / d", Rhai)]
        .map(|(text, dialect)| compile(text, dialect).unwrap());
    let records =
        [json!({"n": 6.0, "d": 2}), json!({"n": 1, "d": 0}), json!({}), json!({"n": 1, "d": 2})];
    let diff = Diff::on_records(&old, &new, &records);
    assert_eq!((diff.records, diff.different, &diff.examples[0].record), (4, 1, &records[3]));
    let [old, new] = ["id", "id + `0`"].map(|text| compile(text, JmesPath).unwrap());
    assert_eq!(Diff::on_records(&old, &new, &[json!({"id": 9007199254740993_i64})]).different, 1);
}
