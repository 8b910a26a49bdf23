//! Programs, options and exit statuses.

use crate::harness::{Folder, Outcome, TOTAL, exprism, run, utf16};

#[test]
fn a_program_that_reads_no_input_runs_once() {
    for program in [
        "1 + 2",
        r#"["+", 1, 2]"#,
        r#"{"+": [1, 2]}"#,
        r#"{"op": "add", "a": 1, "b": 2}"#,
        "-1 + 4",
    ] {
        run(program, &[], "{}\n{}\n").gives("3\n");
    }
    run("1 + 2", &["-"], "{}\n{}\n").gives("3\n3\n");
}

#[test]
fn the_dialect_is_named_or_detected() {
    run("7 / 2", &[], "").exits(0).prints("3.5\n").says(&["warning[", "--dialect rhai"]);
    run("7 / 2", &["-d", "rhai"], "").gives("3\n");
    run("7 / 2", &["--dialect", "jep16"], "").gives("3.5\n");
    Folder::new().with("HALF.RHAI", "7 / 2").exprism(&["run", "HALF.RHAI"]).gives("3\n");
    run("1", &["-d", "rhia"], "").exits(2).says(&["rhai"]);
}

#[test]
fn data_is_one_document_or_all_of_the_inputs() {
    for backend in ["auto", "jit", "interpreter"] {
        run(TOTAL, &["--backend", backend, "--data", r#"{"price": 9.5, "qty": 3}"#], "")
            .gives("28.5\n");
    }
    run("@", &["--data", "-1"], "").gives("-1\n");
    run(r#"["$inputs"]"#, &["--data", "1", "--data", "[2]"], "").gives("[1,[2]]\n");
    run("@", &["--data", "1", "--data", "2"], "")
        .prints("1\n")
        .says(&["reads only the first `--data`"]);
    run("@", &["--data", "1 2"], "").exits(3).says(&["error[input]", "<data>:1:3"]);
    run("@", &["--data", "1", "orders.json"], "")
        .exits(2)
        .says(&["`--data` takes the place of files"]);
}

#[test]
fn options_reach_the_compiler() {
    run(r#"{"pow": [-1, 0.5]}"#, &["--safe-nan"], "").gives("0\n");
    run("a / 2", &["-d", "rhai", "--type", "a=float"], r#"{"a": 7}"#).gives("3.5\n");
    run("a", &["--type", "a=flaot"], "").exits(2).says(&["did you mean `float`?"]);
}

#[test]
fn a_program_reads_the_same_however_it_is_saved() {
    let text = "// Café\r\n{\"cat\": [\"é\", 1]}\r\n";
    for saved in [
        format!("\u{FEFF}{text}").into_bytes(),
        utf16(&format!("\u{FEFF}{text}"), u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
        text.chars().map(|character| character as u8).collect(),
    ] {
        Folder::new().with("RULE.JSON", saved).exprism(&["run", "RULE.JSON"]).gives("\"é1\"\n");
    }
}

#[test]
fn a_wrong_program_is_refused_at_its_place() {
    let outcome = Folder::new()
        .with("rule.json", "{\"+\": [1,\n  {\"rond\": 1.5}]}")
        .exprism(&["run", "rule.json"]);
    outcome.exits(2).prints("").says(&[
        "error[unknown-function]",
        "rule.json:2:4",
        "did you mean `round`?",
    ]);
}

#[test]
fn a_message_shows_only_a_little_of_a_long_line() {
    let outcome = run(
        &format!("{} lenght(a) {}", "a + ".repeat(500), "+ a ".repeat(500)),
        &["-d", "jmespath"],
        "",
    );
    outcome.exits(2).says(&["<expr>:1:2002", "…"]);
    assert!(outcome.stderr.len() < 1000, "{}", outcome.stderr);
}

#[test]
fn what_cannot_be_opened_is_named() {
    exprism(&["run", "rule.json"]).exits(3).says(&["error[io]: cannot read rule.json"]);
    exprism(&["run", "a + b"]).exits(3).says(&["goes after `-e`"]);
    run("a", &["orders.csv"], "").exits(3).says(&["error[io]: cannot read orders.csv"]);
    run("1", &["-o", "no/out.csv"], "").exits(3).says(&["error[io]: cannot write no/out.csv"]);
    run("a", &[], b"PK\x03\x04rest").exits(3).says(&["save it as CSV"]);
    exprism(&["run"]).exits(2);
}

#[test]
fn every_limit_can_be_set() {
    let limited =
        |program, limit, input| run(program, &["-d", "jmespath", "--limit", limit], input);
    for (program, limit, input, status) in [
        ("a + b", "program-bytes=3", "", 2),
        ("[a, b, c, d]", "nodes=3", "", 2),
        ("a", "depth=3", "[[[[[1]]]]]", 3),
        ("a", "record-bytes=3", "[1, 2]", 3),
        ("pad_left(a, `9999`)", "memory-bytes=1KiB", r#"{"a": ""}"#, 1),
        ("[*].[@]", "steps=2", "[1, 2, 3, 4]", 1),
    ] {
        let name = format!("`{}`", limit.split('=').next().unwrap());
        limited(program, limit, input).exits(status).says(&["error[limit]", &name]);
    }
    limited("a", "step=1", "").exits(2).says(&["did you mean `steps`?"]);
}

#[test]
fn colour_is_for_terminals_and_gives_way_to_no_color() {
    let is_coloured = |settings: &[(&str, &str)]| {
        let folder = Folder::new();
        let mut command = folder.command(&["run", "-e", "1 +"]);
        command.envs(settings.iter().copied());
        Outcome::of(command, b"").exits(2).stderr.contains('\x1B')
    };
    assert!(!is_coloured(&[]));
    assert!(is_coloured(&[("CLICOLOR_FORCE", "1")]));
    assert!(!is_coloured(&[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")]));
}

#[test]
fn help_has_examples_and_shells_have_completions() {
    exprism(&["--help"]).exits(0).shows(&["Examples:", "Exit status:"]);
    exprism(&["run", "--help"]).exits(0).shows(&["Examples:", "jsonlogic-strict"]);
    for shell in ["bash", "zsh", "fish"] {
        exprism(&["completions", shell]).exits(0).shows(&["on-error"]);
    }
}

#[test]
fn the_examples_work() {
    let example = |name| format!("{}/../examples/{name}", env!("CARGO_MANIFEST_DIR"));
    for orders in ["orders.jsonl", "orders.csv"] {
        exprism(&["run", &example("price.json"), &example(orders)])
            .gives("64.21\n137.79\n706.76\n58.5\n366.3\n");
    }
    exprism(&["test", &example("cases.jsonl")]).gives("6 passed, 0 failed\n");
}
