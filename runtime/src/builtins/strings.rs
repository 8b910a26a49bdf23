//! Builtins that join the texts of values.

use super::Builtin;
use crate::Types;
use crate::ops::text;

/// `(value...)`: their ECMAScript texts joined; `null` and undefined add nothing.
pub static CONCAT_SCRIPT: Builtin =
    Builtin::new("concat_script", &[Types::ANY], Types::STRING, |cx, args| {
        text::concat(cx, args, |out, part| text::push_script(cx, out, part, 0))
    });

/// `(value...)`: strings as they are and anything else as compact JSON, joined.
pub static CONCAT_JSON: Builtin =
    Builtin::new("concat_json", &[Types::ANY], Types::STRING, |cx, args| {
        text::concat(cx, args, |out, part| text::push_json(cx, out, part))
    });
