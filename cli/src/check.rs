//! `exprism check`: all that can be said of a program without running it on data.

use std::fmt::Write;
use std::path::Path;

use exprism::{Compiler, Diagnostic, ErrorKind, Input, Program, Schema};
use serde_json::{Value, json};

use crate::args::Check;
use crate::failure::{Failure, Status, print_report};
use crate::message::counted;
use crate::program::{ProgramText, name_of};
use crate::report::Lines;
use crate::snippet::harmless;

pub fn main(args: &Check) -> Result<(), Failure> {
    let files = args.files.iter().map(|file| Some(file.as_path()));
    let files = files.chain(args.program.expr.is_some().then_some(None));
    let loaded: Vec<_> = files.map(|file| (file, ProgramText::load(&args.program, file))).collect();
    let sources: Vec<_> = loaded.iter().filter_map(|(_, source)| source.as_ref().ok()).collect();
    let schema = args.data.load(&sources, &args.program)?;
    let mut worst = Status::Done;
    for (file, source) in loaded {
        let status = match source {
            Ok(source) => check(args, &source, schema.as_ref())?,
            Err(failure) => unreadable(args, file, failure)?,
        };
        worst = worst.max(status);
    }
    worst.into_result()
}

fn check(args: &Check, source: &ProgramText, schema: Option<&Schema>) -> Result<Status, Failure> {
    let (diagnostics, program) = diagnose(source, &source.compiler(&args.program), schema);
    if args.json {
        print_report(format!("{}\n", as_json(source, &diagnostics, program.as_ref())))?;
    } else {
        diagnostics.iter().for_each(|diagnostic| source.message(diagnostic).report());
        print_report(harmless(&as_text(source, &diagnostics, program.as_ref())))?;
    }
    Ok(if diagnostics.iter().any(Diagnostic::is_error) { Status::Refused } else { Status::Done })
}

/// All that is wrong or suspect in `source`, and the program if it compiles.
pub fn diagnose(
    source: &ProgramText,
    compiler: &Compiler,
    schema: Option<&Schema>,
) -> (Vec<Diagnostic>, Option<Program>) {
    let mut diagnostics: Vec<_> = source.ambiguity.iter().cloned().collect();
    diagnostics.extend(compiler.check(&source.text));
    let program = compiler.compile(&source.text).ok();
    diagnostics.extend(program.as_ref().and_then(certain_failure));
    diagnostics.extend(
        schema.zip(program.as_ref()).into_iter().flat_map(|(schema, one)| schema.check(one)),
    );
    (diagnostics, program)
}

/// The error of a program that needs no data to fail, such as `1 / 0`.
fn certain_failure(program: &Program) -> Option<Diagnostic> {
    let error = (!program.reads_input()).then(|| program.evaluator().eval_str("null").err())??;
    Some(Diagnostic::clone(&error))
}

fn unreadable(args: &Check, file: Option<&Path>, failure: Failure) -> Result<Status, Failure> {
    let status = failure.status;
    match &failure.message {
        Some(message) if args.json => {
            let diagnostic = json!({
                "severity": "error", "kind": message.kind.map(ErrorKind::name),
                "message": message.text, "help": null,
            });
            let report = json!({
                "file": file.map(name_of), "dialect": null, "ok": false,
                "diagnostics": [Lines::of("").placed(diagnostic, None)],
                "inputs": [], "result_type": null,
            });
            print_report(format!("{report}\n"))?;
        }
        _ => drop(failure.report()),
    }
    Ok(status)
}

pub fn tally(errors: usize, warnings: usize) -> String {
    match (errors, warnings) {
        (0, 0) => "ok".to_owned(),
        (0, _) => counted(warnings, "warning"),
        (_, 0) => counted(errors, "error"),
        _ => format!("{}, {}", counted(errors, "error"), counted(warnings, "warning")),
    }
}

fn as_text(source: &ProgramText, diagnostics: &[Diagnostic], program: Option<&Program>) -> String {
    let errors = diagnostics.iter().filter(|diagnostic| diagnostic.is_error()).count();
    let tally = tally(errors, diagnostics.len() - errors);
    let mut text = format!("{} ({}): {tally}\n", source.name, source.dialect);
    let Some(program) = program else { return text };
    let inputs = program.inputs();
    let shown = |input: &Input| match input.path() {
        "" => "(the whole record)".to_owned(),
        path => path.to_owned(),
    };
    let width = inputs.iter().map(|input| shown(input).chars().count()).max().unwrap_or(0).min(60);
    for (position, input) in inputs.iter().enumerate() {
        let heading = if position == 0 { "reads" } else { "" };
        let optional = if input.is_optional() { ", optional" } else { "" };
        let _ = writeln!(
            text,
            "  {heading:6}  {:width$}  {}{optional}",
            shown(input),
            input.implied_type()
        );
    }
    let _ = writeln!(text, "  result  {}", program.result_type());
    text
}

fn as_json(source: &ProgramText, diagnostics: &[Diagnostic], program: Option<&Program>) -> Value {
    let lines = Lines::of(&source.text);
    let input = |input: Input| {
        let object = json!({
            "path": input.path(), "type": input.implied_type(), "optional": input.is_optional(),
        });
        lines.placed(object, Some(input.span()))
    };
    json!({
        "file": source.name,
        "dialect": source.dialect.name(),
        "ok": !diagnostics.iter().any(Diagnostic::is_error),
        "diagnostics": diagnostics.iter().map(|one| lines.diagnostic(one)).collect::<Value>(),
        "inputs": program.into_iter().flat_map(Program::inputs).map(input).collect::<Value>(),
        "result_type": program.map(Program::result_type),
    })
}
