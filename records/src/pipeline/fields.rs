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
    pub fn find(&self, input: &Input) -> Option<(&Self, bool)> {
        let mut field = self;
        for name in input.fields() {
            match field {
                Self::Column(_) => return reaches_into_sequences(name).then_some((field, false)),
                Self::Object(_) => field = field.member(name)?,
            }
        }
        Some((field, true))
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

/// The error for an `input` of `program` that the table `name` with these `columns` lacks.
pub fn missing_column(
    program: usize,
    input: &Input,
    name: &str,
    columns: &[String],
    header_line: Option<usize>,
) -> Problem {
    const LISTED: usize = 12;
    let path = input.fields().collect::<Vec<_>>().join(".");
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
    Problem::with_field(format!("{name} has no column `{path}`"), program, input)
        .with_note(format!("{holder} has {}", listed.join(", ")))
        .with_help(help)
}
