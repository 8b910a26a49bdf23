//! JSON Lines kept on disk until the last record has shown what the table's columns are.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek, Write};

use super::Destination;
use super::kinds::Kind;
use crate::{csv, json};

/// The name of the column of results that are not objects.
pub const RESULT_COLUMN: &str = "result";
const BUFFER_BYTES: usize = 256 << 10;

/// Which parts of the records a program made.
#[derive(Clone, Copy)]
pub enum Computed<'a> {
    /// All.
    All,
    /// This field.
    Field(&'a str),
    /// None.
    Nothing,
}

impl Computed<'_> {
    fn of_field(self, name: &str) -> Self {
        match self {
            Self::Field(computed) if computed == name => Self::All,
            Self::Field(_) => Self::Nothing,
            whole => whole,
        }
    }
}

/// Values on their way to a table.
pub struct Spool {
    file: File,
    pub(crate) kind: Kind,
    is_empty: bool,
}

impl Spool {
    /// For a table that will be written to `destination`.
    pub fn beside(destination: &Destination) -> io::Result<Self> {
        Ok(Self { file: destination.scratch_file()?, kind: Kind::Null, is_empty: true })
    }

    /// Whether it has neither rows nor columns.
    pub fn is_blank(&self) -> bool {
        self.is_empty && self.kind.fields().is_none()
    }

    /// Sets the columns that the table has for as long as it has no row.
    pub fn name_columns(&mut self, names: impl Iterator<Item = String>) {
        if self.is_empty {
            let member = |name| format!("{}:null", serde_json::Value::from(name));
            self.kind.widen(&format!("{{{}}}", names.map(member).collect::<Vec<_>>().join(",")));
        }
    }

    /// Adds whole lines of JSON.
    pub fn push(&mut self, lines: &[u8]) -> io::Result<()> {
        let text = simdutf8::basic::from_utf8(lines).map_err(io::Error::other)?;
        if !text.is_empty() && std::mem::take(&mut self.is_empty) {
            self.kind = Kind::Null;
        }
        text.lines().for_each(|line| self.kind.widen(line));
        self.file.write_all(lines)
    }

    pub(crate) fn reader(&self) -> io::Result<impl BufRead> {
        (&self.file).rewind()?;
        Ok(BufReader::with_capacity(BUFFER_BYTES, &self.file))
    }

    /// Writes a row for each value. An object's members are columns, named by their paths.
    pub fn write_csv(
        &self,
        out: &mut impl Write,
        delimiter: u8,
        computed: Computed<'_>,
    ) -> io::Result<()> {
        let mut row = RowWriter { text: Vec::new(), delimiter };
        row.header(&self.kind, None, computed);
        row.end(0);
        let (mut lines, mut line) = (self.reader()?, String::new());
        while lines.read_line(&mut line)? > 0 {
            let start = row.text.len();
            row.cells(&self.kind, line.trim_ascii_end(), computed);
            row.end(start);
            line.clear();
            if row.text.len() >= BUFFER_BYTES {
                out.write_all(&row.text)?;
                row.text.clear();
            }
        }
        out.write_all(&row.text)
    }
}

struct RowWriter {
    text: Vec<u8>,
    delimiter: u8,
}

impl RowWriter {
    fn header(&mut self, kind: &Kind, path: Option<&str>, computed: Computed<'_>) {
        let Some(fields) = kind.fields() else {
            return self.cell(path.unwrap_or(RESULT_COLUMN), computed);
        };
        for (name, kind) in &fields.all {
            let path = path.map_or_else(|| name.clone(), |path| format!("{path}.{name}"));
            self.header(kind, Some(&path), computed.of_field(name));
        }
    }

    fn cells(&mut self, kind: &Kind, value: &str, computed: Computed<'_>) {
        match (kind.fields(), json::unquote(value)) {
            (Some(fields), _) => {
                for ((name, kind), value) in fields.all.iter().zip(fields.values(value)) {
                    self.cells(kind, value, computed.of_field(name));
                }
            }
            (None, Some(text)) => self.cell(&text, computed),
            (None, None) => self.cell(if value == "null" { "" } else { value }, Computed::Nothing),
        }
    }

    fn cell(&mut self, text: &str, computed: Computed<'_>) {
        match computed {
            Computed::All => csv::write_computed(&mut self.text, text, self.delimiter),
            _ => csv::write_cell(&mut self.text, text.as_bytes(), self.delimiter),
        }
        self.text.push(self.delimiter);
    }

    fn end(&mut self, start: usize) {
        self.text.pop();
        csv::end_row(&mut self.text, start);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_late_field_gets_a_column_and_only_computed_text_is_guarded() {
        let mut spool = Spool::beside(&Destination::stdout()).unwrap();
        spool.push(b"{\"a\":\"=1\",\"r\":\"=2\"}\n").unwrap();
        spool.push(b"null\n{\"b\":{\"c\":[1,2],\"d\":1.50},\"r\":-1}\n").unwrap();
        let mut out = Vec::new();
        spool.write_csv(&mut out, b',', Computed::Field("r")).unwrap();
        assert_eq!(
            str::from_utf8(&out).unwrap(),
            "a,r,b.c,b.d\n=1,'=2,,\n,,,\n,-1,\"[1,2]\",1.50\n"
        );
    }
}
