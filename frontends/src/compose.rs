//! Shapes of IR that several languages lower to.

use exprism_ir::{Binding, Node, NodeId};
use exprism_runtime::builtins::objects;
use exprism_runtime::{Name, Span};
use smallvec::SmallVec;

use crate::lowering::Lowering;

pub(crate) type Nodes = SmallVec<[NodeId; 4]>;

impl Lowering<'_> {
    /// The object of keys and values that come in turn. The last value of a key wins.
    pub fn object_of_alternating(&mut self, parts: &[NodeId], span: Span) -> NodeId {
        let (pairs, _) = parts.as_chunks();
        let name = |[key, _]: &[NodeId; 2]| self.constant(*key)?.as_str();
        let mut names: SmallVec<[&str; 8]> = pairs.iter().map_while(name).collect();
        let members =
            names.iter().zip(pairs).map(|(name, [_, value])| (Name::new(name), *value)).collect();
        names.sort_unstable();
        names.dedup();
        let all_distinct_constants = names.len() == pairs.len();
        drop(names);
        if all_distinct_constants {
            self.push(Node::Object(members), span)
        } else {
            self.call(&objects::FROM_ALTERNATING, parts, span)
        }
    }

    /// What `body` builds from leaves that give `values`, all of which run first, in order.
    pub fn with_all(
        &mut self,
        values: &[NodeId],
        body: impl FnOnce(&mut Self, &[NodeId]) -> NodeId,
    ) -> NodeId {
        let bindings: SmallVec<[_; 4]> =
            values.iter().map(|value| self.bind(*value, None)).collect();
        let body = body(self, &bindings.iter().map(|binding| binding.leaf).collect::<Nodes>());
        self.unbind_all(&bindings, body)
    }

    /// `body`, run after each of `bindings` in order.
    pub fn unbind_all(&mut self, bindings: &[Binding], body: NodeId) -> NodeId {
        bindings.iter().rfold(body, |body, binding| self.unbind(*binding, body))
    }
}
