//! `exprism check --rules`: each rule's own diagnostics, and what is suspect among the rules.

use std::path::Path;

use exprism::{Diagnostic, ErrorKind, Program, RuleSet, Schema};
use serde_json::{Value, json};

use super::load::{UnreadableRule, load};
use super::{Place, PlacedProgram, RuleText};
use crate::args::Check;
use crate::check::{diagnose, tally};
use crate::failure::{Failure, Status, print_report};
use crate::message::{Message, counted};
use crate::program::name_of;
use crate::report::{Lines, with_positions};
use crate::snippet::{Snippet, harmless};

struct Checked<'a> {
    rule: &'a RuleText,
    /// The rule's own program, if it compiles.
    compiled: Option<Program>,
    /// Each with the program that it is about.
    diagnostics: Vec<(&'a PlacedProgram, Diagnostic)>,
}

pub fn main(args: &Check, path: &Path) -> Result<(), Failure> {
    let loaded = match load(path, args.program.dialect, &args.program.limits.get()) {
        Ok(loaded) => loaded,
        Err(failure) => {
            return report_unreadable(args, path, UnreadableRule { name: None, failure })?
                .into_result();
        }
    };
    let (count, mut worst, mut rules) = (loaded.len(), Status::Done, Vec::new());
    for rule in loaded {
        match rule {
            Ok(rule) => rules.push(rule),
            Err(rule) => worst = worst.max(report_unreadable(args, path, rule)?),
        }
    }
    let sources = rules.iter().flat_map(RuleText::programs).map(|program| &program.source);
    let schema = args.data.load(&sources.collect::<Vec<_>>(), &args.program)?;
    let mut checked: Vec<_> = rules.iter().map(|rule| check(args, rule, schema.as_ref())).collect();
    compare(&mut checked)?;

    let all = || checked.iter().flat_map(|checked| &checked.diagnostics);
    let errors = all().filter(|(_, diagnostic)| diagnostic.is_error()).count();
    if args.json {
        print_as_json(&checked)?;
    } else {
        for Checked { rule, diagnostics, .. } in &checked {
            diagnostics.iter().for_each(|(program, one)| rule.message(program, one).report());
        }
        let tally = tally(errors + count - rules.len(), all().count() - errors);
        print_report(harmless(&format!(
            "{}: {}, {tally}\n",
            name_of(path),
            counted(count, "rule")
        )))?;
    }
    worst.max(if errors > 0 { Status::Refused } else { Status::Done }).into_result()
}

fn report_unreadable(args: &Check, path: &Path, rule: UnreadableRule) -> Result<Status, Failure> {
    let UnreadableRule { name, failure } = rule;
    let status = failure.status;
    match &failure.message {
        Some(message) if args.json => {
            let diagnostic = json!({
                "severity": "error", "kind": message.kind.map(ErrorKind::name),
                "message": message.text, "help": null, "file": name_of(path),
            });
            let diagnostic =
                with_positions(diagnostic, message.snippets.first().map(Snippet::positions));
            let report = json!({
                "name": name, "file": name_of(path), "dialect": null, "ok": false,
                "diagnostics": [diagnostic],
            });
            print_report(format!("{report}\n"))?;
        }
        _ => drop(failure.report()),
    }
    Ok(status)
}

fn check<'a>(args: &Check, rule: &'a RuleText, schema: Option<&Schema>) -> Checked<'a> {
    let mut diagnostics = Vec::new();
    let mut compile = |program: &'a PlacedProgram| {
        let (found, compiled) =
            diagnose(&program.source, &rule.compiler(program, &args.program), schema);
        diagnostics.extend(found.into_iter().map(|diagnostic| (program, diagnostic)));
        compiled
    };
    let compiled = compile(&rule.program);
    if let Some(then) = &rule.then {
        compile(then);
    }
    Checked { rule, compiled, diagnostics }
}

/// Adds the warnings of the set of those rules that compile.
fn compare(checked: &mut [Checked<'_>]) -> Result<(), Failure> {
    let mut members: Vec<_> = checked.iter_mut().filter(|one| one.compiled.is_some()).collect();
    let named =
        members.iter().filter_map(|one| Some((one.rule.name.clone(), one.compiled.clone()?)));
    let set =
        RuleSet::new(named).map_err(|error| Failure::new(Status::Refused, Message::of(&error)))?;
    for (position, warning) in set.warnings() {
        let Checked { rule, diagnostics, .. } = &mut *members[position];
        diagnostics.push((&rule.program, warning));
    }
    Ok(())
}

fn print_as_json(checked: &[Checked<'_>]) -> Result<(), Failure> {
    let rule_file = checked.iter().find_map(|one| one.rule.place.as_ref()).map(|place| &place.file);
    let rule_lines = Lines::of(rule_file.map_or("", |file| &file.text));
    let placed = |rule: &RuleText, program: &PlacedProgram, diagnostic: &Diagnostic| {
        let (file, mut object) = match rule.place_of(program, diagnostic) {
            Some(Place { file, bytes }) => (
                file.name.clone(),
                rule_lines.placed(rule_lines.diagnostic(diagnostic), Some(bytes)),
            ),
            None => (
                program.source.name.clone(),
                Lines::of(&program.source.text).diagnostic(diagnostic),
            ),
        };
        object["file"] = file.into();
        object
    };
    for Checked { rule, diagnostics, .. } in checked {
        let report = json!({
            "name": rule.name,
            "file": rule_file.map_or(&rule.program.source.name, |file| &file.name),
            "dialect": rule.program.source.dialect.name(),
            "ok": !diagnostics.iter().any(|(_, diagnostic)| diagnostic.is_error()),
            "diagnostics": diagnostics.iter().map(|(program, one)| placed(rule, program, one)).collect::<Value>(),
        });
        print_report(format!("{report}\n"))?;
    }
    Ok(())
}
