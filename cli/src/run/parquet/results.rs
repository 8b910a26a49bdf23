//! The results of a batch's rows, one at a time.

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{Array, ArrayRef, BooleanArray, Float64Array, Int64Array};
use exprism::{BatchRows, Error, Evaluator, Filled, Slot, Source, ValueRef};

use crate::run::Task;

/// The results of one batch.
pub struct Results<'a> {
    pub task: &'a Task,
    pub rows: BatchRows<'a>,
    pub numbers: Option<Numbers<'a>>,
}

impl Results<'_> {
    /// The kernel's result where its column tells all of it, else the row's own evaluation.
    #[inline]
    pub fn get<'e>(
        &'e self,
        evaluator: &'e mut Evaluator,
        row: usize,
    ) -> Result<ValueRef<'e>, Error> {
        const EXACT: f64 = (1u64 << 53) as f64;
        let may_be_integer = |number: f64| {
            number.abs() >= EXACT
                || self.task.program.dialect().has_integers() && number == number as i64 as f64
        };
        match self.numbers {
            Some(Numbers::Floats(all)) if all.is_valid(row) && !may_be_integer(all.value(row)) => {
                evaluator.view(Scalar::Float(all.value(row)))
            }
            Some(Numbers::Ints(all)) if all.is_valid(row) => {
                evaluator.view(Scalar::Int(all.value(row)))
            }
            Some(Numbers::Bools(all)) if all.is_valid(row) => {
                evaluator.view(Scalar::Bool(all.value(row)))
            }
            _ => evaluator.eval_value(self.rows.row(row)),
        }
    }
}

/// The columns that a kernel gives.
#[derive(Clone, Copy)]
pub enum Numbers<'a> {
    Floats(&'a Float64Array),
    Ints(&'a Int64Array),
    Bools(&'a BooleanArray),
}

impl<'a> Numbers<'a> {
    pub fn of(array: &'a ArrayRef) -> Option<Self> {
        (array.as_primitive_opt::<Float64Type>().map(Self::Floats))
            .or_else(|| array.as_primitive_opt::<Int64Type>().map(Self::Ints))
            .or_else(|| array.as_boolean_opt().map(Self::Bools))
    }
}

enum Scalar {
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
