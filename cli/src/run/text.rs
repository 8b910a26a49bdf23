//! The work that all text inputs share: a chunk at a time, decoded, with its lines counted.

use std::ops::{ControlFlow, Range};

use exprism_records::encoding::decode_lines;
use exprism_records::parallel::Jobs;
use exprism_records::{Chunk, Chunks, Framing, Position};

use super::Task;
use super::part::{Collector, Form, Mishap, Part, Place};
use crate::snippet::Snippet;

/// Whole records as UTF-8.
pub struct Piece<'a> {
    pub text: &'a str,
    pub framing: Option<&'a Framing>,
    /// Where bytes stood that are not UTF-8.
    damage: &'a [usize],
    newline: u8,
}

impl<'a> Piece<'a> {
    pub fn of(text: &'a str) -> Self {
        Self { text, framing: None, damage: &[], newline: b'\n' }
    }

    pub fn snippet(&self, span: Range<usize>) -> Snippet {
        Snippet::with_newline("", self.text, span, self.newline)
    }

    /// The place of the record in `span`.
    pub fn record(&self, span: &Range<usize>) -> Place {
        Place::Record(self.snippet(span.start..span.start))
    }

    /// Whether the record in `span` can be read at all.
    #[inline]
    pub fn is_sound(&self, task: &Task, span: &Range<usize>) -> bool {
        span.len() <= task.record_bytes()
            && (self.damage.is_empty() || self.damage_in(span).is_none())
    }

    /// Why it cannot.
    pub fn flaw(&self, task: &Task, span: &Range<usize>) -> Mishap {
        let Some(at) = self.damage_in(span) else {
            return Mishap::too_large(task, self.record(span));
        };
        Mishap::unreadable(
            "these bytes are not UTF-8",
            None,
            Place::Character(self.snippet(at..at)),
        )
    }

    fn damage_in(&self, span: &Range<usize>) -> Option<usize> {
        let first = self.damage.partition_point(|at| *at < span.start);
        self.damage.get(first).copied().filter(|at| span.contains(at))
    }
}

/// Gives `work` one piece after another, until there are none or it breaks.
pub fn each_piece(
    task: &Task,
    jobs: &Jobs<Chunks, Part>,
    (form, newline): (Form, u8),
    mut work: impl FnMut(&Piece<'_>, &mut Collector<'_>) -> ControlFlow<()>,
) {
    let (mut chunk, mut usual_size) = (Chunk::default(), 0);
    while let Some((filled, outlet)) = jobs.next(|chunks| chunks.fill(&mut chunk)) {
        let mut collector = Collector::new(task, form, Some(outlet));
        if let Err(error) = filled {
            collector.part.stop = Some(Mishap::of_input(task, error, Place::Rest));
            let _ = collector.finish();
            return;
        }
        let decoded = decode_lines(chunk.bytes());
        let piece = Piece {
            text: &decoded.text,
            framing: chunk.framing(),
            damage: &decoded.damage,
            newline,
        };
        collector.part.is_legacy = decoded.is_legacy;
        collector.part.text.reserve(usual_size + usual_size / 8);
        let flow = work(&piece, &mut collector);
        collector.part.passed = Position::after(piece.text.as_bytes(), newline);
        usual_size = collector.part.text.len();
        if collector.finish().is_break() || flow.is_break() {
            return;
        }
    }
}
