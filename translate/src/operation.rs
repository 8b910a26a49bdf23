//! One operation of the source, cut out of its program so that it can be run on test values.

use exprism_ir::{Builder, Conventions, Ir, LogicOp, LoopKind, Node, NodeId, NonArray};
use exprism_runtime::builtins::{Builtin, arrays};
use exprism_runtime::ops::{
    ArithOp, Arithmetic, Binary, CompareOp, Comparison, DoubleRule, NumberRule, Truthiness, Unary,
};
use exprism_runtime::{ErrorKind, OwnedValue, Span, Types, Value};

use crate::domain::Domain;
use crate::function::Function;
use crate::kinds::Kinds;
use crate::recipes::{Recipe, recipe};

/// How an expression is used, and so what its translation must preserve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum UsedAs {
    Value,
    /// Only whether it is true: by this rule in the source, and by the target's own there.
    Condition(Truthiness),
    /// The program's result: only how it prints.
    Result,
}

impl UsedAs {
    /// A condition that is a boolean in the source.
    pub const TEST: Self = Self::Condition(Truthiness::OnlyTrue);
}

/// What an operation does. Most are one node of the IR; the rest are parts or patterns of nodes.
#[derive(Clone, Debug)]
pub(crate) enum Operator {
    /// The operand itself, after its conversions.
    Identity,
    /// NaN or an infinity.
    NonFinite(OwnedValue),
    Unary(Unary),
    Binary(Binary),
    Logic(LogicOp, Truthiness),
    Coalesce(Types),
    Call(&'static Builtin),
    /// The text that a concatenation makes of one operand.
    Text(Concatenation),
    /// What this builtin picks from an array of the operands.
    Extreme(&'static Builtin),
    /// An array of the operands, with those that are arrays spliced in.
    Splice,
    /// A loop over the first operand, with a [test body](Operation::test_body). A reduction starts
    /// from the second operand.
    Loop(LoopKind, NonArray),
    /// A loop that asks whether the first operand equals an element of the second.
    Membership(Comparison, NonArray),
    /// A reduction that only combines a term with its accumulator: a sum, minimum or maximum.
    Aggregate(ArithOp, NonArray),
    /// One step of that. `term` is the position of the operand that is not the accumulator.
    AggregateStep {
        op: ArithOp,
        arithmetic: Arithmetic,
        term: usize,
        from_zero: bool,
    },
}

impl Operator {
    pub fn function(&self) -> Option<Function> {
        if let Self::Call(builtin) = self { Function::of(builtin) } else { None }
    }

    /// Whether its numbers are positions in a string or an array.
    pub fn takes_positions(&self) -> bool {
        self.function().is_some_and(Function::takes_positions)
    }
}

/// How the source joins texts.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Concatenation {
    /// A builtin of all the parts.
    Call(&'static Builtin),
    /// A builtin of a separator and an array.
    List(&'static Builtin),
    /// Typed `+`.
    Plus,
}

/// A check or conversion of an operand. It is translated together with the operation that uses the
/// operand, since the target's operation may convert in the same way by itself.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Conversion {
    Unary(Unary),
    Call(&'static Builtin),
}

impl Conversion {
    /// `node` as a conversion and its operand.
    pub fn of(node: &Node) -> Option<(Self, NodeId)> {
        use Function::{SortKeys, UnwrapArray, UnwrapSole};
        match *node {
            Node::Unary { op: op @ (Unary::ToNumber(_) | Unary::Expect(..)), operand } => {
                Some((Self::Unary(op), operand))
            }
            Node::Call { builtin, ref args }
                if matches!(Function::of(builtin), Some(UnwrapArray | UnwrapSole | SortKeys)) =>
            {
                Some((Self::Call(builtin), args[0]))
            }
            _ => None,
        }
    }

    pub fn function(self) -> Option<Function> {
        if let Self::Call(builtin) = self { Function::of(builtin) } else { None }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Operation {
    pub operator: Operator,
    /// For each operand, its conversions from the innermost.
    pub conversions: Vec<Vec<Conversion>>,
    pub used_as: UsedAs,
}

impl Operation {
    /// The kinds of an operand that the operation exists to deal with, such as `null` for a default.
    /// A translation must be right for them whatever else the operand's uses imply.
    pub fn handled_kinds(&self, position: usize, operands: &[&Domain]) -> Kinds {
        let nothing = Kinds::NULL | Kinds::MISSING | Kinds::UNDEFINED;
        let is_null = |one: &&Domain| one.constant().is_some_and(|one| one.is(Types::NULL));
        match (&self.operator, self.used_as) {
            (Operator::Identity, UsedAs::Condition(Truthiness::BoolOnly))
            | (Operator::Unary(Unary::Truthy(Truthiness::BoolOnly)), _) => Kinds::empty(),
            (Operator::Identity, UsedAs::Condition(_)) | (Operator::Logic(..), _) => {
                nothing.when(position == 0)
            }
            (Operator::Coalesce(on), _) if on.overlaps(Types::NULL) => nothing.when(position == 0),
            (Operator::Coalesce(_), _) => Kinds::UNDEFINED.when(position == 0),
            (Operator::Unary(Unary::Is(_)), _) => Kinds::ORDINARY_SCALARS | Kinds::MISSING,
            (Operator::Binary(Binary::Compare(op, _)), _) => {
                nothing.when(op.is_equality() && operands.iter().any(is_null))
            }
            _ => Kinds::empty(),
        }
    }

    /// The body that a loop is checked with, in place of its real one. [`Self::to_ir`] builds the
    /// same body for the source's side. Each goes one way for the element 12, and the other way for
    /// any other.
    pub fn test_body(&self) -> Option<Recipe> {
        Some(recipe(match self.operator {
            Operator::Loop(LoopKind::Map | LoopKind::Project, _) => "it",
            Operator::Loop(LoopKind::Reduce { .. }, _) => "(if (== it 12) acc it)",
            // This lets an element that a filter would drop, such as `null`, decide the result.
            Operator::Loop(LoopKind::All { .. }, _) => "(== it 12)",
            Operator::Loop(..) => "(!= it 12)",
            Operator::Aggregate(..) => "(if (== it 12) 0.25 5)",
            _ => return None,
        }))
    }

    /// The operation as a program whose parameters are its operands.
    pub fn to_ir(&self, conventions: Conventions) -> Ir {
        let (mut ir, at) = (Builder::new(conventions, 8), Span::default());
        let mut operands = Vec::new();
        for (position, conversions) in self.conversions.iter().enumerate() {
            let operand = ir.push(Node::Param { position: position as u32, types: Types::ANY }, at);
            operands.push(conversions.iter().fold(
                operand,
                |operand, conversion| match *conversion {
                    Conversion::Unary(op) => ir.unary(op, operand, at),
                    Conversion::Call(builtin) => ir.call(builtin, &[operand], at),
                },
            ));
        }
        let root = match self.operator {
            Operator::Identity => operands[0],
            Operator::NonFinite(ref value) => ir.literal(value.get(), at),
            Operator::Unary(op) => ir.unary(op, operands[0], at),
            Operator::AggregateStep { op, arithmetic, .. } => {
                ir.binary(Binary::Arith(op, arithmetic), operands[0], operands[1], at)
            }
            Operator::Binary(op) => ir.binary(op, operands[0], operands[1], at),
            Operator::Logic(op, truth) => ir.logic(op, truth, [operands[0], operands[1]], at),
            Operator::Coalesce(on) => ir.coalesce(operands[0], on, operands[1], at),
            Operator::Call(builtin) | Operator::Text(Concatenation::Call(builtin)) => {
                ir.call(builtin, &operands, at)
            }
            Operator::Text(Concatenation::Plus) => {
                let empty = ir.literal(Value::string(""), at);
                ir.binary(Binary::Arith(ArithOp::Add, Arithmetic::Typed), empty, operands[0], at)
            }
            Operator::Text(Concatenation::List(builtin)) => {
                let args = [ir.literal(Value::string(""), at), ir.array(&operands, at)];
                ir.call(builtin, &args, at)
            }
            Operator::Extreme(builtin) => {
                let parts = ir.array(&operands, at);
                ir.call(builtin, &[parts], at)
            }
            Operator::Membership(rule, non_array) => {
                let scope = ir.begin_loop(operands[1]);
                let item = ir.read(scope.item, at);
                let equal = ir.binary(Binary::Compare(CompareOp::Eq, rule), item, operands[0], at);
                ir.end_loop(scope, LoopKind::Any, non_array, equal, at)
            }
            Operator::Splice => {
                let parts = ir.array(&operands, at);
                ir.call(&arrays::FLATTEN, &[parts], at)
            }
            Operator::Loop(_, non_array) | Operator::Aggregate(_, non_array) => {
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
        let (kind, body) = match self.operator {
            Operator::Loop(kind @ (LoopKind::Map | LoopKind::Project), _) => (kind, item),
            Operator::Loop(LoopKind::Reduce { .. }, _) => {
                (reduction(operands[1]), ir.branch(differs, item, so_far, at))
            }
            Operator::Aggregate(op, _) => {
                let [usual, other] = [5.0, 0.25].map(|number| ir.float(number, at));
                let term = ir.branch(differs, usual, other, at);
                let numbers = DoubleRule::ieee(NumberRule::Exact(ErrorKind::InvalidType));
                let op = Binary::Arith(op, Arithmetic::Double(numbers));
                (reduction(operands[1]), ir.binary(op, so_far, term, at))
            }
            Operator::Loop(kind @ LoopKind::All { .. }, _) => {
                (kind, ir.unary(Unary::Not, differs, at))
            }
            Operator::Loop(kind, _) => (kind, differs),
            _ => unreachable!("only loops come here"),
        };
        ir.end_loop(scope, kind, non_array, body, at)
    }
}
