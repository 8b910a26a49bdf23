//! What a worker does with a slice of a file.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;

use arrow_array::builder::StringBuilder;
use arrow_array::{Array, ArrayRef, BooleanArray, RecordBatch};
use arrow_schema::DataType;
use exprism::{BatchRows, Error, Evaluator, Limit, Limits, ValueRef};
use exprism_records::json;
use exprism_records::parallel::Outlet;
use exprism_records::parquet::{Encoder, Slice, Table, keep_rows};

use super::assemble;
use super::printer::{Printer, writers};
use super::record::Record;
use super::results::{Numbers, Results};
use crate::run::Task;
use crate::run::output::BatchOutput;
use crate::run::part::{Collector, Form, Mishap, Part, Place};

/// A batch is ended early once its results are this much text.
const MOST_TEXT_BYTES: usize = 4 << 20;

pub struct Reader {
    pub task: Arc<Task>,
    pub table: Table,
    pub record: Record,
    pub output: BatchOutput,
    /// That of the results of no rows.
    pub result_type: DataType,
}

/// Some rows, and what is known of their results.
struct Rows {
    records: RecordBatch,
    viewed: RecordBatch,
    /// The number of the first, within its slice.
    first: usize,
    /// The results if they were computed together, with null for each of `failed`.
    column: Option<ArrayRef>,
    failed: Vec<(usize, Error)>,
}

impl Reader {
    /// Whether the results go into the batches.
    fn adds_column(&self) -> bool {
        matches!(self.output, BatchOutput::Whole(_)) && self.task.adds_column()
    }

    fn mishap(&self, error: &Error, row: usize) -> Mishap {
        Mishap::of(&self.task, error, Place::Row(row))
    }

    pub fn run_slice(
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
        let (mut first, mut flow) = (0, Continue(()));
        // A page holds many rows, so a limit that was lowered to suit one does not apply.
        let [set, usual] =
            [self.task.limits, Limits::default()].map(|all| all.get(Limit::RecordBytes));
        let read = self.table.read(slice, self.record.columns(), set.max(usual), |mut batch| {
            while batch.num_rows() > 0 && flow.is_continue() {
                let rows = match self.evaluate(&mut evaluators[0], &batch, first) {
                    Ok(rows) => rows,
                    Err(error) => {
                        (collector.part.stop, flow) = (Some(self.mishap(&error, first)), Break(()));
                        break;
                    }
                };
                flow = match &mut encoder {
                    Some(encoder) => {
                        self.encode(&rows, &mut evaluators[0], encoder, &mut collector)
                    }
                    None => self.print(&rows, evaluators, &mut collector),
                };
                let done = rows.records.num_rows();
                (first, batch) = (first + done, batch.slice(done, batch.num_rows() - done));
            }
            flow.is_continue()
        });
        if let Err(error) = read {
            collector.part.stop = Some(Mishap::of_input(&self.task, error, Place::Row(first)));
        }
        collector.part.rows = encoder.as_mut().map(Encoder::take);
        collector.part.passed.lines = first;
        collector.finish()?;
        flow
    }

    /// The rows that `batch` starts with: all, unless their results are long strings.
    fn evaluate(
        &self,
        evaluator: &mut Evaluator,
        batch: &RecordBatch,
        first: usize,
    ) -> Result<Rows, Error> {
        let (viewed, mut failed) = (self.record.view(batch), Vec::new());
        let column: Option<ArrayRef> = match self.result_type {
            DataType::Boolean | DataType::Int64 | DataType::Float64 => {
                let note = |error: Error| failed.push((error.row().unwrap_or(0), error));
                Some(self.task.program.eval_batch_or_null(&viewed, note)?)
            }
            DataType::Utf8 if self.adds_column() => {
                let (rows, mut texts) = (BatchRows::new(&viewed), StringBuilder::new());
                for row in 0..batch.num_rows() {
                    let outcome = evaluator.eval_value(rows.row(row));
                    let result = outcome.map_err(|error| failed.push((row, error))).ok();
                    let text = result.filter(|result| !result.is_null()).map(ValueRef::as_str);
                    texts.append_option(text.map(|text| text.expect("the type is settled")));
                    if texts.values_slice().len() >= MOST_TEXT_BYTES {
                        break;
                    }
                }
                Some(Arc::new(texts.finish()))
            }
            _ => None,
        };
        let count = column.as_ref().map_or(batch.num_rows(), Array::len);
        Ok(Rows { records: batch.slice(0, count), viewed, first, column, failed })
    }

    fn results<'a>(&'a self, rows: &'a Rows) -> Results<'a> {
        let numbers = rows.column.as_ref().and_then(Numbers::of);
        Results { task: &self.task, rows: BatchRows::new(&rows.viewed), numbers }
    }

    fn encode(
        &self,
        rows: &Rows,
        evaluator: &mut Evaluator,
        encoder: &mut Encoder<'_>,
        collector: &mut Collector<'_>,
    ) -> ControlFlow<()> {
        let is_plain = rows.failed.is_empty() && matches!(self.output, BatchOutput::Whole(_));
        let kept = match rows.column.as_ref().and_then(Numbers::of) {
            _ if is_plain && !self.task.filters => None,
            Some(Numbers::Bools(truths)) if is_plain => Some(truths.clone()),
            _ => Some(self.kept(rows, evaluator, collector)?),
        };
        let whole = match rows.column.clone().filter(|_| self.adds_column()) {
            Some(column) => assemble(&self.task, &rows.records, column),
            None => rows.records.clone(),
        };
        let batch = kept.map_or_else(|| whole.clone(), |kept| keep_rows(&whole, &kept));
        collector.part.rows = encoder.push(batch).transpose();
        if collector.part.rows.is_some() { collector.send() } else { Continue(()) }
    }

    /// Which rows are in the output, having noted failures, and written the results of a draft.
    fn kept(
        &self,
        rows: &Rows,
        evaluator: &mut Evaluator,
        collector: &mut Collector<'_>,
    ) -> ControlFlow<(), BooleanArray> {
        let (results, mut kept) = (self.results(rows), vec![true; rows.records.num_rows()]);
        let mut failed = rows.failed.iter().filter(|_| self.adds_column()).peekable();
        let is_draft = matches!(self.output, BatchOutput::Draft(_));
        for (row, is_kept) in kept.iter_mut().enumerate() {
            let outcome = match failed.next_if(|(at, _)| *at == row) {
                Some((_, error)) => Err(error.clone()),
                None if self.task.filters || is_draft => results.get(evaluator, row),
                None => continue,
            };
            let is_given = outcome.as_ref().map_or_else(
                |error| collector.note_failure(|| self.mishap(error, rows.first + row)),
                |_| Continue(true),
            )?;
            let result = outcome.ok();
            *is_kept = is_given && collector.keeps(result);
            if *is_kept && is_draft {
                collector.emit_result(result)?;
            }
        }
        Continue(kept.into())
    }

    fn print(
        &self,
        rows: &Rows,
        [evaluator, viewer]: &mut [Evaluator; 2],
        collector: &mut Collector<'_>,
    ) -> ControlFlow<()> {
        let (results, batch, mut plain) = (self.results(rows), &rows.records, Vec::new());
        let mishap = |error: &Error, row| self.mishap(error, rows.first + row);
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
                    .lose(|| mishap(&error, row), |out| out.extend_from_slice(b"null"));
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
