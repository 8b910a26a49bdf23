//! Runs two programs side by side, and looks for records that take them down new paths.
//!
//! It works as a coverage-guided fuzzer does. A record is kept if some node gives a new sort of value
//! on it. Each kept record is then changed so that each comparison that it reached comes out just
//! below, at and just above its boundary, and later at random.

use exprism_ir::{Ir, Node, NodeId, trace};
use exprism_runtime::ops::{Binary, Unary};
use exprism_runtime::{Context, ErrorKind, Limit, Limits, OwnedValue, Types, Value};
use fastrand::Rng;
use foldhash::HashSet;
use serde_json::Value as Json;

use super::Example;
use super::boundaries::Comparison;
use super::fields::{Fields, example_of};
use super::records::{Change, Elements, changed, to_value};
use crate::equality::Equality;
use crate::field::FieldPath;
use crate::kinds::Kinds;
use crate::ordinary::Uses;
use crate::schema::Schema;

/// The records here are small, so a run that takes more steps is abandoned.
const MAX_STEPS: u64 = 100_000;

/// What two programs did on one record.
pub(crate) struct Trial {
    pub example: Example,
    pub differs: bool,
    /// For each node of the first program, the kinds of the values that it gave.
    pub kinds: Vec<Kinds>,
    comparisons: Vec<Comparison>,
    is_new: bool,
}

pub(crate) struct Explorer<'a> {
    pub(super) programs: [&'a Ir; 2],
    /// How many of the programs, from the first, guide the search.
    guide_count: usize,
    schema: Option<&'a Schema>,
    equality: Equality,
    pub(super) fields: Fields,
    pub(super) cx: Context,
    pub random: Rng,
    /// Each program and node with each sort of value that it has given.
    coverage: HashSet<(usize, NodeId, u16)>,
    /// The trials that added to the coverage.
    pub corpus: Vec<Trial>,
    /// How many of those have had their comparisons tried at the boundary.
    solved: usize,
    pub record_count: u64,
    /// About how many nodes have been run.
    pub work: usize,
}

