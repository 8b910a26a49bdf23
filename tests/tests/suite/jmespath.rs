//! JMESPath. The examples of its page in `docs/` are tests too.

use exprism::{Compiler, Dialect, ErrorKind, Stage, ValueRef};
use exprism_tests::engines::{self, run_everywhere};

const ORDER: &str = r#"{"a": 7, "b": 2, "s": "añb😀", "nil": null, "xs": [3, null, 1, 2],
    "items": [{"sku": "x", "price": 2.5, "qty": 2}, {"sku": "y", "price": 1, "qty": 4}, {"sku": "x", "qty": 1}],
    "nested": [{"n": 1, "m": 0}, [{"n": 2}, {"n": 3}], 4]}"#;

#[track_caller]
fn check(program: &str, expected: &str) {
    engines::check(Dialect::JmesPath, program, ORDER, expected);
}

#[track_caller]
fn check_error(program: &str, kind: ErrorKind, place: &str) {
    engines::check_error(Dialect::JmesPath, program, ORDER, kind, place);
}

/// The text that each warning points at.
fn warned(program: &str) -> Vec<&str> {
    let warnings = Compiler::new(Dialect::JmesPath).check(program);
    warnings.iter().map(|warning| &program[warning.span().unwrap()]).collect()
}

#[test]
fn a_numeral_is_a_number_wherever_an_expression_may_begin() {
    check("[a-1, a -1, 1e1 + 1.5, abs(-3), nil || 0]", "[6,6,11.5,3,0]");
    check("[[1.5], [(0)], [0 + 1], [0, 1], [- 1], [−1]]", "[[1.5],[0],[1],[0,1],[-1],[-1]]");
    check("xs | [[0], [-1], [2:]]", "[3,2,[1,2]]");
    check("@.[b, (1), -(1), b + 1]", "[2,1,-1,3]");
}

#[test]
fn syntax_errors_point_at_the_token() {
    for (program, place) in [
        (".5", "."),
        ("1. + 2", "1."),
        ("xs[1.5]", "1.5"),
        ("xs[0, 1]", ","),
        ("xs[*][0, 1]", ","),
        ("xs[*][-1, 1]", ","),
        ("a.[0]", "0"),
        ("a.[b, -1]", "-1"),
        ("a.1", "1"),
        ("*0", "0"),
        ("xs[ ?a]", "?"),
        ("xs[ ]", "]"),
        ("[a,]", "]"),
        ("{}", "}"),
        ("abs(a b)", "b"),
        ("abs(a,)", ")"),
        ("\"abs\"(a)", "("),
        ("`foo`", "foo"),
        ("`\u{a0}1`", "\u{a0}"),
        ("a = 1", "="),
        ("'open", "'"),
        ("let $x = 1 $x", "$x"),
        ("a ? b", ""),
    ] {
        check_error(program, ErrorKind::Syntax, place);
    }
}

