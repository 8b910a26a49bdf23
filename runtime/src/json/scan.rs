//! JSON's tokens: blanks, strings, numbers and words. Skipping one checks it as reading does.

use crate::{Context, Fault, TextBuilder, Value};

/// What is wrong at the scanner's position.
pub(super) type Problem = &'static &'static str;

/// The text between a string's quotes.
#[derive(Clone, Copy)]
pub(super) struct RawString<'a> {
    pub text: &'a str,
    pub has_escapes: bool,
}

pub(super) struct Scanner<'a> {
    text: &'a str,
    pub at: usize,
}

/// The most digits that always fit an `i64`.
const INTEGER_DIGITS: usize = 18;
/// The most digits that a double always holds exactly.
const EXACT_DIGITS: usize = 15;
pub(super) const POWERS_OF_TEN: [f64; EXACT_DIGITS + 1] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

impl<'a> Scanner<'a> {
    #[inline]
    pub fn new(text: &'a str) -> Self {
        Self::at(text, 0)
    }

    #[inline]
    pub fn at(text: &'a str, at: usize) -> Self {
        Self { text, at }
    }

    #[inline]
    pub fn at_end(&self) -> bool {
        self.at >= self.text.len()
    }

    /// The next byte, or 0, which no token starts with, at the end.
    #[inline(always)]
    fn peek(&self) -> u8 {
        self.text.as_bytes().get(self.at).copied().unwrap_or(0)
    }

    /// Passes blanks, and gives the byte after them.
    #[inline(always)]
    pub fn peek_token(&mut self) -> u8 {
        loop {
            match self.peek() {
                byte if byte > b' ' => return byte,
                b' ' | b'\n' | b'\r' | b'\t' => self.at += 1,
                byte => return byte,
            }
        }
    }

    #[inline(always)]
    fn word(&mut self, word: &str) -> Result<(), Problem> {
        if !self.text.as_bytes()[self.at..].starts_with(word.as_bytes()) {
            return Err(&"expected a value");
        }
        self.at += word.len();
        Ok(())
    }

