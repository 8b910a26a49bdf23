//! Guesses at an object's next key. Records from one source repeat their keys in one order, so the
//! text from one value to the next, such as `, "price": `, is remembered and compared at once.
//!
//! A guess is always checked, byte for byte, against text that was once valid in the same position
//! of an object. So it never changes a result, and all programs share what a thread has learnt.

use foldhash::HashMap;

use super::padded::WINDOW;
use crate::Key;
use crate::shape::Projection;

const MAX_GUESSES: usize = 1024;
/// Guesses that fill the table are forgotten this often, in case the records have changed.
const FORGOTTEN_EVERY: u32 = 4096;

/// The missed guesses that each record can afford, and the most that records can save up.
const CREDIT_PER_RECORD: i32 = 3;
const MAX_CREDIT: i32 = 256;
/// Once the credit is spent, this many records are read another way before guessing is tried again.
const PAUSED_RECORDS: u32 = 2048;

/// A position in an object: at the start of one in a certain member's value, or after a member.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Position(u16);

impl Position {
    /// The start of the record, and of any object in a member that was not remembered.
    pub const START: Self = Self(0);
    /// After a member that was not remembered.
    pub const LOST: Self = Self(1);

    #[inline(always)]
    pub fn is_start(self) -> bool {
        self.0.is_multiple_of(2)
    }
}

/// The text before a member's value.
#[repr(align(128))]
pub(super) struct Guess {
    text: [u64; WINDOW / 8],
    /// All ones for each byte of the text.
    mask: [u64; WINDOW / 8],
    pub length: usize,
    /// The key, if it is short enough to be stored in place.
    pub short_key: Option<Key<'static>>,
    /// Where the key is in the text.
    pub key: [u8; 2],
    /// The key's [`Projection::slot`].
    pub slot: u8,
    /// For the start of its value, and for what follows it.
    successors: [Candidates; 2],
}

/// What came last at a position, and what came there before that.
#[derive(Clone, Copy, Default)]
#[repr(align(4))]
pub(super) struct Candidates([GuessId; 2]);

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct GuessId(u16);

impl GuessId {
    #[inline(always)]
    pub fn inside(self) -> Position {
        Position(self.0 * 2)
    }

    #[inline(always)]
    pub fn after(self) -> Position {
        Position(self.0 * 2 + 1)
    }
}

#[inline(always)]
fn words(bytes: &[u8; WINDOW]) -> [u64; WINDOW / 8] {
    std::array::from_fn(|at| u64::from_ne_bytes(bytes.as_chunks().0[at]))
}

impl Guess {
    /// Matches no text, as its own has a bit that its mask lacks.
    const NONE: Self = Self {
        text: [1; WINDOW / 8],
        mask: [0; WINDOW / 8],
        length: 0,
        short_key: None,
        key: [0; 2],
        slot: 0,
        successors: [Candidates([GuessId(0); 2]); 2],
    };

    #[inline(always)]
    pub fn next(&self) -> Candidates {
        self.successors[1]
    }

    #[inline(always)]
    fn matches(&self, window: &[u8; WINDOW]) -> bool {
        let window = words(window);
        (0..window.len()).fold(0, |bits, at| bits | window[at] & self.mask[at] ^ self.text[at]) == 0
    }
}

/// What a thread has learnt of its records.
pub(super) struct Guesses {
    /// The first is [`Guess::NONE`].
    all: Vec<Guess>,
    /// By the start of their object, whether they come first in it, and their text.
    known: HashMap<(Position, bool, [u64; WINDOW / 8]), GuessId>,
    records: u32,
    credit: i32,
    paused_for: u32,
}

impl Guesses {
    /// No guesses, and room for all, so that learning never allocates.
    pub fn new() -> Self {
        let mut all = Vec::with_capacity(MAX_GUESSES);
        all.push(Guess::NONE);
        let known = HashMap::with_capacity_and_hasher(MAX_GUESSES, Default::default());
        Self { all, known, records: 0, credit: MAX_CREDIT, paused_for: 0 }
    }

    /// Whether guessing is likely to pay on the next record. Each call counts as a record.
    #[inline]
    pub fn are_worth_trying(&mut self) -> bool {
        if self.credit < 0 {
            (self.credit, self.paused_for) = (MAX_CREDIT, PAUSED_RECORDS);
            self.forget_if_full();
        }
        let is_paused = self.paused_for > 0;
        self.paused_for -= u32::from(is_paused);
        !is_paused
    }

    #[inline]
    pub fn begin_record(&mut self) {
        self.credit = MAX_CREDIT.min(self.credit + CREDIT_PER_RECORD);
        self.records = self.records.wrapping_add(1);
        if self.records.is_multiple_of(FORGOTTEN_EVERY) {
            self.forget_if_full();
        }
    }

    #[inline]
    pub fn count_miss(&mut self) {
        self.credit = self.credit.saturating_sub(1);
    }

    fn forget_if_full(&mut self) {
        if self.all.len() == MAX_GUESSES {
            self.all.clear();
            self.all.push(Guess::NONE);
            self.known.clear();
        }
    }

    #[inline(always)]
    pub(super) fn at(&self, Position(position): Position) -> Candidates {
        let guess = self.all.get(usize::from(position / 2));
        guess.map_or_else(Candidates::default, |guess| guess.successors[usize::from(position % 2)])
    }

    /// The one of the candidates that `window` starts with.
    #[inline(always)]
    pub(super) fn find(
        &self,
        Candidates([latest, earlier]): Candidates,
        window: &[u8; WINDOW],
    ) -> Option<(GuessId, &Guess)> {
        let matching = |id: GuessId| {
            let guess = self.all.get(usize::from(id.0))?;
            guess.matches(window).then_some((id, guess))
        };
        matching(latest).or_else(|| matching(earlier))
    }

    /// Notes that `text`, which has its `key` unescaped in that range, came at `position` in an
    /// object that started at `object`.
    pub(super) fn learn(
        &mut self,
        [object, position]: [Position; 2],
        text: &str,
        key: std::ops::Range<usize>,
    ) -> Option<GuessId> {
        if text.len() > WINDOW {
            return None;
        }
        let (mut padded, mut mask) = ([0; WINDOW], [0; WINDOW]);
        padded[..text.len()].copy_from_slice(text.as_bytes());
        let identity = (object, position.is_start(), words(&padded));
        let id = match self.known.get(&identity) {
            Some(id) => *id,
            None if self.all.len() == MAX_GUESSES => return None,
            None => {
                mask[..text.len()].fill(u8::MAX);
                let (id, name) = (GuessId(self.all.len() as u16), Key::new(&text[key.clone()]));
                self.all.push(Guess {
                    text: words(&padded),
                    mask: words(&mask),
                    length: text.len(),
                    short_key: name.detached(),
                    key: [key.start as u8, key.end as u8],
                    slot: Projection::slot_of(name.as_str()),
                    ..Guess::NONE
                });
                *self.known.entry(identity).or_insert(id)
            }
        };
        let position = usize::from(position.0);
        let successors = &mut self.all[position / 2].successors[position % 2].0;
        *successors = [id, successors[0]];
        Some(id)
    }
}
