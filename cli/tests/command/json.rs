//! JSON and JSON Lines as input.

use std::io::Write;

use crate::harness::{Folder, TOTAL, run, run_file, utf16};

const ORDERS: &str =
    "{\"price\": 9.5, \"qty\": 3, \"name\": \"é\"}\n{\"price\": 2, \"qty\": 4, \"name\": \"b\"}\n";

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn records_are_a_stream_of_values() {
    run("a", &[], "{\"a\":1}{\"a\":2} {\"a\":3}\n\n{\n  \"a\": [\n4\n]\n}").gives("1\n2\n3\n[4]\n");
    run("@", &[], "1 2\n\"x\"").gives("1\n2\n\"x\"\n");
    run("a", &[], "").gives("");
}

#[test]
fn files_and_standard_input_follow_each_other() {
    let folder = Folder::new().with("a.json", "{\"a\": 1}").with("b.csv", "a\n3\n");
    folder.fed(&["run", "-e", "a", "a.json", "-", "b.csv"], "{\"a\": 2}").gives("1\n2\n3\n");
}

#[test]
fn a_file_reads_the_same_however_it_is_saved() {
    let (marked, (first, second)) = (format!("\u{FEFF}{ORDERS}"), ORDERS.as_bytes().split_at(9));
    for (name, saved) in [
        ("A.JSONL", marked.clone().into_bytes()),
        ("a", ORDERS.replace('\n', "\r\n\r\n").trim_end().into()),
        ("a.json", utf16(&marked, u16::to_le_bytes)),
        ("a.json", utf16(ORDERS, u16::to_be_bytes)),
        ("a.jsonl.gz", [gzip(first), gzip(second)].concat()),
        ("a.gz", gzip(&utf16(&marked, u16::to_be_bytes))),
        ("a.jsonl.ZST", zstd::encode_all(ORDERS.as_bytes(), 0).unwrap()),
    ] {
        run_file("[name, qty]", &[], name, &saved).gives("[\"é\",3]\n[\"b\",4]\n");
        run("[name, qty]", &[], &saved).gives("[\"é\",3]\n[\"b\",4]\n");
    }
    let legacy: Vec<u8> = ORDERS.chars().map(|character| character as u8).collect();
    run("name", &[], legacy).exits(0).prints("\"é\"\n\"b\"\n").says(&["read as Windows-1252"]);
}

#[test]
fn a_damaged_file_is_an_error() {
    let packed = gzip(ORDERS.as_bytes());
    run_file(TOTAL, &[], "a.gz", &packed[..packed.len() - 12]).exits(3).says(&["error[io]"]);
    run("a", &[], b"{\"a\":1}\n{\"a\":\"\xC3\xA9\xC3\"}")
        .exits(3)
        .prints("1\n")
        .says(&["not UTF-8", "<stdin>:2:8"]);
}

#[test]
fn each_streams_an_array() {
    run("a", &["--each"], "[\n {\"a\": 1},\n {\"a\": \"],\"}\n]").gives("1\n\"],\"\n");
    run("a", &["--each", "--data", r#"[{"a": 1}, {"a": 2}]"#], "").gives("1\n2\n");
    run("a", &["--each"], "[]").gives("");
    run("a", &["--each"], "{}").exits(3).says(&["needs a top-level array"]);
    run("@", &["--each"], "[1, 2, 3")
        .exits(3)
        .prints("1\n2\n")
        .says(&["ends before the array does"]);
    run("@", &["--each"], "[1, tru]").exits(3).prints("1\n").says(&["<stdin>:1:5"]);
}

#[test]
fn the_elements_of_one_array_are_the_records_of_a_rule_for_objects() {
    let orders = "[\n  {\"price\": 2.5, \"qty\": 4},\n  {\"price\": 10, \"qty\": 2}\n]\n";
    run_file(TOTAL, &[], "a.json", orders).gives("10\n20\n");
    run(TOTAL, &[], orders).gives("10\n20\n");
    run(TOTAL, &[], " [ ] ").gives("");
    let long = format!("[{}{{\"a\": 1}}]", "{\"a\": 1}, ".repeat(200_000));
    run("a", &[], long).gives(&"1\n".repeat(200_001));
    run("[0].qty", &["-d", "jmespath"], orders).gives("4\n");
    run("length(@)", &[], orders).gives("2\n");
}

#[test]
fn a_rule_for_objects_on_other_arrays_suggests_each() {
    let orders = r#"[{"price": 1, "qty": 2}]"#;
    run(TOTAL, &[], orders.repeat(2)).exits(0).says(&["warning[input]", "`--each`"]);
    run("price * qty", &["--data", orders], "").exits(1).says(&["`--each`"]);
    run("price", &[], "[1, 2]").prints("null\n").says(&["`--each`"]);
}

#[test]
fn a_field_that_no_record_had_earns_a_warning() {
    run("qyt", &[], ORDERS)
        .exits(0)
        .says(&["no record has the field `qyt`", "did you mean `qty`?"]);
    run("a[*].prize", &[], r#"{"a": [{"price": 1}]}"#)
        .says(&["no record has the field `a[].prize`"]);
    run("a[*].price", &[], r#"{"a": []}"#).gives("[]\n");
    run("late", &[], "{}\n{\"l\\u0061te\": null}").gives("null\nnull\n");
    run(r#"{"var": ["coupon", 0]}"#, &[], ORDERS).gives("0\n0\n");
}

#[test]
fn a_failure_names_the_operator_and_the_record() {
    let outcome = run_file(
        "a % b",
        &["-d", "jmespath", "--backend", "jit"],
        "in.jsonl",
        "{\"a\":5,\"b\":3}\n\n{\"a\":5,\"b\":0}\n{}",
    );
    outcome.exits(1).prints("2\n").says(&[
        "error[invalid-arithmetic]",
        "<expr>:1:3",
        "in.jsonl:3:1",
        "the record at line 3",
    ]);
}

#[test]
fn a_broken_record_gives_file_line_and_column() {
    let outcome = run_file("a", &[], "in.json", "{\"a\": 1}\n{\n  \"é\": 2,,\n}");
    outcome.exits(3).prints("1\n").says(&[
        "error[input]: invalid JSON",
        "in.json:3:10",
        "line 3, column 10",
    ]);
}

#[test]
fn failing_records_can_be_nulled_or_skipped() {
    let input = "{\"a\":1}\n{\"a\":\"x\"}\n{\"a\":\nnot json\n{\"a\":2}\n";
    let with = |action| run("abs(a)", &["--on-error", action], input);
    with("null")
        .exits(0)
        .prints("1\nnull\nnull\nnull\n2\n")
        .says(&["3 records failed and gave null", "line 2"]);
    with("skip").exits(0).prints("1\n2\n").says(&["3 records failed and were skipped"]);
}

#[test]
fn a_lone_surrogate_or_a_huge_number_spoils_no_record() {
    let records = "{\"a\":1,\"note\":\"cut \\ud83d\"}\n{\"a\":2,\"\\ud83d\":1e400}\n";
    run("a", &[], records).gives("1\n2\n");
    run("note || ''", &["-r"], records).gives("cut \u{FFFD}\n\n");
    run("a", &["--filter"], records).gives(records);
    let folder = Folder::new().with("a.jsonl", records);
    folder.exprism(&["run", "-e", "a", "--into", "b", "a.jsonl", "-o", "a.csv"]).gives("");
    assert_eq!(folder.text("a.csv"), "a,note,b,\u{FFFD}\n1,cut \u{FFFD},1,\n2,,2,1e400\n");
}
