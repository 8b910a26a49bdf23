//! The operands on which a processor traps give a result or an error, whether they are constants,
//! fields or typed arguments.

use exprism::{Compiler, Dialect, ErrorKind, InputType};
use exprism_tests::engines::run_everywhere;

const MIN: &str = "-9223372036854775808";

/// What `left op right` gives, which must not depend on how much the compiler knows of either.
fn outcome(left: &str, op: &str, right: &str) -> Result<String, ErrorKind> {
    let (plain, record) = (Compiler::new(Dialect::Rhai), format!(r#"{{"a":{left},"b":{right}}}"#));
    let declared = plain.clone().input_type("a", InputType::Int).input_type("b", InputType::Int);
    let run = |compiler, program: &str| {
        run_everywhere(compiler, program, &record).map_err(|error| error.kind())
    };
    let expected = run(&plain, &format!("a {op} b"));
    for [a, b] in [["a", "b"], ["a", right], [left, "b"], [left, right]] {
        let program = format!("({a}) {op} ({b})").replace(MIN, "-9223372036854775807 - 1");
        assert_eq!(run(&plain, &program), expected, "{program}");
        assert_eq!(run(&declared, &program), expected, "{program}");
        let function = plain.compile(&program).unwrap().typed::<(i64, i64), i64>(["a", "b"]);
        let called = function.and_then(|f| f.call((left.parse().unwrap(), right.parse().unwrap())));
        assert_eq!(called.map(|n| n.to_string()).map_err(|e| e.kind()), expected, "{program}");
    }
    expected
}

#[test]
fn division_by_zero_and_its_overflow_are_errors() {
    for op in ["/", "%"] {
        for (left, right) in [(MIN, "-1"), ("7", "0"), ("0", "0")] {
            assert_eq!(outcome(left, op, right), Err(ErrorKind::InvalidArithmetic));
        }
    }
    assert_eq!(outcome("7", "/", "-1").unwrap(), "-7");
    assert_eq!(outcome(MIN, "/", MIN).unwrap(), "1");
    assert_eq!(outcome(MIN, "%", "4").unwrap(), "0");
}

#[test]
fn shifts_and_powers_take_any_count() {
    assert_eq!(outcome("1", "<<", "64").unwrap(), "0");
    assert_eq!(outcome("-8", "<<", MIN).unwrap(), "-1");
    assert_eq!(outcome("8", ">>", "-1").unwrap(), "16");
    assert_eq!(outcome("2", "**", "64"), Err(ErrorKind::InvalidArithmetic));
    assert_eq!(outcome("1", "**", "4000000000").unwrap(), "1");
}

#[test]
fn a_float_beyond_the_integers_converts_or_fails() {
    let convert = |program| {
        let outcome = run_everywhere(&Compiler::new(Dialect::Rhai), program, r#"{"z": 0.0}"#);
        outcome.map_err(|error| error.kind())
    };
    assert_eq!(convert("to_int(z / z)").unwrap(), "0");
    for program in ["to_int(1.0 / z)", "to_int(z - 1e19)"] {
        assert_eq!(convert(program), Err(ErrorKind::InvalidArithmetic));
    }
}
