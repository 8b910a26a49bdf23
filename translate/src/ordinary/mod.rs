//! What an ordinary record is. This is the definition that the manual states, the checks apply to
//! each operation, and the property tests apply to whole programs.
//!
//! A record is ordinary for a program if, when the program runs on it:
//!
//! 1. each field that is read has a kind that its [uses](Uses) imply, or is absent and
//!    [optional](Uses::is_optional);
//! 2. there is no error, no zero divisor, and no index that finds nothing unless it is optional;
//! 3. each number is an integer up to 2^53, or a float that is 0 or from 1e-6 up to 1e13;
//! 4. the two sides of a comparison have one type, unless one is an absent field or a written null;
//! 5. nothing depends on the last digit of a float;
//! 6. nothing depends on what the target lacks: an order of keys, a search that stops early, or a
//!    way to read a record that is a scalar.

mod inference;
mod searches;
mod usage;
mod uses;

use std::cell::RefCell;

use exprism_ir::{Branch, Ir, Loop, LoopKind, Node, NodeId, trace};
use exprism_runtime::builtins::{Builtin, Reads};
use exprism_runtime::ops::{Arithmetic, Binary};
use exprism_runtime::{Context, Types, Value, json};
use foldhash::HashSet;

pub(crate) use self::uses::Uses;
use crate::function::Function;
use crate::kinds::{Kinds, any_part};
use crate::operation::Operator;

pub(crate) fn divides_by_zero(op: Binary, right: Value<'_>) -> bool {
    matches!(op, Binary::Arith(op, _) if op.divides()) && right.as_number() == Some(0.0)
}

/// Doubles hold every integer up to this.
pub(crate) const MAX_EXACT: f64 = (1_u64 << 53) as f64;

/// Whether `result` is NaN, or a number beyond [`MAX_EXACT`].
pub(crate) fn overflows(result: Value<'_>) -> bool {
    Kinds::of(result) == Kinds::BIG_INT
        || result.as_number().is_some_and(|number| number.is_nan() || number.abs() > MAX_EXACT)
}

pub(crate) fn has_unsorted_keys(value: Value<'_>) -> bool {
    value.as_object().is_some_and(|members| !members.is_sorted_by_key(|one| one.name().to_owned()))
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

/// The records that one translation promises to be right for.
pub(crate) struct OrdinaryRecords<'a> {
    pub ir: &'a Ir,
    pub uses: &'a Uses,
    /// Whether the translation goes on where a search of the source stops, and may fail there.
    pub overruns_searches: bool,
    /// Whether it lists the members of an object in an order of its own.
    pub loses_key_order: bool,
    /// Whether it cannot read a record that is no object or array.
    pub misreads_scalars: bool,
}

impl<'a> OrdinaryRecords<'a> {
    pub fn contains(&self, cx: &'a Context, record: Value<'a>) -> bool {
        if self.misreads_scalars && !record.is(Types::CONTAINER) {
            return false;
        }
        let parts = RefCell::new(HashSet::default());
        any_part(record, &|part| {
            parts.borrow_mut().insert(part.words());
            false
        });
        let values = vec![Value::UNDEFINED; self.ir.node_count()];
        let mut run = Run { records: self, record_parts: parts.into_inner(), values };
        let mut is_ordinary = true;
        cx.begin_evaluation();
        let outcome = trace(self.ir, cx, &[record, Value::UNDEFINED], &mut |node, value| {
            run.values[node.index()] = value;
            is_ordinary &= run.is_ordinary_step(node, value)
                && run.is_ordinary_read(node, value)
                && is_ordinary_number(value);
        });
        outcome.is_ok() && is_ordinary
    }
}

/// One run of the source.
struct Run<'r, 'a> {
    records: &'r OrdinaryRecords<'a>,
    /// The record and all values within it.
    record_parts: HashSet<[u64; 2]>,
    /// The latest value of each node.
    values: Vec<Value<'a>>,
}

