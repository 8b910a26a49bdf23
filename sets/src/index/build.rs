//! Builds an index from the decisions of its rules.

use exprism_ir::Node;
use exprism_runtime::ops::{Truthiness, Unary};
use exprism_runtime::{Context, Limits};
use foldhash::HashMap;
use smallvec::SmallVec;

use super::{Index, IndexedCondition, IndexedOperand};
use crate::condition::{Condition, Operand};
use crate::decision::{Branch, Decision, Target};
use crate::domain::{self, Constants, Domain};
use crate::outcomes::{Outcome, Outcomes};
use crate::plan::Plan;
use crate::rows::{Columns, Rows};
use crate::terms::{Term, Terms};

/// Every operand is computed for every record. That pays if this many conditions test it; otherwise
/// it is left to the rules that get that far.
const MIN_USES: usize = 4;
/// A rule with more ways to end than this has one column for all of them.
const MAX_COLUMNS: usize = 8;

impl Index {
    /// The index of `rules`, each with what makes its result truthy, and the plan for its operands.
    pub fn new(terms: &mut Terms, rules: &[(Term, Truthiness)]) -> (Self, Plan) {
        let cx = Context::new(Limits::default());
        let mut decisions: Vec<_> =
            rules.iter().map(|(rule, truth)| Decision::of(terms, &cx, *rule, *truth)).collect();
        let mut uses = HashMap::<Operand, usize>::default();
        for branch in decisions.iter().flat_map(|decision| &decision.branches) {
            *uses.entry(branch.condition.operand).or_default() += 1;
        }
        let is_tested = |Condition { operand, .. }: &Condition| {
            uses[operand] >= MIN_USES || is_path(terms, operand.term)
        };
        decisions.iter_mut().for_each(|decision| decision.restrict(is_tested));

        let tables = Tables::new(terms, &cx, &decisions);
        let mut builder = IndexBuilder::new(&tables);
        decisions.iter().for_each(|decision| builder.add(decision));
        let (mut index, columns_by_operand) = builder.finish();
        let operand_terms: Vec<_> = tables.operands.iter().map(|operand| operand.term).collect();
        let operands = tables.operands.iter().zip(tables.domains).zip(columns_by_operand);
        let indexed = operands.map(|((operand, domain), OperandColumns { columns, failures })| {
            IndexedOperand {
                is_list: operand.is_list,
                rows: Rows::new(domain.class_count(), &columns),
                domain,
                failing_kinds: failures.iter().fold(0, |all, (_, kinds)| all | kinds),
                failures: failures.into(),
            }
        });
        index.operands = indexed.collect();
        (index, Plan::new(terms, &operand_terms))
    }
}

/// Whether `rule` can be truthy, as far as its conditions show. A value counts only if some condition
/// is settled for it, so `x > 5 and x < 3` cannot, though a dialect may convert a string `x`.
pub fn can_hold(terms: &mut Terms, rule: Term, truth: Truthiness) -> bool {
    let cx = Context::new(Limits::default());
    let mut decision = Decision::of(terms, &cx, rule, truth);
    decision.restrict(|_| true);
    let tables = Tables::new(terms, &cx, std::slice::from_ref(&decision));
    let branches = tables.branches_of(&decision);
    let can_pass = |end: Option<End>, operand: usize| {
        let is_settled = |outcome| matches!(outcome, Outcome::True | Outcome::False);
        let tests = branches.iter().filter(|branch| branch.condition.operand == operand);
        let settled = tests.fold(Outcomes::always(Outcome::False), |earlier, branch| {
            Outcomes::combine([&earlier, branch.condition.outcomes], |[earlier, own]| {
                earlier.max(is_settled(own).into())
            })
        });
        let passes = outcomes_for(&branches, end, operand, tables.operands[operand].is_list);
        let both = Outcomes::combine([&passes, &settled], |[passes, settled]| passes.min(settled));
        let is_value = |class| !(domain::EMPTY_LIST..domain::FIRST_NUMBER).contains(&class);
        both.ranges(tables.domains[operand].class_count()).any(|(mut classes, outcome)| {
            outcome != Outcome::False && (tables.operands[operand].is_list || classes.any(is_value))
        })
    };
    match decision.entry {
        Target::Branch(_) => ends(&branches)
            .into_iter()
            .any(|end| (0..tables.operands.len()).all(|operand| can_pass(end, operand))),
        entry => entry != Target::Falsy,
    }
}

/// Whether `term` only reads a field, perhaps with a default or a check of its type.
fn is_path(terms: &Terms, mut term: Term) -> bool {
    loop {
        term = match terms[term] {
            Node::Field { base, .. } => base,
            Node::Coalesce { value, fallback, .. } if terms[fallback].is_leaf() => value,
            Node::Unary { op: Unary::Math(..), .. } => return false,
            Node::Unary { operand, .. } => operand,
            ref node => return node.is_leaf(),
        };
    }
}

