//! The steps of a kernel. Each makes one column of a chunk, from the columns of earlier steps.

use exprism_runtime::Fault;
use exprism_runtime::columns::Operation;

use super::function::{ColumnFunction, Generated};

/// More than these are slow to compile, and make a kernel no quicker than a row at a time.
const MAX_STEPS: usize = 1024;
const MAX_FUNCTIONS: usize = 24;

/// A step's position, and so its column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ColumnSlot(pub usize);

#[derive(Debug, PartialEq)]
pub(crate) enum Step {
    /// The bitmap of the rows in which a parameter is not null.
    Valid(usize),
    /// The values of a parameter.
    Values(usize),
    /// The same string in every row.
    Constant(Box<str>),
    Operation(Operation, Vec<ColumnSlot>),
    /// The numbers that the function at this position gives.
    Function(usize),
}

/// The steps so far. One that nothing reads in the end is never run.
#[derive(Default)]
pub(crate) struct Steps {
    all: Vec<Step>,
    functions: Vec<Generated>,
}

impl Steps {
    /// The slot of `step`, which is added unless it is there. None if there are too many.
    pub fn add(&mut self, step: Step) -> Option<ColumnSlot> {
        let known = self.all.iter().position(|known| *known == step);
        let added = || {
            (self.all.len() < MAX_STEPS).then(|| self.all.push(step))?;
            Some(self.all.len() - 1)
        };
        known.or_else(added).map(ColumnSlot)
    }

    /// The position of `function`. None if there are too many.
    pub fn add_function(&mut self, function: Generated) -> Option<usize> {
        (self.functions.len() < MAX_FUNCTIONS).then(|| self.functions.push(function))?;
        Some(self.functions.len() - 1)
    }

    pub fn get(&self, slot: ColumnSlot) -> &Step {
        &self.all[slot.0]
    }

    pub fn compile(self) -> Result<(Vec<Step>, Vec<ColumnFunction>), Fault> {
        let functions = self.functions.into_iter().map(ColumnFunction::compile);
        Ok((self.all, functions.collect::<Result<_, _>>()?))
    }
}
