//! A kernel counts neither steps nor memory. It keeps to the limits by taking only strings that are
//! too short for any row to pass them.

use exprism_ir::{Ir, Node};
use exprism_runtime::{Limit, Limits, Types};

/// The most memory that an operation takes for each byte of a string or element of an array that it
/// reads or makes. It takes at most one step for each.
const MEMORY_PER_ITEM: u64 = 16;
/// What an operation takes whatever the sizes, as so many more items: a number's digits, say.
const FIXED_ITEMS: u64 = 64;

/// The size up to which strings and arrays keep every row of `ir` within `limits`; none if even
/// empty ones may not.
pub(super) fn max_text_bytes(ir: &Ir, limits: &Limits) -> Option<usize> {
    let charged_values: u64 = ir.nodes().map(|(_, node)| charged_values(ir, node)).sum();
    let items = limits.get(Limit::Steps).min(limits.get(Limit::MemoryBytes) / MEMORY_PER_ITEM);
    let Some(each) = items.checked_div(charged_values) else { return Some(usize::MAX) };
    each.checked_sub(FIXED_ITEMS).map(|bytes| bytes.try_into().unwrap_or(usize::MAX))
}

/// How many values `node` may be charged for by their size.
fn charged_values(ir: &Ir, node: &Node) -> u64 {
    let (mut operands, mut types) = (0, Types::NONE);
    node.for_each_operand(|operand, _| {
        operands += 1;
        types |= ir.types(operand);
    });
    match node {
        Node::Call { .. } | Node::Array(_) => operands + 1,
        Node::InSet { set, .. } => 1 + set.elements().len() as u64 / FIXED_ITEMS,
        Node::Field { .. } | Node::Unary { .. } | Node::Binary { .. }
            if types.overlaps(Types::STRING | Types::CONTAINER) =>
        {
            operands + 1
        }
        _ => 0,
    }
}
