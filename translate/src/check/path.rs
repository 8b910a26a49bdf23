//! The check of a recipe against a path.
//!
//! Its test values are made for the path: values in which it leads somewhere, and values in which
//! it is cut short or meets something unexpected at each step.

use std::cell::OnceCell;
use std::rc::Rc;

use exprism_runtime::json::{self, Numbers};
use exprism_runtime::ops::array_index;
use exprism_runtime::{Context, ErrorKind, Limits, Name, OwnedValue, Span, Types, Value};

use super::cache::Cache;
use super::probe::{Outcome, Probe};
use crate::code::{Code, Expr, Step};
use crate::difference::{Cause, Difference};
use crate::domain::Domain;
use crate::kinds::{Kinds, from_json};
use crate::languages::Languages;
use crate::path::{Access, Ending, Path};
use crate::recipes::{CodeBuilder, Recipe};

/// Stands for any default.
const DEFAULT: &str = "the default";
/// Any further index is checked as this one.
const MAX_INDEX: usize = 2;
/// No array is made long enough for a key beyond this to be one of its indices.
const MAX_KEY_AS_INDEX: usize = 1 << 16;

/// What a path may end at.
const LEAVES: [&str; 11] =
    ["2", "0.5", "0", r#""a""#, r#""""#, "true", "false", "[]", "[1]", "{}", r#"{"a": 1}"#];
/// What a step may meet in place of the container that it is meant for.
const OBSTACLES: [&str; 7] = ["2", "true", r#""abc""#, r#""a👍c""#, "[1, 2, 3]", "[]", "{}"];

/// How much a recipe gets right. Both levels include each way to be absent, if the path is optional.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Coverage {
    /// A last step `length` measures an array.
    LikeliestMeaning,
    /// It also measures a string, and names a member of an object.
    AllMeanings,
}

pub(crate) struct PathVerdict {
    pub coverage: Coverage,
    /// Each is about the value that [`Difference::operand`] steps lead to.
    pub differences: Vec<Difference>,
    /// What the path gives where it leads nowhere. If its base is constant, all that it gives.
    pub absent: Domain,
}

/// A base to try the path on.
struct TestCase {
    base: OwnedValue,
    /// The least coverage that must get it right; none if it is not ordinary.
    required_for: Option<Coverage>,
    /// How many steps lead to the value that the case is about.
    depth: usize,
    /// That value; none if it is missing.
    found: Option<OwnedValue>,
}

thread_local! {
    static VERDICTS: Cache<Option<Rc<PathVerdict>>> = Cache::new();
}

pub(crate) struct PathCheck<'a> {
    languages: Languages,
    path: Path,
    base: &'a Domain,
    cache_key: Rc<str>,
    cases: OnceCell<Vec<TestCase>>,
}

impl<'a> PathCheck<'a> {
    pub fn new(languages: Languages, path: &Path, base: &'a Domain) -> Self {
        let mut path = Path { leaf_schema: None, ..path.clone() };
        let is_constant = base.all.is_empty();
        for (access, step) in path.accesses.iter_mut().zip(&mut path.steps).filter(|_| !is_constant)
        {
            let Step::Index(index @ MAX_INDEX..) = step else { continue };
            *index = MAX_INDEX;
            match access {
                Access::Element(_, index) => *index = MAX_INDEX,
                Access::Field(name, _) => *name = Name::new(&MAX_INDEX.to_string()),
            }
        }
        let mut key = format!("{} {path:?}", languages.cache_key());
        match is_constant {
            true => base.write_cache_key(&mut key),
            false => key += &format!("{:x}", base_families(base).bits()),
        }
        Self { languages, path, base, cache_key: key.into(), cases: OnceCell::new() }
    }

    /// None if the target cannot write `recipe`, or if that differs on an ordinary record.
    pub fn check(&self, recipe: &Recipe) -> Option<Rc<PathVerdict>> {
        VERDICTS.with(|cache| cache.get(&self.cache_key, recipe, || self.run(recipe).map(Rc::new)))
    }

    /// What the path gives, if it starts at a constant.
    pub fn constant_result(&self) -> Option<Result<OwnedValue, ErrorKind>> {
        let (source, cx) = (self.source_probe(), Context::new(Limits::default()));
        Some(source.run(&cx, &[self.base.constant()?]).outcome.map(OwnedValue::new))
    }

    fn source_probe(&self) -> Probe {
        Probe::of_source(
            self.path.to_ir(Value::string(DEFAULT), self.languages.source_conventions()),
        )
    }

