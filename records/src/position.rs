//! Lines and columns, added up piece by piece.

/// How far some text reaches: the lines that it ends, and the characters after the last of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Position {
    /// The lines passed.
    pub lines: usize,
    /// The characters passed in the last line.
    pub columns: usize,
}

impl Position {
    /// The end of `text`, which is UTF-8 and whose lines end in `newline`.
    pub fn after(text: &[u8], newline: u8) -> Self {
        let last_line = &text[memchr::memrchr(newline, text).map_or(0, |at| at + 1)..];
        Self {
            lines: memchr::memchr_iter(newline, text).count(),
            columns: last_line.iter().filter(|byte| *byte & 0xC0 != 0x80).count(),
        }
    }

    /// The position of a line and a column, both counted from 1.
    pub fn at(line: usize, column: usize) -> Self {
        Self { lines: line.saturating_sub(1), columns: column.saturating_sub(1) }
    }

    /// Its byte in `text`, or the end of that.
    pub fn offset_in(self, text: &str) -> usize {
        let start: usize = text.split_inclusive('\n').take(self.lines).map(str::len).sum();
        text[start..].char_indices().nth(self.columns).map_or(text.len(), |(at, _)| start + at)
    }

    /// The position that is `further` on from this one.
    #[must_use]
    pub fn then(self, further: Self) -> Self {
        let carried = if further.lines == 0 { self.columns } else { 0 };
        Self { lines: self.lines + further.lines, columns: carried + further.columns }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_add_up_to_the_whole() {
        let text = "ab\nçd\n\néf".as_bytes();
        for cut in 0..=text.len() {
            let (first, second) = text.split_at(cut);
            let sum = Position::after(first, b'\n').then(Position::after(second, b'\n'));
            assert_eq!(sum, Position { lines: 3, columns: 2 });
        }
    }
}