impl<'a> Run<'_, 'a> {
    fn value(&self, node: NodeId) -> Value<'a> {
        self.values[node.index()]
    }

    /// Whether the operation `id`, which gave `result`, had ordinary operands.
    fn is_ordinary_step(&self, id: NodeId, result: Value<'_>) -> bool {
        let OrdinaryRecords { ir, uses, overruns_searches, loses_key_order, .. } = *self.records;
        match ir[id] {
            Node::Binary { op, left, right } => {
                let pair = [left, right].map(|operand| self.value(operand));
                let is_join = matches!(op, Binary::Arith(..)) && result.is(Types::STRING);
                let is_close_call = matches!(op, Binary::Compare(..)) && differ_in_last_digit(pair);
                let fit =
                    is_join || self.have_matching_types(&Operator::Binary(op), &[left, right]);
                fit && !is_close_call && !divides_by_zero(op, pair[1])
            }
            Node::Call { builtin, ref args } => {
                let operator = Operator::Call(builtin);
                let finds_nothing = operator.takes_positions() && result.is(Types::NULL);
                let shows_key_order = operator.function().is_some_and(Function::lists_members)
                    && has_unsorted_keys(self.value(args[0]));
                let has_odd_number =
                    |arg: &NodeId| any_part(self.value(*arg), &|one| !is_ordinary_number(one));
                (builtin.reads != Reads::All || !args.iter().any(has_odd_number))
                    && (!finds_nothing || uses.is_optional(id) || uses.leads_to_optional(id))
                    && !(shows_key_order && loses_key_order)
                    && self.have_matching_types(&operator, args)
            }
            // A default for a missing field is not meant for a stored null.
            Node::Coalesce { value, on: Types::UNDEFINED, fallback } => {
                !self.value(value).is(Types::NULL) || ir.types(fallback).within(Types::NULLISH)
            }
            Node::Loop(ref pass) => !(overruns_searches && stopped_early(pass, result)),
            _ => true,
        }
    }

    /// Whether `value` has a kind that its uses imply, if `id` reads it from the record.
    fn is_ordinary_read(&self, id: NodeId, value: Value<'_>) -> bool {
        let OrdinaryRecords { ir, uses, .. } = *self.records;
        let implied = match ir[id] {
            // A dotted path that is first tried as one key is expected not to be one.
            Node::Coalesce { value: key, .. } if ir.expected_branch(id) == Some(Branch::Second) => {
                return self.value(key).is(Types::UNDEFINED);
            }
            Node::Field { .. } if !uses.is_visited(id) => return true,
            _ if value.is(Types::NULLISH) && uses.leads_to_optional(id) => return true,
            Node::Field { .. } if self.is_absent(id) => return uses.is_optional(id),
            _ if !self.record_parts.contains(&value.words()) => return true,
            Node::Var(var) if uses.is_element(var) && uses.schema(id).is_none() => {
                uses.of_variable(var)
            }
            Node::Var(var) if uses.is_element(var) => uses.of_node(id),
            Node::Input | Node::Field { .. } => uses.of_node(id),
            Node::Call { .. } if Types::JSON.within(ir.types(id)) => uses.of_node(id),
            _ => return true,
        };
        implied.contains(Kinds::of(value))
    }

    /// Whether `id` is a field that its base does not have.
    fn is_absent(&self, id: NodeId) -> bool {
        matches!(self.records.ir[id], Node::Field { base, ref name, .. }
            if self.value(id).is(Types::NULLISH) && self.value(base).member(name.as_str()).is_none())
    }

    /// Whether the types of `operands` match, or are the program's own doing.
    fn have_matching_types(&self, operator: &Operator, operands: &[NodeId]) -> bool {
        let constant = |operand: &NodeId| self.records.ir.constant(*operand);
        let is_own_null = |one: &NodeId| {
            self.is_absent(*one) || constant(one).is_some_and(|one| one.is(Types::NULL))
        };
        let kinds: Vec<_> = operands.iter().map(|one| Kinds::of(self.value(*one))).collect();
        have_matching_types(operator, &kinds)
            || operands.iter().all(|one| constant(one).is_some())
            || operands.iter().any(is_own_null)
    }
}

fn is_ordinary_number(value: Value<'_>) -> bool {
    !overflows(value) && Kinds::of(value) != Kinds::EXTREME_FLOAT && !is_text_tie(value)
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
    let is_written = json::write_double(&mut other, number).is_ok();
    is_written && number != 0.0 && value.is(Types::FLOAT) && other != number.to_string()
}
