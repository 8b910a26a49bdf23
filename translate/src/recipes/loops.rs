//! The recipes for loops. The operand `a` is the array, and `b` the start of a reduction.

use exprism_ir::LoopKind;
use exprism_runtime::Value;
use exprism_runtime::ops::ArithOp;

use super::{Recipe, recipe, recipes};
use crate::domain::Domain;
use crate::word::Word;

pub(super) fn for_loop(kind: LoopKind) -> Vec<Recipe> {
    with_array_guards(recipes(match kind {
        LoopKind::Map => &["(map a body)"],
        LoopKind::Project => &["(project a body)", "(filter (map a body) (!= it null))"],
        LoopKind::Filter => &["(filter a body)"],
        LoopKind::Find => &[
            "(find a body)",
            "(first (filter a body))",
            r#"(field (filter a body) "0")"#,
            "(first (append (filter a body) [null]))",
        ],
        LoopKind::Any => &[
            "(some a body)",
            "(> (length (filter a body)) 0)",
            "(any-true (map a body))",
            "(in true (map a (if body true false)))",
        ],
        LoopKind::All { .. } => &[
            "(all a body)",
            "(none a (falsy body))",
            "(and (> (length a) 0) (all a body))",
            "(== (length (filter a (falsy body))) 0)",
            "(and (> (length a) 0) (== (length (filter a (falsy body))) 0))",
            "(falsy (any-true (map a (falsy body))))",
            "(and (> a 0) (falsy (any-true (map a (falsy body)))))",
            "(and (!= a []) (not (in false (map a (if body true false)))))",
            "(not (in false (map a (if body true false))))",
        ],
        LoopKind::Reduce { .. } => &["(reduce a body b)"],
    }))
}

/// `plain`, and the same with each thing that a loop may do about a source that is not an array.
fn with_array_guards(plain: Vec<Recipe>) -> Vec<Recipe> {
    let guard = recipe("(if (array? a) $0 $1)");
    let instead = recipes(&["[]", "null", "false", "b", r#"(fail "not an array")"#]);
    let guarded = plain.iter().flat_map(|one| instead.iter().map(|other| guard.fill([one, other])));
    let or_empty = plain.iter().map(|one| one.with_operand(0, &recipe("(?? a [])")));
    plain.iter().cloned().chain(or_empty).chain(guarded).collect()
}

fn aggregate_word(op: ArithOp) -> Word {
    match op {
        ArithOp::Add => Word::Sum,
        ArithOp::Min | ArithOp::Lesser => Word::Least,
        _ => Word::Greatest,
    }
}

/// Whether a reduction by `op` from `initial` is a sum of its terms and nothing else.
pub(crate) fn is_plain_sum(op: ArithOp, initial: &Domain) -> bool {
    op == ArithOp::Add && initial.constant().and_then(Value::as_number) == Some(0.0)
}

/// A reduction that combines the terms `body` by `op`.
pub(super) fn for_aggregate(op: ArithOp, initial: &Domain) -> Vec<Recipe> {
    let terms = if is_plain_sum(op, initial) { "(map a body)" } else { "(splice b (map a body))" };
    with_array_guards(vec![Recipe::word(aggregate_word(op), [recipe(terms)])])
}

/// One step of that, on a term and the accumulator; `term` is the position of the term.
pub(super) fn for_aggregate_step(op: ArithOp, term: usize, from_zero: bool) -> Vec<Recipe> {
    let terms = match (from_zero, term) {
        (true, _) => "(list a b)",
        (false, 0) => "(splice b (list a))",
        (false, _) => "(splice a (list b))",
    };
    vec![Recipe::word(aggregate_word(op), [recipe(terms)])]
}
