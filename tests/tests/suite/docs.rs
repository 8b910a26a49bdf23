//! The examples in `docs/` give what they say, in every engine.
//!
//! An example is a row of a table with the columns `program`, `record` and `result`. Its dialect is
//! in a first column `dialect`, or else is the one that the page is named for.

use std::fs;
use std::path::Path;

use exprism::{Compiler, Dialect};
use exprism_tests::case::same_json;
use exprism_tests::engines::run_everywhere;

const COLUMNS: [&str; 3] = ["program", "record", "result"];

#[derive(Debug, PartialEq)]
struct Example {
    line: usize,
    dialect: Dialect,
    program: String,
    record: String,
    result: String,
}

/// The cells of a row of a table, without the backticks around each.
pub fn cells(line: &str) -> Option<Vec<String>> {
    let row = line.trim().strip_prefix('|')?.replace("\\|", "\0");
    let cell = |cell: &str| {
        let cell = cell.trim();
        let fence = cell.len() - cell.trim_start_matches('`').len();
        let code = cell[fence..].strip_suffix(&cell[..fence]).unwrap_or(cell);
        code.trim().replace('\0', "|")
    };
    Some(row.strip_suffix('|').unwrap_or(&row).split('|').map(cell).collect())
}

fn examples(page: &str, own_dialect: Option<Dialect>) -> Vec<Example> {
    let (mut examples, mut header) = (Vec::new(), None);
    for (line, text) in (1..).zip(page.lines()) {
        let Some(row) = cells(text) else {
            header = None;
            continue;
        };
        let header = header.get_or_insert_with(|| row.clone());
        let first = usize::from(header[0] == "dialect");
        let is_rule = row.iter().all(|cell| cell.trim_matches(':').starts_with("---"));
        if header.get(first..first + 3).is_none_or(|names| names != COLUMNS)
            || row == *header
            || is_rule
        {
            continue;
        }
        assert_eq!(row.len(), header.len(), "line {line} has the wrong count of cells: {text}");
        let dialect = if first == 1 { Dialect::from_name(&row[0]) } else { own_dialect };
        let dialect = dialect.unwrap_or_else(|| panic!("line {line} has no dialect: {text}"));
        let [program, record, result] = [0, 1, 2].map(|column| row[first + column].clone());
        let record = if record.is_empty() { "null".to_owned() } else { record };
        examples.push(Example { line, dialect, program, record, result });
    }
    examples
}

/// What `example` gives, unless that is what it says.
fn discrepancy(example: &Example) -> Option<String> {
    let compiler = Compiler::new(example.dialect);
    let got = run_everywhere(&compiler, &example.program, &example.record)
        .unwrap_or_else(|error| format!("error[{}]", error.kind()));
    let is_same = match (serde_json::from_str(&got), serde_json::from_str(&example.result)) {
        // There `3` is not `3.0`, and a decimal has more digits than a double.
        _ if example.dialect == Dialect::Rhai => {
            got.replace(' ', "") == example.result.replace(' ', "")
        }
        (Ok(got), Ok(said)) => same_json(&got, &said, false, 0.0),
        _ => got == example.result,
    };
    (!is_same).then_some(got)
}

#[test]
fn examples_give_what_they_say() {
    let mut problems = Vec::new();
    let mut examples_run = 0;
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs")).unwrap() {
        let path = entry.unwrap().path();
        let file = path.file_name().unwrap().to_str().unwrap();
        let Some(name) = file.strip_suffix(".md") else { continue };
        let own_dialect = Dialect::from_name(name);
        let examples = examples(&fs::read_to_string(&path).unwrap(), own_dialect);
        if examples.is_empty() && (own_dialect.is_some() || name == "dialects") {
            problems.push(format!("docs/{file} has no example"));
        }
        examples_run += examples.len();
        problems.extend(examples.iter().filter_map(|example| {
            let Example { line, program, result, .. } = example;
            Some(format!(
                "docs/{file}:{line}: {program} gives {}, not {result}",
                discrepancy(example)?
            ))
        }));
    }
    assert!(examples_run > 0, "no page has an example");
    assert!(problems.is_empty(), "{}", problems.join("\n"));
}

#[test]
fn a_wrong_example_is_noticed() {
    let page = "| dialect | program | record | result |\n| --- | --- | --- | --- |\n\
                | `jmespath` | `` a \\|\\| `2` `` | | `2` |\n\
                | `rhai` | `a / 2` | `{\"a\": 7}` | `3.0` |\n\
                | `rhai` | `a` | | `error[syntax]` |\n\n| a | b |\n| --- | --- |\n| 1 | 2 |";
    let found: Vec<_> = examples(page, None).iter().map(discrepancy).collect();
    assert_eq!(found, [None, Some("3".into()), Some("error[undefined-variable]".into())]);
}
