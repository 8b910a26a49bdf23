//! A table's layout, from its first bytes.

use std::collections::BTreeMap;

use super::cell::{Commas, boolean, is_missing_mark, trimmed, unquoted};
use super::numeral::{Number, Numeral};
use super::{Column, RowEnds, Rows};
use crate::encoding::decode_lines;
use crate::{Error, Position, Stream};

const DELIMITERS: [u8; 4] = *b",;\t|";
/// The rows that choose the delimiter and the header.
const OUTLINED_ROWS: usize = 50;
/// The lines that a title may take when it looks like a part of the table.
const TITLE_LINES: usize = 10;
/// The bytes of a file that show what its columns hold.
const SAMPLE_BYTES: usize = 96 << 10;
/// The bytes within which the header must end.
const HEADER_BYTES: usize = 4 << 20;

/// How a table is written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    /// What separates cells.
    pub delimiter: u8,
    /// The byte that lines are counted by.
    pub newline: u8,
    /// The columns; none if the text is blank.
    pub columns: Vec<Column>,
    /// The header's line, from 1.
    pub header_line: usize,
    /// The byte at which the rows start.
    pub rows_start: usize,
    /// The same place, as lines.
    pub rows_position: Position,
    /// The number of rows that were looked at.
    sampled_rows: usize,
}

impl Layout {
    /// Reads up to the first row of `stream`. From a pipe, it goes by the rows that have arrived.
    ///
    /// A title can have the shape of a header. So if the one found is not `suitable`, and a row of
    /// names a little further down is, that is taken.
    pub fn read(
        stream: &mut Stream,
        usual: u8,
        suitable: impl Fn(&Self) -> bool,
    ) -> Result<Self, Error> {
        loop {
            let is_last = stream.has_ended || stream.head.len() > HEADER_BYTES;
            if is_last || stream.is_live || stream.head.len() >= SAMPLE_BYTES {
                let layout = sniff(&stream.head, stream.has_ended, usual);
                if layout.columns.is_empty() && is_last && !stream.has_ended {
                    return Err(Error::malformed("there is no header in the first 4 MiB"));
                }
                if layout.sampled_rows > 0 || is_last {
                    let layout = if suitable(&layout) {
                        layout
                    } else {
                        lower_layouts(&stream.head, stream.has_ended, usual)
                            .find(&suitable)
                            .unwrap_or(layout)
                    };
                    stream.head.drain(..layout.rows_start);
                    return Ok(layout);
                }
            }
            stream.look_further()?;
        }
    }
}

/// The layout of the table that starts with `head`, which may be all of it. Where nothing speaks
/// for another delimiter it is the `usual` one.
pub fn sniff(head: &[u8], is_all: bool, usual: u8) -> Layout {
    layout_of(head, &best_outline(head, 0, is_all, usual))
}

/// The layouts that leave out more and more of the first lines, and have names above numbers.
fn lower_layouts(head: &[u8], is_all: bool, usual: u8) -> impl Iterator<Item = Layout> {
    let line_ends = memchr::memchr2_iter(b'\n', b'\r', head);
    let starts = line_ends
        .map(|end| end + 1)
        .filter(|at| head.get(*at).is_some_and(|byte| !b"\r\n".contains(byte)));
    let outlines = starts.take(TITLE_LINES).map(move |top| best_outline(head, top, is_all, usual));
    outlines
        .filter(|outline| outline.has_names_above_numbers)
        .map(|outline| layout_of(head, &outline))
}

/// The outline of the rows from the byte `top` on, under the delimiter that fits them best.
fn best_outline(head: &[u8], top: usize, is_all: bool, usual: u8) -> Outline {
    let (declared, start) =
        declared_delimiter(head).map_or((None, top), |(byte, end)| (Some(byte), end.max(top)));
    let outline = |delimiter| Outline::of(head, start, is_all, delimiter);
    match declared {
        Some(delimiter) => outline(delimiter),
        None => {
            let rank = |outline: &Outline| {
                (outline.agreeing, outline.numbers, outline.delimiter == usual, outline.width)
            };
            // Text between tabs is free to hold the other delimiters, so they must show at once.
            let is_candidate = |outline: &Outline| {
                usual != b'\t' || outline.delimiter == usual || !outline.has_title
            };
            let best = DELIMITERS.map(outline).into_iter().filter(is_candidate).max_by_key(rank);
            best.filter(|best| best.agreeing > 0)
                .unwrap_or_else(|| one_column(head, start, is_all, usual))
        }
    }
}

