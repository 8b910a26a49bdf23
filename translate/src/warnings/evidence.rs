//! For a difference that a check found in one operation, a whole record that shows it.
//!
//! The record is one on which the two programs agree, with a field or two changed. The warning
//! describes those changes, so it says nothing that was not seen to be so.

use exprism_ir::NodeId;
use exprism_runtime::OwnedValue;
use serde_json::{Value as Json, json};

use crate::difference::{Cause, Site};
use crate::field::FieldPath;
use crate::kinds::Kinds;
use crate::search::records::{Change, Elements, changed, get, to_json};
use crate::search::{Example, Explorer, Trial};

/// The work of finding the records that are then changed.
const EXPLORATION_WORK: usize = 200_000;
const RANDOM_EXPLORATIONS: usize = 24;
/// How many of those records each site is tried on, and how many random ones after that.
const MAX_BASES: usize = 6;
const RANDOM_BASES: usize = 160;
/// The random records after this many may have a value that is not ordinary.
const ORDINARY_BASES: usize = 40;

/// A record that shows a difference, and what was changed to bring it about.
pub(super) struct Evidence {
    pub changes: Vec<Change>,
    pub example: Example,
}

pub(super) struct EvidenceSearch<'a> {
    explorer: Explorer<'a>,
    root: NodeId,
}

impl<'a> EvidenceSearch<'a> {
    /// `root` is that of the explorer's first program, which is the source.
    pub fn new(mut explorer: Explorer<'a>, root: NodeId) -> Self {
        let mut random_records = 0;
        while random_records < RANDOM_EXPLORATIONS && explorer.work < EXPLORATION_WORK {
            random_records += usize::from(explorer.has_solved_all() || explorer.corpus.is_empty());
            for record in explorer.next_records(false) {
                if explorer.work < EXPLORATION_WORK {
                    explorer.explore(record);
                }
            }
        }
        Self { explorer, root }
    }

    pub fn work(&self) -> usize {
        self.explorer.work
    }

    /// Gives up once its [work](Self::work) passes `max_work`.
    pub fn find(&mut self, site: &Site, max_work: usize) -> Option<Evidence> {
        let node = site.subject.node.unwrap_or(self.root);
        let mut bases: Vec<_> =
            self.explorer.corpus.iter().filter(|trial| !trial.differs).collect();
        bases.sort_by_key(|trial| {
            (trial.kinds[node.index()].is_empty(), trial.example.outcomes[0].is_err())
        });
        let bases: Vec<_> = bases.into_iter().map(|trial| trial.example.record.clone()).collect();
        let inputs = self.explorer.inputs_of(node);
        for round in 0..bases.len().min(MAX_BASES) + RANDOM_BASES {
            let is_random = round >= bases.len().min(MAX_BASES);
            let base = if is_random {
                self.random_base(&bases, round >= ORDINARY_BASES)
            } else {
                Some(bases[round].clone())
            };
            let Some(base) = base else { continue };
            let mut candidates =
                [direct_changes(site), indirect_changes(site, &inputs, &base)].concat();
            let mut elements = if site.difference.cause == Cause::LateError {
                Elements::Last
            } else {
                Elements::First
            };
            if is_random {
                // The likeliest change is always tried, and a few of the others.
                let (random, kept) = (&mut self.explorer.random, candidates.len().min(1));
                random.shuffle(&mut candidates[kept..]);
                candidates.truncate(4);
                elements = [Elements::First, Elements::Last, Elements::All][random.usize(..3)];
            }
            for changes in candidates {
                if self.explorer.work > max_work {
                    return None;
                }
                let trial = self.explorer.try_record(changed(&base, &changes, elements));
                if let Some(trial) =
                    trial.filter(|trial| trial.differs && shows(site, &changes, trial))
                {
                    let evidence = Evidence { changes, example: trial.example };
                    return Some(if site.difference.is_plausible {
                        evidence
                    } else {
                        self.reduced(evidence, &base, elements)
                    });
                }
            }
        }
        None
    }

    /// `evidence` with just one of its changes to `base`, if that is enough.
    fn reduced(&mut self, evidence: Evidence, base: &Json, elements: Elements) -> Evidence {
        let mut alone = evidence.changes.chunks(1).filter(|_| evidence.changes.len() > 1);
        let reduced = alone.find_map(|changes| {
            let trial = self.explorer.try_record(changed(base, changes, elements))?;
            trial.differs.then(|| Evidence { changes: changes.to_vec(), example: trial.example })
        });
        reduced.unwrap_or(evidence)
    }

    /// A record on which the two differ, for when no change of one on which they agree shows that.
    pub fn any_difference(&self) -> Option<Evidence> {
        let trial = self.explorer.corpus.iter().find(|trial| trial.differs)?;
        Some(Evidence { changes: Vec::new(), example: trial.example.clone() })
    }

    fn random_base(&mut self, bases: &[Json], odd: bool) -> Option<Json> {
        let base = self.explorer.random.choice(bases)?;
        let record = self.explorer.mutated(base, odd);
        self.explorer
            .try_record(record)
            .filter(|trial| !trial.differs)
            .map(|trial| trial.example.record)
    }
}

