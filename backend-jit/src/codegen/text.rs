//! Comparing strings, inline.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};
use exprism_ir::NodeId;
use exprism_runtime::builtins::{Builtin, Reads};
use exprism_runtime::ops::ConstantSet;
use exprism_runtime::{Types, Value, layout};
use smallvec::SmallVec;

use super::Emitter;
use super::calls::{Guard, operation};
use super::compare::never_converts;
use super::control::Dest;
use super::val::{Class, Test, Val};

/// The longest constant that is compared inline.
pub(super) const INLINE_BYTES: usize = 64;
/// The most constants that a search compares inline, and the most lengths that they may have.
const INLINE_CONSTANTS: usize = 64;
const INLINE_LENGTHS: usize = 8;
/// From this many constants of one length, a table is quicker than comparing each.
const TABLE_FROM: usize = 4;

/// The offsets and widths of the loads that cover `length` bytes and no more. The last may overlap.
fn loads(length: usize) -> impl Iterator<Item = (usize, usize)> {
    let width = 1 << length.clamp(1, 8).ilog2();
    (0..length).step_by(width).map(move |offset| (offset.min(length - width), width))
}

/// The words that [`Emitter::load_text`] finds for `bytes`: a single one for up to 8 bytes.
fn text_words(bytes: &[u8]) -> SmallVec<[u64; 4]> {
    let word = |(offset, width): (usize, usize)| {
        bytes[offset..offset + width]
            .iter()
            .rev()
            .fold(0, |word, byte| word << 8 | u64::from(*byte))
    };
    let words = loads(bytes.len()).map(word);
    if bytes.len() > 8 {
        words.collect()
    } else {
        words.reduce(|low, high| low | high << 32).into_iter().collect()
    }
}

/// A multiplier and a table in which each of `words` is at the top bits of its product. The other
/// slots hold one of the words too, so they match nothing that belongs there.
fn perfect_table(words: &[u64]) -> Option<(u64, Box<[u64]>)> {
    const TRIES: u64 = 256;
    let slots = (words.len() * words.len() / 4).max(2 * words.len()).next_power_of_two();
    (1..=TRIES).map(|turn| turn.wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29) | 1).find_map(
        |multiplier| {
            let slot = |word: u64| (word.wrapping_mul(multiplier) >> (64 - slots.ilog2())) as usize;
            let mut table = vec![words[0]; slots].into_boxed_slice();
            words.iter().for_each(|word| table[slot(*word)] = *word);
            words.iter().all(|word| table[slot(*word)] == *word).then_some((multiplier, table))
        },
    )
}

