//! Text in the encodings that people save it in.
//!
//! UTF-16 shows in the first two bytes. Windows-1252 shows only where a byte is not UTF-8, which
//! may be far into a stream, so each line is judged alone.

use std::borrow::Cow;
use std::io::{self, BufRead, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub(crate) const UTF8_MARK: &[u8] = b"\xEF\xBB\xBF";

/// Bytes as UTF-8.
#[derive(Debug, Default)]
pub struct Decoded<'a> {
    /// The text.
    pub text: Cow<'a, str>,
    /// Whether some line was read as Windows-1252.
    pub is_legacy: bool,
    /// Where, in order, a line of UTF-8 has bytes that are not; U+FFFD stands there.
    pub damage: Vec<usize>,
}

/// Decodes lines of UTF-8 or Windows-1252.
pub fn decode_lines(bytes: &[u8]) -> Decoded<'_> {
    if let Ok(text) = simdutf8::basic::from_utf8(bytes) {
        return Decoded { text: text.into(), ..Decoded::default() };
    }
    let mut decoded = Decoded::default();
    let text = decoded.text.to_mut();
    for line in bytes.split_inclusive(|byte| *byte == b'\n') {
        if is_legacy(line) {
            decoded.is_legacy = true;
            text.push_str(&WINDOWS_1252.decode_without_bom_handling(line).0);
            continue;
        }
        for piece in line.utf8_chunks() {
            text.push_str(piece.valid());
            if !piece.invalid().is_empty() {
                decoded.damage.push(text.len());
                text.push(char::REPLACEMENT_CHARACTER);
            }
        }
    }
    decoded
}

/// Legacy text seldom spells a UTF-8 character by chance, so the majority decides.
fn is_legacy(line: &[u8]) -> bool {
    let (mut characters, mut strays) = (0, 0);
    for piece in line.utf8_chunks() {
        characters += piece.valid().bytes().filter(|byte| *byte >= 0xC0).count();
        strays += usize::from(!piece.invalid().is_empty());
    }
    strays > characters
}

/// Decodes a whole file, such as a program, and ends its lines in LF.
pub fn decode_file(bytes: &[u8]) -> io::Result<String> {
    let mut text = String::new();
    if let Some(encoding) = utf16(bytes) {
        Utf16Reader::new(bytes, encoding).read_to_string(&mut text)?;
    } else {
        let decoded = decode_lines(bytes.strip_prefix(UTF8_MARK).unwrap_or(bytes));
        if let Some(at) = decoded.damage.first() {
            let line = decoded.text[..*at].matches('\n').count() + 1;
            return Err(invalid(format!("line {line} has bytes that are not UTF-8")));
        }
        text = decoded.text.into_owned();
    }
    Ok(text.replace("\r\n", "\n"))
}

fn invalid(problem: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, problem.into())
}

/// The kind of UTF-16 that starts with `head`: a byte-order mark, or an ASCII character.
pub(crate) fn utf16(head: &[u8]) -> Option<&'static Encoding> {
    match head {
        [0xFF, 0xFE, ..] | [1..0x80, 0, ..] => Some(UTF_16LE),
        [0xFE, 0xFF, ..] | [0, 1..0x80, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// Reads UTF-16 as UTF-8, never waiting for more than it must.
pub(crate) struct Utf16Reader<R> {
    source: R,
    /// `None` after the end.
    decoder: Option<Decoder>,
    ready: io::Cursor<Vec<u8>>,
    is_damaged: bool,
}

impl<R: BufRead> Utf16Reader<R> {
    pub fn new(source: R, encoding: &'static Encoding) -> Self {
        let decoder = Some(encoding.new_decoder_with_bom_removal());
        Self { source, decoder, ready: io::Cursor::default(), is_damaged: false }
    }
}

impl<R: BufRead> Read for Utf16Reader<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.ready.fill_buf()?.is_empty() {
            if self.is_damaged {
                return Err(invalid("the text starts as UTF-16, but does not go on so"));
            }
            let Some(decoder) = &mut self.decoder else { break };
            let units = self.source.fill_buf()?;
            let is_last = units.is_empty();
            let text = self.ready.get_mut();
            text.resize(units.len() * 2 + 16, 0);
            let (result, read, written) =
                decoder.decode_to_utf8_without_replacement(units, text, is_last);
            text.truncate(written);
            self.ready.set_position(0);
            self.source.consume(read);
            self.is_damaged = matches!(result, DecoderResult::Malformed(..));
            if is_last {
                self.decoder = None;
            }
        }
        self.ready.read(out)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_reads_the_same_however_it_is_saved() {
        let units = || "\"café €\"\r\n".encode_utf16();
        let marked = || std::iter::once(0xFEFF).chain(units());
        for bytes in [
            "\u{FEFF}\"café €\"\r\n".as_bytes().to_vec(),
            b"\"caf\xE9 \x80\"\n".to_vec(),
            units().flat_map(u16::to_le_bytes).collect(),
            units().flat_map(u16::to_be_bytes).collect(),
            marked().flat_map(u16::to_le_bytes).collect(),
            marked().flat_map(u16::to_be_bytes).collect(),
        ] {
            assert_eq!(decode_file(&bytes).unwrap(), "\"café €\"\n");
        }
    }

    #[test]
    fn damaged_text_is_not_taken_for_another_encoding() {
        let decoded = decode_lines(b"a\n\xC3\xA9\xC3\n");
        assert_eq!((decoded.is_legacy, decoded.damage), (false, vec![4]));
        assert!(decode_file(b"\xFF\xFEa\0b").is_err());
    }
}
