//! `translate`'s reports, `diff`, and the options that describe the data.

use std::path::Path;

use serde_json::{Value, json};

use crate::harness::{Folder, Outcome, exprism};

const SUM: &str = r#"{"+": [{"var": "price"}, {"var": "fee"}]}"#;

fn parsed(outcome: &Outcome) -> Value {
    serde_json::from_str(&outcome.stdout).unwrap()
}

#[test]
fn translate_has_a_table_a_verbose_form_and_json() {
    let translate = |options: &[&str]| {
        exprism(&[&["translate", "-e", SUM, "--to", "jmespath"], options].concat())
    };
    let table = translate(&[]);
    table
        .exits(0)
        .prints("price + fee\n")
        .says(&["`price` is missing (or `fee`)", "at <expr>:1:8, on {"]);
    translate(&["--verbose"])
        .prints("price + fee\n")
        .says(&["when `price` is missing, jsonlogic gives", "^^^"]);
    let report = translate(&["--json"]);
    assert_eq!(report.stderr, "");
    let (text, first) = (&parsed(&report)["text"], &parsed(&report)["warnings"][0]);
    assert_eq!(
        (text, &first["line"], &first["column"]),
        (&json!("price + fee"), &json!(1), &json!(8))
    );
    assert_eq!((&first["record"], &first["source"]), (&json!({"fee": 4}), &json!({"result": 4})));
    assert_eq!(first["translation"], json!({"error": "invalid-arithmetic"}));
}

