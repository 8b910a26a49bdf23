//! What is known of the values that one expression takes, in the source and in its translation.

use std::cell::Cell;
use std::fmt::Write;
use std::rc::Rc;

use exprism_runtime::builtins::objects::WRAPPER_KEY;
use exprism_runtime::json::{self, Numbers};
use exprism_runtime::{ErrorKind, OwnedValue, Types, Value};

use super::kinds::{Kinds, holds};

/// Beyond this many, constants are known only by their kinds.
const MOST_VALUES: usize = 6;
/// Of arrays within more arrays than this, the elements are not followed.
const MOST_LEVELS: usize = 32;

/// The values of an expression on the records for which no warning has been given yet.
#[derive(Clone, Debug, Default)]
pub(super) struct Domain {
    /// The kinds that it can have on any record, beside `values`.
    pub all: Kinds,
    /// Those of them that it can have on an ordinary record.
    pub usual: Kinds,
    /// Whether it is only ever a part of the record, passed on.
    pub is_given: bool,
    /// The constants that it can be.
    pub values: Vec<OwnedValue>,
    /// The elements of the arrays among `all`, if the program built them.
    pub elements: Option<Rc<Domain>>,
    /// The usual kinds of all that the program itself has put within it, at any depth. Unlike the
    /// parts of a record, those need not be what their use implies.
    pub within: Kinds,
    pub source_fails: bool,
    pub target_fails: bool,
    /// The error of the side that fails for the [gaps](Kinds::GAPS) in `all`.
    pub gap_error: Option<ErrorKind>,
}

impl Domain {
    pub fn new(all: Kinds, usual: Kinds) -> Self {
        Self { all, usual: usual & all, ..Self::default() }
    }

    /// A part of the record, of which `usual` is expected.
    pub fn given(all: Kinds, usual: Kinds) -> Self {
        Self { is_given: true, ..Self::new(all, usual) }
    }

    pub fn boolean() -> Self {
        Self::new(Kinds::BOOL, Kinds::BOOL)
    }

    pub fn of(value: Value<'_>) -> Self {
        match value.is(Types::UNDEFINED) {
            true => Self::new(Kinds::UNDEFINED, Kinds::UNDEFINED),
            false => Self { values: vec![OwnedValue::new(value)], ..Self::default() },
        }
    }

    /// The arrays of `elements`.
    pub fn array_of(elements: &Self) -> Self {
        let (all, usual) = (elements.kinds(), elements.usual_kinds());
        let is_plain = all.lists().bits().count_ones() <= 2 && Kinds::USUAL.contains(all);
        let odd = Kinds::MIXED_LIST.when(!is_plain) | elements.non_finite_within();
        let lists =
            |items: Kinds| items.lists() | Kinds::NULL_LIST.when(items.intersects(Kinds::NULLISH));
        let array = Self { within: elements.made(), ..Self::new(lists(all) | odd, lists(usual)) };
        let levels = std::iter::successors(Some(elements), |outer| outer.elements.as_deref());
        let known = (levels.count() <= MOST_LEVELS).then(|| Rc::new(elements.without_failure()));
        Self { elements: known, ..array }.failing_with(elements)
    }

    /// The usual kinds of all that the program has put within it, its constants included.
    pub fn made_within(&self) -> Kinds {
        let found = Cell::new(self.within);
        for whole in self.values.iter().map(OwnedValue::get) {
            holds(whole, &|part| {
                found.set(found.get() | Kinds::of(part).when(part.words() != whole.words()));
                false
            });
        }
        found.get() & Kinds::MADE
    }

    /// The same, with its own unless the record gives it.
    pub fn made(&self) -> Kinds {
        self.made_within() | self.value_kinds() | self.usual.when(!self.is_given)
    }

    /// What a container gains by holding this.
    pub fn non_finite_within(&self) -> Kinds {
        let non_finite = Kinds::NON_FINITE | Kinds::HOLDS_NON_FINITE;
        Kinds::HOLDS_NON_FINITE.when(self.kinds().intersects(non_finite))
    }

    /// Any part of this, of which `expected` is expected where the record gives it.
    pub fn part(&self, expected: Kinds) -> Self {
        let non_finite = Kinds::NON_FINITE | Kinds::HOLDS_NON_FINITE;
        let all = Kinds::JSON | non_finite.when(self.kinds().contains(Kinds::HOLDS_NON_FINITE));
        let within = self.made_within();
        Self { within, is_given: within.is_empty(), ..Self::new(all, expected | within) }
    }

