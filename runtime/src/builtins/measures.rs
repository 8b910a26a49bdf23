//! Sizes that count a string in UTF-8 bytes.

use super::{Args, Builtin, Reads};
use crate::ops::text;
use crate::{TextBuilder, Types, Value};

/// `(value)`: the bytes of a string or the items of a container; 0 for anything else.
pub static SIZE: Builtin = Builtin::new("size", &[Types::ANY], Types::INT, |_, args| {
    Ok(Value::count(args.value(0).size()))
})
.reading(Reads::Size);

/// `(value)`: the bytes of its text, which is compact JSON for a container, empty for `null` and
/// otherwise ECMAScript's.
pub static TEXT_BYTES: Builtin =
    Builtin::new("text_bytes", &[Types::ANY], Types::INT, |cx, args| {
        let value = args.value(0);
        if value.is(Types::STRING) {
            return Ok(Value::count(value.size()));
        }
        let mut out = TextBuilder::with_capacity(cx, 0)?;
        if value.is(Types::CONTAINER) {
            text::push_json(cx, &mut out, value)?;
        } else {
            text::push_script(cx, &mut out, value, 0)?;
        }
        Ok(Value::count(out.into_str()?.len()))
    });
