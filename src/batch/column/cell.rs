//! One row of a column, as a program reads it.

use std::borrow::Cow;
use std::fmt::Display;

use exprism_runtime::Types;
use exprism_runtime::json::Numbers;

use super::json::JsonWriter;
use super::{Cells, Column, variant, word_at};
use crate::{Error, ErrorKind, Filled, Slot, Source};

/// One row of a column.
#[derive(Clone, Copy)]
pub(in crate::batch) struct Cell<'c, 'a>(pub &'c Column<'a>, pub usize);

impl<'c> Source<'c> for Cell<'c, '_> {
    #[inline]
    fn fill(self, slot: Slot<'c>) -> Result<Filled<'c>, Error> {
        let Self(column, row) = self;
        let number = |slot: Slot<'c>, types, word: u64| match types {
            Types::INT => slot.int(word.cast_signed()),
            _ => slot.float(f64::from_bits(word)),
        };
        match &column.cells {
            _ if column.is_null(row) => slot.null(),
            Cells::Bools(all) => slot.bool(all.value(row)),
            Cells::Words(types, all) => number(slot, *types, all[row]),
            Cells::Narrow(types, widen) => number(slot, *types, word_at(widen, row)),
            Cells::Text(texts) => slot.str(texts.get(row)),
            _ => self.fill_other(slot),
        }
    }
}

impl<'c> Cell<'c, '_> {
    fn fill_other(self, slot: Slot<'c>) -> Result<Filled<'c>, Error> {
        let Self(column, row) = self;
        match &column.cells {
            Cells::Decimals(widen, _) => slot.float(f64::from_bits(word_at(widen, row))),
            Cells::Unsigned(all) => match i64::try_from(all[row]) {
                Ok(number) => slot.int(number),
                Err(_) => slot.float(all[row] as f64),
            },
            Cells::Bytes(bytes) => slot.str(as_text(bytes(row))?),
            Cells::Formatted(text) => slot.copied_str(&text(row)),
            Cells::Encoded(position, values) => Cell(values, position(row)).fill(slot),
            Cells::Struct(fields) => slot
                .object(fields.iter().map(|(name, field)| (name, Cell(field, row))), |name| {
                    Ok(column.field(name).map(|field| Cell(field, row)))
                }),
            Cells::List(range, values) => slot.array(range(row).map(|at| Cell(values, at))),
            Cells::Map(range, keys, values) => {
                let key = |at| Cell(keys, at).key();
                slot.object(range(row).map(|at| (key(at), Cell(values, at))), |name| {
                    Ok(range(row).rfind(|at| key(*at) == name).map(|at| Cell(values, at)))
                })
            }
            Cells::Union(..) => match self.chosen() {
                Some(chosen) => chosen.fill(slot),
                None => slot.null(),
            },
            Cells::Variant(parts) => variant::Node::root(Cell(parts, row))?.fill(slot),
            Cells::Geometry(_) => Err(unsupported("geometry")),
            Cells::Unsupported(data_type) => Err(unsupported(data_type)),
            _ => slot.null(),
        }
    }

    /// The value of a union.
    pub(super) fn chosen(self) -> Option<Self> {
        let Cells::Union(union, children) = &self.0.cells else { return None };
        let (_, child) = children.iter().find(|(id, _)| *id == union.type_id(self.1))?;
        Some(Cell(child, union.value_offset(self.1)))
    }

    /// It as the key of a map: its text, or else its JSON.
    pub(super) fn key(self) -> Cow<'c, str> {
        if let Cells::Text(texts) = self.0.cells {
            return texts.get(self.1).into();
        }
        let mut json = Vec::new();
        // What was written up to a failure is still a name.
        let _ = JsonWriter { out: &mut json, numbers: Numbers::Doubles }.cell(self);
        let json = String::from_utf8_lossy(&json).into_owned();
        if json.starts_with('"') { serde_json::from_str(&json).unwrap_or(json) } else { json }
            .into()
    }
}

pub(super) fn as_text(bytes: &[u8]) -> Result<&str, Error> {
    str::from_utf8(bytes).map_err(|_| unreadable("binary data that is not UTF-8"))
}

pub(super) fn unsupported(data_type: impl Display) -> Error {
    unreadable(format_args!("a column of type {data_type}"))
}

pub(super) fn unreadable(what: impl Display) -> Error {
    Error::new(ErrorKind::Input, format!("cannot read {what}"))
}
