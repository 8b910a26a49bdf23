//! One operation of the source, cut out of its program so that it can be run on witnesses.

use exprism_ir::{Builder, Conventions, Ir, LogicOp, LoopKind, Node, NodeId, NonArray};
use exprism_runtime::builtins::{Builtin, Reads, arrays};
use exprism_runtime::ops::{
    ArithOp, Arithmetic, Binary, CompareOp, Comparison, DoubleRule, Fallback, NumberRule,
    Truthiness, Unary,
};
use exprism_runtime::{ErrorKind, OwnedValue, Span, Types, Value};

use super::domain::Domain;
use super::kinds::Kinds;

/// What must be the same of an expression and its translation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Need {
    Value,
    /// Whether it counts as true, by this rule in the source and by the target's own there.
    Truth(Truthiness),
    /// What is printed, for it is the program's result.
    Output,
}

impl Need {
    /// The truth of a boolean.
    pub const TEST: Self = Self::Truth(Truthiness::OnlyTrue);
}

#[derive(Clone, Debug)]
pub(super) enum Core {
    /// The operand itself.
    Same,
    Constant(OwnedValue),
    Unary(Unary),
    Binary(Binary),
    /// One step of a [`Self::Total`]: `term` says which operand is not the accumulator.
    Step {
        op: ArithOp,
        arithmetic: Arithmetic,
        term: usize,
        from_zero: bool,
    },
    Logic(LogicOp, Truthiness),
    Coalesce(Types),
    Call(&'static Builtin),
    /// The text that this builtin joins for the operand.
    Text(Joiner),
    /// What this builtin picks from an array of the operands.
    Extreme(&'static Builtin),
    /// An array of the operands, with those that are arrays spliced in.
    Splice,
    /// A loop over the first operand, with a [stand-in](Unit::stand_in) for its body. A reduction
    /// starts from the second.
    Loop(LoopKind, NonArray),
    /// Whether the first operand equals an element of the second, as a loop finds out.
    Member(Comparison, NonArray),
    /// A reduction that only combines a term with its accumulator.
    Total(ArithOp, NonArray),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Joiner {
    Call(&'static Builtin),
    /// A builtin of a separator and an array.
    List(&'static Builtin),
    /// Typed `+`.
    Plus,
}

/// A check or conversion of an operand, which is judged with the operation that it serves.
#[derive(Clone, Copy, Debug)]
pub(super) enum Adapter {
    Unary(Unary),
    Call(&'static Builtin),
}

impl Adapter {
    /// `node` as an adapter and its operand.
    pub fn of(node: &Node) -> Option<(Self, NodeId)> {
        match *node {
            Node::Unary { op: op @ (Unary::ToNumber(_) | Unary::Expect(..)), operand } => {
                Some((Self::Unary(op), operand))
            }
            Node::Call { builtin, ref args }
                if matches!(
                    builtin.name,
                    "unwrap_array" | "unwrap_sole" | "sort_keys" | "sort_members"
                ) =>
            {
                Some((Self::Call(builtin), args[0]))
            }
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Unit {
    pub core: Core,
    /// For each operand, its adapters from the innermost.
    pub adapters: Vec<Vec<Adapter>>,
    pub need: Need,
}

impl Unit {
    /// The kinds of an operand that the operation exists to deal with, so that it must be right for
    /// them even though no ordinary record has them.
    pub fn insists_on(&self, position: usize, operands: &[&Domain]) -> Kinds {
        let nothing = Kinds::NULL | Kinds::MISSING | Kinds::UNDEFINED;
        let is_null = |one: &&Domain| one.constant().is_some_and(|one| one.is(Types::NULL));
        match (&self.core, self.need) {
            (Core::Same, Need::Truth(Truthiness::BoolOnly))
            | (Core::Unary(Unary::Truthy(Truthiness::BoolOnly)), _) => Kinds::empty(),
            (Core::Same, Need::Truth(_)) | (Core::Logic(..), _) => nothing.when(position == 0),
            (Core::Coalesce(on), _) if on.overlaps(Types::NULL) => nothing.when(position == 0),
            (Core::Coalesce(_), _) => Kinds::UNDEFINED.when(position == 0),
            (Core::Unary(Unary::Is(_)), _) => Kinds::USUAL_SCALARS | Kinds::MISSING,
            (Core::Binary(Binary::Compare(op, _)), _) => {
                nothing.when(op.is_equality() && operands.iter().any(is_null))
            }
            _ => Kinds::empty(),
        }
    }

    /// Whether its numbers are positions in a string or an array.
    pub fn indexes(&self) -> bool {
        matches!(self.core, Core::Call(builtin) if matches!(builtin.name, "element" | "element_checked" | "substring" | "slice_stepped"))
    }

    pub fn divides(&self) -> bool {
        matches!(self.core, Core::Binary(Binary::Arith(op, _)) if op.divides())
    }

    /// Whether operands of these kinds go together. Comparing two values implies that they have
    /// one type, and looking in a string implies looking for one.
    pub fn suits(&self, kinds: &[Kinds]) -> bool {
        match self.core {
            Core::Binary(Binary::Compare(..) | Binary::Arith(_, Arithmetic::Typed)) => {
                kinds[0].families() == kinds[1].families()
            }
            Core::Call(Builtin { reads: Reads::Search { needle, haystack, .. }, .. }) => {
                Kinds::LISTS.contains(kinds[*haystack]) || Kinds::TEXTS.contains(kinds[*needle])
            }
            _ => true,
        }
    }

    /// The recipe that stands for the body of a loop, and does what the one in [`Self::build`] does.
    pub fn stand_in(&self) -> Option<&'static str> {
        Some(match self.core {
            Core::Loop(LoopKind::Map | LoopKind::Project, _) => "it",
            Core::Loop(LoopKind::Reduce { .. }, _) => "(if (== it 12) acc it)",
            // It lets an element that a filter would drop, such as `null`, decide the result.
            Core::Loop(LoopKind::All { .. }, _) => "(== it 12)",
            Core::Loop(..) => "(!= it 12)",
            Core::Total(..) => "(if (== it 12) 0.25 5)",
            _ => return None,
        })
    }

    /// The operation as a program of its operands.
    pub fn build(&self, conventions: Conventions) -> Ir {
        let (mut ir, at) = (Builder::new(conventions, 8), Span::default());
        let mut operands = Vec::new();
        for (position, adapters) in self.adapters.iter().enumerate() {
            let operand = ir.push(Node::Param { position: position as u32, types: Types::ANY }, at);
            operands.push(adapters.iter().fold(operand, |operand, adapter| match *adapter {
                Adapter::Unary(op) => ir.unary(op, operand, at),
                Adapter::Call(builtin) => ir.call(builtin, &[operand], at),
            }));
        }
        let root = match self.core {
            Core::Same => operands[0],
            Core::Constant(ref value) => ir.literal(value.get(), at),
            Core::Unary(op) => ir.unary(op, operands[0], at),
            Core::Step { op, arithmetic, .. } => {
                ir.binary(Binary::Arith(op, arithmetic), operands[0], operands[1], at)
            }
            Core::Binary(op) => ir.binary(op, operands[0], operands[1], at),
            Core::Logic(op, truth) => ir.logic(op, truth, [operands[0], operands[1]], at),
            Core::Coalesce(on) => ir.coalesce(operands[0], on, operands[1], at),
            Core::Call(builtin) | Core::Text(Joiner::Call(builtin)) => {
                ir.call(builtin, &operands, at)
            }
            Core::Text(Joiner::Plus) => {
                let empty = ir.literal(Value::string(""), at);
                ir.binary(Binary::Arith(ArithOp::Add, Arithmetic::Typed), empty, operands[0], at)
            }
            Core::Text(Joiner::List(builtin)) => {
                let args = [ir.literal(Value::string(""), at), ir.array(&operands, at)];
                ir.call(builtin, &args, at)
            }
            Core::Extreme(builtin) => {
                let parts = ir.array(&operands, at);
                ir.call(builtin, &[parts], at)
            }
            Core::Member(rule, non_array) => {
                let scope = ir.begin_loop(operands[1]);
                let item = ir.read(scope.item, at);
                let equal = ir.binary(Binary::Compare(CompareOp::Eq, rule), item, operands[0], at);
                ir.end_loop(scope, LoopKind::Any, non_array, equal, at)
            }
            Core::Splice => {
                let parts = ir.array(&operands, at);
                ir.call(&arrays::FLATTEN, &[parts], at)
            }
            Core::Loop(_, non_array) | Core::Total(_, non_array) => {
                self.build_loop(&mut ir, &operands, non_array)
            }
        };
        ir.finish(root)
    }

    fn build_loop(&self, ir: &mut Builder, operands: &[NodeId], non_array: NonArray) -> NodeId {
        let (at, scope) = (Span::default(), ir.begin_loop(operands[0]));
        let (item, twelve) = (ir.read(scope.item, at), ir.literal(Value::int(12), at));
        let differs = ir.binary(Binary::Compare(CompareOp::Ne, Comparison::Deep), item, twelve, at);
        let accumulator = ir.variable(Types::ANY);
        let so_far = ir.read(accumulator, at);
        let reduction = |initial| LoopKind::Reduce { initial, accumulator };
        let (kind, body) = match self.core {
            Core::Loop(kind @ (LoopKind::Map | LoopKind::Project), _) => (kind, item),
            Core::Loop(LoopKind::Reduce { .. }, _) => {
                (reduction(operands[1]), ir.branch(differs, item, so_far, at))
            }
            Core::Total(op, _) => {
                let [usual, other] = [5.0, 0.25].map(|number| ir.float(number, at));
                let term = ir.branch(differs, usual, other, at);
                let numbers = DoubleRule::ieee(NumberRule::Exact(ErrorKind::InvalidType));
                (
                    reduction(operands[1]),
                    ir.binary(Binary::Arith(op, Arithmetic::Double(numbers)), so_far, term, at),
                )
            }
            Core::Loop(kind @ LoopKind::All { .. }, _) => (kind, ir.unary(Unary::Not, differs, at)),
            Core::Loop(kind, _) => (kind, differs),
            _ => unreachable!("only loops come here"),
        };
        ir.end_loop(scope, kind, non_array, body, at)
    }
}

/// How `rule` converts both operands, if it compares every pair of these domains as numbers.
pub(super) fn conversion_of(
    op: CompareOp,
    rule: Comparison,
    operands: &[&Domain],
) -> Option<NumberRule> {
    let has_number =
        operands.iter().any(|one| (Kinds::NUMBERS | Kinds::BOOL).contains(one.kinds()));
    let has_null = operands.iter().any(|one| one.kinds().intersects(Kinds::NULLISH));
    match rule {
        Comparison::Loose if has_number && !(has_null && op.is_equality()) => {
            Some(NumberRule::Script)
        }
        Comparison::Numeric if has_number => Some(NumberRule::Scalar),
        Comparison::FiniteOrNull => Some(NumberRule::Finite(Fallback::Nan)),
        _ => None,
    }
}
