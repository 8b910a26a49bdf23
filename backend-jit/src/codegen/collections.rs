//! Building arrays and objects, and looping over arrays.

use std::ops::Range;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, Block, BlockArg, InstBuilder};
use exprism_ir::{Loop, LoopKind, Node, NodeId, NonArray, VarId};
use exprism_runtime::ops::unexpected;
use exprism_runtime::{Context, Limit, Name, Types, Value, layout};

use super::Emitter;
use super::calls::raw_operation;
use super::control::Dest;
use super::val::{Class, Repr, Test, Val};
use crate::pieces::item;
use crate::shim::Words;

/// The elements that a loop passes over.
#[derive(Clone, Copy)]
struct Elements {
    first: ir::Value,
    count: ir::Value,
}

/// One turn of a loop, from its start to the jump back.
struct Turn {
    header: Block,
    index: ir::Value,
    item: Val,
    /// Where the loop goes when no element is left. The header's parameters are still in scope.
    exit: Block,
}

impl Emitter<'_> {
    /// A container of `length` items at `first`.
    pub(super) fn container(&mut self, one_type: Types, length: usize, first: ir::Value) -> Val {
        let head = self.word(u64::from(one_type.bits()) | (length as u64) << layout::LENGTH_SHIFT);
        Val::tagged(one_type, head, first)
    }

    /// The address of room in the arena for `count` items of type `T`, which is below 2^32. They
    /// must be set before they are seen.
    pub(super) fn allocate<T: Copy>(&mut self, id: NodeId, count: ir::Value) -> ir::Value {
        // The count travels as the raw payload of a float, which may be any 64 bits.
        let allocate = raw_operation(|cx, count, _| {
            let room = cx.room::<T>(count.words()[1] as usize)?.as_mut_ptr();
            Ok(Words(Types::ARRAY.bits().into(), room.expose_provenance() as u64))
        });
        let operand = Val::tagged(Types::FLOAT, self.tag(Types::FLOAT), count);
        let room = self.guarded_step(id, allocate, operand, Types::ARRAY, |this, guard| {
            let context = this.context?;
            let bytes = this.ins().ishl_imm_u(count, i64::from(size_of::<T>().ilog2()));
            let [start, end, budget] =
                [Context::FREE_START_OFFSET, Context::FREE_END_OFFSET, Context::BYTES_OFFSET]
                    .map(|offset| this.load_as(I64, context, offset));
            let free = this.ins().isub(end, start);
            let available = this.ins().umin(free, budget);
            let fits = this.int_test(IntCC::UnsignedLessThanOrEqual, bytes, available);
            this.require(guard, fits);
            let (first, left) = (this.ins().isub(end, bytes), this.ins().isub(budget, bytes));
            let first = this.ins().band_imm_s(first, -(align_of::<T>() as i64));
            this.store_word(first, context, Context::FREE_END_OFFSET);
            this.store_word(left, context, Context::BYTES_OFFSET);
            Some(this.container(Types::ARRAY, 0, first))
        });
        self.address(room)
    }

    /// Stores `value` after the `count` values at `first`, and gives the count with it if `is_kept`.
    /// Otherwise the next one overwrites it, which needs no branch.
    pub(super) fn append_if(
        &mut self,
        first: ir::Value,
        count: ir::Value,
        value: Val,
        is_kept: Test,
    ) -> ir::Value {
        let address = self.value_address(first, count);
        self.store(value, address, 0);
        let is_kept = self.flag(is_kept);
        let increment = self.ins().uextend(I64, is_kept);
        self.ins().iadd(count, increment)
    }

    /// The array or object of the `count` operands of `id`.
    pub(super) fn listed(&mut self, id: NodeId, one_type: Types, count: usize) -> Val {
        let item_size =
            if one_type == Types::OBJECT { layout::MEMBER_SIZE } else { layout::VALUE_SIZE };
        let values = self.word((count * item_size / layout::VALUE_SIZE) as u64);
        let first = self.allocate::<Value<'static>>(id, values);
        match self.pieces.of_items(id) {
            Some(all) => all.for_each(|piece| _ = self.call_piece(piece, Types::NULL, Some(first))),
            None => self.store_items(id, 0..count, first),
        }
        self.container(one_type, count, first)
    }

    /// Computes the operands of `id` at `positions`, into the container that starts at `first`.
    pub(super) fn store_items(&mut self, id: NodeId, positions: Range<usize>, first: ir::Value) {
        let node = &self.ir[id];
        for position in positions {
            let operand = item(node, position).expect("the node lists that many");
            let value = self.value(operand, Class::Integer);
            match node {
                Node::Object(members) => {
                    let member = position * layout::MEMBER_SIZE;
                    self.store(value, first, member + layout::MEMBER_VALUE);
                    self.store_key(&members[position].0, first, member + layout::MEMBER_KEY);
                }
                _ => self.store(value, first, position * layout::VALUE_SIZE),
            }
        }
    }

    fn store_key(&mut self, name: &Name, address: ir::Value, offset: usize) {
        if !name.key().is_inline() {
            self.retain(name.clone());
        }
        for (word, within) in name.key().words().into_iter().zip([0, 8]) {
            let word = self.word(word);
            self.store_word(word, address, offset + within);
        }
    }

    pub(super) fn emit_loop(&mut self, id: NodeId, pass: &Loop, dest: Dest) {
        let elements = self.elements(id, pass, dest);
        match pass.kind {
            LoopKind::Map | LoopKind::Project | LoopKind::Filter => {
                self.collect(id, pass, elements, dest)
            }
            LoopKind::Find | LoopKind::Any | LoopKind::All { .. } => {
                self.search(id, pass, elements, dest)
            }
            LoopKind::Reduce { initial, accumulator } => {
                self.reduce(id, pass, elements, (accumulator, initial), dest)
            }
        }
    }

    /// The elements of the loop's source, having dealt with a source that is no array.
    fn elements(&mut self, id: NodeId, pass: &Loop, dest: Dest) -> Elements {
        let source = self.value(pass.source, Class::Integer);
        if pass.non_array == NonArray::Empty || source.types == Types::ARRAY {
            return Elements {
                first: self.address(source),
                count: self.size_if(source, Types::ARRAY),
            };
        }
        let (is_array, [array, other]) =
            (self.is(source, Types::ARRAY), [self.block(), self.block()]);
        self.branch(is_array, [array, other]);
        self.enter_cold(other);
        match pass.non_array {
            NonArray::Fail(kind) => {
                self.fail(id, move |_, source| unexpected(kind, Types::ARRAY, source), source)
            }
            _ => self.deliver(Val::constant(Value::NULL), dest),
        }
        self.enter(array);
        Elements { first: self.address(source), count: self.size(source) }
    }

    /// Jumps to `header` with the first `state`, which its parameters so far are for, and carries
    /// on at the start of a turn, with the loop's variables set.
    fn begin_turn(
        &mut self,
        id: NodeId,
        pass: &Loop,
        elements: Elements,
        header: Block,
        state: &[BlockArg],
    ) -> Turn {
        let (index, zero) = (self.builder.append_block_param(header, I64), self.word(0));
        self.ins().jump(header, state.iter().chain(&[zero.into()]));
        self.enter(header);
        let (has_more, exit) =
            (self.int_test(IntCC::UnsignedLessThan, index, elements.count), self.block());
        self.proceed_if(has_more, exit);
        self.charge(id, pass.steps);

        let (address, types) =
            (self.value_address(elements.first, index), self.ir[pass.item].types);
        let item = self.load(address, 0, types, Class::Integer);
        self.set(pass.item, item);
        self.set(pass.index, Val::int(index));
        Turn { header, index, item, exit }
    }

    /// Jumps back with the next `state`, and carries on after the loop.
    fn end_turn(&mut self, turn: &Turn, state: &[BlockArg]) {
        let next = self.ins().iadd_imm_u(turn.index, 1);
        self.ins().jump(turn.header, state.iter().chain(&[next.into()]));
        self.enter(turn.exit);
    }

    pub(super) fn value_address(&mut self, first: ir::Value, index: ir::Value) -> ir::Value {
        let offset = self.ins().ishl_imm_u(index, i64::from(layout::VALUE_SIZE.ilog2()));
        self.ins().iadd(first, offset)
    }

    pub(super) fn charge(&mut self, id: NodeId, steps: u32) {
        let steps = self.word(steps.into());
        self.charge_computed(id, steps);
    }

    /// Spends the steps of one pass over each of the strings `texts`.
    pub(super) fn charge_text(&mut self, id: NodeId, texts: &[Val]) {
        let shift = layout::LENGTH_SHIFT + Context::BYTES_PER_STEP.ilog2();
        let mut total = None;
        for text in texts {
            if matches!(text.repr, Repr::Constant([head, _]) if head >> shift == 0) {
                continue;
            }
            let head = self.raw_head(*text);
            let steps = self.ins().ushr_imm_u(head, i64::from(shift));
            total = Some(total.map_or(steps, |earlier| self.ins().iadd(earlier, steps)));
        }
        total.into_iter().for_each(|steps| self.charge_computed(id, steps));
    }

    fn charge_computed(&mut self, id: NodeId, steps: ir::Value) {
        let context = self.context.expect("a program that spends steps has a context");
        let before = self.load_as(I64, context, Context::STEPS_OFFSET);
        let left = self.ins().isub(before, steps);
        self.store_word(left, context, Context::STEPS_OFFSET);
        let (suffice, [next, spent]) = (
            self.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, left, 0),
            [self.block(), self.block()],
        );
        self.branch(Test::Flag(suffice), [next, spent]);
        self.enter_cold(spent);
        self.fail(id, |cx, _| cx.exceeded(Limit::Steps), Val::UNREACHABLE);
        self.enter(next);
    }

    fn collect(&mut self, id: NodeId, pass: &Loop, elements: Elements, dest: Dest) {
        let (results, header, zero) =
            (self.allocate::<Value<'static>>(id, elements.count), self.block(), self.word(0));
        let count = self.builder.append_block_param(header, I64);
        let turn = self.begin_turn(id, pass, elements, header, &[zero.into()]);
        let result = self.value(pass.body, Class::Integer);
        let (result, is_kept) = match pass.kind {
            LoopKind::Filter => (turn.item, self.is_true(result)),
            LoopKind::Project => (result, self.is(result, Types::ANY - Types::NULL)),
            _ => (result, Test::Known(true)),
        };
        let next_count = self.append_if(results, count, result, is_kept);
        self.end_turn(&turn, &[next_count.into()]);
        let head = self.sized_head(Types::ARRAY, count);
        self.deliver(Val::tagged(Types::ARRAY, head, results), dest);
    }

    fn search(&mut self, id: NodeId, pass: &Loop, elements: Elements, dest: Dest) {
        let [header, found, next] = [self.block(), self.block(), self.block()];
        let turn = self.begin_turn(id, pass, elements, header, &[]);
        let boolean = |truth| Val::constant(Value::bool(truth));
        let (blocks, when_found) = match pass.kind {
            LoopKind::Find => ([found, next], turn.item),
            LoopKind::Any => ([found, next], boolean(true)),
            _ => ([next, found], boolean(false)),
        };
        self.branch_on(pass.body, blocks);
        self.enter(found);
        self.deliver(when_found, dest);
        self.enter(next);
        self.end_turn(&turn, &[]);
        let otherwise = match pass.kind {
            LoopKind::All { on_empty: false } => self.boolean(Test::Bits(elements.count)),
            LoopKind::All { on_empty: true } => boolean(true),
            LoopKind::Any => boolean(false),
            _ => Val::constant(Value::NULL),
        };
        self.deliver(otherwise, dest);
    }

    fn reduce(
        &mut self,
        id: NodeId,
        pass: &Loop,
        elements: Elements,
        (var, initial): (VarId, NodeId),
        dest: Dest,
    ) {
        let types = self.ir[var].types;
        let class = Class::of(self.ir.types(initial) | self.ir.types(pass.body));
        let (initial, header) = (self.value(initial, class), self.join(types, class));
        let state = self.join_arguments(header, initial);
        let accumulator = self.joined(header);
        let turn = self.begin_turn(id, pass, elements, header.block, &state);
        self.set(var, accumulator);
        let result = self.value(pass.body, class);
        let state = self.join_arguments(header, result);
        self.end_turn(&turn, &state);
        self.deliver(accumulator.narrowed(self.ir.types(id)), dest);
    }
}
