//! Kernels agree with the interpreter on generated rules over strings and nulls: in every layout of
//! strings, across chunks, and under tight limits.

use std::collections::HashMap;

use arrow_array::cast::AsArray;
use arrow_array::types::{Int16Type, Int32Type};
use arrow_array::*;
use exprism::{Backend, BatchRows, Compiler, Dialect, Error, ErrorKind, Limit, Limits, Program};
use fastrand::Rng;

use super::shared;
use crate::agreement::seeds;

/// For each sort, the forms that an expression can have. `$T` is a text, `$N` a number and `$B` a
/// test; `$t` and `$n` are columns; `$s` is a string, `$i` a small integer, and `$S` and `$I` lists
/// of those. The first `LEAVES` forms have no parts.
struct Grammar {
    texts: &'static [&'static str],
    numbers: &'static [&'static str],
    tests: &'static [&'static str],
    quote: fn(&str) -> String,
}

const LEAVES: usize = 3;

fn json_string(text: &str) -> String {
    serde_json::to_string(text).unwrap()
}

const JSON_LOGIC: Grammar = Grammar {
    texts: &[
        r#"{"var": "$t"}"#,
        r#"{"var": ["$t", $s]}"#,
        "$s",
        r#"{"cat": [$T, $T]}"#,
        r#"{"cat": [$T, $s, $N, $B]}"#,
        r#"{"cat": [{"if": [$B, $T, $N]}]}"#,
        r#"{"substr": [$T, $i]}"#,
        r#"{"substr": [$T, $i, $i]}"#,
        r#"{"substr": [$N, $i, $i]}"#,
        r#"{"if": [$B, $T, $B, $T, $T]}"#,
        r#"{"if": [$T, $T]}"#,
        r#"{"or": [$T, $T, $T]}"#,
        r#"{"and": [$T, $T]}"#,
    ],
    numbers: &[
        r#"{"var": "$n"}"#,
        r#"{"var": ["$n", $i]}"#,
        "$i",
        r#"{"+": [$N, $N]}"#,
        r#"{"/": [$N, $N]}"#,
        r#"{"*": [$N, $T]}"#,
        r#"{"if": [$B, $N, $N]}"#,
        r#"{"or": [$N, $N]}"#,
        r#"{"if": [$B, {"var": "$t.length"}, null]}"#,
    ],
    tests: &[
        r#"{"==": [{"var": "$t"}, $s]}"#,
        r#"{"!": {"missing": ["$t", "$n"]}}"#,
        r#"{"<=": [$i, {"var": "$n"}]}"#,
        r#"{"!!": {"missing_some": [2, ["$t", "$n", "$n"]]}}"#,
        r#"{"===": [$T, $T]}"#,
        r#"{"!=": [$T, $T]}"#,
        r#"{"<": [$T, $T]}"#,
        r#"{">=": [$T, $T]}"#,
        r#"{"!==": [$T, $N]}"#,
        r#"{"==": [$T, $N]}"#,
        r#"{"<": [$N, $T]}"#,
        r#"{"==": [$N, null]}"#,
        r#"{">": [$N, $N]}"#,
        r#"{"in": [$T, $T]}"#,
        r#"{"in": [$N, $T]}"#,
        r#"{"in": [$T, $S]}"#,
        r#"{"in": [$N, $I]}"#,
        r#"{"in": [$T, [$T, $N, null]]}"#,
        r#"{"!": [$T]}"#,
        r#"{"!": [$N]}"#,
        r#"{"and": [$B, $B]}"#,
    ],
    quote: json_string,
};

const JMESPATH: Grammar = Grammar {
    texts: &[
        "$t",
        "not_null($t, '')",
        "$s",
        "($T)[$i:$i]",
        "($T)[$i:]",
        "join($s, [$T, $T])",
        "to_string($N)",
        "to_string($T)",
        "not_null($T, $T)",
        "($T || $T)",
        "($B ? $T : $T)",
        "upper($T)",
        "trim($T, $T)",
    ],
    numbers: &["$n", "not_null($n, `0`)", "`$i`", "length($T)", "($N * $N)", "($B ? $N : $N)"],
    tests: &[
        "($t == $s)",
        "($n == `null`)",
        "($n < $n)",
        "($T != $T)",
        "($T < $T)",
        "($N >= $N)",
        "starts_with($T, $T)",
        "ends_with($T, $T)",
        "contains($T, $T)",
        "contains([$T, $T], $T)",
        "contains(`$I`, $N)",
        "(!$T)",
        "($B || $B)",
    ],
    quote: |text| format!("'{text}'"),
};

const RHAI: Grammar = Grammar {
    texts: &[
        "$t",
        r#"($t ?? "")"#,
        "$s",
        "($T + $T)",
        "($T + $s + $N)",
        "($B + $T)",
        "($T ?? $T)",
        "(if $B { $T } else { $T })",
        "({ let x = $T; if x == $T { x + x } else { x } })",
    ],
    numbers: &["$n", "($n ?? 0)", "($i)", "$T.len()", "($N - $N)", "(if $B { $N } else { $N })"],
    tests: &[
        "($t == $s)",
        "($n != ())",
        "($n > $i)",
        "($T <= $T)",
        "($T > $T)",
        "($T != $N)",
        "($N <= $N)",
        "($B < $B)",
        "$T.contains($T)",
        "($T in $S)",
        "($N in $I)",
        "($B && $B)",
    ],
    quote: json_string,
};

