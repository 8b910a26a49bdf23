//! Builtins for which a value of the wrong type, or a position out of range, is an error.

use super::{Args, Builtin, Reads, arrays, search};
use crate::ops::{Comparison, unexpected};
use crate::{Context, Diagnostic, ErrorKind, Fault, Key, Outcome, Range, Types, Value, View};

/// The names that [`TYPE_NAME`] gives. A range that includes its end is `range=`.
pub const TYPE_NAMES: [(&str, Types); 9] = [
    ("i64", Types::INT),
    ("f64", Types::FLOAT),
    ("decimal", Types::DECIMAL),
    ("bool", Types::BOOL),
    ("string", Types::STRING),
    ("array", Types::ARRAY),
    ("map", Types::OBJECT),
    ("range", Types::RANGE),
    ("()", Types::NULL),
];

/// `(value)`: the name of its type among [`TYPE_NAMES`].
pub static TYPE_NAME: Builtin =
    Builtin::new("type_name", &[Types::ANY], Types::STRING, |_, args| {
        let value = args.value(0);
        if value.as_range().is_some_and(|range| range.inclusive) {
            return Ok(Value::string("range="));
        }
        let found = TYPE_NAMES.iter().find(|(_, types)| value.is(*types));
        Ok(Value::string(found.map_or("()", |(name, _)| name)))
    })
    .reading(Reads::Size);

/// `(start, end)`: the integers from the start up to the end.
pub static RANGE: Builtin = Builtin::new("range", &[Types::INT], Types::RANGE, range::<false>);

/// As [`RANGE`], with the end.
pub static RANGE_INCLUSIVE: Builtin =
    Builtin::new("range_inclusive", &[Types::INT], Types::RANGE, range::<true>);

fn range<'a, const INCLUSIVE: bool>(cx: &'a Context, args: &[Value<'a>]) -> Outcome<'a> {
    let [start, end] = [0, 1].map(|position| args.value(position).as_int().unwrap_or_default());
    cx.range(Range { start, end, inclusive: INCLUSIVE })
}

const HAYSTACK: Types = Types::CONTAINER.or(Types::STRING).or(Types::RANGE);

/// `(haystack, needle)`: a tolerantly equal element of an array, a string within a string, a key of
/// an object, or an integer of a range.
pub static CONTAINS_TYPED: Builtin =
    Builtin::new("contains_typed", &[HAYSTACK, Types::ANY], Types::BOOL, |cx, args| {
        contains(cx, args.value(1), args.value(0)).map(Value::bool)
    })
    .fallible()
    .reading(Reads::Search { needle: 1, haystack: 0, equality: Comparison::Tolerant });

/// `(needle, haystack)`: as [`CONTAINS_TYPED`].
pub static IN_TYPED: Builtin =
    Builtin::new("in_typed", &[Types::ANY, HAYSTACK], Types::BOOL, |cx, args| {
        contains(cx, args.value(0), args.value(1)).map(Value::bool)
    })
    .fallible()
    .reading(Reads::Search { needle: 0, haystack: 1, equality: Comparison::Tolerant });

fn contains(cx: &Context, needle: Value<'_>, haystack: Value<'_>) -> Result<bool, Fault> {
    match (haystack.view(), needle.view()) {
        (View::Array(_), _) | (View::String(_), View::String(_)) => {
            search::contains(cx, Comparison::Tolerant, needle, haystack)
        }
        (View::Object(_), View::String(key)) => Ok(cx.member(haystack, Key::new(key))?.is_some()),
        (View::Range(Range { start, end, inclusive }), View::Int(number)) => {
            Ok(start <= number && (number < end || inclusive && number == end))
        }
        (View::Range(_), _) => Err(unexpected(ErrorKind::InvalidType, Types::INT, needle)),
        _ => Err(unexpected(ErrorKind::InvalidType, Types::STRING, needle)),
    }
}

/// `(array, index)`: its element, counted from the end if the index is negative; an error if there
/// is none.
pub static ELEMENT_CHECKED: Builtin =
    Builtin::new("element_checked", &[Types::ANY], Types::ANY, |_, args| {
        let (base, index) = (args.value(0), args.value(1));
        let element = base.as_array().zip(index.as_int());
        let element = element.and_then(|(elements, index)| arrays::element(elements, index));
        element.ok_or_else(|| no_element(base, index))
    })
    .fallible()
    .reading(Reads::Element);

#[cold]
fn no_element(base: Value<'_>, index: Value<'_>) -> Fault {
    match (base.view(), index.view()) {
        (View::Array(elements), View::Int(index)) => {
            let message = format!("there is no index {index} in an array of {}", elements.len());
            Diagnostic::new(ErrorKind::InvalidValue, message)
        }
        (View::String(_) | View::Int(_), View::Int(_) | View::Range(_)) => {
            let message = format!("indexing {} is not supported", base.tag().in_words());
            Diagnostic::new(ErrorKind::Unsupported, message)
        }
        (View::Array(_), _) => unexpected(ErrorKind::InvalidType, Types::INT, index),
        (View::Object(_), _) => unexpected(ErrorKind::InvalidType, Types::STRING, index),
        _ => unexpected(ErrorKind::InvalidType, Types::CONTAINER, base),
    }
}

/// `(object, key)`: its member, or `null` if it has none.
pub static MEMBER: Builtin =
    Builtin::new("member", &[Types::OBJECT, Types::STRING], Types::ANY, |cx, args| {
        Ok(cx.member(args.value(0), Key::new(args.text(1)))?.unwrap_or(Value::NULL))
    });
