//! Arrow batches: each type of column and of result, failures, and slices.

mod strings;

use std::sync::Arc;

use arrow_array::builder::{Int32Builder, MapBuilder, StringBuilder};
use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int8Type, Int32Type};
use arrow_array::*;
use arrow_buffer::NullBuffer;
use arrow_schema::{DataType, Field};
use exprism::{Backend, BatchRows, Compiler, Dialect, ErrorKind};

fn batch<const N: usize>(columns: [(&str, ArrayRef); N]) -> RecordBatch {
    RecordBatch::try_from_iter(columns).unwrap()
}

fn shared(array: impl Array + 'static) -> ArrayRef {
    Arc::new(array)
}

/// The results, which must be the same in every backend.
#[track_caller]
fn evaluate(dialect: Dialect, program: &str, batch: &RecordBatch) -> ArrayRef {
    let [first, others @ ..] = [Backend::Jit, Backend::Auto, Backend::Interpreter].map(|backend| {
        Compiler::new(dialect).backend(backend).compile(program).unwrap().eval_batch(batch).unwrap()
    });
    others.iter().for_each(|other| assert_eq!(other, &first));
    first
}

fn as_json(array: ArrayRef) -> String {
    let batch = batch([("a", array)]);
    let (rows, mut reader) =
        (BatchRows::new(&batch), exprism::compile("a", Dialect::JmesPath).unwrap().evaluator());
    let row = |index| reader.eval_value(rows.row(index)).unwrap().to_string();
    (0..batch.num_rows()).map(row).collect::<Vec<_>>().join(" ")
}

