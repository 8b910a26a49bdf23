//! Rows that can be read, but are probably not what their author meant as one record.

use super::row::RowRecord;
use crate::csv::{Column, is_number};
use crate::pipeline::Problem;

/// What spreadsheets and reports call a row of sums.
const TOTAL_LABELS: [&str; 16] = [
    "total",
    "totals",
    "grand total",
    "subtotal",
    "sum",
    "overall",
    "summe",
    "gesamt",
    "gesamtsumme",
    "gesamtergebnis",
    "total général",
    "total general",
    "totale",
    "totaal",
    "итого",
    "合計",
];

impl RowRecord<'_> {
    /// For the last row of a table: a warning if it is labelled as a total, and has a number.
    pub fn looks_like_total(&self) -> Option<Problem> {
        let columns = self.header.layout.columns.iter();
        let mut cells =
            columns.zip(self.row.cells()).filter(|(_, cell)| !cell.trim_ascii().is_empty());
        let has_number = self.row.cells().any(is_number);
        let (_, label) = cells.find(|(column, cell)| has_number && is_total_label(column, cell))?;
        let label = String::from_utf8_lossy(label.trim_ascii());
        let message =
            format!("the last row, `{label:.60}`, looks like a total, and is read as a record");
        let help = "if it is one, delete the row or leave out its result".to_owned();
        Some(Problem::in_data(message).with_help(help).at(self.chunk.place_of(&self.row.span)))
    }

    /// For a row that spans lines: a warning if each of them would be a row without the quotes.
    pub fn looks_like_several_rows(&self) -> Option<Problem> {
        let (layout, text) = (&self.header.layout, &self.chunk.text[self.row.span.clone()]);
        let is_row = |line: &str| {
            let cells = || line.split(char::from(layout.delimiter));
            let fits = |(column, cell): (&Column, &str)| {
                !column.is_typed() || cell.trim().is_empty() || is_number(cell.as_bytes())
            };
            cells().count() == self.row.width() && layout.columns.iter().zip(cells()).all(fits)
        };
        let mut lines = text.split(['\n', '\r']).filter(|line| !line.is_empty());
        (self.row.width() > 1 && lines.all(is_row)).then(|| {
            Problem::in_data("a quoted cell joins lines that each look like a row")
                .with_help(STRAY_QUOTE_HELP.to_owned())
                .at(self.chunk.place_of(&self.row.span))
        })
    }
}

pub const STRAY_QUOTE_HELP: &str =
    "if the quote is part of the text, double it and put the cell in quotes";

/// Among numbers any text that starts with a label is one; among names, such as `Total Wine`, only
/// the label alone.
fn is_total_label(column: &Column, cell: &[u8]) -> bool {
    let text = String::from_utf8_lossy(cell).to_lowercase();
    let text = text.split([':', '(']).next().unwrap_or_default().trim();
    let is_label = |label: &&str| match text.strip_prefix(label) {
        Some(rest) => rest.is_empty() || column.is_typed() && rest.starts_with(' '),
        None => false,
    };
    TOTAL_LABELS.iter().any(is_label)
}
