//! What is known about the data: types, required fields and the range of numbers.

mod json_schema;
mod mismatches;

use std::collections::BTreeMap;
use std::sync::Arc;

use exprism_ir::analysis::Reading;
use exprism_ir::{Ir, Node};
use exprism_runtime::builtins::Reads;
use exprism_runtime::builtins::objects::WRAPPER_KEY;
use exprism_runtime::ops::array_index;
use exprism_runtime::{Shape, ShapeId, Types, Value, View};
use foldhash::HashMap;
use serde_json::Value as Json;

pub use self::mismatches::mismatches;
use crate::kinds::Kinds;

/// Below this depth, values are not described.
const MAX_DEPTH: usize = 64;
/// A sample keeps this many keys of one object. More are taken for data, such as ids.
const MAX_FIELDS: usize = 10_000;

/// A set of JSON values. The default is the empty set, to which a sample's records are added.
#[derive(Clone, Debug)]
pub struct Schema {
    /// `FLOAT` always comes with `INT`, since any number may be written without a fraction.
    pub(crate) types: Types,
    /// The least and the greatest number, if they are known.
    range: Option<[f64; 2]>,
    /// All its values, if it lists them.
    pub(crate) choices: Option<Vec<Json>>,
    fields: BTreeMap<String, Field>,
    /// How many objects were merged into it. A field that each of them had is required.
    object_count: u64,
    other_keys: OtherKeys,
    /// The elements of its arrays; none if they can be anything.
    items: Option<Arc<Schema>>,
}

#[derive(Clone, Debug, Default)]
struct Field {
    schema: Arc<Schema>,
    /// How many of its parent's objects have it.
    count: u64,
}

/// Whether objects have keys beside the listed ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum OtherKeys {
    #[default]
    Never,
    /// They may, but a program that reads one has probably misspelt a listed one.
    Allowed,
    /// The object is a map, whose keys are data.
    Expected,
}

/// What one step into a described value finds.
#[derive(Clone, Debug)]
pub(crate) struct Member {
    pub schema: Arc<Schema>,
    pub may_be_missing: bool,
}

impl Default for Schema {
    fn default() -> Self {
        Self::of_types(Types::NONE)
    }
}

impl Schema {
    /// Any value of `types`.
    pub(crate) fn of_types(types: Types) -> Self {
        let object_count = u64::from(types.overlaps(Types::OBJECT));
        let other_keys = if object_count > 0 { OtherKeys::Expected } else { OtherKeys::Never };
        let (range, choices, fields, items) = Default::default();
        Self { types, range, choices, fields, object_count, other_keys, items }
    }

    /// Whether it has no value at all, as a sample with no records.
    pub fn is_empty(&self) -> bool {
        self.types.is_empty()
    }

    /// Widens it to take in all values that have the types and the keys of `value`.
    pub fn add(&mut self, value: Value<'_>) {
        self.add_within(value, MAX_DEPTH);
    }

    fn add_within(&mut self, value: Value<'_>, depth: usize) {
        let had_arrays = self.types.overlaps(Types::ARRAY);
        self.choices = None;
        match value.view() {
            View::Array(_) | View::Object(_) if depth == 0 => {
                self.merge(&Self::of_types(Types::JSON))
            }
            View::Array(elements) => {
                if !had_arrays {
                    self.items = Some(Arc::default());
                }
                if let Some(items) = self.items.as_mut().map(Arc::make_mut) {
                    elements.iter().for_each(|element| items.add_within(*element, depth - 1));
                }
            }
            View::Object(members) => {
                self.object_count += 1;
                for member in members.iter().filter(|member| !member.value.is(Types::UNDEFINED)) {
                    let Some(field) = self.field_to_widen(member.name()) else { continue };
                    field.count += 1;
                    Arc::make_mut(&mut field.schema).add_within(member.value, depth - 1);
                }
            }
            _ => {}
        }
        self.types |= match value.view() {
            View::Float(_) | View::Decimal(_) => Types::NUMBER,
            View::Undefined => Types::NULL,
            View::Range(_) => Types::STRING,
            _ => value.tag(),
        };
        self.range.take_if(|_| value.is(Types::NUMBER));
    }

