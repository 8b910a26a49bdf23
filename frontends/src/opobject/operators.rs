//! The table of operators.

use exprism_ir::LogicOp::{self, And, Or};
use exprism_runtime::ops::ArithOp::{self, Add, Div, Mul, Sub};
use exprism_runtime::ops::CompareOp::{self, Eq, Ge, Gt, Le, Lt, Ne};
use exprism_runtime::ops::Fallback::{self, One, Zero};

#[derive(Clone, Copy)]
pub(super) enum Operator {
    /// With what an operand counts as when it is no number.
    Arithmetic(ArithOp, Fallback),
    Order(CompareOp),
    Clamp,
    Normalize,
    Number,
    IsNumber,
    Equality(CompareOp),
    Not,
    Logic {
        op: LogicOp,
        negated: bool,
    },
    If,
    Switch,
    Literal,
    Context,
    Get,
    Has,
    Keys,
    Map,
    Transform,
}

/// The spellings of one operand. The first that is written counts.
pub(super) type Operand = &'static [&'static str];

pub(super) struct Row {
    pub names: &'static [&'static str],
    pub operands: &'static [Operand],
    pub operator: Operator,
}

const fn row(
    names: &'static [&'static str],
    operands: &'static [Operand],
    operator: Operator,
) -> Row {
    Row { names, operands, operator }
}

const A_B: &[Operand] = &[&["a"], &["b"]];
const SIDES: &[Operand] = &[&["left"], &["right"]];
const A_B_OR_SIDES: &[Operand] = &[&["a", "left"], &["b", "right"]];
const VALUE: &[Operand] = &[&["value"]];
const VALUES: &[Operand] = &[&["values"]];
const BOUNDED: &[Operand] = &[&["value"], &["min"], &["max"]];
const OBJECT_PATH: &[Operand] = &[&["object"], &["path"]];

pub(super) static OPERATORS: &[Row] = &[
    row(&["context"], &[&["path"], &["default"]], Operator::Context),
    row(&["add", "plus", "+"], A_B, Operator::Arithmetic(Add, Zero)),
    row(&["subtract", "minus", "-"], A_B, Operator::Arithmetic(Sub, Zero)),
    row(&["multiply", "*"], A_B_OR_SIDES, Operator::Arithmetic(Mul, One)),
    row(&["divide", "/"], A_B_OR_SIDES, Operator::Arithmetic(Div, One)),
    row(&["lt", "<"], SIDES, Operator::Order(Lt)),
    row(&["le", "<="], SIDES, Operator::Order(Le)),
    row(&["gt", ">"], SIDES, Operator::Order(Gt)),
    row(&["ge", ">="], SIDES, Operator::Order(Ge)),
    row(&["clamp"], BOUNDED, Operator::Clamp),
    row(&["normalize"], BOUNDED, Operator::Normalize),
    row(&["number"], &[&["value"], &["default"]], Operator::Number),
    row(&["is-number"], VALUE, Operator::IsNumber),
    row(&["eq", "=", "==", "==="], A_B, Operator::Equality(Eq)),
    row(&["ne", "!=", "!=="], A_B, Operator::Equality(Ne)),
    row(&["not", "!"], VALUE, Operator::Not),
    row(&["and", "&&"], VALUES, Operator::Logic { op: And, negated: false }),
    row(&["or", "||"], VALUES, Operator::Logic { op: Or, negated: false }),
    row(&["nand"], VALUES, Operator::Logic { op: And, negated: true }),
    row(&["nor"], VALUES, Operator::Logic { op: Or, negated: true }),
    row(&["if"], &[&["condition"], &["then"], &["else"]], Operator::If),
    row(&["switch"], &[&["expr"], &["options"], &["fallback"]], Operator::Switch),
    row(&["literal"], VALUE, Operator::Literal),
    row(&["get"], &[&["object"], &["path"], &["default"]], Operator::Get),
    row(&["has", "object:has"], OBJECT_PATH, Operator::Has),
    row(&["object:keys"], OBJECT_PATH, Operator::Keys),
    row(&["array:map"], &[&["items"], &["to"]], Operator::Map),
    row(&["object:transform"], &[&["object"], &["to"]], Operator::Transform),
];

pub(super) fn named(name: &str) -> Option<&'static Row> {
    OPERATORS.iter().find(|row| row.names.contains(&name))
}
