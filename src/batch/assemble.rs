//! Values of any types as an Arrow array, of the plainest type that loses nothing.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, BooleanArray, Decimal128Array, Float64Array, Int64Array, ListArray, MapArray,
    NullArray, StringArray, StructArray, UnionArray,
};
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_schema::{ArrowError, DECIMAL128_MAX_PRECISION, Field, FieldRef};
use exprism_runtime::{Diagnostic, ErrorKind, Fault, Member, Types, Value, deeper};

/// The double that is exactly the number `value`.
#[inline]
pub(super) fn exact_double(value: Value<'_>) -> Option<f64> {
    let is_exact = |double: &f64| value.as_int().is_none_or(|int| *double as i128 == int.into());
    value.as_number().filter(is_exact)
}

/// Fails if an array's offsets, which have 32 bits, cannot reach `end`.
#[inline]
pub(super) fn check_offset(end: usize) -> Result<(), Fault> {
    i32::try_from(end).map(drop).map_err(|_| too_large())
}

#[cold]
fn too_large() -> Fault {
    Diagnostic::new(ErrorKind::Limit, "the results are too large for one Arrow array")
        .with_help("evaluate smaller batches".to_owned())
}

/// How many more cells may be made for the fields of structs that are null. One wide object among
/// many nulls would otherwise take their product.
struct Padding(usize);

