//! Op-objects.

use serde_json::{Value, json};

use super::{Generator, ITEMS, NUMBERS, Sort};

pub fn program(generator: &mut Generator, sort: Sort, depth: usize) -> String {
    Objects { g: generator, levels: 0, item: None }.of(sort, depth).to_string()
}

struct Objects<'a> {
    g: &'a mut Generator,
    /// How many `context.` lead to the record.
    levels: usize,
    /// The path of a number in the present element, if there is one.
    item: Option<&'static str>,
}

const ODD_PATHS: &[&str] = &[
    "",
    "length",
    "0",
    "scores[0]",
    "items.0.sku",
    "items[1]['qty']",
    "tags.length",
    "country.0",
    "context",
    "item",
    "index",
    "key",
    "value",
    "customer..tier",
    "a[b",
];

impl Objects<'_> {
    fn of(&mut self, sort: Sort, depth: usize) -> Value {
        let sort = self.g.usually(sort);
        if depth == 0 || self.g.random.u8(..8) == 0 {
            return self.leaf(sort);
        }
        let depth = depth - 1;
        let mut call = match (self.g.random.u8(..12), sort) {
            _ if self.g.misbehaves() => self.oddity(depth),
            (0 | 1, _) => {
                let test = self.g.pick(&[Sort::Flag, Sort::Flag, Sort::Number, Sort::Text]);
                self.call(&["if"], &[("condition", test), ("then", sort), ("else", sort)], depth)
            }
            (2, _) => {
                let mut call =
                    self.call(&["switch"], &[("expr", Sort::Text), ("fallback", sort)], depth);
                call["options"] = json!({"gold": self.g.value(sort), "DE": self.g.value(sort)});
                call
            }
            (_, Sort::Number) => self.number(depth),
            (_, Sort::Text) => self.lookup(sort, depth),
            (_, Sort::Flag) => self.flag(depth),
            (0..5, Sort::Numbers) => self.several(Sort::Number, 0, depth),
            (_, Sort::Numbers) => self.map(Sort::Number, depth),
        };
        if let Some(members) = call.as_object_mut() {
            members.retain(|key, _| key == "op" || !self.g.misbehaves());
        }
        call
    }

    fn call(&mut self, names: &[&str], operands: &[(&str, Sort)], depth: usize) -> Value {
        let mut call = json!({"op": self.g.pick(names)});
        operands.iter().for_each(|(key, sort)| call[key] = self.of(*sort, depth));
        call
    }

    fn on_numbers(&mut self, names: &[&str], keys: &[&str], depth: usize) -> Value {
        let operands: Vec<_> = keys.iter().map(|key| (*key, Sort::Number)).collect();
        self.call(names, &operands, depth)
    }

    fn several(&mut self, sort: Sort, fewest: usize, depth: usize) -> Value {
        (0..self.g.random.usize(fewest..4)).map(|_| self.of(sort, depth)).collect()
    }

    /// `dotted` as it is, or as an array of steps.
    fn path(&mut self, dotted: &str) -> Value {
        match self.g.random.u8(..4) {
            _ if self.g.misbehaves() => self.g.pick(ODD_PATHS).into(),
            0 => dotted.split('.').collect(),
            _ => dotted.into(),
        }
    }

    fn read(&mut self, field: &str) -> Value {
        json!({"op": "context", "path": self.path(&("context.".repeat(self.levels) + field))})
    }

    fn leaf(&mut self, sort: Sort) -> Value {
        let mut read = match (self.g.random.u8(..8), self.item) {
            (0, _) => return self.g.value(sort),
            (1, _) => return json!({"op": "literal", "value": self.g.value(sort)}),
            (2..6, Some(item)) if sort == Sort::Number => {
                let path = self.g.pick(&[item, item, item, "index"]);
                json!({"op": "context", "path": self.path(path)})
            }
            _ => {
                let field = self.g.field(sort);
                self.read(field)
            }
        };
        if self.g.random.u8(..8) == 0 {
            read["default"] = self.g.value(sort);
        }
        read
    }

    /// A `get` from the customer, by a written path or a computed one.
    fn lookup(&mut self, sort: Sort, depth: usize) -> Value {
        let key = if sort == Sort::Text { "tier" } else { self.g.pick(&["score", "debt"]) };
        let mut path = self.path(key);
        if self.g.random.u8(..4) == 0 {
            path = json!({"op": "if", "condition": self.of(Sort::Flag, depth), "then": path, "else": key});
        }
        json!({"op": "get", "object": self.read("customer"), "path": path, "default": self.of(sort, depth)})
    }

    fn number(&mut self, depth: usize) -> Value {
        match self.g.random.u8(..12) {
            0..4 => {
                self.on_numbers(&["add", "plus", "+", "subtract", "minus", "-"], &["a", "b"], depth)
            }
            4..7 => {
                let keys = self.g.pick(&[["a", "b"], ["a", "b"], ["left", "right"]]);
                self.on_numbers(&["multiply", "*", "divide", "/"], &keys, depth)
            }
            7 => self.on_numbers(&["clamp", "normalize"], &["value", "min", "max"], depth),
            8 => {
                let op = self.g.pick(&["clamp", "normalize"]);
                json!({"op": op, "value": self.of(Sort::Number, depth), "min": -1, "max": 7.5})
            }
            9 => self.on_numbers(&["clamp"], &["value", "max"], depth),
            10 => self.on_numbers(&["number"], &["value", "default"], depth),
            _ => self.lookup(Sort::Number, depth),
        }
    }

    fn flag(&mut self, depth: usize) -> Value {
        const LOGIC: &[&str] = &["and", "&&", "or", "||", "nand", "nor"];
        let scalar = self.g.pick(&[Sort::Number, Sort::Text, Sort::Flag]);
        match self.g.random.u8(..11) {
            0..3 => self.on_numbers(
                &["lt", "<", "le", "<=", "gt", ">", "ge", ">="],
                &["left", "right"],
                depth,
            ),
            3 | 4 => self.call(
                &["eq", "=", "==", "===", "ne", "!=", "!=="],
                &[("a", scalar), ("b", scalar)],
                depth,
            ),
            5 => self.call(&["not", "!"], &[("value", scalar)], depth),
            6 | 7 => {
                json!({"op": self.g.pick(LOGIC), "values": self.several(Sort::Flag, 1, depth)})
            }
            8 => json!({"op": self.g.pick(LOGIC), "values": self.map(Sort::Flag, depth)}),
            9 => self.on_numbers(&["is-number"], &["value"], depth),
            _ => json!({"op": "has", "object": self.read("customer"), "path": self.path("tier")}),
        }
    }

    /// What `build` makes within one more context.
    fn nested(
        &mut self,
        item: Option<&'static str>,
        build: impl FnOnce(&mut Objects<'_>) -> Value,
    ) -> Value {
        build(&mut Objects { g: self.g, levels: self.levels + 1, item })
    }

    fn map(&mut self, sort: Sort, depth: usize) -> Value {
        let (field, item) =
            self.g.pick(&[(NUMBERS, "item"), (ITEMS, "item.price"), (ITEMS, "item.qty")]);
        let items = self.nested(None, |inner| inner.read(field));
        json!({"op": "array:map", "items": items, "to": self.nested(Some(item), |inner| inner.of(sort, depth))})
    }

    /// A call whose result is none of the sorts, or whose operands are anything.
    fn oddity(&mut self, depth: usize) -> Value {
        let [first, second, third] = [(); 3].map(|()| self.g.any_sort());
        match self.g.random.u8(..7) {
            0 => self.call(
                &["get", "has", "object:has", "object:keys"],
                &[("object", first), ("path", second)],
                depth,
            ),
            1 => self.call(&["context"], &[("path", first), ("default", second)], depth),
            2 => self.call(
                &["switch"],
                &[("expr", first), ("options", second), ("fallback", third)],
                depth,
            ),
            3 => self.call(&["array:map", "mapp"], &[("items", first), ("to", second)], depth),
            4 => self.call(&["and", "nand", "or", "nor"], &[("values", first)], depth),
            _ => {
                let object = self.nested(None, |inner| inner.read("customer"));
                let to = self.nested(Some("value"), |inner| inner.of(first, depth));
                let changed = json!({"op": "object:transform", "object": object, "to": to});
                let op = self.g.pick(&["get", "has", "object:keys", "if"]);
                json!({"op": op, "object": changed, "path": self.path("tier"), "else": changed})
            }
        }
    }
}
