//! The logical types of Parquet that Arrow has no equal of.
//!
//! A column that is passed on goes through Arrow, and the library derives the output's schema from
//! Arrow's. That would turn `VARIANT`, `GEOMETRY`, `GEOGRAPHY`, `ENUM` and `BSON` into plain
//! structs and bytes. So each annotation is copied from the input's schema instead. The library's
//! features for the first three would add 31 crates to the build, and not serve the others.

use std::sync::Arc;

use parquet::basic::{ConvertedType, LogicalType};
use parquet::errors::Result;
use parquet::schema::types::{Type, TypePtr};

/// A primitive field, and the group that it is in.
#[derive(Clone, Copy)]
pub(super) struct Leaf<'a> {
    pub field: &'a Type,
    pub parent: Option<&'a Type>,
}

/// The leaves of `field`, in the order of the file's column chunks.
pub(super) fn leaves(field: &Type) -> Vec<Leaf<'_>> {
    if field.is_primitive() {
        return vec![Leaf { field, parent: None }];
    }
    let all = field.get_fields().iter().flat_map(|child| leaves(child));
    all.map(|leaf| Leaf { parent: leaf.parent.or(Some(field)), ..leaf }).collect()
}

pub(super) fn logical_type(field: &Type) -> Option<&LogicalType> {
    field.get_basic_info().logical_type_ref()
}

pub(super) fn is_interval(field: &Type) -> bool {
    field.get_basic_info().converted_type() == ConvertedType::INTERVAL
}

pub(super) fn is_variant(field: &Type) -> bool {
    matches!(logical_type(field), Some(LogicalType::Variant(_)))
}

/// `field` without the annotations of the leaves that are to be read as they are stored.
pub(super) fn strip(field: &TypePtr, is_read_raw: &dyn Fn(&Type) -> bool) -> Result<TypePtr> {
    if field.is_group() {
        let children = field.get_fields().iter().map(|child| strip(child, is_read_raw));
        group_like(field, children.collect::<Result<_>>()?, logical_type(field))
    } else if is_read_raw(field) {
        leaf_like(field, None, ConvertedType::NONE)
    } else {
        Ok(Arc::clone(field))
    }
}

/// `field`, which the library derived from Arrow, with the annotations of the leaves `stored`.
pub(super) fn restore<'a>(
    field: &TypePtr,
    stored: &mut std::slice::Iter<'_, Leaf<'a>>,
) -> Result<TypePtr> {
    if field.is_group() {
        let (mut children, mut logical) = (Vec::new(), logical_type(field));
        for child in field.get_fields() {
            let parent = stored.as_slice().first().and_then(|leaf| leaf.parent);
            if let Some(variant) = parent.filter(|one| child.is_primitive() && is_variant(one)) {
                logical = logical_type(variant);
            }
            children.push(restore(child, stored)?);
        }
        return group_like(field, children, logical);
    }
    let Some(stored) = stored.next().map(|leaf| leaf.field) else { return Ok(Arc::clone(field)) };
    let converted = stored.get_basic_info().converted_type();
    // A decimal may have been given another width, and what is unknown cannot be written.
    let is_copied = stored.get_physical_type() == field.get_physical_type()
        && converted != ConvertedType::DECIMAL
        && field.get_basic_info().converted_type() != ConvertedType::DECIMAL
        && !matches!(logical_type(stored), Some(LogicalType::_Unknown { .. }));
    if is_copied {
        leaf_like(field, logical_type(stored), converted)
    } else {
        Ok(Arc::clone(field))
    }
}

fn leaf_like(
    field: &Type,
    logical: Option<&LogicalType>,
    converted: ConvertedType,
) -> Result<TypePtr> {
    let Type::PrimitiveType { basic_info, physical_type, type_length, .. } = field else {
        unreachable!("a leaf is primitive")
    };
    Type::primitive_type_builder(field.name(), *physical_type)
        .with_repetition(basic_info.repetition())
        .with_id(basic_info.has_id().then(|| basic_info.id()))
        .with_length(*type_length)
        .with_logical_type(logical.cloned())
        .with_converted_type(converted)
        .build()
        .map(Arc::new)
}

pub(super) fn group_like(
    field: &Type,
    children: Vec<TypePtr>,
    logical: Option<&LogicalType>,
) -> Result<TypePtr> {
    let info = field.get_basic_info();
    let group = Type::group_type_builder(field.name())
        .with_fields(children)
        .with_id(info.has_id().then(|| info.id()))
        .with_logical_type(logical.cloned())
        .with_converted_type(info.converted_type());
    // Only the root has no repetition.
    if info.has_repetition() { group.with_repetition(info.repetition()) } else { group }
        .build()
        .map(Arc::new)
}
