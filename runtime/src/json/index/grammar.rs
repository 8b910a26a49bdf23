//! JSON's grammar as operations on masks, of several blocks at once.
//!
//! Shifting a mask gives the bytes that follow its own. Adding a bit to a run of ones carries it to
//! the end of the run, which is how a mask gets past blanks, keys and digits.

use super::batch::{BATCH, Batch};
use super::escapes::Escapes;
use super::vectors::{BLOCK, Bits, Block, Lanes};

/// Of the blocks in a batch, a bit for each that has something to visit.
pub(super) struct Found {
    pub blocks_with_words: u32,
    pub blocks_with_brackets: u32,
}

/// Most fields are what the previous blocks carry into one shift or addition.
pub(super) struct Grammar<B: Block> {
    proof: B,
    /// All ones if the next block starts inside a string.
    in_string: u32,
    scalars: Bits<B::Lanes>,
    letters: Bits<B::Lanes>,
    signs: Bits<B::Lanes>,
    leading_zeros: Bits<B::Lanes>,
    points: Bits<B::Lanes>,
    fractions: Bits<B::Lanes>,
    scalars_again: Bits<B::Lanes>,
    keys: Bits<B::Lanes>,
    before_keys: [Bits<B::Lanes>; 2],
    key_ends: [Bits<B::Lanes>; 2],
    opening: [Bits<B::Lanes>; 2],
    values: [Bits<B::Lanes>; 2],
    /// The blanks outside of strings.
    blanks: Bits<B::Lanes>,
    /// The bytes at which the text is invalid, or too unusual to check here.
    wrong: Bits<B::Lanes>,
    escaped_keys: Bits<B::Lanes>,
}

/// The bytes that follow one of `bits`.
#[inline(always)]
fn after<L: Lanes>(bits: Bits<L>, previous: &mut Bits<L>) -> Bits<L> {
    bits.shifted_up::<1>() | bits.carried(previous)
}

/// Clears each run of ones in `runs` that begins at one of `starts`, and sets the bit after it. A
/// run that covers a whole block would carry twice, and counts as `wrong`.
#[inline(always)]
fn add<L: Lanes>(
    starts: Bits<L>,
    runs: Bits<L>,
    previous: &mut Bits<L>,
    wrong: &mut Bits<L>,
) -> Bits<L> {
    let sum = starts + runs;
    let total = sum + runs.without(sum).carried(previous);
    *wrong = *wrong | (sum & runs).without(total).top_bit();
    total
}

/// Each of `starts`, moved to the first byte from there on that is not among `blanks`.
#[inline(always)]
fn past<const HAS_BLANKS: bool, L: Lanes>(
    starts: Bits<L>,
    blanks: Bits<L>,
    previous: &mut Bits<L>,
    wrong: &mut Bits<L>,
) -> Bits<L> {
    if HAS_BLANKS { add(starts, blanks, previous, wrong).without(blanks) } else { starts }
}

impl<B: Block> Grammar<B> {
    #[inline(always)]
    pub fn new(proof: B) -> Self {
        let none = proof.filled_lanes(0);
        Self {
            proof,
            in_string: 0,
            scalars: none,
            letters: none,
            signs: none,
            leading_zeros: none,
            points: none,
            fractions: none,
            scalars_again: none,
            keys: none,
            before_keys: [none; 2],
            key_ends: [none; 2],
            opening: [none; 2],
            values: [none; 2],
            blanks: none,
            wrong: none,
            escaped_keys: none,
        }
    }

    /// Finds the strings, marks and scalars, and checks the numbers that have no exponent.
    #[inline(always)]
    pub fn find_tokens(
        &mut self,
        text: &str,
        start: usize,
        batch: &mut Batch,
        escapes: &mut Escapes,
    ) -> Option<Found> {
        let (proof, count) = (self.proof, B::Lanes::COUNT);
        let mut found = Found { blocks_with_words: 0, blocks_with_brackets: 0 };
        for at in (0..batch.blocks.min(BATCH)).step_by(count) {
            let (classes, present) = (batch.classes(proof, at), batch.present(proof, at));
            let (backslashes, mut quotes) = (classes.backslashes() & present, classes.quotes());
            if backslashes.nonzero_lanes() != 0 || escapes.is_pending {
                backslashes.store(&mut batch.quotes, at);
                escapes.check(text, start + at * BLOCK, &mut batch.quotes[at..at + count])?;
                quotes = quotes.without(proof.lanes(&batch.quotes, at));
            }
            let strings = self.strings(quotes);
            let outside = present.without(strings);
            let (marks, brackets) = (classes.punctuation() & outside, classes.brackets() & outside);
            let scalars = outside.without(quotes | marks | classes.blanks());

            self.blanks = self.blanks | classes.blanks() & outside;

            let digits = classes.digits() & scalars;
            let (minuses, points) = (classes.minuses() & scalars, classes.points() & scalars);
            let letters = scalars.without(digits | minuses | points);
            let firsts = scalars.without(after(scalars, &mut self.scalars));
            let after_letters = after(letters, &mut self.letters);
            let after_signs = after(minuses & firsts, &mut self.signs);
            let after_points = after(points, &mut self.points);
            let leading_zeros = classes.zeros() & (firsts | after_signs);
            let mut wrong = classes.controls() & strings
                | minuses.without(firsts | after_letters)
                | (after_signs | after_points).without(digits)
                | after(leading_zeros, &mut self.leading_zeros) & digits;
            let fraction_ends = add(after_points, digits, &mut self.fractions, &mut wrong);
            self.wrong = self.wrong | (wrong | points & (firsts | fraction_ends)) & present;

            let words = letters.without(after_letters);
            found.blocks_with_words |= words.nonzero_lanes() << at;
            found.blocks_with_brackets |= brackets.nonzero_lanes() << at;
            quotes.store(&mut batch.quotes, at);
            strings.store(&mut batch.strings, at);
            scalars.store(&mut batch.scalars, at);
            marks.store(&mut batch.marks, at);
            brackets.store(&mut batch.brackets, at);
            words.store(&mut batch.words, at);
        }
        Some(found)
    }

