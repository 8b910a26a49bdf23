//! The table of operators.

use exprism_ir::{LogicOp, LoopKind, Node, NodeId};
use exprism_runtime::builtins::{Builtin, arrays, objects, sorting, strings};
use exprism_runtime::ops::{ArithOp, CompareOp};
use exprism_runtime::{Diagnostic, ErrorKind, Fault, Types};

use super::lower::{Call, Lowerer, TRUTH, Term, Want};
use super::pointer::Pointer;
use super::scopes::lambda_as_value;
use crate::arity::Arity;
use crate::combinators::{Combinators, Nodes};
use crate::json_syntax::Json;

#[derive(Clone, Copy)]
enum Form {
    Arith(ArithOp),
    Compare(CompareOp),
    Approx,
    Logic(LogicOp),
    Not,
    If,
    Input,
    Inputs,
    Variable,
    Let,
    Lambda,
    Object,
    Loop(LoopKind),
    Reduce,
    Cons,
    Append,
    Sort,
    UniqueSorted,
    /// A builtin, on operands passed in these ways; the last stands for any further ones.
    Row(&'static Builtin, &'static [Passed]),
    /// The same, with its result wrapped.
    WrappedRow(&'static Builtin, &'static [Passed]),
}

/// How an operand is given to a builtin.
#[derive(Clone, Copy)]
enum Passed {
    AsIs,
    List,
    /// An object, with its members in key order.
    Members,
    /// With the keys of every object in order, as they are in text.
    ForText,
    ListForText,
}

use Passed::{AsIs, ForText, List, ListForText, Members};

static OPERATORS: [(&str, Arity, Form); 46] = [
    ("+", Arity::at_least(1), Form::Arith(ArithOp::Add)),
    ("-", Arity::at_least(1), Form::Arith(ArithOp::Sub)),
    ("*", Arity::at_least(1), Form::Arith(ArithOp::Mul)),
    ("/", Arity::at_least(1), Form::Arith(ArithOp::Div)),
    ("%", Arity::at_least(2), Form::Arith(ArithOp::Rem)),
    ("$input", Arity::between(0, 1), Form::Input),
    ("$inputs", Arity::between(0, 1), Form::Inputs),
    ("$", Arity::exactly(1), Form::Variable),
    ("<", Arity::at_least(2), Form::Compare(CompareOp::Lt)),
    ("<=", Arity::at_least(2), Form::Compare(CompareOp::Le)),
    (">", Arity::at_least(2), Form::Compare(CompareOp::Gt)),
    (">=", Arity::at_least(2), Form::Compare(CompareOp::Ge)),
    ("==", Arity::at_least(2), Form::Compare(CompareOp::Eq)),
    ("!=", Arity::exactly(2), Form::Compare(CompareOp::Ne)),
    ("approx", Arity::exactly(3), Form::Approx),
    ("and", Arity::at_least(1), Form::Logic(LogicOp::And)),
    ("or", Arity::at_least(1), Form::Logic(LogicOp::Or)),
    ("not", Arity::exactly(1), Form::Not),
    ("if", Arity::exactly(3), Form::If),
    ("let", Arity::exactly(2), Form::Let),
    ("lambda", Arity::exactly(2), Form::Lambda),
    ("obj", Arity::at_least(0), Form::Object),
    ("keys", Arity::exactly(1), Form::WrappedRow(&objects::KEYS, &[Members])),
    ("values", Arity::exactly(1), Form::WrappedRow(&objects::VALUES, &[Members])),
    ("objFromPairs", Arity::exactly(1), Form::Row(&objects::FROM_PAIRS, &[List])),
    ("pick", Arity::exactly(2), Form::Row(&objects::PICK, &[AsIs, List])),
    ("omit", Arity::exactly(2), Form::Row(&objects::OMIT, &[AsIs, List])),
    ("merge", Arity::at_least(1), Form::Row(&objects::MERGE_OBJECTS, &[AsIs])),
    ("map", Arity::exactly(2), Form::Loop(LoopKind::Map)),
    ("filter", Arity::exactly(2), Form::Loop(LoopKind::Filter)),
    ("find", Arity::exactly(2), Form::Loop(LoopKind::Find)),
    ("some", Arity::exactly(2), Form::Loop(LoopKind::Any)),
    ("every", Arity::exactly(2), Form::Loop(LoopKind::All { on_empty: true })),
    ("reduce", Arity::exactly(3), Form::Reduce),
    ("count", Arity::exactly(1), Form::Row(&arrays::LENGTH, &[List])),
    ("car", Arity::exactly(1), Form::Row(&arrays::FIRST, &[List])),
    ("cdr", Arity::exactly(1), Form::WrappedRow(&arrays::REST, &[List])),
    ("cons", Arity::exactly(2), Form::Cons),
    ("append", Arity::at_least(1), Form::Append),
    ("reverse", Arity::exactly(1), Form::WrappedRow(&arrays::REVERSE, &[List])),
    ("unique", Arity::exactly(1), Form::WrappedRow(&sorting::UNIQUE, &[List])),
    ("zip", Arity::exactly(2), Form::WrappedRow(&arrays::ZIP, &[List])),
    ("strConcat", Arity::at_least(1), Form::Row(&strings::CONCAT_JSON, &[ForText])),
    ("join", Arity::exactly(2), Form::Row(&strings::JOIN_JSON, &[ListForText, AsIs])),
    ("sort", Arity::at_least(1), Form::Sort),
    ("uniqueSorted", Arity::between(1, 3), Form::UniqueSorted),
];