/// Whether a difference that `changes` brought about can be the one of `site`.
fn shows(site: &Site, changes: &[Change], trial: &Trial) -> bool {
    let (kind, subject) = (site.difference.kind, &site.subject);
    let is_own = |field: &FieldPath| field.steps().starts_with(changes[0].field.steps());
    // Only the target may have the other sign of zero, and a kind does not show a last digit.
    let wanted =
        if Cause::of(kind) == Cause::Rounding { Kinds::NUMBERS } else { kind.families() | kind };
    kind.is_empty()
        || subject.field.as_ref().is_some_and(is_own)
        || subject.node.is_none_or(|node| trial.kinds[node.index()].intersects(wanted))
}

fn change(field: &FieldPath, value: impl Into<Option<Json>>) -> Change {
    Change { field: field.clone(), value: value.into() }
}

fn examples(kind: Kinds) -> impl Iterator<Item = Json> {
    kind.iter().flat_map(|kind| kind.examples()).filter_map(|example| to_json(example.get()))
}

/// The changes that give the subject of `site`, if it is a field, the value that its check found.
fn direct_changes(site: &Site) -> Vec<Vec<Change>> {
    let Site { difference, subject, other_fields } = site;
    let Some(field) = &subject.field else { return Vec::new() };
    if difference.cause == Cause::Missing {
        // The read may fail only for want of what holds the field.
        let holders: Vec<_> = field.ancestors().filter(|one| !one.steps().is_empty()).collect();
        let missing = holders.iter().map(|one| change(one, None));
        let replaced = [Json::Null, json!(2)]
            .into_iter()
            .flat_map(|value| holders.iter().skip(1).map(move |one| change(one, value.clone())));
        return missing.chain(replaced).map(|one| vec![one]).collect();
    }
    if difference.cause == Cause::DottedKey {
        // Any value will do that the path itself does not have.
        let values = json!([-7, 1000, 0, -7.5, 1000.5, 0.0, "z", "", true, false, [0]]);
        let values = values.as_array().into_iter().flatten();
        return values.map(|value| vec![change(field, value.clone())]).collect();
    }
    let json = |value: &OwnedValue| to_json(value.get());
    let values: Vec<_> =
        difference.value.iter().filter_map(json).chain(examples(difference.kind)).collect();
    let others = other_fields.iter().filter(|(other, _)| other != field);
    let others: Vec<_> =
        others.filter_map(|(other, value)| Some(change(other, json(value)?))).collect();
    let mut all: Vec<_> = values.iter().map(|value| vec![change(field, value.clone())]).collect();
    if let (Some(value), [other, ..]) = (values.first(), &others[..]) {
        all.insert(1, [&[change(field, value.clone())], &others[..]].concat());
        // Strings that are compared with each other are most often dates.
        let dates =
            vec![change(&other.field, json!("2024-01-01")), change(field, json!("2024-06-30"))];
        match (difference.is_plausible, value.is_string()) {
            (true, true) => all.insert(0, dates),
            (true, false) => all.swap(0, 1),
            (false, _) => {}
        }
    }
    all
}

/// The changes of `inputs` that may give a computed value what the check of `site` found.
fn indirect_changes(site: &Site, inputs: &[FieldPath], base: &Json) -> Vec<Vec<Change>> {
    let difference = &site.difference;
    let found = difference.value.as_ref().and_then(|value| to_json(value.get()));
    let nothing = [None, Some(Json::Null), Some(json!(0)), Some(json!([])), Some(json!(""))];
    let values: Vec<Option<Json>> = match difference.cause {
        Cause::Missing | Cause::Null => nothing.into(),
        Cause::DottedKey | Cause::ScalarRecord => Vec::new(),
        Cause::Type | Cause::KeyOrder => {
            let values = found.into_iter().chain(examples(difference.kind).take(2));
            values.flat_map(|value| [Some(value.clone()), Some(json!([value]))]).collect()
        }
        Cause::Magnitude => {
            let values = examples(Kinds::BIG_INT | Kinds::EXTREME_FLOAT)
                .chain([json!(9007199254740991_i64)]);
            values
                .chain([json!([f64::MAX, f64::MAX]), json!(0), json!("Infinity"), json!("a")])
                .map(Some)
                .collect()
        }
        Cause::Rounding => found
            .into_iter()
            .chain(examples(Kinds::LAST_DIGIT))
            .chain([json!(0)])
            .map(Some)
            .collect(),
        Cause::ZeroDivisor | Cause::Value | Cause::SkippedError | Cause::LateError => {
            let others = [json!(0.0), json!(-7), json!("a"), json!({}), json!(true)];
            found.map(Some).into_iter().chain(nothing).chain(others.map(Some)).collect()
        }
    };
    let mut all = Vec::new();
    for value in values {
        all.extend(inputs.iter().map(|field| vec![change(field, value.clone())]));
        if inputs.len() > 1 && matches!(difference.cause, Cause::Magnitude | Cause::ZeroDivisor) {
            all.push(inputs.iter().map(|field| change(field, value.clone())).collect());
            let negated = value.as_ref().and_then(Json::as_f64).map(|number| json!(-number));
            let opposite =
                |field| vec![change(&inputs[0], value.clone()), change(field, negated.clone())];
            all.extend(inputs[1..].iter().filter(|_| negated.is_some()).map(opposite));
        }
    }
    // A base may be at the boundary of a comparison, where the last digit decides.
    for field in inputs.iter().filter(|_| difference.cause == Cause::Rounding) {
        let now = get(base, field).and_then(Json::as_f64).filter(|now| *now != 0.0);
        let neighbours = now.into_iter().flat_map(|now| [now.next_up(), now.next_down()]);
        all.extend(neighbours.map(|value| vec![change(field, json!(value))]));
    }
    all
}
