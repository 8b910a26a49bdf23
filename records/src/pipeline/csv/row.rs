//! One row as a record: its fields, its JSON, and what can be wrong with it.

use exprism::{Error, ErrorKind, Filled, Slot, Source};

use super::header::Header;
use super::warnings::STRAY_QUOTE_HELP;
use crate::csv::{Cell, Doubt, Expected, Row, Rows};
use crate::json;
use crate::pipeline::fields::Field;
use crate::pipeline::place::Place;
use crate::pipeline::text::TextChunk;
use crate::pipeline::{Answer, Data, Problem, Record, SavedRecord};
use crate::wording::counted;

pub struct RowRecord<'a> {
    pub header: &'a Header,
    pub chunk: &'a TextChunk<'a>,
    pub row: &'a Row<'a>,
    /// The column whose cell could not be read as a number, and why.
    pub doubt: std::cell::Cell<Option<(usize, Doubt)>>,
}

impl Record for RowRecord<'_> {
    #[inline]
    fn data(&self) -> Data<'_, impl Source<'_>> {
        Data::Fields(FieldSource(&self.header.read, self))
    }

    fn save(&self) -> SavedRecord {
        let mut json = Vec::new();
        self.write_json(&mut json, &self.header.spelt, &self.header.expected, None);
        self.chunk.save(&self.row.span, json)
    }
}

impl RowRecord<'_> {
    /// Whether it has a cell for each named column, and no text beyond the last column.
    #[inline]
    pub fn fits_header(&self) -> bool {
        let (row, width) = (self.row, self.header.names.len());
        row.width() == width || row.width() >= self.header.least_width && row.used_width() <= width
    }

    /// The error for a row that does not.
    pub fn wrong_width(&self) -> Problem {
        let (cells, width) = (self.row.width(), self.header.names.len());
        let message = format!("the row has {}, and the header has {width}", counted(cells, "cell"));
        let delimiter = char::from(self.header.layout.delimiter).escape_default();
        let help = (cells > width).then(|| {
            format!(
                "a cell with `{delimiter}` in it needs double quotes, with no blank before them"
            )
        });
        Problem::in_data(message).with_help(help).at(self.chunk.place_of(&self.row.span))
    }

    /// The error for the cell that could not be read as a number, if there was one.
    pub fn bad_number(&self) -> Option<Problem> {
        let ((column, doubt), row) = (self.doubt.get()?, self.row);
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
        Some(Problem::in_data(problem).with_help(help).at(self.place_of_cell(column)))
    }

    /// The error for the [stray quote](Row::stray_quote) in `column`.
    pub fn stray_quote(&self, column: usize) -> Problem {
        let lines = self.chunk.text[self.row.span.clone()].lines().count();
        let message = format!(
            "this quote is not closed at the end of a cell, and joins {} into one row",
            counted(lines.max(2), "line")
        );
        let help = STRAY_QUOTE_HELP.to_owned();
        Problem::in_data(message).with_help(help).at(self.place_of_cell(column))
    }

    fn place_of_cell(&self, column: usize) -> Place {
        let row = &self.row.span;
        let text = &self.chunk.text.as_bytes()[row.clone()];
        let cell = Rows::locate(text, self.header.layout.delimiter, column);
        let name = self.header.names.get(column).map(|name| format!(" (`{name}`)"));
        let excerpt = self.chunk.excerpt(row.start + cell.start..row.start + cell.end);
        Place::Cell(excerpt, format!("{}{}", column + 1, name.unwrap_or_default()))
    }

    /// Writes `field` of the row with its cells typed as `expected`, and with the member `added`.
    pub fn write_json(
        &self,
        out: &mut Vec<u8>,
        field: &Field,
        expected: &[Expected],
        mut added: Option<(&str, Answer<'_>)>,
    ) {
        if let Field::Column(at) = *field {
            return self.header.layout.columns[at].write_json(out, self.row.cell(at), expected[at]);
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
                Some((_, answer)) => answer.write_json(out),
                None => self.write_json(out, member, expected, None),
            }
        }
        if let Some((name, answer)) = added {
            key(out, name);
            answer.write_json(out);
        }
        out.push(b'}');
    }
}

struct FieldSource<'a>(&'a Field, &'a RowRecord<'a>);

impl<'a> Source<'a> for FieldSource<'a> {
    #[inline]
    fn fill(self, slot: Slot<'a>) -> Result<Filled<'a>, Error> {
        let Self(field, record) = self;
        let Field::Column(column) = *field else {
            let members = field.members().iter().map(|(name, member)| (name, Self(member, record)));
            return slot
                .object(members, |name| Ok(field.member(name).map(|member| Self(member, record))));
        };
        let Header { layout, expected, .. } = record.header;
        match layout.columns[column].read(record.row.cell(column), expected[column]) {
            Ok(Cell::Null) => slot.null(),
            Ok(Cell::Bool(truth)) => slot.bool(truth),
            Ok(Cell::Int(number)) => slot.int(number),
            Ok(Cell::Float(number)) => slot.float(number),
            Ok(Cell::Text(text)) => slot.str(text),
            Err(doubt) => {
                record.doubt.set(Some((column, doubt)));
                Err(Error::new(ErrorKind::Input, "a cell is not a number"))
            }
        }
    }
}
