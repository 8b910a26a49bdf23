//! The way from the workers' parts to standard output or a file.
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

use arrow_array::RecordBatch;
use arrow_schema::Schema;
use exprism::ErrorKind;
use exprism_records::Format;
use exprism_records::csv::{self, Column, Layout};
use exprism_records::output::{Computed, Destination, RESULT_COLUMN, Spool};
use exprism_records::parquet::{self, BatchWriter, write_spool};

use super::Task;
use super::part::{Form, Part};
use crate::failure::{Failure, STANDARD_OUTPUT, Status};
use crate::message::Message;
use crate::program::path_of;

/// Extensions that promise what no output is.
const OTHER_FORMATS: [&str; 13] = [
    "xlsx", "xls", "ods", "arrow", "feather", "avro", "orc", "sqlite", "xml", "yaml", "zip", "bz2",
    "xz",
];

pub struct Output {
    name: String,
    format: Option<Format>,
    /// The formats that the inputs' names promise.
    inputs: Vec<Option<Format>>,
    sink: Sink,
}

enum Sink {
    Undecided(Option<Destination>),
    Text(Destination, Form),
    /// Rows copied from tables, under these names.
    Rows(Destination, Form, Vec<String>),
    Spooled(Destination, Spool),
    Batches(Box<BatchWriter<Destination>>),
    /// Batches copied from Parquet, and the results that will be added once their type is known.
    Draft(Destination, Box<BatchWriter<File>>, Spool),
}

/// How one table's rows are written.
pub struct TableOutput {
    pub form: Form,
    /// For each column of the output, that of the table.
    pub columns: Vec<Option<usize>>,
    pub result_column: Option<usize>,
    /// Whether an output row starts with the table's row as it is.
    pub is_verbatim: bool,
}

/// How one Parquet file's rows are written.
pub enum BatchOutput {
    Text(Form),
    /// As columns, with the results among them if they are wanted.
    Whole(parquet::Layout),
    /// As columns, with the results beside them as JSON Lines.
    Draft(parquet::Layout),
}

impl Output {
    pub fn create(file: Option<&Path>, inputs: &[PathBuf]) -> Result<Self, Failure> {
        let file = file.and_then(path_of);
        let name = file.map_or(STANDARD_OUTPUT.to_owned(), |file| file.display().to_string());
        let extension = file.and_then(Path::extension).unwrap_or_default();
        if let Some(other) =
            OTHER_FORMATS.iter().find(|other| extension.eq_ignore_ascii_case(other))
        {
            let help = "use `.jsonl`, `.csv`, `.tsv` or `.parquet`, perhaps with `.gz` or `.zst`";
            let problem = format!("`.{other}` files cannot be written");
            return Err(Failure::wrong_call(problem).with_help(Some(help.to_owned())));
        }
        let destination = file.map_or_else(|| Ok(Destination::stdout()), Destination::create);
        let destination = destination.map_err(|error| Failure::writing(&name, &error))?;
        let inputs = inputs.iter().map(|input| Format::of_name(input)).collect();
        Ok(Self {
            name,
            format: file.and_then(Format::of_name),
            inputs,
            sink: Sink::Undecided(Some(destination)),
        })
    }

    /// Makes the sink, unless an earlier input has.
    fn decide(
        &mut self,
        make: impl FnOnce(Destination) -> io::Result<Sink>,
    ) -> Result<(), Failure> {
        if let Sink::Undecided(destination) = &mut self.sink
            && let Some(destination) = destination.take()
        {
            self.sink = make(destination).map_err(|error| Failure::writing(&self.name, &error))?;
        }
        Ok(())
    }

    fn all_inputs_may_be(&self, formats: &[Format]) -> bool {
        self.inputs.iter().flatten().all(|format| formats.contains(format))
    }

    /// The form for an input whose records, if they are printed, are printed as JSON.
    pub fn form_for_json(&mut self, task: &Task, input: &str) -> Result<Form, Failure> {
        let format = self.format;
        let has_one_column = || {
            !task.passes_records()
                && !["object", "any"].iter().any(|name| task.program.result_type().contains(name))
        };
        self.decide(|mut out| match format {
            None | Some(Format::Json) => {
                Ok(Sink::Text(out, if task.is_raw { Form::Raw } else { Form::Json }))
            }
            Some(format @ (Format::Csv | Format::Tsv)) if has_one_column() => {
                writeln!(out, "{RESULT_COLUMN}")?;
                Ok(Sink::Text(
                    out,
                    Form::Table { delimiter: delimiter_of(format), has_decimal_commas: false },
                ))
            }
            Some(_) => Spool::beside(&out).map(|spool| Sink::Spooled(out, spool)),
        })?;
        match self.sink {
            Sink::Text(_, form) => Ok(form),
            Sink::Spooled(..) => Ok(Form::Json),
            _ => Err(mismatch(format!("{input} is not in the format of the input before it"))),
        }
    }

