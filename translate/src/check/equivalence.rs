//! The check of a recipe against one operation.

use std::rc::Rc;

use exprism_runtime::ops::{Binary, Truthiness};
use exprism_runtime::{Context, ErrorKind, Limits, OwnedValue, Span, Types, Value};
use smallvec::SmallVec;

use super::cache::Cache;
use super::probe::{MAX_OPERANDS, Outcome, Probe, Run};
use super::test_values::{self, TestValue, for_each_combination};
use crate::difference::{Cause, Difference};
use crate::domain::Domain;
use crate::function::Function;
use crate::kinds::Kinds;
use crate::languages::Languages;
use crate::magnitude::{self, MAX_COUNT};
use crate::operation::{Operation, Operator, UsedAs};
use crate::ordinary::{
    MAX_EXACT, divides_by_zero, has_unsorted_keys, have_matching_types, overflows,
};
use crate::recipes::{CodeBuilder, Recipe};

type PerOperand<T> = SmallVec<[T; MAX_OPERANDS]>;

/// What is known of a recipe that gives the operation's result on ordinary records.
#[derive(Default)]
pub(crate) struct Verdict {
    /// Where it differs on other records.
    pub differences: Vec<Difference>,
    /// The values on which the two agree.
    pub result: Domain,
    /// Whether, as a condition, the target's value may be something other than a boolean.
    pub may_be_non_boolean: bool,
    /// Whether the operation succeeds on any ordinary operands.
    pub has_ordinary_case: bool,
}

/// A verdict; or else why the recipe is of no use, if that is a difference on an ordinary record.
type Checked = Result<Rc<Verdict>, Option<Rc<Difference>>>;

thread_local! {
    static PROBES: Cache<Option<Rc<Probe>>> = Cache::new();
    static VERDICTS: Cache<Checked> = Cache::new();
}

/// Checks recipes against one operation, on operands of known domains.
pub(crate) struct EquivalenceCheck<'a> {
    languages: Languages,
    operation: &'a Operation,
    operands: &'a [&'a Domain],
    cache_key: Rc<str>,
}

impl<'a> EquivalenceCheck<'a> {
    pub fn new(languages: Languages, operation: &'a Operation, operands: &'a [&'a Domain]) -> Self {
        let mut key = format!("{} {operation:?}", languages.cache_key());
        operands.iter().for_each(|domain| domain.write_cache_key(&mut key));
        Self { languages, operation, operands, cache_key: key.into() }
    }

    pub fn check(&self, recipe: &Recipe) -> Checked {
        VERDICTS.with(|cache| cache.get(&self.cache_key, recipe, || self.run(recipe)))
    }

    /// What the operation gives, if its operands are constants.
    pub fn constant_result(&self) -> Option<Result<OwnedValue, ErrorKind>> {
        let args: Vec<_> =
            self.operands.iter().map(|domain| domain.constant()).collect::<Option<_>>()?;
        let (source, cx) = (self.source_probe(), Context::new(Limits::default()));
        let outcome = self.as_used(source.run(&cx, &args).outcome, None).and_then(|value| {
            let numbers = self.languages.source_conventions().numbers;
            cx.check_result(value, numbers).map_err(|fault| fault.kind)?;
            Ok(OwnedValue::new(value))
        });
        (self.operation.test_body().is_none() && !matches!(outcome, Err(ErrorKind::Limit)))
            .then_some(outcome)
    }

    fn source_probe(&self) -> Probe {
        Probe::of_source(self.operation.to_ir(self.languages.source_conventions()))
    }

    fn target_probe(&self, recipe: &Recipe) -> Option<Rc<Probe>> {
        let (target, count) = (self.languages.target, self.operands.len());
        let is_result = self.operation.used_as == UsedAs::Result;
        let recipe =
            self.operation.test_body().map_or(recipe.clone(), |body| recipe.with_body(&body));
        let build = || {
            let operands: Vec<_> = (0..count).map(Probe::operand).collect();
            let code = CodeBuilder::new(target, Span::default()).build(&recipe, &operands)?;
            Probe::of_target(target, code, is_result).map(Rc::new)
        };
        let key = format!("{} {is_result} {count}", self.languages.cache_key()).into();
        PROBES.with(|cache| cache.get(&key, &recipe, build))
    }

    /// `outcome`, or only its truth if it is a condition: by `truth`, or else by the source's rule.
    fn as_used<'v>(&self, outcome: Outcome<'v>, truth: Option<Truthiness>) -> Outcome<'v> {
        let UsedAs::Condition(own) = self.operation.used_as else { return outcome };
        truth.unwrap_or(own).apply(outcome?).map(Value::bool).map_err(|fault| fault.kind)
    }

    fn run(&self, recipe: &Recipe) -> Checked {
        let (source, target) = (self.source_probe(), self.target_probe(recipe).ok_or(None)?);
        let cx = Context::new(Limits::default());
        let values = test_values::of_operands(&cx, self.operation, self.operands).ok_or(None)?;
        let mut tests = Tests {
            check: self,
            cx: &cx,
            source: &source,
            target: &target,
            has_only_constants: self
                .operands
                .iter()
                .all(|one| (one.all - Kinds::UNDEFINED).is_empty()),
            bound: magnitude::of_result(&self.operation.operator, self.operands),
            verdict: Verdict::default(),
            differing_kinds: Default::default(),
            ever_agreed: false,
        };
        for round in [Round::Ordinary, Round::Alike, Round::OneOdd, Round::SeveralOdd] {
            for_each_combination(&values, &mut |chosen| match Round::of(chosen) == round {
                true => tests.run(chosen),
                false => Ok(()),
            })?;
            // Several odd operands at once matter only to a claim that nothing differs.
            if round == Round::OneOdd && !tests.verdict.differences.is_empty() {
                break;
            }
        }
        tests.finish()
    }
}

