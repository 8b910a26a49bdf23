//! What is known of the values that one expression takes, in the source and in its translation.

use std::cell::Cell;
use std::fmt::Write;
use std::rc::Rc;

use exprism_runtime::builtins::objects::WRAPPER_KEY;
use exprism_runtime::json::{self, Numbers};
use exprism_runtime::{ErrorKind, OwnedValue, Types, Value};

use crate::kinds::{Kinds, any_part};
use crate::magnitude;
use crate::schema::Schema;

/// Beyond this many, constants are known only by their kinds.
const MAX_CONSTANTS: usize = 6;
/// Of arrays within more arrays than this, the elements are not followed.
const MAX_NESTING: usize = 32;

/// The values of an expression on the records for which no warning has been given yet.
#[derive(Clone, Debug, Default)]
pub(crate) struct Domain {
    /// The kinds that it can have on any record, beside `constants`.
    pub all: Kinds,
    /// Those of them that it can have on an ordinary record.
    pub ordinary: Kinds,
    /// Whether it is only ever a part of the record, passed on.
    pub is_from_record: bool,
    /// The constants that it can be.
    pub constants: Vec<OwnedValue>,
    /// The elements of the arrays among `all`, if anything is known of them.
    pub elements: Option<Rc<Domain>>,
    /// The ordinary kinds of what the program itself has put within it, at any depth. Unlike the
    /// parts of a record, those may be something other than their use implies.
    pub computed_parts: Kinds,
    /// A bound on the magnitude of the numbers among `all`, if one is known beside their kinds.
    pub bound: Option<f64>,
    /// Whether computing it can fail in the source.
    pub source_fails: bool,
    /// Whether it can fail in the translation.
    pub target_fails: bool,
    /// The error of the side that fails for the [`Kinds::ONE_SIDE_FAILS`] in `all`.
    pub missing_error: Option<ErrorKind>,
}

impl Domain {
    pub fn new(all: Kinds, ordinary: Kinds) -> Self {
        Self { all, ordinary: ordinary & all, ..Self::default() }
    }

    /// A part of the record, of which `ordinary` is expected.
    pub fn from_record(all: Kinds, ordinary: Kinds) -> Self {
        Self { is_from_record: true, ..Self::new(all, ordinary) }
    }

    /// A part of the record that has `schema`, and of which `expected` is expected.
    pub fn described(schema: &Schema, expected: Kinds) -> Self {
        let all = schema.kinds();
        let elements = schema.items().map(|items| Rc::new(Self::described(items, Kinds::ORDINARY)));
        let bound = schema.max_magnitude().and_then(magnitude::rounded_up);
        Self { elements, bound, ..Self::from_record(all, all.ordinary_among(expected)) }
    }

    /// The length of an array or a string, or a position in one.
    pub fn count() -> Self {
        Self { bound: Some(magnitude::MAX_COUNT), ..Self::new(Kinds::INT, Kinds::INT) }
    }

    pub fn boolean() -> Self {
        Self::new(Kinds::BOOL, Kinds::BOOL)
    }

    pub fn of(value: Value<'_>) -> Self {
        match value.is(Types::UNDEFINED) {
            true => Self::new(Kinds::UNDEFINED, Kinds::UNDEFINED),
            false => Self { constants: vec![OwnedValue::new(value)], ..Self::default() },
        }
    }

    /// The arrays of `elements`.
    pub fn array_of(elements: &Self) -> Self {
        let (all, ordinary) = (elements.kinds(), elements.ordinary_kinds());
        let is_plain = all.lists().bits().count_ones() <= 2 && Kinds::ORDINARY.contains(all);
        let odd = Kinds::MIXED_LIST.when(!is_plain) | elements.non_finite_within();
        let lists =
            |items: Kinds| items.lists() | Kinds::NULL_LIST.when(items.intersects(Kinds::NULLISH));
        let array = Self {
            computed_parts: elements.computed_kinds(),
            ..Self::new(lists(all) | odd, lists(ordinary))
        };
        let levels = std::iter::successors(Some(elements), |outer| outer.elements.as_deref());
        let known = (levels.count() <= MAX_NESTING).then(|| Rc::new(elements.without_failure()));
        Self { elements: known, ..array }.failing_with(elements)
    }

