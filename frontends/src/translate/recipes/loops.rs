//! The recipes for loops.

use exprism_ir::LoopKind;
use exprism_runtime::Value;
use exprism_runtime::ops::ArithOp;

use super::owned;
use crate::translate::domain::Domain;

pub(super) fn passes(kind: LoopKind) -> Vec<String> {
    let plain: &[&str] = match kind {
        LoopKind::Map => &["(map a body)"],
        LoopKind::Project => &["(project a body)", "(filter (map a body) (!= it null))"],
        LoopKind::Filter => &["(filter a body)"],
        LoopKind::Find => &[
            "(find a body)",
            "(first (filter a body))",
            r#"(field (filter a body) "0")"#,
            "(first (append (filter a body) [null]))",
        ],
        LoopKind::Any => {
            &["(some a body)", "(> (length (filter a body)) 0)", "(any-true (map a body))"]
        }
        LoopKind::All { .. } => &[
            "(all a body)",
            "(none a (falsy body))",
            "(and (> (length a) 0) (all a body))",
            "(== (length (filter a (falsy body))) 0)",
            "(and (> (length a) 0) (== (length (filter a (falsy body))) 0))",
            "(falsy (any-true (map a (falsy body))))",
            "(and (> a 0) (falsy (any-true (map a (falsy body)))))",
        ],
        LoopKind::Reduce { .. } => &["(reduce a body b)"],
    };
    let mut recipes = owned(plain);
    recipes.extend(owned(match kind {
        LoopKind::Any => &["(in true (map a (if body true false)))"],
        LoopKind::All { .. } => &[
            "(and (!= a []) (not (in false (map a (if body true false)))))",
            "(not (in false (map a (if body true false))))",
        ],
        _ => &[],
    }));
    with_array_guards(recipes)
}

/// `plain`, and the same for each thing that a loop may do about what is not an array.
fn with_array_guards(plain: Vec<String>) -> Vec<String> {
    let instead = ["[]", "null", "false", "b", r#"(fail "not an array")"#];
    let guards = plain
        .iter()
        .flat_map(|recipe| instead.map(|other| format!("(if (array? a) {recipe} {other})")));
    let guards: Vec<_> = guards.collect();
    [plain, guards].concat()
}

pub(super) fn total_word(op: ArithOp) -> &'static str {
    match op {
        ArithOp::Add => "sum",
        ArithOp::Min | ArithOp::Lesser => "least",
        _ => "greatest",
    }
}

pub(in crate::translate) fn is_plain_sum(op: ArithOp, initial: &Domain) -> bool {
    op == ArithOp::Add && initial.constant().and_then(Value::as_number) == Some(0.0)
}

/// A reduction of the terms `body`, from `b`.
pub(super) fn totals(op: ArithOp, initial: &Domain) -> Vec<String> {
    let word = total_word(op);
    with_array_guards(vec![match is_plain_sum(op, initial) {
        true => "(sum (map a body))".to_owned(),
        false => format!("({word} (splice b (map a body)))"),
    }])
}
