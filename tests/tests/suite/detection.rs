//! Telling a program's dialect from its file name and its text.

use exprism::Dialect::{self, Computo, JmesPath, JsonLogic, OpObject, Rhai};
use exprism::{ErrorKind, detect};

#[track_caller]
fn quietly(dialect: Dialect, programs: &[&str]) {
    for program in programs {
        let found = detect(program, None);
        let warning = found.warning().map(ToString::to_string);
        assert_eq!((found.dialect(), warning), (dialect, None), "{program}");
    }
}

#[test]
fn json_goes_by_its_first_call() {
    quietly(
        JsonLogic,
        &[r#"{"+": [1, 2]}"#, r#"[1, {"var": "a"}]"#, r#"["sum is", {"var": "a"}]"#],
    );
    quietly(
        JsonLogic,
        &["// why\n{\"var\": \"op\"}", "\u{feff}{\"!\": NaN}", "true", "-4", "[1, 2]", "[]", "{}"],
    );
    quietly(
        Computo,
        &[r#"["+", 1, 2]"#, r#"["keys", {"a": 1}]"#, r#"[["+", 1], 2]"#, r#"["mapp", 1]"#],
    );
    quietly(Computo, &[r#"{"array": [1]}"#, r#"/* why */ ["$input"] // not"#]);
    quietly(
        OpObject,
        &[r#"{"op": "add", "a": 1, "b": 2}"#, r#"{"op": "ad"}"#, r#"[0, {"op": "not"}]"#],
    );
}

#[test]
fn infix_text_is_jmespath_if_it_parses_as_that() {
    quietly(
        JmesPath,
        &["1 + 2", "6 / 2", "1.5 * 2", "1 / 0", "a.b * (c - 1)", "a / 2.0", "a[0] > 1 && b", "NaN"],
    );
    quietly(
        JmesPath,
        &[
            "a[?b > `1`] | length(@)",
            "a == 'x'",
            r#"{"total": a}"#,
            "a | [0]",
            "lenght(a)",
            "sum(a) / 2",
        ],
    );
    quietly(
        Rhai,
        &["2 ** 3", "let a = 1; a", "a ?? 1", "0xff & 3", "if a { 1 } else { 2 }", "#{a: 1}"],
    );
    quietly(Rhai, &["a.map(|x| x + 1)", r#"["a", "b",].len()"#, "[1, 2,]", "// why\na + 1"]);
}

#[test]
fn two_readings_earn_a_warning() {
    for (program, place, said) in [
        ("7 / 2", "/", "this gives 3.5; `--dialect rhai` would give 3"),
        ("42 | 99", "|", "this gives 99; `--dialect rhai` would give 107"),
        ("7 // 2", "//", "this gives 3; `--dialect rhai` would give 7"),
        ("9007199254740992 + 1", "9007199254740992 + 1", "would give 9007199254740993"),
        (" 1 || 2\n", "1 || 2", "would fail"),
        ("true && false", "true", "looks into the input; `--dialect rhai` would give false"),
        ("[0]", "[0]", "looks into the input"),
        ("total / count", "/", "both operands are integers"),
        ("a | b", "|", "bitwise or"),
        ("a // b", "//", "comment"),
        (r#"url == "a//b""#, r#""a//b""#, "a string"),
        ("items.len", "len", "length"),
        ("x.to_float()", "to_float", "`--dialect rhai` would accept it"),
    ] {
        let found = detect(program, None);
        let warning = found.warning().expect(program);
        assert_eq!((found.dialect(), &program[warning.span().unwrap()]), (JmesPath, place));
        assert!(warning.message().contains(said) && !warning.is_error(), "{program}: {warning}");
    }
    let found = detect(r#""unit price""#, None);
    assert_eq!(found.dialect(), JsonLogic);
    assert!(found.warning().unwrap().message().contains("`--dialect jmespath`"));
}

#[test]
fn a_malformed_program_gets_the_error_that_says_most() {
    for (program, dialect, kind, place) in [
        (r#"{"+": [1, 2}"#, JsonLogic, ErrorKind::Syntax, "}"),
        (r#"{"op": "add", "a": 1,}"#, OpObject, ErrorKind::Syntax, "}"),
        (r#"["+", 1, 2,]"#, Computo, ErrorKind::Syntax, "]"),
        (r#"["+", 1 2]"#, Computo, ErrorKind::Syntax, "2"),
        ("a[?b == 'x'", JmesPath, ErrorKind::Syntax, ""),
        ("a == 'x' and b", JmesPath, ErrorKind::Syntax, "and"),
        ("{a: b, c}", JmesPath, ErrorKind::Syntax, "}"),
        ("1 +", JmesPath, ErrorKind::Syntax, ""),
        ("let a = 1; a +* 2", Rhai, ErrorKind::Syntax, "*"),
        ("for x in a { }", Rhai, ErrorKind::Unsupported, "for"),
    ] {
        assert_eq!(detect(program, None).dialect(), dialect, "{program}");
        let error = exprism::compile(program, dialect).unwrap_err();
        assert_eq!((error.kind(), &program[error.span().unwrap()]), (kind, place), "{program}");
    }
}

#[test]
fn deep_nesting_is_refused_by_the_dialect_found() {
    for opening in ["[", "(", "{\"a\":", "[\"+\",", "#{a:"] {
        let program = opening.repeat(100_000);
        let error = exprism::compile(&program, detect(&program, None).dialect()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit, "{opening}");
    }
}

#[test]
fn the_extension_comes_first() {
    for (file, program, dialect) in [
        ("rules/half.rhai", "7 / 2", Rhai),
        ("HALF.JMESPATH", "7 / 2", JmesPath),
        ("first.jmespath", "[0]", JmesPath),
        ("rule.json", r#"["+", 1]"#, Computo),
        ("rule.json", r#"{"var": a}"#, JsonLogic),
        ("rule.json", r#""text""#, JsonLogic),
        ("rule.txt", "2 ** 3", Rhai),
    ] {
        let found = detect(program, Some(file.as_ref()));
        assert_eq!(
            (found.dialect(), found.warning().is_none()),
            (dialect, true),
            "{file}: {program}"
        );
    }
}
