//! Where the results of a batch's rows go, by what is known of their types beforehand.

use std::sync::Arc;

use arrow_array::{BooleanArray, Float64Array, Int64Array, RecordBatch, StringArray};
use arrow_buffer::{BooleanBuffer, Buffer, NullBuffer, OffsetBuffer, ScalarBuffer};
use exprism_runtime::columns::{BLOCK_ROWS, Element, Results, TextColumn};
use exprism_runtime::{Diagnostic, ErrorKind, Fault, Limit, Limits, OwnedValue, Types, Value};

use super::assemble::{check_offset, exact_double};
use super::join::Part;

pub(super) struct Sink {
    rows: usize,
    store: Store,
    /// The bytes that strings may take, or that containers may still take.
    room: u64,
    limits: Limits,
}

enum Store {
    /// Set in any order. A row past the end of the results is undone too.
    Fixed(Element, Results),
    /// What a kernel gave; and the strings up to the last row that was set, which are set in order.
    Text(Results, TextColumn),
    Open(Vec<OwnedValue>),
}

impl Sink {
    /// All results together may take what one may, and more in proportion to the batch.
    pub fn new(types: Types, batch: &RecordBatch, limits: Limits) -> Self {
        const BYTES_PER_ROW: usize = 256;
        const BYTES_PER_INPUT_BYTE: usize = 8;
        let rows = batch.num_rows();
        let earned = rows * BYTES_PER_ROW + batch.get_array_memory_size() * BYTES_PER_INPUT_BYTE;
        let room = limits.get(Limit::MemoryBytes) + earned as u64;
        let store = match Element::of_results(types) {
            Some(element) => {
                let words = rows.div_ceil(BLOCK_ROWS) * element.block_words();
                Store::Fixed(
                    element,
                    Results { values: Vec::with_capacity(words), ..Results::default() },
                )
            }
            None if types - Types::NULLISH == Types::STRING => {
                Store::Text(Results::default(), TextColumn::default())
            }
            None => Store::Open(Vec::with_capacity(rows)),
        };
        Self { rows, store, room, limits }
    }

    /// Where a kernel puts its results, and how many bytes its strings may take.
    #[cfg(feature = "jit")]
    pub fn for_kernel(&mut self) -> Option<(&mut Results, usize)> {
        let (Store::Fixed(_, results) | Store::Text(results, _)) = &mut self.store else {
            return None;
        };
        Some((results, max_text_size(self.room)))
    }

    /// The first row from `from` on that has no result yet.
    #[inline]
    pub fn next_undone(&self, from: usize) -> Option<usize> {
        let mut row = from;
        if let Store::Fixed(_, results) | Store::Text(results, _) = &self.store {
            while let Some(word) = results.undone.get(row / BLOCK_ROWS) {
                let ahead = word >> (row % BLOCK_ROWS);
                if ahead != 0 {
                    row += ahead.trailing_zeros() as usize;
                    break;
                }
                row = (row + 1).next_multiple_of(BLOCK_ROWS);
            }
        }
        (row < self.rows).then_some(row)
    }

