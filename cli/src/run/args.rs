//! The options of `exprism run`.

use std::num::NonZeroU16;
use std::path::PathBuf;

use clap::{Args, ValueEnum, ValueHint};

use crate::args::{Backend, ProgramOptions};

#[derive(Args)]
pub struct Run {
    /// The program's file, unless -e is given, and then the records' files; `-` or none is
    /// standard input
    #[arg(value_name = "FILE", required_unless_present = "expr")]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub program: ProgramOptions,
    /// One document, in place of files; repeated, Computo's $inputs
    #[arg(long, value_name = "JSON", allow_hyphen_values = true, conflicts_with = "format")]
    pub data: Vec<String>,
    /// The input's format [default: from its name and content]
    #[arg(long, ignore_case = true)]
    pub format: Option<InputFormat>,
    /// Take the elements of a top-level array as the records
    #[arg(long)]
    pub each: bool,
    /// Print, unchanged, the records whose result is truthy
    #[arg(long)]
    pub filter: bool,
    /// Print each record with the result added as this field or column
    #[arg(long, value_name = "NAME")]
    pub into: Option<String>,
    /// What to do with a record that cannot be read or evaluated
    #[arg(long, value_name = "ACTION", default_value = "stop")]
    pub on_error: OnError,
    /// Write this file, whole or not at all: .jsonl, .csv, .tsv or .parquet, perhaps .gz or .zst
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub output: Option<PathBuf>,
    /// Print string results without quotes
    #[arg(short, long)]
    pub raw: bool,
    /// The engine; auto interprets little work and compiles much
    #[arg(long, default_value = "auto")]
    pub backend: Backend,
    /// The threads to work on; output keeps the input's order [default: all cores]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroU16>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum InputFormat {
    Json,
    #[value(alias = "ndjson")]
    Jsonl,
    Csv,
    Tsv,
    Parquet,
}

impl From<InputFormat> for exprism_records::Format {
    fn from(format: InputFormat) -> Self {
        match format {
            InputFormat::Json | InputFormat::Jsonl => Self::Json,
            InputFormat::Csv => Self::Csv,
            InputFormat::Tsv => Self::Tsv,
            InputFormat::Parquet => Self::Parquet,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum OnError {
    Stop,
    Null,
    Skip,
}
