//! The fields that the programs read, and values to give them.

use std::sync::Arc;

use exprism_ir::{Ir, Node, NodeId};
use exprism_runtime::ops::{Unary, array_index};
use exprism_runtime::{Shape, Types};
use fastrand::Rng;
use foldhash::{HashMap, HashSet};
use serde_json::{Map, Value as Json};

use super::records::{MAX_LENGTH, number, to_json};
use crate::field::{FieldPath, FieldStep};
use crate::kinds::Kinds;
use crate::ordinary::Uses;
use crate::schema::Schema;

/// No more of the programs' constants are kept, to give to any field.
const MAX_CONSTANTS: usize = 256;
/// A value is taken to depend on no more fields than this.
const MAX_INPUTS: usize = 6;

pub(super) struct Field {
    pub path: FieldPath,
    /// The kinds that it has in an ordinary record.
    kinds: Kinds,
    schema: Option<Arc<Schema>>,
    children: Vec<usize>,
}

/// The record is field 0, and each other field comes after the one that holds it.
pub(super) struct Fields {
    pub all: Vec<Field>,
    positions: HashMap<FieldPath, usize>,
    /// One for each program.
    sources: Vec<Sources>,
    constants: Vec<Json>,
}

/// Where the values of one program come from.
struct Sources {
    /// The field that each node reads.
    field_of: Vec<Option<usize>>,
    /// The node that each variable is bound to.
    bound_to: Vec<Option<NodeId>>,
}

impl Fields {
    pub fn of(programs: &[(&Ir, &Uses)]) -> Self {
        let (all, positions, sources, constants) = Default::default();
        let mut fields = Self { all, positions, sources, constants };
        fields.add(FieldPath::default(), Kinds::OBJECT);
        for (ir, uses) in programs {
            fields.add_reads(ir, uses);
            fields.add_constants(ir);
        }
        fields
    }

    fn add(&mut self, path: FieldPath, kinds: Kinds) -> usize {
        *self.positions.entry(path.clone()).or_insert_with(|| {
            self.all.push(Field { path, kinds, schema: None, children: Vec::new() });
            self.all.len() - 1
        })
    }

    fn add_reads(&mut self, ir: &Ir, uses: &Uses) {
        let reading = uses.reading();
        let (mut kinds, mut bound_to) = (HashMap::default(), vec![None; ir.variable_count()]);
        for (id, node) in ir.nodes() {
            let (read, implied) = match *node {
                Node::Unary { op: Unary::Declared(declared), operand } => {
                    (operand, Kinds::of_types(Types::of_input(declared)) & Kinds::ORDINARY)
                }
                _ => (id, uses.of_node(id)),
            };
            if let Some(place) = reading.named_place(read).filter(|_| uses.is_visited(id)) {
                let known = kinds.entry(place).or_insert(implied);
                *known = if known.intersects(implied) { *known & implied } else { implied };
            }
            match *node {
                Node::Let { var, value, .. } => bound_to[var.index()] = Some(value),
                Node::Loop(ref pass) => bound_to[pass.item.index()] = Some(pass.source),
                _ => {}
            }
        }
        let mut places: Vec<_> = reading.shape.parents().into_iter().collect();
        places.sort_unstable_by_key(|(place, _)| *place);
        let mut positions = HashMap::from_iter([(Shape::ROOT, 0)]);
        self.all[0].kinds = kinds.get(&Shape::ROOT).copied().unwrap_or(Kinds::OBJECT);
        for (place, (parent, name)) in places {
            let Some(&parent) = positions.get(&parent) else { continue };
            let is_array = parent > 0 && self.all[parent].kinds.intersects(Kinds::LISTS);
            let step = match name {
                None => FieldStep::Element,
                Some(name) if is_array && name.as_str() == "length" => continue,
                // A dotted key that is tried before its path is not expected to be there.
                Some(name) if name.as_str().contains('.') && !kinds.contains_key(&place) => {
                    continue;
                }
                Some(name) => {
                    match array_index(name.as_str()).filter(|at| is_array && *at < MAX_LENGTH) {
                        Some(index) => FieldStep::Index(index),
                        None => FieldStep::Key(name.clone()),
                    }
                }
            };
            let Some(path) = self.all[parent].path.join([step]) else { continue };
            let count = self.all.len();
            let position = self.add(path, kinds.get(&place).copied().unwrap_or(Kinds::ORDINARY));
            self.all[parent].children.extend((position == count).then_some(position));
            positions.insert(place, position);
        }
        let field_of = |id| positions.get(&reading.named_place(id)?).copied();
        for (id, _) in ir.nodes() {
            if let Some((field, schema)) = field_of(id).zip(uses.schema(id)) {
                self.all[field].schema = Some(schema.clone());
            }
        }
        let field_of = ir.nodes().map(|(id, _)| field_of(id)).collect();
        self.sources.push(Sources { field_of, bound_to });
    }

    fn add_constants(&mut self, ir: &Ir) {
        for constant in ir.nodes().filter_map(|(id, _)| ir.constant(id)) {
            let scalars = constant.as_array().unwrap_or(std::slice::from_ref(&constant)).iter();
            for scalar in scalars.filter(|one| one.is(Types::NUMBER | Types::STRING)) {
                let json = scalar.as_number().map(number).or_else(|| to_json(*scalar));
                let is_wanted = |json: &Json| {
                    self.constants.len() < MAX_CONSTANTS && !self.constants.contains(json)
                };
                let json = json.filter(is_wanted);
                self.constants.extend(json);
            }
        }
    }

