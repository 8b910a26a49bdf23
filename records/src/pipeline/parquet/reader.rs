//! What a worker does with a slice of a file.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;

use arrow_array::builder::StringBuilder;
use arrow_array::{Array, ArrayRef, BooleanArray, RecordBatch};
use arrow_schema::DataType;
use exprism::{BatchRows, Dialect, Error, Evaluator, Program, ValueRef};

use super::assemble;
use super::projection::Projection;
use super::results::KernelResults;
use super::row::{BatchRecords, OpenFile, RowRecord};
use crate::json;
use crate::parallel::Outlet;
use crate::parquet::{Encoder, Slice, keep_rows};
use crate::pipeline::answer_format::AnswerFormat;
use crate::pipeline::collector::{ChunkOutput, Collector};
use crate::pipeline::output::BatchOutput;
use crate::pipeline::place::Place;
use crate::pipeline::{Answer, Failed, Options, Outcome, Problem, Task};

/// A batch is ended early once its results are this much text.
const MOST_TEXT_BYTES: usize = 4 << 20;

/// Runs a task on the rows of one file.
pub struct Reader<T> {
    pub task: Arc<T>,
    pub file: Arc<OpenFile>,
    pub projection: Projection,
    pub output: BatchOutput,
    /// The type of the program's results on no rows; null if the task is not one program.
    pub result_type: DataType,
}

/// One thread's state, which gives the answer for one row at a time.
pub struct Answerer<T: Task> {
    task: Arc<T>,
    worker: T::Worker,
    /// For the task's one program, if it has one.
    evaluator: Option<Evaluator>,
    has_integers: bool,
}

impl<T: Task> Answerer<T> {
    /// The kernel's result where its column tells all of it, else the task's own evaluation.
    #[inline(always)]
    fn get<'a>(
        &'a mut self,
        record: &'a RowRecord<'_, '_>,
        results: Option<KernelResults<'_>>,
        summary: &mut T::Summary,
    ) -> Outcome<'a> {
        match (results.and_then(|all| all.get(record.1, self.has_integers)), &mut self.evaluator) {
            (Some(scalar), Some(evaluator)) => Ok(Answer::Value(evaluator.view(scalar)?)),
            _ => self.task.evaluate(&mut self.worker, record, summary),
        }
    }
}

/// Some rows, and what is known of their results.
struct Batch {
    /// The decoded columns.
    columns: RecordBatch,
    /// The same, as the task reads them.
    viewed: RecordBatch,
    slice: Slice,
    /// The index of the first row within `slice`.
    first: usize,
    /// The results if they were computed together, with null for each of `failed`.
    results: Option<ArrayRef>,
    failed: Vec<(usize, Error)>,
}

impl Batch {
    fn kernel_results(&self) -> Option<KernelResults<'_>> {
        self.results.as_ref().and_then(KernelResults::of)
    }

    fn problem(&self, program: usize, error: Error, row: usize) -> Problem {
        Problem::in_program(program, error).at(self.place_of(row))
    }

    fn place_of(&self, row: usize) -> Place {
        Place::Row(self.first + row)
    }
}

impl<T: Task> Reader<T> {
    pub fn answerer(&self) -> Answerer<T> {
        Answerer {
            task: Arc::clone(&self.task),
            worker: self.task.worker(),
            evaluator: self.file.context.program.as_ref().map(Program::evaluator),
            has_integers: self.dialect().has_integers(),
        }
    }

    /// The dialect in which passed floats are written: the program's, or one that changes none.
    fn dialect(&self) -> Dialect {
        self.file.context.program.as_ref().map_or(Dialect::Rhai, Program::dialect)
    }

    fn options(&self) -> &Options {
        &self.file.context.options
    }

    /// Whether the results go into the batches.
    fn adds_column(&self) -> bool {
        matches!(self.output, BatchOutput::Whole(_)) && self.options().adds_column()
    }

    fn records<'a>(&'a self, batch: &'a Batch) -> BatchRecords<'a> {
        let Batch { slice, first, .. } = *batch;
        BatchRecords { file: &self.file, rows: BatchRows::new(&batch.viewed), slice, first }
    }