/// Combinations of test values are run from the most ordinary, so that a difference is blamed on as
/// few operands as possible.
#[derive(Clone, Copy, PartialEq)]
enum Round {
    Ordinary,
    /// Operands of one odd kind, such as two strings where numbers are expected.
    Alike,
    /// One odd operand among typical ones, or numbers only.
    OneOdd,
    SeveralOdd,
}

impl Round {
    fn of(chosen: &[TestValue<'_>]) -> Self {
        let is_number = |one: &TestValue<'_>| one.is_constant || Kinds::NUMBERS.contains(one.kind);
        let is_like_first = |one: &TestValue<'_>| one.is_typical && one.kind == chosen[0].kind;
        match chosen.iter().filter(|one| !one.is_required).count() {
            0 => Self::Ordinary,
            1 if chosen.iter().all(|one| !one.is_required || one.is_typical) => Self::OneOdd,
            _ if chosen.iter().all(is_number) => Self::OneOdd,
            _ if chosen.iter().all(is_like_first) => Self::Alike,
            _ => Self::SeveralOdd,
        }
    }
}

/// The tests of one recipe, under way.
struct Tests<'a> {
    check: &'a EquivalenceCheck<'a>,
    cx: &'a Context,
    source: &'a Probe,
    target: &'a Probe,
    /// Whether the tests cover every value of the operands, so that any difference is certain.
    has_only_constants: bool,
    /// A bound on the magnitude of the result.
    bound: Option<f64>,
    verdict: Verdict,
    /// For each operand, the kinds that are known to cause a difference.
    differing_kinds: [Kinds; MAX_OPERANDS],
    ever_agreed: bool,
}