    /// The field `name`, which is added unless earlier objects may have had it with any value.
    fn field_to_widen(&mut self, name: &str) -> Option<&mut Field> {
        if !self.fields.contains_key(name) {
            if self.fields.len() >= MAX_FIELDS {
                self.other_keys = OtherKeys::Expected;
            }
            if self.other_keys != OtherKeys::Never {
                return None;
            }
            self.fields.insert(name.to_owned(), Field::default());
        }
        self.fields.get_mut(name)
    }

    /// Widens it to take in all values of `other`.
    pub fn merge(&mut self, other: &Self) {
        let has = |types| [self.types, other.types].map(|one| one.overlaps(types));
        self.range = match (has(Types::NUMBER), self.range.zip(other.range)) {
            ([false, _], _) => other.range,
            ([_, false], _) => self.range,
            (_, both) => both.map(|(one, other)| [one[0].min(other[0]), one[1].max(other[1])]),
        };
        match (has(Types::ARRAY), &mut self.items, &other.items) {
            ([false, _], items, _) => items.clone_from(&other.items),
            ([_, false], ..) => {}
            (_, Some(items), Some(others)) => Arc::make_mut(items).merge(others),
            (_, items, _) => *items = None,
        }
        self.choices = match (self.choices.take(), &other.choices) {
            _ if self.is_empty() => other.choices.clone(),
            (choices, _) if other.is_empty() => choices,
            (choices, others) => {
                choices.zip(others.clone()).map(|(one, other)| [one, other].concat())
            }
        };
        self.merge_fields(other);
        self.types |= other.types;
    }

    fn merge_fields(&mut self, other: &Self) {
        let unknown = || Arc::new(Self::of_types(Types::JSON));
        if other.other_keys != OtherKeys::Never {
            let unlisted =
                self.fields.iter_mut().filter(|(name, _)| !other.fields.contains_key(*name));
            unlisted.for_each(|(_, field)| field.schema = unknown());
        }
        for (name, theirs) in &other.fields {
            if self.other_keys == OtherKeys::Allowed && !self.fields.contains_key(name) {
                self.fields.insert(name.clone(), Field { schema: unknown(), count: 0 });
            }
            if let Some(field) = self.field_to_widen(name) {
                field.count += theirs.count;
                Arc::make_mut(&mut field.schema).merge(&theirs.schema);
            }
        }
        self.object_count += other.object_count;
        self.other_keys = self.other_keys.max(other.other_keys);
    }

    /// The kinds of its values.
    pub(crate) fn kinds(&self) -> Kinds {
        let mut kinds = Kinds::of_types(self.types) & Kinds::JSON;
        if let Some(items) = self.items() {
            let elements = Kinds::of_types(items.types);
            let with_null = Kinds::NULL_LIST.when(elements.contains(Kinds::NULL));
            kinds &= !Kinds::LISTS | elements.lists() | with_null | Kinds::MIXED_LIST;
        }
        kinds - Kinds::WRAPPER.when(self.lacks_key(WRAPPER_KEY))
    }

    /// The greatest magnitude of its numbers, if that is known.
    pub(crate) fn max_magnitude(&self) -> Option<f64> {
        self.range
            .map(|[least, greatest]| least.abs().max(greatest.abs()))
            .filter(|one| one.is_finite())
    }

    /// The elements of its arrays, if anything is known of them. A loop may also reach into an
    /// object, so nothing is known if it can be one.
    pub(crate) fn items(&self) -> Option<&Arc<Self>> {
        self.items.as_ref().filter(|items| !items.is_empty() && !self.types.overlaps(Types::OBJECT))
    }

    /// What a step by `name` finds, in any language's way of stepping; none if that is not known.
    pub(crate) fn member(&self, name: &str) -> Option<Member> {
        let types = self.types - Types::NULL;
        let is_sequence = !types.is_empty() && types.within(Types::ARRAY | Types::STRING);
        match (name, array_index(name)) {
            ("length", _) if is_sequence => {
                Some(Member { schema: Arc::new(Self::of_types(Types::INT)), may_be_missing: true })
            }
            (_, Some(_)) if types == Types::ARRAY => {
                Some(Member { schema: self.items()?.clone(), may_be_missing: true })
            }
            ("length", _) | (_, Some(_)) if types.overlaps(Types::ARRAY | Types::STRING) => None,
            _ => {
                let field = self.fields.get(name).filter(|field| !field.schema.is_empty())?;
                let may_be_missing = field.count < self.object_count;
                Some(Member { schema: field.schema.clone(), may_be_missing })
            }
        }
    }

