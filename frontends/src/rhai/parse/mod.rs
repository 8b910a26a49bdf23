//! Tokens to a syntax tree. Names are resolved on the way, as Rhai refuses an assignment to a
//! constant whether or not it runs.

mod expressions;
mod statements;

use bumpalo::Bump;
use bumpalo::collections::Vec as BumpVec;
use exprism_runtime::{Fault, Limits, Span};

use super::lex::Symbol;
use super::syntax::{Kind, Script, Slot, SlotId, Trap, Tree};
use super::words::reserved;
use crate::bindings::Bindings;
use crate::parsing;

type Parser<'a> = parsing::Parser<'a, Symbol, State<'a>>;
type Parsed<'a> = Result<Tree<'a>, Fault>;

/// Parses all of `text`.
pub(super) fn parse<'a>(
    arena: &'a Bump,
    text: &'a str,
    limits: &'a Limits,
) -> Result<Script<'a>, Fault> {
    let state = State {
        operators: 0,
        slots: BumpVec::new_in(arena),
        scope: Bindings::new(),
        assigned_fields: Default::default(),
        assignments: BumpVec::new_in(arena),
        closures: 0,
        traps: Vec::new(),
    };
    let mut parser = Parser::new(arena, text, limits, state)?;
    let start = parser.next.span;
    let statements = parser.statements(Symbol::End)?;
    Ok(Script {
        body: parser.node(Kind::Block(statements), start, start),
        slots: parser.state.slots.into_bump_slice(),
        assignments: parser.state.assignments.into_bump_slice(),
        traps: parser.state.traps,
    })
}

struct State<'a> {
    /// How many infix operators have been met. A flat chain is a tree as deep as it is long.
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
    /// Takes a word that is not reserved.
    fn name(&mut self, wanted: &str) -> Result<&'a str, Fault> {
        if self.next.symbol != Symbol::Word || reserved(self.peek()).is_some() {
            return Err(self.expected(wanted));
        }
        self.advance().map(|token| self.written(token.span))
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
        let (name, slot) = (self.written(span), self.state.slots.len());
        self.state.slots.push(Slot {
            name,
            declared: Some(span),
            is_constant,
            closures: self.state.closures,
        });
        self.state.scope.push(name, slot);
        slot
    }

    fn resolve(&self, name: &'a str) -> Kind<'a> {
        let slot =
            self.state.scope.get(name).or_else(|| self.state.assigned_fields.get(name).copied());
        slot.map_or(Kind::Field(name), Kind::Variable)
    }

    /// The slot of a field of the record that is assigned.
    fn field_slot(&mut self, name: &'a str) -> SlotId {
        *self.state.assigned_fields.entry(name).or_insert_with(|| {
            self.state.slots.push(Slot { name, declared: None, is_constant: false, closures: 0 });
            self.state.slots.len() - 1
        })
    }
}
