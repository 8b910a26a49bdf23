//! The recipes for paths. The operand `a` is the base, and `b` the default.

use exprism_runtime::Types;

use super::{Recipe, recipe, recipes};
use crate::path::Ending;

/// Ways to ask whether the last step finds something.
const PRESENCE_TESTS: &[&str] = &[
    "(has)",
    "(> (length (parent)) (position))",
    "(in (key) (parent))",
    "(and (object? (parent)) (in (key) (keys (parent))))",
    "(or (!= (read) null) (== (read-or 0) null))",
    "(!= (pick (parent) (list (key))) {})",
    "(and (object? (parent)) (!= (pick (parent) (list (key))) {}))",
];

/// The recipes for a path with this ending, from the plainest.
pub(crate) fn for_path(ending: Ending) -> Vec<Recipe> {
    // The hole in each guarded recipe takes a test of presence.
    let (plain, guarded): (&[&str], &[&str]) = match ending {
        Ending::Value => (
            &[
                "(read)",
                "(safe-read)",
                "(if (object? (parent)) (read) (length (parent)))",
                "(length (parent))",
                "(count (parent))",
            ],
            &["(if $0 (read) null)", r#"(if $0 (read) (fail "no such field"))"#],
        ),
        Ending::Default(on) if on.overlaps(Types::NULL) => (
            &["(?? (read) b)", "(?? (safe-read) b)", "(if (== (read) null) b (read))"],
            &["(if $0 (?? (read) b) b)"],
        ),
        Ending::Default(_) => {
            (&["(read-or b)", "(?? (read) b)", "(?? (safe-read) b)"], &["(if $0 (read) b)"])
        }
        Ending::IsMissing => (&[], &["(not $0)"]),
    };
    let with_tests =
        |outer| PRESENCE_TESTS.iter().map(move |test| recipe(outer).fill([&recipe(test)]));
    recipes(plain).into_iter().chain(guarded.iter().copied().flat_map(with_tests)).collect()
}
