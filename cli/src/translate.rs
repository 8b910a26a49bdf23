//! `exprism translate`.

use std::io::{self, Write};

use exprism::{Diagnostic, TranslateOptions, Translation};
use serde_json::{Value, json};

use crate::args::Translate;
use crate::failure::{Failure, print};
use crate::program::ProgramText;
use crate::report::{Lines, outcome_as_json};
use crate::snippet::harmless;

pub fn main(args: &Translate) -> Result<(), Failure> {
    let source = ProgramText::load(&args.program, args.file.as_deref())?;
    let mut options = TranslateOptions::new()
        .exact(args.exact)
        .fold(args.fold)
        .safe_nan(args.program.safe_nan)
        .limits(args.program.limits.get());
    for (path, declared) in &args.program.types {
        options = options.input_type(path, *declared);
    }
    for (path, value) in &args.program.given {
        options = options.given(path, value.clone());
    }
    if let Some(schema) = args.data.load(&[&source], &args.program)? {
        options = options.schema(schema);
    }
    let translation = exprism::translate(&source.text, source.dialect, args.to, &options)
        .map_err(|error| source.refusal(&error))?;
    if args.json {
        return print(format!("{}\n", as_json(&source, &translation)));
    }
    let (all, differences) = (translation.warnings(), translation.differences());
    if args.verbose {
        source.warn(all);
    } else {
        source.warn(&all[..all.len() - differences.len()]);
        // There is nowhere left to say that this failed.
        let _ = io::stderr().write_all(harmless(&translation.summary(&source.name)).as_bytes());
    }
    print(format!("{translation}\n"))
}

fn as_json(source: &ProgramText, translation: &Translation) -> Value {
    let lines = Lines::of(&source.text);
    let warning = |warning: &Diagnostic| {
        let mut object = lines.diagnostic(warning);
        if let Some(example) = warning.example() {
            object["record"] = example.record.clone();
            object["source"] = outcome_as_json(&example.old);
            object["translation"] = outcome_as_json(&example.new);
        }
        object
    };
    let warnings = source.ambiguity.iter().chain(translation.warnings()).map(warning);
    json!({"text": translation.text(), "warnings": warnings.collect::<Value>()})
}
