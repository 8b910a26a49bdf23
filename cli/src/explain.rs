//! `exprism explain`: a stage of compilation, or the values of one evaluation.

use std::io;

use codespan_reporting::diagnostic::{Diagnostic, Label};
use codespan_reporting::files::SimpleFile;
use codespan_reporting::term::Config;
use exprism::{Backend, Observation, Stage, Trace};

use crate::args::{Emit, Explain, Target};
use crate::failure::{Failure, Status, print};
use crate::message::{counted, render};
use crate::program::{ProgramText, documents};
use crate::snippet::harmless;

/// Each value takes a line as long as its own, so their total is bounded.
const MOST_DRAWN_BYTES: usize = 4 << 20;

pub fn main(args: &Explain) -> Result<(), Failure> {
    let source = ProgramText::load(&args.program, args.file.as_deref())?;
    let program = source.compile(&args.program, Backend::Auto)?;
    let documents = documents(&args.data, &args.program.limits.get())?;
    let target = args.target.map_or_else(exprism::Target::default, |target| match target {
        Target::X86_64 => exprism::Target::X86_64,
        Target::Aarch64 => exprism::Target::Aarch64,
    });
    let implied = args.target.map(|_| Emit::Asm).or(documents.is_empty().then_some(Emit::Folded));
    if let Some(emit) = args.emit.or(implied) {
        let stage = match emit {
            Emit::Ir => Stage::Ir,
            Emit::Folded => Stage::Folded,
            Emit::Clif => Stage::Clif(target),
            Emit::Asm => Stage::Assembly(target),
        };
        let text = program.explain(stage).map_err(|error| source.refusal(&error))?;
        print(format!("{}\n", text.trim_end()))?;
    }
    if documents.is_empty() {
        return Ok(());
    }
    let trace = program.trace(&documents);
    print(annotated(&source, &trace))?;
    trace.result().map(drop).map_err(|error| Failure::new(Status::Failed, source.message(error)))
}

/// The whole program, with each value under its operator. What is false stands out.
fn annotated(source: &ProgramText, trace: &Trace) -> Vec<u8> {
    let longest_line = source.text.lines().map(str::len).max().unwrap_or(0);
    let (all, room) = (trace.observations(), MOST_DRAWN_BYTES / (longest_line + 1));
    let label = |observation: &Observation| {
        let is_false = observation.values().iter().all(|value| value == "false");
        let style = if is_false { Label::primary } else { Label::secondary };
        style((), observation.span()).with_message(harmless(&values(observation)))
    };
    let left_out = all.len().checked_sub(room).filter(|count| *count > 0);
    let left_out = left_out.map(|count| format!("{} more would not fit", counted(count, "value")));
    let heading = match trace.result() {
        Ok(result) => format!("the result is {}", harmless(result)),
        Err(_) => "the values before the failure".to_owned(),
    };
    let diagnostic = Diagnostic::note()
        .with_message(heading)
        .with_labels_iter(all.iter().take(room).map(label))
        .with_notes_iter(left_out);
    // A line with no value did not run, or has only constants; it is shown all the same.
    let lines = source.text.lines().count();
    let config =
        Config { before_label_lines: lines, after_label_lines: lines, ..Config::default() };
    let file = SimpleFile::new(&source.name, harmless(source.text.trim_end()));
    render(&diagnostic, &file, &config, &io::stdout())
}

fn values(observation: &Observation) -> String {
    let shown = observation.values().join(", then ");
    match observation.count() - observation.values().len() {
        0 => shown,
        more => format!("{shown}, and {more} more"),
    }
}
