//! Tokens to a syntax tree. Names are resolved on the way, as Rhai refuses an assignment to a
//! constant whether or not it runs.

mod expressions;
mod statements;

use bumpalo::Bump;
use bumpalo::collections::Vec as BumpVec;
use exprism_runtime::{Diagnostic, Fault, Limit, Limits, Span, deeper};

use super::lex::{Symbol, Token, syntax_error, token_at};
use super::syntax::{Expr, Kind, Script, Slot, SlotId, Trap, Tree};
use super::words::{advice, reserved};
use crate::bindings::Bindings;

type Parsed<'a> = Result<Tree<'a>, Fault>;

/// Parses all of `text`.
pub(super) fn parse<'a>(
    arena: &'a Bump,
    text: &'a str,
    limits: &'a Limits,
) -> Result<Script<'a>, Fault> {
    let next = token_at(text, 0)?;
    let mut parser = Parser {
        arena,
        text,
        limits,
        next,
        last: next.span,
        depth: 0,
        operators: 0,
        slots: BumpVec::new_in(arena),
        scope: Bindings::new(),
        assigned_fields: Default::default(),
        assignments: BumpVec::new_in(arena),
        closures: 0,
        traps: Vec::new(),
    };
    let statements = parser.statements(Symbol::End)?;
    Ok(Script {
        body: parser.node(Kind::Block(statements), next.span, next.span),
        slots: parser.slots.into_bump_slice(),
        assignments: parser.assignments.into_bump_slice(),
        traps: parser.traps,
    })
}

struct Parser<'a> {
    arena: &'a Bump,
    text: &'a str,
    limits: &'a Limits,
    next: Token,
    /// The token before `next`.
    last: Span,
    depth: usize,
    /// How many infix operators have been met. A flat chain of them is a tree as deep as it is long.
    operators: usize,
    slots: BumpVec<'a, Slot<'a>>,
    scope: Bindings<'a, SlotId>,
    assigned_fields: foldhash::HashMap<&'a str, SlotId>,
    assignments: BumpVec<'a, SlotId>,
    /// How many closures are open.
    closures: usize,
    traps: Vec<(Trap, Span)>,
}

impl<'a> Parser<'a> {
    fn written(&self, span: Span) -> &'a str {
        &self.text[span.range()]
    }

    fn after_next(&self) -> Result<Token, Fault> {
        token_at(self.text, self.next.span.end as usize)
    }

    /// Passes the next token, and gives its span.
    fn advance(&mut self) -> Result<Span, Fault> {
        (self.last, self.next) = (self.next.span, self.after_next()?);
        Ok(self.last)
    }

    fn eat(&mut self, symbol: Symbol) -> Result<bool, Fault> {
        if self.next.symbol == symbol { self.advance().map(|_| true) } else { Ok(false) }
    }

    fn expect(&mut self, symbol: Symbol, wanted: &str) -> Result<Span, Fault> {
        if self.next.symbol == symbol { self.advance() } else { Err(self.expected(wanted)) }
    }

    /// The next token's text.
    fn peek(&self) -> &'a str {
        self.written(self.next.span)
    }

    /// Takes a word that is not reserved.
    fn name(&mut self, wanted: &str) -> Result<&'a str, Fault> {
        if self.next.symbol != Symbol::Word || reserved(self.peek()).is_some() {
            return Err(self.expected(wanted));
        }
        self.advance().map(|span| self.written(span))
    }

    #[cold]
    fn expected(&self, wanted: &str) -> Fault {
        let written = self.peek();
        let shown = match self.next.symbol {
            Symbol::End => "the end of the text".to_owned(),
            Symbol::String => "a string".to_owned(),
            _ if reserved(written).is_some() => format!("the keyword `{written}`"),
            _ => format!("`{}`", &written[..written.floor_char_boundary(40)]),
        };
        syntax_error(format!("expected {wanted}, found {shown}"), self.next.span)
            .with_help(advice(written).map(String::from))
    }

    /// The node that starts at `start` and ends with the last token.
    fn node(&self, kind: Kind<'a>, start: Span, token: Span) -> Tree<'a> {
        self.arena.alloc(Expr { kind, span: start.to(self.last), token, parenthesized: false })
    }

    /// Parses what the last token opens, one level of nesting down.
    fn nested<T>(
        &mut self,
        inside: impl FnOnce(&mut Self) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        self.depth += 1;
        self.check_limit(Limit::Depth, self.depth)?;
        let parsed = deeper(|| inside(self));
        self.depth -= 1;
        parsed
    }

    fn check_limit(&self, limit: Limit, amount: usize) -> Result<(), Fault> {
        Diagnostic::check_limit(self.limits, limit, amount).map_err(|fault| fault.at(self.last))
    }

    /// Passes an opening token, and parses items between commas up to and with `close`.
    fn list<T>(
        &mut self,
        (close, wanted): (Symbol, &str),
        mut item: impl FnMut(&mut Self) -> Result<T, Fault>,
    ) -> Result<&'a [T], Fault> {
        self.advance()?;
        self.nested(|parser| {
            let mut items = BumpVec::new_in(parser.arena);
            while parser.next.symbol != close {
                items.push(item(parser)?);
                if !parser.eat(Symbol::Comma)? {
                    break;
                }
            }
            parser.expect(close, wanted)?;
            Ok(items.into_bump_slice())
        })
    }

    /// Brings the variable named at `span` into scope.
    fn declare(&mut self, span: Span, is_constant: bool) -> SlotId {
        let (name, slot) = (self.written(span), self.slots.len());
        self.slots.push(Slot { name, declared: Some(span), is_constant, closures: self.closures });
        self.scope.push(name, slot);
        slot
    }

    fn resolve(&self, name: &'a str) -> Kind<'a> {
        let slot = self.scope.get(name).or_else(|| self.assigned_fields.get(name).copied());
        slot.map_or(Kind::Field(name), Kind::Variable)
    }

    /// The slot of a field of the record that is assigned.
    fn field_slot(&mut self, name: &'a str) -> SlotId {
        *self.assigned_fields.entry(name).or_insert_with(|| {
            self.slots.push(Slot { name, declared: None, is_constant: false, closures: 0 });
            self.slots.len() - 1
        })
    }
}
