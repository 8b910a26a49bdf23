//! Programs that compute a list of terms, and each part that those share only once.
//!
//! The values live in *slots*: the record, then the shared parts, then the results. A *stage* is an
//! ordinary program that takes the slots as its arguments and gives the array of the next few. So
//! either engine runs it, and each stage is small enough to compile quickly.
//!
//! A term that fails leaves [`FAILED`] in its slot, and whatever then reads that slot fails too.

use exprism_ir::{Builder, Ir, Loop, LoopKind, Node, NodeId, VarId};
use exprism_runtime::ops::Unary;
use exprism_runtime::{Context, ErrorKind, Limit, Limits, Outcome, Span, Types, Value, deeper};
use foldhash::HashMap;

use crate::terms::{CONVENTIONS, Term, Terms};

/// The type that marks a failure. A true range is taken for one too, which only costs time.
pub(crate) const FAILED: Types = Types::RANGE;

const STAGE_SLOTS: usize = 64;
const STAGE_NODES: usize = 800;
/// A shared part is computed even if no rule gets to it, so that work is kept small.
const MAX_STAGE_STEPS: u64 = 1 << 20;
/// All stages together may build this much, if one rule may build less.
const MIN_TOTAL_BYTES: u64 = 64 << 20;

fn failed() -> Value<'static> {
    Value::range(&[0, 0], false)
}

/// The stages that compute some terms.
pub struct Plan {
    stages: Vec<Ir>,
    /// The slot after each stage's last.
    ends: Vec<usize>,
    first_result: usize,
}

/// What a [`Plan`] found for one record.
pub struct Results<'a> {
    /// For each term its value, unless [`Self::is_known`] says otherwise.
    pub values: &'a [Value<'a>],
    /// The steps that they took together.
    pub steps: u64,
    /// The memory that they took together.
    pub bytes: u64,
}

impl Results<'_> {
    /// Whether `value` is a term's own. If not, the term failed, has an effect, or was too much work.
    #[inline(always)]
    pub fn is_known(value: Value<'_>) -> bool {
        !value.is(FAILED)
    }
}

impl Plan {
    /// The plan for `results`.
    pub fn new(terms: &Terms, results: &[Term]) -> Self {
        let mut uses = Uses { terms, counts: HashMap::default(), in_order: Vec::new() };
        results.iter().filter(|term| terms.is_pure(**term)).for_each(|term| uses.count(*term));
        let is_shared = |term: &Term| uses.counts[term] > 1;
        let shared: Vec<_> = uses.in_order.iter().copied().filter(is_shared).collect();

        let mut plan =
            Self { stages: Vec::new(), ends: Vec::new(), first_result: 1 + shared.len() };
        let (mut slots, mut stage) = (HashMap::default(), Stage::new(terms));
        for (slot, term) in (1..).zip(shared.iter().chain(results)) {
            stage.add(*term, slot < plan.first_result, &slots);
            if slot < plan.first_result {
                slots.insert(*term, slot as u32);
            }
            let is_full = stage.items.len() == STAGE_SLOTS || stage.program.weight() > STAGE_NODES;
            if is_full || slot == shared.len() + results.len() {
                plan.stages.push(std::mem::replace(&mut stage, Stage::new(terms)).finish());
                plan.ends.push(slot + 1);
            }
        }
        plan
    }

    /// The programs, in order.
    pub fn stages(&self) -> &[Ir] {
        &self.stages
    }

