//! Equality and order.

use std::cmp::Ordering;

use super::number::script_number;
use super::typed::{Pair, mismatch};
use super::{Fallback, NumberRule, Prediction, text};
use crate::{Context, ErrorKind, Fault, Member, ObjectBuilder, Outcome, Types, Value, View};

/// The relative difference up to which [`Comparison::Tolerant`] finds floats equal.
pub const TOLERANCE: f64 = f64::EPSILON;

/// A comparison operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the usual six")]
pub enum CompareOp {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl CompareOp {
    /// Whether it is `==` or `!=`.
    pub const fn is_equality(self) -> bool {
        matches!(self, Self::Eq | Self::Ne)
    }

    /// The operator that gives the same result with its operands swapped.
    pub const fn mirrored(self) -> Self {
        match self {
            Self::Eq | Self::Ne => self,
            Self::Lt => Self::Gt,
            Self::Le => Self::Ge,
            Self::Gt => Self::Lt,
            Self::Ge => Self::Le,
        }
    }

    /// Whether it holds for operands in this order; only `!=` holds for those that have none.
    #[inline]
    pub fn holds(self, order: Option<Ordering>) -> bool {
        match self {
            Self::Eq => order.is_some_and(Ordering::is_eq),
            Self::Ne => order.is_none_or(Ordering::is_ne),
            Self::Lt => order.is_some_and(Ordering::is_lt),
            Self::Le => order.is_some_and(Ordering::is_le),
            Self::Gt => order.is_some_and(Ordering::is_gt),
            Self::Ge => order.is_some_and(Ordering::is_ge),
        }
    }
}

/// How two values compare. Under all but the last, two numbers compare as doubles.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    /// Equality only: same type and value, and a container equals nothing.
    Identical,
    /// Equality only: same type and value, containers by their contents in any key order.
    Deep,
    /// ECMAScript's `==` and `<`.
    Loose,
    /// Two strings as strings, and other pairs by [`NumberRule::Scalar`], which can fail. `null`
    /// and a string never fail, and are unequal.
    Numeric,
    /// Two numbers; for any other pair the result is `null`.
    NumbersOrNull,
    /// Both through [`NumberRule::Finite`]; where that has no number the result is `null`.
    FiniteOrNull,
    /// Integers and decimals exactly, floats within [`TOLERANCE`], strings by code point,
    /// containers by their contents; differing types are unequal and unordered.
    Tolerant,
}

