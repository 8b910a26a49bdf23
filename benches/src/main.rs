//! The Rust contenders of the benchmark. `benches/run` drives this program, checks the results and
//! adds the peers from other languages. Run directly, it times one section, which suits `perf`.

mod columns;
mod compiling;
mod contender;
mod footprint;
mod handwritten;
mod records;
mod serve;
mod typed;
mod workload;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::{Parser, Subcommand, ValueEnum};

use crate::contender::Field;
use crate::workload::{Orders, Rule};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

#[derive(Parser)]
#[command(about)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Rules, one JSON object a line
    #[arg(long, global = true, default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/../../shared/bench/rules.jsonl"))]
    rules: PathBuf,
    /// Orders as JSON Lines [default: made by make-orders.py]
    #[arg(long, global = true)]
    orders: Option<PathBuf>,
    /// Only this rule; may be repeated
    #[arg(long, global = true)]
    rule: Vec<String>,
}

#[derive(Subcommand)]
enum Command {
    /// Prints a section's times in nanoseconds, without comparing the results
    Time {
        section: Section,
        /// Only this contender; may be repeated
        #[arg(long)]
        contender: Vec<String>,
        /// How long to time each rule
        #[arg(long, default_value_t = 0.3)]
        seconds: f64,
    },
    /// Answers the driver's requests on standard input
    Serve { section: Section },
    /// Measures the memory of many live native programs
    Live { count: usize },
    /// Measures memory and mappings around many compile-and-drop cycles
    Cycles { count: usize },
    /// Measures the compilation of one large program
    Large { shape: footprint::Shape, size: usize },
}

#[derive(Clone, Copy, ValueEnum)]
enum Section {
    Documents,
    Twins,
    Values,
    Text,
    Typed,
    Columns,
    Compile,
}

impl Section {
    fn order_count(self) -> usize {
        match self {
            Self::Columns => columns::DISTINCT_ROWS,
            _ => 1000,
        }
    }

    fn field<'a>(self, rule: &'a Rule, orders: &'a Orders) -> Result<Field<'a>> {
        let field = match self {
            Self::Documents => records::documents(rule, orders),
            Self::Twins => records::twins(rule, orders),
            Self::Values => records::values(rule, orders),
            Self::Text => records::text(rule, orders),
            Self::Typed => typed::field(rule, orders),
            Self::Columns => columns::field(rule, orders),
            Self::Compile => compiling::field(rule, orders),
        };
        field.map_err(|error| format!("rule `{}`: {error}", rule.name).into())
    }
}

fn time(mut field: Field<'_>, rule: &Rule, only: &[String], seconds: f64) -> Result<()> {
    field.contenders.retain(|contender| only.is_empty() || only.contains(&contender.name));
    if field.contenders.is_empty() {
        println!("{:10} nothing to time", rule.name);
        return Ok(());
    }
    let mut best = vec![f64::INFINITY; field.contenders.len()];
    let end = Instant::now() + Duration::try_from_secs_f64(seconds)?;
    while best[0].is_infinite() || Instant::now() < end {
        for (contender, best) in field.contenders.iter_mut().zip(&mut best) {
            *best = best.min(contender.pass()?);
        }
    }
    print!("{:10}", rule.name);
    for (contender, best) in field.contenders.iter().zip(best) {
        print!("  {} {best:<9.2}", contender.name);
    }
    println!();
    Ok(())
}

fn run(arguments: &Arguments) -> Result<()> {
    let rules = || Rule::read_all(&arguments.rules, &arguments.rule);
    let orders = |section: Section| Orders::new(arguments.orders.as_deref(), section.order_count());
    match &arguments.command {
        Command::Time { section, contender, seconds } => {
            let orders = orders(*section)?;
            for rule in &rules()? {
                time(section.field(rule, &orders)?, rule, contender, *seconds)?;
            }
        }
        Command::Serve { section } => serve::serve(*section, &rules()?, &orders(*section)?)?,
        Command::Live { count } => println!("{}", footprint::live(&rules()?, *count)?),
        Command::Cycles { count } => println!("{}", footprint::cycles(*count)?),
        Command::Large { shape, size } => println!("{}", footprint::large(*shape, *size)?),
    }
    Ok(())
}

fn main() -> ExitCode {
    match run(&Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
