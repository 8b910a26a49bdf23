//! A stream of JSON values, each on one line or many.
//!
//! No string has a line break, and within brackets a comma or colon separates any two values. So a
//! line break with the end of a value before it and the start of one after it lies between records,
//! which shows without reading them. It also confines the harm of a broken record.

use serde_json::value::RawValue;

use super::nesting::Nesting;

/// Values that share a line are cut apart once the line is this long.
const LONG_LINE: usize = 64 << 10;

#[inline]
fn is_between_records(bytes: &[u8], newline: usize) -> bool {
    let starts_value = |byte: &u8| *byte > b' ' && !matches!(byte, b',' | b':' | b']' | b'}');
    bytes.get(newline + 1).is_some_and(starts_value)
        && !matches!(bytes[..newline].trim_ascii_end().last(), Some(b',' | b':' | b'[' | b'{'))
}

/// Finds where the last whole value ends.
#[derive(Clone, Debug, Default)]
pub struct ValueEnds(Nesting);

impl ValueEnds {
    pub(crate) fn cut(&mut self, bytes: &[u8]) -> usize {
        let unseen = self.0.at.saturating_sub(2).min(bytes.len());
        let mut newlines = memchr::memrchr_iter(b'\n', &bytes[unseen..]).map(|at| unseen + at);
        let mut cut = newlines.find(|at| is_between_records(bytes, *at)).map_or(0, |at| at + 1);
        if cut > 0 {
            self.0 = Nesting::starting_at(cut);
        }
        // The last record has nothing after it to go by, and a pipe may not send more for long.
        while let Some(byte) = self.0.next_outside(bytes) {
            if byte == b'\n' || byte == b' ' && self.0.at - cut > LONG_LINE {
                cut = self.0.at;
            }
        }
        if self.0.last_closed > cut + LONG_LINE {
            cut = self.0.last_closed;
        }
        if cut > 0 {
            *self = Self::default();
        }
        cut
    }
}

/// The records of whole chunks, without the blanks around them. One that turns out not to be a JSON
/// value may still be several: see [`split`].
pub fn values(text: &str) -> impl Iterator<Item = &str> {
    let bytes = text.as_bytes();
    let ends = memchr::memchr_iter(b'\n', bytes).filter(|at| is_between_records(bytes, *at));
    let mut start = 0;
    let pieces =
        ends.chain([text.len()]).map(move |end| &text[std::mem::replace(&mut start, end)..end]);
    pieces.map(str::trim_ascii).filter(|piece| !piece.is_empty())
}

/// The records in `text`, which is not one JSON value: values that share a line, or lines that a
/// broken one ran into. If it is just one broken record, that is all that is given.
pub fn split(text: &str) -> Vec<&str> {
    let (mut records, rest) = leading_values(text);
    if is_lines(rest) {
        for line in rest.lines() {
            let (values, broken) = leading_values(line);
            records.extend(values.into_iter().chain([broken]));
        }
    } else {
        records.push(rest);
    }
    // Joined files keep their byte-order marks.
    let unmarked = records.into_iter().map(|record| record.trim_start_matches('\u{FEFF}'));
    unmarked.filter(|record| !record.is_empty()).collect()
}

/// Whether broken `text` is a record on each line, and not one record spread over them.
fn is_lines(text: &str) -> bool {
    let Some((before, last)) = text.rsplit_once('\n') else { return false };
    let is_inside = |line: &str| line.starts_with([' ', '\t', '"']) || matches!(line, "{" | "[");
    last.starts_with(['{', '[']) && is_values(last)
        || !last.ends_with(['}', ']']) && !before.lines().chain([last]).any(is_inside)
}

/// The values at the start of `text`, and the broken rest. A value with rubbish after it on its
/// line belongs to the rest.
fn leading_values(text: &str) -> (Vec<&str>, &str) {
    let mut stream = serde_json::Deserializer::from_str(text).into_iter::<&RawValue>();
    let (mut values, mut sound, mut rest) = (Vec::new(), 0, text);
    while let Some(Ok(value)) = stream.next() {
        values.push(value.get());
        let after = &text[stream.byte_offset()..];
        let next = after.trim_start_matches([' ', '\t', '\r']);
        if next.is_empty() || next.starts_with(['\n', '{', '[']) {
            (sound, rest) = (values.len(), after);
        }
    }
    values.truncate(sound);
    (values, rest.trim_ascii())
}

/// Whether `text` is nothing but JSON values.
pub(crate) fn is_values(text: &str) -> bool {
    serde_json::Deserializer::from_str(text).into_iter::<&RawValue>().all(|value| value.is_ok())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Framing;
    use crate::chunks::tests::at_every_size;

    fn records(text: &'static str) -> Vec<String> {
        at_every_size(text, &Framing::Values(ValueEnds::default()), |text, _| {
            values(text).flat_map(split).map(str::to_owned).collect()
        })
    }

    #[test]
    fn values_may_share_a_line_or_take_many() {
        let text = "{\"a\":\"}\\\"\"}\r\n\n[\n1,\n{}\n]\n 1 \"b\"{}[]\n{\"c\"\n:\n2}";
        let expected =
            ["{\"a\":\"}\\\"\"}", "[\n1,\n{}\n]", "1", "\"b\"", "{}", "[]", "{\"c\"\n:\n2}"];
        assert_eq!(records(text), expected);
    }

    #[test]
    fn a_broken_line_is_one_record_and_spares_its_neighbours() {
        let text = "{\"a\":\n{}\n{\"b\n[1]\n1 is odd\n{}\n}\n{\"c\":1,\n[2]\n";
        let expected = ["{\"a\":", "{}", "{\"b", "[1]", "1 is odd", "{}", "}", "{\"c\":1,", "[2]"];
        assert_eq!(records(text), expected);
    }

    #[test]
    fn broken_lines_in_a_row_are_counted_apart() {
        assert_eq!(records("{\"a\":\noops\n{}"), ["{\"a\":", "oops", "{}"]);
    }

    #[test]
    fn a_broken_indented_document_stays_whole() {
        assert_eq!(records("[\n {}\n {}\n]\n1"), ["[\n {}\n {}\n]", "1"]);
    }

    #[test]
    fn a_line_is_ready_without_the_next() {
        assert_eq!(ValueEnds::default().cut(b"{\"a\": 1}\n"), 9);
        assert_eq!(ValueEnds::default().cut(b"{\"a\": 1\n"), 0);
    }

    #[test]
    fn an_endless_line_of_values_is_cut() {
        for value in ["{}", "12 "] {
            let cut = ValueEnds::default().cut(value.repeat(LONG_LINE).as_bytes());
            assert!(cut > 0 && cut.is_multiple_of(value.len()), "{value}: {cut}");
        }
    }
}
