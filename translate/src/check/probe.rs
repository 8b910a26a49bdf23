//! Small programs of either language, run in the interpreter to see what they do.

use exprism_ir::{Ir, Node, trace};
use exprism_runtime::{
    Context, ErrorKind, Fault, Limits, Member, Name, Span, Types, Value, View, deeper,
};

use crate::code::{Code, Expr, OnMissing, Step};
use crate::kinds::any_part;
use crate::targets::{Printer, Target};

/// The fields that hold the operands of a target's probe.
const OPERAND_FIELDS: [&str; 4] = ["operand0", "operand1", "operand2", "operand3"];
pub(crate) const MAX_OPERANDS: usize = OPERAND_FIELDS.len();

pub(super) type Outcome<'a> = Result<Value<'a>, ErrorKind>;

pub(super) struct Probe {
    ir: Ir,
    /// For each node, the bit of the operand that it reads.
    operand_bits: Vec<u8>,
    /// Whether its value is inside an array, out of reach of what a language does to a result.
    is_boxed: bool,
}

/// What a probe did.
#[derive(Clone, Copy)]
pub(super) struct Run<'a> {
    pub outcome: Outcome<'a>,
    operands_read: u8,
}

impl Run<'_> {
    pub fn has_read(self, operand: usize) -> bool {
        self.operands_read >> operand & 1 == 1
    }
}

impl Probe {
    /// A probe of the source, whose operands are the parameters of `ir`.
    pub fn of_source(ir: Ir) -> Self {
        Self::new(ir, false)
    }

    /// A probe of `code`, whose operands are [fields](Self::operand); none if `target` cannot write
    /// it. `is_result` says that the code is a whole program, not a part of one.
    pub fn of_target(target: &dyn Target, code: Code, is_result: bool) -> Option<Self> {
        let (span, limits) = (Span::default(), Limits::default());
        let is_boxed = !is_result && target.builds_arrays();
        let code = if is_boxed { Code::new(Expr::Array(vec![code]), span) } else { code };
        let text = Printer::print(target, &code, &limits).ok()?;
        Some(Self::new(target.meaning(&code, &text, &limits).ok()?, is_boxed))
    }

    fn new(ir: Ir, is_boxed: bool) -> Self {
        let position = |node: &Node| match node {
            Node::Param { position, .. } => Some(*position as usize),
            Node::Field { name, .. } => OPERAND_FIELDS.iter().position(|one| *one == name.as_str()),
            _ => None,
        };
        let operand_bits =
            ir.nodes().map(|(_, node)| position(node).map_or(0, |at| 1 << at)).collect();
        Self { ir, operand_bits, is_boxed }
    }

    /// The code that reads an operand in a target's probe.
    pub fn operand(position: usize) -> Code {
        let (span, key) = (Span::default(), Step::Key(Name::new(OPERAND_FIELDS[position])));
        Code::read(&Code::new(Expr::Record, span), &[key], OnMissing::Native, span)
    }

    pub fn run<'a>(&'a self, cx: &'a Context, args: &[Value<'a>]) -> Run<'a> {
        let mut operands_read = 0;
        cx.begin_evaluation();
        let outcome = trace(&self.ir, cx, args, &mut |node, _| {
            operands_read |= self.operand_bits[node.index()];
        });
        let unboxed = |value: Value<'a>| match value.as_array() {
            Some([only]) if self.is_boxed => *only,
            _ => value,
        };
        Run { outcome: outcome.map(unboxed).map_err(|fault| fault.kind), operands_read }
    }

    /// Runs a target's probe on a record of `operands`.
    pub fn run_on_fields<'a>(&'a self, cx: &'a Context, operands: &[Value<'a>]) -> Run<'a> {
        cx.begin_evaluation();
        let members = cx.slice(operands.len(), |at| Member::new(OPERAND_FIELDS[at], operands[at]));
        let record = members.and_then(|members| {
            for member in members.iter_mut().filter(|one| one.value.is(Types::CONTAINER)) {
                member.value = without_undefined(cx, member.value)?;
            }
            Ok(Value::object(members))
        });
        match record {
            Ok(record) => self.run(cx, &[record, Value::UNDEFINED]),
            Err(fault) => Run { outcome: Err(fault.kind), operands_read: 0 },
        }
    }
}

/// `value` as JSON has it, which is all that a record may hold.
fn without_undefined<'a>(cx: &'a Context, value: Value<'a>) -> Result<Value<'a>, Fault> {
    match value.view() {
        _ if !any_part(value, &|part| part.is(Types::UNDEFINED)) => Ok(value),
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
