//! `exprism diff`: the records on which two programs differ.

use std::fmt::Write;
use std::path::PathBuf;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{Array, RecordBatch};
use clap::{Args, ValueHint};
use exprism::{Dialect, Diff, Error, ErrorKind, Evaluator, Example, Input, Program, ValueRef};
use exprism_records::pipeline::{
    Answer, Origin, Outcome, Record, SavedRecord, Task, is_unreadable,
};

use crate::args::{Backend, DialectParser, ProgramSettings};
use crate::failure::{Failure, Status, print_report};
use crate::message::{Message, counted};
use crate::program::{ProgramText, STANDARD_INPUT};
use crate::run::{InputOptions, Pass};
use crate::schema::DataOptions;
use crate::snippet::harmless;

#[derive(Args)]
pub struct DiffOptions {
    /// The old program's file
    #[arg(value_hint = ValueHint::FilePath)]
    old: PathBuf,
    /// The new program's file
    #[arg(value_hint = ValueHint::FilePath)]
    new: PathBuf,
    /// The records' files; `-` is standard input. With none, records are made up to find a difference
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The old program's language [default: from its extension, then its shape]
    #[arg(long, value_name = "NAME", value_parser = DialectParser)]
    old_dialect: Option<Dialect>,
    /// The new program's language [default: from its extension, then its shape]
    #[arg(long, value_name = "NAME", value_parser = DialectParser)]
    new_dialect: Option<Dialect>,
    /// The language of both
    #[arg(short, long, value_name = "NAME", value_parser = DialectParser)]
    dialect: Option<Dialect>,
    #[command(flatten)]
    settings: ProgramSettings,
    #[command(flatten)]
    description: DataOptions,
    #[command(flatten)]
    input: InputOptions,
    /// The engine
    #[arg(long, default_value = "auto")]
    backend: Backend,
    /// Print the counts and the examples as one JSON object
    #[arg(long)]
    json: bool,
}

/// A result as JSON text, or the kind of an error.
type Written = Result<String, ErrorKind>;

#[derive(Default)]
struct Report {
    records: u64,
    different: u64,
    examples: Vec<Shown>,
}

/// A record on which the programs differ.
struct Shown {
    /// Its file and line; none if it was made up.
    place: Option<String>,
    /// It as JSON text.
    record: String,
    outcomes: [Written; 2],
}

pub fn main(args: &DiffOptions) -> Result<(), Failure> {
    let (settings, limits) = (&args.settings, args.settings.limits.get());
    let old = ProgramText::read(&args.old, args.old_dialect.or(args.dialect), &limits)?;
    let new = ProgramText::read(&args.new, args.new_dialect.or(args.dialect), &limits)?;
    let sources = [&old, &new];
    if sources.iter().all(|source| source.name == STANDARD_INPUT) {
        return Err(Failure::wrong_call("standard input cannot give both programs"));
    }
    let programs =
        [old.compile(settings, args.backend.into())?, new.compile(settings, args.backend.into())?];
    let schema = args.description.load(&sources, settings)?;
    for (source, program) in sources.iter().zip(&programs) {
        let mismatches = schema.iter().flat_map(|schema| schema.check(program));
        mismatches.for_each(|warning| source.message(&warning).report());
    }
    let searches = args.files.is_empty() && args.input.data.is_empty();
    let report = if searches {
        let Diff { records, different, examples, .. } =
            Diff::search(&programs[0], &programs[1], schema.as_ref());
        Report { records, different, examples: examples.into_iter().map(Shown::from).collect() }
    } else {
        let pass = Pass {
            files: &args.files,
            input: &args.input,
            output: None,
            types: &settings.types,
            limits,
            is_stdin_taken: sources.iter().any(|source| source.name == STANDARD_INPUT),
        };
        pass.run(&Arc::new(Compare(programs)), &&sources[..])?.into_report()?
    };
    print_report(if args.json {
        report.as_json()
    } else {
        harmless(&report.as_text(sources, searches))
    })?;
    if report.different > 0 { Err(Failure::quiet(Status::Failed)) } else { Ok(()) }
}

