//! Writing cells.

use super::numeral::Numeral;

/// Writes `text` as one cell, in quotes if it needs them.
#[inline]
pub fn write_cell(out: &mut Vec<u8>, text: &[u8], delimiter: u8) {
    // A spreadsheet may split at another delimiter than ours, and so find a formula inside a cell.
    if !text
        .iter()
        .any(|byte| matches!(byte, b'"' | b'\n' | b'\r' | b';' | b'\t') || *byte == delimiter)
    {
        return out.extend_from_slice(text);
    }
    out.push(b'"');
    for byte in text {
        out.extend(std::iter::repeat_n(*byte, 1 + usize::from(*byte == b'"')));
    }
    out.push(b'"');
}

/// Writes text that a program made. What a spreadsheet would run as a formula gets a `'` first.
pub fn write_computed(out: &mut Vec<u8>, text: &str, delimiter: u8) {
    let is_formula = (text.starts_with(['\t', '\r'])
        || text.trim_start().starts_with(['=', '+', '-', '@']))
        && !matches!(
            Numeral::of(text.as_bytes()),
            Numeral::Plain(_) | Numeral::PointOrThousands(_)
        );
    if is_formula {
        write_cell(out, format!("'{text}").as_bytes(), delimiter);
    } else {
        write_cell(out, text.as_bytes(), delimiter);
    }
}

/// Ends the row that starts at `start`. One empty cell is quoted, or it would be a blank line.
#[inline]
pub fn end_row(out: &mut Vec<u8>, start: usize) {
    if out.len() == start {
        out.extend_from_slice(b"\"\"");
    }
    out.push(b'\n');
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn computed_text_is_never_a_formula() {
        for (text, expected) in [
            ("=A1", "'=A1"),
            (" @x", "' @x"),
            ("-1+2", "'-1+2"),
            ("+a,\"b\"", "\"'+a,\"\"b\"\"\""),
            ("-1.5", "-1.5"),
            ("a=b", "a=b"),
        ] {
            let mut out = Vec::new();
            write_computed(&mut out, text, b',');
            assert_eq!(str::from_utf8(&out).unwrap(), expected);
        }
    }
}
