//! For one operand, which columns each value leaves in the running.
//!
//! A row has a bit for each column. A row for every class would take memory quadratic in the number
//! of rules, so neighbouring classes share one: they form a *bucket*. A column that the classes of
//! a bucket disagree on stays in the running, and is marked to be checked.

use crate::domain::{Class, FIRST_NUMBER};
use crate::outcomes::{Outcome, Outcomes};

/// More buckets leave fewer columns to check, and fewer keep the rows in the cache.
const MAX_BUCKETS: usize = 128;
const MIN_BUCKETS: usize = 16;
/// An operand's rows take no more than this many pairs of words for each column that tests it.
const WORDS_PER_COLUMN: usize = 16;

/// The state of every column while a record is matched.
#[derive(Clone, Default)]
pub(crate) struct Columns {
    /// Those that no operand has ruled out.
    pub possible: Vec<u64>,
    /// Those that are not sure to hold even then.
    pub doubtful: Vec<u64>,
}

impl Columns {
    pub fn set(words: &mut [u64], column: u32) {
        words[column as usize / 64] |= 1 << (column % 64);
    }
}

/// The words of [`Columns`] that the rows cover. No column in any other word tests the operand.
enum Words {
    From(usize),
    Listed(Box<[u32]>),
}

pub(crate) struct Rows {
    words: Words,
    width: usize,
    /// Past the fixed classes, which have a bucket each, a bucket has this power of two of classes.
    bucket_shift: u32,
    /// For each bucket, a row of possible columns and then one of doubtful ones.
    rows: Box<[u64]>,
    /// For each bucket, whether it has a doubtful column.
    has_doubts: Box<[bool]>,
}

impl Rows {
    /// The rows for an operand with `classes` classes, given what each column that tests it makes of
    /// them. The columns are in order.
    pub fn new(classes: Class, columns: &[(u32, Outcomes)]) -> Self {
        let mut used: Vec<_> = columns.iter().map(|(column, _)| column / 64).collect();
        used.dedup();
        let first = used.first().map_or(0, |first| *first as usize);
        let span = used.last().map_or(0, |last| *last as usize + 1 - first);
        let (width, words) = match span <= 2 * used.len() {
            true => (span, Words::From(first)),
            false => (used.len(), Words::Listed(used.into())),
        };
        let affordable = WORDS_PER_COLUMN * columns.len() / width.max(1);
        let per_bucket =
            (classes - FIRST_NUMBER).div_ceil(affordable.clamp(MIN_BUCKETS, MAX_BUCKETS) as Class);
        let bucket_shift = per_bucket.next_power_of_two().ilog2();
        let buckets = bucket(classes - 1, bucket_shift) + 1;

        let mut rows = [vec![u64::MAX; width], vec![0; width]].concat().repeat(buckets);
        let in_one_word = |one: &(u32, _), other: &(u32, _)| one.0 / 64 == other.0 / 64;
        for (number, columns) in columns.chunk_by(in_one_word).enumerate() {
            let at = match words {
                Words::From(first) => columns[0].0 as usize / 64 - first,
                Words::Listed(_) => number,
            };
            let [mut possible, mut not_sure] = [[0; MAX_BUCKETS + FIRST_NUMBER as usize]; 2];
            let mut tested = 0_u64;
            for (column, outcomes) in columns {
                let bit = 1 << (column % 64);
                tested |= bit;
                for (range, outcome) in outcomes.ranges(classes) {
                    let range =
                        bucket(range.start, bucket_shift)..=bucket(range.end - 1, bucket_shift);
                    if outcome != Outcome::False {
                        possible[range.clone()].iter_mut().for_each(|word| *word |= bit);
                    }
                    if outcome != Outcome::True {
                        not_sure[range].iter_mut().for_each(|word| *word |= bit);
                    }
                }
            }
            for (bucket, row) in rows.chunks_exact_mut(2 * width).enumerate() {
                row[at] = possible[bucket] | !tested;
                row[width + at] = possible[bucket] & not_sure[bucket];
            }
        }
        let has_doubts =
            |bucket| rows[(2 * bucket + 1) * width..][..width].iter().any(|word| *word != 0);
        let has_doubts = (0..buckets).map(has_doubts).collect();
        Self { words, width, bucket_shift, rows: rows.into(), has_doubts }
    }

    /// Rules out the columns that a value of `class` does, or for a list, that all of its `classes`
    /// do. `spare` is working memory.
    #[inline]
    pub fn apply(&self, classes: &[Class], columns: &mut Columns, spare: &mut Vec<u64>) {
        let row = |class: Class| {
            let bucket = bucket(class, self.bucket_shift);
            let (possible, doubtful) = self.rows[2 * bucket * self.width..].split_at(self.width);
            (possible, self.has_doubts[bucket].then(|| &doubtful[..self.width]))
        };
        let mut add_doubts = |doubtful: Option<&[u64]>| {
            if let Some(doubtful) = doubtful {
                self.update(&mut columns.doubtful, doubtful, |word, row| word | row);
            }
        };
        let (mut possible, doubtful) = row(classes[0]);
        add_doubts(doubtful);
        if classes.len() > 1 {
            spare.clear();
            spare.extend_from_slice(possible);
            for class in &classes[1..] {
                let (possible, doubtful) = row(*class);
                spare.iter_mut().zip(possible).for_each(|(word, row)| *word |= row);
                add_doubts(doubtful);
            }
            possible = spare;
        }
        self.update(&mut columns.possible, possible, |word, row| word & row);
    }

    #[inline(always)]
    fn update(&self, state: &mut [u64], row: &[u64], combine: impl Fn(u64, u64) -> u64) {
        match &self.words {
            Words::From(first) => {
                let words = state[*first..].iter_mut().zip(row);
                words.for_each(|(word, row)| *word = combine(*word, *row));
            }
            Words::Listed(words) => {
                for (word, row) in words.iter().zip(row) {
                    state[*word as usize] = combine(state[*word as usize], *row);
                }
            }
        }
    }
}

#[inline(always)]
fn bucket(class: Class, shift: u32) -> usize {
    (class.min(FIRST_NUMBER) + (class.saturating_sub(FIRST_NUMBER) >> shift)) as usize
}