impl<'a> Lowerer<'a> {
    /// Fails if the call itself is malformed; a mistake in an operand is part of the result.
    pub fn call(&mut self, call: Call<'a>, want: Want) -> Result<Term, Fault> {
        let Some(&(_, arity, form)) = OPERATORS.iter().find(|(name, ..)| *name == call.name) else {
            let result = self.host_call(call)?;
            return Ok(self.adapt(Term::plain(result), want));
        };
        let Call { name, at, operands } = call;
        arity.check(name, "operand", operands.len()).map_err(|fault| fault.at(at))?;
        let term = match form {
            // These give the value of an operand, so they pass on how it is wanted.
            Form::If => return Ok(self.conditional(call, want)),
            Form::Let => return self.let_form(call, want),
            Form::Arith(op) => Term::plain(self.arithmetic(op, call)),
            Form::Compare(op) => Term::plain(self.comparison(op, call)),
            Form::Approx => Term::plain(self.approx(call)),
            Form::Logic(op) => Term::plain(self.logic(op, call)),
            Form::Not => {
                let truth = self.condition(&operands[0]);
                Term::plain(self.ir.negated(truth, at))
            }
            Form::Input => {
                let input = self.ir.push(Node::Input, at);
                Term::plain(self.part_of(input, operands.first())?)
            }
            Form::Inputs => {
                let [all, only] = [Node::Inputs, Node::Input].map(|node| self.ir.push(node, at));
                let alone = self.ir.array(&[only], at);
                let inputs = self.ir.coalesce(all, Types::UNDEFINED, alone, at);
                Term::plain(self.part_of(inputs, operands.first())?)
            }
            Form::Variable => self.variable(&operands[0])?,
            Form::Lambda => return Err(lambda_as_value().at(at)),
            Form::Object => Term::plain(self.object(call)?),
            Form::Loop(kind) => self.each(kind, call)?,
            Form::Reduce => Term::plain(self.reduce(call)?),
            Form::Cons => {
                let first = self.value(&operands[0]);
                let lists = [self.ir.array(&[first], at), self.list(&operands[1])];
                self.concatenation(&lists, call)
            }
            Form::Append => {
                let lists: Nodes = operands.iter().map(|list| self.list(list)).collect();
                self.concatenation(&lists, call)
            }
            Form::Sort => Term::wrapping(self.sort(call)?),
            Form::UniqueSorted => Term::wrapping(self.unique_sorted(call)?),
            Form::Row(builtin, passed) => Term::plain(self.row(builtin, passed, call)),
            Form::WrappedRow(builtin, passed) => Term::wrapping(self.row(builtin, passed, call)),
        };
        Ok(self.adapt(term, want))
    }

    fn host_call(&mut self, Call { name, at, operands }: Call<'a>) -> Result<NodeId, Fault> {
        if let Some(function) = self.ir.host_function(name) {
            let args = self.values(operands).into_boxed_slice();
            return Ok(self.ir.push(Node::Host { function, args }, at));
        }
        let known = OPERATORS.iter().map(|(known, ..)| *known);
        let help = self.ir.suggest_callee(name, known).unwrap_or_else(|| {
            r#"an array that starts with a string is written {"array": […]}"#.to_owned()
        });
        let message = format!("there is no operator `{}`", name.escape_debug());
        Err(Diagnostic::new(ErrorKind::UnknownFunction, message).with_help(help).at(at))
    }

    fn row(&mut self, builtin: &'static Builtin, passed: &[Passed], call: Call<'a>) -> NodeId {
        let argument = |(position, operand): (usize, &Json<'a>)| {
            let passed = passed[position.min(passed.len() - 1)];
            let value = match passed {
                List | ListForText => self.list(operand),
                AsIs | Members | ForText => self.value(operand),
            };
            match passed {
                AsIs | List => value,
                Members => self.ir.call(&objects::SORT_MEMBERS, &[value], call.at),
                ForText | ListForText => self.ir.call(&objects::SORT_KEYS, &[value], call.at),
            }
        };
        let args: Nodes = call.operands.iter().enumerate().map(argument).collect();
        self.ir.call(builtin, &args, call.at)
    }

    fn logic(&mut self, op: LogicOp, call: Call<'a>) -> NodeId {
        let first = self.condition(&call.operands[0]);
        call.operands[1..].iter().fold(first, |left, operand| {
            let right = self.condition(operand);
            self.ir.logic(op, TRUTH, [left, right], call.at)
        })
    }

    fn part_of(&mut self, whole: NodeId, pointer: Option<&Json<'a>>) -> Result<NodeId, Fault> {
        let Some(pointer) = pointer else { return Ok(whole) };
        Pointer::of(pointer)?.required_part(&mut self.ir, whole)
    }

    fn object(&mut self, call: Call<'a>) -> Result<NodeId, Fault> {
        if call.operands.len() % 2 == 1 {
            let message = "`obj` takes keys and values in pairs, and its last key has no value";
            return Err(Diagnostic::new(ErrorKind::InvalidArity, message).at(call.at));
        }
        let parts = self.values(call.operands);
        Ok(self.ir.object_of_alternating(&parts, call.at))
    }

    fn concatenation(&mut self, lists: &[NodeId], call: Call<'a>) -> Term {
        let lists = self.ir.array(lists, call.at);
        Term::wrapping(self.ir.call(&arrays::FLATTEN, &[lists], call.at))
    }
}
