//! Records that are rows of Parquet. Numbers and booleans come from the column kernels.

mod printer;
mod reader;
mod record;
mod results;

use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, new_null_array};
use arrow_schema::{DataType, Field, Schema};
use exprism_records::output::RESULT_COLUMN;
use exprism_records::parquet::{Table, with_column};

use self::reader::Reader;
use self::record::Record;
use super::output::Output;
use super::{Parts, Task, spawn};
use crate::failure::Failure;

pub fn start(
    task: Arc<Task>,
    name: &str,
    table: Table,
    output: &mut Output,
) -> Result<Parts, Failure> {
    let table = match output.batch_schema() {
        _ if !(task.passes_records() && output.copies_batches()) => table.with_string_views(),
        Some(earlier) => table.with_strings_as_in(earlier),
        None => table,
    };
    let record = Record::of(&task, name, &table)?;
    let empty = RecordBatch::new_empty(Arc::clone(table.schema()));
    let empty = empty.project(record.columns()).expect("the columns are the table's own");
    // With no rows to go by, the results have a type only if the schema settles it.
    let results = task.program.eval_batch(&record.view(&empty)).ok();
    let result_type = results.as_ref().map_or(DataType::Null, |all| all.data_type().clone());
    let whole = match results.filter(|_| is_settled(&task, &record, &empty, &result_type)) {
        _ if !task.adds_column() => Some(empty.clone()),
        results => results.map(|results| assemble(&task, &empty, results)),
    };
    let output = output.form_for_batches(&task, name, &empty, whole.as_ref())?;
    let (threads, slices) = (task.threads, table.slices(task.threads));
    let reader = Reader { task, table, record, output, result_type };
    spawn(threads, name, slices, move |jobs| {
        let mut evaluators = [(); 2].map(|()| reader.task.program.evaluator());
        while let Some((slice, outlet)) = jobs.next(Iterator::next) {
            if reader.run_slice(&mut evaluators, slice, outlet).is_break() {
                return;
            }
        }
    })
}

/// Whether every batch gives `result_type`, as the `empty` one does. A struct that is null hides the
/// types of its fields, and a large unsigned integer is a float.
fn is_settled(task: &Task, record: &Record, empty: &RecordBatch, result_type: &DataType) -> bool {
    let fields = empty.schema_ref().flattened_fields();
    let has = |test: fn(&DataType) -> bool| fields.iter().any(|field| test(field.data_type()));
    let with_nulls = || {
        let fields = empty.schema_ref().fields().iter();
        let fields: Vec<_> = fields.map(|field| Field::clone(field).with_nullable(true)).collect();
        let nulls = fields.iter().map(|field| new_null_array(field.data_type(), 1)).collect();
        let row = RecordBatch::try_new(Arc::new(Schema::new(fields)), nulls).ok()?;
        task.program.eval_batch_or_null(&record.view(&row), drop).ok()
    };
    match result_type {
        DataType::Utf8 | DataType::Boolean => true,
        DataType::Int64 if has(|one| *one == DataType::UInt64) => false,
        DataType::Int64 | DataType::Float64 => {
            !has(DataType::is_nested)
                || with_nulls().is_some_and(|results| results.data_type() == result_type)
        }
        _ => false,
    }
}

/// `results`, with `records` if those are passed on.
fn assemble(task: &Task, records: &RecordBatch, results: ArrayRef) -> RecordBatch {
    match &task.into {
        Some(name) => with_column(records, name, results),
        None => {
            RecordBatch::try_from_iter([(RESULT_COLUMN, results)]).expect("one column is a batch")
        }
    }
}
