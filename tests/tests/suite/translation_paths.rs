//! Every short path, in every way that a dialect reads one, on every small record.

use exprism::Dialect::{
    self, Computo, JmesPath, JsonLogic, JsonLogicJs, JsonLogicStrict, OpObject, Rhai,
};
use exprism::translate;

use crate::translation::{agrees, plain};

/// Some dialect takes each of the last two for more than a key.
const KEYS: [&str; 3] = ["k", "0", "length"];

fn values(depth: usize) -> Vec<String> {
    let mut all: Vec<_> = ["2", "null", r#""abc""#, "[]", r#"{"z": 1}"#].map(str::to_owned).into();
    for inner in depth.checked_sub(1).into_iter().flat_map(values) {
        all.extend(KEYS.map(|key| format!(r#"{{"{key}": {inner}}}"#)));
        all.push(format!("[{inner}]"));
    }
    all
}

fn readings(steps: &[&str]) -> Vec<(Dialect, String)> {
    let (dotted, pointer) = (format!("a.{}", steps.join(".")), steps.join("/"));
    let infix = dotted.replace(".0", "[0]");
    vec![
        (JsonLogic, format!(r#"{{"var": "{dotted}"}}"#)),
        (JsonLogicJs, format!(r#"{{"var": ["{dotted}", 7]}}"#)),
        (JsonLogicStrict, format!(r#"{{"exists": {:?}}}"#, [&["a"], steps].concat())),
        (JmesPath, dotted.replace(".0", r#"."0""#)),
        (JmesPath, infix.clone()),
        (Computo, format!(r#"["$input", "/a/{pointer}"]"#)),
        (OpObject, format!(r#"{{"op": "context", "path": "{dotted}", "default": 7}}"#)),
        (Rhai, infix),
    ]
}

#[test]
fn an_exact_path_reads_what_its_source_reads() {
    let records: Vec<_> = values(2).iter().map(|value| format!(r#"{{"a": {value}}}"#)).collect();
    let records: Vec<_> = records.iter().map(String::as_str).collect();
    let pairs = KEYS.iter().flat_map(|first| KEYS.map(|second| vec![*first, second]));
    let (exact, mut written) = (plain().exact(true), 0);
    for steps in pairs.chain(KEYS.map(|key| vec![key])) {
        for (from, text) in readings(&steps) {
            for &to in Dialect::ALL.iter().filter(|to| **to != from) {
                if translate(&text, from, to, &exact).is_ok() {
                    agrees(from, &text, to, &exact, &records);
                    written += 1;
                }
            }
        }
    }
    assert!(written > 50, "only {written} translations");
}
