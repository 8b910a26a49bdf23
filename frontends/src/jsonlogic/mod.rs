//! JSON Logic: one front end over the three tables of [`profile`].

mod arithmetic;
mod calls;
mod control;
mod data;
mod profile;
mod rounding;

use bumpalo::Bump;
use exprism_ir::{Builder, Node, NodeId};
use exprism_runtime::ops::Truthiness;
use exprism_runtime::{Diagnostic, ErrorKind, Fault, Span, Types, Value, deeper};

use self::profile::Profile;
use crate::combinators::{Combinators, Nodes};
use crate::json_syntax::{Entry, Extensions, Json, Kind, arena_for};
use crate::lowering::Lowering;
use crate::scope::Scope;
use crate::{Dialect, Lowered, Options};

const TRUTH: Truthiness = Dialect::JsonLogic.conventions().truth;

pub(crate) fn lower(text: &str, dialect: Dialect, options: &Options) -> Result<Lowered, Fault> {
    let arena = arena_for(text);
    let extensions = Extensions { nan: dialect == Dialect::JsonLogic, ..Extensions::COMMENTS };
    let json = Json::parse(&arena, text, extensions, &options.limits)?;
    let lower_with = |undefined_flows| {
        let mut ir = Lowering::new(text, dialect, options);
        let levels = vec![Scope::Leaf(ir.push(Node::Input, json.span))];
        let profile = Profile::of(dialect);
        let mut lowerer = Lowerer { ir, arena: &arena, profile, levels, undefined_flows };
        (lowerer.expression(&json), lowerer)
    };
    // Hardly any program makes undefined, and guards against it would clutter all the others.
    let (root, lowerer) = match lower_with(false) {
        (_, hopeful) if hopeful.undefined_flows => lower_with(true),
        done => done,
    };
    lowerer.ir.finish(root)
}

struct Lowerer<'a> {
    ir: Lowering<'a>,
    arena: &'a Bump,
    profile: &'static Profile,
    /// The data of each level of scope, the innermost last.
    levels: Vec<Scope<'a>>,
    /// Whether some operator of the program gives undefined.
    undefined_flows: bool,
}

impl Combinators for Lowerer<'_> {
    fn builder(&mut self) -> &mut Builder {
        &mut self.ir
    }
}

impl<'a> Lowerer<'a> {
    fn expression(&mut self, json: &'a Json<'a>) -> NodeId {
        match json.kind {
            // `finish` refuses the program, so the rest of it need not be built.
            Kind::Object(_) if self.ir.check_size().is_err() => self.null(json.span),
            Kind::Object([call]) => deeper(|| self.call(call, json.span)),
            Kind::Object(entries @ [_, _, ..]) => self.several_keys(json, entries),
            Kind::Array(elements) if !elements.iter().all(Json::is_scalar) => {
                let elements = deeper(|| self.each(elements));
                self.ir.array(&elements, json.span)
            }
            _ => self.data(json),
        }
    }

    fn each(&mut self, expressions: &'a [Json<'a>]) -> Nodes {
        expressions.iter().map(|json| self.expression(json)).collect()
    }

    /// `json` with nothing in it evaluated.
    fn data(&mut self, json: &Json<'a>) -> NodeId {
        self.ir.literal(json.to_value(self.arena), json.span)
    }

    fn several_keys(&mut self, json: &Json<'a>, entries: &[Entry<'a>]) -> NodeId {
        const HELP: &str = "give each operator an object of its own";
        if !self.profile.has_object_literals {
            let message = format!("a call has one key, but this object has {}", entries.len());
            let help = format!("{HELP}, or wrap data in `preserve`");
            let fault = Diagnostic::new(ErrorKind::UnknownFunction, message).with_help(help);
            return self.ir.mistake(fault, json.span);
        }
        let looks_like_call = |entry: &&Entry<'_>| {
            entry.key == "var"
                || entry.value.as_array().is_some() && self.profile.operator(entry.key).is_some()
        };
        if let Some(entry) = entries.iter().find(looks_like_call) {
            let message =
                format!("an object with several keys is data, so `{}` is not called", entry.key);
            let warning = Diagnostic::new(ErrorKind::InvalidValue, message);
            self.ir.warn(warning.with_help(HELP.to_owned()), entry.key_span);
        }
        self.data(json)
    }

    /// `value` as an operator's result.
    fn result(&mut self, value: Value<'_>, at: Span) -> NodeId {
        self.undefined_flows |= value.is(Types::UNDEFINED);
        self.ir.literal(value, at)
    }

    fn may_be_undefined(&self, value: NodeId) -> bool {
        self.undefined_flows && self.ir.types(value).overlaps(Types::UNDEFINED)
    }
}
