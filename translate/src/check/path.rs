//! Whether a recipe follows a path as the source does.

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
/// Any further index is judged as this one.
const LAST_INDEX: usize = 2;
/// No array is made long enough to have a key beyond this.
const LAST_KEY: usize = 1 << 16;

/// How much a recipe gets right.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Coverage {
    /// The path leads somewhere, in the most likely way.
    Present,
    /// Also in the other ways that its steps can be meant.
    Meant,
    /// Also, if the source is ready for that, it stops at its last step.
    Ready,
}

impl Coverage {
    /// From the best.
    pub const ALL: [Self; 3] = [Self::Ready, Self::Meant, Self::Present];
}

pub(crate) struct PathVerdict {
    pub passes: Coverage,
    /// Each is about the value that `operand` steps lead to.
    pub differences: Vec<Difference>,
    /// What the path gives where it leads nowhere; and all that it gives, into constants.
    pub absent: Domain,
}

struct TestValue {
    value: OwnedValue,
    /// The least coverage that must get it right.
    coverage: Option<Coverage>,
    /// How many steps lead to what is odd about it, and that; none if it is missing.
    depth: usize,
    found: Option<OwnedValue>,
}

thread_local! {
    static VERDICTS: Cache<Option<Rc<PathVerdict>>> = Cache::new();
}

pub(crate) struct PathCheck<'a> {
    languages: Languages,
    path: Path,
    base: &'a Domain,
    key: Rc<str>,
    test_values: OnceCell<Vec<TestValue>>,
}

impl<'a> PathCheck<'a> {
    pub fn new(languages: Languages, path: &Path, base: &'a Domain) -> Self {
        let mut path = path.clone();
        for link in path.accesses.iter_mut().filter(|_| !base.all.is_empty()) {
            match (link.step(), link) {
                (Step::Index(LAST_INDEX..), Access::Element(_, index)) => *index = LAST_INDEX,
                (Step::Index(LAST_INDEX..), Access::Field(name, _)) => {
                    *name = Name::new(&LAST_INDEX.to_string())
                }
                _ => {}
            }
        }
        let mut key = format!("{} {path:?}", languages.cache_key());
        match base.all.is_empty() {
            true => base.write_cache_key(&mut key),
            false => key.push_str(&format!("{:x}", base.kinds().families().bits())),
        }
        Self { languages, path, base, key: key.into(), test_values: OnceCell::new() }
    }

    pub fn check(&self, recipe: &Recipe) -> Option<Rc<PathVerdict>> {
        VERDICTS.with(|cache| cache.get(&self.key, recipe, || self.run(recipe).map(Rc::new)))
    }

    /// What the path gives, if it starts at a constant.
    pub fn constant(&self) -> Option<Result<OwnedValue, ErrorKind>> {
        let (source, cx) = (self.source(), Context::new(Limits::default()));
        Some(source.run(&cx, &[self.base.constant()?]).outcome.map(OwnedValue::new))
    }

    fn source(&self) -> Probe {
        Probe::of_source(
            self.path.to_ir(Value::string(DEFAULT), self.languages.source_conventions()),
        )
    }

    fn run(&self, recipe: &Recipe) -> Option<PathVerdict> {
        let (target, span, steps) = (self.languages.target, Span::default(), self.path.steps());
        let base =
            if self.path.from_record { Code::new(Expr::Record, span) } else { Probe::operand(0) };
        let builder = CodeBuilder { steps: &steps, ..CodeBuilder::new(target, span) };
        let code = builder.build(recipe, &[base, Code::literal(Value::string(DEFAULT), span)])?;
        let (source, target) = (self.source(), Probe::of_target(target, code, false)?);
        let (test_values, cx) = (
            self.test_values.get_or_init(|| self.make_test_values(&steps)),
            Context::new(Limits::default()),
        );
        let mut verdict = PathVerdict {
            passes: Coverage::Ready,
            differences: Vec::new(),
            absent: Domain::default(),
        };
        for test_value in test_values {
            let value = test_value.value.get();
            let written = if value.is(Types::UNDEFINED) { Value::NULL } else { value };
            let translated = match self.path.from_record {
                true => target.run(&cx, &[written, Value::UNDEFINED]),
                false => target.run_on_fields(&cx, &[written]),
            };
            let outcomes = [source.run(&cx, &[value]).outcome, translated.outcome];
            if !self.agree(test_value, outcomes, &mut verdict.absent) {
                match test_value.coverage {
                    Some(Coverage::Present) => return None,
                    Some(Coverage::Meant) => verdict.passes = Coverage::Present,
                    Some(Coverage::Ready) => verdict.passes = verdict.passes.min(Coverage::Meant),
                    None => {}
                }
                verdict.differences.push(self.difference(test_value, outcomes));
            }
        }
        Some(verdict)
    }

