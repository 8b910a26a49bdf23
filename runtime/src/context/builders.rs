//! Strings, arrays and objects that grow in the arena, within the memory budget.

use std::fmt;
use std::hash::BuildHasher;
use std::mem::MaybeUninit;
use std::ops::{Deref, DerefMut};

use super::Context;
use crate::value::HashedObject;
use crate::{Fault, Key, Member, Outcome, Value};

/// A growing sequence in the arena: an array's elements, or a builtin's working storage.
pub struct ArrayBuilder<'a, T = Value<'a>> {
    cx: &'a Context,
    /// The first `length` are set.
    room: &'a mut [MaybeUninit<T>],
    length: usize,
}

impl<'a, T: Copy> ArrayBuilder<'a, T> {
    /// An empty sequence.
    #[inline]
    pub fn new(cx: &'a Context) -> Self {
        Self { cx, room: &mut [], length: 0 }
    }

    /// An empty sequence with room for `capacity` items.
    #[inline(always)]
    pub fn with_capacity(cx: &'a Context, capacity: usize) -> Result<Self, Fault> {
        Ok(Self { cx, room: cx.room(capacity)?, length: 0 })
    }

    /// Makes room for `more` items.
    #[inline(always)]
    pub fn reserve(&mut self, more: usize) -> Result<(), Fault> {
        if more > self.room.len() - self.length {
            self.room = grown(self.cx, &self.room[..self.length], self.room.len(), more)?;
        }
        Ok(())
    }

    /// Appends one item.
    #[inline(always)]
    pub fn push(&mut self, item: T) -> Result<(), Fault> {
        if self.length == self.room.len() {
            self.reserve(4)?;
        }
        self.room[self.length].write(item);
        self.length += 1;
        Ok(())
    }

    /// Appends all of `items`.
    #[inline(always)]
    pub fn extend(&mut self, items: &[T]) -> Result<(), Fault> {
        self.reserve(items.len())?;
        copy_items(&mut self.room[self.length..][..items.len()], items);
        self.length += items.len();
        Ok(())
    }

    /// The items.
    #[inline]
    #[allow(unsafe_code)]
    pub fn into_slice(self) -> &'a mut [T] {
        // SAFETY: the first `length` are set.
        unsafe { self.room[..self.length].assume_init_mut() }
    }
}

/// New room that starts with `items`. The old room is left behind, so all of this is charged.
#[inline(never)]
fn grown<'a, T: Copy>(
    cx: &'a Context,
    items: &[MaybeUninit<T>],
    capacity: usize,
    more: usize,
) -> Result<&'a mut [MaybeUninit<T>], Fault> {
    let room = cx.room(items.len().saturating_add(more).max(capacity * 2))?;
    room[..items.len()].copy_from_slice(items);
    Ok(room)
}

/// Fills `room`. A few bytes are copied as two pieces that overlap, which needs no call.
#[inline(always)]
fn copy_items<T: Copy>(room: &mut [MaybeUninit<T>], items: &[T]) {
    let count = items.len();
    let mut ends = |width: usize| {
        room[..width].write_copy_of_slice(&items[..width]);
        room[count - width..count].write_copy_of_slice(&items[count - width..]);
    };
    match (size_of::<T>(), count) {
        (1, 1) => ends(1),
        (1, 2..4) => ends(2),
        (1, 4..8) => ends(4),
        (1, 8..=16) => ends(8),
        _ => _ = room.write_copy_of_slice(items),
    }
}

impl<'a> ArrayBuilder<'a> {
    /// The array.
    #[inline]
    pub fn finish(self) -> Value<'a> {
        Value::array(self.into_slice())
    }
}

impl<T> Deref for ArrayBuilder<'_, T> {
    type Target = [T];
    #[inline]
    #[allow(unsafe_code)]
    fn deref(&self) -> &[T] {
        // SAFETY: the first `length` are set.
        unsafe { self.room[..self.length].assume_init_ref() }
    }
}

impl<T> DerefMut for ArrayBuilder<'_, T> {
    #[inline]
    #[allow(unsafe_code)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: the first `length` are set.
        unsafe { self.room[..self.length].assume_init_mut() }
    }
}

/// A growing string. Writing to it fails only for want of memory, which [`Self::finish`] reports.
pub struct TextBuilder<'a> {
    bytes: ArrayBuilder<'a, u8>,
    exhausted: bool,
}

impl<'a> TextBuilder<'a> {
    /// An empty string with room for `capacity` bytes.
    #[inline]
    pub fn with_capacity(cx: &'a Context, capacity: usize) -> Result<Self, Fault> {
        Ok(Self { bytes: ArrayBuilder::with_capacity(cx, capacity)?, exhausted: false })
    }

    /// Appends `text`.
    #[inline(always)]
    pub fn push(&mut self, text: &str) -> Result<(), Fault> {
        self.bytes.extend(text.as_bytes())
    }

    /// Appends one character.
    pub fn push_char(&mut self, character: char) -> Result<(), Fault> {
        self.push(character.encode_utf8(&mut [0; 4]))
    }

    /// Appends what `write` formats.
    #[inline]
    pub fn push_with(&mut self, write: impl FnOnce(&mut Self) -> fmt::Result) -> Result<(), Fault> {
        write(self).map_err(|fmt::Error| self.bytes.cx.out_of_memory())
    }

