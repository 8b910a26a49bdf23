//! One generated loop over columns.

use cranelift_codegen::ir;
use exprism_runtime::Fault;
use exprism_runtime::columns::{Element, Results};
use smallvec::SmallVec;

use super::steps::ColumnSlot;
use crate::executable::Executable;
use crate::isa::Effort;

/// The address of each input; the addresses of the values, the validity and the undone rows of the
/// results; the number of blocks, at least one.
type Entry = unsafe extern "C" fn(*const *const u64, *mut u64, *mut u64, *mut u64, usize);

/// The columns that a function is given. It does not read one that is `None`.
pub(crate) type Inputs = Vec<Option<(ColumnSlot, Element)>>;

/// A function that is yet to be compiled.
pub(crate) struct Generated {
    pub code: ir::Function,
    pub inputs: Inputs,
    pub result: Element,
}

pub(crate) struct ColumnFunction {
    executable: Executable,
    inputs: Inputs,
    result: Element,
}

impl ColumnFunction {
    pub fn compile(Generated { code, inputs, result }: Generated) -> Result<Self, Fault> {
        Ok(Self { executable: Executable::new(code, Vec::new(), Effort::Quick)?, inputs, result })
    }

    pub fn inputs(&self) -> &Inputs {
        &self.inputs
    }

    pub fn element(&self) -> Element {
        self.result
    }

    /// Adds to `results` those for `count` blocks of `columns`, one for each input.
    pub fn run(&self, columns: &[&[u64]], count: usize, results: &mut Results) {
        assert!(columns.len() == self.inputs.len() && count > 0);
        for (column, input) in columns.iter().zip(&self.inputs) {
            assert!(input.is_none_or(|(_, element)| column.len() / element.block_words() >= count));
        }
        let addresses: SmallVec<[_; 16]> = columns.iter().map(|column| column.as_ptr()).collect();
        let mut outputs = [
            (&mut results.values, count.saturating_mul(self.result.block_words())),
            (&mut results.valid, count),
            (&mut results.undone, count),
        ];
        let [values, valid, undone] = outputs.each_mut().map(|(words, more)| {
            words.reserve(*more);
            words.spare_capacity_mut().as_mut_ptr().cast()
        });
        // SAFETY: the code was generated with this signature. It reads `count` blocks of each
        // input, which are there, and fills `count` blocks of each output, which has the room.
        self.executable.on_enough_stack(|| unsafe {
            let entry = std::mem::transmute::<*const (), Entry>(self.executable.entry());
            entry(addresses.as_ptr(), values, valid, undone, count);
            outputs.into_iter().for_each(|(words, more)| words.set_len(words.len() + more));
        });
    }
}
