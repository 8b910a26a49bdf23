//! Partial evaluation: constants in place of the inputs whose values are given.
//!
//! The new program does on a record what the old one does on that record with the given fields set.

use exprism_runtime::builtins::objects;
use exprism_runtime::ops::{Absent, Lookup, Reach, Unary};
use exprism_runtime::{Name, OwnedValue, Span, Types, Value, deeper};

use super::rewrite::{Pass, Rewriter};
use crate::{Ir, Node, NodeId};

/// What is given of one value.
#[derive(Clone, Debug)]
pub enum Given {
    /// All of it.
    Whole(OwnedValue),
    /// That it is an object, and something of these fields.
    Fields(Vec<(Name, Given)>),
}

impl Default for Given {
    fn default() -> Self {
        Self::Fields(Vec::new())
    }
}

impl Given {
    /// Gives the field at the dotted `path`, in place of what was given of it before.
    pub fn set(&mut self, path: &str, value: Value<'_>) {
        let mut place = self;
        for key in path.split('.') {
            place = place.field_to_set(key);
        }
        *place = Self::Whole(OwnedValue::new(value));
    }

    fn field_to_set(&mut self, key: &str) -> &mut Self {
        if let Self::Whole(whole) = self {
            let members = whole.get().as_object().unwrap_or_default().iter();
            let fields =
                members.map(|one| (Name::new(one.name()), Self::Whole(OwnedValue::new(one.value))));
            *self = Self::Fields(fields.collect());
        }
        let Self::Fields(fields) = self else { unreachable!("it was just made so") };
        let at = fields.iter().position(|(name, _)| name.as_str() == key).unwrap_or_else(|| {
            fields.push((Name::new(key), Self::default()));
            fields.len() - 1
        });
        &mut fields[at].1
    }

    /// The number of keys in its longest path.
    fn depth(&self) -> usize {
        let Self::Fields(fields) = self else { return 0 };
        fields.iter().map(|(_, given)| 1 + given.depth()).max().unwrap_or(0)
    }

    /// What is given of the field `key`. A key with dots in it, such as the name of a column, is the
    /// path that it spells.
    pub fn field(&self, key: &str) -> Option<&Self> {
        key.split('.').try_fold(self, |given, key| match given {
            Self::Fields(fields) => {
                fields.iter().find(|(name, _)| name.as_str() == key).map(|one| &one.1)
            }
            Self::Whole(_) => None,
        })
    }
}

/// `ir` for records of which `given` holds. Folding it then drops what has become constant.
pub fn specialize(ir: &Ir, given: &Given) -> Ir {
    let aliases = vec![None; ir.variable_count()];
    let mut pass =
        Specializer { rewriter: Rewriter::new(ir), given, depth: given.depth(), aliases };
    let root = pass.rewrite(ir.root());
    pass.rewriter.new.finish(root)
}

/// A part of the record of which something is given, and the keys that lead to it.
#[derive(Clone)]
struct Place<'a> {
    given: &'a Given,
    keys: Vec<Name>,
}

struct Specializer<'a> {
    rewriter: Rewriter<'a>,
    given: &'a Given,
    depth: usize,
    /// For each old variable, the place that it stands for.
    aliases: Vec<Option<Place<'a>>>,
}

impl<'a> Pass<'a> for Specializer<'a> {
    fn rewriter(&mut self) -> &mut Rewriter<'a> {
        &mut self.rewriter
    }

    fn rewrite(&mut self, id: NodeId) -> NodeId {
        let (old, span) = (self.rewriter.old, self.rewriter.old.span(id));
        if let Some(place) = self.place(id) {
            return self.whole(&place, span);
        }
        let partly_given =
            |node| self.place(node).filter(|one| matches!(one.given, Given::Fields(_)));
        match old[id] {
            Node::Let { var, value, body }
                if !old[var].mutable
                    && let Some(place) = partly_given(value) =>
            {
                self.aliases[var.index()] = Some(place);
                self.operand(body)
            }
            Node::Field { base, ref name, lookup } if let Some(place) = partly_given(base) => {
                let object = self.rest(&place, lookup.reach, name.as_str(), span);
                self.rewriter.new.field(object, name.as_str(), lookup, span)
            }
            // An object with a member in it is true in any language that takes it as a condition.
            Node::Unary { op: op @ (Unary::Is(_) | Unary::Truthy(_)), operand }
                if partly_given(operand).is_some() =>
            {
                let new = &mut self.rewriter.new;
                let member = (Name::new(""), new.literal(Value::NULL, span));
                let any_object = new.push(Node::Object([member].into()), span);
                new.unary(op, any_object, span)
            }
            _ => self.copy(id),
        }
    }
}

impl<'a> Specializer<'a> {
    /// The place that the old node `id` reads, if something is given of it.
    fn place(&self, id: NodeId) -> Option<Place<'a>> {
        let (mut node, mut keys) = (id, Vec::new());
        while let Node::Field { base, ref name, .. } = self.rewriter.old[node] {
            // No longer path is given, and following one at each of its steps would be quadratic.
            if keys.len() == self.depth {
                return None;
            }
            keys.push(name);
            node = base;
        }
        let mut place = match self.rewriter.old[node] {
            Node::Input => Place { given: self.given, keys: Vec::new() },
            Node::Var(var) => self.aliases[var.index()].clone()?,
            _ => return None,
        };
        for key in keys.into_iter().rev() {
            place.given = place.given.field(key.as_str())?;
            place.keys.push(key.clone());
        }
        Some(place)
    }

    /// What the record itself has at `place`, or `null`.
    fn original(&mut self, place: &Place<'_>, span: Span) -> NodeId {
        let (new, lookup) =
            (&mut self.rewriter.new, Lookup { reach: Reach::Members, absent: Absent::Null });
        let record = new.push(Node::Input, span);
        place.keys.iter().fold(record, |base, key| new.field(base, key.as_str(), lookup, span))
    }

    fn original_object(&mut self, place: &Place<'_>, span: Span) -> NodeId {
        let original = self.original(place, span);
        let empty = self.rewriter.new.literal(Value::object(&[]), span);
        self.rewriter.new.coalesce(original, Types::ANY - Types::OBJECT, empty, span)
    }

    /// The value in which to look for the field `key` of `place`, which is not given.
    fn rest(&mut self, place: &Place<'_>, reach: Reach, key: &str, span: Span) -> NodeId {
        let ignores_non_objects = reach != Reach::MembersOnly && !reach.goes_past_objects(key);
        match ignores_non_objects || place.keys.is_empty() {
            true => self.original(place, span),
            false => self.original_object(place, span),
        }
    }

    /// All of `place`: what the record has there, with the given fields in it.
    fn whole(&mut self, place: &Place<'_>, span: Span) -> NodeId {
        let fields = match place.given {
            Given::Whole(value) => return self.rewriter.new.push(Node::Const(value.clone()), span),
            Given::Fields(fields) => fields,
        };
        let original = self.original_object(place, span);
        let members = fields.iter().map(|(name, given)| {
            let inner =
                Place { given, keys: [&place.keys[..], std::slice::from_ref(name)].concat() };
            (name.clone(), deeper(|| self.whole(&inner, span)))
        });
        let members = Node::Object(members.collect());
        let members = self.rewriter.new.push(members, span);
        self.rewriter.new.call(&objects::MERGE_OBJECTS, &[original, members], span)
    }
}
