//! The Arrow schema that pyarrow, Polars and others store in a file's metadata.
//!
//! Polars declares integers of 128 bits there, which Arrow lacks; the library would refuse the
//! file. So they are narrowed to 64 bits in the encoded schema, and widened again in an output's.

use std::collections::HashMap;

use arrow_ipc::convert::try_schema_from_ipc_buffer;
use arrow_schema::Schema;
use base64::prelude::{BASE64_STANDARD, Engine};
use parquet::arrow::{ARROW_SCHEMA_META_KEY, encode_arrow_schema};
use parquet::file::metadata::{FileMetaData, KeyValue};

use super::metadata;

/// A marker and a length come before the message.
const PREFIX_BYTES: usize = 8;
const WIDE: u8 = 128;

pub(super) struct StoredSchema {
    /// With 64 bits for each wide integer.
    pub schema: Schema,
    /// By its column and its leaf in that, whether each wide integer is signed.
    pub wide_integers: HashMap<(usize, usize), bool>,
}

impl StoredSchema {
    /// `None` if `file` has none that can be decoded. Parquet's own types then do.
    pub fn of(file: &FileMetaData) -> Option<Self> {
        let mut bytes =
            BASE64_STANDARD.decode(metadata::entry(file, ARROW_SCHEMA_META_KEY)?).ok()?;
        let mut wide_integers = HashMap::new();
        for integer in integers(&bytes)? {
            if bytes[integer.width_at] == WIDE {
                bytes[integer.width_at] = 64;
                wide_integers.insert(integer.leaf, integer.is_signed);
            }
        }
        Some(Self { schema: try_schema_from_ipc_buffer(&bytes).ok()?, wide_integers })
    }

    /// It as the library can read it.
    pub fn narrow_entry(&self) -> KeyValue {
        KeyValue::new(ARROW_SCHEMA_META_KEY.into(), encode_arrow_schema(&self.schema))
    }

    /// It as it is stored.
    pub fn entry(&self) -> KeyValue {
        let encoded = encode_arrow_schema(&self.schema);
        let mut bytes = BASE64_STANDARD.decode(encoded).expect("the library encodes it so");
        for integer in integers(&bytes).unwrap_or_default() {
            if self.wide_integers.contains_key(&integer.leaf) {
                bytes[integer.width_at] = WIDE;
            }
        }
        KeyValue::new(ARROW_SCHEMA_META_KEY.into(), BASE64_STANDARD.encode(bytes))
    }
}

struct Integer {
    /// Its column, and which leaf of that it is.
    leaf: (usize, usize),
    is_signed: bool,
    /// The position of the low byte of its width.
    width_at: usize,
}

/// The fields of an integer type in an encoded schema.
fn integers(bytes: &[u8]) -> Option<Vec<Integer>> {
    // Before Arrow 0.15 there was no marker.
    let start = if bytes.starts_with(&[0xFF; 4]) { PREFIX_BYTES } else { PREFIX_BYTES / 2 };
    let schema = arrow_ipc::root_as_message(bytes.get(start..)?).ok()?.header_as_schema()?;
    let mut found = Vec::new();
    for (column, field) in schema.fields()?.iter().enumerate() {
        let (mut pending, mut leaves) = (vec![field], 0..);
        while let Some(field) = pending.pop() {
            if let Some(children) = field.children().filter(|children| !children.is_empty()) {
                pending.extend(children.iter().rev());
                continue;
            }
            let leaf = (column, leaves.next()?);
            if let Some(integer) = field.type_as_int().filter(|integer| integer.bitWidth() != 0) {
                let offset = integer._tab.vtable().get(arrow_ipc::Int::VT_BITWIDTH);
                let width_at = start + integer._tab.loc() + usize::from(offset);
                found.push(Integer { leaf, is_signed: integer.is_signed(), width_at });
            }
        }
    }
    Some(found)
}
