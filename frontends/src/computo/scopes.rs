//! Variables, lambdas and the loops that call them.
//!
//! A lambda captures nothing and sees the variables where it is used, so lowering its body there
//! is exactly its meaning.

use exprism_ir::{LoopKind, NodeId, NonArray, VarId};
use exprism_runtime::{Diagnostic, ErrorKind, Fault, Limit, Span, Types};
use smallvec::SmallVec;

use super::lower::{Call, Lowerer, TRUTH, Term, Want, malformed};
use super::pointer::Pointer;
use crate::arity::Arity;
use crate::bindings::Bindings;
use crate::combinators::Combinators;
use crate::json_syntax::{Json, Kind};
use crate::suggest::did_you_mean;

pub(super) const NEEDS_ARRAY: NonArray = NonArray::Fail(ErrorKind::InvalidType);

/// A lambda can be used within itself and still end, if the lambdas that it names differ each
/// time. Deeper than this, it is taken to recurse.
const MOST_REENTRIES: usize = 4;
/// Pasted text counts as a node for every this many bytes: a constant of any size is one node.
const BYTES_PER_NODE: usize = 16;

#[derive(Clone, Copy)]
struct Lambda<'a> {
    /// Each is a string.
    parameters: &'a [Json<'a>],
    body: &'a Json<'a>,
    /// Whether it was bound to a name, and so can be used many times.
    named: bool,
}

#[derive(Clone, Copy)]
enum Meaning<'a> {
    /// Its node is a leaf.
    Value(Term),
    Lambda(Lambda<'a>),
}

pub(super) struct Scopes<'a> {
    names: Bindings<'a, Meaning<'a>>,
    /// The bodies of the named lambdas that are being pasted.
    pasting: Vec<Span>,
    pasted_bytes: usize,
}

impl Scopes<'_> {
    pub fn new() -> Self {
        Self { names: Bindings::new(), pasting: Vec::new(), pasted_bytes: 0 }
    }
}

#[cold]
pub(super) fn lambda_as_value() -> Fault {
    let help =
        "pass it to `map`, `filter`, `find`, `some`, `every` or `reduce`, or bind it with `let`";
    Diagnostic::new(ErrorKind::Unsupported, "a lambda cannot be used as a value")
        .with_help(help.to_owned())
}

