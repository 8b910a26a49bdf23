//! What the uses of one value imply.

use exprism_runtime::Types;
use exprism_runtime::ops::{ArithOp, Arithmetic, Binary, Truthiness, Unary};

use crate::kinds::Kinds;

/// Tested for equality with what is not known.
pub(super) const COMPARED: Use = Use { is_tested: true, ..Use::ANY };
/// Tested for its truth, which also tests that it is there.
pub(super) const CONDITION: Use = Use { is_optional: true, ..COMPARED };
const OPTIONAL: Use = Use { is_optional: true, ..Use::ANY };
pub(super) const NUMBER: Use = Use::of(Kinds::ORDINARY_NUMBERS);
pub(super) const TEXT: Use = Use::of(Kinds::ORDINARY_TEXTS);
/// Without another use to say that it is a number, a float with no fraction is not expected.
pub(super) const JOINED: Use =
    Use::hint(Kinds::ORDINARY_TEXTS.union(Kinds::INT).union(Kinds::FRACTION));

#[derive(Clone, Copy)]
pub(super) struct Use {
    /// The kinds that the uses are meant for.
    pub implied: Kinds,
    /// What to expect if nothing is implied.
    pub hinted: Kinds,
    /// Whether it is a condition or tested for equality, and so a scalar if nothing is hinted.
    pub is_tested: bool,
    /// Whether it is an array that is indexed, so that its use implies nothing of its other elements.
    pub is_indexed: bool,
    /// Whether it is meant for arrays too, which a test does not then rule out.
    pub takes_arrays: bool,
    /// Whether the program tests that it is there, or has a default for it.
    pub is_optional: bool,
}

impl Use {
    pub const ANY: Self = Self::of(Kinds::ORDINARY);

    pub const fn of(implied: Kinds) -> Self {
        Self {
            implied,
            hinted: Kinds::ORDINARY,
            is_tested: false,
            is_indexed: false,
            takes_arrays: false,
            is_optional: false,
        }
    }

    pub const fn hint(hinted: Kinds) -> Self {
        Self { hinted, ..Self::ANY }
    }

    /// Both; where they contradict each other, the first.
    pub fn and(self, other: Self) -> Self {
        let both = |one: Kinds, other| if one.intersects(other) { one & other } else { one };
        Self {
            implied: both(self.implied, other.implied),
            hinted: both(self.hinted, other.hinted),
            is_tested: self.is_tested || other.is_tested,
            is_indexed: self.is_indexed || other.is_indexed,
            takes_arrays: self.takes_arrays || other.takes_arrays,
            is_optional: self.is_optional || other.is_optional,
        }
    }

    pub fn kinds(self) -> Kinds {
        let is_scalar = self.is_tested && !self.takes_arrays && self.hinted == Kinds::ORDINARY;
        self.implied_kinds().unwrap_or(if is_scalar {
            Kinds::ORDINARY_SCALARS
        } else {
            self.hinted
        })
    }

    /// What is implied, if anything is.
    pub fn implied_kinds(self) -> Option<Kinds> {
        Some(self.implied).filter(|implied| *implied != Kinds::ORDINARY)
    }

    /// The use of what is either an array that is used so, or one of its elements.
    pub fn of_array_or_element(self) -> Self {
        let either =
            (self.kinds() & Kinds::ORDINARY_LISTS) | (self.kinds().elements() - Kinds::NULL);
        let hinted = if self.is_indexed { Kinds::ORDINARY } else { either };
        Self { is_indexed: self.is_indexed, takes_arrays: true, ..Self::hint(hinted) }
    }

    /// The use of each element of an array that is used so.
    pub fn of_element(self) -> Self {
        if self.is_indexed { Self::ANY } else { Self::of(self.kinds().elements()) }
    }

    /// The use of an array whose elements are used so.
    pub fn of_array(self) -> Self {
        Self::of(self.kinds().lists())
    }
}

/// The use of a value that is meant to be like one of `types`; any, if those are of several types.
pub(super) fn like(types: Types) -> Use {
    let kinds = Kinds::of_types(types - Types::NULLISH).families() & Kinds::ORDINARY;
    let is_one_type = [Kinds::NUMBERS, Kinds::TEXTS, Kinds::BOOL, Kinds::LISTS, Kinds::OBJECTS]
        .iter()
        .any(|family| family.contains(kinds));
    if is_one_type && !kinds.is_empty() { Use::of(kinds) } else { Use::ANY }
}

pub(super) fn unary_use(op: Unary, usage: Use) -> Use {
    match op {
        Unary::ToNumber(_) | Unary::Math(..) => NUMBER,
        Unary::Truthy(Truthiness::BoolOnly | Truthiness::OnlyTrue) | Unary::Not => {
            Use::of(Kinds::BOOL)
        }
        Unary::Truthy(_) => CONDITION,
        Unary::Is(types) if types.within(Types::NULLISH) => OPTIONAL,
        Unary::Is(_) => Use::ANY,
        Unary::Expect(types, _) => Use::of(Kinds::of_types(types) & Kinds::ORDINARY).and(usage),
        Unary::Declared(_) => usage,
    }
}

/// The use of one operand, when what is like the other has the use `other`.
pub(super) fn binary_use(op: Binary, other: Use, usage: Use) -> Use {
    let is_unknown = other.implied == Kinds::ORDINARY;
    match op {
        Binary::Arith(ArithOp::Add, Arithmetic::Typed) if other.implied == TEXT.implied => JOINED,
        Binary::Arith(ArithOp::Add, Arithmetic::Typed) if other.implied == Kinds::BOOL => TEXT,
        Binary::Arith(ArithOp::Add, Arithmetic::Typed) if !is_unknown => other,
        Binary::Arith(ArithOp::Add, Arithmetic::Typed) if usage.implied == TEXT.implied => TEXT,
        Binary::Arith(ArithOp::Add, Arithmetic::Typed) => Use::hint(Kinds::ORDINARY_NUMBERS),
        Binary::Arith(ArithOp::BitAnd | ArithOp::BitOr | ArithOp::BitXor, _) => other,
        Binary::Arith(_, Arithmetic::Typed) if other.implied == TEXT.implied => TEXT,
        Binary::Arith(..) => NUMBER,
        Binary::Compare(..) if !is_unknown => other,
        Binary::Compare(op, _) if op.is_equality() => COMPARED,
        Binary::Compare(..) => Use::hint(Kinds::ORDINARY_NUMBERS),
    }
}
