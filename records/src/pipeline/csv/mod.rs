//! Records that are rows of CSV or TSV.

mod header;
mod row;
mod warnings;

use std::ops::ControlFlow;
use std::sync::Arc;

use self::header::{Header, suits};
use self::row::RowRecord;
use super::collector::{ChunkOutput, Collector};
use super::output::{Output, TableOutput};
use super::text::each_chunk;
use super::{Answer, ChunkOutputs, Context, Failed, Problem, Task, spawn};
use crate::csv::{self, Expected, Layout, RowEnds, Rows};
use crate::{Framing, Stream};

pub fn start<T: Task>(
    task: Arc<T>,
    context: Arc<Context>,
    name: &str,
    mut stream: Stream,
    delimiter: u8,
    output: &mut Output,
) -> Result<ChunkOutputs<T::Summary>, Problem> {
    let layout = Layout::read(&mut stream, delimiter, |layout| suits(layout, &context.inputs))
        .map_err(|error| Problem::reading(name, error))?;
    if layout.columns.is_empty() {
        return Ok(Box::new(std::iter::empty()));
    }
    let before_rows = ChunkOutput { length: layout.rows_position, ..ChunkOutput::default() };
    let chunks = context.chunks(stream, Framing::Rows(RowEnds::new(layout.delimiter)));
    let header = Header::new(&context, name, layout)?;
    let output = output.for_table(name, &header.layout, &header.names)?;
    // That a program takes digits for a code does not change how they are passed on.
    let unlabelled = |expected: &Expected| match expected {
        Expected::Label => Expected::Anything,
        other => *other,
    };
    let passed_as = header.expected.iter().map(unlabelled).collect();
    let threads = context.options.threads;
    let reader = TableReader { task, context, header, output, passed_as };
    let outputs = spawn(threads, name, chunks, move |jobs| {
        let TableReader { task, context, header, output, .. } = &reader;
        let (mut worker, mut rows) = (task.worker(), Rows::of(&header.layout));
        each_chunk(context, jobs, output.format, header.layout.newline, |chunk, collector| {
            let (mut at, mut last_start) = (0, None);
            while let Some(row) = rows.next(chunk.text.as_bytes(), &mut at) {
                let record = RowRecord { header, chunk, row: &row, doubt: None.into() };
                reader.run(&mut worker, &record, collector)?;
                last_start = Some(row.span.start);
            }
            if let Some(row) =
                last_start.and_then(|mut at| rows.next(chunk.text.as_bytes(), &mut at))
            {
                let record = RowRecord { header, chunk, row: &row, doubt: None.into() };
                collector.output.about_last_record = Some(record.looks_like_total());
            }
            ControlFlow::Continue(())
        });
    })?;
    Ok(Box::new([before_rows].into_iter().chain(outputs)))
}

/// Runs a task on the rows of one table.
struct TableReader<T> {
    task: Arc<T>,
    context: Arc<Context>,
    header: Header,
    output: TableOutput,
    /// How each column is typed where rows are written as JSON.
    passed_as: Vec<Expected>,
}

impl<T: Task> TableReader<T> {
    #[inline]
    fn run(
        &self,
        worker: &mut T::Worker,
        record: &RowRecord<'_>,
        collector: &mut Collector<'_, T::Summary>,
    ) -> ControlFlow<()> {
        let (options, chunk, span) = (&self.context.options, record.chunk, &record.row.span);
        let write = |out: &mut Vec<u8>, answer: Answer<'_>| self.write(out, record, answer);
        if !chunk.is_readable(options, span) {
            return collector.fail_unreadable(|| chunk.why_unreadable(options, span), write);
        }
        if let Some(column) = record.row.stray_quote {
            return collector.fail_unreadable(|| record.stray_quote(column), write);
        }
        if record.row.spans_lines && collector.output.warnings.is_empty() {
            collector.output.warnings.extend(record.looks_like_several_rows());
        }
        if !record.fits_header() {
            return collector.fail_unreadable(|| record.wrong_width(), write);
        }
        match self.task.evaluate(worker, record, &mut collector.output.summary) {
            Ok(answer) => collector.emit(answer, write),
            Err(Failed { program, error, fallback }) => {
                let in_program = || Problem::in_program(program, error).at(chunk.place_of(span));
                collector.fail(|| record.bad_number().unwrap_or_else(in_program), fallback, write)
            }
        }
    }

    /// Writes the row, with its `answer` if that is added.
    fn write(&self, out: &mut Vec<u8>, record: &RowRecord<'_>, answer: Answer<'_>) {
        let TableOutput { format, columns, result_column, is_verbatim } = &self.output;
        let Some(delimiter) = format.delimiter() else {
            let added = self.context.options.into.as_deref().map(|name| (name, answer));
            return record.write_json(out, &self.header.record, &self.passed_as, added);
        };
        let row = record.row;
        let copied = if *is_verbatim && row.width() == self.header.names.len() {
            out.extend_from_slice(&record.chunk.text.as_bytes()[row.span.clone()]);
            row.width()
        } else {
            0
        };
        for (position, column) in columns.iter().enumerate().skip(copied) {
            out.extend((position > 0).then_some(delimiter));
            match column {
                _ if Some(position) == *result_column => format.write(out, answer),
                Some(column) => csv::write_cell(out, row.cell(*column), delimiter),
                None => {}
            }
        }
    }
}
