//! The options of `exprism run`, and those that other commands on records share with it.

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
    #[command(flatten)]
    pub input: InputOptions,
    #[command(flatten)]
    pub output: OutputOptions,
    /// The engine; auto interprets little work and compiles much
    #[arg(long, default_value = "auto")]
    pub backend: Backend,
}

/// How records are read.
#[derive(Args, Clone, Default)]
pub struct InputOptions {
    /// One document, in place of files; repeated, Computo's $inputs
    #[arg(long, value_name = "JSON", allow_hyphen_values = true, conflicts_with = "format")]
    pub data: Vec<String>,
    /// The input's format [default: from its name and content]
    #[arg(long, ignore_case = true)]
    pub format: Option<InputFormat>,
    /// Take the elements of a top-level array as the records
    #[arg(long)]
    pub each: bool,
    /// What to do with a record that cannot be read or evaluated
    #[arg(long, value_name = "ACTION", default_value = "stop")]
    pub on_error: OnError,
    /// The threads to work on; output keeps the input's order [default: all cores]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroU16>,
}

/// What is written for each record, and where.
#[derive(Args, Clone, Default)]
pub struct OutputOptions {
    /// Print, unchanged, the records whose result is truthy
    #[arg(long)]
    pub filter: bool,
    /// Print each record with the result added as this field or column
    #[arg(long, value_name = "NAME")]
    pub into: Option<String>,
    /// Write this file, whole or not at all: .jsonl, .csv, .tsv or .parquet, perhaps .gz or .zst
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub output: Option<PathBuf>,
    /// Print string results without quotes
    #[arg(short, long)]
    pub raw: bool,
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

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum OnError {
    #[default]
    Stop,
    Null,
    Skip,
}

impl From<OnError> for exprism_records::pipeline::OnError {
    fn from(action: OnError) -> Self {
        match action {
            OnError::Stop => Self::Stop,
            OnError::Null => Self::Null,
            OnError::Skip => Self::Skip,
        }
    }
}
