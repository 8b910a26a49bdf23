//! A program's own text with given values written in place of the reads of them.
//!
//! This is how a program is specialized in its own dialect when it uses something that cannot be
//! written from the IR, such as `sort_by`.

use exprism_ir::passes::Given;
use exprism_ir::{Ir, Node, NodeId};
use exprism_runtime::{Context, Limits, Span, Types, Value};

use crate::code::{Code, Step};
use crate::path::Access;
use crate::targets::{Printer, Target};

/// `text`, which lowers to `ir`, with a literal for each path that `given` has a value for. The
/// spans of a front end need not cover a whole path, so the caller must check the result.
pub(crate) fn substitute(
    text: &str,
    ir: &Ir,
    given: &Given,
    target: &dyn Target,
    limits: &Limits,
) -> Option<String> {
    let cx = Context::new(*limits);
    let mut found: Vec<Option<(Span, Found<'_>)>> = Vec::with_capacity(ir.node_count());
    for (id, node) in ir.nodes() {
        let next = match node {
            Node::Input => Some((ir.span(id), Found::Partly(given))),
            _ => step(text, ir, id, &found, &cx),
        };
        found.push(next);
    }
    let mut reads: Vec<_> = (found.into_iter().flatten())
        .filter_map(
            |(span, found)| {
                if let Found::Value(value) = found { Some((span, value)) } else { None }
            },
        )
        .collect();
    // Of the steps of one path, the last one stands.
    reads.reverse();
    reads.sort_by_key(|(span, _)| (span.start, std::cmp::Reverse(span.end)));
    let (mut written, mut copied) = (String::new(), 0);
    for (span, value) in reads {
        if span.range().start >= copied {
            let literal =
                Printer::print_operand(target, &Code::literal(value, span), limits).ok()?;
            written.extend([text.get(copied..span.range().start)?, &literal]);
            copied = span.range().end;
        }
    }
    Some(written + text.get(copied..)?)
}

#[derive(Clone, Copy)]
enum Found<'a> {
    Partly(&'a Given),
    Value(Value<'a>),
}

/// What the node `id` finds, if it is a step into something given, with the span of its whole path.
fn step<'a>(
    text: &str,
    ir: &Ir,
    id: NodeId,
    found: &[Option<(Span, Found<'a>)>],
    cx: &'a Context,
) -> Option<(Span, Found<'a>)> {
    let (access, base) = Access::of(ir, id)?;
    let (base_span, base_found) = found[base.index()]?;
    // The record is part of the path's text only where it is written out, as in `$.name`.
    let is_written = text
        .get(base_span.range().end..ir.span(id).range().start)
        .is_some_and(|gap| gap.trim() == ".");
    let span = if is_written || !matches!(ir[base], Node::Input) {
        base_span.to(ir.span(id))
    } else {
        ir.span(id)
    };
    let next = match (base_found, &access, access.step()) {
        (Found::Partly(given), _, step) => match given.field(&step.text())? {
            Given::Whole(value) => Found::Value(value.get()),
            partly => Found::Partly(partly),
        },
        (Found::Value(value), Access::Field(name, lookup), _) => {
            Found::Value(lookup.reach.step(cx, value, name.as_str()).ok()??)
        }
        (Found::Value(value), _, Step::Index(index)) => {
            Found::Value(*value.as_array()?.get(index)?)
        }
        _ => return None,
    };
    Some((span, next))
        .filter(|_| !matches!(next, Found::Value(value) if value.is(Types::UNDEFINED)))
}
