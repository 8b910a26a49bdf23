//! Comparing strings, inline.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder};
use exprism_ir::NodeId;
use exprism_runtime::Value;
use exprism_runtime::ops::ConstantSet;
use smallvec::SmallVec;

use super::Emitter;
use super::calls::{Guard, operation};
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
pub(super) fn loads(length: usize) -> impl Iterator<Item = (usize, usize)> {
    let width = 1 << length.clamp(1, 8).ilog2();
    (0..length).step_by(width).map(move |offset| (offset.min(length - width), width))
}

/// What a load of `width` bytes finds at `offset` in `bytes`.
pub(super) fn word_at(bytes: &[u8], offset: usize, width: usize) -> u64 {
    bytes[offset..offset + width].iter().rev().fold(0, |word, byte| word << 8 | u64::from(*byte))
}

/// The words that [`Emitter::load_text`] finds for `bytes`: a single one for up to 8 bytes.
fn text_words(bytes: &[u8]) -> SmallVec<[u64; 4]> {
    let words = loads(bytes.len()).map(|(offset, width)| word_at(bytes, offset, width));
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
        let load = |(offset, width)| self.load_unaligned(width, address, offset);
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

    /// Whether the `length` bytes at `address` are all ASCII.
    pub(super) fn is_ascii(&mut self, address: ir::Value, length: usize) -> Test {
        let words = self.load_text(address, length);
        let Some(all) = words.into_iter().reduce(|one, other| self.ins().bor(one, other)) else {
            return Test::Known(true);
        };
        let high_bits = self.ins().band_imm_s(all, i64::from_ne_bytes([0x80; 8]));
        self.not(Test::Bits(high_bits))
    }

    /// Whether the string `value` stands in the unsigned `order` to `constant`, by their bytes.
    pub(super) fn text_order(&mut self, order: IntCC, value: Val, constant: &[u8]) -> Val {
        let [decided, each, shorter] = [(); 3].map(|()| self.block());
        let [ours, theirs] = [(); 2].map(|()| self.builder.append_block_param(decided, I64));
        let (start, size) = (self.address(value), self.size(value));
        let (length, zero) = (self.word(constant.len() as u64), self.word(0));
        let is_long_enough = self.int_test(IntCC::UnsignedGreaterThanOrEqual, size, length);
        self.proceed_if(is_long_enough, shorter);
        // Words with their first byte highest are in the order of their bytes. The first pair that
        // differs is chosen with no branch, as dates and names differ at any place.
        let mut pair = [size, length];
        for (offset, width) in loads(constant.len()).collect::<SmallVec<[_; 8]>>().into_iter().rev()
        {
            let loaded = self.load_unaligned(width, start, offset);
            let words = [
                self.ins().bswap(loaded),
                self.word(word_at(constant, offset, width).swap_bytes()),
            ];
            let same = self.int_test(IntCC::Equal, words[0], words[1]);
            pair = [0, 1].map(|side| self.choose(same, pair[side], words[side]));
        }
        self.ins().jump(decided, &pair.map(Into::into));

        self.enter_cold(shorter);
        let bytes = Box::<[u8]>::from(constant);
        let constant_start = self.word(bytes.as_ptr().expose_provenance() as u64);
        self.retain(bytes);
        let sizes = [size.into(), length.into()];
        self.ins().brif(size, each, &[zero.into()], decided, &sizes);
        let position = self.builder.append_block_param(each, I64);
        self.enter_cold(each);
        let pair = [start, constant_start].map(|start| {
            let address = self.ins().iadd(start, position);
            self.load_unaligned(1, address, 0)
        });
        let (same, equal) = (self.ins().icmp(IntCC::Equal, pair[0], pair[1]), self.block());
        self.ins().brif(same, equal, &[], decided, &pair.map(Into::into));
        self.enter_cold(equal);
        let next = self.ins().iadd_imm_u(position, 1);
        let goes_on = self.ins().icmp(IntCC::UnsignedLessThan, next, size);
        self.ins().brif(goes_on, each, &[next.into()], decided, &sizes);

        self.enter(decided);
        Val::bool(self.ins().icmp(order, ours, theirs))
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
        let [length, other_length] = texts.map(|text| self.size(text));
        let (same_length, different) =
            (self.int_test(IntCC::Equal, length, other_length), self.block());
        self.proceed_if(same_length, different);
        let is_short =
            self.ins().icmp_imm_u(IntCC::UnsignedLessThanOrEqual, length, INLINE_BYTES as i64);
        self.require(guard, Test::Flag(is_short));
        let starts = texts.map(|text| self.address(text));
        self.for_each_piece(starts, length, |this, addresses, width| {
            let [one, other] = addresses.map(|address| this.load_unaligned(width, address, 0));
            let same = this.int_test(IntCC::Equal, one, other);
            this.proceed_if(same, different);
        });
        self.finish_with(guard, Val::constant(Value::bool(!negated)));
        self.enter(different);
        Val::constant(Value::bool(negated))
    }

    /// Covers `size` bytes from both `starts` with pieces, and generates `body` for the addresses
    /// and width of each. No piece may reach past the end, so the last overlaps the one before it.
    pub(super) fn for_each_piece(
        &mut self,
        starts: [ir::Value; 2],
        size: ir::Value,
        body: impl Fn(&mut Self, [ir::Value; 2], usize),
    ) {
        let [long, each, short, done] = [(); 4].map(|()| self.block());
        let visit = |this: &mut Self, offset: ir::Value, width: usize| {
            let addresses = starts.map(|start| this.ins().iadd(start, offset));
            body(this, addresses, width);
        };
        let zero = self.word(0);
        let is_long = self.ins().icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, size, 8);
        self.branch(Test::Flag(is_long), [long, short]);

        self.enter(short);
        let (is_medium, tiny) =
            (self.ins().icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, size, 4), self.block());
        self.proceed_if(Test::Flag(is_medium), tiny);
        let last = self.ins().iadd_imm_s(size, -4);
        [zero, last].into_iter().for_each(|offset| visit(self, offset, 4));
        self.jump(done);

        self.enter(tiny);
        self.proceed_if(Test::Bits(size), done);
        let (middle, last) = (self.ins().ushr_imm_u(size, 1), self.ins().iadd_imm_s(size, -1));
        [zero, middle, last].into_iter().for_each(|offset| visit(self, offset, 1));
        self.jump(done);

        self.enter(long);
        let last = self.ins().iadd_imm_s(size, -8);
        visit(self, last, 8);
        self.ins().jump(each, &[zero.into()]);
        let offset = self.builder.append_block_param(each, I64);
        self.enter(each);
        visit(self, offset, 8);
        let next = self.ins().iadd_imm_u(offset, 8);
        let goes_on = self.ins().icmp(IntCC::UnsignedLessThan, next, last);
        self.ins().brif(goes_on, each, &[next.into()], done, &[]);
        self.enter(done);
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
