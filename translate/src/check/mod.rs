//! Whether a recipe does what an operation of the source does.
//!
//! Nothing here knows what either language means. The target says what the recipe's code means, as
//! IR, and the interpreter runs that beside the source's operation on test values of every kind that
//! the operands can have. This is evidence and not proof: a difference that no test value shows goes
//! unseen. Results are cached, so translating takes time linear in the program.

mod cache;
mod equivalence;
mod path;
mod probe;
mod test_values;

pub(crate) use self::equivalence::{EquivalenceCheck, Verdict};
pub(crate) use self::path::{Coverage, PathCheck, PathVerdict};
pub(crate) use self::probe::MAX_OPERANDS;
