//! The command, run as a user runs it.

mod calls;
mod cases;
mod columns;
mod harness;
mod json;
#[cfg(target_os = "linux")]
mod limits;
mod output;
mod rules;
mod streams;
mod tables;
