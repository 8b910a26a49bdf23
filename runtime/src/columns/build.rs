//! Making new strings: by joining, by choosing, or a row at a time.

use smallvec::SmallVec;

use super::arena::with_wide_vectors;
use super::block::{Each, PADDING, TextBlock, block_of};
use super::{Arena, BLOCK_ROWS, TextChunk};
use crate::builtins::Builtin;
use crate::{Context, Value};

const TWO_WINDOWS: usize = 2 * PADDING;

/// Writes strings one after another.
pub struct TextChunkBuilder<'c> {
    arena: &'c Arena,
    offsets: &'c mut [u32],
    bytes: &'c mut [u8],
    length: usize,
}

impl<'c> TextChunkBuilder<'c> {
    /// The strings that `write` pushes for each of `rows` rows.
    #[inline(always)]
    pub fn build(
        rows: usize,
        arena: &'c Arena,
        mut write: impl FnMut(&mut Self, usize) -> Option<()>,
    ) -> Option<TextChunk<'c>> {
        let mut builder = Self::new(rows, arena)?;
        for row in 0..rows {
            write(&mut builder, row)?;
            builder.offsets[row + 1] = builder.length as u32;
        }
        builder.finish()
    }

    #[inline(always)]
    fn new(rows: usize, arena: &'c Arena) -> Option<Self> {
        const USUAL_BYTES_PER_ROW: usize = 12;
        let bytes = arena.zeros(rows * USUAL_BYTES_PER_ROW + PADDING)?;
        Some(Self { arena, offsets: arena.zeros(rows + 1)?, bytes, length: 0 })
    }

    #[inline(always)]
    fn finish(self) -> Option<TextChunk<'c>> {
        TextChunk::consecutive(self.offsets, self.bytes, self.arena)
    }

    /// Appends to the current row's string.
    #[inline(always)]
    pub fn push_str(&mut self, text: &str) -> Option<()> {
        self.reserve(text.len())?[..text.len()].copy_from_slice(text.as_bytes());
        Some(())
    }

    /// Appends the first `length` of `bytes`.
    #[inline(always)]
    pub(super) fn push_first(&mut self, bytes: &[u8], length: usize) -> Option<()> {
        let room = self.reserve(length)?;
        match bytes.first_chunk::<PADDING>() {
            Some(window) if length <= PADDING => room[..PADDING].copy_from_slice(window),
            _ => room[..length].copy_from_slice(bytes.get(..length)?),
        }
        Some(())
    }

    /// Appends the rows of the block from `first` on. Each is the strings of the blocks that
    /// `parts` gives for it, which are at most `count` and have at most `longest` bytes each.
    #[inline(always)]
    fn push_block<'b, 's: 'b>(
        &mut self,
        first: usize,
        count: usize,
        longest: usize,
        parts: impl Fn(usize) -> &'b [TextBlock<'s>],
    ) -> Option<()> {
        let start = self.length;
        let room = self.reserve(BLOCK_ROWS * count * longest)?;
        let ends = match longest {
            ..=PADDING => write_rows::<1>(room, parts),
            _ if longest <= TWO_WINDOWS => write_rows::<2>(room, parts),
            _ => write_rows::<0>(room, parts),
        };
        self.length = start + ends[BLOCK_ROWS - 1] as usize;
        let offsets = self.offsets[first + 1..].iter_mut();
        offsets.zip(ends).for_each(|(offset, end)| *offset = start as u32 + end);
        Some(())
    }

    /// The place of the next `count` bytes, followed by room for two windows.
    #[inline(always)]
    fn reserve(&mut self, count: usize) -> Option<&mut [u8]> {
        #[cold]
        #[inline(never)]
        fn grown<'c>(arena: &'c Arena, written: &[u8], needed: usize) -> Option<&'c mut [u8]> {
            let bytes = arena.zeros(2 * needed)?;
            bytes[..written.len()].copy_from_slice(written);
            Some(bytes)
        }
        let (start, needed) = (self.length, self.length + count + TWO_WINDOWS);
        if needed > self.bytes.len() {
            self.bytes = grown(self.arena, &self.bytes[..start], needed)?;
        }
        self.length += count;
        Some(&mut self.bytes[start..needed])
    }
}

