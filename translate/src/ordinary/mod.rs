//! What an ordinary record is. This is the definition that the manual states, the checks apply to
//! each operation, and the property tests apply to whole programs.
//!
//! A record is ordinary for a program if, when the program runs on it:
//!
//! 1. each field that is read has a kind that its [uses](Uses) imply;
//! 2. there is no error, no zero divisor and no index that finds nothing;
//! 3. each number is an integer up to 2^53, or a float that is 0 or from 1e-6 up to 1e13;
//! 4. the two sides of a comparison have one type;
//! 5. nothing depends on the last digit of a float.

mod uses;

use exprism_ir::{Ir, Loop, LoopKind, Node, NodeId, trace};
use exprism_runtime::builtins::{Builtin, Reads};
use exprism_runtime::ops::{Arithmetic, Binary};
use exprism_runtime::{Context, Types, Value};
use foldhash::HashSet;

pub(crate) use self::uses::Uses;
use crate::kinds::{Kinds, any_part};
use crate::operation::Operator;

pub(crate) fn divides_by_zero(op: Binary, right: Value<'_>) -> bool {
    matches!(op, Binary::Arith(op, _) if op.divides()) && right.as_number() == Some(0.0)
}

/// Whether `result` is NaN, an infinity, or an integer that a double cannot hold.
pub(crate) fn overflows(result: Value<'_>) -> bool {
    Kinds::of(result) == Kinds::NON_FINITE
        || result.as_int().is_some_and(|whole| whole.unsigned_abs() > 1 << 53)
}

/// Whether operands of these kinds go together. Comparing two values implies that they have one
/// type, and looking in a string implies looking for one.
pub(crate) fn have_matching_types(operator: &Operator, kinds: &[Kinds]) -> bool {
    match operator {
        Operator::Binary(Binary::Compare(..) | Binary::Arith(_, Arithmetic::Typed)) => {
            kinds[0].families() == kinds[1].families()
        }
        Operator::Call(Builtin { reads: Reads::Search { needle, haystack, .. }, .. }) => {
            Kinds::LISTS.contains(kinds[*haystack]) || Kinds::TEXTS.contains(kinds[*needle])
        }
        _ => true,
    }
}

/// Tells which records a translation promises to be right for.
pub struct OrdinaryRecords {
    pub(crate) ir: Ir,
    pub(crate) uses: Uses,
    /// Whether the translation goes on where a search of the source stops, and may fail there.
    pub(crate) overruns_searches: bool,
}

impl OrdinaryRecords {
    /// Whether `record` is ordinary.
    pub fn contains<'a>(&'a self, cx: &'a Context, record: Value<'a>) -> bool {
        let parts = std::cell::RefCell::new(HashSet::default());
        any_part(record, &|part| {
            parts.borrow_mut().insert(part.words());
            false
        });
        let values = vec![Value::UNDEFINED; self.ir.node_count()];
        let mut run = Run { records: self, record_parts: parts.into_inner(), values };
        let mut is_ordinary = true;
        cx.begin_evaluation();
        let outcome = trace(&self.ir, cx, &[record, Value::UNDEFINED], &mut |node, value| {
            run.values[node.index()] = value;
            is_ordinary &= run.is_ordinary(node, value);
        });
        outcome.is_ok() && is_ordinary
    }
}

/// One run of the source.
struct Run<'a> {
    records: &'a OrdinaryRecords,
    /// The record and all values within it.
    record_parts: HashSet<[u64; 2]>,
    /// The latest value of each node.
    values: Vec<Value<'a>>,
}

