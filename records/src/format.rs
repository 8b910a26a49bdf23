//! What a file's name or first bytes say that it is.

use std::path::Path;

use crate::json;

/// A way of writing records.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// JSON values one after another; JSON Lines is the usual case.
    Json,
    /// A table with a header, whatever separates its cells.
    Csv,
    /// A table whose cells are separated by tabs.
    Tsv,
    /// Apache Parquet.
    Parquet,
}

impl Format {
    /// The format that the extension names, looking past that of a compression.
    pub fn of_name(path: &Path) -> Option<Self> {
        let compressed = Compression::of_name(path).is_some();
        let path = if compressed { Path::new(path.file_stem()?) } else { path };
        match extension(path)?.as_str() {
            "json" | "jsonl" | "ndjson" => Some(Self::Json),
            "csv" => Some(Self::Csv),
            "tsv" | "tab" => Some(Self::Tsv),
            "parquet" | "pq" => Some(Self::Parquet),
            _ => None,
        }
    }

    /// The format of text that starts with `head`, or `None` until more of it is seen. What is
    /// nothing in particular is JSON, whose errors are the clearest.
    pub(crate) fn of_text(head: &[u8], is_all: bool) -> Option<Self> {
        let head = head.trim_ascii_start();
        let opens = |line: &[u8]| matches!(line.first(), Some(b'{' | b'['));
        if opens(head) {
            return Some(Self::Json);
        }
        let first_end = memchr::memchr2(b'\n', b'\r', head).or(is_all.then_some(head.len()))?;
        let (first, rest) = (&head[..first_end], head[first_end..].trim_ascii_start());
        if json::is_values(&String::from_utf8_lossy(first)) || opens(rest) {
            Some(Self::Json)
        } else if !rest.is_empty() || first.iter().any(|byte| b",;\t|".contains(byte)) {
            Some(Self::Csv)
        } else {
            is_all.then_some(Self::Json)
        }
    }
}

/// A compression around a whole file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    /// gzip.
    Gzip,
    /// Zstandard.
    Zstd,
}

impl Compression {
    /// The compression that the extension names.
    pub fn of_name(path: &Path) -> Option<Self> {
        match extension(path)?.as_str() {
            "gz" | "gzip" => Some(Self::Gzip),
            "zst" | "zstd" => Some(Self::Zstd),
            _ => None,
        }
    }
}

fn extension(path: &Path) -> Option<String> {
    Some(path.extension()?.to_str()?.to_ascii_lowercase())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_read_in_any_case_and_past_a_compression() {
        assert_eq!(Format::of_name(Path::new("A.CSV.GZ")), Some(Format::Csv));
        assert_eq!(Format::of_name(Path::new("a.ndjson")), Some(Format::Json));
        assert_eq!(Format::of_name(Path::new("a.gz")), None);
    }

    #[test]
    fn text_is_judged_as_soon_as_it_can_be() {
        for (head, expected) in [
            (" {", Some(Format::Json)),
            ("1\n", Some(Format::Json)),
            ("\"a\" 2\n", Some(Format::Json)),
            ("oops, no\n{\"a\": 1}", Some(Format::Json)),
            ("\"a\",\"b\"\n", Some(Format::Csv)),
            ("price\n1", Some(Format::Csv)),
            ("price\n", None),
            ("12", None),
        ] {
            assert_eq!(Format::of_text(head.as_bytes(), false), expected, "{head:?}");
        }
        assert_eq!(Format::of_text(b"oops", true), Some(Format::Json));
    }
}
