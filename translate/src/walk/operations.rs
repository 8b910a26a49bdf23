//! Operations: each is translated by the smallest of its recipes that passes the check.

use std::rc::Rc;

use exprism_ir::NodeId;
use exprism_runtime::builtins::Reads;
use exprism_runtime::ops::{ArithOp, Binary, MathOp, Unary};
use exprism_runtime::{ErrorKind, Fault, Span, Types};

use super::application::{Application, Operand};
use super::{Fragment, Translated, Translator};
use crate::check::{EquivalenceCheck, MAX_OPERANDS, Verdict};
use crate::code::Code;
use crate::difference::{Cause, Difference};
use crate::domain::Domain;
use crate::function::Function;
use crate::kinds::Kinds;
use crate::operation::{Conversion, Operator, UsedAs};
use crate::recipes::{self, CodeBuilder, Recipe, recipe};
use crate::word::Word;

/// A recipe that gives the source's result on ordinary records.
pub(super) struct Choice {
    recipe: Recipe,
    code: Code,
    verdict: Rc<Verdict>,
}

impl Choice {
    fn is_exact(&self) -> bool {
        self.verdict.differences.is_empty()
    }
}

/// A choice; or else how the smallest recipe that the target can write differs, if there is one.
type Chosen = Result<Choice, Option<Rc<Difference>>>;

