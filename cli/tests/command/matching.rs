//! `exprism match` and `exprism check --rules`.

use crate::harness::Folder;

const RULES: &str = r#"{"name": "bulk", "dialect": "rhai", "program": "qty >= 10"}
{"name": "german", "program": {"==": [{"var": "country"}, "DE"]}}
{"name": "dear", "dialect": "jmespath", "program_file": "dear.txt"}
"#;
const ORDERS: &str = r#"{"qty":12,"country":"DE","price":2}
{"qty":1,"country":"FR","price":3}
{"qty":1,"country":"DE","price":80}
"#;
/// `dear` divides by zero on the second.
const FAILING: &str = r#"{"qty":12,"country":"FR","price":2}
{"qty":0,"country":"DE","price":3}
"#;

fn folder() -> Folder {
    let rules = Folder::new().with("rules.jsonl", RULES).with("dear.txt", "price / qty > `50`");
    rules.with("orders.jsonl", ORDERS).with("failing.jsonl", FAILING)
}

fn matching(options: &[&str]) -> crate::harness::Outcome {
    folder().exprism(&[&["match", "rules.jsonl"], options].concat())
}

#[test]
fn each_mode_prints_its_answer() {
    matching(&["orders.jsonl"]).gives("[\"bulk\",\"german\"]\n[]\n[\"german\",\"dear\"]\n");
    matching(&["orders.jsonl", "--first"]).gives("\"bulk\"\nnull\n\"german\"\n");
    matching(&["orders.jsonl", "--first", "-r"]).gives("bulk\nnull\ngerman\n");
    matching(&["--values", "--data", r#"{"qty": 1, "country": "DE", "price": 80}"#])
        .gives("{\"bulk\":false,\"german\":true,\"dear\":true}\n");
    matching(&["orders.jsonl", "--count"]).gives(concat!(
        "{\"name\":\"bulk\",\"held\":1,\"failed\":0}\n",
        "{\"name\":\"german\",\"held\":2,\"failed\":0}\n",
        "{\"name\":\"dear\",\"held\":1,\"failed\":0}\n",
    ));
    matching(&["orders.jsonl", "--first", "--values"]).exits(2);
}

#[test]
fn it_takes_the_input_and_output_options_of_run() {
    let folder = folder().with("orders.csv", "qty,country,price\n12,DE,2\n1,FR,3\n");
    let run = |options: &[&str]| folder.exprism(&[&["match", "rules.jsonl"], options].concat());
    run(&["orders.csv", "--filter"]).gives("qty,country,price\n12,DE,2\n");
    run(&["orders.csv", "--first", "--into", "offer", "-o", "out.parquet"]).gives("");
    folder
        .exprism(&["run", "-d", "jmespath", "-e", "offer", "out.parquet"])
        .gives("\"bulk\"\nnull\n");
    run(&["out.parquet", "--count", "-o", "counts.csv", "--backend", "jit"]).gives("");
    assert_eq!(folder.text("counts.csv"), "name,held,failed\nbulk,1,0\ngerman,1,0\ndear,0,0\n");
}

#[test]
fn threads_change_neither_the_order_nor_the_counts() {
    let rule = |n| {
        format!("{{\"name\": \"r{n}\", \"dialect\": \"rhai\", \"program\": \"n % 50 == {n}\"}}\n")
    };
    let records: String = (0..60_000).map(|n| format!("{{\"n\": {n}}}\n")).collect();
    let folder = Folder::new()
        .with("rules", (0..50).map(rule).collect::<String>())
        .with("in.jsonl", records);
    let expected: String = (0..60_000).map(|n| format!("r{}\n", n % 50)).collect();
    folder
        .exprism(&["match", "rules", "in.jsonl", "--first", "-r", "--threads", "3"])
        .gives(&expected);
    let counted = folder.exprism(&["match", "rules", "in.jsonl", "--count", "--threads", "3"]);
    assert_eq!(counted.stdout.matches("\"held\":1200,").count(), 50);
}

#[test]
fn a_failing_rule_is_named_with_its_record() {
    let named = ["division by zero", "in the rule `dear`", "dear.txt:1:7", "failing.jsonl"];
    matching(&["failing.jsonl"]).exits(1).prints("[\"bulk\"]\n").says(&named);
    matching(&["failing.jsonl", "--on-error", "null"])
        .exits(0)
        .prints("[\"bulk\"]\n[\"german\"]\n")
        .says(&named);
    matching(&["failing.jsonl", "--on-error", "skip"]).exits(0).prints("[\"bulk\"]\n");
    matching(&["failing.jsonl", "--on-error", "null", "--values"])
        .shows(&[r#""german":true,"dear":null}"#]);
    matching(&["failing.jsonl", "--first"]).gives("\"bulk\"\n\"german\"\n");
    matching(&["failing.jsonl", "--count"])
        .exits(0)
        .shows(&[r#""dear","held":0,"failed":1"#])
        .says(&named);
    let unreadable = matching(&["--data", "{\"qty\": "]);
    assert!(!unreadable.exits(3).stderr.contains("in the rule"));
}

#[test]
fn then_makes_a_decision_table() {
    let table = r#"[
        {"program": {">": [{"var": "qty"}, 10]}, "then": "wholesale"},
        {"dialect": "rhai", "program": "country == \"DE\"", "then": "price * 2"},
        {"program": true, "then": {"cat": ["to ", {"var": "country"}]}}
    ]"#;
    let folder = folder().with("table.json", table);
    folder
        .exprism(&["match", "table.json", "orders.jsonl", "--first"])
        .gives("\"wholesale\"\n\"to FR\"\n160\n");
    let failing = folder.exprism(&["match", "table.json", "--data", r#"{"country": "DE"}"#]);
    failing.exits(1).says(&["`price` is neither", "in the rule `2`", "table.json:3:70"]);
}

#[test]
fn a_folder_is_a_set_of_programs_named_by_their_files() {
    let folder = folder();
    std::fs::create_dir_all(folder.path("set/eu")).unwrap();
    let folder = folder
        .with("set/bulk.rhai", "qty >= 10")
        .with("set/README.md", "# Offers")
        .with("set/.hidden", "?");
    let folder = folder.with("set/eu/german.json", r#"{"==": [{"var": "country"}, "DE"]}"#);
    folder
        .exprism(&["match", "set", "orders.jsonl"])
        .gives("[\"bulk\",\"eu/german\"]\n[]\n[\"eu/german\"]\n");
}

#[test]
fn a_wrong_rule_is_reported_with_its_name_and_place() {
    let first = "{\"name\": \"fine\", \"program\": {\"var\": \"a\"}}\n";
    for (rule, status, phrases) in [
        (r#"{"name": "r", "program": {"rond": [1]}}"#, 2, ["rules:2:27", "in the rule `r`"]),
        (
            r#"{"name": "r", "dialect": "rhai", "program": "\"\u00e9\" + * 2"}"#,
            2,
            ["rules:2:59", "`r`"],
        ),
        (r#"{"name": "r", "dialect": "rahi", "program": "1"}"#, 3, ["did you mean `rhai`", "`r`"]),
        (r#"{"name": "r", "program_file": "gone"}"#, 3, ["cannot read", "rules:2:31"]),
        (r#"{"name": "r", "progam": "1"}"#, 3, ["did you mean `program`", "in the rule `r`"]),
        (r#"{"name": "r" "program": "1"}"#, 3, ["invalid JSON", "rules:2:"]),
    ] {
        let folder = Folder::new().with("rules", format!("{first}{rule}"));
        folder.exprism(&["match", "rules", "--data", "{}"]).exits(status).prints("").says(&phrases);
        folder
            .exprism(&["check", "--rules", "rules"])
            .exits(status)
            .says(&phrases)
            .shows(&["1 error"]);
        folder
            .exprism(&["check", "--rules", "rules", "--json"])
            .exits(status)
            .shows(&[r#""line":2"#]);
    }
    Folder::new().with("rules", "[]").exprism(&["match", "rules"]).exits(3).says(&["has no rules"]);
}

#[test]
fn check_warns_of_repeats_and_of_rules_that_never_hold() {
    let rules = r#"{"name": "a", "program": {">": [{"var": "x"}, 5]}}
{"name": "a", "program": {"<": [5, {"var": "x"}, 3]}}
{"name": "b", "program": {">":[{"var":"x"},5]}}"#;
    let folder = folder().with("rules", rules);
    folder.exprism(&["check", "--rules", "rules.jsonl"]).gives("rules.jsonl: 3 rules, ok\n");
    folder
        .exprism(&["check", "--rules", "rules"])
        .exits(0)
        .prints("rules: 3 rules, 3 warnings\n")
        .says(&[
            "an earlier rule is also called `a`",
            "the rule `a` can never hold",
            "the rule `b` repeats the earlier rule `a`",
            "rules:3:10",
        ]);
    let report = folder.exprism(&["check", "--rules", "rules", "--json"]);
    let last: serde_json::Value =
        serde_json::from_str(report.stdout.lines().nth(2).unwrap()).unwrap();
    assert_eq!((&last["name"], &last["diagnostics"][0]["line"]), (&"b".into(), &3.into()));
    folder
        .exprism(&["match", "rules", "--values", "--data", "{}"])
        .exits(2)
        .says(&["distinct names"]);
}
