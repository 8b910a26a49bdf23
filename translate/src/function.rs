//! The builtins that the translator knows. One that has no row here is refused by name.

use exprism_runtime::builtins::{
    Builtin, arrays, dates, errors, measures, numbers, objects, paths, sorting, strings, typed,
    utf16,
};
use exprism_runtime::ops::Reach;

use crate::word::Word;

/// What a builtin is for. Builtins that differ only in details share one, and with it their
/// recipes; the checks tell them apart. A search is known by its `Reads::Search` and needs no row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Function {
    /// Its one recipe is this word on all its operands.
    Word(Word),
    /// The texts of all its operands, joined.
    Concat,
    /// The texts of the elements of an array, joined.
    ConcatList,
    /// `(separator, array)`.
    JoinStrings,
    /// `(array, separator)`.
    JoinJson,
    StartsWith,
    EndsWith,
    Substring,
    ParseNumber,
    Sign,
    /// The length of an array or a string, or an error.
    Length,
    /// The same, but any value has one.
    Size,
    TextBytes,
    /// `(array, index)`.
    Element,
    First,
    Rest,
    Slice,
    Flatten,
    Reverse,
    Sort,
    Average,
    Greatest,
    Least,
    /// `(object, key)`.
    Member,
    /// `(value, key)`: one computed step of a path.
    PathStep,
    Keys,
    /// The keys of an object, or the indices of an array.
    PropertyNames,
    Merge,
    /// An array, or the array within a wrapper object.
    UnwrapArray,
    /// Any value, or the value within a wrapper object.
    UnwrapSole,
    /// Its operand, with the members of objects in order.
    SortKeys,
    /// What a `throw` makes of its operand.
    AsError,
}

static FUNCTIONS: &[(&Builtin, Function)] = &[
    (&arrays::AVERAGE, Function::Average),
    (&arrays::ELEMENT, Function::Element),
    (&arrays::FIRST, Function::First),
    (&arrays::FLATTEN, Function::Flatten),
    (&arrays::LENGTH, Function::Length),
    (&arrays::REST, Function::Rest),
    (&arrays::REVERSE, Function::Reverse),
    (&arrays::SLICE_STEPPED, Function::Slice),
    (&arrays::ZIP, Function::Word(Word::Zip)),
    (&dates::DAY, Function::Word(Word::Day)),
    (&dates::MONTH, Function::Word(Word::Month)),
    (&dates::YEAR, Function::Word(Word::Year)),
    (&errors::AS_ERROR, Function::AsError),
    (&measures::SIZE, Function::Size),
    (&measures::TEXT_BYTES, Function::TextBytes),
    (&numbers::PARSE_FLOAT, Function::ParseNumber),
    (&numbers::SIGN, Function::Sign),
    (&objects::FROM_PAIRS, Function::Word(Word::FromPairs)),
    (&objects::KEYS, Function::Keys),
    (&objects::MERGE_OBJECTS, Function::Merge),
    (&objects::OMIT, Function::Word(Word::Omit)),
    (&objects::PAIRS, Function::Word(Word::Pairs)),
    (&objects::PICK, Function::Word(Word::Pick)),
    (&objects::SORT_KEYS, Function::SortKeys),
    (&objects::SORT_MEMBERS, Function::SortKeys),
    (&objects::UNWRAP_ARRAY, Function::UnwrapArray),
    (&objects::UNWRAP_SOLE, Function::UnwrapSole),
    (&objects::VALUES, Function::Word(Word::Values)),
    (&paths::PROPERTY_NAMES, Function::PropertyNames),
    (&sorting::GREATEST, Function::Greatest),
    (&sorting::LEAST, Function::Least),
    (&sorting::SORT_ALIKE, Function::Sort),
    (&sorting::UNIQUE, Function::Word(Word::Unique)),
    (&strings::CONCAT_JSON, Function::Concat),
    (&strings::CONCAT_LIST, Function::ConcatList),
    (&strings::CONCAT_SCRIPT, Function::Concat),
    (&strings::ENDS_WITH, Function::EndsWith),
    (&strings::JOIN_JSON, Function::JoinJson),
    (&strings::JOIN_STRINGS, Function::JoinStrings),
    (&strings::JSON_NUMBER, Function::ParseNumber),
    (&strings::JSON_TYPE, Function::Word(Word::TypeName)),
    (&strings::LOWER, Function::Word(Word::Lower)),
    (&strings::REPLACE, Function::Word(Word::Replace)),
    (&strings::SPLIT, Function::Word(Word::Split)),
    (&strings::STARTS_WITH, Function::StartsWith),
    (&strings::TRIM, Function::Word(Word::Trim)),
    (&strings::UPPER, Function::Word(Word::Upper)),
    (&typed::ELEMENT_CHECKED, Function::Element),
    (&typed::MEMBER, Function::Member),
    (&utf16::SUBSTRING, Function::Substring),
];

impl Function {
    pub fn of(builtin: &Builtin) -> Option<Self> {
        let is_path_step = || {
            let reaches = [Reach::Members, Reach::Elements, Reach::Sequences];
            reaches.into_iter().any(|reach| paths::step(reach) == builtin)
        };
        let row = FUNCTIONS.iter().find(|(known, _)| *known == builtin);
        row.map(|(_, function)| *function).or_else(|| is_path_step().then_some(Self::PathStep))
    }

    /// Whether its result shows the order of an object's members.
    pub fn lists_members(self) -> bool {
        matches!(self, Self::Keys | Self::PropertyNames | Self::Word(Word::Values | Word::Pairs))
    }

    /// Whether its numbers are positions in a string or an array.
    pub fn takes_positions(self) -> bool {
        matches!(self, Self::Element | Self::Substring | Self::Slice)
    }
}
