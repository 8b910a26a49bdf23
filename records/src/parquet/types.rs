//! The Arrow types that columns are read as, where the library's own choice would lose something.

use std::sync::Arc;

use arrow_schema::{DataType, Field, FieldRef, Schema, TimeUnit};
use parquet::arrow::ARROW_SCHEMA_META_KEY;
use parquet::basic::{LogicalType, Type};
use parquet::file::metadata::FileMetaData;
use parquet::schema::types::ColumnDescPtr;

/// What makes the library write a time as one in UTC.
const IN_UTC: &str = "adjusted_to_utc";

/// Whether Arrow wrote the file, which then says how to read each column.
pub(super) fn has_arrow_schema(file: &FileMetaData) -> bool {
    file.key_value_metadata().into_iter().flatten().any(|entry| entry.key == ARROW_SCHEMA_META_KEY)
}

/// `schema`, which the library found for `file`, with types that hold all that the file can.
pub(super) fn faithful(schema: &Schema, file: &FileMetaData) -> Schema {
    let mut leaves = file.schema_descr().columns().iter();
    let from_arrow = has_arrow_schema(file);
    let fields = schema.fields().iter().map(|field| widened(field, &mut leaves, from_arrow));
    Schema::new_with_metadata(fields.collect::<Vec<_>>(), schema.metadata().clone())
}

fn widened<'a>(
    field: &Field,
    leaves: &mut impl Iterator<Item = &'a ColumnDescPtr>,
    from_arrow: bool,
) -> FieldRef {
    let mut inner = |field: &FieldRef| widened(field, leaves, from_arrow);
    let data_type = match field.data_type() {
        DataType::Struct(all) => DataType::Struct(all.iter().map(inner).collect()),
        DataType::List(item) => DataType::List(inner(item)),
        DataType::LargeList(item) => DataType::LargeList(inner(item)),
        DataType::ListView(item) => DataType::ListView(inner(item)),
        DataType::LargeListView(item) => DataType::LargeListView(inner(item)),
        DataType::FixedSizeList(item, size) => DataType::FixedSizeList(inner(item), *size),
        DataType::Map(entries, is_sorted) => DataType::Map(inner(entries), *is_sorted),
        _ => return Arc::new(widened_leaf(field.clone(), leaves.next(), from_arrow)),
    };
    Arc::new(field.clone().with_data_type(data_type))
}

fn widened_leaf(mut field: Field, leaf: Option<&ColumnDescPtr>, from_arrow: bool) -> Field {
    match (field.data_type(), leaf.map(|leaf| (leaf.physical_type(), leaf.logical_type_ref()))) {
        // The library reads and writes only some other dictionaries.
        (DataType::Dictionary(_, values), _) if !values.is_string() => {
            let plain = field.clone().with_data_type(values.as_ref().clone());
            widened_leaf(plain, leaf, from_arrow)
        }
        // A row group that is written may join the values of several, in another order.
        (DataType::Dictionary(_, values), _) => {
            let wide = DataType::Dictionary(Box::new(DataType::Int32), values.clone());
            field.with_data_type(wide).with_dict_is_ordered(false)
        }
        // The library would write it as a bare integer.
        (DataType::Date64, Some((Type::INT32, _))) => field.with_data_type(DataType::Date32),
        // Nanoseconds wrap around outside the years 1677 to 2262.
        (_, Some((Type::INT96, _))) if !from_arrow => {
            field.with_data_type(DataType::Timestamp(TimeUnit::Microsecond, None))
        }
        (_, Some((_, Some(LogicalType::Time(time))))) if time.is_adjusted_to_u_t_c => {
            field.metadata_mut().insert(IN_UTC.to_owned(), String::new());
            field
        }
        _ => field,
    }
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
    one.extension_type_name() == other.extension_type_name()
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
