//! Timestamps with a time zone, whose text does not always sort as they do: `00:00:00.500Z` comes
//! before `00:00:00Z`, since `.` comes before `Z`.

use arrow_array::cast::AsArray;
use arrow_array::{Array, RecordBatch, downcast_temporal_array, make_array};
use arrow_buffer::ArrowNativeType;
use arrow_schema::DataType;

use super::temporal::has_fraction;
use crate::Input;

impl Input {
    /// Whether the program may order this field wrongly in `batch`: it [is ordered](Self::is_ordered),
    /// and holds timestamps with a time zone and fractions of a second.
    ///
    /// ```
    /// use std::sync::Arc;
    /// use arrow_array::{ArrayRef, RecordBatch, TimestampMillisecondArray};
    ///
    /// let times = TimestampMillisecondArray::from(vec![500]).with_timezone("UTC");
    /// let batch = RecordBatch::try_from_iter([("at", Arc::new(times) as ArrayRef)])?;
    /// let rule = exprism::compile(r#"at > "1970-01-01T00:00:00Z""#, exprism::Dialect::Rhai)?;
    /// assert!(rule.inputs()[0].is_misordered_in(&batch));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn is_misordered_in(&self, batch: &RecordBatch) -> bool {
        let steps: Vec<_> = self.steps().collect();
        let [Some(name), rest @ ..] = &steps[..] else { return false };
        self.is_ordered() && batch.column_by_name(name).is_some_and(|all| has_fractions(all, rest))
    }
}

/// Whether `steps` lead from `array` to such timestamps, or to lists of them.
fn has_fractions(array: &dyn Array, steps: &[Option<&str>]) -> bool {
    match (array.data_type(), steps) {
        (DataType::Timestamp(unit, Some(_)), []) => downcast_temporal_array!(
            array => {
                let mut counts = array.iter().filter_map(|count| count?.to_i64());
                counts.any(|count| has_fraction(count, *unit))
            },
            _ => false
        ),
        (DataType::Struct(_), [Some(name), rest @ ..]) => {
            array.as_struct().column_by_name(name).is_some_and(|field| has_fractions(field, rest))
        }
        (DataType::Struct(_), _) => false,
        (DataType::Map(..), [_, rest @ ..]) => has_fractions(array.as_map().values(), rest),
        (_, [None, rest @ ..] | rest) => {
            let data = array.to_data();
            data.child_data().iter().any(|child| has_fractions(&make_array(child.clone()), rest))
        }
    }
}
