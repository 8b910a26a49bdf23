//! Small files that other programs wrote, in `tests/files`. `python/tests/test_parquet_types.py` has
//! those programs read the output back.

use std::fs::{self, File};

use parquet::basic::{LogicalType, TimeUnit};
use parquet::file::metadata::{FileMetaData, ParquetMetaDataReader};

use crate::harness::{Folder, Outcome, run, run_file};
use crate::json::gzip;

fn file(name: &str) -> Vec<u8> {
    fs::read(format!("{}/tests/files/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn on(name: &str, program: &str, options: &[&str]) -> Outcome {
    run_file(program, options, name, file(name))
}

/// The footers of the file `name`, and of what `--into` makes of it. Both have the same rows.
fn passed_on(name: &str) -> [FileMetaData; 2] {
    let folder = Folder::new().with(name, file(name));
    let into = |input, more: &[&str]| {
        folder.exprism(&[&["run", "-e", "`true`", "--into", "added", input], more].concat())
    };
    into(name, &["-o", "out.parquet"]).gives("");
    into("out.parquet", &[]).gives(&into(name, &[]).exits(0).stdout);
    [name, "out.parquet"].map(|name| {
        let file = File::open(folder.path(name)).unwrap();
        ParquetMetaDataReader::new().parse_and_finish(&file).unwrap().file_metadata().clone()
    })
}

fn entry(footer: &FileMetaData, key: &str) -> Option<String> {
    footer.key_value_metadata()?.iter().find(|entry| entry.key == key)?.value.clone()
}

#[test]
fn compressed_files_are_read_as_gzip_and_zstd_read_them() {
    on("zero_padded.gz", "a", &[]).gives("1\n");
    on("skippable_5e.zst", "a", &[]).gives("1\n2\n");
    on("long31.zst", "a", &[]).gives("1\n");
    run("a", &[], [file("zero_padded.gz"), gzip(b"{\"a\": 2}")].concat()).gives("1\n2\n");
    run("a", &[], [&gzip(b"{\"a\": 2}\n")[..], b"\0\0 other bytes"].concat()).exits(3);
}

#[test]
fn a_page_that_fails_its_checksum_is_an_error() {
    on("bad_checksum.parquet", "x", &[]).exits(3).prints("").says(&["checksum"]);
}

#[test]
fn ordering_timestamps_by_their_text_earns_a_warning() {
    let rhai = ["-d", "rhai"];
    let warning = ["warning[input]", "`b` holds timestamps", "their text does not order them"];
    on("ts_order.parquet", "a < b", &rhai).exits(0).says(&warning);
    on("ts_order.parquet", r#"b >= "2024-01-01T00:00:00Z""#, &rhai).says(&warning);
    on("ts_order.parquet", "max([a, b])", &["-d", "jmespath"]).says(&warning);
    on("ts_order.parquet", r#"b >= "2024-01-01" && a != b"#, &rhai).gives("true\ntrue\n");
    on("ts_order.parquet", "b", &["-r"])
        .gives("2024-01-01T00:00:00.500Z\n2024-01-01T00:00:00.123456Z\n");
    let without_zone = r#"a - "Z" < b - "Z""#;
    on("ts_order.parquet", without_zone, &rhai).gives("true\ntrue\n");
}

#[test]
fn a_timestamp_of_96_bits_stays_a_timestamp_and_spark_s_an_instant() {
    on("spark_int96.parquet", "at", &["-r"]).gives("2024-01-02T03:00:00Z\n");
    let [_, after] = passed_on("spark_int96.parquet");
    let in_utc = LogicalType::timestamp(true, TimeUnit::MICROS);
    assert_eq!(after.schema_descr().column(1).logical_type_ref(), Some(&in_utc));
    let schema = entry(&after, "org.apache.spark.sql.parquet.row.metadata").unwrap();
    assert!(schema.contains(r#""name":"added""#) && schema.contains(r#""name":"at""#));

    let [_, after] = passed_on("int96_seconds.parquet");
    let local = LogicalType::timestamp(false, TimeUnit::MILLIS);
    assert_eq!(after.schema_descr().column(0).logical_type_ref(), Some(&local));
}

#[test]
fn a_variant_is_the_value_that_it_holds() {
    on("variant.parquet", r#"{"var": ["x.a", 0]}"#, &[]).gives("1\n");
    on("variant.parquet", "x.a", &["--filter"]).gives("{\"id\":1,\"x\":{\"a\":1}}\n");
}

#[test]
fn passed_columns_keep_their_types_and_what_is_noted_of_them() {
    for name in [
        "variant",
        "geometry",
        "map_decimal",
        "map_int_keys",
        "ts_infinity",
        "bool8",
        "fastparquet_timedelta",
    ] {
        let [before, after] = passed_on(&format!("{name}.parquet"));
        let annotation = |footer: &FileMetaData| {
            let column = footer.schema().get_fields().iter().find(|column| column.name() == "x");
            let info = column.unwrap().get_basic_info();
            (
                info.converted_type(),
                matches!(info.logical_type_ref(), Some(LogicalType::Variant(_))),
            )
        };
        assert_eq!(annotation(&before), annotation(&after), "{name}");
        assert_eq!(entry(&before, "geo"), entry(&after, "geo"));
    }
}

#[test]
fn rare_types_are_read_and_printed_whole() {
    let passed = |name| on(name, "`true`", &["--filter"]);
    passed("map_decimal.parquet")
        .gives("{\"x\":{\"a\":12345678901234567890.25}}\n{\"x\":null}\n{\"x\":{}}\n");
    passed("geometry.parquet").exits(0).shows(&[r#""x":"\\x01\\x01\\x00"#]);
    on("geometry.parquet", "x", &[]).exits(3).says(&["a column of type geometry"]);
    on("map_int_keys.parquet", r#"[x, x."1"]"#, &["-d", "jmespath"])
        .gives("[{\"1\":\"a\"},\"a\"]\n");
    on("ts_infinity.parquet", "x", &["-r"]).gives("infinity\n");
    on("fastparquet_timedelta.parquet", "x", &[]).gives("86400000000\n172800000000\nnull\n");
    on("bool8.parquet", "x", &[]).gives("true\nnull\nfalse\n");
    on("bool8.parquet", "!x", &["--backend", "jit"]).gives("false\ntrue\ntrue\n");
}
