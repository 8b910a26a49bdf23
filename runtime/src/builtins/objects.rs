//! Builtins on objects.

use super::{Args, Builtin};
use crate::{Types, Value};

/// `(object)`: its keys, in order.
pub static KEYS: Builtin = Builtin::new("keys", &[Types::OBJECT], Types::ARRAY, |cx, args| {
    cx.array(args.members(0).iter().map(|member| Value::string(member.name())))
});

/// `(object)`: its values, in order.
pub static VALUES: Builtin = Builtin::new("values", &[Types::OBJECT], Types::ARRAY, |cx, args| {
    cx.array(args.members(0).iter().map(|member| member.value))
});
