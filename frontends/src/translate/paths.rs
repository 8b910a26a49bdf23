//! Paths into a value, with the default or the test for absence that goes with them.
//!
//! A path is judged like an operation, but on witnesses made for it: values in which it is cut
//! short at each step, and values in which it leads somewhere.

use std::rc::Rc;

use exprism_ir::{Builder, Node, NodeId};
use exprism_runtime::builtins::Builtin;
use exprism_runtime::ops::{Absent, Lookup, Unary, array_index};
use exprism_runtime::{Fault, Name, Span, Types, Value};

use super::code::{Code, Form, Step};
use super::domain::Domain;
use super::judge::parsed;
use super::kinds::Kinds;
use super::path_judge::{PathTrial, PathVerdict, Tier};
use super::recipe::Setting;
use super::report::{Difference, Topic};
use super::translator::{Piece, Translated, Translator};
use super::unit::Need;

/// A longer path is judged in parts.
const MOST_LINKS: usize = 8;

/// One step, as the source takes it.
#[derive(Clone, Debug)]
pub(super) enum Link {
    Field(Name, Lookup),
    Element(&'static Builtin, usize),
}

impl Link {
    pub fn step(&self) -> Step {
        match self {
            Self::Field(name, lookup) => {
                let index =
                    array_index(name.as_str()).filter(|index| i32::try_from(*index).is_ok());
                let index = index.filter(|_| lookup.reach.goes_past_objects(name.as_str()));
                index.map_or_else(|| Step::Key(name.clone()), Step::Index)
            }
            Self::Element(_, index) => Step::Index(*index),
        }
    }

    pub fn build(&self, ir: &mut Builder, base: NodeId) -> NodeId {
        match *self {
            Self::Field(ref name, lookup) => ir.field(base, name.as_str(), lookup, Span::default()),
            Self::Element(builtin, index) => {
                let index = ir.literal(Value::count(index), Span::default());
                ir.call(builtin, &[base, index], Span::default())
            }
        }
    }
}

/// What is made of the value at the end of a path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Ending {
    Value,
    /// A default takes its place if it has one of these types.
    Default(Types),
    /// Whether there is none.
    Absence,
}

#[derive(Clone, Debug)]
pub(super) struct Path {
    pub links: Vec<Link>,
    pub ending: Ending,
    /// The types that the caller has promised for the value.
    pub declared: Option<Types>,
    /// Whether it starts at the record, which some languages reach in a way of its own.
    pub from_record: bool,
}

