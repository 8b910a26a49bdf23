//! Arrow arrays as values. An array's type is looked into once, not for each row.

mod cell;
mod instants;
mod json;
mod temporal;
mod variant;

use std::ops::Range;
use std::sync::LazyLock;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    ArrowPrimitiveType, DecimalType, Float16Type, Float32Type, Float64Type, Int8Type, Int16Type,
    Int32Type, Int64Type, UInt8Type, UInt16Type, UInt32Type, UInt64Type,
};
use arrow_array::{
    Array, ArrayAccessor, ArrayRef, FixedSizeBinaryArray, GenericListViewArray, OffsetSizeTrait,
    PrimitiveArray, UnionArray, downcast_dictionary_array, downcast_primitive_array,
    downcast_run_array,
};
use arrow_buffer::{ArrowNativeType, BooleanBuffer, NullBuffer};
use arrow_schema::{DataType, Field, FieldRef, Fields};
use exprism_runtime::{Types, deeper};

pub(super) use self::cell::Cell;
use super::texts::Texts;

const VARIANT: &str = "arrow.parquet.variant";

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
    /// The nearest doubles, and each row's exact digits.
    Decimals(Widen<'a>, ByRow<'a, String>),
    /// Some are beyond `i64`.
    Unsigned(&'a [u64]),
    Text(Texts<'a>),
    Bytes(ByRow<'a, &'a [u8]>),
    /// Well-known binary, which can only be passed on.
    Geometry(ByRow<'a, &'a [u8]>),
    /// UUIDs, dates, times and intervals as text.
    Formatted(ByRow<'a, String>),
    /// A dictionary or runs: each row's position in another column.
    Encoded(ByRow<'a, usize>, Box<Column<'a>>),
    Struct(Vec<(&'a str, Column<'a>)>),
    List(ByRow<'a, Range<usize>>, Box<Column<'a>>),
    /// Each row's entries in a column of keys and one of values.
    Map(ByRow<'a, Range<usize>>, Box<Column<'a>>, Box<Column<'a>>),
    Union(&'a UnionArray, Vec<(i8, Column<'a>)>),
    /// The struct that stores a [variant].
    Variant(Box<Column<'a>>),
    Unsupported(&'a DataType),
}

impl<'a> Column<'a> {
    pub fn new(array: &'a dyn Array) -> Self {
        let nulls = array.logical_nulls().filter(|nulls| nulls.null_count() > 0);
        Self { nulls, cells: deeper(|| Cells::new(array)) }
    }

    /// The same, for an array whose `field` may name an extension type.
    fn of_field(field: &Field, array: &'a dyn Array) -> Self {
        static TRUTHS: LazyLock<BooleanBuffer> = LazyLock::new(|| vec![false, true].into());
        let Self { nulls, cells } = Self::new(array);
        let column = |cells| Box::new(Column { nulls: None, cells });
        let cells = match (extension(field), array.data_type(), cells) {
            ("arrow.uuid", DataType::FixedSizeBinary(16), Cells::Bytes(bytes)) => {
                Cells::Formatted(Box::new(move |row| uuid(bytes(row))))
            }
            ("parquet.interval", DataType::FixedSizeBinary(12), Cells::Bytes(bytes)) => {
                Cells::Formatted(Box::new(move |row| temporal::stored_interval(bytes(row))))
            }
            (
                name @ ("parquet.int128" | "parquet.uint128"),
                DataType::FixedSizeBinary(16),
                Cells::Bytes(_),
            ) => Cells::wide_integers(array.as_fixed_size_binary(), name == "parquet.int128"),
            ("arrow.bool8", DataType::Int8, Cells::Narrow(_, widen)) => {
                let position = move |row| usize::from(word_at(&widen, row) != 0);
                Cells::Encoded(Box::new(position), column(Cells::Bools(&TRUTHS)))
            }
            ("geoarrow.wkb", _, Cells::Bytes(bytes)) => Cells::Geometry(bytes),
            (VARIANT, _, parts @ Cells::Struct(_)) => Cells::Variant(column(parts)),
            (_, _, cells) => cells,
        };
        Self { nulls, cells }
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
            Cells::Decimals(..) => Types::FLOAT,
            Cells::Unsigned(_) => Types::NUMBER,
            Cells::Text(_) | Cells::Bytes(_) | Cells::Formatted(_) => Types::STRING,
            Cells::Encoded(_, values) => values.types(),
            Cells::Struct(_) | Cells::Map(..) => Types::OBJECT,
            Cells::List(..) => Types::ARRAY,
            Cells::Union(..) | Cells::Variant(_) | Cells::Geometry(_) | Cells::Unsupported(_) => {
                Types::JSON
            }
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
            Cells::Narrow(_, widen) | Cells::Decimals(widen, _) => widen(first, words),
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
            DataType::Dictionary(..) => downcast_dictionary_array!(
                array => {
                    // The key of a null may be out of range.
                    let (keys, last) = (array.keys().values(), array.values().len().saturating_sub(1));
                    let position = move |row: usize| keys[row].as_usize().min(last);
                    Self::Encoded(Box::new(position), inner(array.values()))
                },
                other => Self::Unsupported(other)
            ),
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
            DataType::Map(..) => {
                let (map, (key, value)) = (array.as_map(), array.as_map().entries_fields());
                let (keys, values) = (items(key, map.keys()), items(value, map.values()));
                Self::Map(between(map.value_offsets()), keys, values)
            }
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
            other => temporal::texts(array).map_or(Self::Unsupported(other), Self::Formatted),
        }
    }

    fn ints<T: ArrowPrimitiveType<Native: Into<i64>>>(array: &'a dyn Array) -> Self {
        Self::Narrow(Types::INT, widener::<T>(array, |number| number.into().cast_unsigned()))
    }

    fn floats<T: ArrowPrimitiveType>(
        array: &'a dyn Array,
        double: impl Fn(T::Native) -> f64 + Send + Sync + 'a,
    ) -> Self {
        Self::Narrow(Types::FLOAT, widener::<T>(array, move |number| double(number).to_bits()))
    }

    /// Integers of 128 bits as Polars stores them in Parquet, with the low byte first.
    fn wide_integers(array: &'a FixedSizeBinaryArray, is_signed: bool) -> Self {
        let digits = move |row| match u128::from_le_bytes(array.value(row).as_chunks().0[0]) {
            bits if is_signed => bits.cast_signed().to_string(),
            bits => bits.to_string(),
        };
        let widen = move |first: usize, words: &mut [u64]| {
            let double = |row| digits(row).parse().unwrap_or(f64::NAN);
            words.iter_mut().zip(first..).for_each(|(word, row)| *word = double(row).to_bits());
        };
        Self::Decimals(Box::new(widen), Box::new(digits))
    }

    /// Each as the nearest double, which is what reading its digits from JSON gives.
    fn decimals<T: DecimalType>(array: &'a dyn Array, scale: i8) -> Self {
        const EXACT_BELOW: u64 = 1 << 53;
        const EXACT_POWERS: std::ops::RangeInclusive<i8> = 0..=18;
        let divisor = EXACT_POWERS.contains(&scale).then(|| 10_i64.pow(scale as u32) as f64);
        let double = move |digits: T::Native| match (digits.to_i64(), divisor) {
            (Some(digits), Some(divisor)) if digits.unsigned_abs() < EXACT_BELOW => {
                digits as f64 / divisor
            }
            _ => format!("{digits:?}e{}", -i32::from(scale)).parse().unwrap_or(f64::NAN),
        };
        let digits = |row| array.as_primitive::<T>().value_as_string(row);
        Self::Decimals(widener::<T>(array, move |all| double(all).to_bits()), Box::new(digits))
    }
}

/// The name of the extension type of `field`, or nothing.
fn extension(field: &Field) -> &str {
    match (field.extension_type_name(), field.data_type()) {
        (Some(name), _) => name,
        (None, DataType::Struct(parts)) if variant::has_layout(parts) => VARIANT,
        _ => "",
    }
}

fn widener<'a, T: ArrowPrimitiveType>(
    array: &'a dyn Array,
    word: impl Fn(T::Native) -> u64 + Send + Sync + 'a,
) -> Widen<'a> {
    let all = array.as_primitive::<T>().values();
    Box::new(move |first, words| {
        words.iter_mut().zip(&all[first..]).for_each(|(wide, narrow)| *wide = word(*narrow));
    })
}

fn uuid(bytes: &[u8]) -> String {
    let mut text: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    [20, 16, 12, 8].into_iter().for_each(|at| text.insert(at, '-'));
    text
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

#[inline]
fn word_at(widen: &Widen<'_>, row: usize) -> u64 {
    let mut word = [0];
    widen(row, &mut word);
    word[0]
}
