//! Hostile programs and files end in an error, under the default limits and 2 GiB of address space.

use std::process::{Command, Stdio};
use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array, RecordBatch};
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;

use crate::harness::{Folder, Outcome};

fn capped(folder: &Folder, args: &[&str]) -> Outcome {
    let mut command = Command::new("sh");
    command.args(["-c", r#"ulimit -v 2097152 && exec "$@""#, "sh", env!("CARGO_BIN_EXE_exprism")]);
    command.args(args).current_dir(folder.path("."));
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    Outcome::of(command, b"")
}

#[test]
fn open_brackets_are_refused_by_every_command() {
    let brackets = "[".repeat(100_000);
    let folder = Folder::new()
        .with("rule", &brackets)
        .with("skipped.json", format!(r#"{{"a": 1, "b": {brackets}"#))
        .with("each.json", format!(r#"[{{"a": 1, "b": {brackets}{}}}]"#, "]".repeat(100_000)));
    for command in [&["run"][..], &["check"], &["explain"], &["translate", "--to", "rhai"]] {
        capped(&folder, &[command, &["rule"]].concat()).exits(2).says(&["error[limit]", "`depth`"]);
    }
    for input in [&["skipped.json"][..], &["each.json", "--each"]] {
        let outcome = capped(&folder, &[&["run", "-e", "a"], input].concat());
        outcome.exits(3).says(&["error[limit]", "`depth`"]);
    }
}

#[test]
fn values_that_grow_without_end_stop_within_the_cap() {
    let zeros = |count| format!(r#"{{"xs": {:?}}}"#, vec![0; count]);
    let folder = Folder::new().with("few.json", zeros(200)).with("many.json", zeros(200_000));
    for (dialect, program, file, limit) in [
        ("rhai", r#"xs.reduce(|a, x| a + a, "a")"#, "few.json", "`memory-bytes`"),
        (
            "rhai",
            r#"xs.reduce(|a, x| [a, a], "a string of some length, to print")"#,
            "few.json",
            "`memory-bytes`",
        ),
        ("rhai", "xs.reduce(|a, x| [a], 0)", "many.json", "`depth`"),
        ("jmespath", "pad_left('', `100000000000`)", "few.json", "`memory-bytes`"),
    ] {
        let outcome = capped(&folder, &["run", "-d", dialect, "-e", program, file]);
        outcome.exits(1).prints("").says(&["error[limit]", limit]);
    }
}

#[test]
fn a_parquet_schema_of_endless_depth_is_an_error() {
    // In Thrift's compact encoding: a version, and a list of 100,000 groups with one child each.
    let start = b"\x15\x02\x19\xFC\xA0\x8D\x06";
    let footer = [&start[..], &b"\x35\x00\x18\x01a\x15\x02\x00".repeat(100_000), b"\x00"].concat();
    let file = [b"PAR1", &footer[..], &(footer.len() as u32).to_le_bytes(), b"PAR1"].concat();
    let outcome = capped(&Folder::new().with("a.parquet", file), &["run", "-e", "a", "a.parquet"]);
    outcome.exits(3).says(&["error[input]", "nested too deeply"]);
}

#[test]
fn a_parquet_page_that_claims_gigabytes_is_an_error() {
    let column: ArrayRef = Arc::new(Int64Array::from_iter_values(0..100));
    let batch = RecordBatch::try_from_iter([("a", column)]).unwrap();
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties)).unwrap();
    writer.write(&batch).unwrap();
    let file = writer.into_inner().unwrap();

    let (one, most) = (&b"\x02"[..], &b"\xFE\xFF\xFF\xFF\x0F"[..]);
    let (data, dictionary) = ([&b"\x00"[..], b"\x2C"], [&b"\x04"[..], b"\x4C"]);
    for ([kind, field], bytes, values) in
        [(data, most, one), (data, one, most), (dictionary, one, most)]
    {
        let header = [
            b"\x15",
            kind,
            b"\x15",
            bytes,
            b"\x15\x02",
            field,
            b"\x15",
            values,
            b"\x15\x00\x00\x00",
        ]
        .concat();
        let damaged = [&file[..4], &header, &file[4 + header.len()..]].concat();
        capped(&Folder::new().with("a.parquet", damaged), &["run", "-e", "a", "a.parquet"])
            .exits(3)
            .says(&["error[limit]", "over 268435456 bytes to decode", "`record-bytes`"]);
    }
    let folder = Folder::new().with("a.parquet", file);
    capped(&folder, &["run", "-e", "a", "a.parquet", "--limit", "record-bytes=64"]).exits(0);
}
