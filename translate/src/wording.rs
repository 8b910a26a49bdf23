//! Differences and values in words. Nothing is decided from the text that this makes.

use exprism_runtime::json::{self, Numbers};
use exprism_runtime::{Context, ErrorKind, Limits, OwnedValue, Value, View};

use crate::difference::{Cause, Site};
use crate::kinds::Kinds;
use crate::languages::Languages;
use crate::search::records::{Change, to_value};

/// "when `tax` is missing, jsonlogic gives 1 and jmespath fails with invalid-arithmetic".
pub(crate) fn site(site: &Site, languages: Languages) -> String {
    let condition = site_condition(site);
    match &site.difference.outcomes {
        Some(outcomes) => format!("when {condition}, {}", contrast(outcomes, languages, false)),
        None => format!("when {condition}, the two may differ"),
    }
}

/// "`tax` is missing".
pub(crate) fn site_condition(site: &Site) -> String {
    let Site { difference, subject, other_fields } = site;
    let name = match (&subject.field, difference.cause) {
        (Some(field), _) => field.to_string(),
        (None, Cause::ZeroDivisor) => "the divisor".to_owned(),
        (None, _) => "this value".to_owned(),
    };
    let value = difference.value.as_ref().map(OwnedValue::get);
    let holds = match (difference.cause, value) {
        (Cause::KeyOrder, _) => "has keys that are not in ascending order".to_owned(),
        (Cause::DottedKey, _) => "is a single key".to_owned(),
        (Cause::Missing, _) => "is missing".to_owned(),
        (Cause::ZeroDivisor, _) => "is 0".to_owned(),
        (Cause::SkippedError, _) => "fails, and its value is not needed".to_owned(),
        (Cause::LateError, _) => "fails for an element after the one that decides".to_owned(),
        (_, Some(value)) => is(value),
        (_, None) => "has many digits".to_owned(),
    };
    let others = other_fields.iter().filter(|(field, _)| Some(field) != subject.field.as_ref());
    others.fold(format!("{name} {holds}"), |all, (field, value)| {
        format!("{all} and {field} {}", is(value.get()))
    })
}

/// The same of the changes to a record that bring a difference about.
pub(crate) fn changes(changes: &[Change]) -> String {
    let cx = Context::new(Limits::default());
    let describe = |Change { field, value }: &Change| {
        let value = value.as_ref().and_then(|value| to_value(&cx, value).ok());
        format!("{field} {}", is(value.unwrap_or(Value::UNDEFINED)))
    };
    match changes {
        [] => "the record is as shown".to_owned(),
        [first, rest @ ..]
            if !rest.is_empty() && rest.iter().all(|one| one.value == first.value) =>
        {
            let others: Vec<_> = rest.iter().map(|one| one.field.to_string()).collect();
            format!(
                "{}, as {} {}",
                describe(first),
                if rest.len() == 1 { "is" } else { "are" },
                list(&others, "and")
            )
        }
        _ => list(&changes.iter().map(describe).collect::<Vec<_>>(), "and"),
    }
}

/// "jsonlogic gives 1 and jmespath fails with invalid-arithmetic", of two values or two results.
pub(crate) fn contrast(
    outcomes: &[Result<OwnedValue, ErrorKind>; 2],
    languages: Languages,
    are_results: bool,
) -> String {
    let does = |outcome: &Result<OwnedValue, ErrorKind>, has_integers| match outcome {
        Ok(value) if are_results => format!("gives {}", printed(value.get(), has_integers)),
        Ok(value) => format!("gives {}", shown(value.get(), has_integers)),
        Err(kind) => format!("fails with {kind}"),
    };
    let source = does(&outcomes[0], languages.source_has_integers());
    let target = does(&outcomes[1], languages.target_has_integers());
    format!("{} {source} and {} {target}", languages.source, languages.target.name())
}

/// What holds of a field or an operand that is `value`.
fn is(value: Value<'_>) -> String {
    let example = shown(value, true);
    match Kinds::of(value) {
        Kinds::UNDEFINED => "is missing".to_owned(),
        Kinds::NUMERIC_TEXT | Kinds::PLAIN_TEXT | Kinds::ASTRAL => {
            format!("is the string {example}")
        }
        Kinds::INT if value.as_int() != Some(0) => format!("is the number {example}"),
        _ => format!("is {example}"),
    }
}

/// `value` as a program prints it, cut short. `has_integers` shows a whole float as `3.0`.
pub(crate) fn printed(value: Value<'_>, has_integers: bool) -> String {
    const MAX_CHARACTERS: usize = 40;
    json::abbreviated(
        value,
        if has_integers { Numbers::Typed } else { Numbers::Doubles },
        MAX_CHARACTERS,
    )
}

/// The same for a value within a program, where NaN and the infinities are not `null`.
fn shown(value: Value<'_>, has_integers: bool) -> String {
    match value.view() {
        View::Float(number) if number.is_nan() => "NaN".to_owned(),
        View::Float(f64::INFINITY) => "infinity".to_owned(),
        View::Float(f64::NEG_INFINITY) => "-infinity".to_owned(),
        _ => printed(value, has_integers),
    }
}

/// "a, b and c", where `last` is "and".
pub(crate) fn list(items: &[String], last: &str) -> String {
    match items.split_last() {
        Some((end, first @ [_, ..])) => format!("{} {last} {end}", first.join(", ")),
        _ => items.concat(),
    }
}
