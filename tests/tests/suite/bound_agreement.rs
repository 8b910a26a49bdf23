//! Typed functions and batches agree with the interpreter on generated programs and rows.

use std::sync::Arc;

use arrow_array::builder::{Float64Builder, ListBuilder};
use arrow_array::types::Int8Type;
use arrow_array::{
    ArrayRef, BooleanArray, DictionaryArray, Float64Array, Int64Array, RecordBatch, StringArray,
    StructArray,
};
use exprism::{Backend, BatchRows, Compiler, Dialect, Error, Program, ValueKind, ValueRef};
use exprism_tests::engines::Engine;
use exprism_tests::generate::{FLAGS, FLOATS, Generator, INTS, NUMBERS, Sort, TEXTS};
use serde_json::{Value, json};

use crate::agreement::{for_each_dialect, seeds};

/// The reference and the program under test, if the generated text compiles.
fn programs(dialect: Dialect, seed: u64, sort: Sort) -> Option<[Program; 2]> {
    let mut generator = Generator::new(seed, [0.0, 0.0, 0.05][seed as usize % 3]);
    let text = generator.program(dialect, sort, 1 + seed as usize % 3);
    let compiler = Compiler::new(dialect).safe_nan(seed.is_multiple_of(5));
    let reference = Engine::Unfolded.configure(compiler.clone()).compile(&text).ok()?;
    Some([reference, compiler.backend(Backend::Jit).compile(&text).unwrap()])
}

/// A record whose fields have their proper types or are null, so that columns can hold them.
fn row(generator: &mut Generator, null_share: f64) -> Value {
    let mut record = json!({});
    let mut set = |paths: &[&str], value: fn(&mut Generator) -> Value| {
        for path in paths {
            let is_null = generator.random.f64() < null_share;
            *path.split('.').fold(&mut record, |object, name| &mut object[name]) =
                if is_null { Value::Null } else { value(generator) };
        }
    };
    set(INTS, |generator| generator.int().into());
    set(FLOATS, |generator| generator.float().into());
    set(TEXTS, |generator| generator.word().into());
    set(FLAGS, |generator| generator.random.bool().into());
    set(&[NUMBERS], |generator| (0..generator.random.u8(..3)).map(|_| generator.float()).collect());
    record
}

fn at<'a>(record: &'a Value, path: &str) -> &'a Value {
    path.split('.').fold(record, |object, name| &object[name])
}

fn column(rows: &[Value], path: &str) -> ArrayRef {
    let cells = rows.iter().map(|row| at(row, path));
    match path {
        "country" => Arc::new(cells.map(Value::as_str).collect::<DictionaryArray<Int8Type>>()),
        _ if INTS.contains(&path) => Arc::new(cells.map(Value::as_i64).collect::<Int64Array>()),
        _ if FLOATS.contains(&path) => Arc::new(cells.map(Value::as_f64).collect::<Float64Array>()),
        _ if TEXTS.contains(&path) => Arc::new(cells.map(Value::as_str).collect::<StringArray>()),
        _ if FLAGS.contains(&path) => Arc::new(cells.map(Value::as_bool).collect::<BooleanArray>()),
        NUMBERS => {
            let mut lists = ListBuilder::new(Float64Builder::new());
            lists.extend(cells.map(|cell| Some(cell.as_array()?.iter().map(Value::as_f64))));
            Arc::new(lists.finish())
        }
        _ => {
            let names = rows[0][path].as_object().unwrap().keys();
            let fields = names.map(|name| (name.as_str(), column(rows, &format!("{path}.{name}"))));
            Arc::new(StructArray::try_from(fields.collect::<Vec<_>>()).unwrap())
        }
    }
}

/// A value as far as a column keeps it: every number is the bits of its double.
fn as_kept(value: ValueRef<'_>) -> String {
    match value.kind() {
        ValueKind::Int | ValueKind::Float | ValueKind::Decimal => format!("{:?}", value.as_f64()),
        ValueKind::Array => format!("{:?}", value.elements().map(as_kept).collect::<Vec<_>>()),
        ValueKind::Object => value
            .members()
            .map(|(name, member)| format!("{name:?}: {}, ", as_kept(member)))
            .collect(),
        _ => value.to_string(),
    }
}

fn failure(error: &Error) -> String {
    format!("{} at {:?}: {}", error.kind(), error.span(), error.message())
}