impl From<Example> for Shown {
    fn from(Example { record, old, new, .. }: Example) -> Self {
        let outcomes = [old, new].map(|outcome| outcome.map(|result| result.to_string()));
        Self { place: None, record: record.to_string(), outcomes }
    }
}

impl Report {
    /// Written by hand, so that each record and result keeps the text of its numbers.
    fn as_json(&self) -> String {
        let example = |Shown { record, outcomes, .. }: &Shown| {
            let [old, new] = outcomes.each_ref().map(|outcome| match outcome {
                Ok(result) => format!(r#"{{"result":{result}}}"#),
                Err(kind) => format!(r#"{{"error":"{kind}"}}"#),
            });
            format!(r#"{{"record":{record},"old":{old},"new":{new}}}"#)
        };
        let Self { records, different, examples } = self;
        let examples = examples.iter().map(example).collect::<Vec<_>>().join(",");
        format!("{{\"records\":{records},\"different\":{different},\"examples\":[{examples}]}}\n")
    }

    fn as_text(&self, sources: [&ProgramText; 2], was_search: bool) -> String {
        let mut text = String::new();
        let width = sources.iter().map(|source| source.name.chars().count()).max().unwrap_or(0);
        for Shown { place, record, outcomes } in &self.examples {
            let place = place.as_ref().map(|place| format!("{place}: ")).unwrap_or_default();
            let _ = writeln!(text, "{place}{}", abbreviated(record));
            for (source, outcome) in sources.iter().zip(outcomes) {
                let outcome =
                    outcome.as_deref().map_or_else(|kind| format!("error[{kind}]"), abbreviated);
                let _ = writeln!(text, "  {:width$}  {outcome}", source.name);
            }
        }
        let (records, different) = (counted(self.records as usize, "record"), self.different);
        let _ = match (was_search, different) {
            (true, 0) => writeln!(
                text,
                "no difference found on {records} made from the programs' fields, constants and conditions; that is not a proof"
            ),
            (true, _) => writeln!(
                text,
                "the programs differ on {different} of {records} made from their fields, constants and conditions"
            ),
            (false, 0) => writeln!(text, "no difference on {records}"),
            (false, _) => writeln!(text, "the programs differ on {different} of {records}"),
        };
        text
    }
}

fn abbreviated(json: &str) -> String {
    const MAX_CHARACTERS: usize = 1000;
    match json.char_indices().nth(MAX_CHARACTERS) {
        Some((end, _)) => format!("{}…", &json[..end]),
        None => json.to_owned(),
    }
}

/// Runs two programs on each record.
struct Compare([Program; 2]);

/// The counts for some consecutive records, and the first of them that differ.
#[derive(Default)]
struct Tally {
    records: u64,
    different: u64,
    /// The place of each is filled in when its tally is merged.
    examples: Vec<(Option<String>, SavedRecord, [Written; 2])>,
}

impl Tally {
    fn into_report(self) -> Result<Report, Failure> {
        let shown = |(place, record, outcomes): (Option<String>, SavedRecord, _)| {
            let problem =
                || format!("{} could not be read whole", place.as_deref().unwrap_or("a record"));
            let record = record.into_json().map_err(|_| {
                Failure::new(Status::Unreadable, Message::error(ErrorKind::Input, problem()))
            })?;
            Ok(Shown { place, record, outcomes })
        };
        let examples = self.examples.into_iter().map(shown).collect::<Result<_, Failure>>()?;
        Ok(Report { records: self.records, different: self.different, examples })
    }
}

impl Task for Compare {
    type Worker = [Evaluator; 2];
    type Summary = Tally;

    fn inputs(&self) -> Vec<(usize, Input)> {
        let numbered = |(number, program): (usize, &Program)| {
            program.inputs().into_iter().map(move |input| (number, input))
        };
        self.0.iter().enumerate().flat_map(numbered).collect()
    }

    fn worker(&self) -> [Evaluator; 2] {
        self.0.each_ref().map(Program::evaluator)
    }

    #[inline]
    fn evaluate<'a>(
        &'a self,
        [old, new]: &'a mut [Evaluator; 2],
        record: &'a impl Record,
        tally: &mut Tally,
    ) -> Outcome<'a> {
        let readable = |outcome: Result<ValueRef<'a>, Error>| match outcome {
            Err(error) if is_unreadable(&error) => Err(error),
            outcome => Ok(outcome.map_err(|error| error.kind())),
        };
        let outcomes = [readable(record.eval(old))?, readable(record.eval(new))?];
        tally.records += 1;
        if !Diff::agree(outcomes[0].ok(), outcomes[1].ok()) {
            tally.different += 1;
            if tally.examples.len() < Diff::MAX_EXAMPLES {
                let outcomes = outcomes.map(|outcome| outcome.map(|result| result.to_string()));
                tally.examples.push((None, record.save(), outcomes));
            }
        }
        Ok(Answer::Null)
    }

