//! Finds the rules that hold for a record, from the values of their operands.
//!
//! Each way in which a rule's [decision](crate::decision) can end other than falsy is a *column*.
//! Each operand's value picks a [row](crate::rows) of bits that rules columns out, and the rows are
//! combined with `and`. For a column that is left but doubtful, the rule's decision is followed.

mod build;

use std::ops::{ControlFlow, Range};

use exprism_runtime::{Context, Limit, Limits, Value};

pub use self::build::can_hold;
use crate::decision::{Branch, Target};
use crate::domain::{Class, Domain};
use crate::outcomes::{Outcome, Run, outcome_of};
use crate::plan::Results;
use crate::rows::{Columns, Rows};

/// What the index knows of a rule that it does not rule out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Its result is truthy.
    Holds,
    /// Only running it can tell.
    Run,
}

/// The index of some rules, which it knows by their position among those.
pub struct Index {
    operands: Box<[IndexedOperand]>,
    /// The state before any operand is looked at.
    initial: Columns,
    /// For each column, its rule. A rule's columns are neighbours.
    rules: Box<[u32]>,
    /// For each rule, where its decision starts, and the position of its first branch.
    entries: Box<[(Target, u32)]>,
    branches: Box<[Branch<IndexedCondition>]>,
    runs: Box<[Run]>,
    /// The most conditions that any rule has.
    most_branches: u64,
}

struct IndexedOperand {
    is_list: bool,
    domain: Domain,
    rows: Rows,
    /// A column of each rule that tests the operand, and the [kinds](Domain::kind) of value for
    /// which the test may fail. Another operand must not rule such a rule out.
    failures: Box<[(u32, u16)]>,
    /// The union of those kinds.
    failing_kinds: u16,
}

#[derive(Clone, Copy)]
struct IndexedCondition {
    operand: u32,
    /// The start and end of its outcomes among the index's runs.
    runs: [u32; 2],
}

/// The working memory of one thread.
#[derive(Default)]
pub struct Scratch {
    columns: Columns,
    /// The class of each operand's value, or the distinct classes of its elements.
    classes: Vec<Class>,
    ranges: Vec<Range<usize>>,
    /// The operands that have a value for which some test may fail, with the kinds of those.
    failing: Vec<(usize, u16)>,
    spare_row: Vec<u64>,
    candidates: Vec<u32>,
}

impl Index {
    /// Shows `visit` each rule that may hold or fail, in order, given what the index's plan found. No
    /// rule is ruled out that might pass `limits` before it finds that it is falsy.
    #[inline]
    pub fn select(
        &self,
        operands: &Results<'_>,
        limits: &Limits,
        scratch: &mut Scratch,
        mut visit: impl FnMut(usize, Verdict) -> ControlFlow<()>,
    ) {
        // A condition costs no more than all operands do, and one pass over each.
        let steps = operands.steps + self.classify(operands.values, scratch);
        let may_pass =
            |limit, cost: u64| cost.saturating_mul(self.most_branches) > limits.get(limit);
        if may_pass(Limit::Steps, steps) || may_pass(Limit::MemoryBytes, operands.bytes) {
            _ = (0..self.entries.len()).try_for_each(|rule| visit(rule, Verdict::Run));
            return;
        }
        self.find_candidates(scratch);
        let mut decided = None;
        for column in scratch.candidates.iter().map(|column| *column as usize) {
            let rule = self.rules[column] as usize;
            if decided.replace(rule) == Some(rule) {
                continue;
            }
            let is_sure = scratch.columns.doubtful[column / 64] >> (column % 64) & 1 == 0;
            let verdict = if is_sure { Some(Verdict::Holds) } else { self.decide(rule, scratch) };
            if verdict.is_some_and(|verdict| visit(rule, verdict).is_break()) {
                return;
            }
        }
    }

