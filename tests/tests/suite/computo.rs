//! Computo. The examples of its page in `docs/` are tests too.

use exprism::{Compiler, Dialect, Document, ErrorKind, InputType, Limit, Limits, Stage, ValueRef};
use exprism_tests::engines::{self, Engine, run_everywhere};

const RECORD: &str = r#"{"n": 6, "xs": [3, 1, 2], "w": {"array": [1, 2]}, "wide": {"k": 0, "array": [5]},
    "o": {"b": 1, "a": {"z": 0, "y": 0}}, "a/b": 1, "m~": 2, "": 3}"#;

/// Programs here are written with single quotes, to spare the escapes.
fn json(text: &str) -> String {
    text.replace('\'', "\"")
}

#[track_caller]
fn check(program: &str, expected: &str) {
    engines::check(Dialect::Computo, &json(program), RECORD, &json(expected));
}

#[track_caller]
fn check_error(program: &str, kind: ErrorKind, place: &str) {
    engines::check_error(Dialect::Computo, &json(program), RECORD, kind, &json(place));
}

#[test]
fn arithmetic_folds_from_the_left() {
    check(
        "[['-', ['$input', '/n']], ['/', 4], ['-', 9, 2, 1], ['%', -17, 10, 4]]",
        "[-6,0.25,6,-3]",
    );
    check("[['*', 1e308, 10], ['>', ['*', 1e308, 10], 1e308]]", "[null,true]");
    check("['==', 9007199254740993, 9007199254740992]", "true");
    check_error("['/', 1, -0, 'a']", ErrorKind::InvalidArithmetic, "'/'");
    check_error("['+', '1']", ErrorKind::InvalidType, "'+'");
    check("['if', true, 1, ['/', 1, 0]]", "1");
}

#[test]
fn comparisons_stop_at_the_first_false_pair() {
    check("[['<', 1, ['$input', '/n'], 7, 8], ['<', 1, ['$input', '/n'], 6, 'a']]", "[true,false]");
    check(
        "[['==', ['$input', '/n'], 6.0, 6], ['==', 1, ['$input', '/n'], ['/', 0]]]",
        "[true,false]",
    );
    check_error("['<', 'a', 'b']", ErrorKind::InvalidType, "'<'");
    check("['approx', 1, 7, ['$input', '/n']]", "true");
    check_error("['approx', 1, 1, ['-', ['$input', '/n']]]", ErrorKind::InvalidValue, "'approx'");
}

#[test]
fn nan_is_true_and_equals_nothing() {
    let with_nan = |body| format!("['let', {{'x': ['*', ['$input', '/n'], 1e308, 0]}}, {body}]");
    check(&with_nan("[['and', ['$', '/x']], ['==', ['$', '/x'], ['$', '/x']]]"), "[true,false]");
    check(&with_nan("['count', ['unique', [1, ['$', '/x'], 1, ['$', '/x']]]]"), "3");
}

#[test]
fn the_wrapper_shows_everywhere_but_at_the_top() {
    check("['obj', 'r', ['reverse', [1, 2]]]", "{'r':{'array':[2,1]}}");
    check(
        "[['not', ['cdr', [1]]], ['==', ['cdr', [1]], []], ['not', {'array': []}]]",
        "[false,false,true]",
    );
    check(
        "['let', {'w': ['sort', [2, 1]]}, [['$', '/w/array/0'], ['keys', ['$', '/w']]]]",
        "[1,{'array':['array']}]",
    );
    check("['let', {'w': ['sort', [2, 1]]}, ['$', '/w']]", "[1,2]");
    check("[['if', ['$input', '/n'], ['cdr', [1]], []]]", "[{'array':[]}]");
    check("['if', ['$input', '/n'], ['cdr', [1]], 0]", "[]");
}

#[test]
fn the_result_loses_one_wrapper() {
    check("['$input', '/w']", "[1,2]");
    check("['obj', 'array', 5]", "5");
    check("['obj', 'array', ['$input', '/w']]", "{'array':[1,2]}");
    check("['if', true, ['obj', 'array', ['cdr', [1]]], 0]", "{'array':[]}");
    check("['$input', '/wide']", "{'array':[5],'k':0}");
    check_error("{'array': 5}", ErrorKind::InvalidType, "5");
}

#[test]
fn a_list_is_an_array_or_holds_one() {
    check("['append', ['$input', '/w'], ['$input', '/wide'], [[0]]]", "[1,2,5,[0]]");
    check("['map', ['$input', '/wide'], ['lambda', ['x'], ['-', ['$', '/x']]]]", "[-5]");
    check("['cons', [0], ['$input', '/w']]", "[[0],1,2]");
    check_error("['count', ['$input', '/o']]", ErrorKind::InvalidType, "'/o'");
    check_error("['count', 'abc']", ErrorKind::InvalidType, "'abc'");
    check_error("['objFromPairs', [['cons', 'k', [1]]]]", ErrorKind::InvalidType, "'objFromPairs'");
}

