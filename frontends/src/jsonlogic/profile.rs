//! The three profiles, as tables of operators and of what they do.

use exprism_ir::LogicOp::{self, And, Or};
use exprism_runtime::builtins::{Builtin, dates, measures, search};
use exprism_runtime::ops::ArithOp::{self, *};
use exprism_runtime::ops::CompareOp::{self, *};
use exprism_runtime::ops::Comparison::{self, Identical, Loose, Numeric};
use exprism_runtime::ops::{DoubleRule, MathOp, NonFinite, NumberRule, OnZero, Reach};
use exprism_runtime::{ErrorKind, Value};

use crate::Dialect;
use crate::arity::Arity;

/// All in which the profiles differ.
pub(super) struct Profile {
    pub dialect: Dialect,
    /// No name is in two of these.
    tables: &'static [&'static [Row]],
    /// What a path can step into.
    pub reach: Reach,
    /// Whether a stored `null` or `""` counts as missing.
    pub blank_is_missing: bool,
    /// Whether an object of several keys is data rather than a mistake.
    pub has_object_literals: bool,
    /// Whether iterators refuse `null` where they expect an array or a body.
    pub iterators_refuse_null: bool,
}

/// One operator.
pub(super) struct Row {
    names: &'static [&'static str],
    pub operator: Operator,
    pub arity: Arity,
    pub bare: Bare,
}

/// What an argument means when it is not written as an array.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Bare {
    /// It is the only argument.
    Only,
    /// It is evaluated, and an array becomes the list of arguments.
    Spread,
    /// It is a mistake.
    Refused,
}

#[derive(Clone, Copy)]
pub(super) enum Operator {
    Var,
    Val,
    Exists,
    Missing,
    MissingSome,
    If,
    /// With its value for no operands.
    Logic(LogicOp, Value<'static>),
    /// The truth of its argument, or the opposite.
    Truth(bool),
    FirstNotNull,
    /// Of the first two arguments.
    Compare(CompareOp, Comparison),
    /// The same, and of the second and a third if there is one.
    Between(CompareOp),
    /// Of each neighbouring pair, lazily.
    Chain(CompareOp, Comparison),
    Fold(Fold),
    /// Of the first two arguments.
    Binary(ArithOp, DoubleRule),
    /// A difference, or a negation if the second argument is undefined.
    Minus,
    Abs,
    /// To a number of decimal places.
    Round(MathOp),
    /// To a multiple.
    RoundToMultiple(MathOp),
    Sum,
    /// A builtin, and how many arguments it reads.
    Call(&'static Builtin, usize),
    Cat,
    /// Whether `null` is the empty string.
    Substr {
        null_is_empty: bool,
    },
    In(&'static Builtin),
    Merge,
    Iterate(Iteration),
    First,
    Preserve,
    Throw,
    Try,
}

/// Arithmetic over any number of arguments, from left to right.
#[derive(Clone, Copy)]
pub(super) struct Fold {
    pub op: ArithOp,
    pub rule: DoubleRule,
    /// The result for no arguments, if that is allowed.
    pub empty: Option<Value<'static>>,
    pub alone: Alone,
}

/// What a fold makes of a single argument.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Alone {
    Number,
    Negated,
    Inverted,
    Untouched,
    Refused,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Iteration {
    Map,
    Filter,
    Reduce,
    All,
    Some,
    None,
}

impl Profile {
    pub const ALL: [&'static Self; 3] = [&FORGIVING, &SCRIPT, &STRICT];

    pub fn of(dialect: Dialect) -> &'static Self {
        Self::ALL.into_iter().find(|profile| profile.dialect == dialect).unwrap_or(&FORGIVING)
    }

    fn rows(&self) -> impl Iterator<Item = &'static Row> + use<> {
        self.tables.iter().copied().flatten()
    }

    pub fn operator(&self, name: &str) -> Option<&'static Row> {
        self.rows().find(|row| row.names.contains(&name))
    }

    pub fn names<'a>(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.rows().flat_map(|row| row.names.iter().map(|name| -> &'a str { name }))
    }
}

static SCRIPT: Profile = Profile {
    dialect: Dialect::JsonLogicJs,
    tables: &[COMMON, SCRIPT_ARITHMETIC, CLASSIC],
    reach: Reach::Sequences,
    blank_is_missing: true,
    has_object_literals: true,
    iterators_refuse_null: false,
};

static FORGIVING: Profile = Profile {
    dialect: Dialect::JsonLogic,
    tables: &[COMMON, FORGIVING_ARITHMETIC, CLASSIC, EXTENSIONS],
    ..SCRIPT
};

static STRICT: Profile = Profile {
    dialect: Dialect::JsonLogicStrict,
    tables: &[COMMON, COMMUNITY],
    reach: Reach::Elements,
    blank_is_missing: false,
    has_object_literals: false,
    iterators_refuse_null: true,
};

