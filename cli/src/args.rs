//! The command line's grammar and help.

use std::ops::Deref;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum};
use exprism::{Dialect, Document, InputType, Limit, Limits};

use crate::diff::DiffOptions;
use crate::message::did_you_mean;
use crate::rules::matching::Match;
use crate::run::Run;
use crate::schema::DataOptions;

const EXAMPLES: &str = r#"Examples:
  exprism run -e 'price * qty' orders.jsonl
  exprism run rule.json orders.csv --into total -o priced.csv
  exprism match rules.jsonl orders.jsonl
  exprism check rule.json
  exprism explain rule.json --data '{"price": 9.5, "qty": 3}'
  exprism translate rule.json --to rhai
  exprism diff old.json new.json orders.csv
  exprism test cases.jsonl

Exit status:
  0  done
  1  an evaluation or a test case failed, or diff found a difference
  2  wrong call, or the program or translation was refused
  3  input unreadable or output unwritable"#;

const RUN_EXAMPLES: &str = r#"Examples:
  exprism run -e '1 + 2'
  exprism run rule.json --data '{"price": 9.5, "qty": 3}'
  exprism run -e 'price * qty' orders.jsonl.gz
  exprism run -e 'qty > `10`' --filter orders.csv
  exprism run rule.json --into total orders.parquet -o priced.parquet
  exprism run rule.json --each --on-error skip < array.json"#;

const MATCH_EXAMPLES: &str = r#"Examples:
  exprism match rules.jsonl orders.jsonl
  exprism match rules.jsonl orders.csv --first --into offer -o offered.csv
  exprism match rules/ orders.parquet --count

A line of a rule file:
  {"name": "bulk", "dialect": "rhai", "program": "qty >= 10", "then": "price * 0.9"}"#;

const TRANSLATE_EXAMPLES: &str = "Examples:
  exprism translate rule.json --to jmespath
  exprism translate rule.rhai --to jsonlogic --type qty=int --exact
  exprism translate rule.json --to rhai --sample orders.jsonl --exact
  exprism translate access.json --to jsonlogic --given 'user={\"id\": 7}'";

const DIFF_EXAMPLES: &str = "Examples:
  exprism diff old.json new.json orders.parquet
  exprism diff rule.json rule.rhai --sample orders.jsonl

The exit status is 1 if a difference was found.";

