//! Standard output, or a file that appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use flate2::write::GzEncoder;
use tempfile::TempPath;

use crate::Compression;

/// Somewhere to write. A file is left as it was unless [`Self::commit`] succeeds.
pub struct Destination {
    writer: Writer,
    /// The draft, and the name that it will take.
    rename: Option<(TempPath, PathBuf)>,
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
        Self { writer: Writer::Stdout(io::stdout()), rename: None }
    }

    /// The file at `path`, compressed as its name says. A device or a pipe is written in place.
    pub fn create(path: &Path) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        let (file, rename) = if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            (File::options().write(true).open(path)?, None)
        } else {
            // A link stays a link, and the file that it names is replaced.
            let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
            let (file, draft) = tempfile::Builder::new()
                .prefix(".exprism-")
                .make_in(target.parent().unwrap_or(&target), |draft| File::create_new(draft))?
                .into_parts();
            if let Some(existing) = existing {
                // Renaming would get round a file's protection.
                File::options().write(true).open(&target)?;
                file.set_permissions(existing.permissions())?;
            }
            (file, Some((draft, target)))
        };
        let writer = match Compression::of_name(path) {
            Some(Compression::Gzip) => {
                Writer::Gzip(Box::new(GzEncoder::new(file, Default::default())))
            }
            Some(Compression::Zstd) => Writer::Zstd(zstd::Encoder::new(file, 0)?),
            None => Writer::File(file),
        };
        Ok(Self { writer, rename })
    }

    /// A nameless file beside this one, since the temporary folder may be small or in memory.
    pub(crate) fn scratch_file(&self) -> io::Result<File> {
        let folder = self.rename.as_ref().and_then(|(_, target)| target.parent());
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
        self.rename.map_or(Ok(()), |(draft, target)| Ok(draft.persist(target)?))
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
