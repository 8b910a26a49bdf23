//! Column kernels, beside hand-written loops that also build an Arrow array.

use std::collections::BTreeSet;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch};
use arrow_buffer::BooleanBuffer;
use exprism::{Backend, BatchRows, Dialect};
use serde_json::Value;

use crate::Result;
use crate::contender::{Contender, Field, Sink};
use crate::handwritten::{self, Known};
use crate::workload::{Orders, Rule};

const ROWS: usize = 4_000_000;
/// The orders repeat after this many rows: far more than a branch predictor remembers.
pub const DISTINCT_ROWS: usize = 50_000;

/// The top-level numbers of `orders`, repeated to [`ROWS`] rows.
pub fn batch(orders: &[Value]) -> RecordBatch {
    let fields = orders.iter().filter_map(Value::as_object).flatten();
    let names: BTreeSet<_> =
        fields.filter(|(_, value)| value.is_number()).map(|(name, _)| name).collect();
    let column = |name: &str| -> ArrayRef {
        let cells: Vec<_> = orders.iter().map(|order| order[name].as_number().cloned()).collect();
        let rows = (0..ROWS).map(|row| cells[row % cells.len()].as_ref());
        if cells.iter().flatten().all(|cell| cell.is_i64()) {
            Arc::new(rows.map(|cell| cell?.as_i64()).collect::<Int64Array>())
        } else {
            Arc::new(rows.map(|cell| cell?.as_f64()).collect::<Float64Array>())
        }
    };
    RecordBatch::try_from_iter(names.into_iter().map(|name| (name, column(name))))
        .expect("orders have numbers")
}

pub fn field<'a>(rule: &Rule, orders: &'a Orders) -> Result<Field<'a>> {
    let mut field = Field::default();
    if !rule.flat {
        return Ok(field);
    }
    let (batch, program) = (orders.batch(), rule.compile(Backend::Jit)?);
    field.add(Contender::new("exprism", ROWS, move |sink| take(sink, program.eval_batch(batch)?)));
    if let Some(by_hand) = Known::of(rule).and_then(handwritten_loop) {
        field
            .add(Contender::new("rust", ROWS, move |sink| take(sink, by_hand(Columns::of(batch)))));
    }
    Ok(field)
}

/// Keeps the results for the distinct rows, having checked that all others repeat them.
fn take(sink: &mut Sink, column: ArrayRef) -> Result<()> {
    let Sink::Keep(results) = sink else {
        std::hint::black_box(column);
        return Ok(());
    };
    let first = column.slice(0, DISTINCT_ROWS);
    let repeats = |start| *column.slice(start, DISTINCT_ROWS) == *first;
    if column.len() != ROWS || !(0..ROWS).step_by(DISTINCT_ROWS).all(repeats) {
        return Err("equal rows have different results".into());
    }
    let batch = RecordBatch::try_from_iter([("result", first)])?;
    let rows = BatchRows::new(&batch);
    let mut cell = exprism::compile("result", Dialect::JmesPath)?.evaluator();
    for row in 0..DISTINCT_ROWS {
        results.push(cell.eval_value(rows.row(row))?.to_json());
    }
    Ok(())
}

/// Slices of one known length, so that the loops need no bounds checks and can be vectorised.
struct Columns<'a> {
    id: &'a [i64; ROWS],
    price: &'a [f64; ROWS],
    quantity: &'a [i64; ROWS],
    discount: &'a [i64; ROWS],
    tax: &'a [f64; ROWS],
    shipping: &'a [f64; ROWS],
    weight: &'a [f64; ROWS],
}

impl<'a> Columns<'a> {
    fn of(batch: &'a RecordBatch) -> Self {
        fn whole<T>(values: &[T]) -> &[T; ROWS] {
            values.try_into().expect("the batch has ROWS rows")
        }
        let floats = |name| whole(batch[name].as_primitive::<Float64Type>().values());
        let integers = |name| whole(batch[name].as_primitive::<Int64Type>().values());
        Self {
            id: integers("id"),
            price: floats("price"),
            quantity: integers("quantity"),
            discount: integers("discountPercent"),
            tax: floats("taxRate"),
            shipping: floats("shipping"),
            weight: floats("weight"),
        }
    }
}

fn floats(row: impl Fn(usize) -> f64) -> ArrayRef {
    Arc::new(Float64Array::from((0..ROWS).map(row).collect::<Vec<_>>()))
}

fn handwritten_loop(known: Known) -> Option<fn(Columns<'_>) -> ArrayRef> {
    use handwritten::{freight, margin, review, total};
    Some(match known {
        Known::Total => |Columns { price, quantity, discount, tax, shipping, .. }| {
            floats(move |i| total(price[i], quantity[i], discount[i], tax[i], shipping[i]))
        },
        Known::Freight => |Columns { price, quantity, weight, .. }| {
            floats(move |i| freight(price[i], quantity[i], weight[i]))
        },
        Known::Margin => |Columns { price, quantity, discount, tax, shipping, weight, .. }| {
            floats(move |i| {
                margin(price[i], quantity[i], discount[i], tax[i], shipping[i], weight[i])
            })
        },
        Known::Review => |Columns { price, quantity, discount, weight, shipping, id, .. }| {
            let row = move |i: usize| {
                review(price[i], quantity[i], discount[i], weight[i], shipping[i], id[i])
            };
            Arc::new(BooleanArray::from(BooleanBuffer::collect_bool(ROWS, row)))
        },
        Known::Eligible | Known::Risk | Known::Label => return None,
    })
}
