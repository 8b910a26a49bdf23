//! What a cell's text stands for.

use super::numeral::{Number, Numeral};
use crate::json;

/// A cell's value.
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(missing_docs, reason = "each variant is a type of JSON")]
pub enum Cell<'a> {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(&'a str),
}

/// What the reader of a column will do with it. Of two, the later counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Expected {
    /// Nothing in particular.
    #[default]
    Anything,
    /// Treats it as text, so that digits are a code.
    Label,
    /// May use it as a number, but takes no other text for one.
    Comparable,
    /// Makes a number of it, whatever it is.
    Number,
    /// Was told that it is text.
    DeclaredText,
    /// Was told that it is a number.
    DeclaredNumber,
}

/// Why a cell cannot be used as a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// Its comma or point may set off decimals or thousands.
    Separator,
    /// It has a currency, a percent sign or the like.
    Decorated,
    /// It is other text.
    Text,
}

/// What a comma between digits is in a column.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Commas {
    /// Text, unless a number is wanted.
    #[default]
    Unlikely,
    /// A decimal comma, where it cannot set off thousands.
    Likely,
    /// A decimal comma, as other cells show.
    Decimal,
}

/// One column, as its header and first cells show it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Column {
    /// Its header, without the blanks around it.
    pub name: String,
    /// Whether it holds numbers or booleans, among which `NA` is no word.
    pub(super) is_typed: bool,
    /// Whether it holds other text than numbers, booleans and such marks.
    pub(super) has_words: bool,
    pub(super) commas: Commas,
    /// Whether a point before three digits may set off thousands.
    pub(super) doubts_points: bool,
    /// Whether blanks around text are padding, as they are around the headers.
    pub(super) is_padded: bool,
}

pub(super) fn is_missing_mark(text: &[u8]) -> bool {
    ["NA", "N/A", "NULL", "#N/A", "NaN", "\\N"]
        .iter()
        .any(|mark| text.eq_ignore_ascii_case(mark.as_bytes()))
}

/// Whether `cell` spells a number in any way.
pub(crate) fn is_number(cell: &[u8]) -> bool {
    Numeral::of(trimmed(cell)) != Numeral::None
}

pub(super) fn boolean(text: &[u8]) -> Option<bool> {
    match text {
        b"true" | b"True" | b"TRUE" => Some(true),
        b"false" | b"False" | b"FALSE" => Some(false),
        _ => None,
    }
}

/// `cell` without the blanks around it, non-breaking ones too.
#[inline]
pub(super) fn trimmed(cell: &[u8]) -> &[u8] {
    match cell.trim_ascii() {
        text @ ([0xC2, 0xA0, ..] | [.., 0xC2, 0xA0]) => {
            str::from_utf8(text).map_or(text, |text| text.trim().as_bytes())
        }
        text => text,
    }
}

/// [`trimmed`], and without the quotes that the parser took for text because a blank came first.
pub(super) fn unquoted(cell: &[u8]) -> &[u8] {
    match trimmed(cell) {
        [b'"', inner @ .., b'"'] if cell[0] != b'"' && !inner.contains(&b'"') => inner,
        text => text,
    }
}

