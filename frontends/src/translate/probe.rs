//! Small programs of either side, run in the interpreter to see what they do.

use std::cell::RefCell;
use std::rc::Rc;

use exprism_ir::{Ir, Node, trace};
use exprism_runtime::json::Numbers;
use exprism_runtime::ops::{Arithmetic, Binary, NumberRule, Unary};
use exprism_runtime::{Context, ErrorKind, Fault, Member, Name, Span, Types, Value, View, deeper};
use foldhash::HashMap;

use super::code::{Code, Form, Manner, Step};
use super::print::{Printer, Target};
use crate::{Dialect, Options};

/// The fields that hold a target probe's operands.
const OPERANDS: [&str; 4] = ["operand0", "operand1", "operand2", "operand3"];
pub(super) const MOST_OPERANDS: usize = OPERANDS.len();

pub(super) type Outcome<'a> = Result<Value<'a>, ErrorKind>;

pub(super) struct Probe {
    ir: Ir,
    /// For each node, the bit of the operand that it reads.
    operand_bits: Vec<u8>,
    /// Whether its value is inside an array, out of reach of what a language does to a result.
    boxed: bool,
}

impl Probe {
    pub fn new(ir: Ir, boxed: bool) -> Self {
        let position = |node: &Node| match node {
            Node::Param { position, .. } => Some(*position as usize),
            Node::Field { name, .. } => OPERANDS.iter().position(|one| *one == name.as_str()),
            _ => None,
        };
        let operand_bits =
            ir.nodes().map(|(_, node)| position(node).map_or(0, |at| 1 << at)).collect();
        Self { ir, operand_bits, boxed }
    }

    /// The code that reads an operand in a target's probe.
    pub fn operand(position: usize) -> Code {
        let (span, key) = (Span::default(), Step::Key(Name::new(OPERANDS[position])));
        Code::read(&Code::new(Form::Record, span), &[key], Manner::Plain, span)
    }

    /// `code` as the target's own front end reads its text; none if the target cannot write it.
    pub fn of_target(target: Target<'_>, code: Code, is_output: bool) -> Option<Self> {
        let options = Options {
            safe_nan: target.options.safe_nan,
            fields_are_operands: true,
            ..Options::default()
        };
        let target = Target { options: &options, ..target };
        let code =
            if is_output { code } else { Code::new(Form::Array(vec![code]), Span::default()) };
        let text = Printer::print(target, &code, &Default::default()).ok()?;
        Some(Self::new(crate::lower(&text, target.dialect, &options).ok()?.ir, !is_output))
    }

    /// What it gives for `args`, and the bits of the operands that it read.
    pub fn run<'a>(&'a self, cx: &'a Context, args: &[Value<'a>]) -> (Outcome<'a>, u8) {
        let mut read = 0;
        cx.begin_evaluation();
        let outcome =
            trace(&self.ir, cx, args, &mut |node, _| read |= self.operand_bits[node.index()]);
        let unboxed = |value: Value<'a>| match value.as_array() {
            Some([only]) if self.boxed => *only,
            _ => value,
        };
        (outcome.map(unboxed).map_err(|fault| fault.kind), read)
    }

    /// Runs a target's probe on a record of `operands`.
    pub fn run_on_fields<'a>(
        &'a self,
        cx: &'a Context,
        operands: &[Value<'a>],
    ) -> (Outcome<'a>, u8) {
        cx.begin_evaluation();
        let members = cx.slice(operands.len(), |at| Member::new(OPERANDS[at], operands[at]));
        let record = members.and_then(|members| {
            for member in members.iter_mut().filter(|one| one.value.is(Types::CONTAINER)) {
                member.value = without_undefined(cx, member.value)?;
            }
            Ok(Value::object(members))
        });
        match record {
            Ok(record) => self.run(cx, &[record, Value::UNDEFINED]),
            Err(fault) => (Err(fault.kind), 0),
        }
    }

    /// How it converts its operands, if all that it does is one step of arithmetic.
    pub fn conversion(&self) -> Option<NumberRule> {
        let mut steps = self.ir.nodes().filter_map(|(_, node)| match *node {
            Node::Binary { op: Binary::Arith(_, Arithmetic::Double(rule)), .. }
            | Node::Unary { op: Unary::Math(_, Arithmetic::Double(rule)), .. } => {
                Some(Some(rule.operands))
            }
            Node::Binary { .. } | Node::If { .. } | Node::Loop(_) => Some(None),
            _ => None,
        });
        steps.next().flatten().filter(|_| steps.next().is_none())
    }
}

