//! Text in large pieces that each hold whole records.

use crate::input::read_some;
use crate::{Error, Stream, csv, json};

/// How the records of a text are told apart.
#[derive(Clone, Debug)]
pub enum Framing {
    /// JSON values one after another.
    Values(json::ValueEnds),
    /// The elements of JSON arrays.
    Elements(json::Elements),
    /// The rows of a table.
    Rows(csv::RowEnds),
}

impl Framing {
    /// The length of the whole records at the start of `bytes`. After 0 the next call has the same
    /// bytes and more; after anything else, the bytes from there on.
    fn cut(&mut self, bytes: &[u8]) -> Result<usize, Error> {
        match self {
            Self::Values(ends) => Ok(ends.cut(bytes)),
            Self::Elements(elements) => elements.cut(bytes),
            Self::Rows(ends) => Ok(ends.cut(bytes)),
        }
    }

    /// Fails if the text cannot end with `bytes`, in which the last cut found no record.
    fn check_end(&self, bytes: &[u8]) -> Result<(), Error> {
        match self {
            Self::Values(_) => Ok(()),
            Self::Elements(elements) => elements.check_end(),
            Self::Rows(ends) => ends.check_end(bytes),
        }
    }
}

/// A buffer that [`Chunks`] fills again and again.
#[derive(Default)]
pub struct Chunk {
    buffer: Vec<u8>,
    length: usize,
    framing: Option<Framing>,
}

impl Chunk {
    /// Whole records, not yet [decoded](crate::encoding::decode_lines).
    pub fn bytes(&self) -> &[u8] {
        &self.buffer[..self.length]
    }

    /// The framing as it was at the first byte.
    pub fn framing(&self) -> Option<&Framing> {
        self.framing.as_ref()
    }
}

/// Cuts a stream between records. A chunk is ready as soon as one read ends a record.
pub struct Chunks {
    /// Its head is what was read beyond the last chunk.
    stream: Stream,
    framing: Framing,
    chunk_bytes: usize,
    record_bytes: usize,
    is_done: bool,
}

impl Chunks {
    /// Chunks of about `chunk_bytes`, or of one record of up to `record_bytes`.
    pub fn new(stream: Stream, framing: Framing, chunk_bytes: usize, record_bytes: usize) -> Self {
        Self { stream, framing, chunk_bytes, record_bytes, is_done: false }
    }

    /// Fills `chunk`, or gives `None` at the end. An error is the last thing given, and is about
    /// what follows the chunks before it.
    pub fn fill(&mut self, chunk: &mut Chunk) -> Option<Result<(), Error>> {
        if self.is_done {
            return None;
        }
        let filled = self.read_records(chunk);
        self.is_done |= filled.is_err();
        Some(filled)
    }

    fn read_records(&mut self, chunk: &mut Chunk) -> Result<(), Error> {
        chunk.framing = Some(self.framing.clone());
        let buffer = &mut chunk.buffer;
        let mut filled = self.stream.head.len();
        if buffer.len() > 4 * self.chunk_bytes.max(filled) {
            *buffer = Vec::new();
        }
        buffer.resize(buffer.len().max(filled), 0);
        buffer[..filled].copy_from_slice(&self.stream.head);
        chunk.length = loop {
            let cut = self.framing.cut(&buffer[..filled])?;
            if cut > 0 {
                break cut;
            }
            if self.stream.has_ended {
                self.framing.check_end(&buffer[..filled])?;
                self.is_done = true;
                break filled;
            }
            if filled > self.record_bytes.saturating_add(self.chunk_bytes) {
                return Err(Error::RecordTooLarge);
            }
            let end = filled + self.chunk_bytes;
            buffer.resize(buffer.len().max(end), 0);
            let read = read_some(&mut self.stream.rest, &mut buffer[filled..end])?;
            self.stream.has_ended = read == 0;
            filled += read;
        };
        self.stream.head.clear();
        self.stream.head.extend_from_slice(&buffer[chunk.length..filled]);
        Ok(())
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    /// What `records` finds in each chunk of `text`, which must not depend on the chunks' size.
    pub fn at_every_size(
        text: &'static str,
        framing: &Framing,
        records: impl Fn(&str, &Framing) -> Vec<String>,
    ) -> Vec<String> {
        let with_size = |size| {
            let stream = Stream::new(text.as_bytes(), true);
            let mut chunks = Chunks::new(stream, framing.clone(), size, 1000);
            let (mut chunk, mut found) = (Chunk::default(), Vec::new());
            while let Some(filled) = chunks.fill(&mut chunk) {
                match filled.map(|()| str::from_utf8(chunk.bytes()).unwrap()) {
                    Ok(text) => found.extend(records(text, chunk.framing().unwrap())),
                    Err(error) => found.push(format!("error: {error}")),
                }
            }
            found
        };
        let whole = with_size(text.len() + 1);
        (1..=text.len()).for_each(|size| assert_eq!(with_size(size), whole, "at size {size}"));
        whole
    }

    #[test]
    fn a_record_that_never_ends_meets_the_limit() {
        let stream = Stream::new(std::io::repeat(b'['), true);
        let mut chunks = Chunks::new(stream, Framing::Values(Default::default()), 10, 100);
        assert!(matches!(chunks.fill(&mut Chunk::default()), Some(Err(Error::RecordTooLarge))));
        assert!(chunks.fill(&mut Chunk::default()).is_none());
    }
}
