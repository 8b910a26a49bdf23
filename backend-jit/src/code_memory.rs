//! Executable memory. Functions are packed side by side, so that a thousand small programs that
//! take turns fit in the processor's caches and its table of pages.
//!
//! No page is ever writable and executable at once. To add a function to a chunk whose other
//! functions may be running, the chunk's code is copied to new pages, the function is appended,
//! and the pages are made executable and then moved over the old ones in one step. Only Linux can
//! do that; elsewhere each function has pages of its own.

use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

/// Adding a function copies its chunk, and a chunk is freed only with its last function.
const CHUNK_BYTES: usize = 64 << 10;
/// A cache line. It is also enough for the constants that follow a function's instructions.
pub(crate) const ALIGNMENT: usize = 64;

/// One function's code, which is freed with this.
pub(crate) struct Code {
    chunk: Arc<Chunk>,
    offset: usize,
}

impl Code {
    /// Places `bytes`, which work at any address, beside other functions where there is room.
    pub fn packed(bytes: &[u8]) -> io::Result<Self> {
        static LATEST: Mutex<Weak<Chunk>> = Mutex::new(Weak::new());
        // The lock is not waited for: a process that was forked while it was held never gets it.
        let (Ok(mut latest), true) = (LATEST.try_lock(), bytes.len() <= CHUNK_BYTES / 4) else {
            return Self::alone(bytes);
        };
        if let Some(chunk) = latest.upgrade()
            && let Some(offset) = chunk.append(bytes)
        {
            return Ok(Self { chunk, offset });
        }
        let capacity = if cfg!(target_os = "linux") { CHUNK_BYTES } else { bytes.len() };
        let code = Self::first_in_chunk(bytes, capacity)?;
        *latest = Arc::downgrade(&code.chunk);
        Ok(code)
    }

    /// Places `bytes` on pages of their own.
    pub fn alone(bytes: &[u8]) -> io::Result<Self> {
        Self::first_in_chunk(bytes, bytes.len())
    }

    fn first_in_chunk(bytes: &[u8], capacity: usize) -> io::Result<Self> {
        let pages = pages::Pages::executable(capacity, [(0, bytes)])?;
        let functions = Mutex::new(std::iter::once(0..bytes.len()).collect());
        Ok(Self { chunk: Arc::new(Chunk { pages, functions }), offset: 0 })
    }

    /// The address of the first instruction.
    pub fn address(&self) -> usize {
        self.chunk.pages.address() + self.offset
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        if let Some(mut functions) = self.chunk.functions() {
            functions.retain(|function| function.start != self.offset);
        }
    }
}

struct Chunk {
    pages: pages::Pages,
    /// Where the live functions are, in order. The next one goes after the last.
    functions: Mutex<Vec<Range<usize>>>,
}

impl Chunk {
    /// `None` while another thread has them. A function that stays listed only wastes its room.
    fn functions(&self) -> Option<MutexGuard<'_, Vec<Range<usize>>>> {
        match self.functions.try_lock() {
            Err(std::sync::TryLockError::WouldBlock) => None,
            Err(std::sync::TryLockError::Poisoned(poisoned)) => {
                Some(PoisonError::into_inner(poisoned))
            }
            Ok(functions) => Some(functions),
        }
    }

    /// The offset at which `bytes` now are, if they could be added.
    fn append(&self, bytes: &[u8]) -> Option<usize> {
        let mut functions = self.functions()?;
        let used = functions.last().map_or(0, |last| last.end);
        let offset = used.next_multiple_of(ALIGNMENT);
        // SAFETY: no live function lies past `used`, and the lock keeps other additions out.
        unsafe { self.pages.add(used, offset, bytes) }.ok()?;
        functions.push(offset..offset + bytes.len());
        Some(offset)
    }
}

#[cfg(unix)]
mod pages {
    use std::io;
    use std::ptr::null_mut;

    use rustix::mm::{self, MapFlags, MprotectFlags, ProtFlags};

    /// A private mapping that can be read and executed.
    pub struct Pages {
        address: usize,
        length: usize,
    }

    impl Pages {
        /// `length` bytes, with each of `parts` at its offset.
        pub fn executable<'a>(
            length: usize,
            parts: impl IntoIterator<Item = (usize, &'a [u8])>,
        ) -> io::Result<Self> {
            let writable = ProtFlags::READ | ProtFlags::WRITE;
            // SAFETY: the system chooses unused addresses, which `pages` then has to itself.
            unsafe {
                let start = mm::mmap_anonymous(null_mut(), length, writable, MapFlags::PRIVATE)?;
                let pages = Self { address: start.expose_provenance(), length };
                let memory = std::slice::from_raw_parts_mut(start.cast::<u8>(), length);
                for (offset, bytes) in parts {
                    memory[offset..offset + bytes.len()].copy_from_slice(bytes);
                }
                icache::clear_cache(start, length).map_err(io::Error::other)?;
                mm::mprotect(start, length, MprotectFlags::READ | MprotectFlags::EXEC)?;
                icache::pipeline_flush_mt().map_err(io::Error::other)?;
                Ok(pages)
            }
        }

        pub fn address(&self) -> usize {
            self.address
        }

        fn start(&self) -> *mut std::ffi::c_void {
            std::ptr::with_exposed_provenance_mut(self.address)
        }

        /// Keeps the first `kept` bytes, and puts `bytes` at `offset` after them.
        ///
        /// # Safety
        ///
        /// Nothing may use the bytes past `kept`, and nothing else may change these pages meanwhile.
        #[cfg(target_os = "linux")]
        pub unsafe fn add(&self, kept: usize, offset: usize, bytes: &[u8]) -> io::Result<()> {
            if offset + bytes.len() > self.length {
                return Err(io::ErrorKind::OutOfMemory.into());
            }
            // SAFETY: the new pages hold the same bytes wherever a thread may be running. The
            // system swaps them in under the lock that any thread which faults on them waits for.
            unsafe {
                let old = std::slice::from_raw_parts(self.start().cast::<u8>(), kept);
                let new = Self::executable(self.length, [(0, old), (offset, bytes)])?;
                let (length, flags) = (self.length, mm::MremapFlags::MAYMOVE);
                mm::mremap_fixed(new.start(), length, length, flags, self.start())?;
                std::mem::forget(new);
                icache::clear_cache(self.start().byte_add(offset), bytes.len())
                    .and_then(|()| icache::pipeline_flush_mt())
                    .map_err(io::Error::other)
            }
        }

        #[cfg(not(target_os = "linux"))]
        pub unsafe fn add(&self, _: usize, _: usize, _: &[u8]) -> io::Result<()> {
            Err(io::ErrorKind::Unsupported.into())
        }
    }

    impl Drop for Pages {
        fn drop(&mut self) {
            // SAFETY: every call into the code borrows a `Code` that keeps these pages. If the
            // system cannot unmap them, they are only leaked.
            _ = unsafe { mm::munmap(self.start(), self.length) };
        }
    }
}

/// No code is generated for other systems.
#[cfg(not(unix))]
mod pages {
    use std::io;

    pub enum Pages {}

    impl Pages {
        pub fn executable(_: usize, _: [(usize, &[u8]); 1]) -> io::Result<Self> {
            Err(io::ErrorKind::Unsupported.into())
        }

        pub fn address(&self) -> usize {
            match *self {}
        }

        pub unsafe fn add(&self, _: usize, _: usize, _: &[u8]) -> io::Result<()> {
            match *self {}
        }
    }
}
