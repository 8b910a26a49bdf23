//! Arrow arrays as values. An array's type is looked into once, not for each row.

use std::fmt::Debug;
use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    ArrowPrimitiveType, DecimalType, Float16Type, Float32Type, Float64Type, Int8Type, Int16Type,
    Int32Type, Int64Type, UInt8Type, UInt16Type, UInt32Type, UInt64Type,
};
use arrow_array::{
    Array, ArrayAccessor, ArrayRef, GenericListViewArray, OffsetSizeTrait, PrimitiveArray,
    UnionArray, downcast_primitive_array, downcast_run_array, downcast_temporal_array,
};
use arrow_buffer::{ArrowNativeType, BooleanBuffer, NullBuffer};
use arrow_schema::{DataType, Field, FieldRef, Fields};
use exprism_runtime::{Types, deeper};

use super::texts::Texts;
use crate::{Error, ErrorKind, Filled, Slot, Source};

type ByRow<'a, T> = Box<dyn Fn(usize) -> T + Send + Sync + 'a>;
/// Fills its second argument with the words of the rows from the first on.
type Widen<'a> = Box<dyn Fn(usize, &mut [u64]) + Send + Sync + 'a>;

pub(super) struct Column<'a> {
    /// None if no row is null.
    pub nulls: Option<NullBuffer>,
    pub cells: Cells<'a>,
}

