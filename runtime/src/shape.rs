//! The parts of a record that a program reads. Every source of records builds only those.
//!
//! An object read through a shape is *projected*: it has exactly the shape's fields, in the
//! shape's order, with undefined for those that the record lacks. Lookups treat undefined as
//! absent. An array keeps its length only if the
//! shape reads its elements or its size.

use std::sync::OnceLock;

use crate::value::{BlankObject, HashedObject};
use crate::{Context, Fault, Key, Name, Value};

/// One place in a [`Shape`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ShapeId(u32);

#[derive(Clone, Debug, Default)]
struct Place {
    whole: bool,
    /// Whether the number of elements or members matters.
    sized: bool,
    /// The room that the way here takes, written out.
    path_bytes: usize,
    fields: Vec<(Name, ShapeId)>,
    elements: Option<ShapeId>,
    projection: LazyProjection,
}

impl Place {
    const fn without_parts(whole: bool) -> Self {
        let projection = LazyProjection(OnceLock::new());
        Self { whole, sized: whole, path_bytes: 0, fields: Vec::new(), elements: None, projection }
    }
}

/// What readers need to project an object at one place.
pub(crate) struct Projection {
    blank: BlankObject,
    /// By [`Self::slot`], the position of some field.
    guesses: [u8; 256],
}

impl Projection {
    /// The guess for a key that is sure to be no field.
    pub const NO_FIELD: u8 = u8::MAX;

    /// A hash of what a reader has of a key before it has parsed it. An empty key's first byte
    /// counts as a quote.
    #[inline(always)]
    pub fn slot(length: usize, first_byte: u8) -> u8 {
        (length as u8).wrapping_mul(33).wrapping_add(first_byte)
    }

    #[inline]
    pub fn slot_of(name: &str) -> u8 {
        Self::slot(name.len(), name.bytes().next().unwrap_or(b'"'))
    }

    /// The position of the field that a key with this slot most likely is.
    #[inline(always)]
    pub fn guess(&self, slot: u8) -> u8 {
        self.guesses[usize::from(slot)]
    }
}

/// Made when the first record is read, since the fields are added one at a time.
#[derive(Default)]
struct LazyProjection(OnceLock<Box<Projection>>);

impl Clone for LazyProjection {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl std::fmt::Debug for LazyProjection {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("..")
    }
}

/// A projected object that is being filled in. A field that is not set stays undefined.
pub struct ProjectedObject<'a>(HashedObject<'a>);

impl<'a> ProjectedObject<'a> {
    /// Sets the field at `position` among the [fields](ShapeRef::fields).
    #[inline(always)]
    pub fn set(&mut self, position: usize, value: Value<'a>) {
        *self.value_mut(position) = value;
    }

    #[inline(always)]
    pub(crate) fn value_mut(&mut self, position: usize) -> &mut Value<'a> {
        self.0.value_mut(position)
    }

    /// The object.
    #[inline(always)]
    pub fn finish(self) -> Value<'a> {
        self.0.finish()
    }
}

/// A tree of the fields and elements that a program reads.
#[derive(Clone, Debug)]
pub struct Shape {
    places: Vec<Place>,
    /// The fields of places that have too many to scan.
    crowded: foldhash::HashMap<(ShapeId, Name), ShapeId>,
}

impl Default for Shape {
    fn default() -> Self {
        let mut places = Vec::with_capacity(8);
        places.push(Place::default());
        Self { places, crowded: Default::default() }
    }
}

impl Shape {
    /// The record itself.
    pub const ROOT: ShapeId = ShapeId(0);
    /// An object of which more fields are read is built whole, since a projected one has room for
    /// all of them, however few the record has.
    const MAX_PROJECTED: usize = 64;

    /// The place of the field `name` of `parent`, which is added if it is new.
    pub fn add_field(&mut self, parent: ShapeId, name: &Name) -> ShapeId {
        let fields = &self.places[parent.0 as usize].fields;
        let crowded = fields.len() >= Self::MAX_PROJECTED;
        let scanned = fields.iter().take(Self::MAX_PROJECTED).find(|(known, _)| known == name);
        if let Some((_, field)) = scanned {
            return *field;
        }
        if crowded && let Some(field) = self.crowded.get(&(parent, name.clone())) {
            return *field;
        }
        let field = self.add_place(parent, name.as_str());
        let place = &mut self.places[parent.0 as usize];
        place.fields.push((name.clone(), field));
        place.projection = LazyProjection::default();
        if crowded {
            place.whole = true;
            self.crowded.insert((parent, name.clone()), field);
        }
        field
    }

    /// The place of the elements of `parent`, which is added if it is new.
    pub fn add_elements(&mut self, parent: ShapeId) -> ShapeId {
        let elements =
            self.places[parent.0 as usize].elements.unwrap_or_else(|| self.add_place(parent, ""));
        *self.places[parent.0 as usize].elements.insert(elements)
    }

    /// Notes that all of what is at `place` is read.
    pub fn read_whole(&mut self, place: ShapeId) {
        self.places[place.0 as usize].whole = true;
    }

    /// Notes that the number of elements or members at `place` is read.
    pub fn read_size(&mut self, place: ShapeId) {
        self.places[place.0 as usize].sized = true;
    }

    /// Notes that all that `other` reads is read too.
    pub fn include(&mut self, other: &Self) {
        let mut pending = vec![(Self::ROOT, Self::ROOT)];
        while let Some((ours, theirs)) = pending.pop() {
            let theirs = &other.places[theirs.0 as usize];
            let place = &mut self.places[ours.0 as usize];
            place.whole |= theirs.whole;
            place.sized |= theirs.sized;
            for (name, field) in &theirs.fields {
                pending.push((self.add_field(ours, name), *field));
            }
            pending.extend(theirs.elements.map(|elements| (self.add_elements(ours), elements)));
        }
    }