impl Tests<'_> {
    /// Runs both sides on one value of each operand. An error rejects the recipe.
    fn run(&mut self, chosen: &[TestValue<'_>]) -> Result<(), Option<Rc<Difference>>> {
        let (check, cx) = (self.check, self.cx);
        let is_known_to_differ = |(at, one): (usize, &TestValue<'_>)| {
            !one.is_required && self.differing_kinds[at].contains(one.kind)
        };
        if chosen.iter().enumerate().any(is_known_to_differ)
            && !chosen.iter().all(|one| Kinds::NUMBERS.contains(one.kind))
        {
            return Ok(());
        }
        let sources: PerOperand<_> = chosen.iter().map(|one| one.in_source).collect();
        let targets: PerOperand<_> = chosen.iter().map(|one| one.in_target).collect();
        let runs = [self.source.run(cx, &sources), self.target.run_on_fields(cx, &targets)];
        let source = self.with_failed_reads(runs[0], chosen, Kinds::MISSING_FAILS_SOURCE);
        let target = self.with_failed_reads(runs[1], chosen, Kinds::MISSING_FAILS_TARGET);
        let source = check.as_used(source, None);
        let target = check.as_used(target, Some(check.languages.target.truth()));

        let is_ordinary_step = self.is_ordinary_step(chosen, source);
        let is_required = is_ordinary_step && chosen.iter().all(|one| one.is_required);
        self.verdict.has_ordinary_case |= is_required;
        self.verdict.result.source_fails |= source.is_err();
        self.verdict.result.target_fails |= target.is_err();
        self.verdict.may_be_non_boolean |= runs[1].outcome.is_ok_and(|one| !one.is(Types::BOOL));
        for (at, operand) in check.operands.iter().enumerate() {
            match runs.map(|run| run.has_read(at)) {
                [false, true] if operand.target_fails && source.is_ok() => return Err(None),
                [true, false] if operand.source_fails && target.is_ok() => {
                    self.add(Difference { operand: at, ..Difference::new(Cause::SkippedError) });
                }
                _ => {}
            }
        }
        let is_result = check.operation.used_as == UsedAs::Result;
        let equality = check.languages.equality().for_results(is_result);
        match (source, target) {
            (Err(ErrorKind::Limit), _) | (_, Err(ErrorKind::Limit)) => return Err(None),
            (Err(_), Err(_)) => self.ever_agreed = true,
            (Ok(one), Ok(other)) if equality.holds(one, other) => {
                self.agree(
                    one,
                    other,
                    is_ordinary_step && chosen.iter().all(|one| one.is_ordinary),
                );
            }
            _ if is_required || self.has_only_constants => {
                return Err(Some(Rc::new(self.difference(chosen, [source, target]))));
            }
            _ => {
                let difference = self.difference(chosen, [source, target]);
                self.differing_kinds[difference.operand] |= difference.kind;
                self.add(difference);
            }
        }
        Ok(())
    }

    /// The outcome of `run`, or an error if it read an operand that is `failing`: a missing field
    /// whose read fails on that side.
    fn with_failed_reads<'v>(
        &self,
        run: Run<'v>,
        chosen: &[TestValue<'_>],
        failing: Kinds,
    ) -> Outcome<'v> {
        match (0..chosen.len()).find(|at| run.has_read(*at) && chosen[*at].kind.contains(failing)) {
            Some(at) => {
                Err(self.check.operands[at].missing_error.unwrap_or(ErrorKind::InvalidValue))
            }
            None => run.outcome,
        }
    }

    fn divides_by_zero(&self, chosen: &[TestValue<'_>]) -> bool {
        matches!(self.check.operation.operator,
            Operator::Binary(op) if divides_by_zero(op, chosen[1].in_source))
    }

    /// Whether it lists the members of an object of the record, in an order that the target cannot
    /// know.
    fn loses_key_order(&self, chosen: &[TestValue<'_>]) -> bool {
        let EquivalenceCheck { languages, operation, operands, .. } = self.check;
        operation.operator.function().is_some_and(Function::lists_members)
            && !languages.target.keeps_key_order()
            && operation.conversions[0].is_empty()
            && operands[0].is_from_record
            && has_unsorted_keys(chosen[0].in_source)
    }

    /// Whether an ordinary record can bring about this step, if it can give each operand its value.
    fn is_ordinary_step(&self, chosen: &[TestValue<'_>], outcome: Outcome<'_>) -> bool {
        let EquivalenceCheck { operation: Operation { operator, .. }, operands, .. } = self.check;
        let Ok(result) = outcome else { return false };
        let kinds: PerOperand<_> = chosen.iter().map(|one| one.kind).collect();
        // The types of a pair are the program's doing, not the record's, if each operand has just
        // one ordinary type, or if one is a null that the program wrote, computed or is ready for.
        let has_one_type = |at: usize| {
            chosen[at].is_constant || operands[at].ordinary.families() == kinds[at].families()
        };
        let is_own_null = |at: usize| {
            kinds[at] == Kinds::NULL && (chosen[at].is_constant || !operands[at].is_from_record)
                || Kinds::ABSENT.contains(kinds[at]) && chosen[at].is_ordinary
        };
        let types_match = have_matching_types(operator, &kinds)
            || (0..chosen.len()).any(is_own_null)
            || (0..chosen.len()).all(has_one_type);
        let finds_nothing = operator.takes_positions() && result.is(Types::NULL);
        types_match
            && !finds_nothing
            && !overflows(result)
            && !self.divides_by_zero(chosen)
            && !self.loses_key_order(chosen)
    }

    /// Adds to the result's domain a value on which both sides agree.
    fn agree(&mut self, source: Value<'_>, target: Value<'_>, is_ordinary: bool) {
        self.ever_agreed = true;
        let EquivalenceCheck { languages, operation, .. } = self.check;
        let takes_target = languages.target_has_integers() && !source.is(Types::UNDEFINED);
        let (value, result) =
            (if takes_target { target } else { source }, &mut self.verdict.result);
        let signs = [source, target].map(|one| one.as_number().map(f64::is_sign_negative));
        if signs[0] != signs[1] && source.as_number() == Some(0.0) && value.is(Types::FLOAT) {
            result.all |= Kinds::SIGNED_ZERO;
        }
        if self.has_only_constants && operation.test_body().is_none() {
            return result.add(&Domain::of(value));
        }
        // The tests show only some results, so each stands for all of its type.
        let kind = Kinds::of(value);
        let (all, ordinary) = match value.tag() {
            Types::INT if self.bound.is_some_and(|bound| bound <= MAX_EXACT) => {
                (Kinds::INT, Kinds::INT)
            }
            Types::INT => (Kinds::INTS, Kinds::INT),
            Types::FLOAT if kind == Kinds::NON_FINITE => (kind, Kinds::empty()),
            Types::FLOAT => (Kinds::FLOATS, Kinds::FRACTION | Kinds::WHOLE_FLOAT),
            Types::STRING => (Kinds::TEXTS, Kinds::ORDINARY_TEXTS),
            Types::ARRAY | Types::OBJECT => (kind | kind.families(), kind & Kinds::COMPUTABLE),
            _ => (kind, kind),
        };
        result.all |= all;
        result.ordinary |= ordinary.when(is_ordinary);
    }

    /// The difference that `chosen` shows, blamed on its last odd operand if it has one.
    fn difference(&self, chosen: &[TestValue<'_>], outcomes: [Outcome<'_>; 2]) -> Difference {
        let by_zero = self.divides_by_zero(chosen);
        let is_odd = |one: &TestValue<'_>| {
            !(one.is_required || by_zero && Kinds::NUMBERS.contains(one.kind))
        };
        let varying = || chosen.iter().enumerate().filter(|(_, one)| !one.is_constant);
        let (operand, kind, cause) = match chosen.iter().rposition(is_odd) {
            Some(at) => (at, chosen[at].kind, Cause::of(chosen[at].kind)),
            None if by_zero => (1, Kinds::empty(), Cause::ZeroDivisor),
            None if self.loses_key_order(chosen) => (0, Kinds::empty(), Cause::KeyOrder),
            None => {
                let is_overflow = outcomes.into_iter().flatten().any(overflows)
                    || chosen
                        .iter()
                        .any(|one| one.in_source.as_number().is_some_and(|n| n.abs() > MAX_COUNT));
                let cause = if is_overflow { Cause::Magnitude } else { Cause::Value };
                (varying().next().map_or(0, |(at, _)| at), Kinds::empty(), cause)
            }
        };
        let others = varying().filter(|(at, _)| *at != operand);
        let is_plausible = match self.check.operation.operator {
            Operator::Binary(Binary::Compare(op, _)) => {
                let meant = if op.is_equality() { Kinds::OBJECT } else { Kinds::PLAIN_TEXT };
                kind == meant && chosen.iter().all(|one| one.kind == meant)
            }
            Operator::Call(_) => kind == Kinds::PLAIN_TEXT,
            _ => false,
        };
        Difference {
            cause,
            operand,
            kind,
            value: chosen.get(operand).map(|one| OwnedValue::new(one.in_source)),
            others: others.map(|(at, one)| (at, OwnedValue::new(one.in_source))).collect(),
            outcomes: Some(outcomes.map(|outcome| outcome.map(OwnedValue::new))),
            is_plausible,
        }
    }

    fn add(&mut self, difference: Difference) {
        let identity = |one: &Difference| (one.operand, one.cause, one.kind);
        if self.verdict.differences.iter().all(|known| identity(known) != identity(&difference)) {
            self.verdict.differences.push(difference);
        }
    }

    fn finish(self) -> Checked {
        let Self { check, mut verdict, ever_agreed, bound, .. } = self;
        verdict.result.bound = bound;
        if !ever_agreed && !verdict.differences.is_empty() {
            return Err(Some(Rc::new(verdict.differences.swap_remove(0))));
        }
        verdict.result =
            check.operands.iter().fold(verdict.result, |all, one| all.failing_with(one));
        Ok(Rc::new(verdict))
    }
}
