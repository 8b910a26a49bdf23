//! Schemas and samples: what they describe, and what that does to a translation and to `check`.

use exprism::Dialect::{JmesPath, JsonLogic, JsonLogicJs, OpObject, Rhai};
use exprism::{ErrorKind, Schema, TranslateOptions, compile, translate};
use serde_json::{Value, json};

use crate::translation::{agrees, plain, translated};

fn of_schema(schema: Value) -> TranslateOptions {
    plain().schema(Schema::from_json_schema(&schema).unwrap())
}

/// Which of a missing field, `null`, a string and a fraction the field `n` can be, as the warnings of
/// a sum show.
fn odd_values(options: &TranslateOptions) -> Vec<Option<Value>> {
    let translation = translated(JsonLogic, r#"{"+": [{"var": "n"}, 1]}"#, JmesPath, options);
    translation
        .differences()
        .iter()
        .map(|one| one.example().unwrap().record.get("n").cloned())
        .collect()
}

fn with_n(n: Value) -> Value {
    json!({"type": "object", "properties": {"n": n}, "required": ["n"]})
}

#[test]
fn a_schema_leaves_only_the_differences_that_its_records_can_meet() {
    let (null, text) = (Some(json!(null)), Some(json!("12")));
    let optional = json!({"type": "object", "properties": {"n": {"type": "integer"}}});
    let referring = json!({"$ref": "#/$defs/a", "$defs": {"a": with_n(json!({"$ref": "#/$defs/n"})), "n": {"type": "number"}}});
    let either = json!({"oneOf": [with_n(json!({"type": "integer"})), {"type": "object", "additionalProperties": false}]});
    for (schema, expected) in [
        (with_n(json!({"type": "integer"})), vec![]),
        (with_n(json!({"enum": [1, 2.5]})), vec![]),
        (referring, vec![]),
        (json!({"allOf": [optional, {"required": ["n"]}]}), vec![]),
        (optional, vec![None]),
        (either, vec![None]),
        (with_n(json!({"type": ["number", "null"]})), vec![null.clone()]),
        (with_n(json!({"type": "number", "nullable": true})), vec![null.clone()]),
        (with_n(json!({"anyOf": [{"type": "number"}, {"type": "string"}]})), vec![text.clone()]),
        (with_n(json!(true)), vec![null, text]),
    ] {
        assert_eq!(odd_values(&of_schema(schema.clone())), expected, "{schema}");
    }
}

#[test]
fn a_sample_describes_all_of_its_records() {
    let of = |records: &[Value]| odd_values(&plain().schema(Schema::from_sample(records).unwrap()));
    assert_eq!(of(&[json!({"n": 1}), json!({"n": 2.5})]), []);
    assert_eq!(of(&[json!({}), json!({"n": 1}), json!({"n": null})]), [None, Some(json!(null))]);
    let mut merged = Schema::from_sample(&[json!({"n": 1})]).unwrap();
    merged.merge(&Schema::from_sample(&[json!({"other": 1})]).unwrap());
    assert_eq!(odd_values(&plain().schema(merged)), [None]);
}

#[test]
fn the_record_of_a_warning_fits_the_schema() {
    let mut schema = with_n(json!({"type": ["integer", "null"]}));
    schema["properties"]["tier"] = json!({"enum": ["gold", "basic"]});
    schema["required"] = json!(["n", "tier"]);
    let translation =
        translated(JsonLogic, r#"{"+": [{"var": "n"}, 1]}"#, JmesPath, &of_schema(schema));
    assert_eq!(
        translation.warnings()[0].example().unwrap().record,
        json!({"n": null, "tier": "gold"})
    );
}

#[test]
fn bounds_rule_out_overflow() {
    let square = r#"{"*": [{"var": "n"}, {"var": "n"}]}"#;
    let unbounded = of_schema(with_n(json!({"type": "number"}))).exact(true);
    assert!(
        translate(square, JsonLogic, JmesPath, &unbounded)
            .unwrap_err()
            .help()
            .unwrap()
            .contains("`maximum`")
    );
    let bounded =
        of_schema(with_n(json!({"type": "integer", "minimum": 0, "maximum": 1000}))).exact(true);
    for to in [JmesPath, Rhai] {
        assert_eq!(translated(JsonLogic, square, to, &bounded).text(), "n * n");
    }
}

#[test]
fn a_sample_gives_a_short_exact_translation() {
    let records = [
        json!({"vip": true, "user": {"tags": ["a"]}, "items": [{"qty": 2}]}),
        json!({"vip": false, "user": {}, "items": []}),
    ];
    let options = plain().exact(true).schema(Schema::from_sample(&records).unwrap());
    let written = |text, to| translated(JsonLogicJs, text, to, &options).to_string();
    assert_eq!(written(r#"{"if": [{"var": "vip"}, 1, 2]}"#, JmesPath), "vip ? `1` : `2`");
    assert_eq!(
        written(r#"{"in": ["a", {"var": "user.tags"}]}"#, Rhai),
        r#""a" in (user.tags ?? [])"#
    );
    let some = r#"{"some": [{"var": "items"}, {">": [{"var": "qty"}, 1]}]}"#;
    assert_eq!(written(some, Rhai), "items.some(|item| item.qty > 1)");
    let dotted = r#"{"op": "context", "path": "user.tags"}"#;
    assert_eq!(translated(OpObject, dotted, JmesPath, &options).text(), "user.tags");
}

#[test]
fn an_exact_comparison_of_floats_escapes_rhais_tolerance() {
    let options = of_schema(with_n(json!({"type": "number"}))).exact(true);
    let records = [r#"{"n": 2.0000000000000004}"#, r#"{"n": 2}"#, r#"{"n": -9223372036854775808}"#];
    agrees(JsonLogic, r#"{">": [{"var": "n"}, 2]}"#, Rhai, &options, &records);
}

#[test]
fn a_flattened_array_is_not_taken_for_its_outer_one() {
    let records = [json!({"xs": [[{"n": "text"}], {"n": 1}]})];
    let options = plain().exact(true).schema(Schema::from_sample(&records).unwrap());
    agrees(JmesPath, "xs[].n | [?@ > `0`]", JsonLogic, &options, &[&records[0].to_string()]);
}

#[test]
fn check_finds_misspelt_fields_and_wrong_types() {
    let schema = Schema::from_sample(&[
        json!({"name": "a", "price": 1.5, "items": [{"qty": 1}], "note": null}),
    ])
    .unwrap();
    let check = |text, dialect| -> Vec<_> {
        schema
            .check(&compile(text, dialect).unwrap())
            .iter()
            .map(|one| one.message().to_owned())
            .collect()
    };
    assert_eq!(check("sum(items[*].qyt)", JmesPath), ["the data has no field `items[].qyt`"]);
    assert_eq!(check("[custmer.a, custmer.b]", JmesPath), ["the data has no field `custmer`"]);
    assert_eq!(
        check("name * price", JmesPath),
        ["`name` is used as a number, but in the data it is a string"]
    );
    assert_eq!(
        check("price.cents", Rhai),
        ["`price` is used as an object, but in the data it is a number"]
    );
    let sound = r#"[{"var": "items.0.qty"}, {"var": "name.length"}, {"+": [{"var": "note"}, 1]}, {"var": "note.a"}]"#;
    assert_eq!(check(sound, JsonLogicJs), [""; 0]);
}

#[test]
fn a_schema_may_refer_to_itself_and_is_refused_if_it_is_none() {
    let tree =
        json!({"type": "object", "properties": {"left": {"$ref": "#"}, "right": {"$ref": "#"}}});
    let program = compile("left.rigth", JmesPath).unwrap();
    assert_eq!(
        Schema::from_json_schema(&tree).unwrap().check(&program)[0].help(),
        Some("did you mean `right`?")
    );
    for wrong in [
        json!([]),
        json!({"type": "text"}),
        json!({"$ref": "#/a"}),
        json!({"$ref": "a.json"}),
        json!({"required": 1}),
    ] {
        assert_eq!(
            Schema::from_json_schema(&wrong).unwrap_err().kind(),
            ErrorKind::Input,
            "{wrong}"
        );
    }
}