impl Column {
    /// `cell` without what only surrounds its value.
    #[inline]
    pub(super) fn bare<'a>(&self, cell: &'a [u8]) -> &'a [u8] {
        if self.is_padded { unquoted(cell) } else { trimmed(cell) }
    }

    /// Whether most of its cells are numbers or booleans.
    pub(crate) fn is_typed(&self) -> bool {
        self.is_typed
    }

    /// Whether its numbers are written with a decimal comma.
    pub fn has_decimal_commas(&self) -> bool {
        self.commas == Commas::Decimal
    }

    /// The value of `cell`, which is UTF-8.
    #[inline]
    pub fn read<'a>(&self, cell: &'a [u8], expected: Expected) -> Result<Cell<'a>, Doubt> {
        use Expected::{Comparable, DeclaredNumber, DeclaredText, Label};
        let bare = self.bare(cell);
        let text = || {
            Cell::Text(str::from_utf8(if self.is_padded { bare } else { cell }).unwrap_or_default())
        };
        if bare.is_empty() {
            return Ok(Cell::Null);
        }
        let computes = matches!(expected, Expected::Number | DeclaredNumber);
        let wants_number = computes || expected == Comparable;
        let doubt = |doubt| if wants_number { Err(doubt) } else { Ok(text()) };
        let number = match Numeral::of(bare) {
            _ if expected == DeclaredText => return Ok(text()),
            Numeral::Plain(_) | Numeral::PointOrThousands(_) if expected == Label => {
                return Ok(text());
            }
            Numeral::Plain(number) => number,
            Numeral::Padded(number) if expected == DeclaredNumber => number,
            Numeral::DecimalComma(number) if wants_number || self.commas != Commas::Unlikely => {
                number
            }
            Numeral::Formatted(number) if computes || wants_number && self.is_typed => number,
            Numeral::CommaOrThousands(number) if self.has_decimal_commas() => number,
            Numeral::PointOrThousands(number) if !self.doubts_points => number,
            Numeral::CommaOrThousands(_) | Numeral::PointOrThousands(_) => {
                return doubt(Doubt::Separator);
            }
            Numeral::Decorated => return doubt(Doubt::Decorated),
            Numeral::Padded(_) | Numeral::DecimalComma(_) | Numeral::Formatted(_) => {
                return Ok(text());
            }
            Numeral::None => {
                let is_numeric = self.is_typed || computes || wants_number && !self.has_words;
                return match boolean(bare) {
                    _ if is_numeric && is_missing_mark(bare) => Ok(Cell::Null),
                    Some(truth) if expected != Label => Ok(Cell::Bool(truth)),
                    _ if computes => Err(Doubt::Text),
                    _ => Ok(text()),
                };
            }
        };
        Ok(match number {
            Number::Int(number) => Cell::Int(number),
            Number::Float(number) => Cell::Float(number),
        })
    }

    /// Writes `cell` as JSON. A number that JSON can spell the same way keeps every digit.
    pub fn write_json(&self, out: &mut Vec<u8>, cell: &[u8], expected: Expected) {
        let bare = self.bare(cell);
        let is_json = || serde_json::from_slice::<&serde_json::value::RawValue>(bare).is_ok();
        let value: serde_json::Value = match self.read(cell, expected) {
            Ok(Cell::Int(_) | Cell::Float(_)) if is_json() => return out.extend_from_slice(bare),
            Ok(Cell::Text(text)) => return json::write_string(out, text),
            Err(_) => return json::write_string(out, &String::from_utf8_lossy(cell)),
            Ok(Cell::Null) => serde_json::Value::Null,
            Ok(Cell::Bool(truth)) => truth.into(),
            Ok(Cell::Int(number)) => number.into(),
            Ok(Cell::Float(number)) => number.into(),
        };
        serde_json::to_writer(out, &value).expect("a vector takes any text");
    }
}

#[cfg(test)]
mod tests {
    use super::Expected::*;
    use super::*;

    #[test]
    fn a_cell_is_read_by_its_text_and_its_use() {
        for (text, expected, value) in [
            (" 12 ", Anything, Ok(Cell::Int(12))),
            ("12", Label, Ok(Cell::Text("12"))),
            ("1.50", DeclaredText, Ok(Cell::Text("1.50"))),
            ("02134", Number, Ok(Cell::Text("02134"))),
            ("07", DeclaredNumber, Ok(Cell::Int(7))),
            (" ", Number, Ok(Cell::Null)),
            ("NA", Anything, Ok(Cell::Text("NA"))),
            ("NA", Number, Ok(Cell::Null)),
            ("FALSE", Anything, Ok(Cell::Bool(false))),
            ("1,234", Anything, Ok(Cell::Text("1,234"))),
            ("1,234", Number, Err(Doubt::Separator)),
            ("$5", Comparable, Err(Doubt::Decorated)),
            ("2024-01-05", Comparable, Ok(Cell::Text("2024-01-05"))),
            ("five", Number, Err(Doubt::Text)),
        ] {
            assert_eq!(Column::default().read(text.as_bytes(), expected), value, "{text}");
        }
    }

    #[test]
    fn among_decimal_commas_the_point_is_what_is_in_doubt() {
        let column = Column { commas: Commas::Decimal, doubts_points: true, ..Column::default() };
        assert_eq!(column.read(b"1,234", Number), Ok(Cell::Float(1.234)));
        assert_eq!(column.read(b"1.234", Number), Err(Doubt::Separator));
    }
}
