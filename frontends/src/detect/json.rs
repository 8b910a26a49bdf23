//! The three languages that are written in JSON, told apart by the form of a call.

use exprism_runtime::{Diagnostic, ErrorKind, deeper};

use crate::json_syntax::{Json, Kind};
use crate::{Dialect, Options, lower};

/// The dialect of the first call in `program`, the whole of `text`.
pub(super) fn by_calls(program: &Json<'_>, text: &str, options: &Options) -> Option<Dialect> {
    let Kind::Array([head, rest @ ..]) = program.kind else { return first_call(program) };
    let inside = head.as_str().and_then(|_| rest.iter().find_map(first_call));
    match inside {
        // `["total", {"var": "a"}]` is an array with a call in it.
        Some(dialect) if dialect != Dialect::Computo && !is_operator(head, text, options) => {
            Some(dialect)
        }
        _ => first_call(program),
    }
}

fn first_call(value: &Json<'_>) -> Option<Dialect> {
    match value.kind {
        Kind::Array([head, ..]) if head.as_str().is_some() => Some(Dialect::Computo),
        Kind::Array(elements) => deeper(|| elements.iter().find_map(first_call)),
        Kind::Object(entries) if entries.iter().any(|entry| entry.key == "op") => {
            Some(Dialect::OpObject)
        }
        Kind::Object([only]) if only.key == "array" => Some(Dialect::Computo),
        Kind::Object([_, ..]) => Some(Dialect::JsonLogic),
        _ => None,
    }
}

/// Whether Computo has an operator named by the string `head`.
fn is_operator(head: &Json<'_>, text: &str, options: &Options) -> bool {
    let call = format!("[{}]", &text[head.span.range()]);
    let errors = lower(&call, Dialect::Computo, options).map_or_else(|e| vec![e], |l| l.errors);
    !errors.iter().any(|error| error.kind == ErrorKind::UnknownFunction)
}

/// The dialect of malformed JSON, by how it opens; `None` if it does not open as a call does.
pub(super) fn by_opening(text: &str) -> Option<Dialect> {
    let mut rest = after_comments(text.trim_start_matches('\u{feff}'));
    let in_array = rest.starts_with('[');
    while let Some(inside) = rest.strip_prefix('[') {
        rest = after_comments(inside);
    }
    match rest.chars().next() {
        Some('{') if rest.contains(r#""op""#) => Some(Dialect::OpObject),
        Some('{') => Some(Dialect::JsonLogic),
        Some('"') if in_array => Some(Dialect::Computo),
        _ => None,
    }
}

fn after_comments(text: &str) -> &str {
    let mut rest = text.trim_start();
    loop {
        let end = match rest.as_bytes() {
            [b'/', b'/', ..] => "\n",
            [b'/', b'*', ..] => "*/",
            _ => return rest,
        };
        rest = rest[2..].split_once(end).map_or("", |(_, after)| after.trim_start());
    }
}

/// Whether `text` is an array whose `fault` as JSON is a comma before a closing bracket.
pub(super) fn ends_in_comma(text: &str, fault: &Diagnostic) -> bool {
    text.trim_end().ends_with(']') && fault.span.is_some_and(|span| &text[span.range()] == "]")
}