pub(super) enum Cells<'a> {
    Null,
    Bools(&'a BooleanBuffer),
    /// `i64`s or `f64`s, as the type says.
    Words(Types, &'a [u64]),
    Narrow(Types, Widen<'a>),
    /// Some are beyond `i64`.
    Unsigned(&'a [u64]),
    Text(Texts<'a>),
    Bytes(ByRow<'a, &'a [u8]>),
    /// UUIDs, dates and times as text, which a row out of the calendar's range lacks.
    Formatted(ByRow<'a, Option<String>>),
    /// A dictionary or runs: each row's position in another column.
    Encoded(ByRow<'a, usize>, Box<Column<'a>>),
    Struct(Vec<(&'a str, Column<'a>)>),
    List(ByRow<'a, Range<usize>>, Box<Column<'a>>),
    Map(ByRow<'a, Range<usize>>, Texts<'a>, Box<Column<'a>>),
    Union(&'a UnionArray, Vec<(i8, Column<'a>)>),
    Unsupported(&'a DataType),
}

impl<'a> Column<'a> {
    pub fn new(array: &'a dyn Array) -> Self {
        let nulls = array.logical_nulls().filter(|nulls| nulls.null_count() > 0);
        Self { nulls, cells: deeper(|| Cells::new(array)) }
    }

    /// The same, for an array whose `field` may say more of it.
    fn of_field(field: &Field, array: &'a dyn Array) -> Self {
        let ids = array.as_fixed_size_binary_opt().filter(|ids| {
            ids.value_length() == 16 && field.extension_type_name() == Some("arrow.uuid")
        });
        let Some(ids) = ids else { return Self::new(array) };
        Self { cells: Cells::Formatted(Box::new(|row| uuid(ids.value(row)))), ..Self::new(array) }
    }

    /// The column whose rows are the objects made of `arrays`.
    pub fn of_fields(fields: &'a Fields, arrays: &'a [ArrayRef]) -> Self {
        Self { nulls: None, cells: Cells::of_fields(fields, arrays) }
    }

    #[inline]
    pub fn is_null(&self, row: usize) -> bool {
        self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(row))
    }

    /// The types of the rows that are not null.
    pub fn types(&self) -> Types {
        match &self.cells {
            Cells::Null => Types::NULL,
            Cells::Bools(_) => Types::BOOL,
            Cells::Words(types, _) | Cells::Narrow(types, _) => *types,
            Cells::Unsigned(_) => Types::NUMBER,
            Cells::Text(_) | Cells::Bytes(_) | Cells::Formatted(_) => Types::STRING,
            Cells::Encoded(_, values) => values.types(),
            Cells::Struct(_) | Cells::Map(..) => Types::OBJECT,
            Cells::List(..) => Types::ARRAY,
            Cells::Union(..) | Cells::Unsupported(_) => Types::JSON,
        }
    }

    /// The field `name` of a struct. As in JSON, the last of a name counts.
    pub fn field(&self, name: &str) -> Option<&Self> {
        let Cells::Struct(fields) = &self.cells else { return None };
        fields.iter().rev().find(|(known, _)| *known == name).map(|(_, column)| column)
    }

    /// Fills `words` with the numbers or booleans from row `first` on.
    #[cfg(feature = "jit")]
    pub fn widen(&self, first: usize, words: &mut [u64]) {
        match &self.cells {
            Cells::Words(_, all) => words.copy_from_slice(&all[first..][..words.len()]),
            Cells::Narrow(_, widen) => widen(first, words),
            Cells::Bools(all) => {
                words.iter_mut().zip(first..).for_each(|(word, row)| *word = all.value(row).into());
            }
            Cells::Encoded(position, values) => {
                // A null has no position in a dictionary that is empty.
                for (word, row) in
                    words.chunks_mut(1).zip(first..).filter(|(_, row)| !self.is_null(*row))
                {
                    values.widen(position(row), word);
                }
            }
            _ => unreachable!("the column has neither numbers nor booleans"),
        }
    }
}

impl<'a> Cells<'a> {
    fn new(array: &'a dyn Array) -> Self {
        let inner = |values: &'a ArrayRef| Box::new(Column::new(values));
        let items = |item: &Field, values: &'a ArrayRef| Box::new(Column::of_field(item, values));
        if let Some(texts) = Texts::of(array) {
            return Self::Text(texts);
        }
        match array.data_type() {
            DataType::Null => Self::Null,
            DataType::Boolean => Self::Bools(array.as_boolean().values()),
            DataType::Binary => Self::Bytes(by_row(array.as_binary::<i32>())),
            DataType::LargeBinary => Self::Bytes(by_row(array.as_binary::<i64>())),
            DataType::BinaryView => Self::Bytes(by_row(array.as_binary_view())),
            DataType::FixedSizeBinary(_) => Self::Bytes(by_row(array.as_fixed_size_binary())),
            DataType::Dictionary(..) => {
                let dictionary = array.as_any_dictionary();
                let keys = match dictionary.values().is_empty() {
                    true => vec![0; array.len()],
                    false => dictionary.normalized_keys(),
                };
                Self::Encoded(Box::new(move |row| keys[row]), inner(dictionary.values()))
            }
            DataType::RunEndEncoded(..) => downcast_run_array!(
                array => {
                    let position = |row| array.get_physical_index(row);
                    Self::Encoded(Box::new(position), inner(array.values()))
                },
                other => Self::Unsupported(other)
            ),
            DataType::Struct(fields) => Self::of_fields(fields, array.as_struct().columns()),
            DataType::List(item) => {
                let list = array.as_list::<i32>();
                Self::List(between(list.value_offsets()), items(item, list.values()))
            }
            DataType::LargeList(item) => {
                let list = array.as_list::<i64>();
                Self::List(between(list.value_offsets()), items(item, list.values()))
            }
            DataType::ListView(item) => Self::list_view(item, array.as_list_view::<i32>()),
            DataType::LargeListView(item) => Self::list_view(item, array.as_list_view::<i64>()),
            DataType::FixedSizeList(item, size) => {
                let size = size.as_usize();
                let range = move |row| row * size..(row + 1) * size;
                Self::List(Box::new(range), items(item, array.as_fixed_size_list().values()))
            }
            DataType::Map(..) => match (array.as_map(), Texts::of(array.as_map().keys())) {
                (map, Some(keys)) => {
                    let values = items(map.entries_fields().1, map.values());
                    Self::Map(between(map.value_offsets()), keys, values)
                }
                (_, None) => Self::Unsupported(array.data_type()),
            },
            DataType::Union(fields, _) => {
                let union = array.as_union();
                let child =
                    |(id, field): (_, &FieldRef)| (id, Column::of_field(field, union.child(id)));
                Self::Union(union, fields.iter().map(child).collect())
            }
            _ => Self::primitives(array),
        }
    }

    fn of_fields(fields: &'a Fields, arrays: &'a [ArrayRef]) -> Self {
        let member = |(field, array): (&'a FieldRef, &'a ArrayRef)| {
            (field.name().as_str(), Column::of_field(field, array))
        };
        Self::Struct(fields.iter().zip(arrays).map(member).collect())
    }

    fn list_view<O: OffsetSizeTrait>(item: &Field, list: &'a GenericListViewArray<O>) -> Self {
        let range = |row| {
            let first = list.value_offset(row).as_usize();
            first..first + list.value_size(row).as_usize()
        };
        Self::List(Box::new(range), Box::new(Column::of_field(item, list.values())))
    }

    fn primitives(array: &'a dyn Array) -> Self {
        use arrow_array::types::{Decimal32Type, Decimal64Type, Decimal128Type, Decimal256Type};
        match array.data_type() {
            DataType::Float64 => {
                Self::Words(Types::FLOAT, words::<Float64Type>(array.as_primitive()))
            }
            DataType::Float32 => Self::floats::<Float32Type>(array, f64::from),
            DataType::Float16 => Self::floats::<Float16Type>(array, f64::from),
            DataType::Int64 => Self::Words(Types::INT, words::<Int64Type>(array.as_primitive())),
            DataType::Int32 => Self::ints::<Int32Type>(array),
            DataType::Int16 => Self::ints::<Int16Type>(array),
            DataType::Int8 => Self::ints::<Int8Type>(array),
            DataType::UInt32 => Self::ints::<UInt32Type>(array),
            DataType::UInt16 => Self::ints::<UInt16Type>(array),
            DataType::UInt8 => Self::ints::<UInt8Type>(array),
            DataType::UInt64 => {
                let all = words::<UInt64Type>(array.as_primitive());
                let fit = i64::try_from(all.iter().fold(0, |bits, word| bits | word)).is_ok();
                if fit { Self::Words(Types::INT, all) } else { Self::Unsigned(all) }
            }
            DataType::Decimal32(_, scale) => Self::decimals::<Decimal32Type>(array, *scale),
            DataType::Decimal64(_, scale) => Self::decimals::<Decimal64Type>(array, *scale),
            DataType::Decimal128(_, scale) => Self::decimals::<Decimal128Type>(array, *scale),
            DataType::Decimal256(_, scale) => Self::decimals::<Decimal256Type>(array, *scale),
            DataType::Duration(_) => downcast_primitive_array!(
                array => Self::Words(Types::INT, words(array)),
                other => Self::Unsupported(other)
            ),
            _ => Self::temporal(array),
        }
    }

    fn narrow<T: ArrowPrimitiveType>(
        types: Types,
        array: &'a dyn Array,
        word: impl Fn(T::Native) -> u64 + Send + Sync + 'a,
    ) -> Self {
        let all = array.as_primitive::<T>().values();
        let widen = move |first: usize, words: &mut [u64]| {
            words.iter_mut().zip(&all[first..]).for_each(|(wide, narrow)| *wide = word(*narrow));
        };
        Self::Narrow(types, Box::new(widen))
    }

    fn ints<T: ArrowPrimitiveType<Native: Into<i64>>>(array: &'a dyn Array) -> Self {
        Self::narrow::<T>(Types::INT, array, |number| number.into().cast_unsigned())
    }

    fn floats<T: ArrowPrimitiveType>(
        array: &'a dyn Array,
        double: impl Fn(T::Native) -> f64 + Send + Sync + 'a,
    ) -> Self {
        Self::narrow::<T>(Types::FLOAT, array, move |number| double(number).to_bits())
    }

    /// Each as the nearest double, which is what reading its digits from JSON gives.
    fn decimals<T: DecimalType>(array: &'a dyn Array, scale: i8) -> Self {
        const EXACT_BELOW: u64 = 1 << 53;
        const EXACT_POWERS: std::ops::RangeInclusive<i8> = 0..=18;
        let divisor = EXACT_POWERS.contains(&scale).then(|| 10_i64.pow(scale as u32) as f64);
        Self::floats::<T>(array, move |digits| match (digits.to_i64(), divisor) {
            (Some(digits), Some(divisor)) if digits.unsigned_abs() < EXACT_BELOW => {
                digits as f64 / divisor
            }
            _ => format!("{digits:?}e{}", -i32::from(scale)).parse().unwrap_or(f64::NAN),
        })
    }

    /// ISO 8601 text; an instant with a time zone is given in UTC.
    fn temporal(array: &'a dyn Array) -> Self {
        fn iso(value: Option<impl Debug>, zone: &str) -> Option<String> {
            value.map(|value| format!("{value:?}{zone}"))
        }
        downcast_temporal_array!(
            array => Self::Formatted(Box::new(move |row| match array.data_type() {
                DataType::Date32 | DataType::Date64 => iso(array.value_as_date(row), ""),
                DataType::Time32(_) | DataType::Time64(_) => iso(array.value_as_time(row), ""),
                DataType::Timestamp(_, Some(_)) => iso(array.value_as_datetime(row), "Z"),
                _ => iso(array.value_as_datetime(row), ""),
            })),
            other => Self::Unsupported(other)
        )
    }
}

fn uuid(bytes: &[u8]) -> Option<String> {
    let mut text = format!("{:032x}", u128::from_be_bytes(bytes.try_into().ok()?));
    [20, 16, 12, 8].into_iter().for_each(|at| text.insert(at, '-'));
    Some(text)
}

fn words<T: ArrowPrimitiveType>(array: &PrimitiveArray<T>) -> &[u64] {
    array.values().inner().typed_data()
}

fn by_row<'a, A: ArrayAccessor + 'a>(array: A) -> ByRow<'a, A::Item> {
    Box::new(move |row| array.value(row))
}

fn between<O: ArrowNativeType>(offsets: &[O]) -> ByRow<'_, Range<usize>> {
    Box::new(|row| offsets[row].as_usize()..offsets[row + 1].as_usize())
}

/// One row of a column.
#[derive(Clone, Copy)]
pub(super) struct Cell<'c, 'a>(pub &'c Column<'a>, pub usize);

impl<'c> Source<'c> for Cell<'c, '_> {
    #[inline]
    fn fill(self, slot: Slot<'c>) -> Result<Filled<'c>, Error> {
        let Self(column, row) = self;
        let number = |slot: Slot<'c>, types, word: u64| match types {
            Types::INT => slot.int(word.cast_signed()),
            _ => slot.float(f64::from_bits(word)),
        };
        match &column.cells {
            _ if column.is_null(row) => slot.null(),
            Cells::Bools(all) => slot.bool(all.value(row)),
            Cells::Words(types, all) => number(slot, *types, all[row]),
            Cells::Narrow(types, widen) => {
                let mut word = [0];
                widen(row, &mut word);
                number(slot, *types, word[0])
            }
            Cells::Text(texts) => slot.str(texts.get(row)),
            _ => self.fill_other(slot),
        }
    }
}

impl<'c> Cell<'c, '_> {
    fn fill_other(self, slot: Slot<'c>) -> Result<Filled<'c>, Error> {
        let Self(column, row) = self;
        let unreadable = |what| Err(Error::new(ErrorKind::Input, format!("cannot read {what}")));
        match &column.cells {
            Cells::Unsigned(all) => match i64::try_from(all[row]) {
                Ok(number) => slot.int(number),
                Err(_) => slot.float(all[row] as f64),
            },
            Cells::Bytes(bytes) => match str::from_utf8(bytes(row)) {
                Ok(text) => slot.str(text),
                Err(_) => unreadable("binary data that is not UTF-8".into()),
            },
            Cells::Formatted(text) => match text(row) {
                Some(text) => slot.copied_str(&text),
                None => unreadable("a date or time that is out of range".into()),
            },
            Cells::Encoded(position, values) => Cell(values, position(row)).fill(slot),
            Cells::Struct(fields) => slot
                .object(fields.iter().map(|(name, field)| (name, Cell(field, row))), |name| {
                    Ok(column.field(name).map(|field| Cell(field, row)))
                }),
            Cells::List(range, values) => slot.array(range(row).map(|at| Cell(values, at))),
            Cells::Map(range, keys, values) => slot
                .object(range(row).map(|at| (keys.get(at), Cell(values, at))), |name| {
                    Ok(range(row).rfind(|at| keys.get(*at) == name).map(|at| Cell(values, at)))
                }),
            Cells::Union(union, children) => {
                match children.iter().find(|(id, _)| *id == union.type_id(row)) {
                    Some((_, child)) => Cell(child, union.value_offset(row)).fill(slot),
                    None => slot.null(),
                }
            }
            Cells::Unsupported(of_type) => unreadable(format!("a column of type {of_type}")),
            _ => slot.null(),
        }
    }
}
