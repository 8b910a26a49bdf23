//! The way from the workers' output to standard output or a file.
//!
//! | the output is | results are | records are |
//! | --- | --- | --- |
//! | JSON Lines | written as they come | written as they come |
//! | CSV | written as they come if they cannot be objects | copied, from CSV |
//! | Parquet | columns, from one Parquet file | copied, from Parquet |
//!
//! Anything else is spooled as JSON Lines until its columns are known. The first input decides.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::Schema;

use super::answer_format::AnswerFormat;
use super::{Context, Options, Problem};
use crate::Format;
use crate::csv::{self, Column, Layout};
use crate::output::{Computed, Destination, RESULT_COLUMN, Spool};
use crate::parquet::{BatchWriter, EncodedRows, OutputSchema, Table, Template, write_spool};

pub struct Output {
    context: Arc<Context>,
    format: Option<Format>,
    /// The formats that the inputs' names promise.
    inputs: Vec<Option<Format>>,
    sink: Sink,
}

enum Sink {
    Undecided(Option<Destination>),
    Text(Destination, AnswerFormat),
    /// Rows copied from tables, under these names.
    Rows(Destination, AnswerFormat, Vec<String>),
    Spooled(Destination, Spool),
    Batches(Box<BatchWriter<Destination>>),
    /// Batches copied from Parquet, and the results that will be added once their type is known.
    TwoPass(Destination, Box<BatchWriter<File>>, Spool, Template),
}

/// How one table's rows are written.
pub struct TableOutput {
    pub format: AnswerFormat,
    /// For each column of the output, that of the table.
    pub columns: Vec<Option<usize>>,
    pub result_column: Option<usize>,
    /// Whether an output row starts with the table's row as it is.
    pub is_verbatim: bool,
}

/// How one Parquet file's rows are written.
pub enum BatchOutput {
    Text(AnswerFormat),
    /// As columns, with the results among them if they are wanted.
    Whole(OutputSchema),
    /// As columns, with the results beside them as JSON Lines.
    TwoPass(OutputSchema),
}

impl Output {
    pub fn create(
        context: Arc<Context>,
        file: Option<&Path>,
        inputs: &[PathBuf],
    ) -> Result<Self, Problem> {
        let destination = file.map_or_else(|| Ok(Destination::stdout()), Destination::create);
        Ok(Self {
            context,
            format: file.and_then(Format::of_name),
            inputs: inputs.iter().map(|input| Format::of_name(input)).collect(),
            sink: Sink::Undecided(Some(destination.map_err(Problem::writing)?)),
        })
    }

    /// Makes the sink, unless an earlier input has.
    fn decide(
        &mut self,
        make: impl FnOnce(Destination) -> io::Result<Sink>,
    ) -> Result<(), Problem> {
        if let Sink::Undecided(destination) = &mut self.sink
            && let Some(destination) = destination.take()
        {
            self.sink = make(destination).map_err(Problem::writing)?;
        }
        Ok(())
    }

    fn all_inputs_may_be(&self, formats: &[Format]) -> bool {
        self.inputs.iter().flatten().all(|format| formats.contains(format))
    }

    /// The format for an input whose records, if they are printed, are printed as JSON.
    pub fn for_json(&mut self, input: &str) -> Result<AnswerFormat, Problem> {
        let (format, context) = (self.format, Arc::clone(&self.context));
        let gives_no_objects = |program: &exprism::Program| {
            !["object", "any"].iter().any(|name| program.result_type().contains(name))
        };
        let has_one_column = || {
            !context.options.passes_records()
                && context.program.as_ref().is_some_and(gives_no_objects)
        };
        let lines = if context.options.raw { AnswerFormat::Raw } else { AnswerFormat::Json };
        self.decide(|mut out| match format {
            None | Some(Format::Json) => Ok(Sink::Text(out, lines)),
            Some(format @ (Format::Csv | Format::Tsv)) if has_one_column() => {
                writeln!(out, "{RESULT_COLUMN}")?;
                let delimiter = delimiter_of(format);
                Ok(Sink::Text(out, AnswerFormat::Table { delimiter, has_decimal_commas: false }))
            }
            Some(_) => Spool::beside(&out).map(|spool| Sink::Spooled(out, spool)),
        })?;
        match self.sink {
            Sink::Text(_, format) => Ok(format),
            Sink::Spooled(..) => Ok(AnswerFormat::Json),
            _ => Err(mismatch(format!("{input} is not in the format of the input before it"))),
        }
    }

