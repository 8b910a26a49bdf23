//! Files and folders of rules, and the commands on them.

pub mod check;
mod load;
pub mod matching;

use std::ops::Range;
use std::rc::Rc;

use exprism::{Compiler, Diagnostic};

use crate::args::ProgramSettings;
use crate::message::Message;
use crate::program::ProgramText;
use crate::snippet::Snippet;

/// A rule as it is written.
struct RuleText {
    name: String,
    program: PlacedProgram,
    /// Gives the rule's outcome, in place of its name.
    then: Option<PlacedProgram>,
    safe_nan: bool,
    /// Where its name is in the rule file, or else all of it.
    place: Option<Place>,
}

/// A program, which may be written inside a rule file.
struct PlacedProgram {
    source: ProgramText,
    place: Option<Place>,
}

/// A JSON value in a rule file.
#[derive(Clone)]
struct Place {
    file: Rc<RuleFile>,
    bytes: Range<usize>,
}

struct RuleFile {
    name: String,
    text: String,
}

impl Place {
    fn snippet(&self) -> Snippet {
        Snippet::new(&self.file.name, &self.file.text, self.bytes.clone())
    }

    /// Where the byte at `offset` of `program` is written in the file.
    fn offset_of(&self, program: &str, offset: usize) -> usize {
        let written = &self.file.text[self.bytes.clone()];
        if written == program {
            return self.bytes.start + offset;
        }
        // The program is the text of a string, in which a character may be written as an escape.
        let characters = program[..program.floor_char_boundary(offset)].chars();
        let end = characters.fold(1, |at, character| match written.as_bytes()[at..] {
            [b'\\', b'u', ..] => at + 6 * character.len_utf16(),
            [b'\\', ..] => at + 2,
            _ => at + character.len_utf8(),
        });
        self.bytes.start + end
    }
}

impl PlacedProgram {
    /// Where `span` of the program is in the rule file, if the program is written there.
    fn place_of(&self, span: Range<usize>) -> Option<Place> {
        let place = self.place.as_ref()?;
        let [start, end] = [span.start, span.end].map(|at| place.offset_of(&self.source.text, at));
        Some(Place { file: place.file.clone(), bytes: start..end })
    }

    fn snippet(&self, span: Range<usize>) -> Snippet {
        self.place_of(span.clone())
            .map_or_else(|| self.source.snippet(span), |place| place.snippet())
    }
}

impl RuleText {
    fn programs(&self) -> impl Iterator<Item = &PlacedProgram> {
        std::iter::once(&self.program).chain(&self.then)
    }

    fn compiler(&self, program: &PlacedProgram, settings: &ProgramSettings) -> Compiler {
        program.source.compiler(settings).safe_nan(settings.safe_nan || self.safe_nan)
    }

    /// Where `diagnostic` points in the rule file. One about no part of `program` points at the rule.
    fn place_of(&self, program: &PlacedProgram, diagnostic: &Diagnostic) -> Option<Place> {
        diagnostic.span().map_or_else(|| self.place.clone(), |span| program.place_of(span))
    }

    /// `message`, which is about `diagnostic` in `program`, with its place and the rule's name.
    fn placed(
        &self,
        mut message: Message,
        program: &PlacedProgram,
        diagnostic: &Diagnostic,
    ) -> Message {
        if let Some(place) = self.place_of(program, diagnostic) {
            message.snippets = vec![place.snippet()];
        }
        message.notes.insert(0, format!("in the rule `{}`", self.name));
        message
    }

    fn message(&self, program: &PlacedProgram, diagnostic: &Diagnostic) -> Message {
        self.placed(program.source.message(diagnostic), program, diagnostic)
    }
}
