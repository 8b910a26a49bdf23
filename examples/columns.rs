//! A rule on Arrow columns: `cargo run --example columns --features arrow`.

use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, Int32Array, RecordBatch};
use exprism::Dialect;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let trips = RecordBatch::try_from_iter([
        ("km", Arc::new(Float64Array::from(vec![120.0, 45.5, 300.0])) as ArrayRef),
        ("minutes", Arc::new(Int32Array::from(vec![Some(90), None, Some(150)]))),
    ])?;
    let speed = exprism::compile("km * 60 / minutes", Dialect::JmesPath)?;
    let speeds = speed.eval_batch_or_null(&trips, |error| println!("{error}"))?;
    println!("{speeds:?}");
    Ok(())
}
