//! JSON values as Arrow arrays.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, BooleanArray, Decimal128Array, Float64Array, Int64Array, ListArray, StringArray,
    StructArray,
};
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_schema::{ArrowError, Field};

use crate::json;
use crate::output::kinds::{Fields, Kind};

/// The array of `values`, for each of which `kind` was widened.
pub(super) fn array(kind: &Kind, values: &[&str]) -> Result<ArrayRef, ArrowError> {
    let present = || values.iter().map(|value| Some(*value).filter(|value| *value != "null"));
    let nulls = || Some(present().map(|value| value.is_some()).collect::<NullBuffer>());
    Ok(match kind {
        Kind::Bool => {
            Arc::new(present().map(|value| value?.parse().ok()).collect::<BooleanArray>())
        }
        Kind::Int(most) if i64::try_from(*most).is_ok() => {
            Arc::new(present().map(|value| value?.parse().ok()).collect::<Int64Array>())
        }
        Kind::Int(_) => {
            let integers = present().map(|value| value?.parse().ok()).collect::<Decimal128Array>();
            Arc::new(integers.with_precision_and_scale(38, 0)?)
        }
        Kind::Float => {
            Arc::new(present().map(|value| value?.parse().ok()).collect::<Float64Array>())
        }
        Kind::List(element) => {
            let offsets = OffsetBuffer::from_lengths(
                values.iter().map(|value| json::elements(value).count()),
            );
            let elements: Vec<_> = values.iter().flat_map(|value| json::elements(value)).collect();
            let elements = array(element, &elements)?;
            let field = Field::new_list_field(elements.data_type().clone(), true);
            Arc::new(ListArray::try_new(field.into(), offsets, elements, nulls())?)
        }
        Kind::Struct(fields) if !fields.all.is_empty() => {
            let (fields, arrays): (Vec<_>, _) = columns(fields, values)?.into_iter().unzip();
            Arc::new(StructArray::try_new(fields.into(), arrays, nulls())?)
        }
        // Parquet has no empty struct, and many readers no column of nothing but nulls.
        Kind::Null | Kind::Text | Kind::Struct(_) => {
            let texts = present()
                .map(|value| value.map(|value| json::unquote(value).unwrap_or(value.into())));
            Arc::new(texts.collect::<StringArray>())
        }
    })
}

/// One array for each field of `objects`.
pub(super) fn columns(
    fields: &Fields,
    objects: &[&str],
) -> Result<Vec<(Field, ArrayRef)>, ArrowError> {
    let rows: Vec<_> = objects.iter().map(|object| fields.values(object)).collect();
    let column = |(position, (name, kind)): (usize, &(String, Kind))| {
        let array = array(kind, &rows.iter().map(|row| row[position]).collect::<Vec<_>>())?;
        Ok((Field::new(name, array.data_type().clone(), true), array))
    };
    fields.all.iter().enumerate().map(column).collect()
}
