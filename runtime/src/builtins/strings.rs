//! Builtins on strings. Positions and widths count code points.

use super::arrays::{clamped_range, expect_each};
use super::{Args, Builtin, Reads, invalid};
use crate::ops::text;
use crate::{ArrayBuilder, Context, Fault, Outcome, TextBuilder, Types, Value, json};

/// `(value...)`: their ECMAScript texts joined; `null` and undefined add nothing.
pub static CONCAT_SCRIPT: Builtin =
    Builtin::new("concat_script", &[Types::ANY], Types::STRING, |cx, args| {
        text::concat(cx, args, |out, part| text::push_script(cx, out, part, 0))
    });

/// `(value)`: [`CONCAT_SCRIPT`] of an array's elements, or of any other value alone.
pub static CONCAT_LIST: Builtin =
    Builtin::new("concat_list", &[Types::ANY], Types::STRING, |cx, args| {
        CONCAT_SCRIPT.call_accepted(cx, args.value(0).as_array().unwrap_or(args))
    });

/// `(value...)`: strings as they are and anything else as compact JSON, joined.
pub static CONCAT_JSON: Builtin =
    Builtin::new("concat_json", &[Types::ANY], Types::STRING, |cx, args| {
        text::concat(cx, args, |out, part| text::push_json(cx, out, part))
    })
    .passing(Types::STRING);

const STRINGS: &[Types] = &[Types::STRING];
const TWO_STRINGS_THEN_NUMBERS: &[Types] = &[Types::STRING, Types::STRING, Types::NUMBER];

/// `(separator, strings)`: the strings, with the separator between them.
pub static JOIN_STRINGS: Builtin =
    Builtin::new("join_strings", &[Types::STRING, Types::ARRAY], Types::STRING, |cx, args| {
        expect_each(args.elements(1), Types::STRING)?;
        join(cx, args.elements(1), args.text(0))
    })
    .fallible();

/// `(array, separator)`: the texts of the elements, as in [`CONCAT_JSON`], with the separator
/// between them.
pub static JOIN_JSON: Builtin =
    Builtin::new("join_json", &[Types::ARRAY, Types::STRING], Types::STRING, |cx, args| {
        join(cx, args.elements(0), args.text(1))
    });

fn join<'a>(cx: &'a Context, parts: &[Value<'a>], separator: &str) -> Outcome<'a> {
    let room = parts.iter().map(|part| part.as_str().map_or(0, str::len) + separator.len()).sum();
    let mut out = TextBuilder::with_capacity(cx, room)?;
    for (position, part) in parts.iter().enumerate() {
        out.push(if position > 0 { separator } else { "" })?;
        match part.as_str() {
            Some(text) => out.push(text)?,
            None => text::push_json(cx, &mut out, *part)?,
        }
    }
    out.finish()
}

/// `(text, prefix)`: whether the text starts with the prefix.
pub static STARTS_WITH: Builtin = Builtin::new("starts_with", STRINGS, Types::BOOL, |_, args| {
    Ok(Value::bool(args.text(0).starts_with(args.text(1))))
});

/// `(text, suffix)`: whether the text ends with the suffix.
pub static ENDS_WITH: Builtin = Builtin::new("ends_with", STRINGS, Types::BOOL, |_, args| {
    Ok(Value::bool(args.text(0).ends_with(args.text(1))))
});

/// `(text, part, start?, end?)`: the first position of the part within that slice of the text;
/// `null` if there is none or the part is empty.
pub static FIND_FIRST: Builtin =
    Builtin::new("find_first", TWO_STRINGS_THEN_NUMBERS, Types::INT.or(Types::NULL), |_, args| {
        find(args, |text, part| text.find(part))
    })
    .fallible();

/// As [`FIND_FIRST`], but the last position.
pub static FIND_LAST: Builtin =
    Builtin::new("find_last", TWO_STRINGS_THEN_NUMBERS, Types::INT.or(Types::NULL), |_, args| {
        find(args, |text, part| text.rfind(part))
    })
    .fallible();

fn find<'a>(args: &[Value<'a>], search: fn(&str, &str) -> Option<usize>) -> Outcome<'a> {
    let (text, part) = (args.text(0), args.text(1));
    let range = clamped_range(whole(args.value(2))?, whole(args.value(3))?, text.chars().count());
    let byte = |position| text.char_indices().nth(position).map_or(text.len(), |(at, _)| at);
    let window = &text[byte(range.start)..byte(range.end)];
    let found = search(window, part).filter(|_| !part.is_empty());
    Ok(found.map_or(Value::NULL, |at| Value::count(range.start + window[..at].chars().count())))
}

