//! Rows and their cells.
//!
//! The `csv-core` crate cannot serve: it drops a stray quote without a sign, and lets one swallow
//! the rows after it. With it, a run on a million flights also took 123 ms, against 105 ms.

use std::ops::Range;

use super::Layout;
use super::quotes::{Quoted, is_line_break};

/// Reads rows into buffers that it keeps.
pub struct Rows {
    delimiter: u8,
    has_one_column: bool,
    /// The cells of a row that has quotes, without them.
    unquoted: Vec<u8>,
    ends: Vec<usize>,
}

/// One row.
pub struct Row<'a> {
    /// Where it is in the text, without its line break.
    pub span: Range<usize>,
    /// Whether a quoted cell has a line break.
    pub spans_lines: bool,
    /// A column whose cell has a line break, and text after its closing quote. Its opening quote is
    /// then most likely a stray one, and has swallowed rows.
    pub stray_quote: Option<usize>,
    /// The cells, with one byte between each and the next.
    cells: &'a [u8],
    ends: &'a [usize],
}

impl Rows {
    /// For rows whose cells `delimiter` separates.
    pub fn new(delimiter: u8) -> Self {
        Self { delimiter, has_one_column: false, unquoted: Vec::new(), ends: Vec::new() }
    }

    /// For the rows of this table. If it has one column, `""` is a row with an empty cell.
    pub fn of(layout: &Layout) -> Self {
        Self { has_one_column: layout.columns.len() == 1, ..Self::new(layout.delimiter) }
    }

    /// The first row from `at` on that is not blank; `at` moves past it.
    #[inline]
    pub fn next<'a>(&'a mut self, text: &'a [u8], at: &mut usize) -> Option<Row<'a>> {
        loop {
            let start = *at + text[*at..].iter().position(|byte| !is_line_break(*byte))?;
            let rest = &text[start..];
            let plain = memchr::memchr3(b'\n', b'\r', b'"', rest).unwrap_or(rest.len());
            let has_quotes = rest.get(plain) == Some(&b'"');
            let (length, stray_quote) =
                if has_quotes { self.unquote(rest) } else { (self.split(&rest[..plain]), None) };
            *at = text.len().min(start + length + 1);
            let line = &rest[..length];
            let is_blank = |byte: &u8| *byte == self.delimiter || byte.is_ascii_whitespace();
            let is_blank_row = match has_quotes {
                true => self.unquoted.iter().all(u8::is_ascii_whitespace),
                false => line.iter().all(is_blank),
            };
            if !is_blank_row || self.has_one_column && line == b"\"\"" {
                let cells = if has_quotes { &self.unquoted } else { line };
                let spans_lines = has_quotes && memchr::memchr2(b'\n', b'\r', line).is_some();
                let span = start..start + length;
                return Some(Row { span, spans_lines, stray_quote, cells, ends: &self.ends });
            }
        }
    }

    /// Finds the cells of a `line` that has no quote, and gives its length.
    #[inline]
    fn split(&mut self, line: &[u8]) -> usize {
        const BLOCK: usize = 64;
        self.ends.clear();
        for (block, start) in line.chunks(BLOCK).zip((0..).step_by(BLOCK)) {
            // Cells are short, so a store for every byte is quicker than a branch at each delimiter.
            let (mut ends, mut count) = ([0; BLOCK], 0);
            for (byte, at) in block.iter().zip(0u8..) {
                ends[count % BLOCK] = at;
                count += usize::from(*byte == self.delimiter);
            }
            self.ends.extend(ends[..count].iter().map(|at| start + usize::from(*at)));
        }
        self.ends.push(line.len());
        line.len()
    }

    /// Copies the cells of the row that `text` starts with. Gives its length, and its
    /// [stray quote](Row::stray_quote).
    fn unquote(&mut self, text: &[u8]) -> (usize, Option<usize>) {
        self.unquoted.clear();
        self.ends.clear();
        let (mut length, mut stray_quote) = (0, None);
        for cell in raw_cells(text, self.delimiter) {
            length = cell.span.end;
            let raw = &text[cell.span];
            match raw.split_at(cell.quoted_length) {
                ([b'"', inside @ .., b'"'], after) if after.trim_ascii().is_empty() => {
                    push_unescaped(&mut self.unquoted, inside);
                    after.iter().for_each(|blank| self.unquoted.push(*blank));
                }
                (quoted, _) => {
                    if quoted.iter().any(|byte| is_line_break(*byte)) {
                        stray_quote.get_or_insert(self.ends.len());
                    }
                    self.unquoted.extend(raw);
                }
            }
            self.ends.push(self.unquoted.len());
            self.unquoted.push(b' ');
        }
        (length, stray_quote)
    }

