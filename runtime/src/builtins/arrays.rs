//! Builtins on arrays.

use super::{Args, Builtin, Reads};
use crate::{ArrayBuilder, Context, Outcome, Types, Value};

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
pub static FLATTEN: Builtin = Builtin::new("flatten", &[Types::ARRAY], Types::ARRAY, flatten);

fn flatten<'a>(cx: &'a Context, args: &[Value<'a>]) -> Outcome<'a> {
    let parts = args.elements(0);
    let length = parts.iter().map(|part| part.as_array().map_or(1, <[_]>::len)).sum();
    cx.charge(length)?;
    let mut flat = ArrayBuilder::with_capacity(cx, length)?;
    for part in parts {
        flat.extend(part.as_array().unwrap_or(std::slice::from_ref(part)))?;
    }
    Ok(flat.finish())
}
