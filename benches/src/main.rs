//! The Rust contenders of the benchmark. `benches/run` drives this program, checks the results and
//! adds the peers from other languages. Run directly, it times one race, which suits `perf`.

mod bitsets;
mod columns;
mod compiling;
mod contender;
mod footprint;
mod handwritten;
mod programs;
mod records;
mod serve;
mod sets;
mod typed;
mod workload;

use std::cell::OnceCell;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::{Parser, Subcommand, ValueEnum};

use crate::columns::Table;
use crate::contender::Lineup;
use crate::workload::{Records, Rule};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

#[derive(Parser)]
#[command(about)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Rules, one JSON object a line
    #[arg(long, global = true, default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/workload/order-rules.jsonl"))]
    rules: PathBuf,
    /// Records as JSON Lines; for `columns`, an Arrow file. The driver leaves its own in .cache
    #[arg(long, global = true, default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/.cache/seed-1/orders-1000.jsonl"))]
    records: PathBuf,
    /// Only this rule; may be repeated
    #[arg(long, global = true)]
    rule: Vec<String>,
}

#[derive(Subcommand)]
enum Command {
    /// Prints a race's times in nanoseconds, without comparing the results
    Time {
        race: Race,
        /// Only this contender; may be repeated
        #[arg(long)]
        contender: Vec<String>,
        /// How long to time each rule
        #[arg(long, default_value_t = 0.3)]
        seconds: f64,
    },
    /// Answers the driver's requests about one race, on standard input
    Serve { race: Race },
    /// Measures the memory of many live native programs
    Live { count: usize },
    /// Measures memory and mappings around many compile-and-drop cycles
    Cycles { count: usize },
    /// Measures the time and memory of building a rule set, and of changing it
    SetCosts,
    /// Measures the compilation of one large program
    Large { shape: footprint::Shape, size: usize },
}

#[derive(Clone, Copy, ValueEnum)]
enum Race {
    Documents,
    Twins,
    Values,
    Text,
    Typed,
    Columns,
    Compile,
    Parsing,
    Programs,
    SetMatches,
    SetValues,
}

impl Race {
    /// Whether it is run once for all the rules, and not once for each.
    fn takes_all_rules(self) -> bool {
        matches!(self, Self::Parsing | Self::Programs | Self::SetMatches | Self::SetValues)
    }

    fn lineup<'a>(self, rules: &'a [Rule], data: &'a Data) -> Result<Lineup<'a>> {
        let rule = &rules[0];
        match self {
            Self::Documents => records::documents(rule, data.records()?),
            Self::Twins => records::twins(rule, data.records()?),
            Self::Values => records::values(rule, data.records()?),
            Self::Text => records::text(rule, data.records()?),
            Self::Typed => typed::lineup(rule, data.records()?),
            Self::Columns => columns::lineup(rule, data.table()?),
            Self::Compile => compiling::lineup(rule, data.records()?),
            Self::Parsing => Ok(records::parsing(data.records()?)),
            Self::Programs => programs::lineup(rules, data.records()?),
            Self::SetMatches => sets::matches(rules, data.records()?),
            Self::SetValues => sets::values(rules, data.records()?),
        }
    }
}

/// The file of records, read in the form that is first asked for.
#[derive(Default)]
struct Data {
    path: PathBuf,
    records: OnceCell<Result<Records>>,
    table: OnceCell<Result<Table>>,
}

impl Data {
    fn records(&self) -> Result<&Records> {
        let records = self.records.get_or_init(|| Records::read(&self.path));
        Ok(records.as_ref().map_err(ToString::to_string)?)
    }

    fn table(&self) -> Result<&Table> {
        let table = self.table.get_or_init(|| Table::read(&self.path));
        Ok(table.as_ref().map_err(ToString::to_string)?)
    }
}

fn time(mut lineup: Lineup<'_>, label: &str, only: &[String], seconds: f64) -> Result<()> {
    lineup.contenders.retain(|contender| only.is_empty() || only.contains(&contender.name));
    if lineup.contenders.is_empty() {
        println!("{label:10} nothing to time");
        return Ok(());
    }
    let mut best = vec![f64::INFINITY; lineup.contenders.len()];
    let end = Instant::now() + Duration::try_from_secs_f64(seconds)?;
    while best[0].is_infinite() || Instant::now() < end {
        for (contender, best) in lineup.contenders.iter_mut().zip(&mut best) {
            *best = best.min(contender.pass()?);
        }
    }
    print!("{label:10}");
    for (contender, best) in lineup.contenders.iter().zip(best) {
        print!("  {} {best:<9.2}", contender.name);
    }
    println!();
    Ok(())
}

fn run(arguments: Arguments) -> Result<()> {
    let rules = Rule::read_all(&arguments.rules, &arguments.rule)?;
    let data = Data { path: arguments.records, ..Data::default() };
    match arguments.command {
        Command::Time { race, contender, seconds } if race.takes_all_rules() => {
            time(race.lineup(&rules, &data)?, "all", &contender, seconds)?;
        }
        Command::Time { race, contender, seconds } => {
            for rule in rules.chunks(1) {
                time(race.lineup(rule, &data)?, &rule[0].name, &contender, seconds)?;
            }
        }
        Command::Serve { race } => serve::serve(race.lineup(&rules, &data)?)?,
        Command::Live { count } => println!("{}", footprint::live(&rules, count, data.records()?)?),
        Command::SetCosts => println!("{}", footprint::set_costs(&rules, data.records()?)?),
        Command::Cycles { count } => println!("{}", footprint::cycles(count)?),
        Command::Large { shape, size } => println!("{}", footprint::large(shape, size)?),
    }
    Ok(())
}

fn main() -> ExitCode {
    match run(Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
