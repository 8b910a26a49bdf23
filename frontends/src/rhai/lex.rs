//! Text to tokens.

use exprism_ir::LogicOp;
use exprism_runtime::ops::{ArithOp, CompareOp};
use exprism_runtime::{Diagnostic, ErrorKind, Fault, Span};

use super::literals::{number_length, string_length};
use super::syntax::Infix;
use super::words::{advice, reserved};
use crate::parsing::{self, Lexicon, quoted, run, syntax_error, word_length};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Symbol {
    /// A name or a keyword.
    Word,
    Number,
    String,
    Infix(Infix),
    /// `=`, or an operator and `=`.
    Assign(Option<ArithOp>),
    Not,
    Dot,
    QuestionDot,
    QuestionBracket,
    Comma,
    Colon,
    Semicolon,
    OpenParen,
    CloseParen,
    OpenBracket,
    CloseBracket,
    OpenBrace,
    OpenMap,
    CloseBrace,
    /// One that no rule takes, such as `++`.
    Reserved,
    End,
}

impl Symbol {
    pub const PIPE: Self = Self::arith(ArithOp::BitOr);

    const fn arith(op: ArithOp) -> Self {
        Self::Infix(Infix::Arith(op))
    }

    const fn compare(op: CompareOp) -> Self {
        Self::Infix(Infix::Compare(op))
    }

    /// Whether an expression ends before it.
    pub const fn closes(self) -> bool {
        use Symbol::{CloseBrace, CloseBracket, CloseParen, Comma, End, Semicolon};
        matches!(self, CloseBrace | CloseBracket | CloseParen | Comma | Semicolon | End)
    }
}

pub(super) type Token = parsing::Token<Symbol>;

impl Lexicon for Symbol {
    fn token_at(text: &str, from: usize) -> Result<Token, Fault> {
        token_at(text, from)
    }

    #[cold]
    fn expected(wanted: &str, found: Token, text: &str) -> Fault {
        let written = &text[found.span.range()];
        let shown = match found.symbol {
            Symbol::End => "the end of the text".to_owned(),
            Symbol::String => "a string".to_owned(),
            _ if reserved(written).is_some() => format!("the keyword `{written}`"),
            _ => quoted(written),
        };
        syntax_error(format!("expected {wanted}, found {shown}"), found.span)
            .with_help(advice(written).map(String::from))
    }
}

/// The error for a part of Rhai that is left out.
#[cold]
pub(super) fn unsupported(what: &str, span: Span) -> Fault {
    Diagnostic::new(ErrorKind::Unsupported, format!("{what} is not supported")).at(span)
}

/// The first token of `text` at or after the byte `from`.
fn token_at(text: &str, from: usize) -> Result<Token, Fault> {
    let start = after_blanks(text.as_bytes(), from)?;
    let rest = &text.as_bytes()[start..];
    let (symbol, length) = match rest {
        [] => (Symbol::End, 0),
        [b'i', b'n', ..] if word_length(rest) == 2 => {
            (Symbol::Infix(Infix::In { negated: false }), 2)
        }
        [b'!', b'i', b'n', after @ ..] if word_length(after) == 0 => {
            (Symbol::Infix(Infix::In { negated: true }), 3)
        }
        [b'A'..=b'Z' | b'a'..=b'z' | b'_', ..] => (Symbol::Word, name_length(rest, start)?),
        [b'0'..=b'9', ..] => (Symbol::Number, number_length(rest)),
        [b'"', ..] => (Symbol::String, string_length(rest, start)?),
        _ => punctuation(rest).ok_or_else(|| stray(&text[start..], start))?,
    };
    Ok(Token { symbol, span: Span::new(start, start + length) })
}

fn after_blanks(text: &[u8], mut at: usize) -> Result<usize, Fault> {
    loop {
        at += run(&text[at..], u8::is_ascii_whitespace);
        at += match &text[at..] {
            rest @ [b'/', b'/', ..] => run(rest, |byte| !matches!(byte, b'\n' | b'\r')),
            rest @ [b'/', b'*', ..] => block_comment_length(rest)
                .ok_or_else(|| syntax_error("this comment has no `*/`", Span::new(at, at + 2)))?,
            [0xEF, 0xBB, 0xBF, ..] if at == 0 => 3,
            _ => return Ok(at),
        };
    }
}

fn block_comment_length(comment: &[u8]) -> Option<usize> {
    let (mut at, mut open) = (2, 1);
    while open > 0 {
        (at, open) = match comment.get(at..at + 2)? {
            b"/*" => (at + 2, open + 1),
            b"*/" => (at + 2, open - 1),
            _ => (at + 1, open),
        };
    }
    Some(at)
}

fn name_length(rest: &[u8], start: usize) -> Result<usize, Fault> {
    let length = word_length(rest);
    if rest.get(run(rest, |byte| *byte == b'_')).is_some_and(u8::is_ascii_alphabetic) {
        return Ok(length);
    }
    Err(syntax_error("a name needs a letter, before any digit", Span::new(start, start + length)))
}

