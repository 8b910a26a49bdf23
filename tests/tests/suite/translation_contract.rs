//! The contract of translation holds on generated programs: the source's result on every ordinary
//! record, and on any record if the translation is exact or has no warning.

use exprism::{
    Backend, Compiler, Dialect, ErrorKind, InputType, Program, TranslateOptions, translate,
};
use exprism_ir::{Ir, Node, NodeId, trace};
use exprism_runtime::builtins::Reads;
use exprism_runtime::ops::{ArithOp, Arithmetic, Binary, Unary};
use exprism_runtime::{Context, Limits, ShapeRef, Types, Value, json};
use exprism_tests::case::same_json;
use exprism_tests::generate::{FLAGS, FLOATS, Generator, INTS, TEXTS};

use crate::agreement::for_each_dialect;

/// `EXPRISM_SEEDS=10000` makes a longer run.
fn seeds() -> u64 {
    std::env::var("EXPRISM_SEEDS").map_or(18, |count| count.parse().expect("a count of seeds"))
}

const DECLARED: [(&[&str], InputType); 4] = [
    (INTS, InputType::Int),
    (FLOATS, InputType::Float),
    (TEXTS, InputType::String),
    (FLAGS, InputType::Bool),
];

fn interpreted(dialect: Dialect, text: &str) -> Option<Program> {
    Compiler::new(dialect).backend(Backend::Interpreter).compile(text).ok()
}

/// The result, or none for an error.
fn outcome(program: Option<&Program>, record: &str) -> Option<serde_json::Value> {
    program?.eval_str(record).ok()
}