pub(super) const SCRIPT_NUMBERS: DoubleRule = DoubleRule::ieee(NumberRule::Script);
const PREFIXES: DoubleRule = DoubleRule::ieee(NumberRule::Prefix);
pub(super) const LENIENT: DoubleRule =
    DoubleRule { on_zero: OnZero::Null, ..DoubleRule::ieee(NumberRule::Lenient) };
const CHECKED: DoubleRule = DoubleRule {
    operands: NumberRule::Scalar,
    on_zero: OnZero::Raise,
    non_finite: NonFinite::RaiseOnNan,
};
const NUMBERS_ONLY: DoubleRule = DoubleRule::ieee(NumberRule::Exact(ErrorKind::InvalidType));

const fn row(names: &'static [&'static str], operator: Operator) -> Row {
    Row { names, operator, arity: Arity::at_least(0), bare: Bare::Only }
}

const fn fold(
    names: &'static [&'static str],
    op: ArithOp,
    rule: DoubleRule,
    empty: Option<Value<'static>>,
    alone: Alone,
) -> Row {
    let fewest = if matches!(alone, Alone::Refused) { 2 } else { empty.is_none() as usize };
    row(names, Operator::Fold(Fold { op, rule, empty, alone })).at_least(fewest)
}

const fn number(number: f64) -> Option<Value<'static>> {
    Some(Value::float(number))
}

impl Row {
    const fn at_least(self, count: usize) -> Self {
        Self { arity: Arity::at_least(count), ..self }
    }

    const fn exactly(self, count: usize) -> Self {
        Self { arity: Arity::exactly(count), ..self }
    }

    const fn spread(self) -> Self {
        Self { bare: Bare::Spread, ..self }
    }

    const fn listed(self) -> Self {
        Self { bare: Bare::Refused, ..self }
    }
}

static COMMON: &[Row] = &[
    row(&["var"], Operator::Var),
    row(&["!"], Operator::Truth(false)),
    row(&["!!"], Operator::Truth(true)),
    row(&["missing_some"], Operator::MissingSome),
];

/// What json-logic-js has beside arithmetic.
static CLASSIC: &[Row] = &[
    row(&["if", "?:"], Operator::If),
    row(&["and"], Operator::Logic(And, Value::UNDEFINED)),
    row(&["or"], Operator::Logic(Or, Value::UNDEFINED)),
    row(&["=="], Operator::Compare(Eq, Loose)),
    row(&["!="], Operator::Compare(Ne, Loose)),
    row(&["==="], Operator::Compare(Eq, Identical)),
    row(&["!=="], Operator::Compare(Ne, Identical)),
    row(&[">"], Operator::Compare(Gt, Loose)),
    row(&[">="], Operator::Compare(Ge, Loose)),
    row(&["<"], Operator::Between(Lt)),
    row(&["<="], Operator::Between(Le)),
    row(&["in"], Operator::In(&search::IN_SCRIPT)),
    row(&["cat"], Operator::Cat),
    row(&["substr"], Operator::Substr { null_is_empty: false }),
    row(&["merge"], Operator::Merge),
    row(&["missing"], Operator::Missing),
    row(&["map"], Operator::Iterate(Iteration::Map)),
    row(&["filter"], Operator::Iterate(Iteration::Filter)),
    row(&["reduce"], Operator::Iterate(Iteration::Reduce)),
    row(&["all"], Operator::Iterate(Iteration::All)),
    row(&["some"], Operator::Iterate(Iteration::Some)),
    row(&["none"], Operator::Iterate(Iteration::None)),
    row(&["log"], Operator::First),
];

static SCRIPT_ARITHMETIC: &[Row] = &[
    fold(&["+"], Add, PREFIXES, number(0.0), Alone::Number),
    fold(&["*"], Mul, PREFIXES, None, Alone::Untouched),
    row(&["-"], Operator::Minus),
    row(&["/"], Operator::Binary(Div, SCRIPT_NUMBERS)),
    row(&["%"], Operator::Binary(Rem, SCRIPT_NUMBERS)),
    fold(&["min"], Min, SCRIPT_NUMBERS, number(f64::INFINITY), Alone::Number),
    fold(&["max"], Max, SCRIPT_NUMBERS, number(f64::NEG_INFINITY), Alone::Number),
];

static FORGIVING_ARITHMETIC: &[Row] = &[
    fold(&["+"], Add, LENIENT, number(0.0), Alone::Number),
    fold(&["*"], Mul, LENIENT, number(0.0), Alone::Number),
    fold(&["-"], Sub, LENIENT, number(0.0), Alone::Negated),
    fold(&["/"], Div, LENIENT, number(0.0), Alone::Number),
    row(&["%"], Operator::Binary(Rem, LENIENT)).exactly(2),
    fold(&["min"], Lesser, LENIENT, Some(Value::NULL), Alone::Number),
    fold(&["max"], Greater, LENIENT, Some(Value::NULL), Alone::Number),
];

