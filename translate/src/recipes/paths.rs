//! The recipes for paths. The operand `a` is the base, and `b` the default.

use exprism_runtime::Types;

use super::{Recipe, recipe, recipes};
use crate::path::Ending;

/// Which steps of a read should rather give `null` than fail, where a target has both forms.
#[derive(Clone, Copy)]
pub(crate) enum Caution {
    None,
    LaterSteps,
    EveryStep,
}

/// Ways to ask whether a key finds something.
const KEY_TESTS: &[&str] = &[
    "(has)",
    "(in (key) (parent))",
    "(and (object? (parent)) (in (key) (parent)))",
    "(and (object? (parent)) (in (key) (keys (parent))))",
    "(or (!= (read) null) (== (read-or 0) null))",
    "(!= (pick (parent) (list (key))) {})",
    "(and (object? (parent)) (!= (pick (parent) (list (key))) {}))",
];

/// Ways to ask whether an index does.
const INDEX_TESTS: &[&str] = &[
    "(> (length (parent)) (position))",
    "(and (!= (parent) null) (> (length (parent)) (position)))",
    "(and (array? (parent)) (> (length (parent)) (position)))",
];

/// Ways to ask whether the whole path finds something: by its last step, or by each in turn.
fn presence_tests() -> Vec<Recipe> {
    let (keys, indices) = (recipes(KEY_TESTS), recipes(INDEX_TESTS));
    let mut all = [&keys[..], &indices].concat();
    for (key, index) in
        keys[1..].iter().flat_map(|key| indices.iter().map(move |index| (key, index)))
    {
        all.extend(
            [&keys[0], key].map(|first| recipe("(each-step $0 $1 $2)").fill([first, key, index])),
        );
    }
    all
}

/// The recipes for a path with this ending, from the most preferred.
pub(crate) fn for_path(ending: Ending, caution: Caution) -> Vec<Recipe> {
    let reads = recipes(match caution {
        Caution::None => &["(read)", "(safe-read)", "(guarded-read)"],
        Caution::LaterSteps => &["(safe-read)", "(read)", "(guarded-read)"],
        Caution::EveryStep => &["(guarded-read)", "(read)", "(safe-read)"],
    });
    let with_each = |outer: &[&'static str], inner: &[Recipe]| -> Vec<Recipe> {
        outer.iter().flat_map(|outer| inner.iter().map(|one| recipe(outer).fill([one]))).collect()
    };
    let tests = presence_tests();
    match ending {
        Ending::Value => [
            reads,
            recipes(&[
                "(if (object? (parent)) (read) (length (parent)))",
                "(length (parent))",
                "(count (parent))",
            ]),
            with_each(&["(if $0 (read) null)", r#"(if $0 (read) (fail "no such field"))"#], &tests),
        ]
        .concat(),
        Ending::Default(on) if on.overlaps(Types::NULL) => [
            with_each(&["(?? $0 b)"], &reads),
            recipes(&["(if (== (read) null) b (read))"]),
            with_each(&["(if $0 (?? (read) b) b)"], &tests),
        ]
        .concat(),
        Ending::Default(_) => [
            recipes(&["(read-or b)", "(if (has) (read) b)"]),
            with_each(&["(?? $0 b)"], &reads),
            with_each(&["(if $0 (read) b)"], &tests),
        ]
        .concat(),
        Ending::IsMissing => with_each(&["(not $0)"], &tests),
    }
}
