//! The IR as text: one line for each operation, in the order in which they run, with its types and
//! a `!` if it can fail. Leaves are written in place, and operands that may not run in braces.

use std::fmt::{self, Write};

use exprism_runtime::json::{self, Numbers};
use exprism_runtime::ops::{Arithmetic, Binary, DoubleRule, NonFinite, OnZero, Unary};
use exprism_runtime::{Types, Value, deeper};

use crate::{Flow, Ir, LoopKind, Node, NodeId, VarId};

/// A long chain of `else if` stops moving to the right here.
const MOST_INDENTS: usize = 32;
/// A constant or a variable's name is written at each use, so only this much of it is.
const MOST_CHARACTERS: usize = 200;

impl fmt::Display for Ir {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut printer = Printer { ir: self, text: String::new(), indents: 0, results: 0 };
        let result = printer.node(self.root());
        printer.line(format_args!("result {result}"));
        out.write_str(&printer.text)
    }
}

struct Printer<'a> {
    ir: &'a Ir,
    text: String,
    indents: usize,
    results: usize,
}

impl Printer<'_> {
    fn line(&mut self, text: fmt::Arguments<'_>) {
        let indent = 2 * self.indents.min(MOST_INDENTS);
        writeln!(self.text, "{:indent$}{text}", "").expect("writing to a string cannot fail");
    }

    fn variable(&self, var: VarId) -> String {
        let name = self.ir[var].name.as_ref().map_or("", |name| name.as_str());
        format!("${}{}", &name[..name.floor_char_boundary(MOST_CHARACTERS)], var.index())
    }

    /// Prints what computes `id`, and gives the way to refer to its value.
    fn node(&mut self, id: NodeId) -> String {
        let ir = self.ir;
        match ir[id] {
            Node::Const(ref constant) => constant_text(constant.get()),
            Node::Input => "input".to_owned(),
            Node::Inputs => "inputs".to_owned(),
            Node::Param { position, .. } => format!("param{position}"),
            Node::Var(var) => self.variable(var),
            Node::Let { var, value, body } => deeper(|| {
                let (value, name) = (self.node(value), self.variable(var));
                self.line(format_args!("let {name} = {value}"));
                self.node(body)
            }),
            Node::Keep { var, value } => {
                let (value, name) = (deeper(|| self.node(value)), self.variable(var));
                self.line(format_args!("keep {name} = {value}"));
                name
            }
            _ => deeper(|| self.operation(id)),
        }
    }

    fn operation(&mut self, id: NodeId) -> String {
        let (mut operands, mut blocks) = (Vec::new(), Vec::new());
        self.ir[id].for_each_operand(|operand, flow| match flow {
            Flow::Always => operands.push(self.node(operand)),
            Flow::Maybe => blocks.push(operand),
        });
        let (result, facts) = (format!("%{}", self.results), self.ir.facts(id));
        self.results += 1;
        let head = [self.head(id), operands.join(", ")].join(" ");
        let (failure, open) =
            (if facts.can_fail { "!" } else { "" }, " {".repeat(blocks.len().min(1)));
        self.line(format_args!("{result}: {}{failure} = {}{open}", facts.types, head.trim_end()));
        for (position, block) in blocks.iter().enumerate() {
            self.indents += 1;
            let value = self.node(*block);
            self.line(format_args!("{value}"));
            self.indents -= 1;
            self.line(format_args!("}}{}", if position + 1 < blocks.len() { " {" } else { "" }));
        }
        result
    }

    /// The operation's name and attributes.
    fn head(&self, id: NodeId) -> String {
        match &self.ir[id] {
            Node::Assign { var, .. } => format!("assign({})", self.variable(*var)),
            Node::Field { name, lookup, .. } => {
                format!("field({name:?}, {}, else {})", word(lookup.reach), word(lookup.absent))
            }
            Node::Unary { op: Unary::Math(op, rule), .. } => arithmetic(word(op), *rule, false),
            Node::Unary { op, .. } => word(op),
            Node::Binary { op: Binary::Arith(op, rule), .. } => {
                arithmetic(word(op), *rule, op.divides())
            }
            Node::Binary { op: Binary::Compare(op, rule), .. } => {
                format!("{}({})", word(op), word(rule))
            }
            Node::Logic { op, truth, .. } => format!("{}({})", word(op), word(truth)),
            Node::Coalesce { on, .. } => format!("coalesce({on})"),
            Node::If { .. } => "if".to_owned(),
            Node::Array(_) => "array".to_owned(),
            Node::Object(members) => {
                let names: Vec<_> = members.iter().map(|(name, _)| format!("{name:?}")).collect();
                format!("object({})", names.join(", "))
            }
            Node::Loop(pass) => {
                let kind = match pass.kind {
                    LoopKind::Reduce { accumulator, .. } => {
                        format!("reduce({}, ", self.variable(accumulator))
                    }
                    LoopKind::All { on_empty } => format!("all(empty {on_empty}, "),
                    kind => format!("{}(", word(kind)),
                };
                let (item, index) = (self.variable(pass.item), self.variable(pass.index));
                format!("{kind}{item} at {index}, else {})", word(pass.non_array))
            }
            Node::Call { builtin, .. } => builtin.name.to_owned(),
            Node::Host { function, .. } => format!("host({:?})", function.name()),
            Node::InSet { set, .. } => {
                format!(
                    "in_set({}, {})",
                    constant_text(Value::array(set.elements())),
                    word(set.equality())
                )
            }
            Node::Fail(fault) => format!("fail({}, {:?})", fault.kind, fault.message),
            Node::Throw(_) => "throw".to_owned(),
            Node::Try { error, .. } => format!("try({})", self.variable(*error)),
            Node::Escape { label, .. } => format!("escape({})", self.variable(*label)),
            Node::Return { label, .. } => format!("return({})", self.variable(*label)),
            node => unreachable!("`Printer::node` takes {node:?}"),
        }
    }
}

fn constant_text(value: Value<'_>) -> String {
    match value.as_number() {
        Some(number) if !number.is_finite() => number.to_string(),
        _ if value.is(Types::UNDEFINED) => "undefined".to_owned(),
        _ if value.is(Types::DECIMAL) => json::to_string(value, Numbers::Typed) + "d",
        _ => json::abbreviated(value, Numbers::Typed, MOST_CHARACTERS),
    }
}

fn arithmetic(name: String, rule: Arithmetic, divides: bool) -> String {
    let Arithmetic::Double(DoubleRule { operands, on_zero, non_finite }) = rule else {
        return format!("{name}(typed)");
    };
    let on_zero = (divides && on_zero != OnZero::Ieee).then(|| format!("zero {}", word(on_zero)));
    let non_finite =
        (non_finite != NonFinite::Keep).then(|| format!("non_finite {}", word(non_finite)));
    let attributes: Vec<_> =
        [Some(word(operands)), on_zero, non_finite].into_iter().flatten().collect();
    format!("{name}({})", attributes.join(", "))
}

/// An attribute in snake case: `Exact(InvalidType)` as `exact(invalid_type)`.
fn word(attribute: impl fmt::Debug) -> String {
    let mut word = String::new();
    for character in format!("{attribute:?}").chars() {
        if character.is_uppercase() && word.ends_with(char::is_alphabetic) {
            word.push('_');
        }
        word.push(character.to_ascii_lowercase());
    }
    word
}
