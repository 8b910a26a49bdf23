//! A bound program as a few passes over columns, a chunk of rows at a time.
//!
//! Arithmetic, branches and nulls are [generated code](crate::vector), which computes both sides of
//! a branch and selects one. Strings are left to [operations written in
//! Rust](exprism_runtime::columns), whose results generated code reads as further columns. Both
//! kinds of pass are [steps].
//!
//! Like a [scalar function](crate::scalar), a kernel has only the usual paths: a row that needs more
//! is marked *undone*, for the caller to evaluate as a whole program.

mod budget;
mod chunk;
pub(crate) mod function;
pub(crate) mod steps;

use exprism_ir::Ir;
use exprism_runtime::columns::{Arena, BLOCK_ROWS, Element, InputColumn, Results};
use exprism_runtime::{Context, Fault, Limits, Types};

use self::chunk::{Chunk, Dictionaries};
use self::function::ColumnFunction;
use self::steps::{ColumnSlot, Step};
use crate::internal;
use crate::isa::{self, Effort};
use crate::vector::Planner;

/// A larger program is quicker row by row, where a branch that is not taken costs nothing.
const MAX_NODES: usize = 1024;
/// Few enough that the columns between steps stay in the processor's caches.
const CHUNK_ROWS: usize = 64 * BLOCK_ROWS;

/// A bound program that runs on columns.
pub struct Kernel {
    steps: Vec<Step>,
    /// Those that steps call, and then the one that gives the results.
    functions: Vec<ColumnFunction>,
    /// The results, if they are strings. The last function then says only which are null or undone.
    texts: Option<ColumnSlot>,
    /// Under the program's limits, only strings up to this long are sure to be affordable.
    max_text_bytes: usize,
    limits: Limits,
}

impl Kernel {
    /// Compiles `ir`, whose parameters have these types and whose results are within `results`.
    /// There is none if it would leave every row undone, or if it has too many branches to compute
    /// all.
    pub fn compile(
        ir: &Ir,
        parameters: &[Types],
        results: Types,
        limits: &Limits,
    ) -> Result<Option<Self>, Fault> {
        if ir.node_count() > MAX_NODES {
            return Ok(None);
        }
        exprism_ir::verify(ir).map_err(internal)?;
        let Some(max_text_bytes) = budget::max_text_bytes(ir, limits) else { return Ok(None) };
        let isa = isa::host(Effort::Quick)?;
        let planner = Planner::new(ir, parameters, max_text_bytes, limits, &*isa);
        let Some((steps, texts)) = planner.plan(results) else { return Ok(None) };
        let (steps, functions) = steps.compile()?;
        Ok(Some(Self { steps, functions, texts, max_text_bytes, limits: *limits }))
    }

    /// Fills `results` from `rows` rows of `inputs`, one for each parameter. Strings may take up to
    /// `max_size` bytes together; the rows that do not fit are undone.
    pub fn run(
        &self,
        inputs: &[&dyn InputColumn],
        rows: usize,
        max_size: usize,
        results: &mut Results,
    ) {
        let (mut cx, mut arena, lasting) =
            (Context::new(self.limits), Arena::default(), Arena::default());
        let dictionaries = Dictionaries::new(self, inputs, &mut cx, &lasting);
        let last = self.functions.last().expect("a kernel has a function");
        for first in (0..rows).step_by(CHUNK_ROWS) {
            arena.reset();
            let range = first..rows.min(first + CHUNK_ROWS);
            let blocks = range.len().div_ceil(BLOCK_ROWS);
            let mut chunk = Chunk::new(self, inputs, &dictionaries, range.clone(), &mut cx, &arena);
            let mut prepare = || {
                let columns = chunk.inputs_of(last)?;
                if let Some(slot) = self.texts {
                    results.texts.extend(
                        chunk.get(slot)?.texts()?,
                        range.len(),
                        max_size,
                        &arena,
                    )?;
                }
                Some(columns)
            };
            match prepare() {
                Some(columns) => last.run(&columns, blocks, results),
                None => leave_undone(last.element(), blocks, results),
            }
            if self.texts.is_some() {
                results.texts.pad(range.end);
                if first == 0 {
                    results.texts.reserve(rows, max_size);
                }
            }
        }
    }
}

fn leave_undone(element: Element, blocks: usize, results: &mut Results) {
    let add = |words: &mut Vec<u64>, count, word| words.resize(words.len() + count, word);
    add(&mut results.values, blocks * element.block_words(), 0);
    add(&mut results.valid, blocks, 0);
    add(&mut results.undone, blocks, u64::MAX);
}
