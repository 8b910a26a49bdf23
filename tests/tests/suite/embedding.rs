//! The library in a host: typed functions, host functions, tiering and threads.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use exprism::{Backend, Compiler, Dialect, Document, Error, ErrorKind};
use exprism_tests::engines::run_everywhere;

#[test]
fn typed_functions_take_and_give_each_kind_of_value() {
    for backend in [Backend::Auto, Backend::Jit, Backend::Interpreter] {
        let compile = |text| Compiler::new(Dialect::Rhai).backend(backend).compile(text).unwrap();
        let label = compile(r#"name + ":" + (n ?? 0)"#);
        let label = label.typed::<(String, Option<u8>), String>(["name", "n"]).unwrap();
        assert_eq!(label.call(("a".into(), None)).unwrap(), "a:0");

        let half = compile("order.n / 2").typed::<(i64,), i8>(["order.n"]).unwrap();
        assert_eq!(half.call((7,)).unwrap(), 3);
        assert_eq!(half.call((1000,)).unwrap_err().kind(), ErrorKind::InvalidType);

        let ratio = compile("a / b").typed::<(i64, i64), i64>(["a", "b"]).unwrap();
        let error = ratio.call((i64::MIN, -1)).unwrap_err();
        assert_eq!((error.kind(), error.span()), (ErrorKind::InvalidArithmetic, Some(2..3)));
    }
}

#[test]
fn a_typed_function_may_have_more_arguments_than_there_are_registers() {
    type Pair = Option<f64>;
    let program = exprism::compile("a + b + c + d + e + f + g + h", Dialect::JmesPath).unwrap();
    let paths = ["a", "b", "c", "d", "e", "f", "g", "h"];
    let sum =
        program.typed::<(Pair, Pair, Pair, Pair, Pair, Pair, Pair, Pair), f64>(paths).unwrap();
    let arguments = [1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0].map(Some);
    assert_eq!(sum.call(arguments.into()).unwrap(), 255.0);
}

#[test]
fn a_wrong_signature_is_an_error_when_the_function_is_made() {
    let program = exprism::compile("price * quantity", Dialect::JmesPath).unwrap();
    let error = program.typed::<(f64, f64), f64>(["price", "quantiy"]).unwrap_err();
    assert_eq!((error.kind(), error.span()), (ErrorKind::UndefinedVariable, Some(8..16)));
    let error = program.typed::<(f64, f64), bool>(["price", "quantity"]).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidType);
    let error = program.typed::<(f64, f64), f64>(["price"]).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidArity);
}

const CALLS_OF_TWICE: [(Dialect, &str); 7] = [
    (Dialect::JsonLogic, r#"{"twice": [{"var": "n"}]}"#),
    (Dialect::JsonLogicJs, r#"{"twice": {"var": "n"}}"#),
    (Dialect::JsonLogicStrict, r#"{"twice": [{"var": "n"}]}"#),
    (Dialect::JmesPath, "twice(n)"),
    (Dialect::Computo, r#"["twice", ["$input", "/n"]]"#),
    (Dialect::OpObject, r#"{"op": "twice", "args": [{"op": "context", "path": "n"}]}"#),
    (Dialect::Rhai, "twice(n)"),
];

#[test]
fn host_functions_give_results_errors_and_panics_in_every_dialect() {
    for (dialect, program) in CALLS_OF_TWICE {
        let compiler = Compiler::new(dialect).function("twice", |args| match args[0].as_i64() {
            Some(0) => panic!("zero"),
            Some(number) => Ok(2 * number),
            None => Err(Error::new(ErrorKind::InvalidType, "not whole")),
        });
        let run = |record| run_everywhere(&compiler, program, record);
        assert_eq!(run(r#"{"n": 21}"#).unwrap(), "42", "{program}");
        let error = run(r#"{"n": 0.5}"#).unwrap_err();
        assert_eq!((error.message(), error.span().is_some()), ("not whole", true));
        assert_eq!(
            run(r#"{"n": 0}"#).unwrap_err().message(),
            "the function `twice` panicked: zero"
        );
    }
}

#[test]
fn a_host_function_is_neither_folded_nor_shared() {
    let calls = Arc::new(AtomicUsize::new(0));
    let counter = calls.clone();
    let next = move |_: &[exprism::ValueRef<'_>]| Ok(counter.fetch_add(1, Ordering::Relaxed));
    let compiler = Compiler::new(Dialect::JmesPath).backend(Backend::Jit).function("next", next);
    let program = compiler.compile("[next(), next()]").unwrap();
    assert_eq!(calls.load(Ordering::Relaxed), 0);
    assert_eq!(program.eval_str("{}").unwrap().to_string(), "[0,1]");
}

#[test]
fn auto_interprets_little_work_and_compiles_much() {
    let program = exprism::compile("a + `1`", Dialect::JmesPath).unwrap();
    let (record, mut evaluator) = (Document::parse(r#"{"a": 1}"#).unwrap(), program.evaluator());
    evaluator.eval(&record).unwrap();
    assert!(!program.is_native());
    (0..5000).for_each(|_| assert_eq!(evaluator.eval(&record).unwrap().as_i64(), Some(2)));
    assert!(program.is_native());

    let long_loop = exprism::compile("length([?@ > `0`])", Dialect::JmesPath).unwrap();
    assert_eq!(long_loop.eval(&(0..100_000).collect()).unwrap(), 99_999);
    assert!(long_loop.is_native());
}

#[test]
fn code_outlives_the_program_on_other_threads() {
    let program = Compiler::new(Dialect::JmesPath).backend(Backend::Jit).compile("a * a").unwrap();
    let (mut evaluator, square) =
        (program.evaluator(), program.typed::<(f64,), f64>(["a"]).unwrap());
    std::thread::spawn(move || drop(program)).join().unwrap();
    let first = std::thread::spawn(move || evaluator.eval_str(r#"{"a": 3}"#).unwrap().as_f64());
    assert_eq!(first.join().unwrap(), Some(9.0));
    assert_eq!(std::thread::spawn(move || square.call((4.0,)).unwrap()).join().unwrap(), 16.0);
}

#[test]
fn a_trace_writes_its_result_as_an_evaluation_does() {
    let program = exprism::compile(r#"["obj", "b", 1, "a", 2]"#, Dialect::Computo).unwrap();
    assert_eq!(program.trace(&[]).result().unwrap(), r#"{"a":2,"b":1}"#);
}

/// It is checked by compiling: to lose one of these would break callers.
const _: () = {
    use exprism::{BatchRows, Detection, Diagnostic, Input, Trace, Translation, TypedFunction};
    const fn shared<T: Send + Sync>() {}
    const fn sent<T: Send>() {}
    shared::<(exprism::Program, exprism::Compiler, exprism::Document, exprism::Error)>();
    shared::<(Diagnostic, Detection, Input, Trace, Translation, exprism::TranslateOptions)>();
    shared::<(TypedFunction<(f64, &str), String>, BatchRows<'_>, exprism::ValueRef<'_>)>();
    sent::<exprism::Evaluator>();
};