impl Emitter<'_> {
    fn load_text(&mut self, address: ir::Value, length: usize) -> SmallVec<[ir::Value; 4]> {
        let unaligned = MemFlagsData::new().with_notrap();
        let load = |(offset, width): (usize, usize)| match width {
            1 => self.ins().uload8(I64, unaligned, address, offset as i32),
            2 => self.ins().uload16(I64, unaligned, address, offset as i32),
            4 => self.ins().uload32(unaligned, address, offset as i32),
            _ => self.ins().load(I64, unaligned, address, offset as i32),
        };
        let mut words: SmallVec<_> = loads(length).map(load).collect();
        if let (..=8, &[low, high]) = (length, words.as_slice()) {
            let high = self.ins().ishl_imm_u(high, 32);
            words = SmallVec::from_slice(&[self.ins().bor(low, high)]);
        }
        words
    }

    fn same_words(&mut self, loaded: &[ir::Value], bytes: &[u8]) -> Test {
        let pairs: SmallVec<[_; 4]> = loaded.iter().copied().zip(text_words(bytes)).collect();
        self.all_equal(&pairs)
    }

    /// Whether the text at `address`, which is as long as `bytes`, is those bytes.
    pub(super) fn same_bytes(&mut self, address: ir::Value, bytes: &[u8]) -> Test {
        let loaded = self.load_text(address, bytes.len());
        self.same_words(&loaded, bytes)
    }

    /// Whether the text at `address` is one of `texts`, which all have its `length`.
    fn one_of_length(&mut self, address: ir::Value, length: usize, texts: &BTreeSet<&str>) -> Test {
        let loaded = self.load_text(address, length);
        if let ([word], TABLE_FROM..) = (loaded.as_slice(), texts.len()) {
            let words: Vec<_> = texts.iter().map(|text| text_words(text.as_bytes())[0]).collect();
            if let Some((multiplier, table)) = perfect_table(&words) {
                let product = self.ins().imul_imm_s(*word, multiplier.cast_signed());
                let slot = self.ins().ushr_imm_u(product, i64::from(64 - table.len().ilog2()));
                let (first, offset) = (
                    self.word(table.as_ptr().expose_provenance() as u64),
                    self.ins().ishl_imm_u(slot, 3),
                );
                self.retain(table);
                let address = self.ins().iadd(first, offset);
                let candidate = self.load_as(I64, address, 0);
                return self.int_test(IntCC::Equal, candidate, *word);
            }
        }
        texts.iter().fold(Test::Known(false), |earlier, text| {
            let same = self.same_words(&loaded, text.as_bytes());
            self.or(earlier, same)
        })
    }

    /// Whether `value` is a string among `texts`, or with `negated` whether it is not. `None` if
    /// they are too many or too long to compare inline.
    pub(super) fn is_one_of(
        &mut self,
        guard: &mut Guard,
        value: Val,
        texts: &[&str],
        negated: bool,
    ) -> Option<Val> {
        let mut by_length = BTreeMap::<usize, BTreeSet<&str>>::new();
        texts.iter().for_each(|text| _ = by_length.entry(text.len()).or_default().insert(text));
        if by_length.len() > INLINE_LENGTHS || texts.iter().any(|text| text.len() > INLINE_BYTES) {
            return None;
        }
        for (length, texts) in by_length {
            let (head, other_length) = (self.raw_head(value), self.block());
            let same_head = self.all_equal(&[(head, Value::string(texts.first()?).words()[0])]);
            self.proceed_if(same_head, other_length);
            let address = self.address(value);
            let found = self.one_of_length(address, length, &texts);
            self.finish_with_test(guard, found, negated);
            self.enter(other_length);
        }
        Some(Val::constant(Value::bool(negated)))
    }

    /// Whether two strings are the same, or with `negated` whether they differ.
    pub(super) fn same_texts(&mut self, guard: &mut Guard, texts: [Val; 2], negated: bool) -> Val {
        let [each, same, different] = [self.block(), self.block(), self.block()];
        let [length, other_length] = texts.map(|text| self.size(text));
        let same_length = self.int_test(IntCC::Equal, length, other_length);
        self.proceed_if(same_length, different);
        let is_short =
            self.ins().icmp_imm_u(IntCC::UnsignedLessThanOrEqual, length, INLINE_BYTES as i64);
        self.require(guard, Test::Flag(is_short));
        let starts = texts.map(|text| self.address(text));
        self.ins().brif(length, each, &[length.into()], same, &[]);

        let left = self.builder.append_block_param(each, I64);
        self.enter(each);
        let at = self.ins().iadd_imm_s(left, -1);
        let [one, other] = starts.map(|start| {
            let address = self.ins().iadd(start, at);
            self.load_text(address, 1)[0]
        });
        let same_byte = self.int_test(IntCC::Equal, one, other);
        self.proceed_if(same_byte, different);
        self.ins().brif(at, each, &[at.into()], same, &[]);

        self.enter(same);
        self.finish_with(guard, Val::constant(Value::bool(!negated)));
        self.enter(different);
        Val::constant(Value::bool(negated))
    }

    /// A call of a builtin that searches its argument for a constant string, as a loop if that
    /// argument is an array. `None`, having generated nothing, for any other call.
    pub(super) fn search_for_text(
        &mut self,
        id: NodeId,
        builtin: &'static Builtin,
        args: &[NodeId],
    ) -> Option<Val> {
        let (Reads::Search { needle, haystack, equality }, &[first, second]) =
            (builtin.reads, args)
        else {
            return None;
        };
        let ir = self.ir;
        let text = ir.constant(args[needle])?.as_str().filter(|text| text.len() <= INLINE_BYTES)?;
        if !never_converts(equality) || !builtin.param(needle).overlaps(Types::STRING) {
            return None;
        }
        let values = [first, second].map(|arg| self.value(arg, Class::Integer));
        let call = || operation(move |cx, first, second| builtin.call(cx, &[first, second]));
        Some(self.guarded(id, call(), &values, Class::Integer, None, |this, guard| {
            let [each, next, absent, other] = [(); 4].map(|()| this.block());
            let is_array = this.is(values[haystack], Types::ARRAY);
            this.proceed_if(is_array, other);
            let (first, count) = (this.address(values[haystack]), this.size(values[haystack]));
            let end = this.value_address(first, count);
            this.ins().brif(count, each, &[first.into()], absent, &[]);

            let address = this.builder.append_block_param(each, I64);
            this.enter(each);
            this.charge(id, 1);
            let element = this.load(address, 0, Types::ANY, Class::Integer);
            let (head, start) = (this.raw_head(element), this.address(element));
            let same_head = this.all_equal(&[(head, Value::string(text).words()[0])]);
            this.proceed_if(same_head, next);
            let same = this.same_bytes(start, text.as_bytes());
            this.proceed_if(same, next);
            this.finish_with(guard, Val::constant(Value::bool(true)));

            this.enter(next);
            let following = this.ins().iadd_imm_u(address, layout::VALUE_SIZE as i64);
            let goes_on = this.ins().icmp(IntCC::NotEqual, following, end);
            this.ins().brif(goes_on, each, &[following.into()], absent, &[]);
            this.enter(absent);
            this.finish_with(guard, Val::constant(Value::bool(false)));

            this.enter(other);
            Some(this.call(id, call(), &values, Types::BOOL))
        }))
    }

    /// Whether `needle` is in `set`. With a `dest`, the result goes there.
    pub(super) fn in_set(
        &mut self,
        id: NodeId,
        needle: NodeId,
        set: &Arc<ConstantSet>,
        dest: Option<Dest>,
    ) -> Val {
        let (needle, shared) = (self.value(needle, Class::Integer), set.clone());
        let slow = operation(move |cx, needle, _| shared.contains(cx, needle).map(Value::bool));
        self.guarded(id, slow, &[needle], Class::Integer, dest, |this, guard| {
            let elements =
                Some(set.elements()).filter(|elements| elements.len() <= INLINE_CONSTANTS)?;
            if let Some(texts) =
                elements.iter().map(|element| element.as_str()).collect::<Option<Vec<_>>>()
            {
                return this.is_one_of(guard, needle, &texts, false);
            }
            let numbers =
                elements.iter().map(|element| element.as_number()).collect::<Option<Vec<_>>>()?;
            this.is_one_of_numbers(guard, needle, &numbers, set)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn loads_cover_every_byte_and_no_other() {
        for length in 0..=INLINE_BYTES {
            let covered: BTreeSet<_> =
                loads(length).flat_map(|(offset, width)| offset..offset + width).collect();
            assert_eq!(covered, (0..length).collect());
        }
    }
}