    pub fn for_table(
        &mut self,
        input: &str,
        layout: &Layout,
        names: &[String],
    ) -> Result<TableOutput, Problem> {
        let options = &Arc::clone(&self.context).options;
        let delimiter = match self.format {
            None => Some(layout.delimiter),
            Some(Format::Csv) if layout.delimiter == b';' => Some(b';'),
            Some(format @ (Format::Csv | Format::Tsv)) => Some(delimiter_of(format)),
            Some(Format::Json | Format::Parquet) => None,
        };
        if let Some(delimiter) = delimiter.filter(|_| {
            options.passes_records() && self.all_inputs_may_be(&[Format::Csv, Format::Tsv])
        }) {
            self.decide(|out| start_rows(out, options, layout, names, delimiter))?;
        }
        let Sink::Rows(_, format, header) = &self.sink else {
            let format = self.for_json(input)?;
            self.name_columns(names.iter());
            return Ok(TableOutput {
                format,
                columns: Vec::new(),
                result_column: None,
                is_verbatim: false,
            });
        };
        let mut unplaced: HashMap<_, _> = names.iter().zip(0..).collect();
        let columns: Vec<_> = header.iter().map(|name| unplaced.remove(name)).collect();
        if let Some((name, _)) = unplaced.into_iter().min_by_key(|(_, column)| *column) {
            return Err(mismatch(format!(
                "{input} has the column `{name}`, which the input before it lacks"
            )));
        }
        let result_column = header.iter().position(|name| Some(name) == options.into.as_ref());
        let keeps_delimiter = format.delimiter() == Some(layout.delimiter);
        let is_verbatim = keeps_delimiter
            && (0..names.len())
                .all(|column| columns[column] == Some(column) && result_column != Some(column));
        Ok(TableOutput { format: *format, columns, result_column, is_verbatim })
    }

    /// `records` has the columns of the input, and `whole` those of the output if its types are
    /// settled. Neither has rows.
    pub fn for_batches(
        &mut self,
        input: &str,
        table: &Table,
        records: &RecordBatch,
        whole: Option<&RecordBatch>,
    ) -> Result<BatchOutput, Problem> {
        let options = &Arc::clone(&self.context).options;
        let whole = whole.filter(|_| self.inputs.len() <= 1 || !options.adds_column());
        if self.copies_batches() {
            let template = table.template(self.inputs.len() > 1);
            if let Some(whole) = whole {
                let computed =
                    options.into.as_deref().or((!options.filter).then_some(RESULT_COLUMN));
                let template = options.passes_records().then_some(&template);
                self.decide(|out| {
                    let writer = BatchWriter::new(out, whole.schema_ref(), computed, template)?;
                    Ok(Sink::Batches(Box::new(writer)))
                })?;
            } else if options.into.is_some() {
                self.decide(|out| {
                    let first_pass = BatchWriter::beside(&out, records.schema_ref())?;
                    Spool::beside(&out)
                        .map(|spool| Sink::TwoPass(out, Box::new(first_pass), spool, template))
                })?;
            }
        }
        let (schema, batch, output): (_, _, fn(_) -> _) = match (&self.sink, whole) {
            (Sink::Batches(writer), Some(whole)) => (writer.schema(), whole, BatchOutput::Whole),
            (Sink::TwoPass(_, first_pass, ..), _) => {
                (first_pass.schema(), records, BatchOutput::TwoPass)
            }
            _ => {
                let format = self.for_json(input)?;
                self.name_columns(records.schema_ref().fields().iter().map(|one| one.name()));
                return Ok(BatchOutput::Text(format));
            }
        };
        match schema.adopt(batch) {
            Ok(_) => Ok(output(schema.clone())),
            Err(error) => {
                Err(mismatch(format!("{input} does not fit the input before it: {error}")))
            }
        }
    }

    /// The columns of the Parquet that is being written, once an input has decided them.
    pub fn batch_schema(&self) -> Option<&Schema> {
        match &self.sink {
            Sink::Batches(writer) => Some(writer.schema().arrow()),
            Sink::TwoPass(_, first_pass, ..) => Some(first_pass.schema().arrow()),
            _ => None,
        }
    }

