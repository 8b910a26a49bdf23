//! The `exprism` command. `docs/cli.md` is its reference.

#![forbid(unsafe_code)]

mod args;
mod check;
mod diff;
mod entry;
mod explain;
mod failure;
mod message;
mod program;
mod report;
mod rules;
mod run;
mod schema;
mod snippet;
mod test;
mod translate;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::args::{Cli, Command};
use crate::failure::{Failure, print};

fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Run(args) => run::main(args),
        Command::Match(args) => rules::matching::main(&args),
        Command::Translate(args) => translate::main(&args),
        Command::Diff(args) => diff::main(&args),
        Command::Check(args) => match &args.rules {
            Some(path) => rules::check::main(&args, path),
            None => check::main(&args),
        },
        Command::Explain(args) => explain::main(&args),
        Command::Test(args) => test::main(&args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "exprism", &mut script);
            print(script)
        }
    };
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}
