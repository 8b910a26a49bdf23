//! Conversions to a boolean.

use super::unexpected;
use crate::{ErrorKind, Fault, Types, Value};

/// Which values count as true. Under the first four, `false`, `null`, undefined and `""` do not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Truthiness {
    /// ECMAScript's: nor do 0 and NaN.
    Script,
    /// Nor do 0, NaN and `[]`.
    ScriptOrEmptyArray,
    /// Nor do `[]` and `{}`; every number does.
    Empty,
    /// Nor do 0, `[]` and `{}`; NaN does.
    ZeroOrEmpty,
    /// Only `true` does; anything but a boolean is an error.
    BoolOnly,
    /// Only `true` does.
    OnlyTrue,
}

impl Truthiness {
    /// The types that count as true whatever their value.
    pub const fn always_true(self) -> Types {
        let exotic = Types::DECIMAL.or(Types::RANGE);
        match self {
            Self::Script => exotic.or(Types::CONTAINER),
            Self::ScriptOrEmptyArray => exotic.or(Types::OBJECT),
            Self::Empty => exotic.or(Types::NUMBER),
            Self::ZeroOrEmpty => exotic,
            Self::BoolOnly | Self::OnlyTrue => Types::NONE,
        }
    }

    /// The types that count as true unless they are empty.
    pub const fn by_size(self) -> Types {
        match self {
            Self::Script => Types::STRING,
            Self::ScriptOrEmptyArray => Types::STRING.or(Types::ARRAY),
            Self::Empty | Self::ZeroOrEmpty => Types::STRING.or(Types::CONTAINER),
            Self::BoolOnly | Self::OnlyTrue => Types::NONE,
        }
    }

    /// The types that count as true unless their payload is zero.
    pub const fn by_payload(self) -> Types {
        match self {
            Self::Script | Self::ScriptOrEmptyArray | Self::ZeroOrEmpty => {
                Types::BOOL.or(Types::NUMBER)
            }
            Self::Empty | Self::BoolOnly | Self::OnlyTrue => Types::BOOL,
        }
    }

    /// Whether NaN counts as true, where numbers go [by payload](Self::by_payload).
    pub const fn nan_is_true(self) -> bool {
        matches!(self, Self::ZeroOrEmpty)
    }

    /// Whether testing a value of one of these types can fail.
    pub const fn can_fail(self, types: Types) -> bool {
        matches!(self, Self::BoolOnly) && !types.within(Types::BOOL)
    }

    /// Whether `value` counts as true.
    #[inline]
    pub fn apply(self, value: Value<'_>) -> Result<bool, Fault> {
        if let Some(truth) = value.as_bool() {
            return Ok(truth);
        }
        match value.as_number() {
            _ if self == Self::BoolOnly => {
                Err(unexpected(ErrorKind::InvalidType, Types::BOOL, value))
            }
            Some(number) if value.is(self.by_payload()) => {
                Ok(number != 0.0 && (self.nan_is_true() || !number.is_nan()))
            }
            _ => Ok(value.is(self.always_true()) || value.is(self.by_size()) && value.size() > 0),
        }
    }
}
