//! The work that all text inputs share: a chunk at a time, decoded, with its lines counted.

use std::ops::{ControlFlow, Range};

use super::answer_format::AnswerFormat;
use super::collector::{ChunkOutput, Collector};
use super::place::{Excerpt, Place};
use super::{Context, Options, Problem, SavedRecord};
use crate::encoding::decode_lines;
use crate::parallel::Jobs;
use crate::{Chunk, Chunks, Error, Framing, Position};

/// Whole records as UTF-8.
pub struct TextChunk<'a> {
    pub text: &'a str,
    pub framing: Option<&'a Framing>,
    /// Where bytes stood that are not UTF-8.
    damage: &'a [usize],
    newline: u8,
}

impl<'a> TextChunk<'a> {
    pub fn of(text: &'a str) -> Self {
        Self { text, framing: None, damage: &[], newline: b'\n' }
    }

    pub fn excerpt(&self, span: Range<usize>) -> Excerpt {
        Excerpt::new(self.text, span, self.newline)
    }

    /// The place of the record in `span`.
    pub fn place_of(&self, span: &Range<usize>) -> Place {
        Place::Record(self.excerpt(span.start..span.start))
    }

    /// The record in `span`, which is `json`.
    pub fn save(&self, span: &Range<usize>, json: Vec<u8>) -> SavedRecord {
        let before = Position::after(&self.text.as_bytes()[..span.start], self.newline);
        let json = move || Ok(String::from_utf8_lossy(&json).into_owned());
        SavedRecord { place: ("line", before.lines), json: Box::new(json) }
    }

    /// Whether the record in `span` is UTF-8 and within the limit on its size.
    #[inline]
    pub fn is_readable(&self, options: &Options, span: &Range<usize>) -> bool {
        span.len() <= options.record_bytes()
            && (self.damage.is_empty() || self.damage_in(span).is_none())
    }

    /// Why it is not.
    pub fn why_unreadable(&self, options: &Options, span: &Range<usize>) -> Problem {
        match self.damage_in(span) {
            Some(at) => Problem::in_data("these bytes are not UTF-8")
                .at(Place::Character(self.excerpt(at..at))),
            None => Problem::of_input(Error::RecordTooLarge, options).at(self.place_of(span)),
        }
    }

    fn damage_in(&self, span: &Range<usize>) -> Option<usize> {
        let first = self.damage.partition_point(|at| *at < span.start);
        self.damage.get(first).copied().filter(|at| span.contains(at))
    }
}

/// Gives `work` one chunk after another, until there are none or it breaks.
pub fn each_chunk<S: Default>(
    context: &Context,
    jobs: &Jobs<Chunks, ChunkOutput<S>>,
    format: AnswerFormat,
    newline: u8,
    mut work: impl FnMut(&TextChunk<'_>, &mut Collector<'_, S>) -> ControlFlow<()>,
) {
    let (mut raw, mut usual_size) = (Chunk::default(), 0);
    while let Some((filled, outlet)) = jobs.next(|chunks| chunks.fill(&mut raw)) {
        let mut collector = Collector::new(context, format, Some(outlet));
        if let Err(error) = filled {
            collector.output.stop =
                Some(Problem::of_input(error, &context.options).at(Place::Rest));
            let _ = collector.finish();
            return;
        }
        let decoded = decode_lines(raw.bytes());
        let (text, damage) = (&*decoded.text, &decoded.damage);
        let chunk = TextChunk { text, framing: raw.framing(), damage, newline };
        collector.output.is_legacy = decoded.is_legacy;
        collector.output.text.reserve(usual_size + usual_size / 8);
        let flow = work(&chunk, &mut collector);
        collector.output.length = Position::after(text.as_bytes(), newline);
        usual_size = collector.output.text.len();
        if collector.finish().is_break() || flow.is_break() {
            return;
        }
    }
}