fn layout_of(head: &[u8], outline: &Outline) -> Layout {
    let Outline { delimiter, header_start, end, .. } = *outline;
    let (text, mut rows, mut at) = (&head[..end], Rows::new(delimiter), header_start);
    let mut columns = Vec::new();
    if let Some(header) = rows.next(text, &mut at) {
        let is_padded =
            header.width() > 1 && header.cells().skip(1).all(|name| trimmed(name) != name);
        let name = |cell| {
            decode_lines(if is_padded { unquoted(cell) } else { cell }).text.trim().to_owned()
        };
        columns.extend(header.cells().map(|cell| Column {
            name: name(cell),
            is_padded,
            ..Column::default()
        }));
    }
    let rows_start = at;
    let (mut evidence, mut sampled_rows) = (vec![Evidence::default(); columns.len()], 0);
    while at - rows_start < SAMPLE_BYTES
        && let Some(row) = rows.next(text, &mut at)
    {
        let cells = columns.iter().zip(row.cells()).map(|(column, cell)| column.bare(cell));
        evidence.iter_mut().zip(cells).for_each(|(seen, cell)| seen.add(cell));
        sampled_rows += 1;
    }
    // Spreadsheets save the empty columns beside a table too.
    let is_used = |(column, seen): (&Column, &Evidence)| {
        !column.name.is_empty() || seen.typed + seen.words > 0
    };
    columns.truncate(columns.iter().zip(&evidence).rposition(is_used).map_or(0, |last| last + 1));
    judge_columns(&mut columns, &evidence, delimiter);
    let has_lone_returns = !head.contains(&b'\n') && head[rows_start..].contains(&b'\r');
    let newline = if has_lone_returns { b'\r' } else { b'\n' };
    let header_line = Position::after(&head[..header_start], newline).lines + 1;
    let rows_position = Position::after(&head[..rows_start], newline);
    Layout { delimiter, newline, columns, header_line, rows_start, rows_position, sampled_rows }
}

/// The delimiter in a first line such as `sep=;`, and where that line ends.
fn declared_delimiter(head: &[u8]) -> Option<(u8, usize)> {
    let end = memchr::memchr2(b'\n', b'\r', head)?;
    let line = head[..end].strip_prefix(b"\"").unwrap_or(&head[..end]);
    let (word, rest) = line.split_at_checked(4)?;
    let delimiter = *rest.first().filter(|byte| byte.is_ascii() && **byte != b'"')?;
    word.eq_ignore_ascii_case(b"sep=").then_some((delimiter, end))
}

/// A table of one column, in which commas are decimal if the header has none.
fn one_column(head: &[u8], start: usize, is_all: bool, usual: u8) -> Outline {
    let (mut rows, mut at) = (Rows::new(b','), start);
    let has_commas =
        (0..OUTLINED_ROWS).any(|_| rows.next(head, &mut at).is_some_and(|row| row.width() > 1));
    Outline::of(head, start, is_all, if has_commas && usual == b',' { b';' } else { usual })
}

/// How the first rows look when split at one delimiter.
struct Outline {
    delimiter: u8,
    header_start: usize,
    has_title: bool,
    /// Whether the header has no numbers, and the row below it has.
    has_names_above_numbers: bool,
    /// Where the last whole row ends.
    end: usize,
    width: usize,
    /// The rows that have as many cells as the header, itself included; 0 if that is one.
    agreeing: usize,
    /// The cells that come out as numbers.
    numbers: usize,
}

#[derive(Clone, Copy, Default)]
struct RowOutline {
    start: usize,
    width: usize,
    used_width: usize,
    filled: usize,
    follows_gap: bool,
    numbers: usize,
}

