//! The fields that a program reads and that its data does not have, or has with another type.

use exprism_frontends::did_you_mean;
use exprism_ir::Ir;
use exprism_ir::analysis::{InputUse, Reading, Step, inputs};
use exprism_runtime::ops::array_index;
use exprism_runtime::{Diagnostic, ErrorKind, Fault, Types};

use super::{OtherKeys, Schema};

/// A warning for each field that `ir` reads and that `schema` contradicts.
pub fn mismatches(ir: &Ir, schema: &Schema) -> Vec<Fault> {
    let inputs = inputs(ir, &Reading::of(ir));
    let found = inputs.iter().filter_map(|input| Some(mismatch(input, schema)?.at(input.span)));
    let mut all: Vec<_> = found.collect();
    // The fields within a missing one all have the same warning.
    let mut messages = foldhash::HashSet::default();
    all.retain(|warning| messages.insert(warning.message.clone()));
    all
}

fn mismatch(input: &InputUse, root: &Schema) -> Option<Fault> {
    let name = |depth: usize| match depth {
        0 => "the record".to_owned(),
        _ => format!(
            "`{}`",
            InputUse { path: input.path[..depth].to_vec(), ..input.clone() }.path_text()
        ),
    };
    let mut schema = root;
    for (depth, step) in input.path.iter().enumerate() {
        let key = if let Step::Field(key) = step { Some(key.as_str()) } else { None };
        let is_sequence = schema.types.overlaps(Types::ARRAY | Types::STRING);
        schema = match key {
            // A lookup may try a dotted path as one key, before it follows the path.
            Some(key) if key.contains('.') && !schema.fields.contains_key(key) => return None,
            Some("length") if is_sequence => return None,
            Some(key) if is_sequence && array_index(key).is_some() => schema.items()?,
            Some(key) if schema.types.overlaps(Types::OBJECT) => match schema.fields.get(key) {
                Some(field) => &field.schema,
                None if schema.other_keys == OtherKeys::Expected || schema.fields.is_empty() => {
                    return None;
                }
                None => {
                    let help = did_you_mean(key, schema.fields.keys().map(String::as_str));
                    let message = format!("the data has no field {}", name(depth + 1));
                    return Some(
                        Diagnostic::new(ErrorKind::UndefinedVariable, message).with_help(help),
                    );
                }
            },
            Some(_) => return wrong_type(&name(depth), Types::OBJECT, schema),
            // A front end may also loop over a value that it has put in an array.
            None => schema.items()?,
        };
    }
    wrong_type(&name(input.path.len()), input.implied, schema)
}

fn wrong_type(name: &str, implied: Types, schema: &Schema) -> Option<Fault> {
    let as_numbers = |types: Types| types | Types::NUMBER.when(types.overlaps(Types::NUMBER));
    let [implied, held] =
        [implied & Types::JSON, schema.types].map(|types| as_numbers(types - Types::NULL));
    (!implied.is_empty() && !held.is_empty() && !implied.overlaps(held)).then(|| {
        let (implied, held) = (implied.in_words(), held.in_words());
        Diagnostic::new(
            ErrorKind::InvalidType,
            format!("{name} is used as {implied}, but in the data it is {held}"),
        )
    })
}
