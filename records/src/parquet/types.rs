//! The Arrow types that columns are read as, where the library's own choice would lose something.

use std::sync::Arc;

use arrow_schema::extension::{EXTENSION_TYPE_METADATA_KEY, EXTENSION_TYPE_NAME_KEY};
use arrow_schema::{DataType, Field, FieldRef, Schema, TimeUnit};
use parquet::arrow::parquet_to_arrow_schema;
use parquet::basic::{ConvertedType, LogicalType, Type as Physical};
use parquet::errors::Result;
use parquet::file::metadata::FileMetaData;
use parquet::schema::types::{SchemaDescriptor, Type};
use serde_json::json;

use super::annotations::{Leaf, group_like, is_interval, is_variant, leaves, logical_type, strip};
use super::metadata;
use super::stored_schema::StoredSchema;

/// The names of extension types, by which `exprism::BatchRows` knows what a column means. Those
/// that start with `parquet.` are our own, and are never written to a file.
pub(crate) const VARIANT: &str = "arrow.parquet.variant";
const GEOMETRY: &str = "geoarrow.wkb";
const INTERVAL: &str = "parquet.interval";
const INT128: &str = "parquet.int128";
const UINT128: &str = "parquet.uint128";

/// The schema to read `file` by, if the library would misread or refuse some of its annotations: it
/// drops the months of an interval, and takes fastparquet's durations for times of day.
pub(super) fn readable_schema(file: &FileMetaData) -> Result<Option<SchemaDescriptor>> {
    let (root, durations) = (file.schema(), metadata::pandas_durations(file));
    let columns = root.get_fields().iter().map(|column| {
        let is_duration = is_stored_duration(column, &durations);
        strip(column, &|leaf| {
            is_duration
                || is_interval(leaf)
                || matches!(logical_type(leaf), Some(LogicalType::_Unknown { .. }))
        })
    });
    let columns: Vec<_> = columns.collect::<Result<_>>()?;
    if columns == root.get_fields() {
        return Ok(None);
    }
    Ok(Some(SchemaDescriptor::new(group_like(root, columns, None)?)))
}

fn is_stored_duration(column: &Type, durations: &[String]) -> bool {
    column.get_basic_info().converted_type() == ConvertedType::TIME_MICROS
        && durations.iter().any(|name| name == column.name())
}

/// The Arrow types of `file`, which is read by the schema `readable`. They hold all that it can.
pub(super) fn arrow_schema(file: &FileMetaData, readable: &SchemaDescriptor) -> Result<Schema> {
    let stored = StoredSchema::of(file);
    let hints = stored.as_ref().map(|stored| vec![stored.narrow_entry()]);
    let schema = parquet_to_arrow_schema(readable, hints.as_ref())
        .or_else(|_| parquet_to_arrow_schema(readable, None))?;
    let (durations, geoparquet) = (metadata::pandas_durations(file), metadata::geoparquet(file));
    let fields = schema.fields().iter().zip(file.schema().get_fields()).enumerate();
    let fields = fields.map(|(column, (field, stored_column))| {
        let mut retyper = Retyper {
            column,
            leaves: leaves(stored_column),
            next_leaf: 0,
            stored: stored.as_ref(),
            is_duration: is_stored_duration(stored_column, &durations),
            is_from_spark: metadata::is_from_spark(file),
        };
        // GeoParquet 1 has no annotation, only this description.
        let (field, described) = (retyper.field(field), &geoparquet["columns"][field.name()]);
        if described["encoding"] == "WKB" && field.extension_type_name().is_none() {
            return with_extension(field, GEOMETRY, json!({"crs": described["crs"]}).to_string());
        }
        field
    });
    Ok(Schema::new(fields.collect::<Vec<_>>()))
}

/// Walks the Arrow fields of one column beside its leaves in the file.
struct Retyper<'a> {
    column: usize,
    leaves: Vec<Leaf<'a>>,
    next_leaf: usize,
    stored: Option<&'a StoredSchema>,
    is_duration: bool,
    is_from_spark: bool,
}

