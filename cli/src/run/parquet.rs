//! Records that are rows of Parquet. Numbers and booleans come from the column kernels.

use std::ops::ControlFlow::{self, Continue};
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{Array, ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch};
use arrow_schema::{DataType, Fields};
use exprism::{BatchRows, Error, Evaluator, Filled, Input, Slot, Source, ValueRef};
use exprism_records::json;
use exprism_records::output::RESULT_COLUMN;
use exprism_records::parallel::Outlet;
use exprism_records::parquet::{Encoder, Slice, Table, keep_rows, with_column};

use super::columns::{Printer, writers};
use super::fields::missing_column;
use super::output::{BatchOutput, Output};
use super::part::{Collector, Form, Mishap, Part, Place};
use super::{Parts, Task, spawn};
use crate::failure::Failure;

pub fn start(
    task: Arc<Task>,
    name: &str,
    table: Table,
    output: &mut Output,
) -> Result<Parts, Failure> {
    let keeps_types = task.passes_records() && output.copies_batches();
    let table = if keeps_types { table } else { table.with_string_views() };
    let fields = table.schema().fields();
    if let Some(input) =
        task.inputs.iter().find(|input| !input.is_optional() && !has_path(fields, input))
    {
        return Err(missing_column(&task, input, name, &paths(fields), None));
    }
    let is_read = |name: &str| {
        task.inputs.iter().any(|input| input.fields().next().is_none_or(|first| first == name))
    };
    let columns: Vec<_> = (0..fields.len())
        .filter(|at| task.passes_records() || is_read(fields[*at].name()))
        .collect();

    // With no rows to go by, the results have a type only if the schema settles it.
    let empty = RecordBatch::new_empty(Arc::clone(table.schema()));
    let results = task.program.eval_batch(&empty).ok();
    let uses_kernel = results.as_ref().is_some_and(|results| Numbers::of(results).is_some());
    let has_one_type = uses_kernel
        || results.as_ref().is_some_and(|results| *results.data_type() == DataType::Utf8);
    let whole = match results.filter(|_| has_one_type) {
        _ if !task.adds_column() => Some(empty.clone()),
        results => results.map(|results| assemble(&task, &empty, results)),
    };
    let output = output.form_for_batches(&task, name, &empty, whole.as_ref())?;
    let (threads, slices) = (task.threads, table.slices(task.threads));
    let reader = Reader { task, table, columns, output, uses_kernel };
    spawn(threads, name, slices, move |jobs| {
        let mut evaluators = [(); 2].map(|()| reader.task.program.evaluator());
        while let Some((slice, outlet)) = jobs.next(Iterator::next) {
            if reader.run_slice(&mut evaluators, slice, outlet).is_break() {
                return;
            }
        }
    })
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

fn has_path(mut fields: &Fields, input: &Input) -> bool {
    for name in input.fields() {
        match fields.find(name).map(|(_, field)| field.data_type()) {
            Some(DataType::Struct(inner)) => fields = inner,
            other => return other.is_some(),
        }
    }
    true
}

fn paths(fields: &Fields) -> Vec<String> {
    let of_field = |field: &arrow_schema::FieldRef| match field.data_type() {
        DataType::Struct(inner) => {
            paths(inner).iter().map(|path| format!("{}.{path}", field.name())).collect()
        }
        _ => vec![field.name().clone()],
    };
    fields.iter().flat_map(of_field).collect()
}

struct Reader {
    task: Arc<Task>,
    table: Table,
    columns: Vec<usize>,
    output: BatchOutput,
    uses_kernel: bool,
}

impl Reader {
    /// Whether the results go into the batches.
    fn adds_column(&self) -> bool {
        matches!(self.output, BatchOutput::Whole(_)) && self.task.adds_column()
    }

    fn run_slice(
        &self,
        evaluators: &mut [Evaluator; 2],
        slice: Slice,
        outlet: Outlet<Part>,
    ) -> ControlFlow<()> {
        let (form, mut encoder) = match &self.output {
            BatchOutput::Text(form) => (*form, None),
            BatchOutput::Whole(layout) | BatchOutput::Draft(layout) => {
                (Form::Json, Some(Encoder::new(layout)))
            }
        };
        let mut collector = Collector::new(&self.task, form, Some(outlet));
        let (mut first_row, mut flow) = (0, Continue(()));
        let read = self.table.read(slice, &self.columns, |batch| {
            flow = self.run(evaluators, &batch, first_row, &mut collector, encoder.as_mut());
            first_row += batch.num_rows();
            flow.is_continue()
        });
        if let Err(error) = read {
            collector.part.stop = Some(Mishap::of_input(&self.task, error, Place::Row(first_row)));
        }
        collector.part.rows = encoder.as_mut().map(Encoder::take);
        collector.part.passed.lines = first_row;
        collector.finish()?;
        flow
    }

    fn run(
        &self,
        [evaluator, viewer]: &mut [Evaluator; 2],
        batch: &RecordBatch,
        first_row: usize,
        collector: &mut Collector<'_>,
        encoder: Option<&mut Encoder<'_>>,
    ) -> ControlFlow<()> {
        let task = &*self.task;
        let mishap = |error: &Error, row| Mishap::of(task, error, Place::Row(first_row + row));
        let mut failed = Vec::new();
        let column = (self.uses_kernel || self.adds_column())
            .then(|| task.program.eval_batch_or_null(batch, |error| failed.push(error)));
        let column = match column.transpose() {
            Ok(column) => column,
            Err(error) => {
                collector.part.stop = Some(mishap(&error, 0));
                return ControlFlow::Break(());
            }
        };
        let results = Results {
            task,
            rows: BatchRows::new(batch),
            numbers: column.as_ref().and_then(Numbers::of),
        };
        let Some(encoder) = encoder else {
            return self.print(&results, (evaluator, viewer), batch, &mishap, collector);
        };

        let is_plain = failed.is_empty() && matches!(self.output, BatchOutput::Whole(_));
        let kept = match results.numbers {
            _ if is_plain && !task.filters => None,
            Some(Numbers::Bools(truths)) if is_plain => Some(truths.clone()),
            _ => Some(self.kept(&results, evaluator, &failed, batch, &mishap, collector)?),
        };
        let whole = match column.clone().filter(|_| self.adds_column()) {
            Some(column) => assemble(task, batch, column),
            None => batch.clone(),
        };
        let rows = kept.map_or_else(|| whole.clone(), |kept| keep_rows(&whole, &kept));
        collector.part.rows = encoder.push(rows).transpose();
        if collector.part.rows.is_some() || collector.is_full() {
            collector.send()?;
        }
        Continue(())
    }

    /// Which rows are in the output, having noted failures, and written the results of a draft.
    fn kept(
        &self,
        results: &Results<'_>,
        evaluator: &mut Evaluator,
        failed: &[Error],
        batch: &RecordBatch,
        mishap: &impl Fn(&Error, usize) -> Mishap,
        collector: &mut Collector<'_>,
    ) -> ControlFlow<(), BooleanArray> {
        let mut kept = vec![true; batch.num_rows()];
        let mut failed = failed.iter().filter(|_| self.adds_column()).peekable();
        let is_draft = matches!(self.output, BatchOutput::Draft(_));
        for (row, is_kept) in kept.iter_mut().enumerate() {
            let outcome = match failed.next_if(|error| error.row() == Some(row)) {
                Some(error) => Err(error.clone()),
                None if self.task.filters || is_draft => results.get(evaluator, row),
                None => continue,
            };
            let is_given = outcome.as_ref().map_or_else(
                |error| collector.note_failure(|| mishap(error, row)),
                |_| Continue(true),
            )?;
            let result = outcome.ok();
            *is_kept = is_given && collector.keeps(result);
            if *is_kept && is_draft {
                Form::Json.write(&mut collector.part.text, result);
                collector.part.text.push(b'\n');
            }
        }
        Continue(kept.into())
    }

    fn print(
        &self,
        results: &Results<'_>,
        (evaluator, viewer): (&mut Evaluator, &mut Evaluator),
        batch: &RecordBatch,
        mishap: &impl Fn(&Error, usize) -> Mishap,
        collector: &mut Collector<'_>,
    ) -> ControlFlow<()> {
        let mut plain = Vec::new();
        let members = self
            .task
            .passes_records()
            .then(|| writers(batch.schema_ref().fields(), batch.columns(), &mut plain));
        let mut printer = Printer { plain: plain.iter().map(BatchRows::new).collect(), viewer };
        let may_have_field =
            self.task.into.as_ref().is_some_and(|name| batch.column_by_name(name).is_some());
        let mut record = Vec::new();
        (0..batch.num_rows()).try_for_each(|row| {
            let outcome = results.get(evaluator, row);
            let result = outcome.as_ref().ok().copied();
            record.clear();
            if let Some(members) = members.as_ref().filter(|_| collector.keeps(result))
                && let Err(error) = printer.object(&mut record, members, row)
            {
                return collector
                    .fail(|| mishap(&error, row), |out| out.extend_from_slice(b"null"));
            }
            let write = |out: &mut Vec<u8>| match &self.task.into {
                Some(name) => {
                    let record = String::from_utf8_lossy(&record);
                    json::write_with(out, &record, (name, may_have_field), |out| {
                        Form::Json.write(out, result)
                    });
                }
                None => out.extend_from_slice(&record),
            };
            match outcome {
                Ok(result) => collector.emit(Some(result), write),
                Err(error) => collector.fail(|| mishap(&error, row), write),
            }
        })
    }
}

/// The results of one batch.
struct Results<'a> {
    task: &'a Task,
    rows: BatchRows<'a>,
    numbers: Option<Numbers<'a>>,
}

