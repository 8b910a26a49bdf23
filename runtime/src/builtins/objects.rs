//! Builtins on objects.

use super::arrays::expect_each;
use super::sorting::charge_sort;
use super::{Args, Builtin, Reads};
use crate::ops::unexpected;
use crate::{
    ArrayBuilder, Context, Diagnostic, ErrorKind, Fault, Key, Member, ObjectBuilder, Outcome,
    Types, Value, View,
};

/// `(object)`: its keys, in order.
pub static KEYS: Builtin = Builtin::new("keys", &[Types::OBJECT], Types::ARRAY, |cx, args| {
    cx.array(args.members(0).iter().map(|member| Value::string(member.name())))
});

/// `(object)`: its values, in order.
pub static VALUES: Builtin = Builtin::new("values", &[Types::OBJECT], Types::ARRAY, |cx, args| {
    cx.array(args.members(0).iter().map(|member| member.value))
});

/// `(object)`: its members as `[key, value]` pairs, in order.
pub static PAIRS: Builtin = Builtin::new("pairs", &[Types::OBJECT], Types::ARRAY, |cx, args| {
    let members = args.members(0);
    let pairs =
        cx.slice(members.len(), |at| [Value::string(members[at].name()), members[at].value])?;
    cx.array(pairs.iter().map(|pair| Value::array(pair)))
});

/// `(array)`: the object with these `[key, value]` pairs; the last value of a key wins.
pub static FROM_PAIRS: Builtin =
    Builtin::new("from_pairs", &[Types::ARRAY], Types::OBJECT, from_pairs).fallible();

fn from_pairs<'a>(cx: &'a Context, args: &[Value<'a>]) -> Outcome<'a> {
    let pairs = args.elements(0);
    expect_each(pairs, Types::ARRAY)?;
    let mut object = ObjectBuilder::with_capacity(cx, pairs.len())?;
    for (position, pair) in pairs.iter().enumerate() {
        match pair.as_array() {
            Some([key, value]) if key.is(Types::STRING) => {
                object.insert(key_of(cx, *key)?, *value)?
            }
            _ => {
                let message =
                    format!("the pair at position {position} is not a string and a value");
                return Err(Diagnostic::new(ErrorKind::InvalidValue, message));
            }
        };
    }
    Ok(object.finish())
}

/// `(key, value, ...)`: the object with these members; the last value of a key wins.
pub static FROM_ALTERNATING: Builtin =
    Builtin::new("from_alternating", &[Types::ANY], Types::OBJECT, |cx, args| {
        let mut object = ObjectBuilder::with_capacity(cx, args.len() / 2)?;
        for [key, value] in args.as_chunks().0 {
            object.insert(key_of(cx, *key)?, *value)?;
        }
        Ok(object.finish())
    })
    .fallible();

/// A string as a key, with the steps of looking it up spent.
fn key_of<'a>(cx: &Context, value: Value<'a>) -> Result<Key<'a>, Fault> {
    let text =
        value.as_str().ok_or_else(|| unexpected(ErrorKind::InvalidType, Types::STRING, value))?;
    cx.charge_text(text.len())?;
    Ok(Key::new(text))
}

/// `(object...)`: all their members; a key keeps its first place and takes its last value.
pub static MERGE_OBJECTS: Builtin =
    Builtin::new("merge_objects", &[Types::OBJECT], Types::OBJECT, |cx, args| {
        let mut merged = ObjectBuilder::with_capacity(cx, args.iter().map(|one| one.size()).sum())?;
        (0..args.len()).try_for_each(|position| merged.extend(args.members(position)))?;
        Ok(merged.finish())
    });

/// `(object, keys)`: the members with these keys.
pub static PICK: Builtin =
    Builtin::new("pick", &[Types::OBJECT, Types::ARRAY], Types::OBJECT, select::<true>).fallible();

/// `(object, keys)`: the members with other keys.
pub static OMIT: Builtin =
    Builtin::new("omit", &[Types::OBJECT, Types::ARRAY], Types::OBJECT, select::<false>).fallible();

