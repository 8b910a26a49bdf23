//! Telling a program's dialect from its file's extension and its text.

mod contrast;
mod json;

use exprism_runtime::{Diagnostic, ErrorKind, Fault, Limit};

use crate::json_syntax::{Extensions, Json, Kind, arena_for};
use crate::{Dialect, Options, lower};

/// The dialect of `text`, and a warning if another would read it differently. Text that is a
/// program of none gets the dialect whose syntax error says most.
pub fn detect(text: &str, extension: Option<&str>) -> (Dialect, Option<Fault>) {
    if let Some(dialect) = extension.and_then(Dialect::from_name) {
        return (dialect, None);
    }
    let options = Options::default();
    if Diagnostic::check_limit(&options.limits, Limit::ProgramBytes, text.len()).is_err() {
        return (json::by_opening(text).unwrap_or(Dialect::JmesPath), None);
    }
    let is_json_file = extension.is_some_and(|extension| extension.eq_ignore_ascii_case("json"));
    let arena = arena_for(text);
    match Json::parse(&arena, text, Extensions { comments: true, nan: true }, &options.limits) {
        Ok(value) => match json::by_calls(&value, text, &options) {
            Some(dialect) => (dialect, None),
            None if is_json_file => (Dialect::JsonLogic, None),
            None => constant(text, &value, &options),
        },
        Err(_) if is_json_file => (json::by_opening(text).unwrap_or(Dialect::JsonLogic), None),
        Err(fault) => not_json(text, &fault, &options),
    }
}

/// JSON that calls nothing is a constant, but the same text can be JMESPath.
fn constant(text: &str, value: &Json<'_>, options: &Options) -> (Dialect, Option<Fault>) {
    let Ok(path) = lower(text, Dialect::JmesPath, options) else {
        return (Dialect::JsonLogic, None);
    };
    // `7 // 2` is a division rather than a comment, `NaN` a field and `[0]` an index.
    let is_path = match value.kind {
        _ if !text[value.span.end as usize..].trim().is_empty() => true,
        Kind::Number(number) => number.is_nan(),
        Kind::Array([only]) => matches!(only.kind, Kind::Number(_)) && contrast::reads_input(&path),
        _ => false,
    };
    if is_path {
        return (Dialect::JmesPath, contrast::with_rhai(text, &path, options));
    }
    (Dialect::JsonLogic, value.as_str().map(|_| contrast::string_or_field(value.span)))
}

fn not_json(text: &str, as_json: &Diagnostic, options: &Options) -> (Dialect, Option<Fault>) {
    let json_dialect = json::by_opening(text);
    if let (Some(dialect), ErrorKind::Limit) = (json_dialect, as_json.kind) {
        return (dialect, None);
    }
    let as_path = match lower(text, Dialect::JmesPath, options) {
        Ok(path) => return (Dialect::JmesPath, contrast::with_rhai(text, &path, options)),
        Err(fault) => progress(text, &fault),
    };
    let as_script = match lower(text, Dialect::Rhai, options) {
        // Rhai allows the last comma of `["+", 1, 2,]`, but that array is not what was meant.
        Ok(_) if json_dialect.is_some() && json::ends_in_comma(text, as_json) => 0,
        Ok(_) => usize::MAX,
        Err(fault) => progress(text, &fault),
    };
    let dialect = match json_dialect {
        Some(dialect) if progress(text, as_json) >= as_path.max(as_script) => dialect,
        _ if as_path >= as_script => Dialect::JmesPath,
        _ => Dialect::Rhai,
    };
    (dialect, None)
}

/// How much of `text` a parser understood before it gave `fault`.
fn progress(text: &str, fault: &Diagnostic) -> usize {
    let start = fault.span.map_or(0, |span| span.start as usize);
    match fault.kind {
        ErrorKind::Syntax => start,
        // What Rhai takes for a character or a template is more likely a literal of JMESPath.
        ErrorKind::Unsupported if text[start..].starts_with(['\'', '`', '.']) => start,
        // The parser knew what it saw.
        _ => usize::MAX,
    }
}
