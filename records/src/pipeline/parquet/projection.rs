//! Which columns are decoded, and how a program sees them.

use std::collections::HashSet;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, RecordBatch, RecordBatchOptions, StructArray};
use arrow_schema::{DataType, FieldRef, Fields, Schema};

use crate::Error;
use crate::parquet::{Table, VARIANT};
use crate::pipeline::fields::{Field, NotFound, missing_column, position_of};
use crate::pipeline::{Context, Problem};

pub struct Projection {
    columns: Vec<usize>,
    /// The objects that are read and that columns such as `customer.age` make, as they do in CSV.
    objects: Vec<(String, Field)>,
    /// The paths that are read in another letter case than the file's.
    respelt: Vec<Vec<String>>,
}

impl Projection {
    /// What the task reads of `table`, the input `name`; or with `is_whole`, all of it.
    pub fn of(
        context: &Context,
        name: &str,
        table: &Table,
        is_whole: bool,
    ) -> Result<Self, Problem> {
        let fields = table.schema().fields();
        let names: Vec<_> = fields.iter().map(|field| field.name().clone()).collect();
        let firsts = context.inputs.iter().map(|(_, input)| input.fields().next());
        let firsts: HashSet<_> = firsts.map(|name| name.map(str::to_lowercase)).collect();
        let is_named = |name: &str| firsts.contains(&Some(name.to_lowercase()));
        let objects_of = |names: &[String]| {
            let is_read = |(name, field): &&(String, Field)| {
                matches!(field, Field::Object(_)) && is_named(name)
            };
            Field::of_columns(names).members().iter().filter(is_read).cloned().collect::<Vec<_>>()
        };
        let mut columns: Vec<_> =
            (0..names.len()).filter(|at| firsts.contains(&None) || is_named(&names[*at])).collect();
        objects_of(&names).iter().for_each(|(_, object)| object.add_columns(&mut columns));
        columns.sort_unstable();
        columns.dedup();

        let mut seen = HashSet::new();
        if let Some(twice) = columns.iter().map(|at| &names[*at]).find(|name| !seen.insert(*name)) {
            let problem = format!("it has two columns called `{twice}`");
            return Err(Problem::reading(name, Error::Malformed(problem)));
        }
        if is_whole {
            columns = (0..names.len()).collect();
        }
        let decoded: Vec<_> = columns.iter().map(|at| names[*at].clone()).collect();
        let mut projection = Self { objects: objects_of(&decoded), columns, respelt: Vec::new() };

        let viewed = projection.view(&projection.no_rows(table)).schema();
        for read @ (_, input) in &context.inputs {
            match is_respelt(viewed.fields(), input.fields()) {
                Ok(true) => projection.respelt.push(input.fields().map(str::to_owned).collect()),
                Err(why) if !context.tolerates(&why, input) => {
                    return Err(missing_column(why, read, name, &paths(fields), None));
                }
                _ => {}
            }
        }
        projection.respelt.sort_unstable();
        projection.respelt.dedup();
        Ok(projection)
    }

    /// The positions of the columns to decode.
    pub fn columns(&self) -> &[usize] {
        &self.columns
    }

    /// A batch of those columns of `table`, with no rows.
    pub fn no_rows(&self, table: &Table) -> RecordBatch {
        let all = RecordBatch::new_empty(Arc::clone(table.schema()));
        all.project(&self.columns).expect("the columns are the table's own")
    }

    /// `batch`, which has those columns, as the program reads it.
    pub fn view(&self, batch: &RecordBatch) -> RecordBatch {
        if self.objects.is_empty() && self.respelt.is_empty() {
            return batch.clone();
        }
        let own = batch.schema_ref().fields().iter().cloned().zip(batch.columns().iter().cloned());
        let objects = self.objects.iter().map(|(name, object)| nested(batch, name, object));
        let mut members = own.chain(objects).collect();
        self.respelt.iter().for_each(|path| add_spelling(&mut members, path));
        let (fields, arrays): (Vec<_>, _) = members.into_iter().unzip();
        let rows = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
        RecordBatch::try_new_with_options(Arc::new(Schema::new(fields)), arrays, &rows)
            .expect("the columns are of one batch")
    }
}

/// Also gives each of `members` along `path` the name that `path` has for it.
fn add_spelling(members: &mut Vec<(FieldRef, ArrayRef)>, path: &[String]) {
    let [name, rest @ ..] = path else { return };
    let Ok(at) = position_of(name, members.iter().map(|member| member.0.name().as_str())) else {
        return;
    };
    let (field, mut array) = members[at].clone();
    if let Some(fields) = struct_fields(&field) {
        let mut inner = fields.iter().cloned().zip(array.as_struct().columns().to_vec()).collect();
        add_spelling(&mut inner, rest);
        let (fields, arrays): (Vec<_>, _) = inner.into_iter().unzip();
        array = Arc::new(StructArray::new(fields.into(), arrays, array.nulls().cloned()));
    }
    let respelt = field.as_ref().clone().with_name(name).with_data_type(array.data_type().clone());
    match field.name() == name {
        true => members[at] = (Arc::new(respelt), array),
        false => members.push((Arc::new(respelt), array)),
    }
}

fn nested(batch: &RecordBatch, name: &str, part: &Field) -> (FieldRef, ArrayRef) {
    match part {
        Field::Column(at) => {
            let field = batch.schema_ref().field(*at).clone().with_name(name);
            (Arc::new(field), Arc::clone(batch.column(*at)))
        }
        Field::Object(members) => {
            let members = members.iter().map(|(name, member)| nested(batch, name, member));
            let object: ArrayRef = Arc::new(StructArray::from(members.collect::<Vec<_>>()));
            (Arc::new(arrow_schema::Field::new(name, object.data_type().clone(), false)), object)
        }
    }
}

/// The fields that a program sees in a struct. Those that store a variant are not among them.
fn struct_fields(field: &FieldRef) -> Option<&Fields> {
    match field.data_type() {
        DataType::Struct(inner) if field.extension_type_name() != Some(VARIANT) => Some(inner),
        _ => None,
    }
}

/// Whether `path`, as far as it leads through structs, is in another letter case than `fields`.
fn is_respelt<'a>(
    mut fields: &Fields,
    path: impl Iterator<Item = &'a str>,
) -> Result<bool, NotFound> {
    let mut differs = false;
    for name in path {
        let field = &fields[position_of(name, fields.iter().map(|field| field.name().as_str()))?];
        differs |= field.name() != name;
        let Some(inner) = struct_fields(field) else { break };
        fields = inner;
    }
    Ok(differs)
}

fn paths(fields: &Fields) -> Vec<String> {
    let of_field = |field: &FieldRef| match struct_fields(field) {
        Some(inner) => paths(inner).iter().map(|path| format!("{}.{path}", field.name())).collect(),
        None => vec![field.name().clone()],
    };
    fields.iter().flat_map(of_field).collect()
}
