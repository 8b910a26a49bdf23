//! A path of the source, with the default or the test for absence that goes with it.

use exprism_ir::{Builder, Conventions, Ir, Node, NodeId};
use exprism_runtime::builtins::Builtin;
use exprism_runtime::ops::{Lookup, Unary, array_index};
use exprism_runtime::{Name, Span, Types, Value};

use crate::code::Step;
use crate::function::Function;

/// One step, as the source takes it.
#[derive(Clone, Debug)]
pub(crate) enum Access {
    Field(Name, Lookup),
    Element(&'static Builtin, usize),
}

impl Access {
    /// `id` as an access and its base.
    pub fn of(ir: &Ir, id: NodeId) -> Option<(Self, NodeId)> {
        match ir[id] {
            Node::Field { base, ref name, lookup } => {
                Some((Self::Field(name.clone(), lookup), base))
            }
            Node::Call { builtin, ref args }
                if Function::of(builtin) == Some(Function::Element) =>
            {
                let index = i32::try_from(ir.constant(args[1])?.as_int()?).ok()?;
                Some((Self::Element(builtin, usize::try_from(index).ok()?), args[0]))
            }
            _ => None,
        }
    }

    /// The step that it most likely means: a field named `0` is an index if it can reach an element.
    pub fn step(&self) -> Step {
        match self {
            Self::Field(name, lookup) => array_index(name.as_str())
                .filter(|index| i32::try_from(*index).is_ok())
                .filter(|_| lookup.reach.goes_past_objects(name.as_str()))
                .map_or_else(|| Step::Key(name.clone()), Step::Index),
            Self::Element(_, index) => Step::Index(*index),
        }
    }

    /// Whether it is a field `length` that also measures an array or a string.
    pub fn is_length(&self) -> bool {
        matches!(self, Self::Field(name, lookup)
            if name.as_str() == "length" && lookup.reach.goes_past_objects("length"))
    }
}

/// What is made of the value at the end of a path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ending {
    Value,
    /// A default takes its place if it has one of these types.
    Default(Types),
    /// Whether there is none.
    IsMissing,
}

#[derive(Clone, Debug)]
pub(crate) struct Path {
    pub accesses: Vec<Access>,
    pub ending: Ending,
    /// The types that the caller has promised for the value.
    pub declared: Option<Types>,
    /// Whether it starts at the record, which some languages reach in a way of its own.
    pub from_record: bool,
}

impl Path {
    pub fn steps(&self) -> Vec<Step> {
        self.accesses.iter().map(Access::step).collect()
    }

    /// The path as a program whose parameter is its base, with this default if it has one.
    pub fn to_ir(&self, default: Value<'_>, conventions: Conventions) -> Ir {
        let (mut ir, at) = (Builder::new(conventions, 8), Span::default());
        let base = ir.push(Node::Param { position: 0, types: Types::ANY }, at);
        let found = self.accesses.iter().fold(base, |base, access| match *access {
            Access::Field(ref name, lookup) => ir.field(base, name.as_str(), lookup, at),
            Access::Element(builtin, index) => {
                let index = ir.literal(Value::count(index), at);
                ir.call(builtin, &[base, index], at)
            }
        });
        let root = match self.ending {
            Ending::Value => found,
            Ending::Default(on) => {
                let default = ir.literal(default, at);
                ir.coalesce(found, on, default, at)
            }
            Ending::IsMissing => ir.unary(Unary::Is(Types::UNDEFINED), found, at),
        };
        ir.finish(root)
    }
}