/// The operands of some decisions, their domains, and the outcomes of the conditions on them.
struct Tables {
    operands: Vec<Operand>,
    domains: Vec<Domain>,
    /// Each distinct condition's number.
    numbers: HashMap<Condition, usize>,
    /// For each condition, the number of its operand and its outcomes.
    conditions: Vec<(usize, Outcomes)>,
}

/// A condition, as [`Tables`] knows it.
#[derive(Clone, Copy)]
struct Tabled<'a> {
    number: usize,
    operand: usize,
    outcomes: &'a Outcomes,
}

type Branches<'a> = SmallVec<[Branch<Tabled<'a>>; 8]>;

impl Tables {
    fn new(terms: &Terms, cx: &Context, decisions: &[Decision]) -> Self {
        let (mut operands, mut constants) = (Vec::new(), Vec::<Constants>::new());
        let (mut operand_numbers, mut numbers) = (HashMap::default(), HashMap::default());
        let mut conditions = Vec::new();
        for Branch { condition, .. } in decisions.iter().flat_map(|decision| &decision.branches) {
            numbers.entry(*condition).or_insert_with(|| {
                let operand = *operand_numbers.entry(condition.operand).or_insert_with(|| {
                    operands.push(condition.operand);
                    constants.push(Constants::default());
                    operands.len() - 1
                });
                condition.collect_constants(terms, &mut constants[operand]);
                conditions.push((operand, condition));
                conditions.len() - 1
            });
        }
        let domains: Vec<_> = constants.into_iter().map(Domain::new).collect();
        let tabled = |(operand, condition): (usize, &Condition)| {
            cx.begin_evaluation();
            (operand, condition.outcomes(terms, cx, &domains[operand]))
        };
        let conditions = conditions.into_iter().map(tabled).collect();
        Self { operands, domains, numbers, conditions }
    }

    fn branches_of(&self, decision: &Decision) -> Branches<'_> {
        let tabled = |Branch { condition, targets }: &Branch<Condition>| {
            let number = self.numbers[condition];
            let (operand, outcomes) = &self.conditions[number];
            Branch { condition: Tabled { number, operand: *operand, outcomes }, targets: *targets }
        };
        decision.branches.iter().map(tabled).collect()
    }
}

/// A branch and one of its sides, which leads to an end other than falsy.
type End = (usize, usize);

/// What each column of a decision stands for: one end, or `None` for all of them.
fn ends(branches: &Branches<'_>) -> SmallVec<[Option<End>; MAX_COLUMNS]> {
    let sides = (0..branches.len()).rev().flat_map(|branch| [(branch, 0), (branch, 1)]);
    let is_end = |(branch, side): &End| {
        matches!(branches[*branch].targets[*side], Target::Truthy | Target::Run)
    };
    let ends: SmallVec<_> = sides.filter(is_end).map(Some).collect();
    if (1..=MAX_COLUMNS).contains(&ends.len()) { ends } else { SmallVec::from_slice(&[None]) }
}

/// For each branch in turn, what `combine` makes of it and of what its two targets gave. Those of the
/// column's `end` give `reached`, and all other ends `missed`. The result is that of the entry.
fn fold_decision<T: Clone>(
    branches: &Branches<'_>,
    end: Option<End>,
    [missed, reached]: [T; 2],
    mut combine: impl FnMut(&Tabled<'_>, [&T; 2]) -> T,
) -> T {
    let mut results = SmallVec::<[T; 8]>::new();
    for (number, branch) in branches.iter().enumerate() {
        let sides = [0, 1].map(|side| match branch.targets[side] {
            Target::Branch(earlier) => &results[usize::from(earlier)],
            Target::Falsy => &missed,
            _ if end.is_none_or(|end| end == (number, side)) => &reached,
            _ => &missed,
        });
        let result = combine(&branch.condition, sides);
        results.push(result);
    }
    results.pop().unwrap_or(reached)
}

/// For each class of `operand`, whether the decision can get to `end`: false if not, and true if this
/// operand is sure not to stand in the way.
fn outcomes_for(
    branches: &Branches<'_>,
    end: Option<End>,
    operand: usize,
    is_list: bool,
) -> Outcomes {
    let ends = [Outcome::False, Outcome::True].map(Outcomes::always);
    fold_decision(branches, end, ends, |condition, [no, yes]| {
        if condition.operand != operand || is_list && yes.is_always(Outcome::False) {
            return Outcomes::combine([no, yes], |[no, yes]| no.max(yes));
        }
        Outcomes::combine([condition.outcomes, no, yes], |[own, no, yes]| match own {
            // Each condition on a list may be met by another element, so only the first one counts.
            Outcome::False if is_list => no,
            Outcome::True if is_list => Outcome::True,
            _ if is_list => Outcome::Unknown,
            Outcome::False => no,
            Outcome::True => yes,
            Outcome::Unknown | Outcome::MayFail => no.max(yes).min(Outcome::Unknown),
        })
    })
}

/// The columns that test one operand.
#[derive(Default)]
struct OperandColumns {
    columns: Vec<(u32, Outcomes)>,
    failures: Vec<(u32, u16)>,
}

struct IndexBuilder<'a> {
    tables: &'a Tables,
    operands: Vec<OperandColumns>,
    initial: Columns,
    rules: Vec<u32>,
    entries: Vec<(Target, u32)>,
    branches: Vec<Branch<IndexedCondition>>,
    /// Where each condition's runs start, and then where the last ones end.
    run_starts: Vec<u32>,
    /// For each condition, the kinds of value for which it may fail.
    failing_kinds: Vec<u16>,
    most_branches: usize,
}

