//! Builds the parts of a record that are read, from the [`Index`] of its text. A container that is
//! not read is passed in one step.
//!
//! `None` hands the text over to the other reader: for a repeated key, or for want of memory.

// The index has checked the text, so its positions need no second check.
#![allow(unsafe_code)]

use std::mem::MaybeUninit;
use std::ops::Range;

use super::index::Index;
use super::scan::{Scanner, unescaped, unescaped_pieces};
use super::short_number::ShortNumber;
use crate::shape::Projection;
use crate::value::{Block, HashedObject};
use crate::{Context, Key, OwnedValue, ShapeRef, Value, layout};

/// The parts of the record that `shape` reads, in the arena of `cx`.
#[inline]
pub(super) fn read<'a>(
    cx: &'a Context,
    index: &Index<'a, '_>,
    shape: ShapeRef<'a>,
) -> Option<Value<'a>> {
    Reader { index, storage: Arena { cx, text: index.text } }.part(Text::of(index), 0, 0, shape)
}

/// The whole record in memory of its own, if its containers take no more than `max_bytes`.
#[inline]
pub(super) fn read_owned(index: &Index<'_, '_>, max_bytes: u64) -> Option<OwnedValue> {
    if (index.container_words * size_of::<u64>()) as u64 > max_bytes {
        return None;
    }
    OwnedValue::build(index.container_words, index.text, |block| {
        Reader { index, storage: Owned { block, passed: 0 } }.whole(Text::of(index), 0, 0)
    })
}

/// Where containers and strings go.
trait Storage<'a> {
    fn words(&mut self, count: usize) -> Option<&'a mut [MaybeUninit<u64>]>;

    /// The string that is written as `raw`, at `start` in the text.
    fn string(&mut self, raw: &str, start: usize, has_escapes: bool) -> Option<&'a str>;
}

/// Strings borrow from the text, and all else goes to the arena.
struct Arena<'a> {
    cx: &'a Context,
    text: &'a str,
}

impl<'a> Storage<'a> for Arena<'a> {
    #[inline(always)]
    fn words(&mut self, count: usize) -> Option<&'a mut [MaybeUninit<u64>]> {
        self.cx.room(count).ok()
    }

    #[inline(always)]
    fn string(&mut self, raw: &str, start: usize, has_escapes: bool) -> Option<&'a str> {
        match has_escapes {
            true => unescaped(self.cx, raw).ok(),
            // SAFETY: `raw` is this very part of the text.
            false => Some(unsafe { self.text.get_unchecked(start..start + raw.len()) }),
        }
    }
}

/// Strings stay in the block's copy of the text, where they are unescaped in place. They must be
/// asked for in their order.
struct Owned<'a> {
    /// What is not yet given out.
    block: Block<'a>,
    /// The bytes of the text before that.
    passed: usize,
}

impl<'a> Storage<'a> for Owned<'a> {
    #[inline(always)]
    fn words(&mut self, count: usize) -> Option<&'a mut [MaybeUninit<u64>]> {
        self.block.words.split_off_mut(..count)
    }

    #[inline(always)]
    fn string(&mut self, raw: &str, start: usize, has_escapes: bool) -> Option<&'a str> {
        let gap = start - self.passed;
        let copy = &mut self.block.text.split_off_mut(..gap + raw.len())?[gap..];
        self.passed = start + raw.len();
        let length = if has_escapes { unescape_into(copy, raw)? } else { raw.len() };
        // SAFETY: the bytes are a copy of `raw`, or whole `str`s that were just written.
        Some(unsafe { str::from_utf8_unchecked(&copy[..length]) })
    }
}

/// Writes the text that `raw` stands for, which is no longer than it, and gives its length.
#[inline(never)]
fn unescape_into(out: &mut [u8], raw: &str) -> Option<usize> {
    let mut length = 0;
    let written = unescaped_pieces(raw, |piece| {
        out.get_mut(length..length + piece.len()).ok_or(())?.copy_from_slice(piece.as_bytes());
        length += piece.len();
        Ok::<(), ()>(())
    });
    written.ok().map(|()| length)
}

/// The text and its marks, passed by value so that they stay in registers.
///
/// The index has checked the text, so each mark, and each token that the grammar puts between two
/// marks, is there. The methods are only asked for those.
#[derive(Clone, Copy)]
struct Text<'t, 'i> {
    text: &'t str,
    positions: &'i [u32],
    counts: &'i [u32],
}

impl<'t, 'i> Text<'t, 'i> {
    #[inline(always)]
    fn of(index: &Index<'t, 'i>) -> Self {
        Self { text: index.text, positions: index.positions, counts: index.counts }
    }

