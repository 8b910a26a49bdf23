//! Arrow's three layouts of strings.

use arrow_array::cast::AsArray;
use arrow_array::{Array, LargeStringArray, StringArray, StringViewArray};

#[derive(Clone, Copy)]
pub(super) enum Texts<'a> {
    Offsets(&'a StringArray),
    WideOffsets(&'a LargeStringArray),
    Views(&'a StringViewArray),
}

impl<'a> Texts<'a> {
    pub fn of(array: &'a dyn Array) -> Option<Self> {
        (array.as_string_opt().map(Self::Offsets))
            .or_else(|| array.as_string_opt().map(Self::WideOffsets))
            .or_else(|| array.as_string_view_opt().map(Self::Views))
    }

    #[inline]
    pub fn get(self, row: usize) -> &'a str {
        match self {
            Self::Offsets(all) => all.value(row),
            Self::WideOffsets(all) => all.value(row),
            Self::Views(all) => all.value(row),
        }
    }
}
