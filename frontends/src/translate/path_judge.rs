//! Whether a recipe follows a path as the source does.

use std::cell::OnceCell;
use std::rc::Rc;

use exprism_ir::{Builder, Node};
use exprism_runtime::json::{self, Numbers};
use exprism_runtime::ops::{Unary, array_index};
use exprism_runtime::{Context, ErrorKind, Limits, Name, OwnedValue, Span, Types, Value};

use super::code::{Code, Form, Step};
use super::domain::Domain;
use super::judge::parsed;
use super::kinds::{Kinds, from_json};
use super::paths::{Ending, Link, Path};
use super::probe::{Memo, Outcome, Probe, Sides};
use super::recipe::Setting;
use super::report::{Difference, Topic, behaviour, in_words};

/// Stands for any default.
const DEFAULT: &str = "the default";
/// Any further index is judged as this one.
const LAST_INDEX: usize = 2;
/// No array is made long enough to have a key beyond this.
const LAST_KEY: usize = 1 << 16;

/// How much a recipe gets right.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Tier {
    /// The path leads somewhere, in the most likely way.
    Present,
    /// Also in the other ways that its steps can be meant.
    Meant,
    /// Also, if the source is ready for that, it stops at its last step.
    Ready,
}

impl Tier {
    /// From the best.
    pub const ALL: [Self; 3] = [Self::Ready, Self::Meant, Self::Present];
}

pub(super) struct PathVerdict {
    pub passes: Tier,
    /// Each is about the value that `operand` steps lead to.
    pub differences: Vec<Difference>,
    /// What the path gives where it leads nowhere; and all that it gives, into constants.
    pub absent: Domain,
}

struct Witness {
    value: OwnedValue,
    /// The least tier that must get it right.
    tier: Option<Tier>,
    /// How many steps lead to what is odd about it, and that; none if it is missing.
    depth: usize,
    found: Option<OwnedValue>,
}

thread_local! {
    static VERDICTS: Memo<Option<PathVerdict>> = Memo::new();
}

pub(super) struct PathTrial<'a> {
    sides: Sides<'a>,
    path: Path,
    base: &'a Domain,
    key: String,
    witnesses: OnceCell<Vec<Witness>>,
}

impl<'a> PathTrial<'a> {
    pub fn new(sides: Sides<'a>, path: &Path, base: &'a Domain) -> Self {
        let mut path = path.clone();
        for link in path.links.iter_mut().filter(|_| !base.all.is_empty()) {
            match (link.step(), link) {
                (Step::Index(LAST_INDEX..), Link::Element(_, index)) => *index = LAST_INDEX,
                (Step::Index(LAST_INDEX..), Link::Field(name, _)) => {
                    *name = Name::new(&LAST_INDEX.to_string())
                }
                _ => {}
            }
        }
        let mut key = format!("{} {path:?}", sides.key());
        match base.all.is_empty() {
            true => base.write_key(&mut key),
            false => key.push_str(&format!("{:x}", base.kinds().families().bits())),
        }
        Self { sides, path, base, key, witnesses: OnceCell::new() }
    }

    pub fn judge(&self, recipe: &str) -> Rc<Option<PathVerdict>> {
        VERDICTS.with(|memo| memo.get(&format!("{} {recipe}", self.key), || self.run(recipe)))
    }

    /// What the path gives, if it starts at a constant.
    pub fn constant(&self) -> Option<Result<OwnedValue, ErrorKind>> {
        let (source, cx) = (self.source(), Context::new(Limits::default()));
        Some(source.run(&cx, &[self.base.constant()?]).0.map(OwnedValue::new))
    }

    fn source(&self) -> Probe {
        let (mut ir, at) = (Builder::new(self.sides.source.conventions(), 8), Span::default());
        let base = ir.push(Node::Param { position: 0, types: Types::ANY }, at);
        let found = self.path.links.iter().fold(base, |base, link| link.build(&mut ir, base));
        let root = match self.path.ending {
            Ending::Value => found,
            Ending::Default(on) => {
                let default = ir.literal(Value::string(DEFAULT), at);
                ir.coalesce(found, on, default, at)
            }
            Ending::Absence => ir.unary(Unary::Is(Types::UNDEFINED), found, at),
        };
        Probe::new(ir.finish(root), false)
    }

