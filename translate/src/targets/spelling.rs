//! How one target writes one word.

use crate::word::Word;

/// The precedence of what never needs parentheses.
pub(crate) const ATOM: u8 = u8::MAX;

/// A word's text in one target, as a template.
///
/// | in a template | stands for |
/// | --- | --- |
/// | `$0` | an operand |
/// | `$@0` | an operand in an [open](super::Position::open) position |
/// | `$^0` | an operand in a position that is open if the word's own is |
/// | `$#1` | a loop's body |
/// | `$i`, `$a` | the names of a loop's element and accumulator |
/// | `$p` | a comma and the name of its index, if the body reads that |
pub(crate) struct Spelling {
    pub word: Word,
    pub template: &'static str,
    pub precedence: u8,
    /// The least precedence that each operand needs to go without parentheses.
    pub operand_precedence: [u8; 3],
    /// For each operand: if it is the same word, whether its operands are listed with this one's.
    pub chains: [bool; 3],
    /// Whether it needs more around it in a position that is not open.
    pub needs_open: bool,
    /// Whether it runs every operand, though the word may skip some.
    pub is_eager: bool,
}

impl Spelling {
    /// A spelling that never needs parentheses, around it or its operands.
    pub const fn new(word: Word, template: &'static str) -> Self {
        Self {
            word,
            template,
            precedence: ATOM,
            operand_precedence: [0; 3],
            chains: [false; 3],
            needs_open: false,
            is_eager: false,
        }
    }

    /// A word that the target's `write` spells by itself, with any number of operands.
    pub const fn custom(word: Word) -> Self {
        Self::new(word, "")
    }

    pub const fn precedence(self, precedence: u8, operand_precedence: [u8; 3]) -> Self {
        Self { precedence, operand_precedence, ..self }
    }

    pub const fn chained(mut self, operand: usize) -> Self {
        self.chains[operand] = true;
        self
    }

    pub const fn needing_open(self) -> Self {
        Self { needs_open: true, ..self }
    }

    pub const fn eager(self) -> Self {
        Self { is_eager: true, ..self }
    }

    /// Whether the template has `count` operands.
    pub fn takes(&self, count: usize) -> bool {
        let holes =
            self.template.split('$').skip(1).map(|rest| rest.trim_start_matches(['@', '^', '#']));
        let last = holes.filter_map(|hole| hole.chars().next()?.to_digit(10)).max();
        last.is_none_or(|last| last as usize + 1 == count)
    }
}
