//! The recipes for builtins.

use exprism_runtime::builtins::{Builtin, Reads};
use exprism_runtime::{Types, Value};

use super::{Recipe, recipe, recipes};
use crate::domain::Domain;
use crate::function::Function;
use crate::word::Word;

/// Whether `$0` is in `$1`.
const MEMBERSHIPS: &[&str] = &[
    "(in $0 $1)",
    r#"(and (!= $1 "") (in $0 $1))"#,
    r#"(or (== $0 "") (in $0 $1))"#,
    r#"(or (in $0 $1) (and (== $0 "") (== $1 "")))"#,
    "(in (text $0) $1)",
    "(in (cat $0) $1)",
    "(some $1 (== it $0))",
    "(any-true (map $1 (== it $0)))",
    "(in $0 (keys $1))",
    "(in $0 (?? $1 []))",
    r#"(and (not-in $1 [null,""]) (in $0 $1))"#,
    r#"(and (!= $0 null) (in $0 $1))"#,
    r#"(and (and $1 (!= $1 "")) (in $0 $1))"#,
    "(and (array? $1) (in $0 $1))",
    "(and (or (array? $1) (and (text? $1) (text? $0))) (in $0 $1))",
];

const LENGTHS: &[&str] = &["(length a)", r#"(field a "length")"#, "(count a)", "(length (keys a))"];

const MEMBERS: &[&str] = &[
    "(member a b)",
    "(if (object? a) (member a b) null)",
    "(first (values (pick a (list b))))",
    "(first (append (values (pick a (list b))) [null]))",
    "(at (at (filter (pairs a) (== (at it 0) b)) 0) 1)",
];

pub(super) fn for_call(builtin: &Builtin, operands: &[&Domain]) -> Vec<Recipe> {
    let constant = |position: usize| operands.get(position).and_then(|one| one.constant());
    if let Reads::Search { needle, haystack, .. } = builtin.reads {
        return membership(needle, haystack, operands);
    }
    let Some(function) = Function::of(builtin) else { return Vec::new() };
    match function {
        Function::Word(word) => {
            vec![Recipe::word(word, (0..operands.len()).map(Recipe::operand).collect::<Vec<_>>())]
        }
        Function::Length | Function::Size | Function::TextBytes => {
            recipes(&[LENGTHS, &["(text-bytes a)"]].concat())
        }
        Function::Element => element(constant(1)),
        Function::First => recipes(&["(first a)", r#"(field a "0")"#]),
        Function::Rest => recipes(&["(rest a)", "(slice a 1 null)", "(filter a (> index 0))"]),
        Function::Member | Function::PathStep => recipes(MEMBERS),
        Function::Flatten => recipes(&[
            "(flatten a)",
            "(reduce a (splice acc it) [])",
            "(reduce a (append acc (to-list it)) [])",
        ]),
        Function::Reverse => recipes(&["(reverse a)", "(reduce a (append (list it) acc) [])"]),
        Function::Keys | Function::PropertyNames => recipes(&["(keys a)", "(sort (keys a))"]),
        Function::Merge => {
            let merged = (0..operands.len()).map(Recipe::operand);
            merged.reduce(|all, next| Recipe::word(Word::Merge, [all, next])).into_iter().collect()
        }
        Function::Sort if operands.len() == 1 => recipes(&["(sort a)"]),
        Function::Average => {
            let mean = recipe("(if (== $0 0) null (/ (float (sum a)) $0))");
            let means = LENGTHS.iter().map(|length| mean.fill([&recipe(length)]));
            [recipe("(average a)")].into_iter().chain(means).collect()
        }
        Function::Greatest => {
            recipes(&["(greatest a)", "(reduce a (if (or (== acc null) (> it acc)) it acc) null)"])
        }
        Function::Least => {
            recipes(&["(least a)", "(reduce a (if (or (== acc null) (< it acc)) it acc) null)"])
        }
        Function::JoinStrings => join(1, 0, constant(0)),
        Function::JoinJson => join(0, 1, constant(1)),
        Function::ConcatList => {
            recipes(&["(cat a)", r#"(join a "")"#, r#"(reduce a (cat acc it) "")"#])
        }
        Function::ParseNumber => recipes(&["a", "(parse a)", "(number a)"]),
        Function::Sign => recipes(&["(sign a)", "(if (> a 0) 1 (if (< a 0) -1 0))"]),
        Function::StartsWith => {
            affix("(starts-with a b)", "(== (substr a 0 $0) b)", 1, constant(1))
        }
        Function::EndsWith => {
            affix("(ends-with a b)", "(== (substr-from a $0) b)", -1, constant(1))
        }
        Function::Substring => substring([1, 2].map(constant)),
        Function::Slice => slice([1, 2, 3].map(constant)),
        // The walk takes these apart before it asks for recipes.
        Function::Concat
        | Function::Sort
        | Function::UnwrapArray
        | Function::UnwrapSole
        | Function::SortKeys
        | Function::AsError => Vec::new(),
    }
}

/// Whether the operand at `needle` is in the one at `haystack`.
pub(super) fn membership(needle: usize, haystack: usize, operands: &[&Domain]) -> Vec<Recipe> {
    /// A constant array up to this length can be compared element by element.
    const MAX_COMPARED: usize = 32;
    let listed = operands[haystack].constant().and_then(Value::as_array);
    let listed = listed.filter(|all| all.len() <= MAX_COMPARED).unwrap_or_default();
    let [needle, haystack] = [needle, haystack].map(Recipe::operand);
    let equals = |one: &Value<'_>| Recipe::word(Word::Eq, [needle.clone(), Recipe::constant(*one)]);
    let any =
        listed.iter().rev().map(equals).reduce(|rest, one| Recipe::word(Word::Or, [one, rest]));
    MEMBERSHIPS.iter().map(|text| recipe(text).fill([&needle, &haystack])).chain(any).collect()
}

fn element(index: Option<Value<'_>>) -> Vec<Recipe> {
    let mut all =
        recipes(&["(member a b)", "(at a b)", "(if (< (length a) (neg b)) null (get a b))"]);
    all.extend(index.map(|index| recipe("(at a $0)").fill([&Recipe::constant(index)])));
    if index.and_then(Value::as_number) == Some(-1.0) {
        all.extend(recipes(&["(get a -1)", "(first (reverse a))", "(reduce a it null)"]));
    }
    all
}

/// The operand at `list`, joined by the one at `separator`, whose value may be `known`.
fn join(list: usize, separator: usize, known: Option<Value<'_>>) -> Vec<Recipe> {
    let [list, separator] = [list, separator].map(Recipe::operand);
    let between = known.map_or(separator.clone(), Recipe::constant);
    let reduction =
        recipe(r#"(?? (reduce $0 (if (== acc null) (cat $2) (cat acc $1 $2)) null) "")"#);
    let reduce = |text| reduction.fill([&list, &between, &recipe(text)]);
    vec![
        recipe("(join $0 $1)").fill([&list, &separator]),
        recipe("(join (map $0 (text it)) $1)").fill([&list, &separator]),
        reduce("it"),
        reduce("(if (and (float? it) (== (% it 1) 0)) (int it) it)"),
    ]
}

/// `direct`; and, if the affix is known, `cut` with its length times `sign`.
fn affix(
    direct: &'static str,
    cut: &'static str,
    sign: i64,
    known: Option<Value<'_>>,
) -> Vec<Recipe> {
    let units = known.and_then(Value::as_str).map(|affix| affix.encode_utf16().count() as i64);
    let cut = units.map(|units| recipe(cut).fill([&Recipe::integer(sign * units)]));
    [recipe(direct)].into_iter().chain(cut).collect()
}

/// `text` with these integers in its holes.
fn with_bounds(text: &'static str, bounds: [i64; 2]) -> Recipe {
    recipe(text).fill(bounds.map(Recipe::integer).each_ref())
}

fn small_integer(value: Option<Value<'_>>) -> Option<i64> {
    let number = value?.as_number().filter(|number| number.fract() == 0.0 && number.abs() < 1e9)?;
    Some(number as i64)
}

fn substring([start, length]: [Option<Value<'_>>; 2]) -> Vec<Recipe> {
    let takes_rest = length.is_some_and(|length| length.is(Types::UNDEFINED));
    let mut all = recipes(&[if takes_rest { "(substr-from a b)" } else { "(substr a b c)" }]);
    let Some(start) = small_integer(start) else { return all };
    let (slice, end) = match small_integer(length) {
        Some(length) if start >= 0 && length >= 0 => ("(slice $0 $1 $2)", start + length),
        Some(length) => ("(slice (slice $0 $1 null) null $2)", length),
        None if takes_rest => ("(slice $0 $1 null)", 0),
        None => return all,
    };
    let [start, end] = [start, end].map(Recipe::integer);
    all.extend(["a", "(text a)"].map(|text| recipe(slice).fill([&recipe(text), &start, &end])));
    all
}

fn slice(bounds: [Option<Value<'_>>; 3]) -> Vec<Recipe> {
    let [Some(start), Some(stop), Some(step)] = bounds else { return Vec::new() };
    let direct = recipe("(slice a $0 $1)").fill([start, stop].map(Recipe::constant).each_ref());
    let from = start.as_int().unwrap_or(0);
    let others = match (step.as_int().unwrap_or(1), stop.as_int()) {
        (-1, None) if start.is(Types::NULL) => return recipes(&["(reverse a)"]),
        (1, None) => [
            Some(with_bounds("(substr-from a $0)", [from, 0])),
            (from >= 0).then(|| with_bounds("(filter a (>= index $0))", [from, 0])),
        ],
        (1, Some(to)) => {
            let length = if to < 0 { to } else { to.saturating_sub(from).max(0) };
            let between = "(filter a (and (>= index $0) (< index $1)))";
            [
                (from >= 0 || to < 0).then(|| with_bounds("(substr a $0 $1)", [from, length])),
                (from >= 0 && to >= 0).then(|| with_bounds(between, [from, to])),
            ]
        }
        _ => return Vec::new(),
    };
    [direct].into_iter().chain(others.into_iter().flatten()).collect()
}
