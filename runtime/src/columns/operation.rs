//! The table of operations on columns.

use smallvec::SmallVec;

use super::block::{bits, block_of};
use super::numbers::{self, Other};
use super::predicates::{self, Place};
use super::{
    Arena, BLOCK_ROWS, Element, NumberSet, Slice, Spelling, TextOrder, TextSet, Unit, Vector,
    build, cut,
};
use crate::Context;
use crate::builtins::Builtin;
use crate::ops::{CompareOp, NumberRule};

/// An operation on columns. Each is described by its operands.
///
/// An operation that gives no strings has an operand that is no constant.
#[derive(Debug, PartialEq)]
pub enum Operation {
    /// `(text, text)`: whether they are equal.
    Equal,
    /// `(text, text)`: whether they are in this order.
    Order(CompareOp, TextOrder),
    /// `(text, prefix)`.
    StartsWith,
    /// `(text, suffix)`.
    EndsWith,
    /// `(text, part)`.
    Contains,
    /// `(text)`: whether it is in the list.
    InTexts(TextSet),
    /// `(number)`: whether it is in the list.
    InNumbers(NumberSet),
    /// `(number, number)`, or `(number)` and the word of a constant, all of one element. An integer
    /// constant is one that a double holds exactly.
    CompareNumbers(CompareOp, Element, Option<u64>),
    /// `(text)`: its length, as an integer.
    Length(Unit),
    /// `(text)`: the double that a rule which reads strings makes of it; NaN where that fails.
    Parse(NumberRule),
    /// `(text)`: a part of it.
    Slice(Slice),
    /// `(text...)`: all of them as one.
    Join,
    /// `(position, text...)`: the text at that position.
    Choose,
    /// `(number)`: its text.
    Spell(Spelling, Element),
    /// `(text...)`: the string that a builtin gives, called for each row.
    Call(&'static Builtin),
}

impl Operation {
    /// What its results are; none for strings.
    pub fn element(&self) -> Option<Element> {
        match self {
            Self::Length(_) => Some(Element::Int),
            Self::Parse(_) => Some(Element::Float),
            Self::Slice(_) | Self::Join | Self::Choose | Self::Spell(..) | Self::Call(_) => None,
            _ => Some(Element::Bool),
        }
    }

    /// The results for `rows` rows. `cx` is for what is done a row at a time.
    pub fn apply<'c>(
        &self,
        operands: &[Vector<'c>],
        rows: usize,
        cx: &mut Context,
        arena: &'c Arena,
    ) -> Option<Vector<'c>> {
        let texts: SmallVec<[_; 4]> =
            operands.iter().filter_map(|operand| operand.texts()).collect();
        let (pair, numbers) = (|| [texts[0], texts[1]], |at: usize| operands[at].words());
        let (words, strings) = (|words: Option<_>| words.map(Vector::Words), Vector::Texts);
        match *self {
            Self::Equal => words(predicates::has_at(Place::Whole, pair(), arena)),
            Self::Order(op, order) => words(predicates::compare(op, order, pair(), arena)),
            Self::StartsWith => words(predicates::has_at(Place::Start, pair(), arena)),
            Self::EndsWith => words(predicates::has_at(Place::End, pair(), arena)),
            Self::Contains => words(predicates::contains(pair(), arena)),
            Self::InTexts(ref set) => words(set.test(texts[0], arena)),
            Self::InNumbers(ref set) => words(set.test(numbers(0)?, arena)),
            Self::CompareNumbers(op, element, constant) => {
                let other = constant.map(Other::Constant).or_else(|| numbers(1).map(Other::Column));
                words(numbers::compare(op, element, numbers(0)?, other?, arena))
            }
            Self::Length(unit) => words(cut::lengths(unit, texts[0], arena)),
            Self::Parse(rule) => words(numbers::parse(rule, texts[0], cx, arena)),
            Self::Slice(slice) => slice.of(texts[0], arena).map(strings),
            Self::Join => build::join(&texts, rows, arena).map(strings),
            Self::Choose => build::choose(&numbers(0)?[..rows], &texts, arena).map(strings),
            Self::Spell(spelling, element) => {
                spelling.of_numbers(element, &numbers(0)?[..rows], cx, arena).map(strings)
            }
            Self::Call(builtin) => build::call(builtin, &texts, rows, cx, arena).map(strings),
        }
    }

    /// The results for the rows of a dictionary's `keys`, from those for its `entries`.
    pub fn decode<'c>(
        &self,
        entries: Vector<'c>,
        keys: &[u32],
        arena: &'c Arena,
    ) -> Option<Vector<'c>> {
        match entries {
            Vector::Texts(texts) => texts.pick(keys, arena).map(Vector::Texts),
            Vector::Words(all) if self.element() != Some(Element::Bool) => {
                let word = |key: &u32| all.get(*key as usize).copied().unwrap_or(0);
                arena.blocks(keys.iter().map(word)).map(Vector::Words)
            }
            Vector::Words(bitmap) => decode_bits(bitmap, keys, arena).map(Vector::Words),
        }
    }
}

/// The bit of `bitmap` at each of `keys`.
fn decode_bits<'c>(bitmap: &[u64], keys: &[u32], arena: &'c Arena) -> Option<&'c [u64]> {
    /// Shifting a piece of 32 bits by each key is vectorised, and a lookup is not.
    const MAX_PIECES: usize = 6;
    let pieces = bitmap.iter().flat_map(|word| [*word as u32, (word >> 32) as u32]);
    let set = pieces.zip((0..).step_by(32)).filter(|(piece, _)| *piece != 0);
    let pieces: SmallVec<[(u32, u32); MAX_PIECES + 1]> = set.take(MAX_PIECES + 1).collect();
    if pieces.len() > MAX_PIECES {
        let last = bitmap.len() - 1;
        return arena
            .bits_of(keys, move |key| bitmap[last.min(key as usize / 64)] >> (key % 64) & 1 == 1);
    }
    arena.bitmap(
        keys.len(),
        #[inline(always)]
        |first| {
            let (mut spare, mut shifted) = (None, [0; BLOCK_ROWS]);
            let keys = block_of(keys, first, &mut spare);
            for &(piece, first_key) in &pieces {
                for (all, key) in shifted.iter_mut().zip(keys) {
                    *all |= piece.unbounded_shr(key.wrapping_sub(first_key));
                }
            }
            bits(|row| shifted[row] & 1 == 1)
        },
    )
}
