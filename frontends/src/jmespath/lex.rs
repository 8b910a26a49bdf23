//! Text to tokens.

use bumpalo::Bump;
use exprism_runtime::ops::{ArithOp, CompareOp};
use exprism_runtime::{Fault, Limits, Span, Value};

use crate::json_syntax::{Extensions, Json};
use crate::parsing::{self, Lexicon, quoted, run, syntax_error, word_length};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Symbol {
    Name,
    QuotedName,
    Variable,
    Numeral,
    Json,
    RawString,
    At,
    Dollar,
    Dot,
    Comma,
    Colon,
    Question,
    Assign,
    Pipe,
    Or,
    And,
    Not,
    Ampersand,
    /// ASCII `*`: a wildcard, or times.
    Star,
    Arith(ArithOp),
    Compare(CompareOp),
    Flatten,
    Filter,
    OpenBracket,
    CloseBracket,
    OpenBrace,
    CloseBrace,
    OpenParen,
    CloseParen,
    End,
}

pub(super) type Token = parsing::Token<Symbol>;

impl Lexicon for Symbol {
    fn token_at(text: &str, from: usize) -> Result<Token, Fault> {
        token_at(text, from)
    }

    #[cold]
    fn expected(wanted: &str, found: Token, text: &str) -> Fault {
        let written = &text[found.span.range()];
        let help = match written {
            "=" => Some("equality is written `==`"),
            "and" | "or" | "AND" | "OR" => Some("these operators are written `&&` and `||`"),
            "?" if text[..found.span.start as usize].trim_end().ends_with('[') => {
                Some("a filter starts with `[?`, with no blank inside")
            }
            _ => None,
        };
        let shown = match found.symbol {
            Symbol::End => "the end of the text".to_owned(),
            Symbol::Json => "a literal".to_owned(),
            Symbol::RawString => "a string".to_owned(),
            Symbol::QuotedName => "a quoted name".to_owned(),
            _ => quoted(written),
        };
        syntax_error(format!("expected {wanted}, found {shown}"), found.span)
            .with_help(help.map(String::from))
    }
}

/// The first token of `text` at or after the byte `from`.
pub(super) fn token_at(text: &str, from: usize) -> Result<Token, Fault> {
    let is_blank = |byte: &u8| matches!(byte, b' ' | b'\t' | b'\n' | b'\r');
    let start = from + run(&text.as_bytes()[from..], is_blank);
    let rest = &text.as_bytes()[start..];
    let (symbol, length) = match rest {
        [] => (Symbol::End, 0),
        [b'A'..=b'Z' | b'a'..=b'z' | b'_', ..] => (Symbol::Name, word_length(rest)),
        [b'$', b'A'..=b'Z' | b'a'..=b'z' | b'_', ..] => {
            (Symbol::Variable, 1 + word_length(&rest[1..]))
        }
        [b'0'..=b'9', ..] => (Symbol::Numeral, numeral_length(rest, start)?),
        [b'"', ..] => (Symbol::QuotedName, quoted_length(rest, start)?),
        [b'\'', ..] => (Symbol::RawString, quoted_length(rest, start)?),
        [b'`', ..] => (Symbol::Json, quoted_length(rest, start)?),
        [b'[', b']', ..] => (Symbol::Flatten, 2),
        [b'[', b'?', ..] => (Symbol::Filter, 2),
        [b'|', b'|', ..] => (Symbol::Or, 2),
        [b'&', b'&', ..] => (Symbol::And, 2),
        [b'/', b'/', ..] => (Symbol::Arith(ArithOp::FloorDiv), 2),
        [b'=', b'=', ..] => (Symbol::Compare(CompareOp::Eq), 2),
        [b'!', b'=', ..] => (Symbol::Compare(CompareOp::Ne), 2),
        [b'<', b'=', ..] => (Symbol::Compare(CompareOp::Le), 2),
        [b'>', b'=', ..] => (Symbol::Compare(CompareOp::Ge), 2),
        _ => {
            let character = text[start..].chars().next().unwrap_or_default();
            (symbol_of(character).ok_or_else(|| stray(character, start))?, character.len_utf8())
        }
    };
    Ok(Token { symbol, span: Span::new(start, start + length) })
}

