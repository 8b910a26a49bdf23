//! The forms of a program, and the `{"array": …}` wrapper.
//!
//! Operators that give an array wrap it, and those that take one unwrap it. Whether a value is
//! wrapped is nearly always known here, so the wrapper is built only where it can be seen.

use bumpalo::Bump;
use exprism_ir::{Node, NodeId};
use exprism_runtime::builtins::objects::{self, WRAPPER_KEY};
use exprism_runtime::ops::Truthiness;
use exprism_runtime::{Diagnostic, ErrorKind, Fault, Limit, Name, Span, deeper};

use super::scopes::Scopes;
use crate::combinators::Nodes;
use crate::json_syntax::{Json, Kind};
use crate::lowering::Lowering;
use crate::{Dialect, Lowered};

pub(super) const TRUTH: Truthiness = Dialect::Computo.conventions().truth;

/// A lowered value.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub node: NodeId,
    /// Whether the value is a wrapper, of which `node` gives the array.
    pub wrapped: bool,
}

impl Term {
    pub fn plain(node: NodeId) -> Self {
        Self { node, wrapped: false }
    }

    pub fn wrapping(node: NodeId) -> Self {
        Self { node, wrapped: true }
    }
}

/// What a value is wanted as.
#[derive(Clone, Copy)]
pub(super) enum Want {
    /// Itself.
    Any,
    /// The bare array that it is or holds.
    List,
    /// The program's result, which loses one wrapper.
    Output,
}

/// An array that starts with a string.
#[derive(Clone, Copy)]
pub(super) struct Call<'a> {
    pub name: &'a str,
    /// The name's place.
    pub at: Span,
    pub operands: &'a [Json<'a>],
}

impl<'a> Call<'a> {
    pub fn of(json: &Json<'a>) -> Option<Self> {
        let (first, operands) = json.as_array()?.split_first()?;
        Some(Self { name: first.as_str()?, at: first.span, operands })
    }
}

pub(super) struct Lowerer<'a> {
    pub ir: Lowering<'a>,
    pub scopes: Scopes<'a>,
    /// What ends the lowering, whether or not its code would run.
    pub refusal: Option<Fault>,
    arena: &'a Bump,
    /// The nesting, with lambdas pasted where they are used.
    depth: usize,
}

pub(super) fn program<'a>(
    ir: Lowering<'a>,
    arena: &'a Bump,
    json: &Json<'a>,
) -> Result<Lowered, Fault> {
    let mut lowerer = Lowerer { ir, scopes: Scopes::new(), refusal: None, arena, depth: 0 };
    let root = lowerer.term(json, Want::Output).node;
    match lowerer.refusal {
        Some(refusal) => Err(refusal),
        None => lowerer.ir.finish(root),
    }
}

/// The error for a part of a form that is not written as it must be.
#[cold]
pub(super) fn malformed(expected: &str, found: &Json<'_>) -> Fault {
    Diagnostic::new(ErrorKind::InvalidType, format!("expected {expected}")).at(found.span)
}

impl<'a> Lowerer<'a> {
    pub fn term(&mut self, json: &Json<'a>, want: Want) -> Term {
        let lowered = match json.kind {
            // What is built from here on is thrown away.
            _ if self.refusal.is_some() => Ok(Term::plain(self.ir.float(0.0, json.span))),
            Kind::Array(elements) => self.nested(json.span, |this| match Call::of(json) {
                Some(call) => this.call(call, want),
                None => {
                    let elements = this.values(elements);
                    let array = this.ir.array(&elements, json.span);
                    Ok(Term::plain(array))
                }
            }),
            Kind::Object([only]) if only.key == WRAPPER_KEY => match only.value.kind {
                Kind::Array(_) => Ok(self.literal(&only.value, Want::Any)),
                _ => Err(malformed("an array as the member `array`", &only.value)),
            },
            _ => Ok(self.literal(json, want)),
        };
        lowered.unwrap_or_else(|fault| Term::plain(self.mistake(fault, json.span)))
    }

    /// A malformed form, where `fault` points or else at `span`.
    pub fn mistake(&mut self, fault: Fault, span: Span) -> NodeId {
        let span = fault.span.unwrap_or(span);
        self.ir.mistake(fault, span)
    }

    fn nested<T>(&mut self, span: Span, inside: impl FnOnce(&mut Self) -> T) -> T {
        self.depth += 1;
        let allowed = Diagnostic::check_limit(&self.ir.options.limits, Limit::Depth, self.depth);
        self.refuse_unless(allowed.and_then(|()| self.ir.check_size()), span);
        let result = deeper(|| inside(self));
        self.depth -= 1;
        result
    }

    pub fn refuse_unless(&mut self, allowed: Result<(), Fault>, span: Span) {
        if let Err(fault) = allowed {
            self.refusal.get_or_insert(fault.at(span));
        }
    }

    fn literal(&mut self, json: &Json<'a>, want: Want) -> Term {
        let constant = self.ir.literal(json.to_value(self.arena), json.span);
        self.adapt(Term::plain(constant), want)
    }

    /// `term` as it is wanted.
    pub fn adapt(&mut self, term: Term, want: Want) -> Term {
        let (node, span) = (term.node, self.ir.span(term.node));
        Term::plain(match (want, &self.ir[node]) {
            (Want::Any, _) => return term,
            _ if term.wrapped => node,
            (Want::List, _) => self.ir.call(&objects::UNWRAP_ARRAY, &[node], span),
            (Want::Output, Node::Const(_)) => node,
            (Want::Output, Node::Object(members)) => match &**members {
                [(key, inner)] if key.as_str() == WRAPPER_KEY => *inner,
                _ => node,
            },
            (Want::Output, _) => self.ir.call(&objects::UNWRAP_SOLE, &[node], span),
        })
    }

    /// The value of `term`, with its wrapper built if it has one.
    pub fn built(&mut self, term: Term) -> NodeId {
        if !term.wrapped {
            return term.node;
        }
        let span = self.ir.span(term.node);
        self.ir.push(Node::Object([(Name::new(WRAPPER_KEY), term.node)].into()), span)
    }

    pub fn value(&mut self, json: &Json<'a>) -> NodeId {
        let term = self.term(json, Want::Any);
        self.built(term)
    }

    pub fn values(&mut self, all: &[Json<'a>]) -> Nodes {
        all.iter().map(|json| self.value(json)).collect()
    }

    pub fn list(&mut self, json: &Json<'a>) -> NodeId {
        self.term(json, Want::List).node
    }

    /// Whether `json` counts as true.
    pub fn condition(&mut self, json: &Json<'a>) -> NodeId {
        let value = self.value(json);
        self.ir.truthy(TRUTH, value)
    }

    pub fn conditional(&mut self, call: Call<'a>, want: Want) -> Term {
        let condition = self.condition(&call.operands[0]);
        let arms = [1, 2].map(|position| self.term(&call.operands[position], want));
        let wrapped = arms.iter().all(|arm| arm.wrapped);
        let [then, otherwise] = arms.map(|arm| if wrapped { arm.node } else { self.built(arm) });
        Term { node: self.ir.branch(condition, then, otherwise, call.at), wrapped }
    }
}