    pub fn form_for_table(
        &mut self,
        task: &Task,
        input: &str,
        layout: &Layout,
        names: &[String],
    ) -> Result<TableOutput, Failure> {
        let delimiter = match self.format {
            None => Some(layout.delimiter),
            Some(Format::Csv) if layout.delimiter == b';' => Some(b';'),
            Some(format @ (Format::Csv | Format::Tsv)) => Some(delimiter_of(format)),
            Some(Format::Json | Format::Parquet) => None,
        };
        if let Some(delimiter) = delimiter.filter(|_| {
            task.passes_records() && self.all_inputs_may_be(&[Format::Csv, Format::Tsv])
        }) {
            self.decide(|out| start_rows(out, task, layout, names, delimiter))?;
        }
        let Sink::Rows(_, form, header) = &self.sink else {
            let form = self.form_for_json(task, input)?;
            self.name_columns(task, names.iter());
            return Ok(TableOutput {
                form,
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
        let result_column = header.iter().position(|name| Some(name) == task.into.as_ref());
        let keeps_delimiter =
            matches!(form, Form::Table { delimiter, .. } if *delimiter == layout.delimiter);
        let is_verbatim = keeps_delimiter
            && (0..names.len())
                .all(|column| columns[column] == Some(column) && result_column != Some(column));
        Ok(TableOutput { form: *form, columns, result_column, is_verbatim })
    }

    /// `records` has the columns of the input, and `whole` those of the output if its types are
    /// settled. Neither has rows.
    pub fn form_for_batches(
        &mut self,
        task: &Task,
        input: &str,
        records: &RecordBatch,
        whole: Option<&RecordBatch>,
    ) -> Result<BatchOutput, Failure> {
        let whole = whole.filter(|_| self.inputs.len() <= 1 || !task.adds_column());
        if self.copies_batches() {
            if let Some(whole) = whole {
                let computed = task.into.as_deref().or((!task.filters).then_some(RESULT_COLUMN));
                self.decide(|out| {
                    Ok(Sink::Batches(Box::new(BatchWriter::new(
                        out,
                        whole.schema_ref(),
                        computed,
                    )?)))
                })?;
            } else if task.into.is_some() {
                self.decide(|out| {
                    let draft = BatchWriter::beside(&out, records.schema_ref())?;
                    Spool::beside(&out).map(|spool| Sink::Draft(out, Box::new(draft), spool))
                })?;
            }
        }
        let (layout, batch, form): (_, _, fn(_) -> _) = match (&self.sink, whole) {
            (Sink::Batches(writer), Some(whole)) => (writer.layout(), whole, BatchOutput::Whole),
            (Sink::Draft(_, draft, _), _) => (draft.layout(), records, BatchOutput::Draft),
            _ => {
                let form = self.form_for_json(task, input)?;
                self.name_columns(task, records.schema_ref().fields().iter().map(|one| one.name()));
                return Ok(BatchOutput::Text(form));
            }
        };
        match layout.adopt(batch) {
            Ok(_) => Ok(form(layout.clone())),
            Err(error) => {
                Err(mismatch(format!("{input} does not fit the input before it: {error}")))
            }
        }
    }

    /// The columns of the Parquet that is being written, once an input has decided them.
    pub fn batch_schema(&self) -> Option<&Schema> {
        match &self.sink {
            Sink::Batches(writer) => Some(writer.layout().schema()),
            Sink::Draft(_, draft, _) => Some(draft.layout().schema()),
            _ => None,
        }
    }

    /// Gives a spooled table the columns of its input, in case no record does.
    fn name_columns<'a>(&mut self, task: &'a Task, names: impl Iterator<Item = &'a String>) {
        if let (Sink::Spooled(_, spool), true) = (&mut self.sink, task.passes_records()) {
            spool.name_columns(names.chain(&task.into).map(String::as_str));
        }
    }

    /// Whether it goes from Parquet to Parquet.
    pub fn copies_batches(&self) -> bool {
        self.format == Some(Format::Parquet) && self.all_inputs_may_be(&[Format::Parquet])
    }

    pub fn write(&mut self, part: &mut Part) -> Result<(), Failure> {
        let mut rows = part.rows.take().into_iter();
        match &mut self.sink {
            Sink::Undecided(_) => Ok(()),
            Sink::Text(out, _) | Sink::Rows(out, ..) => out.write_all(&part.text),
            Sink::Spooled(_, spool) => spool.push(&part.text),
            Sink::Batches(writer) => rows.try_for_each(|rows| writer.append(rows?)),
            Sink::Draft(_, draft, spool) => {
                rows.try_for_each(|rows| draft.append(rows?)).and_then(|()| spool.push(&part.text))
            }
        }
        .map_err(|error| Failure::writing(&self.name, &error))
    }

    pub fn finish(mut self, task: &Task) -> Result<(), Failure> {
        if matches!(self.sink, Sink::Undecided(_)) {
            self.form_for_json(task, "")?;
        }
        // JSON names its fields only in its records; with none left, the program's must do.
        if matches!(&self.sink, Sink::Spooled(_, spool) if spool.is_blank()) {
            let firsts = task.inputs.iter().filter_map(|input| input.fields().next());
            let names: Vec<_> = firsts.map(str::to_owned).collect();
            self.name_columns(task, names.iter());
        }
        let computed = match &task.into {
            Some(name) => Computed::Field(name),
            None if task.filters => Computed::Nothing,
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
            (Sink::Draft(out, draft, spool), _) => {
                draft.finish_with(task.into.as_deref().unwrap_or(RESULT_COLUMN), &spool, out)
            }
        };
        finished.and_then(Destination::commit).map_err(|error| Failure::writing(&self.name, &error))
    }
}

fn delimiter_of(format: Format) -> u8 {
    if format == Format::Tsv { b'\t' } else { b',' }
}

/// Writes the first table's header, as it was given.
fn start_rows(
    mut out: Destination,
    task: &Task,
    layout: &Layout,
    names: &[String],
    delimiter: u8,
) -> io::Result<Sink> {
    let added = task.into.iter().filter(|name| !names.contains(name));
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
        Form::Table { delimiter, has_decimal_commas },
        names.iter().chain(added).cloned().collect(),
    ))
}

fn mismatch(problem: String) -> Failure {
    let help = "`-o FILE.jsonl` takes records of any shape".to_owned();
    Failure::new(Status::Unreadable, Message::error(ErrorKind::Input, problem).with_help(help))
}
