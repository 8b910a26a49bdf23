//! Compares a set with its rules run one by one.

use exprism::{Document, Error, Matches, RuleSet, ValueRef};
use serde_json::Value;

use crate::engines::bits;

/// Everything that can be seen of a rule's result, and whether it is truthy unless it is an error.
fn shown(result: Result<ValueRef<'_>, Error>) -> (String, Option<bool>) {
    match result {
        Ok(result) => (bits(result), Some(result.is_truthy())),
        Err(error) => (format!("{error} at {:?}", error.span()), None),
    }
}

/// The position of each rule that holds or fails, with its error if it fails.
fn listed(found: Matches<'_>) -> Vec<(usize, Option<String>)> {
    assert!(found.positions().is_sorted() && found.errors().is_sorted_by_key(|error| error.0));
    let errors =
        found.errors().map(|(position, error)| (position, Some(shown(Err(error.clone())).0)));
    let mut all: Vec<_> =
        found.positions().iter().map(|position| (*position, None)).chain(errors).collect();
    all.sort();
    all
}

/// Runs `set` on each of `records` in every way. Gives how often a rule held, or the first difference
/// from the rules by themselves.
pub fn check_set(set: &RuleSet, records: &[Value]) -> Result<usize, String> {
    let mut evaluators: Vec<_> = set.rules().map(|(_, program)| program.evaluator()).collect();
    let (mut matcher, mut holding) = (set.matcher(), 0);
    for record in records {
        let (text, document) = (record.to_string(), Document::from_value(record).unwrap());
        let results: Vec<_> =
            evaluators.iter_mut().map(|rule| shown(rule.eval(&document))).collect();
        let difference = |call: &str, position: usize, found: &dyn std::fmt::Debug| {
            let rule =
                set.get(position).map(|(_, rule)| format!("{}: {}", rule.dialect(), rule.text()));
            format!(
                "`{call}` gives {found:?}, not {:?}, for {rule:?} on {text}",
                results.get(position)
            )
        };

        for values in [
            matcher.values(&document).map(shown).collect::<Vec<_>>(),
            matcher.values(&text).map(shown).collect(),
            matcher.values(record).map(shown).collect(),
        ] {
            if let Some(at) = (0..=set.len()).find(|at| values.get(*at) != results.get(*at)) {
                return Err(difference("values", at, &values.get(at)));
            }
        }

        let expected = results.iter().enumerate().filter(|(_, (_, truth))| *truth != Some(false));
        let expected: Vec<_> = expected
            .map(|(position, (error, truth))| (position, truth.is_none().then(|| error.clone())))
            .collect();
        let first = expected.iter().position(|(_, error)| error.is_none());
        let up_to_first = &expected[..first.map_or(expected.len(), |first| first + 1)];
        for (call, expected, found) in [
            ("matches", &expected[..], listed(matcher.matches(&document))),
            ("matches", &expected[..], listed(matcher.matches(&text))),
            ("first", up_to_first, listed(matcher.first(record))),
        ] {
            let is_in_one = |one: &&_| expected.contains(one) != found.contains(one);
            if found != expected {
                let position = expected.iter().chain(&found).find(is_in_one).map_or(0, |one| one.0);
                return Err(difference(
                    call,
                    position,
                    &found.iter().find(|one| one.0 == position),
                ));
            }
        }
        holding += results.iter().filter(|(_, truth)| *truth == Some(true)).count();
    }
    Ok(holding)
}
