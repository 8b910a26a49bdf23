//! The Rhai front end.

use exprism::ErrorKind::{
    self, InvalidArithmetic, InvalidArity, InvalidType, InvalidValue, Syntax, Thrown,
    UndefinedVariable, UnknownFunction, Unsupported,
};
use exprism::{Compiler, Dialect, Stage};
use exprism_tests::engines::{check, check_error, run_everywhere};

const RECORD: &str = r#"{"n": 7, "x": 2.5, "s": "größe", "yes": true, "no": false, "unit": null,
    "min": -9223372036854775808, "list": [3, 1, 2], "o": {"k": 1, "len": 9, "floor": "top"}}"#;

#[track_caller]
fn gives(cases: &[(&str, &str)]) {
    cases.iter().for_each(|(program, result)| check(Dialect::Rhai, program, RECORD, result));
}

/// Each program with the text that its error points at.
#[track_caller]
fn fails(kind: ErrorKind, cases: &[(&str, &str)]) {
    for (program, place) in cases {
        check_error(Dialect::Rhai, program, RECORD, kind, place);
    }
}

fn compile(program: &str) -> exprism::Program {
    exprism::compile(program, Dialect::Rhai).unwrap()
}

#[test]
fn numbers() {
    gives(&[
        (
            "[007, 1__0_, 0X_fF, 0O17, 0B1_1, 0xffff_ffff_ffff_ffff, -0x10]",
            "[7,10,255,15,3,-1,-16]",
        ),
        ("[1e3, 1E-3, 1_0.2_5, 1. , 2.5e+1]", "[1000.0,0.001,10.25,1.0,25.0]"),
        ("[9223372036854775808, -9223372036854775808].map(|v| type_of(v))", r#"["f64","i64"]"#),
        ("[1.abs(), 1..2, -1.abs(), - 1.abs(), -n.abs(), n -1.abs()]", r#"[1,"1..2",1,-1,-7,6]"#),
    ]);
    fails(
        Syntax,
        &[(".5", "."), ("1e+", "1e+"), ("0x", "0x"), ("0o8", "0o8"), ("1.", ""), ("2x", "x")],
    );
    fails(Syntax, &[("0x1_0000_0000_0000_0000", "0x1_0000_0000_0000_0000")]);
}

#[test]
fn strings_names_and_comments() {
    gives(&[
        (r#""a""b\"\\\t\x41\u00e9\U0001F44D""#, r#""a\"b\"\\\tAé👍""#),
        ("1 /* a /* b */ c */ + // d\n 2 // e", "3"),
        ("let _a1 = 1; let abs = -2; let inside = no; [_a1, abs(abs), !inside]", "[1,2,true]"),
        (r#"[[1,], #{"a b": 1,}, max(1, 2,)]"#, r#"[[1],{"a b":1},2]"#),
    ]);
    fails(Syntax, &[(r#""\é""#, r"\é"), (r#""\u12""#, r"\u12"), (r#""\ud800""#, r"\ud800")]);
    fails(Syntax, &[("\"a\nb\"", "\"a"), (r#""a\""#, r#""a\""#), ("1 /* /* */", "/*"), ("é", "é")]);
    fails(Syntax, &[("_1a", "_1a"), ("_", "_"), (r#"#{k: 1, "k": 2}"#, r#""k""#), ("'ab'", "'")]);
    fails(Syntax, &[("n--1", "--"), ("n<-1", "<-"), ("n === 1", "==="), ("~n", "~"), ("$n", "$")]);
    for word in ["null", "nil", "var", "new", "default", "case", "match", "is", "use", "with", "fn"]
    {
        for program in ["let W = 1", "W + 1", "o.W", "#{W: 1}", "list.map(|W| 1)"] {
            fails(Syntax, &[(&program.replace('W', word), word)]);
        }
    }
}

#[test]
fn precedence() {
    gives(&[
        (
            "[1 | 2 ^ 3, 1 | 2 & 0, 2 ** 3 ** 2, 2 ** 1 << 2, 2 * 3 ** 2, -n ** 2]",
            "[0,1,512,16,18,49]",
        ),
        (
            "[yes || no && no, 1 in list == yes, 1 < 2 in [true], unit ?? 2 < 3]",
            "[true,true,true,true]",
        ),
        ("[unit ?? 1..1 + 2, 10 - 3 - 2, 2 ** 2 * 3, 1 << 2 ** 2]", r#"["1..3",5,12,16]"#),
    ]);
    fails(InvalidType, &[("n & 1 == 1", "&")]);
}

#[test]
fn integers_are_checked() {
    gives(&[
        ("[-n / 2, -n % 2, n % -2, 0 ** 0, 1 ** 4294967295]", "[-3,-1,1,1,1]"),
        ("[n << 64, -n >> 64, n >> 64, n << -1, n >> -1, n << 63 == min]", "[0,-1,0,3,14,true]"),
        ("[n << min, -n << min, n >> min]", "[0,-1,0]"),
    ]);
    fails(
        InvalidArithmetic,
        &[("min / -1", "/"), ("min % -1", "%"), ("-min", "-"), ("n % 0", "%")],
    );
    fails(InvalidArithmetic, &[("n ** -1", "**"), ("1 ** 4294967296", "**"), ("abs(min)", "abs")]);
    fails(
        InvalidType,
        &[("x << 1", "<<"), ("yes & 1", "&"), ("+s", "+"), ("!n", "n"), ("x..3", "..")],
    );
}

#[test]
fn decimals() {
    gives(&[
        ("to_decimal(200) / 3", "66.666666666666666666666666667"),
        ("[to_decimal(0.1) + 1, to_decimal(-x) % 2, to_decimal(-x).fraction]", "[1.1,-0.5,-0.5]"),
        (r#"["+1_0.50", ".5", "5.", "1e2"].map(|text| parse_decimal(text))"#, "[10.50,0.5,5,100]"),
        (
            "[to_decimal(x).round, to_decimal(1.255).round(2), to_decimal(x).round(1 << 40)]",
            "[2,1.26,2.5]",
        ),
        ("[to_decimal(n) == 7, to_decimal(-x).sign(), to_decimal(-x).to_int()]", "[true,-1,-2]"),
    ]);
    fails(InvalidType, &[("to_decimal(n) == x", "=="), ("to_decimal(n) ** 2", "**")]);
    fails(InvalidArithmetic, &[("to_decimal(n) / 0", "/"), ("to_decimal(7e28) * 2", "*")]);
    fails(
        InvalidValue,
        &[("to_decimal(1e30)", "to_decimal"), ("to_decimal(n).round(-1)", "round")],
    );
    fails(InvalidValue, &[(r#"parse_decimal(" 1")"#, "parse_decimal")]);
    gives(&[(&format!("parse_decimal(\"{}1\")", "0".repeat(511)), "1")]);
    fails(InvalidValue, &[(&format!("parse_decimal(\"{}1\")", "0".repeat(512)), "parse_decimal")]);
}

#[test]
fn the_text_of_a_float() {
    let texts = r#"["1.0","0.00001","0.0","inf","-inf","NaN","1e13","1.5e-14"]"#;
    gives(&[(
        r#"[1.0, 1e-5, -0.0, x / 0, -x / 0, 0.0 / 0, 1e13, 1.5e-14].map(|v| "" + v)"#,
        texts,
    )]);
}

#[test]
fn comparison_and_membership() {
    let six = |a: &str, b: &str| {
        format!(
            "let a = {a}; let b = {b}; [a == b, a != b, a < b, a <= b, a > b, a >= b].map(|t| if t {{ 1 }} else {{ 0 }})"
        )
    };
    gives(&[
        (&six("1e-20", "0"), "[1,0,0,1,0,1]"),
        (&six("x / 0", "1"), "[0,0,0,0,0,0]"),
        (&six("unit", "()"), "[1,0,0,0,0,0]"),
        (&six("n", "s"), "[0,1,0,0,0,0]"),
        (&six("no", "yes"), "[0,1,1,1,0,0]"),
        (&six(r#""\uffff""#, r#""👍""#), "[0,1,1,1,0,0]"),
        (
            r#"[1.0 in list, "" in s, "k" in o, n in 0..7, n in 0..=7, n !in n..1]"#,
            "[true,true,true,false,true,true]",
        ),
    ]);
    fails(InvalidType, &[("o < o", "<"), ("x in 0..9", "in"), ("1 in s", "in"), ("1 in n", "in")]);
}

#[test]
fn access() {
    gives(&[
        (r#"[list[-3], o["k"], o["l" + "en"], o.absent, [o, list][1][n - 6]]"#, "[3,1,9,null,1]"),
        (r#"["k", 0].map(|key, at| [o, list][at][key])"#, "[1,3]"),
        (
            "[o.len, o.len(), list.len, s.len, o.floor, x.floor, n.is_odd]",
            r#"[9,3,3,5,"top",2.0,true]"#,
        ),
        ("[unit?.a.b[1 / 0].len(), unit?[0], o?.k, list?[0], list?.len()]", "[null,null,1,3,3]"),
    ]);
    fails(
        InvalidType,
        &[("unit.k", "k"), ("unit[0]", "[0]"), ("list[1.0]", "[1.0]"), ("5.abs", "abs")],
    );
    fails(
        InvalidType,
        &[("o[0]", "[0]"), ("list[s]", "[s]"), ("unit?[0].k", "k"), ("(unit?.a).k", "k")],
    );
    fails(InvalidValue, &[("list[3]", "[3]"), ("list[-4]", "[-4]"), ("list[min]", "[min]")]);
}

#[test]
fn statements() {
    gives(&[
        ("", "null"),
        (";1;;", "1"),
        ("[{ let a = 1 }, { n = 1 }, {}, if no { 1 }, { let a; a }]", "[null,null,null,null,null]"),
        ("let a = 1; { let a = a + 1; a += 1; } let a = a * 5; a", "5"),
        ("let a = if yes { 1 } else { 2 } - 3; { a } - 4", "-4"),
        (
            "n += 1; n /= 3; n **= 3; n <<= 2; n >>= 1; n |= 3; n &= 29; n ^= 1; n %= 9; n -= 1; n *= x; n",
            "15.0",
        ),
        ("let a = 1; if no { a = 2 } else if yes { a += 2; let a = 9; a += 1 } a", "3"),
        ("let a = 1; let b = 2; if yes { a = s; b += 1 } [a, b]", r#"["größe",3]"#),
        ("let a = 1; a + { a = 10; a } + a", "21"),
        ("let a = 1; if ({ a += 1; no }) { a = 0 } a", "2"),
        ("let a = 1; if yes { let b = { a = 5; 1 }; a += b } a", "6"),
        ("if no { absent = 1 } if yes { n = 1 } n", "1"),
        ("if no { absent = 1; x = 0 } x", "2.5"),
    ]);
    fails(UndefinedVariable, &[("absent = 1", "absent"), ("{ let a = 1; } a", "a")]);
    fails(
        UndefinedVariable,
        &[("if no { absent = 1 } absent", "absent"), ("if yes { y = 1; x = 0 }", "y")],
    );
    fails(
        Syntax,
        &[("const C = 1; if no { C += 1 }", "C"), ("(n = 1)", "="), ("-2 ** 2 = 4", "=")],
    );
    fails(
        Syntax,
        &[("1 2", "2"), ("if yes 1", "1"), ("{ 1", ""), ("1 }", "}"), ("1 + return", "return")],
    );
    fails(InvalidType, &[("if n { 1 }", "n"), ("yes && n", "n"), ("n || yes", "n")]);
}

#[test]
fn return_and_throw() {
    gives(&[
        ("return; 1", "null"),
        ("if no { return 1 } else if yes { return 2; } nope()", "2"),
        ("if yes { if no { return 1 } } 1 + { return 3 }", "3"),
        ("let a = unit ?? return 4; 5", "4"),
        ("list.map(|v| { if v == 1 { return 0; } v + (unit ?? return -v) }) + [9]", "[-3,0,-2,9]"),
        ("n.reduce(|a, v| a, { return 6 })", "6"),
    ]);
    fails(
        Thrown,
        &[("throw", "throw"), ("unit ?? throw 1", "throw"), ("list.map(|v| throw v)", "throw")],
    );
}

#[test]
fn functions() {
    gives(&[
        (
            "[o, unit, 1..2, 1..=2, yes].map(|v| v.type_of())",
            r#"["map","()","range","range=","bool"]"#,
        ),
        ("[to_int(-x), to_int(0.0 / 0), to_int(2.0 ** 63)]", "[-2,0,9223372036854775807]"),
        (r#"[parse_int(" -12 "), parse_int("+z", 36), parse_float(" .5 ")]"#, "[-12,35,0.5]"),
        (
            "[sign(-x), sign(-0.0), sign(n), round(-x), int(-x), fraction(-x), ceiling(x)]",
            "[-1,0,1,-3.0,-2.0,-0.5,3.0]",
        ),
        (
            r#"[max(2, 1.0), min(1e-20, 0), min(0.0 / 0, 1), max(s, "a")]"#,
            r#"[2.0,0.0,1.0,"größe"]"#,
        ),
        (
            "[log(1e3), log(4.0, 2.0), ln(E()), exp(0.0), cos(PI()), sin(0.0), tan(0.0)]",
            "[3.0,2.0,1.0,1.0,-1.0,0.0,0.0]",
        ),
        ("[sqrt(-x).is_nan, is_nan(x), is_odd(-n), min.is_even]", "[true,false,true,true]"),
    ]);
    fails(
        InvalidType,
        &[
            ("sqrt(n)", "sqrt"),
            ("n.floor", "floor"),
            ("is_nan(n)", "is_nan"),
            ("x.is_odd", "is_odd"),
        ],
    );
    fails(InvalidType, &[("round(x, 1)", "round"), ("log(x, 2)", "log"), ("len(n)", "len")]);
    fails(
        InvalidValue,
        &[(r#"parse_int("1_0")"#, "parse_int"), (r#"parse_int("1", 37)"#, "parse_int")],
    );
    fails(InvalidValue, &[("parse_float(s)", "parse_float"), ("sign(0.0 / 0)", "sign")]);
    fails(InvalidArithmetic, &[("to_int(1e19)", "to_int")]);
    fails(InvalidArity, &[("n.abs(1)", "abs"), ("PI(1)", "PI"), ("list.map()", "map")]);
    fails(UnknownFunction, &[("n.nope(|v| v)", "nope")]);
}

#[test]
fn closures() {
    gives(&[
        (
            "[list.filter(|v| v), list.filter(|v, at| at > 0), map(list, |v| v * n)]",
            "[[],[1,2],[21,7,14]]",
        ),
        (
            "[[].some(|v| yes), [].all(|v| no), [1, 0].some(|v| 1 / v == 1), [1, 0].all(|v| 1 / v)]",
            "[false,true,true,false]",
        ),
        ("[list.reduce(|a, v| a), list.reduce(|a, v, at| a + v * at, 0.5)]", "[null,5.5]"),
        ("list.map(|v| { let w = 0; if v > 1 { v *= 2; w = 1 } v + w })", "[7,1,5]"),
        (
            "let k = 1; if yes { k = 2; n = 0 } list.map(|v| list.filter(|w| w < v).len * k)",
            "[4,0,2]",
        ),
    ]);
    fails(InvalidType, &[("o.map(|v| v)", "map"), ("list.map(1)", "1")]);
    fails(InvalidArity, &[("list.map(|a, b, c| a)", "|a, b, c|")]);
    fails(InvalidArithmetic, &[("list.map(|v| v / 0)", "/"), ("n.reduce(|a, v| a, n % 0)", "%")]);
    fails(Syntax, &[("list.map(|v, v| v)", "v")]);
}

#[test]
fn what_is_left_out_is_unsupported() {
    fails(
        Unsupported,
        &[
            ("for v in list { }", "for"),
            ("1; while no { }", "while"),
            ("let a = loop { }", "loop"),
            ("do { } until yes", "do"),
            ("fn f() { 1 }", "fn"),
            ("switch n { _ => 1 }", "switch"),
            ("try { 1 } catch { }", "try"),
            (r#"import "m" as m"#, "import"),
            ("m::f()", "::"),
            ("'a'", "'a'"),
            ("`a ${n}`", "`a ${n}`"),
            ("this + 1", "this"),
            ("s[0]", "[0]"),
            ("n[0..2]", "[0..2]"),
            ("list[0] = 1", "list[0]"),
            ("o.k += 1", "o.k"),
            ("list.push(1)", "push"),
            ("[1..]", ".."),
            ("..=2", "..="),
            ("let f = |v| v", "|v|"),
            ("list.map(|| 1)", "||"),
            ("let sum = 0; list.map(|v| sum += v)", "sum"),
        ],
    );
}

#[test]
fn mistakes_come_with_advice() {
    let said = |program| {
        let all = Compiler::new(Dialect::Rhai).check(program);
        all.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n")
    };
    for (program, part) in [
        ("x.flor()", "did you mean `floor`?"),
        ("if a { lenn(b) }", "warning[unknown-function]"),
        ("a == null", "written `()`"),
        ("o.default", r#"write `["default"]`"#),
        ("[1 2]", "expected `,` or `]`, found `2`"),
        ("a & 1 == 1", "`(a & 1) == 1`"),
        ("if a { 1 } else { 2 } - 3", "starts another"),
    ] {
        assert!(said(program).contains(part), "{program}: {}", said(program));
    }
    assert_eq!(said("if a { return 1 } -b; (a & 1) == 1 & (1 == 1)"), "");
}

#[test]
fn host_functions_are_functions_and_methods() {
    let compiler = Compiler::new(Dialect::Rhai)
        .function("to_upper", |args| Ok(args[0].as_str().map(str::to_uppercase)))
        .function("abs", |_| Ok(0));
    let result = run_everywhere(&compiler, r#"[to_upper("a"), s.to_upper(), abs(-n)]"#, RECORD);
    assert_eq!(result.unwrap(), r#"["A","GRÖSSE",7]"#);
}

#[test]
fn ordinary_statements_need_no_mutation_and_no_jump() {
    let ir = |program| compile(program).explain(Stage::Ir).unwrap().to_lowercase();
    let plain =
        ir("if a { return 0; } let t = b; t += 1; if c { t *= 2; } else if d { t = 0 } return t");
    assert!(!plain.contains("assign") && !plain.contains("escape"), "{plain}");
    let other = ir("let t = a ?? return 0; t + { t = 1; t }");
    assert!(other.contains("assign") && other.contains("escape"), "{other}");
}

#[test]
fn only_what_is_used_is_read() {
    let program =
        compile("let c = customer; if c?.vip { total *= 0.9 } items.some(|it| it.price > total)");
    let paths: Vec<_> = program.inputs().iter().map(|input| input.path().to_owned()).collect();
    assert_eq!(paths, ["customer.vip", "total", "items", "items[].price"]);
}

#[test]
fn flat_chains_are_not_nesting() {
    let interpreter = Compiler::new(Dialect::Rhai).backend(exprism::Backend::Interpreter);
    let run = |program: String| interpreter.compile(&program).unwrap().eval_str(RECORD).unwrap();
    assert_eq!(run(format!("0{}", " + n".repeat(10_000))), 70_000);
    assert_eq!(run(format!("{}{{ n }}", "if no { 0 } else ".repeat(5_000))), 7);
    assert_eq!(run(format!("{}n", "if yes { n += 1 } if no { return 0 } ".repeat(2_000))), 2_007);
    assert_eq!(run(format!("n{}", "?.abs()".repeat(5_000))), 7);
    for opening in
        ["(", "[", "{", "#{a:", "!", "- ", "f(", "a[", "if ", "|v| ", "2 ** ", "a ?? return "]
    {
        let error = interpreter.compile(&opening.repeat(100_000)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit, "{opening}");
    }
}
