//! A table's header, bound to the fields that the task reads.

use std::collections::{HashMap, HashSet};

use exprism::{Input, InputType};

use crate::csv::{self, Expected, Layout};
use crate::pipeline::fields::{Field, NotFound, missing_column, position_of};
use crate::pipeline::{Context, Options, Problem};

pub struct Header {
    pub layout: Layout,
    /// The columns' names, made distinct.
    pub names: Vec<String>,
    /// The cells that a row must have: those up to the last with a name.
    pub least_width: usize,
    /// How each column is used.
    pub expected: Vec<Expected>,
    /// All columns.
    pub record: Field,
    /// The same, also under the names that the task has for them.
    pub spelt: Field,
    /// What the task reads of `spelt`.
    pub read: Field,
}

/// Whether the header has each of `inputs` that is not optional, and at least one.
pub fn suits(layout: &Layout, inputs: &[(usize, Input)]) -> bool {
    let names = distinct_names(layout);
    let record = Field::of_columns(&names);
    let has = |input: &Input| find(&record, &names, input).is_ok();
    inputs.iter().all(|(_, input)| input.is_optional() || has(input))
        && (inputs.is_empty() || inputs.iter().any(|(_, input)| has(input)))
}

/// As [`Field::find`], but a dotted header is also found as one quoted name.
fn find(record: &Field, names: &[String], input: &Input) -> Result<(Field, bool), NotFound> {
    match (record.find(input), &input.fields().collect::<Vec<_>>()[..]) {
        (Err(NotFound::Absent), [name]) => {
            Ok((Field::Column(position_of(name, names.iter().map(String::as_str))?), true))
        }
        (found, _) => found.map(|(field, is_exact)| (field.clone(), is_exact)),
    }
}

impl Header {
    /// The header of the input `name`.
    pub fn new(context: &Context, name: &str, layout: Layout) -> Result<Self, Problem> {
        let names = distinct_names(&layout);
        let record = Field::of_columns(&names);
        let mut expected = vec![Expected::Anything; names.len()];
        let mut is_read = vec![context.describes_data; names.len()];
        let mut quoted_paths = Vec::new();
        for read @ (program, input) in &context.inputs {
            let (field, is_exact) = match find(&record, &names, input) {
                Ok(found) => found,
                Err(why) if context.tolerates(&why, input) => continue,
                Err(why) => {
                    return Err(missing_column(why, read, name, &names, Some(layout.header_line)));
                }
            };
            if record.find(input).is_err() {
                quoted_paths.extend(input.fields().map(|name| (name.to_owned(), field.clone())));
            }
            let mut columns = Vec::new();
            field.add_columns(&mut columns);
            columns.into_iter().for_each(|column| is_read[column] = true);
            if let Field::Column(column) = field {
                check_unique(*program, input, name, &layout, column)?;
                // A cell that is also taken for a list of one is read by both inputs.
                let wanted =
                    if is_exact { expectation(&context.options, input) } else { Expected::Label };
                expected[column] = expected[column].max(wanted);
            }
        }
        quoted_paths.sort_by(|one, other| one.0.cmp(&other.0));
        quoted_paths.dedup_by(|one, other| one.0 == other.0);
        let mut spelt = record.clone();
        context.inputs.iter().for_each(|(_, input)| spelt.add_spelling(input.fields()));
        let spelt = Field::Object([spelt.members().to_vec(), quoted_paths].concat());
        let read = spelt.only(&is_read).unwrap_or(Field::Object(Vec::new()));
        let last_named = layout.columns.iter().rposition(|column| !column.name.is_empty());
        let least_width = last_named.map_or(0, |last| last + 1);
        Ok(Self { layout, names, least_width, expected, record, spelt, read })
    }
}

/// A column with no header is `column_3`, and the second `price` is `price_2`.
fn distinct_names(layout: &Layout) -> Vec<String> {
    let given: HashSet<_> = layout.columns.iter().map(|column| column.name.as_str()).collect();
    let (mut taken, mut counts) = (HashSet::new(), HashMap::new());
    let distinct = |(column, number): (&csv::Column, usize)| {
        let base =
            if column.name.is_empty() { format!("column_{number}") } else { column.name.clone() };
        let (mut name, count) = (base.clone(), counts.entry(base.clone()).or_insert(1));
        while name != column.name && given.contains(name.as_str()) || !taken.insert(name.clone()) {
            *count += 1;
            name = format!("{base}_{count}");
        }
        name
    };
    layout.columns.iter().zip(1..).map(distinct).collect()
}

fn check_unique(
    program: usize,
    input: &Input,
    name: &str,
    layout: &Layout,
    column: usize,
) -> Result<(), Problem> {
    let header = &layout.columns[column].name;
    let mut same = layout
        .columns
        .iter()
        .enumerate()
        .filter(|(_, other)| !header.is_empty() && other.name == *header);
    let (Some((first, _)), Some((second, _))) = (same.next(), same.next()) else { return Ok(()) };
    if first != column {
        return Ok(());
    }
    let problem =
        format!("in {name}, columns {} and {} are both called `{header}`", first + 1, second + 1);
    Err(Problem::with_field(problem, program, input).with_help("rename one of them".to_owned()))
}

fn expectation(options: &Options, input: &Input) -> Expected {
    let declared = options.types.iter().rfind(|(path, _)| path == input.path());
    match (declared.map(|(_, declared)| *declared), input.implied_type().as_str()) {
        (Some(InputType::String), _) => Expected::DeclaredText,
        (Some(InputType::Int | InputType::Float | InputType::Number), _) => {
            Expected::DeclaredNumber
        }
        (_, "number") if input.is_coerced() => Expected::Number,
        (_, "string" | "string|array" | "string|array|object") => Expected::Label,
        (_, implied)
            if input.is_coerced() || implied.contains("number") || implied.contains("int") =>
        {
            Expected::Comparable
        }
        _ => Expected::Anything,
    }
}
