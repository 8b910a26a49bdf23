//! Rows as JSON with nothing lost, for passing them on. A program sees less: a decimal or a large
//! unsigned integer as a double, and binary data only if it is text.

use std::fmt::{self, Write};

use exprism_runtime::json::{self, Numbers};
use exprism_runtime::{Types, Value, deeper};

use super::cell::unsupported;
use super::{Cell, Cells, variant};
use crate::batch::BatchRows;
use crate::{Dialect, Error};

impl BatchRows<'_> {
    /// Appends the row at `index` to `out` as a JSON object. Unlike what a program sees of it,
    /// decimals and integers keep every digit, and binary data that is not UTF-8 is written with
    /// escapes such as `\xFF`. Floats are written as `dialect` writes them.
    ///
    /// ```
    /// use std::sync::Arc;
    /// use arrow_array::{ArrayRef, RecordBatch, UInt64Array};
    ///
    /// let ids: ArrayRef = Arc::new(UInt64Array::from(vec![u64::MAX]));
    /// let (batch, mut json) = (RecordBatch::try_from_iter([("id", ids)])?, Vec::new());
    /// exprism::BatchRows::new(&batch).write_json(0, exprism::Dialect::JmesPath, &mut json)?;
    /// assert_eq!(json, br#"{"id":18446744073709551615}"#);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Panics
    ///
    /// If the batch has no such row.
    pub fn write_json(
        &self,
        index: usize,
        dialect: Dialect,
        out: &mut Vec<u8>,
    ) -> Result<(), Error> {
        assert!(index < self.count, "row {index} of a batch of {}", self.count);
        let numbers = if dialect.has_integers() { Numbers::Typed } else { Numbers::Doubles };
        JsonWriter { out, numbers }.cell(Cell(&self.records, index))
    }
}

pub(super) struct JsonWriter<'o> {
    pub out: &'o mut Vec<u8>,
    pub numbers: Numbers,
}

impl Write for JsonWriter<'_> {
    #[inline]
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.out.extend_from_slice(text.as_bytes());
        Ok(())
    }
}

impl JsonWriter<'_> {
    pub fn cell(&mut self, cell: Cell<'_, '_>) -> Result<(), Error> {
        let Cell(column, row) = cell;
        match &column.cells {
            _ if column.is_null(row) => self.scalar(Value::NULL),
            Cells::Null => self.scalar(Value::NULL),
            Cells::Bools(all) => self.scalar(Value::bool(all.value(row))),
            Cells::Words(types, all) => self.word(*types, all[row]),
            Cells::Narrow(types, widen) => self.word(*types, super::word_at(widen, row)),
            Cells::Decimals(_, digits) => self.out.extend(digits(row).bytes()),
            Cells::Unsigned(all) => self.out.extend(all[row].to_string().bytes()),
            Cells::Text(texts) => self.string(texts.get(row)),
            Cells::Bytes(bytes) => self.bytes(bytes(row)),
            Cells::Geometry(bytes) => self.escaped(bytes(row)),
            Cells::Formatted(text) => self.string(&text(row)),
            Cells::Encoded(position, values) => self.cell(Cell(values, position(row)))?,
            Cells::Struct(fields) => self
                .object(fields.iter().map(|(name, field)| (name, Cell(field, row))), Self::cell)?,
            Cells::List(range, values) => {
                self.array(range(row).map(|at| Cell(values, at)), Self::cell)?
            }
            Cells::Map(range, keys, values) => {
                let entries = range(row).map(|at| (Cell(keys, at).key(), Cell(values, at)));
                self.object(entries, Self::cell)?
            }
            Cells::Union(..) => match cell.chosen() {
                Some(chosen) => self.cell(chosen)?,
                None => self.scalar(Value::NULL),
            },
            Cells::Variant(parts) => variant::Node::root(Cell(parts, row))?.write(self)?,
            Cells::Unsupported(data_type) => return Err(unsupported(data_type)),
        }
        Ok(())
    }

    pub fn scalar(&mut self, value: Value<'_>) {
        let numbers = self.numbers;
        json::write(self, value, numbers).expect("a vector takes any text");
    }

    fn word(&mut self, types: Types, word: u64) {
        self.scalar(match types {
            Types::INT => Value::int(word.cast_signed()),
            _ => Value::float(f64::from_bits(word)),
        });
    }

    pub fn string(&mut self, text: &str) {
        json::write_string(self, text).expect("a vector takes any text");
    }

    /// Binary data that is text stays text.
    pub fn bytes(&mut self, bytes: &[u8]) {
        match str::from_utf8(bytes) {
            Ok(text) => self.string(text),
            Err(_) => self.escaped(bytes),
        }
    }

    /// Writes `bytes` as DuckDB prints a blob, and can cast back to one.
    fn escaped(&mut self, bytes: &[u8]) {
        let mut text = String::new();
        for byte in bytes {
            match byte {
                b' '..=b'~' if *byte != b'\\' => text.push(char::from(*byte)),
                _ => write!(text, "\\x{byte:02X}").expect("a string takes any text"),
            }
        }
        self.string(&text);
    }

    pub fn array<T>(
        &mut self,
        elements: impl IntoIterator<Item = T>,
        write: impl Fn(&mut Self, T) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.separated(*b"[]", elements, write)
    }

    pub fn object<T>(
        &mut self,
        members: impl IntoIterator<Item = (impl AsRef<str>, T)>,
        write: impl Fn(&mut Self, T) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.separated(*b"{}", members, |this, (name, value)| {
            let name = name.as_ref();
            this.string(name);
            this.out.push(b':');
            write(this, value).map_err(|error| {
                Error::new(error.kind(), format!("{}, in `{name}`", error.message()))
            })
        })
    }

    fn separated<T>(
        &mut self,
        [open, close]: [u8; 2],
        items: impl IntoIterator<Item = T>,
        write: impl Fn(&mut Self, T) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.out.push(open);
        deeper(|| {
            items.into_iter().enumerate().try_for_each(|(position, item)| {
                self.out.extend((position > 0).then_some(b','));
                write(self, item)
            })
        })?;
        self.out.push(close);
        Ok(())
    }
}
