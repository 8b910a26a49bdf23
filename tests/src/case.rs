//! Conformance cases: one JSON object a line, in the form that `exprism test` reads.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use exprism::{Compiler, Dialect, Document, Error, ErrorKind, Program};
use serde_json::Value;
use serde_json::value::RawValue;

use crate::engines::Engine;

/// A program, its inputs and what it must give.
#[derive(Clone, Debug)]
pub struct Case {
    /// The file and the case's name in it.
    pub name: String,
    /// The program's dialect.
    pub dialect: Dialect,
    /// The program's text.
    pub program: String,
    /// The text of each input document.
    pub inputs: Vec<String>,
    /// Whether `safe-nan` is on.
    pub safe_nan: bool,
    /// The result's text, or else the kinds of error accepted; none stands for any.
    pub expected: Result<String, Vec<String>>,
    approximate: bool,
    decimal: bool,
}

impl Case {
    /// The cases of every `.jsonl` file at or below `path`. Panics if one cannot be read.
    pub fn read_all(path: &Path) -> Vec<Self> {
        if path.is_dir() {
            let entries = fs::read_dir(path).expect("the folder can be listed");
            let mut entries: Vec<PathBuf> =
                entries.map(|entry| entry.expect("an entry").path()).collect();
            entries.retain(|entry| {
                entry.is_dir() || entry.extension().is_some_and(|end| end == "jsonl")
            });
            entries.sort();
            return entries.iter().flat_map(|entry| Self::read_all(entry)).collect();
        }
        let text =
            fs::read_to_string(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        text.split('\n')
            .filter(|line| !line.is_empty())
            .map(|line| Self::parse(path, line))
            .collect()
    }

    fn parse(file: &Path, line: &str) -> Self {
        let raw: HashMap<String, &RawValue> =
            serde_json::from_str(line).expect("a case is an object");
        let field = |key: &str| raw.get(key).map_or("null", |value| value.get());
        let text = |key| serde_json::from_str::<String>(field(key)).expect("a string");
        let texts = |key| serde_json::from_str::<Option<Vec<String>>>(field(key)).expect("strings");
        let inputs: Option<Vec<&RawValue>> =
            serde_json::from_str(field("inputs")).expect("an array");
        Self {
            name: format!("{}: {}", file.display(), text("name")),
            dialect: Dialect::from_name(&text("dialect")).expect("a known dialect"),
            program: text("program"),
            inputs: inputs.map_or_else(
                || vec![field("data").into()],
                |all| all.iter().map(|one| one.get().into()).collect(),
            ),
            safe_nan: texts("options")
                .unwrap_or_default()
                .iter()
                .any(|option| option == "safe-nan"),
            expected: texts("error").map_or_else(|| Ok(field("result").into()), Err),
            approximate: field("approx") == "true",
            decimal: field("decimal") == "true",
        }
    }

    /// A compiler with the case's dialect and options.
    pub fn compiler(&self) -> Compiler {
        Compiler::new(self.dialect).safe_nan(self.safe_nan)
    }

    /// What `program` prints for the case's inputs.
    pub fn run(&self, program: &Program) -> Result<String, Error> {
        let mut evaluator = program.evaluator();
        if let [record] = self.inputs.as_slice() {
            return Ok(evaluator.eval_str(record)?.to_string());
        }
        let documents: Result<Vec<_>, _> =
            self.inputs.iter().map(|text| Document::parse(text)).collect();
        Ok(evaluator.eval_inputs(&documents?)?.to_string())
    }

    /// What the first engine that fails the case gives.
    pub fn first_failure(&self) -> Option<String> {
        let Self { name, program, inputs, expected, .. } = self;
        Engine::ALL.iter().find_map(|engine| {
            let compiled = engine.configure(self.compiler()).compile(program);
            let outcome = compiled.and_then(|program| self.run(&program));
            let given = format!("{name}\n  {program}\n  on {}", inputs.join(" "));
            (!self.accepts(&outcome)).then(|| {
                format!("{given}\n  expected {expected:?}\n  {engine:?} gives {outcome:?}")
            })
        })
    }

    /// Whether `outcome` is what the case expects.
    pub fn accepts(&self, outcome: &Result<String, Error>) -> bool {
        match (&self.expected, outcome) {
            (Ok(expected), Ok(got)) => {
                self.same_result(got, expected, self.dialect == Dialect::Rhai)
            }
            (Err(kinds), Err(error)) if kinds.is_empty() => is_language_error(error),
            (Err(kinds), Err(error)) => kinds.iter().any(|kind| kind == error.kind().name()),
            _ => false,
        }
    }

    /// Whether two results are equal as JSON. If `typed`, an integer differs from a float.
    pub fn same_result(&self, got: &str, expected: &str, typed: bool) -> bool {
        if self.decimal {
            return without_trailing_zeros(got) == without_trailing_zeros(expected);
        }
        let parse = |text| serde_json::from_str::<Value>(text).expect("a result is JSON");
        same_json(&parse(got), &parse(expected), typed, if self.approximate { 1e-12 } else { 0.0 })
    }
}

/// Whether the language itself, and not Exprism, raised `error`.
pub fn is_language_error(error: &Error) -> bool {
    !matches!(
        error.kind(),
        ErrorKind::Unsupported
            | ErrorKind::Limit
            | ErrorKind::Input
            | ErrorKind::Io
            | ErrorKind::Internal
    )
}

fn without_trailing_zeros(decimal: &str) -> &str {
    let fraction_trimmed = decimal.trim_end_matches('0').trim_end_matches('.');
    let digits = if decimal.contains('.') { fraction_trimmed } else { decimal };
    if digits == "-0" { "0" } else { digits }
}

/// Whether two values are equal, their numbers within a relative `tolerance`. If `typed`, an
/// integer differs from a float.
pub fn same_json(got: &Value, expected: &Value, typed: bool, tolerance: f64) -> bool {
    let same = |got, expected| same_json(got, expected, typed, tolerance);
    match (got, expected) {
        (Value::Array(got), Value::Array(expected)) => {
            got.len() == expected.len()
                && got.iter().zip(expected).all(|(got, expected)| same(got, expected))
        }
        (Value::Object(got), Value::Object(expected)) => {
            got.len() == expected.len()
                && got
                    .iter()
                    .all(|(key, got)| expected.get(key).is_some_and(|expected| same(got, expected)))
        }
        _ if typed && (got.is_i64() || expected.is_i64()) => got == expected,
        _ => match (got.as_f64(), expected.as_f64()) {
            (Some(got), Some(expected)) => {
                (got - expected).abs() <= tolerance * got.abs().max(expected.abs())
            }
            _ => got == expected,
        },
    }
}
