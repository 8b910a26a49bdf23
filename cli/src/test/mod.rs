//! `exprism test`: runs a user's cases.

mod case;
mod compare;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::{fs, io};

use exprism::{Compiler, Dialect, Document, Error, ErrorKind, Program};
use exprism_records::json;

use self::case::{Case, Expected};
use self::compare::{Numbers, same};
use crate::args::Test;
use crate::entry::{self, ProgramRef};
use crate::failure::{Failure, Status, print_report};
use crate::message::Message;
use crate::program::{ProgramText, name_of, read_text};
use crate::snippet::{Snippet, harmless};

pub fn main(args: &Test) -> Result<(), Failure> {
    let mut runner = Runner { args, compiled: HashMap::new(), passed: 0, failed: 0 };
    for given in &args.files {
        let mut files = Vec::new();
        find_files(given, &mut files).map_err(|error| Failure::reading(&name_of(given), error))?;
        let before = runner.passed + runner.failed;
        files.iter().try_for_each(|file| runner.run_file(file))?;
        if runner.passed + runner.failed == before {
            let problem = format!("{} has no cases", name_of(given));
            return Err(Failure::new(
                Status::Unreadable,
                Message::error(ErrorKind::Input, problem),
            ));
        }
    }
    print_report(format!("{} passed, {} failed\n", runner.passed, runner.failed))?;
    if runner.failed == 0 { Status::Done } else { Status::Failed }.into_result()
}

/// `path`, or if it is a folder the `.jsonl` files in and below it.
fn find_files(path: &Path, files: &mut Vec<PathBuf>) -> io::Result<()> {
    if !path.is_dir() {
        files.push(path.to_owned());
        return Ok(());
    }
    let mut entries = fs::read_dir(path)?.collect::<Result<Vec<_>, _>>()?;
    entries.sort_by_key(fs::DirEntry::file_name);
    for entry in entries {
        let is_cases =
            entry.path().extension().is_some_and(|end| end.eq_ignore_ascii_case("jsonl"));
        if is_cases || entry.file_type()?.is_dir() {
            find_files(&entry.path(), files)?;
        }
    }
    Ok(())
}

type Compiled = Rc<(ProgramText, Result<Program, Error>)>;

struct Runner<'a> {
    args: &'a Test,
    /// The programs in files, by their dialect and whether `safe-nan` is on.
    compiled: HashMap<(PathBuf, Option<Dialect>, bool), Compiled>,
    passed: usize,
    failed: usize,
}

impl Runner<'_> {
    fn run_file(&mut self, file: &Path) -> Result<(), Failure> {
        let name = name_of(file);
        let text = read_text(file, u64::MAX).map_err(|error| Failure::reading(&name, error))?;
        let (mut line, mut counted_to) = (1, 0);
        for case_text in entry::texts(&text) {
            let start = json::offset_in(&text, case_text);
            line += text[counted_to..start].matches('\n').count();
            counted_to = start;
            let case = Case::parse(case_text).map_err(|(part, message)| {
                let start = json::offset_in(&text, part);
                let snippet = Snippet::new(&name, &text, start..start + part.len());
                Failure::new(Status::Unreadable, message.at(snippet))
            })?;
            let compiled =
                self.compile(&case, file.parent().unwrap_or(file)).map_err(|failure| {
                    failure.with_help(Some(format!(
                        "it is the `program_file` of the case at {name}:{line}"
                    )))
                })?;
            let (source, program) = &*compiled;
            let outcome = program.clone().and_then(|program| self.evaluate(&program, &case));
            if accepts(&case, source.dialect, &outcome) {
                self.passed += 1;
                continue;
            }
            self.failed += 1;
            let actual = outcome.unwrap_or_else(|error| error.to_string());
            let heading = format!("FAILED {name}:{line} {}", case.name);
            let report = format!(
                "{}\n  expected  {}\n  actual    {actual}\n",
                heading.trim_end(),
                case.expected
            );
            print_report(harmless(&report))?;
        }
        Ok(())
    }

    fn compile(&mut self, case: &Case<'_>, folder: &Path) -> Result<Compiled, Failure> {
        let (dialect, limits) = (case.dialect.or(self.args.dialect), self.args.limits.get());
        let compile = |source: ProgramText| {
            source.warn(&[]);
            let compiler = Compiler::new(source.dialect).backend(self.args.backend.into());
            let program = compiler.limits(limits).safe_nan(case.safe_nan).compile(&source.text);
            Rc::new((source, program))
        };
        let file = match &case.program {
            ProgramRef::Inline(written) => {
                return Ok(compile(ProgramText::new(
                    entry::text_of(written).into(),
                    None,
                    dialect,
                )));
            }
            ProgramRef::File(file) => folder.join(&**file),
        };
        let key = (file, dialect, case.safe_nan);
        if let Some(compiled) = self.compiled.get(&key) {
            return Ok(Rc::clone(compiled));
        }
        let compiled = compile(ProgramText::read(&key.0, dialect, &limits)?);
        self.compiled.insert(key, Rc::clone(&compiled));
        Ok(compiled)
    }

    fn evaluate(&self, program: &Program, case: &Case<'_>) -> Result<String, Error> {
        let limits = self.args.limits.get();
        let documents = case.inputs.iter().map(|text| Document::parse_within(text, &limits));
        let documents = documents.collect::<Result<Vec<_>, _>>()?;
        Ok(program.evaluator().eval_inputs(&documents)?.to_string())
    }
}

fn accepts(case: &Case<'_>, dialect: Dialect, outcome: &Result<String, Error>) -> bool {
    match (&case.expected, outcome) {
        (Expected::Result(expected), Ok(actual)) => {
            let tolerance = if case.is_approximate { 1e-12 } else { 0.0 };
            let doubles = Numbers::Doubles { tolerance, integers_differ: dialect.has_integers() };
            same(actual, expected, if case.is_decimal { Numbers::Decimals } else { doubles })
        }
        (Expected::Error(kinds), Err(error)) => {
            case::KINDS.contains(&error.kind())
                && (kinds.is_empty() || kinds.contains(&error.kind()))
        }
        _ => false,
    }
}
