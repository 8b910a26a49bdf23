//! The value that both engines compute with: two words, copied freely, owning nothing.
//!
//! | type | head, above the 16-bit tag | payload |
//! | --- | --- | --- |
//! | float | | the double |
//! | int | top half: what rounding to a double lost | the nearest double |
//! | bool, null, undefined | | the double 1 or 0 |
//! | string, array, object | top half: the length | the address |
//! | decimal | scale, sign and the top 32 bits | the low 64 bits |
//! | range | top half: whether it includes its end | the address of its bounds |
//!
//! The payload of any number is thus its value as a double, so arithmetic on doubles loads it
//! without asking whether it was written `3` or `3.5`. An object's head also tells the size of
//! its hash table, which `table.rs` describes.

// The payload is an untagged address. Only this module and its children read through it.
#![allow(unsafe_code)]

mod key;
mod owned;
mod table;
mod types;

use std::fmt;
use std::marker::PhantomData;
use std::num::NonZeroU64;

use rust_decimal::Decimal;

pub use key::{Key, Member, Name};
pub(crate) use owned::Block;
pub use owned::OwnedValue;
pub(crate) use table::{BlankObject, HashedObject};
pub use types::Types;

/// Where native code finds the parts of a value.
pub mod layout {
    use std::mem::offset_of;

    use super::{Member, Value};

    /// The size of a value, and so of an array's element.
    pub const VALUE_SIZE: usize = size_of::<Value<'_>>();
    /// The offset of a value's head.
    pub const HEAD: usize = offset_of!(Value<'_>, head);
    /// The offset of a value's payload.
    pub const PAYLOAD: usize = offset_of!(Value<'_>, payload);
    /// How far a length, or an integer's remainder, is shifted up in the head.
    pub const LENGTH_SHIFT: u32 = 32;
    /// How far the 16 bits that describe an object's hash table are shifted up in the head. The
    /// highest of them is set in no other value than an object whose table has one-byte entries.
    pub const TABLE_SHIFT: u32 = 16;
    /// The size of an object's member.
    pub const MEMBER_SIZE: usize = size_of::<Member<'_>>();
    /// The offset of a member's key.
    pub const MEMBER_KEY: usize = offset_of!(Member<'_>, key);
    /// The offset of a member's value.
    pub const MEMBER_VALUE: usize = offset_of!(Member<'_>, value);
}

/// A value that borrows its text and its elements for `'a`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Value<'a> {
    head: NonZeroU64,
    payload: u64,
    borrows: PhantomData<&'a ()>,
}

/// A [`Value`] taken apart, to match on.
#[derive(Clone, Copy, Debug)]
#[expect(missing_docs, reason = "the variants are the types of `Types`")]
pub enum View<'a> {
    Int(i64),
    Float(f64),
    Bool(bool),
    Null,
    Undefined,
    String(&'a str),
    Array(&'a [Value<'a>]),
    Object(&'a [Member<'a>]),
    Decimal(Decimal),
    Range(Range),
}

/// A range of integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    /// The first integer.
    pub start: i64,
    /// The upper bound.
    pub end: i64,
    /// Whether `end` belongs to the range.
    pub inclusive: bool,
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}..{}{}", self.start, if self.inclusive { "=" } else { "" }, self.end)
    }
}

const DECIMAL_SCALE_SHIFT: u32 = 16;
const DECIMAL_SIGN_SHIFT: u32 = 24;

impl<'a> Value<'a> {
    /// `null`.
    pub const NULL: Self = Self::pack(Types::NULL, 0, 0);
    /// The absence of a value.
    pub const UNDEFINED: Self = Self::pack(Types::UNDEFINED, 0, 0);

    #[inline]
    const fn pack(tag: Types, top: u32, payload: u64) -> Self {
        let head = tag.bits() as u64 | (top as u64) << layout::LENGTH_SHIFT;
        let head = NonZeroU64::new(head).expect("a tag has one bit set");
        Self { head, payload, borrows: PhantomData }
    }

    #[inline]
    fn borrowing<T>(tag: Types, items: &'a [T]) -> Self {
        let length = u32::try_from(items.len()).expect("the limits keep lengths within 32 bits");
        Self::pack(tag, length, items.as_ptr().expose_provenance() as u64)
    }

    /// A double.
    #[inline]
    pub const fn float(number: f64) -> Self {
        Self::pack(Types::FLOAT, 0, number.to_bits())
    }

