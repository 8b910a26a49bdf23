//! The parts of a record that a program reads. Every source of records builds only those.
//!
//! An object read through a shape is *projected*: it has exactly the shape's fields, in the
//! shape's order, with undefined for those that the record lacks. Lookups treat undefined as
//! absent, and always find a key where they found it last. An array keeps its length only if the
//! shape reads its elements or its size.

use crate::{ArrayBuilder, Context, Fault, Key, Member, Name, Value};

/// One place in a [`Shape`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ShapeId(u32);

#[derive(Clone, Debug, Default)]
struct Place {
    whole: bool,
    /// Whether the number of elements or members matters.
    sized: bool,
    /// The [`name_bit`] of each field.
    name_bits: u64,
    /// The room that the way here takes, written out.
    path_bytes: usize,
    fields: Vec<(Name, ShapeId)>,
    elements: Option<ShapeId>,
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
    const MOST_PROJECTED: usize = 64;

    /// The place of the field `name` of `parent`, which is added if it is new.
    pub fn add_field(&mut self, parent: ShapeId, name: &Name) -> ShapeId {
        let fields = &self.places[parent.0 as usize].fields;
        let crowded = fields.len() >= Self::MOST_PROJECTED;
        let scanned = fields.iter().take(Self::MOST_PROJECTED).find(|(known, _)| known == name);
        if let Some((_, field)) = scanned {
            return *field;
        }
        if crowded && let Some(field) = self.crowded.get(&(parent, name.clone())) {
            return *field;
        }
        let field = self.add_place(parent, name.as_str());
        let place = &mut self.places[parent.0 as usize];
        place.fields.push((name.clone(), field));
        place.name_bits |= name_bit(name.key());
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

/// One of 64 bits, by a hash of `key`: most keys are seen to be no field without a search.
#[inline]
pub(crate) fn name_bit(key: Key<'_>) -> u64 {
    key.filter_bits()[0]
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
        static ALL: Place = Place {
            whole: true,
            sized: true,
            name_bits: 0,
            path_bytes: 0,
            fields: Vec::new(),
            elements: None,
        };
        ShapeRef { places: &[], place: &ALL }
    };

    const TYPE_ONLY: ShapeRef<'static> = {
        static NOTHING: Place = Place {
            whole: false,
            sized: false,
            name_bits: 0,
            path_bytes: 0,
            fields: Vec::new(),
            elements: None,
        };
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
        let key = Key::new(name);
        self.field_with_bit(key, name_bit(key))
    }

    /// As [`Self::field`], for a key whose [`name_bit`] is at hand.
    #[inline(always)]
    pub(crate) fn field_with_bit(self, key: Key<'_>, bit: u64) -> Option<(usize, Self)> {
        if self.place.name_bits & bit == 0 {
            return None;
        }
        let position = self.place.fields.iter().position(|(name, _)| name.key() == key)?;
        Some((position, self.at(self.place.fields[position].1)))
    }

    /// The members of a projected object, all still undefined.
    #[inline(always)]
    pub fn blank_members(self, cx: &'a Context) -> Result<&'a mut [Member<'a>], Fault> {
        let mut members = ArrayBuilder::with_capacity(cx, self.place.fields.len())?;
        for (name, _) in &self.place.fields {
            members.push(Member { key: name.key(), value: Value::UNDEFINED })?;
        }
        Ok(members.into_slice())
    }
}
