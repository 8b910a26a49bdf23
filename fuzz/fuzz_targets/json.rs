//! The JSON reader judges and reads text as serde_json does, whatever it has read before.
//!
//! An input is a byte that chooses which records are read whole, and records with zero bytes
//! between them. They share a context, which learns their keys.

#![no_main]

use std::sync::LazyLock;

use exprism_records::json::{members, split, values, write_compact};
use exprism_runtime::json::{Numbers, read_bytes, to_string};
use exprism_runtime::{Context, Fault, Limit, Limits, Name, Shape, ShapeRef};
use exprism_tests::case::same_json;
use serde_json::Value;

/// serde_json refuses anything deeper.
const DEPTH: u64 = 127;
const FIELDS: [&str; 4] = ["a", "price", "customer", "a_rate_with_a_long_name"];

/// Reads [`FIELDS`], and `qty` in each of `items`.
static SHAPE: LazyLock<Shape> = LazyLock::new(|| {
    let mut shape = Shape::default();
    for name in FIELDS {
        let field = shape.add_field(Shape::ROOT, &Name::new(name));
        shape.read_whole(field);
    }
    let items = shape.add_field(Shape::ROOT, &Name::new("items"));
    let item = shape.add_elements(items);
    shape.add_field(item, &Name::new("qty"));
    shape
});

type Theirs = serde_json::Result<Value>;

fn context() -> Context {
    Context::new(Limits::default().with(Limit::Depth, DEPTH))
}

fn reprint(cx: &mut Context, record: &[u8], shape: ShapeRef<'_>) -> Result<String, Fault> {
    cx.reset();
    cx.begin_record();
    read_bytes(cx, record, shape).map(|value| to_string(value, Numbers::Typed))
}

fn check_against_serde(warm: &mut Context, record: &[u8], theirs: &Theirs, shape: ShapeRef<'_>) {
    let (ours, theirs): (Value, _) = match (reprint(warm, record, shape), theirs) {
        (Ok(ours), Ok(theirs)) => (serde_json::from_str(&ours).expect("we write JSON"), theirs),
        (Err(ours), Err(_)) => {
            let cold = reprint(&mut context(), record, shape).unwrap_err();
            return assert_eq!((ours.position, ours.message), (cold.position, cold.message));
        }
        // The grammar allows these, and so do we.
        (Ok(_), Err(error)) if error.to_string().starts_with("number out of range") => return,
        (ours, theirs) => panic!("we read {ours:?}, and serde_json {theirs:?}"),
    };
    if shape.is_whole() {
        assert!(same_json(&ours, theirs, false, 0.0), "{ours} is not {theirs}");
        return;
    }
    for name in FIELDS {
        assert!(same_json(&ours[name], &theirs[name], false, 0.0), "{name}: {ours} of {theirs}");
    }
}

/// The scanners that find records and members without parsing them lose nothing of a valid one.
fn check_framing(text: &str, theirs: &Theirs) {
    let records: Vec<_> = values(text).flat_map(split).collect();
    let Ok(value) = theirs else { return };
    assert_eq!(records, [text.trim_ascii()]);
    let mut compact = Vec::new();
    write_compact(&mut compact, records[0]);
    assert_eq!(serde_json::from_slice::<Value>(&compact).unwrap(), *value);
    if value.is_object() {
        let parse = |(name, text)| (name, serde_json::from_str::<Value>(text).unwrap());
        assert_eq!(members(records[0]).map(parse).collect::<Value>(), *value);
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [choice, records @ ..] = input else { return };
    let mut warm = context();
    for (turn, record) in records.split(|byte| *byte == 0).take(8).enumerate() {
        let shape = if choice >> turn & 1 == 0 { SHAPE.root() } else { ShapeRef::WHOLE };
        let theirs = serde_json::from_slice(record);
        check_against_serde(&mut warm, record, &theirs, shape);
        if let (0, Ok(text)) = (turn, str::from_utf8(record)) {
            check_framing(text, &theirs);
        }
    }
});
