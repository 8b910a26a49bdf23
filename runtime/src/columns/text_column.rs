//! The string results of a whole batch.

use super::{Arena, TextChunk, build};

/// Strings in Arrow's plain layout. Each is valid UTF-8.
pub struct TextColumn {
    offsets: Vec<u32>,
    bytes: Vec<u8>,
}

impl Default for TextColumn {
    fn default() -> Self {
        Self { offsets: vec![0], bytes: Vec::new() }
    }
}

impl TextColumn {
    /// How many strings it has.
    pub fn count(&self) -> usize {
        self.offsets.len() - 1
    }

    /// The bytes of all its strings together.
    pub fn size(&self) -> usize {
        self.bytes.len()
    }

    /// Makes room for `rows` strings in all, if they are as long as those so far.
    pub fn reserve(&mut self, rows: usize, max_size: usize) {
        let size = self.size().saturating_mul(rows) / self.count().max(1);
        let size = size.saturating_add(size / 16).min(max_size);
        self.bytes.reserve(size.saturating_sub(self.size()));
        self.offsets.reserve(rows - self.count());
    }

    /// Adds one string. The caller keeps the size within 32 bits.
    #[inline]
    pub fn push(&mut self, text: &str) {
        self.bytes.extend_from_slice(text.as_bytes());
        self.offsets.push(self.bytes.len() as u32);
    }

    /// Adds empty strings until it has `count`.
    pub fn pad(&mut self, count: usize) {
        self.offsets.resize(count + 1, self.bytes.len() as u32);
    }

    /// Adds `rows` strings, unless that would bring its size past `max_size`.
    pub fn extend(
        &mut self,
        texts: TextChunk<'_>,
        rows: usize,
        max_size: usize,
        arena: &Arena,
    ) -> Option<()> {
        let texts = match texts.joined() {
            Some(_) if texts.count() == rows => texts,
            _ => build::join(&[texts], rows, arena)?,
        };
        let bytes = texts.joined().filter(|bytes| self.size() + bytes.len() <= max_size)?;
        self.append(texts.ends, texts.starts[0], bytes);
        Some(())
    }

    /// Adds the strings that `other` has after as many as this has, up to the row `end`.
    pub fn catch_up(&mut self, other: &Self, end: usize) {
        if let Some([start, ends @ ..]) = other.offsets.get(self.count()..=end) {
            self.append(ends, *start, &other.bytes[*start as usize..other.offsets[end] as usize]);
        }
    }

    fn append(&mut self, ends: &[u32], start: u32, bytes: &[u8]) {
        let shift = (self.size() as u32).wrapping_sub(start);
        self.offsets.extend(ends.iter().map(|end| end.wrapping_add(shift)));
        self.bytes.extend_from_slice(bytes);
    }

    /// The bytes of its strings from the row `first` on.
    pub fn size_from(&self, first: usize) -> usize {
        self.offsets.get(first).map_or(0, |offset| self.size() - *offset as usize)
    }

    /// The offsets and the bytes.
    pub fn into_parts(self) -> (Vec<u32>, Vec<u8>) {
        (self.offsets, self.bytes)
    }
}
