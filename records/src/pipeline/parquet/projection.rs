//! Which columns are decoded, and how a program sees them.

use std::collections::HashSet;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, RecordBatchOptions, StructArray};
use arrow_schema::{DataType, FieldRef, Fields, Schema};
use exprism::Input;

use crate::Error;
use crate::parquet::Table;
use crate::pipeline::fields::{Field, missing_column};
use crate::pipeline::{Context, Problem};

pub struct Projection {
    columns: Vec<usize>,
    /// The objects that are read and that columns such as `customer.age` make, as they do in CSV.
    objects: Vec<(String, Field)>,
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
        let firsts: HashSet<_> =
            context.inputs.iter().map(|(_, input)| input.fields().next()).collect();
        let objects_of = |names: &[String]| {
            let is_read = |(name, field): &&(String, Field)| {
                matches!(field, Field::Object(_)) && firsts.contains(&Some(name.as_str()))
            };
            Field::of_columns(names).members().iter().filter(is_read).cloned().collect::<Vec<_>>()
        };
        let mut columns: Vec<_> = (0..names.len())
            .filter(|at| is_whole || firsts.contains(&None) || firsts.contains(&Some(&names[*at])))
            .collect();
        objects_of(&names).iter().for_each(|(_, object)| object.add_columns(&mut columns));
        columns.sort_unstable();
        columns.dedup();

        let decoded: Vec<_> = columns.iter().map(|at| names[*at].clone()).collect();
        let mut seen = HashSet::new();
        if let Some(twice) = decoded.iter().find(|name| !seen.insert(*name)) {
            let problem = format!("it has two columns called `{twice}`");
            return Err(Problem::reading(name, Error::Malformed(problem)));
        }
        table.check_readable(&columns).map_err(|error| Problem::reading(name, error))?;
        let projection = Self { objects: objects_of(&decoded), columns };

        let empty = RecordBatch::new_empty(Arc::clone(table.schema())).project(&projection.columns);
        let viewed = projection.view(&empty.expect("the columns are the table's own")).schema();
        let is_missing = |input| context.requires(input) && !has_path(viewed.fields(), input);
        match context.inputs.iter().find(|(_, input)| is_missing(input)) {
            Some((program, input)) => {
                Err(missing_column(*program, input, name, &paths(fields), None))
            }
            None => Ok(projection),
        }
    }

    /// The positions of the columns to decode.
    pub fn columns(&self) -> &[usize] {
        &self.columns
    }

    /// `batch`, which has those columns, as the program reads it.
    pub fn view(&self, batch: &RecordBatch) -> RecordBatch {
        if self.objects.is_empty() {
            return batch.clone();
        }
        let own = batch.schema_ref().fields().iter().cloned().zip(batch.columns().iter().cloned());
        let objects = self.objects.iter().map(|(name, object)| nested(batch, name, object));
        let (fields, arrays): (Vec<_>, _) = own.chain(objects).unzip();
        let rows = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
        RecordBatch::try_new_with_options(Arc::new(Schema::new(fields)), arrays, &rows)
            .expect("the columns are of one batch")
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

fn has_path(mut fields: &Fields, input: &Input) -> bool {
    for name in input.fields() {
        match fields.find(name).map(|(_, field)| field.data_type()) {
            Some(DataType::Struct(inner)) => fields = inner,
            other => return other.is_some(),
        }
    }
    true
}

fn paths(fields: &Fields) -> Vec<String> {
    let of_field = |field: &FieldRef| match field.data_type() {
        DataType::Struct(inner) => {
            paths(inner).iter().map(|path| format!("{}.{path}", field.name())).collect()
        }
        _ => vec![field.name().clone()],
    };
    fields.iter().flat_map(of_field).collect()
}