impl<'a> IndexBuilder<'a> {
    fn new(tables: &'a Tables) -> Self {
        let mut run_starts = vec![0];
        for (_, outcomes) in &tables.conditions {
            run_starts.push(run_starts[run_starts.len() - 1] + outcomes.runs().len() as u32);
        }
        let failing_kinds = |(operand, outcomes): &(usize, Outcomes)| {
            let domain = &tables.domains[*operand];
            let failing =
                outcomes.ranges(domain.class_count()).filter(|run| run.1 == Outcome::MayFail);
            // A run covers the kinds from that of its first class to that of its last.
            let kinds =
                failing.map(|(run, _)| 2 * domain.kind(run.end - 1) - domain.kind(run.start));
            kinds.fold(0, |all, kinds| all | kinds)
        };
        Self {
            tables,
            operands: tables.operands.iter().map(|_| OperandColumns::default()).collect(),
            initial: Columns::default(),
            rules: Vec::new(),
            entries: Vec::new(),
            branches: Vec::new(),
            run_starts,
            failing_kinds: tables.conditions.iter().map(failing_kinds).collect(),
            most_branches: 0,
        }
    }

    fn add(&mut self, decision: &Decision) {
        let (branches, first_column) = (self.tables.branches_of(decision), self.rules.len() as u32);
        let mut tested = SmallVec::<[(usize, u16); 8]>::new();
        for Branch { condition, .. } in &branches {
            let kinds = self.failing_kinds[condition.number];
            match tested.iter_mut().find(|(operand, _)| *operand == condition.operand) {
                Some((_, all)) => *all |= kinds,
                None => tested.push((condition.operand, kinds)),
            }
        }
        for (operand, kinds) in &tested {
            self.operands[*operand].failures.push((first_column, *kinds));
        }
        for end in ends(&branches) {
            let column = self.add_column(decision.entry, &branches, end);
            for (operand, _) in &tested {
                let outcomes =
                    outcomes_for(&branches, end, *operand, self.tables.operands[*operand].is_list);
                if !outcomes.is_always(Outcome::True) {
                    self.operands[*operand].columns.push((column, outcomes));
                }
            }
        }
        self.entries.push((decision.entry, self.branches.len() as u32));
        self.most_branches = self.most_branches.max(branches.len());
        self.branches.extend(branches.iter().map(|Branch { condition, targets }| {
            let runs = [0, 1].map(|side| self.run_starts[condition.number + side]);
            let condition = IndexedCondition { operand: condition.operand as u32, runs };
            Branch { condition, targets: *targets }
        }));
    }

    fn add_column(&mut self, entry: Target, branches: &Branches<'_>, end: Option<End>) -> u32 {
        let column = self.rules.len() as u32;
        self.rules.push(self.entries.len() as u32);
        let Columns { possible, doubtful } = &mut self.initial;
        possible.resize(self.rules.len().div_ceil(64), 0);
        doubtful.resize(possible.len(), 0);
        if entry != Target::Falsy {
            Columns::set(possible, column);
        }
        let target = end.map_or(entry, |(branch, side)| branches[branch].targets[side]);
        if target != Target::Truthy || !rows_decide(self.tables, branches, end) {
            Columns::set(doubtful, column);
        }
        column
    }

    fn finish(self) -> (Index, Vec<OperandColumns>) {
        let runs = self.tables.conditions.iter().flat_map(|(_, outcomes)| outcomes.runs());
        let index = Index {
            operands: Box::default(),
            initial: self.initial,
            rules: self.rules.into(),
            entries: self.entries.into(),
            branches: self.branches.into(),
            runs: runs.copied().collect(),
            most_branches: self.most_branches as u64,
        };
        (index, self.operands)
    }
}

/// Whether the decision gets to `end` as soon as no single operand stands in the way. That needs one
/// path to it, on which each list is only asked once, and for an element that it has.
fn rows_decide(tables: &Tables, branches: &Branches<'_>, end: Option<End>) -> bool {
    let mut lists = SmallVec::<[usize; 4]>::new();
    let mut decides = true;
    fold_decision(branches, end, [false, true], |condition, [no, yes]| {
        decides &= !(*no && *yes);
        if tables.operands[condition.operand].is_list && (*no || *yes) {
            decides &= *yes && !lists.contains(&condition.operand);
            lists.push(condition.operand);
        }
        *no || *yes
    });
    decides
}
