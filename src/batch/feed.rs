//! Feeds a kernel. Columns of 64-bit numbers are read in place; others, the last part-filled block
//! and bitmaps that start mid-word are first copied, a cache's worth at a time.

use std::ops::Range;

use arrow_buffer::{BooleanBuffer, NullBuffer};
use exprism_backend_jit::{Blocks, Kernel};
use exprism_runtime::Types;
use exprism_runtime::columns::{BLOCK_ROWS, Element, Results};

use super::column::{Cells, Column};
use super::tested::tested;

const CHUNK_ROWS: usize = 32 * BLOCK_ROWS;

struct Feed<'c, 'a> {
    column: &'c Column<'a>,
    types: Types,
    values: Vec<u64>,
    valid: Vec<u64>,
}

/// Adds the results of `kernel` on `rows` rows of `columns`, each with its parameter's types.
pub(super) fn run<'c, 'a: 'c>(
    kernel: &'c Kernel,
    columns: impl Iterator<Item = (&'c Column<'a>, Types)>,
    rows: usize,
    results: &mut Results,
) {
    let columns: Vec<_> = columns.collect();
    let tests = kernel.text_tests().iter();
    let truths: Vec<_> =
        tests.map(|test| tested(columns[test.parameter()].0, test, rows)).collect();
    let unknown = BooleanBuffer::new_unset(if truths.contains(&None) { rows } else { 0 });
    let tests = truths.iter().map(|truths| Column {
        nulls: truths.is_none().then(|| NullBuffer::new(unknown.clone())),
        cells: Cells::Bools(truths.as_ref().unwrap_or(&unknown)),
    });
    let tests: Vec<_> = tests.collect();
    let mut feeds: Vec<_> =
        columns.into_iter().map(|(column, types)| Feed::new(column, types)).collect();
    let mut test_feeds: Vec<_> =
        tests.iter().map(|test| Feed::new(test, Types::BOOL | Types::NULL)).collect();
    for first in (0..rows).step_by(CHUNK_ROWS) {
        let chunk = first..rows.min(first + CHUNK_ROWS);
        let blocks = feeds.iter_mut().map(|feed| feed.blocks(chunk.clone()));
        let blocks: Vec<_> =
            blocks.chain(test_feeds.iter_mut().map(|feed| feed.blocks(chunk.clone()))).collect();
        kernel.run(&blocks, chunk.len().div_ceil(BLOCK_ROWS), results);
    }
}

impl<'c, 'a> Feed<'c, 'a> {
    fn new(column: &'c Column<'a>, types: Types) -> Self {
        Self { column, types, values: Vec::new(), valid: Vec::new() }
    }

    fn blocks(&mut self, rows: Range<usize>) -> Blocks<'_> {
        let Some(element) = Element::of_column(self.types) else { return Blocks::default() };
        let count = rows.len().div_ceil(BLOCK_ROWS);
        match &self.column.nulls {
            Some(nulls) => copy_bits(nulls.inner(), &rows, &mut self.valid),
            None => self.valid.resize(count, u64::MAX),
        }
        match &self.column.cells {
            Cells::Words(_, all) if rows.len() == count * BLOCK_ROWS => {
                return Blocks { values: &all[rows], valid: &self.valid };
            }
            Cells::Bools(all) => copy_bits(all, &rows, &mut self.values),
            _ => {
                self.values.resize(count * BLOCK_ROWS, 0);
                self.column.widen(rows.start, &mut self.values[..rows.len()]);
                if element == Element::Bool {
                    self.values = self.values.chunks(BLOCK_ROWS).map(pack_bits).collect();
                }
            }
        }
        Blocks { values: &self.values, valid: &self.valid }
    }
}

fn copy_bits(bits: &BooleanBuffer, rows: &Range<usize>, words: &mut Vec<u64>) {
    words.clear();
    words.extend(bits.inner().bit_chunks(bits.offset() + rows.start, rows.len()).iter_padded());
}

fn pack_bits(flags: &[u64]) -> u64 {
    flags.iter().rev().fold(0, |word, flag| word << 1 | flag)
}
