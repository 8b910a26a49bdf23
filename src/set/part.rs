//! Some of a set's rules, with their index and their shared code. A part never changes.

use std::ops::ControlFlow;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use exprism_ir::analysis::Reading;
use exprism_ir::{interpret, passes};
use exprism_runtime::ops::Truthiness;
use exprism_runtime::{Context, Limit, Limits, Shape, Types, Value};
use exprism_sets::{Index, Plan, Results, Scratch, Term, Terms, Verdict};

use crate::engine::Hot;
use crate::{Backend, Program};

/// Computing this many rules together is quicker than asking an index.
const MAX_UNINDEXED: usize = 32;
/// Under [`Backend::Auto`], a plan is interpreted for this many records before it is compiled.
const COLD_RECORDS: usize = 500;

pub(super) struct Part {
    programs: Box<[Program]>,
    truths: Box<[Truthiness]>,
    /// What the rules read.
    pub shape: Shape,
    /// The strictest of the rules' limits.
    limits: Limits,
    has_mixed_limits: bool,
    backend: Backend,
    /// The index, and the code for its operands.
    index: Option<(Index, Code)>,
    /// The code for the rules' results, which is made when it is first needed.
    results: OnceLock<Code>,
}

/// The lowest value that each limit has in `all`.
pub(super) fn strictest(all: impl Iterator<Item = Limits>) -> Limits {
    let stricter = |one: Limits, other: Limits| {
        Limit::ALL
            .iter()
            .fold(one, |one, limit| one.with(*limit, one.get(*limit).min(other.get(*limit))))
    };
    all.reduce(stricter).unwrap_or_default()
}

/// The terms of `programs`, and that of each one's result.
pub(super) fn terms_of<'a>(programs: impl Iterator<Item = &'a Program>) -> (Terms, Vec<Term>) {
    let mut terms = Terms::default();
    let optimized =
        |program: &Program| passes::optimize(&program.engine().lowered, &program.engine().limits);
    let results = programs.map(|program| terms.add(&optimized(program))).collect();
    (terms, results)
}

impl Part {
    pub fn new(programs: Box<[Program]>) -> Self {
        let engines = || programs.iter().map(Program::engine);
        let mut shape = Shape::default();
        engines().for_each(|engine| shape.include(&Reading::of(&engine.lowered).shape));
        // Shared code is native only if every rule allows that, and at once only if all ask for it.
        let backend = match engines().find(|engine| engine.backend != Backend::Jit) {
            None => Backend::Jit,
            _ if engines().any(|engine| engine.backend == Backend::Interpreter) => {
                Backend::Interpreter
            }
            _ => Backend::Auto,
        };
        let limits = strictest(engines().map(|engine| engine.limits));
        let truths: Box<[_]> = engines().map(|engine| engine.conventions.truth).collect();
        let index = (programs.len() > MAX_UNINDEXED).then(|| {
            let (mut terms, results) = terms_of(programs.iter());
            let rules: Vec<_> = results.into_iter().zip(truths.iter().copied()).collect();
            let (index, operands) = Index::new(&mut terms, &rules);
            (index, Code::new(operands, backend))
        });
        let has_mixed_limits = engines().any(|engine| engine.limits != limits);
        Self {
            programs,
            truths,
            shape,
            limits,
            has_mixed_limits,
            backend,
            index,
            results: OnceLock::new(),
        }
    }

    /// The strictest limits among the rules that `counts` accepts, of which there is one.
    pub fn strictest_limits(&self, counts: impl Fn(usize) -> bool) -> Limits {
        if !self.has_mixed_limits {
            return self.limits;
        }
        let counted = self.programs.iter().enumerate().filter(|(rule, _)| counts(*rule));
        strictest(counted.map(|(_, program)| program.engine().limits))
    }

    /// Each rule's result, as far as it is [known](Results::is_known) without running the rule alone.
    #[inline]
    pub fn results<'a>(&'a self, cx: &'a Context, record: Value<'a>) -> &'a [Value<'a>] {
        let code = self.results.get_or_init(|| {
            let (terms, results) = terms_of(self.programs.iter());
            Code::new(Plan::new(&terms, &results), self.backend)
        });
        code.run(cx, &self.limits, record).values
    }

    /// Shows `visit` each rule that may hold or fail, in order.
    #[inline]
    pub fn select<'a>(
        &'a self,
        cx: &'a Context,
        record: Value<'a>,
        scratch: &mut Scratch,
        mut visit: impl FnMut(usize, Verdict) -> ControlFlow<()>,
    ) {
        if let Some((index, operands)) = &self.index {
            let operands = operands.run(cx, &self.limits, record);
            return index.select(&operands, &self.limits, scratch, visit);
        }
        // Most results are `false`. Passing them takes no branch, which would be mispredicted.
        let results = self.results(cx, record);
        let is_other = |result: &Value<'_>| result.words() != Value::bool(false).words();
        let mut others =
            results.iter().rfold(0_u64, |bits, result| bits << 1 | u64::from(is_other(result)));
        while others != 0 {
            let rule = others.trailing_zeros() as usize;
            others &= others - 1;
            // A container must be checked against the limits before it counts as a result.
            let result = results[rule];
            let is_settled = Results::is_known(result) && !result.is(Types::CONTAINER);
            let verdict = match is_settled.then(|| self.truths[rule].apply(result)) {
                Some(Ok(false)) => continue,
                Some(Ok(true)) => Verdict::Holds,
                _ => Verdict::Run,
            };
            if visit(rule, verdict).is_break() {
                return;
            }
        }
    }
}

/// A plan, and its stages as native code once they are hot.
struct Code {
    plan: Plan,
    native: Box<[OnceLock<Option<Hot>>]>,
    backend: Backend,
    /// The records so far, until every stage is compiled.
    records: AtomicUsize,
}

impl Code {
    fn new(plan: Plan, backend: Backend) -> Self {
        let native = plan.stages().iter().map(|_| OnceLock::new()).collect();
        Self { plan, native, backend, records: AtomicUsize::new(0) }
    }

    #[inline(always)]
    fn run<'a>(&'a self, cx: &'a Context, limits: &Limits, record: Value<'a>) -> Results<'a> {
        if self.native.last().is_some_and(|last| last.get().is_none()) {
            self.warm_up(limits);
        }
        self.plan.run(cx, limits, record, |stage, slots| match self.native[stage].get() {
            Some(Some(native)) => native.run_within_budgets(cx, slots),
            _ => interpret(&self.plan.stages()[stage], cx, slots),
        })
    }

    /// Counts a record, and compiles what has become hot. Unless every rule asked for native code,
    /// that is one stage for each record, so that no record waits long.
    #[cold]
    fn warm_up(&self, limits: &Limits) {
        let stages = match self.backend {
            Backend::Interpreter => return,
            Backend::Jit => 0..self.native.len(),
            Backend::Auto => {
                match self.records.fetch_add(1, Ordering::Relaxed).checked_sub(COLD_RECORDS) {
                    Some(stage) => stage..self.native.len().min(stage + 1),
                    None => return,
                }
            }
        };
        for stage in stages {
            let compile = || Hot::native(&self.plan.stages()[stage], Backend::Auto, limits).ok();
            self.native[stage].get_or_init(compile);
        }
    }
}
