//! Whether a recipe does what an operation of the source does.
//!
//! Nothing here knows what either language means. The recipe's text is lowered by the target's own
//! front end, and the interpreter runs both sides on witnesses of all that the operands can be.

use exprism_runtime::builtins::Reads;
use exprism_runtime::ops::{Truthiness, Unary};
use exprism_runtime::{Context, ErrorKind, Limits, OwnedValue, Span, Types, Value};
use smallvec::SmallVec;

use super::domain::Domain;
use super::kinds::Kinds;
use super::probe::{Memo, Outcome, Probe, Sides};
use super::recipe::{Recipe, Setting};
use super::report::{Difference, Topic, behaviour, in_words, shown};
use super::unit::{Core, Need, Unit};
use super::witness::{self, Witness, combine};

/// How a recipe compares with an operation, where it gives the same on ordinary records.
#[derive(Default)]
pub(super) struct Verdict {
    pub differences: Vec<Difference>,
    /// The values on which they agree.
    pub result: Domain,
    /// Whether the target may give another type than a boolean.
    pub loose: bool,
    /// Whether any ordinary record gets here.
    pub is_reached: bool,
}

thread_local! {
    static RECIPES: Memo<Recipe> = Memo::new();
    static PROBES: Memo<Option<Probe>> = Memo::new();
    static VERDICTS: Memo<Option<Verdict>> = Memo::new();
}

pub(super) fn parsed(recipe: &str) -> std::rc::Rc<Recipe> {
    RECIPES.with(|memo| memo.get(recipe, || Recipe::parse(recipe)))
}

/// One operation, on operands of known domains.
pub(super) struct Trial<'a> {
    sides: Sides<'a>,
    unit: &'a Unit,
    operands: &'a [&'a Domain],
    key: String,
}

impl<'a> Trial<'a> {
    pub fn new(sides: Sides<'a>, unit: &'a Unit, operands: &'a [&'a Domain]) -> Self {
        let mut key = format!("{} {unit:?}", sides.key());
        operands.iter().for_each(|domain| domain.write_key(&mut key));
        Self { sides, unit, operands, key }
    }

    /// None if the target cannot write `recipe`, or if that differs on an ordinary record.
    pub fn judge(&self, recipe: &str) -> std::rc::Rc<Option<Verdict>> {
        VERDICTS.with(|memo| memo.get(&format!("{} {recipe}", self.key), || self.run(recipe)))
    }

    /// What the operation gives, if its operands are constants.
    pub fn constant(&self) -> Option<Result<OwnedValue, ErrorKind>> {
        let args: Vec<_> =
            self.operands.iter().map(|domain| domain.constant()).collect::<Option<_>>()?;
        let (source, cx) = (self.source(), Context::new(Limits::default()));
        let outcome = self.as_needed(source.run(&cx, &args).0, None).and_then(|value| {
            cx.check_result(value, self.sides.source.conventions().numbers)
                .map_err(|fault| fault.kind)?;
            Ok(OwnedValue::new(value))
        });
        (self.unit.stand_in().is_none() && !matches!(outcome, Err(ErrorKind::Limit)))
            .then_some(outcome)
    }

    fn source(&self) -> Probe {
        Probe::new(self.unit.build(self.sides.source.conventions()), false)
    }

    /// The part of `outcome` that matters, on the side with the rule `truth` or else the source.
    fn as_needed<'v>(&self, outcome: Outcome<'v>, truth: Option<Truthiness>) -> Outcome<'v> {
        let Need::Truth(own) = self.unit.need else { return outcome };
        truth.unwrap_or(own).apply(outcome?).map(Value::bool).map_err(|fault| fault.kind)
    }

    fn run(&self, recipe: &str) -> Option<Verdict> {
        let (target, is_output) = (self.sides.target, self.unit.need == Need::Output);
        let recipe =
            self.unit.stand_in().map_or(recipe.to_owned(), |body| recipe.replace("body", body));
        let key = format!("{} {is_output} {} {recipe}", self.sides.key(), self.operands.len());
        let build = || {
            let operands: Vec<_> = (0..self.operands.len()).map(Probe::operand).collect();
            let code =
                parsed(&recipe).build(Setting::new(target.emitter, Span::default()), &operands)?;
            Probe::of_target(target, code, is_output)
        };
        let probe = PROBES.with(|memo| memo.get(&key, build));
        let (source, target) = (self.source(), probe.as_ref().as_ref()?);
        let cx = Context::new(Limits::default());
        let witnesses = witness::of_operands(&cx, self.unit, self.operands)?;
        let is_closed =
            self.operands.iter().all(|domain| (domain.all - Kinds::UNDEFINED).is_empty());
        let (verdict, blamed) = Default::default();
        let mut hearing = Hearing {
            trial: self,
            cx: &cx,
            source: &source,
            target,
            is_closed,
            verdict,
            blamed,
            agreed: false,
        };
        // Two odd operands at once matter only to a claim that nothing differs.
        for round in 0..3 {
            let mut hear =
                |chosen: &[Witness<'_>]| round_of(chosen) != round || hearing.hear(chosen);
            if !combine(&witnesses, &mut Vec::new(), &mut hear) {
                return None;
            }
            if round == 1 && !hearing.verdict.differences.is_empty() {
                break;
            }
        }
        hearing.conclude()
    }
}