impl Results<'_> {
    /// The kernel's result where its column tells all of it, else the row's own evaluation.
    #[inline]
    fn get<'e>(&'e self, evaluator: &'e mut Evaluator, row: usize) -> Result<ValueRef<'e>, Error> {
        const EXACT: f64 = (1u64 << 53) as f64;
        let may_be_integer = |number: f64| {
            number.abs() >= EXACT
                || self.task.program.dialect().has_integers() && number == number as i64 as f64
        };
        match self.numbers {
            Some(Numbers::Floats(all)) if all.is_valid(row) && !may_be_integer(all.value(row)) => {
                evaluator.view(Scalar::Float(all.value(row)))
            }
            Some(Numbers::Ints(all)) if all.is_valid(row) => {
                evaluator.view(Scalar::Int(all.value(row)))
            }
            Some(Numbers::Bools(all)) if all.is_valid(row) => {
                evaluator.view(Scalar::Bool(all.value(row)))
            }
            _ => evaluator.eval_value(self.rows.row(row)),
        }
    }
}

/// The columns that a kernel gives.
#[derive(Clone, Copy)]
enum Numbers<'a> {
    Floats(&'a Float64Array),
    Ints(&'a Int64Array),
    Bools(&'a BooleanArray),
}

impl<'a> Numbers<'a> {
    fn of(array: &'a ArrayRef) -> Option<Self> {
        (array.as_primitive_opt::<Float64Type>().map(Self::Floats))
            .or_else(|| array.as_primitive_opt::<Int64Type>().map(Self::Ints))
            .or_else(|| array.as_boolean_opt().map(Self::Bools))
    }
}

enum Scalar {
    Float(f64),
    Int(i64),
    Bool(bool),
}

impl<'a> Source<'a> for Scalar {
    #[inline]
    fn fill(self, slot: Slot<'a>) -> Result<Filled<'a>, Error> {
        match self {
            Self::Float(number) => slot.float(number),
            Self::Int(number) => slot.int(number),
            Self::Bool(truth) => slot.bool(truth),
        }
    }
}