impl Outline {
    fn of(head: &[u8], start: usize, is_all: bool, delimiter: u8) -> Self {
        let end =
            if is_all { head.len() } else { start + RowEnds::new(delimiter).cut(&head[start..]) };
        let (mut reader, mut at, mut rows) = (Rows::new(delimiter), start, Vec::new());
        let mut last_end = start;
        while rows.len() < OUTLINED_ROWS
            && let Some(row) = reader.next(&head[..end], &mut at)
        {
            let cells = || row.cells().map(trimmed);
            let gap = &head[std::mem::replace(&mut last_end, row.span.end)..row.span.start];
            rows.push(RowOutline {
                follows_gap: !matches!(gap, b"" | b"\n" | b"\r" | b"\r\n"),
                start: row.span.start,
                width: row.width(),
                used_width: row.used_width(),
                filled: cells().filter(|cell| !cell.is_empty()).count(),
                numbers: cells().filter(|cell| Numeral::of(cell) != Numeral::None).count(),
            });
        }
        let table = &rows[title_rows(&rows)..];
        let header =
            table.first().copied().unwrap_or(RowOutline { start, ..RowOutline::default() });
        let fits =
            |row: &&RowOutline| row.width >= header.used_width && row.used_width <= header.width;
        let agreeing = if header.width > 1 { table.iter().filter(fits).count() } else { 0 };
        let numbers = table.iter().map(|row| row.numbers).sum();
        let has_title = table.len() < rows.len();
        Self {
            delimiter,
            has_title,
            has_names_above_numbers: header.numbers == 0
                && table.get(1).is_some_and(|row| row.numbers > 0),
            numbers,
            header_start: header.start,
            end,
            width: header.width,
            agreeing,
        }
    }
}

/// The number of rows above the header: those that are too narrow to be it.
fn title_rows(rows: &[RowOutline]) -> usize {
    let mut counts = BTreeMap::new();
    rows.iter().for_each(|row| *counts.entry(row.used_width).or_insert(0) += 1);
    let commonest = counts.into_iter().max_by_key(|(width, count)| (*count, *width));
    let usual_width = commonest.map_or(0, |(width, _)| width);
    // A row of names above numbers, with a blank line above it, is a header whatever came before.
    let is_set_off = |at: &usize| {
        let (above, [row, next, ..]) = rows.split_at(*at) else { return false };
        let is_wider =
            above.iter().all(|title| title.used_width < row.used_width || usual_width == 1);
        row.follows_gap
            && !next.follows_gap
            && row.numbers == 0
            && next.numbers > 0
            && is_wider
            && (usual_width > 1
                || above.len() == 1 && rows[*at + 1..].iter().all(|row| row.numbers > 0))
    };
    if let Some(titles) = (1..rows.len()).find(is_set_off) {
        return titles;
    }
    let is_narrow = |row: &RowOutline| {
        row.used_width < usual_width && (row.width < usual_width || row.filled * 2 <= usual_width)
    };
    let titles = rows.iter().take_while(|row| is_narrow(row)).count();
    // A row of numbers is data that is too wide for its header, which must not go unnoticed.
    let is_header = |row: &RowOutline| match rows[0].filled {
        1 => row.numbers < row.filled && has_names(row, rows.get(titles + 1)),
        _ => row.numbers == 0,
    };
    if rows.get(titles).is_some_and(is_header) { titles } else { 0 }
}

/// Whether `row` has no numbers, or is mostly numbers above more of them, as a header of years is.
fn has_names(row: &RowOutline, next: Option<&RowOutline>) -> bool {
    row.numbers == 0
        || next.is_some_and(|next| next.numbers >= row.numbers && row.numbers * 2 > row.filled)
}

/// What the cells of one column have been.
#[derive(Clone, Copy, Default)]
struct Evidence {
    typed: usize,
    words: usize,
    decimal_commas: usize,
    decimal_points: usize,
}