fn round_of(chosen: &[Witness<'_>]) -> u8 {
    let odd = chosen.iter().filter(|one| !one.required).count();
    let all_numbers = || chosen.iter().all(|one| one.constant || Kinds::NUMBERS.contains(one.kind));
    let alike = || chosen.iter().all(|one| one.typical && one.kind == chosen[0].kind);
    match odd {
        0 => 0,
        1 if chosen.iter().all(|one| !one.required || one.typical) => 1,
        _ if all_numbers() || alike() => 1,
        _ => 2,
    }
}

/// A trial of one recipe, under way.
struct Hearing<'a> {
    trial: &'a Trial<'a>,
    cx: &'a Context,
    source: &'a Probe,
    target: &'a Probe,
    is_closed: bool,
    verdict: Verdict,
    /// For each operand, the kinds that have a difference.
    blamed: [Kinds; 4],
    agreed: bool,
}

impl Hearing<'_> {
    /// Runs both sides on one witness of each operand. False rejects the recipe.
    fn hear(&mut self, chosen: &[Witness<'_>]) -> bool {
        let (Trial { sides, unit, operands, .. }, cx) = (self.trial, self.cx);
        let is_blamed =
            |(at, one): (usize, &Witness<'_>)| !one.required && self.blamed[at].contains(one.kind);
        if chosen.iter().enumerate().any(is_blamed)
            && !chosen.iter().all(|one| Kinds::NUMBERS.contains(one.kind))
        {
            return true;
        }
        let failing = |(outcome, read): (Outcome<'_>, u8), gap: Kinds| {
            let failed =
                (0..chosen.len()).find(|at| read >> at & 1 == 1 && chosen[*at].kind.contains(gap));
            failed
                .map(|at| operands[at].gap_error.unwrap_or(ErrorKind::InvalidValue))
                .or(outcome.err())
        };
        let source =
            self.source.run(cx, &chosen.iter().map(|one| one.source).collect::<SmallVec<[_; 4]>>());
        let target = self
            .target
            .run_on_fields(cx, &chosen.iter().map(|one| one.target).collect::<SmallVec<[_; 4]>>());
        let (source_read, target_read, raw) = (source.1, target.1, target.0);
        let source = failing(source, Kinds::MISSING_FAILS_SOURCE).map_or(source.0, Err);
        let target = failing(target, Kinds::MISSING_FAILS_TARGET).map_or(target.0, Err);
        let truth = sides.target.emitter.truth(sides.target.dialect);
        let (source, target) =
            (self.trial.as_needed(source, None), self.trial.as_needed(target, Some(truth)));

        let zero_divisor = unit.divides() && chosen[1].source.as_number() == Some(0.0);
        let kinds: SmallVec<[_; 4]> = chosen.iter().map(|one| one.kind).collect();
        let is_free = |at: usize| {
            !chosen[at].constant && operands[at].usual.families() != kinds[at].families()
        };
        // A null that the program wrote or computed is no matter of the record's types.
        let is_own_null =
            |at: usize| kinds[at] == Kinds::NULL && (chosen[at].constant || !operands[at].is_given);
        let suits = unit.suits(&kinds)
            || (0..chosen.len()).any(is_own_null)
            || !(0..chosen.len()).any(is_free);
        let overflows = source.is_ok_and(|value| {
            Kinds::of(value) == Kinds::NON_FINITE
                || value.as_int().is_some_and(|whole| whole.unsigned_abs() > 1 << 53)
        });
        let is_absent = unit.indexes() && source.is_ok_and(|value| value.is(Types::NULL));
        let is_sound = source.is_ok() && !is_absent && !overflows && !zero_divisor && suits;
        let is_required = is_sound && chosen.iter().all(|one| one.required);

        self.verdict.is_reached |= is_required;
        self.verdict.result.source_fails |= source.is_err();
        self.verdict.result.target_fails |= target.is_err();
        self.verdict.loose |= raw.is_ok_and(|value| !value.is(Types::BOOL));
        for (at, operand) in operands.iter().enumerate() {
            match [source_read, target_read].map(|read| read >> at & 1 == 1) {
                [false, true] if operand.target_fails && source.is_ok() => return false,
                [true, false] if operand.source_fails && target.is_ok() => {
                    self.record(Difference::skipped(at));
                }
                _ => {}
            }
        }
        match (source, target) {
            (Err(ErrorKind::Limit), _) | (_, Err(ErrorKind::Limit)) => return false,
            (Err(_), Err(_)) => self.agreed = true,
            (Ok(one), Ok(other)) if sides.same(one, other, unit.need == Need::Output) => {
                self.agree(one, other, is_sound && chosen.iter().all(|one| one.usual));
            }
            _ if is_required || self.is_closed => return false,
            _ => self.differ(chosen, [source, target], zero_divisor),
        }
        true
    }

    fn agree(&mut self, source: Value<'_>, target: Value<'_>, is_usual: bool) {
        self.agreed = true;
        let is_target_typed = self.trial.sides.typed()[1] && !source.is(Types::UNDEFINED);
        let (value, result) =
            (if is_target_typed { target } else { source }, &mut self.verdict.result);
        let signs = [source, target].map(|one| one.as_number().map(f64::is_sign_negative));
        if signs[0] != signs[1] && source.as_number() == Some(0.0) && value.is(Types::FLOAT) {
            result.all |= Kinds::SIGNED_ZERO;
        }
        if self.is_closed && self.trial.unit.stand_in().is_none() {
            return result.add(&Domain::of(value));
        }
        let kind = Kinds::of(value);
        let is_count =
            matches!(self.trial.unit.core, Core::Call(builtin) if builtin.reads == Reads::Size);
        let (all, usual) = match value.tag() {
            Types::INT if is_count => (Kinds::INT, Kinds::INT),
            Types::INT => (Kinds::INTS, Kinds::INT),
            Types::FLOAT if kind == Kinds::NON_FINITE => (kind, Kinds::empty()),
            Types::FLOAT => (Kinds::FLOATS, Kinds::FRACTION | Kinds::WHOLE),
            Types::STRING => (Kinds::TEXTS, Kinds::USUAL_TEXTS),
            Types::ARRAY | Types::OBJECT => (kind | kind.families(), kind & Kinds::MADE),
            _ => (kind, kind),
        };
        result.all |= all;
        result.usual |= usual.when(is_usual);
    }

    fn differ(&mut self, chosen: &[Witness<'_>], outcomes: [Outcome<'_>; 2], zero_divisor: bool) {
        let is_odd = |one: &Witness<'_>| {
            !(one.required || zero_divisor && Kinds::NUMBERS.contains(one.kind))
        };
        let odd = chosen.iter().rposition(is_odd);
        let varying = chosen.iter().position(|one| !one.constant);
        let operand = odd.or(zero_divisor.then_some(1)).or(varying).unwrap_or(0);
        let Witness { kind, source: value, .. } = chosen[operand];
        let (topic, condition) = match odd {
            Some(_) => (Topic::of(kind), in_words(kind, value)),
            None if zero_divisor => (Topic::ZeroDivisor, "is 0".to_owned()),
            None => (Topic::Values, format!("is {}", shown(value))),
        };
        self.blamed[operand] |= kind.when(odd.is_some());
        let used = |probe: &Probe| {
            let rule = probe.conversion().filter(|_| !value.is(Types::NUMBER))?;
            rule.apply(self.cx, value).ok()
        };
        let [source, target] =
            [(outcomes[0], self.source), (outcomes[1], self.target)].map(|(outcome, probe)| {
                match outcome.ok().and(used(probe)) {
                    Some(number) => format!("uses {}", shown(Value::float(number))),
                    None => behaviour(outcome),
                }
            });
        // A conversion is only a part of an operator, so its result is not what the author sees.
        let [source, target] = match (&self.trial.unit.core, outcomes) {
            (Core::Unary(Unary::ToNumber(_)), [number, _]) => [
                match number.map(Value::as_number) {
                    Ok(Some(number)) if number.is_nan() => "finds no number".to_owned(),
                    _ => source.replace("gives", "uses"),
                },
                target.replace("gives", "goes on with"),
            ],
            (Core::Same, _) if matches!(self.trial.unit.need, Need::Truth(_)) => {
                [source, target].map(|does| does.replace("gives", "takes it for"))
            }
            _ => [source, target],
        };
        let other = chosen.iter().enumerate().find(|(at, one)| *at != operand && !one.constant);
        let other =
            other.filter(|_| [&source, &target].iter().any(|does| does.starts_with("gives")));
        let other = other
            .filter(|_| !matches!(topic, Topic::Range | Topic::ZeroDivisor))
            .map(|(_, one)| in_words(one.kind, one.source));
        let is_meant = kind == Kinds::WORD && matches!(self.trial.unit.core, Core::Call(_));
        self.record(Difference {
            operand,
            kind,
            topic,
            is_meant,
            condition,
            other,
            source,
            target,
        });
    }

    fn record(&mut self, difference: Difference) {
        let is_like = |known: &Difference| {
            (known.operand, known.topic) == (difference.operand, difference.topic)
                && (known.kind == difference.kind
                    || matches!(known.topic, Topic::Values | Topic::ZeroDivisor))
        };
        if !self.verdict.differences.iter().any(is_like) {
            self.verdict.differences.push(difference);
        }
    }

    fn conclude(mut self) -> Option<Verdict> {
        let operands = self.trial.operands;
        self.verdict.result =
            operands.iter().fold(self.verdict.result, |all, one| all.failing_with(one));
        (self.agreed || self.verdict.differences.is_empty()).then_some(self.verdict)
    }
}