#[test]
fn pointers() {
    check(
        "[['$input', '/a~1b'], ['$input', '/m~0'], ['$input', '/m~'], ['$input', '/']]",
        "[1,2,2,3]",
    );
    check("['let', {'a~1': {'/': 4}}, ['$', '/a~1/~1']]", "4");
    for pointer in
        ["''", "'n'", "'/m~2'", "'/xs/3'", "'/xs/01'", "'/xs/-'", "'/xs/length'", "'/n/0'"]
    {
        check_error(&format!("['$input', {pointer}]"), ErrorKind::InvalidValue, pointer);
    }
}

#[test]
fn several_inputs() {
    check("[['count', ['$inputs']], ['$inputs', '/0/n']]", "[1,6]");
    let documents = ["1", "[2]"].map(|text| Document::parse(text).unwrap());
    for engine in Engine::ALL {
        let compiler = engine.configure(Compiler::new(Dialect::Computo));
        let mut evaluator =
            compiler.compile(&json("[['$input'], ['$inputs']]")).unwrap().evaluator();
        assert_eq!(evaluator.eval_inputs(&documents).unwrap().to_string(), "[1,[1,[2]]]");
        assert_eq!(evaluator.eval_inputs(&[]).unwrap().to_string(), "[null,[]]");
    }
}

#[test]
fn keys_are_always_in_ascending_order() {
    check("[['obj', 'y', 1, 'x', ['$input', '/o']]]", "[{'x':{'a':{'y':0,'z':0},'b':1},'y':1}]");
    check("['keys', ['$input', '/o']]", "['a','b']");
    check("['strConcat', ['$input', '/o'], 1e21]", r"'{\'a\':{\'y\':0,\'z\':0},\'b\':1}1e+21'");
    check("['join', [null, 'a', {'b': 1, 'a': 2}], '|']", r"'null|a|{\'a\':2,\'b\':1}'");
}

#[test]
fn sorting() {
    check("['sort', [{}, [], true, 'a', 1, null, false]]", "[null,1,'a',false,true,[],{}]");
    check(
        "['sort', {'array': [[[]], [{}], ['a'], [1], [true], []]}]",
        "[[],[true],[1],['a'],[{}],[[]]]",
    );
    check("['sort', [{'b': 0, 'a': 2}, {'a': 1, 'c': 0}]]", "[{'a':1,'c':0},{'a':2,'b':0}]");
    check("['sort', [[1, 1], [], [2, 2], [1, 0]], ['/0', 'desc']]", "[[2,2],[1,1],[1,0],[]]");
    check("['sort', [[1, 1], [1, 0], [0, 5]], '/0', ['']]", "[[0,5],[1,0],[1,1]]");
    check_error("['sort', [], 'dsc']", ErrorKind::InvalidValue, "'dsc'");
    check_error("['sort', [], 1]", ErrorKind::InvalidType, "1");
}

#[test]
fn a_direction_after_a_field_is_another_field() {
    let program = "['sort', [[2], [1]], '/0', 'desc']";
    check(program, "[[1],[2]]");
    let warnings = Compiler::new(Dialect::Computo).check(&json(program));
    assert!(warnings[0].help().unwrap().starts_with("a direction goes with its field"));
}

#[test]
fn runs() {
    for (mode, expected) in
        [("firsts", "[1,3,4]"), ("lasts", "[2,3,4]"), ("singles", "[3,4]"), ("multiples", "[1,2]")]
    {
        let kept = format!("['uniqueSorted', [[0, 1], [0, 2], [1, 3], [0, 4]], '/0', '{mode}']");
        check(&format!("['map', {kept}, ['lambda', ['x'], ['$', '/x/1']]]"), expected);
    }
}

#[test]
fn bindings_all_run_in_the_outer_scope() {
    check(
        "['let', {'x': 1}, ['let', [['x', 2], ['y', ['$', '/x']], ['x', 3]], [['$', '/x'], ['$', '/y']]]]",
        "[3,1]",
    );
    check("['let', {'array': [1]}, ['$', '/array']]", "[1]");
    check_error(
        "['let', {'b': ['car', []], 'a': ['/', 0]}, 1]",
        ErrorKind::InvalidArithmetic,
        "'/'",
    );
    check_error("['let', {'a': 1, 'b': ['$', '/a']}, 1]", ErrorKind::UndefinedVariable, "'/a'");
}

#[test]
fn a_lambda_sees_the_variables_where_it_is_used() {
    let used = "['let', {'k': 10, 'g': ['$', '/f']}, ['map', ['$input', '/xs'], ['$', '/g']]]";
    check(
        &format!(
            "['let', {{'k': 1, 'f': ['lambda', ['x'], ['*', ['$', '/x'], ['$', '/k']]]}}, {used}]"
        ),
        "[30,10,20]",
    );
    check_error("['map', [1], ['lambda', [], 1]]", ErrorKind::InvalidArity, "['lambda', [], 1]");
    check_error(
        "['let', {'f': 1}, ['map', [1], ['$', '/f']]]",
        ErrorKind::InvalidType,
        "['$', '/f']",
    );
    check_error("['lambda', ['x'], 1]", ErrorKind::Unsupported, "'lambda'");
}

