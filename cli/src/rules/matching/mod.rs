//! `exprism match`: which rules of a set hold for each record.

mod count;
mod outcomes;

use std::collections::HashSet;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use exprism::{Diagnostic, Dialect, ErrorKind, Input, Program, RuleSet};

use self::outcomes::{Mode, Outcomes};
use super::load::load;
use super::{Place, PlacedProgram, RuleText};
use crate::args::{Backend, DialectParser, ProgramSettings};
use crate::failure::{Failure, Status};
use crate::message::{Message, counted};
use crate::program::path_of;
use crate::run::{InputOptions, OutputOptions, Pass, Programs};
use crate::snippet::Snippet;

/// `check --rules` shows the rest.
const SHOWN_WARNINGS: usize = 10;

#[derive(Args)]
pub struct Match {
    /// A file of rules, one JSON object a line or in an array; or a folder of programs
    #[arg(value_name = "RULES")]
    rules: PathBuf,
    /// The records' files; `-` or none is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print only the outcome of the first rule that holds, or null
    #[arg(long, group = "mode")]
    first: bool,
    /// Print an object of every rule's result, by name
    #[arg(long, group = "mode", conflicts_with = "filter")]
    values: bool,
    /// Print, at the end, for how many records each rule held and failed
    #[arg(long, group = "mode", conflicts_with_all = ["filter", "into"])]
    count: bool,
    /// The language of rules that name none [default: from a file's extension, then the shape]
    #[arg(short, long, value_name = "NAME", value_parser = DialectParser)]
    dialect: Option<Dialect>,
    #[command(flatten)]
    settings: ProgramSettings,
    #[command(flatten)]
    input: InputOptions,
    #[command(flatten)]
    output: OutputOptions,
    /// The engine; auto interprets little work and compiles much
    #[arg(long, default_value = "auto")]
    backend: Backend,
}

pub fn main(args: &Match) -> Result<(), Failure> {
    let limits = args.settings.limits.get();
    let rules = load(&args.rules, args.dialect, &limits)?.into_iter().collect::<Result<_, _>>();
    let rules = Rules(rules.map_err(|unreadable| unreadable.failure)?);
    if args.values {
        rules.require_distinct_names()?;
    }
    let (set, thens) = rules.compile(args)?;
    let pass = Pass {
        files: &args.files,
        input: &args.input,
        output: Some(&args.output),
        types: &args.settings.types,
        limits,
        is_stdin_taken: path_of(&args.rules).is_none(),
    };
    let mode = match (args.count, args.first, args.values) {
        (true, ..) => return count::run(pass, set, &rules),
        (_, true, _) => Mode::First,
        (_, _, true) => Mode::Values,
        _ => Mode::All,
    };
    pass.run(&Arc::new(Outcomes::new(set, thens, mode)), &rules)
}

/// The inputs of `programs`, each with the number of its program.
fn numbered_inputs<'a>(
    programs: impl Iterator<Item = (usize, &'a Program)>,
) -> Vec<(usize, Input)> {
    programs
        .flat_map(|(number, program)| {
            program.inputs().into_iter().map(move |input| (number, input))
        })
        .collect()
}

/// The rules as they are written. A rule's program is numbered by its position, and its `then` by
/// that plus the number of rules.
struct Rules(Vec<RuleText>);

impl Rules {
    fn require_distinct_names(&self) -> Result<(), Failure> {
        let mut names = HashSet::new();
        let Some(rule) = self.0.iter().find(|rule| !names.insert(&rule.name)) else {
            return Ok(());
        };
        let problem =
            format!("`--values` needs distinct names, and two rules are called `{}`", rule.name);
        let place = rule.place.as_ref().map(Place::snippet);
        Err(Failure::new(
            Status::Refused,
            Message::error(ErrorKind::InvalidValue, problem).at(place),
        ))
    }

    /// The set and each rule's `then`. Reports the first warnings.
    fn compile(&self, args: &Match) -> Result<(RuleSet, Vec<Option<Program>>), Failure> {
        let (mut named, mut thens, mut warnings) = (Vec::new(), Vec::new(), 0);
        for rule in &self.0 {
            let mut compile = |program: &PlacedProgram| {
                let compiler = rule.compiler(program, &args.settings).backend(args.backend.into());
                let compiled = compiler.compile(&program.source.text).map_err(|error| {
                    let mut failure = program.source.refusal(&error);
                    failure.message = failure
                        .message
                        .map(|message| rule.placed(*message, program, &error).into());
                    failure
                })?;
                for warning in program.source.ambiguity.iter().chain(compiled.warnings()) {
                    warnings += 1;
                    if warnings <= SHOWN_WARNINGS {
                        rule.message(program, warning).report();
                    }
                }
                Ok::<_, Failure>(compiled)
            };
            named.push((rule.name.clone(), compile(&rule.program)?));
            thens.push(rule.then.as_ref().map(compile).transpose()?);
        }
        if let more @ 1.. = warnings.saturating_sub(SHOWN_WARNINGS) {
            let text = format!("the rules have {}", counted(more, "more warning"));
            let help = "`exprism check --rules` lists them all".to_owned();
            Message { is_error: false, ..Message::usage(text) }.with_help(help).report();
        }
        let set = RuleSet::new(named)
            .map_err(|error| Failure::new(Status::Refused, Message::of(&error)))?;
        Ok((set, thens))
    }

    fn numbered(&self, number: usize) -> (&RuleText, &PlacedProgram) {
        let rule = &self.0[number % self.0.len()];
        (rule, rule.then.as_ref().filter(|_| number >= self.0.len()).unwrap_or(&rule.program))
    }
}

impl Programs for Rules {
    fn error_in(&self, number: usize, error: &Diagnostic) -> Message {
        if number == RECORD {
            return Message::of(error);
        }
        let (rule, program) = self.numbered(number);
        rule.message(program, error)
    }

    fn place_in(&self, number: usize, span: Range<usize>) -> Snippet {
        self.numbered(number).1.snippet(span)
    }

    fn fate_under_null(&self) -> &str {
        "the failing rules gave null"
    }
}

/// The program's number in the failure of a record that could not be read.
const RECORD: usize = usize::MAX;