    /// [`Self::computed_parts`], and the kinds of the parts of its constants.
    pub fn all_computed_parts(&self) -> Kinds {
        let found = Cell::new(self.computed_parts);
        for whole in self.constants.iter().map(OwnedValue::get) {
            any_part(whole, &|part| {
                found.set(found.get() | Kinds::of(part).when(part.words() != whole.words()));
                false
            });
        }
        found.get() & Kinds::COMPUTABLE
    }

    /// Those, and its own ordinary kinds unless the record gives it.
    pub fn computed_kinds(&self) -> Kinds {
        self.all_computed_parts() | self.constant_kinds() | self.ordinary.when(!self.is_from_record)
    }

    /// The kind that a container gains by holding this.
    pub fn non_finite_within(&self) -> Kinds {
        let non_finite = Kinds::NON_FINITE | Kinds::HOLDS_NON_FINITE;
        Kinds::HOLDS_NON_FINITE.when(self.kinds().intersects(non_finite))
    }

    /// Any part of this, of which `expected` is expected where the record gives it.
    pub fn part(&self, expected: Kinds) -> Self {
        let non_finite = Kinds::NON_FINITE | Kinds::HOLDS_NON_FINITE;
        let all = Kinds::JSON | non_finite.when(self.kinds().contains(Kinds::HOLDS_NON_FINITE));
        let computed_parts = self.all_computed_parts();
        Self {
            computed_parts,
            is_from_record: computed_parts.is_empty(),
            ..Self::new(all, expected | computed_parts)
        }
    }

    /// The elements, of which `ordinary` is expected unless more is known.
    pub fn element(&self, ordinary: Kinds) -> Self {
        let mut element = match &self.elements {
            Some(elements) if elements.is_from_record => Self {
                ordinary: elements.ordinary.ordinary_among(ordinary),
                ..Self::clone(elements)
            },
            Some(elements) => Self::clone(elements),
            None if self
                .all
                .intersects(Kinds::LISTS | Kinds::WRAPPER | Kinds::HOLDS_NON_FINITE) =>
            {
                self.part(ordinary)
            }
            None => Self::default(),
        };
        let constants = self.constants.iter().map(OwnedValue::get);
        let unwrapped = constants.map(|value| value.member(WRAPPER_KEY).unwrap_or(value));
        let listed = unwrapped.flat_map(|value| value.as_array().unwrap_or_default());
        listed.for_each(|value| element.add(&Self::of(*value)));
        element
    }