#[test]
fn recursion_is_refused_but_reentry_that_ends_is_not() {
    let f = "'f': ['lambda', ['x'], ['count', ['map', [1], ['$', '/g']]]]";
    let call = "['map', [1], ['$', '/f']]";
    check_error(
        &format!("['let', {{{f}, 'g': ['lambda', ['x'], {call}]}}, {call}]"),
        ErrorKind::Unsupported,
        "['$', '/f']",
    );
    let g = format!("['lambda', ['x'], ['let', {{'g': ['lambda', ['x'], 0]}}, {call}]]");
    check(&format!("['let', {{{f}, 'g': {g}}}, {call}]"), "[1]");
}

#[test]
fn inlining_stops_at_the_limits() {
    let chain = |uses: usize, length: usize, last: &str| {
        let link = |at: usize| {
            let calls = vec![format!("['map', [1], ['$', '/f{}']]", at + 1); uses].join(",");
            format!("'f{at}': ['lambda', ['x'], [{calls}]],")
        };
        let links: String = (0..length).map(link).collect();
        json(&format!(
            "['let', {{{links} 'f{length}': ['lambda', ['x'], {last}]}}, ['map', [1], ['$', '/f0']]]"
        ))
    };
    let large = format!("'{}'", "x".repeat(1 << 20));
    for program in [chain(2, 60, "1"), chain(1, 2000, "1"), chain(2, 12, &large)] {
        assert_eq!(
            exprism::compile(&program, Dialect::Computo).unwrap_err().kind(),
            ErrorKind::Limit
        );
    }
}

#[test]
fn builtins_stop_at_the_limits_on_shared_and_deep_values() {
    let compiler =
        Compiler::new(Dialect::Computo).limits(Limits::default().with(Limit::Steps, 50_000));
    let record = format!("{:?}", [0; 600]);
    let endless = format!(
        "['reduce', {:?}, ['lambda', ['a', 'x'], [['$', '/a'], ['$', '/a']]], 0]",
        [0; 200]
    );
    let deep = "['reduce', ['$input'], ['lambda', ['a', 'x'], [['$', '/a']]], 0]";
    for value in [&endless, deep] {
        for operator in ["strConcat", "sort", "unique"] {
            let program = json(&format!("['not', ['{operator}', {value}]]"));
            let error = run_everywhere(&compiler, &program, &record).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Limit, "{program}");
        }
    }
}

#[test]
fn long_chains_are_not_nesting() {
    let operands: String = (7..2007).map(|number| format!(", {number}")).collect();
    for (operator, expected) in [("<", "true"), ("==", "false"), ("and", "true"), ("+", "2013006")]
    {
        check(&format!("['{operator}', ['$input', '/n']{operands}]"), expected);
    }
}

#[test]
fn types_remove_the_wrapper() {
    let compiler = Compiler::new(Dialect::Computo).input_type("n", InputType::Float);
    let folded =
        |program| compiler.compile(&json(program)).unwrap().explain(Stage::Folded).unwrap();
    assert!(folded("['$input', '/other']").contains("unwrap"));
    assert!(!folded("['$input', '/n']").contains("unwrap"));
    let loops =
        "['map', ['filter', ['$input'], ['lambda', ['x'], ['$', '/x']]], ['lambda', ['x'], 1]]";
    assert_eq!(folded(loops).matches("unwrap").count(), 1);
}

#[test]
fn loops_over_input_read_only_the_fields_used() {
    let kept =
        "['filter', ['sort', ['$input', '/items'], '/qty'], ['lambda', ['i'], ['$', '/i/qty']]]";
    let program = json(&format!("['map', {kept}, ['lambda', ['i'], ['$', '/i/sku']]]"));
    let program = exprism::compile(&program, Dialect::Computo).unwrap();
    let paths: Vec<_> = program.inputs().iter().map(|input| input.path().to_owned()).collect();
    assert_eq!(paths, ["items", "items[].qty", "items[].sku"]);
}

#[test]
fn host_functions_are_operators() {
    let twice = |args: &[ValueRef<'_>]| Ok(args[0].as_f64().map(|number| number * 2.0));
    let compiler = Compiler::new(Dialect::Computo).function("twice", twice);
    assert_eq!(
        run_everywhere(&compiler, &json("['twice', ['$input', '/n']]"), RECORD).unwrap(),
        "12"
    );
    assert_eq!(
        compiler.check(&json("['strconcat', 1]"))[0].help(),
        Some("did you mean `strConcat`?")
    );
}

#[test]
fn sorting_the_result_does_not_run_out_of_steps_when_the_interpreter_hands_over() {
    let wide: serde_json::Map<_, _> =
        (0..300).map(|n| (format!("k{}", 999 - n), n.into())).collect();
    let record = serde_json::Value::Object(wide).to_string();
    let program = exprism::compile(r#"["$input"]"#, exprism::Dialect::Computo).unwrap();
    let mut evaluator = program.evaluator();
    (0..200).for_each(|_| assert!(evaluator.eval_str(&record).is_ok()));
    assert!(program.is_native());
}