fn symbol_of(character: char) -> Option<Symbol> {
    Some(match character {
        '@' => Symbol::At,
        '$' => Symbol::Dollar,
        '.' => Symbol::Dot,
        ',' => Symbol::Comma,
        ':' => Symbol::Colon,
        '?' => Symbol::Question,
        '=' => Symbol::Assign,
        '|' => Symbol::Pipe,
        '!' => Symbol::Not,
        '&' => Symbol::Ampersand,
        '*' => Symbol::Star,
        '+' => Symbol::Arith(ArithOp::Add),
        '-' | '−' | '–' => Symbol::Arith(ArithOp::Sub),
        '×' => Symbol::Arith(ArithOp::Mul),
        '/' | '÷' => Symbol::Arith(ArithOp::Div),
        '%' => Symbol::Arith(ArithOp::Rem),
        '<' => Symbol::Compare(CompareOp::Lt),
        '>' => Symbol::Compare(CompareOp::Gt),
        '[' => Symbol::OpenBracket,
        ']' => Symbol::CloseBracket,
        '{' => Symbol::OpenBrace,
        '}' => Symbol::CloseBrace,
        '(' => Symbol::OpenParen,
        ')' => Symbol::CloseParen,
        _ => return None,
    })
}

#[cold]
fn stray(character: char, at: usize) -> Fault {
    let help = match character {
        '“' | '”' | '‘' | '’' => Some("a string takes straight single quotes"),
        _ if character.is_alphabetic() => Some("put a name that is not ASCII in double quotes"),
        _ => None,
    };
    let message =
        format!("expected a name, a literal or an operator, found `{}`", character.escape_debug());
    syntax_error(message, Span::new(at, at + character.len_utf8()))
        .with_help(help.map(String::from))
}

fn numeral_length(bytes: &[u8], start: usize) -> Result<usize, Fault> {
    let after_digits = |from: usize| from + run(&bytes[from..], u8::is_ascii_digit);
    let whole = after_digits(0);
    let mantissa = match bytes[whole..] {
        [b'.', b'0'..=b'9', ..] => after_digits(whole + 1),
        [b'.', ..] => {
            let span = Span::new(start, start + whole + 1);
            return Err(syntax_error("expected a digit after the point of this number", span));
        }
        _ => whole,
    };
    Ok(match bytes[mantissa..] {
        [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => {
            after_digits(mantissa + 2)
        }
        _ => mantissa,
    })
}

/// The length up to and with the next unescaped copy of the first byte.
fn quoted_length(bytes: &[u8], start: usize) -> Result<usize, Fault> {
    let mut at = 1;
    while let Some(&byte) = bytes.get(at) {
        if byte == bytes[0] {
            return Ok(at + 1);
        }
        at += if byte == b'\\' { 2 } else { 1 };
    }
    let quote = if bytes[0] == b'`' { "backtick" } else { "quote" };
    Err(syntax_error(format!("this {quote} is never closed"), Span::new(start, start + 1)))
}

/// The value of a quoted name, a raw string or JSON in backticks.
pub(super) fn quoted_value<'a>(
    arena: &'a Bump,
    text: &'a str,
    token: Token,
    limits: &Limits,
) -> Result<Value<'a>, Fault> {
    let written = &text[token.span.range()];
    let inside = &written[1..written.len() - 1];
    let (json, offset) = match token.symbol {
        Symbol::RawString => return Ok(Value::string(unescape(arena, inside, &['\'', '\\']))),
        Symbol::Json => (unescape(arena, inside, &['`']), token.span.start + 1),
        _ => (written, token.span.start),
    };
    let parsed = Json::parse(arena, json, Extensions::NONE, limits).map_err(|mut fault| {
        // Where an escape was removed, places in the JSON are not those of the program.
        let exact = fault.span.filter(|_| json.len() >= inside.len());
        let shift = |span: Span| Span { start: span.start + offset, end: span.end + offset };
        fault.span = Some(exact.map_or(token.span, shift));
        if fault.help.is_none() && json.starts_with(char::is_alphabetic) {
            fault.help = Some("backticks hold JSON; a string is written in single quotes".into());
        }
        fault
    })?;
    Ok(parsed.to_value(arena))
}

/// `text` without the backslash before each of `escaped`; any other stays.
fn unescape<'a>(arena: &'a Bump, text: &'a str, escaped: &[char]) -> &'a str {
    if !text.contains('\\') {
        return text;
    }
    let mut plain = bumpalo::collections::String::with_capacity_in(text.len(), arena);
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        let next = if character == '\\' { characters.next() } else { None };
        if !next.is_some_and(|next| escaped.contains(&next)) {
            plain.push(character);
        }
        plain.extend(next);
    }
    plain.into_bump_str()
}
