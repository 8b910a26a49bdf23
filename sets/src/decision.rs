//! A rule's truth as a small decision diagram over conditions. Its size is that of the rule's
//! `and`, `or`, `not` and `if`, and it takes the conditions in the order that the rule does.

use exprism_ir::{LogicOp, Node};
use exprism_runtime::ops::{Truthiness, Unary};
use exprism_runtime::{Context, Types};

use crate::condition::{Condition, Test};
use crate::terms::{Term, Terms};

/// The most terms that are looked at for one rule. That also bounds the branches, and the stack.
const MAX_TERMS: usize = 200;
pub(crate) const MAX_BRANCHES: usize = 64;

/// Where a branch leads.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Target {
    /// The rule's result is falsy.
    Falsy,
    /// The rule's result is truthy.
    Truthy,
    /// Only running the rule can tell.
    Run,
    Branch(u8),
}

#[derive(Clone, Copy)]
pub(crate) struct Branch<C> {
    pub condition: C,
    /// Where to go if the condition is false, and if it is true.
    pub targets: [Target; 2],
}

pub(crate) struct Decision {
    pub entry: Target,
    /// Each leads only to earlier ones.
    pub branches: Vec<Branch<Condition>>,
}

impl Decision {
    /// The decision whether `rule` is truthy.
    pub fn of(terms: &mut Terms, cx: &Context, rule: Term, truth: Truthiness) -> Self {
        let mut builder =
            DecisionBuilder { terms, cx, branches: Vec::new(), terms_left: MAX_TERMS };
        let entry =
            builder.decide(rule, Use { truth, is_result: true }, [Target::Falsy, Target::Truthy]);
        Self { entry, branches: builder.branches }
    }

    /// Runs the rule instead of testing any condition that `is_tested` rejects, unless it is the
    /// first. Branches that are then out of reach are dropped.
    pub fn restrict(&mut self, is_tested: impl Fn(&Condition) -> bool) {
        let mut is_reached = [false; MAX_BRANCHES];
        if let Target::Branch(first) = self.entry {
            is_reached[usize::from(first)] = true;
        }
        for (number, branch) in self.branches.iter().enumerate().rev() {
            for target in branch.targets {
                if let (true, Target::Branch(next)) = (is_reached[number], target) {
                    is_reached[usize::from(next)] =
                        is_tested(&self.branches[usize::from(next)].condition);
                }
            }
        }
        let renumbered = |target| match target {
            Target::Branch(old) if is_reached[usize::from(old)] => {
                Target::Branch(is_reached[..old.into()].iter().filter(|is| **is).count() as u8)
            }
            Target::Branch(_) => Target::Run,
            end => end,
        };
        let mut keeps = is_reached.iter();
        self.branches.retain(|_| keeps.next() == Some(&true));
        self.branches.iter_mut().for_each(|branch| branch.targets = branch.targets.map(renumbered));
        self.entry = renumbered(self.entry);
    }
}

/// What becomes of a term's value.
#[derive(Clone, Copy)]
struct Use {
    truth: Truthiness,
    /// Whether it can be the rule's result, which must then be within the limits.
    is_result: bool,
}

impl Use {
    const fn test(truth: Truthiness) -> Self {
        Self { truth, is_result: false }
    }
}

struct DecisionBuilder<'a> {
    terms: &'a mut Terms,
    cx: &'a Context,
    branches: Vec<Branch<Condition>>,
    terms_left: usize,
}

impl DecisionBuilder<'_> {
    /// Where to start in order to get to one of `targets`, by the truth of `term`.
    fn decide(&mut self, term: Term, usage: Use, targets: [Target; 2]) -> Target {
        let Some(left) = self.terms_left.checked_sub(1) else { return Target::Run };
        self.terms_left = left;
        let [no, yes] = targets;
        if let Some((first, then)) = self.terms.sequence(term) {
            let then = self.decide(then, usage, targets);
            return self.branch(Condition::of_value(first, Test::Succeeds), [Target::Falsy, then]);
        }
        match self.terms[term] {
            Node::Const(ref constant) if !constant.get().is(Types::CONTAINER) => {
                let truth = usage.truth.apply(constant.get());
                truth.map_or(Target::Run, |truth| targets[usize::from(truth)])
            }
            Node::Unary { op: Unary::Not, operand } => {
                self.decide(operand, Use::test(Truthiness::OnlyTrue), [yes, no])
            }
            Node::Unary { op: Unary::Truthy(truth), operand } => {
                self.decide(operand, Use::test(truth), targets)
            }
            Node::If { condition, then, otherwise } => {
                let arms = [otherwise, then].map(|arm| self.decide(arm, usage, targets));
                self.decide(condition, Use::test(Truthiness::OnlyTrue), arms)
            }
            Node::Logic { op, truth, left, right } if self.agree(truth, usage.truth, left) => {
                let rest = self.decide(right, usage, targets);
                let targets = if op == LogicOp::And { [no, rest] } else { [rest, yes] };
                self.decide(left, Use { truth, ..usage }, targets)
            }
            _ => self.test(term, usage, targets),
        }
    }

    /// Whether a value of `term` that `first` has tested is as true or false under `second`.
    fn agree(&self, first: Truthiness, second: Truthiness, term: Term) -> bool {
        let types = self.terms.types(term);
        first == second
            || first == Truthiness::BoolOnly
            || types.within(Types::BOOL | Types::NULL) && !second.can_fail(types)
    }

    fn test(
        &mut self,
        term: Term,
        Use { truth, is_result }: Use,
        mut targets: [Target; 2],
    ) -> Target {
        let types = self.terms.types(term);
        if !truth.can_fail(types)
            && let Some(condition) = Condition::recognise(self.terms, self.cx, term)
        {
            return self.branch(condition, targets);
        }
        if is_result && types.overlaps(Types::CONTAINER) {
            // A container can be too large or too deep to be a result, unless it is empty.
            let can_be_full = [!truth.by_size().overlaps(Types::STRING), true];
            for (target, can_be_full) in targets.iter_mut().zip(can_be_full) {
                if can_be_full && matches!(target, Target::Falsy | Target::Truthy) {
                    *target = self.flag(Unary::Is(Types::CONTAINER), term, [*target, Target::Run]);
                }
            }
        }
        match types.within(Types::BOOL) {
            true => self.branch(Condition::of_value(term, Test::IsTrue), targets),
            false => self.flag(Unary::Truthy(truth), term, targets),
        }
    }

    /// A branch on the boolean that `op` makes of `operand`.
    fn flag(&mut self, op: Unary, operand: Term, targets: [Target; 2]) -> Target {
        let flag = self.terms.intern(Node::Unary { op, operand });
        self.branch(Condition::of_value(flag, Test::IsTrue), targets)
    }

    fn branch(&mut self, condition: Condition, targets: [Target; 2]) -> Target {
        let is_useful = targets != [Target::Run; 2] && self.terms.is_pure(condition.operand.term);
        if !is_useful || self.branches.len() == MAX_BRANCHES {
            return Target::Run;
        }
        self.branches.push(Branch { condition, targets });
        Target::Branch(self.branches.len() as u8 - 1)
    }
}