/// `value` as JSON has it, which is all that a record may hold.
fn without_undefined<'a>(cx: &'a Context, value: Value<'a>) -> Result<Value<'a>, Fault> {
    match value.view() {
        _ if !super::holds(value, &|part| part.is(Types::UNDEFINED)) => Ok(value),
        View::Array(elements) => deeper(|| {
            let elements = elements.iter().map(|element| without_undefined(cx, *element));
            cx.array(elements.collect::<Result<Vec<_>, _>>()?)
        }),
        View::Object(members) => deeper(|| {
            let defined = members.iter().filter(|member| !member.value.is(Types::UNDEFINED));
            let copy =
                |one: &Member<'a>| Ok(Member { value: without_undefined(cx, one.value)?, ..*one });
            Ok(Value::object(cx.copy(&defined.map(copy).collect::<Result<Vec<_>, Fault>>()?)?))
        }),
        _ => Ok(Value::NULL),
    }
}

/// The two dialects of a translation.
#[derive(Clone, Copy)]
pub(super) struct Sides<'a> {
    pub source: Dialect,
    pub target: Target<'a>,
}

impl Sides<'_> {
    /// Whether each side tells integers from floats.
    pub fn typed(self) -> [bool; 2] {
        [self.source, self.target.dialect].map(|one| one.conventions().numbers == Numbers::Typed)
    }

    /// Text that is the same for two translations only if all is judged alike in them.
    pub fn key(self) -> String {
        format!("{} {} {}", self.source, self.target.dialect, self.target.options.safe_nan)
    }

    /// Whether the target's value stands for the source's; if `printed`, whether it prints alike.
    pub fn same(self, source: Value<'_>, target: Value<'_>, printed: bool) -> bool {
        let is_null = |value: Value<'_>| {
            value.is(Types::NULLISH) || printed && value.as_number().is_some_and(|n| !n.is_finite())
        };
        let [source_typed, target_typed] = self.typed();
        match (source.view(), target.view(), source.as_number().zip(target.as_number())) {
            _ if is_null(source) || is_null(target) => is_null(source) && is_null(target),
            _ if source_typed && target_typed && source.tag() != target.tag() => false,
            (.., Some((one, other))) if !source_typed && (printed || !target_typed) => {
                one == other || one.is_nan() && other.is_nan()
            }
            (View::Int(one), View::Int(other), _) => one == other,
            (View::Int(whole), View::Float(number), _)
            | (View::Float(number), View::Int(whole), _) => {
                number.fract() == 0.0 && i128::from(whole) == number as i128
            }
            (.., Some((one, other))) => one == other || one.is_nan() && other.is_nan(),
            (View::Bool(one), View::Bool(other), _) => one == other,
            (View::String(one), View::String(other), _) => one == other,
            (View::Array(one), View::Array(other), _) => deeper(|| {
                one.len() == other.len()
                    && one.iter().zip(other).all(|(a, b)| self.same(*a, *b, printed))
            }),
            (View::Object(one), View::Object(other), _) => deeper(|| {
                let has = |(at, member): (usize, &Member<'_>)| {
                    let aligned = Some(other[at]).filter(|twin| twin.key == member.key);
                    let found =
                        aligned.map(|twin| twin.value).or_else(|| target.member(member.name()));
                    found.is_some_and(|found| self.same(member.value, found, printed))
                };
                one.len() == other.len() && one.iter().enumerate().all(has)
            }),
            _ => false,
        }
    }
}

/// Results that cost much more to find than to look up. It is emptied when it grows large.
pub(super) struct Memo<T>(RefCell<(HashMap<String, Rc<T>>, usize)>);

impl<T> Memo<T> {
    pub fn new() -> Self {
        Self(RefCell::default())
    }

    pub fn get(&self, key: &str, find: impl FnOnce() -> T) -> Rc<T> {
        const MOST_BYTES: usize = 4 << 20;
        const BYTES_PER_ENTRY: usize = 256;
        if let Some(known) = self.0.borrow().0.get(key) {
            return known.clone();
        }
        let found = Rc::new(find());
        let (entries, bytes) = &mut *self.0.borrow_mut();
        *bytes += key.len() + BYTES_PER_ENTRY;
        if *bytes > MOST_BYTES {
            (*entries, *bytes) = Default::default();
        } else {
            entries.insert(key.to_owned(), found.clone());
        }
        found
    }
}