    /// Settles the rows on which the column kernels give equal results, or both fail.
    fn evaluate_batch(&self, batch: &RecordBatch, tally: &mut Tally) -> Option<Vec<usize>> {
        let mut failures = vec![0_u8; batch.num_rows()];
        let [old, new] = self.0.each_ref().map(|program| {
            let count = |error: Error| error.row().into_iter().for_each(|row| failures[row] += 1);
            program.eval_batch_or_null(batch, count).ok()
        });
        let (old, new) = (old?, new?);
        let is_typed = self.0.iter().all(|program| program.dialect().has_integers());
        let equal = equal_values(&old, &new, is_typed)?;
        let agrees = |row: usize| match (old.is_valid(row), new.is_valid(row)) {
            (true, true) => equal[row],
            (old, new) => old == new && failures[row] != 1,
        };
        let rest: Vec<_> = (0..batch.num_rows()).filter(|row| !agrees(*row)).collect();
        tally.records += (batch.num_rows() - rest.len()) as u64;
        Some(rest)
    }

    fn merge(&self, total: &mut Tally, next: Tally, origin: Origin<'_>) {
        total.records += next.records;
        total.different += next.different;
        let examples = next.examples.into_iter().take(Diff::MAX_EXAMPLES - total.examples.len());
        total.examples.extend(
            examples.map(|(_, record, outcomes)| (Some(record.place(origin)), record, outcomes)),
        );
    }
}

/// For each row, whether two columns of results surely have the same value; none if that is not quick
/// to tell. `is_typed` says that an integer is not a float.
fn equal_values(old: &dyn Array, new: &dyn Array, is_typed: bool) -> Option<Vec<bool>> {
    fn pairs<A, B>(
        old: impl IntoIterator<Item = A>,
        new: impl IntoIterator<Item = B>,
        equal: impl Fn(A, B) -> bool,
    ) -> Option<Vec<bool>> {
        Some(old.into_iter().zip(new).map(|(old, new)| equal(old, new)).collect())
    }
    let floats =
        [old, new].map(|one| one.as_primitive_opt::<Float64Type>().map(|one| one.values()));
    let ints = [old, new].map(|one| one.as_primitive_opt::<Int64Type>().map(|one| one.values()));
    let (flags, texts) = (
        [old, new].map(|one| one.as_boolean_opt()),
        [old, new].map(|one| one.as_string_opt::<i32>()),
    );
    match (floats, ints, flags, texts) {
        ([Some(old), Some(new)], ..) => pairs(old, new, |old, new| old == new),
        (_, [Some(old), Some(new)], ..) => pairs(old, new, |old, new| old == new),
        ([Some(floats), _] | [_, Some(floats)], [Some(ints), _] | [_, Some(ints)], ..)
            if !is_typed =>
        {
            pairs(floats, ints, |float, int| int.unsigned_abs() <= 1 << 53 && *float == *int as f64)
        }
        (.., [Some(old), Some(new)], _) => pairs(old.values(), new.values(), |old, new| old == new),
        (.., [Some(old), Some(new)]) => pairs(old, new, |old, new| old == new),
        _ => (old.to_data() == new.to_data()).then(|| vec![true; old.len()]),
    }
}