    fn run(&self, recipe: &str) -> Option<PathVerdict> {
        let (target, span) = (self.sides.target, Span::default());
        let steps: Vec<_> = self.path.links.iter().map(Link::step).collect();
        let base =
            if self.path.from_record { Code::new(Form::Record, span) } else { Probe::operand(0) };
        let setting = Setting { steps: &steps, ..Setting::new(target.emitter, span) };
        let code =
            parsed(recipe).build(setting, &[base, Code::literal(Value::string(DEFAULT), span)])?;
        let (source, target) = (self.source(), Probe::of_target(target, code, false)?);
        let (witnesses, cx) = (
            self.witnesses.get_or_init(|| self.make_witnesses(&steps)),
            Context::new(Limits::default()),
        );
        let mut verdict =
            PathVerdict { passes: Tier::Ready, differences: Vec::new(), absent: Domain::default() };
        for witness in witnesses {
            let value = witness.value.get();
            let written = if value.is(Types::UNDEFINED) { Value::NULL } else { value };
            let (translated, _) = match self.path.from_record {
                true => target.run(&cx, &[written, Value::UNDEFINED]),
                false => target.run_on_fields(&cx, &[written]),
            };
            let outcomes = [source.run(&cx, &[value]).0, translated];
            if !self.agree(witness, outcomes, &mut verdict.absent) {
                match witness.tier {
                    Some(Tier::Present) => return None,
                    Some(Tier::Meant) => verdict.passes = Tier::Present,
                    Some(Tier::Ready) => verdict.passes = verdict.passes.min(Tier::Meant),
                    None => {}
                }
                verdict.differences.push(self.difference(witness, outcomes));
            }
        }
        Some(verdict)
    }

    /// Whether the outcomes are the same, or a gap that the path's user may close.
    fn agree(&self, witness: &Witness, outcomes: [Outcome<'_>; 2], absent: &mut Domain) -> bool {
        let is_plain = self.path.ending == Ending::Value
            && witness.tier.is_none()
            && !self.path.links.is_empty();
        let is_constant = self.base.all.is_empty();
        let (kind, error) = match outcomes {
            [Ok(one), Ok(other)] if self.sides.same(one, other, false) => match one.tag() {
                _ if is_constant && one.as_str() == Some(DEFAULT) => return true,
                _ if is_constant => {
                    absent.add(&Domain::of(one));
                    return true;
                }
                Types::UNDEFINED => (Kinds::UNDEFINED, None),
                Types::NULL if witness.found.is_none() => (Kinds::MISSING, None),
                _ => return true,
            },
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
        absent.gap_error = absent.gap_error.or(error);
        true
    }

    fn difference(&self, witness: &Witness, outcomes: [Outcome<'_>; 2]) -> Difference {
        let found = witness.found.as_ref().map(OwnedValue::get);
        let kind = found.map_or(Kinds::MISSING, Kinds::of);
        let topic = if Kinds::NULLISH.contains(kind) { Topic::Absence } else { Topic::Shape };
        let does = outcomes.map(|outcome| match outcome {
            Ok(value) if value.as_str() == Some(DEFAULT) => format!("gives {DEFAULT}"),
            _ => behaviour(outcome),
        });
        let condition = in_words(kind, found.unwrap_or(Value::NULL));
        Difference {
            operand: witness.depth,
            kind,
            ..Difference::new(topic, condition, [&does[0], &does[1]])
        }
    }

    fn make_witnesses(&self, steps: &[Step]) -> Vec<Witness> {
        if self.base.all.is_empty() {
            let constant = |value: &OwnedValue| Witness {
                value: value.clone(),
                tier: Some(Tier::Present),
                depth: 0,
                found: None,
            };
            return self.base.values.iter().map(constant).collect();
        }
        let Path { ending, declared, .. } = self.path;
        // A last step `length` may measure or name a member. Where the target cannot tell, it measures.
        let is_measured = matches!(self.path.links.last(), Some(Link::Field(name, lookup))
            if name.as_str() == "length" && lookup.reach.goes_past_objects("length"))
            && !(steps.len() == 1 && self.path.from_record);
        let present = if is_measured { Tier::Meant } else { Tier::Present };
        let mut all = Vec::new();
        let mut add = |depth: usize, text: &str, tier, is_missing: bool| {
            let whole = along(&steps[..depth], text);
            let (depth, found) =
                if is_missing { (depth + 1, None) } else { (depth, Some(from_json(text))) };
            all.push(Witness { value: from_json(&whole), tier, depth, found });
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
                add(depth, "[1, 2, 3]", Some(Tier::Present), false);
                add(depth, r#""Größe""#, Some(Tier::Ready), false);
            }
            if is_promised {
                continue;
            }
            let is_ready = is_last && ending != Ending::Value;
            add(
                depth,
                if matches!(step, Step::Index(_)) { "[]" } else { "{}" },
                is_ready.then_some(Tier::Ready),
                true,
            );
            let beside = holding(&Step::Key(Name::new(&format!("{}_", step.text()))), "1");
            let is_keyed = matches!(step, Step::Key(_));
            add(depth, &beside, (is_ready && is_keyed).then_some(Tier::Ready), is_keyed);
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
        all.retain(|witness| {
            witness.tier.is_some() || families.contains(Kinds::of(witness.value.get()))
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
