//! The little of a program or a record that a message shows.

use std::ops::Range;

use codespan_reporting::files::{self, Files, SimpleFile};
use exprism_records::Position;

/// The bytes shown on each side of a span, where its line goes on for longer.
const MARGIN: usize = 80;
/// The bytes shown of a span.
const LONGEST_SPAN: usize = 400;

#[derive(Clone, Debug)]
pub struct Snippet {
    pub name: String,
    /// Where the text starts in its file.
    pub start: Position,
    pub span: Range<usize>,
    pub label: String,
    file: SimpleFile<&'static str, String>,
}

impl Snippet {
    /// The lines of `text` around `span`.
    pub fn new(name: &str, text: &str, span: Range<usize>) -> Self {
        let first = text.floor_char_boundary(span.start);
        let last = text.floor_char_boundary(span.end.min(first + LONGEST_SPAN)).max(first);
        let line_start = text[..first].rfind('\n').map_or(0, |at| at + 1);
        let line_end = text[last..].find(['\n', '\r']).map_or(text.len(), |at| last + at);
        let from = line_start.max(text.floor_char_boundary(first.saturating_sub(MARGIN)));
        let to = line_end.min(text.floor_char_boundary(last + MARGIN));
        let mark = |is_cut: bool| if is_cut { "…" } else { "" };
        let (before, after) = (mark(from > line_start), mark(to < line_end));
        let mut start = Position::after(&text.as_bytes()[..from], b'\n');
        start.columns -= usize::from(from > line_start);
        Self {
            name: name.to_owned(),
            start,
            span: first - from + before.len()..last - from + before.len(),
            label: String::new(),
            file: SimpleFile::new("", format!("{before}{}{after}", harmless(&text[from..to]))),
        }
    }

    /// Where the span starts and ends in its file.
    pub fn positions(&self) -> (Position, Position) {
        let at =
            |end| self.start.then(Position::after(&self.file.source().as_bytes()[..end], b'\n'));
        (at(self.span.start), at(self.span.end))
    }

    /// Notes that the text which it was cut from starts at `origin` in its file.
    pub fn move_to(&mut self, origin: Position) {
        self.start = origin.then(self.start);
    }
}

/// `text` with a blank for each byte that would command a terminal.
pub fn harmless(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() && !matches!(character, '\n' | '\t') {
            shown.extend(std::iter::repeat_n(' ', character.len_utf8()));
        } else {
            shown.push(character);
        }
    }
    shown
}

/// Snippets as files, numbered as the files that they come from are.
pub struct Snippets<'a>(pub &'a [Snippet]);

impl<'a> Files<'a> for Snippets<'a> {
    type FileId = usize;
    type Name = &'a str;
    type Source = &'a str;

    fn name(&'a self, id: usize) -> Result<&'a str, files::Error> {
        Ok(&self.0[id].name)
    }

    fn source(&'a self, id: usize) -> Result<&'a str, files::Error> {
        Ok(self.0[id].file.source())
    }

    fn line_index(&'a self, id: usize, byte: usize) -> Result<usize, files::Error> {
        self.0[id].file.line_index((), byte)
    }

    fn line_range(&'a self, id: usize, line: usize) -> Result<Range<usize>, files::Error> {
        self.0[id].file.line_range((), line)
    }

    fn line_number(&'a self, id: usize, line: usize) -> Result<usize, files::Error> {
        Ok(self.0[id].start.lines + line + 1)
    }

    fn column_number(&'a self, id: usize, line: usize, byte: usize) -> Result<usize, files::Error> {
        let before = if line == 0 { self.0[id].start.columns } else { 0 };
        Ok(before + self.0[id].file.column_number((), line, byte)?)
    }
}
