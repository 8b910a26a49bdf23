//! What the name of an output leads to.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

pub(super) enum Target {
    /// A copy of one of this process's descriptors, such as `/dev/stdout`. Opening the name anew
    /// would give it an offset of its own, and the next writer would overwrite the results.
    Descriptor(File),
    /// A device or a pipe.
    Device,
    /// A regular file, which need not exist. Links have been followed, so they stay links.
    File(PathBuf),
}

impl Target {
    pub fn of(path: &Path) -> io::Result<Self> {
        let mut path = std::path::absolute(path)?;
        for _ in 0..MOST_LINKS {
            if let Some(number) = descriptor_number(&path) {
                return Ok(duplicate(number).map_or(Self::Device, Self::Descriptor));
            }
            match fs::read_link(&path) {
                Ok(linked) => path = path.parent().unwrap_or(&path).join(linked),
                Err(_) if fs::metadata(&path).is_ok_and(|found| !found.is_file()) => {
                    return Ok(Self::Device);
                }
                Err(_) => return Ok(Self::File(path)),
            }
        }
        Err(io::Error::other("too many levels of symbolic links"))
    }
}

fn descriptor_number(path: &Path) -> Option<i32> {
    match path.to_str()? {
        "/dev/stdout" => Some(1),
        "/dev/stderr" => Some(2),
        other => ["/dev/fd/", "/proc/self/fd/"]
            .iter()
            .find_map(|folder| other.strip_prefix(folder))?
            .parse()
            .ok(),
    }
}

#[cfg(unix)]
fn duplicate(number: i32) -> Option<File> {
    use std::os::fd::AsFd;

    let copy = match number {
        1 => io::stdout().as_fd().try_clone_to_owned().ok(),
        2 => io::stderr().as_fd().try_clone_to_owned().ok(),
        // Only this call copies a descriptor by its number without `unsafe`.
        #[cfg(target_os = "linux")]
        _ => {
            use rustix::process::{PidfdFlags, PidfdGetfdFlags, getpid, pidfd_getfd, pidfd_open};
            let process = pidfd_open(getpid(), PidfdFlags::empty()).ok()?;
            pidfd_getfd(process, number, PidfdGetfdFlags::empty()).ok()
        }
        #[cfg(not(target_os = "linux"))]
        _ => None,
    };
    copy.map(File::from)
}

#[cfg(not(unix))]
fn duplicate(_: i32) -> Option<File> {
    None
}
