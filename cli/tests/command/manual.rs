//! The sessions that the manual shows.

use std::path::Path;

use crate::harness::{Folder, Outcome};

/// The words of a command line in which only single quotes are special.
fn words(line: &str) -> Vec<&str> {
    let split = |(position, part)| match position % 2 {
        0 => str::split_whitespace(part).collect(),
        _ => vec![part],
    };
    line.split('\'').enumerate().flat_map(split).collect()
}

fn lines(text: &str) -> Vec<&str> {
    text.trim_end().lines().map(str::trim_end).collect()
}

#[test]
fn the_manual_shows_real_output() {
    let pages = [include_str!("../../../docs/cli.md"), include_str!("../../../docs/sets.md")];
    let sessions: Vec<_> =
        pages.iter().flat_map(|page| page.split("```console\n$ exprism ").skip(1)).collect();
    assert!(!sessions.is_empty());
    for session in sessions {
        let (line, shown) = session.split("```").next().unwrap().split_once('\n').unwrap();
        let mut command = Folder::new().command(&words(line));
        command.current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(".."));
        let Outcome { stdout, stderr, .. } = Outcome::of(command, b"");
        assert_eq!(lines(&(stdout + &stderr)), lines(shown), "exprism {line}");
    }
}
