//! Paths into a value, with the default or the test for absence that goes with them.
//!
//! A path is checked like an operation, but on test values made for it: values in which it is cut
//! short at each step, and values in which it leads somewhere.

use std::rc::Rc;

use exprism_ir::{Branch, Node, NodeId};
use exprism_runtime::ops::Unary;
use exprism_runtime::{Fault, Member, Name, OwnedValue, Span, Types, Value};

use super::{Fragment, Translated, Translator};
use crate::check::{Coverage, PathCheck, PathVerdict};
use crate::code::{Code, Expr, Step};
use crate::difference::{Cause, Difference};
use crate::domain::Domain;
use crate::field::{FieldPath, FieldStep};
use crate::kinds::Kinds;
use crate::operation::UsedAs;
use crate::path::{Access, Ending, Path};
use crate::recipes::{self, CodeBuilder, recipe};

/// A longer path is checked in parts.
const MAX_STEPS: usize = 8;

impl Translator<'_> {
    /// If `id` tries a dotted path as one key before it follows it: that key, and the path.
    fn dotted_key(&self, id: NodeId) -> Option<(&Name, NodeId)> {
        let Node::Coalesce { value, fallback, .. } = self.ir[id] else { return None };
        let Node::Field { ref name, .. } = self.ir[value] else { return None };
        let is_unlikely = self.ir.expected_branch(id) == Some(Branch::Second);
        (is_unlikely && !self.exact).then_some((name, fallback))
    }

    /// The translation of `id`, if it is a path. If `careful`, it comes with a guarded one.
    pub(super) fn path(&mut self, id: NodeId, careful: bool) -> Result<Option<Fragment>, Fault> {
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
        let mut dotted = None;
        if let Some((key, path)) = self.dotted_key(end) {
            (dotted, end) = (Some(key.clone()), path);
        }
        let mut declared = None;
        if let Node::Unary { op: Unary::Declared(input), operand } = ir[end] {
            (declared, end) = (Some(Types::of_input(input)), operand);
        }
        let (mut accesses, mut base) = (Vec::new(), end);
        while let Some((access, inner)) =
            Access::of(ir, base).filter(|_| accesses.len() < MAX_STEPS)
        {
            accesses.insert(0, access);
            base = inner;
        }
        if accesses.is_empty() {
            return Ok(None);
        }
        let base = match ir[base] {
            Node::Input => self.record(base),
            _ => self.resolved(base, UsedAs::Value)?,
        };
        let default = default
            .map(|default| self.lazily(|this| this.resolved(default, UsedAs::Value)))
            .transpose()?;
        let path = Path {
            accesses,
            ending,
            declared,
            from_record: matches!(base.code.expr, Expr::Record),
        };
        let fragment = self.follow(&path, &base, default.as_ref(), end, careful)?;
        if let Some(key) = dotted {
            let members = [Member { key: key.key(), value: Value::int(1) }];
            let value = Some(OwnedValue::new(Value::object(&members)));
            let mut holder = base;
            holder.origin.span = fragment.origin.span;
            self.report(Difference { value, ..Difference::new(Cause::DottedKey) }, &holder)?;
        }
        Ok(Some(fragment))
    }

    /// The record as a whole: the path of no steps, which not every target gives of a scalar.
    pub(super) fn whole_record(&mut self, id: NodeId) -> Translated {
        let record = self.record(id);
        let path =
            Path { accesses: Vec::new(), ending: Ending::Value, declared: None, from_record: true };
        let verdict =
            PathCheck::new(self.languages, &path, &record.domain).check(&recipe("(read)"));
        for difference in verdict.iter().flat_map(|verdict| &verdict.differences) {
            self.report(difference.clone(), &record)?;
        }
        Ok(record)
    }

    /// `path` from `base`. `end` is the node of its last step.
    fn follow(
        &mut self,
        path: &Path,
        base: &Fragment,
        default: Option<&Fragment>,
        end: NodeId,
        careful: bool,
    ) -> Translated {
        let span = self.ir.span(end);
        let check = PathCheck::new(self.languages, path, &base.domain);
        let steps = path.steps();
        let builder = CodeBuilder { steps: &steps, ..self.builder(span) };
        let operands: Vec<_> =
            [base].into_iter().chain(default).map(|fragment| fragment.code.clone()).collect();
        let mut offers = recipes::for_path(path.ending);
        let may_fail = default.is_some_and(|one| one.domain.target_fails);
        offers.retain(|recipe| !(may_fail && builder.runs_default_eagerly(recipe, 1)));
        let first = |wanted: &dyn Fn(&PathVerdict) -> bool| {
            offers.iter().find_map(|recipe| {
                let verdict = check.check(recipe).filter(|verdict| wanted(verdict))?;
                Some((builder.build(recipe, &operands)?, verdict))
            })
        };
        let exact = self.exact.then(|| first(&|verdict| verdict.differences.is_empty())).flatten();
        let chosen = exact.or_else(|| {
            Coverage::ALL.iter().find_map(|coverage| first(&|verdict| verdict.passes >= *coverage))
        });
        let guarded = careful.then(|| {
            first(&|one| {
                one.differences.is_empty() && !one.absent.all.intersects(Kinds::ONE_SIDE_FAILS)
            })
        });

        let fragment = |(code, verdict): &(Code, Rc<PathVerdict>)| {
            let domain = self.path_domain(path, base, default, verdict, end);
            let mut fragment = Fragment::new(code.clone(), domain, span);
            fragment.origin.field = field_at(base, &steps);
            fragment
        };
        let Some(chosen) = chosen else { return self.constant_part(&check, default, span) };
        let mut result = fragment(&chosen);
        if result.domain.all.intersects(Kinds::ONE_SIDE_FAILS) {
            result.guarded = guarded.flatten().map(|guarded| Rc::new(fragment(&guarded)));
        }
        for difference in &chosen.1.differences {
            let mut part = result.clone();
            part.origin.field = field_at(base, &steps[..difference.operand]);
            self.report(difference.clone(), &part)?;
        }
        result.origin.field.take_if(|_| path.ending == Ending::IsMissing);
        Ok(result)
    }

    /// A path that the target cannot follow, into a constant.
    fn constant_part(
        &mut self,
        check: &PathCheck<'_>,
        default: Option<&Fragment>,
        span: Span,
    ) -> Translated {
        match check.constant().filter(|_| default.is_none()) {
            Some(Ok(value)) => self.constant(value.get(), span, UsedAs::Value),
            Some(Err(kind)) => self.failure(kind.name(), span),
            None => Err(self.lacks("a way to read this field", span)),
        }
    }

    fn path_domain(
        &self,
        path: &Path,
        base: &Fragment,
        default: Option<&Fragment>,
        verdict: &PathVerdict,
        end: NodeId,
    ) -> Domain {
        let mut domain = match (path.ending, path.declared) {
            _ if base.domain.all.is_empty() => Domain::default(),
            (Ending::IsMissing, _) => Domain::boolean(),
            (_, Some(types)) => Domain::new(Kinds::of_types(types) & Kinds::JSON, Kinds::ORDINARY),
            _ => base.domain.part(self.uses.of_node(end)),
        };
        domain.add(&verdict.absent);
        if let (Ending::Default(on), Some(default)) = (path.ending, default) {
            domain = domain.only(!Kinds::of_types(on));
            domain.add(&default.domain);
        }
        domain.failing_with(&base.domain)
    }
}

/// The field that `steps` lead to from `base`.
fn field_at(base: &Fragment, steps: &[Step]) -> Option<FieldPath> {
    base.origin.field.as_ref()?.join(steps.iter().map(FieldStep::from))
}
