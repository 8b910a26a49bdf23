//! A look at a file's schema before the library's. It recurses once for each level of nesting, with
//! no limit, and a stack overflow cannot be caught.
//!
//! The footer is in Thrift's compact encoding, and its schema is a list of elements in depth-first
//! order, each with the count of its children.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

/// A list takes two levels, so this is 64 lists within each other.
const DEEPEST_SCHEMA: usize = 128;
/// As far as the library follows the parts of the footer that it does not know.
const DEEPEST_THRIFT: usize = 66;
const SCHEMA_FIELD: i64 = 2;
const CHILDREN_FIELD: i64 = 5;

/// A footer that cannot be followed is the library's to describe.
pub(super) fn is_nested_too_deeply(mut file: &File) -> io::Result<bool> {
    const TRAILER: i64 = 8;
    let mut length = [0; 4];
    let found = file.seek(SeekFrom::End(-TRAILER)).is_ok() && {
        file.read_exact(&mut length)?;
        file.seek(SeekFrom::End(-TRAILER - i64::from(u32::from_le_bytes(length)))).is_ok()
    };
    let mut footer = Footer { bytes: BufReader::new(file).bytes(), deepest: 0 };
    if found {
        footer.fields(|footer, id, kind| match id {
            SCHEMA_FIELD => footer.schema(),
            _ => footer.skip(kind, 0),
        });
    }
    Ok(footer.deepest > DEEPEST_SCHEMA)
}

/// Each method gives `None` where the footer is damaged.
struct Footer<'a> {
    bytes: io::Bytes<BufReader<&'a File>>,
    deepest: usize,
}

impl Footer<'_> {
    fn byte(&mut self) -> Option<u8> {
        self.bytes.next()?.ok()
    }

    fn unsigned(&mut self) -> Option<u64> {
        let (mut number, mut shift) = (0, 0u32);
        loop {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7F).wrapping_shl(shift);
            shift = shift.wrapping_add(7);
            if byte < 0x80 {
                return Some(number);
            }
        }
    }

    fn signed(&mut self) -> Option<i64> {
        self.unsigned().map(|zigzag| (zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))
    }

    /// The count and the kind of a list's elements.
    fn list(&mut self) -> Option<(u64, u8)> {
        let header = self.byte()?;
        Some((
            if header >> 4 == 0xF { self.unsigned()? } else { (header >> 4).into() },
            header & 0xF,
        ))
    }

    /// Has `read` pass each field of a struct, given its number and its kind.
    fn fields(&mut self, mut read: impl FnMut(&mut Self, i64, u8) -> Option<()>) -> Option<()> {
        let mut id = 0i64;
        loop {
            let header = self.byte()?;
            match (header >> 4, header & 0xF) {
                (_, 0) => return Some(()),
                (0, _) => id = self.signed()?,
                (step, _) => id = id.wrapping_add(step.into()),
            }
            read(self, id, header & 0xF)?;
        }
    }

    fn skip(&mut self, kind: u8, depth: usize) -> Option<()> {
        let inner = Some(depth + 1).filter(|inner| *inner <= DEEPEST_THRIFT)?;
        // A boolean takes a byte as an element, and none as a field.
        let element = |this: &mut Self, kind: u8| this.skip(kind.max(3), inner);
        let bytes = match kind {
            1 | 2 => 0,
            3 => 1,
            4..=6 => return self.unsigned().map(drop),
            7 => 8,
            8 => self.unsigned()?,
            9 | 10 => {
                let (count, kind) = self.list()?;
                return (0..count).try_for_each(|_| element(self, kind));
            }
            11 => {
                let count = self.unsigned()?;
                let kinds = if count > 0 { self.byte()? } else { 0 };
                return (0..count)
                    .try_for_each(|_| element(self, kinds >> 4).and(element(self, kinds & 0xF)));
            }
            12 => return self.fields(|this, _, kind| this.skip(kind, inner)),
            13 => 16,
            _ => return None,
        };
        (0..bytes).try_for_each(|_| self.byte().map(drop))
    }

    fn schema(&mut self) -> Option<()> {
        // The children still to come of each group that is open.
        let mut open = Vec::<i64>::new();
        for _ in 0..self.list()?.0 {
            let mut children = 0;
            self.fields(|this, id, kind| match id {
                CHILDREN_FIELD => this.signed().map(|count| children = count),
                _ => this.skip(kind, 0),
            })?;
            open.last_mut().into_iter().for_each(|left| *left -= 1);
            open.push(children);
            self.deepest = self.deepest.max(open.len());
            while open.pop_if(|left| *left <= 0).is_some() {}
        }
        Some(())
    }
}
