//! Membership of a column's values in a list of constants.

use foldhash::HashSet;

use super::block::{Each, bits, block_of, each, filter, first_bytes};
use super::{Arena, Element, TextChunk};

/// A hash table whose lookup has no branch that depends on the word. Whether a row is in a list is
/// hard to predict, and a wrong guess would cost more than the lookup.
#[derive(Debug, PartialEq)]
struct WordSet {
    /// A vacant slot repeats some member, so no word need stand for vacancy.
    slots: Box<[u64]>,
    multiplier: u64,
    shift: u32,
    /// Every member is within this many slots of where it hashes to.
    probes: usize,
}

impl WordSet {
    const SLOTS_PER_WORD: usize = 8;
    const MULTIPLIERS_TRIED: usize = 32;
    const MAX_PROBES: usize = 8;

    /// None if the words are so many, or so chosen, that they collide too much.
    fn new(mut words: Vec<u64>) -> Option<Self> {
        words.sort_unstable();
        words.dedup();
        let next = |odd: &u64| Some(odd.wrapping_mul(0xD134_2543_DE82_EF95));
        let multipliers = std::iter::successors(Some(0x9E37_79B9_7F4A_7C15), next);
        let tables = multipliers.map(|multiplier| Self::with_multiplier(&words, multiplier));
        // A large table always has collisions, and is costly to try again.
        let tries = (Self::MULTIPLIERS_TRIED * 256 / words.len().max(256)).max(2);
        tables.take(tries).flatten().min_by_key(|table| table.probes)
    }

    fn with_multiplier(words: &[u64], multiplier: u64) -> Option<Self> {
        let size = (words.len() * Self::SLOTS_PER_WORD).next_power_of_two().max(2);
        let shift = u64::BITS - size.ilog2();
        let (mut slots, mut probes) = (vec![None; size + Self::MAX_PROBES], 0);
        for word in words {
            let near = &mut slots[(word.wrapping_mul(multiplier) >> shift) as usize..];
            let distance = near[..Self::MAX_PROBES].iter().position(Option::is_none)?;
            near[distance] = Some(*word);
            probes = probes.max(distance + 1);
        }
        let filler = words.first().copied().unwrap_or(0);
        let slots = slots.into_iter().map(|slot| slot.unwrap_or(filler)).collect();
        Some(Self { slots, multiplier, shift, probes })
    }

    /// A bit for each of `words` that is a member.
    #[inline(always)]
    fn members(&self, words: &Each<u64>) -> u64 {
        let (multiplier, shift, size) =
            (self.multiplier, self.shift, self.slots.len() - Self::MAX_PROBES);
        let Some(last) = size.checked_sub(1) else { return 0 };
        let mut found = 0;
        for distance in 0..self.probes {
            let slots = &self.slots[distance..][..=last];
            let slot = |word: u64| slots[(word.wrapping_mul(multiplier) >> shift) as usize & last];
            let candidates = each(|row| slot(words[row]));
            found |= bits(|row| candidates[row] == words[row]);
        }
        found
    }
}

/// A list of numbers, for a column of one element.
#[derive(Debug, PartialEq)]
pub struct NumberSet {
    words: WordSet,
    element: Element,
}

impl NumberSet {
    /// The set in which a number is found if it equals one of `numbers` as a double.
    pub fn new(numbers: &[f64], element: Element) -> Option<Self> {
        const EXACT_BELOW: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
        let numbers = numbers.iter().filter(|number| !number.is_nan());
        let words = match element {
            // Several integers round to one such double.
            Element::Int if numbers.clone().any(|number| number.abs() >= EXACT_BELOW) => {
                return None;
            }
            Element::Int => {
                let whole = numbers.filter(|number| number.fract() == 0.0);
                whole.map(|number| (*number as i64).cast_unsigned()).collect()
            }
            _ => numbers.map(|number| float_key(*number)).collect(),
        };
        Some(Self { words: WordSet::new(words)?, element })
    }

    pub(super) fn test<'c>(&self, numbers: &[u64], arena: &'c Arena) -> Option<&'c [u64]> {
        arena.bitmap(
            numbers.len(),
            #[inline(always)]
            |first| {
                let mut spare = None;
                let words = block_of(numbers, first, &mut spare);
                match self.element {
                    Element::Int => self.words.members(words),
                    _ => self.words.members(&each(|row| float_key(f64::from_bits(words[row])))),
                }
            },
        )
    }
}

/// The same for 0 and −0.
#[inline(always)]
fn float_key(number: f64) -> u64 {
    (number + 0.0).to_bits()
}

/// A list of strings.
#[derive(Debug, PartialEq)]
pub struct TextSet {
    /// The [`text_key`] of each.
    keys: WordSet,
    /// Those that their key does not settle.
    long: HashSet<Box<[u8]>>,
}

/// A string of up to this many bytes fits in its key.
const MAX_SHORT: u32 = 7;

impl TextSet {
    /// The set of `texts`.
    pub fn new(texts: &[&str]) -> Option<Self> {
        let texts = texts.iter().map(|text| text.as_bytes());
        let key = |text: &[u8]| {
            let first = std::array::from_fn(|at| text.get(at).copied().unwrap_or(0));
            text_key(u64::from_le_bytes(first), text.len() as u32)
        };
        let long = texts.clone().filter(|text| text.len() > MAX_SHORT as usize).map(Box::from);
        Some(Self { keys: WordSet::new(texts.map(key).collect())?, long: long.collect() })
    }

    pub(super) fn test<'c>(&self, texts: TextChunk<'c>, arena: &'c Arena) -> Option<&'c [u64]> {
        arena.bitmap(
            texts.count(),
            #[inline(always)]
            move |first| {
                let texts = texts.block(first);
                let words = texts.words(|_| 0);
                let found =
                    self.keys.members(&each(|row| text_key(words[row], texts.lengths[row])));
                let are_long = bits(|row| texts.lengths[row] > MAX_SHORT);
                found & !are_long
                    | filter(found & are_long, |row| self.long.contains(texts.bytes(row)))
            },
        )
    }
}

/// The first seven bytes and the length, up to 255.
#[inline(always)]
fn text_key(first_word: u64, length: u32) -> u64 {
    (first_word & first_bytes(length)) << 8 | u64::from(length.min(0xFF))
}