    #[inline]
    pub fn set(&mut self, row: usize, result: Value<'_>) -> Result<(), Fault> {
        match &mut self.store {
            Store::Fixed(element, results) => set_fixed(*element, results, row, result)?,
            Store::Text(ahead, texts) => {
                texts.catch_up(&ahead.texts, row);
                let size = texts.size() + result.size();
                check_offset(size)?;
                if size as u64 > self.room {
                    return Err(too_large(&self.limits));
                }
                texts.push(result.as_str().unwrap_or_default());
                set_bit(&mut ahead.valid, row, !result.is(Types::NULLISH));
                if size + ahead.texts.size_from(row + 1) > max_text_size(self.room) {
                    // Some later row will not fit, so each must now be counted by itself.
                    ahead.undone.clear();
                    ahead.texts = TextColumn::default();
                }
            }
            Store::Open(values) => {
                let copy = OwnedValue::new(result);
                let left = self.room.checked_sub(copy.heap_bytes() as u64);
                self.room = left.ok_or_else(|| too_large(&self.limits))?;
                values.push(copy);
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Part {
        let bits = |words: Vec<u64>| {
            let words: Vec<_> = words.into_iter().map(u64::to_le).collect();
            BooleanBuffer::new(Buffer::from_vec(words), 0, self.rows)
        };
        let nulls =
            |valid| Some(NullBuffer::new(bits(valid))).filter(|nulls| nulls.null_count() > 0);
        let (element, values, nulls) = match self.store {
            Store::Fixed(element, results) => (element, results.values, nulls(results.valid)),
            Store::Text(ahead, texts) if texts.count() == 0 => {
                return strings(ahead.texts, nulls(ahead.valid));
            }
            Store::Text(ahead, mut texts) => {
                texts.catch_up(&ahead.texts, self.rows);
                return strings(texts, nulls(ahead.valid));
            }
            Store::Open(values) => return Part::Open(values),
        };
        Part::Settled(match element {
            Element::Bool => Arc::new(BooleanArray::new(bits(values), nulls)),
            Element::Int => {
                Arc::new(Int64Array::new(ScalarBuffer::new(values.into(), 0, self.rows), nulls))
            }
            Element::Float => {
                Arc::new(Float64Array::new(ScalarBuffer::new(values.into(), 0, self.rows), nulls))
            }
        })
    }
}

/// A string array's offsets have 32 bits.
fn max_text_size(room: u64) -> usize {
    room.min(i32::MAX as u64) as usize
}

/// Arrow's own checks take branches for each row, and cost about as much as a short rule does.
/// For ASCII they are made here instead, in loops that vectorise.
#[allow(unsafe_code)]
fn strings(texts: TextColumn, nulls: Option<NullBuffer>) -> Part {
    let (offsets, bytes) = texts.into_parts();
    let ascend =
        offsets.iter().zip(&offsets[1..]).fold(true, |all, (one, next)| all & (one <= next));
    let end = offsets[offsets.len() - 1];
    let is_valid = ascend
        && end as usize <= bytes.len().min(i32::MAX as usize)
        && nulls.as_ref().is_none_or(|nulls| nulls.len() + 1 == offsets.len())
        && bytes.is_ascii();
    let (offsets, bytes) = (Buffer::from_vec(offsets).into(), bytes.into());
    Part::Settled(Arc::new(match is_valid {
        // SAFETY: there is an offset for each row and one more. They ascend within the bytes and
        // fit an `i32`, and ASCII is valid UTF-8 wherever it is cut.
        true => unsafe {
            StringArray::new_unchecked(OffsetBuffer::new_unchecked(offsets), bytes, nulls)
        },
        false => StringArray::new(OffsetBuffer::new(offsets), bytes, nulls),
    }))
}

#[inline]
fn set_bit(words: &mut Vec<u64>, row: usize, on: bool) {
    let (block, bit) = (row / BLOCK_ROWS, row % BLOCK_ROWS);
    if words.len() <= block {
        words.resize(block + 1, 0);
    }
    words[block] = words[block] & !(1 << bit) | u64::from(on) << bit;
}

#[inline]
fn set_fixed(
    element: Element,
    results: &mut Results,
    row: usize,
    result: Value<'_>,
) -> Result<(), Fault> {
    let words = (row / BLOCK_ROWS + 1) * element.block_words();
    if results.values.len() < words {
        results.values.resize(words, 0);
    }
    match element {
        Element::Bool => set_bit(&mut results.values, row, result.as_bool() == Some(true)),
        Element::Int => results.values[row] = result.as_int().unwrap_or(0).cast_unsigned(),
        Element::Float if result.is(Types::NULLISH) => results.values[row] = 0,
        Element::Float => {
            results.values[row] = exact_double(result).ok_or_else(|| inexact(result))?.to_bits();
        }
    }
    set_bit(&mut results.valid, row, !result.is(Types::NULLISH));
    Ok(())
}

#[cold]
fn too_large(limits: &Limits) -> Fault {
    let help = "the results of a batch count together; evaluate smaller batches";
    Diagnostic::limit(limits, Limit::MemoryBytes).with_help(help.to_owned())
}

#[cold]
fn inexact(result: Value<'_>) -> Fault {
    let message = format!("a column of floats cannot hold {} exactly", result.describe());
    Diagnostic::new(ErrorKind::InvalidValue, message)
}
