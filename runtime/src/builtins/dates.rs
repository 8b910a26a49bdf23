//! The clock, and the parts of dates that are written as text.
//!
//! `jiff` is the clock and the calendar, but not the parser. Trying its `strptime` with each of the
//! 14 forms takes 63 to 1,800 ns a date, against 15 to 40 ns here, and it accepts other text than
//! the dialect does, such as `2024- 3-15`.

use std::fmt::Write;
use std::ops::RangeInclusive;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::Offset;

use super::{Args, Builtin};
use crate::{Context, Outcome, TextBuilder, Types, Value};

/// `()`: the start of the day in UTC, as `2024-01-15T00:00:00.000Z`.
pub static TODAY: Builtin =
    Builtin::new("today", &[], Types::STRING, |cx, _| clock(cx, false)).impure();

/// `()`: the time in UTC, as `2024-01-15T10:30:45Z`.
pub static NOW: Builtin = Builtin::new("now", &[], Types::STRING, |cx, _| clock(cx, true)).impure();

fn clock(cx: &Context, with_time: bool) -> Outcome<'_> {
    let now = Offset::UTC.to_datetime(Timestamp::now());
    let mut out = TextBuilder::with_capacity(cx, "2024-01-15T00:00:00.000Z".len())?;
    out.push_with(|out| match with_time {
        true => write!(out, "{now:.0}Z"),
        false => write!(out, "{}T00:00:00.000Z", now.date()),
    })?;
    out.finish()
}

const PART: Types = Types::INT.or(Types::NULL);

/// `(value)`: the year of a date in a string, or in an array of one string; else `null`.
pub static YEAR: Builtin =
    Builtin::new("year", &[Types::ANY], PART, |cx, args| part(cx, args, |date| date.year().into()));

/// As [`YEAR`], for the month, from 1.
pub static MONTH: Builtin = Builtin::new("month", &[Types::ANY], PART, |cx, args| {
    part(cx, args, |date| date.month().into())
});

/// As [`YEAR`], for the day of the month.
pub static DAY: Builtin =
    Builtin::new("day", &[Types::ANY], PART, |cx, args| part(cx, args, |date| date.day().into()));

fn part<'a>(cx: &Context, args: &[Value<'a>], of: fn(Date) -> i64) -> Outcome<'a> {
    let text = if let only @ [_] = args.elements(0) { only.text(0) } else { args.text(0) };
    cx.charge_text(text.len())?;
    Ok(parse(text).map_or(Value::NULL, |date| Value::int(of(date))))
}

/// Where the year, the month and the day stand among a date's three numbers.
type Order = [usize; 3];
const YEAR_FIRST: Order = [0, 1, 2];
const MONTH_FIRST: Order = [2, 0, 1];
const DAY_FIRST: Order = [2, 1, 0];

/// The first reading of `text` that is a date of the calendar.
fn parse(text: &str) -> Option<Date> {
    let mut rest = Cursor(text);
    let first = rest.digits()?;
    let separator = ['-', '/', '.'].into_iter().find(|separator| rest.eat(*separator))?;
    let second = rest.digits()?;
    let numbers = [first, second, rest.eat(separator).then(|| rest.digits())??];
    let orders: &[Order] = match (separator, rest.0) {
        ('.', "") => &[YEAR_FIRST, DAY_FIRST],
        (_, "") => &[YEAR_FIRST, MONTH_FIRST, DAY_FIRST],
        ('-', _) if rest.is_time() => &[YEAR_FIRST],
        _ => return None,
    };
    orders.iter().find_map(|order| {
        let [year, month, day] = order.map(|position| numbers[position]);
        let fits = year.len() <= 4 && month.len() <= 2 && day.len() <= 2;
        fits.then(|| Date::new(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?).ok())?
    })
}

/// What is left of a text.
struct Cursor<'a>(&'a str);

impl<'a> Cursor<'a> {
    fn eat(&mut self, character: char) -> bool {
        self.0.strip_prefix(character).map(|rest| self.0 = rest).is_some()
    }

    fn digits(&mut self) -> Option<&'a str> {
        self.take(1..=usize::MAX)
    }

    /// As many digits as there are, up to the end of `count`, unless those are too few.
    fn take(&mut self, count: RangeInclusive<usize>) -> Option<&'a str> {
        let length = self.0.bytes().take(*count.end()).take_while(u8::is_ascii_digit).count();
        let (digits, rest) = self.0.split_at(length);
        self.0 = rest;
        count.contains(&length).then_some(digits)
    }

    fn eat_number(&mut self, digits: RangeInclusive<usize>, most: u8) -> bool {
        self.take(digits).is_some_and(|digits| digits.parse().is_ok_and(|read: u8| read <= most))
    }

    /// Whether all that is left is `Th:m:s` with an optional fraction and zone, or ` h:m[:s]`.
    fn is_time(&mut self) -> bool {
        const LEAP_SECOND: u8 = 60;
        let is_full = self.eat('T');
        (is_full || self.eat(' '))
            && self.eat_number(1..=2, 23)
            && self.eat(':')
            && self.eat_number(1..=2, 59)
            && (if self.eat(':') { self.eat_number(1..=2, LEAP_SECOND) } else { !is_full })
            && (!is_full || (!self.eat('.') || self.digits().is_some()) && self.eat_zone())
            && self.0.is_empty()
    }

    /// Passes `Z`, `+01`, `+0100` or `+01:00` if one is there; false for a broken one.
    fn eat_zone(&mut self) -> bool {
        if self.eat('Z') || !(self.eat('+') || self.eat('-')) {
            return true;
        }
        self.eat_number(2..=2, 23)
            && (!self.eat(':') && self.0.is_empty() || self.eat_number(2..=2, 59))
    }
}
