//! Threads and pipes.

use std::io::{BufRead, BufReader, Write};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use crate::harness::{Folder, run, run_file};

const COUNT: usize = 20_000;
const PADDING: &str = "a note that makes the input span many chunks";

fn lines(line: impl Fn(usize) -> String) -> String {
    (0..COUNT).map(|n| line(n) + "\n").collect()
}

#[test]
fn many_threads_keep_the_order_and_the_line_numbers() {
    let expected = lines(|n| n.to_string());
    let json = lines(|n| format!("{{\"n\":{n},\"note\":\"{PADDING}\"}}"));
    let table = format!("n,note\n{}", lines(|n| format!("{n},\"{PADDING}\n\"")));
    for threads in ["1", "32"] {
        let outcome = run_file(
            "abs(n)",
            &["--threads", threads],
            "a.jsonl",
            format!("{json}{{\"n\":[]}}\n{json}"),
        );
        outcome.exits(1).prints(&expected).says(&["a.jsonl:20001:1"]);
        let outcome =
            run_file("abs(n)", &["--threads", threads], "a.csv", format!("{table}x,\n1,\n"));
        outcome.exits(1).prints(&expected).says(&["a.csv:40002:1"]);
    }
    let array = format!("[{}oops]", json.replace('\n', ","));
    run("n", &["--each"], &array)
        .exits(3)
        .prints(&expected)
        .says(&[&format!("<stdin>:1:{}", array.len() - 4)]);
}

#[test]
fn a_slow_pipe_gets_each_result_as_its_line_arrives() {
    for (options, pieces) in [
        (&[][..], ["{\"a\": 1}\n", "{\"a\":\n2}\n"]),
        (&[], ["a,b\n1,0\n", "2,0\n"]),
        (&["--each"], ["[{\"a\": 1},", "{\"a\": 2}]"]),
    ] {
        let folder = Folder::new();
        let mut child = folder.command(&[&["run", "-e", "a"], options].concat()).spawn().unwrap();
        let (mut input, output) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
        let (sender, results) = mpsc::channel();
        thread::spawn(move || {
            BufReader::new(output).lines().try_for_each(|line| sender.send(line.unwrap()))
        });
        for (piece, expected) in pieces.into_iter().zip(["1", "2"]) {
            input.write_all(piece.as_bytes()).unwrap();
            assert_eq!(results.recv_timeout(Duration::from_secs(120)).as_deref(), Ok(expected));
        }
        drop(input);
        assert!(child.wait().unwrap().success());
    }
}

#[test]
fn a_failure_does_not_wait_for_the_pipe_to_end() {
    let folder = Folder::new();
    let mut child = folder.command(&["run", "-e", "abs(a)"]).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    input.write_all(b"{\"a\": []}\n").unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(1));
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let folder = Folder::new();
    let mut child = folder.command(&["run", "-e", "a"]).spawn().unwrap();
    drop(child.stdout.take());
    let mut input = child.stdin.take().unwrap();
    while input.write_all(b"{\"a\": 1}\n").is_ok() {}
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[cfg(target_os = "linux")]
#[test]
fn a_killed_run_leaves_no_file() {
    let folder = Folder::new();
    let mut child = folder.command(&["run", "-e", "a", "-o", "out.jsonl"]).spawn().unwrap();
    // More than a pipe holds, so the run is under way when this returns.
    child.stdin.as_mut().unwrap().write_all(lines(|_| "{\"a\": 1}".into()).as_bytes()).unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(folder.names(), [""; 0]);
}
