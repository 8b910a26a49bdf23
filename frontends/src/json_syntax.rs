//! JSON as a program's syntax: every value has its span, and every number is a double.

use bumpalo::Bump;
use bumpalo::collections::{String as BumpString, Vec as BumpVec};
use exprism_runtime::json::unescape;
use exprism_runtime::{Diagnostic, ErrorKind, Fault, Limit, Limits, Member, Span, Value, deeper};

/// A JSON value in a program. The tree lives in an arena, so dropping it does not recurse.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Json<'a> {
    pub kind: Kind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Kind<'a> {
    Null,
    Bool(bool),
    Number(f64),
    String(&'a str),
    Array(&'a [Json<'a>]),
    /// The keys are distinct: a repeated one has its first place and its last value.
    Object(&'a [Entry<'a>]),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry<'a> {
    pub key: &'a str,
    pub key_span: Span,
    pub value: Json<'a>,
}

/// What a language allows beyond strict JSON.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extensions {
    /// `//` and `/* */`, and a byte-order mark.
    pub comments: bool,
    /// The bare token `NaN`.
    pub nan: bool,
}

impl Extensions {
    pub const NONE: Self = Self { comments: false, nan: false };
    pub const COMMENTS: Self = Self { comments: true, nan: false };
}

impl<'a> Json<'a> {
    /// Parses all of `text`.
    pub fn parse(
        arena: &'a Bump,
        text: &'a str,
        extensions: Extensions,
        limits: &Limits,
    ) -> Result<Self, Fault> {
        let mut parser = Parser { arena, text, at: 0, extensions, limits };
        let json = parser.value(0)?;
        match parser.peek()? {
            None => Ok(json),
            Some(_) => Err(parser.expected("the end of the text")),
        }
    }

    pub fn as_str(&self) -> Option<&'a str> {
        if let Kind::String(text) = self.kind { Some(text) } else { None }
    }

    pub fn as_array(&self) -> Option<&'a [Json<'a>]> {
        if let Kind::Array(elements) = self.kind { Some(elements) } else { None }
    }

    pub fn is_scalar(&self) -> bool {
        !matches!(self.kind, Kind::Array(_) | Kind::Object(_))
    }

    /// The value as data, with nothing in it evaluated.
    pub fn to_value(self, arena: &'a Bump) -> Value<'a> {
        match self.kind {
            Kind::Null => Value::NULL,
            Kind::Bool(truth) => Value::bool(truth),
            Kind::Number(number) => Value::float(number),
            Kind::String(text) => Value::string(text),
            Kind::Array(elements) => deeper(|| {
                Value::array(
                    arena.alloc_slice_fill_iter(elements.iter().map(|json| json.to_value(arena))),
                )
            }),
            Kind::Object(entries) => deeper(|| {
                let member =
                    |entry: &Entry<'a>| Member::new(entry.key, entry.value.to_value(arena));
                Value::object(arena.alloc_slice_fill_iter(entries.iter().map(member)))
            }),
        }
    }
}

/// An arena with room for the syntax tree of a typical `text`.
pub(crate) fn arena_for(text: &str) -> Bump {
    Bump::with_capacity(text.len().min(4096) * 16)
}

struct Parser<'a, 'l> {
    arena: &'a Bump,
    text: &'a str,
    at: usize,
    extensions: Extensions,
    limits: &'l Limits,
}

