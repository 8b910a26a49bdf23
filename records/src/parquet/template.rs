//! What an output takes over from the input whose columns it passes on.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_schema::{DataType, Field, Schema};
use parquet::arrow::ArrowSchemaConverter;
use parquet::errors::Result;
use parquet::file::metadata::{FileMetaData, KeyValue};
use parquet::schema::types::SchemaDescriptor;

use super::annotations::{group_like, leaves, restore};
use super::metadata;
use super::stored_schema::StoredSchema;
use super::types::with_children;

/// The footer of an output's first input. The output has that input's columns in their order; a
/// computed one takes the place of one of them, or comes last.
#[derive(Clone)]
pub struct Template {
    pub(super) footer: Arc<FileMetaData>,
    pub(super) row_groups: usize,
    /// Whether other inputs follow.
    pub(super) is_joined: bool,
}

impl Template {
    /// Whether the column at this position can have no null. That of a later input might.
    pub(super) fn is_required(&self, column: usize) -> bool {
        let stored = self.footer.schema().get_fields().get(column);
        !self.is_joined && stored.is_some_and(|stored| !stored.is_optional())
    }

    /// The Parquet schema of an output with the columns `schema`.
    pub(super) fn schema(
        &self,
        schema: &Schema,
        computed: Option<usize>,
    ) -> Result<SchemaDescriptor> {
        let derived = ArrowSchemaConverter::new().convert(schema)?;
        let (root, stored) = (derived.root_schema(), self.footer.schema().get_fields());
        let columns = root.get_fields().iter().enumerate().map(|(at, column)| {
            let stored = stored.get(at).filter(|_| Some(at) != computed);
            restore(column, &mut stored.map(|stored| leaves(stored)).unwrap_or_default().iter())
        });
        Ok(SchemaDescriptor::new(group_like(root, columns.collect::<Result<_>>()?, None)?))
    }

    /// Its key-value metadata. It has an Arrow schema only if the input has, so that a reader
    /// makes of each column what it made of it in the input.
    pub(super) fn metadata(&self, schema: &Schema, computed: Option<usize>) -> Vec<KeyValue> {
        let added = computed.map(|at| schema.field(at));
        let mut entries = metadata::passed_on(&self.footer, added, self.is_joined);
        let Some(StoredSchema { schema: stored, mut wide_integers }) =
            StoredSchema::of(&self.footer)
        else {
            return entries;
        };
        let fields = schema.fields().iter().enumerate().map(|(at, ours)| {
            let stored = stored.fields().get(at).filter(|_| Some(at) != computed);
            let field =
                stored.map_or_else(|| Field::clone(ours), |one| self.with_new_dictionaries(one));
            field.with_nullable(ours.is_nullable())
        });
        wide_integers.retain(|(column, _), _| Some(*column) != computed);
        let notes = entries.iter().filter_map(|one| Some((one.key.clone(), one.value.clone()?)));
        let schema =
            Schema::new(fields.collect::<Vec<_>>()).with_metadata(notes.collect::<HashMap<_, _>>());
        entries.push(StoredSchema { schema, wide_integers }.entry());
        entries
    }

    /// The output's dictionaries list values as they first appear, so they are not ordered. One may
    /// also have the values of several of the input's, and need wider keys.
    fn with_new_dictionaries(&self, field: &Field) -> Field {
        let DataType::Dictionary(keys, values) = field.data_type() else {
            return with_children(field, |child| self.with_new_dictionaries(child));
        };
        let keys = match **keys {
            _ if !self.is_joined && self.row_groups <= 1 => DataType::clone(keys),
            DataType::Int8 | DataType::Int16 => DataType::Int32,
            DataType::UInt8 | DataType::UInt16 => DataType::UInt32,
            _ => DataType::clone(keys),
        };
        let data_type = DataType::Dictionary(Box::new(keys), values.clone());
        field.clone().with_data_type(data_type).with_dict_is_ordered(false)
    }
}
