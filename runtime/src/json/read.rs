//! Reading a record, by whichever reader is faster for it.

use std::cell::Cell;

use super::guess::Guesses;
use super::index::{Index, Indexer, Vectors};
use super::{descent, indexed, scan};
use crate::{Context, Diagnostic, Fault, Limit, Outcome, OwnedValue, ShapeRef};

/// From this length on, an index is faster even where every key can be guessed.
const LONG_TEXT_BYTES: usize = 2048;

/// What the readers keep between records. Each thread has one, which stays in the cache however
/// many programs take turns.
struct Readers {
    guesses: Guesses,
    /// `None` if the processor has no wide vectors.
    indexer: Option<Indexer>,
}

#[inline(always)]
fn with_readers<R>(work: impl FnOnce(&mut Readers) -> R) -> R {
    thread_local! {
        static SPARE: Cell<Option<Box<Readers>>> = const { Cell::new(None) };
    }
    #[cold]
    fn new() -> Box<Readers> {
        let indexer = Vectors::available().next().map(Indexer::new);
        Box::new(Readers { guesses: Guesses::new(), indexer })
    }
    let mut readers = SPARE.try_with(Cell::take).ok().flatten().unwrap_or_else(new);
    let result = work(&mut readers);
    // A thread that is ending has nowhere to keep them.
    _ = SPARE.try_with(|spare| spare.set(Some(readers)));
    result
}

/// Reads `text`, which must be exactly one JSON value. All of it is checked, and only what `shape`
/// reads is built. Strings borrow from it where they can.
pub fn read<'a>(cx: &'a Context, text: &'a str, shape: ShapeRef<'a>) -> Outcome<'a> {
    Diagnostic::check_limit(cx.limits(), Limit::RecordBytes, text.len())?;
    with_readers(|Readers { guesses, indexer }| {
        if let Some(indexer) = indexer
            && (text.len() >= LONG_TEXT_BYTES || !guesses.are_worth_trying())
        {
            let budget = cx.bytes_left();
            if let Some(value) =
                indexer.with(text, cx.limits(), |index| indexed::read(cx, index, shape))
            {
                return Ok(value);
            }
            cx.set_bytes_left(budget);
        }
        descent::read(cx, text, shape, guesses)
    })
}

/// As [`read`], for bytes that must also be UTF-8.
pub fn read_bytes<'a>(cx: &'a Context, bytes: &'a [u8], shape: ShapeRef<'a>) -> Outcome<'a> {
    match simdutf8::basic::from_utf8(bytes) {
        Ok(text) => read(cx, text, shape),
        Err(_) => {
            let valid = bytes.utf8_chunks().next().map_or(0, |chunk| chunk.valid().len());
            let mut fault = descent::malformed(&"the text is not UTF-8");
            fault.position = Some(scan::position(bytes, valid));
            Err(fault)
        }
    }
}

/// Reads all of `text` into memory of its own.
pub fn read_owned(cx: &Context, text: &str) -> Result<OwnedValue, Fault> {
    Diagnostic::check_limit(cx.limits(), Limit::RecordBytes, text.len())?;
    with_readers(|Readers { guesses, indexer }| {
        let build = |index: &Index<'_, '_>| indexed::read_owned(index, cx.bytes_left());
        match indexer.as_mut().and_then(|indexer| indexer.with(text, cx.limits(), build)) {
            Some(value) => Ok(value),
            None => descent::read(cx, text, ShapeRef::WHOLE, guesses).map(OwnedValue::new),
        }
    })
}
