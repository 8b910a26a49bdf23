//! Values drawn from all of each type: any bits of a number, any characters of a string. Nothing here
//! is shared with the examples that the translator checks itself on.

use fastrand::Rng;
use serde_json::{Map, Value, json};

use super::{FLAGS, FLOATS, INTS, ITEMS, NUMBERS, TEXTS, WORDS};

/// A JSON Schema of the generators' records, in which some fields are optional, nullable or bounded.
pub fn schema(random: &mut Rng) -> Value {
    fn scalar(name: &str, random: &mut Rng) -> Value {
        let mut schema =
            json!({"type": if random.u8(..5) == 0 { json!([name, "null"]) } else { json!(name) }});
        if matches!(name, "integer" | "number") && random.bool() {
            let bound = 10_i64.pow(random.u32(1..13));
            (schema["minimum"], schema["maximum"]) = ((-bound).into(), bound.into());
        }
        schema
    }
    fn add(object: &mut Value, path: &str, field: Value, random: &mut Rng) {
        let (name, rest) =
            path.split_once('.').map_or((path, None), |(name, rest)| (name, Some(rest)));
        if object["properties"].get(name).is_none() && random.u8(..5) > 0 {
            object["required"].as_array_mut().expect("a list").push(name.into());
        }
        let property = &mut object["properties"][name];
        match rest {
            Some(rest) if property.is_null() => *property = with(rest, field, random),
            Some(rest) => add(property, rest, field, random),
            None => *property = field,
        }
    }
    fn with(path: &str, field: Value, random: &mut Rng) -> Value {
        let mut object = json!({"type": "object", "required": [], "additionalProperties": false});
        add(&mut object, path, field, random);
        object
    }
    let mut item = with("price", scalar("number", random), random);
    add(&mut item, "qty", scalar("integer", random), random);
    add(&mut item, "sku", scalar("string", random), random);
    let mut record = with(ITEMS, json!({"type": "array", "items": item}), random);
    for (path, name) in [(NUMBERS, "number"), (WORDS, "string")] {
        add(&mut record, path, json!({"type": "array", "items": scalar(name, random)}), random);
    }
    for (paths, name) in
        [(INTS, "integer"), (FLOATS, "number"), (TEXTS, "string"), (FLAGS, "boolean")]
    {
        paths.iter().for_each(|path| add(&mut record, path, scalar(name, random), random));
    }
    record
}

/// Any value of `schema`. With the probability `chaos`, each part is any value at all, or missing.
pub fn value(schema: &Value, chaos: f64, random: &mut Rng) -> Value {
    if random.f64() < chaos {
        return any_value(2, random);
    }
    let names =
        schema["type"].as_array().map_or(std::slice::from_ref(&schema["type"]), Vec::as_slice);
    let bound = schema["maximum"].as_i64();
    match names[usize::from(names.len() > 1 && random.u8(..4) == 0)].as_str() {
        Some("integer") => integer(bound, random).into(),
        Some("number") if random.u8(..4) == 0 => integer(bound, random).into(),
        Some("number") => float(bound, random).into(),
        Some("string") => string(random).into(),
        Some("boolean") => random.bool().into(),
        Some("array") => {
            (0..random.usize(..4)).map(|_| value(&schema["items"], chaos, random)).collect()
        }
        Some("object") => {
            let mut members = Map::new();
            for (name, property) in schema["properties"].as_object().expect("properties") {
                let is_required =
                    schema["required"].as_array().expect("a list").contains(&json!(name));
                if random.f64() >= if is_required { chaos / 2.0 } else { 0.3 } {
                    members.insert(name.clone(), value(property, chaos, random));
                }
            }
            members.into()
        }
        _ => Value::Null,
    }
}

fn any_value(depth: usize, random: &mut Rng) -> Value {
    match random.u8(..if depth > 0 { 7 } else { 5 }) {
        0 => Value::Null,
        1 => random.bool().into(),
        2 => integer(None, random).into(),
        3 => float(None, random).into(),
        4 => string(random).into(),
        5 => (0..random.usize(..3)).map(|_| any_value(depth - 1, random)).collect(),
        _ => {
            (0..random.usize(..3)).map(|_| (string(random), any_value(depth - 1, random))).collect()
        }
    }
}

/// An integer of any number of bits.
pub fn integer(bound: Option<i64>, random: &mut Rng) -> i64 {
    let number = random.i64(..) >> if random.bool() { random.u32(..64) } else { 60 };
    bound.map_or(number, |bound| number % (bound + 1))
}

/// A float of any bits, or a few units in the last place from a short one.
pub fn float(bound: Option<i64>, random: &mut Rng) -> f64 {
    let short = f64::from(random.i32(-40..80)) / 4.0;
    let number = match random.u8(..5) {
        0 => f64::from_bits(random.u64(..)),
        1 => (random.f64() - 0.5) * 10_f64.powi(random.i32(-25..25)),
        2 => f64::from_bits(short.to_bits().wrapping_add_signed(random.i64(-2..=2))),
        3 => integer(None, random) as f64,
        _ => short,
    };
    match bound {
        _ if !number.is_finite() => {
            f64::MAX.copysign(short) % bound.map_or(f64::INFINITY, |one| one as f64)
        }
        Some(bound) => number % bound as f64,
        None => number,
    }
}

/// Any characters, or pieces of what some language reads as a number.
pub fn string(random: &mut Rng) -> String {
    const PIECES: &[&str] = &[
        " ", "\n", "\u{a0}", "-", "+", ".", ",", "e", "0", "1", "9", "0x", "0b", "_", "Infinity",
        "inf", "NaN", "a", "DE",
    ];
    let length = random.usize(..4);
    match random.u8(..5) {
        0 => (0..length).map(|_| random.char(..)).collect(),
        1 => (0..length).map(|_| random.char(..'\u{180}')).collect(),
        2 => float(None, random).to_string(),
        _ => (0..length).map(|_| PIECES[random.usize(..PIECES.len())]).collect(),
    }
}