impl<'a> Lowerer<'a> {
    fn meaning(&self, name: &str, span: Span) -> Result<Meaning<'a>, Fault> {
        self.scopes.names.get(name).ok_or_else(|| {
            let name = &name[..name.floor_char_boundary(80)];
            let help = did_you_mean(name, self.scopes.names.nearby_names())
                .unwrap_or_else(|| "a field of the input is read with `$input`".to_owned());
            let message = format!("nothing binds `{}` here", name.escape_debug());
            Diagnostic::new(ErrorKind::UndefinedVariable, message).with_help(help).at(span)
        })
    }

    pub fn variable(&mut self, pointer: &Json<'a>) -> Result<Term, Fault> {
        let (name, rest) = Pointer::of(pointer)?.split_first();
        let Meaning::Value(term) = self.meaning(name, pointer.span)? else {
            return Err(lambda_as_value().at(pointer.span));
        };
        let term = Term { node: self.ir.repeat(term.node, pointer.span), ..term };
        if rest.is_empty() {
            return Ok(term);
        }
        let whole = self.built(term);
        rest.required_part(&mut self.ir, whole).map(Term::plain)
    }

    /// The lambda that `json` writes or names, if it does.
    fn lambda(&self, json: &Json<'a>) -> Result<Option<Lambda<'a>>, Fault> {
        match Call::of(json) {
            Some(Call { name: name @ "lambda", at, operands }) => {
                Arity::exactly(2)
                    .check(name, "operand", operands.len())
                    .map_err(|fault| fault.at(at))?;
                let parameters = (operands[0].as_array())
                    .filter(|all| all.iter().all(|name| name.as_str().is_some()))
                    .ok_or_else(|| {
                        malformed(r#"an array of names, such as ["x"]"#, &operands[0])
                    })?;
                Ok(Some(Lambda { parameters, body: &operands[1], named: false }))
            }
            Some(Call { name: "$", operands: [pointer], .. }) => {
                let (name, rest) = Pointer::of(pointer)?.split_first();
                Ok(match self.meaning(name, pointer.span)? {
                    Meaning::Lambda(lambda) if rest.is_empty() => Some(lambda),
                    _ => None,
                })
            }
            _ => Ok(None),
        }
    }

    pub fn let_form(&mut self, call: Call<'a>, want: Want) -> Result<Term, Fault> {
        let (mut meanings, mut bindings) = (SmallVec::<[_; 4]>::new(), SmallVec::<[_; 4]>::new());
        for (name, json) in written_bindings(&call.operands[0])? {
            let meaning = match self.lambda(json)? {
                Some(lambda) => Meaning::Lambda(Lambda { named: true, ..lambda }),
                None => {
                    let term = self.term(json, Want::Any);
                    let binding = self.ir.bind(term.node, Some(name));
                    bindings.push(binding);
                    Meaning::Value(Term { node: binding.leaf, ..term })
                }
            };
            meanings.push((name, meaning));
        }
        meanings.iter().for_each(|(name, meaning)| self.scopes.names.push(name, *meaning));
        let body = self.term(&call.operands[1], want);
        self.scopes.names.pop(meanings.len());
        Ok(Term { node: self.ir.unbind_all(&bindings, body.node), ..body })
    }

    /// `map`, `filter`, `find`, `some` or `every`.
    pub fn each(&mut self, kind: LoopKind, call: Call<'a>) -> Result<Term, Fault> {
        let lambda = self.callee(call, 1)?;
        let list = self.list(&call.operands[0]);
        let scope = self.ir.begin_loop(list);
        let result = self.paste(lambda, &[scope.item], call.operands[1].span);
        let body = if kind == LoopKind::Map { result } else { self.ir.truthy(TRUTH, result) };
        let node = self.ir.end_loop(scope, kind, NEEDS_ARRAY, body, call.at);
        Ok(Term { node, wrapped: matches!(kind, LoopKind::Map | LoopKind::Filter) })
    }

    pub fn reduce(&mut self, call: Call<'a>) -> Result<NodeId, Fault> {
        let lambda = self.callee(call, 2)?;
        let (list, initial) = (self.list(&call.operands[0]), self.value(&call.operands[2]));
        let (scope, accumulator) = (self.ir.begin_loop(list), self.ir.variable(Types::ANY));
        let body = self.paste(lambda, &[accumulator, scope.item], call.operands[1].span);
        Ok(self.ir.end_loop(
            scope,
            LoopKind::Reduce { initial, accumulator },
            NEEDS_ARRAY,
            body,
            call.at,
        ))
    }

    /// The lambda to which the loop `call` passes `count` values.
    fn callee(&self, call: Call<'a>, count: usize) -> Result<Lambda<'a>, Fault> {
        let operand = &call.operands[1];
        let lambda = (self.lambda(operand)?)
            .ok_or_else(|| malformed("a lambda, written here or bound by `let`", operand))?;
        let subject = format_args!("the lambda of `{}`", call.name);
        let fits =
            Arity::exactly(count).check_subject(subject, "parameter", lambda.parameters.len());
        fits.map(|()| lambda).map_err(|fault| fault.at(operand.span))
    }

    /// The body of `lambda`, with `variables` as its parameters.
    fn paste(&mut self, lambda: Lambda<'a>, variables: &[VarId], at: Span) -> NodeId {
        for (parameter, variable) in lambda.parameters.iter().zip(variables) {
            let name = parameter.as_str().unwrap_or_default();
            self.ir.name_variable(*variable, name);
            let leaf = self.ir.read(*variable, parameter.span);
            self.scopes.names.push(name, Meaning::Value(Term::plain(leaf)));
        }
        let outer = self.scopes.pasting.len();
        if lambda.named {
            let allowed = self.begin_pasting(lambda);
            self.refuse_unless(allowed, at);
        }
        let result = self.value(lambda.body);
        self.scopes.pasting.truncate(outer);
        self.scopes.names.pop(variables.len());
        result
    }

    fn begin_pasting(&mut self, Lambda { parameters, body, .. }: Lambda<'a>) -> Result<(), Fault> {
        let scopes = &mut self.scopes;
        if scopes.pasting.iter().filter(|outer| **outer == body.span).count() >= MOST_REENTRIES {
            let message = "this lambda uses itself, and recursion is not supported";
            let help = "lambdas are inlined where they are used; write a fold with `reduce`";
            return Err(Diagnostic::new(ErrorKind::Unsupported, message).with_help(help.to_owned()));
        }
        scopes.pasting.push(body.span);
        scopes.pasted_bytes += parameters[0].span.to(body.span).range().len();
        Diagnostic::check_limit(
            &self.ir.options.limits,
            Limit::Nodes,
            scopes.pasted_bytes / BYTES_PER_NODE,
        )
    }
}

type Written<'a> = SmallVec<[(&'a str, &'a Json<'a>); 4]>;

/// The names and expressions of a `let`, in the order in which they run.
fn written_bindings<'a>(json: &Json<'a>) -> Result<Written<'a>, Fault> {
    match json.kind {
        Kind::Object(entries) => {
            let mut all: Written<'a> =
                entries.iter().map(|entry| (entry.key, &entry.value)).collect();
            all.sort_unstable_by_key(|(name, _)| *name);
            Ok(all)
        }
        Kind::Array(pairs) => {
            let binding = |pair: &Json<'a>| match Call::of(pair) {
                Some(Call { name, operands: [value], .. }) => Ok((name, value)),
                _ => Err(malformed(r#"a name and a value, such as ["x", 1]"#, pair)),
            };
            pairs.iter().map(binding).collect()
        }
        _ => Err(malformed(r#"bindings, such as {"x": 1} or [["x", 1]]"#, json)),
    }
}