impl<'a> Explorer<'a> {
    /// `uses` are those of the first program, or of both; the programs that have them guide the search.
    pub fn new(
        programs: [&'a Ir; 2],
        uses: &[&Uses],
        schema: Option<&'a Schema>,
        equality: Equality,
        limits: &Limits,
    ) -> Self {
        let guides: Vec<_> = programs.into_iter().zip(uses.iter().copied()).collect();
        Self {
            programs,
            guide_count: guides.len(),
            schema,
            equality,
            fields: Fields::of(&guides),
            cx: Context::new(limits.with(Limit::Steps, limits.get(Limit::Steps).min(MAX_STEPS))),
            random: Rng::with_seed(0),
            coverage: HashSet::default(),
            corpus: Vec::new(),
            solved: 0,
            record_count: 0,
            work: 0,
        }
    }

    /// The fields that the value of `node` in the first program depends on.
    pub fn inputs_of(&self, node: NodeId) -> Vec<FieldPath> {
        self.fields.inputs_of(0, self.programs[0], node)
    }

    /// The next records to try: first the plainest one, then those at the boundaries of what has been
    /// reached, and otherwise a random change of a kept one. `odd` allows that to be any value.
    pub fn next_records(&mut self, odd: bool) -> Vec<Json> {
        if self.corpus.is_empty() {
            let is_first = self.record_count == 0 && self.work == 0;
            let record = if is_first {
                self.fields.plain_value(0)
            } else {
                self.fields.random_value(0, &mut self.random)
            };
            return vec![record];
        }
        if let Some(trial) = self.corpus.get(self.solved) {
            self.solved += 1;
            let (record, comparisons) = (trial.example.record.clone(), trial.comparisons.clone());
            let changes: Vec<_> =
                comparisons.iter().flat_map(|one| self.boundary_changes(&record, one)).collect();
            return changes
                .into_iter()
                .map(|change| changed(&record, &[change], Elements::All))
                .collect();
        }
        let record = self.corpus[self.random.usize(..self.corpus.len())].example.record.clone();
        vec![self.mutated(&record, odd)]
    }

    /// Whether all records at a boundary have been given out.
    pub fn has_solved_all(&self) -> bool {
        !self.corpus.is_empty() && self.solved == self.corpus.len()
    }

    /// Runs both programs on `record`, and keeps it if it is new. Gives the example if they differ.
    pub fn explore(&mut self, record: Json) -> Option<Example> {
        let trial = self.run(record, true)?;
        let example = trial.differs.then(|| trial.example.clone());
        self.corpus.extend(trial.is_new.then_some(trial));
        example
    }

    /// Runs both programs on `record`; none if the record is ruled out, or a limit is passed.
    pub fn try_record(&mut self, record: Json) -> Option<Trial> {
        self.run(record, false)
    }

    fn run(&mut self, mut record: Json, is_exploring: bool) -> Option<Trial> {
        self.work += self.fields.all.len() + self.programs[0].node_count() / 8 + 1;
        if let Some(schema) = self.schema {
            // A change that removes a required field is to be ruled out, not mended.
            if is_exploring {
                schema.complete(&mut record);
            }
            schema.admits(&record).then_some(())?;
        }
        self.cx.reset();
        let (cx, programs) = (&self.cx, self.programs);
        cx.begin_record();
        let args = [to_value(cx, &record).ok()?, Value::UNDEFINED];
        let mut kinds = vec![Kinds::empty(); programs[0].node_count()];
        let (mut comparisons, mut covered, mut is_declared_otherwise) =
            (Vec::new(), Vec::new(), false);
        let outcomes = [0, 1].map(|program| {
            let (ir, is_guide) = (programs[program], is_exploring && program < self.guide_count);
            let mut values = vec![None; ir.node_count()];
            cx.begin_evaluation();
            let outcome = trace(ir, cx, &args, &mut |node, value| {
                self.work += 1;
                values[node.index()] = Some(value);
                if program == 0 {
                    kinds[node.index()] |= Kinds::of(value);
                }
                if is_guide && !ir[node].is_leaf() {
                    covered.push((program, node, sort_of_value(ir, node, &values)));
                }
            });
            is_declared_otherwise |= breaks_declaration(ir, &values);
            if is_guide {
                comparisons.extend(
                    ir.nodes().filter_map(|(_, node)| Comparison::of(program, node, &values)),
                );
            }
            outcome
                .and_then(|value| ir.conventions().present(cx, value))
                .map_err(|fault| fault.kind)
        });
        if is_declared_otherwise || outcomes.iter().any(|one| matches!(one, Err(ErrorKind::Limit)))
        {
            return None;
        }
        let differs = match outcomes {
            [Ok(one), Ok(other)] => !self.equality.holds(one, other),
            [one, other] => one.is_ok() || other.is_ok(),
        };
        let outcomes = outcomes.map(|outcome| outcome.map(OwnedValue::new));
        let known = self.coverage.len();
        self.coverage.extend(covered);
        self.record_count += 1;
        let is_new = self.coverage.len() > known || self.corpus.is_empty();
        Some(Trial { example: Example { record, outcomes }, differs, kinds, comparisons, is_new })
    }

    /// `record` with a few fields changed at random: to ordinary values, or if `odd` one to any.
    pub fn mutated(&mut self, record: &Json, odd: bool) -> Json {
        let (fields, random) = (&self.fields, &mut self.random);
        let any_field =
            |random: &mut Rng| random.usize(usize::from(fields.all.len() > 1)..fields.all.len());
        let mut changes = Vec::new();
        for _ in 0..random.usize(usize::from(!odd)..4) {
            let field = any_field(random);
            changes.push(Change {
                field: fields.all[field].path.clone(),
                value: Some(fields.random_value(field, random)),
            });
        }
        if odd {
            let kinds: Vec<_> = (Kinds::JSON | Kinds::MISSING).iter().collect();
            let kind = if random.u8(..4) == 0 {
                kinds[random.usize(..2)]
            } else {
                kinds[random.usize(..kinds.len())]
            };
            let value = (kind != Kinds::MISSING).then(|| example_of(kind, random));
            changes.push(Change { field: fields.all[any_field(random)].path.clone(), value });
        }
        changed(
            record,
            &changes,
            [Elements::First, Elements::Last, Elements::All][random.usize(..3)],
        )
    }
}

/// What coverage tells apart among the values of `node`: the order of a comparison's operands, the
/// truth of a boolean, and otherwise the type and whether a string or a container is empty.
fn sort_of_value(ir: &Ir, node: NodeId, values: &[Option<Value<'_>>]) -> u16 {
    let value = values[node.index()].unwrap_or(Value::UNDEFINED);
    let order = match ir[node] {
        Node::Binary { op: Binary::Compare(..), left, right } => {
            let [left, right] =
                [left, right].map(|one| values[one.index()].and_then(Value::as_number));
            left.zip(right).and_then(|(left, right)| left.partial_cmp(&right))
        }
        _ => None,
    };
    let is_set =
        value.as_bool().unwrap_or(value.is(Types::CONTAINER | Types::STRING) && value.size() > 0);
    let types = if value.is(Types::NUMBER) { Types::NUMBER } else { value.tag() };
    types.bits() << 3 | order.map_or(3, |order| (order as i16 + 1) as u16) << 1 | u16::from(is_set)
}

/// Whether an input that was read has another type than `--type` promises.
fn breaks_declaration(ir: &Ir, values: &[Option<Value<'_>>]) -> bool {
    ir.nodes().any(|(_, node)| match *node {
        Node::Unary { op: Unary::Declared(declared), operand } => values[operand.index()]
            .is_some_and(|value| !value.is(Types::of_input(declared) | Types::UNDEFINED)),
        _ => false,
    })
}
