//! What the command says about the slips of a first day.

use crate::harness::{Folder, exprism, run};

#[test]
fn a_call_that_only_rhai_has_names_that_dialect() {
    for program in ["sqrt(16.0)", "max(1, 2)"] {
        exprism(&["run", "-e", program]).exits(2).says(&["`--dialect rhai` would accept it"]);
    }
    exprism(&["run", "-e", "nothing(1)"]).exits(2).says(&["`--dialect` chooses another"]);
}

#[test]
fn a_failure_names_a_field_that_looks_misspelt() {
    for (dialect, program) in
        [("rhai", "prise * 2"), ("jmespath", "prise * 2"), ("computo", r#"["$input", "/prise"]"#)]
    {
        run(program, &["-d", dialect], r#"{"price": 1}"#)
            .exits(1)
            .says(&["no record so far has the field `prise`; did you mean `price`?"]);
    }
}

#[test]
fn a_field_that_looks_like_an_unused_variable_earns_a_warning() {
    exprism(&["check", "-d", "rhai", "-e", "let total = price * 2; totl + 1"]).exits(0).says(&[
        "warning[undefined-variable]",
        "<expr>:1:24",
        "did you mean `total`?",
    ]);
    run("let rate = rates[0]; rate + rates[1]", &["-d", "rhai"], r#"{"rates": [1, 2]}"#)
        .gives("3\n");
}

#[test]
fn the_fields_of_one_element_are_listed_watched_and_declared() {
    for dialect in ["jmespath", "rhai"] {
        exprism(&["check", "-d", dialect, "-e", "items[0].price * 2"])
            .exits(0)
            .shows(&["items[].price  number"]);
    }
    let order = r#"{"items": [{"price": 1.5}]}"#;
    run("items[0].prise", &[], order).exits(0).says(&["`items[].prise`", "did you mean `price`?"]);
    run("items[0].price", &["--type", "items[].price=int"], order)
        .exits(1)
        .says(&["declared `int`"]);
}

#[test]
fn a_file_is_not_taken_for_what_it_is_not() {
    let folder = Folder::new().with("a.json", "1");
    folder.exprism(&["run", "-e", "a", "--data", "a.json"]).exits(3).says(&["takes JSON itself"]);
    folder.exprism(&["run", "-e", "1", "-o", "b.XLSX"]).exits(2).says(&["`.xlsx` files cannot be"]);
    assert_eq!(folder.names(), ["a.json"]);
}