    /// An integer.
    #[inline]
    pub const fn int(number: i64) -> Self {
        let nearest = number as f64;
        if number.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS {
            return Self::pack(Types::INT, 0, nearest.to_bits());
        }
        std::hint::cold_path();
        let remainder = number.wrapping_sub(nearest as i64);
        Self::pack(Types::INT, remainder as u32, nearest.to_bits())
    }

    /// A length or a position, as an integer.
    #[inline]
    pub const fn count(count: usize) -> Self {
        Self::int(count as i64)
    }

    /// A boolean.
    #[inline]
    pub const fn bool(truth: bool) -> Self {
        Self::pack(Types::BOOL, 0, if truth { 1f64.to_bits() } else { 0 })
    }

    /// A string.
    #[inline]
    pub fn string(text: &'a str) -> Self {
        Self::borrowing(Types::STRING, text.as_bytes())
    }

    /// An array.
    #[inline]
    pub fn array(elements: &'a [Value<'a>]) -> Self {
        Self::borrowing(Types::ARRAY, elements)
    }

    /// An object. The keys must be distinct.
    #[inline]
    pub fn object(members: &'a [Member<'a>]) -> Self {
        Self::borrowing(Types::OBJECT, members)
    }

    /// A decimal.
    pub fn decimal(number: Decimal) -> Self {
        let parts = number.unpack();
        let low = u64::from(parts.mid) << 32 | u64::from(parts.lo);
        let mut value = Self::pack(Types::DECIMAL, parts.hi, low);
        value.head |= u64::from(parts.scale) << DECIMAL_SCALE_SHIFT
            | u64::from(parts.negative) << DECIMAL_SIGN_SHIFT;
        value
    }

    /// The range from the first of `bounds` to the second.
    pub fn range(bounds: &'a [i64; 2], inclusive: bool) -> Self {
        Self::pack(Types::RANGE, inclusive.into(), bounds.as_ptr().expose_provenance() as u64)
    }

    /// The head and the payload.
    #[inline]
    pub const fn words(self) -> [u64; 2] {
        [self.head.get(), self.payload]
    }

    /// The value with this head and payload, or `None` for a head of zero.
    ///
    /// # Safety
    ///
    /// Unless the head is zero, the words must follow the table in this module's documentation,
    /// and what they point at must stay valid and unchanged for `'a`.
    #[inline]
    pub unsafe fn from_words([head, payload]: [u64; 2]) -> Option<Self> {
        Some(Self { head: NonZeroU64::new(head)?, payload, borrows: PhantomData })
    }

    /// The same value free of the borrow, if it points at nothing.
    #[inline]
    pub const fn detached(self) -> Option<Value<'static>> {
        if self.is(Types::STRING.or(Types::CONTAINER).or(Types::RANGE)) {
            return None;
        }
        Some(Value { head: self.head, payload: self.payload, borrows: PhantomData })
    }

    /// The value's one type.
    #[inline]
    pub const fn tag(self) -> Types {
        Types::from_bits(self.head.get() as u16)
    }

    /// Whether its type is one of `types`.
    #[inline]
    pub const fn is(self, types: Types) -> bool {
        self.tag().overlaps(types)
    }

    #[inline]
    const fn top(self) -> u32 {
        (self.head.get() >> layout::LENGTH_SHIFT) as u32
    }

    /// The bytes of a string, the elements of an array or the members of an object; else 0.
    #[inline]
    pub const fn size(self) -> usize {
        if self.is(Types::STRING.or(Types::CONTAINER)) { self.top() as usize } else { 0 }
    }

    /// # Safety
    ///
    /// The payload must be the address of `length` items of type `T`.
    #[inline]
    unsafe fn items<T>(self, length: usize) -> &'a [T] {
        let first = std::ptr::with_exposed_provenance(self.payload as usize);
        // SAFETY: the caller vouches for type and length, and the constructor borrowed for `'a`.
        unsafe { std::slice::from_raw_parts(first, length) }
    }

    /// An integer or a double, as a double.
    #[inline]
    pub const fn as_number(self) -> Option<f64> {
        if self.is(Types::NUMBER) { Some(f64::from_bits(self.payload)) } else { None }
    }

    /// An integer; a double is none, even if it is whole.
    #[inline]
    pub const fn as_int(self) -> Option<i64> {
        if !self.is(Types::INT) {
            return None;
        }
        Some((f64::from_bits(self.payload) as i64).wrapping_add(self.top() as i32 as i64))
    }

    /// A boolean.
    #[inline]
    pub const fn as_bool(self) -> Option<bool> {
        if self.is(Types::BOOL) { Some(self.payload != 0) } else { None }
    }

    /// A string's text.
    #[inline]
    pub fn as_str(self) -> Option<&'a str> {
        // SAFETY: a value with this tag was made from a `&'a str` of this length.
        self.is(Types::STRING).then(|| unsafe { str::from_utf8_unchecked(self.items(self.size())) })
    }

    /// An array's elements.
    #[inline]
    pub fn as_array(self) -> Option<&'a [Value<'a>]> {
        // SAFETY: a value with this tag was made from a `&'a [Value]` of this length.
        self.is(Types::ARRAY).then(|| unsafe { self.items(self.size()) })
    }

    /// An object's members.
    #[inline]
    pub fn as_object(self) -> Option<&'a [Member<'a>]> {
        // SAFETY: a value with this tag was made from a `&'a [Member]` of this length.
        self.is(Types::OBJECT).then(|| unsafe { self.items(self.size()) })
    }

    /// A decimal.
    pub fn as_decimal(self) -> Option<Decimal> {
        self.is(Types::DECIMAL).then(|| {
            let (head, low) = (self.head.get(), self.payload);
            let scale = u32::from((head >> DECIMAL_SCALE_SHIFT) as u8);
            let negative = (head >> DECIMAL_SIGN_SHIFT) & 1 == 1;
            Decimal::from_parts(low as u32, (low >> 32) as u32, self.top(), negative, scale)
        })
    }

    /// A range.
    pub fn as_range(self) -> Option<Range> {
        // SAFETY: a value with this tag was made from a `&'a [i64; 2]`.
        let bounds: &[i64] = self.is(Types::RANGE).then(|| unsafe { self.items(2) })?;
        Some(Range { start: bounds[0], end: bounds[1], inclusive: self.top() == 1 })
    }

    /// The value taken apart.
    #[inline]
    pub fn view(self) -> View<'a> {
        let view = match self.tag() {
            Types::INT => self.as_int().map(View::Int),
            Types::FLOAT => self.as_number().map(View::Float),
            Types::BOOL => self.as_bool().map(View::Bool),
            Types::NULL => Some(View::Null),
            Types::STRING => self.as_str().map(View::String),
            Types::ARRAY => self.as_array().map(View::Array),
            Types::OBJECT => self.as_object().map(View::Object),
            Types::DECIMAL => self.as_decimal().map(View::Decimal),
            Types::RANGE => self.as_range().map(View::Range),
            _ => None,
        };
        view.unwrap_or(View::Undefined)
    }

    /// The value in a message: a scalar as it is, shortened; a container by its type alone, since
    /// only the parts of it that the program reads may have been parsed.
    pub fn describe(self) -> String {
        const SHOWN: usize = 40;
        match self.view() {
            View::String(text) => match text.char_indices().nth(SHOWN) {
                Some((cut, _)) => format!("the string {:?}…", &text[..cut]),
                None => format!("the string {text:?}"),
            },
            View::Int(number) => format!("the number {number}"),
            View::Float(number) => format!("the number {number:?}"),
            View::Decimal(number) => format!("the decimal {number}"),
            View::Bool(truth) => truth.to_string(),
            View::Undefined => "nothing".to_owned(),
            _ => self.tag().in_words(),
        }
    }
}

impl fmt::Debug for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        crate::deeper(|| self.view().fmt(f))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_keep_every_bit_and_read_as_the_nearest_double() {
        for number in [0, -1, (1 << 53) + 1, -(1 << 53) - 1, i64::MAX, i64::MAX - 600, i64::MIN] {
            assert_eq!(Value::int(number).as_int(), Some(number));
            assert_eq!(Value::int(number).as_number(), Some(number as f64));
        }
    }

    #[test]
    fn decimals_keep_sign_and_scale() {
        for text in ["1.50", "-0.0000000000000000000000000001", "79228162514264337593543950335"] {
            let stored = Value::decimal(text.parse().unwrap());
            assert_eq!(stored.as_decimal().unwrap().to_string(), text);
        }
    }

    #[test]
    fn an_outcome_is_two_words() {
        assert_eq!(size_of::<crate::Outcome<'_>>(), 16);
    }
}
