//! The data that paths read. Some languages hand a loop's body an object, such as
//! `{"accumulator", "current"}`; it is built only for a program that asks for it whole.

use bumpalo::Bump;
use exprism_ir::{Builder, Node, NodeId};
use exprism_runtime::json::write_double;
use exprism_runtime::ops::{Absent, Lookup, Reach};
use exprism_runtime::{Name, Span, Types, deeper};

/// A value that a path can start from.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Scope<'a> {
    /// What this leaf gives.
    Leaf(NodeId),
    /// An object of these members.
    Members(&'a [(&'static str, Scope<'a>)]),
}

impl Scope<'_> {
    /// The whole value.
    pub fn value(self, ir: &mut Builder, at: Span) -> NodeId {
        match self {
            Self::Leaf(leaf) => ir.repeat(leaf, at),
            Self::Members(members) => deeper(|| {
                let built =
                    members.iter().map(|(name, inner)| (Name::new(name), inner.value(ir, at)));
                let object = Node::Object(built.collect());
                ir.push(object, at)
            }),
        }
    }

    /// What `steps` lead to, or `None` if one names a member that the scope is known to lack.
    pub fn follow(
        self,
        ir: &mut Builder,
        steps: &[impl AsRef<str>],
        lookup: Lookup,
        at: Span,
    ) -> Option<NodeId> {
        let (start, rest) = self.enter(steps)?;
        let start = start.value(ir, at);
        Some(follow(ir, start, rest, lookup, at))
    }

    /// The scope that the first of `steps` lead to without reading a value, and the other steps.
    pub fn enter<Step: AsRef<str>>(mut self, mut steps: &[Step]) -> Option<(Self, &[Step])> {
        while let (Self::Members(members), [first, rest @ ..]) = (self, steps) {
            self = members.iter().find(|(name, _)| *name == first.as_ref())?.1;
            steps = rest;
        }
        Some((self, steps))
    }

    /// Whether it is known to be an object or an array.
    pub fn is_container(self, ir: &Builder) -> bool {
        match self {
            Self::Leaf(leaf) => ir.types(leaf).within(Types::CONTAINER),
            Self::Members(_) => true,
        }
    }
}

/// What `steps` lead to from `base`. Only the last one needs to tell absence from `null`, so paths
/// with a common start share it whatever their defaults.
fn follow(
    ir: &mut Builder,
    base: NodeId,
    steps: &[impl AsRef<str>],
    lookup: Lookup,
    at: Span,
) -> NodeId {
    steps.iter().enumerate().fold(base, |base, (position, step)| {
        let absent = if position + 1 == steps.len() { lookup.absent } else { Absent::Null };
        ir.field(base, step.as_ref(), Lookup { absent, ..lookup }, at)
    })
}

/// The key that `number` stands for in a path: its text in ECMAScript.
pub(crate) fn number_as_key(arena: &Bump, number: f64) -> Option<&str> {
    let mut text = bumpalo::collections::String::new_in(arena);
    write_double(&mut text, number).ok().map(|()| text.into_bump_str())
}

/// A lookup that gives undefined for what it does not find if that is to be `told` from `null`.
pub(crate) const fn lookup(reach: Reach, told: bool) -> Lookup {
    Lookup { reach, absent: if told { Absent::Undefined } else { Absent::Null } }
}