/// What json-eval-rs adds.
static EXTENSIONS: &[Row] = &[
    row(&["pow", "^", "**"], Operator::Binary(Pow, LENIENT)).exactly(2),
    row(&["abs"], Operator::Abs).at_least(1),
    row(&["round", "ROUND"], Operator::Round(MathOp::Round)).at_least(1),
    row(&["roundup", "ROUNDUP"], Operator::Round(MathOp::Ceil)).at_least(1),
    row(&["rounddown", "ROUNDDOWN"], Operator::Round(MathOp::Floor)).at_least(1),
    row(&["trunc", "TRUNC"], Operator::Round(MathOp::Trunc)).at_least(1),
    row(&["ceiling", "CEILING"], Operator::RoundToMultiple(MathOp::Ceil)).at_least(1),
    row(&["floor", "FLOOR"], Operator::RoundToMultiple(MathOp::Floor)).at_least(1),
    row(&["mround", "MROUND"], Operator::RoundToMultiple(MathOp::Round)).exactly(2),
    row(&["sum", "SUM"], Operator::Sum).at_least(1),
    row(&["length"], Operator::Call(&measures::SIZE, 1)).at_least(1),
    row(&["len", "LEN"], Operator::Call(&measures::TEXT_BYTES, 1)).at_least(1),
    row(&["today", "TODAY"], Operator::Call(&dates::TODAY, 0)),
    row(&["now", "NOW"], Operator::Call(&dates::NOW, 0)),
    row(&["year", "YEAR"], Operator::Call(&dates::YEAR, 1)).at_least(1),
    row(&["month", "MONTH"], Operator::Call(&dates::MONTH, 1)).at_least(1),
    row(&["day", "DAY"], Operator::Call(&dates::DAY, 1)).at_least(1),
];

/// The community specification.
static COMMUNITY: &[Row] = &[
    row(&["val"], Operator::Val).spread(),
    row(&["if", "?:"], Operator::If).listed(),
    row(&["and"], Operator::Logic(And, Value::bool(false))).listed(),
    row(&["or"], Operator::Logic(Or, Value::bool(false))).listed(),
    row(&["??"], Operator::FirstNotNull).listed(),
    row(&["=="], Operator::Chain(Eq, Numeric)).at_least(2).listed(),
    row(&["!="], Operator::Chain(Ne, Numeric)).at_least(2).listed(),
    row(&["==="], Operator::Chain(Eq, Identical)).at_least(2).listed(),
    row(&["!=="], Operator::Chain(Ne, Identical)).at_least(2).listed(),
    row(&[">"], Operator::Chain(Gt, Numeric)).at_least(2).listed(),
    row(&[">="], Operator::Chain(Ge, Numeric)).at_least(2).listed(),
    row(&["<"], Operator::Chain(Lt, Numeric)).at_least(2).listed(),
    row(&["<="], Operator::Chain(Le, Numeric)).at_least(2).listed(),
    fold(&["+"], Add, CHECKED, number(0.0), Alone::Number).spread(),
    fold(&["*"], Mul, CHECKED, number(1.0), Alone::Number).spread(),
    fold(&["-"], Sub, CHECKED, None, Alone::Negated).spread(),
    fold(&["/"], Div, CHECKED, None, Alone::Inverted).spread(),
    fold(&["%"], Rem, CHECKED, None, Alone::Refused).spread(),
    fold(&["min"], Lesser, NUMBERS_ONLY, None, Alone::Number).spread(),
    fold(&["max"], Greater, NUMBERS_ONLY, None, Alone::Number).spread(),
    row(&["in"], Operator::In(&search::IN_IDENTICAL)),
    row(&["cat"], Operator::Cat).spread(),
    row(&["substr"], Operator::Substr { null_is_empty: true }),
    row(&["merge"], Operator::Merge).spread(),
    row(&["missing"], Operator::Missing).spread(),
    row(&["exists"], Operator::Exists).spread(),
    row(&["map"], Operator::Iterate(Iteration::Map)).at_least(2).listed(),
    row(&["filter"], Operator::Iterate(Iteration::Filter)).at_least(2).listed(),
    row(&["reduce"], Operator::Iterate(Iteration::Reduce)).at_least(2).listed(),
    row(&["all"], Operator::Iterate(Iteration::All)).at_least(2).listed(),
    row(&["some"], Operator::Iterate(Iteration::Some)).at_least(2).listed(),
    row(&["none"], Operator::Iterate(Iteration::None)).at_least(2).listed(),
    row(&["preserve"], Operator::Preserve),
    row(&["throw"], Operator::Throw).at_least(1),
    row(&["try"], Operator::Try).at_least(1),
];
