//! One step into a value, by name.

use super::{Prediction, unexpected};
use crate::{Context, Diagnostic, ErrorKind, Fault, Key, Name, Outcome, Types, Value, View};

/// What a name can reach.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reach {
    /// An object's members.
    Members,
    /// An object's members; looking into anything else is an error.
    MembersOnly,
    /// Also an array's elements, by their canonical index.
    Elements,
    /// Also the `length` of an array or string, and a string's UTF-16 units by index.
    Sequences,
}

/// What a lookup gives when it finds nothing, or finds undefined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Absent {
    /// Undefined, so that a default can tell it from a stored `null`.
    Undefined,
    /// `null`.
    Null,
    /// An error of this kind.
    Fail(ErrorKind),
}

/// How a field is looked up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Lookup {
    /// What the name can reach.
    pub reach: Reach,
    /// What it gives otherwise.
    pub absent: Absent,
}

/// The index that `name` spells in plain decimal: no sign and no leading zero.
pub fn array_index(name: &str) -> Option<usize> {
    matches!(name.as_bytes(), [b'0'] | [b'1'..=b'9', ..]).then(|| name.parse().ok()).flatten()
}

impl Reach {
    /// What `name` reaches in `base`.
    pub fn step<'a>(
        self,
        cx: &'a Context,
        base: Value<'a>,
        name: &str,
    ) -> Result<Option<Value<'a>>, Fault> {
        Ok(match (self, base.view()) {
            (_, View::Object(_)) => cx.member(base, Key::new(name))?,
            (Self::MembersOnly, _) => {
                return Err(unexpected(ErrorKind::InvalidType, Types::OBJECT, base));
            }
            (Self::Sequences, View::Array(elements)) if name == "length" => {
                Some(Value::count(elements.len()))
            }
            (Self::Elements | Self::Sequences, View::Array(elements)) => {
                array_index(name).and_then(|index| elements.get(index)).copied()
            }
            (Self::Sequences, View::String(text)) => step_into_text(cx, text, name)?,
            _ => None,
        })
    }

    /// Whether `name` can reach anything but an object's member.
    pub fn goes_past_objects(self, name: &str) -> bool {
        match self {
            Self::Members | Self::MembersOnly => false,
            Self::Elements => array_index(name).is_some(),
            Self::Sequences => name == "length" || array_index(name).is_some(),
        }
    }
}

fn step_into_text<'a>(cx: &'a Context, text: &str, name: &str) -> Result<Option<Value<'a>>, Fault> {
    if !Reach::Sequences.goes_past_objects(name) {
        return Ok(None);
    }
    cx.charge_text(text.len())?;
    let Some(index) = array_index(name) else {
        return Ok(Some(Value::count(text.encode_utf16().count())));
    };
    let Some(unit) = text.encode_utf16().nth(index) else { return Ok(None) };
    let character = char::from_u32(unit.into()).unwrap_or(char::REPLACEMENT_CHARACTER);
    cx.string(character.encode_utf8(&mut [0; 4])).map(Some)
}

impl Lookup {
    /// The field `name` of `base`.
    #[inline(always)]
    pub fn apply<'a>(self, cx: &'a Context, base: Value<'a>, name: &Name) -> Outcome<'a> {
        match base.member_at_home(name) {
            Some(value) if !value.is(Types::UNDEFINED) => Ok(value),
            _ => self.search(cx, base, name.key()),
        }
    }

    #[inline(never)]
    fn search<'a>(self, cx: &'a Context, base: Value<'a>, key: Key<'_>) -> Outcome<'a> {
        let found = match base.is(Types::OBJECT) {
            true => cx.member(base, key)?,
            false => self.reach.step(cx, base, key.as_str())?,
        };
        match (found, self.absent) {
            (Some(value), _) if !value.is(Types::UNDEFINED) => Ok(value),
            (_, Absent::Undefined) => Ok(Value::UNDEFINED),
            (_, Absent::Null) => Ok(Value::NULL),
            (_, Absent::Fail(kind)) => Err(not_found(kind, key.as_str())),
        }
    }

    /// What is known of the result, when what is found has one of the types `found`.
    pub fn predict(self, base: Types, found: Types) -> Prediction {
        let absent = match self.absent {
            Absent::Undefined => Types::UNDEFINED,
            Absent::Null => Types::NULL,
            Absent::Fail(_) => Types::NONE,
        };
        let searched = Types::OBJECT
            | (Types::ARRAY | Types::STRING)
                .when(matches!(self.reach, Reach::Elements | Reach::Sequences));
        let refuses = self.reach == Reach::MembersOnly && !base.within(Types::OBJECT);
        let found = (found - Types::UNDEFINED).when(base.overlaps(searched));
        Prediction::new(found | absent, refuses || absent.is_empty())
    }
}

#[cold]
fn not_found(kind: ErrorKind, name: &str) -> Fault {
    let message = match kind {
        ErrorKind::UndefinedVariable => format!("`{name}` is neither a variable nor a field"),
        _ => format!("there is no field `{name}`"),
    };
    Diagnostic::new(kind, message)
}
