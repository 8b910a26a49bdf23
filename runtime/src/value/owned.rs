//! A value that owns what it points at, in one block: a parsed document or a program's constant.

use std::fmt;
use std::mem::MaybeUninit;
use std::sync::Arc;

use super::{HashedObject, Key, Types, Value, View};
use crate::deeper;

/// A [`Value`] with its own copy of all that it holds. Clones share the copy.
#[derive(Clone)]
pub struct OwnedValue {
    /// Borrows from `block`, so it is lent out only for as long as `self` is.
    value: Value<'static>,
    block: Option<Arc<[MaybeUninit<u64>]>>,
    holds_json: bool,
}

impl OwnedValue {
    /// Copies `value`. Shared parts are copied at each use, so a value that a program built must
    /// first pass [`Context::check_result`](crate::Context::check_result).
    pub fn new(value: Value<'_>) -> Self {
        if let Some(value) = value.detached() {
            return Self { value, block: None, holds_json: true };
        }
        let mut size = Size::default();
        size.add(value);
        let words = size.words + size.text_bytes.div_ceil(WORD);
        let mut block = (words > 0).then(|| Arc::new_uninit_slice(words));
        let space = block.as_mut().and_then(Arc::get_mut).unwrap_or_default().as_mut_ptr();
        let mut copier = Copier { words: space, text: space.wrapping_add(size.words).cast() };
        // SAFETY: the block has room for what `Size` counted in this very value, and it is neither
        // changed nor freed while the copy can be reached.
        let value = unsafe { copier.copy(value) };
        Self { value, block, holds_json: !size.holds_other_than_json }
    }

    /// The JSON value that `build` makes in a block of `words` words and a copy of `text`.
    #[inline]
    pub(crate) fn build(
        words: usize,
        text: &str,
        build: impl for<'a> FnOnce(Block<'a>) -> Option<Value<'a>>,
    ) -> Option<Self> {
        let mut block = Arc::<[u64]>::new_uninit_slice(words + text.len().div_ceil(WORD));
        let (words, rest) = Arc::get_mut(&mut block)?.split_at_mut(words);
        // SAFETY: `rest` has at least this many bytes, and any of them may be uninitialised.
        let bytes: &mut [MaybeUninit<u8>] =
            unsafe { std::slice::from_raw_parts_mut(rest.as_mut_ptr().cast(), text.len()) };
        let value = build(Block { words, text: bytes.write_copy_of_slice(text.as_bytes()) })?;
        // SAFETY: `build` works for any lifetime, so the value borrows only from the block, which
        // is neither changed nor freed while the value can be reached.
        let value = unsafe { std::mem::transmute::<Value<'_>, Value<'static>>(value) };
        Some(Self { value, block: Some(block), holds_json: true })
    }

    /// The value.
    #[inline]
    pub fn get(&self) -> Value<'_> {
        self.value
    }

    /// The value, where it is stored.
    #[inline]
    pub fn as_value(&self) -> &Value<'_> {
        &self.value
    }

    /// Whether, if it is a container, it holds only JSON at every depth.
    pub fn holds_json(&self) -> bool {
        self.holds_json
    }

    /// The size of the copy.
    pub fn heap_bytes(&self) -> usize {
        self.block.as_ref().map_or(0, |block| block.len() * WORD)
    }
}

impl fmt::Debug for OwnedValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.fmt(f)
    }
}

const WORD: usize = size_of::<u64>();

/// The memory of an [`OwnedValue`] that is being built.
pub(crate) struct Block<'a> {
    pub words: &'a mut [MaybeUninit<u64>],
    pub text: &'a mut [u8],
}

/// The room that a copy needs: containers first, so that they are aligned, and then all text.
#[derive(Default)]
struct Size {
    words: usize,
    text_bytes: usize,
    holds_other_than_json: bool,
}

impl Size {
    fn add(&mut self, value: Value<'_>) {
        self.holds_other_than_json |= !value.is(Types::JSON);
        match value.view() {
            View::String(text) => self.text_bytes += text.len(),
            View::Range(_) => self.words += 2,
            View::Array(elements) => deeper(|| {
                self.words += size_of_val(elements) / WORD;
                elements.iter().for_each(|element| self.add(*element));
            }),
            View::Object(members) => deeper(|| {
                self.words += HashedObject::words(members.len());
                for member in members {
                    if !member.key.is_inline() {
                        self.text_bytes += member.name().len();
                    }
                    self.add(member.value);
                }
            }),
            _ => {}
        }
    }
}

/// The next free word and the next free byte of text in a block.
struct Copier {
    words: *mut MaybeUninit<u64>,
    text: *mut u8,
}

impl Copier {
    /// # Safety
    ///
    /// The block must have the room that [`Size`] counts for `value`, and outlive the result.
    unsafe fn copy(&mut self, value: Value<'_>) -> Value<'static> {
        // SAFETY: each arm takes exactly what the same arm of `Size::add` counted.
        unsafe {
            match value.view() {
                View::String(text) => Value::string(self.copy_text(text)),
                View::Range(range) => {
                    let bounds = self.copy_each(&[range], |_, range| [range.start, range.end]);
                    Value::range(&bounds[0], range.inclusive)
                }
                View::Array(elements) => {
                    Value::array(self.copy_each(elements, |this, element| this.copy(*element)))
                }
                View::Object(members) => deeper(|| {
                    let words = HashedObject::words(members.len());
                    let room = std::slice::from_raw_parts_mut(self.words, words);
                    self.words = self.words.add(words);
                    let mut object = HashedObject::new(room, members.len());
                    for member in members {
                        let key = member.key.detached();
                        let key = key.unwrap_or_else(|| Key::new(self.copy_text(member.name())));
                        object.push(key, self.copy(member.value));
                    }
                    object.finish()
                }),
                _ => value.detached().unwrap_or(Value::UNDEFINED),
            }
        }
    }

    /// # Safety
    ///
    /// The block must have room for one `T` for each item, and outlive the result.
    unsafe fn copy_each<S, T>(
        &mut self,
        items: &[S],
        mut copy: impl FnMut(&mut Self, &S) -> T,
    ) -> &'static [T] {
        if items.is_empty() {
            return &[];
        }
        let first = self.words.cast::<T>();
        // SAFETY: the room is there, words are aligned for every `T` used, and each slot is
        // written before the slice is made.
        deeper(|| unsafe {
            self.words = first.add(items.len()).cast();
            for (at, item) in items.iter().enumerate() {
                first.add(at).write(copy(self, item));
            }
            std::slice::from_raw_parts(first, items.len())
        })
    }

    /// # Safety
    ///
    /// The block must have room for `text`, and outlive the result.
    unsafe fn copy_text(&mut self, text: &str) -> &'static str {
        let start = self.text;
        // SAFETY: the room is there and belongs to a new block, which `text` cannot overlap.
        unsafe {
            start.copy_from_nonoverlapping(text.as_ptr(), text.len());
            self.text = start.add(text.len());
            str::from_utf8_unchecked(std::slice::from_raw_parts(start, text.len()))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Member;

    #[test]
    fn a_copy_outlives_the_original() {
        let (copy, expected) = {
            let (text, bounds) = (String::from("a key of more than fifteen bytes"), [1, 5]);
            let elements = [Value::string(&text), Value::range(&bounds, true), Value::array(&[])];
            let members =
                [Member::new(&text, Value::array(&elements)), Member::new("", Value::NULL)];
            let original = Value::object(&members);
            (OwnedValue::new(original), format!("{original:?}"))
        };
        assert_eq!(format!("{copy:?}"), expected);
    }
}
