//! What other programs note in a file's key-value metadata about its columns.

use arrow_schema::{DataType, Field};
use parquet::arrow::ARROW_SCHEMA_META_KEY;
use parquet::file::metadata::{FileMetaData, KeyValue};
use serde_json::{Value, json};

const SPARK: &str = "org.apache.spark.sql.parquet.row.metadata";
const PANDAS: &str = "pandas";
const GEOPARQUET: &str = "geo";

pub(super) fn entry<'a>(file: &'a FileMetaData, key: &str) -> Option<&'a str> {
    file.key_value_metadata()?.iter().find(|entry| entry.key == key)?.value.as_deref()
}

/// Null if there is none.
fn json_entry(file: &FileMetaData, key: &str) -> Value {
    entry(file, key).and_then(|text| text.parse().ok()).unwrap_or_default()
}

/// GeoParquet's description of the columns that hold geometries, or null.
pub(super) fn geoparquet(file: &FileMetaData) -> Value {
    json_entry(file, GEOPARQUET)
}

/// Whether Spark or Hive wrote `file`. Both store an `INT96` as an instant in UTC.
pub(super) fn is_from_spark(file: &FileMetaData) -> bool {
    entry(file, SPARK).is_some() || file.created_by().is_some_and(|by| by.starts_with("parquet-mr"))
}

/// The columns that pandas describes as durations.
pub(super) fn pandas_durations(file: &FileMetaData) -> Vec<String> {
    let pandas = json_entry(file, PANDAS);
    let columns = pandas["columns"].as_array().into_iter().flatten();
    let durations = columns.filter(|column| column["pandas_type"] == "timedelta64");
    durations.filter_map(|column| Some(column["field_name"].as_str()?.to_owned())).collect()
}

/// The metadata of `file`, but for its Arrow schema, made true of an output. That may have the
/// column `added`, perhaps in place of one of its name, and rows of other files if it `is_joined`.
pub(super) fn passed_on(
    file: &FileMetaData,
    added: Option<&Field>,
    is_joined: bool,
) -> Vec<KeyValue> {
    let updated = |entry: &KeyValue| {
        let edit: &dyn Fn(&mut Value) -> Option<()> = match (entry.key.as_str(), added) {
            (ARROW_SCHEMA_META_KEY, _) => return None,
            (SPARK, Some(added)) => &|schema| add_to_spark(schema, added),
            (PANDAS, Some(added)) => &|pandas| remove_from_pandas(pandas, added.name()),
            (GEOPARQUET, _) => &|geo| update_geoparquet(geo, added, is_joined),
            _ => return Some(entry.clone()),
        };
        // An entry that cannot be brought up to date is left out.
        let before: Value = entry.value.as_deref()?.parse().ok()?;
        let mut after = before.clone();
        edit(&mut after)?;
        Some(match after == before {
            true => entry.clone(),
            false => KeyValue::new(entry.key.clone(), after.to_string()),
        })
    };
    file.key_value_metadata().into_iter().flatten().filter_map(updated).collect()
}

/// Spark reads only the columns of its own schema, which also has the types that Parquet lacks.
fn add_to_spark(schema: &mut Value, added: &Field) -> Option<()> {
    let (fields, new) = (schema.get_mut("fields")?.as_array_mut()?, spark_field(added)?);
    match fields.iter_mut().find(|field| field["name"] == new["name"]) {
        Some(replaced) => *replaced = new,
        None => fields.push(new),
    }
    Some(())
}

fn spark_field(field: &Field) -> Option<Value> {
    let spark_type = match field.data_type() {
        DataType::Boolean => json!("boolean"),
        DataType::Int64 => json!("long"),
        DataType::Float64 => json!("double"),
        DataType::Utf8 => json!("string"),
        DataType::Decimal128(precision, scale) => json!(format!("decimal({precision},{scale})")),
        DataType::List(item) => {
            json!({"type": "array", "elementType": spark_field(item)?["type"], "containsNull": true})
        }
        DataType::Struct(fields) => {
            let fields: Option<Vec<_>> = fields.iter().map(|field| spark_field(field)).collect();
            json!({"type": "struct", "fields": fields?})
        }
        _ => return None,
    };
    Some(json!({"name": field.name(), "type": spark_type, "nullable": true, "metadata": {}}))
}

/// pandas infers the type of a column that its metadata does not list.
fn remove_from_pandas(pandas: &mut Value, name: &str) -> Option<()> {
    pandas.get_mut("columns")?.as_array_mut()?.retain(|column| column["field_name"] != name);
    pandas.get_mut("index_columns")?.as_array_mut()?.retain(|column| column != name);
    Some(())
}

fn update_geoparquet(geo: &mut Value, added: Option<&Field>, is_joined: bool) -> Option<()> {
    let primary = geo.get("primary_column")?.as_str()?.to_owned();
    let columns = geo.get_mut("columns")?.as_object_mut()?;
    columns.retain(|name, _| added.is_none_or(|added| added.name() != name));
    for column in columns.values_mut().filter_map(Value::as_object_mut).filter(|_| is_joined) {
        // These describe the first file's rows only.
        column.remove("bbox");
        column.insert("geometry_types".to_owned(), json!([]));
    }
    if !columns.contains_key(&primary) {
        geo["primary_column"] = columns.keys().next()?.clone().into();
    }
    Some(())
}