#[test]
fn every_type_of_column_is_read() {
    let mut map = MapBuilder::new(None, StringBuilder::new(), Int32Builder::new());
    map.keys().append_value("k");
    map.values().append_value(1);
    map.append(true).unwrap();
    let pairs = [Some([Some(1), Some(2)]), Some([Some(3), None])];
    let runs =
        RunArray::try_new(&Int32Array::from(vec![2, 3]), &Float64Array::from(vec![0.5, 2.5]));
    let flags = DictionaryArray::<Int8Type>::new(
        vec![Some(1), None, Some(0)].into(),
        shared(BooleanArray::from(vec![false, true])),
    );
    let money = Decimal128Array::from(vec![1999, i128::from(u64::MAX)]);
    for (array, expected) in [
        (shared(NullArray::new(1)), "null"),
        (shared(Int8Array::from(vec![Some(-3), None])), "-3 null"),
        (shared(UInt32Array::from(vec![u32::MAX])), "4294967295"),
        (shared(Int64Array::from(vec![i64::MAX, 1])), "9223372036854775807 1"),
        (shared(UInt64Array::from(vec![1, u64::MAX])), "1 18446744073709552000"),
        (shared(Float32Array::from(vec![0.25])), "0.25"),
        (shared(money.with_precision_and_scale(30, 2).unwrap()), "19.99 184467440737095520"),
        (shared(LargeStringArray::from(vec!["é"])), r#""é""#),
        (shared(StringViewArray::from(vec!["a view of many bytes"])), r#""a view of many bytes""#),
        (shared(BinaryArray::from_vec(vec![b"raw"])), r#""raw""#),
        (shared(Date32Array::from(vec![19_782])), r#""2024-02-29""#),
        (shared(Time32SecondArray::from(vec![3661])), r#""01:01:01""#),
        (
            shared(TimestampSecondArray::from(vec![60]).with_timezone("+02:00")),
            r#""1970-01-01T00:01:00Z""#,
        ),
        (shared(TimestampMillisecondArray::from(vec![1500])), r#""1970-01-01T00:00:01.500""#),
        (shared(DurationSecondArray::from(vec![90])), "90"),
        (shared(runs.unwrap().slice(1, 2)), "0.5 2.5"),
        (shared(flags), "true null false"),
        (shared(ListArray::from_iter_primitive::<Int32Type, _, _>(pairs).slice(1, 1)), "[3,null]"),
        (
            shared(
                FixedSizeListArray::from_iter_primitive::<Int32Type, _, _>(pairs, 2).slice(1, 1),
            ),
            "[3,null]",
        ),
        (shared(ListViewArray::from_iter_primitive::<Int32Type, _, _>(pairs)), "[1,2] [3,null]"),
        (shared(map.finish()), r#"{"k":1}"#),
    ] {
        let of_type = array.data_type().clone();
        let passed_through = evaluate(Dialect::JmesPath, "a", &batch([("a", array)]));
        assert_eq!(as_json(passed_through), expected, "{of_type}");
    }
}

#[test]
fn an_unreadable_column_is_an_error_only_if_it_is_read() {
    let bytes = shared(BinaryArray::from_vec(vec![b"\xFF"]));
    let batch = batch([("raw", bytes), ("n", shared(Int64Array::from(vec![1])))]);
    assert_eq!(as_json(evaluate(Dialect::JmesPath, "n", &batch)), "1");
    let error = exprism::compile("raw", Dialect::JmesPath).unwrap().eval_batch(&batch).unwrap_err();
    assert_eq!((error.kind(), error.row()), (ErrorKind::Input, Some(0)));
}

#[test]
fn results_get_the_plainest_type_that_holds_them() {
    let batch = batch([("n", shared(Int64Array::from(vec![Some(1), Some(2), None])))]);
    for (program, of_type, expected) in [
        ("n > `1`", "Boolean", "false true null"),
        ("n", "Int64", "1 2 null"),
        ("n || `0.5`", "Float64", "1 2 0.5"),
        ("to_string(n)", "Utf8", r#""1" "2" "null""#),
        ("absent", "Null", "null null null"),
        ("[n, n][?@ > `1`]", "List", "[] [2,2] []"),
        ("{b: n, a: 'x'}", "Struct", r#"{"b":1,"a":"x"} {"b":2,"a":"x"} {"b":null,"a":"x"}"#),
        ("from_items([[to_string(n), n]])", "Map", r#"{"1":1} {"2":2} {"null":null}"#),
        ("n == `1` ? 'one' : n", "Union", r#""one" 2 null"#),
    ] {
        let results = evaluate(Dialect::JmesPath, program, &batch);
        results.to_data().validate_full().unwrap();
        assert!(results.data_type().to_string().starts_with(of_type), "{program}: {results:?}");
        assert_eq!(as_json(results), expected, "{program}");
    }
}

#[test]
fn the_type_does_not_turn_on_whether_a_batch_has_nulls_or_rows() {
    let whole = batch([("n", shared(Int64Array::from(vec![Some(1), None])))]);
    for part in [whole.slice(0, 0), whole.slice(0, 1), whole.slice(1, 1)] {
        assert_eq!(
            evaluate(Dialect::JmesPath, "n || `0.5`", &part).data_type(),
            &DataType::Float64
        );
    }
}

#[test]
fn strings_are_tested_against_constants_however_they_are_held() {
    let cells = [Some("DE"), None, Some("FR"), Some(""), Some("D")];
    for countries in [
        shared(StringArray::from(cells.to_vec())),
        shared(LargeStringArray::from(cells.to_vec())),
        shared(StringViewArray::from([&[Some("skipped")], &cells[..]].concat()).slice(1, 5)),
        shared(cells.into_iter().collect::<DictionaryArray<Int8Type>>()),
        shared(cells.map(|cell| cell.map(str::as_bytes)).into_iter().collect::<BinaryArray>()),
    ] {
        let batch = batch([("c", countries)]);
        for (program, expected) in [
            (r#"{"==": ["DE", {"var": "c"}]}"#, "true false false false false"),
            (r#"{"!=": [{"var": "c"}, ""]}"#, "true true true false true"),
            (r#"{"if": [{"in": [{"var": "c"}, ["FR", "DE", "AT"]]}, 1, 2]}"#, "1 2 1 2 2"),
            (
                r#"{"in": [{"var": "c"}, ["D", "too long to be in a view"]]}"#,
                "false false false false true",
            ),
        ] {
            assert_eq!(
                as_json(evaluate(Dialect::JsonLogic, program, &batch)),
                expected,
                "{program}"
            );
        }
    }
}

#[test]
fn a_null_struct_hides_its_fields() {
    let (ages, field) =
        (shared(Int64Array::from(vec![30, 40])), Field::new("age", DataType::Int64, false));
    let customers =
        StructArray::new(vec![field].into(), vec![ages], Some(NullBuffer::from(vec![true, false])));
    let batch = batch([("customer", shared(customers))]);
    assert_eq!(
        as_json(evaluate(Dialect::JsonLogic, r#"{"var": ["customer.age", -1]}"#, &batch)),
        "30 -1"
    );
}

#[test]
fn long_slices_keep_their_rows_and_failures_their_index() {
    let size = |row: i32| (row % 7 != 0).then_some(row % 1000);
    let whole = batch([("size", shared((0..5000).map(size).collect::<Int32Array>()))]);
    let program = exprism::compile("size && `8` / size", Dialect::JmesPath).unwrap();
    for (first, count) in [(1, 4999), (67, 4096), (999, 2)] {
        let (slice, mut failed) = (whole.slice(first, count), Vec::new());
        let results =
            program.eval_batch_or_null(&slice, |error| failed.extend(error.row())).unwrap();
        let sizes = || (first..first + count).map(|row| size(row as i32));
        let shares = sizes().map(|size| Some(8.0 / f64::from(size.filter(|size| *size != 0)?)));
        assert_eq!(results.as_primitive::<Float64Type>(), &shares.collect::<Float64Array>());
        let zeros = sizes().enumerate().filter(|(_, size)| *size == Some(0)).map(|(row, _)| row);
        assert_eq!(failed, zeros.collect::<Vec<_>>());
        let error = program.eval_batch(&slice).unwrap_err();
        assert_eq!((error.kind(), error.row()), (ErrorKind::InvalidArithmetic, Some(1000 - first)));
    }
}

#[test]
fn a_large_integer_is_never_rounded_into_a_float_column() {
    let batch = batch([("n", shared(Int64Array::from(vec![Some(i64::MAX), None])))]);
    let error =
        exprism::compile("n || `0.5`", Dialect::JmesPath).unwrap().eval_batch(&batch).unwrap_err();
    assert_eq!((error.kind(), error.row()), (ErrorKind::InvalidValue, Some(0)));
}

#[test]
fn decimals_stay_exact() {
    let batch = batch([("n", shared(Int64Array::from(vec![1, 3])))]);
    let results = evaluate(Dialect::Rhai, r#"parse_decimal("0.10") * n"#, &batch);
    let expected = Decimal128Array::from(vec![10, 30]).with_precision_and_scale(38, 2).unwrap();
    assert_eq!(results.as_ref(), &expected);
}