    /// The elements, of which `usual` is expected unless more is known.
    pub fn element(&self, usual: Kinds) -> Self {
        let mut element = match &self.elements {
            Some(elements) => Self::clone(elements),
            None if self
                .all
                .intersects(Kinds::LISTS | Kinds::WRAPPER | Kinds::HOLDS_NON_FINITE) =>
            {
                self.part(usual)
            }
            None => Self::default(),
        };
        let constants = self.values.iter().map(OwnedValue::get);
        let unwrapped = constants.map(|value| value.member(WRAPPER_KEY).unwrap_or(value));
        let listed = unwrapped.flat_map(|value| value.as_array().unwrap_or_default());
        listed.for_each(|value| element.add(&Self::of(*value)));
        element
    }

    /// The one value that it has, if it cannot fail.
    pub fn constant(&self) -> Option<Value<'_>> {
        match &self.values[..] {
            _ if self.source_fails => None,
            [only] if self.all.is_empty() => Some(only.get()),
            [] if self.all == Kinds::UNDEFINED => Some(Value::UNDEFINED),
            _ => None,
        }
    }

    fn value_kinds(&self) -> Kinds {
        self.values.iter().map(|value| Kinds::of(value.get())).collect()
    }

    pub fn kinds(&self) -> Kinds {
        self.all | self.value_kinds()
    }

    pub fn usual_kinds(&self) -> Kinds {
        self.usual | self.value_kinds()
    }

    /// Widens it to take in `other`.
    pub fn add(&mut self, other: &Self) {
        let (has_lists, gains_lists) =
            [&*self, other].map(|one| one.all.intersects(Kinds::LISTS)).into();
        match (&mut self.elements, &other.elements) {
            (Some(mine), Some(theirs)) => {
                exprism_runtime::deeper(|| Rc::make_mut(mine).add(theirs))
            }
            (mine, theirs) if !has_lists => mine.clone_from(theirs),
            (mine, _) if gains_lists => *mine = None,
            _ => {}
        }
        self.is_given = [&*self, other].iter().all(|one| one.is_given || one.usual.is_empty());
        self.within |= other.within;
        self.all |= other.all;
        self.usual |= other.usual;
        self.gap_error = self.gap_error.or(other.gap_error);
        self.source_fails |= other.source_fails;
        self.target_fails |= other.target_fails;
        for value in &other.values {
            let is_known = |known: &OwnedValue| known.get().words() == value.get().words();
            if !self.values.iter().any(is_known) {
                self.values.push(value.clone());
            }
        }
        if self.values.len() > MOST_VALUES {
            self.forget_values();
        }
    }

    /// Keeps of the constants only their kinds.
    pub fn forget_values(&mut self) {
        let kinds = self.value_kinds();
        let closed = Kinds::CLOSE.when(kinds.intersects(Kinds::FLOATS))
            | Kinds::NUMERAL.when(kinds.intersects(Kinds::TEXTS))
            | Kinds::MIXED_LIST.when(kinds.intersects(Kinds::LISTS));
        if kinds.intersects(Kinds::LISTS) {
            self.elements = None;
        }
        self.all |= kinds | closed;
        self.usual |= kinds & Kinds::MADE;
        self.within = self.made_within();
        self.is_given &= kinds.is_empty();
        self.values.clear();
    }

    /// Whether it has the same values as `other`, neither having constants.
    pub fn is_like(&self, other: &Self) -> bool {
        let kinds = |one: &Self| (one.kinds(), one.usual_kinds(), one.within, one.values.len());
        kinds(self) == kinds(other)
            && match (&self.elements, &other.elements) {
                (Some(mine), Some(theirs)) => exprism_runtime::deeper(|| mine.is_like(theirs)),
                (mine, theirs) => mine.is_none() && theirs.is_none(),
            }
    }

    /// The part of it that has one of `kinds`.
    pub fn only(&self, kinds: Kinds) -> Self {
        let mut part = Self { all: self.all & kinds, usual: self.usual & kinds, ..self.clone() };
        part.values.retain(|value| kinds.contains(Kinds::of(value.get())));
        part
    }

    /// The same, after running `other` too.
    pub fn failing_with(mut self, other: &Self) -> Self {
        self.source_fails |= other.source_fails;
        self.target_fails |= other.target_fails;
        self
    }

    pub fn without_failure(&self) -> Self {
        Self { source_fails: false, target_fails: false, ..self.clone() }
    }

    /// Appends text that is the same for two domains only if they are judged alike.
    pub fn write_key(&self, key: &mut String) {
        let Self { all, usual, is_given, source_fails, target_fails, gap_error, .. } = *self;
        let flags = u8::from(source_fails) + 2 * u8::from(target_fails) + 4 * u8::from(is_given);
        let _ = write!(key, "|{:x} {:x} {flags} {gap_error:?}", all.bits(), usual.bits());
        for value in self.values.iter().map(OwnedValue::get) {
            let _ = match Kinds::of(value).intersects(Kinds::NON_FINITE | Kinds::HOLDS_NON_FINITE) {
                true => write!(key, " {value:?}"),
                false => key.write_char(' ').and(json::write(key, value, Numbers::Typed)),
            };
        }
    }
}
