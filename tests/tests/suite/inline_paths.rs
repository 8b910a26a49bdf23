//! Native code's inline paths for lookups and strings, at the edges of each: the lengths at which
//! loads change their width, text that is not ASCII, and objects with and without a hash table.

use exprism::{Compiler, Dialect, Document};
use exprism_tests::engines::Engine;
use serde_json::{Value, json};

fn texts() -> Vec<String> {
    let alphabet = "2024-06-30T12:00:00Z refs/heads/a-branch-with-a-rather-long-name/and/more";
    let mut texts: Vec<_> = [0, 1, 2, 3, 4, 5, 7, 8, 9, 16, 17, 64, 65]
        .map(|length| alphabet[..length].to_owned())
        .into();
    texts.extend(
        ["2025", "2024-06-31", "202é", "é2024", "\u{ffff}", "😀", "a😀b"].map(String::from),
    );
    texts
}

fn operands() -> Vec<Value> {
    let others = [json!(null), json!(true), json!(-7), json!(2.5), json!(1e21), json!({})];
    let lists = [json!([]), json!(["2", "2024"]), json!([[1], "20"])];
    texts().into_iter().map(Value::from).chain(others).chain(lists).collect()
}

/// Asserts that native code gives what the interpreter gives, for each of `records`.
fn check(dialect: Dialect, program: &str, records: &[Document]) {
    let [mut expected, mut native] = [Engine::Unfolded, Engine::Native].map(|engine| {
        engine.configure(Compiler::new(dialect)).compile(program).unwrap().evaluator()
    });
    for record in records {
        let [expected, found] =
            [&mut expected, &mut native].map(|evaluator| format!("{:?}", evaluator.eval(record)));
        assert_eq!(found, expected, "{program} on {record}");
    }
}

fn records_with_one_operand() -> Vec<Document> {
    let records = operands().into_iter().map(|a| json!({"a": a})).chain([json!({})]);
    records.map(|record| Document::from_value(&record).unwrap()).collect()
}

#[test]
fn tests_against_a_constant_string() {
    let (records, a) = (records_with_one_operand(), json!({"var": "a"}));
    for text in texts() {
        let tests = json!([
            {"<": [a, text]}, {">=": [a, text]}, {"<": [text, a]}, {"<=": [a, text]},
            {"in": [text, a]}, {"cat": [text, a, text]}, {"==": [a, {"cat": [text, {"var": "b"}]}]},
        ]);
        check(Dialect::JsonLogic, &tests.to_string(), &records);
        check(Dialect::JsonLogicStrict, &json!({">": [a, text]}).to_string(), &records);
        check(Dialect::Rhai, &format!("[a > {0}, {0} >= a]", json!(text)), &records);
        check(Dialect::Rhai, &format!("{} in a", json!(text)), &records);
        for function in ["starts_with", "ends_with", "contains"] {
            check(Dialect::JmesPath, &format!("{function}(a, '{text}')"), &records);
        }
    }
}

#[test]
fn cuts_between_constant_bounds() {
    let (records, a) = (records_with_one_operand(), json!({"var": "a"}));
    for start in [0.0, 1.0, 3.9, 60.0, -1.0, -4.0, -64.0, -65.0] {
        let lengths = [0.0, 1.0, 4.0, 5.0, 64.0, -1.0, -1.5];
        let cuts = lengths.map(|length| json!({"substr": [a, start, length]}));
        check(Dialect::JsonLogic, &json!([{"substr": [a, start]}, cuts]).to_string(), &records);
    }
}

#[test]
fn operations_on_two_fields() {
    let pairs = operands()
        .into_iter()
        .flat_map(|a| operands().into_iter().map(move |b| json!({"a": a, "b": b})));
    let records: Vec<_> = pairs.map(|record| Document::from_value(&record).unwrap()).collect();
    let (a, b) = (json!({"var": "a"}), json!({"var": "b"}));
    let tests = json!([
        {"===": [a, b]}, {"<": [a, b]}, {"cat": [a, b, a]}, {"missing": ["a", "b", "c"]},
        {"var": "a.0"}, {"var": "a.length"},
    ]);
    check(Dialect::JsonLogic, &tests.to_string(), &records);
    check(Dialect::JmesPath, "[a[0], a[-1], a[2], a[-3], to_string(b)]", &records);
    check(Dialect::JmesPath, "length(a)", &records);
    check(Dialect::Rhai, "a[-2]", &records);
}

#[test]
fn fields_of_objects_of_every_size_and_order() {
    let name = |number: usize| format!("k{number:_>0$}", number % 23);
    let numbers = [0, 1, 7, 14, 22, 127, 128, 255, 256, 299];
    let fields = numbers.map(|number| format!("o.{}", name(number))).join(", ");
    let mut random = fastrand::Rng::with_seed(1);
    for size in [0, 1, 2, 8, 9, 128, 129, 256, 257, 300] {
        let mut members: Vec<_> =
            (0..size).map(|number| format!(r#""{}": {number}"#, name(number))).collect();
        random.shuffle(&mut members);
        let record = format!(r#"{{"o": {{{}}}}}"#, members.join(", "));
        let expected = json!(numbers.map(|number| (number < size).then_some(number))).to_string();
        // An object that a program builds has no table.
        for program in [format!("[{fields}]"), format!("{{o: merge(o, `{{}}`)}} | [{fields}]")] {
            exprism_tests::engines::check(Dialect::JmesPath, &program, &record, &expected);
        }
    }
}