    /// Whether the outcomes are the same, or a gap that the path's user may close.
    fn agree(
        &self,
        test_value: &TestValue,
        outcomes: [Outcome<'_>; 2],
        absent: &mut Domain,
    ) -> bool {
        let is_plain = self.path.ending == Ending::Value
            && test_value.coverage.is_none()
            && !self.path.accesses.is_empty();
        let is_constant = self.base.all.is_empty();
        let (kind, error) = match outcomes {
            [Ok(one), Ok(other)] if self.languages.equality().holds(one, other) => {
                match one.tag() {
                    _ if is_constant && one.as_str() == Some(DEFAULT) => return true,
                    _ if is_constant => {
                        absent.add(&Domain::of(one));
                        return true;
                    }
                    Types::UNDEFINED => (Kinds::UNDEFINED, None),
                    Types::NULL if test_value.found.is_none() => (Kinds::MISSING, None),
                    _ => return true,
                }
            }
            [Ok(one), Err(error)] if is_plain && one.is(Types::NULL) => {
                (Kinds::MISSING_FAILS_TARGET, Some(error))
            }
            [Err(error), Ok(other)] if is_plain && other.is(Types::NULL) => {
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

    fn difference(&self, test_value: &TestValue, outcomes: [Outcome<'_>; 2]) -> Difference {
        let found = test_value.found.as_ref().map(OwnedValue::get);
        let kind = found.map_or(Kinds::MISSING, Kinds::of);
        Difference {
            operand: test_value.depth,
            kind,
            value: test_value.found.clone(),
            outcomes: Some(outcomes.map(|outcome| outcome.map(OwnedValue::new))),
            ..Difference::new(Cause::of(kind))
        }
    }

    fn make_test_values(&self, steps: &[Step]) -> Vec<TestValue> {
        if self.base.all.is_empty() {
            let constant = |value: &OwnedValue| TestValue {
                value: value.clone(),
                coverage: Some(Coverage::Present),
                depth: 0,
                found: None,
            };
            return self.base.constants.iter().map(constant).collect();
        }
        let Path { ending, declared, .. } = self.path;
        // A last step `length` may measure or name a member. Where the target cannot tell, it measures.
        let is_measured = self.path.accesses.last().is_some_and(Access::is_length)
            && !(steps.len() == 1 && self.path.from_record);
        let present = if is_measured { Coverage::Meant } else { Coverage::Present };
        let mut all = Vec::new();
        let mut add = |depth: usize, text: &str, coverage, is_missing: bool| {
            let whole = along(&steps[..depth], text);
            let (depth, found) =
                if is_missing { (depth + 1, None) } else { (depth, Some(from_json(text))) };
            all.push(TestValue { value: from_json(&whole), coverage, depth, found });
        };
        for leaf in [
            "2",
            "0.5",
            "0",
            r#""a""#,
            r#""""#,
            "true",
            "false",
            "null",
            "[]",
            "[1]",
            "{}",
            r#"{"a": 1}"#,
        ] {
            let is_odd = match steps {
                [] => !leaf.starts_with(['[', '{']),
                _ => leaf == "null" && ending == Ending::Default(Types::UNDEFINED),
            };
            if declared.is_none_or(|types| from_json(leaf).get().is(types)) {
                add(steps.len(), leaf, (!is_odd).then_some(present), false);
            }
        }
        let is_promised = declared.is_some() && ending == Ending::Value;
        for (depth, step) in steps.iter().enumerate().rev() {
            let is_last = depth + 1 == steps.len();
            if is_measured && is_last {
                add(depth, "[1, 2, 3]", Some(Coverage::Present), false);
                add(depth, r#""Größe""#, Some(Coverage::Ready), false);
            }
            if is_promised {
                continue;
            }
            let is_ready = is_last && ending != Ending::Value;
            add(
                depth,
                if matches!(step, Step::Index(_)) { "[]" } else { "{}" },
                is_ready.then_some(Coverage::Ready),
                true,
            );
            let beside = holding(&Step::Key(Name::new(&format!("{}_", step.text()))), "1");
            let is_keyed = matches!(step, Step::Key(_));
            add(depth, &beside, (is_ready && is_keyed).then_some(Coverage::Ready), is_keyed);
            // An index may name a member and a key an element, and the path go on from there.
            let rest = along(&steps[depth + 1..], "1");
            let as_member = Step::Key(Name::new(&step.text()));
            let as_element = array_index(&step.text()).filter(|index| *index <= LAST_KEY);
            for other in [as_member].into_iter().chain(as_element.map(Step::Index)) {
                add(depth, &holding(&other, &rest), None, false);
            }
            for other in ["null", "2", "true", r#""a👍c""#, r#""abc""#, "[1, 2, 3]", "[]", "{}"] {
                add(depth, other, None, false);
            }
        }
        let families = self.base.kinds().families()
            | Kinds::LISTS
                .union(Kinds::OBJECTS)
                .when(self.base.all.contains(Kinds::HOLDS_NON_FINITE));
        all.retain(|test_value| {
            test_value.coverage.is_some() || families.contains(Kinds::of(test_value.value.get()))
        });
        all
    }
}

/// The JSON of a value in which `steps` lead to `end`.
fn along(steps: &[Step], end: &str) -> String {
    steps.iter().rfold(end.to_owned(), |inner, step| holding(step, &inner))
}

/// The JSON of a container in which `step` leads to `inner`.
fn holding(step: &Step, inner: &str) -> String {
    match step {
        Step::Key(name) => format!(
            "{{{}: {inner}}}",
            json::to_string(Value::string(name.as_str()), Numbers::Doubles)
        ),
        Step::Index(index) => format!("[{}{inner}]", "7, ".repeat(*index)),
    }
}
