//! The values that an operand is tested with.

use exprism_runtime::json::{self, Numbers};
use exprism_runtime::ops::{NumberRule, text};
use exprism_runtime::{Context, Member, OwnedValue, Types, Value, View};

use crate::domain::Domain;
use crate::kinds::Kinds;
use crate::operation::Operation;

/// One value of an operand, on each side.
#[derive(Clone, Copy)]
pub(super) struct TestValue<'a> {
    pub in_source: Value<'a>,
    pub in_target: Value<'a>,
    pub kind: Kinds,
    /// Whether an ordinary record can give it.
    pub is_ordinary: bool,
    /// Whether the operation must be right for it.
    pub is_required: bool,
    /// Whether it is among the few that each odd value of another operand is always tried with.
    pub is_typical: bool,
    /// Whether the program wrote it.
    pub is_constant: bool,
}

/// No position beyond this is tried, so none is translated.
const MAX_POSITION: usize = 4096;

/// The test values of each operand of `operation`; none if they cannot show all that it does.
pub(super) fn of_operands<'a>(
    cx: &'a Context,
    operation: &Operation,
    domains: &[&'a Domain],
) -> Option<Vec<Vec<TestValue<'a>>>> {
    let long =
        if operation.operator.takes_positions() { long_enough(cx, domains)? } else { Vec::new() };
    let varying = domains.iter().filter(|domain| !domain.all.is_empty()).count();
    let per_kind = if varying > 2 { 2 } else { usize::MAX };
    let of_operand = |(position, domain): (usize, &&'a Domain)| {
        let required = domain.ordinary | operation.handled_kinds(position, domains);
        let test_value = |value, kind, is_typical| TestValue {
            in_source: value,
            in_target: on_target(value, kind),
            kind,
            is_ordinary: domain.ordinary.contains(kind),
            is_required: required.contains(kind),
            is_typical,
            is_constant: false,
        };
        let constants = domain.constants.iter().map(OwnedValue::get).map(|value| TestValue {
            is_ordinary: true,
            is_required: true,
            is_constant: true,
            ..test_value(value, Kinds::of(value), true)
        });
        // An operand that never gives a value still has to be run, or skipped, as the source does.
        let failure = TestValue {
            is_ordinary: true,
            is_required: true,
            is_constant: true,
            ..test_value(Value::NULL, Kinds::ONE_SIDE_FAILS, true)
        };
        let constants = constants.chain(domain.kinds().is_empty().then_some(failure));
        let listed = domain.all.iter().flat_map(|kind| {
            let values = kind
                .examples()
                .iter()
                .filter_map(move |value| confined(cx, value.get(), kind, domain));
            values
                .take(per_kind)
                .enumerate()
                .map(move |(rank, value)| test_value(value, kind, rank < 2))
        });
        let others = domains.iter().enumerate().filter(|(other, _)| *other != position);
        let written =
            others.flat_map(|(_, other)| &other.constants).filter(|_| !domain.all.is_empty());
        let related = written.flat_map(|value| related_values(cx, value.get()));
        let related = related.chain(long.iter().map(|value| (*value, Kinds::of(*value))));
        let related = related.chain(at_bound(domain).map(|value| (value, Kinds::of(value))));
        let related = related.filter(|(value, kind)| {
            !kind.is_empty() && domain.all.contains(*kind) && is_within_bound(*value, domain)
        });
        constants
            .chain(listed)
            .chain(related.map(|(value, kind)| test_value(value, kind, true)))
            .collect()
    };
    Some(domains.iter().enumerate().map(of_operand).collect())
}

fn is_within_bound(value: Value<'_>, domain: &Domain) -> bool {
    let finite = value.as_number().filter(|number| number.is_finite());
    finite.zip(domain.bound).is_none_or(|(number, bound)| number.abs() <= bound)
}

/// `example` as a value of `domain`: none for a number past its bound, and a mixed array without the
/// elements that its arrays cannot have.
fn confined<'a>(
    cx: &'a Context,
    example: Value<'a>,
    kind: Kinds,
    domain: &Domain,
) -> Option<Value<'a>> {
    match (example.as_array(), &domain.elements) {
        (Some(all), Some(elements)) if kind == Kinds::MIXED_LIST && elements.is_from_record => {
            let kinds = elements.kinds();
            let is_possible = |one: &&Value<'a>| {
                kinds.contains(Kinds::of(**one)) && is_within_bound(**one, elements)
            };
            cx.array(all.iter().filter(is_possible).copied().collect::<Vec<_>>()).ok()
        }
        _ => is_within_bound(example, domain).then_some(example),
    }
}

/// The greatest and the least numbers of `domain`, if it has a bound. The integers are odd, so that
/// their products need every digit.
fn at_bound(domain: &Domain) -> impl Iterator<Item = Value<'static>> {
    domain.bound.into_iter().flat_map(|bound| {
        let odd = (bound as i64).saturating_sub(1) | 1;
        [Value::int(odd), Value::int(-odd), Value::float(bound), Value::float(-bound)]
    })
}