const COMPUTO: Grammar = Grammar {
    texts: &[
        r#"["$input", "/$t"]"#,
        r#"["strConcat", ["$input", "/$t"]]"#,
        "$s",
        r#"["strConcat", $T, $N, $B]"#,
        r#"["if", $B, $T, $T]"#,
    ],
    numbers: &[r#"["$input", "/$n"]"#, "0.5", "$i", r#"["+", $N, $N]"#],
    tests: &[
        r#"["==", ["$input", "/$t"], $s]"#,
        r#"["!=", ["$input", "/$n"], null]"#,
        "true",
        r#"["==", $T, $T]"#,
        r#"["not", $T]"#,
    ],
    quote: json_string,
};

const OP_OBJECT: Grammar = Grammar {
    texts: &[
        r#"{"op": "context", "path": "$t"}"#,
        r#"{"op": "context", "path": "$t", "default": $s}"#,
        "$s",
        r#"{"op": "if", "condition": $B, "then": $T, "else": $T}"#,
        r#"{"op": "switch", "expr": $T, "options": {"a": "first", "ab": "second"}, "fallback": $T}"#,
    ],
    numbers: &[
        r#"{"op": "context", "path": "$n"}"#,
        r#"{"op": "context", "path": "$t.length"}"#,
        "$i",
        r#"{"op": "+", "a": $N, "b": $T}"#,
    ],
    tests: &[
        r#"{"op": "not", "value": {"op": "context", "path": "$t"}}"#,
        r#"{"op": "<", "a": {"op": "context", "path": "$n"}, "b": $i}"#,
        "false",
        r#"{"op": "==", "a": $T, "b": $T}"#,
        r#"{"op": ">", "a": $T, "b": $T}"#,
        r#"{"op": ">=", "a": $N, "b": $N}"#,
    ],
    quote: json_string,
};

const TEXT_COLUMNS: [&str; 3] = ["a", "b", "c"];
const NUMBER_COLUMNS: [&str; 3] = ["i", "j", "x"];

/// Strings that are often equal, or alike up to the ends of the words that kernels read.
struct Words {
    random: Rng,
    /// The parts of a string.
    pieces: &'static [&'static str],
    max_pieces: usize,
}

impl Words {
    fn new(seed: u64) -> Self {
        const PIECES: [&[&str]; 5] = [
            &["a", "b"],
            &["a", "1", "abababa", "ababababababab", " "],
            &["1", "0", "-", "99999999", "."],
            &["a", "é", "\u{E000}", "aaaaaaaa"],
            &["a", "👍", "\u{FFFD}", "0"],
        ];
        let mut random = Rng::with_seed(seed);
        let (pieces, max_pieces) = (random.choice(PIECES), random.choice([2, 3, 3, 5, 60]));
        Self { random, pieces: pieces.unwrap(), max_pieces: max_pieces.unwrap() }
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.random.usize(..choices.len())]
    }

    fn word(&mut self, max_pieces: usize) -> String {
        (0..self.random.usize(..=max_pieces)).map(|_| self.pick(self.pieces)).collect()
    }

    fn expand(&mut self, grammar: &Grammar, form: &str, depth: usize) -> String {
        let mut parts = form.split('$');
        let mut text = parts.next().unwrap().to_owned();
        for part in parts {
            let mut one_of = |forms: &[&'static str]| {
                let form = self.pick(if depth == 0 { &forms[..LEAVES] } else { forms });
                self.expand(grammar, form, depth.saturating_sub(1))
            };
            text += &match &part[..1] {
                _ if part.starts_with("input") => "$i".to_owned(),
                "T" => one_of(grammar.texts),
                "N" => one_of(grammar.numbers),
                "B" => one_of(grammar.tests),
                "t" => self.pick(&TEXT_COLUMNS).to_owned(),
                "n" => self.pick(&NUMBER_COLUMNS).to_owned(),
                "s" => (grammar.quote)(&self.word(3)),
                "i" => self.random.i32(-4..6).to_string(),
                list => {
                    let item = if list == "S" { "$s" } else { "$i" };
                    let items = vec![item; self.random.choice([1, 3, 40]).unwrap()];
                    self.expand(grammar, &format!("[{}]", items.join(", ")), 0)
                }
            };
            text += &part[1..];
        }
        text
    }

    fn cells<T>(&mut self, rows: usize, cell: impl Fn(&mut Self) -> T) -> Vec<Option<T>> {
        let null_share = self.random.choice([0.0, 0.0, 0.2]).unwrap();
        (0..rows).map(|_| (self.random.f64() >= null_share).then(|| cell(self))).collect()
    }

    fn text_column(&mut self, rows: usize) -> ArrayRef {
        let cells = self.cells(rows, |words| words.word(words.max_pieces));
        let cells = cells.iter().map(Option::as_deref);
        match self.random.u8(..6) {
            0 | 1 => shared(cells.collect::<StringArray>()),
            2 => shared(cells.collect::<LargeStringArray>()),
            3 => shared(cells.collect::<StringViewArray>()),
            4 => shared(cells.collect::<DictionaryArray<Int32Type>>()),
            _ => {
                let plain: DictionaryArray<Int16Type> = cells.collect();
                let views: StringViewArray = plain.values().as_string::<i32>().iter().collect();
                shared(plain.with_values(shared(views)))
            }
        }
    }

    /// A slice, so that bitmaps start anywhere.
    fn batch(&mut self, rows: usize) -> RecordBatch {
        let skipped = self.random.choice([0, 3, 8]).unwrap();
        let all = rows + skipped;
        let scale = self.random.choice([1, 1, 1, 12_345, 40_000_001, (1 << 58) + 1]).unwrap();
        let numbers = [
            shared(Int64Array::from(self.cells(all, |words| words.random.i64(-3..9) * scale))),
            shared(Int16Array::from(self.cells(all, |words| words.random.i16(-3..9)))),
            shared(Float64Array::from(self.cells(all, |words| {
                let odd = [-0.0, f64::NAN, f64::INFINITY, 1e21, 1e-7];
                let odd = words.random.choice(odd).filter(|_| words.random.u8(..10) == 0);
                odd.unwrap_or_else(|| f64::from(words.random.i8(-8..20)) / 4.0)
            }))),
        ];
        let texts = TEXT_COLUMNS.map(|name| (name, self.text_column(all)));
        let columns = texts.into_iter().chain(NUMBER_COLUMNS.into_iter().zip(numbers));
        RecordBatch::try_from_iter(columns).unwrap().slice(skipped, rows)
    }
}

