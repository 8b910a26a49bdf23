//! Parquet, in and out.

use std::fs::File;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{
    ArrayRef, BooleanArray, Date32Array, Decimal128Array, Float64Array, Int32Array, Int64Array,
    LargeStringArray, RecordBatch, StringArray, StructArray, UInt64Array,
};
use arrow_schema::{DataType, Field};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReader;

use crate::harness::{Folder, TOTAL, run, run_file};
use crate::json::gzip;

fn orders() -> RecordBatch {
    let fees = Decimal128Array::from(vec![Some(1_234_567_890_123_456_789_050), None, Some(5)]);
    RecordBatch::try_from_iter([
        ("id", Arc::new(UInt64Array::from(vec![u64::MAX, 2, 3])) as ArrayRef),
        ("price", Arc::new(Float64Array::from(vec![Some(9.5), Some(2.0), None]))),
        ("qty", Arc::new(Int32Array::from(vec![3, 0, 1]))),
        ("zip", Arc::new(StringArray::from(vec!["02134", "10001", "x"]))),
        ("fee", Arc::new(fees.with_precision_and_scale(30, 2).unwrap())),
        ("day", Arc::new(Date32Array::from(vec![0, 1, 2]))),
    ])
    .unwrap()
}

pub fn bytes_of(batch: &RecordBatch) -> Vec<u8> {
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    writer.write(batch).unwrap();
    writer.into_inner().unwrap()
}

fn written(folder: &Folder, args: &[&str]) -> RecordBatch {
    folder.exprism(&[&["run", "-o", "out.parquet"], args].concat()).exits(0);
    let file = File::open(folder.path("out.parquet")).unwrap();
    ParquetRecordBatchReader::try_new(file, 1 << 20).unwrap().next().unwrap().unwrap()
}

#[test]
fn parquet_is_read_by_name_or_by_content() {
    let bytes = bytes_of(&orders());
    for backend in ["auto", "jit", "interpreter"] {
        run_file(TOTAL, &["--backend", backend], "A.PARQUET", &bytes).gives("28.5\n0\n0\n");
    }
    run_file("zip", &["-r"], "a.gz", gzip(&bytes)).gives("02134\n10001\nx\n");
    run("[day]", &[], &bytes).gives("[\"1970-01-01\"]\n[\"1970-01-02\"]\n[\"1970-01-03\"]\n");
    run("1 + 1", &["-"], &bytes).gives("2\n2\n2\n");
    run("if qty > 0 { qty } else { 2.0 }", &["-d", "rhai"], &bytes).gives("3\n2.0\n1\n");
}

#[test]
fn what_is_wrong_with_parquet_is_named() {
    let bytes = bytes_of(&orders());
    run_file("price * qty", &[], "a.parquet", &bytes)
        .exits(1)
        .prints("28.5\n0\n")
        .says(&["in a.parquet, row 3"]);
    run("price * qty", &["--on-error", "null"], &bytes)
        .exits(0)
        .prints("28.5\n0\nnull\n")
        .says(&["1 record failed"]);
    run("prize", &[], &bytes).exits(3).says(&["no column `prize`", "did you mean `price`?"]);
    run_file("a", &[], "a.parquet", &bytes[..bytes.len() / 2])
        .exits(3)
        .says(&["error[input]", "Parquet"]);
    run_file("a", &[], "a.parquet", "a,b\n").exits(3).says(&["this is not a Parquet file"]);
}

#[test]
fn rows_keep_their_order_across_slices() {
    let numbers: ArrayRef = Arc::new(Int64Array::from_iter_values(0..70_000));
    let bytes = bytes_of(&RecordBatch::try_from_iter([("n", numbers)]).unwrap());
    let expected: String = (0..69_999).map(|n| format!("{n}\n")).collect();
    let program = "n + 0 / (69999 - n)";
    run(program, &["-d", "rhai"], bytes).exits(1).prints(&expected).says(&["row 70000"]);
}

