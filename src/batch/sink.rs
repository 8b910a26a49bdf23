//! Where the results of a batch's rows go, by what is known of their types beforehand.

use std::sync::Arc;

use arrow_array::builder::StringBuilder;
use arrow_array::{BooleanArray, Float64Array, Int64Array, RecordBatch};
use arrow_buffer::{BooleanBuffer, Buffer, NullBuffer, ScalarBuffer};
use exprism_runtime::columns::{BLOCK_ROWS, Element, Results};
use exprism_runtime::{Diagnostic, ErrorKind, Fault, Limit, Limits, OwnedValue, Types, Value};

use super::assemble::{check_offset, exact_double};
use super::join::Part;

pub(super) struct Sink {
    rows: usize,
    store: Store,
    /// The bytes that strings and containers may still take.
    room: u64,
    limits: Limits,
}

enum Store {
    /// Set in any order. A row past the end of the results is undone too.
    Fixed(Element, Results),
    /// Like the last, set in order.
    Text(Box<StringBuilder>),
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
                Store::Text(Box::new(StringBuilder::with_capacity(rows, rows)))
            }
            None => Store::Open(Vec::with_capacity(rows)),
        };
        Self { rows, store, room, limits }
    }

    #[cfg(feature = "jit")]
    pub fn for_kernel(&mut self) -> Option<(Element, &mut Results)> {
        let Store::Fixed(element, results) = &mut self.store else { return None };
        Some((*element, results))
    }

    /// The first row from `from` on that has no result yet.
    #[inline]
    pub fn next_undone(&self, from: usize) -> Option<usize> {
        let mut row = from;
        if let Store::Fixed(_, Results { undone, .. }) = &self.store {
            while let Some(word) = undone.get(row / BLOCK_ROWS) {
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
        let mut take = |bytes: usize| {
            let left = self.room.checked_sub(bytes as u64);
            left.map(|left| self.room = left).ok_or_else(|| too_large(&self.limits))
        };
        match &mut self.store {
            Store::Fixed(element, results) => set_fixed(*element, results, row, result)?,
            Store::Text(texts) => {
                check_offset(texts.values_slice().len() + result.size())?;
                take(result.size())?;
                texts.append_option(result.as_str());
            }
            Store::Open(values) => {
                let copy = OwnedValue::new(result);
                take(copy.heap_bytes())?;
                values.push(copy);
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Part {
        let (element, Results { values, valid, .. }) = match self.store {
            Store::Fixed(element, results) => (element, results),
            Store::Text(mut texts) => return Part::Settled(Arc::new(texts.finish())),
            Store::Open(values) => return Part::Open(values),
        };
        let bits = |words: Vec<u64>| {
            let words: Vec<_> = words.into_iter().map(u64::to_le).collect();
            BooleanBuffer::new(Buffer::from_vec(words), 0, self.rows)
        };
        let nulls = Some(NullBuffer::new(bits(valid))).filter(|nulls| nulls.null_count() > 0);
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

#[inline]
fn set_fixed(
    element: Element,
    results: &mut Results,
    row: usize,
    result: Value<'_>,
) -> Result<(), Fault> {
    let (block, bit) = (row / BLOCK_ROWS, row % BLOCK_ROWS);
    if results.valid.len() <= block {
        results.valid.resize(block + 1, 0);
        results.values.resize((block + 1) * element.block_words(), 0);
    }
    let set_bit = |word: &mut u64, on: bool| *word = *word & !(1 << bit) | u64::from(on) << bit;
    match element {
        Element::Bool => set_bit(&mut results.values[block], result.as_bool() == Some(true)),
        Element::Int => results.values[row] = result.as_int().unwrap_or(0).cast_unsigned(),
        Element::Float if result.is(Types::NULLISH) => results.values[row] = 0,
        Element::Float => {
            results.values[row] = exact_double(result).ok_or_else(|| inexact(result))?.to_bits();
        }
    }
    set_bit(&mut results.valid[block], !result.is(Types::NULLISH));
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
