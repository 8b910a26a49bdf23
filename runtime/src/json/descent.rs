//! The reader that defines which texts are valid and words the errors: recursive descent, which
//! builds only what a [`Shape`](crate::Shape) reads.

use super::guess::{Guesses, Position};
use super::padded::{Padded, WINDOW};
use super::scan::{self, Problem, Scanner, first_special, unescaped};
use super::short_number::ShortNumber;
use crate::shape::Projection;
use crate::{
    ArrayBuilder, Context, Diagnostic, ErrorKind, Fault, Key, Limit, ObjectBuilder, Outcome,
    ShapeRef, Value, deeper,
};

/// Reads `text`, which must be exactly one JSON value.
pub(super) fn read<'a>(
    cx: &'a Context,
    text: &'a str,
    shape: ShapeRef<'a>,
    guesses: &mut Guesses,
) -> Outcome<'a> {
    guesses.begin_record();
    let mut reader = Reader { cx, text: Padded::new(text), guesses, checked_depth: 0 };
    reader.checked_depth = reader.next_check();
    let mut value = Value::NULL;
    let end = reader.value(0, Nest { depth: 0, start: Position::START }, shape, &mut value)?;
    match reader.token(end) {
        (end, _) if end == text.len() => Ok(value),
        (end, _) => Err(reader.malformed(end, &"text after the value")),
    }
}

#[cold]
pub(super) fn malformed(problem: Problem) -> Fault {
    Diagnostic::new(ErrorKind::Input, format!("invalid JSON: {problem}"))
}

/// The position after what was passed. Positions go in and out of each step by value, since a
/// cursor in memory would put a store and a load between one token and the next.
type Passed = Result<usize, Fault>;

/// Where a value is among the containers.
#[derive(Clone, Copy)]
struct Nest {
    depth: usize,
    /// Where the guesses for an object here start.
    start: Position,
}

/// A member whose value is next.
#[derive(Clone, Copy)]
struct Entry<'a> {
    key: Key<'a>,
    /// The key's [`Projection::slot`].
    slot: u8,
    value_at: usize,
    nest: Nest,
}

struct Reader<'a, 'g> {
    cx: &'a Context,
    text: Padded<'a>,
    guesses: &'g mut Guesses,
    /// Down to here, containers are within the limit and have stack enough.
    checked_depth: usize,
}

/// The length of the string that `window` starts with, quotes included, if it is short and plain.
#[inline(always)]
fn short_string(window: &[u8; WINDOW]) -> Option<usize> {
    let closing = 1 + first_special(window[1..].first_chunk()?)?;
    (*window.get(closing)? == b'"').then_some(closing + 1)
}