impl Translator<'_> {
    /// `id` as a step and its base.
    fn link(&self, id: NodeId) -> Option<(Link, NodeId)> {
        match self.ir[id] {
            Node::Field { base, ref name, lookup } => {
                Some((Link::Field(name.clone(), lookup), base))
            }
            Node::Call { builtin, ref args }
                if matches!(builtin.name, "element" | "element_checked") =>
            {
                let index = i32::try_from(self.ir.constant(args[1])?.as_int()?).ok()?;
                Some((Link::Element(builtin, usize::try_from(index).ok()?), args[0]))
            }
            _ => None,
        }
    }

    /// If `id` tries a dotted path as one key before it follows it: that key, and the path.
    fn dotted_key(&self, id: NodeId) -> Option<(&Name, NodeId)> {
        let Node::Coalesce { value, on: Types::UNDEFINED, fallback } = self.ir[id] else {
            return None;
        };
        let Node::Field { ref name, lookup: Lookup { absent: Absent::Undefined, .. }, .. } =
            self.ir[value]
        else {
            return None;
        };
        let is_within =
            self.ir.span(value) == self.ir.span(fallback) && name.as_str().contains(['.', '[']);
        (is_within && !self.exact).then_some((name, fallback))
    }

    /// The translation of `id`, if it is a path. If `careful`, it comes with a guarded one.
    pub fn path(&mut self, id: NodeId, careful: bool) -> Result<Option<Piece>, Fault> {
        let ir = self.ir;
        let (mut end, ending, default) = match ir[id] {
            _ if self.dotted_key(id).is_some() => (id, Ending::Value, None),
            Node::Coalesce { value, on, fallback } if on.within(Types::NULLISH) => {
                (value, Ending::Default(on), Some(fallback))
            }
            Node::Unary { op: Unary::Is(Types::UNDEFINED), operand } => {
                (operand, Ending::Absence, None)
            }
            _ => (id, Ending::Value, None),
        };
        let mut dotted = None;
        if let Some((key, path)) = self.dotted_key(end) {
            (dotted, end) = (Some(key.clone()), path);
        }
        let mut declared = None;
        if let Node::Unary { op: Unary::Declared(input), operand } = ir[end] {
            (declared, end) = (Some(Types::of_input(input)), operand);
        }
        let (mut links, mut base) = (Vec::new(), end);
        while let Some((link, inner)) = self.link(base).filter(|_| links.len() < MOST_LINKS) {
            links.insert(0, link);
            base = inner;
        }
        if links.is_empty() {
            return Ok(None);
        }
        let base = match ir[base] {
            Node::Input => self.record(base),
            _ => self.settled(base, Need::Value)?,
        };
        let default = default
            .map(|default| self.lazily(|this| this.settled(default, Need::Value)))
            .transpose()?;
        let path =
            Path { links, ending, declared, from_record: matches!(base.code.form, Form::Record) };
        if let (true, Step::Key(name)) = (path.from_record, path.links[0].step()) {
            self.fields.insert(name);
        }
        let piece = self.follow(&path, &base, default.as_ref(), end, careful)?;
        if let Some(key) = dotted {
            let condition = format!("has the key `{}`", key.as_str().escape_debug());
            let difference =
                Difference::new(Topic::Shape, condition, ["reads that", "follows the path"]);
            self.note(difference, &Piece { span: piece.span, ..base })?;
        }
        Ok(Some(piece))
    }

    /// The record as a whole: the path of no steps, which not every target gives of a scalar.
    pub fn whole_record(&mut self, id: NodeId) -> Translated {
        let record = self.record(id);
        let path =
            Path { links: Vec::new(), ending: Ending::Value, declared: None, from_record: true };
        let verdict = PathTrial::new(self.sides, &path, &record.domain).judge("(read)");
        for difference in verdict.iter().flat_map(|verdict| &verdict.differences) {
            self.note(difference.clone(), &record)?;
        }
        Ok(record)
    }

    /// `path` from `base`. `end` is the node of its last step.
    fn follow(
        &mut self,
        path: &Path,
        base: &Piece,
        default: Option<&Piece>,
        end: NodeId,
        careful: bool,
    ) -> Translated {
        let span = self.ir.span(end);
        let trial = PathTrial::new(self.sides, path, &base.domain);
        let steps: Vec<_> = path.links.iter().map(Link::step).collect();
        let setting = Setting { steps: &steps, ..self.setting(span) };
        let operands: Vec<_> =
            [base].into_iter().chain(default).map(|piece| piece.code.clone()).collect();
        let is_lazy = |recipe: &String| !recipe.contains("read-or b") && !recipe.contains("??");
        let mut offers = recipes(path.ending);
        offers
            .retain(|recipe| is_lazy(recipe) || default.is_none_or(|one| !one.domain.target_fails));
        let first = |wanted: &dyn Fn(&PathVerdict) -> bool| {
            offers.iter().find_map(|recipe| {
                let verdict = trial.judge(recipe);
                verdict.as_ref().as_ref().filter(|verdict| wanted(verdict))?;
                Some((parsed(recipe).build(setting, &operands)?, verdict))
            })
        };
        let exact = self.exact.then(|| first(&|verdict| verdict.differences.is_empty())).flatten();
        let chosen = exact.or_else(|| {
            Tier::ALL.iter().find_map(|tier| first(&|verdict| verdict.passes >= *tier))
        });
        let guarded = careful.then(|| {
            first(&|one| one.differences.is_empty() && !one.absent.all.intersects(Kinds::GAPS))
        });

        let piece = |(code, verdict): &(Code, Rc<Option<PathVerdict>>)| {
            let verdict = verdict.as_ref().as_ref().expect("a rejected recipe is not chosen");
            let domain = self.path_domain(path, base, default, verdict, end);
            Piece { subject: subject(base, &steps), ..Piece::new(code.clone(), domain, span) }
        };
        let Some(chosen) = chosen else { return self.constant_part(&trial, default, span) };
        let mut result = piece(&chosen);
        if result.domain.all.intersects(Kinds::GAPS) {
            result.guarded = guarded.flatten().map(|guarded| Rc::new(piece(&guarded)));
        }
        for difference in chosen.1.iter().flat_map(|verdict| &verdict.differences) {
            let subject = subject(base, &steps[..difference.operand]);
            self.note(difference.clone(), &Piece { subject, ..result.clone() })?;
        }
        result.subject = result.subject.filter(|_| path.ending != Ending::Absence);
        Ok(result)
    }

    /// A path that the target cannot follow, into a constant.
    fn constant_part(
        &mut self,
        trial: &PathTrial<'_>,
        default: Option<&Piece>,
        span: Span,
    ) -> Translated {
        match trial.constant().filter(|_| default.is_none()) {
            Some(Ok(value)) => self.constant(value.get(), span, Need::Value),
            Some(Err(kind)) => self.failure(kind.name(), span),
            None => Err(self.lacks("a way to read this field", span)),
        }
    }

    fn path_domain(
        &self,
        path: &Path,
        base: &Piece,
        default: Option<&Piece>,
        verdict: &PathVerdict,
        end: NodeId,
    ) -> Domain {
        let mut domain = match (path.ending, path.declared) {
            _ if base.domain.all.is_empty() => Domain::default(),
            (Ending::Absence, _) => Domain::boolean(),
            (_, Some(types)) => Domain::new(Kinds::of_types(types) & Kinds::JSON, Kinds::USUAL),
            _ => base.domain.part(self.expected.of_node(end)),
        };
        domain.add(&verdict.absent);
        if let (Ending::Default(on), Some(default)) = (path.ending, default) {
            domain = domain.only(!Kinds::of_types(on));
            domain.add(&default.domain);
        }
        domain.failing_with(&base.domain)
    }
}

