//! The results that a kernel gave for a batch, one at a time.

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{Array, ArrayRef, BooleanArray, Float64Array, Int64Array};
use exprism::{Error, Filled, Slot, Source};

/// The columns that a kernel gives.
#[derive(Clone, Copy)]
pub enum KernelResults<'a> {
    Floats(&'a Float64Array),
    Ints(&'a Int64Array),
    Bools(&'a BooleanArray),
}

impl<'a> KernelResults<'a> {
    pub fn of(array: &'a ArrayRef) -> Option<Self> {
        (array.as_primitive_opt::<Float64Type>().map(Self::Floats))
            .or_else(|| array.as_primitive_opt::<Int64Type>().map(Self::Ints))
            .or_else(|| array.as_boolean_opt().map(Self::Bools))
    }

    /// The result of `row`, if the column tells all of it. It does not for a null, which may be a
    /// failure, or for a float that may stand for an integer.
    #[inline]
    pub fn get(self, row: usize, has_integers: bool) -> Option<Scalar> {
        const EXACT: f64 = (1u64 << 53) as f64;
        let may_be_integer =
            |number: f64| number.abs() >= EXACT || has_integers && number == number as i64 as f64;
        match self {
            Self::Floats(all) if all.is_valid(row) && !may_be_integer(all.value(row)) => {
                Some(Scalar::Float(all.value(row)))
            }
            Self::Ints(all) if all.is_valid(row) => Some(Scalar::Int(all.value(row))),
            Self::Bools(all) if all.is_valid(row) => Some(Scalar::Bool(all.value(row))),
            _ => None,
        }
    }
}

pub enum Scalar {
    Float(f64),
    Int(i64),
    Bool(bool),
}

impl<'a> Source<'a> for Scalar {
    #[inline]
    fn fill(self, slot: Slot<'a>) -> Result<Filled<'a>, Error> {
        match self {
            Self::Float(number) => slot.float(number),
            Self::Int(number) => slot.int(number),
            Self::Bool(truth) => slot.bool(truth),
        }
    }
}