    /// The schema of each place that `ir` reads of a record of this schema.
    pub(crate) fn of_places(
        self: &Arc<Self>,
        ir: &Ir,
        reading: &Reading,
    ) -> HashMap<ShapeId, Arc<Self>> {
        // The elements of a flattened array share their place with the elements of those.
        let flattens = ir.nodes().any(|(_, node)| matches!(node, Node::Call { builtin, .. } if builtin.reads == Reads::Spliced));
        let mut places: Vec<_> = reading.shape.parents().into_iter().collect();
        places.sort_unstable_by_key(|(place, _)| *place);
        let mut schemas = HashMap::from_iter([(Shape::ROOT, self.clone())]);
        for (place, (parent, name)) in places {
            let schema = schemas.get(&parent).and_then(|parent| match name {
                Some(name) => Some(parent.member(name.as_str())?.schema),
                None => parent
                    .items()
                    .filter(|one| !(flattens && one.types.overlaps(Types::ARRAY)))
                    .cloned(),
            });
            schemas.extend(schema.map(|schema| (place, schema)));
        }
        schemas
    }

    /// Whether its objects are known not to have the key `name`.
    pub(crate) fn lacks_key(&self, name: &str) -> bool {
        self.other_keys == OtherKeys::Never && !self.fields.contains_key(name)
    }

    /// Whether `value` is one of its values.
    pub(crate) fn admits(&self, value: &Json) -> bool {
        let is_same =
            |one: &Json| one == value || one.as_f64().is_some_and(|n| Some(n) == value.as_f64());
        if self.choices.as_ref().is_some_and(|choices| !choices.iter().any(is_same)) {
            return false;
        }
        self.types.overlaps(type_of(value))
            && match value {
                Json::Number(number) => self
                    .range
                    .zip(number.as_f64())
                    .is_none_or(|([least, greatest], number)| (least..=greatest).contains(&number)),
                Json::Array(elements) => self.items.as_ref().is_none_or(|items| {
                    items.is_empty() || elements.iter().all(|element| items.admits(element))
                }),
                Json::Object(members) => {
                    self.fields.iter().all(|(name, field)| match members.get(name) {
                        Some(member) => field.schema.admits(member),
                        None => field.count < self.object_count,
                    })
                }
                _ => true,
            }
    }

    /// Adds to `value` the required fields that it lacks, at any depth.
    pub(crate) fn complete(&self, value: &mut Json) {
        match (value, &self.items) {
            (Json::Array(elements), Some(items)) => {
                elements.iter_mut().for_each(|one| items.complete(one))
            }
            (Json::Object(members), _) => {
                for (name, field) in &self.fields {
                    match members.get_mut(name) {
                        Some(member) => field.schema.complete(member),
                        None if field.count < self.object_count => {}
                        None => drop(members.insert(name.clone(), field.schema.example())),
                    }
                }
            }
            _ => {}
        }
    }

    /// One of its values.
    pub(crate) fn example(&self) -> Json {
        let [least, greatest] = self.range.unwrap_or([f64::MIN, f64::MAX]);
        let mut candidates = self.choices.clone().unwrap_or_else(|| {
            let near_one = 1_f64.max(least).min(greatest);
            let numbers =
                [(near_one.ceil() as i64).into(), (near_one as i64).into(), near_one.into()];
            let others = [
                "a".into(),
                true.into(),
                Json::Object(Default::default()),
                Json::Array(Vec::new()),
            ];
            numbers.into_iter().chain(others).collect()
        });
        candidates.iter_mut().for_each(|candidate| self.complete(candidate));
        candidates.into_iter().find(|candidate| self.admits(candidate)).unwrap_or_default()
    }
}

fn type_of(value: &Json) -> Types {
    match value {
        Json::Null => Types::NULL,
        Json::Bool(_) => Types::BOOL,
        Json::Number(number) if number.is_i64() => Types::INT,
        Json::Number(_) => Types::FLOAT,
        Json::String(_) => Types::STRING,
        Json::Array(_) => Types::ARRAY,
        Json::Object(_) => Types::OBJECT,
    }
}
