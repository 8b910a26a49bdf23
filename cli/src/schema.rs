//! `--schema` and `--sample`: what is known about the data.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::{Args, ValueHint};
use exprism::{Compiler, Dialect, ErrorKind, Evaluator, Input, Limit, Program, Schema};
use exprism_records::pipeline::{Answer, Origin, Outcome, Record, Task};

use crate::args::ProgramSettings;
use crate::failure::{Failure, Status};
use crate::message::Message;
use crate::program::{ProgramText, STANDARD_INPUT, name_of, read_text};
use crate::run::{InputOptions, Pass};

#[derive(Args)]
pub struct DataOptions {
    /// A JSON Schema of the records
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub schema: Option<PathBuf>,
    /// Records in any input format, whose types and fields describe the data
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, conflicts_with = "schema")]
    pub sample: Option<PathBuf>,
}

impl DataOptions {
    /// The description, if one is given. A table's cells are typed as `programs` would read them.
    pub fn load(
        &self,
        programs: &[&ProgramText],
        settings: &ProgramSettings,
    ) -> Result<Option<Schema>, Failure> {
        let (file, schema) = match (&self.schema, &self.sample) {
            (Some(file), _) => (file, read_schema(file, settings)?),
            (None, Some(file)) => (file, read_sample(file, programs, settings)?),
            (None, None) => return Ok(None),
        };
        match schema.is_empty() {
            true => Err(unusable(file, "it describes no record")),
            false => Ok(Some(schema)),
        }
    }
}

fn unusable(file: &Path, problem: impl std::fmt::Display) -> Failure {
    Failure::new(
        Status::Unreadable,
        Message::error(ErrorKind::Input, format!("{}: {problem}", name_of(file))),
    )
}

fn read_schema(file: &Path, settings: &ProgramSettings) -> Result<Schema, Failure> {
    let most = settings.limits.get().get(Limit::RecordBytes);
    let text = read_text(file, most).map_err(|error| Failure::reading(&name_of(file), error))?;
    let document = serde_json::from_str(&text).map_err(|error| {
        let help = "`--schema` takes a JSON Schema; for a file of records, use `--sample`";
        unusable(file, error).with_help(Some(help.to_owned()))
    })?;
    Schema::from_json_schema(&document).map_err(|error| unusable(file, error.message()))
}

fn read_sample(
    file: &PathBuf,
    programs: &[&ProgramText],
    settings: &ProgramSettings,
) -> Result<Schema, Failure> {
    // A program that does not compile is reported by its command.
    let inputs_of = |(number, source): (usize, &&ProgramText)| {
        let inputs =
            source.compiler(settings).compile(&source.text).map(|program| program.inputs());
        inputs.unwrap_or_default().into_iter().map(move |input| (number, input))
    };
    let limits = settings.limits.get();
    let identity = Compiler::new(Dialect::JmesPath).limits(limits).compile("@");
    let identity = identity.map_err(|error| Failure::new(Status::Refused, Message::of(&error)))?;
    let task =
        Describe { identity, inputs: programs.iter().enumerate().flat_map(inputs_of).collect() };
    let pass = Pass {
        files: std::slice::from_ref(file),
        input: &InputOptions::default(),
        output: None,
        types: &settings.types,
        limits,
        is_stdin_taken: programs.iter().any(|source| source.name == STANDARD_INPUT),
    };
    pass.run(&Arc::new(task), &programs)
}

/// Adds each record to a schema.
struct Describe {
    /// Gives the whole record.
    identity: Program,
    inputs: Vec<(usize, Input)>,
}

impl Task for Describe {
    type Worker = Evaluator;
    type Summary = Schema;

    fn inputs(&self) -> Vec<(usize, Input)> {
        self.inputs.clone()
    }

    fn describes_data(&self) -> bool {
        true
    }

    fn worker(&self) -> Evaluator {
        self.identity.evaluator()
    }

    fn evaluate<'a>(
        &'a self,
        evaluator: &'a mut Evaluator,
        record: &'a impl Record,
        schema: &mut Schema,
    ) -> Outcome<'a> {
        schema.add_record(record.eval(evaluator)?);
        Ok(Answer::Null)
    }

    fn merge(&self, total: &mut Schema, next: Schema, _: Origin<'_>) {
        total.merge(&next);
    }
}
