//! The rows of a batch as JSON. A program sees a decimal or a large unsigned integer as a double;
//! a record that is passed through keeps its digits.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Decimal32Type, Decimal64Type, Decimal128Type, Decimal256Type, UInt64Type,
};
use arrow_array::{Array, ArrayRef, RecordBatch};
use arrow_schema::{DataType, Field, FieldRef, Fields, Schema};
use exprism::{BatchRows, Error, Evaluator, ValueRef};

use crate::json;

/// How one array is written.
pub enum Writer {
    /// As a program sees it: the only column of the batch with this number.
    Plain(usize),
    Digits(ArrayRef),
    Struct(ArrayRef, Vec<(String, Writer)>),
    List(ArrayRef, Box<Writer>),
}

/// The writer of each column. Plain arrays are added to `plain`.
pub fn writers(
    fields: &Fields,
    arrays: &[ArrayRef],
    plain: &mut Vec<RecordBatch>,
) -> Vec<(String, Writer)> {
    fields
        .iter()
        .zip(arrays)
        .map(|(field, array)| (field.name().clone(), Writer::of(field, array, plain)))
        .collect()
}

fn has_more_digits(data_type: &DataType) -> bool {
    match data_type {
        DataType::Struct(fields) => fields.iter().any(|field| has_more_digits(field.data_type())),
        DataType::List(field) | DataType::LargeList(field) => has_more_digits(field.data_type()),
        DataType::UInt64 => true,
        other => other.is_decimal(),
    }
}

impl Writer {
    fn of(field: &FieldRef, array: &ArrayRef, plain: &mut Vec<RecordBatch>) -> Self {
        let owned = Arc::clone(array);
        match array.data_type() {
            other if !has_more_digits(other) => {
                let schema =
                    Arc::new(Schema::new([Arc::new(Field::clone(field).with_nullable(true))]));
                plain.push(RecordBatch::try_new(schema, vec![owned]).expect("it is the field's"));
                Self::Plain(plain.len() - 1)
            }
            DataType::Struct(fields) => {
                Self::Struct(owned, writers(fields, array.as_struct().columns(), plain))
            }
            DataType::List(item) => {
                Self::List(owned, Box::new(Self::of(item, array.as_list::<i32>().values(), plain)))
            }
            DataType::LargeList(item) => {
                Self::List(owned, Box::new(Self::of(item, array.as_list::<i64>().values(), plain)))
            }
            _ => Self::Digits(owned),
        }
    }
}

/// What writers write with.
pub struct Printer<'a> {
    pub plain: Vec<BatchRows<'a>>,
    pub viewer: &'a mut Evaluator,
}

impl Printer<'_> {
    pub fn object(
        &mut self,
        out: &mut Vec<u8>,
        members: &[(String, Writer)],
        row: usize,
    ) -> Result<(), Error> {
        out.push(b'{');
        for (position, (name, member)) in members.iter().enumerate() {
            out.extend((position > 0).then_some(b','));
            json::write_string(out, name);
            out.push(b':');
            let named = |error: Error| {
                Error::new(error.kind(), format!("{}, in `{name}`", error.message()))
            };
            self.value(out, member, row).map_err(named)?;
        }
        out.push(b'}');
        Ok(())
    }

    fn value(&mut self, out: &mut Vec<u8>, writer: &Writer, row: usize) -> Result<(), Error> {
        match writer {
            Writer::Plain(batch) => {
                let record = self.viewer.view(self.plain[*batch].row(row))?;
                record
                    .members()
                    .map(|member| member.1)
                    .for_each(|value: ValueRef<'_>| value.write_json(out));
            }
            Writer::Digits(array) | Writer::Struct(array, _) | Writer::List(array, _)
                if array.is_null(row) =>
            {
                out.extend_from_slice(b"null");
            }
            Writer::Digits(array) => out.extend_from_slice(digits(array, row).as_bytes()),
            Writer::Struct(_, members) => self.object(out, members, row)?,
            Writer::List(array, element) => {
                let bound = |at: usize| match array.as_list_opt::<i32>() {
                    Some(list) => list.value_offsets()[at] as usize,
                    None => array.as_list::<i64>().value_offsets()[at] as usize,
                };
                out.push(b'[');
                for at in bound(row)..bound(row + 1) {
                    out.extend((at > bound(row)).then_some(b','));
                    self.value(out, element, at)?;
                }
                out.push(b']');
            }
        }
        Ok(())
    }
}

fn digits(array: &ArrayRef, row: usize) -> String {
    match array.data_type() {
        DataType::Decimal32(..) => array.as_primitive::<Decimal32Type>().value_as_string(row),
        DataType::Decimal64(..) => array.as_primitive::<Decimal64Type>().value_as_string(row),
        DataType::Decimal128(..) => array.as_primitive::<Decimal128Type>().value_as_string(row),
        DataType::Decimal256(..) => array.as_primitive::<Decimal256Type>().value_as_string(row),
        _ => array.as_primitive::<UInt64Type>().value(row).to_string(),
    }
}
