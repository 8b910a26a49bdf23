//! Opening a file or a pipe: compression, encoding and format.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::compression::{GzipReader, zstd_reader};
use crate::encoding::{self, UTF8_MARK, Utf16Reader};
use crate::{Error, Format, parquet};

const GZIP_MAGIC: &[u8] = b"\x1F\x8B";
const ZSTD_MAGIC: &[u8] = b"\x28\xB5\x2F\xFD";
const PARQUET_MAGIC: &[u8] = b"PAR1\x15";
const EMPTY_PARQUET_MAGIC: &[u8] = b"PAR1";
/// What people mistake for a file of records.
const FOREIGN: &[(&[u8], &str)] = &[
    (b"PK\x03\x04", "a zip archive or a spreadsheet; unpack it, or save it as CSV"),
    (b"\xD0\xCF\x11\xE0", "a spreadsheet; save it as CSV"),
    (b"\xFD7zXZ", "compressed with xz; unpack it first"),
    (b"BZh91AY", "compressed with bzip2; unpack it first"),
    (b"\xFF\xFE\0\0", "UTF-32; save it as UTF-8"),
    (b"\0\0\xFE\xFF", "UTF-32; save it as UTF-8"),
];
const READ_BYTES: usize = 128 << 10;

/// An opened file or pipe.
pub struct Input {
    /// Its records.
    pub content: Content,
    /// Its size on disk, if it has one.
    pub size: Option<u64>,
    /// How much of that has been read as text.
    pub bytes_read: Arc<AtomicU64>,
}

/// Records, by their format.
pub enum Content {
    /// JSON values.
    Json(Stream),
    /// A table as text, with the delimiter that its name or format suggests.
    Table(Stream, u8),
    /// A table as columns.
    Parquet(parquet::Table),
}

impl Input {
    /// Opens `path`, or else standard input. Without a `format`, its name and content tell.
    pub fn open(path: Option<&Path>, format: Option<Format>) -> Result<Self, Error> {
        let (source, size): (Box<dyn Read + Send>, _) = match path {
            Some(path) => {
                let file = File::open(path)?;
                let metadata = file.metadata()?;
                (Box::new(file), metadata.is_file().then_some(metadata.len()))
            }
            None => (Box::new(io::stdin()), None),
        };
        let bytes_read = Arc::new(AtomicU64::new(0));
        let mut stream = Stream::new(Counted(source, Arc::clone(&bytes_read)), size.is_none());
        let mut on_disk = path.filter(|_| size.is_some());
        if stream.starts_with(GZIP_MAGIC)? {
            on_disk = None;
            stream = stream.through(|packed| Ok(GzipReader::new(packed)))?;
        } else if stream.is_zstd()? {
            on_disk = None;
            stream = stream.through(zstd_reader)?;
        }
        let named = format.or(path.and_then(Format::of_name));
        let is_parquet = named == Some(Format::Parquet)
            || format.is_none() && stream.starts_with(PARQUET_MAGIC)?;
        let content = if !is_parquet {
            stream.into_text(named)?
        } else if !stream.starts_with(EMPTY_PARQUET_MAGIC)? {
            return Err(Error::malformed("this is not a Parquet file"));
        } else if let Some(path) = on_disk {
            Content::Parquet(parquet::Table::open(path)?)
        } else {
            Content::Parquet(parquet::Table::copy_of(stream.into_reader())?)
        };
        Ok(Self { content, size, bytes_read })
    }
}

/// Bytes whose start can be looked at before they are read.
pub struct Stream {
    pub(crate) head: Vec<u8>,
    pub(crate) rest: Box<dyn Read + Send>,
    /// Whether `head` is all there is.
    pub(crate) has_ended: bool,
    /// Whether reading may wait for a writer, so that nothing must be asked for too early.
    pub(crate) is_live: bool,
}

impl Stream {
    /// The bytes of `source`. If it `is_live`, no more is read than the next record needs.
    pub fn new(source: impl Read + Send + 'static, is_live: bool) -> Self {
        Self { head: Vec::new(), rest: Box::new(source), has_ended: false, is_live }
    }

    /// Adds what one read gives to the head.
    pub(crate) fn look_further(&mut self) -> io::Result<()> {
        let seen = self.head.len();
        self.head.resize(seen + READ_BYTES, 0);
        let read = read_some(&mut self.rest, &mut self.head[seen..])?;
        self.head.truncate(seen + read);
        self.has_ended = read == 0;
        Ok(())
    }

    fn starts_with(&mut self, magic: &[u8]) -> io::Result<bool> {
        while self.head.len() < magic.len() && magic.starts_with(&self.head) && !self.has_ended {
            self.look_further()?;
        }
        Ok(self.head.starts_with(magic))
    }

    /// Parallel compressors start with a skippable frame, which has any of 16 magic numbers.
    fn is_zstd(&mut self) -> io::Result<bool> {
        Ok(self.starts_with(ZSTD_MAGIC)?
            || match self.head.first() {
                Some(&first @ 0x50..=0x5F) => self.starts_with(&[first, 0x2A, 0x4D, 0x18])?,
                _ => false,
            })
    }

    fn into_reader(self) -> BufReader<Box<dyn Read + Send>> {
        let rest = if self.has_ended { Box::new(io::empty()) } else { self.rest };
        BufReader::with_capacity(READ_BYTES, Box::new(io::Cursor::new(self.head).chain(rest)))
    }

    fn through<R: Read + Send + 'static>(
        self,
        decoder: impl FnOnce(BufReader<Box<dyn Read + Send>>) -> io::Result<R>,
    ) -> io::Result<Self> {
        let is_live = self.is_live;
        Ok(Self::new(decoder(self.into_reader())?, is_live))
    }

    fn into_text(mut self, named: Option<Format>) -> Result<Content, Error> {
        while self.head.len() < 2 && !self.has_ended {
            self.look_further()?;
        }
        if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| self.head.starts_with(magic)) {
            return Err(Error::malformed(format_args!("this file is {what}")));
        }
        if let Some(encoding) = encoding::utf16(&self.head) {
            self = self.through(|units| Ok(Utf16Reader::new(units, encoding)))?;
        }
        if self.starts_with(UTF8_MARK)? {
            self.head.drain(..UTF8_MARK.len());
        }
        let format = loop {
            let is_enough = self.has_ended || self.head.len() > READ_BYTES;
            match named.or_else(|| Format::of_text(&self.head, is_enough)) {
                Some(format) => break format,
                None => self.look_further()?,
            }
        };
        Ok(match format {
            Format::Csv => Content::Table(self, b','),
            Format::Tsv => Content::Table(self, b'\t'),
            Format::Json | Format::Parquet => Content::Json(self),
        })
    }
}

/// One read, repeated only if a signal interrupts it.
pub(crate) fn read_some(source: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match source.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            done => return done,
        }
    }
}

struct Counted<R>(R, Arc<AtomicU64>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.0.read(buffer)?;
        self.1.fetch_add(read as u64, Ordering::Relaxed);
        Ok(read)
    }
}
