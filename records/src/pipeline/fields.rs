//! A table's columns as the fields of a record.

use std::collections::{HashMap, HashSet};

use exprism::Input;

use super::Problem;
use super::missing_fields::reaches_into_sequences;
use crate::wording::{did_you_mean, nearest};

/// A header with more dots is not a path.
const MOST_STEPS: usize = 32;

/// A column, or the object that the columns `a.b` and `a.c` make of `a`.
#[derive(Clone)]
pub enum Field {
    Column(usize),
    Object(Vec<(String, Field)>),
}

impl Field {
    /// The record of the columns `names`, which are distinct. A dotted name is a path, unless
    /// another column is in its way.
    pub fn of_columns(names: &[String]) -> Self {
        let known: HashSet<_> = names.iter().map(String::as_str).collect();
        let path = |name: &'_ str| {
            let is_path = name.split('.').all(|step| !step.is_empty() && step.trim() == step)
                && name.matches('.').count() < MOST_STEPS
                && name.match_indices('.').all(|(at, _)| !known.contains(&name[..at]));
            name.splitn(if is_path { MOST_STEPS } else { 1 }, '.').map(str::to_owned).collect()
        };
        Self::of_paths(names.iter().map(|name| path(name)).zip(0..).collect())
    }

    fn of_paths(paths: Vec<(Vec<String>, usize)>) -> Self {
        let (mut groups, mut positions) = (Vec::new(), HashMap::new());
        for (mut path, column) in paths {
            if path.is_empty() {
                return Self::Column(column);
            }
            let position = *positions.entry(path.remove(0)).or_insert_with_key(|name| {
                groups.push((name.clone(), Vec::new()));
                groups.len() - 1
            });
            groups[position].1.push((path, column));
        }
        Self::Object(
            groups.into_iter().map(|(name, paths)| (name, Self::of_paths(paths))).collect(),
        )
    }

    pub fn members(&self) -> &[(String, Self)] {
        match self {
            Self::Column(_) => &[],
            Self::Object(members) => members,
        }
    }

    #[inline]
    pub fn member(&self, name: &str) -> Option<&Self> {
        self.members().iter().find(|member| member.0 == name).map(|member| &member.1)
    }

    /// What `input` reads, and whether it stops there rather than looking into a cell's text.
    pub fn find(&self, input: &Input) -> Result<(&Self, bool), NotFound> {
        let mut field = self;
        for name in input.fields() {
            match field {
                Self::Column(_) if reaches_into_sequences(name) => return Ok((field, false)),
                Self::Column(_) => return Err(NotFound::Absent),
                Self::Object(members) => {
                    field = &members[position_of(name, members.iter().map(|one| &*one.0))?].1;
                }
            }
        }
        Ok((field, true))
    }

    /// Also gives each member along `path` the name that `path` has for it.
    pub fn add_spelling<'a>(&mut self, mut path: impl Iterator<Item = &'a str>) {
        let (Self::Object(members), Some(name)) = (self, path.next()) else { return };
        let Ok(mut at) = position_of(name, members.iter().map(|member| &*member.0)) else { return };
        if members[at].0 != name {
            members.push((name.to_owned(), members[at].1.clone()));
            at = members.len() - 1;
        }
        members[at].1.add_spelling(path);
    }

    /// Adds the columns at and below it.
    pub fn add_columns(&self, columns: &mut Vec<usize>) {
        match self {
            Self::Column(column) => columns.push(*column),
            Self::Object(members) => {
                members.iter().for_each(|member| member.1.add_columns(columns))
            }
        }
    }

    /// The same without what is never looked up, so that lookups are short.
    pub fn only(&self, is_read: &[bool]) -> Option<Self> {
        let Self::Object(members) = self else {
            return Some(self.clone())
                .filter(|field| matches!(field, Self::Column(column) if is_read[*column]));
        };
        let kept =
            members.iter().filter_map(|(name, field)| Some((name.clone(), field.only(is_read)?)));
        Some(Self::Object(kept.collect())).filter(|object| !object.members().is_empty())
    }
}

/// Why no column is the one that a program reads.
pub enum NotFound {
    Absent,
    /// None has its very name, and these two differ from that only in letter case.
    Ambiguous(String, String),
}

/// The position of `name` among `names`, or else of the only one that differs in letter case.
pub fn position_of<'a>(
    name: &str,
    names: impl Iterator<Item = &'a str> + Clone,
) -> Result<usize, NotFound> {
    if let Some(exact) = names.clone().position(|known| known == name) {
        return Ok(exact);
    }
    let name = name.to_lowercase();
    let mut alike = names.enumerate().filter(|(_, known)| known.to_lowercase() == name);
    match (alike.next(), alike.next()) {
        (Some((only, _)), None) => Ok(only),
        (Some((_, one)), Some((_, other))) => Err(NotFound::Ambiguous(one.into(), other.into())),
        _ => Err(NotFound::Absent),
    }
}

/// The error for an `input` of `program` that the table `name` with these `columns` lacks.
pub fn missing_column(
    why: NotFound,
    (program, input): &(usize, Input),
    name: &str,
    columns: &[String],
    header_line: Option<usize>,
) -> Problem {
    const LISTED: usize = 12;
    let path = input.fields().collect::<Vec<_>>().join(".");
    if let NotFound::Ambiguous(one, other) = why {
        let message = format!("in {name}, `{path}` may be the column `{one}` or `{other}`");
        let help = "spell it in the program as the column is spelt".to_owned();
        return Problem::with_field(message, *program, input).with_help(help);
    }
    let names = || columns.iter().map(String::as_str);
    let hidden = || format!("another column is in the way of the path; read `{path}` as one key");
    let help = (names().any(|name| name == path).then(hidden))
        .or_else(|| did_you_mean(&path, names()))
        .or_else(|| Some(format!("the nearest is `{}`", nearest(&path, names())?.0)));
    let mut listed: Vec<_> = names().take(LISTED).map(|name| format!("`{name:.60}`")).collect();
    if columns.len() > LISTED {
        listed.push(format!("and {} more", columns.len() - LISTED));
    }
    let holder = header_line.map_or("it".to_owned(), |line| format!("its header, at line {line},"));
    Problem::with_field(format!("{name} has no column `{path}`"), *program, input)
        .with_note(format!("{holder} has {}", listed.join(", ")))
        .with_help(help)
}
