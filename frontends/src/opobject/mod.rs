//! Op-objects: `{"op": "add", "a": 1, "b": 2}`. Nothing in them fails, so what looks like a slip
//! earns a warning.

mod branches;
pub(crate) mod format;
mod lookups;
mod loops;
mod numbers;
mod operators;

use bumpalo::Bump;
use exprism_ir::{Builder, Node, NodeId};
use exprism_runtime::ops::{Comparison, Truthiness};
use exprism_runtime::{Diagnostic, ErrorKind, Fault, Span, Value, deeper};

use self::operators::{OPERATORS, Operator, Row};
use crate::combinators::{Combinators, Nodes};
use crate::json_syntax::{Entry, Extensions, Json, Kind, arena_for};
use crate::lowering::Lowering;
use crate::scope::Scope;
use crate::suggest::did_you_mean;
use crate::{Dialect, Lowered, Options};

const TRUTH: Truthiness = Dialect::OpObject.conventions().truth;

pub(crate) fn lower(text: &str, options: &Options) -> Result<Lowered, Fault> {
    let arena = arena_for(text);
    let json = Json::parse(&arena, text, Extensions::COMMENTS, &options.limits)?;
    let mut ir = Lowering::new(text, Dialect::OpObject, options);
    let context = Scope::Leaf(ir.push(Node::Input, json.span));
    let mut lowerer = Lowerer { ir, arena: &arena, context };
    let root = lowerer.expression(&json);
    lowerer.ir.finish(root)
}

struct Lowerer<'a> {
    ir: Lowering<'a>,
    arena: &'a Bump,
    context: Scope<'a>,
}

impl Combinators for Lowerer<'_> {
    fn builder(&mut self) -> &mut Builder {
        &mut self.ir
    }
}

/// An operand, if it is written.
type Operand<'a> = Option<&'a Json<'a>>;

fn member<'a>(entries: &'a [Entry<'a>], key: &str) -> Operand<'a> {
    entries.iter().find(|entry| entry.key == key).map(|entry| &entry.value)
}

/// The `op` of an object, if it is a string, and where it is.
fn op_of<'a>(json: &Json<'a>) -> Option<(&'a str, Span)> {
    let Kind::Object(entries) = json.kind else { return None };
    member(entries, "op").and_then(|op| Some((op.as_str()?, op.span)))
}

impl<'a> Lowerer<'a> {
    fn expression(&mut self, json: &'a Json<'a>) -> NodeId {
        match (json.kind, op_of(json)) {
            // `finish` refuses the program, so the rest of it need not be built.
            (_, Some(_)) if self.ir.check_size().is_err() => self.null(json.span),
            (Kind::Object(entries), Some((name, at))) => deeper(|| match operators::named(name) {
                Some(row) => {
                    self.warn_of_stray_members(row, name, entries);
                    self.call(row, entries, at, json.span)
                }
                None => self.host_call(json, entries, name, at),
            }),
            (Kind::Object(entries), None) => {
                self.unevaluated(json, entries.iter().map(|entry| &entry.value))
            }
            (Kind::Array(elements), _) if !elements.iter().all(Json::is_scalar) => {
                let elements = deeper(|| self.each(elements));
                self.ir.array(&elements, json.span)
            }
            _ => self.data(json),
        }
    }

