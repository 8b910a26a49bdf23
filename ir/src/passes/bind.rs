//! Turns a program that reads a record into one that takes the record's fields as arguments, for
//! typed functions and column kernels.

use exprism_runtime::{Name, Span, Types, Value};
use foldhash::HashMap;

use super::rewrite::{Pass, Rewriter};
use crate::{Ir, Node, NodeId, VarId};

/// One argument of a bound program.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    /// The field that it stands for. It is not empty, and does not start with another's path.
    pub path: Vec<Name>,
    /// The JSON types that it can have.
    pub types: Types,
}

/// `ir` as it runs on a record that has exactly the fields `parameters`. Fold the result: the
/// record itself is then built only if the program uses it as a whole.
pub fn bind(ir: &Ir, parameters: &[Parameter]) -> Ir {
    let mut record = Part::default();
    for (parameter, position) in parameters.iter().zip(0..) {
        let part = parameter.path.iter().fold(&mut record, Part::member_mut);
        part.parameter = Some(Node::Param { position, types: parameter.types });
    }
    let mut rewriter = Rewriter::new(ir);
    let built = record.build(&mut rewriter, ir.span(ir.root()));
    let binding = rewriter.new.bind(built, None);
    let mut binder =
        Binder { rewriter, record: &record, built: binding.leaf, aliases: HashMap::default() };
    let body = binder.rewrite(ir.root());
    let root = binder.rewriter.new.unbind(binding, body);
    binder.rewriter.new.finish(root)
}

/// A parameter, or an object on the way to some.
#[derive(Default)]
struct Part {
    parameter: Option<Node>,
    members: Vec<(Name, Part)>,
}

impl Part {
    fn member(&self, name: &Name) -> Option<&Self> {
        self.members.iter().find(|(known, _)| known == name).map(|(_, part)| part)
    }

    fn member_mut(&mut self, name: &Name) -> &mut Self {
        let position =
            self.members.iter().position(|(known, _)| known == name).unwrap_or_else(|| {
                self.members.push((name.clone(), Self::default()));
                self.members.len() - 1
            });
        &mut self.members[position].1
    }

    fn build(&self, rewriter: &mut Rewriter<'_>, span: Span) -> NodeId {
        let node = self.parameter.clone().unwrap_or_else(|| {
            let member = |(name, part): &(Name, Self)| (name.clone(), part.build(rewriter, span));
            Node::Object(exprism_runtime::deeper(|| self.members.iter().map(member).collect()))
        });
        rewriter.new.push(node, span)
    }
}

struct Binder<'a> {
    rewriter: Rewriter<'a>,
    record: &'a Part,
    /// A leaf that gives the whole record.
    built: NodeId,
    /// The variables that hold an object of the record.
    aliases: HashMap<VarId, &'a Part>,
}

impl<'a> Binder<'a> {
    /// The object of the record that the old node `id` gives, with no other effect.
    fn object(&self, id: NodeId, steps: usize) -> Option<&'a Part> {
        /// Longer paths go through the built record, so that a long chain is not walked again
        /// from each of its links.
        const MOST_STEPS: usize = 16;
        let part = match &self.rewriter.old[id] {
            Node::Input => self.record,
            Node::Var(var) => self.aliases.get(var)?,
            Node::Field { base, name, .. } if steps < MOST_STEPS => {
                self.object(*base, steps + 1)?.member(name)?
            }
            _ => return None,
        };
        part.parameter.is_none().then_some(part)
    }
}

impl<'a> Pass<'a> for Binder<'a> {
    fn rewriter(&mut self) -> &mut Rewriter<'a> {
        &mut self.rewriter
    }

    fn rewrite(&mut self, id: NodeId) -> NodeId {
        let (old, span) = (self.rewriter.old, self.rewriter.old.span(id));
        match &old[id] {
            Node::Input => return self.rewriter.new.repeat(self.built, span),
            Node::Inputs => return self.rewriter.new.literal(Value::UNDEFINED, span),
            Node::Let { var, value, .. } if !old[*var].mutable => {
                self.aliases.extend(self.object(*value, 0).map(|object| (*var, object)));
            }
            Node::Field { base, name, lookup } => {
                if let Some(object) = self.object(*base, 0) {
                    let Some(member) = object.member(name) else {
                        let empty = self.rewriter.new.literal(Value::object(&[]), span);
                        return self.rewriter.new.field(empty, name.as_str(), *lookup, span);
                    };
                    return member.build(&mut self.rewriter, span);
                }
            }
            _ => {}
        }
        self.copy(id)
    }
}