    /// Finds the classes of the operands' `values`, and gives the steps of a pass over those.
    fn classify(&self, values: &[Value<'_>], scratch: &mut Scratch) -> u64 {
        let Scratch { classes, ranges, failing, .. } = scratch;
        classes.clear();
        ranges.clear();
        failing.clear();
        let mut steps = 0;
        for (number, (operand, value)) in self.operands.iter().zip(values).enumerate() {
            let (start, domain) = (classes.len(), &operand.domain);
            let mut add = |value: &Value<'_>| {
                steps += value.as_str().map_or(0, str::len) / Context::BYTES_PER_STEP;
                classes.push(domain.classify(*value));
            };
            match value.as_array() {
                _ if !operand.is_list => add(value),
                Some(elements @ [_, ..]) => {
                    elements.iter().for_each(add);
                    steps += elements.len();
                    remove_repeats(classes, start);
                }
                _ => {
                    steps += value.size() / Context::BYTES_PER_STEP;
                    classes.push(Domain::classify_as_list(*value));
                }
            }
            let kinds = classes[start..].iter().fold(0, |kinds, class| kinds | domain.kind(*class));
            if kinds & operand.failing_kinds != 0 {
                failing.push((number, kinds));
            }
            ranges.push(start..classes.len());
        }
        steps as u64
    }

    /// Lists the columns that no operand rules out.
    fn find_candidates(&self, scratch: &mut Scratch) {
        let Scratch { columns, classes, ranges, failing, spare_row, candidates } = scratch;
        columns.possible.clone_from(&self.initial.possible);
        columns.doubtful.clone_from(&self.initial.doubtful);
        for (operand, range) in self.operands.iter().zip(&*ranges) {
            operand.rows.apply(&classes[range.clone()], columns, spare_row);
        }
        for (operand, kinds) in &*failing {
            for (column, _) in
                self.operands[*operand].failures.iter().filter(|(_, failing)| failing & kinds != 0)
            {
                Columns::set(&mut columns.possible, *column);
                Columns::set(&mut columns.doubtful, *column);
            }
        }
        // Few words have a bit, so a loop over the words would be mispredicted for each that has.
        candidates.clear();
        for (group, words) in columns.possible.chunks_mut(64).enumerate() {
            let mut nonzero =
                words.iter().rfold(0_u64, |bits, word| bits << 1 | u64::from(*word != 0));
            while nonzero != 0 {
                let at = nonzero.trailing_zeros();
                let word = &mut words[at as usize];
                candidates.push((group as u32 * 64 + at) * 64 + word.trailing_zeros());
                *word &= *word - 1;
                nonzero ^= u64::from(*word == 0) << at;
            }
        }
    }

    /// Follows the decision of `rule`. `None` if it is falsy.
    fn decide(&self, rule: usize, scratch: &Scratch) -> Option<Verdict> {
        let (mut target, first) = self.entries[rule];
        loop {
            let Branch { condition, targets } = match target {
                Target::Falsy => return None,
                Target::Truthy => return Some(Verdict::Holds),
                Target::Run => return Some(Verdict::Run),
                Target::Branch(number) => &self.branches[first as usize + usize::from(number)],
            };
            let runs = &self.runs[condition.runs[0] as usize..condition.runs[1] as usize];
            let classes = &scratch.classes[scratch.ranges[condition.operand as usize].clone()];
            target = match classes.iter().map(|class| outcome_of(runs, *class)).max() {
                Some(Outcome::Unknown | Outcome::MayFail) => Target::Run,
                outcome => targets[usize::from(outcome == Some(Outcome::True))],
            };
        }
    }
}

/// Leaves each class from `start` on only once, if there are enough of them for that to save work.
fn remove_repeats(classes: &mut Vec<Class>, start: usize) {
    const FEW: usize = 8;
    if classes.len() - start <= FEW {
        return;
    }
    classes[start..].sort_unstable();
    let mut end = start + 1;
    for at in start + 1..classes.len() {
        if classes[at] != classes[end - 1] {
            classes[end] = classes[at];
            end += 1;
        }
    }
    classes.truncate(end);
}