impl<'a> Parser<'a, '_> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    #[cold]
    fn error(&self, message: impl Into<String>, length: usize) -> Fault {
        Diagnostic::new(ErrorKind::Syntax, message).at(Span::new(self.at, self.at + length))
    }

    #[cold]
    fn expected(&self, wanted: &str) -> Fault {
        let rest = self.rest();
        let word = rest.find(|next: char| !next.is_alphanumeric()).unwrap_or(rest.len());
        let token = &rest[..rest.ceil_char_boundary(word.clamp(1, 24))];
        let help = match token {
            "'" | "“" | "”" | "‘" | "’" => {
                Some("JSON's strings take straight double quotes")
            }
            "True" | "False" | "None" => Some("JSON spells these `true`, `false` and `null`"),
            "]" | "}" if self.text[..self.at].trim_end().ends_with(',') => {
                Some("JSON allows no trailing comma")
            }
            _ => None,
        };
        let found = if token.is_empty() {
            "the end of the text".into()
        } else {
            format!("`{}`", token.escape_debug())
        };
        let found = found.replace("\\\"", "\"").replace("\\'", "'");
        self.error(format!("expected {wanted}, found {found}"), token.len())
            .with_help(help.map(String::from))
    }

    /// Passes blanks and comments, and gives the next byte.
    #[inline]
    fn peek(&mut self) -> Result<Option<u8>, Fault> {
        loop {
            match self.text.as_bytes().get(self.at) {
                Some(b' ' | b'\t' | b'\n' | b'\r') => self.at += 1,
                Some(b'/' | 0xEF) if self.extensions.comments && self.comment()? => {}
                next => return Ok(next.copied()),
            }
        }
    }

    fn comment(&mut self) -> Result<bool, Fault> {
        let rest = self.rest();
        let length = if rest.starts_with("//") {
            rest.find(['\n', '\r']).unwrap_or(rest.len())
        } else if let Some(inside) = rest.strip_prefix("/*") {
            inside.find("*/").ok_or_else(|| self.error("this comment has no closing `*/`", 2))? + 4
        } else if self.at == 0 && rest.starts_with('\u{FEFF}') {
            '\u{FEFF}'.len_utf8()
        } else {
            0
        };
        self.at += length;
        Ok(length > 0)
    }

    #[inline]
    fn eat(&mut self, byte: u8) -> Result<bool, Fault> {
        let found = self.peek()? == Some(byte);
        self.at += usize::from(found);
        Ok(found)
    }

    fn value(&mut self, depth: usize) -> Result<Json<'a>, Fault> {
        let next = self.peek()?;
        let start = self.at;
        let kind = match next {
            Some(b'"') => Kind::String(self.string()?),
            Some(b'-' | b'0'..=b'9') => Kind::Number(self.number()?),
            Some(open @ (b'[' | b'{')) => {
                Diagnostic::check_limit(self.limits, Limit::Depth, depth + 1)
                    .map_err(|fault| fault.at(Span::new(start, start + 1)))?;
                self.at += 1;
                deeper(
                    || if open == b'[' { self.array(depth + 1) } else { self.object(depth + 1) },
                )?
            }
            _ => self.word()?,
        };
        Ok(Json { kind, span: Span::new(start, self.at) })
    }

    fn word(&mut self) -> Result<Kind<'a>, Fault> {
        let length = self.rest().bytes().take_while(u8::is_ascii_alphanumeric).count();
        let kind = match &self.rest()[..length] {
            "null" => Kind::Null,
            "true" => Kind::Bool(true),
            "false" => Kind::Bool(false),
            "NaN" if self.extensions.nan => Kind::Number(f64::NAN),
            _ => return Err(self.expected("a JSON value")),
        };
        self.at += length;
        Ok(kind)
    }

    fn number(&mut self) -> Result<f64, Fault> {
        let is_part = |byte: &u8| matches!(byte, b'0'..=b'9' | b'+' | b'-' | b'.' | b'e' | b'E');
        let text = &self.rest()[..self.rest().bytes().take_while(is_part).count()];
        // Rust's grammar is JSON's, but for a leading zero and a point without a digit beside it.
        let digits = text.strip_prefix('-').unwrap_or(text).as_bytes();
        let bare_point = text
            .split_once('.')
            .is_some_and(|(_, after)| !after.starts_with(|c: char| c.is_ascii_digit()));
        let well_formed = !bare_point && !matches!(digits, [b'0', b'0'..=b'9', ..] | [b'.', ..]);
        let number = text.parse().ok().filter(|_| well_formed);
        let number = number.ok_or_else(|| self.error("this is not a JSON number", text.len()))?;
        self.at += text.len();
        Ok(number)
    }

    fn string(&mut self) -> Result<&'a str, Fault> {
        let quote = self.at;
        self.at += 1;
        let mut unescaped = BumpString::new_in(self.arena);
        loop {
            let rest = self.rest();
            let plain = rest
                .bytes()
                .position(|byte| matches!(byte, b'"' | b'\\' | ..0x20))
                .unwrap_or(rest.len());
            self.at += plain;
            match rest.as_bytes().get(plain) {
                Some(b'"') => {
                    self.at += 1;
                    if unescaped.is_empty() {
                        return Ok(&rest[..plain]);
                    }
                    unescaped.push_str(&rest[..plain]);
                    return Ok(unescaped.into_bump_str());
                }
                Some(b'\\') => {
                    let escape = unescape(&rest.as_bytes()[plain..]);
                    let (character, length) =
                        escape.ok_or_else(|| self.error("this escape is not valid", 1))?;
                    unescaped.push_str(&rest[..plain]);
                    unescaped.push(character);
                    self.at += length;
                }
                Some(b'\n' | b'\r') | None => {
                    self.at = quote;
                    return Err(self.error("this string has no closing quote", 1));
                }
                Some(_) => {
                    return Err(self.error("a control character in a string must be escaped", 1));
                }
            }
        }
    }

    fn items<T>(
        &mut self,
        close: u8,
        mut item: impl FnMut(&mut Self) -> Result<T, Fault>,
    ) -> Result<BumpVec<'a, T>, Fault> {
        let mut items = BumpVec::with_capacity_in(if close == b']' { 3 } else { 1 }, self.arena);
        while !self.eat(close)? {
            if !items.is_empty() && !self.eat(b',')? {
                return Err(self.expected(&format!("`,` or `{}`", char::from(close))));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn array(&mut self, depth: usize) -> Result<Kind<'a>, Fault> {
        Ok(Kind::Array(self.items(b']', |parser| parser.value(depth))?.into_bump_slice()))
    }

    fn object(&mut self, depth: usize) -> Result<Kind<'a>, Fault> {
        let mut entries = self.items(b'}', |parser| {
            if parser.peek()? != Some(b'"') {
                return Err(parser.expected("a key in double quotes"));
            }
            let start = parser.at;
            let (key, key_span) = (parser.string()?, Span::new(start, parser.at));
            if !parser.eat(b':')? {
                return Err(parser.expected("`:`"));
            }
            // An operator and its list of operands are one level of a program, not two.
            let is_list = parser.peek()? == Some(b'[');
            Ok(Entry { key, key_span, value: parser.value(depth - usize::from(is_list))? })
        })?;
        if entries.len() > 1 {
            merge_repeated_keys(&mut entries);
        }
        Ok(Kind::Object(entries.into_bump_slice()))
    }
}

