//! Records as the search keeps them, and changes to them.

use exprism_runtime::{Context, Member, Outcome, Types, Value, View, deeper};
use serde_json::{Map, Value as Json};

use crate::field::{FieldPath, FieldStep};

/// No array is made longer than this.
pub(super) const MAX_LENGTH: usize = 64;

/// A new value for one field.
#[derive(Clone, Debug)]
pub(crate) struct Change {
    pub field: FieldPath,
    /// None removes the field.
    pub value: Option<Json>,
}

/// Which elements of an array a change is made in.
#[derive(Clone, Copy)]
pub(crate) enum Elements {
    First,
    Last,
    All,
}

/// A copy of `record` with `changes` made.
pub(crate) fn changed(record: &Json, changes: &[Change], elements: Elements) -> Json {
    let mut record = record.clone();
    for Change { field, value } in changes {
        set(&mut record, field.steps(), value.as_ref(), elements);
    }
    record
}

/// Makes containers on the way where `place` has none.
fn set(place: &mut Json, steps: &[FieldStep], value: Option<&Json>, elements: Elements) {
    let Some((step, rest)) = steps.split_first() else {
        *place = value.cloned().unwrap_or_default();
        return;
    };
    let removes = rest.is_empty() && value.is_none();
    match (step, &mut *place) {
        (FieldStep::Key(key), Json::Object(members)) if removes => {
            drop(members.remove(key.as_str()))
        }
        (FieldStep::Key(key), Json::Object(members)) => {
            set(members.entry(key.as_str()).or_insert(Json::Null), rest, value, elements)
        }
        (FieldStep::Index(index), Json::Array(all)) if removes => all.truncate(*index),
        (FieldStep::Index(index @ ..MAX_LENGTH), Json::Array(all)) => {
            all.resize(all.len().max(index + 1), all.last().cloned().unwrap_or_default());
            set(&mut all[*index], rest, value, elements);
        }
        (FieldStep::Index(_), Json::Array(_)) => {}
        (FieldStep::Element, Json::Array(all)) if removes => all.clear(),
        (FieldStep::Element, Json::Array(all)) => {
            all.resize(all.len().max(1), Json::Null);
            let chosen = match elements {
                Elements::First => 0..1,
                Elements::Last => all.len() - 1..all.len(),
                Elements::All => 0..all.len(),
            };
            all[chosen].iter_mut().for_each(|element| set(element, rest, value, elements));
        }
        _ if value.is_none() => {}
        _ => {
            let is_key = matches!(step, FieldStep::Key(_));
            *place = if is_key { Json::Object(Map::new()) } else { Json::Array(Vec::new()) };
            set(place, steps, value, elements);
        }
    }
}

/// The value of `field` in `record`, in the last element of each array on the way.
pub(crate) fn get<'a>(record: &'a Json, field: &FieldPath) -> Option<&'a Json> {
    field.steps().iter().try_fold(record, |value, step| match step {
        FieldStep::Key(key) => value.get(key.as_str()),
        FieldStep::Index(index) => value.get(index),
        FieldStep::Element => value.as_array()?.last(),
    })
}

/// `json` as programs read it.
pub(crate) fn to_value<'a>(cx: &'a Context, json: &'a Json) -> Outcome<'a> {
    match json {
        Json::Null => Ok(Value::NULL),
        Json::Bool(truth) => Ok(Value::bool(*truth)),
        Json::Number(number) => Ok(number
            .as_i64()
            .map_or_else(|| Value::float(number.as_f64().unwrap_or_default()), Value::int)),
        Json::String(text) => Ok(Value::string(text)),
        Json::Array(elements) => deeper(|| {
            cx.array(elements.iter().map(|one| to_value(cx, one)).collect::<Result<Vec<_>, _>>()?)
        }),
        Json::Object(members) => deeper(|| {
            let member = |(name, value): (&'a String, _)| {
                to_value(cx, value).map(|value| Member::new(name, value))
            };
            Ok(Value::object(cx.copy(&members.iter().map(member).collect::<Result<Vec<_>, _>>()?)?))
        }),
    }
}

/// `value` as a part of a record; none if JSON cannot hold it, or if it is too deep to be of use.
pub(crate) fn to_json(value: Value<'_>) -> Option<Json> {
    fn within(value: Value<'_>, depth: usize) -> Option<Json> {
        match value.view() {
            _ if value.is(Types::CONTAINER) && depth == 0 => None,
            View::Null => Some(Json::Null),
            View::Bool(truth) => Some(truth.into()),
            View::Int(number) => Some(number.into()),
            View::Float(number) => serde_json::Number::from_f64(number).map(Json::Number),
            View::String(text) => Some(text.into()),
            View::Array(all) => all.iter().map(|one| within(*one, depth - 1)).collect(),
            View::Object(all) => {
                all.iter().map(|one| Some((one.name(), within(one.value, depth - 1)?))).collect()
            }
            View::Undefined | View::Decimal(_) | View::Range(_) => None,
        }
    }
    within(value, 16)
}

/// `number` as a person would write it in a record: a whole one as an integer.
pub(super) fn number(number: f64) -> Json {
    match number.fract() == 0.0 && number.abs() < 1e15 {
        true => (number as i64).into(),
        false => number.into(),
    }
}
