//! The hash table that an object can have, just before its members, to find one by its key.
//!
//! Each entry is a member's position. A search starts at the key's *home* entry and goes down in
//! memory, comparing the key with each member that an entry names, until it has compared member 0.
//! So 0 also marks a vacant entry, the first member needs no entry, and a search that succeeds at
//! once makes no other test. The lowest [`SPARE`] entries are no key's home, and the very lowest
//! stays vacant, so a search never wraps around.
//!
//! | bits 16 to 31 of the object's head, as an `i16` | the table has |
//! | --- | --- |
//! | negative | that many homes, and entries of one byte; native code searches it inline |
//! | positive | two to that power of homes, and entries of four bytes |
//! | zero | nothing: the members are scanned |

use std::marker::PhantomData;
use std::mem::MaybeUninit;

use super::{Key, Member, Name, Types, Value, layout};

const WORD: usize = size_of::<u64>();
const SPARE: usize = 16;
const MIN_HOMES: usize = 32;

/// The size of one object's table.
#[derive(Clone, Copy)]
struct Table {
    /// A power of two.
    homes: usize,
    has_wide_entries: bool,
}

impl Table {
    /// At most a quarter of the entries are used, so that nine keys in ten are at their home.
    #[inline(always)]
    fn for_members(count: usize) -> Self {
        let homes = usize::MAX >> ((count * 4).max(MIN_HOMES) - 1).leading_zeros();
        Self { homes: homes + 1, has_wide_entries: count > 1 << u8::BITS }
    }

    #[inline(always)]
    fn of(object: Value<'_>) -> Option<Self> {
        match (object.head.get() >> layout::TABLE_SHIFT) as i16 {
            0 => None,
            size @ ..0 => Some(Self { homes: size.unsigned_abs().into(), has_wide_entries: false }),
            power => Some(Self { homes: 1 << power, has_wide_entries: true }),
        }
    }

    #[inline(always)]
    fn head_bits(self) -> u64 {
        let size = match self.has_wide_entries {
            true => self.homes.ilog2() as u16,
            false => (self.homes as u16).wrapping_neg(),
        };
        u64::from(size) << layout::TABLE_SHIFT
    }

    #[inline(always)]
    fn words(self) -> usize {
        (self.homes + SPARE) * if self.has_wide_entries { size_of::<u32>() } else { 1 } / WORD
    }

    /// The offset of a key's home from the members, in entries. It is negative.
    #[inline(always)]
    fn home(self, hash: u32) -> isize {
        (hash as usize | self.homes.wrapping_neg()).cast_signed()
    }

    /// # Safety
    ///
    /// This table must be just before `members`, and `offset` that of one of its entries.
    #[inline(always)]
    unsafe fn entry(self, members: *const Member<'_>, offset: isize) -> usize {
        // SAFETY: the caller's promise.
        unsafe {
            match self.has_wide_entries {
                true => members.cast::<u32>().offset(offset).read() as usize,
                false => members.cast::<u8>().offset(offset).read().into(),
            }
        }
    }
}

impl<'a> Value<'a> {
    /// The most members with the same hash that a search in a table compares with its key.
    pub(crate) const MAX_PROBES: usize = 32;

    /// Whether it is an object with a hash table.
    #[inline]
    pub(crate) fn has_table(self) -> bool {
        self.is(Types::OBJECT) && Table::of(self).is_some()
    }

    /// The value of an object's member, if the first entry that a search reads leads to it, and its
    /// key is short enough to be stored in place.
    #[inline(always)]
    pub(crate) fn member_at_home(self, name: &Name) -> Option<Value<'a>> {
        let size = (self.head.get() >> layout::TABLE_SHIFT) as i16;
        if size >= 0 {
            return None;
        }
        let table = Table { homes: size.unsigned_abs().into(), has_wide_entries: false };
        let members = std::ptr::with_exposed_provenance::<Member<'a>>(self.payload as usize);
        // SAFETY: only an object with such a table has this head, and each entry names a member.
        let member = unsafe { &*members.add(table.entry(members, table.home(name.table_hash()))) };
        (member.key.words() == name.key().words()).then_some(member.value)
    }

    /// The position of an object's member.
    #[inline(always)]
    pub fn position_of(self, key: Key<'_>) -> Option<usize> {
        let members = self.as_object()?;
        let Some(table) = Table::of(self) else {
            return members.iter().position(|member| member.key == key);
        };
        let first = std::ptr::with_exposed_provenance(self.payload as usize);
        let home = table.home(key.table_hash());
        for probe in 0..Self::MAX_PROBES {
            // SAFETY: the head describes the table, whose lowest entry is 0 and ends the search.
            let position = unsafe { table.entry(first, home - probe.cast_signed()) };
            if members[position].key == key {
                return Some(position);
            }
            if position == 0 {
                break;
            }
        }
        None
    }

    /// The value of an object's member.
    #[inline]
    pub fn member(self, name: &str) -> Option<Value<'a>> {
        let position = self.position_of(Key::new(name))?;
        Some(self.as_object()?[position].value)
    }
}

