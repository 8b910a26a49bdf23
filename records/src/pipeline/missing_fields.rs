//! Whether any JSON record had the fields that the program counts on. Records are looked into only
//! until each field has been seen once, which is usually in the first.

use std::collections::HashSet;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use exprism::Input;

use super::Problem;
use super::json::may_have_key;
use crate::json;
use crate::wording::did_you_mean;

/// Each field costs a pass over a record, so a generated program's are not all watched.
const MOST_FIELDS: usize = 256;
const EACH: &str = "`--each` runs the program on each element of the array";

pub struct MissingFieldTracker {
    fields: Vec<TrackedField>,
    expects_objects: bool,
    saw_array: AtomicBool,
    saw_other: AtomicBool,
}

struct TrackedField {
    /// The number of the first program that reads it.
    program: usize,
    input: Input,
    is_seen: AtomicBool,
    /// Set once a record lacked it, with advice if that record had a like name.
    lacked: OnceLock<Option<String>>,
}

/// Whether some lookups find `name` in an array or a string.
pub fn reaches_into_sequences(name: &str) -> bool {
    name == "length" || name.parse::<usize>().is_ok()
}

/// Whether all `inputs` are looked up by a name that only an object can have.
pub fn are_named(inputs: &[(usize, Input)]) -> bool {
    let mut first_names = inputs.iter().map(|(_, input)| input.fields().next());
    first_names.all(|name| name.is_some_and(|name| !reaches_into_sequences(name)))
}

impl MissingFieldTracker {
    pub fn new(inputs: &[(usize, Input)]) -> Self {
        let mut paths = HashSet::new();
        let required = inputs.iter().filter(|(_, input)| {
            !input.is_optional()
                && input.steps().last().flatten().is_some()
                && paths.insert(input.steps().collect::<Vec<_>>())
        });
        let field = |(program, input): &(usize, Input)| TrackedField {
            program: *program,
            input: input.clone(),
            is_seen: false.into(),
            lacked: OnceLock::new(),
        };
        Self {
            fields: required.take(MOST_FIELDS).map(field).collect(),
            expects_objects: !inputs.is_empty() && are_named(inputs),
            saw_array: false.into(),
            saw_other: false.into(),
        }
    }

    /// For the records in `text`.
    pub fn watch(&self, text: &str) -> ChunkWatch<'_> {
        let may_have = |field: &TrackedField| {
            field
                .input
                .steps()
                .flatten()
                .all(|name| reaches_into_sequences(name) || may_have_key(text, name))
        };
        let is_open = |field: &&TrackedField| {
            !field.is_seen.load(Relaxed) && (field.lacked.get().is_none() || may_have(field))
        };
        let open = self.fields.iter().filter(is_open).map(|field| (field, may_have(field)));
        ChunkWatch { tracker: self, open: open.collect(), is_first: true }
    }

    /// What may be behind a failure.
    pub fn advice(&self) -> Option<String> {
        let misspelling = |field: &TrackedField| {
            let advice = field.lacked.get().filter(|_| !field.is_seen.load(Relaxed))?.as_ref()?;
            Some(format!("no record so far has the field `{}`; {advice}", field.input.path()))
        };
        self.advice_on_arrays().or_else(|| self.fields.iter().find_map(misspelling))
    }

    fn advice_on_arrays(&self) -> Option<String> {
        (self.expects_objects && self.saw_array.load(Relaxed) && !self.saw_other.load(Relaxed))
            .then(|| EACH.to_owned())
    }

    pub fn warnings(&self) -> Vec<Problem> {
        if let Some(advice) = self.advice_on_arrays() {
            let problem = "the program reads the fields of an object, and the input is an array";
            return vec![Problem::in_data(problem).with_help(advice)];
        }
        let warning = |field: &TrackedField| {
            let advice = field.lacked.get().filter(|_| !field.is_seen.load(Relaxed))?;
            let problem = format!("no record has the field `{}`", field.input.path());
            Some(
                Problem::with_field(problem, field.program, &field.input).with_help(advice.clone()),
            )
        };
        self.fields.iter().filter_map(warning).collect()
    }
}

/// The fields that are still looked for in one chunk, and whether it may have each.
pub struct ChunkWatch<'a> {
    tracker: &'a MissingFieldTracker,
    open: Vec<(&'a TrackedField, bool)>,
    is_first: bool,
}

impl ChunkWatch<'_> {
    #[inline]
    pub fn see(&mut self, record: &str) {
        if self.is_first || !self.open.is_empty() {
            self.look_into(record);
        }
    }

    fn look_into(&mut self, record: &str) {
        self.is_first = false;
        let MissingFieldTracker { saw_array, saw_other, .. } = self.tracker;
        if record.starts_with('[') { saw_array } else { saw_other }.store(true, Relaxed);
        self.open.retain(|(field, may_be_here)| {
            field.look_for(record);
            !field.is_seen.load(Relaxed) && (*may_be_here || field.lacked.get().is_none())
        });
    }
}

impl TrackedField {
    fn look_for(&self, record: &str) {
        let mut values = vec![record];
        for step in self.input.steps() {
            values = match step {
                Some(name) => {
                    values.into_iter().filter_map(|value| self.member(value, name)).collect()
                }
                None => values.into_iter().flat_map(children).collect(),
            };
        }
        if !values.is_empty() {
            self.is_seen.store(true, Relaxed);
        }
    }

    fn member<'a>(&self, value: &'a str, name: &str) -> Option<&'a str> {
        if value.starts_with(['[', '"']) && reaches_into_sequences(name) {
            // Whether there is such an element is not a matter of spelling.
            self.is_seen.store(true, Relaxed);
        }
        let found = json::members(value).find(|member| member.0 == name).map(|member| member.1);
        if found.is_none() {
            self.lacked.get_or_init(|| {
                let names: Vec<_> = json::members(value).map(|member| member.0).collect();
                did_you_mean(name, names.iter().map(AsRef::as_ref))
            });
        }
        found
    }
}

fn children(container: &str) -> impl Iterator<Item = &str> {
    json::elements(container).chain(json::members(container).map(|member| member.1))
}
