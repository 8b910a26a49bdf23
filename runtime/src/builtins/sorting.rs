//! Builtins that order an array's elements, or find the equal ones.
//!
//! A sort pays for its comparisons before it starts, so that none can fail halfway. It is the
//! standard library's unstable one, which takes no memory, with ties broken by position.

use std::cmp::Ordering;

use super::arrays::expect_each;
use super::objects::sort_keys;
use super::{Args, Builtin, Reads};
use crate::ops::Comparison;
use crate::{ArrayBuilder, Context, Fault, Outcome, Types, Value, View, deeper};

const ARRAYS: &[Types] = &[Types::ARRAY];
const ORDERED: Types = Types::NUMBER.or(Types::STRING);

/// `(array)`: the greatest of all numbers or all strings; `null` if there are none.
pub static GREATEST: Builtin =
    Builtin::new("greatest", ARRAYS, ORDERED.or(Types::NULL), |cx, args| {
        extreme(cx, args.elements(0), args.elements(0), Ordering::Greater)
    })
    .fallible();

/// `(array)`: the least of all numbers or all strings; `null` if there are none.
pub static LEAST: Builtin = Builtin::new("least", ARRAYS, ORDERED.or(Types::NULL), |cx, args| {
    extreme(cx, args.elements(0), args.elements(0), Ordering::Less)
})
.fallible();

/// `(array, keys)`: the first element whose key is the [`GREATEST`].
pub static GREATEST_BY: Builtin = Builtin::new("greatest_by", ARRAYS, Types::ANY, |cx, args| {
    extreme(cx, args.elements(0), args.elements(1), Ordering::Greater)
})
.fallible()
.reading(Reads::Element);

/// `(array, keys)`: the first element whose key is the [`LEAST`].
pub static LEAST_BY: Builtin = Builtin::new("least_by", ARRAYS, Types::ANY, |cx, args| {
    extreme(cx, args.elements(0), args.elements(1), Ordering::Less)
})
.fallible()
.reading(Reads::Element);

fn extreme<'a>(
    cx: &Context,
    elements: &[Value<'a>],
    keys: &[Value<'a>],
    better: Ordering,
) -> Outcome<'a> {
    expect_alike(keys)?;
    cx.charge(keys.len())?;
    cx.charge_pass(keys)?;
    let best = keys.iter().zip(elements).reduce(|best, next| {
        if order(*next.0, *best.0, &OUTER_RANKS) == better { next } else { best }
    });
    Ok(best.map_or(Value::NULL, |(_, element)| *element))
}

/// Fails unless `keys` are all numbers or all strings.
fn expect_alike(keys: &[Value<'_>]) -> Result<(), Fault> {
    let has_first = |types: &Types| keys.first().is_some_and(|first| first.is(*types));
    expect_each(keys, [Types::NUMBER, Types::STRING].into_iter().find(has_first).unwrap_or(ORDERED))
}

/// `(array, keys?)`: the elements in ascending order of their keys, or of themselves, which must be
/// all numbers or all strings. Stable.
pub static SORT_ALIKE: Builtin = Builtin::new("sort_alike", ARRAYS, Types::ARRAY, |cx, args| {
    let elements = args.elements(0);
    let keys = args.value(1).as_array().unwrap_or(elements);
    expect_alike(keys)?;
    let positions = sorted_positions(cx, elements.len(), &[Column { keys, descending: false }])?;
    cx.array(positions.iter().map(|position| elements[*position]))
})
.fallible()
.reading(Reads::Subset);

/// `(array, keys, descending, ...)`: the elements in order of each array of keys in turn. Keys of
/// any types have an order. Stable.
pub static SORT_MIXED: Builtin =
    Builtin::new("sort_mixed", &[Types::ARRAY, Types::ANY], Types::ARRAY, |cx, args| {
        let elements = args.elements(0);
        let mut columns = ArrayBuilder::new(cx);
        for [keys, descending] in args.get(1..).unwrap_or_default().as_chunks().0 {
            columns.push(Column::of_any(cx, *keys, descending.as_bool() == Some(true))?)?;
        }
        let positions = sorted_positions(cx, elements.len(), &columns)?;
        cx.array(positions.iter().map(|position| elements[*position]))
    })
    .reading(Reads::Subset);

/// `(array)`: the first of each set of deeply equal elements, in order.
pub static UNIQUE: Builtin = Builtin::new("unique", ARRAYS, Types::ARRAY, |cx, args| {
    let elements = args.elements(0);
    let column = Column::of_any(cx, args.value(0), false)?;
    let repeated = cx.slice(elements.len(), |_| false)?;
    for &[one, next] in sorted_positions(cx, elements.len(), &[column])?.array_windows() {
        repeated[next] = Comparison::Deep.equal(cx, column.keys[one], column.keys[next])?;
    }
    let firsts = elements.iter().zip(&*repeated).filter(|(_, repeated)| !**repeated);
    cx.array(firsts.map(|(element, _)| *element))
});

/// `(array, keys)`: the first element of each run of neighbours with deeply equal keys.
pub static RUN_FIRSTS: Builtin =
    Builtin::new("run_firsts", ARRAYS, Types::ARRAY, |cx, args| runs(cx, args, |starts, _| starts));

/// `(array, keys)`: the last element of each run.
pub static RUN_LASTS: Builtin =
    Builtin::new("run_lasts", ARRAYS, Types::ARRAY, |cx, args| runs(cx, args, |_, ends| ends));

/// `(array, keys)`: the elements that are a run by themselves.
pub static RUN_SINGLES: Builtin = Builtin::new("run_singles", ARRAYS, Types::ARRAY, |cx, args| {
    runs(cx, args, |starts, ends| starts && ends)
});

/// `(array, keys)`: all elements of the runs of two or more.
pub static RUN_MULTIPLES: Builtin =
    Builtin::new("run_multiples", ARRAYS, Types::ARRAY, |cx, args| {
        runs(cx, args, |starts, ends| !(starts && ends))
    });

/// The elements that `keeps` chooses, by whether each starts and ends its run.
fn runs<'a>(cx: &'a Context, args: &[Value<'a>], keeps: fn(bool, bool) -> bool) -> Outcome<'a> {
    let keys = args.elements(1);
    let (mut kept, mut starts) = (ArrayBuilder::new(cx), true);
    for (position, (element, key)) in args.elements(0).iter().zip(keys).enumerate() {
        let next = keys.get(position + 1);
        let ends = !next.map_or(Ok(false), |next| Comparison::Deep.equal(cx, *key, *next))?;
        if keeps(starts, ends) {
            kept.push(*element)?;
        }
        starts = ends;
    }
    Ok(kept.finish())
}

/// One key for each element. The members of any object among them are in order.
#[derive(Clone, Copy)]
struct Column<'a> {
    keys: &'a [Value<'a>],
    descending: bool,
}

