//! The forms of record that a matcher takes.

use exprism_runtime::{Context, ShapeRef, Value, json};

use crate::{Document, Error, Source, source};

/// What a [`Matcher`](crate::Matcher) takes as a record: a `&Document`, JSON text as `&str`,
/// `&String` or `&[u8]`, or any [`Source`], such as a `&serde_json::Value`.
pub trait Record<'a>: sealed::Read<'a> {}

impl<'a, R: sealed::Read<'a>> Record<'a> for R {}

pub(super) mod sealed {
    use super::*;

    pub trait Read<'a> {
        /// Reads the record as far as `shape` needs it.
        #[doc(hidden)]
        fn read_record(self, cx: &'a Context, shape: ShapeRef<'a>) -> Result<Value<'a>, Error>;
    }

    impl<'a> Read<'a> for &'a Document {
        #[inline(always)]
        fn read_record(self, _: &'a Context, _: ShapeRef<'a>) -> Result<Value<'a>, Error> {
            Ok(self.value())
        }
    }

    impl<'a> Read<'a> for &'a str {
        #[inline]
        fn read_record(self, cx: &'a Context, shape: ShapeRef<'a>) -> Result<Value<'a>, Error> {
            json::read(cx, self, shape).map_err(Error::unplaced)
        }
    }

    impl<'a> Read<'a> for &'a String {
        #[inline]
        fn read_record(self, cx: &'a Context, shape: ShapeRef<'a>) -> Result<Value<'a>, Error> {
            self.as_str().read_record(cx, shape)
        }
    }

    impl<'a> Read<'a> for &'a [u8] {
        #[inline]
        fn read_record(self, cx: &'a Context, shape: ShapeRef<'a>) -> Result<Value<'a>, Error> {
            json::read_bytes(cx, self, shape).map_err(Error::unplaced)
        }
    }

    impl<'a, S: Source<'a>> Read<'a> for S {
        #[inline]
        fn read_record(self, cx: &'a Context, shape: ShapeRef<'a>) -> Result<Value<'a>, Error> {
            source::read(cx, self, shape)
        }
    }
}
