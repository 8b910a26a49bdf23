//! The functions.

use exprism_ir::{Builder, Loop, LoopKind, Node, NodeId, NonArray};
use exprism_runtime::builtins::{Builtin, arrays, objects, search, sorting, strings};
use exprism_runtime::ops::{ArithOp, Arithmetic, Binary, DoubleRule, MathOp, NumberRule, Unary};
use exprism_runtime::{Diagnostic, ErrorKind, Fault, Span, Types};

use super::lower::Lowerer;
use super::syntax::{Kind, Tree};
use crate::arity::Arity;
use crate::combinators::Combinators;

/// The arithmetic of functions, to which what is not a number is a matter of type.
const ARITHMETIC: Arithmetic =
    Arithmetic::Double(DoubleRule::ieee(NumberRule::Exact(ErrorKind::InvalidType)));
const NEEDS_ARRAY: NonArray = NonArray::Fail(ErrorKind::InvalidType);

#[derive(Clone, Copy)]
enum Form {
    /// A builtin, on the same arguments.
    Row(&'static Builtin),
    /// `(array, &key)`: a builtin on the array and the array of its keys.
    Keyed(&'static Builtin),
    /// A builtin on an array, or this operation on the elements of a written list of numbers.
    Extreme(&'static Builtin, ArithOp),
    Math(MathOp),
    Map,
    Sum,
    NotNull,
    ToArray,
}

static FUNCTIONS: &[(&str, Arity, Form)] = &[
    ("abs", Arity::exactly(1), Form::Math(MathOp::Abs)),
    ("avg", Arity::exactly(1), Form::Row(&arrays::AVERAGE)),
    ("ceil", Arity::exactly(1), Form::Math(MathOp::Ceil)),
    ("contains", Arity::exactly(2), Form::Row(&search::CONTAINS_DEEP)),
    ("ends_with", Arity::exactly(2), Form::Row(&strings::ENDS_WITH)),
    ("find_first", Arity::between(2, 4), Form::Row(&strings::FIND_FIRST)),
    ("find_last", Arity::between(2, 4), Form::Row(&strings::FIND_LAST)),
    ("floor", Arity::exactly(1), Form::Math(MathOp::Floor)),
    ("from_items", Arity::exactly(1), Form::Row(&objects::FROM_PAIRS)),
    ("group_by", Arity::exactly(2), Form::Keyed(&objects::GROUP_BY)),
    ("items", Arity::exactly(1), Form::Row(&objects::PAIRS)),
    ("join", Arity::exactly(2), Form::Row(&strings::JOIN_STRINGS)),
    ("keys", Arity::exactly(1), Form::Row(&objects::KEYS)),
    ("length", Arity::exactly(1), Form::Row(&arrays::LENGTH)),
    ("lower", Arity::exactly(1), Form::Row(&strings::LOWER)),
    ("map", Arity::exactly(2), Form::Map),
    ("max", Arity::exactly(1), Form::Extreme(&sorting::GREATEST, ArithOp::Greater)),
    ("max_by", Arity::exactly(2), Form::Keyed(&sorting::GREATEST_BY)),
    ("merge", Arity::at_least(1), Form::Row(&objects::MERGE_OBJECTS)),
    ("min", Arity::exactly(1), Form::Extreme(&sorting::LEAST, ArithOp::Lesser)),
    ("min_by", Arity::exactly(2), Form::Keyed(&sorting::LEAST_BY)),
    ("not_null", Arity::at_least(1), Form::NotNull),
    ("pad_left", Arity::between(2, 3), Form::Row(&strings::PAD_START)),
    ("pad_right", Arity::between(2, 3), Form::Row(&strings::PAD_END)),
    ("replace", Arity::between(3, 4), Form::Row(&strings::REPLACE)),
    ("reverse", Arity::exactly(1), Form::Row(&arrays::REVERSE)),
    ("sort", Arity::exactly(1), Form::Row(&sorting::SORT_ALIKE)),
    ("sort_by", Arity::exactly(2), Form::Keyed(&sorting::SORT_ALIKE)),
    ("split", Arity::between(2, 3), Form::Row(&strings::SPLIT)),
    ("starts_with", Arity::exactly(2), Form::Row(&strings::STARTS_WITH)),
    ("sum", Arity::exactly(1), Form::Sum),
    ("to_array", Arity::exactly(1), Form::ToArray),
    ("to_number", Arity::exactly(1), Form::Row(&strings::JSON_NUMBER)),
    ("to_string", Arity::exactly(1), Form::Row(&strings::CONCAT_JSON)),
    ("trim", Arity::between(1, 2), Form::Row(&strings::TRIM)),
    ("trim_left", Arity::between(1, 2), Form::Row(&strings::TRIM_START)),
    ("trim_right", Arity::between(1, 2), Form::Row(&strings::TRIM_END)),
    ("type", Arity::exactly(1), Form::Row(&strings::JSON_TYPE)),
    ("upper", Arity::exactly(1), Form::Row(&strings::UPPER)),
    ("values", Arity::exactly(1), Form::Row(&objects::VALUES)),
    ("zip", Arity::at_least(1), Form::Row(&arrays::ZIP)),
];

impl<'a> Lowerer<'a> {
    pub fn call(&mut self, name: &str, args: &[Tree<'a>], current: NodeId, at: Span) -> NodeId {
        let Some(&(_, arity, form)) = FUNCTIONS.iter().find(|(known, ..)| *known == name) else {
            return self.host_call(name, args, current, at);
        };
        if let Err(fault) = arity.check(name, "argument", args.len()) {
            return self.mistaken_call(fault, current, at);
        }
        match form {
            Form::Row(builtin) => {
                let args = self.each(args, current);
                self.ir.call(builtin, &args, at)
            }
            Form::Keyed(builtin) => {
                let array = self.expression(args[0], current);
                self.with_each([array], |this, [array]| {
                    let keys = this.map(array, args[1], at);
                    this.ir.call(builtin, &[array, keys], at)
                })
            }
            Form::Extreme(builtin, op) => {
                let array = self.expression(args[0], current);
                self.extreme_of_numbers(array, op, at)
                    .unwrap_or_else(|| self.ir.call(builtin, &[array], at))
            }
            Form::Map => {
                let array = self.expression(args[1], current);
                self.map(array, args[0], at)
            }
            Form::Math(op) => {
                let number = self.expression(args[0], current);
                self.ir.unary(Unary::Math(op, ARITHMETIC), number, at)
            }
            Form::Sum => {
                let array = self.required_array(args[0], current);
                self.sum(array, at)
            }
            Form::NotNull => {
                let args = self.each(args, current);
                self.not_null(&args, at)
            }
            Form::ToArray => {
                let value = self.expression(args[0], current);
                self.listed(value, at)
            }
        }
    }

    fn host_call(&mut self, name: &str, args: &[Tree<'a>], current: NodeId, at: Span) -> NodeId {
        if let Some(function) = self.ir.host_function(name) {
            let args = self.each(args, current).into_boxed_slice();
            return self.ir.push(Node::Host { function, args }, at);
        }
        let known = FUNCTIONS.iter().map(|(known, ..)| *known);
        let fault =
            Diagnostic::new(ErrorKind::UnknownFunction, format!("there is no function `{name}`"));
        self.mistaken_call(fault.with_help(self.ir.suggest_callee(name, known)), current, at)
    }

    /// `current` may be the left side of a pipe, which still runs first.
    fn mistaken_call(&mut self, fault: Fault, current: NodeId, at: Span) -> NodeId {
        let mistake = self.ir.mistake(fault, at);
        self.ir.after(current, mistake)
    }

    /// The array of what `reference`, an `&e`, gives for each element.
    fn map(&mut self, array: NodeId, reference: Tree<'a>, at: Span) -> NodeId {
        let Kind::Reference(body) = reference.kind else {
            let fault = Diagnostic::new(
                ErrorKind::InvalidType,
                "expected `&` and an expression, found a value",
            );
            let help = "put `&` before the expression to run on each element".to_owned();
            let mistake = self.ir.mistake(fault.with_help(help), reference.span);
            return self.ir.after(array, mistake);
        };
        let scope = self.ir.begin_loop(array);
        let item = self.ir.read(scope.item, reference.token);
        let result = self.expression(body, item);
        self.ir.end_loop(scope, LoopKind::Map, NEEDS_ARRAY, result, at)
    }

    fn sum(&mut self, array: NodeId, at: Span) -> NodeId {
        let (initial, accumulator) = (self.ir.float(0.0, at), self.ir.variable(Types::FLOAT));
        let (kind, total) =
            (LoopKind::Reduce { initial, accumulator }, self.ir.read(accumulator, at));
        let add = Binary::Arith(ArithOp::Add, ARITHMETIC);
        let Some(terms) = self.fusable_terms(array) else {
            let scope = self.ir.begin_loop(array);
            let term = self.ir.read(scope.item, at);
            let body = self.ir.binary(add, total, term, at);
            return self.ir.end_loop(scope, kind, NEEDS_ARRAY, body, at);
        };
        let mut term = terms.body;
        if terms.kind == LoopKind::Project && self.ir.types(term).overlaps(Types::NULL) {
            term = self.ir.coalesce(term, Types::NULL, initial, at);
        }
        let body = self.ir.binary(add, total, term, at);
        let span = if terms.kind == LoopKind::Map { self.ir.span(array) } else { at };
        self.ir
            .push(Node::Loop(Box::new(Loop { kind, non_array: NEEDS_ARRAY, body, ..terms })), span)
    }

    /// The loop that builds `array`, if its results can be added as they come: either the loop or
    /// the sum cannot fail, so their failures cannot change places.
    fn fusable_terms(&self, array: NodeId) -> Option<Loop> {
        let Node::Loop(pass) = &self.ir[array] else { return None };
        let addable = match pass.kind {
            LoopKind::Map => Types::NUMBER,
            LoopKind::Project => Types::NUMBER | Types::NULL,
            _ => return None,
        };
        let term = self.ir.facts(pass.body);
        (term.types.within(addable) || term.is_droppable()).then(|| Loop::clone(pass))
    }

    /// The greatest or least element of `array`, if that is a list with a number in it: the rest
    /// must then be numbers too, and nothing need be built.
    fn extreme_of_numbers(&mut self, array: NodeId, op: ArithOp, at: Span) -> Option<NodeId> {
        let Node::Array(elements) = self.ir[array].clone() else { return None };
        let is_number = |element: &NodeId| self.ir.types(*element).within(Types::NUMBER);
        if elements.len() < 2 || !elements.iter().any(is_number) {
            return None;
        }
        let choose = |ir: &mut Builder, all: &[NodeId]| {
            let op = Binary::Arith(op, ARITHMETIC);
            all[1..].iter().fold(all[0], |best, next| ir.binary(op, best, *next, at))
        };
        // No type is checked until every element has run.
        Some(if self.cannot_fail(&elements[2..]) {
            choose(&mut self.ir, &elements)
        } else {
            self.ir.with_all(&elements, choose)
        })
    }

    /// Every argument runs, so if a later one can fail, all run before the choice.
    fn not_null(&mut self, args: &[NodeId], at: Span) -> NodeId {
        let choose = |ir: &mut Builder, all: &[NodeId]| {
            all[1..].iter().fold(all[0], |value, next| ir.coalesce(value, Types::NULL, *next, at))
        };
        if self.cannot_fail(&args[1..]) {
            choose(&mut self.ir, args)
        } else {
            self.ir.with_all(args, choose)
        }
    }

    fn cannot_fail(&self, nodes: &[NodeId]) -> bool {
        nodes.iter().all(|node| self.ir.facts(*node).is_droppable())
    }
}
