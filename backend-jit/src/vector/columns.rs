//! The columns that a function reads, and those that it has earlier steps make.

use cranelift_codegen::ir::types::{F64X2, I64, I64X2};
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};
use exprism_ir::NodeId;
use exprism_runtime::columns::{Element, Operation, Spelling};
use exprism_runtime::{Types, Value};

use super::cases::Strings;
use super::lanes::Lanes;
use super::loops::WORD;
use super::masks::Mask;
use super::{Emitter, INT_BIAS};
use crate::kernel::steps::{ColumnSlot, Step};

/// A column that the function may read.
pub(super) struct LoadedColumn {
    pub slot: ColumnSlot,
    pub element: Element,
    /// Where it starts. The function reads it only if this value is used.
    pub address: ir::Value,
    /// For integers: bits of which the high ones are set if one is out of range.
    pub excess: Option<ir::Value>,
    lanes: Lanes,
}

/// What a function of its own stores of a node.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Wanted {
    Integers,
    Floats,
    /// The position of each row's text among the [candidates](Emitter::candidates).
    Choices(Spelling),
}

impl Emitter<'_> {
    pub(super) fn parameter(&mut self, position: usize) -> Option<Lanes> {
        if !self.parameters.contains_key(&position) {
            let lanes = self.load_parameter(position);
            self.parameters.insert(position, lanes);
        }
        self.parameters[&position]
    }

    fn load_parameter(&mut self, position: usize) -> Option<Lanes> {
        let types = self.planner.parameters[position];
        if types == Types::NULL {
            return self.constant(Value::NULL);
        }
        let values = self.steps.add(Step::Values(position))?;
        let lanes = match types - Types::NULL {
            Types::STRING => self.strings(Strings::Column(values)),
            _ => self.load(values, Element::of_column(types)?),
        };
        if !types.overlaps(Types::NULL) {
            return Some(lanes);
        }
        let valid = self.steps.add(Step::Valid(position))?;
        let valid = self.load(valid, Element::Bool).truth;
        Some(Lanes { column: lanes.column, ..self.or_null(valid, lanes) })
    }

    fn load(&mut self, slot: ColumnSlot, element: Element) -> Lanes {
        if let Some(input) = self.inputs.iter().find(|input| input.slot == slot) {
            return input.lanes;
        }
        let (table, offset) = (self.loops.arguments[0], self.inputs.len() as i32 * WORD as i32);
        let address = self.per_block().ins().load(I64, MemFlagsData::trusted(), table, offset);
        let block = self.block_address(address, element);
        let numbers =
            |types, payload| Lanes { column: Some(slot), ..Lanes::number(types, payload) };
        let (lanes, excess) = match element {
            Element::Bool => {
                let word = self.per_block().ins().load(I64, MemFlagsData::trusted(), block, 0);
                (self.boolean(Mask::Word(word)), None)
            }
            Element::Float => (numbers(Types::FLOAT, self.load_pair(F64X2, block)), None),
            Element::Int => {
                let ints = self.load_pair(I64X2, block);
                let (doubles, excess) = self.ints_to_doubles(ints);
                (numbers(Types::INT, doubles), Some(excess))
            }
        };
        self.inputs.push(LoadedColumn { slot, element, address, excess, lanes });
        lanes
    }

    fn load_pair(&mut self, of_type: ir::Type, block: ir::Value) -> ir::Value {
        let pair_at = self.loops.pair_at;
        let address = self.ins().iadd(block, pair_at);
        self.ins().load(of_type, MemFlagsData::new().with_notrap(), address, 0)
    }

    /// The doubles, and their [excess](LoadedColumn::excess).
    fn ints_to_doubles(&mut self, ints: ir::Value) -> (ir::Value, ir::Value) {
        let (bias_bits, bias) = (self.words([INT_BIAS.to_bits(); 2]), self.doubles(INT_BIAS));
        let biased = self.ins().iadd(ints, bias_bits);
        let (excess, biased) = (self.ins().bxor(biased, bias_bits), self.cast(biased, F64X2));
        (self.ins().fsub(biased, bias), excess)
    }

    pub(super) fn doubles_to_ints(&mut self, doubles: ir::Value) -> ir::Value {
        let (bias_bits, bias) = (self.words([INT_BIAS.to_bits(); 2]), self.doubles(INT_BIAS));
        let biased = self.ins().fadd(doubles, bias);
        let biased = self.cast(biased, I64X2);
        self.ins().isub(biased, bias_bits)
    }

    /// Has an earlier step do `operation`, and gives its slot.
    pub(super) fn step(
        &mut self,
        operation: Operation,
        operands: &[ColumnSlot],
    ) -> Option<ColumnSlot> {
        self.steps.add(Step::Operation(operation, operands.to_vec()))
    }

    /// The results of an earlier step that does `operation`.
    pub(super) fn computed(
        &mut self,
        operation: Operation,
        operands: &[ColumnSlot],
    ) -> Option<Lanes> {
        let element = operation.element();
        let slot = self.step(operation, operands)?;
        Some(match element {
            Some(element) => self.load(slot, element),
            None => self.strings(Strings::Column(slot)),
        })
    }

    /// The numbers of the node `id`, whose value is `lanes`, as a column of `element`s.
    pub(super) fn number_column(
        &mut self,
        id: NodeId,
        lanes: Lanes,
        element: Element,
    ) -> Option<ColumnSlot> {
        if lanes.column.is_some() && Element::of_column(lanes.types()) == Some(element) {
            return lanes.column;
        }
        let wanted = if element == Element::Int { Wanted::Integers } else { Wanted::Floats };
        self.own_function(id, wanted, element, |emitter| emitter.value(id))
    }

    /// The text of the node `id`, whose value is `lanes`, as one column.
    pub(super) fn text_column(
        &mut self,
        id: NodeId,
        lanes: Lanes,
        spelling: Spelling,
    ) -> Option<ColumnSlot> {
        let strings = self.spelled(id, lanes, spelling)?.strings?;
        let candidates = self.candidates(strings)?;
        if let [only] = candidates[..] {
            return Some(only);
        }
        let positions =
            self.own_function(id, Wanted::Choices(spelling), Element::Int, |emitter| {
                let lanes = emitter.value(id)?;
                let strings = emitter.spelled(id, lanes, spelling)?.strings?;
                emitter.on_each_column(strings, &mut |emitter, slot| {
                    let position = candidates.iter().position(|candidate| *candidate == slot)?;
                    emitter.constant(Value::count(position))
                })
            })?;
        self.step(Operation::Choose, &[&[positions], &candidates[..]].concat())
    }

    /// The column of what `body` gives in a function of its own.
    ///
    /// The caller has generated the same node, and so has left undone the rows that reach it and
    /// that it fails on. In the column those rows may hold anything.
    fn own_function(
        &mut self,
        id: NodeId,
        wanted: Wanted,
        element: Element,
        body: impl FnOnce(&mut Emitter<'_>) -> Option<Lanes>,
    ) -> Option<ColumnSlot> {
        if let Some(known) = self.planner.columns.borrow().get(&(id, wanted)) {
            return *known;
        }
        let function = self.planner.generate(self.steps, element, false, |emitter| {
            let lanes = body(emitter)?;
            emitter.undone = Mask::Known(false);
            Some(Lanes::number(Types::FLOAT, lanes.payload))
        });
        let position = function.and_then(|function| self.steps.add_function(function));
        let slot = position.and_then(|position| self.steps.add(Step::Function(position)));
        self.planner.columns.borrow_mut().insert((id, wanted), slot);
        slot
    }
}
