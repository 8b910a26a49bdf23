//! Builtins on arrays.

use super::{Args, Builtin, Reads};
use crate::ops::{NumberRule, unexpected};
use crate::{
    ArrayBuilder, Context, Diagnostic, ErrorKind, Fault, Outcome, TextBuilder, Types, Value,
};

/// `(value)`: the code points of a string, or the items of a container.
pub static LENGTH: Builtin =
    Builtin::new("length", &[Types::STRING.or(Types::CONTAINER)], Types::INT, length)
        .reading(Reads::Size);

fn length<'a>(cx: &'a Context, args: &[Value<'a>]) -> Outcome<'a> {
    let Some(text) = args.value(0).as_str() else { return Ok(Value::count(args.value(0).size())) };
    cx.charge_text(text.len())?;
    Ok(Value::count(text.chars().count()))
}

/// `(value, index)`: an array's element, counted from the end if the index is negative; `null` if
/// there is none, or no array.
pub static ELEMENT: Builtin =
    Builtin::new("element", &[Types::ANY, Types::INT], Types::ANY, |_, args| {
        Ok(element(args.elements(0), args.value(1).as_int().unwrap_or(0)).unwrap_or(Value::NULL))
    })
    .reading(Reads::Element);

/// The element at `index`, counted from the end if that is negative.
pub fn element<'a>(elements: &[Value<'a>], index: i64) -> Option<Value<'a>> {
    let index = if index < 0 { index + elements.len() as i64 } else { index };
    elements.get(usize::try_from(index).ok()?).copied()
}

/// `(array)`: its elements, with those that are arrays spliced in, one level deep.
pub static FLATTEN: Builtin =
    Builtin::new("flatten", &[Types::ARRAY], Types::ARRAY, flatten).reading(Reads::Spliced);

fn flatten<'a>(cx: &'a Context, args: &[Value<'a>]) -> Outcome<'a> {
    let parts = args.elements(0);
    if !parts.iter().any(|part| part.is(Types::ARRAY)) {
        return Ok(args.value(0));
    }
    let length = parts.iter().map(|part| part.as_array().map_or(1, <[_]>::len)).sum();
    cx.charge(length)?;
    let mut flat = ArrayBuilder::with_capacity(cx, length)?;
    for part in parts {
        flat.extend(part.as_array().unwrap_or(std::slice::from_ref(part)))?;
    }
    Ok(flat.finish())
}

/// `(array)`: its first element; an error if it has none.
pub static FIRST: Builtin = Builtin::new("first", &[Types::ARRAY], Types::ANY, |_, args| {
    args.elements(0).first().copied().ok_or_else(no_elements)
})
.fallible()
.reading(Reads::Element);

/// `(array)`: all but its first element; an error if it has none.
pub static REST: Builtin = Builtin::new("rest", &[Types::ARRAY], Types::ARRAY, |_, args| {
    args.elements(0).get(1..).map(Value::array).ok_or_else(no_elements)
})
.fallible()
.reading(Reads::Subset);

fn no_elements() -> Fault {
    Diagnostic::new(ErrorKind::InvalidValue, "the array is empty")
}

/// `(value)`: an array's elements, or a string's code points, last first.
pub static REVERSE: Builtin =
    Builtin::new("reverse", &[SEQUENCE], SEQUENCE, |cx, args| match args.value(0).as_str() {
        Some(text) => text_of(cx, text.len(), text.chars().rev()),
        None => cx.array(args.elements(0).iter().rev().copied()),
    })
    .reading(Reads::Subset);

const SEQUENCE: Types = Types::STRING.or(Types::ARRAY);

fn text_of(cx: &Context, room: usize, mut characters: impl Iterator<Item = char>) -> Outcome<'_> {
    let mut text = TextBuilder::with_capacity(cx, room)?;
    characters.try_for_each(|character| text.push_char(character))?;
    text.finish()
}