    /// Passes a string, from just after its opening quote.
    #[inline(always)]
    pub fn string(&mut self) -> Result<RawString<'a>, Problem> {
        let start = self.at;
        self.at = plain_text_end(self.text.as_bytes(), start);
        let has_escapes = self.peek() != b'"';
        if has_escapes {
            self.at =
                escaped_text_end(self.text.as_bytes(), self.at).map_err(|(at, problem)| {
                    self.at = at;
                    problem
                })?;
        }
        #[allow(unsafe_code)]
        // SAFETY: both ends are next to an ASCII quote within the text, so on boundaries.
        let text = unsafe { self.text.get_unchecked(start..self.at) };
        self.at += 1;
        Ok(RawString { text, has_escapes })
    }

    /// Passes digits, adding them to `sum`, and gives their count.
    #[inline(always)]
    fn digits(&mut self, sum: &mut u64) -> usize {
        let start = self.at;
        while let digit @ 0..=9 = self.peek().wrapping_sub(b'0') {
            *sum = sum.wrapping_mul(10).wrapping_add(digit.into());
            self.at += 1;
        }
        self.at - start
    }

    /// Passes a number's sign, digits and fraction.
    #[inline(always)]
    fn mantissa(&mut self) -> Result<Mantissa, Problem> {
        let negative = self.peek() == b'-';
        self.at += usize::from(negative);
        let leading_zero = self.peek() == b'0';
        let mut sum = 0;
        let whole_digits = self.digits(&mut sum);
        if whole_digits == 0 {
            return Err(if negative { &"expected a digit" } else { &"expected a value" });
        }
        if leading_zero && whole_digits > 1 {
            self.at -= whole_digits;
            return Err(&"a number cannot start with 0");
        }
        let mut places = 0;
        if self.peek() == b'.' {
            self.at += 1;
            places = self.digits(&mut sum);
            if places == 0 {
                return Err(&"expected a digit");
            }
        }
        Ok(Mantissa { negative, sum, digits: whole_digits + places, places })
    }

    #[inline(always)]
    fn at_exponent(&self) -> bool {
        self.peek() | 0x20 == b'e'
    }

    /// Reads a number, `true`, `false` or `null`.
    #[inline(always)]
    pub fn scalar(&mut self) -> Result<Value<'static>, Problem> {
        match self.peek() {
            b't' => self.word("true").map(|()| Value::bool(true)),
            b'f' => self.word("false").map(|()| Value::bool(false)),
            b'n' => self.word("null").map(|()| Value::NULL),
            _ => self.number(),
        }
    }

    /// Passes a number, `true`, `false` or `null`.
    #[inline(always)]
    pub fn skip_scalar(&mut self) -> Result<(), Problem> {
        match self.peek() {
            b't' => self.word("true"),
            b'f' => self.word("false"),
            b'n' => self.word("null"),
            _ => self.skip_number(),
        }
    }

    #[inline(always)]
    fn skip_number(&mut self) -> Result<(), Problem> {
        self.mantissa()?;
        self.exponent()
    }

    /// Reads a number: an integer if it is written as one and fits 64 bits, else a double,
    /// which is infinite if the number is too large.
    #[inline(always)]
    pub fn number(&mut self) -> Result<Value<'static>, Problem> {
        let start = self.at;
        let Mantissa { negative, sum, digits, places } = self.mantissa()?;
        if !self.at_exponent() {
            if places == 0 && digits <= INTEGER_DIGITS && !(negative && sum == 0) {
                return Ok(Value::int(if negative { -(sum as i64) } else { sum as i64 }));
            }
            if digits <= EXACT_DIGITS {
                // Both operands are exact, so the one rounding of the division is the right one.
                let magnitude = sum as i64 as f64 / POWERS_OF_TEN[places];
                return Ok(Value::float(if negative { -magnitude } else { magnitude }));
            }
        }
        self.exponent()?;
        Ok(long_number(&self.text[start..self.at]))
    }

    /// Passes a number's exponent, if it has one.
    #[inline(always)]
    fn exponent(&mut self) -> Result<(), Problem> {
        if self.at_exponent() {
            self.at += 1;
            self.at += usize::from(matches!(self.peek(), b'+' | b'-'));
            if self.digits(&mut 0) == 0 {
                return Err(&"expected a digit");
            }
        }
        Ok(())
    }
}

struct Mantissa {
    negative: bool,
    /// All digits as one integer; meaningless if there are too many.
    sum: u64,
    digits: usize,
    places: usize,
}

#[inline(never)]
fn long_number(text: &str) -> Value<'static> {
    let double = |_| Value::float(fast_float2::parse(text).expect("the scanner passed a number"));
    text.parse().map_or_else(double, Value::int)
}

pub(super) fn position(text: &[u8], at: usize) -> (usize, usize) {
    let before = &text[..at.min(text.len())];
    let line_start = memchr::memrchr(b'\n', before).map_or(0, |newline| newline + 1);
    let characters = before[line_start..].iter().filter(|byte| *byte & 0xC0 != 0x80).count();
    (memchr::memchr_iter(b'\n', before).count() + 1, characters + 1)
}

