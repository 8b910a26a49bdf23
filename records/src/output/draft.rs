//! A file that takes its name only once it is complete.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, TempPath};

pub(super) struct Draft {
    pub file: File,
    target: PathBuf,
    /// Where the system allows, it has none, so that not even a killed run leaves it behind.
    name: Option<TempPath>,
}

impl Draft {
    /// A draft of `target`, which is absolute. It has the owner and permissions of the file that it
    /// will replace.
    pub fn create(target: PathBuf) -> io::Result<Self> {
        let folder = target.parent().unwrap_or(&target);
        let (file, name) = match nameless::create(folder) {
            Some(file) => (file, None),
            None => {
                let (file, name) =
                    with_spare_name(folder, |name| File::create_new(name))?.into_parts();
                (file, Some(name))
            }
        };
        if let Ok(replaced) = fs::metadata(&target) {
            // Renaming would get round a file's protection.
            File::options().write(true).open(&target)?;
            copy_owner(&replaced, &file);
            file.set_permissions(replaced.permissions())?;
        }
        Ok(Self { file, target, name })
    }

    pub fn folder(&self) -> &Path {
        self.target.parent().unwrap_or(&self.target)
    }

    pub fn publish(mut self) -> io::Result<()> {
        // The name may reach the disk before the content does, and a crash would then lose the old
        // file with the new. Where there is no old one, the wait would protect nothing.
        if self.target.exists() {
            self.file.sync_all()?;
        }
        let name = match self.name.take() {
            Some(name) => name,
            None => with_spare_name(self.folder(), |name| nameless::link(&self.file, name))?
                .into_temp_path(),
        };
        Ok(name.persist(&self.target)?)
    }
}

/// Only root may give a file away; others may still give it a group that they are in.
#[cfg(unix)]
fn copy_owner(from: &Metadata, to: &File) {
    use std::os::unix::fs::{MetadataExt, fchown};

    let _ = fchown(to, Some(from.uid()), Some(from.gid()))
        .or_else(|_| fchown(to, None, Some(from.gid())));
}

#[cfg(not(unix))]
fn copy_owner(_: &Metadata, _: &File) {}

fn with_spare_name<T>(
    folder: &Path,
    make: impl FnMut(&Path) -> io::Result<T>,
) -> io::Result<NamedTempFile<T>> {
    tempfile::Builder::new().prefix(".exprism-").make_in(folder, make)
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::fs::File;
    use std::io;
    use std::os::fd::AsRawFd;
    use std::path::{Path, PathBuf};

    use rustix::fs::{AtFlags, CWD, Mode, OFlags, linkat, open};

    fn path_of(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }

    pub fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(open(folder, flags, Mode::from_raw_mode(0o666)).ok()?);
        path_of(&file).exists().then_some(file)
    }

    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        Ok(linkat(CWD, path_of(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use std::fs::File;
    use std::io;
    use std::path::Path;

    pub fn create(_: &Path) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
