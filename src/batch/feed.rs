//! Feeds a kernel. Columns of 64-bit numbers are read in place; others, the last part-filled block
//! and bitmaps that start mid-word are first copied, a cache's worth at a time.

use std::ops::Range;

use arrow_buffer::BooleanBuffer;
use exprism_backend_jit::{Blocks, Kernel, TextTest};
use exprism_runtime::Types;
use exprism_runtime::columns::{BLOCK_ROWS, Element, Results};

use super::column::{Cells, Column};

const CHUNK_ROWS: usize = 32 * BLOCK_ROWS;

struct Feed<'c, 'a> {
    column: &'c Column<'a>,
    types: Types,
    /// If there is one, its results are fed in place of the column.
    test: Option<&'c TextTest>,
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
    let feed =
        |(column, types), test| Feed { column, types, test, values: Vec::new(), valid: Vec::new() };
    let columns: Vec<_> = columns.collect();
    let tests = kernel.text_tests().iter().map(|test| feed(columns[test.parameter()], Some(test)));
    let mut feeds: Vec<_> = columns.iter().map(|column| feed(*column, None)).chain(tests).collect();
    for first in (0..rows).step_by(CHUNK_ROWS) {
        let chunk = first..rows.min(first + CHUNK_ROWS);
        let blocks: Vec<_> = feeds.iter_mut().map(|feed| feed.blocks(chunk.clone())).collect();
        kernel.run(&blocks, chunk.len().div_ceil(BLOCK_ROWS), results);
    }
}

impl Feed<'_, '_> {
    fn blocks(&mut self, rows: Range<usize>) -> Blocks<'_> {
        if let Some(test) = self.test {
            return self.tested(test, rows);
        }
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

    fn tested(&mut self, test: &TextTest, rows: Range<usize>) -> Blocks<'_> {
        let is_null = |row| self.column.nulls.as_ref().is_some_and(|nulls| nulls.is_null(row));
        self.values.clear();
        self.valid.clear();
        for first in rows.clone().step_by(BLOCK_ROWS) {
            let (mut holds, mut made) = (0, 0);
            for row in first..rows.end.min(first + BLOCK_ROWS) {
                let result = if is_null(row) {
                    Some(false)
                } else {
                    text(self.column, row).map(|text| test.holds(text))
                };
                holds |= u64::from(result == Some(true)) << (row - first);
                made |= u64::from(result.is_some()) << (row - first);
            }
            self.values.push(holds);
            self.valid.push(made);
        }
        Blocks { values: &self.values, valid: &self.valid }
    }
}

/// A row's string, if the column holds it as it is.
#[inline]
fn text<'a>(mut column: &Column<'a>, mut row: usize) -> Option<&'a str> {
    while let Cells::Encoded(position, values) = &column.cells {
        (column, row) = (values, position(row));
    }
    if let Cells::Text(text) = &column.cells { Some(text(row)) } else { None }
}

fn copy_bits(bits: &BooleanBuffer, rows: &Range<usize>, words: &mut Vec<u64>) {
    words.clear();
    words.extend(bits.inner().bit_chunks(bits.offset() + rows.start, rows.len()).iter_padded());
}

fn pack_bits(flags: &[u64]) -> u64 {
    flags.iter().rev().fold(0, |word, flag| word << 1 | flag)
}
