//! Records that are rows of CSV or TSV.

use std::cell::Cell as Shared;
use std::collections::{HashMap, HashSet};
use std::ops::ControlFlow;
use std::sync::Arc;

use exprism::{Error, ErrorKind, Evaluator, Filled, Input, InputType, Slot, Source, ValueRef};
use exprism_records::csv::{self, Cell, Doubt, Expected, Layout, Row, RowEnds, Rows};
use exprism_records::{Framing, Stream, json};

use super::fields::{Field, missing_column};
use super::output::{Output, TableOutput};
use super::part::{Collector, Form, Mishap, Part, Place};
use super::text::{Piece, each_piece};
use super::{Parts, Task, spawn};
use crate::failure::{Failure, Status};
use crate::message::{Message, counted};

pub fn start(
    task: Arc<Task>,
    name: &str,
    mut stream: Stream,
    delimiter: u8,
    output: &mut Output,
) -> Result<Parts, Failure> {
    let layout = Layout::read(&mut stream, delimiter, |layout| suits(layout, &task.inputs))
        .map_err(|error| Failure::reading(name, error))?;
    if layout.columns.is_empty() {
        return Ok(Box::new(std::iter::empty()));
    }
    let header = Part { passed: layout.rows_position, ..Part::default() };
    let chunks = task.chunks(stream, Framing::Rows(RowEnds::new(layout.delimiter)));
    let table = Table::new(task, name, layout, output)?;
    let parts = spawn(table.task.threads, name, chunks, move |jobs| {
        let (mut evaluator, mut rows) = (table.task.program.evaluator(), Rows::of(&table.layout));
        each_piece(
            &table.task,
            jobs,
            (table.output.form, table.layout.newline),
            |piece, collector| {
                let mut at = 0;
                while let Some(row) = rows.next(piece.text.as_bytes(), &mut at) {
                    table.run(&mut evaluator, piece, &row, collector)?;
                }
                ControlFlow::Continue(())
            },
        );
    })?;
    Ok(Box::new([header].into_iter().chain(parts)))
}

/// Whether the header has each of `inputs` that is not optional, and at least one.
fn suits(layout: &Layout, inputs: &[Input]) -> bool {
    let names = distinct_names(layout);
    let record = Field::of_columns(&names);
    let has = |input: &Input| {
        record.find(input).is_some() || names.iter().any(|name| input.fields().eq([name.as_str()]))
    };
    inputs.iter().all(|input| input.is_optional() || has(input))
        && (inputs.is_empty() || inputs.iter().any(has))
}

/// One table, bound to the program.
struct Table {
    task: Arc<Task>,
    layout: Layout,
    /// The columns' names, made distinct.
    names: Vec<String>,
    /// The cells that a row must have: those up to the last with a header.
    least_width: usize,
    expected: Vec<Expected>,
    record: Field,
    /// What the program reads of `record`.
    read: Field,
    output: TableOutput,
}

impl Table {
    fn new(
        task: Arc<Task>,
        name: &str,
        layout: Layout,
        output: &mut Output,
    ) -> Result<Self, Failure> {
        let names = distinct_names(&layout);
        let record = Field::of_columns(&names);
        let (mut expected, mut is_read) =
            (vec![Expected::Anything; names.len()], vec![false; names.len()]);
        let mut quoted_paths = Vec::new();
        for input in &task.inputs {
            // A dotted header is also found as one quoted name.
            let whole_name = || names.iter().position(|name| input.fields().eq([name.as_str()]));
            let (field, is_exact) = match (record.find(input), whole_name()) {
                (Some((field, is_exact)), _) => (field.clone(), is_exact),
                (None, Some(column)) => {
                    quoted_paths.push((names[column].clone(), Field::Column(column)));
                    (Field::Column(column), true)
                }
                (None, None) if input.is_optional() => continue,
                (None, None) => {
                    return Err(missing_column(
                        &task,
                        input,
                        name,
                        &names,
                        Some(layout.header_line),
                    ));
                }
            };
            let mut columns = Vec::new();
            field.add_columns(&mut columns);
            columns.into_iter().for_each(|column| is_read[column] = true);
            if let Field::Column(column) = field {
                check_unique(&task, input, name, &layout, column)?;
                // A cell that is also taken for a list of one is read by both inputs.
                let wanted = if is_exact { expectation(&task, input) } else { Expected::Label };
                expected[column] = expected[column].max(wanted);
            }
        }
        let mut read =
            record.only(&is_read).map(|read| read.members().to_vec()).unwrap_or_default();
        read.extend(quoted_paths);
        let least_width = layout
            .columns
            .iter()
            .rposition(|column| !column.name.is_empty())
            .map_or(0, |last| last + 1);
        let output = output.form_for_table(&task, name, &layout, &names)?;
        Ok(Self {
            task,
            layout,
            names,
            least_width,
            expected,
            record,
            read: Field::Object(read),
            output,
        })
    }

