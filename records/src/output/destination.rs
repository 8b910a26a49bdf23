//! Standard output, or a file that appears whole or not at all.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use flate2::write::GzEncoder;

use super::draft::Draft;
use super::target::Target;
use crate::Compression;

/// Somewhere to write. A file is left as it was unless [`Self::commit`] succeeds.
pub struct Destination {
    writer: Writer,
    draft: Option<Draft>,
}

enum Writer {
    Stdout(io::Stdout),
    File(File),
    Gzip(Box<GzEncoder<File>>),
    Zstd(zstd::Encoder<'static, File>),
}

impl Destination {
    /// Standard output.
    pub fn stdout() -> Self {
        Self { writer: Writer::Stdout(io::stdout()), draft: None }
    }

    /// The file at `path`, compressed as its name says. A device or a pipe is written in place.
    pub fn create(path: &Path) -> io::Result<Self> {
        let (file, draft) = match Target::of(path)? {
            Target::Descriptor(file) => (file, None),
            Target::Device => (File::options().append(true).open(path)?, None),
            Target::File(target) => {
                let draft = Draft::create(target)?;
                (draft.file.try_clone()?, Some(draft))
            }
        };
        let writer = match Compression::of_name(path) {
            Some(Compression::Gzip) => {
                Writer::Gzip(Box::new(GzEncoder::new(file, Default::default())))
            }
            Some(Compression::Zstd) => Writer::Zstd(zstd::Encoder::new(file, 0)?),
            None => Writer::File(file),
        };
        Ok(Self { writer, draft })
    }

    /// A nameless file beside this one, since the temporary folder may be small or in memory.
    pub(crate) fn scratch_file(&self) -> io::Result<File> {
        let folder = self.draft.as_ref().map(Draft::folder);
        folder.map_or_else(tempfile::tempfile, tempfile::tempfile_in)
    }

    /// Ends the output and gives it its name.
    pub fn commit(self) -> io::Result<()> {
        match self.writer {
            Writer::Stdout(mut stdout) => stdout.flush()?,
            Writer::File(file) => drop(file),
            Writer::Gzip(encoder) => drop(encoder.finish()?),
            Writer::Zstd(encoder) => drop(encoder.finish()?),
        }
        self.draft.map_or(Ok(()), Draft::publish)
    }

    fn writer(&mut self) -> &mut dyn Write {
        match &mut self.writer {
            Writer::Stdout(stdout) => stdout,
            Writer::File(file) => file,
            Writer::Gzip(encoder) => encoder,
            Writer::Zstd(encoder) => encoder,
        }
    }
}

impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer().flush()
    }
}
