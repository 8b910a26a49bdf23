//! The command, run as a user runs it.

mod calls;
mod cases;
mod columns;
mod harness;
mod json;
mod output;
mod rules;
mod streams;
mod tables;
