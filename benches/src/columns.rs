//! Column kernels, beside hand-written loops that also build an Arrow array.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{ArrayRef, BooleanArray, Float64Array, RecordBatch};
use arrow_buffer::BooleanBuffer;
use arrow_ipc::reader::FileReader;
use arrow_select::concat::concat_batches;
use exprism::{Backend, BatchRows, Dialect};

use crate::Result;
use crate::contender::{Contender, Lineup, Sink};
use crate::handwritten::{self, Known};
use crate::workload::Rule;

/// The rows of the orders' table, which the hand-written loops are compiled for.
const ROWS: usize = 4_000_000;

/// The rows of an Arrow IPC file, repeated as often as `copies` in its metadata says.
pub struct Table {
    batch: RecordBatch,
    distinct_rows: usize,
}

impl Table {
    pub fn read(path: &Path) -> Result<Self> {
        let file = File::open(path).map_err(|error| format!("{}: {error}", path.display()))?;
        let distinct = FileReader::try_new(file, None)?.next().ok_or("the table has no rows")??;
        let schema = distinct.schema();
        let copies = schema.metadata().get("copies").ok_or("the table has no `copies`")?.parse()?;
        let batch = concat_batches(&schema, std::iter::repeat_n(&distinct, copies))?;
        Ok(Self { batch, distinct_rows: distinct.num_rows() })
    }
}

pub fn lineup<'a>(rule: &Rule, table: &'a Table) -> Result<Lineup<'a>> {
    let mut lineup = Lineup::default();
    let (batch, program) = (&table.batch, rule.compile(Backend::Jit)?);
    lineup.add(Contender::new("exprism", batch.num_rows(), move |sink| {
        take(sink, table, program.eval_batch(batch)?)
    }));
    if let Some(by_hand) = Known::of(rule).and_then(handwritten_loop) {
        let round = move |sink: &mut Sink| take(sink, table, by_hand(Columns::of(batch)));
        lineup.add(Contender::new("rust", ROWS, round));
    }
    Ok(lineup)
}

/// Keeps the results for the distinct rows, having checked that all others repeat them.
fn take(sink: &mut Sink, table: &Table, column: ArrayRef) -> Result<()> {
    let Sink::Keep(results) = sink else {
        std::hint::black_box(column);
        return Ok(());
    };
    let (rows, distinct) = (table.batch.num_rows(), table.distinct_rows);
    let first = column.slice(0, distinct);
    let repeats = |start| *column.slice(start, distinct) == *first;
    if column.len() != rows || !(0..rows).step_by(distinct).all(repeats) {
        return Err("equal rows have different results".into());
    }
    let batch = RecordBatch::try_from_iter([("result", first)])?;
    let rows = BatchRows::new(&batch);
    let mut cell = exprism::compile("result", Dialect::JmesPath)?.evaluator();
    for row in 0..distinct {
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
