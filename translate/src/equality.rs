//! When a value of one language stands for a value of another.

use exprism_runtime::json::{self, Numbers};
use exprism_runtime::{Member, Types, Value, View, deeper};

/// The order of an object's members never counts, and undefined is `null`.
#[derive(Clone, Copy)]
pub(crate) struct Equality {
    /// Whether the first and the second language tell integers from floats.
    has_integers: [bool; 2],
    /// Whether the values are results, of which only the printed form counts.
    are_results: bool,
    /// Whether two integers differ even if they round to one double.
    keeps_digits: bool,
}

impl Equality {
    pub fn of_values(first_has_integers: bool, second_has_integers: bool) -> Self {
        Self {
            has_integers: [first_has_integers, second_has_integers],
            are_results: false,
            keeps_digits: false,
        }
    }

    /// For the results of two programs, as they are printed: with every digit of an integer.
    pub fn of_printed_results(numbers: [Numbers; 2]) -> Self {
        Self {
            has_integers: numbers.map(|one| one == Numbers::Typed),
            are_results: true,
            keeps_digits: true,
        }
    }

    /// The same for results if `are_results`. NaN and the infinities print as `null`.
    pub fn for_results(self, are_results: bool) -> Self {
        Self { are_results, ..self }
    }

    pub fn holds(self, first: Value<'_>, second: Value<'_>) -> bool {
        let is_null = |value: Value<'_>| {
            value.is(Types::NULLISH)
                || self.are_results && value.as_number().is_some_and(|number| !number.is_finite())
        };
        match (first.view(), second.view()) {
            _ if is_null(first) || is_null(second) => is_null(first) && is_null(second),
            _ if first.is(Types::NUMBER) && second.is(Types::NUMBER) => self.numbers(first, second),
            (View::Bool(one), View::Bool(other)) => one == other,
            (View::String(one), View::String(other)) => one == other,
            (View::Array(one), View::Array(other)) => deeper(|| {
                one.len() == other.len() && one.iter().zip(other).all(|(a, b)| self.holds(*a, *b))
            }),
            (View::Object(one), View::Object(other)) => deeper(|| {
                let is_matched = |(at, member): (usize, &Member<'_>)| {
                    let aligned = Some(other[at]).filter(|twin| twin.key == member.key);
                    let found =
                        aligned.map(|twin| twin.value).or_else(|| second.member(member.name()));
                    found.is_some_and(|found| self.holds(member.value, found))
                };
                one.len() == other.len() && one.iter().enumerate().all(is_matched)
            }),
            _ if self.are_results
                && (first.tag() | second.tag()).overlaps(Types::DECIMAL | Types::RANGE) =>
            {
                json::to_string(first, Numbers::Doubles)
                    == json::to_string(second, Numbers::Doubles)
            }
            _ => false,
        }
    }

    fn numbers(self, first: Value<'_>, second: Value<'_>) -> bool {
        let as_doubles = || {
            let [one, other] = [first, second].map(|one| one.as_number().unwrap_or_default());
            one == other || one.is_nan() && other.is_nan()
        };
        match (self.has_integers, first.view(), second.view()) {
            ([true, true], ..) if first.tag() != second.tag() => false,
            ([false, second_has_integers], ..)
                if !self.keeps_digits && (self.are_results || !second_has_integers) =>
            {
                as_doubles()
            }
            (_, View::Int(one), View::Int(other)) => one == other,
            (_, View::Int(whole), View::Float(number))
            | (_, View::Float(number), View::Int(whole)) => {
                number.fract() == 0.0 && i128::from(whole) == number as i128
            }
            _ => as_doubles(),
        }
    }
}