    fn each(&mut self, expressions: &'a [Json<'a>]) -> Nodes {
        expressions.iter().map(|json| self.expression(json)).collect()
    }

    /// An operand's value, which is undefined if it is not written.
    fn operand(&mut self, operand: Operand<'a>, at: Span) -> NodeId {
        match operand {
            Some(json) => self.expression(json),
            None => self.ir.literal(Value::UNDEFINED, at),
        }
    }

    fn operands<const N: usize>(&mut self, operands: [Operand<'a>; N], at: Span) -> [NodeId; N] {
        operands.map(|operand| self.operand(operand, at))
    }

    fn call(&mut self, row: &Row, entries: &'a [Entry<'a>], at: Span, whole: Span) -> NodeId {
        let written = |position: usize| {
            row.operands.get(position)?.iter().find_map(|key| member(entries, key))
        };
        let all @ [first, second, _] = [0, 1, 2].map(written);
        match row.operator {
            Operator::Arithmetic(op, fallback) => {
                self.arithmetic(op, fallback, [first, second], at)
            }
            Operator::Order(op) => {
                let pair = self.operands([first, second], at);
                self.compared(op, Comparison::FiniteOrNull, pair, at)
            }
            Operator::Clamp => self.clamp(all, at),
            Operator::Normalize => self.normalize(all, at),
            Operator::Number => self.number(first, second, at),
            Operator::IsNumber => {
                let value = self.operand(first, at);
                self.is_number(value, at)
            }
            Operator::Equality(op) => {
                let pair = self.operands([first, second], at);
                self.compared(op, Comparison::Identical, pair, at)
            }
            Operator::Not => self.not(first, at),
            Operator::Logic { op, negated } => self.logic(op, negated, first, at),
            Operator::If => {
                let [condition, then, otherwise] = self.operands(all, at);
                let condition = self.ir.truthy(TRUTH, condition);
                self.ir.branch(condition, then, otherwise, at)
            }
            Operator::Switch => self.switch(all, at),
            Operator::Literal => match first {
                Some(json) => self.data(json),
                None => self.null(at),
            },
            Operator::Context => self.read_context(first, second, whole),
            Operator::Get => self.get(all, whole),
            Operator::Has => self.has(first, second, whole),
            Operator::Keys => self.keys(first, second, whole),
            Operator::Map => self.map(first, second, at),
            Operator::Transform => self.transform(first, second, at),
        }
    }

    /// A call of the host's function, with the arguments in `args`; or, if it has none of that
    /// name, the object as it is.
    fn host_call(
        &mut self,
        json: &Json<'a>,
        entries: &'a [Entry<'a>],
        name: &str,
        at: Span,
    ) -> NodeId {
        if let Some(function) = self.ir.host_function(name) {
            let args = member(entries, "args")
                .map(|args| args.as_array().unwrap_or(std::slice::from_ref(args)));
            let args = self.each(args.unwrap_or_default()).into_boxed_slice();
            return self.ir.push(Node::Host { function, args }, at);
        }
        if self.ir.has_many_warnings() {
            return self.data(json);
        }
        let known = OPERATORS.iter().flat_map(|row| row.names.iter().map(|name| -> &str { name }));
        let help = self.ir.suggest_callee(name, known);
        let message =
            format!("there is no operator `{}`, so this object is data", name.escape_debug());
        self.ir.warn(Diagnostic::new(ErrorKind::UnknownFunction, message).with_help(help), at);
        self.data(json)
    }

    /// A member that is no operand is fine as a note, but suspect beside an operand left out.
    fn warn_of_stray_members(&mut self, row: &Row, name: &str, entries: &[Entry<'a>]) {
        let is_written =
            |spellings: &[&str]| entries.iter().any(|entry| spellings.contains(&entry.key));
        let unwritten = || {
            row.operands
                .iter()
                .filter(|spellings| !is_written(spellings))
                .map(|spellings| spellings[0])
        };
        let is_operand_of =
            |row: &Row, key| row.operands.iter().any(|spellings| spellings.contains(&key));
        let strays =
            entries.iter().filter(|entry| entry.key != "op" && !is_operand_of(row, entry.key));
        for Entry { key, key_span, .. } in strays.take(row.operands.len()) {
            let help = did_you_mean(key, unwritten()).or_else(|| {
                let is_misplaced = OPERATORS.iter().any(|other| is_operand_of(other, key));
                let wanted = unwritten().collect::<Vec<_>>().join("` and `");
                (is_misplaced && !wanted.is_empty()).then(|| format!("it takes `{wanted}`"))
            });
            if help.is_some() {
                let message = format!("`{name}` ignores the member `{key}`");
                self.ir.warn(
                    Diagnostic::new(ErrorKind::InvalidValue, message).with_help(help),
                    *key_span,
                );
            }
        }
    }

    /// `json` as data, with a warning if one of its `parts` looks like a call.
    fn unevaluated(
        &mut self,
        json: &Json<'a>,
        parts: impl Iterator<Item = &'a Json<'a>>,
    ) -> NodeId {
        if let Some((name, at)) =
            parts.filter_map(op_of).find(|(name, _)| operators::named(name).is_some())
        {
            let message = format!("nothing in here is evaluated, so `{name}` is not called");
            self.ir.warn(Diagnostic::new(ErrorKind::InvalidValue, message), at);
        }
        self.data(json)
    }

    fn data(&mut self, json: &Json<'a>) -> NodeId {
        self.ir.literal(json.to_value(self.arena), json.span)
    }
}
