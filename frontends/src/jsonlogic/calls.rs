//! From `{"operator": arguments}` to the code that lowers that operator.

use exprism_ir::{Node, NodeId};
use exprism_runtime::builtins::{arrays, errors, strings, utf16};
use exprism_runtime::ops::MathOp;
use exprism_runtime::{Diagnostic, ErrorKind, Span, Types, Value};

use super::profile::{Bare, LENIENT, Operator, Profile, Row};
use super::{Lowerer, TRUTH};
use crate::combinators::Combinators;
use crate::json_syntax::{Entry, Json, Kind};

/// A call as it is written.
#[derive(Clone, Copy)]
pub(super) struct Call<'a> {
    pub name: &'a str,
    pub args: &'a [Json<'a>],
    /// Whether the only argument, if it gives an array, is the list of arguments.
    pub spread: bool,
    /// The operator's name.
    pub at: Span,
    /// The whole call.
    pub span: Span,
}

impl<'a> Lowerer<'a> {
    pub(super) fn call(&mut self, entry: &'a Entry<'a>, span: Span) -> NodeId {
        let listed = entry.value.as_array();
        let args = listed.unwrap_or(std::slice::from_ref(&entry.value));
        let call = Call { name: entry.key, args, spread: false, at: entry.key_span, span };
        let Some(&Row { operator, arity, bare, .. }) = self.profile.operator(call.name) else {
            return self.host_call(call);
        };
        if listed.is_none() && bare == Bare::Refused {
            let message = format!("the arguments of `{}` must be written as an array", call.name);
            return self.ir.mistake(Diagnostic::new(ErrorKind::InvalidArity, message), call.at);
        }
        let spread = bare == Bare::Spread && matches!(entry.value.kind, Kind::Object([_]));
        if !spread && let Err(fault) = arity.check(call.name, "argument", args.len()) {
            return self.ir.mistake(fault, call.at);
        }
        self.operator(operator, Call { spread, ..call }, &entry.value)
    }

    fn operator(&mut self, operator: Operator, call: Call<'a>, written: &Json<'a>) -> NodeId {
        let at = call.at;
        match operator {
            Operator::Var => self.var(call),
            Operator::Val => self.val(call),
            Operator::Exists => self.exists(call),
            Operator::Missing => self.missing(call),
            Operator::MissingSome => self.missing_some(call),
            Operator::If => self.conditional(call),
            Operator::Logic(op, empty) => {
                let operands = self.each(call.args);
                self.chain(op, TRUTH, &operands, at).unwrap_or_else(|| self.result(empty, at))
            }
            Operator::Truth(wanted) => self.eager(call, |this, [value]| {
                let truth = this.ir.truthy(TRUTH, value);
                if wanted { truth } else { this.negated(truth, at) }
            }),
            Operator::FirstNotNull => self.first_not_null(call),
            Operator::Compare(op, rule) => {
                self.eager(call, |this, pair| this.compared(op, rule, pair, at))
            }
            Operator::Between(op) => self.between(op, call),
            Operator::Chain(op, rule) => {
                let operands = self.each(call.args);
                self.compared_in_turn(op, rule, TRUTH, &operands, at)
            }
            Operator::Fold(fold) => self.fold(fold, call),
            Operator::Binary(op, rule) => {
                self.eager(call, |this, pair| this.on_doubles(op, this.whole(rule), pair, at))
            }
            Operator::Minus => self.minus(call),
            Operator::Abs => {
                let value = self.expression(&call.args[0]);
                self.on_double(MathOp::Abs, self.whole(LENIENT), value, at)
            }
            Operator::Round(op) => self.round(op, call),
            Operator::RoundToMultiple(op) => self.round_to_multiple(op, call),
            Operator::Sum => self.sum(call),
            Operator::Call(builtin, count) => {
                let args = self.each(&call.args[..count]);
                self.ir.call(builtin, &args, at)
            }
            Operator::Cat => {
                let parts = self.each(call.args);
                let builtin =
                    if call.spread { &strings::CONCAT_LIST } else { &strings::CONCAT_SCRIPT };
                self.ir.call(builtin, &parts, at)
            }
            Operator::Substr { null_is_empty } => {
                self.eager(call, |this, [mut text, start, length]| {
                    if null_is_empty {
                        let empty = this.ir.literal(Value::string(""), at);
                        text = this.ir.coalesce(text, Types::NULLISH, empty, at);
                    }
                    this.ir.call(&utf16::SUBSTRING, &[text, start, length], at)
                })
            }
            Operator::In(search) => {
                self.eager(call, |this, pair: [_; 2]| this.ir.call(search, &pair, at))
            }
            Operator::Merge => {
                let parts = self.argument_list(call);
                self.ir.call(&arrays::FLATTEN, &[parts], at)
            }
            Operator::Iterate(iteration) => self.iterate(iteration, call),
            Operator::First if call.args.is_empty() => self.result(Value::UNDEFINED, at),
            Operator::First => self.eager(call, |_, [first]| first),
            Operator::Preserve => self.data(written),
            Operator::Throw => self.eager(call, |this, [value]| {
                let error = this.ir.call(&errors::AS_ERROR, &[value], at);
                this.ir.push(Node::Throw(error), at)
            }),
            Operator::Try => self.attempt(call),
        }
    }

    /// What `body` builds from the first `N` arguments, undefined standing for absent ones. Any
    /// further ones run too, for their failures and effects.
    pub(super) fn eager<const N: usize>(
        &mut self,
        call: Call<'a>,
        body: impl FnOnce(&mut Self, [NodeId; N]) -> NodeId,
    ) -> NodeId {
        let used = std::array::from_fn(|position| match call.args.get(position) {
            Some(json) => self.expression(json),
            None => self.ir.literal(Value::UNDEFINED, call.at),
        });
        let surplus = self.each(call.args.get(N..).unwrap_or_default());
        if surplus.iter().all(|node| self.ir.facts(*node).is_droppable()) {
            return body(self, used);
        }
        self.with_each(used, |this, used| {
            let result = body(this, used);
            surplus.iter().rfold(result, |result, node| this.ir.after(*node, result))
        })
    }

    /// The array of all arguments.
    pub(super) fn argument_list(&mut self, call: Call<'a>) -> NodeId {
        let args = self.each(call.args);
        if call.spread { self.listed(args[0], call.at) } else { self.ir.array(&args, call.at) }
    }

    fn host_call(&mut self, call: Call<'a>) -> NodeId {
        let name = call.name;
        if let Some(function) = self.ir.host_function(name) {
            let args = self.each(call.args).into_boxed_slice();
            return self.ir.push(Node::Host { function, args }, call.at);
        }
        let elsewhere = Profile::ALL.into_iter().find(|profile| profile.operator(name).is_some());
        let help = match elsewhere {
            Some(profile) => {
                Some(format!("it is an operator of the dialect `{}`", profile.dialect))
            }
            None => self.ir.suggest_callee(name, self.profile.names()),
        };
        let message = format!("there is no operator `{}`", name.escape_debug());
        let fault = Diagnostic::new(ErrorKind::UnknownFunction, message).with_help(help);
        self.ir.mistake(fault, call.at)
    }
}
