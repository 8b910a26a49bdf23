//! Reading JSON Schema.
//!
//! A keyword that is not read here only rules values out, so the result may describe more values
//! than the schema does, and never fewer.

use std::sync::Arc;

use exprism_runtime::{Diagnostic, ErrorKind, Fault, Types};
use foldhash::HashMap;
use serde_json::{Map, Value as Json};

use super::{Field, MAX_DEPTH, OtherKeys, Schema, type_of};

/// After this many subschemas the rest are taken to allow any value. References can multiply them.
const MAX_SUBSCHEMAS: usize = 100_000;
/// How often a reference is followed within itself, as in the schema of a tree.
const MAX_RECURSION: usize = 2;

impl Schema {
    /// The values that the JSON Schema `document` describes.
    pub fn from_json_schema(document: &Json) -> Result<Self, Fault> {
        let mut reader = Reader { document, open_references: HashMap::default(), subschemas: 0 };
        reader.schema(document, "#", MAX_DEPTH)
    }

    /// Narrows it to the values that `other` has too.
    fn intersect(&mut self, other: Self) {
        self.types = self.types & other.types;
        self.range = match (self.range, other.range) {
            (Some(one), Some(other)) => Some([one[0].max(other[0]), one[1].min(other[1])]),
            (one, other) => one.or(other),
        };
        self.choices = self.choices.take().or(other.choices);
        match (&mut self.items, other.items) {
            (Some(items), Some(others)) => {
                Arc::make_mut(items).intersect(Arc::unwrap_or_clone(others))
            }
            (items, others) => *items = items.take().or(others),
        }
        let own_count =
            std::mem::replace(&mut self.object_count, self.types.overlaps(Types::OBJECT).into());
        self.fields.values_mut().for_each(|field| field.count = (field.count == own_count).into());
        for (name, theirs) in other.fields {
            let any = || Field { schema: Arc::new(Self::of_types(Types::JSON)), count: 0 };
            let field = self.fields.entry(name).or_insert_with(any);
            field.count |= u64::from(theirs.count == other.object_count);
            Arc::make_mut(&mut field.schema).intersect(Arc::unwrap_or_clone(theirs.schema));
        }
        self.other_keys = self.other_keys.min(other.other_keys);
        if self.object_count == 0 {
            (self.fields, self.other_keys) = Default::default();
        }
    }
}

struct Reader<'a> {
    document: &'a Json,
    /// How many times each reference is being read at present.
    open_references: HashMap<&'a str, usize>,
    subschemas: usize,
}

impl<'a> Reader<'a> {
    /// `at` is the place of `json` in the document, for messages.
    fn schema(&mut self, json: &'a Json, at: &str, depth: usize) -> Result<Schema, Fault> {
        self.subschemas += 1;
        let keywords = match json {
            Json::Object(keywords) if depth > 0 && self.subschemas <= MAX_SUBSCHEMAS => keywords,
            Json::Object(_) | Json::Bool(true) => return Ok(Schema::of_types(Types::JSON)),
            Json::Bool(false) => return Ok(Schema::default()),
            _ => return Err(invalid(at, "a schema is an object or a boolean")),
        };
        let mut schema = Schema::of_types(types(keywords.get("type"), at)?);
        schema.range = range(keywords);
        let constant = keywords.get("const").map(std::slice::from_ref);
        if let Some(choices) = constant.or(list(keywords, "enum", at)?) {
            schema.intersect(of_choices(choices));
        }
        if schema.types.overlaps(Types::OBJECT) {
            self.read_fields(&mut schema, keywords, at, depth)?;
        }
        // With `prefixItems`, or as an array, `items` does not describe every element.
        if let Some(items) = keywords.get("items").filter(|items| !items.is_array())
            && !keywords.contains_key("prefixItems")
        {
            schema.items = Some(Arc::new(self.schema(items, &format!("{at}/items"), depth - 1)?));
        }
        if let Some(reference) = keywords.get("$ref") {
            schema.intersect(self.reference(reference, at, depth)?);
        }
        for part in self.subschemas(keywords, "allOf", at, depth)? {
            schema.intersect(part);
        }
        for keyword in ["anyOf", "oneOf"] {
            let mut either = self.subschemas(keywords, keyword, at, depth)?.into_iter();
            if let Some(mut union) = either.next() {
                either.for_each(|other| union.merge(&other));
                schema.intersect(union);
            }
        }
        // OpenAPI 3.0 has this in place of the type `null`.
        if keywords.get("nullable") == Some(&Json::Bool(true)) {
            schema.merge(&Schema::of_types(Types::NULL));
        }
        Ok(schema)
    }

