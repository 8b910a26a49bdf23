//! Any bytes have a layout, their rows do not depend on how they arrive, and each cell is JSON.

#![no_main]

use std::io::Cursor;

use exprism_records::csv::{Expected, RowEnds, Rows, sniff};
use exprism_records::encoding::decode_lines;
use exprism_records::{Chunk, Chunks, Framing, Stream};

const USES: [Expected; 6] = [
    Expected::Anything,
    Expected::Label,
    Expected::Comparable,
    Expected::Number,
    Expected::DeclaredText,
    Expected::DeclaredNumber,
];

/// The cells of each row, or `None` if the text is malformed.
fn rows(text: &[u8], delimiter: u8, chunk_bytes: usize) -> Option<Vec<Vec<Vec<u8>>>> {
    let stream = Stream::new(Cursor::new(text.to_vec()), true);
    let framing = Framing::Rows(RowEnds::new(delimiter));
    let mut chunks = Chunks::new(stream, framing, chunk_bytes, usize::MAX);
    let (mut chunk, mut reader, mut found) = (Chunk::default(), Rows::new(delimiter), Vec::new());
    while let Some(filled) = chunks.fill(&mut chunk) {
        filled.ok()?;
        let mut at = 0;
        while let Some(row) = reader.next(chunk.bytes(), &mut at) {
            let line = &chunk.bytes()[row.span.clone()];
            assert!(line.get(Rows::locate(line, delimiter, row.width() - 1)).is_some());
            found.push(row.cells().map(<[u8]>::to_vec).collect());
        }
    }
    Some(found)
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [choices, text @ ..] = input else { return };
    let choices = usize::from(*choices);
    let layout = sniff(text, choices & 1 == 0, b",\t"[choices >> 1 & 1]);
    let body = &text[layout.rows_start..];
    let whole = rows(body, layout.delimiter, body.len() + 1);
    assert_eq!(rows(body, layout.delimiter, 1 + (choices >> 2)), whole);
    for row in whole.unwrap_or_default() {
        for (column, cell) in layout.columns.iter().zip(&row) {
            let (cell, mut json) = (decode_lines(cell).text, Vec::new());
            column.write_json(&mut json, cell.as_bytes(), USES[choices % USES.len()]);
            serde_json::from_slice::<serde_json::Value>(&json).expect("a cell is JSON");
        }
    }
});
