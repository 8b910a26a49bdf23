//! The frame of a function: a loop over blocks of 64 rows, around a loop over pairs of rows.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I64, I64X2};
use cranelift_codegen::ir::{self, Function, InstBuilder, MemFlagsData, UserFuncName};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use exprism_runtime::Types;
use exprism_runtime::columns::{BLOCK_ROWS, Element};
use foldhash::{HashMap, HashSet};

use super::lanes::Lanes;
use super::masks::Mask;
use super::{Emitter, INT_BELOW, Planner};
use crate::codegen::signature;
use crate::kernel::function::Generated;
use crate::kernel::steps::Steps;

pub(super) const WORD: i64 = size_of::<u64>() as i64;

/// The blocks and the variables of the two loops.
#[derive(Clone, Copy)]
pub(super) struct Loops {
    /// The function's arguments: the table of inputs, the three outputs, and the count of blocks.
    pub arguments: [ir::Value; 5],
    each_block: ir::Block,
    /// The offset of the block's word in a bitmap.
    word_at: ir::Value,
    each_pair: ir::Block,
    /// The offset of the pair's values in the block.
    pub pair_at: ir::Value,
    /// Each row's bit of a bitmap, in its lane.
    pub bits: ir::Value,
    /// The bits so far of the rows that are true, null and undone; and the excess of the integers.
    gathered: [ir::Value; 4],
}

impl Loops {
    /// Leaves `builder` in the inner loop.
    fn enter(builder: &mut FunctionBuilder<'_>) -> Self {
        let entry = builder.create_block();
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        let arguments = builder.block_params(entry).try_into().expect("the signature has five");
        let zero = builder.ins().iconst(I64, 0);
        let (each_block, [word_at]) = enter_new(builder, [zero]);
        let [first_bits, none] = [[1, 2], [0, 0]].map(|words: [u64; 2]| {
            let bytes = words.map(u64::to_le_bytes).as_flattened().into();
            let constant = builder.func.dfg.constants.insert(bytes);
            builder.ins().vconst(I64X2, constant)
        });
        let (each_pair, [pair_at, bits, gathered @ ..]) =
            enter_new(builder, [zero, first_bits, none, none, none, none]);
        Self { arguments, each_block, word_at, each_pair, pair_at, bits, gathered }
    }
}

fn enter_new<const N: usize>(
    builder: &mut FunctionBuilder<'_>,
    initial: [ir::Value; N],
) -> (ir::Block, [ir::Value; N]) {
    let block = builder.create_block();
    let params = initial.map(|value| {
        let of_type = builder.func.dfg.value_type(value);
        builder.append_block_param(block, of_type)
    });
    builder.ins().jump(block, &initial.map(Into::into));
    builder.switch_to_block(block);
    (block, params)
}

impl Planner<'_> {
    /// The function that stores what `body` gives, as `result`s. None if it would leave every row
    /// undone, or if it was to have `only_bitmaps` and needs more.
    pub(super) fn generate(
        &self,
        steps: &mut Steps,
        result: Element,
        only_bitmaps: bool,
        body: impl FnOnce(&mut Emitter<'_>) -> Option<Lanes>,
    ) -> Option<Generated> {
        let signature = signature(self.isa, &[I64; 5], &[]);
        let mut code = Function::with_name_signature(UserFuncName::default(), signature);
        let mut builder_context = FunctionBuilderContext::new();
        let mut builder = FunctionBuilder::new(&mut code, &mut builder_context);
        let mut emitter = Emitter {
            planner: self,
            ir: self.ir,
            steps,
            loops: Loops::enter(&mut builder),
            builder,
            only_bitmaps,
            constants: HashMap::default(),
            spread_words: HashMap::default(),
            inputs: Vec::new(),
            choices: Vec::new(),
            parameters: HashMap::default(),
            variables: HashMap::default(),
            active: Mask::Known(true),
            undone: Mask::Known(false),
        };
        let lanes = body(&mut emitter).filter(|_| emitter.undone != Mask::Known(true))?;
        emitter.finish(lanes, result)?;
        emitter.builder.seal_all_blocks();
        emitter.builder.finalize(self.isa.frontend_config());

        let inputs = emitter.inputs;
        let (live, dead) = liveness(&code, []);
        dead.into_iter().for_each(|instruction| code.layout.remove_inst(instruction));
        let inputs = inputs
            .iter()
            .map(|input| live.contains(&input.address).then_some((input.slot, input.element)));
        Some(Generated { code, inputs: inputs.collect(), result })
    }
}

/// The values that the stores, the branches and `roots` depend on, and the instructions that give
/// none of them. Every part of a value is generated whether it is wanted or not; without this, a
/// test for null would read the whole column.
fn liveness(
    code: &Function,
    roots: impl IntoIterator<Item = ir::Value>,
) -> (HashSet<ir::Value>, Vec<ir::Inst>) {
    let (mut live, mut dead) = (HashSet::from_iter(roots), Vec::new());
    let blocks: Vec<_> = code.layout.blocks().collect();
    // A value is always defined before its uses, so one pass from the end finds all.
    for instruction in blocks.into_iter().flat_map(|block| code.layout.block_insts(block)).rev() {
        let results = code.dfg.inst_results(instruction);
        if results.is_empty() || results.iter().any(|result| live.contains(result)) {
            live.extend(code.dfg.inst_values(instruction));
        } else {
            dead.push(instruction);
        }
    }
    (live, dead)
}

