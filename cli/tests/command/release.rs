//! The command as it was released at commit bd9e465.
//!
//! `release/calls.ndjson` has a call with each flag, and the status and output that a build of that
//! commit gave. Output that may change, such as machine code and help, is not recorded. That build
//! also passed `release/cases.jsonl`, which has every key of a case file. Add to both for a later
//! release, and change nothing that is there.

use serde_json::Value;

use crate::harness::{Folder, Outcome};

/// Whether `now` has all that `then` had. Objects may have gained keys.
fn keeps(now: &Value, then: &Value) -> bool {
    match (now, then) {
        (_, Value::Object(then)) => {
            then.iter().all(|(key, then)| now.get(key).is_some_and(|now| keeps(now, then)))
        }
        (Value::Array(now), Value::Array(then)) => {
            now.len() == then.len() && now.iter().zip(then).all(|(now, then)| keeps(now, then))
        }
        _ => now == then,
    }
}

#[test]
fn every_call_gives_what_it_gave() {
    for line in include_str!("../release/calls.ndjson").lines() {
        let call: Value = line.parse().unwrap();
        let args: Vec<_> =
            call["args"].as_array().unwrap().iter().flat_map(Value::as_str).collect();
        let mut command = Folder::new().command(&args);
        command.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/release"));
        let outcome = Outcome::of(command, call["stdin"].as_str().unwrap_or_default().as_bytes());
        let is_same = call["status"] == outcome.status.unwrap()
            && call.get("stdout").is_none_or(|stdout| *stdout == outcome.stdout)
            && call.get("json").is_none_or(|then| keeps(&outcome.stdout.parse().unwrap(), then));
        assert!(is_same, "{line}\n{outcome:#?}");
    }
}
