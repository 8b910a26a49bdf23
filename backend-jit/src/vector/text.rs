//! Tests of a column of strings against constants. Lanes hold no strings, so the caller makes each
//! test beforehand, and the kernel reads its results as one more column.

use exprism_ir::{Ir, Node, NodeId};
use exprism_runtime::ops::{Binary, CompareOp};
use exprism_runtime::{Probe, Types};

/// Whether a parameter is one of some strings, which `null` is not.
pub struct TextTest {
    parameter: usize,
    /// In ascending order.
    texts: Vec<Box<str>>,
    pub(super) node: NodeId,
    /// Whether the node gives the opposite.
    pub(super) negated: bool,
}

impl TextTest {
    /// The tests that `ir` makes.
    pub(crate) fn all_in(ir: &Ir) -> Vec<Self> {
        ir.nodes().filter_map(|(id, _)| Self::of(ir, id)).collect()
    }

    fn of(ir: &Ir, node: NodeId) -> Option<Self> {
        let (tested, constants, negated) = match ir[node] {
            Node::InSet { needle, ref set } => (needle, set.elements().to_vec(), false),
            Node::Binary { op: Binary::Compare(op, rule), left, right }
                if op.is_equality() && rule.compares_strings() =>
            {
                let either_way = |tested, other| Some((tested, ir.constant(other)?));
                let (tested, constant) = either_way(left, right).or(either_way(right, left))?;
                (tested, vec![constant], op == CompareOp::Ne)
            }
            _ => return None,
        };
        let Node::Param { position, types } = ir[tested] else { return None };
        let texts = constants.iter().map(|constant| constant.as_str().map(Box::from));
        let mut texts: Vec<_> =
            texts.collect::<Option<_>>().filter(|_| types - Types::NULL == Types::STRING)?;
        texts.sort_unstable();
        Some(Self { parameter: position as usize, texts, node, negated })
    }

    /// The position of the parameter.
    pub fn parameter(&self) -> usize {
        self.parameter
    }

    /// The strings for which it holds.
    pub fn texts(&self) -> &[Box<str>] {
        &self.texts
    }

    /// Whether it holds for `text`.
    #[inline]
    pub fn holds(&self, text: &str) -> bool {
        self.texts.binary_search_by(|known| Probe::new(known).cmp(Probe::new(text))).is_ok()
    }
}
