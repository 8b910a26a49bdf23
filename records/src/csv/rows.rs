//! Rows and their cells.

use std::ops::Range;

use csv_core::{ReadRecordResult, Reader, ReaderBuilder};

use super::Layout;
use crate::Error;

/// Finds where the last whole row ends. As for the parser, a quote is special only at the start of
/// a cell.
#[derive(Clone, Debug)]
pub struct RowEnds {
    delimiter: u8,
    scanned: usize,
    in_quotes: bool,
    /// Just past the last closing quote, where another reopens the cell.
    closed: usize,
}

impl RowEnds {
    /// For rows whose cells `delimiter` separates.
    pub fn new(delimiter: u8) -> Self {
        Self { delimiter, scanned: 0, in_quotes: false, closed: 0 }
    }

    pub(crate) fn cut(&mut self, bytes: &[u8]) -> usize {
        let (unseen, mut cut) = (self.scanned, 0);
        let quotes = memchr::memchr_iter(b'"', &bytes[unseen..]).map(|at| unseen + at);
        for at in quotes.chain([bytes.len()]) {
            let is_quote = at < bytes.len();
            if !self.in_quotes {
                let last_break = memchr::memrchr2(b'\n', b'\r', &bytes[self.scanned..at]);
                cut = last_break.map_or(cut, |offset| self.scanned + offset + 1);
                self.in_quotes = is_quote
                    && (at == self.closed
                        || [self.delimiter, b'\n', b'\r'].contains(&bytes[at - 1]));
            } else if is_quote {
                (self.in_quotes, self.closed) = (false, at + 1);
            }
            self.scanned = at + usize::from(is_quote);
        }
        if cut > 0 {
            *self = Self::new(self.delimiter);
        }
        cut
    }

    pub(crate) fn check_end(&self) -> Result<(), Error> {
        if self.in_quotes {
            return Err(Error::malformed("a quote in this row is never closed"));
        }
        Ok(())
    }
}

/// Reads rows into buffers that it keeps.
pub struct Rows {
    reader: Reader,
    cells: Vec<u8>,
    ends: Vec<usize>,
    has_one_column: bool,
}

/// One row.
pub struct Row<'a> {
    /// Where it is in the text, without its line break.
    pub span: Range<usize>,
    cells: &'a [u8],
    ends: &'a [usize],
}

impl Rows {
    /// For rows whose cells `delimiter` separates.
    pub fn new(delimiter: u8) -> Self {
        Self {
            reader: reader(delimiter),
            cells: vec![0; 1024],
            ends: vec![0; 64],
            has_one_column: false,
        }
    }

    /// For the rows of this table. If it has one column, `""` is a row with an empty cell.
    pub fn of(layout: &Layout) -> Self {
        Self { has_one_column: layout.columns.len() == 1, ..Self::new(layout.delimiter) }
    }

    /// The first row from `at` on that is not blank; `at` moves past it.
    #[inline]
    pub fn next(&mut self, text: &[u8], at: &mut usize) -> Option<Row<'_>> {
        let (span, length, count) = loop {
            *at += text[*at..].iter().position(|byte| !matches!(byte, b'\n' | b'\r'))?;
            let start = *at;
            let (end, length, count) = self.parse(text, at);
            let is_blank = self.cells[..length].trim_ascii_start().is_empty();
            if !is_blank || self.has_one_column && text[start..end] == *b"\"\"" {
                break (start..end, length, count);
            }
        };
        Some(Row { span, cells: &self.cells[..length], ends: &self.ends[..count] })
    }

    /// Gives the row's end in the text, and the bytes and the count of its cells.
    #[inline]
    fn parse(&mut self, text: &[u8], at: &mut usize) -> (usize, usize, usize) {
        let (mut length, mut count) = (0, 0);
        loop {
            let (cells, ends) = (&mut self.cells[length..], &mut self.ends[count..]);
            let (result, read, written, ended) = self.reader.read_record(&text[*at..], cells, ends);
            *at += read;
            length += written;
            count += ended;
            match result {
                ReadRecordResult::InputEmpty => {}
                ReadRecordResult::OutputFull => self.cells.resize(self.cells.len() * 2, 0),
                ReadRecordResult::OutputEndsFull => self.ends.resize(self.ends.len() * 2, 0),
                ReadRecordResult::Record if read > 0 => return (*at - 1, length, count),
                ReadRecordResult::Record | ReadRecordResult::End => {
                    restart(&mut self.reader);
                    return (*at, length, count);
                }
            }
        }
    }

    /// Where the cell `column` is in `row`, the text of one row.
    pub fn locate(row: &[u8], delimiter: u8, column: usize) -> Range<usize> {
        let mut reader = reader(delimiter);
        let (mut scratch, mut span) = (vec![0; row.len() + 1], 0..0);
        for _ in 0..=column {
            span = span.end..span.end + reader.read_field(&row[span.end..], &mut scratch).1;
        }
        span.start..span.end - usize::from(row[span.clone()].ends_with(&[delimiter]))
    }
}