    /// Computes the terms for `record`. `run_stage` must run the stage of that number on `cx`.
    ///
    /// A stage and the shared parts before it get what `limits` allow one rule, so no rule that is
    /// known here would have passed them by itself.
    #[inline(always)]
    pub fn run<'a>(
        &self,
        cx: &'a Context,
        limits: &Limits,
        record: Value<'a>,
        mut run_stage: impl FnMut(usize, &[Value<'a>]) -> Outcome<'a>,
    ) -> Results<'a> {
        // A sole stage reads nothing but the record, and its array can stay where it is.
        if self.stages.len() == 1 {
            let budget =
                (limits.get(Limit::Steps).min(MAX_STAGE_STEPS), limits.get(Limit::MemoryBytes));
            let (values, (steps, bytes)) = within(cx, budget, || run_stage(0, &[record]));
            let values = values.unwrap_or_else(|| {
                let values = cx.variables(self.ends[0] - 1);
                values.fill(failed());
                values
            });
            return Results { values: &values[self.first_result - 1..], steps, bytes };
        }
        let slots = cx.variables(self.ends.last().copied().unwrap_or(1));
        slots[0] = record;
        let (mut steps, mut bytes) = (limits.get(Limit::Steps), limits.get(Limit::MemoryBytes));
        let (max_total_bytes, mut total, mut start) = (bytes.max(MIN_TOTAL_BYTES), (0, 0), 1);
        for (number, end) in self.ends.iter().copied().enumerate() {
            let budget = (steps.min(MAX_STAGE_STEPS), bytes.min(max_total_bytes - total.1));
            let (values, spent) = within(cx, budget, || run_stage(number, slots));
            total = (total.0 + spent.0, total.1 + spent.1);
            let has_shared_parts = start < self.first_result;
            if has_shared_parts {
                (steps, bytes) = (steps - spent.0, bytes - spent.1);
            }
            match values {
                Some(values) => slots[start..end].copy_from_slice(values),
                None if has_shared_parts => {
                    slots[start..].fill(failed());
                    break;
                }
                None => slots[start..end].fill(failed()),
            }
            start = end;
        }
        Results { values: &slots[self.first_result..], steps: total.0, bytes: total.1 }
    }
}

/// The values that `stage` gives within a `budget` of steps and bytes, and what it spends of that.
#[inline(always)]
fn within<'a>(
    cx: &'a Context,
    (steps, bytes): (u64, u64),
    stage: impl FnOnce() -> Outcome<'a>,
) -> (Option<&'a [Value<'a>]>, (u64, u64)) {
    cx.set_budgets(steps as i64, bytes);
    let values = stage().ok().and_then(Value::as_array);
    (values, (steps - cx.steps_left().max(0) as u64, bytes - cx.bytes_left()))
}

/// How often each term is used.
struct Uses<'a> {
    terms: &'a Terms,
    counts: HashMap<Term, u32>,
    /// Each after its operands.
    in_order: Vec<Term>,
}

impl Uses<'_> {
    fn count(&mut self, term: Term) {
        let node = &self.terms[term];
        if node.is_leaf() {
            return;
        }
        let count = self.counts.entry(term).or_default();
        *count = count.saturating_add(1);
        if *count > 1 {
            return;
        }
        deeper(|| match node {
            Node::Loop(pass) => {
                self.count(pass.source);
                if let LoopKind::Reduce { initial, .. } = pass.kind {
                    self.count(initial);
                }
                self.count_in_body(pass.body);
            }
            _ => node.for_each_operand(|operand, _| self.count(operand)),
        });
        self.in_order.push(term);
    }

    /// Nothing is moved out of a loop, since a rule that passes its limit of steps must still do so.
    fn count_in_body(&mut self, term: Term) {
        match self.terms.captured(term) {
            Some(value) => (0..2).for_each(|_| self.count(value)),
            None => deeper(|| {
                self.terms[term].for_each_operand(|operand, _| self.count_in_body(operand));
            }),
        }
    }
}

/// The slot of each shared term that is computed so far.
type Slots = HashMap<Term, u32>;

/// A stage that is being built.
struct Stage<'a> {
    terms: &'a Terms,
    program: Builder,
    items: Vec<NodeId>,
    /// The shared terms that this stage computes.
    kept: HashMap<Term, VarId>,
    /// What each variable of a loop is called where it is being copied.
    variables: HashMap<VarId, VarId>,
}

const NOWHERE: Span = Span { start: 0, end: 0 };