    /// Gives a spooled table the columns of its input, in case no record does.
    fn name_columns<'a>(&mut self, names: impl Iterator<Item = &'a String>) {
        let options = &self.context.options;
        if let (Sink::Spooled(_, spool), true) = (&mut self.sink, options.passes_records()) {
            spool.name_columns(names.cloned().chain(options.into.clone()));
        }
    }

    /// Whether it goes from Parquet to Parquet.
    pub fn copies_batches(&self) -> bool {
        self.format == Some(Format::Parquet) && self.all_inputs_may_be(&[Format::Parquet])
    }

    pub fn write(
        &mut self,
        text: &[u8],
        rows: Option<io::Result<EncodedRows>>,
    ) -> Result<(), Problem> {
        let mut rows = rows.into_iter();
        match &mut self.sink {
            Sink::Undecided(_) => Ok(()),
            Sink::Text(out, _) | Sink::Rows(out, ..) => out.write_all(text),
            Sink::Spooled(_, spool) => spool.push(text),
            Sink::Batches(writer) => rows.try_for_each(|rows| writer.append(rows?)),
            Sink::TwoPass(_, first_pass, spool, _) => {
                rows.try_for_each(|rows| first_pass.append(rows?)).and_then(|()| spool.push(text))
            }
        }
        .map_err(Problem::writing)
    }

    pub fn finish(mut self) -> Result<(), Problem> {
        let Context { options, inputs, .. } = &*Arc::clone(&self.context);
        if matches!(self.sink, Sink::Undecided(_)) {
            self.for_json("")?;
        }
        // JSON names its fields only in its records; with none left, the program's must do.
        if matches!(&self.sink, Sink::Spooled(_, spool) if spool.is_blank()) {
            let firsts = inputs.iter().filter_map(|(_, input)| input.fields().next());
            let names: Vec<_> = firsts.map(str::to_owned).collect();
            self.name_columns(names.iter());
        }
        let computed = match &options.into {
            Some(name) => Computed::Field(name),
            None if options.filter => Computed::Nothing,
            None => Computed::All,
        };
        let finished = match (self.sink, self.format) {
            (Sink::Undecided(_), _) => return Ok(()),
            (Sink::Text(out, _) | Sink::Rows(out, ..), _) => Ok(out),
            (Sink::Spooled(mut out, spool), Some(format @ (Format::Csv | Format::Tsv))) => {
                spool.write_csv(&mut out, delimiter_of(format), computed).map(|()| out)
            }
            (Sink::Spooled(out, spool), _) => write_spool(&spool, out),
            (Sink::Batches(writer), _) => writer.finish(),
            (Sink::TwoPass(out, first_pass, spool, template), _) => first_pass.finish_with(
                options.into.as_deref().unwrap_or(RESULT_COLUMN),
                &spool,
                &template,
                out,
            ),
        };
        finished.and_then(Destination::commit).map_err(Problem::writing)
    }
}

fn delimiter_of(format: Format) -> u8 {
    if format == Format::Tsv { b'\t' } else { b',' }
}

/// Writes the first table's header, as it was given.
fn start_rows(
    mut out: Destination,
    options: &Options,
    layout: &Layout,
    names: &[String],
    delimiter: u8,
) -> io::Result<Sink> {
    let added = options.into.iter().filter(|name| !names.contains(name));
    let mut text = Vec::new();
    for name in layout.columns.iter().map(|column| &column.name).chain(added.clone()) {
        csv::write_cell(&mut text, name.as_bytes(), delimiter);
        text.push(delimiter);
    }
    text.pop();
    csv::end_row(&mut text, 0);
    out.write_all(&text)?;
    let has_decimal_commas =
        delimiter != b',' && layout.columns.iter().any(Column::has_decimal_commas);
    Ok(Sink::Rows(
        out,
        AnswerFormat::Table { delimiter, has_decimal_commas },
        names.iter().chain(added).cloned().collect(),
    ))
}

fn mismatch(problem: String) -> Problem {
    let help = "`-o FILE.jsonl` takes records of any shape".to_owned();
    Problem::in_data(problem).with_help(help)
}
