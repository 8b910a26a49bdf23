//! The elements of top-level arrays, one at a time.

use std::ops::Range;

use super::nesting::Nesting;
use crate::{Error, Stream};

/// An array that is still open after this many bytes is taken for all of its input.
const LOOKAHEAD_BYTES: usize = 1 << 20;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Place {
    #[default]
    Outside,
    AfterBracket,
    AfterComma,
}

/// Finds the elements of one array after another.
#[derive(Clone, Debug, Default)]
pub struct Elements {
    place: Place,
    /// Where `place` begins.
    start: usize,
    nesting: Nesting,
}

impl Elements {
    /// The elements of a chunk that starts here, without the blanks around them.
    pub fn of(mut self, text: &str) -> impl Iterator<Item = &str> {
        std::iter::from_fn(move || Some(text[self.next(text.as_bytes())?].trim_ascii()))
    }

    fn next(&mut self, bytes: &[u8]) -> Option<Range<usize>> {
        loop {
            if self.place == Place::Outside {
                self.start = bytes.len() - bytes[self.start..].trim_ascii_start().len();
                bytes.get(self.start).filter(|byte| **byte == b'[')?;
                (self.place, self.start) = (Place::AfterBracket, self.start + 1);
                self.nesting = Nesting::starting_at(self.start);
            }
            let separator = self.nesting.next_separator(bytes)?;
            if separator == b'}' {
                // The element's parser will point at it.
                continue;
            }
            let element = self.start..self.nesting.at - 1;
            let is_empty_array = (self.place, separator) == (Place::AfterBracket, b']')
                && bytes[element.clone()].trim_ascii().is_empty();
            self.start = self.nesting.at;
            self.place = if separator == b',' { Place::AfterComma } else { Place::Outside };
            if !is_empty_array {
                return Some(element);
            }
        }
    }

    pub(crate) fn cut(&mut self, bytes: &[u8]) -> Result<usize, Error> {
        while self.next(bytes).is_some() {}
        let cut = self.start;
        if cut > 0 {
            *self = Self { place: self.place, ..Self::default() };
        } else if self.place == Place::Outside && !bytes.is_empty() {
            return Err(Error::malformed(
                "reading elements as records needs a top-level array, and this is not one",
            ));
        }
        Ok(cut)
    }

    pub(crate) fn check_end(&self) -> Result<(), Error> {
        match self.place {
            Place::Outside => Ok(()),
            _ => Err(Error::malformed("invalid JSON: the input ends before the array does")),
        }
    }
}

/// Whether `stream` is one array and nothing else, and that is empty or starts with an object.
pub(crate) fn is_one_array_of_objects(stream: &mut Stream) -> std::io::Result<bool> {
    let (mut nesting, mut length) = (Nesting::default(), None);
    loop {
        let (text, is_enough) = (
            stream.head.trim_ascii_start(),
            stream.has_ended || stream.head.len() > LOOKAHEAD_BYTES,
        );
        match text {
            [] if !is_enough => {}
            [b'[', inside @ ..] if matches!(inside.trim_ascii_start(), [] | [b'{' | b']', ..]) => {
                while length.is_none()
                    && let Some(separator) = nesting.next_separator(inside)
                {
                    length = (separator == b']').then_some(nesting.at);
                }
                let is_followed = length.is_some_and(|end| !inside[end..].trim_ascii().is_empty());
                if is_followed || is_enough {
                    return Ok(!is_followed);
                }
            }
            _ => return Ok(false),
        }
        stream.look_further()?;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Framing;
    use crate::chunks::tests::at_every_size;

    fn records(text: &'static str) -> Vec<String> {
        at_every_size(text, &Framing::Elements(Elements::default()), |text, framing| {
            let Framing::Elements(elements) = framing else { panic!("{framing:?}") };
            elements.clone().of(text).map(str::to_owned).collect()
        })
    }

    #[test]
    fn each_array_gives_its_elements() {
        assert_eq!(
            records(" [1, [2,3] ,\n\"],\\\"\"] [ ]\n[{}]\n"),
            ["1", "[2,3]", "\"],\\\"\"", "{}"]
        );
    }

    #[test]
    fn nothing_broken_is_passed_over() {
        assert_eq!(records("[1,]"), ["1", ""]);
        assert_eq!(records("[1},2]"), ["1}", "2"]);
        assert!(records("[1,2")[1].contains("ends before"));
        assert!(records("[1] {}")[1].contains("top-level array"));
    }
}
