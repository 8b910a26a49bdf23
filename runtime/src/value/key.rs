//! Object keys. One of up to 15 bytes is stored in place, so finding it compares a word or two.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::sync::Arc;

use super::Value;

const INLINE: usize = 15;
const OUT_OF_LINE: u8 = 0xFF;
const OUT_OF_LINE_LENGTH_SHIFT: u32 = 24;

/// An object's key.
///
/// Either a byte of length and then the text, padded with zeros; or the byte `0xFF`, two bytes of
/// a digest of the text and the length in one word, and the text's address in the other.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Key<'a> {
    little_endian_words: [u64; 2],
    borrows: PhantomData<&'a str>,
}

/// Up to eight bytes as a little-endian word, without the call that a copy of unknown length is.
#[inline]
fn word(bytes: &[u8]) -> u64 {
    let length = bytes.len();
    if let (Some(first), Some(last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        let (first, last) = (u32::from_le_bytes(*first), u32::from_le_bytes(*last));
        u64::from(first) | u64::from(last) << (8 * (length - 4))
    } else if length > 0 {
        let placed = |at: usize| u64::from(bytes[at]) << (8 * at);
        placed(0) | placed(length / 2) | placed(length - 1)
    } else {
        0
    }
}

/// Mixes two words, so that every bit of the result depends on both.
#[inline(always)]
fn mix([first, second]: [u64; 2]) -> u64 {
    let product =
        u128::from(first ^ 0x243F_6A88_85A3_08D3) * u128::from(second ^ 0x9E37_79B9_7F4A_7C15);
    product as u64 ^ (product >> 64) as u64
}

/// A hash of a long key's first 128 and last 16 bytes.
#[inline]
fn digest(text: &[u8]) -> u16 {
    let (chunks, _) = text[..(text.len() - 1).min(128)].as_chunks::<16>();
    let hash = chunks.iter().chain(text.last_chunk()).fold(0, |hash, chunk| {
        let chunk = u128::from_le_bytes(*chunk);
        mix([chunk as u64 ^ hash, (chunk >> 64) as u64])
    });
    hash as u16
}

impl<'a> Key<'a> {
    /// The first word alone tells a key of up to this many bytes from any other.
    pub const IN_FIRST_WORD: usize = 7;

    /// The key with this text.
    #[inline(always)]
    pub fn new(text: &'a str) -> Self {
        let (bytes, length) = (text.as_bytes(), text.len() as u64);
        let words = if bytes.len() <= INLINE {
            let (low, high) = bytes.split_at(bytes.len().min(Self::IN_FIRST_WORD));
            [length | word(low) << 8, word(high)]
        } else {
            assert!(length >> (64 - OUT_OF_LINE_LENGTH_SHIFT) == 0, "no text has a terabyte");
            let marks = u64::from(OUT_OF_LINE) | u64::from(digest(bytes)) << 8;
            [marks | length << OUT_OF_LINE_LENGTH_SHIFT, bytes.as_ptr().expose_provenance() as u64]
        };
        Self { little_endian_words: words.map(u64::to_le), borrows: PhantomData }
    }

    /// The key with `name`, if that is short enough to be stored in place. `window` starts one byte
    /// before the name. Unlike [`Self::new`], this takes no branch on the length.
    ///
    /// # Safety
    ///
    /// `window` must hold the bytes of `name` from its second byte on.
    #[inline(always)]
    pub(crate) unsafe fn from_window(name: &str, window: &[u8; 16]) -> Option<Key<'static>> {
        static MASKS: [u128; INLINE + 1] = {
            let (mut masks, mut length) = ([0; INLINE + 1], 1);
            while length <= INLINE {
                masks[length] = u128::MAX >> (8 * (INLINE + 1 - length)) << 8;
                length += 1;
            }
            masks
        };
        let both = u128::from_le_bytes(*window) & MASKS.get(name.len())? | name.len() as u128;
        let little_endian_words = [both as u64, (both >> 64) as u64].map(u64::to_le);
        Some(Key { little_endian_words, borrows: PhantomData })
    }

    /// The two words. Equal inline keys agree in both, other equal keys in the first.
    #[inline]
    pub fn words(&self) -> [u64; 2] {
        self.little_endian_words.map(u64::from_le)
    }

    /// Whether the text is stored in place.
    #[inline]
    pub fn is_inline(&self) -> bool {
        self.words()[0] as u8 != OUT_OF_LINE
    }

    /// The hash that places it in an object's table. It is the same in every process, so a table
    /// bounds the harm of keys that were chosen to collide.
    #[inline(always)]
    pub fn table_hash(&self) -> u32 {
        let [first, second] = self.words();
        mix([first, if self.is_inline() { second } else { 0 }]) as u32
    }

    /// The same key free of the borrow, if the text is stored in place.
    #[inline]
    pub fn detached(self) -> Option<Key<'static>> {
        let Self { little_endian_words, .. } = self;
        self.is_inline().then_some(Key { little_endian_words, borrows: PhantomData })
    }

    /// The text.
    #[inline]
    pub fn as_str(&self) -> &str {
        let [first, second] = self.words();
        let (start, length) = if self.is_inline() {
            (self.little_endian_words.as_ptr().cast::<u8>().wrapping_add(1), first & 0xFF)
        } else {
            (std::ptr::with_exposed_provenance(second as usize), first >> OUT_OF_LINE_LENGTH_SHIFT)
        };
        // SAFETY: `new` copied these bytes from a `str`, or borrowed that `str` for `'a`.
        unsafe { str::from_utf8_unchecked(std::slice::from_raw_parts(start, length as usize)) }
    }
}

