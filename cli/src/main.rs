//! The `exprism` command.

fn main() {}