fn merge_repeated_keys(entries: &mut BumpVec<'_, Entry<'_>>) {
    const SCANNED: usize = 16;
    let mut places = foldhash::HashMap::default();
    let mut count = 0;
    for at in 0..entries.len() {
        let entry = entries[at];
        let place = if entries.len() <= SCANNED {
            entries[..count].iter().position(|earlier| earlier.key == entry.key).unwrap_or(count)
        } else {
            *places.entry(entry.key).or_insert(count)
        };
        entries[place] = entry;
        count = count.max(place + 1);
    }
    entries.truncate(count);
}

#[cfg(test)]
mod tests {
    use exprism_runtime::json::{Numbers, to_string};

    use super::*;

    fn reprint(text: &str) -> Result<String, String> {
        let arena = Bump::new();
        match Json::parse(&arena, text, Extensions::COMMENTS, &Limits::default()) {
            Ok(json) => Ok(to_string(json.to_value(&arena), Numbers::Doubles)),
            Err(fault) => Err(format!("{}: {}", &text[fault.span.unwrap().range()], fault.message)),
        }
    }

    #[test]
    fn comments_escapes_and_repeated_keys() {
        let text =
            "\u{FEFF}// rule\n{\"a\": 1, /* b */ \"b\": [\"\\u00e9/*\", -1.5e1], \"a\": null}";
        assert_eq!(reprint(text).unwrap(), r#"{"a":null,"b":["é/*",-15]}"#);
    }

    #[test]
    fn errors_point_at_the_token() {
        assert_eq!(reprint("[1 two]").unwrap_err(), "two: expected `,` or `]`, found `two`");
        assert_eq!(reprint("[1,]").unwrap_err(), "]: expected a JSON value, found `]`");
        assert_eq!(reprint("[01]").unwrap_err(), "01: this is not a JSON number");
        assert_eq!(reprint("1.e3").unwrap_err(), "1.e3: this is not a JSON number");
        assert_eq!(reprint("[\"a").unwrap_err(), "\": this string has no closing quote");
        assert!(reprint(&"[".repeat(100_000)).unwrap_err().contains("`depth`"));
    }
}