    /// The fields that the value of `node` in one of the programs depends on, the nearest first.
    pub fn inputs_of(&self, program: usize, ir: &Ir, node: NodeId) -> Vec<FieldPath> {
        /// A large expression is not searched to its end.
        const MAX_NODES: usize = 400;
        let Sources { field_of, bound_to } = &self.sources[program];
        let (mut found, mut seen, mut queue) = (Vec::new(), HashSet::default(), vec![node]);
        for at in 0..MAX_NODES {
            let Some(&node) = queue.get(at).filter(|_| found.len() < MAX_INPUTS) else { break };
            match (field_of[node.index()], &ir[node]) {
                (Some(field), _) => {
                    found.extend(seen.insert(field).then(|| self.all[field].path.clone()))
                }
                (None, Node::Var(var)) => queue.extend(bound_to[var.index()]),
                (None, node) => node.for_each_operand(|operand, _| queue.push(operand)),
            }
        }
        found
    }

    /// The plainest ordinary value of a field. Each has a number of its own, so that mixing two up
    /// shows.
    pub fn plain_value(&self, field: usize) -> Json {
        let Field { kinds, schema, .. } = &self.all[field];
        let whole = 2 + field as i64 % 7;
        let value =
            self.container(field, 2, &mut |child| self.plain_value(child)).unwrap_or_else(|| {
                match kinds {
                    _ if kinds.contains(Kinds::BOOL) && !kinds.contains(Kinds::OBJECT) => {
                        true.into()
                    }
                    _ if kinds.contains(Kinds::INT) => whole.into(),
                    _ if kinds.contains(Kinds::FRACTION) => (whole as f64 + 0.5).into(),
                    _ if kinds.contains(Kinds::PLAIN_TEXT) => "a".into(),
                    _ => (*kinds - Kinds::NULLISH)
                        .iter()
                        .find_map(|kind| to_json(kind.examples()[0].get()))
                        .unwrap_or_default(),
                }
            });
        let Some(schema) = schema else { return value };
        let mut value = value;
        schema.complete(&mut value);
        if schema.admits(&value) { value } else { schema.example() }
    }

    /// An ordinary value of a field, at random.
    pub fn random_value(&self, field: usize, random: &mut Rng) -> Json {
        let Field { kinds, schema, .. } = &self.all[field];
        let constant = random.choice(&self.constants).filter(|_| random.bool()).cloned();
        let is_small = |count: &u64| *count < MAX_LENGTH as u64;
        let length = constant.as_ref().and_then(Json::as_u64).filter(is_small);
        let length = length.map_or(random.usize(..4), |length| length as usize + random.usize(..2));
        if let Some(choices) = schema.as_ref().and_then(|schema| schema.choices.as_ref()) {
            return random.choice(choices).cloned().unwrap_or_default();
        }
        if let Some(container) =
            self.container(field, length, &mut |child| self.random_value(child, random))
        {
            return container;
        }
        let kind = random
            .choice((*kinds & Kinds::ORDINARY).iter().collect::<Vec<_>>())
            .unwrap_or(Kinds::INT);
        match (kind, constant) {
            (Kinds::INT, Some(Json::Number(near))) => {
                (near.as_f64().unwrap_or_default() as i64).saturating_add(random.i64(-1..=1)).into()
            }
            (Kinds::FRACTION, Some(Json::Number(near))) => {
                (near.as_f64().unwrap_or_default() + 0.25 * random.i8(-2..=2) as f64).into()
            }
            (Kinds::PLAIN_TEXT, Some(text @ Json::String(_))) => text,
            (Kinds::PLAIN_TEXT, Some(_)) => "a".repeat(length).into(),
            (Kinds::NUMBER_LIST, Some(Json::Number(_))) => (0..length as i64).collect(),
            (Kinds::TEXT_LIST, Some(text @ Json::String(_))) => Json::Array(vec![text]),
            (Kinds::INT, _) => random.i64(-3..13).into(),
            _ => example_of(kind, random),
        }
    }

    /// The object or the array of `length` that holds the fields within `field`, if it has any.
    fn container(
        &self,
        field: usize,
        length: usize,
        value_of: &mut dyn FnMut(usize) -> Json,
    ) -> Option<Json> {
        let (mut members, mut elements) = (Map::new(), None::<Vec<Json>>);
        // Arrays within arrays are kept short, or their sizes would multiply.
        let nesting =
            self.all[field].path.steps().iter().filter(|step| **step == FieldStep::Element).count();
        for &child in &self.all[field].children {
            match self.all[child].path.steps().last()? {
                FieldStep::Key(key) => {
                    drop(members.insert(key.as_str().to_owned(), value_of(child)))
                }
                FieldStep::Element => {
                    let length = length.min([MAX_LENGTH, 3, 2].get(nesting).copied().unwrap_or(1));
                    elements = Some((0..length).map(|_| value_of(child)).collect());
                }
                FieldStep::Index(index) => {
                    let (all, value) = (elements.get_or_insert_default(), value_of(child));
                    all.resize(all.len().max(index + 1), value.clone());
                    all[*index] = value;
                }
            }
        }
        let is_object =
            !members.is_empty() || field == 0 && self.all[0].kinds.contains(Kinds::OBJECT);
        elements
            .filter(|_| members.is_empty())
            .map(Json::Array)
            .or(is_object.then_some(Json::Object(members)))
    }
}

/// One of the examples of `kind`.
pub(super) fn example_of(kind: Kinds, random: &mut Rng) -> Json {
    random.choice(kind.examples()).and_then(|example| to_json(example.get())).unwrap_or_default()
}