    pub fn run_slice(
        &self,
        answers: &mut Answerer<T>,
        slice: Slice,
        outlet: Outlet<ChunkOutput<T::Summary>>,
    ) -> ControlFlow<()> {
        let (format, mut encoder) = match &self.output {
            BatchOutput::Text(format) => (*format, None),
            BatchOutput::Whole(schema) | BatchOutput::TwoPass(schema) => {
                (AnswerFormat::Json, Some(Encoder::new(schema)))
            }
        };
        let mut collector = Collector::new(&self.file.context, format, Some(outlet));
        let (mut first, mut flow) = (0, Continue(()));
        let columns = self.projection.columns();
        let read = self.file.table.read(slice, columns, self.file.most_bytes(), |mut rest| {
            while rest.num_rows() > 0 && flow.is_continue() {
                let batch = match self.evaluate(answers.evaluator.as_mut(), &rest, slice, first) {
                    Ok(batch) => batch,
                    Err(error) => {
                        let problem = Problem::in_program(0, error).at(Place::Row(first));
                        (collector.output.stop, flow) = (Some(problem), Break(()));
                        break;
                    }
                };
                if collector.output.warnings.is_empty() {
                    collector.output.warnings = self.file.order_warnings(&batch.viewed);
                }
                flow = match &mut encoder {
                    Some(encoder) => self.encode(&batch, answers, encoder, &mut collector),
                    None if self.options().passes_records() => {
                        self.print_records(&batch, answers, &mut collector)
                    }
                    None => self.print_answers(&batch, answers, &mut collector),
                };
                let done = batch.columns.num_rows();
                (first, rest) = (first + done, rest.slice(done, rest.num_rows() - done));
            }
            flow.is_continue()
        });
        if let Err(error) = read {
            let problem = Problem::of_input(error, self.options());
            collector.output.stop = Some(problem.at(Place::Row(first)));
        }
        collector.output.rows = encoder.as_mut().map(Encoder::take);
        collector.output.length.lines = first;
        collector.finish()?;
        flow
    }