impl<'a> Column<'a> {
    fn of_any(cx: &'a Context, keys: Value<'a>, descending: bool) -> Result<Self, Fault> {
        Ok(Self { keys: sort_keys(cx, keys, 0)?.as_array().unwrap_or_default(), descending })
    }

    fn order(&self, one: usize, other: usize) -> Ordering {
        let ascending = order(self.keys.value(one), self.keys.value(other), &OUTER_RANKS);
        if self.descending { ascending.reverse() } else { ascending }
    }
}

fn sorted_positions<'a>(
    cx: &'a Context,
    count: usize,
    columns: &[Column<'_>],
) -> Result<&'a [usize], Fault> {
    let steps_before = cx.steps_left();
    for column in columns {
        cx.charge(count)?;
        column.keys.iter().try_for_each(|key| charge_contents(cx, *key, 0))?;
    }
    charge_sort(cx, count, (steps_before - cx.steps_left()) as usize)?;
    let positions = cx.slice(count, |position| position)?;
    positions.sort_unstable_by(|&one, &other| {
        first_difference(columns.iter().map(|column| column.order(one, other)))
            .then(one.cmp(&other))
    });
    Ok(positions)
}

/// Spends the steps of sorting `count` items, one look at all of which costs `pass`.
pub(super) fn charge_sort(cx: &Context, count: usize, pass: usize) -> Result<(), Fault> {
    cx.charge(pass.saturating_mul(count.max(1).ilog2().max(1) as usize))
}

/// Spends the steps of one look at all that `value` holds.
fn charge_contents(cx: &Context, value: Value<'_>, depth: usize) -> Result<(), Fault> {
    cx.charge_pass(&[value])?;
    match value.view() {
        View::Array(elements) => cx.nested(depth, |depth| {
            elements.iter().try_for_each(|element| charge_contents(cx, *element, depth))
        }),
        View::Object(members) => cx.nested(depth, |depth| {
            members.iter().try_for_each(|member| {
                cx.charge_text(member.name().len())?;
                charge_contents(cx, member.value, depth)
            })
        }),
        _ => Ok(()),
    }
}

/// The order of the types of two keys, and of two values inside keys.
const OUTER_RANKS: [Types; 6] =
    [Types::NULL, Types::NUMBER, Types::STRING, Types::BOOL, Types::ARRAY, Types::OBJECT];
const INNER_RANKS: [Types; 6] =
    [Types::NULL, Types::BOOL, Types::NUMBER, Types::STRING, Types::OBJECT, Types::ARRAY];

/// A total order, in which NaN follows every other number.
#[inline]
fn order(left: Value<'_>, right: Value<'_>, ranks: &[Types; 6]) -> Ordering {
    match (left.as_number(), right.as_number()) {
        (Some(left), Some(right)) => {
            left.partial_cmp(&right).unwrap_or_else(|| left.is_nan().cmp(&right.is_nan()))
        }
        _ => order_of_others(left, right, ranks),
    }
}

fn order_of_others(left: Value<'_>, right: Value<'_>, ranks: &[Types; 6]) -> Ordering {
    let rank = |value: Value<'_>| ranks.iter().position(|types| value.is(*types));
    match (left.view(), right.view()) {
        (View::String(left), View::String(right)) => left.cmp(right),
        (View::Bool(left), View::Bool(right)) => left.cmp(&right),
        (View::Array(left), View::Array(right)) => deeper(|| {
            let orders =
                left.iter().zip(right).map(|(one, other)| order(*one, *other, &INNER_RANKS));
            first_difference(orders).then(left.len().cmp(&right.len()))
        }),
        (View::Object(left), View::Object(right)) => deeper(|| {
            let orders = left.iter().zip(right).map(|(one, other)| {
                one.name()
                    .cmp(other.name())
                    .then_with(|| order(one.value, other.value, &INNER_RANKS))
            });
            first_difference(orders).then(left.len().cmp(&right.len()))
        }),
        _ => rank(left).cmp(&rank(right)),
    }
}

fn first_difference(mut orders: impl Iterator<Item = Ordering>) -> Ordering {
    orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
}
