//! The records on which two programs differ.

use exprism_frontends::conventions;
use exprism_runtime::OwnedValue;

use crate::{Dialect, ErrorKind, Program, Schema, ValueRef};

/// How two programs compare on some records. Any error equals any error.
///
/// ```
/// use exprism::{Dialect, Diff};
///
/// let old = exprism::compile("age > `18`", Dialect::JmesPath)?;
/// let new = exprism::compile("age >= 18", Dialect::Rhai)?;
/// let diff = Diff::search(&old, &new, None);
/// assert_eq!(diff.examples[0].record, serde_json::json!({"age": 18}));
/// # Ok::<(), exprism::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Diff {
    /// How many records both were run on.
    pub records: u64,
    /// On how many of those they differed.
    pub different: u64,
    /// The first few of those.
    pub examples: Vec<Example>,
}

/// A record on which two programs were run and differed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Example {
    /// The record.
    pub record: serde_json::Value,
    /// What the old program gave, or the source of a translation.
    pub old: Result<serde_json::Value, ErrorKind>,
    /// What the new program gave, or the translation.
    pub new: Result<serde_json::Value, ErrorKind>,
}

impl Diff {
    /// How many examples are kept.
    pub const MAX_EXAMPLES: usize = 5;

    /// Looks for records on which the programs differ, among those of `schema` if there is one. It
    /// makes them from the programs' fields, constants and conditions, and calls any host functions
    /// with them. Finding none does not prove the programs equal.
    pub fn search(old: &Program, new: &Program, schema: Option<&Schema>) -> Self {
        let programs = [old, new].map(|program| &program.engine().lowered);
        let (schema, limits) = (schema.and_then(Schema::get), &old.engine().limits);
        let found =
            exprism_translate::find_differences(programs, schema, limits, Self::MAX_EXAMPLES);
        let examples =
            found.examples.iter().map(|one| Example::new(one, [old.dialect(), new.dialect()]));
        Self { records: found.records, different: found.different, examples: examples.collect() }
    }

    /// Runs both programs on each of `records`.
    pub fn on_records<'a>(
        old: &Program,
        new: &Program,
        records: impl IntoIterator<Item = &'a serde_json::Value>,
    ) -> Self {
        let (mut diff, [mut old, mut new]) = (Self::default(), [old, new].map(Program::evaluator));
        for record in records {
            let outcomes = [old.eval_value(record), new.eval_value(record)]
                .map(|one| one.map_err(|error| error.kind()));
            diff.records += 1;
            if !Self::agree(outcomes[0].ok(), outcomes[1].ok()) {
                diff.different += 1;
                if diff.examples.len() < Self::MAX_EXAMPLES {
                    let [old, new] = outcomes.map(|outcome| outcome.map(ValueRef::to_json));
                    diff.examples.push(Example { record: record.clone(), old, new });
                }
            }
        }
        diff
    }

    /// Whether two results count as the same, where `None` is an error. The order of an object's
    /// members does not count, and `3` is `3.0` unless both dialects tell them apart.
    #[inline]
    pub fn agree(old: Option<ValueRef<'_>>, new: Option<ValueRef<'_>>) -> bool {
        match (old.map(ValueRef::parts), new.map(ValueRef::parts)) {
            (Some(old), Some(new)) => {
                old.0.words() == new.0.words()
                    || exprism_translate::same_results([old.0, new.0], [old.1, new.1])
            }
            (old, new) => old.is_none() && new.is_none(),
        }
    }
}

impl Example {
    pub(crate) fn new(found: &exprism_translate::Example, dialects: [Dialect; 2]) -> Self {
        let [old, new] = [0, 1].map(|side| {
            let conventions = conventions(dialects[side]);
            let as_json = |value: &OwnedValue| ValueRef::new(value.get(), &conventions).to_json();
            found.outcomes[side].as_ref().map(as_json).map_err(|kind| *kind)
        });
        Self { record: found.record.clone(), old, new }
    }
}