/// An object with a table, being built in room that the caller provides.
pub(crate) struct HashedObject<'a> {
    /// The first `length` are set, and the table is before them.
    members: *mut Member<'a>,
    length: usize,
    capacity: usize,
    table: Table,
    /// Whether every member can be found through the table, and no key came twice.
    is_complete: bool,
    room: PhantomData<&'a mut [Member<'a>]>,
}

impl<'a> HashedObject<'a> {
    /// The words of room that an object of `count` members needs.
    #[inline(always)]
    pub fn words(count: usize) -> usize {
        Table::for_members(count).words() + count * (layout::MEMBER_SIZE / WORD)
    }

    /// An empty object that can take `capacity` members.
    #[inline(always)]
    pub fn new(room: &'a mut [MaybeUninit<u64>], capacity: usize) -> Self {
        assert_eq!(room.len(), Self::words(capacity));
        let table = Table::for_members(capacity);
        // Most tables are this small, and filling a known size needs no call.
        match room[..table.words()].as_mut_array::<{ (MIN_HOMES + SPARE) / WORD }>() {
            Some(entries) => *entries = [MaybeUninit::new(0); _],
            None => room[..table.words()].fill(MaybeUninit::new(0)),
        }
        let start = room.as_mut_ptr();
        start.expose_provenance();
        let members = start.wrapping_add(table.words()).cast();
        Self { members, length: 0, capacity, table, is_complete: true, room: PhantomData }
    }

    /// A copy of this object in `room`, which is as large as its own.
    #[inline(always)]
    fn copy_to<'b>(&self, room: &'b mut [MaybeUninit<u64>]) -> HashedObject<'b>
    where
        'a: 'b,
    {
        assert_eq!(room.len(), Self::words(self.capacity));
        let Self { length, capacity, table, is_complete, .. } = *self;
        // SAFETY: this object's own room has that length, and starts with the table.
        let own: &[MaybeUninit<u64>] = unsafe {
            std::slice::from_raw_parts(
                self.members.cast::<MaybeUninit<u64>>().sub(table.words()),
                room.len(),
            )
        };
        // A few fields are copied as two pieces that overlap, which needs no call.
        let count = room.len();
        let mut ends = |width: usize| {
            room[..width].copy_from_slice(&own[..width]);
            room[count - width..].copy_from_slice(&own[count - width..]);
        };
        match count {
            8..=16 => ends(8),
            17..=32 => ends(16),
            _ => room.copy_from_slice(own),
        }
        let start = room.as_mut_ptr();
        start.expose_provenance();
        let members = start.wrapping_add(table.words()).cast();
        HashedObject { members, length, capacity, table, is_complete, room: PhantomData }
    }

    /// The members so far.
    #[inline(always)]
    fn members(&self) -> &[Member<'a>] {
        // SAFETY: the first `length` are set.
        unsafe { std::slice::from_raw_parts(self.members, self.length) }
    }

    /// The value of the member at `position`.
    #[inline(always)]
    pub fn value_mut(&mut self, position: usize) -> &mut Value<'a> {
        assert!(position < self.length);
        // SAFETY: that member is set, and `self` has the room to itself.
        unsafe { &mut (*self.members.add(position)).value }
    }

    /// Appends a member.
    #[inline(always)]
    pub fn push(&mut self, key: Key<'a>, value: Value<'a>) {
        assert!(self.length < self.capacity);
        if self.length > 0 {
            self.is_complete &= self.enter(key);
        }
        // SAFETY: the room has `capacity` members.
        unsafe { self.members.add(self.length).write(Member { key, value }) };
        self.length += 1;
    }

    /// Gives the next member an entry, unless its key is taken or no vacant entry is near.
    #[inline(always)]
    fn enter(&mut self, key: Key<'_>) -> bool {
        let home = self.table.home(key.table_hash());
        let lowest = -(self.table.homes + SPARE).cast_signed();
        let mut offset = home;
        loop {
            // SAFETY: the offset is between a home and the lowest entry.
            let position = unsafe { self.table.entry(self.members, offset) };
            if self.members()[position].key == key {
                return false;
            }
            if position == 0 {
                break;
            }
            offset -= 1;
            if offset == lowest || home - offset == Value::MAX_PROBES.cast_signed() {
                return false;
            }
        }
        // SAFETY: it is the entry that was just read, and it is wide enough for any position.
        unsafe {
            match self.table.has_wide_entries {
                true => self.members.cast::<u32>().offset(offset).write(self.length as u32),
                false => self.members.cast::<u8>().offset(offset).write(self.length as u8),
            }
        }
        true
    }

    /// Whether the keys are known to be distinct. Too many with one hash leave that open.
    #[inline(always)]
    pub fn has_distinct_keys(&self) -> bool {
        self.is_complete
    }

    /// The object. It goes without its table if that lacks a member.
    #[inline(always)]
    pub fn finish(self) -> Value<'a> {
        let length = u32::try_from(self.length).expect("the limits keep lengths within 32 bits");
        let mut object = Value::pack(Types::OBJECT, length, self.members.addr() as u64);
        object.head |= if self.is_complete && length > 0 { self.table.head_bits() } else { 0 };
        object
    }
}

