//! The ways in which a translation differs from its source, as data. [`crate::warnings`] words them.

use exprism_ir::NodeId;
use exprism_runtime::{ErrorKind, OwnedValue, Span};

use crate::field::FieldPath;
use crate::kinds::Kinds;

/// What brings a difference about, from the most common in real data to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Cause {
    Missing,
    Null,
    /// A value of another type than its use implies.
    Type,
    ZeroDivisor,
    /// A value of the implied type on which the source fails, or finds nothing.
    Value,
    /// An object whose keys are not in ascending order.
    KeyOrder,
    /// An object with a key that the source takes for a whole dotted path.
    DottedKey,
    /// A record that is no object or array, which the target cannot read.
    ScalarRecord,
    /// An operand fails in the source, and the target may not run it.
    SkippedError,
    /// The target goes on past the element that ends a search in the source, and fails there.
    LateError,
    /// The last digit of a float.
    Rounding,
    /// A very large or very small number.
    Magnitude,
}

impl Cause {
    /// Whether both are that there is no value, or both are an extreme of numbers, or they are one.
    pub fn is_like(self, other: Self) -> bool {
        use Cause::{Magnitude, Missing, Null, Rounding};
        self == other
            || matches!(
                (self, other),
                (Missing | Null, Missing | Null) | (Rounding | Magnitude, Rounding | Magnitude)
            )
    }

    /// The cause that a value of `kind` is, where it is not ordinary.
    pub fn of(kind: Kinds) -> Self {
        match kind {
            Kinds::NULL => Self::Null,
            _ if Kinds::ABSENT.contains(kind) => Self::Missing,
            Kinds::LAST_DIGIT | Kinds::SIGNED_ZERO => Self::Rounding,
            Kinds::BIG_INT | Kinds::EXTREME_FLOAT | Kinds::NON_FINITE | Kinds::HOLDS_NON_FINITE => {
                Self::Magnitude
            }
            _ => Self::Type,
        }
    }
}

/// One way in which an operation and its translation differ.
#[derive(Clone, Debug)]
pub(crate) struct Difference {
    pub cause: Cause,
    /// The position of the operand that causes it. For a path, the number of steps to that value.
    pub operand: usize,
    /// That operand's kind, if a kind is the cause.
    pub kind: Kinds,
    /// Its value in the test that found the difference.
    pub value: Option<OwnedValue>,
    /// The other operands that are not constants, each with its position and its value in that test.
    pub others: Vec<(usize, OwnedValue)>,
    /// What the source and the target gave in that test.
    pub outcomes: Option<[Result<OwnedValue, ErrorKind>; 2]>,
    /// Whether the source's operation is meant for this kind too, so that real data may well have it.
    pub is_plausible: bool,
}

impl Difference {
    /// A difference that is known without a test.
    pub fn new(cause: Cause) -> Self {
        let (operand, kind, value, others, outcomes, is_plausible) = Default::default();
        Self { cause, operand, kind, value, others, outcomes, is_plausible }
    }

    /// A difference for any value of `kind`.
    pub fn on_kind(kind: Kinds) -> Self {
        Self { kind, value: kind.examples().first().cloned(), ..Self::new(Cause::of(kind)) }
    }
}

/// A value in the source.
#[derive(Clone, Debug)]
pub(crate) struct Origin {
    pub span: Span,
    /// The node that computes it.
    pub node: Option<NodeId>,
    /// The field of the record that it is.
    pub field: Option<FieldPath>,
}

/// A difference that remains in a translation.
#[derive(Clone, Debug)]
pub(crate) struct Site {
    pub difference: Difference,
    /// The operand that causes it.
    pub subject: Origin,
    /// The [other operands](Difference::others) that are fields, with their values.
    pub other_fields: Vec<(FieldPath, OwnedValue)>,
}
