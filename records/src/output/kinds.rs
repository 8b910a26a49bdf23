//! The narrowest column type that holds some JSON values exactly.

use std::collections::HashMap;

use crate::json;

/// Deeper values are kept as their text.
const MOST_DEPTH: usize = 16;
/// An object with more names is a dictionary rather than a row, and is kept as its text.
const MOST_FIELDS: usize = 16_384;
/// No double needs more digits than this, so a number that has more was never one.
const DOUBLE_DIGITS: usize = 17;

#[derive(Debug, Default)]
pub(crate) enum Kind {
    #[default]
    Null,
    Bool,
    /// Integers up to this magnitude.
    Int(u128),
    Float,
    /// Strings as their content, and anything else as its JSON.
    Text,
    List(Box<Kind>),
    Struct(Fields),
}

#[derive(Debug, Default)]
pub(crate) struct Fields {
    pub all: Vec<(String, Kind)>,
    positions: HashMap<String, usize>,
}

impl Fields {
    /// The position of `name`, which is most likely `guess`.
    fn position(&self, name: &str, guess: usize) -> Option<usize> {
        let is_right = self.all.get(guess).is_some_and(|(known, _)| known == name);
        if is_right { Some(guess) } else { self.positions.get(name).copied() }
    }

    /// The value of each field in `object`.
    pub fn values<'a>(&self, object: &'a str) -> Vec<&'a str> {
        let mut values = vec!["null"; self.all.len()];
        for (guess, (name, value)) in json::members(object).enumerate() {
            if let Some(position) = self.position(&name, guess) {
                values[position] = value;
            }
        }
        values
    }

    fn add(&mut self, object: &str, depth: usize) {
        for (guess, (name, value)) in json::members(object).enumerate() {
            let position = self.position(&name, guess).unwrap_or_else(|| {
                self.positions.insert(name.to_string(), self.all.len());
                self.all.push((name.into_owned(), Kind::Null));
                self.all.len() - 1
            });
            self.all[position].1.widen_at(value, depth);
        }
    }
}

impl Kind {
    /// Makes room for `value`.
    pub fn widen(&mut self, value: &str) {
        self.widen_at(value, 0);
    }

    fn widen_at(&mut self, value: &str, depth: usize) {
        const EXACT: u128 = 1 << 53;
        let first = value.as_bytes().first();
        *self = match (std::mem::take(self), first) {
            (kind, Some(b'n') | None) => kind,
            (Self::Text, _) => Self::Text,
            (_, Some(b'[' | b'{')) if depth == MOST_DEPTH => Self::Text,
            (Self::Null | Self::Bool, Some(b't' | b'f')) => Self::Bool,
            (kind, Some(b'-' | b'0'..=b'9')) => match (kind, Self::of_number(value)) {
                (Self::Null, number) => number,
                (Self::Int(one), Self::Int(other)) => Self::Int(one.max(other)),
                (Self::Float | Self::Int(..=EXACT), Self::Float | Self::Int(..=EXACT)) => {
                    Self::Float
                }
                _ => Self::Text,
            },
            (Self::Null, Some(b'[')) => Self::list(Box::default(), value, depth),
            (Self::List(element), Some(b'[')) => Self::list(element, value, depth),
            (Self::Null, Some(b'{')) => Self::object(Fields::default(), value, depth),
            (Self::Struct(fields), Some(b'{')) => Self::object(fields, value, depth),
            _ => Self::Text,
        };
    }

    fn of_number(value: &str) -> Self {
        let unsigned = value.trim_start_matches('-');
        if unsigned.bytes().all(|byte| byte.is_ascii_digit()) {
            return unsigned
                .parse()
                .ok()
                .filter(|_| unsigned.len() <= 38)
                .map_or(Self::Text, Self::Int);
        }
        let mantissa = unsigned.split(['e', 'E']).next().unwrap_or_default();
        let digits = mantissa.trim_matches(['0', '.']).bytes().filter(u8::is_ascii_digit);
        let count = digits.count();
        let is_plain =
            mantissa.len() == unsigned.len() && mantissa.len() < f64::MAX_10_EXP as usize;
        let is_in_range = || value.parse().is_ok_and(|read: f64| read.is_finite() && read != 0.0);
        let fits = count <= DOUBLE_DIGITS && (is_plain || count == 0 || is_in_range());
        if fits { Self::Float } else { Self::Text }
    }

    fn list(mut element: Box<Self>, array: &str, depth: usize) -> Self {
        json::elements(array).for_each(|value| element.widen_at(value, depth + 1));
        Self::List(element)
    }

    fn object(mut fields: Fields, object: &str, depth: usize) -> Self {
        fields.add(object, depth + 1);
        if fields.all.len() > MOST_FIELDS { Self::Text } else { Self::Struct(fields) }
    }

    /// Its fields, if it is a struct that has any.
    pub fn fields(&self) -> Option<&Fields> {
        match self {
            Self::Struct(fields) if !fields.all.is_empty() => Some(fields),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_widens_only_as_far_as_it_must() {
        for (values, expected) in [
            (&["null", "1", "-5"][..], "Int(5)"),
            (&["1", "2.5"], "Float"),
            (&["9007199254740993", "2.5"], "Text"),
            (&["0.1234567890123456789"], "Text"),
            (&["1e308", "-5e-324", "0e999"], "Float"),
            (&["1e999"], "Text"),
            (&["1e-999"], "Text"),
            (&["10001", "\"02134\""], "Text"),
            (&["[]", "[true, null]"], "List(Bool)"),
        ] {
            let mut kind = Kind::Null;
            values.iter().for_each(|value| kind.widen(value));
            assert_eq!(format!("{kind:?}"), expected);
        }
    }
}
