//! Builtins on numbers that keep their type: nothing is converted unless that is the job.

use rust_decimal::Decimal;

use super::{Args, Builtin, invalid};
use crate::{Context, Outcome, Types, Value, View, deeper};

const ANY_NUMBER: &[Types] = &[Types::NUMBER.or(Types::DECIMAL)];
const FLOATS: &[Types] = &[Types::FLOAT];

/// `(number)`: the integer −1, 0 or 1; an error for NaN.
pub static SIGN: Builtin = Builtin::new("sign", ANY_NUMBER, Types::INT, |_, args| {
    let order = match args.value(0).as_decimal() {
        Some(number) => Some(number.cmp(&Decimal::ZERO)),
        None => args.number(0).partial_cmp(&0.0),
    };
    let sign = order.ok_or_else(|| invalid("a number with a sign", args.value(0)))?;
    Ok(Value::int(sign as i64))
})
.fallible();

/// `(number)`: as a decimal. A float keeps 15 or 16 digits, so that 0.1 is 0.1.
pub static TO_DECIMAL: Builtin =
    Builtin::new("to_decimal", ANY_NUMBER, Types::DECIMAL, to_decimal).fallible();

fn to_decimal<'a>(cx: &'a Context, args: &[Value<'a>]) -> Outcome<'a> {
    /// A float's digits are found in a loop that is this many steps long, at worst.
    const STEPS: usize = 32;
    match args.value(0).view() {
        View::Int(number) => Ok(Value::decimal(number.into())),
        View::Float(number) => {
            cx.charge(STEPS)?;
            let decimal = Decimal::try_from(number).map(Value::decimal);
            decimal.map_err(|_| invalid("a number that fits a decimal", args.value(0)))
        }
        _ => Ok(args.value(0)),
    }
}

/// `(decimal, places)`: rounded to so many places, a half to even.
pub static ROUND_DECIMAL: Builtin =
    Builtin::new("round_decimal", &[Types::DECIMAL, Types::INT], Types::DECIMAL, |_, args| {
        let number = args.value(0).as_decimal().unwrap_or_default();
        match args.number(1) {
            ..0.0 => Err(invalid("a count of places that is not negative", args.value(1))),
            places => Ok(Value::decimal(number.round_dp(places as u32))),
        }
    })
    .fallible();

/// `(text, radix?)`: the integer that a sign and digits spell, with blanks around them.
pub static PARSE_INT: Builtin =
    Builtin::new("parse_int", &[Types::STRING, Types::INT], Types::INT, |_, args| {
        let radix = args.value(1).as_int().unwrap_or(10);
        if !(2..=36).contains(&radix) {
            return Err(invalid("a radix from 2 to 36", args.value(1)));
        }
        let number = i64::from_str_radix(args.text(0).trim(), radix as u32);
        number.map(Value::int).map_err(|_| invalid("the digits of a 64-bit integer", args.value(0)))
    })
    .fallible();

/// `(text)`: the float that it spells, with blanks around it; `inf` and `NaN` too.
pub static PARSE_FLOAT: Builtin =
    Builtin::new("parse_float", &[Types::STRING], Types::FLOAT, |_, args| {
        let number = args.text(0).trim().parse().map(Value::float);
        number.map_err(|_| invalid("the text of a float", args.value(0)))
    })
    .fallible();

/// `(text)`: the decimal that it spells, with its places.
pub static PARSE_DECIMAL: Builtin =
    Builtin::new("parse_decimal", &[Types::STRING], Types::DECIMAL, parse_decimal).fallible();

fn parse_decimal<'a>(_: &'a Context, args: &[Value<'a>]) -> Outcome<'a> {
    /// `rust_decimal` can recurse once for each character; this many fit what `deeper` leaves.
    const LONGEST: usize = 512;
    let text = args.text(0);
    if text.len() > LONGEST {
        return Err(invalid(&format!("a decimal of at most {LONGEST} characters"), args.value(0)));
    }
    let number = deeper(|| text.parse().or_else(|_| Decimal::from_scientific(text)));
    number.map(Value::decimal).map_err(|_| invalid("the text of a decimal", args.value(0)))
}

macro_rules! float_functions {
    ($($(#[$doc:meta])* $row:ident = $method:ident;)*) => {$(
        $(#[$doc])*
        pub static $row: Builtin =
            Builtin::new(stringify!($method), FLOATS, Types::FLOAT, |_, args| {
                Ok(Value::float(args.number(0).$method()))
            });
    )*};
}

float_functions! {
    /// `(float)`: e to its power.
    EXP = exp;
    /// `(float)`: its natural logarithm.
    LN = ln;
    /// `(float)`: its logarithm to base 10.
    LOG10 = log10;
    /// `(radians)`: the sine.
    SIN = sin;
    /// `(radians)`: the cosine.
    COS = cos;
    /// `(radians)`: the tangent.
    TAN = tan;
}

/// `(float, base)`: its logarithm.
pub static LOG: Builtin = Builtin::new("log", FLOATS, Types::FLOAT, |_, args| {
    Ok(Value::float(args.number(0).log(args.number(1))))
});
