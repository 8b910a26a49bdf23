//! Runs the steps of a kernel on one chunk, each when its column is first needed. If one gives up,
//! so does the chunk.

use std::ops::Range;

use exprism_runtime::columns::{
    Arena, BLOCK_ROWS, InputColumn, Operation, Results, TextChunk, Vector,
};
use exprism_runtime::{Context, deeper};
use smallvec::SmallVec;

use super::Kernel;
use super::function::ColumnFunction;
use super::steps::{ColumnSlot, Step};

/// For each step that depends on nothing but a dictionary, its results for the entries. They are
/// computed once for a batch, and each chunk only looks them up.
pub(super) struct Dictionaries<'b>(Vec<Option<PerEntry<'b>>>);

#[derive(Clone, Copy)]
struct PerEntry<'b> {
    /// The dictionary's position, and how many entries it has.
    parameter: usize,
    count: usize,
    results: Vector<'b>,
}

impl<'b> Dictionaries<'b> {
    pub fn new(
        kernel: &Kernel,
        inputs: &[&'b dyn InputColumn],
        cx: &mut Context,
        arena: &'b Arena,
    ) -> Self {
        let mut known = Self(Vec::with_capacity(kernel.steps.len()));
        for step in &kernel.steps {
            let per_entry = match *step {
                Step::Values(parameter) => inputs[parameter].dictionary(arena).map(|entries| {
                    PerEntry { parameter, count: entries.count(), results: Vector::Texts(entries) }
                }),
                Step::Operation(ref operation, ref operands) => {
                    known.apply(kernel, operation, operands, cx, arena)
                }
                _ => None,
            };
            known.0.push(per_entry.filter(|each| kernel.can_afford(each.results)));
        }
        known
    }

    fn apply(
        &self,
        kernel: &Kernel,
        operation: &Operation,
        operands: &[ColumnSlot],
        cx: &mut Context,
        arena: &'b Arena,
    ) -> Option<PerEntry<'b>> {
        let first = operands.iter().find_map(|slot| self.0[slot.0])?;
        let operand = |slot: &ColumnSlot| match &kernel.steps[slot.0] {
            Step::Constant(text) => TextChunk::constant(text, arena).map(Vector::Texts),
            _ => Some(self.0[slot.0].filter(|each| each.parameter == first.parameter)?.results),
        };
        let operands = operands.iter().map(operand).collect::<Option<Vec<_>>>()?;
        Some(PerEntry { results: operation.apply(&operands, first.count, cx, arena)?, ..first })
    }
}

impl Kernel {
    fn can_afford(&self, vector: Vector<'_>) -> bool {
        vector.texts().is_none_or(|texts| texts.are_at_most(self.max_text_bytes))
    }
}

pub(super) struct Chunk<'c> {
    kernel: &'c Kernel,
    inputs: &'c [&'c dyn InputColumn],
    dictionaries: &'c Dictionaries<'c>,
    rows: Range<usize>,
    cx: &'c mut Context,
    arena: &'c Arena,
    columns: SmallVec<[Option<Vector<'c>>; 16]>,
}

impl<'c> Chunk<'c> {
    pub fn new(
        kernel: &'c Kernel,
        inputs: &'c [&'c dyn InputColumn],
        dictionaries: &'c Dictionaries<'c>,
        rows: Range<usize>,
        cx: &'c mut Context,
        arena: &'c Arena,
    ) -> Self {
        let columns = smallvec::smallvec![None; kernel.steps.len()];
        Self { kernel, inputs, dictionaries, rows, cx, arena, columns }
    }

    pub fn get(&mut self, slot: ColumnSlot) -> Option<Vector<'c>> {
        if self.columns[slot.0].is_none() {
            self.columns[slot.0] = deeper(|| self.compute(slot));
        }
        self.columns[slot.0]
    }

    pub fn inputs_of(&mut self, function: &ColumnFunction) -> Option<SmallVec<[&'c [u64]; 8]>> {
        let column = |input: &Option<_>| match *input {
            Some((slot, _)) => self.get(slot)?.words(),
            None => Some(&[][..]),
        };
        function.inputs().iter().map(column).collect()
    }

    fn compute(&mut self, slot: ColumnSlot) -> Option<Vector<'c>> {
        let (kernel, rows, arena) = (self.kernel, self.rows.clone(), self.arena);
        let step = &kernel.steps[slot.0];
        if let Some(PerEntry { parameter, results, .. }) = self.dictionaries.0[slot.0] {
            let keys = self.inputs[parameter].keys(rows, arena)?;
            return match step {
                Step::Operation(operation, _) => operation.decode(results, keys, arena),
                _ => results.texts()?.pick(keys, arena).map(Vector::Texts),
            };
        }
        let vector = match *step {
            Step::Valid(parameter) => Vector::Words(self.inputs[parameter].valid(rows, arena)?),
            Step::Values(parameter) => self.inputs[parameter].values(rows, arena)?,
            Step::Constant(ref text) => Vector::Texts(TextChunk::constant(text, arena)?),
            Step::Operation(ref operation, ref operands) => self.apply(operation, operands)?,
            Step::Function(position) => Vector::Words(self.call(&kernel.functions[position])?),
        };
        kernel.can_afford(vector).then_some(vector)
    }

    fn apply(&mut self, operation: &Operation, operands: &[ColumnSlot]) -> Option<Vector<'c>> {
        let step = |at: usize| &self.kernel.steps[operands[at].0];
        if *operation == Operation::Equal
            && let (Step::Values(parameter), Step::Constant(text)) = (step(0), step(1))
            && let Some(bits) =
                self.inputs[*parameter].equal_to(text, self.rows.clone(), self.arena)
        {
            return Some(Vector::Words(bits));
        }
        let operands: SmallVec<[_; 4]> =
            operands.iter().map(|slot| self.get(*slot)).collect::<Option<_>>()?;
        operation.apply(&operands, self.rows.len(), self.cx, self.arena)
    }

    /// Such a function leaves rows undone only for an integer that is out of its range.
    fn call(&mut self, function: &ColumnFunction) -> Option<&'c [u64]> {
        let mut results = Results::default();
        function.run(
            &self.inputs_of(function)?,
            self.rows.len().div_ceil(BLOCK_ROWS),
            &mut results,
        );
        let is_whole = results.undone.iter().all(|word| *word == 0);
        is_whole.then(|| self.arena.blocks(results.values.into_iter()))?
    }
}
