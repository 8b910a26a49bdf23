//! The results of any number of batches as one array.

use std::sync::Arc;

use arrow_array::builder::{BooleanBuilder, PrimitiveBuilder, StringBuilder};
use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{ArrayRef, ArrowPrimitiveType};
use arrow_schema::DataType;
use exprism_runtime::{Fault, OwnedValue, Value};

use super::assemble::{assemble, check_offset};

/// The results of one batch.
pub(super) enum Part {
    /// Booleans, integers, floats or strings, as the schema settled.
    Settled(ArrayRef),
    /// Values whose type turns on those of the other batches.
    Open(Vec<OwnedValue>),
}

impl Part {
    fn settled(&self) -> Option<&ArrayRef> {
        if let Self::Settled(array) = self { Some(array) } else { None }
    }

    fn append_to<'a>(&'a self, all: &mut Vec<Value<'a>>) {
        fn each<'a, T>(
            cells: impl IntoIterator<Item = Option<T>>,
            value: fn(T) -> Value<'a>,
        ) -> impl Iterator<Item = Value<'a>> {
            cells.into_iter().map(move |cell| cell.map_or(Value::NULL, value))
        }
        match self {
            Self::Open(values) => all.extend(values.iter().map(OwnedValue::get)),
            Self::Settled(array) => match array.data_type() {
                DataType::Boolean => all.extend(each(array.as_boolean(), Value::bool)),
                DataType::Int64 => all.extend(each(array.as_primitive::<Int64Type>(), Value::int)),
                DataType::Utf8 => all.extend(each(array.as_string::<i32>(), Value::string)),
                _ => all.extend(each(array.as_primitive::<Float64Type>(), Value::float)),
            },
        }
    }
}

pub(super) fn join(parts: Vec<Part>) -> Result<ArrayRef, Fault> {
    let settled: Option<Vec<_>> = parts.iter().map(Part::settled).collect();
    match settled.as_deref() {
        Some([only]) => Ok(Arc::clone(only)),
        Some(all @ [first, ..]) if all.iter().all(|one| one.data_type() == first.data_type()) => {
            concatenate(first.data_type(), all)
        }
        _ => {
            let mut values = Vec::new();
            parts.iter().for_each(|part| part.append_to(&mut values));
            assemble(&values)
        }
    }
}

fn concatenate(of_type: &DataType, arrays: &[&ArrayRef]) -> Result<ArrayRef, Fault> {
    let rows = arrays.iter().map(|array| array.len()).sum();
    Ok(match of_type {
        DataType::Boolean => {
            let mut all = BooleanBuilder::with_capacity(rows);
            arrays.iter().for_each(|array| all.append_array(array.as_boolean()));
            Arc::new(all.finish())
        }
        DataType::Utf8 => {
            let texts = || arrays.iter().map(|array| array.as_string::<i32>());
            let bytes = texts().map(|text| text.values().len()).sum();
            check_offset(bytes)?;
            let mut all = StringBuilder::with_capacity(rows, bytes);
            texts().try_for_each(|text| all.append_array(text)).expect("the offsets fit");
            Arc::new(all.finish())
        }
        DataType::Int64 => numbers::<Int64Type>(arrays, rows),
        _ => numbers::<Float64Type>(arrays, rows),
    })
}

fn numbers<T: ArrowPrimitiveType>(arrays: &[&ArrayRef], rows: usize) -> ArrayRef {
    let mut all = PrimitiveBuilder::<T>::with_capacity(rows);
    arrays.iter().for_each(|array| all.append_array(array.as_primitive()));
    Arc::new(all.finish())
}