impl Emitter<'_> {
    /// Adds instructions that run once for the current block, before its pairs.
    pub(super) fn per_block(&mut self) -> FuncCursor<'_> {
        FuncCursor::new(self.builder.func).at_last_inst(self.loops.each_block)
    }

    /// The address of the current block of a column.
    pub(super) fn block_address(&mut self, first: ir::Value, of: Element) -> ir::Value {
        let (word_at, shift) = (self.loops.word_at, i64::from(of.block_words().ilog2()));
        let offset = self.per_block().ins().ishl_imm_u(word_at, shift);
        self.per_block().ins().iadd(first, offset)
    }

    /// Stores `lanes`, and closes the loops.
    fn finish(&mut self, lanes: Lanes, result: Element) -> Option<()> {
        let Loops { arguments: [_, values, valid, undone, count], word_at, .. } = self.loops;
        let values = self.block_address(values, result);
        let masks = [lanes.truth, self.is(lanes, Types::NULLISH), self.undone];
        let needs_pairs =
            result != Element::Bool || masks.iter().any(|mask| matches!(mask, Mask::Lanes(_)));
        let [truths, nulls, left] = match needs_pairs {
            true if self.only_bitmaps => return None,
            true => {
                self.store_number(lanes, result, values);
                self.close_pairs(masks)
            }
            false => masks.map(|mask| self.word(mask)),
        };
        let not_null = self.ins().bnot(nulls);
        for (word, bitmap) in [(not_null, valid), (left, undone)] {
            let address = self.ins().iadd(bitmap, word_at);
            self.ins().store(MemFlagsData::trusted(), word, address, 0);
        }
        if result == Element::Bool {
            self.ins().store(MemFlagsData::trusted(), truths, values, 0);
        }
        let (next, end) =
            (self.ins().iadd_imm_s(word_at, WORD), self.ins().imul_imm_s(count, WORD));
        self.repeat_until(self.loops.each_block, &[next], end);
        self.ins().return_(&[]);
        Some(())
    }

    fn store_number(&mut self, lanes: Lanes, element: Element, first: ir::Value) {
        let words = match element {
            Element::Bool => return,
            Element::Float => lanes.payload,
            Element::Int => self.doubles_to_ints(lanes.payload),
        };
        let pair_at = self.loops.pair_at;
        let address = self.ins().iadd(first, pair_at);
        self.ins().store(MemFlagsData::new().with_notrap(), words, address, 0);
    }

    /// Closes the inner loop, and gives the block's words for the true, null and undone rows. All
    /// its rows are undone if one of the integers that matter is out of range.
    fn close_pairs(&mut self, masks: [Mask; 3]) -> [ir::Value; 3] {
        let Loops { pair_at, bits, mut gathered, .. } = self.loops;
        for (earlier, mask) in gathered.iter_mut().zip(masks) {
            if let Mask::Lanes(lanes) = mask {
                let own = self.ins().band(lanes, bits);
                *earlier = self.ins().bor(*earlier, own);
            }
        }
        let (live, _) = liveness(self.builder.func, gathered);
        let ints = self.inputs.iter().filter(|input| live.contains(&input.address));
        let excesses: Vec<_> = ints.filter_map(|input| input.excess).collect();
        if let Some(excess) = excesses.into_iter().reduce(|all, more| self.ins().bor(all, more)) {
            gathered[3] = self.ins().bor(gathered[3], excess);
        }
        let next = [self.ins().iadd_imm_s(pair_at, 2 * WORD), self.ins().ishl_imm_u(bits, 2)];
        let end = self.ins().iconst(I64, BLOCK_ROWS as i64 * WORD);
        self.repeat_until(self.loops.each_pair, &[&next[..], &gathered].concat(), end);

        let [truths, nulls, left] = std::array::from_fn(|at| match masks[at] {
            Mask::Lanes(_) => self.joined_bits(gathered[at]),
            mask => self.word(mask),
        });
        let excess = self.joined_bits(gathered[3]);
        let high = self.ins().ushr_imm_u(excess, i64::from((2 * INT_BELOW as u64).ilog2()));
        let all = self.ins().iconst(I64, -1);
        [truths, nulls, self.ins().select(high, all, left)]
    }

    /// Goes back to `header` unless the first of `next` has reached `end`.
    fn repeat_until(&mut self, header: ir::Block, next: &[ir::Value], end: ir::Value) {
        let (after, goes_on) =
            (self.builder.create_block(), self.ins().icmp(IntCC::NotEqual, next[0], end));
        let arguments: Vec<_> = next.iter().copied().map(Into::into).collect();
        self.ins().brif(goes_on, header, &arguments, after, &[]);
        self.builder.switch_to_block(after);
    }

    /// The block's word for a mask that is not in lanes.
    fn word(&mut self, mask: Mask) -> ir::Value {
        match mask {
            Mask::Word(word) => word,
            _ => self.ins().iconst(I64, -i64::from(mask == Mask::Known(true))),
        }
    }

    /// The word of a bitmap, from the bits of its even and its odd rows.
    fn joined_bits(&mut self, halves: ir::Value) -> ir::Value {
        let [even, odd] = [0, 1].map(|lane| self.ins().extractlane(halves, lane));
        self.ins().bor(even, odd)
    }
}
