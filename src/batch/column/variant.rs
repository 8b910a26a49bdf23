//! Parquet's `VARIANT`: a value of any JSON type in each row.
//!
//! A variant is a struct of `metadata`, `value` and perhaps `typed_value`. `parquet-variant` decodes
//! the first two. A writer may have *shredded* some of the value into the third, which holds
//! ordinary columns, with another `value` and `typed_value` for each member or element.
//!
//! The two are joined here because `parquet-variant-compute`, which also can, needs all of Arrow's
//! compute kernels: 22 more crates to build, against 2.

use arrow_schema::{FieldRef, Fields};
use exprism_runtime::Value;
use parquet_variant::Variant;

use super::cell::{as_text, unreadable};
use super::json::JsonWriter;
use super::{Cell, Cells};
use crate::{Error, Filled, Slot, Source};

/// Whether a struct of `parts` is laid out as a variant. Spark and pyarrow do not name the type.
pub(super) fn has_layout(parts: &Fields) -> bool {
    let is_part = |part: &FieldRef| match part.name().as_str() {
        "metadata" => part.data_type().is_binary() && !part.is_nullable(),
        "value" => part.data_type().is_binary(),
        name => name == "typed_value",
    };
    parts.len() > 1 && parts.iter().all(is_part) && parts.find("metadata").is_some()
}

