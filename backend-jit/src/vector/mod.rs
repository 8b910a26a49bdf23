//! The IR to a [kernel](crate::kernel): a loop over blocks around a loop over pairs of rows, whose
//! body has no branch.

#![deny(unsafe_code)]

mod arithmetic;
mod compare;
mod lanes;
mod nodes;
mod text;

use std::collections::HashMap;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64X2, I64, I64X2};
use cranelift_codegen::ir::{self, Function, InstBuilder, MemFlagsData, UserFuncName};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use exprism_ir::Ir;
use exprism_runtime::columns::{BLOCK_ROWS, Element};
use exprism_runtime::{Fault, Types};

use self::lanes::{Lanes, Mask};
pub use self::text::TextTest;
use crate::codegen::signature;
use crate::kernel::Reading;
use crate::unsupported;

const WORD: i64 = size_of::<u64>() as i64;

/// Integers are computed with as doubles. Those of a smaller magnitude convert to and fro by adding
/// [`INT_BIAS`], which no 128-bit instruction of x86-64 does for all.
const INT_BELOW: f64 = (1u64 << 51) as f64;
/// The double at which a step of the bits is a step of 1, for 2^51 steps either way.
const INT_BIAS: f64 = 3.0 * INT_BELOW;

/// The kernel's function; none if it would be of no use. The last `parameters` are the results of
/// `text_tests`.
pub(crate) fn kernel(
    ir: &Ir,
    parameters: &[Option<Reading>],
    text_tests: &[TextTest],
    result: Element,
    isa: &dyn TargetIsa,
) -> Result<Option<Function>, Fault> {
    exprism_ir::verify(ir).map_err(unsupported)?;
    let mut function =
        Function::with_name_signature(UserFuncName::default(), signature(isa, &[I64; 5], &[]));
    let mut builder_context = FunctionBuilderContext::new();
    let mut emitter = Emitter {
        ir,
        isa,
        builder: FunctionBuilder::new(&mut function, &mut builder_context),
        text_tests,
        constants: HashMap::new(),
        parameters: Vec::new(),
        variables: vec![None; ir.variable_count()],
        active: Mask::Known(true),
        undone: Mask::Known(false),
    };
    if emitter.loops(parameters, result).is_none() {
        return Ok(None);
    }
    emitter.builder.seal_all_blocks();
    emitter.builder.finalize(isa.frontend_config());
    Ok(Some(function))
}

struct Emitter<'a> {
    ir: &'a Ir,
    isa: &'a dyn TargetIsa,
    builder: FunctionBuilder<'a>,
    text_tests: &'a [TextTest],
    constants: HashMap<[u64; 2], ir::Value>,
    parameters: Vec<Option<Lanes>>,
    variables: Vec<Option<Lanes>>,
    /// The rows that reach the node being computed. What the others hold means nothing.
    active: Mask,
    undone: Mask,
}

/// A column within one block.
struct Cursor {
    element: Element,
    /// The address of the first value; for booleans, their word in both lanes.
    values: ir::Value,
    /// The validity word in both lanes.
    valid: Option<ir::Value>,
}