impl<'a> Reader<'a, '_> {
    fn next_check(&self) -> usize {
        /// This many levels fit in what [`deeper`] leaves.
        const LEVELS: usize = 16;
        (self.checked_depth + LEVELS).min(self.cx.limits().get(Limit::Depth) as usize)
    }

    /// Has `again` pass the container at `at`, which is below the depth that was checked.
    #[cold]
    #[inline(never)]
    fn descend(&mut self, at: usize, again: impl FnOnce(&mut Self) -> Passed) -> Passed {
        let (outer, inner) = (self.checked_depth, self.next_check());
        if inner == outer {
            return Err(self.placed(at, self.cx.exceeded(Limit::Depth)));
        }
        self.checked_depth = inner;
        let passed = deeper(|| again(self));
        self.checked_depth = outer;
        passed
    }

    /// The position and first byte of the next token.
    #[inline(always)]
    fn token(&self, at: usize) -> (usize, u8) {
        let mut scanner = Scanner::at(self.text.as_str(), at);
        let byte = scanner.peek_token();
        (scanner.at, byte)
    }

    /// Has the scanner do `step` at `at`.
    #[inline(always)]
    fn scan<R>(
        &self,
        at: usize,
        step: impl FnOnce(&mut Scanner<'a>) -> Result<R, Problem>,
    ) -> Result<(R, usize), Fault> {
        let mut scanner = Scanner::at(self.text.as_str(), at);
        let scanned = step(&mut scanner).map_err(|problem| self.malformed(scanner.at, problem))?;
        Ok((scanned, scanner.at))
    }

    #[cold]
    #[inline(never)]
    fn malformed(&self, at: usize, problem: Problem) -> Fault {
        self.placed(at, malformed(problem))
    }

    #[cold]
    #[inline(never)]
    fn placed(&self, at: usize, mut fault: Fault) -> Fault {
        fault.position = Some(scan::position(self.text.as_str().as_bytes(), at));
        fault
    }

    #[inline(always)]
    fn value(&mut self, at: usize, nest: Nest, shape: ShapeRef<'a>, out: &mut Value<'a>) -> Passed {
        let window = self.text.window(at);
        if let Some(number) = ShortNumber::new(window) {
            *out = number.value(false);
            return Ok(at + number.length);
        }
        match window[0] {
            b'"' if let Some(length) = short_string(window) => {
                *out = Value::string(&self.text.as_str()[at + 1..at + length - 1]);
                Ok(at + length)
            }
            b'{' if shape.projects_objects() => self.projected(at, nest, shape, out),
            _ => self.other_value(at, nest, shape, out),
        }
    }

    #[inline(never)]
    fn other_value(
        &mut self,
        from: usize,
        nest: Nest,
        shape: ShapeRef<'a>,
        out: &mut Value<'a>,
    ) -> Passed {
        let end;
        (*out, end) = match self.token(from) {
            (at, _) if at > from => return self.value(at, nest, shape, out),
            (at, b'{') => return self.whole_object(at, nest, out),
            (at, b'[') => return self.array(at, nest, shape.of_elements(), out),
            (at, b'"') => self.string(at).map(|(text, end)| (Value::string(text), end))?,
            (at, b'-') if let Some(number) = ShortNumber::new(self.text.window(at + 1)) => {
                (number.value(true), at + 1 + number.length)
            }
            (at, _) => self.scan(at, Scanner::scalar)?,
        };
        Ok(end)
    }

    #[inline(always)]
    fn string(&self, quote: usize) -> Result<(&'a str, usize), Fault> {
        let (raw, end) = self.scan(quote + 1, Scanner::string)?;
        Ok((if raw.has_escapes { unescaped(self.cx, raw.text)? } else { raw.text }, end))
    }

    #[inline(never)]
    fn projected(
        &mut self,
        at: usize,
        nest: Nest,
        shape: ShapeRef<'a>,
        out: &mut Value<'a>,
    ) -> Passed {
        if nest.depth == self.checked_depth {
            return self.descend(at, move |reader| reader.projected(at, nest, shape, out));
        }
        let (projection, mut object) = (shape.projection(), shape.blank_object(self.cx)?);
        let end = self.each_member(at, nest, |reader, Entry { key, slot, value_at, nest }| {
            let field = match projection.guess(slot) {
                Projection::NO_FIELD => None,
                guess => shape.guessed_field(key, guess),
            };
            match field {
                Some((position, field)) => {
                    reader.value(value_at, nest, field, object.value_mut(position))
                }
                None => reader.skip(value_at, nest),
            }
        });
        *out = object.finish();
        end
    }

    #[inline(never)]
    fn whole_object(&mut self, at: usize, nest: Nest, out: &mut Value<'a>) -> Passed {
        if nest.depth == self.checked_depth {
            return self.descend(at, move |reader| reader.whole_object(at, nest, out));
        }
        let mut object = ObjectBuilder::with_capacity(self.cx, 0)?;
        let end = self.each_member(at, nest, |reader, entry| {
            let mut value = Value::NULL;
            let end = reader.value(entry.value_at, entry.nest, ShapeRef::WHOLE, &mut value)?;
            object.insert(entry.key, value).map(|_| end)
        })?;
        *out = object.finish_record()?;
        Ok(end)
    }

    #[inline(never)]
    fn array(
        &mut self,
        at: usize,
        nest: Nest,
        shape: Option<ShapeRef<'a>>,
        out: &mut Value<'a>,
    ) -> Passed {
        if nest.depth == self.checked_depth {
            return self.descend(at, move |reader| reader.array(at, nest, shape, out));
        }
        *out = Value::array(&[]);
        let Some(shape) = shape else { return self.skip_array(at, nest) };
        let mut array = ArrayBuilder::new(self.cx);
        let end = self.each_element(at, nest, |reader, at, nest| {
            let mut value = Value::NULL;
            let end = reader.value(at, nest, shape, &mut value)?;
            array.push(value).map(|()| end)
        });
        *out = array.finish();
        end
    }

    #[inline(always)]
    fn skip(&mut self, at: usize, nest: Nest) -> Passed {
        let window = self.text.window(at);
        if let Some(number) = ShortNumber::new(window) {
            return Ok(at + number.length);
        }
        match window[0] {
            b'"' if let Some(length) = short_string(window) => Ok(at + length),
            b'{' => self.skip_object(at, nest),
            b'[' => self.skip_array(at, nest),
            _ => self.skip_other(at, nest),
        }
    }

    #[inline(never)]
    fn skip_other(&mut self, from: usize, nest: Nest) -> Passed {
        match self.token(from) {
            (at, _) if at > from => self.skip(at, nest),
            (at, b'"') => Ok(self.scan(at + 1, Scanner::string)?.1),
            (at, b'-') if let Some(number) = ShortNumber::new(self.text.window(at + 1)) => {
                Ok(at + 1 + number.length)
            }
            (at, _) => Ok(self.scan(at, Scanner::skip_scalar)?.1),
        }
    }

    #[inline(never)]
    fn skip_object(&mut self, at: usize, nest: Nest) -> Passed {
        if nest.depth == self.checked_depth {
            return self.descend(at, move |reader| reader.skip_object(at, nest));
        }
        self.each_member(at, nest, |reader, entry| reader.skip(entry.value_at, entry.nest))
    }

    #[inline(never)]
    fn skip_array(&mut self, at: usize, nest: Nest) -> Passed {
        if nest.depth == self.checked_depth {
            return self.descend(at, move |reader| reader.skip_array(at, nest));
        }
        self.each_element(at, nest, Self::skip)
    }

    /// Passes the object whose brace is at `opening`; `value` must pass each member's value.
    #[inline(always)]
    fn each_member(
        &mut self,
        opening: usize,
        nest: Nest,
        mut value: impl FnMut(&mut Self, Entry<'a>) -> Passed,
    ) -> Passed {
        let (mut at, mut position, depth) = (opening + 1, nest.start, nest.depth + 1);
        let mut candidates = self.guesses.at(position);
        loop {
            let window = self.text.window(at);
            if window[0] == b'}' {
                return Ok(at + 1);
            }
            let entry;
            if let Some((id, guess)) = self.guesses.find(candidates, window) {
                let key = guess.short_key.unwrap_or_else(|| {
                    let [start, end] = guess.key.map(|offset| at + usize::from(offset));
                    Key::new(self.text.as_str().get(start..end).unwrap_or_default())
                });
                let nest = Nest { depth, start: id.inside() };
                entry = Entry { key, slot: guess.slot, value_at: at + guess.length, nest };
                (position, candidates) = (id.after(), guess.next());
            } else if let (closing, b'}') = self.token(at) {
                return Ok(closing + 1);
            } else {
                (entry, position) = self.unguessed(at, [nest.start, position], depth)?;
                candidates = self.guesses.at(position);
            }
            at = value(self, entry)?;
        }
    }

    /// The member at `from`, which is at `position` in an object that starts at `object`, and the
    /// position after it.
    #[inline(never)]
    fn unguessed(
        &mut self,
        from: usize,
        [object, position]: [Position; 2],
        depth: usize,
    ) -> Result<(Entry<'a>, Position), Fault> {
        let expect = |at, byte, problem| match self.token(at) {
            (at, found) if found == byte => Ok(at),
            (at, _) => Err(self.malformed(at, problem)),
        };
        let at = if position.is_start() {
            from
        } else {
            expect(from, b',', &"expected `,` or `}`")? + 1
        };
        let quote = expect(at, b'"', &"expected a key in double quotes")?;
        let (name, end) = self.string(quote)?;
        let (value_at, _) = self.token(expect(end, b':', &"expected `:`")? + 1);

        self.guesses.count_miss();
        let (key, range) = (Key::new(name), quote + 1 - from..end - 1 - from);
        let has_no_escape = range.len() == name.len();
        let learn =
            || self.guesses.learn([object, position], &self.text.as_str()[from..value_at], range);
        let (start, after) = match has_no_escape.then(learn).flatten() {
            Some(id) => (id.inside(), id.after()),
            None => (Position::START, Position::LOST),
        };
        Ok((
            Entry { key, slot: Projection::slot_of(name), value_at, nest: Nest { depth, start } },
            after,
        ))
    }

    /// Passes the array whose bracket is at `opening`; `element` must pass each element.
    #[inline(always)]
    fn each_element(
        &mut self,
        opening: usize,
        nest: Nest,
        mut element: impl FnMut(&mut Self, usize, Nest) -> Passed,
    ) -> Passed {
        let mut at = match self.token(opening + 1) {
            (closing, b']') => return Ok(closing + 1),
            (first, _) => first,
        };
        loop {
            let end = element(self, at, Nest { depth: nest.depth + 1, ..nest })?;
            at = match self.token(end) {
                (comma, b',') => self.token(comma + 1).0,
                (closing, b']') => return Ok(closing + 1),
                (other, _) => return Err(self.malformed(other, &"expected `,` or `]`")),
            };
        }
    }
}