/// Fills `room` with each row's `parts`, and gives where the rows end. Each string is copied as so
/// many `WINDOWS`, and the next overwrites the excess; with none, it is copied exactly.
#[inline(always)]
fn write_rows<'b, 's: 'b, const WINDOWS: usize>(
    room: &mut [u8],
    parts: impl Fn(usize) -> &'b [TextBlock<'s>],
) -> Each<u32> {
    let (mut ends, mut at) = ([0; BLOCK_ROWS], 0);
    for (row, end) in ends.iter_mut().enumerate() {
        for part in parts(row) {
            let (start, length, buffer) = (part.starts[row], part.lengths[row], part.buffer);
            if WINDOWS == 0 {
                room[at as usize..][..length as usize].copy_from_slice(part.bytes(row));
            }
            let place = &mut room[at as usize..at as usize + WINDOWS * PADDING];
            for (window, offset) in place.as_chunks_mut().0.iter_mut().zip([0, PADDING as u32]) {
                *window = buffer.window::<PADDING>(start + offset);
            }
            at += length;
        }
        *end = at;
    }
    ends
}

/// The strings that `write` makes for each block of `sources`, given its first row and the
/// length of its longest string.
#[inline(always)]
fn from_blocks<'c, 's>(
    sources: &[TextChunk<'s>],
    rows: usize,
    arena: &'c Arena,
    write: impl Fn(&mut TextChunkBuilder<'c>, &[TextBlock<'s>], usize, usize) -> Option<()>,
) -> Option<TextChunk<'c>> {
    with_wide_vectors(
        #[inline(always)]
        move || {
            let mut blocks: Vec<_> = sources.iter().map(|texts| texts.block(0)).collect();
            let constants = sources.iter().filter(|texts| texts.is_constant());
            let longest_constant = constants.map(|texts| texts.bytes(0).len()).max().unwrap_or(0);
            let mut out = TextChunkBuilder::new(rows, arena)?;
            for first in (0..rows).step_by(BLOCK_ROWS) {
                let mut longest = longest_constant;
                for (block, texts) in blocks.iter_mut().zip(sources) {
                    if !texts.is_constant() {
                        *block = texts.block(first);
                        longest = longest.max(block.longest() as usize);
                    }
                }
                write(&mut out, &blocks, first, longest)?;
            }
            out.finish()
        },
    )
}

/// Each row's strings, one after another.
pub(super) fn join<'c>(
    parts: &[TextChunk<'_>],
    rows: usize,
    arena: &'c Arena,
) -> Option<TextChunk<'c>> {
    from_blocks(
        parts,
        rows,
        arena,
        #[inline(always)]
        |out, parts, first, longest| match parts.len() {
            // With a known count, the loop over the parts is unrolled.
            1 => out.push_block(first, 1, longest, |_| &parts[..1]),
            2 => out.push_block(first, 2, longest, |_| &parts[..2]),
            3 => out.push_block(first, 3, longest, |_| &parts[..3]),
            count => out.push_block(first, count, longest, |_| parts),
        },
    )
}

/// For each row, the string of the candidate at its position.
pub(super) fn choose<'c>(
    positions: &[u64],
    candidates: &[TextChunk<'c>],
    arena: &'c Arena,
) -> Option<TextChunk<'c>> {
    let first = *candidates.get(positions[0] as usize)?;
    if first.count() == positions.len() && positions.iter().all(|at| *at == positions[0]) {
        return Some(first);
    }
    from_blocks(
        candidates,
        positions.len(),
        arena,
        #[inline(always)]
        move |out, candidates, first, longest| {
            let (mut spare, last) = (None, candidates.len().checked_sub(1)?);
            let positions = block_of(positions, first, &mut spare);
            let chosen =
                |row: usize| std::slice::from_ref(&candidates[last.min(positions[row] as usize)]);
            out.push_block(first, 1, longest, chosen)
        },
    )
}

/// The string that `builtin` gives for each row's strings.
pub(super) fn call<'c>(
    builtin: &Builtin,
    arguments: &[TextChunk<'_>],
    rows: usize,
    cx: &mut Context,
    arena: &'c Arena,
) -> Option<TextChunk<'c>> {
    TextChunkBuilder::build(rows, arena, |out, row| {
        cx.reset();
        cx.begin_evaluation();
        let values = arguments.iter().map(|texts| texts.text(row).map(Value::string));
        out.push_str(
            builtin.call(cx, &values.collect::<Option<SmallVec<[_; 4]>>>()?).ok()?.as_str()?,
        )
    })
}