pub(super) fn assemble(values: &[Value<'_>]) -> Result<ArrayRef, Fault> {
    const CELLS: usize = 16 << 20;
    const CELLS_PER_ROW: usize = 256;
    array_of(values, &mut Padding(CELLS + CELLS_PER_ROW * values.len()))
}

fn array_of(values: &[Value<'_>], padding: &mut Padding) -> Result<ArrayRef, Fault> {
    let each = || values.iter().copied();
    let types = each().fold(Types::NONE, |types, value| types | value.tag());
    let are_doubles = || each().all(|value| !value.is(Types::INT) || exact_double(value).is_some());
    deeper(|| match types - Types::NULLISH {
        Types::NONE => shared(NullArray::new(values.len())),
        Types::BOOL => shared(each().map(Value::as_bool).collect::<BooleanArray>()),
        Types::INT => shared(each().map(Value::as_int).collect::<Int64Array>()),
        Types::FLOAT | Types::NUMBER if are_doubles() => {
            shared(each().map(Value::as_number).collect::<Float64Array>())
        }
        Types::STRING => strings(each().map(Value::as_str)),
        Types::RANGE => strings(each().map(|value| Some(value.as_range()?.to_string()))),
        Types::DECIMAL => decimals(values),
        Types::ARRAY => lists(values, padding),
        Types::OBJECT => objects(values, padding),
        _ => union(values, types, padding),
    })
}

fn shared(array: impl arrow_array::Array + 'static) -> Result<ArrayRef, Fault> {
    Ok(Arc::new(array))
}

fn refused(error: ArrowError) -> Fault {
    Diagnostic::new(ErrorKind::Unsupported, format!("the results make no Arrow array: {error}"))
}

fn field(name: &str, array: &ArrayRef) -> FieldRef {
    Arc::new(Field::new(name, array.data_type().clone(), true))
}

fn nulls(values: &[Value<'_>]) -> Option<NullBuffer> {
    let nulls: NullBuffer = values.iter().map(|value| !value.is(Types::NULLISH)).collect();
    (nulls.null_count() > 0).then_some(nulls)
}

fn offsets(lengths: impl Iterator<Item = usize> + Clone) -> Result<OffsetBuffer<i32>, Fault> {
    check_offset(lengths.clone().sum())?;
    Ok(OffsetBuffer::from_lengths(lengths))
}

fn strings(
    texts: impl Iterator<Item = Option<impl AsRef<str>>> + Clone,
) -> Result<ArrayRef, Fault> {
    check_offset(texts.clone().flatten().map(|text| text.as_ref().len()).sum())?;
    shared(texts.collect::<StringArray>())
}

/// At the finest scale among them; as their digits, if that would take too many.
fn decimals(values: &[Value<'_>]) -> Result<ArrayRef, Fault> {
    const TOO_LARGE: u128 = 10_u128.pow(DECIMAL128_MAX_PRECISION as u32);
    let numbers = || values.iter().map(|value| value.as_decimal());
    let scale = numbers().flatten().map(|number| number.scale()).max().unwrap_or(0);
    let scaled = numbers().map(|number| {
        let Some(number) = number else { return Some(None) };
        let digits = number.mantissa().checked_mul(10_i128.pow(scale - number.scale()))?;
        (digits.unsigned_abs() < TOO_LARGE).then_some(Some(digits))
    });
    let Some(array) = scaled.collect::<Option<Decimal128Array>>() else {
        return strings(numbers().map(|number| Some(number?.to_string())));
    };
    shared(array.with_precision_and_scale(DECIMAL128_MAX_PRECISION, scale as i8).map_err(refused)?)
}

fn lists(values: &[Value<'_>], padding: &mut Padding) -> Result<ArrayRef, Fault> {
    let offsets = offsets(values.iter().map(|value| value.size()))?;
    let elements = values.iter().filter_map(|value| value.as_array()).flatten();
    let elements = array_of(&elements.copied().collect::<Vec<_>>(), padding)?;
    shared(ListArray::new(field("item", &elements), offsets, elements, nulls(values)))
}

fn members<'a>(value: &Value<'a>) -> impl Iterator<Item = &'a Member<'a>> + Clone + use<'a> {
    let all = value.as_object().unwrap_or_default().iter();
    all.filter(|member| !member.value.is(Types::UNDEFINED))
}

fn objects(values: &[Value<'_>], padding: &mut Padding) -> Result<ArrayRef, Fault> {
    let keys = |object| members(object).map(|member| member.key);
    let mut objects = values.iter().filter(|value| value.is(Types::OBJECT));
    let first = objects.next().filter(|first| keys(first).next().is_some());
    let Some(first) = first.filter(|first| objects.all(|other| keys(other).eq(keys(first)))) else {
        return maps(values, padding);
    };
    let null_rows = values.iter().filter(|value| !value.is(Types::OBJECT)).count();
    padding.0 = padding.0.checked_sub(null_rows * first.size()).ok_or_else(too_large)?;
    let mut rows: Vec<_> = values.iter().map(members).collect();
    let (mut fields, mut arrays) = (Vec::new(), Vec::new());
    for member in members(first) {
        let column = rows.iter_mut().map(|row| row.next().map_or(Value::NULL, |next| next.value));
        let array = array_of(&column.collect::<Vec<_>>(), padding)?;
        fields.push(field(member.name(), &array));
        arrays.push(array);
    }
    shared(StructArray::try_new(fields.into(), arrays, nulls(values)).map_err(refused)?)
}

fn maps(values: &[Value<'_>], padding: &mut Padding) -> Result<ArrayRef, Fault> {
    let offsets = offsets(values.iter().map(|value| members(value).count()))?;
    let all = || values.iter().flat_map(members);
    let keys = strings(all().map(|member| Some(member.name())))?;
    let items = array_of(&all().map(|member| member.value).collect::<Vec<_>>(), padding)?;
    let key_field = Arc::new(Field::new("key", keys.data_type().clone(), false));
    let entries = StructArray::from(vec![(key_field, keys), (field("value", &items), items)]);
    let entry = Arc::new(Field::new_struct("entries", entries.fields().clone(), false));
    shared(MapArray::try_new(entry, offsets, entries, nulls(values), false).map_err(refused)?)
}

/// A child for each of `types`, named after it.
fn union(values: &[Value<'_>], types: Types, padding: &mut Padding) -> Result<ArrayRef, Fault> {
    check_offset(values.len())?;
    let tags: Vec<_> = ((types - Types::NULLISH) | Types::NULL).iter().collect();
    let mut children = vec![Vec::new(); tags.len()];
    let (mut ids, mut offsets) = (Vec::new(), Vec::new());
    for value in values {
        // Undefined goes with `null`, which is the last.
        let id = tags.iter().position(|tag| value.is(*tag)).unwrap_or(tags.len() - 1);
        ids.push(id as i8);
        offsets.push(children[id].len() as i32);
        children[id].push(*value);
    }
    let children =
        children.iter().map(|child| array_of(child, padding)).collect::<Result<Vec<_>, _>>()?;
    let fields = tags.iter().zip(&children).map(|(tag, child)| field(&tag.to_string(), child));
    let fields = (0..).zip(fields).collect();
    shared(
        UnionArray::try_new(fields, ids.into(), Some(offsets.into()), children).map_err(refused)?,
    )
}