const CHECK_EXAMPLES: &str = "Examples:
  exprism check rules/*.json
  exprism check rule.json --schema order.schema.json
  exprism check --rules rules.jsonl
  exprism check -e 'price * qty' --json";

const EXPLAIN_EXAMPLES: &str = r#"Examples:
  exprism explain rule.json --data '{"age": 17}'
  exprism explain -e 'price * qty' --emit asm --target aarch64"#;

const TEST_EXAMPLES: &str = r#"A case is a JSON object on a line of its own:
  {"name": "adult", "program_file": "rule.json", "data": {"age": 18}, "result": true}
  {"name": "by zero", "dialect": "rhai", "program": "1 / 0", "error": ["invalid-arithmetic"]}"#;

/// Runs JSON Logic, JMESPath, Computo, op-object and Rhai rules as native code, and translates
/// between them
#[derive(Parser)]
#[command(name = "exprism", version, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Evaluate a program on each record of JSON, JSON Lines, CSV, TSV or Parquet
    #[command(after_help = RUN_EXAMPLES)]
    #[command(override_usage = "exprism run [OPTIONS] (PROGRAM | -e TEXT) [FILE]...")]
    Run(Run),
    /// Print which rules of a set hold for each record
    #[command(after_help = MATCH_EXAMPLES)]
    Match(Match),
    /// Write a program in another dialect, with a warning for each difference in meaning
    #[command(after_help = TRANSLATE_EXAMPLES)]
    Translate(Translate),
    /// Find the records on which two programs differ, in files or by a search
    #[command(after_help = DIFF_EXAMPLES)]
    Diff(DiffOptions),
    /// List a program's errors and warnings, the fields that it reads and its result type
    #[command(after_help = CHECK_EXAMPLES)]
    Check(Check),
    /// Show each part's value on a record, or the program's IR or machine code
    #[command(after_help = EXPLAIN_EXAMPLES)]
    Explain(Explain),
    /// Run files of test cases
    #[command(after_help = TEST_EXAMPLES)]
    Test(Test),
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// How a program is read.
#[derive(Args)]
pub struct ProgramOptions {
    /// The program itself, in place of a file
    #[arg(short, long, value_name = "TEXT", allow_hyphen_values = true)]
    pub expr: Option<String>,
    /// The program's language [default: from its extension, then its shape]
    #[arg(short, long, value_name = "NAME", value_parser = DialectParser)]
    pub dialect: Option<Dialect>,
    #[command(flatten)]
    settings: ProgramSettings,
}

impl Deref for ProgramOptions {
    type Target = ProgramSettings;
    fn deref(&self) -> &ProgramSettings {
        &self.settings
    }
}

/// How a program is compiled.
#[derive(Args)]
pub struct ProgramSettings {
    /// Declare an input as int, float, number, bool or string
    #[arg(long = "type", value_name = "PATH=TYPE", value_parser = declaration)]
    pub types: Vec<(String, InputType)>,
    /// Give an input's value; the program is specialized for it, and reads only the rest
    #[arg(long, value_name = "PATH=JSON", value_parser = given)]
    pub given: Vec<(String, serde_json::Value)>,
    /// Make JSON Logic's arithmetic give 0 in place of NaN and the infinities
    #[arg(long)]
    pub safe_nan: bool,
    #[command(flatten)]
    pub limits: LimitOptions,
}

#[derive(Args)]
pub struct LimitOptions {
    /// Set program-bytes, depth, nodes, translation-bytes, record-bytes, memory-bytes or steps
    #[arg(long, value_name = "NAME=VALUE", value_parser = limit)]
    limit: Vec<(Limit, u64)>,
}

impl LimitOptions {
    pub fn get(&self) -> Limits {
        self.limit.iter().fold(Limits::default(), |all, (limit, value)| all.with(*limit, *value))
    }
}

#[derive(Args)]
pub struct Translate {
    /// The program's file
    #[arg(value_name = "PROGRAM", required_unless_present = "expr", conflicts_with = "expr")]
    pub file: Option<PathBuf>,
    #[command(flatten)]
    pub program: ProgramOptions,
    /// The language to write
    #[arg(long, value_name = "DIALECT", value_parser = DialectParser)]
    pub to: Dialect,
    /// Write guards so that every record gives the same result, or refuse
    #[arg(long)]
    pub exact: bool,
    /// Fold constants and drop dead branches first
    #[arg(long)]
    pub fold: bool,
    #[command(flatten)]
    pub data: DataOptions,
    /// Show each difference at its place in the program, in place of the table
    #[arg(short, long)]
    pub verbose: bool,
    /// Print the translation and its warnings as one JSON object
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Check {
    /// The programs' files
    #[arg(value_name = "PROGRAM", required_unless_present_any = ["expr", "rules"], conflicts_with = "expr")]
    pub files: Vec<PathBuf>,
    /// Check the rules of a file or a folder, as `match` takes them, and compare them with each other
    #[arg(long, value_name = "RULES", conflicts_with_all = ["files", "expr"])]
    pub rules: Option<PathBuf>,
    #[command(flatten)]
    pub program: ProgramOptions,
    #[command(flatten)]
    pub data: DataOptions,
    /// Print one JSON object for each program, for editors and CI
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Explain {
    /// The program's file
    #[arg(value_name = "PROGRAM", required_unless_present = "expr", conflicts_with = "expr")]
    pub file: Option<PathBuf>,
    #[command(flatten)]
    pub program: ProgramOptions,
    /// The stage of compilation to print [default: folded, unless --data is given]
    #[arg(long, value_name = "STAGE")]
    pub emit: Option<Emit>,
    /// The instruction set of clif and asm [default: this machine's]
    #[arg(long)]
    pub target: Option<Target>,
    /// Show the program with the value that each part has on this document
    #[arg(long, value_name = "JSON", allow_hyphen_values = true)]
    pub data: Vec<String>,
}

#[derive(Args)]
pub struct Test {
    /// Files of cases, or folders with .jsonl files of them
    #[arg(value_name = "CASES", required = true)]
    pub files: Vec<PathBuf>,
    /// The language of cases that name none [default: from the program's extension, then shape]
    #[arg(short, long, value_name = "NAME", value_parser = DialectParser)]
    pub dialect: Option<Dialect>,
    /// The engine
    #[arg(long, default_value = "auto")]
    pub backend: Backend,
    #[command(flatten)]
    pub limits: LimitOptions,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Backend {
    Auto,
    Jit,
    Interpreter,
}

impl From<Backend> for exprism::Backend {
    fn from(backend: Backend) -> Self {
        match backend {
            Backend::Auto => Self::Auto,
            Backend::Jit => Self::Jit,
            Backend::Interpreter => Self::Interpreter,
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Emit {
    Ir,
    Folded,
    Clif,
    Asm,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Target {
    #[value(name = "x86_64", alias = "x86-64")]
    X86_64,
    #[value(alias = "arm64")]
    Aarch64,
}

/// Takes aliases too, and lists only the names.
#[derive(Clone)]
pub struct DialectParser;

impl TypedValueParser for DialectParser {
    type Value = Dialect;

    fn parse_ref(
        &self,
        command: &clap::Command,
        arg: Option<&clap::Arg>,
        value: &std::ffi::OsStr,
    ) -> Result<Dialect, clap::Error> {
        value.to_str().and_then(Dialect::from_name).ok_or_else(|| {
            let names =
                PossibleValuesParser::new(Dialect::ALL.iter().map(|dialect| dialect.name()));
            names.parse_ref(command, arg, value).expect_err("a listed name is a dialect's")
        })
    }

    fn possible_values(
        &self,
    ) -> Option<Box<dyn Iterator<Item = clap::builder::PossibleValue> + '_>> {
        Some(Box::new(Dialect::ALL.iter().map(|dialect| dialect.name().into())))
    }
}

/// The one of `all` that is called `name`.
fn named<T: Copy>(name: &str, all: &[T], name_of: fn(T) -> &'static str) -> Result<T, String> {
    all.iter().copied().find(|one| name_of(*one) == name).ok_or_else(|| {
        let names: Vec<_> = all.iter().copied().map(name_of).collect();
        let advice = did_you_mean(name, names.iter().copied()).map(|advice| format!("; {advice}"));
        format!("`{name}` is not one of {}{}", names.join(", "), advice.unwrap_or_default())
    })
}

fn declaration(text: &str) -> Result<(String, InputType), String> {
    let (path, name) = text.rsplit_once('=').ok_or("expected PATH=TYPE, such as qty=int")?;
    Ok((path.to_owned(), named(name, InputType::ALL, InputType::name)?))
}

fn given(text: &str) -> Result<(String, serde_json::Value), String> {
    let (path, json) = text.split_once('=').ok_or("expected PATH=JSON, such as user.id=7")?;
    let invalid = |error: exprism::Error| {
        format!("{}; a string needs its quotes, as in '{path}=\"text\"'", error.message())
    };
    Document::parse(json).map_err(invalid)?;
    // The value is read as records are, to the last digit. Rhai gives `3` and `3.0` back unchanged.
    let identity = exprism::compile("value", Dialect::Rhai).map_err(invalid)?;
    Ok((path.to_owned(), identity.eval_str(&format!(r#"{{"value": {json}}}"#)).map_err(invalid)?))
}

fn limit(text: &str) -> Result<(Limit, u64), String> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE, such as steps=1000")?;
    let units = [("KiB", 1 << 10), ("MiB", 1 << 20), ("GiB", 1 << 30)];
    let with_unit = units.iter().find_map(|(unit, size)| Some((value.strip_suffix(unit)?, *size)));
    let (digits, size) = with_unit.unwrap_or((value, 1));
    let count: u64 = (digits.replace('_', "").parse())
        .map_err(|_| format!("`{value}` is not a whole number, such as 1000 or 64MiB"))?;
    Ok((named(name, Limit::ALL, Limit::name)?, count.saturating_mul(size)))
}
