//! Which quotes open a quoted cell, and so which line breaks end a row.
//!
//! In CSV every quote at the start of a cell opens one. Most programs that write TSV quote nothing,
//! so there a quote opens a cell only if it is closed just before a tab or the end of a line.

use crate::Error;

/// A quote in TSV that is not closed within this many bytes is text, so that a stray one does not
/// make the reader hold the rest of the file.
const LONGEST_TSV_CELL: usize = 4 << 20;

#[inline]
pub(super) fn is_line_break(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

/// Where every cell is quoted, the next quote is nearer than a vector search pays for.
const NEAR: usize = 12;

#[inline]
fn next_quote(text: &[u8]) -> Option<usize> {
    let near = text.iter().take(NEAR).position(|byte| *byte == b'"');
    near.or_else(|| memchr::memchr(b'"', text))
}

#[inline]
fn last_line_break(text: &[u8]) -> Option<usize> {
    match text.len() {
        ..=NEAR => text.iter().rposition(|byte| is_line_break(*byte)),
        _ => memchr::memrchr2(b'\n', b'\r', text),
    }
}

/// Whether a cell starts with text in quotes.
pub(super) enum Quoted {
    /// It does, for this many bytes, the quotes included.
    Yes(usize),
    No,
    /// The text ends before that shows.
    Unclosed,
}

impl Quoted {
    /// Looks at the cell that `text` starts with. More text may follow, unless it `is_all`.
    #[inline]
    pub fn at_start_of(text: &[u8], delimiter: u8, is_all: bool) -> Self {
        if text.first() == Some(&b'"') {
            Self::closing(text, 1, delimiter, is_all).0
        } else {
            Self::No
        }
    }

    /// The same for `text` that starts with a quote which is still open at `from`. Also gives a
    /// later `from` for when there is more text.
    #[inline]
    fn closing(text: &[u8], mut from: usize, delimiter: u8, is_all: bool) -> (Self, usize) {
        let is_tsv = delimiter == b'\t';
        let searched = if is_tsv { &text[..text.len().min(LONGEST_TSV_CELL)] } else { text };
        while let Some(offset) = searched.get(from..).and_then(next_quote) {
            let after = from + offset + 1;
            match text.get(after) {
                Some(b'"') => from = after + 1,
                None if !is_all => return (Self::Unclosed, after - 1),
                Some(next) if is_tsv && *next != b'\t' && !is_line_break(*next) => {
                    return (Self::No, after);
                }
                _ => return (Self::Yes(after), after),
            }
        }
        let is_text = is_tsv && (is_all || text.len() > LONGEST_TSV_CELL);
        (if is_text { Self::No } else { Self::Unclosed }, text.len())
    }
}

/// Finds where the last whole row ends.
#[derive(Clone, Debug)]
pub struct RowEnds {
    delimiter: u8,
    /// The bytes before this are not in a quoted cell that is still open.
    scanned: usize,
    /// If such a cell starts at `scanned`, how far it has been searched for its closing quote.
    open: Option<usize>,
}

impl RowEnds {
    /// For rows whose cells `delimiter` separates.
    pub fn new(delimiter: u8) -> Self {
        Self { delimiter, scanned: 0, open: None }
    }

    pub(crate) fn cut(&mut self, bytes: &[u8]) -> usize {
        let mut cut = 0;
        loop {
            let unseen = &bytes[self.scanned..];
            let plain = &unseen[..next_quote(unseen).unwrap_or(unseen.len())];
            cut = last_line_break(plain).map_or(cut, |at| self.scanned + at + 1);
            self.scanned += plain.len();
            let (before, cell) = bytes.split_at(self.scanned);
            if cell.is_empty() {
                break;
            }
            if before.last().is_some_and(|byte| *byte != self.delimiter && !is_line_break(*byte)) {
                self.scanned += 1;
                continue;
            }
            match Quoted::closing(cell, self.open.take().unwrap_or(1), self.delimiter, false) {
                (Quoted::Yes(length), _) => self.scanned += length,
                (Quoted::No, _) => self.scanned += 1,
                (Quoted::Unclosed, searched) => {
                    self.open = Some(searched);
                    break;
                }
            }
        }
        if cut > 0 {
            *self = Self::new(self.delimiter);
        }
        cut
    }

    /// Fails if the text cannot end with `bytes`, in which the last cut found no row.
    pub(crate) fn check_end(&self, bytes: &[u8]) -> Result<(), Error> {
        match Quoted::at_start_of(&bytes[self.scanned..], self.delimiter, true) {
            Quoted::Unclosed => Err(Error::malformed("a quote in this row is never closed")),
            _ => Ok(()),
        }
    }
}