fn select<'a, const LISTED: bool>(cx: &'a Context, args: &[Value<'a>]) -> Outcome<'a> {
    let mut listed = ObjectBuilder::with_capacity(cx, args.elements(1).len())?;
    for key in args.elements(1) {
        listed.insert(key_of(cx, *key)?, Value::NULL)?;
    }
    let (kept, mut count) = (cx.copy(args.members(0))?, 0);
    for member in args.members(0) {
        cx.charge_text(member.name().len())?;
        kept[count] = *member;
        count += usize::from(listed.position(member.key).is_some() == LISTED);
    }
    Ok(Value::object(&kept[..count]))
}

/// `(array, keys)`: an object that holds, under each key, the array of the elements that have it.
/// A key is a string, or `null` to leave the element out.
pub static GROUP_BY: Builtin =
    Builtin::new("group_by", &[Types::ARRAY], Types::OBJECT, group_by).fallible();

fn group_by<'a>(cx: &'a Context, args: &[Value<'a>]) -> Outcome<'a> {
    let (elements, keys) = (args.elements(0), args.elements(1));
    expect_each(keys, Types::STRING | Types::NULL)?;
    let mut groups = ObjectBuilder::with_capacity(cx, 0)?;
    let mut placed = ArrayBuilder::with_capacity(cx, elements.len())?;
    for (position, key) in keys.iter().enumerate().take(elements.len()) {
        if key.is(Types::STRING) {
            placed.push((groups.insert(key_of(cx, *key)?, Value::NULL)?, position))?;
        }
    }
    charge_sort(cx, placed.len(), placed.len())?;
    placed.sort_unstable();
    let members = cx.copy(groups.members())?;
    for (member, group) in members.iter_mut().zip(placed.chunk_by(|one, next| one.0 == next.0)) {
        member.value = cx.array(group.iter().map(|(_, position)| elements[*position]))?;
    }
    Ok(Value::object(members))
}

/// `(object)`: the same, with its own members in ascending order of their keys.
pub static SORT_MEMBERS: Builtin =
    Builtin::new("sort_members", &[Types::OBJECT], Types::OBJECT, |cx, args| {
        let members = cx.copy(args.members(0))?;
        sort_members(cx, members)?;
        Ok(Value::object(members))
    });

fn sort_members(cx: &Context, members: &mut [Member<'_>]) -> Result<(), Fault> {
    cx.charge_text(members.iter().map(|member| member.name().len()).sum())?;
    charge_sort(cx, members.len(), members.len())?;
    members.sort_unstable_by(|one, other| one.name().cmp(other.name()));
    Ok(())
}

/// `(value)`: an equal value in which the keys of every object, at any depth, are in ascending
/// order.
pub static SORT_KEYS: Builtin = Builtin::new("sort_keys", &[Types::ANY], Types::ANY, |cx, args| {
    sort_keys(cx, args.value(0), 0)
})
.passing(SCALAR);

const SCALAR: Types = Types::NUMBER.or(Types::STRING).or(Types::BOOL).or(Types::NULL);

/// Only an object, and whatever holds one, is copied.
pub(super) fn sort_keys<'a>(cx: &'a Context, value: Value<'a>, depth: usize) -> Outcome<'a> {
    match value.view() {
        View::Array(elements) => cx.nested(depth, |depth| {
            cx.charge(elements.len())?;
            let mut copy: &mut [Value<'a>] = &mut [];
            for (position, element) in elements.iter().enumerate() {
                let sorted = sort_keys(cx, *element, depth)?;
                if sorted.words() != element.words() {
                    if copy.is_empty() {
                        copy = cx.copy(elements)?;
                    }
                    copy[position] = sorted;
                }
            }
            Ok(if copy.is_empty() { value } else { Value::array(copy) })
        }),
        View::Object(members) => cx.nested(depth, |depth| {
            let copy = cx.copy(members)?;
            sort_members(cx, copy)?;
            for member in copy.iter_mut() {
                member.value = sort_keys(cx, member.value, depth)?;
            }
            Ok(Value::object(copy))
        }),
        _ => Ok(value),
    }
}

/// The key under which an object wraps an array.
pub const WRAPPER_KEY: &str = "array";

/// `(value)`: an array as it is, or the array that an object holds under [`WRAPPER_KEY`].
pub static UNWRAP_ARRAY: Builtin =
    Builtin::new("unwrap_array", &[Types::ANY], Types::ARRAY, |cx, args| {
        let value = args.value(0);
        Some(cx.member(value, Key::new(WRAPPER_KEY))?.unwrap_or(value))
            .filter(|inner| inner.is(Types::ARRAY))
            .ok_or_else(|| unexpected(ErrorKind::InvalidType, Types::ARRAY, value))
    })
    .fallible()
    .reading(Reads::PassesArray)
    .passing(Types::ARRAY);

/// `(value)`: the member of an object whose only key is [`WRAPPER_KEY`]; any other value as it is.
pub static UNWRAP_SOLE: Builtin =
    Builtin::new("unwrap_sole", &[Types::ANY], Types::ANY, |_, args| match args.members(0) {
        [only] if only.name() == WRAPPER_KEY => Ok(only.value),
        _ => Ok(args.value(0)),
    })
    .passing(SCALAR.or(Types::ARRAY));
