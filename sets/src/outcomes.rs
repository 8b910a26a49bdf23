//! The outcome of a test for every [class](crate::domain) of value, stored as runs of classes.

use std::ops::Range;

use smallvec::{SmallVec, smallvec};

use crate::domain::Class;

/// What is known of a test. In this order, the greatest over a list's elements is the outcome of
/// asking whether any of them passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Outcome {
    False,
    /// It is true or false, and does not fail.
    Unknown,
    True,
    MayFail,
}

impl From<bool> for Outcome {
    fn from(truth: bool) -> Self {
        if truth { Self::True } else { Self::False }
    }
}

/// The first class of a run, and its outcome in the lowest two bits.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Run(u32);

impl Run {
    fn new(start: Class, outcome: Outcome) -> Self {
        Self(start << 2 | outcome as u32)
    }

    #[inline(always)]
    fn start(self) -> Class {
        self.0 >> 2
    }

    #[inline(always)]
    fn outcome(self) -> Outcome {
        [Outcome::False, Outcome::Unknown, Outcome::True, Outcome::MayFail][self.0 as usize & 3]
    }
}

/// The outcome that `runs` give for `class`.
#[inline(always)]
pub(crate) fn outcome_of(runs: &[Run], class: Class) -> Outcome {
    runs[runs.partition_point(|run| run.start() <= class) - 1].outcome()
}

/// Runs in order, of which the first starts at 0. Neighbours differ in their outcome.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Outcomes(SmallVec<[Run; 12]>);

impl Outcomes {
    pub fn always(outcome: Outcome) -> Self {
        Self(smallvec![Run::new(0, outcome)])
    }

    /// `outcome` within `ranges`, which may overlap, and false elsewhere.
    pub fn within(ranges: impl IntoIterator<Item = Range<Class>>, outcome: Outcome) -> Self {
        let mut ranges: SmallVec<[_; 4]> = ranges.into_iter().collect();
        ranges.sort_unstable_by_key(|range| range.start);
        let (mut outcomes, mut end) = (Self::always(Outcome::False), 0);
        for range in ranges.into_iter().filter(|range| !range.is_empty()) {
            if range.end > end {
                outcomes.set_from(range.start.max(end), outcome);
                outcomes.set_from(range.end, Outcome::False);
                end = range.end;
            }
        }
        outcomes
    }

    /// Sets the outcome from `start` on, which is not before the last run's start.
    pub fn set_from(&mut self, start: Class, outcome: Outcome) {
        if self.0.last().is_some_and(|last| last.start() == start) {
            self.0.pop();
        }
        if self.0.last().is_none_or(|last| last.outcome() != outcome) {
            self.0.push(Run::new(start, outcome));
        }
    }

    pub fn runs(&self) -> &[Run] {
        &self.0
    }

    /// Each run's classes, of those below `count`, and its outcome.
    pub fn ranges(&self, count: Class) -> impl Iterator<Item = (Range<Class>, Outcome)> {
        let ends = self.0.iter().skip(1).map(|run| run.start()).chain([count]);
        let ranges = self
            .0
            .iter()
            .zip(ends)
            .map(move |(run, end)| (run.start()..end.min(count), run.outcome()));
        ranges.filter(|(range, _)| !range.is_empty())
    }

    pub fn is_always(&self, outcome: Outcome) -> bool {
        self.0[..] == [Run::new(0, outcome)]
    }

    /// For each class, what `combine` makes of the outcomes that `all` have for it.
    pub fn combine<const N: usize>(
        all: [&Self; N],
        combine: impl Fn([Outcome; N]) -> Outcome,
    ) -> Self {
        let (mut rest, mut combined) = (all.map(Self::runs), Self(SmallVec::new()));
        let mut start = 0;
        loop {
            combined.set_from(start, combine(rest.map(|runs| runs[0].outcome())));
            let next_starts = rest.iter().filter_map(|runs| runs.get(1)).map(|run| run.start());
            let Some(next) = next_starts.min() else { return combined };
            for runs in &mut rest {
                if runs.get(1).is_some_and(|run| run.start() == next) {
                    *runs = &runs[1..];
                }
            }
            start = next;
        }
    }
}
