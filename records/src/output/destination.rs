//! Standard output, or a file that appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use flate2::write::GzEncoder;

use super::draft::Draft;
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
        let existing = fs::metadata(path).ok();
        let is_stream =
            ["/dev/stdout", "/dev/stderr", "/dev/fd"].iter().any(|name| path.starts_with(name));
        let (file, draft) =
            if is_stream || existing.as_ref().is_some_and(|existing| !existing.is_file()) {
                (File::options().append(true).open(path)?, None)
            } else {
                // A link stays a link, and the file that it names is replaced.
                let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
                let draft = Draft::create(target)?;
                if let Some(existing) = existing {
                    // Renaming would get round a file's protection.
                    File::options().write(true).open(path)?;
                    draft.file.set_permissions(existing.permissions())?;
                }
                (draft.file.try_clone()?, Some(draft))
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