#[test]
fn a_sample_in_any_format_or_a_schema_describes_the_data() {
    let schema = json!({"type": "object", "required": ["price", "fee"], "properties": {"price": {"type": "integer"}, "fee": {"type": "integer"}}});
    let folder = Folder::new()
        .with("a.csv", "price,fee\n1,2\n")
        .with("a.json", r#"[{"price": 1, "fee": 2}]"#)
        .with("a.jsonl", "{\"price\": 1, \"fee\": 2}\n{\"price\": 3, \"fee\": 4}\n")
        .with("schema.json", schema.to_string());
    folder.exprism(&["run", "-e", "price", "--into", "copy", "a.csv", "-o", "a.parquet"]).exits(0);
    for description in [
        ["--sample", "a.csv"],
        ["--sample", "a.json"],
        ["--sample", "a.jsonl"],
        ["--sample", "a.parquet"],
        ["--schema", "schema.json"],
    ] {
        folder
            .exprism(
                &[&["translate", "-e", SUM, "--to", "jmespath", "--exact"], &description[..]]
                    .concat(),
            )
            .gives("price + fee\n");
        let check = folder
            .exprism(&[&["check", "-d", "rhai", "-e", "prize + 1"], &description[..]].concat());
        check.exits(0).says(&["the data has no field `prize`", "did you mean `price`?"]);
    }
}

#[test]
fn a_description_that_is_none_is_refused() {
    let folder = Folder::new()
        .with("empty.jsonl", "")
        .with("two.jsonl", "{}\n{}\n")
        .with("wrong.json", r#"{"type": 3}"#);
    for (option, file, phrase) in [
        ("--sample", "empty.jsonl", "describes no record"),
        ("--sample", "absent.csv", "absent.csv"),
        ("--schema", "two.jsonl", "use `--sample`"),
        ("--schema", "wrong.json", "3 is not a type"),
    ] {
        folder.exprism(&["check", "-e", SUM, option, file]).exits(3).says(&[phrase]);
    }
}

#[test]
fn given_values_reach_run_and_translate() {
    let folder = Folder::new().with("a.csv", "price\n1\n2\n");
    folder
        .exprism(&["run", "-d", "rhai", "-e", "price / rate", "--given", "rate=2.0", "a.csv"])
        .gives("0.5\n1.0\n");
    exprism(&["run", "-e", SUM, "--given", "price=1", "--given", "fee=2"]).gives("3\n");
    exprism(&["translate", "-e", SUM, "--given", "fee=2", "--to", "jsonlogic"])
        .gives("{\"+\": [{\"var\": \"price\"}, 2]}\n");
    exprism(&["run", "-e", SUM, "--given", "fee=high"])
        .exits(2)
        .says(&["a string needs its quotes"]);
}

fn rules() -> Folder {
    Folder::new().with("old.rhai", "100 / n > 10").with("new.rhai", "100 / n >= 10")
}

#[test]
fn diff_counts_the_records_of_files_and_shows_the_first() {
    let rows: String = (0..3000).map(|row| format!("r{row},{}\n", row % 20)).collect();
    let folder = rules().with("a.csv", format!("id,n\n{rows}"));
    for file in ["a.jsonl", "a.parquet"] {
        folder
            .exprism(&["run", "-d", "rhai", "-e", "n >= 0", "--filter", "a.csv", "-o", file])
            .exits(0);
    }
    for file in ["a.csv", "a.jsonl", "a.parquet"] {
        let outcome = folder.exprism(&["diff", "old.rhai", "new.rhai", file, "--json"]);
        let report = parsed(outcome.exits(1));
        assert_eq!(
            (&report["records"], &report["different"]),
            (&json!(3000), &json!(150)),
            "{file}"
        );
        let first = json!({"record": {"id": "r10", "n": 10}, "old": {"result": false}, "new": {"result": true}});
        assert_eq!(
            (report["examples"].as_array().unwrap().len(), &report["examples"][0]),
            (5, &first),
            "{file}"
        );
        folder
            .exprism(&["diff", "old.rhai", "old.rhai", file])
            .gives("no difference on 3000 records\n");
    }
    folder
        .exprism(&["diff", "old.rhai", "new.rhai", "a.csv"])
        .shows(&["a.csv, line 12: {", "differ on 150 of 3000 records"]);
}

#[test]
fn diff_stops_at_a_record_that_cannot_be_read() {
    let folder = rules().with("a.jsonl", "{\"n\": 1}\n{\"n\": ]\n{\"n\": 2}\n");
    folder.exprism(&["diff", "old.rhai", "new.rhai", "a.jsonl"]).exits(3).prints("");
    let skipping =
        folder.exprism(&["diff", "old.rhai", "new.rhai", "a.jsonl", "--on-error", "skip"]);
    skipping.prints("no difference on 2 records\n").says(&["1 record"]);
}

#[test]
fn diff_without_files_searches_and_never_calls_programs_equal() {
    let folder = rules().with("rule.txt", "a / b");
    folder.exprism(&["diff", "old.rhai", "new.rhai"]).exits(1).shows(&[r#"{"n":10}"#]);
    folder
        .exprism(&["diff", "old.rhai", "old.rhai"])
        .exits(0)
        .shows(&["no difference found on", "not a proof"]);
    folder
        .exprism(&[
            "diff",
            "rule.txt",
            "rule.txt",
            "--old-dialect",
            "rhai",
            "--new-dialect",
            "jmespath",
        ])
        .exits(1);
}

#[test]
fn the_manual_of_translation_shows_real_output() {
    let page = include_str!("../../../docs/translation.md");
    let sessions: Vec<_> = page.split("```console\n$ exprism ").skip(1).collect();
    assert!(!sessions.is_empty());
    for session in sessions {
        let (line, shown) = session.split("```").next().unwrap().split_once('\n').unwrap();
        let words = line.split('\'').enumerate().flat_map(|(at, part)| match at % 2 {
            0 => part.split_whitespace().collect(),
            _ => vec![part],
        });
        let mut command = Folder::new().command(&words.collect::<Vec<_>>());
        command.current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(".."));
        let Outcome { stdout, stderr, .. } = Outcome::of(command, b"");
        assert_eq!(stderr + &stdout, shown, "exprism {line}");
    }
}
