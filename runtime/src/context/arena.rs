//! A bump allocator. It is our own so that native code can allocate from it without a call.

use std::alloc::Layout;
use std::cell::{Cell, RefCell};
use std::mem::offset_of;

/// The unit of a chunk, which gives it the greatest alignment that is asked for.
type Unit = u128;

const FIRST_CHUNK_BYTES: usize = 256;
/// A chunk that one large record grew past this is given back.
const RETAINED_BYTES: usize = 16 << 20;

/// Hands out the latest chunk from its end downwards.
pub(super) struct Arena {
    /// The addresses from `start` up to `next` are free, and those from there up to `end` in use.
    next: Cell<usize>,
    start: Cell<usize>,
    end: Cell<usize>,
    /// Only their capacity is used. The latest is the largest.
    chunks: RefCell<Vec<Vec<Unit>>>,
}

impl Default for Arena {
    fn default() -> Self {
        let [next, start, end] = [align_of::<Unit>(); 3].map(Cell::new);
        Self { next, start, end, chunks: RefCell::default() }
    }
}

impl Arena {
    pub const NEXT_OFFSET: usize = offset_of!(Self, next);
    pub const START_OFFSET: usize = offset_of!(Self, start);

    /// Memory of this layout, which lasts until [`Self::reset`]; `None` if the system has none.
    #[inline(always)]
    pub fn allocate(&self, layout: Layout) -> Option<*mut u8> {
        assert!(layout.align() <= align_of::<Unit>());
        if layout.size() > self.next.get() - self.start.get() {
            self.grow(layout.size())?;
        }
        self.next.set((self.next.get() - layout.size()) & !(layout.align() - 1));
        Some(std::ptr::with_exposed_provenance_mut(self.next.get()))
    }

    #[cold]
    fn grow(&self, bytes: usize) -> Option<()> {
        let doubled = (self.end.get() - self.start.get()).saturating_mul(2);
        let mut chunk = Vec::<Unit>::new();
        let mut reserve = |bytes: usize| chunk.try_reserve_exact(bytes.div_ceil(size_of::<Unit>()));
        reserve(bytes.max(doubled).max(FIRST_CHUNK_BYTES)).or_else(|_| reserve(bytes)).ok()?;
        self.start.set(chunk.as_mut_ptr().expose_provenance());
        self.end.set(self.start.get() + chunk.capacity() * size_of::<Unit>());
        self.next.set(self.end.get());
        self.chunks.borrow_mut().push(chunk);
        Some(())
    }

    /// Frees everything, and keeps the latest chunk.
    #[inline(always)]
    pub fn reset(&mut self) {
        if self.next == self.end {
            return;
        }
        self.next.set(self.end.get());
        if self.chunks.get_mut().len() > 1 || self.end.get() - self.start.get() > RETAINED_BYTES {
            self.release_chunks();
        }
    }

    #[cold]
    fn release_chunks(&mut self) {
        if self.end.get() - self.start.get() > RETAINED_BYTES {
            *self = Self::default();
        } else {
            let chunks = self.chunks.get_mut();
            chunks.drain(..chunks.len() - 1);
        }
    }
}