/// An optional argument that must be a whole number.
fn whole(value: Value<'_>) -> Result<Option<i64>, Fault> {
    match value.as_number() {
        Some(number) if number.fract() != 0.0 => Err(invalid("a whole number", value)),
        number => Ok(number.map(|number| number as i64)),
    }
}

/// An optional argument that must be a count; the greatest there is, if it is left out.
fn count(value: Value<'_>) -> Result<usize, Fault> {
    let count = whole(value)?.map_or(Ok(usize::MAX), usize::try_from);
    count.map_err(|_| invalid("a number that is not negative", value))
}

/// `(text, separator, cuts?)`: the pieces between separators, cutting from the left. An empty
/// separator cuts between code points.
pub static SPLIT: Builtin =
    Builtin::new("split", TWO_STRINGS_THEN_NUMBERS, Types::ARRAY, split).fallible();

fn split<'a>(cx: &'a Context, args: &[Value<'a>]) -> Outcome<'a> {
    let (text, separator, most_cuts) = (args.text(0), args.text(1), count(args.value(2))?);
    let is_cut = |at: &usize| !separator.is_empty() || (1..text.len()).contains(at);
    let (mut pieces, mut start) = (ArrayBuilder::new(cx), 0);
    for at in text.match_indices(separator).map(|(at, _)| at).filter(is_cut).take(most_cuts) {
        pieces.push(Value::string(&text[start..at]))?;
        start = at + separator.len();
    }
    if !(text.is_empty() && separator.is_empty()) {
        pieces.push(Value::string(&text[start..]))?;
    }
    Ok(pieces.finish())
}

/// `(text, old, new, count?)`: the text with the first matches replaced. An empty `old` matches
/// between code points and at both ends.
pub static REPLACE: Builtin = Builtin::new(
    "replace",
    &[Types::STRING, Types::STRING, Types::STRING, Types::NUMBER],
    Types::STRING,
    replace,
)
.fallible();

fn replace<'a>(cx: &'a Context, args: &[Value<'a>]) -> Outcome<'a> {
    let (text, old, new) = (args.text(0), args.text(1), args.text(2));
    let matches = text.match_indices(old).take(count(args.value(3))?);
    let (mut out, mut start) = (TextBuilder::with_capacity(cx, text.len())?, 0);
    for (at, _) in matches {
        cx.charge(1)?;
        out.push(&text[start..at])?;
        out.push(new)?;
        start = at + old.len();
    }
    out.push(&text[start..])?;
    out.finish()
}

/// `(text)`: in lower case, by Unicode's full mapping.
pub static LOWER: Builtin = Builtin::new("lower", STRINGS, Types::STRING, |cx, args| {
    match args.text(0) {
        // Its form turns on its neighbours, by tables that only this allocating method can read.
        text if text.contains('Σ') => cx.string(&text.to_lowercase()),
        text => map_characters(cx, text, char::to_lowercase),
    }
});

/// `(text)`: in upper case, by Unicode's full mapping.
pub static UPPER: Builtin = Builtin::new("upper", STRINGS, Types::STRING, |cx, args| {
    map_characters(cx, args.text(0), char::to_uppercase)
});

fn map_characters<'a, Mapped: Iterator<Item = char>>(
    cx: &'a Context,
    text: &str,
    map: impl Fn(char) -> Mapped,
) -> Outcome<'a> {
    let mut out = TextBuilder::with_capacity(cx, text.len())?;
    text.chars().flat_map(map).try_for_each(|character| out.push_char(character))?;
    out.finish()
}