    /// The text.
    #[inline]
    #[allow(unsafe_code)]
    pub fn into_str(self) -> Result<&'a str, Fault> {
        if self.exhausted {
            return Err(self.bytes.cx.out_of_memory());
        }
        // SAFETY: only whole `str`s were appended.
        Ok(unsafe { str::from_utf8_unchecked(self.bytes.into_slice()) })
    }

    /// The string.
    #[inline]
    pub fn finish(self) -> Outcome<'a> {
        self.into_str().map(Value::string)
    }
}

impl fmt::Write for TextBuilder<'_> {
    #[inline]
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.exhausted |= self.push(text).is_err();
        if self.exhausted { Err(fmt::Error) } else { Ok(()) }
    }
}

/// A growing object. A key that comes again keeps its place and takes the new value.
pub struct ObjectBuilder<'a> {
    members: ArrayBuilder<'a, Member<'a>>,
    /// Open addressing over the members' positions; empty while a scan is quicker. It lives in the
    /// arena, where the standard tables cannot, so that a warm evaluation never allocates.
    index: &'a mut [u32],
    hasher: foldhash::fast::RandomState,
}

impl<'a> ObjectBuilder<'a> {
    const SCANNED: usize = 24;
    const VACANT: u32 = u32::MAX;

    /// An empty object with room for `capacity` members.
    #[inline]
    pub fn with_capacity(cx: &'a Context, capacity: usize) -> Result<Self, Fault> {
        let members = ArrayBuilder::with_capacity(cx, capacity)?;
        Ok(Self { members, index: &mut [], hasher: Default::default() })
    }

    /// An object that starts with `members`.
    pub fn from_members(cx: &'a Context, members: &[Member<'a>]) -> Result<Self, Fault> {
        let mut object = Self::with_capacity(cx, members.len())?;
        object.extend(members)?;
        Ok(object)
    }

    /// Sets each of `members`.
    pub fn extend(&mut self, members: &[Member<'a>]) -> Result<(), Fault> {
        members.iter().try_for_each(|member| {
            self.members.cx.charge(1 + member.name().len() / super::BYTES_PER_STEP)?;
            self.insert(member.key, member.value).map(drop)
        })
    }

    /// The position of the member with `key`.
    #[inline]
    pub fn position(&self, key: Key<'_>) -> Option<usize> {
        if self.index.is_empty() {
            return self.members.iter().position(|member| member.key == key);
        }
        let position = self.index[self.slot(key)];
        (position != Self::VACANT).then_some(position as usize)
    }

    /// Sets the member `key`, and gives its position.
    #[inline]
    pub fn insert(&mut self, key: Key<'a>, value: Value<'a>) -> Result<usize, Fault> {
        if let Some(position) = self.position(key) {
            self.members[position].value = value;
            return Ok(position);
        }
        self.members.push(Member { key, value })?;
        if self.members.len() > Self::SCANNED {
            self.index_last()?;
        }
        Ok(self.members.len() - 1)
    }

    /// The members so far.
    pub fn members(&self) -> &[Member<'a>] {
        &self.members
    }

    /// The object.
    #[inline]
    pub fn finish(self) -> Value<'a> {
        Value::object(self.members.into_slice())
    }

    /// The object, with a hash table if it has many members. That takes a copy of them, which only
    /// a record repays: programs look up its fields again and again.
    #[inline]
    pub fn finish_record(self) -> Outcome<'a> {
        const QUICKLY_SCANNED: usize = 8;
        let count = self.members.len();
        if count <= QUICKLY_SCANNED {
            return Ok(self.finish());
        }
        let room = self.members.cx.room(HashedObject::words(count))?;
        let mut object = HashedObject::new(room, count);
        self.members.iter().for_each(|member| object.push(member.key, member.value));
        Ok(object.finish())
    }

    /// The slot of the index that holds `key`, or the vacant one where it belongs.
    fn slot(&self, key: Key<'_>) -> usize {
        let mask = self.index.len() - 1;
        let mut slot = self.hasher.hash_one(key) as usize & mask;
        while self.index[slot] != Self::VACANT && self.members[self.index[slot] as usize].key != key
        {
            slot = (slot + 1) & mask;
        }
        slot
    }

    fn index_last(&mut self) -> Result<(), Fault> {
        let count = self.members.len();
        let mut first_new = count - 1;
        if count * 2 > self.index.len() {
            self.index =
                self.members.cx.slice((count * 4).next_power_of_two(), |_| Self::VACANT)?;
            first_new = 0;
        }
        for position in first_new..count {
            self.index[self.slot(self.members[position].key)] = position as u32;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{ErrorKind, Limit, Limits};

    #[test]
    fn a_repeated_key_keeps_its_place_in_small_and_large_objects() {
        let cx = Context::new(Limits::default());
        for count in [3, 500] {
            let mut object = ObjectBuilder::with_capacity(&cx, 0).unwrap();
            for turn in 0..2 * count {
                let key = cx.key(&format!("{:0>1$}", turn % count, turn % count % 20)).unwrap();
                assert_eq!(object.insert(key, Value::count(turn)).unwrap(), turn % count);
            }
            let members = object.finish().as_object().unwrap();
            assert_eq!(members.len(), count);
            assert_eq!(members[1].value.as_int(), Some(count as i64 + 1));
        }
    }

    #[test]
    fn growth_stops_at_the_memory_limit() {
        let cx = Context::new(Limits::default().with(Limit::MemoryBytes, 100));
        let mut text = TextBuilder::with_capacity(&cx, 0).unwrap();
        let fault = (0..101).find_map(|_| text.push("x").err()).unwrap();
        assert_eq!(fault.kind, ErrorKind::Limit);
    }
}
