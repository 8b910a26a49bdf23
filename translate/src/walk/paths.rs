//! Paths into a value, with the default or the test for absence that goes with them.

use std::collections::VecDeque;
use std::rc::Rc;

use exprism_ir::{Branch, Node, NodeId};
use exprism_runtime::ops::Unary;
use exprism_runtime::{Fault, Name, Span, Types};

use super::{Fragment, Translated, Translator};
use crate::check::{Coverage, PathCheck, PathVerdict};
use crate::code::{Code, Expr, Step};
use crate::difference::{Cause, Difference};
use crate::domain::Domain;
use crate::field::{FieldPath, FieldStep};
use crate::kinds::Kinds;
use crate::operation::UsedAs;
use crate::path::{Access, Ending, Path};
use crate::recipes::{self, Caution, CodeBuilder, recipe};

/// A longer path is translated in parts.
const MAX_STEPS: usize = 8;

/// A path with its translated operands.
struct PathRead {
    path: Path,
    base: Fragment,
    default: Option<Fragment>,
    /// The node of its last step.
    end: NodeId,
}

/// A recipe's code and its verdict.
type Candidate = (Code, Rc<PathVerdict>);

impl Translator<'_> {
    /// The translation of `id`, if it is a path.
    pub(super) fn path(&mut self, id: NodeId) -> Result<Option<Fragment>, Fault> {
        let ir = self.ir;
        let (mut end, ending, default) = match ir[id] {
            _ if self.dotted_key(id).is_some() => (id, Ending::Value, None),
            Node::Coalesce { value, on, fallback } if on.within(Types::NULLISH) => {
                (value, Ending::Default(on), Some(fallback))
            }
            Node::Unary { op: Unary::Is(Types::UNDEFINED), operand } => {
                (operand, Ending::IsMissing, None)
            }
            _ => (id, Ending::Value, None),
        };
        let dotted = self.dotted_key(end);
        end = dotted.as_ref().map_or(end, |(_, path)| *path);
        let mut declared = None;
        if let Node::Unary { op: Unary::Declared(input), operand } = ir[end] {
            (declared, end) = (Some(Types::of_input(input)), operand);
        }
        // Each access comes with its own node.
        let (mut accesses, mut base_node) = (VecDeque::new(), end);
        while let Some((access, inner)) =
            Access::of(ir, base_node).filter(|_| accesses.len() < MAX_STEPS)
        {
            accesses.push_front((access, base_node));
            base_node = inner;
        }
        if accesses.is_empty() {
            return Ok(None);
        }
        let mut base = match ir[base_node] {
            Node::Input => self.record(base_node),
            _ => self.resolved(base_node, UsedAs::Value)?,
        };
        while let Some((Access::Field(name, _), node)) = accesses.front()
            && (accesses.len() > 1 || ending == Ending::Value)
            && let Some(member) = self.built_member(&base, name)?
        {
            (base, base_node) = (member, *node);
            accesses.pop_front();
        }
        if accesses.is_empty() {
            return Ok(Some(base));
        }
        let accesses = accesses.into_iter().map(|(access, _)| access).collect();
        let default = default.map(|node| self.lazily(|this| this.resolved(node, UsedAs::Value)));

        let mut path = Path::new(accesses, ending, matches!(base.code.expr, Expr::Record));
        path.is_optional = self.uses.is_optional(end);
        if let Some(schema) = self.uses.schema(base_node) {
            path.describe(schema);
        }
        if let Some(types) = declared {
            path.declare(types);
        }
        path.assume_present(self.present_paths.known_steps(ir, base_node, &path.steps));

        let read = PathRead { path, base, default: default.transpose()?, end };
        let fragment = self.follow(&read)?;
        if let Some((key, _)) = dotted.filter(|(key, _)| !self.lacks_key(base_node, key)) {
            let mut whole_key = fragment.clone();
            whole_key.origin.field =
                read.base.origin.field.and_then(|holder| holder.join([FieldStep::Key(key)]));
            self.report(Difference::new(Cause::DottedKey), &whole_key)?;
        }
        Ok(Some(fragment))
    }

    /// If `id` tries a dotted path as one key before it follows it, and that try can be left out:
    /// the key, and the path.
    fn dotted_key(&self, id: NodeId) -> Option<(Name, NodeId)> {
        let Node::Coalesce { value, fallback, .. } = self.ir[id] else { return None };
        let read = match self.ir[value] {
            Node::Unary { op: Unary::Declared(_), operand } => operand,
            _ => value,
        };
        let Node::Field { base, ref name, .. } = self.ir[read] else { return None };
        let may_leave_out = !self.exact || self.lacks_key(base, name);
        (self.ir.expected_branch(id) == Some(Branch::Second) && may_leave_out)
            .then(|| (name.clone(), fallback))
    }

    fn lacks_key(&self, object: NodeId, key: &Name) -> bool {
        self.uses.schema(object).is_some_and(|schema| schema.lacks_key(key.as_str()))
    }

    /// The member `name` of `object`, if the program builds that and the target cannot.
    fn built_member(&mut self, object: &Fragment, name: &Name) -> Result<Option<Fragment>, Fault> {
        let members = object.members.as_deref().unwrap_or_default();
        let Some((_, member)) = members.iter().find(|(key, _)| key == name) else {
            return Ok(None);
        };
        if let Some((_, other)) =
            members.iter().find(|(key, other)| key != name && other.domain.source_fails)
        {
            self.report(Difference::new(Cause::SkippedError), other)?;
        }
        Ok(Some(member.clone()))
    }

    /// The record as a whole: the path of no steps, which not every target gives of a scalar.
    pub(super) fn whole_record(&mut self, id: NodeId) -> Translated {
        let (record, path) = (self.record(id), Path::new(Vec::new(), Ending::Value, true));
        let verdict =
            PathCheck::new(self.languages, &path, &record.domain).check(&recipe("(read)"));
        for difference in verdict.iter().flat_map(|verdict| &verdict.differences) {
            self.report(Difference { cause: Cause::ScalarRecord, ..difference.clone() }, &record)?;
        }
        Ok(record)
    }

    fn follow(&mut self, read: &PathRead) -> Translated {
        let PathRead { path, base, default, end } = read;
        let span = self.ir.span(*end);
        let check = PathCheck::new(self.languages, path, &base.domain);
        let builder = CodeBuilder {
            steps: &path.steps,
            present_steps: path.present_steps(),
            ..self.builder(span)
        };
        let operands: Vec<_> =
            [base].into_iter().chain(default).map(|one| one.code.clone()).collect();
        let mut recipes = recipes::for_path(path.ending, self.caution(read));
        if default.as_ref().is_some_and(|one| one.domain.target_fails) {
            recipes.retain(|recipe| !builder.runs_default_eagerly(recipe, 1));
        }
        let first = |is_wanted: &dyn Fn(&PathVerdict) -> bool| -> Option<Candidate> {
            recipes.iter().find_map(|recipe| {
                let verdict = check.check(recipe).filter(|verdict| is_wanted(verdict))?;
                Some((builder.build(recipe, &operands)?, verdict))
            })
        };
        let is_exact = |verdict: &PathVerdict| verdict.differences.is_empty();
        let covering = |least| first(&|verdict| verdict.coverage >= least);
        let chosen = (self.exact.then(|| first(&is_exact)).flatten())
            .or_else(|| covering(Coverage::AllMeanings))
            .or_else(|| covering(Coverage::LikeliestMeaning));
        let Some(chosen) = chosen else { return self.constant_part(&check, read, span) };
        let fails_on_one_side =
            |verdict: &PathVerdict| verdict.absent.all.intersects(Kinds::ONE_SIDE_FAILS);
        let guarded = (self.exact && fails_on_one_side(&chosen.1))
            .then(|| first(&|verdict| is_exact(verdict) && !fails_on_one_side(verdict)));

        let mut fragment = self.path_fragment(read, &chosen);
        fragment.guarded = guarded.flatten().map(|one| Rc::new(self.path_fragment(read, &one)));
        for difference in &chosen.1.differences {
            let mut part = fragment.clone();
            part.origin.field = field_at(base, &path.steps[..difference.operand]);
            self.report(difference.clone(), &part)?;
        }
        Ok(fragment)
    }

    /// Which of the target's forms of a read to try first.
    fn caution(&self, PathRead { path, base, end, .. }: &PathRead) -> Caution {
        let ordinary = self.uses.of_node(*end);
        let start_may_be_absent = match path.from_record {
            true => path.is_described_as_optional() || self.uses.is_optional_root(&path.steps[0]),
            false => base.domain.ordinary.intersects(Kinds::NULLISH) && path.is_optional,
        };
        // A loop or a method fails on `null` anyway, and a safe read before one needs parentheses.
        let is_array = ordinary.intersects(Kinds::LISTS) && !ordinary.contains(Kinds::BOOL);
        match (start_may_be_absent, is_array && path.present_steps() == 0) {
            (true, _) => Caution::EveryStep,
            (false, false) => Caution::LaterSteps,
            (false, true) => Caution::None,
        }
    }

    /// A path that no recipe follows. That is no matter if it starts at a constant.
    fn constant_part(&mut self, check: &PathCheck<'_>, read: &PathRead, span: Span) -> Translated {
        match check.constant_result().filter(|_| read.default.is_none()) {
            Some(Ok(value)) => self.constant(value.get(), span, UsedAs::Value),
            Some(Err(kind)) => self.failure(kind.name(), span),
            None => Err(self.unreadable(&read.path, &read.base, span)),
        }
    }

    fn path_fragment(&self, read: &PathRead, (code, verdict): &Candidate) -> Fragment {
        let PathRead { path, base, default, end } = read;
        let ordinary = self.uses.of_node(*end);
        let mut domain = match (path.ending, &path.leaf_schema) {
            _ if base.domain.all.is_empty() => Domain::default(),
            (Ending::IsMissing, _) => Domain::boolean(),
            (_, Some(schema)) => Domain::described(schema, ordinary),
            (_, None) => base.domain.part(ordinary),
        };
        let warns_of_null = verdict
            .differences
            .iter()
            .any(|one| one.kind == Kinds::NULL && one.operand == path.steps.len());
        if warns_of_null || path.present_steps() == path.steps.len() {
            domain = domain.only(!Kinds::NULL);
        }
        // A default for a missing field is not meant for a stored null.
        if path.ending == Ending::Default(Types::UNDEFINED)
            && !default.as_ref().is_some_and(|one| one.domain.kinds() == Kinds::NULL)
        {
            domain.ordinary -= Kinds::NULL;
        }
        let mut absent = verdict.absent.clone();
        if path.is_optional {
            absent.ordinary |= absent.all & (Kinds::MISSING | Kinds::UNDEFINED);
            absent.is_from_record = true;
        }
        domain.add(&absent);
        if let (Ending::Default(on), Some(default)) = (path.ending, default) {
            domain = domain.only(!Kinds::of_types(on));
            domain.add(&default.domain);
        }
        let mut fragment =
            Fragment::new(code.clone(), domain.failing_with(&base.domain), self.ir.span(*end));
        fragment.origin.node = Some(*end);
        fragment.origin.field =
            field_at(base, &path.steps).filter(|_| path.ending != Ending::IsMissing);
        fragment
    }
}

/// The field that `steps` lead to from `base`.
pub(super) fn field_at(base: &Fragment, steps: &[Step]) -> Option<FieldPath> {
    base.origin.field.as_ref()?.join(steps.iter().map(FieldStep::from))
}