/// `(text, characters?)`: without any of the characters at either end; without white space, if
/// none are given.
pub static TRIM: Builtin = Builtin::new("trim", STRINGS, Types::STRING, trim::<true, true>);

/// As [`TRIM`], at the start alone.
pub static TRIM_START: Builtin =
    Builtin::new("trim_start", STRINGS, Types::STRING, trim::<true, false>);

/// As [`TRIM`], at the end alone.
pub static TRIM_END: Builtin =
    Builtin::new("trim_end", STRINGS, Types::STRING, trim::<false, true>);

fn trim<'a, const START: bool, const END: bool>(
    cx: &'a Context,
    args: &[Value<'a>],
) -> Outcome<'a> {
    let (mut rest, unwanted) = (args.text(0), args.text(1));
    let is_unwanted = |character: char| {
        if unwanted.is_empty() { character.is_whitespace() } else { unwanted.contains(character) }
    };
    while let Some(shorter) = (rest.strip_prefix(|first| START && is_unwanted(first)))
        .or_else(|| rest.strip_suffix(|last| END && is_unwanted(last)))
    {
        cx.charge_text(unwanted.len())?;
        rest = shorter;
    }
    Ok(Value::string(rest))
}

const PAD_PARAMS: &[Types] = &[Types::STRING, Types::NUMBER, Types::STRING];

/// `(text, width, filler?)`: the text after as many fillers, or spaces, as bring it to the width.
pub static PAD_START: Builtin =
    Builtin::new("pad_start", PAD_PARAMS, Types::STRING, pad::<true>).fallible();

/// As [`PAD_START`], but the fillers follow the text.
pub static PAD_END: Builtin =
    Builtin::new("pad_end", PAD_PARAMS, Types::STRING, pad::<false>).fallible();

fn pad<'a, const START: bool>(cx: &'a Context, args: &[Value<'a>]) -> Outcome<'a> {
    let (text, filler) = (args.text(0), args.value(2).as_str().unwrap_or(" "));
    let missing = count(args.value(1))?.saturating_sub(text.chars().count());
    if filler.chars().count() != 1 {
        return Err(invalid("one character to pad with", args.value(2)));
    }
    let room = missing.saturating_mul(filler.len()).saturating_add(text.len());
    let mut out = TextBuilder::with_capacity(cx, room)?;
    cx.charge(missing)?;
    out.push(if START { "" } else { text })?;
    (0..missing).try_for_each(|_| out.push(filler))?;
    out.push(if START { text } else { "" })?;
    out.finish()
}

/// `(value)`: a number as it is, the number that a string spells in JSON, or else `null`.
pub static JSON_NUMBER: Builtin =
    Builtin::new("json_number", &[Types::ANY], Types::NUMBER.or(Types::NULL), |_, args| {
        let value = args.value(0);
        let number = value.as_str().map_or(Some(value), |text| json::parse_number(text));
        Ok(number.filter(|number| number.is(Types::NUMBER)).unwrap_or(Value::NULL))
    })
    .passing(Types::NUMBER);

/// The names of JSON's types.
pub const JSON_TYPES: [(&str, Types); 6] = [
    ("number", Types::NUMBER),
    ("string", Types::STRING),
    ("boolean", Types::BOOL),
    ("array", Types::ARRAY),
    ("object", Types::OBJECT),
    ("null", Types::NULL),
];

/// `(value)`: the name of its type among [`JSON_TYPES`].
pub static JSON_TYPE: Builtin =
    Builtin::new("json_type", &[Types::ANY], Types::STRING, |_, args| {
        let found = JSON_TYPES.iter().find(|(_, types)| args.value(0).is(*types));
        Ok(Value::string(found.map_or("null", |(name, _)| name)))
    })
    .reading(Reads::Size);