/// `(value, start, stop, step)`: Python's slice of an array's elements or a string's code points,
/// with `null` for a bound left out; `null` for any other value. A step of 0 is an error.
pub static SLICE_STEPPED: Builtin = Builtin::new(
    "slice_stepped",
    &[Types::ANY, Types::INT.or(Types::NULL)],
    SEQUENCE.or(Types::NULL),
    slice_stepped,
)
.fallible()
.reading(Reads::Subset);

fn slice_stepped<'a>(cx: &'a Context, args: &[Value<'a>]) -> Outcome<'a> {
    let whole = args.value(0);
    if !whole.is(SEQUENCE) {
        return Ok(Value::NULL);
    }
    let [start, stop, step] = [1, 2, 3].map(|position| args.value(position).as_int());
    let step = step.unwrap_or(1);
    if step == 0 {
        return Err(Diagnostic::new(ErrorKind::InvalidValue, "a slice's step cannot be 0"));
    }
    // A backward slice is a forward one of the reversed items, where position `n` is `-1 - n`.
    let mirrored = |bound: Option<i64>| bound.map(|bound| if step < 0 { !bound } else { bound });
    let length = whole.as_str().map_or(whole.size(), |text| text.chars().count());
    let range = clamped_range(mirrored(start), mirrored(stop), length);
    let stride = usize::try_from(step.unsigned_abs()).unwrap_or(usize::MAX);
    let (skipped, count, elements) = (range.start, range.len(), args.elements(0));
    match whole.as_str().map(str::chars) {
        Some(all) if step < 0 => {
            text_of(cx, 0, all.rev().skip(skipped).take(count).step_by(stride))
        }
        Some(all) => text_of(cx, 0, all.skip(skipped).take(count).step_by(stride)),
        None if step == 1 => Ok(Value::array(&elements[range])),
        None if step < 0 => cx.array(range.step_by(stride).map(|at| elements[length - 1 - at])),
        None => cx.array(range.step_by(stride).map(|at| elements[at])),
    }
}

/// The positions from `start` up to `stop` among `length` items. A negative bound counts from the
/// end, and one that is out of range is the nearest end.
pub(super) fn clamped_range(
    start: Option<i64>,
    stop: Option<i64>,
    length: usize,
) -> std::ops::Range<usize> {
    let end = length as i64;
    let place = |bound: i64| if bound < 0 { bound + end } else { bound }.clamp(0, end) as usize;
    let start = start.map_or(0, place);
    start..stop.map_or(length, place).max(start)
}

/// `(array...)`: an array of their first elements, one of their second, and so on to the end of
/// the shortest.
pub static ZIP: Builtin = Builtin::new("zip", &[Types::ARRAY], Types::ARRAY, |cx, args| {
    let length = args.iter().map(|array| array.size()).min().unwrap_or(0);
    let width = args.len();
    let cells = cx.slice(length * width, |cell| args.elements(cell % width)[cell / width])?;
    cx.array(cells.chunks(width.max(1)).map(Value::array))
});

/// `(array)`: the sum of its numbers, from left to right, over their count; `null` if it is empty.
pub static AVERAGE: Builtin =
    Builtin::new("average", &[Types::ARRAY], Types::FLOAT.or(Types::NULL), |cx, args| {
        let (numbers, mut sum) = (args.elements(0), 0.0);
        for number in numbers {
            sum += NumberRule::Exact(ErrorKind::InvalidType).apply(cx, *number)?;
        }
        Ok(if numbers.is_empty() { Value::NULL } else { Value::float(sum / numbers.len() as f64) })
    })
    .fallible();

/// Fails unless each of `elements` has one of `types`.
pub(super) fn expect_each(elements: &[Value<'_>], types: Types) -> Result<(), Fault> {
    let Some(odd) = elements.iter().position(|element| !element.is(types)) else { return Ok(()) };
    let mut fault = unexpected(ErrorKind::InvalidType, types, elements[odd]);
    fault.message += &format!(" at position {odd}");
    Err(fault)
}
