//! Records that are rows of Parquet. Numbers and booleans come from the column kernels.

mod printer;
mod reader;
mod record;
mod results;

use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{DataType, Field, FieldRef, Fields, Schema, UnionMode};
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
    let viewed = record.view(&empty);
    let results = task.program.eval_batch(&viewed).ok();
    let result_type = results.as_ref().map_or(DataType::Null, |all| all.data_type().clone());
    let whole = match results.filter(|_| is_settled(&task, &viewed, &result_type)) {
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

/// Whether every batch gives `result_type`, as the `empty` one does, in which types are narrowest.
fn is_settled(task: &Task, empty: &RecordBatch, result_type: &DataType) -> bool {
    let widest = Schema::new(empty.schema_ref().fields().iter().map(widest).collect::<Fields>());
    let results = task.program.eval_batch(&RecordBatch::new_empty(Arc::new(widest)));
    *result_type != DataType::Null && results.is_ok_and(|all| all.data_type() == result_type)
}

/// `field` as a union, of which nothing is known, if its rows can make a batch know less of it: a
/// struct that is null hides the types of its fields, and a large unsigned integer is a float.
fn widest(field: &FieldRef) -> Field {
    let data_type = match field.data_type() {
        DataType::Struct(all) if !field.is_nullable() => {
            DataType::Struct(all.iter().map(widest).collect())
        }
        DataType::Struct(_) | DataType::UInt64 => {
            DataType::Union([(0, Arc::clone(field))].into_iter().collect(), UnionMode::Dense)
        }
        other => other.clone(),
    };
    Field::clone(field).with_data_type(data_type)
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
