//! The classes of bytes that the grammar tells apart.
//!
//! A class is a number of four bits. One table lookup gives it for a whole block, and each of its
//! bits then becomes a mask. That is far quicker than a comparison and a mask for each class.

use super::vectors::{Bits, Lanes};

const OTHER: u8 = 0b0000;
const BACKSLASH: u8 = 0b0001;
const QUOTE: u8 = 0b0010;
/// A control character that is not blank.
const CONTROL: u8 = 0b0011;
/// A line's end or a tab.
const BLANK_CONTROL: u8 = 0b0111;
const SPACE: u8 = 0b0100;
const COMMA: u8 = 0b1000;
const COLON: u8 = 0b1001;
const OPENING: u8 = 0b1010;
const CLOSING: u8 = 0b1011;
const MINUS: u8 = 0b1100;
const POINT: u8 = 0b1101;
const ZERO: u8 = 0b1110;
const OTHER_DIGIT: u8 = 0b1111;

/// The class of each ASCII byte. Any other byte's is 0, like the last one's.
pub(super) const TABLE: [u8; 128] = {
    let (mut table, mut byte) = ([OTHER; 128], 0);
    while byte < 128 {
        table[byte as usize] = match byte {
            b'\n' | b'\r' | b'\t' => BLANK_CONTROL,
            ..b' ' => CONTROL,
            b' ' => SPACE,
            b'"' => QUOTE,
            b'\\' => BACKSLASH,
            b',' => COMMA,
            b':' => COLON,
            b'[' | b'{' => OPENING,
            b']' | b'}' => CLOSING,
            b'-' => MINUS,
            b'.' => POINT,
            b'0' => ZERO,
            b'1'..=b'9' => OTHER_DIGIT,
            _ => OTHER,
        };
        byte += 1;
    }
    table
};

/// The classes of some blocks' bytes, in strings or not: a mask for each bit, the lowest first.
#[derive(Clone, Copy)]
pub(super) struct Classes<L>(pub [Bits<L>; 4]);

impl<L: Lanes> Classes<L> {
    /// The bytes whose class agrees with `class`, which is not 0 there, in the bits of `significant`.
    #[inline(always)]
    fn matching(self, class: u8, significant: u8) -> Bits<L> {
        let mut found = self.0[(class & significant).trailing_zeros() as usize];
        for bit in 0..4 {
            match (significant >> bit & 1, class >> bit & 1) {
                (1, 1) => found = found & self.0[bit],
                (1, _) => found = found.without(self.0[bit]),
                _ => {}
            }
        }
        found
    }
}

macro_rules! masks {
    ($($name:ident: $class:ident in $significant:literal,)*) => {
        impl<L: Lanes> Classes<L> {$(
            #[inline(always)]
            pub fn $name(self) -> Bits<L> {
                self.matching($class, $significant)
            }
        )*}
    };
}

masks! {
    backslashes: BACKSLASH in 0b1111,
    quotes: QUOTE in 0b1111,
    controls: CONTROL in 0b1011,
    blanks: SPACE in 0b1100,
    punctuation: COMMA in 0b1100,
    commas: COMMA in 0b1111,
    colons: COLON in 0b1111,
    brackets: OPENING in 0b1110,
    opening: OPENING in 0b1111,
    closing: CLOSING in 0b1111,
    minuses: MINUS in 0b1111,
    points: POINT in 0b1111,
    zeros: ZERO in 0b1111,
    digits: ZERO in 0b1110,
}