#[test]
fn rows_keep_their_order_and_nulls_across_row_groups() {
    const ROWS: i64 = 150_000;
    let flag = |n: i64| (n % 7 != 0).then_some(n % 3 == 0);
    let town = |n: i64| [Some("Oslo"), None, Some("a town with a long name")][n as usize % 3];
    let table = |rows: &[i64]| {
        RecordBatch::try_from_iter_with_nullable([
            ("n", Arc::new(Int64Array::from(rows.to_vec())) as ArrayRef, true),
            ("flag", Arc::new(rows.iter().map(|n| flag(*n)).collect::<BooleanArray>()), true),
            ("town", Arc::new(rows.iter().map(|n| town(*n)).collect::<StringArray>()), true),
        ])
        .unwrap()
    };
    let all: Vec<_> = (0..ROWS).collect();
    let folder = Folder::new().with("a.parquet", bytes_of(&table(&all)));
    let run = |program, more: &[&str]| {
        written(
            &folder,
            &[&["-d", "jmespath", "-e", program, "a.parquet", "--threads", "2"], more].concat(),
        )
    };
    let in_oslo: BooleanArray = all.iter().map(|n| Some(town(*n) == Some("Oslo"))).collect();
    assert_eq!(run("town == 'Oslo'", &[])["result"].as_ref(), &in_oslo);

    // Some slices keep enough rows for a group of their own, and those between them few or none.
    let kept: Vec<_> = (0..ROWS).filter(|n| *n < 40_000 || *n > 110_000).collect();
    let filtered = run("n < `40000` || n > `110000`", &["--filter"]);
    assert_eq!(filtered.columns(), table(&kept).columns());
    let flagged: Vec<_> = (0..ROWS).filter(|n| flag(*n) == Some(true)).collect();
    assert_eq!(run("flag", &["--filter"]).columns(), table(&flagged).columns());

    let listed = run("[n]", &["--into", "list"]);
    assert_eq!(&listed.columns()[..3], table(&all).columns());
    let listed = listed["list"].as_list::<i32>().values();
    assert_eq!(listed.as_ref(), &Int64Array::from(all));
}

#[test]
fn files_are_joined_by_the_names_of_their_columns() {
    let table = |columns: &[(&str, ArrayRef)]| {
        bytes_of(&RecordBatch::try_from_iter(columns.iter().cloned()).unwrap())
    };
    let (one, text): (ArrayRef, ArrayRef) =
        (Arc::new(Int64Array::from(vec![1])), Arc::new(StringArray::from(vec!["a"])));
    let large = Arc::new(LargeStringArray::from(vec!["b"]));
    let folder = Folder::new()
        .with("a.parquet", table(&[("n", one.clone()), ("s", text.clone())]))
        .with("b.parquet", table(&[("s", large), ("n", one.clone())]))
        .with("fewer.parquet", table(&[("n", one.clone())]))
        .with("other.parquet", table(&[("n", one.clone()), ("s", one)]));
    for (inputs, problem) in [
        (["a.parquet", "fewer.parquet"], "the column `s` is missing"),
        (["fewer.parquet", "a.parquet"], "the column `s` is new"),
        (["a.parquet", "other.parquet"], "the column `s` is Int64, not Utf8"),
    ] {
        let call = [&["run", "-e", "n", "--filter", "-o", "out.parquet"], &inputs[..]].concat();
        folder.exprism(&call).exits(3).says(&[inputs[1], problem]);
        assert!(!folder.path("out.parquet").exists());
    }
    let joined = written(&folder, &["-e", "n", "--filter", "a.parquet", "b.parquet"]);
    assert_eq!(joined["s"].as_ref(), &StringArray::from(vec!["a", "b"]));
}