    fn run(&self, recipe: &Recipe) -> Option<PathVerdict> {
        let (path, target, span) = (&self.path, self.languages.target, Span::default());
        let base = if path.from_record { Code::new(Expr::Record, span) } else { Probe::operand(0) };
        let builder = CodeBuilder {
            steps: &path.steps,
            present_steps: path.present_steps(),
            ..CodeBuilder::new(target, span)
        };
        let code = builder.build(recipe, &[base, Code::literal(Value::string(DEFAULT), span)])?;
        let (target, source) = (Probe::of_target(target, code, false)?, self.source_probe());
        let (cases, cx) =
            (self.cases.get_or_init(|| self.make_cases()), Context::new(Limits::default()));
        let (differences, absent) = Default::default();
        let mut verdict = PathVerdict { coverage: Coverage::AllMeanings, differences, absent };
        for case in cases {
            let base = case.base.get();
            let in_target = if base.is(Types::UNDEFINED) { Value::NULL } else { base };
            let translated = match path.from_record {
                true => target.run(&cx, &[in_target, Value::UNDEFINED]),
                false => target.run_on_fields(&cx, &[in_target]),
            };
            let outcomes = [source.run(&cx, &[base]).outcome, translated.outcome];
            // A record on which the source fails is not ordinary, but a constant has no other case.
            let required_for =
                case.required_for.filter(|_| outcomes[0].is_ok() || self.base.all.is_empty());
            if self.agree(case, outcomes, required_for.is_none(), &mut verdict.absent) {
                continue;
            }
            match required_for {
                Some(Coverage::LikeliestMeaning) => return None,
                Some(Coverage::AllMeanings) => verdict.coverage = Coverage::LikeliestMeaning,
                None => {}
            }
            let kind = case.found.as_ref().map_or(Kinds::MISSING, |found| Kinds::of(found.get()));
            verdict.differences.push(Difference {
                operand: case.depth,
                kind,
                value: case.found.clone(),
                outcomes: Some(outcomes.map(|outcome| outcome.map(OwnedValue::new))),
                ..Difference::new(Cause::of(kind))
            });
        }
        Some(verdict)
    }

    /// Whether the outcomes are the same, noting in `absent` what stands for nothing. If `is_odd`,
    /// `null` on one side and an error on the other is left to the operation that uses the path.
    fn agree(
        &self,
        case: &TestCase,
        outcomes: [Outcome<'_>; 2],
        is_odd: bool,
        absent: &mut Domain,
    ) -> bool {
        let is_deferred =
            is_odd && self.path.ending == Ending::Value && !self.path.steps.is_empty();
        let (is_constant, is_cut_short) =
            (self.base.all.is_empty(), case.found.is_none() || case.depth < self.path.steps.len());
        let (kind, error) = match outcomes {
            [Ok(one), Ok(other)] if self.languages.equality().holds(one, other) => {
                match one.tag() {
                    _ if is_constant && one.as_str() == Some(DEFAULT) => return true,
                    _ if is_constant => {
                        absent.add(&Domain::of(one));
                        return true;
                    }
                    Types::UNDEFINED => (Kinds::UNDEFINED, None),
                    Types::NULL if is_cut_short => (Kinds::MISSING, None),
                    _ => return true,
                }
            }
            [Ok(one), Err(error)] if is_deferred && one.is(Types::NULL) => {
                (Kinds::MISSING_FAILS_TARGET, Some(error))
            }
            [Err(error), Ok(other)] if is_deferred && other.is(Types::NULL) => {
                (Kinds::MISSING_FAILS_SOURCE, Some(error))
            }
            [source, target] => {
                absent.source_fails |= source.is_err();
                absent.target_fails |= target.is_err();
                return source.is_err() && target.is_err();
            }
        };
        absent.all |= kind;
        absent.missing_error = absent.missing_error.or(error);
        true
    }

    fn make_cases(&self) -> Vec<TestCase> {
        if self.base.all.is_empty() {
            let case = |base: &OwnedValue| TestCase {
                base: base.clone(),
                required_for: Some(Coverage::LikeliestMeaning),
                depth: 0,
                found: None,
            };
            return self.base.constants.iter().map(case).collect();
        }
        let mut cases = Cases { path: &self.path, base: base_families(self.base), all: Vec::new() };
        cases.add_leaves();
        (0..self.path.steps.len()).rev().for_each(|depth| cases.add_obstacles(depth));
        cases.all
    }
}

fn base_families(base: &Domain) -> Kinds {
    let containers = Kinds::LISTS | Kinds::OBJECTS;
    base.kinds().families() | containers.when(base.all.contains(Kinds::HOLDS_NON_FINITE))
}

/// The test cases of one path, as they are made.
struct Cases<'a> {
    path: &'a Path,
    /// The kinds of its base.
    base: Kinds,
    all: Vec<TestCase>,
}