/// Strings and arrays that reach past the positions among the constants of `domains`.
fn long_enough<'a>(cx: &'a Context, domains: &[&Domain]) -> Option<Vec<Value<'a>>> {
    let positions =
        domains.iter().flat_map(|domain| &domain.constants).filter_map(|one| one.get().as_number());
    let length = (positions.map(f64::abs).sum::<f64>() as usize).saturating_add(16);
    if length > MAX_POSITION {
        return domains[0].all.is_empty().then(Vec::new);
    }
    let text: String = ('a'..='w').cycle().take(length).collect();
    let text = cx.copy_str(&text).ok()?;
    let member = |at| Some(Value::object(cx.copy(&[Member::new("at", Value::count(at))]).ok()?));
    let elements: [&dyn Fn(usize) -> Option<Value<'a>>; 5] = [
        &|at| Some(Value::count(at)),
        &|at| Some(Value::string(&text[at..=at])),
        &|at| Some(Value::bool(at % 3 == 0)),
        &|at| cx.array([Value::count(at)]).ok(),
        &member,
    ];
    let arrays = elements
        .iter()
        .map(|element| cx.array((0..length).filter_map(element).collect::<Vec<_>>()).ok());
    // Each of these characters is two units of UTF-16.
    let astral: String = ('😀'..='😖').cycle().take(length).collect();
    arrays.chain([Some(Value::string(text)), cx.string(&astral).ok()]).collect()
}

fn on_target(value: Value<'_>, kind: Kinds) -> Value<'_> {
    match value.as_number() {
        Some(zero) if kind == Kinds::SIGNED_ZERO => Value::float(-zero),
        _ if value.is(Types::UNDEFINED) => Value::NULL,
        _ => value,
    }
}

/// Values that some operation treats specially beside the constant `value`.
fn related_values<'a>(cx: &'a Context, value: Value<'a>) -> Vec<(Value<'a>, Kinds)> {
    let mut related = vec![value];
    related.extend(text::script(cx, value).map(Value::string));
    let parts: Vec<_> = match value.view() {
        View::Array(elements) => elements.to_vec(),
        View::Object(members) => {
            members.iter().map(|member| Value::string(member.name())).collect()
        }
        _ => vec![value],
    };
    let mut seen = Kinds::empty();
    let mut close = Vec::new();
    for part in parts {
        if seen.contains(Kinds::of(part)) {
            continue;
        }
        seen |= Kinds::of(part);
        related.push(part);
        related.extend(cx.array([part]));
        let numbers = match part.as_str() {
            Some(text) => {
                let around =
                    [format!("{text}z"), format!("a{text}b{text}"), text.chars().take(1).collect()];
                related.extend(around.iter().flat_map(|text| cx.string(text)));
                let member =
                    cx.key(text).and_then(|key| cx.copy(&[Member { key, value: Value::int(1) }]));
                related.extend(member.map(|members| Value::object(members)));
                let digits =
                    text.split(|one: char| !one.is_ascii_digit()).find_map(|run| run.parse().ok());
                [NumberRule::Script.apply(cx, part).ok(), digits]
            }
            None if part.is(Types::CONTAINER) => [None; 2],
            None => {
                related.extend(cx.string(&json::to_string(part, Numbers::Doubles)));
                [part.as_number(), None]
            }
        };
        for number in numbers.into_iter().flatten().filter(|number: &f64| number.is_finite()) {
            let near = [number, number + 1.0, number - 1.0, number * 2.5];
            related.extend(near.map(Value::float));
            related.extend(
                near.iter().filter(|one| one.fract() == 0.0).map(|one| Value::int(*one as i64)),
            );
            // The neighbours of zero are among the extremes.
            let neighbours = [number.next_up(), number.next_down()]
                .into_iter()
                .filter(|one| !one.is_subnormal());
            close.extend(neighbours.map(|one| (Value::float(one), Kinds::LAST_DIGIT)));
        }
    }
    related.into_iter().map(|value| (value, Kinds::of(value))).chain(close).collect()
}

/// Calls `visit` with each choice of one value for each operand, until it fails.
pub(super) fn for_each_combination<'a, E>(
    values: &[Vec<TestValue<'a>>],
    visit: &mut impl FnMut(&[TestValue<'a>]) -> Result<(), E>,
) -> Result<(), E> {
    fn extend<'a, E>(
        values: &[Vec<TestValue<'a>>],
        chosen: &mut Vec<TestValue<'a>>,
        visit: &mut impl FnMut(&[TestValue<'a>]) -> Result<(), E>,
    ) -> Result<(), E> {
        let Some((first, rest)) = values.split_first() else { return visit(chosen) };
        first.iter().try_for_each(|value| {
            chosen.push(*value);
            let result = extend(rest, chosen, visit);
            chosen.pop();
            result
        })
    }
    extend(values, &mut Vec::new(), visit)
}