#[test]
fn a_column_is_found_by_its_dotted_name_and_never_by_a_repeated_one() {
    let numbers = |number| Arc::new(Int64Array::from(vec![number])) as ArrayRef;
    let columns = [("who.age", numbers(30)), ("x", numbers(1)), ("x", numbers(2))];
    let bytes = bytes_of(&RecordBatch::try_from_iter(columns).unwrap());
    run(r#"{"var": ["who.age", 0]}"#, &[], &bytes).gives("30\n");
    run(r#"[who, "who.age"]"#, &["-d", "jmespath"], &bytes).gives("[{\"age\":30},30]\n");
    run("x", &[], &bytes).exits(3).says(&["two columns called `x`"]);
    run("who.age", &["--filter"], &bytes).gives("{\"who.age\":30,\"x\":1,\"x\":2}\n");
    let folder = Folder::new().with("a.parquet", bytes);
    let passed = written(&folder, &["-e", "who.age", "--filter", "a.parquet"]);
    assert_eq!(passed.columns(), [30, 1, 2].map(numbers));
}

#[test]
fn the_type_of_a_column_of_results_holds_every_batch() {
    let x = Arc::new(Field::new("x", DataType::Int64, true));
    let inner = vec![Arc::new(Int64Array::from(vec![3, 3])) as ArrayRef];
    let objects = StructArray::new([x].into(), inner, Some(vec![true, false].into()));
    let ids = Arc::new(UInt64Array::from(vec![1, 1 << 63]));
    let batch = RecordBatch::try_from_iter([("o", Arc::new(objects) as ArrayRef), ("id", ids)]);
    let folder = Folder::new().with("a.parquet", bytes_of(&batch.unwrap()));
    for (program, results) in [("(o?.x ?? 0) * 2", "6\n0\n"), ("id / id", "1.0\n1.0\n")] {
        written(&folder, &["-d", "rhai", "-e", program, "a.parquet"]);
        folder.exprism(&["run", "-d", "rhai", "-e", "result", "out.parquet"]).gives(results);
    }
}

#[test]
fn a_default_for_a_null_struct_keeps_its_own_type() {
    let records = r#"{"c": {"s": "x", "b": true}, "d": {"s": "y"}} {"c": null, "d": {"s": "y"}}"#;
    let folder = Folder::new().with("a.json", records);
    folder.exprism(&["run", "-d", "jmespath", "-e", "@", "a.json", "-o", "a.parquet"]).gives("");
    for (program, results) in [
        ("c?.s ?? 3", "x\n3\n"),
        ("c?.b ?? 3", "true\n3\n"),
        ("if c == () && d != () { 1.5 } else { 1 }", "1.0\n1.5\n"),
    ] {
        written(&folder, &["-d", "rhai", "-e", program, "a.parquet"]);
        folder.exprism(&["run", "-r", "-d", "rhai", "-e", "result", "out.parquet"]).gives(results);
    }
}

#[test]
fn long_results_do_not_share_one_limit() {
    let numbers: ArrayRef = Arc::new(Int64Array::from_iter_values(0..600));
    let folder = Folder::new()
        .with("a.parquet", bytes_of(&RecordBatch::try_from_iter([("n", numbers)]).unwrap()));
    let program = "pad_left(to_string(n), `10000`)";
    let table = written(
        &folder,
        &["-e", program, "a.parquet", "--into", "t", "--limit", "memory-bytes=100KiB"],
    );
    let texts = table["t"].as_string::<i32>().iter();
    assert!(texts.map(|text| text.unwrap().trim().parse::<i64>().unwrap()).eq(0..600));
    assert_eq!(table["n"].as_ref(), &Int64Array::from_iter_values(0..600));
}

#[test]
fn a_table_with_no_rows_keeps_its_columns() {
    let folder = Folder::new().with("a.csv", "a,b\n1,2\n").with("a.parquet", bytes_of(&orders()));
    folder.exprism(&["run", "-e", "a > `5`", "--filter", "a.csv", "-o", "none.parquet"]).gives("");
    folder.exprism(&["run", "-e", "[a, b]", "none.parquet"]).gives("");
    folder
        .exprism(&["run", "-e", "qty > `5`", "--filter", "a.parquet", "-o", "none.csv"])
        .gives("");
    let header = std::fs::read_to_string(folder.path("none.csv")).unwrap();
    assert_eq!(header, "id,price,qty,zip,fee,day\n");
}

#[test]
fn passed_rows_keep_every_digit() {
    let expected = r#"{"id":18446744073709551615,"price":9.5,"qty":3,"zip":"02134","fee":12345678901234567890.50,"day":"1970-01-01","t":28.5}"#;
    run(TOTAL, &["--filter", "--into", "t"], bytes_of(&orders())).gives(&format!("{expected}\n"));
}

#[test]
fn passed_columns_keep_their_types() {
    let folder = Folder::new().with("a.parquet", bytes_of(&orders()));
    let kept = written(&folder, &["-e", TOTAL, "a.parquet", "--filter"]);
    assert_eq!(kept.columns(), orders().slice(0, 1).columns());

    let added =
        written(&folder, &["-e", "price * qty", "a.parquet", "--into", "t", "--on-error", "skip"]);
    assert_eq!(&added.columns()[..6], orders().slice(0, 2).columns());
    assert_eq!(added["t"].as_ref(), &Float64Array::from(vec![28.5, 0.0]));

    let nested = written(&folder, &["-e", "{n: [qty]}", "a.parquet", "a.parquet", "--into", "t"]);
    assert_eq!(&nested.slice(3, 3).columns()[..6], orders().columns());
    folder.exprism(&["run", "-e", "t.n[0]", "out.parquet"]).gives("3\n0\n1\n3\n0\n1\n");

    let results = written(&folder, &["-e", "price * qty", "a.parquet", "--on-error", "null"]);
    assert_eq!(results["result"].as_ref(), &Float64Array::from(vec![Some(28.5), Some(0.0), None]));
}

#[test]
fn json_and_csv_come_back_from_parquet() {
    let first = r#"{"id":123456789012345678901,"n":1,"tags":["a"],"who":{"age":3},"late":null}"#;
    let second = r#"{"id":2,"n":2.5,"tags":[],"who":null,"late":true}"#;
    let folder =
        Folder::new().with("a.jsonl", format!("{}\n{second}", first.replace(",\"late\":null", "")));
    written(&folder, &["-e", "n", "a.jsonl", "--filter"]);
    folder
        .exprism(&["run", "-e", "n", "out.parquet", "--filter"])
        .gives(&format!("{first}\n{second}\n"));

    let folder = folder.with("a.csv", "zip,n\n02134,9007199254740993\n10001,NA\n");
    let table = written(&folder, &["-e", "zip", "a.csv", "--filter"]);
    assert_eq!(table["zip"].as_ref(), &StringArray::from(vec!["02134", "10001"]));
    assert_eq!(table["n"].as_ref(), &Int64Array::from(vec![Some(9_007_199_254_740_993), None]));

    folder.exprism(&["run", "-e", "n", "-o", "none.parquet"]).gives("");
    folder.exprism(&["run", "-e", "result", "none.parquet"]).gives("");
}

#[test]
fn a_column_or_a_field_is_found_in_any_letter_case() {
    let numbers = |number| Arc::new(Int64Array::from(vec![number])) as ArrayRef;
    let age = Arc::new(Field::new("AGE", DataType::Int64, true));
    let who = Arc::new(StructArray::from(vec![(age, numbers(30))])) as ArrayRef;
    let columns = [
        ("FEE", numbers(3)),
        ("Who", who),
        ("To.Zip", numbers(7)),
        ("AB", numbers(1)),
        ("Ab", numbers(2)),
    ];
    let bytes = bytes_of(&RecordBatch::try_from_iter(columns).unwrap());
    run(r#"{"var": ["fee", 0]}"#, &[], &bytes).gives("3\n");
    run("fee + who.age + to.zip + Ab", &["-d", "jmespath", "--into", "t"], &bytes)
        .gives("{\"FEE\":3,\"Who\":{\"AGE\":30},\"To.Zip\":7,\"AB\":1,\"Ab\":2,\"t\":42}\n");
    run(r#"{"var": ["ab", 0]}"#, &[], &bytes).exits(3).says(&["may be the column `AB` or `Ab`"]);
}
