//! The values that a search finds, which are absent if it finds nothing.

use exprism_ir::{Ir, LoopKind, Node, NodeId};

use crate::code::Step;
use crate::path::Access;

/// For each node, whether it is what a search found, or a part of that. A search may find nothing.
pub(super) fn search_results(ir: &Ir) -> Vec<bool> {
    let mut bound_to = vec![None; ir.variable_count()];
    for (_, node) in ir.nodes() {
        if let Node::Let { var, value, .. } = *node {
            bound_to[var.index()] = Some(value);
        }
    }
    // `is_matches` marks the arrays of all that a search found, and `is_match` one of those.
    let (mut is_matches, mut is_match) =
        (vec![false; ir.node_count()], vec![false; ir.node_count()]);
    for (id, node) in ir.nodes() {
        let of = |other: NodeId| (is_matches[other.index()], is_match[other.index()]);
        (is_matches[id.index()], is_match[id.index()]) = match *node {
            Node::Loop(ref pass) => match pass.kind {
                LoopKind::Filter | LoopKind::Project => (true, false),
                LoopKind::Map => (of(pass.source).0, false),
                kind => (false, kind == LoopKind::Find),
            },
            Node::Var(var) => bound_to[var.index()].map_or((false, false), of),
            Node::Let { body: inner, .. } | Node::If { then: inner, .. } => of(inner),
            _ => match Access::of(ir, id).map(|(access, base)| (access.step(), of(base))) {
                Some((Step::Index(_), (true, _)) | (_, (_, true))) => (false, true),
                _ => (false, false),
            },
        };
    }
    is_match
}
