//! What folding and sharing do and must not do.

use exprism::{Compiler, Dialect, ErrorKind, InputType, Stage};
use exprism_tests::engines::{check, check_error};

fn folded(dialect: Dialect, text: &str) -> String {
    exprism::compile(text, dialect).unwrap().explain(Stage::Folded).unwrap()
}

#[test]
fn constants_fold_and_repeated_work_is_shared() {
    let expected = "\
%0: json = field(\"a\", members, else null) input
%1: float! = mul(exact(invalid_arithmetic), non_finite raise) %0, 5.0
keep $0 = %1
%2: float! = add(exact(invalid_arithmetic), non_finite raise) $0, $0
result %2
";
    assert_eq!(folded(Dialect::JmesPath, "a * (`2` + `3`) + a * `5`"), expected);
}

#[test]
fn dead_branches_go_and_constant_arrays_are_hashed() {
    assert_eq!(folded(Dialect::Rhai, "if 1 < 2 { a } else { b }"), folded(Dialect::Rhai, "a"));
    let search = folded(Dialect::JsonLogic, r#"{"in": [{"var": "a"}, ["x", "y"]]}"#);
    assert!(search.contains(r#"in_set(["x","y"], identical)"#), "{search}");
}

#[test]
fn an_error_stays_in_the_branch_that_raises_it() {
    let program = "if a { 1 / 0 } else { 2 }";
    check(Dialect::Rhai, program, r#"{"a": false}"#, "2");
    check_error(Dialect::Rhai, program, r#"{"a": true}"#, ErrorKind::InvalidArithmetic, "/");
    check(
        Dialect::Rhai,
        "(a && 1 / n > 0) || (a && 1 / n < 0)",
        r#"{"a": false, "n": 0}"#,
        "false",
    );
}

#[test]
fn floats_are_neither_reassociated_nor_fused_nor_multiplied_away() {
    check(Dialect::Rhai, "a + 1.0 + 1.0", r#"{"a": 9007199254740992.0}"#, "9007199254740992.0");
    check(Dialect::Rhai, "a * 10.0 - 1.0", r#"{"a": 0.1}"#, "0.0");
    check(Dialect::Rhai, "a * 0.0", r#"{"a": -1.0}"#, "-0.0");
}

#[test]
fn a_declared_type_feeds_inference() {
    let program = Compiler::new(Dialect::Rhai).input_type("a", InputType::Int).compile("a + 1");
    let listing = program.unwrap().explain(Stage::Folded).unwrap();
    assert!(listing.contains("int! = add(typed)"), "{listing}");
}
