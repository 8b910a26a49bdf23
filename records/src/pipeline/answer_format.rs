//! An answer as text.

use super::Answer;
use crate::{csv, json};

/// How answers are written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum AnswerFormat {
    /// A line of JSON for each.
    Json,
    /// The same, but a string is written as its text.
    Raw,
    /// A row of a table for each.
    Table { delimiter: u8, has_decimal_commas: bool },
}

impl AnswerFormat {
    /// What separates cells, if it is a table.
    #[inline]
    pub fn delimiter(self) -> Option<u8> {
        if let Self::Table { delimiter, .. } = self { Some(delimiter) } else { None }
    }

    /// Writes `answer`, with no line break.
    #[inline(always)]
    pub fn write(self, out: &mut Vec<u8>, answer: Answer<'_>) {
        match self {
            Self::Json => answer.write_json(out),
            Self::Raw => write_raw(out, answer),
            Self::Table { delimiter, has_decimal_commas } => {
                write_cell(out, answer, delimiter, has_decimal_commas)
            }
        }
    }
}

fn write_raw(out: &mut Vec<u8>, answer: Answer<'_>) {
    let text = match answer {
        Answer::Null => None,
        Answer::Value(value) => value.as_str().map(Into::into),
        Answer::Json { text, .. } => str::from_utf8(text).ok().and_then(json::unquote),
    };
    match text {
        Some(text) => out.extend_from_slice(text.as_bytes()),
        None => answer.write_json(out),
    }
}

fn write_cell(out: &mut Vec<u8>, answer: Answer<'_>, delimiter: u8, has_decimal_commas: bool) {
    if let Answer::Value(value) = answer
        && let Some(text) = value.as_str()
    {
        return csv::write_computed(out, text, delimiter);
    }
    let start = out.len();
    answer.write_json(out);
    match out[start] {
        b'n' => out.truncate(start),
        b'[' | b'{' | b'"' => {
            let written = out.split_off(start);
            let written = String::from_utf8_lossy(&written);
            csv::write_computed(
                out,
                json::unquote(&written).as_ref().unwrap_or(&written),
                delimiter,
            );
        }
        _ if has_decimal_commas => {
            out[start..].iter_mut().filter(|byte| **byte == b'.').for_each(|byte| *byte = b',')
        }
        _ => {}
    }
}