/// An object whose members are all undefined, to copy for each record and fill in.
pub(crate) struct BlankObject {
    /// Borrows from the other fields, so it is lent out only for as long as `self` is.
    object: HashedObject<'static>,
    _room: Vec<u64>,
    _names: Vec<Name>,
}

// SAFETY: `object` points only into what `self` owns, and is never changed once it is built.
unsafe impl Send for BlankObject {}
// SAFETY: as above.
unsafe impl Sync for BlankObject {}

impl BlankObject {
    /// The object with these keys, which are distinct.
    pub fn new(names: Vec<Name>) -> Self {
        let words = HashedObject::words(names.len());
        let mut room = Vec::<u64>::with_capacity(words);
        // SAFETY: the vector has this capacity, and is neither changed nor dropped before `self`.
        let spare = unsafe { std::slice::from_raw_parts_mut(room.as_mut_ptr().cast(), words) };
        let mut object = HashedObject::new(spare, names.len());
        for name in &names {
            // SAFETY: a long key's text is on the heap, where `self` keeps it.
            let key = unsafe { std::mem::transmute::<Key<'_>, Key<'static>>(name.key()) };
            object.push(key, Value::UNDEFINED);
        }
        Self { object, _room: room, _names: names }
    }

    /// The words of room that a copy needs.
    #[inline(always)]
    pub fn words(&self) -> usize {
        HashedObject::words(self.object.capacity)
    }

    /// The object itself.
    #[inline(always)]
    pub fn get(&self) -> Value<'_> {
        HashedObject { ..self.object }.finish()
    }

    /// A copy in `room`.
    #[inline(always)]
    pub fn copy_to<'a>(&'a self, room: &'a mut [MaybeUninit<u64>]) -> HashedObject<'a> {
        self.object.copy_to(room)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check_object_of(names: &[String], has_table: bool) {
        let mut room = vec![MaybeUninit::uninit(); HashedObject::words(names.len())];
        let mut object = HashedObject::new(&mut room, names.len());
        (0..).zip(names).for_each(|(at, name)| object.push(Key::new(name), Value::int(at)));
        let object = object.finish();
        assert_eq!(object.has_table(), has_table, "{} members", names.len());
        for (at, name) in (0..).zip(names) {
            assert_eq!(object.member(name).and_then(Value::as_int), Some(at));
            assert!(object.member(&format!("{name}?")).is_none());
        }
    }

    #[test]
    fn every_member_is_found_and_no_other() {
        for count in (0..70).chain([255, 256, 257, 5000]) {
            let names: Vec<_> = (0..count).map(|at| format!("{at:k>0$}", at % 40)).collect();
            check_object_of(&names, count > 0);
        }
    }

    #[test]
    fn keys_that_all_have_one_hash_are_scanned() {
        let margin = "x".repeat(200);
        let names: Vec<_> = (100..200).map(|at| format!("{margin}{at}{margin}")).collect();
        check_object_of(&names, false);
    }

    #[test]
    fn a_repeated_key_is_noticed() {
        for (names, distinct) in [("abc", true), ("aba", false), ("abb", false)] {
            let mut room = vec![MaybeUninit::uninit(); HashedObject::words(3)];
            let mut object = HashedObject::new(&mut room, 3);
            (0..3).for_each(|at| object.push(Key::new(&names[at..=at]), Value::NULL));
            assert_eq!(object.has_distinct_keys(), distinct);
        }
    }
}
