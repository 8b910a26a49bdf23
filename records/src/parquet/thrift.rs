//! Thrift's compact encoding, for the little that is checked before the library reads it.
//! The library keeps its own decoder private, and acts on what it decodes at once.

use std::io::{self, BufRead};

/// As far as the library follows the parts that it does not know.
const DEEPEST: usize = 66;

/// Each method gives `None` where the bytes are damaged.
pub(super) struct Thrift<R> {
    bytes: io::Bytes<R>,
    passed: u64,
}

impl<R: BufRead> Thrift<R> {
    pub fn new(reader: R) -> Self {
        Self { bytes: reader.bytes(), passed: 0 }
    }

    /// How many bytes have been read.
    pub fn passed(&self) -> u64 {
        self.passed
    }

    fn byte(&mut self) -> Option<u8> {
        self.passed += 1;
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

    pub fn signed(&mut self) -> Option<i64> {
        self.unsigned().map(|zigzag| (zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))
    }

    /// The count and the kind of a list's elements.
    pub fn list(&mut self) -> Option<(u64, u8)> {
        let header = self.byte()?;
        Some((
            if header >> 4 == 0xF { self.unsigned()? } else { (header >> 4).into() },
            header & 0xF,
        ))
    }

    /// Has `read` pass each field of a struct, given its number and its kind.
    pub fn fields(&mut self, mut read: impl FnMut(&mut Self, i64, u8) -> Option<()>) -> Option<()> {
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

    pub fn skip(&mut self, kind: u8, depth: usize) -> Option<()> {
        let inner = Some(depth + 1).filter(|inner| *inner <= DEEPEST)?;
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
}
