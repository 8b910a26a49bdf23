//! The warnings of a translation as a short table.

use exprism_frontends::Dialect;

use super::Warning;
use crate::difference::Cause;
use crate::wording;

/// With two lines for each, and those around them, the table stays within 20 lines.
const MAX_ROWS: usize = 7;
const MAX_CONDITION_CHARACTERS: usize = 60;
const MAX_RECORD_CHARACTERS: usize = 200;

/// A row for each of `warnings`, and then the options that would remove them.
///
/// `place_of` names the place of the warning with that position. `is_described` says that a schema or
/// a sample was given, and `can_be_exact` that `--exact` would not be refused.
pub fn table(
    warnings: &[Warning],
    place_of: impl Fn(usize) -> String,
    dialects: [Dialect; 2],
    is_described: bool,
    can_be_exact: bool,
) -> String {
    let Some(first) = warnings.first() else { return String::new() };
    let (shown, hidden) = warnings.split_at(warnings.len().min(MAX_ROWS));
    let heading = ["when", dialects[0].name(), dialects[1].name()].map(str::to_owned);
    let rows: Vec<_> = shown.iter().map(|warning| cells(warning, dialects)).collect();
    let [when_width, source_width] = [0, 1].map(|column| {
        rows.iter().chain([&heading]).map(|row| row[column].chars().count()).max().unwrap_or(0)
    });
    let aligned = |[when, source, target]: &[String; 3]| {
        format!("  {when:when_width$}  {source:source_width$}  {target}")
    };

    let kind = first.diagnostic.kind;
    let differs = if first.example.is_some() { "differs" } else { "may differ" };
    let mut lines = vec![
        format!("warning[{kind}]: the translation {differs} from its source on some records"),
        aligned(&heading),
    ];
    for (position, (warning, row)) in shown.iter().zip(&rows).enumerate() {
        let evidence = match &warning.example {
            Some(one) => format!(", on {}", cut(one.record.to_string(), MAX_RECORD_CHARACTERS)),
            None => "; they may differ, but no record was found that shows it".to_owned(),
        };
        lines.extend([aligned(row), format!("    at {}{evidence}", place_of(position))]);
    }
    if !hidden.is_empty() {
        lines.push(format!("  and {} more, which `--verbose` shows", hidden.len()));
    }
    let remedies = remedies(warnings, is_described, can_be_exact);
    lines.extend(remedies.iter().map(|remedy| format!("  help: {remedy}")));
    lines.join("\n") + "\n"
}

/// When the two differ, what the source then gives, and what the translation gives.
fn cells(warning: &Warning, dialects: [Dialect; 2]) -> [String; 3] {
    let Warning { condition, likewise, example, .. } = warning;
    let in_full = format!("{condition} (or {})", likewise.join(", "));
    let when = match likewise.len() {
        0 => condition.clone(),
        _ if in_full.chars().count() <= MAX_CONDITION_CHARACTERS => in_full,
        count => format!("{condition} (or {count} more)"),
    };
    let outcome = |side: usize| match example.as_ref().map(|one| &one.outcomes[side]) {
        Some(Ok(value)) => wording::printed(value.get(), dialects[side].has_integers()),
        Some(Err(_)) => "fails".to_owned(),
        None => "?".to_owned(),
    };
    [cut(when, 2 * MAX_CONDITION_CHARACTERS), outcome(0), outcome(1)]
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
