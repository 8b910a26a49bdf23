//! The tests of strings that a kernel is given the results of.

use arrow_array::builder::make_view;
use arrow_buffer::{BooleanBuffer, NullBuffer};
use exprism_backend_jit::TextTest;

use super::column::{Cells, Column};
use super::texts::Texts;

/// A view holds a string of up to this many bytes in itself.
const INLINE_BYTES: usize = 12;
/// For more constants, a search for each row is quicker than a pass for each constant.
const MOST_PASSES: usize = 8;

/// For each of `rows` rows, whether `test` holds; none unless `column` holds strings as they are.
pub(super) fn tested(column: &Column<'_>, test: &TextTest, rows: usize) -> Option<BooleanBuffer> {
    let valid = column.nulls.as_ref().map(NullBuffer::inner);
    let are_inline = test.texts().len() <= MOST_PASSES
        && test.texts().iter().all(|text| text.len() <= INLINE_BYTES);
    Some(match &column.cells {
        Cells::Text(Texts::Views(all)) if are_inline => {
            let found = test.texts().iter().fold(BooleanBuffer::new_unset(rows), |found, text| {
                &found | &equal_views(all.views(), make_view(text.as_bytes(), 0, 0))
            });
            valid.map_or_else(|| found.clone(), |valid| &found & valid)
        }
        Cells::Text(texts) => BooleanBuffer::collect_bool(rows, |row| {
            !column.is_null(row) && test.holds(texts.get(row))
        }),
        Cells::Encoded(position, values) if let Cells::Text(texts) = values.cells => {
            let holds = |row| !column.is_null(row) && test.holds(texts.get(position(row)));
            BooleanBuffer::collect_bool(rows, holds)
        }
        _ => return None,
    })
}

fn equal_views(views: &[u128], sought: u128) -> BooleanBuffer {
    let byte = |eight: &[u128]| {
        eight.iter().rev().fold(0, |byte, view| byte << 1 | u8::from(*view == sought))
    };
    let (eights, rest) = views.as_chunks::<8>();
    let bytes: Vec<_> = eights.iter().map(|eight| byte(eight)).chain([byte(rest)]).collect();
    BooleanBuffer::new(bytes.into(), 0, views.len())
}