#[test]
fn quoting() {
    check(r"['a\'b', 'a\\b', 'a\nb']", r#"["a'b","a\\b","a\\nb"]"#);
    check(r#"[`"\`"`, "\u0061", let, in]"#, r#"["`",7,null,null]"#);
}

#[test]
fn precedence() {
    check("[-a // b, a / b * b, a – b × b, a ÷ b, -items[0].qty]", "[-4,7,3,3.5,-2]");
    check("a ? xs : s | length(@)", "4");
    check("nil ? 1 : nil ? 2 : 3", "3");
    check("[!xs[1], !a == b]", "[true,false]");
    check("items[*].[sku, qty][0]", r#"["x",2]"#);
}

#[test]
fn arithmetic_fails_at_its_operator_once_both_operands_have_run() {
    check_error("1 + a % 0", ErrorKind::InvalidArithmetic, "%");
    check_error("1e308 * a / a", ErrorKind::InvalidArithmetic, "*");
    check_error("+nil", ErrorKind::InvalidArithmetic, "+");
    check_error("s + abs(s)", ErrorKind::InvalidType, "abs");
}

#[test]
fn projections_drop_nulls_and_run_on_them() {
    check(
        "[xs[*], xs[], xs[:], xs[?`true`], xs[?@ != `1`]]",
        "[[3,1,2],[3,1,2],[3,1,2],[3,1,2],[3,2]]",
    );
    check("xs[:2].type(@)", r#"["number","null"]"#);
    check("[a[*], a[], a[?b], xs.*, a[::0], s[0]]", "[null,null,null,null,null,null]");
    check("[s[::-1], s[1:].length(@), s[1:].a]", r#"["😀bña",3,null]"#);
    check_error("xs[::0]", ErrorKind::InvalidValue, "[");
}

#[test]
fn flattening_reads_fields_at_both_levels() {
    check("nested[].n", "[1,2,3]");
    check("sum(nested[].n)", "6");
    check("length(nested[])", "4");
    check("nested[] | [1]", r#"{"n":2}"#);
    check("nested[].length(to_array(@))", "[1,1,1,1]");
}

#[test]
fn only_the_fields_used_are_read_through_sorting_and_flattening() {
    for program in ["sum(items[].qty)", "sort_by(items, &`0`)[*].qty", "reverse(items)[1:].qty"] {
        let program = exprism::compile(program, Dialect::JmesPath).unwrap();
        let paths: Vec<_> = program.inputs().iter().map(|input| input.path().to_owned()).collect();
        assert_eq!(paths, ["items", "items[].qty"]);
    }
}

#[test]
fn common_idioms_build_no_array() {
    for (program, wanted, unwanted) in [
        ("sum(map(&price * qty, items))", "reduce", "map"),
        ("sum(items[*].price)", "reduce", "project"),
        ("sum(items[].price)", "reduce", "project"),
        ("max([0, a * b])", "greater", "greatest"),
        ("contains(['DE', 'FR'], s)", "in_set", "contains"),
    ] {
        let program = exprism::compile(program, Dialect::JmesPath).unwrap();
        let folded = program.explain(Stage::Folded).unwrap();
        assert!(folded.contains(wanted) && !folded.contains(unwanted), "{folded}");
    }
}

#[test]
fn a_fused_sum_fails_as_the_two_steps_would() {
    check("[sum(items[*].price), sum(items[].price), sum(map(&qty * 2, items))]", "[3.5,3.5,14]");
    check_error("sum(map(&price, items))", ErrorKind::InvalidType, "sum");
    check_error("sum(a[].price)", ErrorKind::InvalidType, "[]");
    check_error(
        "sum(map(&(qty == `2` && sku || qty / 0), items))",
        ErrorKind::InvalidArithmetic,
        "/",
    );
}

#[test]
fn every_argument_runs_before_any_is_checked() {
    check_error("not_null(a, a / 0)", ErrorKind::InvalidArithmetic, "/");
    check_error("max([s, 0, a / 0])", ErrorKind::InvalidArithmetic, "/");
    check_error("max([s, 0, a])", ErrorKind::InvalidType, "max");
    check_error("pad_left(s, 1.5, a)", ErrorKind::InvalidType, "pad_left");
    check_error("pad_left(s, 1.5)", ErrorKind::InvalidValue, "pad_left");
    check("[max([a, 0, b]), min([a, 3, b * 1])]", "[7,2]");
}

#[test]
fn strings_count_code_points() {
    check(
        "[length(s), find_first(s, '😀'), find_last(s, 'b', 0, 2), find_first(s, '')]",
        "[4,3,null,null]",
    );
    check("[split('', ''), split('', ','), split(s, '', 2)]", r#"[[],[""],["a","ñ","b😀"]]"#);
    check(
        "[replace('ab', '', '-'), upper('ß'), lower('ΣΑΣ'), trim(s, '😀a')]",
        r#"["-a-b-","SS","σας","ñb"]"#,
    );
    check("sort(['😀', '～', 'a'])", r#"["a","～","😀"]"#);
    check(
        "[to_number(' 1'), to_number('-1e2'), to_number('01'), to_number('')]",
        "[null,-100,null,null]",
    );
    check("to_string([-0, 1e21, 1e-7, 'é'])", r#""[0,1e+21,1e-7,\"é\"]""#);
}

#[test]
fn objects_keep_their_order() {
    check("merge({z: a, y: b}, {x: 1, z: 0})", r#"{"z":0,"y":2,"x":1}"#);
    check("{k: 1, j: 2, k: 3}", r#"{"k":3,"j":2}"#);
    check("group_by(items, &sku).*.length(@)", "[2,1]");
    check("[max_by(items, &length(sku)).qty, sort_by(items, &sku)[*].qty]", "[2,[2,1,4]]");
}

#[test]
fn variables() {
    check("let $x = a in let $x = b, $y = $x in map(&[$x, $y, $.a], [a])", "[[2,7,7]]");
    check_error("let $x = a, $y = $x in $y", ErrorKind::UndefinedVariable, "$x");
    check("a || $unbound", "7");
}

#[test]
fn traps_earn_a_warning() {
    assert_eq!(warned("!a.b"), ["!a.b"]);
    assert_eq!(warned("a == true"), ["true"]);
    assert_eq!(warned("a == \"paid\""), ["\"paid\""]);
    assert_eq!(warned("a < '2024'"), ["'2024'"]);
    assert_eq!(warned("1 < a < 3"), ["1 < a"]);
    assert_eq!(warned("a[*].b * 2"), ["a[*].b", "*"]);
    assert_eq!(warned("a.*.b.c"), ["c"]);
    assert_eq!(warned("!(a.b) && a.true == `true` && \"null\" && sum(a[*].b) * 2 > 1"), [""; 0]);
}

#[test]
fn host_functions_are_called_and_suggested() {
    let twice = |args: &[ValueRef<'_>]| Ok(args[0].as_f64().map(|number| number * 2.0));
    let compiler = Compiler::new(Dialect::JmesPath).function("twice", twice);
    assert_eq!(run_everywhere(&compiler, "items[*].twice(price)", ORDER).unwrap(), "[5,2]");
    assert_eq!(compiler.check("twise(a)")[0].help(), Some("did you mean `twice`?"));
}

#[test]
fn chains_are_not_nesting() {
    let compiler = Compiler::new(Dialect::JmesPath).backend(exprism::Backend::Interpreter);
    for (link, last, expected) in
        [("b + ", "0", "10000"), ("nil ? 0 : ", "a", "7"), ("@ | ", "a", "7")]
    {
        let program = compiler.compile(&(link.repeat(5000) + last)).unwrap();
        assert_eq!(program.evaluator().eval_str(ORDER).unwrap().to_string(), expected);
    }
    for open in ["(", "[a, ", "!", "-", "abs(", "{a: ", "a[?", "a[*].", "["] {
        let error = compiler.compile(&open.repeat(100_000)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit, "{open}");
    }
    check_error("pad_left(s, 1e11)", ErrorKind::Limit, "pad_left");
}