/// A variant, or a member or element of one.
#[derive(Clone)]
pub(super) enum Node<'c, 'a> {
    Encoded(Variant<'c, 'c>),
    /// A struct of `value` and `typed_value`, and the variant's metadata.
    Shredded(Cell<'c, 'a>, &'c [u8]),
}

/// What a node holds.
enum Content<'c, 'a> {
    Column(Cell<'c, 'a>),
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    /// Its digits.
    Decimal(String),
    Text(String),
    Bytes(&'c [u8]),
    Array(Vec<Node<'c, 'a>>),
    Object(Vec<(&'c str, Node<'c, 'a>)>),
}

impl<'c, 'a> Node<'c, 'a> {
    pub fn root(parts: Cell<'c, 'a>) -> Result<Self, Error> {
        let metadata = part(parts, "metadata").and_then(bytes);
        Ok(Self::Shredded(parts, metadata.ok_or_else(|| unreadable("a variant with no metadata"))?))
    }

    fn content(self) -> Result<Content<'c, 'a>, Error> {
        let (parts, metadata) = match self {
            Self::Encoded(variant) => return Ok(Content::of(variant)),
            Self::Shredded(parts, metadata) => (parts, metadata),
        };
        let encoded = match part(parts, "value").and_then(bytes) {
            Some(value) => Content::of(
                Variant::try_new(metadata, value)
                    .map_err(|error| unreadable(format_args!("a damaged variant: {error}")))?,
            ),
            None => Content::Null,
        };
        let Some(typed @ Cell(column, row)) = part(parts, "typed_value") else {
            return Ok(encoded);
        };
        Ok(match &column.cells {
            Cells::List(range, elements) => Content::Array(
                range(row).map(|at| Self::Shredded(Cell(elements, at), metadata)).collect(),
            ),
            Cells::Struct(fields) => {
                let mut members =
                    if let Content::Object(rest) = encoded { rest } else { Vec::new() };
                for (name, field) in fields {
                    let parts = Cell(field, row);
                    if part(parts, "value").or(part(parts, "typed_value")).is_some() {
                        members.push((name, Self::Shredded(parts, metadata)));
                    }
                }
                // The order of a variant's members must not depend on how it was shredded.
                members.sort_by_key(|(name, _)| *name);
                Content::Object(members)
            }
            _ => Content::Column(typed),
        })
    }

    pub fn write(self, writer: &mut JsonWriter<'_>) -> Result<(), Error> {
        let write = |writer: &mut JsonWriter<'_>, node: Self| node.write(writer);
        match self.content()? {
            Content::Column(cell) => writer.cell(cell)?,
            Content::Null => writer.scalar(Value::NULL),
            Content::Bool(truth) => writer.scalar(Value::bool(truth)),
            Content::Int(number) => writer.scalar(Value::int(number)),
            Content::Float(number) => writer.scalar(Value::float(number)),
            Content::Decimal(digits) => writer.out.extend(digits.bytes()),
            Content::Text(text) => writer.string(&text),
            Content::Bytes(bytes) => writer.bytes(bytes),
            Content::Array(elements) => writer.array(elements, write)?,
            Content::Object(members) => writer.object(members, write)?,
        }
        Ok(())
    }
}

impl<'c> Source<'c> for Node<'c, '_> {
    fn fill(self, slot: Slot<'c>) -> Result<Filled<'c>, Error> {
        match self.content()? {
            Content::Column(cell) => cell.fill(slot),
            Content::Null => slot.null(),
            Content::Bool(truth) => slot.bool(truth),
            Content::Int(number) => slot.int(number),
            Content::Float(number) => slot.float(number),
            Content::Decimal(digits) => slot.float(digits.parse().unwrap_or(f64::NAN)),
            Content::Text(text) => slot.copied_str(&text),
            Content::Bytes(bytes) => slot.str(as_text(bytes)?),
            Content::Array(elements) => slot.array(elements),
            Content::Object(members) => slot.object(members.iter().cloned(), |name| {
                Ok(members.iter().find(|member| member.0 == name).map(|member| member.1.clone()))
            }),
        }
    }
}

impl<'c> Content<'c, '_> {
    fn of(variant: Variant<'c, 'c>) -> Self {
        match variant {
            Variant::Null => Self::Null,
            Variant::BooleanTrue => Self::Bool(true),
            Variant::BooleanFalse => Self::Bool(false),
            Variant::Int8(number) => Self::Int(number.into()),
            Variant::Int16(number) => Self::Int(number.into()),
            Variant::Int32(number) => Self::Int(number.into()),
            Variant::Int64(number) => Self::Int(number),
            Variant::Float(number) => Self::Float(number.into()),
            Variant::Double(number) => Self::Float(number),
            Variant::Decimal4(number) => Self::Decimal(number.to_string()),
            Variant::Decimal8(number) => Self::Decimal(number.to_string()),
            Variant::Decimal16(number) => Self::Decimal(number.to_string()),
            Variant::String(text) => Self::Text(text.to_owned()),
            Variant::ShortString(text) => Self::Text(text.as_str().to_owned()),
            Variant::Binary(bytes) => Self::Bytes(bytes),
            Variant::Uuid(id) => Self::Text(id.to_string()),
            // Their debug form is ISO 8601.
            Variant::Date(date) => Self::Text(format!("{date:?}")),
            Variant::Time(time) => Self::Text(format!("{time:?}")),
            Variant::TimestampMicros(at) | Variant::TimestampNanos(at) => {
                Self::Text(format!("{at:?}"))
            }
            Variant::TimestampNtzMicros(at) | Variant::TimestampNtzNanos(at) => {
                Self::Text(format!("{at:?}"))
            }
            Variant::List(list) => Self::Array(list.iter().map(Node::Encoded).collect()),
            Variant::Object(object) => Self::Object(
                object.iter().map(|(name, member)| (name, Node::Encoded(member))).collect(),
            ),
        }
    }
}

/// The field `name` of the struct `parts`, unless either is null.
fn part<'c, 'a>(Cell(parts, row): Cell<'c, 'a>, name: &str) -> Option<Cell<'c, 'a>> {
    let field = parts.field(name).filter(|field| !parts.is_null(row) && !field.is_null(row))?;
    Some(Cell(field, row))
}

fn bytes<'c>(Cell(column, row): Cell<'c, '_>) -> Option<&'c [u8]> {
    match &column.cells {
        Cells::Bytes(all) => Some(all(row)),
        Cells::Encoded(position, values) => bytes(Cell(values, position(row))),
        _ => None,
    }
}
