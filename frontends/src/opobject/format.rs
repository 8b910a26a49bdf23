//! Formatting: the spelling that every engine reads.

use exprism_ir::{Ir, Node};
use exprism_runtime::Limits;
use exprism_runtime::ops::{ArithOp, Binary};
use foldhash::HashSet;

use super::op_of;
use crate::json_syntax::{Extensions, Json, Kind, arena_for};

/// `text`, which lowers to `ir`, with `a` and `b` in place of `left` and `right` in each product
/// and quotient. The reference engine reads only those.
pub(crate) fn rename_aliases(text: &str, ir: &Ir, limits: &Limits) -> Option<String> {
    let is_product = |node: &Node| {
        matches!(node, Node::Binary { op: Binary::Arith(ArithOp::Mul | ArithOp::Div, _), .. })
    };
    let products: HashSet<_> =
        ir.nodes().filter(|(_, node)| is_product(node)).map(|(id, _)| ir.span(id)).collect();
    let arena = arena_for(text);
    let (mut pending, mut renamed) =
        (vec![Json::parse(&arena, text, Extensions::COMMENTS, limits).ok()?], Vec::new());
    while let Some(json) = pending.pop() {
        pending.extend(json.as_array().unwrap_or_default());
        let Kind::Object(entries) = json.kind else { continue };
        pending.extend(entries.iter().map(|entry| entry.value));
        let key =
            |name: &str| entries.iter().find(|entry| entry.key == name).map(|entry| entry.key_span);
        if op_of(&json).is_some_and(|(name, at)| name != "normalize" && products.contains(&at)) {
            let aliases =
                [("left", "a"), ("right", "b")].into_iter().filter(|(_, name)| key(name).is_none());
            renamed.extend(aliases.filter_map(|(alias, name)| Some((key(alias)?, name))));
        }
    }
    renamed.sort_unstable();
    let (mut respelled, mut copied) = (String::new(), 0);
    for (span, name) in renamed {
        respelled.extend([&text[copied..span.range().start], "\"", name, "\""]);
        copied = span.range().end;
    }
    Some(respelled + &text[copied..])
}