fn batches_agree(dialect: Dialect) {
    let mut reader = exprism::compile("result", Dialect::JmesPath).unwrap().evaluator();
    let mut results = 0;
    for seed in 0..seeds() / 2 {
        let mut generator = Generator::new(seed, 0.1);
        let sort = generator.any_sort();
        let Some([reference, program]) = programs(dialect, seed, sort) else { continue };
        let rows: Vec<_> = (0..75).map(|_| row(&mut generator, (seed % 2) as f64 / 8.0)).collect();
        let columns = rows[0].as_object().unwrap().keys().map(|name| (name, column(&rows, name)));
        let (batch, rows) =
            (RecordBatch::try_from_iter(columns).unwrap().slice(3, 70), &rows[3..73]);

        let mut errors = Vec::new();
        let array = program.eval_batch_or_null(&batch, |error| errors.push(error)).unwrap();
        let array = RecordBatch::try_from_iter([("result", array)]).unwrap();
        let (got_rows, mut reference) = (BatchRows::new(&array), reference.evaluator());
        for (index, record) in rows.iter().enumerate() {
            let got = match errors.iter().find(|error| error.row() == Some(index)) {
                Some(error) if error.message().starts_with("a column of floats") => continue,
                Some(error) => Err(failure(error)),
                None => Ok(as_kept(reader.eval_value(got_rows.row(index)).unwrap())),
            };
            let expected =
                reference.eval_value(record).map(as_kept).map_err(|error| failure(&error));
            assert_eq!(got, expected, "seed {seed}: {} on {record}", program.text());
            results += u64::from(got.is_ok());
        }
    }
    assert!(results > seeds() * 10, "only {results} rows gave a result");
}

for_each_dialect!(batches_agree);

/// Few enough to fit in registers, and of every way of passing one.
const PATHS: [&str; 7] =
    ["qty", "price", "customer.debt", "paid", "age", "a_rate_with_a_long_name", "country"];
type Arguments<'a> = (i64, f64, f64, bool, Option<i64>, Option<f64>, &'a str);

fn typed_functions_agree(dialect: Dialect) {
    let mut results = 0;
    for seed in 0..seeds() {
        let sort = [Sort::Number, Sort::Flag][seed as usize % 2];
        let Some([reference, program]) = programs(dialect, seed, sort) else { continue };
        let numeric = program.typed::<Arguments<'_>, Option<f64>>(PATHS).ok();
        let double = program.typed::<Arguments<'_>, f64>(PATHS).ok();
        let boolean = program.typed::<Arguments<'_>, Option<bool>>(PATHS).ok();
        let (mut generator, mut reference) = (Generator::new(seed, 0.15), reference.evaluator());
        for _ in 0..16 {
            let (qty, price, debt) = (generator.int(), generator.float(), generator.float());
            let (paid, country) = (generator.random.bool(), generator.word());
            let age = (!generator.misbehaves()).then(|| generator.int());
            let rate = (!generator.misbehaves()).then(|| generator.float());
            let arguments = (qty, price, debt, paid, age, rate, country);
            let record = json!({
                "qty": qty, "price": price, "customer": {"debt": debt}, "paid": paid, "age": age,
                "a_rate_with_a_long_name": rate, "country": country,
            });
            if let Some(double) = &double {
                let expected = reference.eval_value(&record).ok().and_then(ValueRef::as_f64);
                let got = double.call(arguments).ok();
                assert_eq!(format!("{got:?}"), format!("{expected:?}"), "seed {seed} on {record}");
            }
            let (got, expected) = match (reference.eval_value(&record), &numeric, &boolean) {
                (Ok(value), Some(function), _) if value.is_null() || value.as_f64().is_some() => (
                    format!("{:?}", function.call(arguments).unwrap()),
                    format!("{:?}", value.as_f64()),
                ),
                (Ok(value), _, Some(function)) if value.is_null() || value.as_bool().is_some() => (
                    format!("{:?}", function.call(arguments).unwrap()),
                    format!("{:?}", value.as_bool()),
                ),
                (Err(error), Some(function), _) => {
                    (failure(&function.call(arguments).unwrap_err()), failure(&error))
                }
                _ => continue,
            };
            assert_eq!(got, expected, "seed {seed}: {} on {record}", program.text());
            results += 1;
        }
    }
    assert!(results > seeds() * 2, "only {results} calls were compared");
}

for_each_dialect!(typed_functions_agree);
