//! A use of every public item of the library as it was released at commit bd9e465. This file
//! compiles against that commit. Add to it for a later release, and change nothing that is here.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use arrow_array::{Array, ArrayRef, Float64Array, Int64Array, RecordBatch};
use exprism::{
    Argument, Arguments, Backend, BatchRows, Compiler, Detection, Diagnostic, Dialect, Document,
    Error, ErrorKind, Evaluator, Filled, Input, InputType, Limit, Limits, Observation, Program,
    Return, Slot, Source, Stage, Target, Trace, TranslateOptions, Translation, TypedFunction,
    ValueKind, ValueRef, compile, detect, translate,
};
use serde_json::{Value, json};

fn jmespath(text: &str) -> Program {
    compile(text, Dialect::JmesPath).unwrap()
}

/// It is enough that this compiles.
const _: fn() = || {
    fn shared<T: Clone + Debug + Send + Sync + 'static>() {}
    fn plain<T: Copy + Debug + Eq + Send + Sync>() {}
    fn key<T: Copy + Debug + Eq + Hash>() {}
    fn shown<T: Display + Debug>() {}
    fn error<T: std::error::Error + std::ops::Deref<Target = Diagnostic>>() {}
    fn moved<T: Clone + Debug + Send>() {}
    fn debug<T: Debug>() {}
    fn argument<T: Argument>() {}
    fn typed<A: Arguments, R: Return>() {}
    type Sixteen<T> = (T, T, T, T, T, T, T, T, T, T, T, T, T, T, T, T);

    let _ = [shared::<Program>, shared::<Compiler>, shared::<Document>, shared::<Input>];
    let _ = [shared::<Diagnostic>, shared::<Error>, shared::<Detection>, shared::<Trace>];
    let _ = [shared::<Observation>, shared::<TranslateOptions>, shared::<Translation>];
    let _ = [shared::<TypedFunction<(f64,), f64>>, moved::<Evaluator>, error::<Error>];
    let _ = [plain::<Backend>, plain::<Limits>, plain::<Stage>, plain::<Target>];
    let _ = [key::<Dialect>, key::<ErrorKind>, key::<InputType>, key::<Limit>, key::<ValueKind>];
    let _ = [shown::<Dialect>, shown::<ErrorKind>, shown::<Diagnostic>, shown::<Document>];
    let _ = [shown::<Translation>, shown::<ValueRef>];
    let _ = [debug::<Slot>, debug::<Filled>, debug::<BatchRows>, argument::<Option<&str>>];
    let _ = [typed::<(f32, f64, bool, &str, String), f64>, typed::<Sixteen<bool>, bool>];
    let _ = [typed::<(i8, i16, i32, i64, isize), String>, typed::<(u8, u16, u32, u64, usize), i64>];
    let _ = [typed::<(i8,), i8>, typed::<(i8,), i16>, typed::<(i8,), i32>, typed::<(i8,), isize>];
    let _ = [typed::<(i8,), u8>, typed::<(i8,), u16>, typed::<(i8,), u32>, typed::<(i8,), u64>];
    let _ = [typed::<(i8,), usize>, typed::<(Option<i8>,), Option<f64>>];
};

#[test]
fn names() {
    use exprism::{Dialect::*, ErrorKind::*, InputType as Type, Limit as L};
    let dialects = [JsonLogic, JsonLogicJs, JsonLogicStrict, JmesPath, Computo, OpObject, Rhai];
    assert_eq!(
        dialects.map(Dialect::name).join(" "),
        "jsonlogic jsonlogic-js jsonlogic-strict jmespath computo opobject rhai"
    );
    for dialect in dialects {
        assert!(Dialect::ALL.contains(&dialect));
        assert_eq!(Dialect::from_name(&dialect.to_string()), Some(dialect));
        assert_eq!(dialect.has_integers(), dialect == Rhai);
    }

    let of_programs = [Syntax, UnknownFunction, InvalidArity, InvalidType, InvalidValue];
    let others = [InvalidArithmetic, UndefinedVariable, Thrown, Unsupported, Limit, Input, Io];
    assert_eq!(
        [of_programs.map(ErrorKind::name).join(" "), others.map(ErrorKind::name).join(" ")],
        [
            "syntax unknown-function invalid-arity invalid-type invalid-value",
            "invalid-arithmetic undefined-variable thrown unsupported limit input io"
        ]
    );

    let types = [Type::Int, Type::Float, Type::Number, Type::Bool, Type::String];
    assert_eq!(types.map(Type::name).join(" "), "int float number bool string");
    assert!(types.iter().all(|one| Type::ALL.contains(one)));

    for (limit, name) in [
        (L::ProgramBytes, "program-bytes"),
        (L::Depth, "depth"),
        (L::Nodes, "nodes"),
        (L::TranslationBytes, "translation-bytes"),
        (L::RecordBytes, "record-bytes"),
        (L::MemoryBytes, "memory-bytes"),
        (L::Steps, "steps"),
    ] {
        assert!(L::ALL.contains(&limit));
        assert_eq!((limit.name(), Limits::default().with(limit, 7).get(limit)), (name, 7));
    }
}