    /// The bytes that an odd number of `quotes` come before or at.
    #[inline(always)]
    fn strings(&mut self, quotes: Bits<B::Lanes>) -> Bits<B::Lanes> {
        let within_blocks = quotes.running_parity();
        let mut odd_blocks = within_blocks.top_bit().nonzero_lanes();
        for distance in [1, 2, 4] {
            odd_blocks ^= odd_blocks << distance;
        }
        let starts_in_string = odd_blocks << 1 ^ self.in_string;
        self.in_string = (starts_in_string >> B::Lanes::COUNT & 1).wrapping_neg();
        within_blocks ^ self.proof.filled_lanes(starts_in_string)
    }

    /// Checks that each token may follow the one before it, and fails if anything so far is wrong.
    #[inline(always)]
    pub fn check_order(&mut self, batch: &Batch) -> Option<()> {
        match self.blanks.nonzero_lanes() {
            0 => self.check_neighbours::<false>(batch),
            _ => self.check_neighbours::<true>(batch),
        }
        (self.wrong.nonzero_lanes() == 0).then_some(())
    }

    /// Half of the work is getting past blanks, of which compact JSON has none.
    #[inline(always)]
    fn check_neighbours<const HAS_BLANKS: bool>(&mut self, batch: &Batch) {
        for at in (0..batch.blocks.min(BATCH)).step_by(B::Lanes::COUNT) {
            let proof = self.proof;
            let (classes, present) = (batch.classes(proof, at), batch.present(proof, at));
            let (quotes, strings) =
                (proof.lanes(&batch.quotes, at), proof.lanes(&batch.strings, at));
            let (scalars, blanks) =
                (proof.lanes(&batch.scalars, at), classes.blanks().without(strings));
            let (commas, colons) =
                (classes.commas().without(strings), classes.colons().without(strings));
            let (opening, closing) =
                (classes.opening().without(strings), classes.closing().without(strings));
            let mut wrong = proof.filled_lanes(0);

            let before_keys = (opening | commas) & proof.lanes(&batch.in_objects, at);
            let [shift, sum] = &mut self.before_keys;
            let at_keys = past::<HAS_BLANKS, _>(after(before_keys, shift), blanks, sum, &mut wrong);
            let beyond_keys = add(at_keys & quotes, strings, &mut self.keys, &mut wrong);
            let (keys, key_ends) = (strings.without(beyond_keys), beyond_keys.without(strings));
            let [shift, sum] = &mut self.key_ends;
            let at_colons = past::<HAS_BLANKS, _>(after(key_ends, shift), blanks, sum, &mut wrong);
            let [shift, sum] = &mut self.opening;
            let at_first_items =
                past::<HAS_BLANKS, _>(after(opening, shift), blanks, sum, &mut wrong);
            let values = scalars | closing | quotes.without(strings | key_ends);
            let inside_scalars = scalars & after(scalars, &mut self.scalars_again);
            let [shift, sum] = &mut self.values;
            let value_ends = after(values, shift).without(inside_scalars);
            let at_separators = past::<HAS_BLANKS, _>(value_ends, blanks, sum, &mut wrong);

            wrong = wrong
                | at_keys.without(quotes | closing)
                | (at_colons ^ colons)
                | (at_separators.without(closing) ^ commas)
                | closing.without(at_separators | at_first_items);
            self.wrong = self.wrong | wrong & present;

            self.escaped_keys = self.escaped_keys | keys & classes.backslashes() & present;
        }
    }

    #[inline(always)]
    pub fn has_escaped_key(&self) -> bool {
        self.escaped_keys.nonzero_lanes() != 0
    }
}
