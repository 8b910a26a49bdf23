//! What is written, and where.

use crate::harness::{Folder, TOTAL, run};

const ORDERS: &str = "{\"id\": 12345678901234567890123, \"price\": 1.50, \"qty\": 2}\n{\"id\":\"007\",\"price\":4,\"qty\":0}\n";
const TABLE: &str = "id,price,qty\n\"12345678901234567890123\",1.50,2\n007,4,0\n";

/// The file `name` that `run -e PROGRAM OPTIONS -o NAME` writes.
fn written(program: &str, options: &[&str], input: &str, name: &str) -> String {
    let folder = Folder::new();
    folder.fed(&[&["run", "-e", program, "-o", name], options].concat(), input).gives("");
    folder.text(name)
}

#[test]
fn raw_strings_have_no_quotes() {
    run("@", &["-r"], "\"a\\\"b\" [\"c\"] null").gives("a\"b\n[\"c\"]\nnull\n");
}

#[test]
fn filter_prints_records_unchanged_by_the_truth_of_the_dialect() {
    run(TOTAL, &["--filter"], ORDERS).gives(ORDERS.split_inclusive('\n').next().unwrap());
    run("price * qty", &["--filter"], ORDERS).gives(ORDERS);
    run(TOTAL, &["--filter"], TABLE).gives("id,price,qty\n\"12345678901234567890123\",1.50,2\n");
    run("a", &["--filter", "--each"], "[{\n \"a\": 1.0\n}]").gives("{\"a\":1.0}\n");
}