impl Comparison {
    #[inline]
    pub(super) fn apply(
        self,
        cx: &Context,
        op: CompareOp,
        left: Value<'_>,
        right: Value<'_>,
    ) -> Outcome<'static> {
        match (left.as_number(), right.as_number()) {
            (Some(left), Some(right)) if !matches!(self, Self::FiniteOrNull | Self::Tolerant) => {
                Ok(Value::bool(op.holds(left.partial_cmp(&right))))
            }
            _ => self.on_others(cx, op, left, right),
        }
    }

    /// Whether `left == right`.
    #[inline]
    pub fn equal(self, cx: &Context, left: Value<'_>, right: Value<'_>) -> Result<bool, Fault> {
        match (left.as_str(), right.as_str()) {
            (Some(left), Some(right)) => same_text(cx, left, right),
            _ => Ok(self.apply(cx, CompareOp::Eq, left, right)?.as_bool() == Some(true)),
        }
    }

    /// Whether two strings are equal exactly when their bytes are.
    pub const fn compares_strings(self) -> bool {
        !matches!(self, Self::NumbersOrNull | Self::FiniteOrNull)
    }

    /// Whether a string and a number can be equal or ordered, because one is converted.
    pub const fn converts(self) -> bool {
        match self {
            Self::Loose | Self::Numeric | Self::FiniteOrNull => true,
            Self::Identical | Self::Deep | Self::NumbersOrNull | Self::Tolerant => false,
        }
    }

    /// Whether the order of any string and `text` is that of their bytes. UTF-16 puts the last
    /// characters of the basic plane after those beyond it, and UTF-8 before them.
    pub fn orders_by_bytes(self, text: &str) -> bool {
        match self {
            Self::Loose | Self::Numeric => text.chars().all(|character| character < '\u{E000}'),
            Self::Tolerant => true,
            Self::Identical | Self::Deep | Self::NumbersOrNull | Self::FiniteOrNull => false,
        }
    }

    fn on_others(
        self,
        cx: &Context,
        op: CompareOp,
        left: Value<'_>,
        right: Value<'_>,
    ) -> Outcome<'static> {
        let order = match self {
            Self::Loose if let (Some(left), Some(right)) = (left.as_str(), right.as_str()) => {
                script_text_order(cx, op, left, right)?
            }
            Self::Identical | Self::Deep => {
                let comparable = self == Self::Deep || !left.is(Types::CONTAINER);
                order_if(comparable && self.same(cx, left, right, 0)?)
            }
            Self::Loose => loose_order(cx, op, left, right)?,
            Self::Numeric => numeric_order(cx, op, left, right)?,
            Self::NumbersOrNull => return Ok(Value::NULL),
            Self::FiniteOrNull => {
                let order = number_order(cx, NumberRule::Finite(Fallback::Nan), left, right)?;
                return Ok(order.map_or(Value::NULL, |order| Value::bool(op.holds(Some(order)))));
            }
            Self::Tolerant => return tolerant(cx, op, left, right, 0).map(Value::bool),
        };
        Ok(Value::bool(op.holds(order)))
    }

    /// Equality with no coercion, containers by their contents under this rule.
    fn same(
        self,
        cx: &Context,
        left: Value<'_>,
        right: Value<'_>,
        depth: usize,
    ) -> Result<bool, Fault> {
        let same_inside = |left, right, depth| match self {
            Self::Tolerant => tolerant(cx, CompareOp::Eq, left, right, depth),
            _ => self.same(cx, left, right, depth),
        };
        match (left.view(), right.view()) {
            (View::String(left), View::String(right)) => same_text(cx, left, right),
            _ if left.size() != right.size() => Ok(false),
            (View::Array(left), View::Array(right)) => cx.nested(depth, |depth| {
                for (left, right) in left.iter().zip(right) {
                    cx.charge(1)?;
                    if !same_inside(*left, *right, depth)? {
                        return Ok(false);
                    }
                }
                Ok(true)
            }),
            (View::Object(left), View::Object(right)) => cx.nested(depth, |depth| {
                same_members(cx, left, right, |left, right| same_inside(left, right, depth))
            }),
            (View::Range(left), View::Range(right)) => Ok(left == right),
            (View::Decimal(left), View::Decimal(right)) => Ok(left == right),
            _ if left.is(Types::NUMBER) => Ok(left.as_number() == right.as_number()),
            _ => Ok(left.words() == right.words()),
        }
    }

    pub(super) fn predict(self, op: CompareOp, left: Types, right: Types) -> Prediction {
        let both = left | right;
        let nullable = self == Self::FiniteOrNull
            || self == Self::NumbersOrNull && !both.within(Types::NUMBER);
        let can_fail = match self {
            Self::Numeric => both != Types::STRING && NumberRule::Scalar.can_fail(both),
            Self::Tolerant => {
                let mixes = |one: Types, other: Types| {
                    one.overlaps(Types::FLOAT) && other.overlaps(Types::DECIMAL)
                };
                let unordered = Types::RANGE.when(!op.is_equality()) | Types::CONTAINER;
                mixes(left, right) || mixes(right, left) || (left & right).overlaps(unordered)
            }
            _ => false,
        };
        Prediction::new(Types::BOOL | Types::NULL.when(nullable), can_fail)
    }
}

fn order_if(equal: bool) -> Option<Ordering> {
    equal.then_some(Ordering::Equal)
}

/// Text this short is compared for free, as native code compares it inline.
const FREE_BYTES: usize = 64;

#[inline]
fn same_text(cx: &Context, left: &str, right: &str) -> Result<bool, Fault> {
    if left.len() == right.len() && left.len() > FREE_BYTES {
        cx.charge_text(left.len())?;
    }
    Ok(left == right)
}

/// Whether two objects of one size have the same keys with values that are the `same`.
fn same_members<'l, 'r>(
    cx: &'r Context,
    left: &[Member<'l>],
    right: &'r [Member<'r>],
    same: impl Fn(Value<'l>, Value<'r>) -> Result<bool, Fault>,
) -> Result<bool, Fault> {
    /// Up to this size a scan for each key is quicker than an index, and takes no memory.
    const SCANNED: usize = 32;
    let mut index = None;
    for (position, member) in left.iter().enumerate() {
        cx.charge(1 + member.name().len() / FREE_BYTES)?;
        let position = if right[position].key == member.key {
            Some(position)
        } else if right.len() <= SCANNED {
            right.iter().position(|other| other.key == member.key)
        } else {
            if index.is_none() {
                index = Some(ObjectBuilder::from_members(cx, right)?);
            }
            index.as_ref().and_then(|index| index.position(member.key))
        };
        match position {
            Some(position) if same(member.value, right[position].value)? => {}
            _ => return Ok(false),
        }
    }
    Ok(true)
}