    #[inline(always)]
    fn position(self, mark: usize) -> usize {
        // SAFETY: see the type. Debug builds check it.
        unsafe { *self.positions.get_unchecked(mark) as usize }
    }

    #[inline(always)]
    fn count(self, mark: usize) -> usize {
        // SAFETY: see the type. Debug builds check it.
        unsafe { *self.counts.get_unchecked(mark) as usize }
    }

    #[inline(always)]
    fn byte(self, position: usize) -> u8 {
        // SAFETY: see the type. Debug builds check it.
        unsafe { *self.text.as_bytes().get_unchecked(position) }
    }

    #[inline(always)]
    fn slice(self, inside_of_string: Range<usize>) -> &'t str {
        debug_assert!(self.text.get(inside_of_string.clone()).is_some());
        // SAFETY: see the type. A string's quotes are ASCII.
        unsafe { self.text.get_unchecked(inside_of_string) }
    }

    /// The position of the first token after the mark `number`.
    #[inline(always)]
    fn token_after(self, number: usize) -> usize {
        let mut position = self.position(number) + 1;
        // One blank is as common as none.
        position += usize::from(self.byte(position) <= b' ');
        while self.byte(position) <= b' ' {
            std::hint::cold_path();
            position += 1;
        }
        position
    }

    /// The inside of the string that opens at `quote`, and that the mark `next` follows.
    #[inline(always)]
    fn inside(self, quote: usize, next: usize) -> Range<usize> {
        let mut closing = self.position(next) - 1;
        while self.byte(closing) != b'"' {
            std::hint::cold_path();
            closing -= 1;
        }
        quote + 1..closing
    }

    /// The inside of the key before the mark `colon`.
    #[inline(always)]
    fn key_before(self, colon: usize) -> Range<usize> {
        self.inside(self.token_after(colon - 1), colon)
    }

    /// The number of the mark that ends the value whose first mark is `first`, unless that is the
    /// last value of its container.
    #[inline(always)]
    fn end_of_value(self, first: usize) -> usize {
        first + self.count(first)
    }

    /// The commas and colons directly in the container that opens with the mark `opening`.
    #[inline(always)]
    fn separators(self, opening: usize) -> usize {
        self.count(self.end_of_value(opening) - 1)
    }
}

/// A value is named by the position of its first byte, and the number of the first mark from
/// there on: its own bracket, or else the mark that ends it.
struct Reader<'r, 't, S> {
    index: &'r Index<'t, 'r>,
    storage: S,
}

impl<'a, S: Storage<'a>> Reader<'_, '_, S> {
    #[inline(always)]
    fn string(&mut self, text: Text<'_, '_>, inside: Range<usize>) -> Option<&'a str> {
        let escapes = &self.index.escapes;
        let may_have_escapes = (escapes.start < inside.end) & (inside.start < escapes.end);
        let raw = text.slice(inside.clone());
        self.storage.string(raw, inside.start, may_have_escapes && has_backslash(raw))
    }

    #[inline(always)]
    fn key(&mut self, text: Text<'_, '_>, inside: Range<usize>) -> Option<Key<'a>> {
        if !self.index.has_escaped_key
            && let Some(window) = text.text.as_bytes().get(inside.start - 1..inside.start + 15)
            // SAFETY: the window starts at the quote before the name.
            && let Some(key) = unsafe { Key::from_window(text.slice(inside.clone()), window.as_array()?) }
        {
            return Some(key);
        }
        self.string(text, inside).map(Key::new)
    }

    #[inline(always)]
    fn scalar(&mut self, text: Text<'_, '_>, position: usize, first: usize) -> Option<Value<'a>> {
        Some(match text.byte(position) {
            b'"' => Value::string(self.string(text, text.inside(position, first))?),
            b'n' => Value::NULL,
            letter @ b'a'.. => Value::bool(letter == b't'),
            _ => match ShortNumber::new(&text.text.as_bytes()[position..]) {
                Some(number) => number.value(false),
                None => other_number(text.text, position)?,
            },
        })
    }

    /// All of a value.
    #[inline(always)]
    fn whole(&mut self, text: Text<'_, '_>, position: usize, first: usize) -> Option<Value<'a>> {
        match text.byte(position) {
            b'{' => self.whole_object(first),
            b'[' => self.whole_array(first),
            _ => self.scalar(text, position, first),
        }
    }

    #[inline(never)]
    fn whole_object(&mut self, opening: usize) -> Option<Value<'a>> {
        let text = Text::of(self.index);
        let count = text.separators(opening).div_ceil(2);
        let mut object = HashedObject::new(self.storage.words(HashedObject::words(count))?, count);
        let mut colon = opening + 1;
        for _ in 0..count {
            let key = self.key(text, text.key_before(colon))?;
            object.push(key, self.whole(text, text.token_after(colon), colon + 1)?);
            colon = text.end_of_value(colon + 1) + 1;
        }
        object.has_distinct_keys().then(|| object.finish())
    }

    #[inline(never)]
    fn whole_array(&mut self, opening: usize) -> Option<Value<'a>> {
        self.array(opening, |this, text, position, first| this.whole(text, position, first))
    }

    #[inline(always)]
    fn array(
        &mut self,
        opening: usize,
        mut element: impl FnMut(&mut Self, Text<'_, '_>, usize, usize) -> Option<Value<'a>>,
    ) -> Option<Value<'a>> {
        let text = Text::of(self.index);
        let is_empty = text.byte(text.token_after(opening)) == b']';
        let count = text.separators(opening) + usize::from(!is_empty);
        let words = self.storage.words(count * layout::VALUE_SIZE / size_of::<u64>())?;
        // SAFETY: a value is two aligned words.
        let elements: &'a mut [MaybeUninit<Value<'a>>] =
            unsafe { std::slice::from_raw_parts_mut(words.as_mut_ptr().cast(), count) };
        let mut before = opening;
        for slot in elements.iter_mut() {
            slot.write(element(self, text, text.token_after(before), before + 1)?);
            before = text.end_of_value(before + 1);
        }
        // SAFETY: every element was just written.
        Some(Value::array(unsafe { elements.assume_init_ref() }))
    }
}