#[test]
fn into_adds_or_replaces_a_field() {
    let added = "{\"id\": 12345678901234567890123, \"price\": 1.50, \"qty\": 2,\"t\":3}\n{\"id\":\"007\",\"price\":4,\"qty\":0,\"t\":0}\n";
    run(TOTAL, &["--into", "t"], ORDERS).gives(added);
    run("a + a", &["--into", "a", "-d", "jmespath"], r#"{"a":1,"b":2}"#)
        .gives("{\"a\":2,\"b\":2}\n");
    run(TOTAL, &["--into", "t"], TABLE)
        .gives("id,price,qty,t\n\"12345678901234567890123\",1.50,2,3\n007,4,0,0\n");
    run(TOTAL, &["--into", "price", "--filter"], TABLE)
        .gives("id,price,qty\n12345678901234567890123,3,2\n");
    run(TOTAL, &["--into", "t"], "price;qty\n1,5;3\n").gives("price;qty;t\n1,5;3;4,5\n");
    run("abs(a)", &["--into", "t", "--on-error", "null"], r#"{"a":"x"}"#)
        .prints("{\"a\":\"x\",\"t\":null}\n");
    run("@", &["--into", "t"], "5").exits(3).says(&["this record is not an object"]);
}

#[test]
fn the_extension_chooses_the_format() {
    assert_eq!(written(TOTAL, &[], TABLE, "out.jsonl"), "3\n0\n");
    assert_eq!(written(TOTAL, &[], ORDERS, "OUT.CSV"), "result\n3\n0\n");
    assert_eq!(written("a", &[], "{\"a\": null}", "out.csv"), "result\n\"\"\n");
    run("result", &[], "result\n\"\"\n\n1\n").gives("null\n1\n");
    assert_eq!(
        written("{n: qty, l: [qty, id]}", &[], "qty,id\n1,x", "out.tsv"),
        "n\tl\n1\t\"[1,\"\"x\"\"]\"\n"
    );
}

#[test]
fn passed_fields_keep_their_values_across_formats() {
    let table = "id,price,qty,t\n12345678901234567890123,1.50,2,3\n007,4,0,0\n";
    assert_eq!(written(TOTAL, &["--into", "t"], ORDERS, "out.csv"), table);
    assert_eq!(written(TOTAL, &["--into", "t"], TABLE, "out.tsv"), table.replace(',', "\t"));
    let lines = "{\"id\":12345678901234567890123,\"price\":1.50,\"qty\":2,\"t\":3}\n{\"id\":\"007\",\"price\":4,\"qty\":0,\"t\":0}\n";
    assert_eq!(written(TOTAL, &["--into", "t"], TABLE, "out.jsonl"), lines);
    assert_eq!(
        written("a", &["--filter"], "{\"a\":1}\n{\"a\":2,\"b\":{\"c\":3}}", "out.csv"),
        "a,b.c\n1,\n2,3\n"
    );
}

#[test]
fn computed_text_does_not_become_a_formula() {
    run("a", &["--into", "r"], "a,b\n=1+1,1\n-5,2\n").gives("a,b,r\n=1+1,1,'=1+1\n-5,2,-5\n");
    assert_eq!(written("a", &["--into", "r"], r#"{"a": "@x"}"#, "out.csv"), "a,r\n@x,'@x\n");
    assert_eq!(written("to_string(a)", &[], r#"{"a": "+x"}"#, "out.csv"), "result\n'+x\n");
}

#[test]
fn tables_are_joined_by_their_column_names() {
    let folder = Folder::new()
        .with("1.csv", "a,b\n1,2\n")
        .with("2.csv", "b;a\n4;3\n")
        .with("3.csv", "a,c\n5,6\n");
    folder.exprism(&["run", "-e", "a", "--filter", "1.csv", "2.csv"]).gives("a,b\n1,2\n3,4\n");
    folder
        .exprism(&["run", "-e", "a", "--filter", "1.csv", "3.csv"])
        .exits(3)
        .says(&["3.csv has the column `c`"]);
}

#[test]
fn the_output_can_be_compressed() {
    let folder = Folder::new();
    for (name, magic) in [("out.csv.gz", 0x1F), ("out.csv.zst", 0x28)] {
        folder.fed(&["run", "-e", TOTAL, "-o", name], ORDERS).gives("");
        assert_eq!(std::fs::read(folder.path(name)).unwrap()[0], magic);
        folder.exprism(&["run", "-e", "result", name]).gives("3\n0\n");
    }
}

#[test]
fn a_file_appears_whole_or_not_at_all() {
    let folder = Folder::new().with("old.jsonl", "kept");
    for name in ["old.jsonl", "new.csv", "new.parquet"] {
        folder.fed(&["run", "-e", "abs(a)", "-o", name], "{\"a\": 1}\n{\"a\": []}").exits(1);
    }
    assert_eq!(
        (folder.names(), folder.text("old.jsonl")),
        (vec!["old.jsonl".to_owned()], "kept".to_owned())
    );
}

#[test]
fn the_output_may_be_the_input() {
    let folder = Folder::new().with("a.csv", "price,qty\n2,3\n");
    folder.exprism(&["run", "-e", TOTAL, "--into", "t", "a.csv", "-o", "./a.csv"]).gives("");
    assert_eq!(folder.text("a.csv"), "price,qty,t\n2,3,6\n");
}

#[test]
fn the_only_copy_of_a_broken_record_is_not_replaced_by_null() {
    for (name, text) in
        [("a.csv", "a,b\n1,x\n2,hi, there\n"), ("a.jsonl", "{\"a\":1}\n{\"a\":2,}\n")]
    {
        let folder = Folder::new().with(name, text);
        let run = |on_error, output| {
            folder.exprism(&[
                "run",
                "-e",
                "a",
                "--into",
                "t",
                name,
                "--on-error",
                on_error,
                "-o",
                output,
            ])
        };
        run("null", name).exits(3).says(&["would replace an input and lose this record"]);
        assert_eq!(folder.text(name), text);
        run("null", "other").exits(0);
        run("skip", name).exits(0);
    }
}

#[test]
fn with_no_json_record_left_a_table_has_the_fields_that_are_read() {
    assert_eq!(
        written("a > b.c || b.d", &["--filter"], r#"{"a": 1, "b": {"c": 2, "d": false}}"#, "a.csv"),
        "a,b\n"
    );
}

#[cfg(unix)]
#[test]
fn links_permissions_and_devices_are_kept() {
    use std::fs;
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = Folder::new().with("real.jsonl", "");
    fs::set_permissions(folder.path("real.jsonl"), fs::Permissions::from_mode(0o600)).unwrap();
    symlink("real.jsonl", folder.path("link.jsonl")).unwrap();
    folder.exprism(&["run", "-e", "1 + 2", "-o", "link.jsonl"]).gives("");
    assert_eq!(folder.text("real.jsonl"), "3\n");
    assert_eq!(
        fs::metadata(folder.path("real.jsonl")).unwrap().permissions().mode() & 0o777,
        0o600
    );
    folder.exprism(&["run", "-e", "1 + 2", "-o", "/dev/stdout"]).gives("3\n");
}

#[cfg(unix)]
#[test]
fn a_dangling_link_stays_a_link_and_a_replaced_file_keeps_its_owner() {
    use std::fs;
    use std::os::unix::fs::{MetadataExt, chown, symlink};

    let folder = Folder::new().with("in/other", "");
    symlink("../new.jsonl", folder.path("in/link.jsonl")).unwrap();
    let write = || folder.exprism(&["run", "-e", "1 + 2", "-o", "in/link.jsonl"]).gives("");
    write();
    assert!(folder.path("in/link.jsonl").is_symlink());
    assert_eq!(folder.text("new.jsonl"), "3\n");

    // Only root can give the file to another; anyone else checks that it stays their own.
    let _ = chown(folder.path("new.jsonl"), Some(1234), Some(5678));
    let owner = || fs::metadata(folder.path("new.jsonl")).map(|file| (file.uid(), file.gid()));
    let before = owner().unwrap();
    write();
    assert_eq!(owner().unwrap(), before);
}

#[cfg(target_os = "linux")]
#[test]
fn a_descriptor_is_shared_with_the_commands_around() {
    for (name, number) in [("/dev/stdout", 1), ("/proc/self/fd/1", 1), ("/dev/stderr", 2)] {
        let script = format!(
            "(echo a >&{number}; \"$0\" run -e '1 + 2' -o {name}; echo b >&{number}) {number}>out"
        );
        let (folder, mut shell) = (Folder::new(), std::process::Command::new("sh"));
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_exprism")]).current_dir(folder.path(""));
        assert!(shell.status().unwrap().success());
        assert_eq!(folder.text("out"), "a\n3\nb\n", "{name}");
    }
}

/// A disk that fails is the one way to see from outside whether the command waits for it.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[test]
fn a_file_is_replaced_only_once_the_new_one_is_on_the_disk() {
    let failing = r#"#[no_mangle] pub extern "C" fn fsync(_: i32) -> i32 { -1 }"#;
    let folder = Folder::new().with("failing.rs", failing).with("a.csv", "a\n1\n");
    let mut rustc = std::process::Command::new("rustc");
    rustc.args(["--crate-type", "cdylib", "failing.rs"]).current_dir(folder.path(""));
    assert!(rustc.status().unwrap().success());

    let mut command = folder.command(&["run", "-e", "a", "--into", "b", "a.csv", "-o", "a.csv"]);
    command.env("LD_PRELOAD", folder.path("libfailing.so"));
    crate::harness::Outcome::of(command, b"").exits(3).says(&["cannot write a.csv"]);
    assert_eq!(folder.text("a.csv"), "a\n1\n");
}