    #[inline]
    fn run(
        &self,
        evaluator: &mut Evaluator,
        piece: &Piece<'_>,
        row: &Row<'_>,
        collector: &mut Collector<'_>,
    ) -> ControlFlow<()> {
        let write =
            |out: &mut Vec<u8>, result| self.write(out, &piece.text[row.span.clone()], row, result);
        let fits = row.width() == self.names.len()
            || row.width() >= self.least_width && row.used_width() <= self.names.len();
        if !piece.is_sound(&self.task, &row.span) {
            return collector.lose(|| piece.flaw(&self.task, &row.span), |out| write(out, None));
        }
        if !fits {
            return collector.lose(|| self.misfit(piece, row), |out| write(out, None));
        }
        let doubt = Shared::new(None);
        let cells = Cells { table: self, row, doubt: &doubt };
        match evaluator.eval_value(FieldSource(&self.read, &cells)) {
            Ok(result) => collector.emit(Some(result), |out| write(out, Some(result))),
            Err(error) => {
                let describe = || match doubt.get() {
                    Some((column, doubt)) => self.doubtful(piece, row, column, doubt),
                    None => Mishap::of(&self.task, &error, piece.record(&row.span)),
                };
                collector.fail(describe, |out| write(out, None))
            }
        }
    }

    fn misfit(&self, piece: &Piece<'_>, row: &Row<'_>) -> Mishap {
        let problem = format!(
            "the row has {}, and the header has {}",
            counted(row.width(), "cell"),
            self.names.len()
        );
        let delimiter = char::from(self.layout.delimiter).escape_default();
        let help = (row.width() > self.names.len()).then(|| {
            format!(
                "a cell with `{delimiter}` in it needs double quotes, with no blank before them"
            )
        });
        Mishap::unreadable(problem, help, piece.record(&row.span))
    }

    fn doubtful(&self, piece: &Piece<'_>, row: &Row<'_>, column: usize, doubt: Doubt) -> Mishap {
        let cell = String::from_utf8_lossy(row.cell(column));
        let cell = cell.trim();
        let (problem, help) = match doubt {
            Doubt::Separator => {
                let (whole, fraction) = (cell.replace([',', '.'], ""), cell.replace(',', "."));
                let decimal =
                    if cell.contains(',') { fraction.clone() } else { cell.replace('.', ",") };
                (
                    format!("`{cell}` is ambiguous: it may be {whole} or {fraction}"),
                    format!("write it as `{whole}` or as `{decimal}`"),
                )
            }
            Doubt::Decorated => (
                format!("`{cell}` is ambiguous as a number"),
                "save the column as plain numbers, with no currency, percent sign or brackets"
                    .to_owned(),
            ),
            Doubt::Text => (
                format!("`{cell:.60}` is not a number, and the program computes with it"),
                "a missing number is an empty cell or `NA`".to_owned(),
            ),
        };
        let span =
            Rows::locate(&piece.text.as_bytes()[row.span.clone()], self.layout.delimiter, column);
        let snippet = piece.snippet(row.span.start + span.start..row.span.start + span.end);
        Mishap::unreadable(
            problem,
            Some(help),
            Place::Cell(snippet, format!("{} (`{}`)", column + 1, self.names[column])),
        )
    }

    /// Writes the row that has this `text`, with its `result` if the task adds it.
    fn write(&self, out: &mut Vec<u8>, text: &str, row: &Row<'_>, result: Option<ValueRef<'_>>) {
        let TableOutput { form, columns, result_column, is_verbatim } = &self.output;
        let Form::Table { delimiter, .. } = *form else {
            return self.write_json(
                out,
                &self.record,
                row,
                self.task.into.as_deref().map(|name| (name, result)),
            );
        };
        let copied = if *is_verbatim && row.width() == self.names.len() {
            out.extend_from_slice(text.as_bytes());
            row.width()
        } else {
            0
        };
        for (position, column) in columns.iter().enumerate().skip(copied) {
            out.extend((position > 0).then_some(delimiter));
            match column {
                _ if Some(position) == *result_column => form.write(out, result),
                Some(column) => csv::write_cell(out, row.cell(*column), delimiter),
                None => {}
            }
        }
    }