    fn read_fields(
        &mut self,
        schema: &mut Schema,
        keywords: &'a Map<String, Json>,
        at: &str,
        depth: usize,
    ) -> Result<(), Fault> {
        let properties = keywords.get("properties").map(|properties| {
            properties.as_object().ok_or_else(|| invalid(at, "`properties` must be an object"))
        });
        for (name, property) in properties.transpose()?.into_iter().flatten() {
            let read = self.schema(property, &format!("{at}/properties/{name}"), depth - 1)?;
            schema.fields.insert(name.clone(), Field { schema: Arc::new(read), count: 0 });
        }
        let has_properties = !schema.fields.is_empty();
        for name in list(keywords, "required", at)?.unwrap_or_default() {
            let name = name.as_str().ok_or_else(|| invalid(at, "`required` must list strings"))?;
            let any = || Field { schema: Arc::new(Schema::of_types(Types::JSON)), count: 0 };
            schema.fields.entry(name.to_owned()).or_insert_with(any).count = 1;
        }
        schema.other_keys = match keywords.get("additionalProperties") {
            _ if keywords.contains_key("patternProperties") => OtherKeys::Expected,
            Some(Json::Bool(false)) => OtherKeys::Never,
            None | Some(Json::Bool(true)) if has_properties => OtherKeys::Allowed,
            _ => OtherKeys::Expected,
        };
        Ok(())
    }

    fn subschemas(
        &mut self,
        keywords: &'a Map<String, Json>,
        keyword: &str,
        at: &str,
        depth: usize,
    ) -> Result<Vec<Schema>, Fault> {
        let parts = list(keywords, keyword, at)?.unwrap_or_default().iter().enumerate();
        parts
            .map(|(n, part)| self.schema(part, &format!("{at}/{keyword}/{n}"), depth - 1))
            .collect()
    }

    fn reference(&mut self, reference: &'a Json, at: &str, depth: usize) -> Result<Schema, Fault> {
        let text = reference.as_str().ok_or_else(|| invalid(at, "`$ref` must be a string"))?;
        let Some(pointer) = text.strip_prefix('#') else {
            return Err(invalid(at, &format!("`{text}` is in another file, which is not read")));
        };
        let found = self.document.pointer(pointer);
        let found = found.ok_or_else(|| invalid(at, &format!("`{text}` leads nowhere")))?;
        let open = self.open_references.entry(text).or_default();
        if *open > MAX_RECURSION {
            return Ok(Schema::of_types(Types::JSON));
        }
        *open += 1;
        let schema = self.schema(found, text, depth - 1);
        self.open_references.entry(text).and_modify(|open| *open -= 1);
        schema
    }
}

fn invalid(at: &str, problem: &str) -> Fault {
    Diagnostic::new(ErrorKind::Input, format!("the schema cannot be read at `{at}`: {problem}"))
}

fn list<'a>(
    keywords: &'a Map<String, Json>,
    keyword: &str,
    at: &str,
) -> Result<Option<&'a [Json]>, Fault> {
    match keywords.get(keyword) {
        Some(Json::Array(all)) => Ok(Some(all)),
        Some(_) => Err(invalid(at, &format!("`{keyword}` must be an array"))),
        None => Ok(None),
    }
}

fn types(names: Option<&Json>, at: &str) -> Result<Types, Fault> {
    let names = match names {
        None => return Ok(Types::JSON),
        Some(Json::Array(names)) => names,
        Some(name) => std::slice::from_ref(name),
    };
    names.iter().try_fold(Types::NONE, |all, name| {
        Ok(all
            | match name.as_str() {
                Some("null") => Types::NULL,
                Some("boolean") => Types::BOOL,
                Some("integer") => Types::INT,
                Some("number") => Types::NUMBER,
                Some("string") => Types::STRING,
                Some("array") => Types::ARRAY,
                Some("object") => Types::OBJECT,
                _ => return Err(invalid(at, &format!("{name} is not a type of JSON Schema"))),
            })
    })
}

fn range(keywords: &Map<String, Json>) -> Option<[f64; 2]> {
    let number = |keyword| keywords.get(keyword)?.as_f64();
    let least = number("exclusiveMinimum").map(f64::next_up).or(number("minimum"));
    let greatest = number("exclusiveMaximum").map(f64::next_down).or(number("maximum"));
    (least.is_some() || greatest.is_some())
        .then(|| [least.unwrap_or(f64::NEG_INFINITY), greatest.unwrap_or(f64::INFINITY)])
}

fn of_choices(choices: &[Json]) -> Schema {
    let types = choices.iter().map(type_of).fold(Types::NONE, Types::or);
    let numbers = || choices.iter().filter_map(Json::as_f64);
    let range = numbers().reduce(f64::min).zip(numbers().reduce(f64::max)).map(Into::into);
    let types = types | Types::INT.when(types.overlaps(Types::FLOAT));
    Schema { range, choices: Some(choices.to_vec()), ..Schema::of_types(types) }
}
