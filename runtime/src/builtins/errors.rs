//! Errors as objects with a `type`, for programs that throw and catch them.

use super::{Args, Builtin};
use crate::{Context, ErrorKind, Member, Outcome, Types, Value};

/// `(value)`: an object as it is; anything else as `{"type": value}`.
pub static AS_ERROR: Builtin =
    Builtin::new("as_error", &[Types::ANY], Types::OBJECT, |cx, args| as_error(cx, args.value(0)));

/// `(error)`: what a handler caught, as [`AS_ERROR`] gives it. The name of a kind of error becomes
/// `NaN`, `Invalid Arguments` or `Unknown Operator`, where one of those fits.
pub static CAUGHT: Builtin = Builtin::new("caught", &[Types::ANY], Types::OBJECT, |cx, args| {
    let label = LABELS.iter().find(|(kind, _)| kind.name() == args.text(0));
    as_error(cx, label.map_or(args.value(0), |(_, label)| Value::string(label)))
});

const LABELS: [(ErrorKind, &str); 5] = [
    (ErrorKind::InvalidArithmetic, "NaN"),
    (ErrorKind::InvalidArity, "Invalid Arguments"),
    (ErrorKind::InvalidType, "Invalid Arguments"),
    (ErrorKind::InvalidValue, "Invalid Arguments"),
    (ErrorKind::UnknownFunction, "Unknown Operator"),
];

fn as_error<'a>(cx: &'a Context, value: Value<'a>) -> Outcome<'a> {
    if value.is(Types::OBJECT) {
        return Ok(value);
    }
    Ok(Value::object(cx.copy(&[Member::new("type", value)])?))
}
