//! A path of the source, with the default or the test for absence that goes with it.

use std::sync::Arc;

use exprism_ir::{Builder, Conventions, Ir, Node, NodeId};
use exprism_runtime::builtins::Builtin;
use exprism_runtime::ops::{Lookup, Unary, array_index};
use exprism_runtime::{Name, Span, Types, Value};

use crate::code::Step;
use crate::function::Function;
use crate::schema::Schema;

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

/// What one step of a path can find.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Level {
    pub types: Types,
    pub may_be_missing: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Path {
    pub accesses: Vec<Access>,
    /// What each access most likely means.
    pub steps: Vec<Step>,
    /// What each can find.
    pub levels: Vec<Level>,
    /// What is known of the value at its end.
    pub leaf_schema: Option<Arc<Schema>>,
    /// How many steps are sure to succeed whatever their base is, by a test or a declaration.
    pub assumed_steps: usize,
    pub ending: Ending,
    /// Whether it starts at the record, which some languages reach in a way of its own.
    pub from_record: bool,
    /// Whether a record in which it leads nowhere is ordinary.
    pub is_optional: bool,
}

impl Path {
    pub fn new(accesses: Vec<Access>, ending: Ending, from_record: bool) -> Self {
        Self {
            steps: accesses.iter().map(Access::step).collect(),
            levels: vec![Level { types: Types::JSON, may_be_missing: true }; accesses.len()],
            accesses,
            leaf_schema: None,
            assumed_steps: 0,
            ending,
            from_record,
            is_optional: false,
        }
    }

    /// Notes that its base has the schema `base`.
    pub fn describe(&mut self, base: &Arc<Schema>) {
        let mut schema = base.clone();
        for (at, access) in self.accesses.iter().enumerate() {
            if matches!(access, Access::Field(..))
                && !schema.types.overlaps(Types::ARRAY | Types::STRING)
            {
                self.steps[at] = Step::Key(Name::new(&self.steps[at].text()));
            }
            let Some(member) = schema.member(&self.steps[at].text()) else { return };
            self.levels[at] =
                Level { types: member.schema.types, may_be_missing: member.may_be_missing };
            schema = member.schema;
        }
        self.leaf_schema = Some(schema);
    }

    /// Notes that `--type` promises a value of `types` at its end. A default, or a test of presence,
    /// still says that there may be none.
    pub fn declare(&mut self, types: Types) {
        if self.leaf_schema.as_ref().is_none_or(|schema| !schema.types.within(types)) {
            self.leaf_schema = Some(Arc::new(Schema::of_types(types)));
        }
        if self.ending == Ending::Value {
            for (level, next) in
                self.levels.iter_mut().zip(self.accesses.iter().zip(&self.steps).skip(1))
            {
                level.types = match next {
                    (access, _) if access.is_length() => level.types,
                    (_, Step::Key(_)) => Types::OBJECT,
                    (_, Step::Index(_)) => Types::ARRAY,
                };
            }
            self.assume_present(self.steps.len());
        }
        self.levels.last_mut().expect("a path has a step").types = types;
    }

    /// Notes that its first `count` steps find something other than `null`.
    pub fn assume_present(&mut self, count: usize) {
        self.assumed_steps = self.assumed_steps.max(count);
        for level in &mut self.levels[..count] {
            *level = Level { types: level.types - Types::NULL, may_be_missing: false };
        }
    }

    /// How many steps from its start find something other than `null`, if its base is as expected.
    pub fn present_steps(&self) -> usize {
        let is_present =
            |level: &&Level| !level.may_be_missing && !level.types.overlaps(Types::NULL);
        self.levels.iter().take_while(is_present).count()
    }

    /// Whether the schema lists its first step, as one that may find nothing.
    pub fn is_described_as_optional(&self) -> bool {
        self.levels[0].may_be_missing && self.levels[0].types != Types::JSON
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