impl Cases<'_> {
    /// Whether the value after `depth` steps can be one like `json`.
    fn is_possible(&self, depth: usize, json: &str) -> bool {
        let value = from_json(json);
        match depth.checked_sub(1) {
            Some(step) => value.get().is(self.path.levels[step].types),
            None => self.base.contains(Kinds::of(value.get())),
        }
    }

    /// Adds the case of `json` after `depth` steps.
    fn add(&mut self, depth: usize, json: &str, required_for: Option<Coverage>) {
        let base = from_json(&nested(&self.path.steps[..depth], json));
        self.all.push(TestCase { base, required_for, depth, found: Some(from_json(json)) });
    }

    fn add_if_possible(&mut self, depth: usize, json: &str, required_for: Option<Coverage>) {
        if self.is_possible(depth, json) {
            self.add(depth, json, required_for);
        }
    }

    fn add_leaves(&mut self) {
        let (path, depth) = (self.path, self.path.steps.len());
        if depth == 0 {
            for json in LEAVES.into_iter().chain(["null"]) {
                let is_container = json.starts_with(['[', '{']);
                self.add_if_possible(0, json, is_container.then_some(Coverage::LikeliestMeaning));
            }
            return;
        }
        let mut as_member = Coverage::LikeliestMeaning;
        if path.accesses[depth - 1].is_length() && !(depth == 1 && path.from_record) {
            self.add_if_possible(depth - 1, "[1, 2, 3]", Some(Coverage::LikeliestMeaning));
            self.add_if_possible(depth - 1, r#""Größe""#, Some(Coverage::AllMeanings));
            if !self.all.is_empty() && !self.is_possible(depth - 1, "{}") {
                return;
            }
            as_member = if self.all.is_empty() { as_member } else { Coverage::AllMeanings };
        }
        LEAVES.into_iter().for_each(|json| self.add(depth, json, Some(as_member)));
        // A stored null is not what a default for a missing field is meant for.
        let is_ordinary = path.ending != Ending::Default(Types::UNDEFINED);
        self.add_if_possible(depth, "null", is_ordinary.then_some(as_member));
    }

    /// Adds the cases in which the step after `depth` others does not find what it is meant to.
    fn add_obstacles(&mut self, depth: usize) {
        let (path, step) = (self.path, &self.path.steps[depth]);
        let if_optional = path.is_optional.then_some(Coverage::LikeliestMeaning);
        let may_be_missing = path.levels[depth].may_be_missing;
        let other_key = container(&Step::Key(Name::new(&format!("{}_", step.text()))), "1");
        let without: &[&str] =
            if matches!(step, Step::Index(_)) { &["[]"] } else { &["{}", &other_key] };
        for json in without.iter().filter(|_| may_be_missing) {
            if self.is_possible(depth, json) {
                let base = from_json(&nested(&path.steps[..depth], json));
                self.all.push(TestCase {
                    base,
                    required_for: if_optional,
                    depth: depth + 1,
                    found: None,
                });
            }
        }
        // A step that is known to find something has met nothing that would stop it.
        let is_sure = !may_be_missing && depth < path.assumed_steps;
        if !is_sure {
            self.add_if_possible(
                depth,
                "null",
                if_optional.filter(|_| depth > 0 || !path.from_record),
            );
        }
        // An index may name a member, and a key an element, and the path go on from there.
        let rest = nested(&path.steps[depth + 1..], "1");
        let as_index = array_index(&step.text()).filter(|index| *index <= MAX_KEY_AS_INDEX);
        for other in
            [Step::Key(Name::new(&step.text()))].into_iter().chain(as_index.map(Step::Index))
        {
            if other != *step {
                self.add_if_possible(depth, &container(&other, &rest), None);
            }
        }
        let reaches_further = matches!(step, Step::Index(_)) || path.accesses[depth].is_length();
        let other_key = matches!(step, Step::Index(_)).then_some(&*other_key);
        for json in OBSTACLES.into_iter().chain(other_key).filter(|json| !without.contains(json)) {
            if !is_sure || reaches_further && json.starts_with(['"', '[']) && json != "[]" {
                self.add_if_possible(depth, json, None);
            }
        }
    }
}

/// The JSON of a value in which `steps` lead to `end`.
fn nested(steps: &[Step], end: &str) -> String {
    steps.iter().rfold(end.to_owned(), |inner, step| container(step, &inner))
}

/// The JSON of a container in which `step` leads to `inner`.
fn container(step: &Step, inner: &str) -> String {
    match step {
        Step::Key(name) => {
            format!(
                "{{{}: {inner}}}",
                json::to_string(Value::string(name.as_str()), Numbers::Doubles)
            )
        }
        Step::Index(index) => format!("[{}{inner}]", "7, ".repeat(*index)),
    }
}