fn reader(delimiter: u8) -> Reader {
    let mut reader = ReaderBuilder::new().delimiter(delimiter).build();
    restart(&mut reader);
    reader
}

/// A fresh reader drops a byte-order mark, and so would read a row differently at the start of a
/// chunk. One that has passed a blank line does not.
fn restart(reader: &mut Reader) {
    reader.reset();
    reader.read_record(b"\n", &mut [0], &mut [0]);
}

impl<'a> Row<'a> {
    /// The number of cells.
    #[inline]
    pub fn width(&self) -> usize {
        self.ends.len()
    }

    /// A cell without its quotes; empty beyond the last.
    #[inline]
    pub fn cell(&self, column: usize) -> &'a [u8] {
        let Some(end) = self.ends.get(column) else { return &[] };
        &self.cells[column.checked_sub(1).map_or(0, |before| self.ends[before])..*end]
    }

    /// Every cell.
    pub fn cells(&self) -> impl DoubleEndedIterator<Item = &'a [u8]> + ExactSizeIterator {
        (0..self.width()).map(|column| self.cell(column))
    }

    /// The number of cells up to the last that is not blank.
    pub fn used_width(&self) -> usize {
        self.cells().rposition(|cell| !cell.trim_ascii().is_empty()).map_or(0, |last| last + 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Framing;
    use crate::chunks::tests::at_every_size;

    fn rows(text: &'static str) -> Vec<String> {
        at_every_size(text, &Framing::Rows(RowEnds::new(b',')), |text, _| {
            let (mut rows, mut at, mut found) = (Rows::new(b','), 0, Vec::new());
            while let Some(row) = rows.next(text.as_bytes(), &mut at) {
                let cells: Vec<_> = row.cells().map(String::from_utf8_lossy).collect();
                found.push(format!("{} = {}", &text[row.span.clone()], cells.join("|")));
            }
            found
        })
    }

    #[test]
    fn line_breaks_in_quotes_do_not_end_a_row() {
        let expected = ["\"a\"\"\n\",b = a\"\n|b", "5\" nail,c = 5\" nail|c", "d,\"\r\" = d|\r"];
        assert_eq!(rows("\"a\"\"\n\",b\r\n\r\n, ,\n5\" nail,c\rd,\"\r\""), expected);
    }

    #[test]
    fn a_byte_order_mark_is_text_wherever_a_chunk_starts() {
        let expected = ["a = a", "\u{FEFF}\" = \u{FEFF}\"", "b,\"\"\"\" = b|\""];
        assert_eq!(rows("a\n\u{FEFF}\"\rb,\"\"\"\"\n"), expected);
    }

    #[test]
    fn an_unclosed_quote_is_an_error() {
        assert_eq!(rows("a\n\"b\nc\n"), ["a = a", "error: a quote in this row is never closed"]);
    }

    #[test]
    fn a_cell_is_found_in_its_row() {
        let spans = [0, 1, 2].map(|column| Rows::locate(b"a,\"b,c\",d", b',', column));
        assert_eq!(spans, [0..1, 2..7, 8..9]);
    }
}
