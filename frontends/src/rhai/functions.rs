//! The functions, as a table.

use std::f64::consts;

use exprism_ir::{LoopKind, Node, NodeId, NonArray};
use exprism_runtime::builtins::{Builtin, arrays, numbers, objects, strings, typed};
use exprism_runtime::ops::{ArithOp, CompareOp, Comparison, MathOp, Truthiness};
use exprism_runtime::{Diagnostic, ErrorKind, Fault, Span, Types, Value};

use super::lex::unsupported;
use super::lower::{Built, Lowerer};
use super::syntax::{Expr, Kind, Tree};
use super::words::is_left_out_function;
use crate::arity::Arity;
use crate::combinators::{Combinators, Nodes};

/// A function of values.
#[derive(Clone, Copy)]
pub(super) enum Form {
    Row(&'static Builtin),
    Math(MathOp),
    Arith(ArithOp),
    Constant(f64),
    Contains,
    Fraction,
    IsNan,
    /// How the remainder by 2 compares with 0.
    Parity(CompareOp),
    /// This builtin of a map, whose members are in order of their keys.
    OfMembers(&'static Builtin),
    Get,
    SubString,
}

#[derive(Clone, Copy)]
enum Function {
    Plain(Form),
    /// `(array, closure)`.
    Pass(LoopKind),
    /// `(array, closure, start?)`.
    Reduce,
}

/// Each name, with a count of arguments that it takes.
static FUNCTIONS: &[(&str, usize, Function)] = {
    use Form::{Arith, Constant, Math, Parity, Row};
    use Function::{Pass, Plain, Reduce};
    &[
        ("E", 0, Plain(Constant(consts::E))),
        ("PI", 0, Plain(Constant(consts::PI))),
        ("abs", 1, Plain(Math(MathOp::Abs))),
        ("all", 2, Pass(LoopKind::All { on_empty: true })),
        ("ceiling", 1, Plain(Math(MathOp::Ceil))),
        ("contains", 2, Plain(Form::Contains)),
        ("cos", 1, Plain(Row(&numbers::COS))),
        ("exp", 1, Plain(Row(&numbers::EXP))),
        ("filter", 2, Pass(LoopKind::Filter)),
        ("floor", 1, Plain(Math(MathOp::Floor))),
        ("fraction", 1, Plain(Form::Fraction)),
        ("int", 1, Plain(Math(MathOp::Trunc))),
        ("is_even", 1, Plain(Parity(CompareOp::Eq))),
        ("is_nan", 1, Plain(Form::IsNan)),
        ("is_odd", 1, Plain(Parity(CompareOp::Ne))),
        ("len", 1, Plain(Row(&arrays::LENGTH))),
        ("ln", 1, Plain(Row(&numbers::LN))),
        ("log", 1, Plain(Row(&numbers::LOG10))),
        ("log", 2, Plain(Row(&numbers::LOG))),
        ("map", 2, Pass(LoopKind::Map)),
        ("max", 2, Plain(Arith(ArithOp::Max))),
        ("min", 2, Plain(Arith(ArithOp::Min))),
        ("parse_decimal", 1, Plain(Row(&numbers::PARSE_DECIMAL))),
        ("parse_float", 1, Plain(Row(&numbers::PARSE_FLOAT))),
        ("parse_int", 1, Plain(Row(&numbers::PARSE_INT))),
        ("parse_int", 2, Plain(Row(&numbers::PARSE_INT))),
        ("reduce", 2, Reduce),
        ("reduce", 3, Reduce),
        ("round", 1, Plain(Math(MathOp::Round))),
        ("round", 2, Plain(Row(&numbers::ROUND_DECIMAL))),
        ("sign", 1, Plain(Row(&numbers::SIGN))),
        ("sin", 1, Plain(Row(&numbers::SIN))),
        ("some", 2, Pass(LoopKind::Any)),
        ("sqrt", 1, Plain(Math(MathOp::Sqrt))),
        ("tan", 1, Plain(Row(&numbers::TAN))),
        ("to_decimal", 1, Plain(Row(&numbers::TO_DECIMAL))),
        ("to_float", 1, Plain(Math(MathOp::ToFloat))),
        ("to_int", 1, Plain(Math(MathOp::ToInt))),
        ("type_of", 1, Plain(Row(&typed::TYPE_NAME))),
    ]
};

/// The functions that one of the host with the same name takes the place of.
static OVERRIDABLE: &[(&str, usize, Function)] = {
    use Form::{OfMembers, Row};
    use Function::{Pass, Plain};
    &[
        ("ends_with", 2, Plain(Row(&strings::ENDS_WITH))),
        ("find", 2, Pass(LoopKind::Find)),
        ("get", 2, Plain(Form::Get)),
        ("keys", 1, Plain(OfMembers(&objects::KEYS))),
        ("starts_with", 2, Plain(Row(&strings::STARTS_WITH))),
        ("sub_string", 2, Plain(Form::SubString)),
        ("sub_string", 3, Plain(Form::SubString)),
        ("to_lower", 1, Plain(Row(&strings::LOWER))),
        ("to_upper", 1, Plain(Row(&strings::UPPER))),
        ("values", 1, Plain(OfMembers(&objects::VALUES))),
    ]
};

fn all_functions() -> impl Iterator<Item = &'static (&'static str, usize, Function)> + Clone {
    FUNCTIONS.iter().chain(OVERRIDABLE)
}

impl Function {
    fn find(name: &str, count: usize) -> Option<Self> {
        all_functions().find(|row| row.1 == count && row.0 == name).map(|row| row.2)
    }
}

impl Form {
    /// The function that `x.name` calls with no parentheses.
    pub fn of_property(name: &str) -> Option<Self> {
        const PROPERTIES: &[&str] =
            &["len", "is_odd", "is_even", "is_nan", "floor", "ceiling", "round", "int", "fraction"];
        match PROPERTIES.contains(&name).then(|| Function::find(name, 1))? {
            Some(Function::Plain(form)) => Some(form),
            _ => None,
        }
    }
}

impl<'a> Lowerer<'a> {
    /// A call; a method's has its `receiver` before `args`.
    pub fn function(
        &mut self,
        name: &str,
        receiver: Option<NodeId>,
        args: &[Tree<'a>],
        span: Span,
    ) -> Built {
        if let ("is_def_var", None, [Expr { kind: Kind::Literal(written), .. }]) =
            (name, receiver, args)
            && let Some(variable) = written.as_str()
        {
            return Ok(self.is_defined(variable, span));
        }
        let count = args.len() + usize::from(receiver.is_some());
        let mut values = Nodes::from_iter(receiver);
        let host = self.host_function(name).filter(|_| FUNCTIONS.iter().all(|row| row.0 != name));
        if let Some(function) = host {
            values.extend(self.values(args)?);
            return Ok(self.push(Node::Host { function, args: values.as_slice().into() }, span));
        }
        match Function::find(name, count) {
            Some(Function::Plain(form)) => {
                values.extend(self.values(args)?);
                Ok(self.apply(form, &values, span))
            }
            Some(function) => {
                let (first, rest) = args.split_at(1 - values.len());
                values.extend(self.values(first)?);
                self.pass(function, values[0], rest, span)
            }
            None => self.refuse(self.no_function(name, count, span), values, args, span),
        }
    }

    /// Fails with `fault`, after `values` and those of `args` that are not closures.
    fn refuse(&mut self, fault: Fault, mut values: Nodes, args: &[Tree<'a>], span: Span) -> Built {
        for arg in args.iter().filter(|arg| !matches!(arg.kind, Kind::Closure(..))) {
            values.push(self.value(arg)?);
        }
        let mistake = self.mistake(fault, span);
        Ok(values.into_iter().rev().fold(mistake, |rest, first| self.after(first, rest)))
    }

    #[cold]
    fn no_function(&self, name: &str, count: usize, span: Span) -> Fault {
        let counts = all_functions().filter(|row| row.0 == name).map(|row| row.1);
        if let Some((least, most)) = counts.clone().min().zip(counts.max())
            && let Err(fault) = Arity::between(least, most).check(name, "argument", count)
        {
            return fault;
        }
        if is_left_out_function(name) {
            return unsupported(&format!("the function `{name}`"), span);
        }
        let suggest = |name| self.suggest_callee(name, all_functions().map(|row| row.0));
        let help = match name {
            "length" | "size" => suggest("len"),
            "ceil" => suggest("ceiling"),
            "any" => suggest("some"),
            "pow" => Some("a power is written `a ** b`".to_owned()),
            _ => suggest(name),
        };
        Diagnostic::new(ErrorKind::UnknownFunction, format!("there is no function `{name}`"))
            .with_help(help)
    }

    /// `form` of as many `args` as it takes.
    pub fn apply(&mut self, form: Form, args: &[NodeId], span: Span) -> NodeId {
        match form {
            Form::Row(builtin) => self.call(builtin, args, span),
            Form::Math(op) => self.math(op, args[0], span),
            Form::Arith(op) => self.arith(op, args[0], args[1], span),
            Form::Constant(number) => self.float(number, span),
            Form::Contains => self
                .within_bounds(args[1], args[0], span)
                .unwrap_or_else(|| self.call(&typed::CONTAINS_TYPED, args, span)),
            Form::Fraction => {
                let number = self.bind(args[0], None);
                let whole = self.math(MathOp::Trunc, number.leaf, span);
                let fraction = self.arith(ArithOp::Sub, number.leaf, whole, span);
                self.unbind(number, fraction)
            }
            Form::IsNan => {
                let number = self.expect(Types::FLOAT, args[0], span);
                self.with_each([number], |ir, [number]| {
                    ir.compared(CompareOp::Ne, Comparison::Deep, [number; 2], span)
                })
            }
            Form::Parity(op) => {
                let number = self.expect(Types::INT, args[0], span);
                let [two, zero] = [2, 0].map(|constant| self.literal(Value::int(constant), span));
                let remainder = self.arith(ArithOp::Rem, number, two, span);
                self.compare(op, remainder, zero, span)
            }
            Form::OfMembers(builtin) => {
                let sorted = self.call(&objects::SORT_MEMBERS, args, span);
                self.call(builtin, &[sorted], span)
            }
            Form::Get => self.get(args[0], args[1], span),
            Form::SubString => self.sub_string(args, span),
        }
    }

    /// A loop over `source`. `args` are the closure, and the start of a reduction.
    fn pass(&mut self, function: Function, source: NodeId, args: &[Tree<'a>], span: Span) -> Built {
        let reduces = matches!(function, Function::Reduce);
        let forms =
            if reduces { "`|acc, x|` or `|acc, x, index|`" } else { "`|x|` or `|x, index|`" };
        let head = args[0].token;
        let Kind::Closure(parameters, block) = args[0].kind else {
            let fault =
                Diagnostic::new(ErrorKind::InvalidType, format!("expected a closure: {forms}"));
            return self.refuse(fault, Nodes::from_slice(&[source]), args, args[0].span);
        };
        // A loop checks its source before it runs its start, but a call runs all arguments first.
        let mut bindings = Vec::new();
        let mut operands = [source, source];
        if reduces {
            operands[1] = match args.get(1) {
                Some(start) => self.value(start)?,
                None => self.null(span),
            };
            if !self.facts(operands[1]).is_droppable() && self.types(source) != Types::ARRAY {
                bindings.extend(operands.map(|operand| self.bind(operand, None)));
                operands = [bindings[0].leaf, bindings[1].leaf];
            }
        }
        let scope = self.begin_loop(operands[0]);
        let (kind, accumulator) = match function {
            Function::Pass(kind) => (kind, None),
            _ => {
                let accumulator = self.variable(Types::ANY);
                (LoopKind::Reduce { initial: operands[1], accumulator }, Some(accumulator))
            }
        };
        let body = match parameters.len().checked_sub(reduces.into()) {
            Some(1 | 2) => {
                let given = accumulator.into_iter().chain([scope.item, scope.index]);
                for (slot, var) in parameters.iter().zip(given) {
                    self.holders[*slot] = Some(var);
                    let name = self.script.slots[*slot].name;
                    self.name_variable(var, name);
                }
                self.body(block)?
            }
            Some(3..) => self.mistake(
                Diagnostic::new(ErrorKind::InvalidArity, format!("expected {forms}")),
                head,
            ),
            _ => {
                let fault = unsupported("a closure that takes its element as `this`", head);
                return Err(fault.with_help(format!("write {forms}")));
            }
        };
        let is_test = !reduces && kind != LoopKind::Map;
        let body = if is_test { self.truthy(Truthiness::OnlyTrue, body) } else { body };
        let pass = self.end_loop(scope, kind, NonArray::Fail(ErrorKind::InvalidType), body, span);
        Ok(self.unbind_all(&bindings, pass))
    }
}
