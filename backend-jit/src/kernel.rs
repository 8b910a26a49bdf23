//! A bound program as one loop over columns, two rows at a time.
//!
//! Both sides of a branch are computed and one is selected. Like a
//! [scalar function](crate::scalar), a kernel has only the inline paths: a row that needs more is
//! marked *undone*, for the caller to evaluate as a whole program.

use exprism_ir::Ir;
use exprism_runtime::columns::{Element, Results};
use exprism_runtime::{Fault, Types};
use smallvec::SmallVec;

use crate::executable::Executable;
use crate::isa;
use crate::isa::Effort;
use crate::vector::{self, TextTest};

/// A larger program is quicker row by row, where a branch that is not taken costs nothing.
const MOST_NODES: usize = 1024;

/// How a kernel reads one parameter.
#[derive(Clone, Copy)]
pub(crate) struct Reading {
    pub element: Element,
    pub nullable: bool,
}

impl Reading {
    /// None for a parameter that a kernel cannot read: a row that needs it is left undone.
    fn of(types: Types) -> Option<Self> {
        Some(Self { element: Element::of_column(types)?, nullable: types.overlaps(Types::NULL) })
    }
}

/// Some blocks of a column. Either part is empty if the kernel does not read it.
#[derive(Clone, Copy, Default)]
pub struct Blocks<'a> {
    /// The elements.
    pub values: &'a [u64],
    /// A bit for each row that is not null.
    pub valid: &'a [u64],
}

/// The addresses of each parameter's values and validity; the addresses of the three parts of the
/// results; the number of blocks, at least one.
type Entry = unsafe extern "C" fn(*const [*const u64; 2], *mut u64, *mut u64, *mut u64, usize);

/// A bound program as a loop of vector instructions.
pub struct Kernel {
    executable: Executable,
    /// The parameters, and then the results of the tests.
    parameters: Vec<Option<Reading>>,
    text_tests: Vec<TextTest>,
    result: Element,
}

impl Kernel {
    /// Compiles `ir`, whose parameters have these types and whose results all fit `result`. There
    /// is none if it would leave every row undone, or if it has too many branches to compute all.
    pub fn compile(ir: &Ir, parameters: &[Types], result: Element) -> Result<Option<Self>, Fault> {
        if ir.node_count() > MOST_NODES {
            return Ok(None);
        }
        let text_tests = TextTest::all_in(ir);
        let tested = text_tests.iter().map(|_| Types::BOOL | Types::NULL);
        let parameters: Vec<_> =
            parameters.iter().copied().chain(tested).map(Reading::of).collect();
        let Some(function) =
            vector::kernel(ir, &parameters, &text_tests, result, &*isa::host(Effort::Quick)?)?
        else {
            return Ok(None);
        };
        Ok(Some(Self {
            executable: Executable::new(function, Vec::new(), Effort::Quick)?,
            parameters,
            text_tests,
            result,
        }))
    }

    /// The tests whose results it must be given.
    pub fn text_tests(&self) -> &[TextTest] {
        &self.text_tests
    }

    /// Evaluates `count` blocks of `columns`: one for each parameter, and then one of booleans for
    /// each [test](Self::text_tests), null where it could not be made.
    pub fn run(&self, columns: &[Blocks<'_>], count: usize, results: &mut Results) {
        assert!(columns.len() == self.parameters.len() && count > 0);
        for (column, reading) in columns.iter().zip(&self.parameters) {
            let Some(Reading { element, nullable }) = *reading else { continue };
            assert!(column.values.len() / element.block_words() >= count);
            assert!(!nullable || column.valid.len() >= count);
        }
        let addresses: SmallVec<[_; 16]> =
            columns.iter().map(|column| [column.values.as_ptr(), column.valid.as_ptr()]).collect();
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
        // column, which are there, and fills `count` blocks of each output, which has the room.
        self.executable.on_enough_stack(|| unsafe {
            let entry = std::mem::transmute::<*const (), Entry>(self.executable.entry());
            entry(addresses.as_ptr(), values, valid, undone, count);
            outputs.into_iter().for_each(|(words, more)| words.set_len(words.len() + more));
        });
    }
}
