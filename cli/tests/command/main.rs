//! The command, run as a user runs it.

mod advice;
mod calls;
mod cases;
mod column_types;
mod columns;
mod describing;
mod harness;
mod json;
#[cfg(target_os = "linux")]
mod limits;
mod manual;
mod matching;
mod output;
mod release;
mod rules;
mod streams;
mod tables;
mod writers;