/// The name of the field that `steps` lead to from `base`.
fn subject(base: &Piece, steps: &[Step]) -> Option<Rc<str>> {
    const LONGEST: usize = 200;
    let mut name = base.subject.as_deref().filter(|name| name.len() < LONGEST)?.to_owned();
    for step in steps {
        match step {
            Step::Key(key) => name.extend([if name.is_empty() { "" } else { "." }, key.as_str()]),
            Step::Index(index) => name.push_str(&format!("[{index}]")),
        }
    }
    Some(name.into())
}

/// The recipes for a path, from the plainest.
fn recipes(ending: Ending) -> Vec<String> {
    const PRESENCES: [&str; 7] = [
        "(has)",
        "(> (length (parent)) (position))",
        "(in (key) (parent))",
        "(and (object? (parent)) (in (key) (keys (parent))))",
        "(or (!= (read) null) (== (read-or 0) null))",
        "(!= (pick (parent) (list (key))) {})",
        "(and (object? (parent)) (!= (pick (parent) (list (key))) {}))",
    ];
    let (plain, guarded): (&[&str], &[&str]) = match ending {
        Ending::Value => (
            &[
                "(read)",
                "(safe-read)",
                "(if (object? (parent)) (read) (length (parent)))",
                "(length (parent))",
                "(count (parent))",
            ],
            &["(if HAS (read) null)", r#"(if HAS (read) (fail "no such field"))"#],
        ),
        Ending::Default(on) if on.overlaps(Types::NULL) => (
            &["(?? (read) b)", "(?? (safe-read) b)", "(if (== (read) null) b (read))"],
            &["(if HAS (?? (read) b) b)"],
        ),
        Ending::Default(_) => {
            (&["(read-or b)", "(?? (read) b)", "(?? (safe-read) b)"], &["(if HAS (read) b)"])
        }
        Ending::Absence => (&[], &["(not HAS)"]),
    };
    let guarded = guarded.iter().flat_map(|recipe| PRESENCES.map(|has| recipe.replace("HAS", has)));
    plain.iter().map(|recipe| (*recipe).to_owned()).chain(guarded).collect()
}