impl<'a> Reader<'_, 'a, Arena<'a>> {
    /// The parts of a value that `shape` reads.
    #[inline(always)]
    fn part(
        &mut self,
        text: Text<'_, '_>,
        position: usize,
        first: usize,
        shape: ShapeRef<'a>,
    ) -> Option<Value<'a>> {
        match text.byte(position) {
            b'{' if shape.projects_objects() => self.projected_object(first, shape),
            b'{' => self.whole_object(first),
            b'[' => self.part_of_array(first, shape),
            _ => self.scalar(text, position, first),
        }
    }

    #[inline(never)]
    fn part_of_array(&mut self, opening: usize, shape: ShapeRef<'a>) -> Option<Value<'a>> {
        let Some(shape) = shape.of_elements() else { return Some(Value::array(&[])) };
        self.array(opening, |this, text, position, first| this.part(text, position, first, shape))
    }

    /// The keys are first filtered with no branch, since where the fields are among them cannot be
    /// predicted.
    #[inline(never)]
    fn projected_object(&mut self, opening: usize, shape: ShapeRef<'a>) -> Option<Value<'a>> {
        const GROUP: usize = 16;
        let (text, projection) = (Text::of(self.index), shape.projection());
        let mut object = shape.blank_object(self.storage.cx).ok()?;
        let (mut left, mut colon) = (text.separators(opening).div_ceil(2), opening + 1);
        let has_escaped_key = self.index.has_escaped_key;
        while left > 0 {
            let (mut candidates, mut count) = ([(0_u32, 0); GROUP], 0);
            for _ in 0..left.min(GROUP) {
                let key = text.key_before(colon);
                let guess = projection.guess(Projection::slot(key.len(), text.byte(key.start)));
                candidates[count % GROUP] = (colon as u32, guess);
                count += usize::from((guess != Projection::NO_FIELD) | has_escaped_key);
                colon = text.end_of_value(colon + 1) + 1;
            }
            left = left.saturating_sub(GROUP);
            for (colon, guess) in &candidates[..count] {
                let colon = *colon as usize;
                let key = self.key(text, text.key_before(colon))?;
                if let Some((field, shape)) = shape.guessed_field(key, *guess) {
                    object.set(field, self.part(text, text.token_after(colon), colon + 1, shape)?);
                }
            }
        }
        Some(object.finish())
    }
}

#[inline(never)]
fn has_backslash(raw: &str) -> bool {
    memchr::memchr(b'\\', raw.as_bytes()).is_some()
}

#[inline(never)]
fn other_number(text: &str, position: usize) -> Option<Value<'static>> {
    match text.as_bytes()[position..].strip_prefix(b"-").and_then(ShortNumber::new) {
        Some(magnitude) => Some(magnitude.value(true)),
        None => Scanner::at(text, position).number().ok(),
    }
}
