//! Sets of types.

use std::fmt;
use std::ops::{BitAnd, BitOr, BitOrAssign, Sub};

/// A set of types. A value's tag is the set of its one type, so any type test is a mask.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Types(u16);

impl Types {
    /// No type: what an expression has that never gives a value.
    pub const NONE: Self = Self(0);
    /// A 64-bit integer.
    pub const INT: Self = Self(1);
    /// An IEEE double.
    pub const FLOAT: Self = Self(1 << 1);
    /// `true` or `false`.
    pub const BOOL: Self = Self(1 << 2);
    /// `null`.
    pub const NULL: Self = Self(1 << 3);
    /// The absence of a value, where that differs from `null`.
    pub const UNDEFINED: Self = Self(1 << 4);
    /// UTF-8 text.
    pub const STRING: Self = Self(1 << 5);
    /// An array.
    pub const ARRAY: Self = Self(1 << 6);
    /// An object, its members in order and its keys distinct.
    pub const OBJECT: Self = Self(1 << 7);
    /// A 96-bit decimal.
    pub const DECIMAL: Self = Self(1 << 8);
    /// A range of integers.
    pub const RANGE: Self = Self(1 << 9);

    /// An integer or a double.
    pub const NUMBER: Self = Self::INT.or(Self::FLOAT);
    /// `null` or undefined.
    pub const NULLISH: Self = Self::NULL.or(Self::UNDEFINED);
    /// An array or an object.
    pub const CONTAINER: Self = Self::ARRAY.or(Self::OBJECT);
    /// What a record can hold.
    pub const JSON: Self =
        Self::NUMBER.or(Self::BOOL).or(Self::NULL).or(Self::STRING).or(Self::CONTAINER);
    /// Every type.
    pub const ANY: Self = Self((1 << 10) - 1);

    /// Each type with its name in the IR's text and its name in a sentence.
    const NAMES: [(Self, &'static str, &'static str); 10] = [
        (Self::INT, "int", "an integer"),
        (Self::FLOAT, "float", "a float"),
        (Self::DECIMAL, "decimal", "a decimal"),
        (Self::BOOL, "bool", "a boolean"),
        (Self::STRING, "string", "a string"),
        (Self::ARRAY, "array", "an array"),
        (Self::OBJECT, "object", "an object"),
        (Self::RANGE, "range", "a range"),
        (Self::NULL, "null", "null"),
        (Self::UNDEFINED, "undefined", "missing"),
    ];

    pub(super) const fn from_bits(bits: u16) -> Self {
        Self(bits)
    }

    /// The mask to test a tag with.
    pub const fn bits(self) -> u16 {
        self.0
    }

    /// The union, for constants; elsewhere write `|`.
    pub const fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Whether the set has no type.
    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// Whether the sets share a type.
    #[inline]
    pub const fn overlaps(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// Whether every type of this set is in `other`.
    #[inline]
    pub const fn within(self, other: Self) -> bool {
        self.0 & !other.0 == 0
    }

    /// This set if `condition` holds, else none.
    pub const fn when(self, condition: bool) -> Self {
        if condition { self } else { Self::NONE }
    }

    /// Each type of the set, as a set of one.
    pub fn iter(self) -> impl Iterator<Item = Self> {
        Self::NAMES.iter().map(|(one, ..)| *one).filter(move |one| self.overlaps(*one))
    }

    /// The set in a sentence: "a number or a string".
    pub fn in_words(self) -> String {
        let (number, rest) = self.split_group(Self::NUMBER, "a number");
        let others = Self::NAMES.iter().filter(|(one, ..)| rest.overlaps(*one));
        let words: Vec<_> = number.into_iter().chain(others.map(|(.., words)| *words)).collect();
        match words.split_last() {
            None => "nothing".to_owned(),
            Some((only, [])) => (*only).to_owned(),
            Some((last, first)) => format!("{} or {last}", first.join(", ")),
        }
    }

    fn split_group(self, group: Self, name: &'static str) -> (Option<&'static str>, Self) {
        if group.within(self) { (Some(name), self - group) } else { (None, self) }
    }
}

impl BitOr for Types {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        self.or(other)
    }
}

impl BitOrAssign for Types {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl BitAnd for Types {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Sub for Types {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

/// The set as the IR's text shows it: `number|null`.
impl fmt::Display for Types {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::NONE => return f.write_str("never"),
            Self::ANY => return f.write_str("any"),
            _ => {}
        }
        let (json, rest) = self.split_group(Self::JSON, "json");
        let (number, rest) = rest.split_group(Self::NUMBER, "number");
        let others = Self::NAMES.iter().filter(|(one, ..)| rest.overlaps(*one));
        let names: Vec<_> = json.into_iter().chain(number).chain(others.map(|n| n.1)).collect();
        f.write_str(&names.join("|"))
    }
}

impl fmt::Debug for Types {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
