//! What is known about the data.

use std::sync::Arc;

use exprism_runtime::{Context, Limits, ShapeRef};

use crate::{Diagnostic, Error, Program, ValueRef, source};

/// A description of records: their fields' types, which are required, and which may be null.
///
/// With one, a [translation](crate::TranslateOptions::schema) and a [search](crate::Diff::search)
/// consider only the records that it describes. The default describes no record yet, and counts as
/// no description.
///
/// ```
/// use exprism::{Dialect, Schema};
/// use serde_json::json;
///
/// let schema = Schema::from_sample(&[json!({"price": 9.5}), json!({"price": null})])?;
/// let rule = exprism::compile("prise * `2`", Dialect::JmesPath)?;
/// assert_eq!(schema.check(&rule)[0].help(), Some("did you mean `price`?"));
/// # Ok::<(), exprism::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Schema(Arc<exprism_translate::Schema>);

impl Schema {
    /// Reads a JSON Schema. Keywords that do not bear on types, required fields or the range of
    /// numbers are ignored.
    pub fn from_json_schema(document: &serde_json::Value) -> Result<Self, Error> {
        let schema =
            exprism_translate::Schema::from_json_schema(document).map_err(Error::unplaced)?;
        Ok(Self(Arc::new(schema)))
    }

    /// The types and fields that are seen in `records`.
    pub fn from_sample<'a>(
        records: impl IntoIterator<Item = &'a serde_json::Value>,
    ) -> Result<Self, Error> {
        let (mut schema, mut cx) =
            (exprism_translate::Schema::default(), Context::new(Limits::default()));
        for record in records {
            cx.reset();
            cx.begin_record();
            schema.add(source::read(&cx, record, ShapeRef::WHOLE)?);
        }
        Ok(Self(Arc::new(schema)))
    }

    /// Adds one record of a sample. [`Evaluator::view`](crate::Evaluator::view) makes one of any
    /// [`Source`](crate::Source).
    pub fn add_record(&mut self, record: ValueRef<'_>) {
        Arc::make_mut(&mut self.0).add(record.parts().0);
    }

    /// Adds the records of `other`, such as another part of one sample.
    pub fn merge(&mut self, other: &Self) {
        Arc::make_mut(&mut self.0).merge(&other.0);
    }

    /// Whether it describes no record.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// A warning for each field that `program` reads and that the records do not have, or have with
    /// another type.
    pub fn check(&self, program: &Program) -> Vec<Diagnostic> {
        let text = Arc::from(program.text());
        let mismatches = self.mismatches(&program.engine().lowered).into_iter();
        mismatches.map(|warning| Diagnostic::warning(warning, &text)).collect()
    }

    pub(crate) fn mismatches(&self, ir: &exprism_ir::Ir) -> Vec<exprism_runtime::Fault> {
        let mut all =
            self.get().map(|schema| exprism_translate::mismatches(ir, schema)).unwrap_or_default();
        all.truncate(exprism_frontends::MOST_DIAGNOSTICS);
        all
    }

    pub(crate) fn get(&self) -> Option<&Arc<exprism_translate::Schema>> {
        Some(&self.0).filter(|schema| !schema.is_empty())
    }
}
