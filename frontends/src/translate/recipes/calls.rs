//! The recipes for builtins.

use exprism_runtime::builtins::Builtin;
use exprism_runtime::json::{self, Numbers};
use exprism_runtime::{Types, Value};

use super::owned;
use crate::translate::domain::Domain;

const MEMBERSHIPS: &[&str] = &[
    "(in a b)",
    r#"(and (!= b "") (in a b))"#,
    r#"(or (== a "") (in a b))"#,
    r#"(or (in a b) (and (== a "") (== b "")))"#,
    "(in (text a) b)",
    "(in (cat a) b)",
    "(some b (== it a))",
    "(any-true (map b (== it a)))",
    "(in a (keys b))",
    "(and (array? b) (in a b))",
    "(and (or (array? b) (and (text? b) (text? a))) (in a b))",
];

const LENGTHS: &[&str] = &["(length a)", r#"(field a "length")"#, "(count a)", "(length (keys a))"];

const MEMBERS: &[&str] = &[
    "(member a b)",
    "(first (values (pick a (list b))))",
    "(first (append (values (pick a (list b))) [null]))",
    "(at (at (filter (pairs a) (== (at it 0) b)) 0) 1)",
];

pub(super) fn call(builtin: &Builtin, operands: &[&Domain]) -> Vec<String> {
    let constant = |position: usize| operands.get(position).and_then(|one| one.constant());
    let written =
        |position| constant(position).map(|value| json::to_string(value, Numbers::Doubles));
    let is_last = constant(1).and_then(Value::as_number) == Some(-1.0);
    match builtin.name {
        "in_script" | "in_identical" | "in_typed" => membership(operands[1], "a"),
        "contains_deep" | "contains_typed" => {
            let swapped = |recipe: &String| {
                recipe.replace(" a", " \0").replace(" b", " a").replace(" \0", " b")
            };
            let recipes = MEMBERSHIPS.iter().map(|recipe| swapped(&(*recipe).to_owned()));
            recipes
                .chain(membership(operands[0], "b").into_iter().skip(MEMBERSHIPS.len()))
                .collect()
        }
        "length" | "size" | "text_bytes" => owned(&[LENGTHS, &["(text_bytes a)"]].concat()),
        "element" | "element_checked" => {
            let mut recipes = owned(&["(member a b)", "(at a b)"]);
            recipes.extend(written(1).map(|index| format!("(at a {index})")));
            recipes.extend(owned(
                &["(first (reverse a))", "(reduce a it null)"][..2 * usize::from(is_last)],
            ));
            recipes
        }
        "first" => owned(&["(first a)", r#"(field a "0")"#]),
        "rest" => owned(&["(rest a)", "(slice a 1 null)", "(filter a (> index 0))"]),
        "member" | "step_members" | "step_elements" | "step_sequences" => owned(MEMBERS),
        "flatten" => owned(&[
            "(flatten a)",
            "(reduce a (splice acc it) [])",
            "(reduce a (append acc (to-list it)) [])",
        ]),
        "reverse" => owned(&["(reverse a)", "(reduce a (append (list it) acc) [])"]),
        "keys" | "property_names" => owned(&["(keys a)", "(sort (keys a))"]),
        "merge_objects" if operands.len() == 1 => owned(&["a"]),
        "merge_objects" => {
            owned(&["(merge a b)", "(merge (merge a b) c)", "(merge (merge (merge a b) c) d)"])
        }
        "sort_alike" if operands.len() == 1 => owned(&["(sort a)"]),
        "average" => {
            let mean = |length| format!("(if (== {length} 0) null (/ (float (sum a)) {length}))");
            ["(average a)".into()].into_iter().chain(LENGTHS.iter().map(mean)).collect()
        }
        "greatest" | "least" => {
            let (name, order) = (builtin.name, if builtin.name == "least" { "<" } else { ">" });
            vec![
                format!("({name} a)"),
                format!("(reduce a (if (or (== acc null) ({order} it acc)) it acc) null)"),
            ]
        }
        "join_strings" => joins("b", "a", written(0)),
        "join_json" => joins("a", "b", written(1)),
        "concat_list" => owned(&["(cat a)", r#"(join a "")"#, r#"(reduce a (cat acc it) "")"#]),
        "json_number" | "parse_float" => owned(&["a", "(parse a)", "(number a)"]),
        "sign" => owned(&["(if (> a 0) 1 (if (< a 0) -1 0))"]),
        "starts_with" | "ends_with" => affix(builtin.name, constant(1)),
        "substring" => substring([1, 2].map(constant)),
        "slice_stepped" => slice([1, 2, 3].map(written)),
        name => {
            vec![format!("({name} {})", ["a", "b", "c", "d"][..operands.len().min(4)].join(" "))]
        }
    }
}

/// Whether `needle` is in the other operand; a few constants can be compared one by one.
pub(super) fn membership(haystack: &Domain, needle: &str) -> Vec<String> {
    const MOST_COMPARED: usize = 32;
    let listed =
        haystack.constant().and_then(Value::as_array).filter(|all| all.len() <= MOST_COMPARED);
    let test =
        |value: &Value<'_>| format!("(== {needle} {})", json::to_string(*value, Numbers::Doubles));
    let tests = listed.unwrap_or_default().iter().rev().map(test);
    let any = tests.reduce(|rest, test| format!("(or {test} {rest})"));
    owned(MEMBERSHIPS).into_iter().chain(any).collect()
}

fn joins(list: &str, separator: &str, written: Option<String>) -> Vec<String> {
    let between = written.as_deref().unwrap_or(separator);
    let reduction = |text| {
        format!(
            r#"(?? (reduce {list} (if (== acc null) (cat {text}) (cat acc {between} {text})) null) "")"#
        )
    };
    vec![
        format!("(join {list} {separator})"),
        format!("(join (map {list} (text it)) {separator})"),
        reduction("it"),
        reduction("(if (and (float? it) (== (% it 1) 0)) (int it) it)"),
    ]
}

fn affix(name: &str, part: Option<Value<'_>>) -> Vec<String> {
    let units = part.and_then(Value::as_str).map(|part| part.encode_utf16().count());
    let cut = |units| match name {
        "starts_with" => format!("(== (substr a 0 {units}) b)"),
        _ => format!("(== (substr-from a -{units}) b)"),
    };
    [format!("({name} a b)")].into_iter().chain(units.map(cut)).collect()
}

fn substring([start, length]: [Option<Value<'_>>; 2]) -> Vec<String> {
    let takes_rest = length.is_some_and(|length| length.is(Types::UNDEFINED));
    let mut recipes = owned(&[if takes_rest { "(substr-from a b)" } else { "(substr a b c)" }]);
    let whole =
        |value: Option<Value<'_>>| value?.as_number().filter(|n| n.fract() == 0.0 && n.abs() < 1e9);
    let Some(start) = whole(start) else { return recipes };
    for text in ["a", "(text a)"] {
        recipes.extend(match whole(length) {
            Some(length) if start >= 0.0 && length >= 0.0 => {
                Some(format!("(slice {text} {start} {})", start + length))
            }
            Some(length) => Some(format!("(slice (slice {text} {start} null) null {length})")),
            None if takes_rest => Some(format!("(slice {text} {start} null)")),
            None => None,
        });
    }
    recipes
}

fn slice(bounds: [Option<String>; 3]) -> Vec<String> {
    let [Some(start), Some(stop), Some(step)] = bounds else { return Vec::new() };
    let (from, to) = (start.parse::<i64>().unwrap_or(0), stop.parse::<i64>().ok());
    match (step.as_str(), to) {
        ("-1", None) if start == "null" => owned(&["(reverse a)"]),
        ("null" | "1", None) => {
            [format!("(slice a {start} null)"), format!("(substr-from a {from})")]
                .into_iter()
                .chain((from >= 0).then(|| format!("(filter a (>= index {from}))")))
                .collect()
        }
        ("null" | "1", Some(to)) => {
            let length = if to < 0 { to } else { to.saturating_sub(from).max(0) };
            let cut = (from >= 0 || to < 0).then(|| format!("(substr a {from} {length})"));
            let kept = (from >= 0 && to >= 0)
                .then(|| format!("(filter a (and (>= index {from}) (< index {to})))"));
            [format!("(slice a {start} {stop})")].into_iter().chain(cut).chain(kept).collect()
        }
        _ => Vec::new(),
    }
}