impl Run<'_> {
    fn is_ordinary(&self, id: NodeId, value: Value<'_>) -> bool {
        let ir = &self.records.ir;
        let is_ordinary_step = match ir[id] {
            Node::Binary { op, left, right } => {
                let pair = [left, right].map(|operand| self.values[operand.index()]);
                let is_join = matches!(op, Binary::Arith(..)) && value.is(Types::STRING);
                !divides_by_zero(op, pair[1])
                    && !(matches!(op, Binary::Compare(..)) && differ_in_last_digit(pair))
                    && (is_join || self.go_together(&Operator::Binary(op), &[left, right]))
            }
            Node::Call { builtin, ref args } => {
                let operator = Operator::Call(builtin);
                !(operator.takes_positions() && value.is(Types::NULL))
                    && self.go_together(&operator, args)
            }
            Node::Loop(ref pass) => !(self.records.overruns_searches && stopped_early(pass, value)),
            _ => true,
        };
        let is_in_range = !overflows(value) && Kinds::of(value) != Kinds::EXTREME_FLOAT;
        is_ordinary_step && is_in_range && !is_text_tie(value) && self.has_implied_kind(id, value)
    }

    /// Whether `value` has a kind that its uses imply, if `id` reads it from the record.
    fn has_implied_kind(&self, id: NodeId, value: Value<'_>) -> bool {
        let OrdinaryRecords { ir, uses, .. } = self.records;
        let is_in_record = self.record_parts.contains(&value.words());
        let (implied, kind) = match ir[id] {
            Node::Field { base, ref name, lookup } => {
                let base = self.values[base.index()];
                let is_absent = value.is(Types::NULLISH) && base.member(name.as_str()).is_none();
                // An unexpected branch of a front end, such as a dotted key, finds nothing as a rule.
                if is_absent
                    && name.as_str().contains('.')
                    && lookup.reach == exprism_runtime::ops::Reach::Members
                {
                    return true;
                }
                if !is_absent && !is_in_record {
                    return true;
                }
                (uses.of_node(id), if is_absent { Kinds::MISSING } else { Kinds::of(value) })
            }
            Node::Var(var) if is_in_record && uses.is_element(var) => {
                (uses.of_variable(var), Kinds::of(value))
            }
            Node::Input => (uses.of_node(id), Kinds::of(value)),
            Node::Call { .. } if is_in_record && Types::JSON.within(ir.types(id)) => {
                (uses.of_node(id), Kinds::of(value))
            }
            _ => return true,
        };
        implied.contains(kind)
    }

    /// Whether the types of `operands` match, or are the program's own doing.
    fn go_together(&self, operator: &Operator, operands: &[NodeId]) -> bool {
        let constant = |operand: &NodeId| self.records.ir.constant(*operand);
        let kinds: Vec<_> =
            operands.iter().map(|one| Kinds::of(self.values[one.index()])).collect();
        have_matching_types(operator, &kinds)
            || operands.iter().all(|one| constant(one).is_some())
            || operands.iter().filter_map(constant).any(|one| one.is(Types::NULL))
    }
}

/// Whether a loop that gave `result` stopped at an element that decided it.
fn stopped_early(pass: &Loop, result: Value<'_>) -> bool {
    match pass.kind {
        LoopKind::Any => result.as_bool() == Some(true),
        LoopKind::All { .. } => result.as_bool() == Some(false),
        LoopKind::Find => !result.is(Types::NULL),
        _ => false,
    }
}

/// Whether two numbers differ by so little that Rhai finds them equal.
fn differ_in_last_digit(pair: [Value<'_>; 2]) -> bool {
    let [Some(one), Some(other)] = pair.map(Value::as_number) else { return false };
    one != other && (one - other).abs() <= 2.0 * f64::EPSILON * one.abs().max(other.abs())
}

/// Whether `value` is a float that lies halfway between its two shortest texts, of which languages
/// pick either.
fn is_text_tie(value: Value<'_>) -> bool {
    let Some(number) = value.as_number().filter(|number| number.is_finite()) else { return false };
    let mut other = String::new();
    let is_written = exprism_runtime::json::write_double(&mut other, number).is_ok();
    is_written && number != 0.0 && value.is(Types::FLOAT) && other != number.to_string()
}
