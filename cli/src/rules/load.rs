//! Reads rules from a rule file, which is a stored format, or from a folder of programs.

use std::fs;
use std::path::Path;
use std::rc::Rc;

use exprism::{Dialect, ErrorKind, Limits, RuleSet};
use exprism_records::json;

use super::{Place, PlacedProgram, RuleFile, RuleText};
use crate::entry::{self, Entry, Mistake, ProgramRef};
use crate::failure::{Failure, Status};
use crate::message::Message;
use crate::program::{ProgramText, name_of, read_text};

const KEYS: [&str; 6] = ["name", "dialect", "program", "program_file", "then", "options"];

pub(super) struct UnreadableRule {
    /// It has none if it is not even JSON.
    pub name: Option<String>,
    pub failure: Failure,
}

/// Each rule at `path` in order, or why it cannot be read. `dialect` is for those that name none.
pub(super) fn load(
    path: &Path,
    dialect: Option<Dialect>,
    limits: &Limits,
) -> Result<Vec<Result<RuleText, UnreadableRule>>, Failure> {
    let (name, mut rules) = (name_of(path), Vec::new());
    if path.is_dir() {
        load_folder(path, "", dialect, limits, &mut rules)?;
    } else {
        let text = read_text(path, u64::MAX).map_err(|error| Failure::reading(&name, error))?;
        let file = Rc::new(RuleFile { name: name.clone(), text });
        let texts: Vec<_> = entry::texts(&file.text).take(RuleSet::MAX_RULES + 1).collect();
        if texts.len() > RuleSet::MAX_RULES {
            let problem = format!("{name} has too many rules: the limit is {}", RuleSet::MAX_RULES);
            return Err(Failure::new(Status::Refused, Message::error(ErrorKind::Limit, problem)));
        }
        let reader = Reader { file: &file, folder: path.parent().unwrap_or(path), dialect, limits };
        rules.extend((1..).zip(texts).map(|(number, text)| reader.rule(number, text)));
    }
    if rules.is_empty() {
        let message = Message::error(ErrorKind::Input, format!("{name} has no rules"));
        return Err(Failure::new(Status::Unreadable, message));
    }
    Ok(rules)
}

/// Adds the programs in and below `folder`, in the order of their names, which follow `prefix`.
fn load_folder(
    folder: &Path,
    prefix: &str,
    dialect: Option<Dialect>,
    limits: &Limits,
    rules: &mut Vec<Result<RuleText, UnreadableRule>>,
) -> Result<(), Failure> {
    let unreadable = |error| Failure::reading(&name_of(folder), error);
    let entries = fs::read_dir(folder).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let mut entries = entries.map_err(unreadable)?;
    entries.sort_by_key(fs::DirEntry::file_name);
    for entry in entries {
        let (path, file_name) = (entry.path(), entry.file_name());
        let is_manual = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("md"));
        if is_manual || file_name.as_encoded_bytes().starts_with(b".") {
            continue;
        }
        if entry.file_type().map_err(unreadable)?.is_dir() {
            load_folder(
                &path,
                &format!("{prefix}{}/", file_name.display()),
                dialect,
                limits,
                rules,
            )?;
            continue;
        }
        let name = format!("{prefix}{}", path.file_stem().unwrap_or_default().display());
        rules.push(match ProgramText::read(&path, dialect, limits) {
            Ok(source) => {
                let program = PlacedProgram { source, place: None };
                Ok(RuleText { name, program, then: None, safe_nan: false, place: None })
            }
            Err(failure) => Err(UnreadableRule { name: Some(name), failure }),
        });
    }
    Ok(())
}

struct Reader<'a> {
    file: &'a Rc<RuleFile>,
    folder: &'a Path,
    dialect: Option<Dialect>,
    limits: &'a Limits,
}

impl Reader<'_> {
    /// The rule that is written as `text`. Without a name of its own, it is called by its `number`.
    fn rule(&self, number: usize, text: &str) -> Result<RuleText, UnreadableRule> {
        let name = entry::is_json(text).then(|| {
            let written = json::members(text).filter(|(key, _)| key == "name").last();
            written.map_or_else(|| number.to_string(), |(_, name)| entry::text_of(name).into())
        });
        self.parse(text, name.clone().unwrap_or_default()).map_err(|mut failure| {
            let note = name.as_ref().map(|name| format!("in the rule `{name}`"));
            failure.message = failure.message.map(|message| message.with_note(note).into());
            UnreadableRule { name, failure }
        })
    }

    fn parse(&self, text: &str, name: String) -> Result<RuleText, Failure> {
        let wrong = |(part, message): Mistake<'_>| {
            Failure::new(Status::Unreadable, message.at(self.place(part).snippet()))
        };
        let entry = Entry::parse(text, "rule", &KEYS).map_err(wrong)?;
        let dialect = entry.dialect().map_err(wrong)?.or(self.dialect);
        let program = match entry.program().map_err(wrong)? {
            ProgramRef::Inline(written) => self.inline(written, &entry::text_of(written), dialect),
            ProgramRef::File(file) => {
                let source = ProgramText::read(&self.folder.join(&*file), dialect, self.limits);
                let source = source.map_err(|mut failure| {
                    let place = self.place(entry.get("program_file").unwrap_or(text));
                    failure.message =
                        failure.message.map(|message| message.at(place.snippet()).into());
                    failure
                })?;
                PlacedProgram { source, place: None }
            }
        };
        Ok(RuleText {
            then: entry.get("then").map(|written| self.then(written, &entry, dialect, &program)),
            program,
            safe_nan: entry.safe_nan().map_err(wrong)?,
            place: Some(self.place(entry.get("name").unwrap_or(text))),
            name,
        })
    }

    fn then(
        &self,
        written: &str,
        entry: &Entry<'_>,
        dialect: Option<Dialect>,
        program: &PlacedProgram,
    ) -> PlacedProgram {
        let (text, is_container) =
            (entry::text_of(written), |json: &str| json.starts_with(['{', '[']));
        // Beside a program that is written as JSON, a string that cannot be JSON text is a constant.
        let is_constant = entry.get("program").is_some_and(is_container)
            && !text.trim_start().starts_with(['{', '[', '"'])
            && !entry::is_json(&text);
        // A scalar, such as the `true` of a table's last row, says little about the dialect.
        let says_more = is_container(written) && !is_container(program.source.text.trim_start());
        let dialect = dialect.or((!says_more).then_some(program.source.dialect));
        self.inline(written, if is_constant { written } else { &text }, dialect)
    }

    fn inline(&self, written: &str, text: &str, dialect: Option<Dialect>) -> PlacedProgram {
        let source = ProgramText::new(text.to_owned(), None, dialect);
        PlacedProgram { source, place: Some(self.place(written)) }
    }

    fn place(&self, part: &str) -> Place {
        let start = json::offset_in(&self.file.text, part);
        Place { file: self.file.clone(), bytes: start..start + part.len() }
    }
}
