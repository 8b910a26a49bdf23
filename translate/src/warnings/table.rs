//! The warnings of a translation as a short table.

use std::fmt::Write;

use exprism_frontends::Dialect;

use super::Warning;
use crate::difference::Cause;
use crate::wording;

/// With two lines for each, and those around them, the table stays within 20 lines.
const MAX_ROWS: usize = 7;
const MAX_CONDITION_CHARACTERS: usize = 60;
const MAX_RECORD_CHARACTERS: usize = 200;

/// A row for each of `warnings`, at the place that `place_of` names, and then the options that would remove them. `is_described` says
/// that a schema or a sample was given, and `can_be_exact` that `--exact` would not be refused.
pub fn table(
    warnings: &[Warning],
    place_of: impl Fn(usize) -> String,
    dialects: [Dialect; 2],
    is_described: bool,
    can_be_exact: bool,
) -> String {
    let row = |warning: &Warning| {
        let outcome = |side: usize| match warning.example.as_ref().map(|one| &one.outcomes[side]) {
            Some(Ok(value)) => wording::printed(value.get(), dialects[side].has_integers()),
            Some(Err(_)) => "fails".to_owned(),
            None => "?".to_owned(),
        };
        let (condition, likewise) = (&warning.condition, &warning.likewise);
        let mut when = format!("{condition} (or {})", likewise.join(", "));
        if likewise.is_empty() {
            when = condition.clone();
        } else if when.chars().count() > MAX_CONDITION_CHARACTERS {
            when = format!("{condition} (or {} more)", likewise.len());
        }
        [cut(when, 2 * MAX_CONDITION_CHARACTERS), outcome(0), outcome(1)]
    };
    let shown = &warnings[..warnings.len().min(MAX_ROWS)];
    let heading = ["when", dialects[0].name(), dialects[1].name()].map(str::to_owned);
    let rows: Vec<_> = [heading].into_iter().chain(shown.iter().map(row)).collect();
    let [first, second] =
        [0, 1].map(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
    let Some(first_warning) = warnings.first() else { return String::new() };
    let may = if first_warning.example.is_some() { "differs" } else { "may differ" };
    let mut text = format!(
        "warning[{}]: the translation {may} from its source on some records\n",
        first_warning.diagnostic.kind
    );
    for (at, [condition, source, target]) in rows.iter().enumerate() {
        let _ = writeln!(text, "  {condition:first$}  {source:second$}  {target}");
        let _ = match at.checked_sub(1).map(|at| (place_of(at), &shown[at].example)) {
            Some((place, Some(example))) => writeln!(
                text,
                "    at {place}, on {}",
                cut(example.record.to_string(), MAX_RECORD_CHARACTERS)
            ),
            Some((place, None)) => writeln!(
                text,
                "    at {place}; they may differ, but no record was found that shows it"
            ),
            None => Ok(()),
        };
    }
    if warnings.len() > shown.len() {
        let _ =
            writeln!(text, "  and {} more, which `--verbose` shows", warnings.len() - shown.len());
    }
    for remedy in remedies(warnings, is_described, can_be_exact) {
        let _ = writeln!(text, "  help: {remedy}");
    }
    text
}

/// At most two options that would remove warnings, the one that removes the most last.
fn remedies(warnings: &[Warning], is_described: bool, can_be_exact: bool) -> Vec<String> {
    let has = |causes: &[Cause]| warnings.iter().any(|warning| causes.contains(&warning.cause));
    let declarations = warnings.iter().find_map(|warning| warning.declarations.as_ref());
    let specific =
        declarations.map(|options| format!("if the data has strings, say so with `{options}`"));
    let general = if can_be_exact {
        "`--exact` writes guards that remove these differences"
    } else if !is_described
        && has(&[Cause::Missing, Cause::Null, Cause::Type, Cause::DottedKey, Cause::ScalarRecord])
    {
        "`--sample FILE`, `--schema FILE` or `--type PATH=TYPE` removes those that your data cannot meet"
    } else if has(&[Cause::Magnitude]) && !has(&[Cause::Missing, Cause::Null, Cause::Type]) {
        "`minimum` and `maximum` in a `--schema` rule out large numbers; `exprism diff` tries your own records"
    } else {
        "`--exact` has no guards for all of these; `exprism diff` counts those of your records that differ"
    };
    specific.into_iter().chain([general.to_owned()]).collect()
}

fn cut(mut text: String, characters: usize) -> String {
    if let Some((end, _)) = text.char_indices().nth(characters) {
        text.replace_range(end.., "…");
    }
    text
}