impl Retyper<'_> {
    fn field(&mut self, field: &Field) -> Field {
        if !field.data_type().is_nested() {
            let leaf = self.leaves.get(self.next_leaf);
            let field = leaf.map_or(field.clone(), |leaf| self.leaf(field.clone(), leaf.field));
            self.next_leaf += 1;
            return field;
        }
        let mut holds_variant = false;
        let field = with_children(field, |child| {
            let parent = self.leaves.get(self.next_leaf).and_then(|leaf| leaf.parent);
            holds_variant |= !child.data_type().is_nested() && parent.is_some_and(is_variant);
            self.field(child)
        });
        if holds_variant { with_extension(field, VARIANT, String::new()) } else { field }
    }

    fn leaf(&self, field: Field, stored: &Type) -> Field {
        let place = (self.column, self.next_leaf);
        if let Some(is_signed) = self.stored.and_then(|stored| stored.wide_integers.get(&place)) {
            return with_extension(field, if *is_signed { INT128 } else { UINT128 }, String::new());
        }
        let data_type = match (field.data_type(), stored.get_physical_type()) {
            // The library reads and writes only some other dictionaries.
            (DataType::Dictionary(_, values), _) if !values.is_string() => {
                return self.leaf(field.clone().with_data_type(values.as_ref().clone()), stored);
            }
            // A row group that is written may join the values of several, in another order.
            (DataType::Dictionary(_, values), _) => {
                let wide = DataType::Dictionary(Box::new(DataType::Int32), values.clone());
                return field.with_data_type(wide).with_dict_is_ordered(false);
            }
            // The library would write these two as bare integers.
            (DataType::Date64, Physical::INT32) => DataType::Date32,
            (DataType::Timestamp(TimeUnit::Second, zone), Physical::INT96) => {
                DataType::Timestamp(TimeUnit::Millisecond, zone.clone())
            }
            // Nanoseconds wrap around outside the years 1677 to 2262.
            (_, Physical::INT96) if self.stored.is_none() => {
                DataType::Timestamp(TimeUnit::Microsecond, self.is_from_spark.then(|| "UTC".into()))
            }
            (DataType::Int64, _) if self.is_duration => DataType::Duration(TimeUnit::Microsecond),
            _ if is_interval(stored) => return with_extension(field, INTERVAL, String::new()),
            _ => return with_geometry(field, stored),
        };
        field.with_data_type(data_type)
    }
}

/// `field` with what `change` makes of each field directly within it.
pub(super) fn with_children(field: &Field, mut change: impl FnMut(&Field) -> Field) -> Field {
    let mut change = |child: &FieldRef| Arc::new(change(child));
    field.clone().with_data_type(match field.data_type() {
        DataType::Struct(all) => DataType::Struct(all.iter().map(change).collect()),
        DataType::List(item) => DataType::List(change(item)),
        DataType::LargeList(item) => DataType::LargeList(change(item)),
        DataType::ListView(item) => DataType::ListView(change(item)),
        DataType::LargeListView(item) => DataType::LargeListView(change(item)),
        DataType::FixedSizeList(item, size) => DataType::FixedSizeList(change(item), *size),
        DataType::Map(entries, is_sorted) => DataType::Map(change(entries), *is_sorted),
        other => other.clone(),
    })
}

/// `field`, marked as a geometry if `stored` is one. Its details must agree where files are joined.
fn with_geometry(field: Field, stored: &Type) -> Field {
    let details = match logical_type(stored) {
        _ if field.extension_type_name().is_some() => return field,
        Some(LogicalType::Geometry(geometry)) => json!({"crs": geometry.crs}),
        Some(LogicalType::Geography(geography)) => {
            json!({"crs": geography.crs, "edges": "spherical"})
        }
        _ => return field,
    };
    with_extension(field, GEOMETRY, details.to_string())
}

fn with_extension(mut field: Field, name: &str, details: String) -> Field {
    field.metadata_mut().insert(EXTENSION_TYPE_NAME_KEY.to_owned(), name.to_owned());
    field.metadata_mut().insert(EXTENSION_TYPE_METADATA_KEY.to_owned(), details);
    field
}

/// Whether it is one of the ways in which Arrow holds strings.
pub(super) fn is_text(data_type: &DataType) -> bool {
    match data_type {
        DataType::Dictionary(_, values) => values.is_string(),
        other => other.is_string(),
    }
}

/// Whether two columns have the same type. What a list calls its elements is up to each writer.
pub(super) fn are_alike(one: &Field, other: &Field) -> bool {
    let inner = |one: &Field, other: &Field| {
        one.is_nullable() == other.is_nullable() && are_alike(one, other)
    };
    let details = |field: &Field| field.extension_type_metadata().unwrap_or_default().to_owned();
    one.extension_type_name() == other.extension_type_name()
        && details(one) == details(other)
        && match (one.data_type(), other.data_type()) {
            (DataType::List(one), DataType::List(other))
            | (DataType::LargeList(one), DataType::LargeList(other)) => inner(one, other),
            (DataType::Struct(ones), DataType::Struct(others)) => {
                let mut pairs = ones.iter().zip(others);
                ones.len() == others.len()
                    && pairs.all(|(one, other)| one.name() == other.name() && inner(one, other))
            }
            (one, other) => one == other,
        }
}
