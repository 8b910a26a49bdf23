//! The work that a command does on each record.

use arrow_array::RecordBatch;
use exprism::{Error, ErrorKind, Evaluator, Input, Program, Source, ValueRef};

use super::{Origin, SavedRecord};

/// What a [`Pipeline`](super::Pipeline) does with each record. A task may run several programs,
/// which it numbers as it likes; a [`Problem`](super::Problem) gives that number back.
pub trait Task: Send + Sync + 'static {
    /// One thread's scratch space.
    type Worker;
    /// What the task learns from a run of consecutive records, such as counts.
    type Summary: Default + Send + 'static;

    /// The fields that are read, each with the number of its program. They decide which columns of
    /// a table are decoded, how CSV cells are typed, and which missing fields are reported.
    fn inputs(&self) -> Vec<(usize, Input)>;

    /// Whether the task describes the data: it then sees every column, and no field is missed.
    fn describes_data(&self) -> bool {
        false
    }

    /// The program whose result is the answer, if that is all that [`Self::evaluate`] does. Parquet
    /// then goes through its column kernels.
    fn program(&self) -> Option<&Program> {
        None
    }

    /// Called once on each thread, for each input.
    fn worker(&self) -> Self::Worker;

    /// The answer for `record`. An error that [`is_unreadable`] must be returned, with `summary`
    /// unchanged: the text may be several records, which are then given one by one.
    fn evaluate<'a>(
        &'a self,
        worker: &'a mut Self::Worker,
        record: &'a impl Record,
        summary: &mut Self::Summary,
    ) -> Outcome<'a>;

    /// When nothing is printed, a task may settle rows of Parquet a batch at a time. It returns the
    /// rows that must still go to [`Self::evaluate`], in order, or `None` for all of them.
    fn evaluate_batch(
        &self,
        _batch: &RecordBatch,
        _summary: &mut Self::Summary,
    ) -> Option<Vec<usize>> {
        None
    }

    /// Adds to `total` the summary of the records that come next, which start at `origin`.
    fn merge(&self, _total: &mut Self::Summary, _next: Self::Summary, _origin: Origin<'_>) {}
}

/// One record of any format.
pub trait Record {
    /// What a program reads.
    fn data(&self) -> Data<'_, impl Source<'_>>;

    /// The whole record and its place, to show later. This is slow, so save only a few.
    fn save(&self) -> SavedRecord;

    /// Runs the program of `evaluator` on it.
    #[inline(always)]
    fn eval<'a>(&'a self, evaluator: &'a mut Evaluator) -> Result<ValueRef<'a>, Error> {
        match self.data() {
            Data::Json(text) => evaluator.eval_str(text),
            Data::Fields(fields) => evaluator.eval_value(fields),
        }
    }
}

/// The content of a [`Record`].
pub enum Data<'a, S> {
    /// JSON text, which has not been validated.
    Json(&'a str),
    /// A table's row, with at least the fields of [`Task::inputs`].
    Fields(S),
}

/// Whether `error` came from reading the record, before any program ran.
pub fn is_unreadable(error: &Error) -> bool {
    error.record_position().is_some() || error.kind() == ErrorKind::Input && error.span().is_none()
}

/// What a task gives for one record.
pub type Outcome<'a> = Result<Answer<'a>, Failed<'a>>;

/// What is printed for a record, added to it, or used to filter it.
#[derive(Clone, Copy)]
pub enum Answer<'a> {
    /// Null.
    Null,
    /// A program's result.
    Value(ValueRef<'a>),
    /// A value that the task wrote itself.
    Json {
        /// Compact JSON.
        text: &'a [u8],
        /// Whether a filter keeps the record.
        is_truthy: bool,
    },
}

impl Answer<'_> {
    #[inline(always)]
    pub(super) fn is_truthy(self) -> bool {
        match self {
            Self::Null => false,
            Self::Value(value) => value.is_truthy(),
            Self::Json { is_truthy, .. } => is_truthy,
        }
    }

    #[inline(always)]
    pub(super) fn write_json(self, out: &mut Vec<u8>) {
        match self {
            Self::Null => out.extend_from_slice(b"null"),
            Self::Value(value) => value.write_json(out),
            Self::Json { text, .. } => out.extend_from_slice(text),
        }
    }
}

/// A program failed on a record, or the record could not be read.
pub struct Failed<'a> {
    /// The program's number.
    pub program: usize,
    /// Its error.
    pub error: Error,
    /// The record's answer under [`OnError::Null`](super::OnError::Null).
    pub fallback: Answer<'a>,
}

/// A failure of program 0, for which null stands in.
impl From<Error> for Failed<'_> {
    fn from(error: Error) -> Self {
        Self { program: 0, error, fallback: Answer::Null }
    }
}