impl<'a> Emitter<'a> {
    fn ins(&mut self) -> impl InstBuilder<'_> + use<'_, 'a> {
        self.builder.ins()
    }

    fn enter_new<const N: usize>(
        &mut self,
        initial: [ir::Value; N],
    ) -> (ir::Block, [ir::Value; N]) {
        let block = self.builder.create_block();
        let params = initial.map(|value| {
            let of_type = self.builder.func.dfg.value_type(value);
            self.builder.append_block_param(block, of_type)
        });
        self.ins().jump(block, &initial.map(Into::into));
        self.builder.switch_to_block(block);
        (block, params)
    }

    /// Goes back to `header` unless the first of `next` has reached `end`.
    fn repeat_until(&mut self, header: ir::Block, next: &[ir::Value], end: ir::Value) {
        let (after, goes_on) =
            (self.builder.create_block(), self.ins().icmp(IntCC::NotEqual, next[0], end));
        let arguments: Vec<_> = next.iter().copied().map(Into::into).collect();
        self.ins().brif(goes_on, header, &arguments, after, &[]);
        self.builder.switch_to_block(after);
    }

    fn loops(&mut self, parameters: &[Option<Reading>], result: Element) -> Option<()> {
        let entry = self.builder.create_block();
        self.builder.append_block_params_for_function_params(entry);
        self.builder.switch_to_block(entry);
        let [columns, values, valid, undone, count] =
            <[_; 5]>::try_from(self.builder.block_params(entry)).expect("the signature has five");
        let (zero, end) = (self.ins().iconst(I64, 0), self.ins().imul_imm_s(count, WORD));

        // `word_at` is the offset of the block in a bitmap.
        let (each_block, [word_at]) = self.enter_new([zero]);
        let cursor = |(reading, position): (&Option<Reading>, i32)| {
            Some(self.cursor((*reading)?, columns, position, word_at))
        };
        let cursors: Vec<_> = parameters.iter().zip(0..).map(cursor).collect();
        let values = self.block_address(values, word_at, result);
        let (first_bits, none) = (self.fresh(I64X2, [1, 2]), self.words([0, 0]));

        // `bits` has each row's bit of a bitmap in its lane.
        let (each_pair, [at, bits, truths, nulls, left, ints]) =
            self.enter_new([zero, first_bits, none, none, none, none]);
        let ints = self.load_parameters(&cursors, at, bits, ints);
        let lanes = self.value(self.ir.root())?;
        self.store_number(lanes, result, values, at);
        let null = self.is(lanes, Types::NULLISH);
        let [truths, nulls, left] = [(truths, lanes.truth), (nulls, null), (left, self.undone)]
            .map(|(earlier, mask)| self.with_bits(earlier, mask, bits));
        let (at, bits) = (self.ins().iadd_imm_s(at, 2 * WORD), self.ins().ishl_imm_u(bits, 2));
        let block_end = self.ins().iconst(I64, BLOCK_ROWS as i64 * WORD);
        self.repeat_until(each_pair, &[at, bits, truths, nulls, left, ints], block_end);

        let [truths, nulls, left] = [truths, nulls, left].map(|halves| self.joined_bits(halves));
        let left = self.with_all_unless_in_range(left, ints);
        let not_null = self.ins().bnot(nulls);
        for (word, bitmap) in [(not_null, valid), (left, undone)] {
            let address = self.ins().iadd(bitmap, word_at);
            self.ins().store(MemFlagsData::trusted(), word, address, 0);
        }
        if result == Element::Bool {
            self.ins().store(MemFlagsData::trusted(), truths, values, 0);
        }
        let word_at = self.ins().iadd_imm_s(word_at, WORD);
        self.repeat_until(each_block, &[word_at], end);
        self.ins().return_(&[]);
        (self.undone != Mask::Known(true)).then_some(())
    }

    fn block_address(&mut self, first: ir::Value, word_at: ir::Value, of: Element) -> ir::Value {
        let offset = self.ins().ishl_imm_u(word_at, i64::from(of.block_words().ilog2()));
        self.ins().iadd(first, offset)
    }

    fn cursor(
        &mut self,
        Reading { element, nullable }: Reading,
        columns: ir::Value,
        position: i32,
        word_at: ir::Value,
    ) -> Cursor {
        let mut part = |part: i32, element| {
            let offset = (2 * position + part) * WORD as i32;
            let first = self.ins().load(I64, MemFlagsData::trusted(), columns, offset);
            let address = self.block_address(first, word_at, element);
            if element != Element::Bool {
                return address;
            }
            let word = self.ins().load(I64, MemFlagsData::trusted(), address, 0);
            self.ins().splat(I64X2, word)
        };
        Cursor {
            element,
            values: part(0, element),
            valid: nullable.then(|| part(1, Element::Bool)),
        }
    }

    /// Gives `excesses` with those of these rows' [integers](Self::ints_to_doubles).
    fn load_parameters(
        &mut self,
        cursors: &[Option<Cursor>],
        at: ir::Value,
        bits: ir::Value,
        excesses: ir::Value,
    ) -> ir::Value {
        let mut of_these_rows = None;
        for cursor in cursors {
            let lanes = cursor.as_ref().map(|&Cursor { element, values, valid }| {
                let lanes = match element {
                    Element::Bool => {
                        let truth = self.has_bits(values, bits);
                        self.boolean(truth)
                    }
                    Element::Float => Lanes::number(Types::FLOAT, self.load(F64X2, values, at)),
                    Element::Int => {
                        let ints = self.load(I64X2, values, at);
                        let (doubles, excess) = self.ints_to_doubles(ints);
                        of_these_rows =
                            Some(of_these_rows.map_or(excess, |all| self.ins().bor(all, excess)));
                        Lanes::number(Types::INT, doubles)
                    }
                };
                let valid = valid.map_or(Mask::Known(true), |word| self.has_bits(word, bits));
                self.or_null(valid, lanes)
            });
            self.parameters.push(lanes);
        }
        of_these_rows.map_or(excesses, |more| self.ins().bor(excesses, more))
    }

    /// `undone`, or all the block's rows if one of its integers is out of range.
    fn with_all_unless_in_range(&mut self, undone: ir::Value, excesses: ir::Value) -> ir::Value {
        let excess = self.joined_bits(excesses);
        let high = self.ins().ushr_imm_u(excess, i64::from((2 * INT_BELOW as u64).ilog2()));
        let all = self.ins().iconst(I64, -1);
        self.ins().select(high, all, undone)
    }

    fn load(&mut self, of_type: ir::Type, first: ir::Value, at: ir::Value) -> ir::Value {
        let address = self.ins().iadd(first, at);
        self.ins().load(of_type, MemFlagsData::new().with_notrap(), address, 0)
    }

    fn store_number(&mut self, lanes: Lanes, element: Element, first: ir::Value, at: ir::Value) {
        let words = match element {
            Element::Bool => return,
            Element::Float => lanes.payload,
            Element::Int => self.doubles_to_ints(lanes.payload),
        };
        let address = self.ins().iadd(first, at);
        self.ins().store(MemFlagsData::new().with_notrap(), words, address, 0);
    }

    /// The doubles, and bits of which the high ones are set for an integer that is out of range.
    fn ints_to_doubles(&mut self, ints: ir::Value) -> (ir::Value, ir::Value) {
        let (bias_bits, bias) = (self.words([INT_BIAS.to_bits(); 2]), self.doubles(INT_BIAS));
        let biased = self.ins().iadd(ints, bias_bits);
        let (excess, biased) = (self.ins().bxor(biased, bias_bits), self.cast(biased, F64X2));
        (self.ins().fsub(biased, bias), excess)
    }

    fn doubles_to_ints(&mut self, doubles: ir::Value) -> ir::Value {
        let (bias_bits, bias) = (self.words([INT_BIAS.to_bits(); 2]), self.doubles(INT_BIAS));
        let biased = self.ins().fadd(doubles, bias);
        let biased = self.cast(biased, I64X2);
        self.ins().isub(biased, bias_bits)
    }

    fn has_bits(&mut self, word: ir::Value, bits: ir::Value) -> Mask {
        let own = self.ins().band(word, bits);
        Mask::Lanes(self.ins().icmp(IntCC::Equal, own, bits))
    }

    /// `earlier`, and the `bits` of the rows in `mask`.
    fn with_bits(&mut self, earlier: ir::Value, mask: Mask, bits: ir::Value) -> ir::Value {
        match self.and(mask, Mask::Lanes(bits)) {
            Mask::Lanes(own) => self.ins().bor(earlier, own),
            Mask::Known(_) => earlier,
        }
    }

    /// The word of a bitmap, from the bits of its even and its odd rows.
    fn joined_bits(&mut self, halves: ir::Value) -> ir::Value {
        let [even, odd] = [0, 1].map(|lane| self.ins().extractlane(halves, lane));
        self.ins().bor(even, odd)
    }
}
