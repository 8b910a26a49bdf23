//! What the index decides by itself. That its answers are right is tested in `tests/tests/suite/sets.rs`.

use std::ops::ControlFlow;

use exprism_runtime::{Context, Limits};
use exprism_sets::{Scratch, Verdict};

use super::part::Part;
use crate::{Dialect, Document, compile};

/// Of the 40 rules that `rule` writes with a number for each `#`, how many the index finds to hold
/// for `record`, and how many it leaves to be run.
fn verdicts(dialect: Dialect, rule: &str, record: &str) -> [usize; 2] {
    let program =
        |number: usize| compile(&rule.replace('#', &number.to_string()), dialect).unwrap();
    let (part, record) =
        (Part::new((0..40).map(program).collect()), Document::parse(record).unwrap());
    let (cx, mut counts) = (Context::new(Limits::default()), [0; 2]);
    part.select(&cx, record.value(), &mut Scratch::default(), |_, verdict| {
        counts[usize::from(verdict == Verdict::Run)] += 1;
        ControlFlow::Continue(())
    });
    counts
}

#[test]
fn ordinary_conditions_need_no_rule_to_be_run() {
    use Dialect::*;
    let record =
        r#"{"n": 7, "s": "k12", "xs": [3, 5, 3], "items": [{"sku": "k1"}, {"sku": "k2"}]}"#;
    for (dialect, rule, holding) in [
        (JsonLogic, r#"{"==": [{"var": "n"}, #]}"#, 1),
        (JsonLogic, r#"{"<=": [#, {"var": "n"}, 1#]}"#, 8),
        (JsonLogic, r#"{"<": [{"var": "absent"}, #]}"#, 39),
        (JsonLogic, r#"{"!": {"in": [{"var": "s"}, ["k#", "other"]]}}"#, 39),
        (JsonLogic, r#"{"or": [{"===": [{"var": "n"}, #]}, {"==": [{"var": "s"}, "k#"]}]}"#, 2),
        (JsonLogic, r#"{"in": [#, {"var": "xs"}]}"#, 2),
        (JsonLogic, r#"{"in": [#, {"var": "absent"}]}"#, 0),
        (JsonLogic, r#"{"some": [{"var": "items"}, {"==": [{"var": "sku"}, "k#"]}]}"#, 2),
        (JsonLogic, r#"{"==": [{"substr": [{"var": "s"}, 0, 2]}, "k#"]}"#, 1),
        (JsonLogicStrict, r#"{">": [{"*": [{"var": "n"}, {"var": "n"}]}, 2#]}"#, 10),
        (JmesPath, "starts_with(s, 'k#') && n > `0`", 2),
        (Rhai, r#"n >= # && s < "k2""#, 8),
        (Computo, r#"[">", ["$input", "/n"], #]"#, 7),
    ] {
        assert_eq!(verdicts(dialect, rule, record), [holding, 0], "{rule}");
    }
}

#[test]
fn only_the_rules_that_get_to_a_doubt_are_run() {
    let rule = r#"{"and": [{"==": [{"var": "a"}, #]}, {"==": [{"var": "b"}, 7]}]}"#;
    assert_eq!(verdicts(Dialect::JsonLogic, rule, r#"{"a": 3, "b": "7"}"#), [0, 1]);
    assert_eq!(verdicts(Dialect::Rhai, "a == # && b > 1", r#"{"a": 3}"#), [0, 1]);
    assert_eq!(verdicts(Dialect::Rhai, "b > 1 && a == #", r#"{"a": 3}"#), [0, 40]);
    assert_eq!(verdicts(Dialect::Rhai, "a == # && b * #.5 > a", r#"{"a": 3, "b": 1}"#), [0, 1]);
}