fn punctuation(rest: &[u8]) -> Option<(Symbol, usize)> {
    Some(match rest {
        [b'=' | b'!', b'=', b'=', ..] | [b'.', b'.', b'.', ..] => (Symbol::Reserved, 3),
        [b'+', b'+', ..] | [b'-' | b'<', b'-', ..] | [b'-' | b'=' | b'|', b'>', ..] => {
            (Symbol::Reserved, 2)
        }
        [b'.', b'.', b'=', ..] => (Symbol::Infix(Infix::Range { inclusive: true }), 3),
        [b'.', b'.', ..] => (Symbol::Infix(Infix::Range { inclusive: false }), 2),
        [b'|', b'|', ..] => (Symbol::Infix(Infix::Logic(LogicOp::Or)), 2),
        [b'&', b'&', ..] => (Symbol::Infix(Infix::Logic(LogicOp::And)), 2),
        [b'?', b'?', ..] => (Symbol::Infix(Infix::Coalesce), 2),
        [b'?', b'.', ..] => (Symbol::QuestionDot, 2),
        [b'?', b'[', ..] => (Symbol::QuestionBracket, 2),
        [b'#', b'{', ..] => (Symbol::OpenMap, 2),
        [b'=', b'=', ..] => (Symbol::compare(CompareOp::Eq), 2),
        [b'!', b'=', ..] => (Symbol::compare(CompareOp::Ne), 2),
        [b'<', b'=', ..] => (Symbol::compare(CompareOp::Le), 2),
        [b'>', b'=', ..] => (Symbol::compare(CompareOp::Ge), 2),
        [b':', b':', ..] => return None,
        _ => match arithmetic(rest) {
            Some((op, length)) if rest.get(length) == Some(&b'=') => {
                (Symbol::Assign(Some(op)), length + 1)
            }
            Some((op, length)) => (Symbol::arith(op), length),
            None => (single(rest[0])?, 1),
        },
    })
}

fn arithmetic(rest: &[u8]) -> Option<(ArithOp, usize)> {
    Some(match rest {
        [b'*', b'*', ..] => (ArithOp::Pow, 2),
        [b'<', b'<', ..] => (ArithOp::Shl, 2),
        [b'>', b'>', ..] => (ArithOp::Shr, 2),
        [b'+', ..] => (ArithOp::Add, 1),
        [b'-', ..] => (ArithOp::Sub, 1),
        [b'*', ..] => (ArithOp::Mul, 1),
        [b'/', ..] => (ArithOp::Div, 1),
        [b'%', ..] => (ArithOp::Rem, 1),
        [b'&', ..] => (ArithOp::BitAnd, 1),
        [b'|', ..] => (ArithOp::BitOr, 1),
        [b'^', ..] => (ArithOp::BitXor, 1),
        _ => return None,
    })
}

fn single(byte: u8) -> Option<Symbol> {
    Some(match byte {
        b'<' => Symbol::compare(CompareOp::Lt),
        b'>' => Symbol::compare(CompareOp::Gt),
        b'=' => Symbol::Assign(None),
        b'!' => Symbol::Not,
        b'.' => Symbol::Dot,
        b',' => Symbol::Comma,
        b':' => Symbol::Colon,
        b';' => Symbol::Semicolon,
        b'(' => Symbol::OpenParen,
        b')' => Symbol::CloseParen,
        b'[' => Symbol::OpenBracket,
        b']' => Symbol::CloseBracket,
        b'{' => Symbol::OpenBrace,
        b'}' => Symbol::CloseBrace,
        b'~' | b'?' | b'@' | b'$' => Symbol::Reserved,
        _ => return None,
    })
}

/// The error for `rest`, which starts at the byte `start` with no token.
#[cold]
fn stray(rest: &str, start: usize) -> Fault {
    let first = rest.chars().next().unwrap_or_default();
    let span = |length| Span::new(start, start + length);
    let after = &rest[first.len_utf8()..];
    let enclosed = after.split_once(first).map(|(inside, _)| inside);
    let fault = match (first, enclosed) {
        (':', _) => return unsupported("a module", span(2)),
        ('`', Some(inside)) => unsupported("a string in backticks", span(inside.len() + 2)),
        ('\'', Some(inside)) if inside.chars().count() == 1 || inside.starts_with('\\') => {
            unsupported("a character", span(inside.len() + 2))
        }
        ('#', _) if after.trim_start_matches('#').starts_with('"') => {
            unsupported("a raw string", span(1))
        }
        _ => {
            let shown: String =
                if first.is_control() { first.escape_debug().collect() } else { first.to_string() };
            syntax_error(format!("unexpected character `{shown}`"), span(first.len_utf8()))
        }
    };
    let is_quote = matches!(first, '\'' | '`' | '“' | '”' | '‘' | '’');
    fault.with_help(is_quote.then(|| "write a string in double quotes, and join with `+`".into()))
}
