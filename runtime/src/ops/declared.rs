//! The types that a caller declares for inputs.

use super::Prediction;
use crate::{Diagnostic, ErrorKind, Outcome, Types, Value};

/// A type that a caller can declare for an input. A record that breaks the declaration is an error
/// of kind `invalid-type`.
///
/// ```
/// # use exprism_runtime::InputType;
/// assert_eq!(InputType::Float.name(), "float");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum InputType {
    /// A whole number within 64 bits; `3.0` is read as `3`.
    Int,
    /// A double; `3` is read as `3.0`.
    Float,
    /// An integer or a double, as it is written.
    Number,
    /// A boolean.
    Bool,
    /// A string.
    String,
}

impl Types {
    /// Those of an input that is declared so.
    pub const fn of_input(declared: InputType) -> Self {
        match declared {
            InputType::Int => Self::INT,
            InputType::Float => Self::FLOAT,
            InputType::Number => Self::NUMBER,
            InputType::Bool => Self::BOOL,
            InputType::String => Self::STRING,
        }
    }
}

impl InputType {
    /// Every type.
    pub const ALL: &'static [Self] =
        &[Self::Int, Self::Float, Self::Number, Self::Bool, Self::String];

    /// The name that `--type` takes.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Int => "int",
            Self::Float => "float",
            Self::Number => "number",
            Self::Bool => "bool",
            Self::String => "string",
        }
    }

    /// Undefined passes: a read that can give it has a default of its own.
    pub(super) fn apply(self, value: Value<'_>) -> Outcome<'_> {
        const INT_RANGE: std::ops::Range<f64> = i64::MIN as f64..-(i64::MIN as f64);
        match (self, value.as_number()) {
            _ if value.is(Types::of_input(self) | Types::UNDEFINED) => Ok(value),
            (Self::Float, Some(number)) => Ok(Value::float(number)),
            (Self::Int, Some(number)) if number.fract() == 0.0 && INT_RANGE.contains(&number) => {
                Ok(Value::int(number as i64))
            }
            _ => Err(Diagnostic::new(
                ErrorKind::InvalidType,
                format!("this input is declared `{}`, but is {}", self.name(), value.describe()),
            )),
        }
    }

    pub(super) fn predict(self, operand: Types) -> Prediction {
        let passed = Types::of_input(self) | Types::UNDEFINED;
        Prediction::new(
            Types::of_input(self) | (operand & Types::UNDEFINED),
            !operand.within(passed),
        )
    }
}