/// The results, and the failure of each row that has one.
fn outcome(program: &Program, batch: &RecordBatch) -> (ArrayRef, HashMap<usize, Error>) {
    let mut failures = HashMap::new();
    let note = |error: Error| drop(failures.insert(error.row().unwrap(), error));
    (program.eval_batch_or_null(batch, note).unwrap(), failures)
}

/// Checks that `native` gives what `interpreted` does on each row.
fn compare([native, interpreted]: &[Program; 2], batch: &RecordBatch, seed: u64) {
    let [(got, failures), (expected, due)] = [native, interpreted].map(|each| outcome(each, batch));
    let is_limit = |error: &Error| error.kind() == ErrorKind::Limit;
    let (rows, mut evaluator) = (BatchRows::new(batch), native.evaluator());
    for row in 0..batch.num_rows() {
        // What native code does inline is free, so it may keep within a limit that the interpreter
        // passes. A kernel must be no more lenient than that.
        if due.get(&row).is_some_and(is_limit)
            && !evaluator.eval_value(rows.row(row)).is_err_and(|error| is_limit(&error))
        {
            continue;
        }
        let place =
            || format!("seed {seed}: {} on {:?}", native.text(), batch.slice(row, 1).columns());
        let [failure, due] = [&failures, &due].map(|all| all.get(&row).map(Error::to_string));
        assert_eq!(failure, due, "{}", place());
        let [got, expected] = [&got, &expected].map(|array| array.slice(row, 1));
        // NaN has many bit patterns, which are printed alike.
        if due.is_none() && *got != *expected {
            assert_eq!(format!("{got:?}"), format!("{expected:?}"), "{}", place());
        }
    }
}

fn kernels_agree(dialect: Dialect, grammar: &Grammar) {
    for seed in 0..seeds() / 2 {
        let mut words = Words::new(seed);
        let sort = words.pick(&["$T", "$T", "$B", "$B", "$N"]);
        let text = words.expand(grammar, sort, 1 + seed as usize % 3);
        let batch = words.batch(if seed % 32 == 31 { 4200 } else { 70 });
        let limits = match seed % 8 {
            0 => Limits::default().with(Limit::MemoryBytes, 1 << words.random.u32(4..18)),
            1 => Limits::default().with(Limit::Steps, 1 << words.random.u32(..14)),
            _ => Limits::default(),
        };
        let compiler = Compiler::new(dialect).limits(limits);
        if compiler.compile(&text).is_err() {
            assert_ne!(limits, Limits::default(), "seed {seed}: {text} does not compile");
            continue;
        }
        let compile = |backend| compiler.clone().backend(backend).compile(&text).unwrap();
        compare(&[Backend::Jit, Backend::Interpreter].map(compile), &batch, seed);
    }
}

#[test]
fn json_logic() {
    for dialect in [Dialect::JsonLogic, Dialect::JsonLogicJs, Dialect::JsonLogicStrict] {
        kernels_agree(dialect, &JSON_LOGIC);
    }
}

#[test]
fn jmespath() {
    kernels_agree(Dialect::JmesPath, &JMESPATH);
}

#[test]
fn rhai() {
    kernels_agree(Dialect::Rhai, &RHAI);
}

#[test]
fn computo() {
    kernels_agree(Dialect::Computo, &COMPUTO);
}

#[test]
fn op_object() {
    kernels_agree(Dialect::OpObject, &OP_OBJECT);
}
