//! Checks a JSON text with vector instructions, and lists its punctuation.
//!
//! Each class of byte becomes a mask with a bit for each byte of a block of 64, and the grammar is
//! checked on the masks, several blocks at a time. Only brackets, escapes and words such as `true`
//! are visited one by one. So the time depends neither on the order of the keys nor on earlier
//! records.

mod batch;
mod classes;
mod escapes;
mod grammar;
mod nesting;
mod vectors;
mod words;

use std::ops::Range;

use self::batch::{BATCH, Batch};
use self::escapes::Escapes;
use self::grammar::Grammar;
use self::nesting::{MAX_DEPTH, Nesting};
pub(super) use self::vectors::Vectors;
use self::vectors::{BLOCK, Block, OnBlocks};
use crate::{Limit, Limits};

/// An index can take eight times as much memory as its text, so longer texts get none.
const MAX_TEXT_BYTES: usize = 16 << 20;
/// No longer list than this is kept for the next record.
const RETAINED_MARKS: usize = 1 << 17;

/// The punctuation of a valid JSON text whose value is an array or an object. A *mark* is one of
/// `{ } [ ] , :` outside of strings.
pub(super) struct Index<'t, 'i> {
    pub text: &'t str,
    /// Where each mark is.
    pub positions: &'i [u32],
    /// For an opening bracket, the marks of its container, both brackets included. For a closing
    /// one, the commas and colons directly inside. For any other mark, 0.
    pub counts: &'i [u32],
    /// From the first backslash to the last.
    pub escapes: Range<usize>,
    pub has_escaped_key: bool,
    /// The words that all its containers take, once they are built.
    pub container_words: usize,
}

/// Makes indexes, in memory that it keeps from one to the next.
pub(super) struct Indexer {
    vectors: Vectors,
    batch: Batch,
    nesting: Nesting,
    positions: Vec<u32>,
    counts: Vec<u32>,
}

impl Indexer {
    /// It has room for one batch, so that no short text allocates.
    pub fn new(vectors: Vectors) -> Self {
        let [positions, counts] = [BATCH * BLOCK; 2].map(Vec::with_capacity);
        Self { vectors, batch: Batch::default(), nesting: Nesting::default(), positions, counts }
    }

    /// What `read` makes of the index of `text`. `None` if the text is invalid or unusual.
    #[inline(always)]
    pub fn with<'t, R>(
        &mut self,
        mut text: &'t str,
        limits: &Limits,
        read: impl FnOnce(&Index<'t, '_>) -> Option<R>,
    ) -> Option<R> {
        if !matches!(text.as_bytes(), [b'{' | b'[', .., b'}' | b']']) {
            text = text.trim_matches([' ', '\n', '\r', '\t']);
        }
        if text.len() > MAX_TEXT_BYTES || !text.starts_with(['{', '[']) {
            return None;
        }
        self.positions.clear();
        self.counts.clear();
        self.nesting.start(limits.get(Limit::Depth).min(MAX_DEPTH as u64) as usize);
        let result = self.vectors.run(Indexing { text, indexer: self }).as_ref().and_then(read);
        if self.positions.capacity() > RETAINED_MARKS {
            *self = Self::new(self.vectors);
        }
        result
    }
}

struct Indexing<'t, 'i> {
    text: &'t str,
    indexer: &'i mut Indexer,
}

impl<'t, 'i> OnBlocks for Indexing<'t, 'i> {
    type Output = Option<Index<'t, 'i>>;

    #[inline(always)]
    fn run<B: Block>(self, proof: B) -> Self::Output {
        let Self { text, indexer: Indexer { batch, nesting, positions, counts, .. } } = self;
        let (mut grammar, mut escapes) = (Grammar::new(proof), Escapes::NONE);
        for (number, bytes) in text.as_bytes().chunks(BATCH * BLOCK).enumerate() {
            let start = number * BATCH * BLOCK;
            batch.classify(proof, bytes);
            let found = grammar.find_tokens(text, start, batch, &mut escapes)?;
            batch.list_marks(proof, text, start, positions);
            counts.resize(positions.len(), 0);
            words::check(text, start, &mut batch.words, found.blocks_with_words)?;
            nesting.pair_brackets(text, start, batch, found.blocks_with_brackets, counts)?;
            grammar.check_order(batch)?;
        }
        nesting.is_closed().then_some(Index {
            text,
            positions,
            counts,
            escapes: escapes.range,
            has_escaped_key: grammar.has_escaped_key(),
            container_words: nesting.container_words,
        })
    }
}
