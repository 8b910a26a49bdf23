//! Strings in Arrow's layout of views.

use super::arena::with_wide_vectors;
use super::{Arena, TextChunk, TextChunkBuilder};

/// A length, and then the string itself if it is short; or else its first four bytes, the position
/// of its buffer and its offset there.
type View = [u32; 4];

const MAX_INLINE_BYTES: u32 = 12;

impl<'c> TextChunk<'c> {
    /// The strings of `views`, which are at the start of `bytes`. They stay where they are if the
    /// views hold them all, or if one of the buffers does.
    pub fn of_views(
        views: &[View],
        bytes: &'c [u8],
        buffer: impl Fn(usize) -> Option<&'c [u8]>,
        arena: &'c Arena,
    ) -> Option<Self> {
        let inline_at = |row: usize| (row * size_of::<View>() + size_of::<u32>()) as u32;
        let first_buffer = views[0][2];
        if all(views, |[length, ..]| length <= MAX_INLINE_BYTES) {
            let starts = arena.collect((0..views.len()).map(inline_at))?;
            let ends =
                arena.collect(starts.iter().zip(views).map(|(at, [length, ..])| at + length))?;
            return Self::scattered(starts, ends, bytes, arena);
        }
        let is_in_first = move |[length, _, buffer, offset]: View| {
            (length > MAX_INLINE_BYTES) & (buffer == first_buffer) & (length <= !offset)
        };
        if all(views, is_in_first) {
            let starts = arena.collect(views.iter().map(|[.., offset]| *offset))?;
            let ends = arena.collect(views.iter().map(|[length, .., offset]| offset + length))?;
            return Self::scattered(starts, ends, buffer(first_buffer as usize)?, arena);
        }
        TextChunkBuilder::build(views.len(), arena, |out, row| {
            let [length, _, position, offset] = views[row];
            let rest = match length {
                ..=MAX_INLINE_BYTES => bytes.get(inline_at(row) as usize..)?,
                _ => buffer(position as usize)?.get(offset as usize..)?,
            };
            out.push_first(rest, length as usize)
        })
    }
}

#[inline(always)]
fn all(views: &[View], test: impl Fn(View) -> bool) -> bool {
    test(views[0])
        && with_wide_vectors(
            #[inline(always)]
            move || views.iter().fold(0, |fails, view| fails | u32::from(!test(*view))) == 0,
        )
}