impl Evidence {
    fn add(&mut self, cell: &[u8]) {
        let numeral = Numeral::of(cell);
        self.decimal_commas += usize::from(matches!(numeral, Numeral::DecimalComma(_)));
        self.decimal_points += usize::from(matches!(numeral, Numeral::Plain(Number::Float(_))));
        if numeral != Numeral::None || boolean(cell).is_some() {
            self.typed += 1;
        } else if !cell.is_empty() && !is_missing_mark(cell) {
            self.words += 1;
        }
    }
}

fn judge_columns(columns: &mut [Column], evidence: &[Evidence], delimiter: u8) {
    let shows_commas = |seen: &Evidence| seen.decimal_commas > seen.words + seen.decimal_points;
    let file_shows_commas = delimiter == b';' && evidence.iter().any(shows_commas);
    let file_shows_points = evidence.iter().any(|seen| seen.decimal_points > 0);
    for (column, seen) in columns.iter_mut().zip(evidence) {
        column.is_typed = seen.typed > seen.words;
        column.has_words = seen.words > 0;
        column.commas = if delimiter != b',' && shows_commas(seen)
            || file_shows_commas && seen.decimal_points == 0
        {
            Commas::Decimal
        } else if delimiter == b';' {
            Commas::Likely
        } else {
            Commas::Unlikely
        };
        column.doubts_points =
            column.has_decimal_commas() || delimiter == b';' && !file_shows_points;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_delimiter_and_the_header_are_found() {
        for (text, delimiter, names, line) in [
            ("a,b\n1,2", b',', "a|b", 1),
            ("a;b\n1,5;2,5\n3,5;4,5\n", b';', "a|b", 1),
            ("a,b\nx;y;z,1\nx;y;z,2\n", b',', "a|b", 1),
            ("a\tb\n1,5\t2\n", b'\t', "a|b", 1),
            ("sep=:\r\na:b\r\n1:2\r\n", b':', "a|b", 2),
            ("Orders\n\n a , b \n1,2\n", b',', "a|b", 3),
            ("Orders;;\n;;\na;b;c\n1;2;3\n", b';', "a|b|c", 3),
            ("Orders, May\na,b,c\n1,2,3\n", b',', "a|b|c", 2),
            ("Orders, May\na;b\n1,5;2\n2,5;3\n", b';', "a|b", 2),
            ("Sales\nregion,2023,2024\nx,1,2\n", b',', "region|2023|2024", 2),
            ("Printed,May 5,\n,,\na,b,c\n1,2,3\n", b',', "a|b|c", 3),
            ("Orders\n\na\n1\n2\n", b',', "a", 3),
            ("a,b\n\nx,y\n1,2\n", b',', "a|b", 1),
            (",a\n0,1\n", b',', "|a", 1),
            ("a,b,,\n1,2,,\n", b',', "a|b", 1),
            ("a,b\n1,2,3\n4,5,6\n", b',', "a|b", 1),
            ("a\n1,5\n2,5\n", b';', "a", 1),
            ("a,b\r1,2\r", b',', "a|b", 1),
            ("\n", b',', "", 1),
        ] {
            let layout = sniff(text.as_bytes(), true, b',');
            let found: Vec<_> = layout.columns.iter().map(|column| column.name.as_str()).collect();
            let found = (layout.delimiter, found.join("|"), layout.header_line);
            assert_eq!(found, (delimiter, names.to_owned(), line), "{text:?}");
        }
    }

    #[test]
    fn any_bytes_give_a_layout_within_them() {
        let mut random = fastrand::Rng::with_seed(1);
        let pieces: [&[u8]; 12] = [
            b",",
            b";",
            b"\n",
            b"\r",
            b"\"",
            b"a",
            b"1",
            b" ",
            b"sep=",
            b"\xE9",
            b"\xEF\xBB\xBF",
            b".",
        ];
        for _ in 0..400 {
            let head: Vec<u8> =
                (0..random.usize(..20)).flat_map(|_| pieces[random.usize(..12)]).copied().collect();
            assert!(sniff(&head, random.bool(), b',').rows_start <= head.len());
        }
    }
}
