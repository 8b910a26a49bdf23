//! What the parsers of the languages with infix operators share: tokens, and moving along them.

use bumpalo::Bump;
use exprism_runtime::{Diagnostic, ErrorKind, Fault, Limit, Limits, Span, deeper};

/// The kinds of token that a language has.
pub(crate) trait Lexicon: Copy + Eq {
    /// The first token of `text` at or after the byte `from`.
    fn token_at(text: &str, from: usize) -> Result<Token<Self>, Fault>;

    /// The error for finding the token `found` of `text` where `wanted` must be.
    fn expected(wanted: &str, found: Token<Self>, text: &str) -> Fault;
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token<Symbol> {
    pub symbol: Symbol,
    pub span: Span,
}

/// A node of a syntax tree.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Expr<Kind> {
    pub kind: Kind,
    /// All of it.
    pub span: Span,
    /// Its operator or keyword, or the name that it calls.
    pub token: Span,
    pub parenthesized: bool,
}

/// A place among the tokens. Each language adds its grammar as methods. A copy is a place to look
/// ahead from.
#[derive(Clone, Copy)]
pub(crate) struct Parser<'a, Symbol, State = ()> {
    pub arena: &'a Bump,
    pub text: &'a str,
    pub limits: &'a Limits,
    pub next: Token<Symbol>,
    /// The token before `next`.
    pub last: Span,
    /// What the grammar keeps as it goes.
    pub state: State,
    depth: usize,
}

impl<'a, Symbol: Lexicon, State> Parser<'a, Symbol, State> {
    pub fn new(
        arena: &'a Bump,
        text: &'a str,
        limits: &'a Limits,
        state: State,
    ) -> Result<Self, Fault> {
        let next = Symbol::token_at(text, 0)?;
        Ok(Self { arena, text, limits, next, last: next.span, state, depth: 0 })
    }

    pub fn written(&self, span: Span) -> &'a str {
        &self.text[span.range()]
    }

    /// The next token's text.
    pub fn peek(&self) -> &'a str {
        self.written(self.next.span)
    }

    pub fn after_next(&self) -> Result<Token<Symbol>, Fault> {
        Symbol::token_at(self.text, self.next.span.end as usize)
    }

    /// Passes the next token, and gives it.
    pub fn advance(&mut self) -> Result<Token<Symbol>, Fault> {
        let token = self.next;
        (self.last, self.next) = (token.span, self.after_next()?);
        Ok(token)
    }

    pub fn eat(&mut self, symbol: Symbol) -> Result<bool, Fault> {
        if self.next.symbol == symbol { self.advance().map(|_| true) } else { Ok(false) }
    }

    /// Passes the next token, which must be `symbol`, and gives its span.
    pub fn expect(&mut self, symbol: Symbol, wanted: &str) -> Result<Span, Fault> {
        if self.eat(symbol)? { Ok(self.last) } else { Err(self.expected(wanted)) }
    }

    /// The error for finding the next token where `wanted` must be.
    pub fn expected(&self, wanted: &str) -> Fault {
        Symbol::expected(wanted, self.next, self.text)
    }

    /// The node that starts at `start` and ends with the last token.
    pub fn node<Kind>(&self, kind: Kind, start: Span, token: Span) -> &'a Expr<Kind> {
        self.arena.alloc(Expr { kind, span: start.to(self.last), token, parenthesized: false })
    }

    /// Parses what the last token opens, one level of nesting down.
    pub fn nested<T>(
        &mut self,
        inside: impl FnOnce(&mut Self) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        self.depth += 1;
        self.check_limit(Limit::Depth, self.depth)?;
        let parsed = deeper(|| inside(self));
        self.depth -= 1;
        parsed
    }

    /// Fails at the last token if `amount` is past `limit`.
    pub fn check_limit(&self, limit: Limit, amount: usize) -> Result<(), Fault> {
        Diagnostic::check_limit(self.limits, limit, amount).map_err(|fault| fault.at(self.last))
    }
}

#[cold]
pub(crate) fn syntax_error(message: impl Into<String>, span: Span) -> Fault {
    Diagnostic::new(ErrorKind::Syntax, message).at(span)
}

/// A token's text for a message: in backticks, and cut if it is long.
pub(crate) fn quoted(written: &str) -> String {
    format!("`{}`", &written[..written.floor_char_boundary(40)])
}

/// How many bytes at the start of `bytes` pass `test`.
pub(crate) fn run(bytes: &[u8], test: impl Fn(&u8) -> bool) -> usize {
    bytes.iter().take_while(|byte| test(byte)).count()
}

/// How many ASCII letters, digits and underscores `bytes` starts with.
pub(crate) fn word_length(bytes: &[u8]) -> usize {
    run(bytes, |byte| byte.is_ascii_alphanumeric() || *byte == b'_')
}
