//! Builtins that ask whether one value is in another.

use super::{Args, Builtin, Reads};
use crate::ops::{Comparison, text};
use crate::{Context, Fault, Outcome, Types, Value, View};

/// `(needle, haystack)`: an identical element of an array, or the needle's ECMAScript text in a
/// string that is not empty; false for any other haystack.
pub static IN_SCRIPT: Builtin = Builtin::new("in_script", &[Types::ANY], Types::BOOL, in_script)
    .reading(Reads::Search { needle: 0, haystack: 1, equality: Comparison::Identical });

fn in_script<'a>(cx: &'a Context, args: &[Value<'a>]) -> Outcome<'a> {
    let (needle, haystack) = (args.value(0), args.value(1));
    match haystack.as_str() {
        Some("") => Ok(false),
        Some(text) => in_text(cx, text::script(cx, needle)?, text),
        None => contains(cx, Comparison::Identical, needle, haystack),
    }
    .map(Value::bool)
}

/// `(needle, haystack)`: an identical element of an array, or a string within a string; false for
/// any other pair.
pub static IN_IDENTICAL: Builtin =
    Builtin::new("in_identical", &[Types::ANY], Types::BOOL, |cx, args| {
        contains(cx, Comparison::Identical, args.value(0), args.value(1)).map(Value::bool)
    })
    .reading(Reads::Search { needle: 0, haystack: 1, equality: Comparison::Identical });

/// `(haystack, needle)`: a deeply equal element of an array, or a string within a string.
pub static CONTAINS_DEEP: Builtin = Builtin::new(
    "contains_deep",
    &[Types::ARRAY.or(Types::STRING), Types::ANY],
    Types::BOOL,
    |cx, args| contains(cx, Comparison::Deep, args.value(1), args.value(0)).map(Value::bool),
)
.reading(Reads::Search { needle: 1, haystack: 0, equality: Comparison::Deep });

/// Whether an array has an element equal to `needle`, or a string contains it.
#[inline]
pub fn contains(
    cx: &Context,
    equality: Comparison,
    needle: Value<'_>,
    haystack: Value<'_>,
) -> Result<bool, Fault> {
    if let Some(elements) = haystack.as_array() {
        return equality.finds(cx, needle, elements.iter().copied());
    }
    match (needle.view(), haystack.view()) {
        (View::String(needle), View::String(text)) => in_text(cx, needle, text),
        _ => Ok(false),
    }
}

/// A search for one string in many, prepared once.
pub struct TextSearch(memchr::memmem::Finder<'static>);

impl TextSearch {
    /// The search for `needle`.
    pub fn new(needle: &str) -> Self {
        Self(memchr::memmem::Finder::new(needle).into_owned())
    }

    /// Whether the string `haystack` contains the needle.
    #[inline]
    pub fn apply(&self, cx: &Context, haystack: Value<'_>) -> Outcome<'static> {
        let text = haystack.as_str().unwrap_or_default();
        cx.charge_text(text.len())?;
        Ok(Value::bool(self.0.find(text.as_bytes()).is_some()))
    }
}

fn in_text(cx: &Context, needle: &str, text: &str) -> Result<bool, Fault> {
    cx.charge_text(text.len())?;
    Ok(text.contains(needle))
}
