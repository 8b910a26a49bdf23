//! The parts of valid JSON as text, so that what is passed through keeps every digit.

use std::borrow::Cow;

use super::nesting::Nesting;

/// Where `part`, a slice of `whole`, starts in it.
pub fn offset_in(whole: &str, part: &str) -> usize {
    part.as_ptr().addr() - whole.as_ptr().addr()
}

fn items(container: &str, opener: char) -> impl Iterator<Item = &str> {
    let inside = container.strip_prefix(opener).unwrap_or_default();
    let mut nesting = Nesting::default();
    std::iter::from_fn(move || {
        let start = nesting.at;
        nesting.next_separator(inside.as_bytes())?;
        Some(inside[start..nesting.at - 1].trim_ascii()).filter(|item| !item.is_empty())
    })
}

/// The elements of an array; none for anything else.
pub fn elements(array: &str) -> impl Iterator<Item = &str> {
    items(array, '[')
}

/// The names and values of an object; none for anything else.
pub fn members(object: &str) -> impl Iterator<Item = (Cow<'_, str>, &str)> {
    items(object, '{').filter_map(|member| {
        let (name, rest) = member.split_at_checked(string_length(member.as_bytes()))?;
        Some((unquote(name)?, rest.trim_ascii_start().strip_prefix(':')?.trim_ascii_start()))
    })
}

/// The length of the string that `bytes` start with, quotes included.
fn string_length(bytes: &[u8]) -> usize {
    let mut at = 1;
    while let Some(byte) = bytes.get(at).filter(|byte| **byte != b'"') {
        at += 1 + usize::from(*byte == b'\\');
    }
    bytes.len().min(at + 1)
}

/// The text of a string; `None` for anything else.
pub fn unquote(value: &str) -> Option<Cow<'_, str>> {
    let inside = value.strip_prefix('"')?.strip_suffix('"')?;
    if inside.contains('\\') {
        // Only our own reader takes a lone surrogate, as U+FFFD.
        let leniently = || exprism::Document::parse(value).ok().map(serde_json::Value::from);
        let text = serde_json::from_str(value).ok();
        text.or_else(|| Some(leniently()?.as_str()?.to_owned())).map(Cow::Owned)
    } else {
        Some(inside.into())
    }
}

/// Writes `text` as a JSON string.
pub fn write_string(out: &mut Vec<u8>, text: &str) {
    serde_json::to_writer(out, text).expect("a vector takes any text");
}

/// Writes `value` on one line: as it is if it has only one, else without its blanks.
pub fn write_compact(out: &mut Vec<u8>, value: &str) {
    let mut rest = value.as_bytes();
    if memchr::memchr2(b'\n', b'\r', rest).is_none() {
        return out.extend_from_slice(rest);
    }
    while let Some(&byte) = rest.first() {
        let (token, after) = rest.split_at(if byte == b'"' { string_length(rest) } else { 1 });
        if !byte.is_ascii_whitespace() {
            out.extend_from_slice(token);
        }
        rest = after;
    }
}

/// Writes `object` on one line with the member `name` set to what `value` writes. Unless it
/// `may_have_name`, it is not searched for a member to replace.
pub fn write_with(
    out: &mut Vec<u8>,
    object: &str,
    (name, may_have_name): (&str, bool),
    value: impl FnOnce(&mut Vec<u8>),
) {
    let replaced = may_have_name.then(|| members(object).filter(|member| member.0 == name).last());
    if let Some((_, old)) = replaced.flatten() {
        let start = offset_in(object, old);
        write_compact(out, &object[..start]);
        value(out);
        return write_compact(out, &object[start + old.len()..]);
    }
    let open = object.strip_suffix('}').unwrap_or(object);
    write_compact(out, open);
    if open.trim_ascii_end() != "{" {
        out.push(b',');
    }
    write_string(out, name);
    out.push(b':');
    value(out);
    out.push(b'}');
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_keep_their_text() {
        let found: Vec<_> = members(r#"{ "a\"" : 1.50, "b":{"c":[1, "}"]} }"#).collect();
        assert_eq!(found, [("a\"".into(), "1.50"), ("b".into(), r#"{"c":[1, "}"]}"#)]);
        assert_eq!(elements("[ ]").count(), 0);
        assert_eq!(members("[1]").count(), 0);
    }

    #[test]
    fn a_member_is_added_or_replaced() {
        for (object, expected) in [
            ("{\n}", r#"{"r":0}"#),
            ("{\n \"a b\": 1e400\n}", r#"{"a b":1e400,"r":0}"#),
            (r#"{"\u0072":[1],"b":{"r":2}}"#, r#"{"\u0072":0,"b":{"r":2}}"#),
        ] {
            let mut out = Vec::new();
            write_with(&mut out, object, ("r", true), |out| out.push(b'0'));
            assert_eq!(str::from_utf8(&out).unwrap(), expected);
        }
    }
}
