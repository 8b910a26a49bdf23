//! Arrow arrays as a kernel reads them. Columns of 64-bit numbers and plain strings are read in
//! place; the others are converted a chunk at a time.

use std::ops::Range;

use arrow_array::builder::make_view;
use arrow_array::cast::AsArray;
use arrow_array::types::{Int32Type, UInt32Type};
use arrow_array::{Array, downcast_dictionary_array};
use arrow_buffer::{ArrowNativeType, BooleanBuffer};
use exprism_runtime::columns::{
    Arena, BLOCK_ROWS, InputColumn, TextChunk, TextChunkBuilder, Vector,
};
use exprism_runtime::{Context, Limits, ShapeRef, Types};

use super::column::{Cell, Cells, Column};
use super::texts::Texts;
use crate::source;

/// A view holds a string of up to this many bytes in itself.
const MAX_INLINE_BYTES: usize = 12;

pub(super) struct ArrowInput<'c, 'a> {
    pub column: &'c Column<'a>,
    /// The array that `column` was made from.
    pub array: &'c dyn Array,
    pub limits: Limits,
}

impl InputColumn for ArrowInput<'_, '_> {
    fn valid<'c>(&'c self, rows: Range<usize>, arena: &'c Arena) -> Option<&'c [u64]> {
        match &self.column.nulls {
            Some(nulls) => bits(nulls.inner(), rows, arena),
            None => Some(
                arena.collect(std::iter::repeat_n(u64::MAX, rows.len().div_ceil(BLOCK_ROWS)))?,
            ),
        }
    }

    fn values<'c>(&'c self, rows: Range<usize>, arena: &'c Arena) -> Option<Vector<'c>> {
        let words = match &self.column.cells {
            Cells::Text(layout) => return texts(*layout, rows, arena).map(Vector::Texts),
            _ if self.column.types() == Types::STRING => {
                return self.copied_texts(rows, arena).map(Vector::Texts);
            }
            Cells::Bools(all) => bits(all, rows, arena)?,
            Cells::Words(_, all) if rows.len().is_multiple_of(BLOCK_ROWS) => &all[rows],
            _ => {
                let words = arena.zeros(rows.len().next_multiple_of(BLOCK_ROWS))?;
                self.column.widen(rows.start, &mut words[..rows.len()]);
                match self.column.types() {
                    Types::BOOL => arena.bits_of(words, |flag| flag != 0)?,
                    _ => words,
                }
            }
        };
        Some(Vector::Words(words))
    }

    fn dictionary<'c>(&'c self, arena: &'c Arena) -> Option<TextChunk<'c>> {
        let count = self.array.as_any_dictionary_opt()?.values().len();
        let Cells::Encoded(_, entries) = &self.column.cells else { return None };
        let Cells::Text(layout) = entries.cells else { return None };
        (1..=self.array.len()).contains(&count).then(|| texts(layout, 0..count, arena))?
    }

    fn keys<'c>(&'c self, rows: Range<usize>, arena: &'c Arena) -> Option<&'c [u32]> {
        let array = self.array;
        let signed = array.as_dictionary_opt::<Int32Type>().map(|all| all.keys().values().inner());
        let unsigned =
            array.as_dictionary_opt::<UInt32Type>().map(|all| all.keys().values().inner());
        if let Some(keys) = signed.or(unsigned) {
            return Some(&keys.typed_data()[rows]);
        }
        downcast_dictionary_array!(
            array => Some(arena.collect(array.keys().values()[rows].iter().map(|key| key.as_usize() as u32))?),
            _ => None
        )
    }

    fn equal_to<'c>(
        &'c self,
        text: &str,
        rows: Range<usize>,
        arena: &'c Arena,
    ) -> Option<&'c [u64]> {
        let Cells::Text(Texts::Views(all)) = self.column.cells else { return None };
        let sought = (text.len() <= MAX_INLINE_BYTES).then(|| make_view(text.as_bytes(), 0, 0))?;
        arena.bits_of(&all.views()[rows], move |view| view == sought)
    }
}

impl ArrowInput<'_, '_> {
    /// Strings that no buffer holds in the order of the rows, such as dates and runs.
    fn copied_texts<'c>(&self, rows: Range<usize>, arena: &'c Arena) -> Option<TextChunk<'c>> {
        let mut cx = Context::new(self.limits);
        TextChunkBuilder::build(rows.len(), arena, |out, row| {
            cx.reset();
            cx.begin_record();
            let value =
                source::read(&cx, Cell(self.column, rows.start + row), ShapeRef::WHOLE).ok()?;
            out.push_str(value.as_str().unwrap_or_default())
        })
    }
}

fn bits<'c>(all: &'c BooleanBuffer, rows: Range<usize>, arena: &'c Arena) -> Option<&'c [u64]> {
    let (first, words) = (all.offset() + rows.start, rows.len().div_ceil(BLOCK_ROWS));
    let bytes = all.values().get(first / 8..first / 8 + words * size_of::<u64>());
    if let Some(bytes) = bytes.filter(|_| first.is_multiple_of(8)) {
        return Some(arena.collect(bytes.as_chunks().0.iter().copied().map(u64::from_le_bytes))?);
    }
    let shifted = arena.zeros(words)?;
    let chunks = all.inner().bit_chunks(first, rows.len());
    shifted.iter_mut().zip(chunks.iter_padded()).for_each(|(word, bits)| *word = bits);
    Some(shifted)
}

fn texts<'c>(layout: Texts<'c>, rows: Range<usize>, arena: &'c Arena) -> Option<TextChunk<'c>> {
    match layout {
        Texts::Offsets(all) => {
            let offsets: &[u32] = all.offsets().inner().inner().typed_data();
            TextChunk::consecutive(&offsets[rows.start..=rows.end], all.value_data(), arena)
        }
        Texts::WideOffsets(all) => {
            let offsets = &all.value_offsets()[rows.start..=rows.end];
            let first = offsets[0];
            u32::try_from(offsets[rows.len()] - first).ok()?;
            let offsets =
                arena.collect(offsets.iter().map(move |offset| (offset - first) as u32))?;
            TextChunk::consecutive(offsets, &all.value_data()[first.as_usize()..], arena)
        }
        Texts::Views(all) => {
            let views = all.views().inner();
            let bytes = &views.as_slice()[rows.start * size_of::<u128>()..];
            let buffer = |position: usize| Some(all.data_buffers().get(position)?.as_slice());
            TextChunk::of_views(&views.typed_data().as_chunks().0[rows], bytes, buffer, arena)
        }
    }
}