    /// Where the cell `column` is in `row`, the text of one row.
    pub fn locate(row: &[u8], delimiter: u8, column: usize) -> Range<usize> {
        raw_cells(row, delimiter).nth(column).map_or(row.len()..row.len(), |cell| cell.span)
    }
}

/// Appends `inside` with one quote for each pair.
#[inline]
fn push_unescaped(out: &mut Vec<u8>, mut inside: &[u8]) {
    while let Some(quote) = inside.iter().position(|byte| *byte == b'"') {
        out.extend_from_slice(&inside[..=quote]);
        inside = inside.get(quote + 2..).unwrap_or_default();
    }
    out.extend_from_slice(inside);
}

struct RawCell {
    span: Range<usize>,
    /// How many of its first bytes are in quotes, those included.
    quoted_length: usize,
}

/// The cells of the row that `text` starts with.
#[inline]
fn raw_cells(text: &[u8], delimiter: u8) -> impl Iterator<Item = RawCell> {
    let mut next = Some(0);
    std::iter::from_fn(move || {
        let (start, rest) = (next?, &text[next?..]);
        let quoted_length = match Quoted::at_start_of(rest, delimiter, true) {
            Quoted::Yes(length) => length,
            Quoted::No => 0,
            Quoted::Unclosed => rest.len(),
        };
        let after = &rest[quoted_length..];
        let plain = after.iter().position(|byte| *byte == delimiter || is_line_break(*byte));
        let end = start + quoted_length + plain.unwrap_or(after.len());
        next = (text.get(end) == Some(&delimiter)).then_some(end + 1);
        Some(RawCell { span: start..end, quoted_length })
    })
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
        &self.cells[column.checked_sub(1).map_or(0, |before| self.ends[before] + 1)..*end]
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
    use crate::csv::RowEnds;

    /// Panics if they differ with the size of the chunks.
    fn rows_by(delimiter: u8, text: &'static str) -> Vec<String> {
        at_every_size(text, &Framing::Rows(RowEnds::new(delimiter)), |text, _| {
            let (mut rows, mut at, mut found) = (Rows::new(delimiter), 0, Vec::new());
            while let Some(row) = rows.next(text.as_bytes(), &mut at) {
                let cells: Vec<_> = row.cells().map(String::from_utf8_lossy).collect();
                found.push(cells.join("|"));
            }
            found
        })
    }

    fn rows(text: &'static str) -> Vec<String> {
        rows_by(b',', text)
    }

    #[test]
    fn line_breaks_in_quotes_do_not_end_a_row() {
        let expected = ["a\"\n|b", "5\" nail|c", "d|\r"];
        assert_eq!(rows("\"a\"\"\n\",b\r\n\r\n, ,\n\"\",\n5\" nail,c\rd,\"\r\""), expected);
    }

    #[test]
    fn quotes_that_do_not_surround_a_cell_are_kept() {
        assert_eq!(rows("\"A\" b,\"c\" ,\"d \"e\"\"\n"), ["\"A\" b|c |\"d \"e\"\""]);
    }

    #[test]
    fn between_tabs_a_quote_opens_a_cell_only_if_it_also_closes_it() {
        let text = "\"A\tb\" c\n\"d\n\"e\t\"\"\n\"\t\"\"\nf\t\"g\n";
        assert_eq!(rows_by(b'\t', text), ["\"A|b\" c", "\"d", "e\t\"\n|", "f|\"g"]);
    }

    #[test]
    fn a_byte_order_mark_is_text_wherever_a_chunk_starts() {
        assert_eq!(rows("a\n\u{FEFF}\"\rb,\"\"\"\"\n"), ["a", "\u{FEFF}\"", "b|\""]);
    }

    #[test]
    fn an_unclosed_quote_is_an_error() {
        assert_eq!(rows("a\n\"b\nc\n"), ["a", "error: a quote in this row is never closed"]);
    }

    #[test]
    fn no_text_has_rows_that_depend_on_its_chunks() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..3000 {
            let text: String = (0..random.usize(..14))
                .flat_map(|_| {
                    random.choice("\"\"\n\r,\ta ".as_bytes()).map(|byte| char::from(*byte))
                })
                .collect();
            rows_by(if random.bool() { b',' } else { b'\t' }, text.leak());
        }
    }

    #[test]
    fn a_row_may_be_longer_than_a_block() {
        let line = format!("a{}{},c", ",".repeat(130), "b".repeat(130));
        assert_eq!(rows(line.clone().leak()), [line.replace(',', "|")]);
    }

    #[test]
    fn a_cell_is_found_in_its_row() {
        let spans = [0, 1, 2].map(|column| Rows::locate(b"a,\"b,c\",d", b',', column));
        assert_eq!(spans, [0..1, 2..7, 8..9]);
    }
}
