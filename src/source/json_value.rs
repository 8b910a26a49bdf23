//! A `serde_json::Value` as a source.

use std::hint::black_box;

use exprism_runtime::{ArrayBuilder, Context, Diagnostic, Limit, Outcome, Probe, ShapeRef, Value};
use serde_json::{Map, Value as Json};

use super::{Filled, Slot, Source, filled};
use crate::Error;

const OVERLAPPED_MISSES: usize = 16;

/// An integer beyond `i64` is read as a float.
impl<'a> Source<'a> for &'a Json {
    #[inline(always)]
    fn fill(self, slot: Slot<'a>) -> Result<Filled<'a>, Error> {
        filled(read(slot.cx, self, &slot.shape, slot.depth))
    }
}

#[inline(always)]
fn read<'a>(cx: &'a Context, json: &'a Json, shape: &ShapeRef<'a>, depth: usize) -> Outcome<'a> {
    Ok(match json {
        Json::Number(number) => match number.as_i64() {
            Some(integer) => Value::int(integer),
            None => Value::float(number.as_f64().unwrap_or(f64::NAN)),
        },
        Json::String(text) => {
            Diagnostic::check_limit(cx.limits(), Limit::RecordBytes, text.len())?;
            Value::string(text)
        }
        Json::Null => Value::NULL,
        Json::Bool(truth) => Value::bool(*truth),
        Json::Array(elements) => {
            cx.nested(depth, move |depth| array(cx, elements, shape, depth))?
        }
        Json::Object(members) if shape.projects_objects() => {
            cx.nested(depth, move |depth| projected(cx, members, shape, depth))?
        }
        Json::Object(members) => cx.nested(depth, move |depth| whole(cx, members, depth))?,
    })
}

#[inline(never)]
fn array<'a>(
    cx: &'a Context,
    elements: &'a [Json],
    shape: &ShapeRef<'a>,
    depth: usize,
) -> Outcome<'a> {
    let Some(shape) = shape.of_elements() else { return Ok(Value::array(&[])) };
    // A first look at each map lets their cache misses overlap.
    for members in elements.iter().take(OVERLAPPED_MISSES).filter_map(Json::as_object) {
        black_box(members.iter().next().map(|(key, value)| (key.bytes().next(), value.is_null())));
    }
    let mut array = ArrayBuilder::with_capacity(cx, elements.len())?;
    for element in elements {
        array.push(read(cx, element, &shape, depth)?)?;
    }
    Ok(array.finish())
}

#[inline(never)]
fn projected<'a>(
    cx: &'a Context,
    members: &'a Map<String, Json>,
    shape: &ShapeRef<'a>,
    depth: usize,
) -> Outcome<'a> {
    let mut projected = shape.blank_object(cx)?;
    for (position, (name, shape)) in shape.fields().enumerate() {
        if let Some(value) = members.get(Probe::new(name.as_str())) {
            projected.set(position, read(cx, value, &shape, depth)?);
        }
    }
    Ok(projected.finish())
}

#[inline(never)]
fn whole<'a>(cx: &'a Context, members: &'a Map<String, Json>, depth: usize) -> Outcome<'a> {
    Slot { cx, shape: ShapeRef::WHOLE, depth }.whole_object(members.iter())
}