#[test]
fn compilers_and_programs() -> Result<(), Error> {
    assert_eq!(Backend::default(), Backend::Auto);
    for backend in [Backend::Jit, Backend::Interpreter] {
        let compiler = Compiler::new(Dialect::JsonLogic)
            .backend(backend)
            .limits(Limits::default())
            .safe_nan(true)
            .optimize(false)
            .input_type("a", InputType::Int)
            .function("twice", |args: &[ValueRef<'_>]| Ok(args[0].as_i64().map(|n| n * 2)));
        let text = r#"{"+": [{"twice": {"var": "a"}}, {"var": ["b.c", 1]}]}"#;
        let program: Program = compiler.compile(text)?;
        assert_eq!(program.eval(&json!({"a": 2}))?, json!(5));
        assert_eq!(program.eval_str(r#"{"a": 3}"#)?, json!(7));
        assert_eq!((program.text(), program.dialect()), (text, Dialect::JsonLogic));
        assert_eq!(program.is_native(), backend == Backend::Jit);
        assert!(program.reads_input() && !program.reads_all_inputs());
        assert_eq!(program.result_type(), "number");
        let (warnings, checked): (&[Diagnostic], Vec<Diagnostic>) =
            (program.warnings(), compiler.check("{"));
        assert_eq!((warnings.len(), checked[0].kind()), (0, ErrorKind::Syntax));

        let inputs: Vec<Input> = program.inputs();
        let input = &inputs[1];
        assert_eq!((input.path(), input.implied_type()), ("b.c", "number".to_owned()));
        assert!(input.fields().eq(["b", "c"]) && input.steps().eq([Some("b"), Some("c")]));
        assert!(input.is_optional() && input.is_coerced() && text[input.span()].contains("var"));
    }
    Ok(())
}

#[test]
fn evaluators_and_values() -> Result<(), Error> {
    let text = r#"{"a":[null,true,1,1.5,"x"]}"#;
    let (document, value): (_, Value) = (Document::parse(text)?, text.parse().unwrap());
    assert_eq!(Document::parse_within(text, &Limits::default())?.to_string(), text);
    assert_eq!(Value::from(Document::from_value(&value)?), value);

    let mut evaluator: Evaluator = jmespath("@").evaluator();
    assert_eq!(evaluator.eval_str(text)?.to_string(), text);
    assert_eq!(evaluator.eval_bytes(text.as_bytes())?.to_json(), value);
    assert_eq!(evaluator.eval_value(&value)?.to_json(), value);
    assert_eq!(evaluator.eval_inputs(std::slice::from_ref(&document))?.to_json(), value);
    assert_eq!(evaluator.view(&value)?.to_json(), value);

    let (result, mut written): (ValueRef<'_>, _) = (evaluator.eval(&document)?, Vec::new());
    result.write_json(&mut written);
    assert_eq!((result.kind(), &written[..]), (ValueKind::Object, text.as_bytes()));
    assert!(result.is_truthy() && result.members().map(|(name, _)| name).eq(["a"]));
    let array = result.get("a").unwrap();
    assert_eq!((array.kind(), array.elements().len()), (ValueKind::Array, 5));
    let all: Vec<_> = array.elements().collect();
    let kinds =
        [ValueKind::Null, ValueKind::Bool, ValueKind::Int, ValueKind::Float, ValueKind::String];
    assert!(all[0].is_null() && all.iter().map(|one| one.kind()).eq(kinds));
    assert_eq!(
        (all[1].as_bool(), all[2].as_i64(), all[3].as_f64(), all[4].as_str()),
        (Some(true), Some(1), Some(1.5), Some("x"))
    );
    for (text, kind) in [("1..3", ValueKind::Range), ("to_decimal(1)", ValueKind::Decimal)] {
        assert_eq!(compile(text, Dialect::Rhai)?.evaluator().eval_str("{}")?.kind(), kind);
    }
    Ok(())
}

#[test]
fn sources() -> Result<(), Error> {
    #[derive(Clone, Copy)]
    struct Numbered(u8);

    impl<'a> Source<'a> for Numbered {
        fn fill(self, slot: Slot<'a>) -> Result<Filled<'a>, Error> {
            match self.0 {
                0 => slot.null(),
                1 => slot.bool(true),
                2 => slot.int(2),
                3 => slot.float(3.5),
                4 => slot.str("four"),
                5 => slot.copied_str(&self.0.to_string()),
                6 => slot.array((0..6).map(Self)),
                _ => slot.object([("a", Self(6))], |name| Ok((name == "a").then_some(Self(6)))),
            }
        }
    }

    let result = jmespath("a").evaluator().eval_value(Numbered(7))?.to_json();
    assert_eq!(result, json!([null, true, 2, 3.5, "four", "5"]));
    Ok(())
}

#[test]
fn diagnostics() {
    let error: Error = compile(r#"{"rond": [1]}"#, Dialect::JsonLogic).unwrap_err();
    let span: Option<Range<usize>> = error.span();
    assert_eq!((error.kind(), span, error.row()), (ErrorKind::UnknownFunction, Some(1..7), None));
    assert!(error.is_error() && error.help().is_some_and(|help| help.contains("round")));
    assert!(error.render("rule.json").contains("rule.json:1:2"));
    assert_eq!(jmespath("a").eval_str("\n]").unwrap_err().record_position(), Some((2, 1)));
    assert_eq!(Error::new(ErrorKind::Thrown, "mine").message(), "mine");

    let detection: Detection = detect("a + 1", Some(Path::new("rule.rhai")));
    let warning: Option<&Diagnostic> = detection.warning();
    assert_eq!((detection.dialect(), warning.is_none()), (Dialect::Rhai, true));
}

#[test]
fn typed_functions_and_batches() -> Result<(), Error> {
    let program = jmespath("1 / n");
    let function: TypedFunction<(i64,), f64> = program.typed(["n"])?;
    assert_eq!(function.call((4,))?, 0.25);

    let numbers: ArrayRef = Arc::new(Int64Array::from(vec![2, 0]));
    let batch = RecordBatch::try_from_iter([("n", numbers)]).unwrap();
    let shares = Float64Array::from(vec![Some(0.5), None]);
    assert_eq!(program.eval_batch(&batch).unwrap_err().row(), Some(1));
    assert_eq!(program.eval_batch_or_null(&batch, |_: Error| {})?.as_ref(), &shares);
    assert_eq!(program.eval_batches([&batch, &batch], |_| Ok(()))?.len(), 4);
    assert_eq!(program.evaluator().eval_value(BatchRows::new(&batch).row(0))?.as_f64(), Some(0.5));
    Ok(())
}

#[test]
fn explanations_and_translations() -> Result<(), Error> {
    let program = jmespath("a + `1`");
    let stages = [Stage::Ir, Stage::Folded, Stage::Clif(Target::default())];
    for stage in stages.into_iter().chain([Target::X86_64, Target::Aarch64].map(Stage::Assembly)) {
        assert!(!program.explain(stage)?.is_empty());
    }
    let trace: Trace = program.trace(&[Document::parse(r#"{"a": 2}"#)?]);
    assert_eq!(trace.result().ok(), Some("3"));
    let read: &Observation = trace.observations().iter().find(|one| one.span() == (0..1)).unwrap();
    assert_eq!((read.values(), read.count()), (&["2".to_owned()][..], 1));

    let options = TranslateOptions::new()
        .exact(false)
        .fold(true)
        .safe_nan(false)
        .limits(Limits::default())
        .input_type("a", InputType::Bool);
    let translation: Translation = translate("!a", Dialect::JmesPath, Dialect::Rhai, &options)?;
    let warnings: &[Diagnostic] = translation.warnings();
    assert_eq!((translation.text(), warnings.len()), ("!a", 0));
    assert!(translate("a", Dialect::Rhai, Dialect::JmesPath, &TranslateOptions::default()).is_ok());
    Ok(())
}