    /// Each place's parent and the step from there, a field's name or `None` for an element.
    pub fn parents(&self) -> foldhash::HashMap<ShapeId, (ShapeId, Option<&Name>)> {
        let steps = self.places.iter().zip(0..).flat_map(|(place, id)| {
            let fields = place.fields.iter().map(|(name, field)| (*field, Some(name)));
            let children = fields.chain(place.elements.map(|elements| (elements, None)));
            children.map(move |(child, name)| (child, (ShapeId(id), name)))
        });
        steps.collect()
    }

    /// Whether the way to `place` is so long that what is below it had better be read whole: a
    /// list of the paths that a program reads would repeat it for each.
    pub fn is_remote(&self, place: ShapeId) -> bool {
        const FURTHEST_BYTES: usize = 1024;
        self.places[place.0 as usize].path_bytes > FURTHEST_BYTES
    }

    fn add_place(&mut self, parent: ShapeId, step: &str) -> ShapeId {
        let path_bytes = self.places[parent.0 as usize].path_bytes + size_of::<Name>() + step.len();
        self.places.push(Place { path_bytes, ..Place::default() });
        ShapeId(self.places.len() as u32 - 1)
    }

    /// What is read at `place`.
    #[inline]
    pub fn at(&self, place: ShapeId) -> ShapeRef<'_> {
        ShapeRef { places: &self.places, place: &self.places[place.0 as usize] }
    }

    /// What is read of the record.
    #[inline]
    pub fn root(&self) -> ShapeRef<'_> {
        self.at(Self::ROOT)
    }
}

/// What is read at one place of a record.
#[derive(Clone, Copy, Debug)]
pub struct ShapeRef<'a> {
    places: &'a [Place],
    place: &'a Place,
}

impl<'a> ShapeRef<'a> {
    /// Everything.
    pub const WHOLE: ShapeRef<'static> = {
        static ALL: Place = Place::without_parts(true);
        ShapeRef { places: &[], place: &ALL }
    };

    const TYPE_ONLY: ShapeRef<'static> = {
        static NOTHING: Place = Place::without_parts(false);
        ShapeRef { places: &[], place: &NOTHING }
    };

    #[inline]
    fn at(self, place: ShapeId) -> Self {
        Self { place: &self.places[place.0 as usize], ..self }
    }

    /// Whether the value here is used as a whole, not only through its fields or elements.
    #[inline]
    pub fn is_whole(self) -> bool {
        self.place.whole
    }

    /// Whether an object here is projected. If not, all of it must be built.
    #[inline]
    pub fn projects_objects(self) -> bool {
        !self.place.whole && !self.place.sized && self.place.elements.is_none()
    }

    /// What is read of each element of an array here; `None` if an empty array will do.
    #[inline]
    pub fn of_elements(self) -> Option<Self> {
        // Some lookups reach into arrays by name: `length`, `0`.
        if self.place.whole || !self.place.fields.is_empty() {
            Some(ShapeRef::WHOLE)
        } else {
            self.elements().or(self.place.sized.then_some(ShapeRef::TYPE_ONLY))
        }
    }

    /// The elements, if the program reads them.
    #[inline]
    pub fn elements(self) -> Option<Self> {
        self.place.elements.map(|elements| self.at(elements))
    }

    /// The fields that the program names, in the order of a projected object.
    #[inline]
    pub fn fields(self) -> impl ExactSizeIterator<Item = (&'a Name, Self)> {
        self.place.fields.iter().map(move |(name, field)| (name, self.at(*field)))
    }

    /// The position of the field `name` in a projected object, and what is read of it.
    #[inline]
    pub fn field(self, name: &str) -> Option<(usize, Self)> {
        self.field_by_key(Key::new(name))
    }

    fn field_by_key(self, key: Key<'_>) -> Option<(usize, Self)> {
        let position = match self.place.fields.len() {
            ..=Shape::MAX_PROJECTED => self.projection().blank.get().position_of(key),
            _ => self.place.fields.iter().position(|(name, _)| name.key() == key),
        }?;
        Some((position, self.at(self.place.fields[position].1)))
    }

    /// As [`Self::field`], given the [guess](Projection::guess) for `key`.
    #[inline(always)]
    pub(crate) fn guessed_field(self, key: Key<'_>, guess: u8) -> Option<(usize, Self)> {
        match self.place.fields.get(usize::from(guess)) {
            Some((name, field)) if name.key() == key => Some((guess.into(), self.at(*field))),
            _ => self.field_by_key(key),
        }
    }

    #[inline(always)]
    pub(crate) fn projection(self) -> &'a Projection {
        self.place.projection.0.get_or_init(|| {
            let mut guesses = [Projection::NO_FIELD; 256];
            for (position, (name, _)) in self.place.fields.iter().enumerate() {
                guesses[usize::from(Projection::slot_of(name.as_str()))] = position as u8;
            }
            let names = self.place.fields.iter().map(|(name, _)| name.clone());
            Box::new(Projection { blank: BlankObject::new(names.collect()), guesses })
        })
    }

    /// A projected object whose fields are all still undefined.
    #[inline(always)]
    pub fn blank_object(self, cx: &'a Context) -> Result<ProjectedObject<'a>, Fault> {
        let blank = &self.projection().blank;
        Ok(ProjectedObject(blank.copy_to(cx.room(blank.words())?)))
    }
}