impl PartialEq for Key<'_> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        let (ours, theirs) = (self.words(), other.words());
        ours[0] == theirs[0]
            && (ours[1] == theirs[1] || !self.is_inline() && self.as_str() == other.as_str())
    }
}

impl Eq for Key<'_> {}

impl Hash for Key<'_> {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        let [low, high] = self.words();
        if self.is_inline() {
            state.write_u128(u128::from(high) << 64 | u128::from(low));
        } else {
            self.as_str().hash(state);
        }
    }
}

impl fmt::Debug for Key<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}

/// One member of an object.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Member<'a> {
    /// Its key.
    pub key: Key<'a>,
    /// Its value.
    pub value: Value<'a>,
}

impl<'a> Member<'a> {
    /// The member `name` with `value`.
    #[inline]
    pub fn new(name: &'a str, value: Value<'a>) -> Self {
        Self { key: Key::new(name), value }
    }

    /// The key's text.
    #[inline]
    pub fn name(&self) -> &str {
        self.key.as_str()
    }
}

/// A [`Key`] that owns its text: a field's name in a program. A short one allocates nothing.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Name {
    /// Borrows from `long_text`, so it is lent out only for as long as `self` is.
    key: Key<'static>,
    /// A thin pointer, which leaves room for the hash.
    long_text: Option<Arc<String>>,
    table_hash: u32,
}

impl Name {
    /// The name with this text.
    pub fn new(text: &str) -> Self {
        if let Some(key) = Key::new(text).detached() {
            return Self { key, long_text: None, table_hash: key.table_hash() };
        }
        let text = Arc::new(text.to_owned());
        let Key { little_endian_words, .. } = Key::new(&text);
        let key = Key { little_endian_words, borrows: PhantomData };
        Self { key, long_text: Some(text), table_hash: key.table_hash() }
    }

    /// As [`Key::table_hash`], at no cost.
    #[inline(always)]
    pub fn table_hash(&self) -> u32 {
        self.table_hash
    }

    /// The name as a key.
    #[inline]
    pub fn key(&self) -> Key<'_> {
        self.key
    }

    /// The text.
    #[inline]
    pub fn as_str(&self) -> &str {
        self.key.as_str()
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.key.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_of_every_length_keep_their_text_and_differ_from_each_other() {
        let alphabet = "ab\0defghijklmnopqrstuvwxyz";
        for length in 0..=alphabet.len() {
            let name = Name::new(&alphabet[..length]);
            assert_eq!(name.as_str(), &alphabet[..length]);
            for other in 0..=alphabet.len() {
                assert_eq!(name.key() == Key::new(&alphabet[..other]), length == other);
            }
        }
    }
}