/// The position of the first quote, backslash or control character from `at` on, or the end.
#[inline(always)]
pub(super) fn plain_text_end(text: &[u8], mut at: usize) -> usize {
    while let Some(chunk) = text.get(at..).and_then(<[u8]>::first_chunk) {
        if let Some(offset) = first_special(chunk) {
            return at + offset;
        }
        at += chunk.len();
    }
    while text.get(at).is_some_and(|byte| !matches!(byte, b'"' | b'\\' | ..0x20)) {
        at += 1;
    }
    at
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
#[allow(unsafe_code)]
pub(super) fn first_special(chunk: &[u8; 16]) -> Option<usize> {
    use std::arch::x86_64::{
        _mm_cmpeq_epi8, _mm_loadu_si128, _mm_min_epu8, _mm_movemask_epi8, _mm_or_si128,
        _mm_set1_epi8,
    };
    // SAFETY: SSE2 is part of x86-64, and the load is unaligned and of exactly the chunk.
    let found = unsafe {
        let bytes = _mm_loadu_si128(chunk.as_ptr().cast());
        let quotes = _mm_cmpeq_epi8(bytes, _mm_set1_epi8(b'"' as i8));
        let backslashes = _mm_cmpeq_epi8(bytes, _mm_set1_epi8(b'\\' as i8));
        let controls = _mm_cmpeq_epi8(bytes, _mm_min_epu8(bytes, _mm_set1_epi8(0x1F)));
        _mm_movemask_epi8(_mm_or_si128(_mm_or_si128(quotes, backslashes), controls))
    };
    (found != 0).then(|| found.trailing_zeros() as usize)
}

#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
pub(super) fn first_special(chunk: &[u8; 8]) -> Option<usize> {
    const ONES: u64 = u64::MAX / 0xFF;
    let bytes = u64::from_le_bytes(*chunk);
    // A borrow can mark bytes after the first match, but never before it.
    let below = |word: u64, bound: u64| word.wrapping_sub(ONES * bound) & !word & (ONES << 7);
    let equal = |byte: u8| below(bytes ^ (ONES * u64::from(byte)), 1);
    let found = equal(b'"') | equal(b'\\') | below(bytes, 0x20);
    (found != 0).then(|| found.trailing_zeros() as usize / 8)
}

/// The position of a string's closing quote, from a place where its plain text stops.
#[inline(never)]
fn escaped_text_end(text: &[u8], mut at: usize) -> Result<usize, (usize, Problem)> {
    loop {
        match text.get(at) {
            Some(b'"') => return Ok(at),
            Some(b'\\') => {
                let (_, length) =
                    unescape_lossy(&text[at..]).ok_or((at, &"invalid escape in a string"))?;
                at = plain_text_end(text, at + length);
            }
            Some(b'\n' | b'\r') | None => return Err((at, &"the string has no closing quote")),
            Some(_) => return Err((at, &"a control character in a string must be escaped")),
        }
    }
}

/// The UTF-16 code unit that a `\u` escape at the start of `text` stands for.
fn escaped_unit(text: &[u8]) -> Option<u16> {
    let digits = text.get(..6)?.strip_prefix(b"\\u")?;
    let hex = |sum: u16, digit: &u8| Some(sum << 4 | char::from(*digit).to_digit(16)? as u16);
    digits.iter().try_fold(0, hex)
}

/// As [`unescape`], but half a surrogate pair is U+FFFD. JavaScript writes those when it cuts text.
pub(super) fn unescape_lossy(text: &[u8]) -> Option<(char, usize)> {
    unescape(text).or_else(|| escaped_unit(text).map(|_| (char::REPLACEMENT_CHARACTER, 6)))
}

/// Hands `push` the pieces of the text that `raw`, the inside of a valid string, stands for.
#[inline]
pub(super) fn unescaped_pieces<E>(
    mut raw: &str,
    mut push: impl FnMut(&str) -> Result<(), E>,
) -> Result<(), E> {
    while let Some(backslash) = raw.find('\\')
        && let Some((character, length)) = unescape_lossy(&raw.as_bytes()[backslash..])
    {
        push(&raw[..backslash])?;
        push(character.encode_utf8(&mut [0; 4]))?;
        raw = &raw[backslash + length..];
    }
    push(raw)
}

/// The text that `raw`, the inside of a valid string, stands for.
pub(super) fn unescaped<'a>(cx: &'a Context, raw: &str) -> Result<&'a str, Fault> {
    let mut text = TextBuilder::with_capacity(cx, raw.len())?;
    unescaped_pieces(raw, |piece| text.push(piece))?;
    text.into_str()
}

/// The character that the JSON escape at the start of `text` stands for, and the escape's length.
/// Half a surrogate pair is none.
pub fn unescape(text: &[u8]) -> Option<(char, usize)> {
    let character = match text.get(1)? {
        byte @ (b'"' | b'\\' | b'/') => char::from(*byte),
        b'b' => '\u{8}',
        b'f' => '\u{c}',
        b'n' => '\n',
        b'r' => '\r',
        b't' => '\t',
        _ => {
            let units = [escaped_unit(text)?, escaped_unit(&text[6..]).unwrap_or(0)];
            let character = char::decode_utf16(units).next()?.ok()?;
            return Some((character, 6 * character.len_utf16()));
        }
    };
    Some((character, 2))
}