    /// The rows that `columns` start with: all, unless their results are long strings.
    fn evaluate(
        &self,
        evaluator: Option<&mut Evaluator>,
        columns: &RecordBatch,
        slice: Slice,
        first: usize,
    ) -> Result<Batch, Error> {
        let (viewed, mut failed) = (self.projection.view(columns), Vec::new());
        let results: Option<ArrayRef> =
            match (self.file.context.program.as_ref().zip(evaluator), &self.result_type) {
                (Some((program, _)), DataType::Boolean | DataType::Int64 | DataType::Float64) => {
                    let note = |error: Error| failed.push((error.row().unwrap_or(0), error));
                    Some(program.eval_batch_or_null(&viewed, note)?)
                }
                (Some((_, evaluator)), DataType::Utf8) if self.adds_column() => {
                    let (rows, mut texts) = (BatchRows::new(&viewed), StringBuilder::new());
                    for row in 0..columns.num_rows() {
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
        let count = results.as_ref().map_or(columns.num_rows(), Array::len);
        Ok(Batch { columns: columns.slice(0, count), viewed, slice, first, results, failed })
    }

    fn encode(
        &self,
        batch: &Batch,
        answers: &mut Answerer<T>,
        encoder: &mut Encoder<'_>,
        collector: &mut Collector<'_, T::Summary>,
    ) -> ControlFlow<()> {
        let is_complete = batch.failed.is_empty() && matches!(self.output, BatchOutput::Whole(_));
        let kept = match batch.kernel_results() {
            _ if is_complete && !self.options().filter => None,
            Some(KernelResults::Bools(truths)) if is_complete => Some(truths.clone()),
            _ => Some(self.kept(batch, answers, collector)?),
        };
        let whole = match batch.results.clone().filter(|_| self.adds_column()) {
            Some(results) => assemble(self.options(), &batch.columns, results),
            None => batch.columns.clone(),
        };
        let rows = kept.map_or_else(|| whole.clone(), |kept| keep_rows(&whole, &kept));
        collector.output.rows = encoder.push(rows).transpose();
        if collector.output.rows.is_some() { collector.send() } else { Continue(()) }
    }

    /// Which rows are in the output. It also notes failures, and writes the answers that a second
    /// pass will add.
    fn kept(
        &self,
        batch: &Batch,
        answers: &mut Answerer<T>,
        collector: &mut Collector<'_, T::Summary>,
    ) -> ControlFlow<(), BooleanArray> {
        let (records, results) = (self.records(batch), batch.kernel_results());
        let mut kept = vec![true; batch.columns.num_rows()];
        let mut failed = batch.failed.iter().filter(|_| self.adds_column()).peekable();
        let is_two_pass = matches!(self.output, BatchOutput::TwoPass(_));
        for (row, is_kept) in kept.iter_mut().enumerate() {
            let record = RowRecord(&records, row);
            let outcome = match failed.next_if(|(at, _)| *at == row) {
                Some((_, error)) => Err(error.clone().into()),
                None if self.options().filter || is_two_pass => {
                    answers.get(&record, results, &mut collector.output.summary)
                }
                None => continue,
            };
            let answer = match outcome {
                Ok(answer) => Some(answer),
                Err(Failed { program, error, fallback }) => collector
                    .note_failure(|| batch.problem(program, error, row))?
                    .then_some(fallback),
            };
            let answer = answer.filter(|answer| collector.keeps(*answer));
            *is_kept = answer.is_some();
            if let Some(answer) = answer.filter(|_| is_two_pass) {
                collector.emit_answer(answer)?;
            }
        }
        Continue(kept.into())
    }

    /// Writes the answer of each row as text, or if nothing is printed only evaluates it.
    fn print_answers(
        &self,
        batch: &Batch,
        answers: &mut Answerer<T>,
        collector: &mut Collector<'_, T::Summary>,
    ) -> ControlFlow<()> {
        let (records, results) = (self.records(batch), batch.kernel_results());
        let unsettled = match self.options().prints {
            true => None,
            false => self.task.evaluate_batch(&batch.viewed, &mut collector.output.summary),
        };
        for at in 0..unsettled.as_ref().map_or(batch.columns.num_rows(), Vec::len) {
            let row = unsettled.as_ref().map_or(at, |rows| rows[at]);
            // Going through an `Outcome` would be a seventh of the time for such a row.
            if let Some(scalar) = results.and_then(|all| all.get(row, answers.has_integers))
                && let Some(Ok(value)) = answers.evaluator.as_mut().map(|one| one.view(scalar))
            {
                collector.emit(Answer::Value(value), |_, _| {})?;
                continue;
            }
            match answers.get(&RowRecord(&records, row), None, &mut collector.output.summary) {
                Ok(answer) => collector.emit(answer, |_, _| {})?,
                Err(Failed { program, error, fallback }) => {
                    collector.fail(|| batch.problem(program, error, row), fallback, |_, _| {})?
                }
            }
        }
        Continue(())
    }

    /// Writes the rows that are passed on as JSON.
    fn print_records(
        &self,
        batch: &Batch,
        answers: &mut Answerer<T>,
        collector: &mut Collector<'_, T::Summary>,
    ) -> ControlFlow<()> {
        let (records, results) = (self.records(batch), batch.kernel_results());
        let (into, passed) = (self.options().into.as_deref(), BatchRows::new(&batch.columns));
        let into = into.map(|name| (name, batch.columns.column_by_name(name).is_some()));
        let mut text = Vec::new();
        (0..batch.columns.num_rows()).try_for_each(|row| {
            let record = RowRecord(&records, row);
            let outcome = answers.get(&record, results, &mut collector.output.summary);
            let (Ok(answer) | Err(Failed { fallback: answer, .. })) = outcome;
            text.clear();
            if collector.keeps(answer)
                && let Err(error) = passed.write_json(row, self.dialect(), &mut text)
            {
                let describe = || Problem::in_data(error.message()).at(batch.place_of(row));
                return collector
                    .fail_unreadable(describe, |out, _| out.extend_from_slice(b"null"));
            }
            let write = |out: &mut Vec<u8>, answer: Answer<'_>| match into {
                Some(field) => {
                    let text = String::from_utf8_lossy(&text);
                    json::write_with(out, &text, field, |out| answer.write_json(out));
                }
                None => out.extend_from_slice(&text),
            };
            match outcome {
                Ok(_) => collector.emit(answer, write),
                Err(Failed { program, error, .. }) => {
                    collector.fail(|| batch.problem(program, error, row), answer, write)
                }
            }
        })
    }
}
