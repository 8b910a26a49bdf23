//! How records are read, and what is written for each.

use exprism::{InputType, Limit, Limits};

/// The settings of a [`Pipeline`](super::Pipeline).
#[derive(Clone, Debug)]
pub struct Options {
    /// Whether the elements of a top-level JSON array are the records.
    pub each: bool,
    /// The types that were declared for inputs, by path. They also say how CSV cells are read.
    pub types: Vec<(String, InputType)>,
    /// The limits, of which reading observes `record-bytes`.
    pub limits: Limits,
    /// The most threads to work on.
    pub threads: usize,
    /// What is done with a record that fails.
    pub on_error: OnError,
    /// Whether anything is written. If not, only the task's summary is wanted.
    pub prints: bool,
    /// Whether records with a truthy answer are written, in place of all the answers.
    pub filter: bool,
    /// The field under which each answer is added to its record.
    pub into: Option<String>,
    /// Whether an answer that is a string is written without quotes.
    pub raw: bool,
}

/// What is done with a record that cannot be read or evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnError {
    /// End with its error.
    Stop,
    /// Count it, and use its [fallback](super::Failed::fallback) as the answer.
    Null,
    /// Count it, and write nothing for it.
    Skip,
}

impl Options {
    /// Whether records are written, and not only answers.
    #[inline]
    pub fn passes_records(&self) -> bool {
        self.filter || self.into.is_some()
    }

    /// Whether answers are written, and not only used to filter.
    #[inline]
    pub(super) fn adds_column(&self) -> bool {
        self.into.is_some() || !self.filter
    }

    #[inline]
    pub(super) fn record_bytes(&self) -> usize {
        usize::try_from(self.limits.get(Limit::RecordBytes)).unwrap_or(usize::MAX)
    }
}