type Test = fn(Value<'_>) -> bool;

fn is_odd_in_text(value: Value<'_>) -> bool {
    value.is(Types::CONTAINER)
        || value.is(Types::FLOAT) && value.as_number().unwrap().fract() == 0.0
}

/// The operands of a `+` that also joins strings.
fn addends(node: &Node) -> Option<[NodeId; 2]> {
    match *node {
        Node::Binary { op: Binary::Arith(ArithOp::Add, Arithmetic::Typed), left, right } => {
            Some([left, right])
        }
        _ => None,
    }
}

/// The operands of `node` that generators fill with fields of another type than it implies, and how
/// to tell: the manual's table of ordinary values. `to` is the target.
fn unimplied(ir: &Ir, node: &Node, to: Dialect) -> Vec<(NodeId, Test)> {
    let is_unknown = |operand: &NodeId| (Types::NUMBER | Types::STRING).within(ir.types(*operand));
    let (operands, test): (Vec<_>, Test) = match *node {
        Node::Binary { op: Binary::Compare(op, _), left, right }
            if !op.is_equality() && [left, right].iter().all(is_unknown) =>
        {
            (vec![left, right], |value| !value.is(Types::NUMBER))
        }
        Node::Binary { op: Binary::Compare(..), left, right } => {
            let beside_text =
                [[left, right], [right, left]].into_iter().find_map(|[one, other]| {
                    addends(&ir[one]).filter(|_| ir.types(other) == Types::STRING)
                });
            match beside_text {
                Some(addends) => (addends.to_vec(), |value| !value.is(Types::STRING)),
                None => (vec![left, right], |value| value.is(Types::CONTAINER)),
            }
        }
        Node::Binary { op: Binary::Arith(..), left, right }
            if (ir.types(left) & ir.types(right)).overlaps(Types::NUMBER) =>
        {
            (vec![left, right], |value| !value.is(Types::NUMBER))
        }
        Node::Unary { op: Unary::Truthy(_), operand } | Node::Logic { left: operand, .. } => {
            (vec![operand], |value| value.is(Types::CONTAINER))
        }
        Node::Call { builtin, ref args } if !args.is_empty() => {
            match (builtin.name, builtin.reads, &ir[args[0]]) {
                (_, Reads::Search { haystack, .. }, _) => {
                    let has_no_substrings = matches!(to, Dialect::Computo | Dialect::OpObject);
                    let test: Test = match has_no_substrings {
                        true => |value| !value.is(Types::ARRAY),
                        false => |value| value.is(Types::OBJECT),
                    };
                    (vec![args[haystack]], test)
                }
                ("greatest" | "least", _, Node::Array(all)) if all.iter().all(is_unknown) => {
                    (all.to_vec(), |value| !value.is(Types::NUMBER))
                }
                ("length", ..)
                    if matches!(to, Dialect::JsonLogicJs | Dialect::JmesPath | Dialect::Rhai) =>
                {
                    (args.to_vec(), |value| !value.is(Types::ARRAY | Types::STRING))
                }
                ("size" | "length" | "slice_stepped" | "reverse", ..) => {
                    (args.to_vec(), |value| !value.is(Types::ARRAY))
                }
                (name, ..) if name.starts_with("concat") || name == "sort_keys" => {
                    (args.to_vec(), is_odd_in_text)
                }
                _ => return Vec::new(),
            }
        }
        _ => return Vec::new(),
    };
    operands.into_iter().map(|operand| (operand, test)).collect()
}

/// Whether `number` lies halfway between its two shortest texts, of which Rhai picks the other.
fn is_a_tie(number: f64) -> bool {
    let texts = [number.to_string(), serde_json::Value::from(number).to_string()];
    texts[0].len() == texts[1].len() && texts[0] != texts[1] && !texts[1].contains('e')
}

/// Whether the program runs on a well-typed record without an error, a zero divisor, an overflow or
/// a field that is not there.
fn runs_smoothly([dialect, to]: [Dialect; 2], text: &str, record: &str) -> bool {
    let ir = exprism_frontends::lower(text, dialect, &Default::default()).unwrap().ir;
    let divisor = |(_, node): (_, &Node)| match *node {
        Node::Binary { op: Binary::Arith(op, _), right, .. } if op.divides() => Some(right),
        _ => None,
    };
    let divisors: Vec<_> = ir.nodes().filter_map(divisor).collect();
    let unimplied: Vec<_> = ir.nodes().flat_map(|(_, node)| unimplied(&ir, node, to)).collect();
    let (cx, mut is_smooth, mut given) = (Context::new(Limits::default()), true, Vec::new());
    let args = [json::read(&cx, record, ShapeRef::WHOLE).unwrap(), Value::UNDEFINED];
    let mut odd_in_text = Vec::new();
    let result = trace(&ir, &cx, &args, &mut |node, value| {
        let is_dotted_key =
            matches!(&ir[node], Node::Field { name, .. } if name.as_str().contains('.'));
        let is_absent = value.is(Types::NULLISH)
            && matches!(ir[node], Node::Field { .. } | Node::Call { .. })
            && !is_dotted_key;
        let is_odd = |number: f64| {
            number.is_nan()
                || number.abs() > 1e13
                || is_a_tie(number)
                || number == 0.0 && divisors.contains(&node)
        };
        // What the program computes is no excuse, whatever its type.
        given.extend(matches!(ir[node], Node::Field { .. }).then(|| value.words()));
        let is_given = given.contains(&value.words());
        odd_in_text.extend((is_given && is_odd_in_text(value)).then_some(node));
        let joined = addends(&ir[node]).filter(|_| value.is(Types::STRING));
        let is_unimplied = joined
            .is_some_and(|both| both.iter().any(|one| odd_in_text.contains(one)))
            || is_given
                && unimplied.iter().any(|(operand, is_odd)| *operand == node && is_odd(value));
        is_smooth &= !is_absent && !is_unimplied && !value.as_number().is_some_and(is_odd);
    });
    result.is_ok() && is_smooth
}

fn keeps_the_contract(from: Dialect) {
    let (mut on_ordinary, mut on_any, mut failures) = (0, 0, Vec::new());
    for seed in 0..seeds() {
        let (chaos, is_typed) = (if seed % 3 == 2 { 0.15 } else { 0.0 }, seed % 3 == 1);
        let mut generator = Generator::new(seed, chaos);
        let sort = generator.any_sort();
        let text = generator.program(from, sort, 1 + seed as usize / 3 % 3);
        let Some(source) = interpreted(from, &text) else { continue };
        let declared = DECLARED
            .iter()
            .filter(|_| is_typed)
            .flat_map(|(paths, one)| paths.iter().map(move |path| (*path, *one)));
        let options = declared
            .fold(TranslateOptions::new(), |options, (path, one)| options.input_type(path, one));
        for (to, exact) in Dialect::ALL.iter().flat_map(|to| [(*to, false), (*to, true)]) {
            let translation =
                match translate(&text, from, to, &options.clone().exact(exact).fold(seed % 4 == 3))
                {
                    Ok(translation) => translation,
                    Err(error) => {
                        assert!(
                            matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::Limit),
                            "{text} to {to}: {error}"
                        );
                        continue;
                    }
                };
            // A type that is declared in vain is the one warning without a place.
            let is_exact = translation.warnings().iter().all(|warning| warning.span().is_none());
            assert!(is_exact || !exact, "{text} to {to}: {:?}", translation.warnings());
            let passes_every_element = translation
                .warnings()
                .iter()
                .any(|warning| warning.message().contains("after the one that decides"));
            let target = interpreted(to, translation.text());
            for turn in 0..12 {
                let record_chaos =
                    if is_exact && !is_typed { [0.0, 0.1, 0.4][turn as usize % 3] } else { 0.0 };
                let record = Generator::new(seed << 8 | turn, record_chaos).record().to_string();
                if !is_exact && (chaos > 0.0 || !runs_smoothly([from, to], &text, &record)) {
                    continue;
                }
                *if is_exact { &mut on_any } else { &mut on_ordinary } += 1;
                let (expected, got) =
                    (outcome(Some(&source), &record), outcome(target.as_ref(), &record));
                // Every element must be ordinary, but the source may stop before one that is not.
                if got.is_none() && passes_every_element {
                    continue;
                }
                let agrees = match (&got, &expected) {
                    (Some(got), Some(expected)) => {
                        same_json(got, expected, [from, to] == [Dialect::Rhai; 2], 0.0)
                    }
                    _ => got == expected,
                };
                if !agrees {
                    let promise = if is_exact { "any record" } else { "ordinary records" };
                    failures.push(format!("seed {seed}, to {to}, for {promise}: {text}\n  as {translation}\n  on {record}\n  gives {got:?}, not {expected:?}"));
                    break;
                }
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    let least = 4 * seeds();
    assert!(on_ordinary > least && on_any > least, "only {on_ordinary} and {on_any} comparisons");
}

for_each_dialect!(keeps_the_contract);