fn number_order(
    cx: &Context,
    rule: NumberRule,
    left: Value<'_>,
    right: Value<'_>,
) -> Result<Option<Ordering>, Fault> {
    Ok(rule.apply(cx, left)?.partial_cmp(&rule.apply(cx, right)?))
}

/// The order of two strings by UTF-16 code unit.
fn script_text_order(
    cx: &Context,
    op: CompareOp,
    left: &str,
    right: &str,
) -> Result<Option<Ordering>, Fault> {
    if op.is_equality() {
        return same_text(cx, left, right).map(order_if);
    }
    let common = common_prefix(left.as_bytes(), right.as_bytes());
    cx.charge_text(common)?;
    let next = [left, right].map(|text| text.as_bytes().get(common));
    if next.iter().any(|byte| byte.is_none_or(u8::is_ascii)) {
        return Ok(Some(next[0].cmp(&next[1])));
    }
    let common = left.floor_char_boundary(common);
    Ok(Some(left[common..].encode_utf16().cmp(right[common..].encode_utf16())))
}

fn common_prefix(left: &[u8], right: &[u8]) -> usize {
    let words = left.as_chunks::<8>().0.iter().zip(right.as_chunks::<8>().0);
    let same = 8 * words.take_while(|(left, right)| left == right).count();
    same + left[same..].iter().zip(&right[same..]).take_while(|(left, right)| left == right).count()
}

fn loose_order<'a>(
    cx: &'a Context,
    op: CompareOp,
    left: Value<'a>,
    right: Value<'a>,
) -> Result<Option<Ordering>, Fault> {
    let both = left.tag() | right.tag();
    if op.is_equality() && (both.overlaps(Types::NULLISH) || both.within(Types::CONTAINER)) {
        return Ok(order_if(both.within(Types::NULLISH)));
    }
    if both.within(Types::STRING | Types::CONTAINER) {
        return script_text_order(cx, op, text::script(cx, left)?, text::script(cx, right)?);
    }
    number_order(cx, NumberRule::Script, left, right)
}

fn numeric_order(
    cx: &Context,
    op: CompareOp,
    left: Value<'_>,
    right: Value<'_>,
) -> Result<Option<Ordering>, Fault> {
    match (left.view(), right.view()) {
        (View::String(left), View::String(right)) => script_text_order(cx, op, left, right),
        (View::Null, View::String(text)) | (View::String(text), View::Null) => {
            if op.is_equality() {
                return Ok(None);
            }
            cx.charge_text(text.len())?;
            let order = script_number(text).partial_cmp(&0.0);
            Ok(if left.is(Types::NULL) { order.map(Ordering::reverse) } else { order })
        }
        _ => number_order(cx, NumberRule::Scalar, left, right),
    }
}

fn tolerant(
    cx: &Context,
    op: CompareOp,
    left: Value<'_>,
    right: Value<'_>,
    depth: usize,
) -> Result<bool, Fault> {
    let order = match (Pair::of(left, right), left.view(), right.view()) {
        (Some(Pair::Floats(left, right)), ..) => return Ok(tolerant_floats(op, left, right)),
        (Some(Pair::Ints(left, right)), ..) => Some(left.cmp(&right)),
        (Some(Pair::Decimals(left, right)), ..) => Some(left.cmp(&right)),
        _ if left.tag() | right.tag() == Types::FLOAT | Types::DECIMAL => {
            return Err(mismatch(left, right));
        }
        _ if op.is_equality() => order_if(Comparison::Tolerant.same(cx, left, right, depth)?),
        (_, View::Bool(left), View::Bool(right)) => Some(left.cmp(&right)),
        (_, View::String(left), View::String(right)) => {
            cx.charge_text(left.len().min(right.len()))?;
            Some(left.cmp(right))
        }
        _ if (left.tag() & right.tag()).overlaps(Types::CONTAINER | Types::RANGE) => {
            let message = format!("{} has no order", left.tag().in_words());
            return Err(crate::Diagnostic::new(ErrorKind::InvalidType, message));
        }
        _ => None,
    };
    Ok(op.holds(order))
}

fn tolerant_floats(op: CompareOp, left: f64, right: f64) -> bool {
    let scale = if left * right == 0.0 { 1.0 } else { left.abs().max(right.abs()) };
    let difference = (left - right) / scale;
    match op {
        CompareOp::Eq => difference.abs() <= TOLERANCE,
        CompareOp::Ne => difference.abs() > TOLERANCE,
        CompareOp::Gt => difference > TOLERANCE,
        CompareOp::Ge => difference > -TOLERANCE,
        CompareOp::Lt => -difference > TOLERANCE,
        CompareOp::Le => -difference > -TOLERANCE,
    }
}