impl Translator<'_> {
    pub(super) fn operand(&mut self, mut id: NodeId) -> Result<Operand, Fault> {
        let mut conversions = Vec::new();
        while let Some((conversion, inner)) = Conversion::of(&self.ir[id]) {
            conversions.insert(0, conversion);
            id = inner;
        }
        Ok(Operand { fragment: self.fragment(id, UsedAs::Value)?, conversions })
    }

    pub(super) fn operands(&mut self, ids: &[NodeId]) -> Result<Vec<Operand>, Fault> {
        ids.iter().map(|id| self.operand(*id)).collect()
    }

    /// The node `id`, which is `operator` on `operands`.
    pub(super) fn operation(
        &mut self,
        id: NodeId,
        operator: Operator,
        operands: Vec<Operand>,
        used_as: UsedAs,
    ) -> Translated {
        let types = self.ir.types(id);
        // The operation's own recipes can serve its use only for some types of result.
        let own_use = match used_as {
            UsedAs::Condition(_) if types.within(Types::BOOL | Types::NULL) => used_as,
            UsedAs::Result if !types.overlaps(Types::OBJECT) => used_as,
            _ => UsedAs::Value,
        };
        let is_call = matches!(operator, Operator::Call(_));
        let mut fragment = self.apply(operator, operands, own_use, self.ir.span(id))?;
        // Test values cannot show all that a builtin can give, but its declared types do.
        let domain = &mut fragment.domain;
        if is_call && domain.constants.is_empty() && !matches!(own_use, UsedAs::Condition(_)) {
            domain.all |= Kinds::of_types(types - Types::NUMBER) & (Kinds::JSON | Kinds::UNDEFINED);
            if Types::JSON.within(types) {
                let part = domain.part(self.uses.of_node(id));
                domain.all |= Kinds::JSON;
                (domain.ordinary, domain.is_from_record) = (part.ordinary, part.is_from_record);
            }
        }
        fragment.origin.node.get_or_insert(id);
        if own_use == used_as { Ok(fragment) } else { self.as_used(fragment, used_as) }
    }

    pub(super) fn apply(
        &mut self,
        operator: Operator,
        operands: Vec<Operand>,
        used_as: UsedAs,
        span: Span,
    ) -> Translated {
        self.translate(Application::new(operator, operands, used_as, span))
    }

    /// `application` by a single recipe, if one is good enough.
    pub(super) fn try_one_recipe(
        &mut self,
        application: &Application<'_>,
    ) -> Result<Option<Fragment>, Fault> {
        let choice = self.choose(application).ok().filter(|one| !self.exact || one.is_exact());
        choice.map(|choice| self.commit(application, &choice)).transpose()
    }

    /// `application` by a single recipe; or else with its operands guarded, as a constant, or with
    /// its operands converted first.
    pub(super) fn translate(&mut self, mut application: Application<'_>) -> Translated {
        if application.operands.len() > MAX_OPERANDS {
            return Err(self.inexpressible(&application, None));
        }
        let exact = self.exact;
        let is_good_enough =
            |chosen: &Chosen| chosen.as_ref().is_ok_and(|one| !exact || one.is_exact());
        let mut chosen = self.choose(&application);
        if !is_good_enough(&chosen)
            && application.operands.iter().any(|one| one.fragment.guarded.is_some())
        {
            for Operand { fragment, .. } in &mut application.operands {
                *fragment = fragment.guarded.as_deref().unwrap_or(fragment).clone();
            }
            chosen = self.choose(&application);
        }
        if !is_good_enough(&chosen)
            || chosen.as_ref().is_ok_and(|one| is_roundabout(&application, one))
        {
            if let Some(folded) = self.as_constant(&application) {
                return folded;
            }
            let sites_before = self.sites.len();
            match self.converting_first(&application) {
                Ok(Some(fragment)) => return Ok(fragment),
                Err(fault) if fault.kind == ErrorKind::Limit => return Err(fault),
                _ => self.sites.truncate(sites_before),
            }
        }
        let nearest = match chosen {
            Ok(choice) => return self.commit(&application, &choice),
            Err(nearest) => nearest,
        };
        let is_array_or_string = |domain: &&Domain| {
            domain.ordinary.intersects(Kinds::LISTS) && domain.ordinary.intersects(Kinds::TEXTS)
        };
        if let Operator::Call(builtin) = application.operator
            && application.domains().iter().any(is_array_or_string)
        {
            self.needs_arrays = Some(builtin);
        }
        Err(self.inexpressible(&application, nearest.as_deref()))
    }

    /// The smallest recipe that is good enough, or else the best that warnings would allow.
    pub(super) fn choose(&self, application: &Application<'_>) -> Chosen {
        let choice = self.choose_for_domains(application)?;
        // An operation that fails on all that is expected of its operands is meant for something else.
        match choice.verdict.has_ordinary_case || choice.is_exact() {
            true => Ok(choice),
            false => self.choose_for_domains(&application.widened()),
        }
    }

    fn choose_for_domains(&self, application: &Application<'_>) -> Chosen {
        let (operation, domains) = (application.operation(), application.domains());
        let codes: Vec<_> =
            application.operands.iter().map(|one| one.fragment.code.clone()).collect();
        let builder =
            CodeBuilder { loop_parts: application.loop_parts, ..self.builder(application.span) };
        let may_fail_needlessly = |recipe: &Recipe| {
            let mut failing = domains.iter().enumerate().filter(|(_, one)| one.target_may_fail());
            matches!(operation.operator, Operator::Coalesce(_))
                && failing.any(|(at, _)| builder.runs_default_eagerly(recipe, at))
        };
        let mut candidates: Vec<_> = recipes::for_operation(&operation, &domains)
            .into_iter()
            .filter(|recipe| !may_fail_needlessly(recipe))
            .filter_map(|recipe| Some((builder.build(&recipe, &codes)?, recipe)))
            .collect();
        candidates.sort_by_key(|(code, _)| code.size);
        let check = EquivalenceCheck::new(self.languages, &operation, &domains);
        let mut best: Chosen = Err(None);
        for (code, recipe) in candidates {
            let ends_search = |best: &Choice| {
                let is_smaller = best.verdict.has_ordinary_case && best.code.size < code.size;
                best.is_exact() || !self.exact && is_smaller
            };
            if best.as_ref().is_ok_and(ends_search) {
                break;
            }
            best = match (best, check.check(&recipe)) {
                (Err(first), Err(next)) => Err(first.or(next)),
                (Ok(best), Err(_)) => Ok(best),
                (Ok(best), Ok(verdict)) if !is_improvement(&recipe, &verdict, &best) => Ok(best),
                (_, Ok(verdict)) => Ok(Choice { recipe, code, verdict }),
            };
        }
        best
    }

    /// The fragment of `choice`, with its differences reported.
    fn commit(&mut self, application: &Application<'_>, choice: &Choice) -> Translated {
        let Choice { recipe, code, verdict } = choice;
        for difference in &verdict.differences {
            self.report_site(application.site(difference))?;
        }
        let mut fragment = Fragment::new(code.clone(), verdict.result.clone(), application.span);
        fragment.may_be_non_boolean = verdict.may_be_non_boolean;
        if fragment.domain.all.intersects(Kinds::LISTS | Kinds::OBJECTS) {
            fragment.domain.computed_parts = application.computed_parts();
        }
        if let [Operand { fragment: only, .. }] = &application.operands[..]
            && recipe.is_identity()
        {
            fragment.origin = only.origin.clone();
            fragment.domain.elements.clone_from(&only.domain.elements);
            fragment.domain.is_from_record = only.domain.is_from_record;
        }
        // A C library may round `pow` differently from `x * x` or `sqrt`, though this one does not.
        let changes_method = match application.operator {
            Operator::Binary(Binary::Arith(ArithOp::Pow, _)) => {
                !recipe.uses_word(Word::Pow) && !recipe.is_identity()
            }
            Operator::Unary(Unary::Math(MathOp::Sqrt, _)) => recipe.uses_word(Word::Pow),
            _ => false,
        };
        if changes_method && application.domains()[0].all.intersects(Kinds::FLOATS) {
            self.report(Difference::new(Cause::Rounding), &application.operands[0].fragment)?;
        }
        Ok(fragment)
    }

    /// The result itself, if the operands are constants.
    fn as_constant(&mut self, application: &Application<'_>) -> Option<Translated> {
        if matches!(application.operator, Operator::NonFinite(_)) {
            return None;
        }
        let (operation, domains) = (application.operation(), application.domains());
        let Application { span, used_as, .. } = *application;
        Some(
            match EquivalenceCheck::new(self.languages, &operation, &domains).constant_result()? {
                Ok(truth) if matches!(used_as, UsedAs::Condition(_)) => {
                    self.constant(truth.get(), span, UsedAs::Value)
                }
                Ok(value) => self.constant(value.get(), span, used_as),
                Err(kind) => self.failure(kind.name(), span),
            },
        )
    }

    /// `application` with the conversions of its operands translated by themselves, if it has any.
    fn converting_first(
        &mut self,
        application: &Application<'_>,
    ) -> Result<Option<Fragment>, Fault> {
        let to_number = application.implicit_conversion().map(Unary::ToNumber);
        let conversions = |operand: &Operand| {
            let is_number = Kinds::NUMBERS.contains(operand.fragment.domain.kinds());
            match to_number.filter(|_| !is_number && operand.conversions.is_empty()) {
                Some(op) => vec![Conversion::Unary(op)],
                None => operand.conversions.clone(),
            }
        };
        let all: Vec<_> = application.operands.iter().flat_map(conversions).collect();
        // The checks ignore the order of members, so they cannot check a sorting of them alone.
        let sorts_keys = all.iter().any(|one| one.function() == Some(Function::SortKeys));
        if all.is_empty() || sorts_keys || matches!(application.operator, Operator::Identity) {
            return Ok(None);
        }
        let mut application = application.clone();
        for operand in &mut application.operands {
            for conversion in conversions(operand) {
                let (fragment, span) = (operand.fragment.clone(), operand.fragment.origin.span);
                let converted = match conversion {
                    Conversion::Unary(op) => {
                        self.apply(Operator::Unary(op), vec![fragment.into()], UsedAs::Value, span)
                    }
                    Conversion::Call(_) => {
                        let wrapped = Operand { fragment, conversions: vec![conversion] };
                        self.unwrapped(wrapped, UsedAs::Value, span)
                    }
                };
                *operand = converted?.into();
            }
        }
        self.try_one_recipe(&application)
    }
}

/// Whether `recipe` is better than `best`. A guard that fails, and does not make the translation
/// exact, only trades one difference for another.
fn is_improvement(recipe: &Recipe, verdict: &Verdict, best: &Choice) -> bool {
    let count = verdict.differences.len();
    count < best.verdict.differences.len() && (count == 0 || !recipe.uses_word(Word::Fail))
}

/// Whether `choice` takes several steps to convert or measure a literal, as nobody would.
fn is_roundabout(application: &Application<'_>, choice: &Choice) -> bool {
    let [only] = &application.operands[..] else { return false };
    let direct = match application.operator {
        Operator::Identity
        | Operator::Splice
        | Operator::Unary(Unary::ToNumber(_) | Unary::Truthy(_)) => "a",
        Operator::Text(_) => "(cat a)",
        Operator::Call(builtin) if builtin.reads == Reads::Size => "(length a)",
        _ => return false,
    };
    choice.recipe != recipe(direct)
        && application.used_as != UsedAs::Result
        && only.fragment.code.constant().is_some()
}
