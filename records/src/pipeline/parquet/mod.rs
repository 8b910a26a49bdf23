//! Records that are rows of Parquet. Numbers and booleans come from the column kernels.

mod projection;
mod reader;
mod results;
mod row;

use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{DataType, Field, FieldRef, Fields, Schema, UnionMode};
use exprism::Program;

use self::projection::Projection;
use self::reader::Reader;
use self::row::OpenFile;
use super::output::Output;
use super::{ChunkOutputs, Context, Options, Problem, Task, spawn};
use crate::output::RESULT_COLUMN;
use crate::parquet::{Table, with_column};

pub fn start<T: Task>(
    task: Arc<T>,
    context: Arc<Context>,
    name: &str,
    table: Table,
    output: &mut Output,
) -> Result<ChunkOutputs<T::Summary>, Problem> {
    let options = &context.options;
    let table = match output.batch_schema() {
        _ if !(options.passes_records() && output.copies_batches()) => table.with_string_views(),
        Some(earlier) => table.with_strings_as_in(earlier),
        None => table,
    };
    let is_whole = options.passes_records() || context.describes_data;
    let projection = Projection::of(&context, name, &table, is_whole)?;
    let empty = projection.no_rows(&table);
    // With no rows to go by, the results have a type only if the schema settles it.
    let (viewed, program) = (projection.view(&empty), context.program.as_ref());
    let results = program.and_then(|program| program.eval_batch(&viewed).ok());
    let result_type = results.as_ref().map_or(DataType::Null, |all| all.data_type().clone());
    let is_settled = program.is_some_and(|program| is_settled(program, &viewed, &result_type));
    let whole = match results.filter(|_| is_settled) {
        _ if !options.adds_column() => Some(empty.clone()),
        results => results.map(|results| assemble(options, &empty, results)),
    };
    let output = output.for_batches(name, &table, &empty, whole.as_ref())?;
    let (threads, slices) = (options.threads, table.slices(options.threads, projection.columns()));
    let file = Arc::new(OpenFile { name: name.to_owned(), table, context });
    let reader = Reader { task, file, projection, output, result_type };
    spawn(threads, name, slices, move |jobs| {
        let mut answers = reader.answerer();
        while let Some((slice, outlet)) = jobs.next(Iterator::next) {
            if reader.run_slice(&mut answers, slice, outlet).is_break() {
                return;
            }
        }
    })
}

/// Whether every batch gives `result_type`, as the `empty` one does, in which types are narrowest.
fn is_settled(program: &Program, empty: &RecordBatch, result_type: &DataType) -> bool {
    let widest = Schema::new(empty.schema_ref().fields().iter().map(widest).collect::<Fields>());
    let results = program.eval_batch(&RecordBatch::new_empty(Arc::new(widest)));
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
fn assemble(options: &Options, records: &RecordBatch, results: ArrayRef) -> RecordBatch {
    match &options.into {
        Some(name) => with_column(records, name, results),
        None => {
            RecordBatch::try_from_iter([(RESULT_COLUMN, results)]).expect("one column is a batch")
        }
    }
}