    fn write_json(
        &self,
        out: &mut Vec<u8>,
        field: &Field,
        row: &Row<'_>,
        mut added: Option<(&str, Option<ValueRef<'_>>)>,
    ) {
        if let Field::Column(column) = *field {
            return self.layout.columns[column].write_json(
                out,
                row.cell(column),
                self.expected[column],
            );
        }
        let mut opener = b'{';
        let mut key = |out: &mut Vec<u8>, name| {
            out.push(std::mem::replace(&mut opener, b','));
            json::write_string(out, name);
            out.push(b':');
        };
        for (name, member) in field.members() {
            key(out, name);
            match added.take_if(|added| added.0 == name) {
                Some((_, result)) => Form::Json.write(out, result),
                None => self.write_json(out, member, row, None),
            }
        }
        if let Some((name, result)) = added {
            key(out, name);
            Form::Json.write(out, result);
        }
        out.push(b'}');
    }
}

/// A column with no header is `column_3`, and the second `price` is `price_2`.
fn distinct_names(layout: &Layout) -> Vec<String> {
    let given: HashSet<_> = layout.columns.iter().map(|column| column.name.as_str()).collect();
    let (mut taken, mut counts) = (HashSet::new(), HashMap::new());
    let distinct = |(column, number): (&csv::Column, usize)| {
        let base =
            if column.name.is_empty() { format!("column_{number}") } else { column.name.clone() };
        let (mut name, count) = (base.clone(), counts.entry(base.clone()).or_insert(1));
        while name != column.name && given.contains(name.as_str()) || !taken.insert(name.clone()) {
            *count += 1;
            name = format!("{base}_{count}");
        }
        name
    };
    layout.columns.iter().zip(1..).map(distinct).collect()
}

fn check_unique(
    task: &Task,
    input: &Input,
    name: &str,
    layout: &Layout,
    column: usize,
) -> Result<(), Failure> {
    let header = &layout.columns[column].name;
    let mut same = layout
        .columns
        .iter()
        .enumerate()
        .filter(|(_, other)| !header.is_empty() && other.name == *header);
    let (Some((first, _)), Some((second, _))) = (same.next(), same.next()) else { return Ok(()) };
    if first != column {
        return Ok(());
    }
    let problem =
        format!("in {name}, columns {} and {} are both called `{header}`", first + 1, second + 1);
    let message = Message::error(ErrorKind::Input, problem).at(task.source.snippet(input.span()));
    Err(Failure::new(Status::Unreadable, message.with_help("rename one of them".to_owned())))
}

fn expectation(task: &Task, input: &Input) -> Expected {
    let declared = task.declared.iter().rfind(|(path, _)| path == input.path());
    match (declared.map(|(_, declared)| *declared), input.implied_type().as_str()) {
        (Some(InputType::String), _) => Expected::DeclaredText,
        (Some(InputType::Int | InputType::Float | InputType::Number), _) => {
            Expected::DeclaredNumber
        }
        (_, "number") if input.is_coerced() => Expected::Number,
        (_, "string" | "string|array" | "string|array|object") => Expected::Label,
        (_, implied)
            if input.is_coerced() || implied.contains("number") || implied.contains("int") =>
        {
            Expected::Comparable
        }
        _ => Expected::Anything,
    }
}

struct Cells<'a> {
    table: &'a Table,
    row: &'a Row<'a>,
    /// The cell that could not be read, and why.
    doubt: &'a Shared<Option<(usize, Doubt)>>,
}

struct FieldSource<'a>(&'a Field, &'a Cells<'a>);

impl<'a> Source<'a> for FieldSource<'a> {
    #[inline]
    fn fill(self, slot: Slot<'a>) -> Result<Filled<'a>, Error> {
        let Self(field, cells) = self;
        let Field::Column(column) = *field else {
            let members = field.members().iter().map(|(name, member)| (name, Self(member, cells)));
            return slot
                .object(members, |name| Ok(field.member(name).map(|member| Self(member, cells))));
        };
        match cells.table.layout.columns[column]
            .read(cells.row.cell(column), cells.table.expected[column])
        {
            Ok(Cell::Null) => slot.null(),
            Ok(Cell::Bool(truth)) => slot.bool(truth),
            Ok(Cell::Int(number)) => slot.int(number),
            Ok(Cell::Float(number)) => slot.float(number),
            Ok(Cell::Text(text)) => slot.str(text),
            Err(doubt) => {
                cells.doubt.set(Some((column, doubt)));
                Err(Error::new(ErrorKind::Input, "a cell is not a number"))
            }
        }
    }
}