    /// The one value that it has, if it cannot fail.
    pub fn constant(&self) -> Option<Value<'_>> {
        match &self.constants[..] {
            _ if self.source_fails => None,
            [only] if self.all.is_empty() => Some(only.get()),
            [] if self.all == Kinds::UNDEFINED => Some(Value::UNDEFINED),
            _ => None,
        }
    }

    fn constant_kinds(&self) -> Kinds {
        self.constants.iter().map(|value| Kinds::of(value.get())).collect()
    }

    pub fn kinds(&self) -> Kinds {
        self.all | self.constant_kinds()
    }

    pub fn ordinary_kinds(&self) -> Kinds {
        self.ordinary | self.constant_kinds()
    }

    /// A bound on the magnitude of the numbers among `all`; 0 if there are none.
    fn kinds_magnitude(&self) -> Option<f64> {
        let by_kinds = match self.all & Kinds::NUMBERS {
            none if none.is_empty() => return Some(0.0),
            Kinds::INT => Some((1_u64 << 53) as f64),
            Kinds::INTS => Some((1_u64 << 63) as f64),
            _ => None,
        };
        self.bound.or(by_kinds)
    }

    /// A bound on the magnitude of its numbers, if it has one.
    pub fn max_magnitude(&self) -> Option<f64> {
        let constants = self.constants.iter().filter_map(|one| one.get().as_number()).map(f64::abs);
        Some(constants.fold(self.kinds_magnitude()?, f64::max)).filter(|bound| bound.is_finite())
    }

    /// Widens it to take in `other`.
    pub fn add(&mut self, other: &Self) {
        let bounds = self.kinds_magnitude().zip(other.kinds_magnitude());
        self.bound = bounds.map(|(one, other)| one.max(other)).filter(|bound| *bound > 0.0);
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
        self.is_from_record =
            [&*self, other].iter().all(|one| one.is_from_record || one.ordinary.is_empty());
        self.computed_parts |= other.computed_parts;
        self.all |= other.all;
        self.ordinary |= other.ordinary;
        self.missing_error = self.missing_error.or(other.missing_error);
        self.source_fails |= other.source_fails;
        self.target_fails |= other.target_fails;
        for value in &other.constants {
            let is_known = |known: &OwnedValue| known.get().words() == value.get().words();
            if !self.constants.iter().any(is_known) {
                self.constants.push(value.clone());
            }
        }
        if self.constants.len() > MAX_CONSTANTS {
            self.forget_constants();
        }
    }

    /// Keeps of the constants only their kinds.
    pub fn forget_constants(&mut self) {
        let kinds = self.constant_kinds();
        self.bound = self.max_magnitude().and_then(magnitude::rounded_up);
        let closed = Kinds::LAST_DIGIT.when(kinds.intersects(Kinds::FLOATS))
            | Kinds::NUMERIC_TEXT.when(kinds.intersects(Kinds::TEXTS))
            | Kinds::MIXED_LIST.when(kinds.intersects(Kinds::LISTS));
        if kinds.intersects(Kinds::LISTS) {
            self.elements = None;
        }
        self.all |= kinds | closed;
        self.ordinary |= kinds & Kinds::COMPUTABLE;
        self.computed_parts = self.all_computed_parts();
        self.is_from_record &= kinds.is_empty();
        self.constants.clear();
    }

    /// Whether it has the same values as `other`, neither having constants.
    pub fn is_like(&self, other: &Self) -> bool {
        let kinds = |one: &Self| {
            (one.kinds(), one.ordinary_kinds(), one.computed_parts, one.constants.len())
        };
        kinds(self) == kinds(other)
            && match (&self.elements, &other.elements) {
                (Some(mine), Some(theirs)) => exprism_runtime::deeper(|| mine.is_like(theirs)),
                (mine, theirs) => mine.is_none() && theirs.is_none(),
            }
    }

    /// The part of it that has one of `kinds`.
    pub fn only(&self, kinds: Kinds) -> Self {
        let mut part =
            Self { all: self.all & kinds, ordinary: self.ordinary & kinds, ..self.clone() };
        part.constants.retain(|value| kinds.contains(Kinds::of(value.get())));
        part
    }

    /// The same, after running `other` too.
    pub fn failing_with(mut self, other: &Self) -> Self {
        self.source_fails |= other.source_fails;
        self.target_fails |= other.target_fails;
        self
    }

    /// Whether computing it can fail in the translation, if only on a missing field.
    pub fn target_may_fail(&self) -> bool {
        self.target_fails || self.all.contains(Kinds::MISSING_FAILS_TARGET)
    }

    pub fn without_failure(&self) -> Self {
        Self { source_fails: false, target_fails: false, ..self.clone() }
    }

    /// Appends text that is the same for two domains only if they get the same test values.
    pub fn write_cache_key(&self, key: &mut String) {
        let Self {
            all, ordinary, is_from_record, source_fails, target_fails, missing_error, ..
        } = *self;
        let flags =
            u8::from(source_fails) + 2 * u8::from(target_fails) + 4 * u8::from(is_from_record);
        let _ = write!(key, "|{:x} {:x} {flags} {missing_error:?}", all.bits(), ordinary.bits());
        let elements = self.elements.as_ref().map(|one| (one.kinds().bits(), one.max_magnitude()));
        let _ = write!(key, " {:?} {elements:?}", self.bound);
        for value in self.constants.iter().map(OwnedValue::get) {
            let _ = match Kinds::of(value).intersects(Kinds::NON_FINITE | Kinds::HOLDS_NON_FINITE) {
                true => write!(key, " {value:?}"),
                false => key.write_char(' ').and(json::write(key, value, Numbers::Typed)),
            };
        }
    }
}