impl<'a> Stage<'a> {
    fn new(terms: &'a Terms) -> Self {
        let (kept, variables) = Default::default();
        Self { terms, program: Builder::new(CONVENTIONS, 0), items: Vec::new(), kept, variables }
    }

    fn finish(mut self) -> Ir {
        let root = self.program.push(Node::Array(self.items.into()), NOWHERE);
        let mut stage = self.program.finish(root);
        stage.shrink_to_fit();
        stage
    }

    fn add(&mut self, term: Term, is_shared: bool, slots: &Slots) {
        let mut item = match self.terms.is_pure(term) {
            true => self.copy(term, false, slots),
            false => self.program.literal(failed(), NOWHERE),
        };
        if self.program.facts(item).can_fail {
            let (error, handler) =
                (self.program.variable(Types::ANY), self.program.literal(failed(), NOWHERE));
            item = self.program.push(Node::Try { body: item, error, handler }, NOWHERE);
        }
        if is_shared {
            let var = self.program.variable_for(item, None, false);
            self.kept.insert(term, var);
            item = self.program.push(Node::Keep { var, value: item }, NOWHERE);
        }
        self.items.push(item);
    }

    /// The node for `term`. Outside of loops, a shared term is read from its slot.
    fn copy(&mut self, term: Term, in_loop: bool, slots: &Slots) -> NodeId {
        let terms = self.terms;
        if let Some(value) = terms.captured(term) {
            return self.read_slot(value, slots[&value]);
        }
        if let Some(slot) = slots.get(&term).filter(|_| !in_loop) {
            return self.read_slot(term, *slot);
        }
        let node = deeper(|| match terms[term] {
            Node::Input => Node::Param { position: 0, types: Types::JSON },
            Node::Var(var) => Node::Var(self.variables[&var]),
            Node::Let { var, value, body } => {
                let (value, var) = (self.copy(value, in_loop, slots), self.declare(var));
                Node::Let { var, value, body: self.copy(body, in_loop, slots) }
            }
            Node::Keep { var, value } => {
                Node::Keep { value: self.copy(value, in_loop, slots), var: self.declare(var) }
            }
            Node::Loop(ref pass) => {
                let source = self.copy(pass.source, in_loop, slots);
                let kind = match pass.kind {
                    LoopKind::Reduce { initial, accumulator } => LoopKind::Reduce {
                        initial: self.copy(initial, in_loop, slots),
                        accumulator: self.declare(accumulator),
                    },
                    kind => kind,
                };
                let (item, index) = (self.declare(pass.item), self.declare(pass.index));
                let body = self.copy(pass.body, true, slots);
                Node::Loop(Box::new(Loop { kind, source, item, index, body, ..**pass }))
            }
            ref node => node.map_operands(|operand| self.copy(operand, in_loop, slots)),
        });
        self.program.push(node, NOWHERE)
    }

    fn declare(&mut self, old: VarId) -> VarId {
        let var = self.program.declare(self.terms[old].clone());
        self.variables.insert(old, var);
        var
    }

    /// The value of the shared `term`, or a failure if that failed.
    fn read_slot(&mut self, term: Term, slot: u32) -> NodeId {
        let facts = self.terms.facts(term);
        let types = facts.types | FAILED.when(facts.can_fail);
        let value = match self.kept.get(&term) {
            Some(var) => self.program.read(*var, NOWHERE),
            None if facts.holds_json => {
                self.program.push(Node::Param { position: slot, types }, NOWHERE)
            }
            // An argument is taken to hold only JSON, and a variable need not be.
            None => {
                let value = self.program.push(Node::Param { position: slot, types }, NOWHERE);
                let var = self.program.variable(types);
                let body = self.program.read(var, NOWHERE);
                self.program.push(Node::Let { var, value, body }, NOWHERE)
            }
        };
        if !facts.can_fail {
            return value;
        }
        self.program.unary(Unary::Expect(types - FAILED, ErrorKind::InvalidType), value, NOWHERE)
    }
}
