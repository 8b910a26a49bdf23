//! The Rust types that a typed function takes and gives.

#[cfg(feature = "jit")]
use exprism_backend_jit::Registers;
use exprism_ir::Conventions;
use exprism_runtime::json::Numbers;
use exprism_runtime::{Diagnostic, ErrorKind, Fault, Types, Value};

use crate::ValueRef;

/// A type that a [`TypedFunction`](crate::TypedFunction) takes: `f64`, `f32`, the integers up to
/// 64 bits, `bool`, `&str`, `String`, or an `Option` of one. It cannot be implemented elsewhere.
pub trait Argument: sealed::Argument {}

/// A tuple of up to sixteen [`Argument`]s, as in the example of
/// [`TypedFunction`](crate::TypedFunction). It cannot be implemented elsewhere.
pub trait Arguments: sealed::Arguments {}

/// A type that a [`TypedFunction`](crate::TypedFunction) gives: `f64`, the integers up to 64 bits,
/// `bool`, `String`, or an `Option` of one, where `None` is `null`. It cannot be implemented
/// elsewhere.
pub trait Return: sealed::Return {}

impl<T: sealed::Argument> Argument for T {}
impl<T: sealed::Arguments> Arguments for T {}
impl<T: sealed::Return> Return for T {}

mod sealed {
    use super::*;

    pub trait Argument {
        const TYPES: Types;

        /// `None` for a string that is too long to be a value.
        fn value(&self) -> Option<Value<'_>>;

        #[cfg(feature = "jit")]
        #[inline(always)]
        fn fill<'a>(&'a self, registers: &mut Registers<'a>) -> bool {
            self.value().map(|value| registers.tagged(value)).is_some()
        }
    }

    pub trait Arguments {
        const TYPES: &'static [Types];

        fn with_values<'a, R>(
            &'a self,
            call: impl FnOnce(&[Value<'a>]) -> Result<R, Fault>,
        ) -> Result<R, Fault>;

        #[cfg(feature = "jit")]
        fn fill<'a>(&'a self, registers: &mut Registers<'a>) -> bool;
    }

    pub trait Return: Sized {
        /// The types that can be one.
        fn types(conventions: Conventions) -> Types;

        fn from_value(value: ValueRef<'_>) -> Option<Self>;

        /// How to make one from a double, if that is all that it can be.
        const FROM_DOUBLE: Option<fn(f64) -> Self> = None;
    }
}

macro_rules! unboxed_arguments {
    ($($rust:ty),* => $types:ident, $kind:ident) => {$(
        impl sealed::Argument for $rust {
            const TYPES: Types = Types::$types;

            #[inline(always)]
            fn value(&self) -> Option<Value<'_>> {
                Some(Value::$kind((*self).into()))
            }

            #[cfg(feature = "jit")]
            #[inline(always)]
            fn fill(&self, registers: &mut Registers<'_>) -> bool {
                registers.$kind((*self).into());
                true
            }
        }
    )*};
}

unboxed_arguments!(f32, f64 => FLOAT, float);
unboxed_arguments!(i8, i16, i32, i64, u8, u16, u32 => INT, int);
unboxed_arguments!(bool => BOOL, bool);

macro_rules! wide_arguments {
    ($($rust:ty),*) => {$(
        /// As in JSON, one beyond `i64` is a float.
        impl sealed::Argument for $rust {
            const TYPES: Types = Types::NUMBER;

            #[inline(always)]
            fn value(&self) -> Option<Value<'_>> {
                Some(i64::try_from(*self).map_or(Value::float(*self as f64), Value::int))
            }
        }
    )*};
}

wide_arguments!(u64, usize, isize);

macro_rules! text_arguments {
    ($($rust:ty),*) => {$(
        impl sealed::Argument for $rust {
            const TYPES: Types = Types::STRING;

            #[inline(always)]
            fn value(&self) -> Option<Value<'_>> {
                u32::try_from(self.len()).ok().map(|_| Value::string(self))
            }
        }
    )*};
}

text_arguments!(&str, String);

impl<T: sealed::Argument> sealed::Argument for Option<T> {
    const TYPES: Types = T::TYPES.or(Types::NULL);

    #[inline(always)]
    fn value(&self) -> Option<Value<'_>> {
        self.as_ref().map_or(Some(Value::NULL), T::value)
    }
}

#[cold]
fn too_long() -> Fault {
    Diagnostic::new(ErrorKind::Limit, "a string argument has 4 GiB or more")
}

macro_rules! tuples {
    () => { tuples!(@one); };
    ($first:ident $($rest:ident)*) => { tuples!(@one $first $($rest)*); tuples!($($rest)*); };
    (@one $($name:ident)*) => {
        #[allow(non_snake_case, unused_variables, reason = "the type's names serve for its values")]
        impl<$($name: sealed::Argument),*> sealed::Arguments for ($($name,)*) {
            const TYPES: &'static [Types] = &[$($name::TYPES),*];

            #[inline(always)]
            fn with_values<'a, R>(
                &'a self,
                call: impl FnOnce(&[Value<'a>]) -> Result<R, Fault>,
            ) -> Result<R, Fault> {
                let ($($name,)*) = self;
                call(&[$($name.value().ok_or_else(too_long)?),*])
            }

            #[cfg(feature = "jit")]
            #[inline(always)]
            fn fill<'a>(&'a self, registers: &mut Registers<'a>) -> bool {
                let ($($name,)*) = self;
                true $(&& $name.fill(registers))*
            }
        }
    };
}

tuples!(A B C D E F G H I J K L M N O P);

impl sealed::Return for f64 {
    const FROM_DOUBLE: Option<fn(f64) -> Self> = Some(std::convert::identity);

    fn types(_: Conventions) -> Types {
        Types::NUMBER | Types::DECIMAL
    }

    #[inline(always)]
    fn from_value(value: ValueRef<'_>) -> Option<Self> {
        value.as_f64()
    }
}

macro_rules! integer_results {
    ($($rust:ty),*) => {$(
        impl sealed::Return for $rust {
            fn types(conventions: Conventions) -> Types {
                Types::INT | Types::FLOAT.when(conventions.numbers != Numbers::Typed)
            }

            #[inline(always)]
            fn from_value(value: ValueRef<'_>) -> Option<Self> {
                value.as_i64().and_then(|number| Self::try_from(number).ok())
            }
        }
    )*};
}

integer_results!(i8, i16, i32, i64, isize, u8, u16, u32, u64, usize);

impl sealed::Return for bool {
    fn types(_: Conventions) -> Types {
        Types::BOOL
    }

    #[inline(always)]
    fn from_value(value: ValueRef<'_>) -> Option<Self> {
        value.as_bool()
    }
}

impl sealed::Return for String {
    fn types(_: Conventions) -> Types {
        Types::STRING
    }

    #[inline(always)]
    fn from_value(value: ValueRef<'_>) -> Option<Self> {
        value.as_str().map(Self::from)
    }
}

impl<T: sealed::Return> sealed::Return for Option<T> {
    fn types(conventions: Conventions) -> Types {
        T::types(conventions) | Types::NULLISH
    }

    #[inline(always)]
    fn from_value(value: ValueRef<'_>) -> Option<Self> {
        if value.is_null() { Some(None) } else { T::from_value(value).map(Some) }
    }
}
