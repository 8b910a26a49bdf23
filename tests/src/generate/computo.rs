//! Computo programs.

use serde_json::{Value, json};

use super::{Generator, ITEMS, Sort, WORDS};

pub fn program(generator: &mut Generator, sort: Sort, depth: usize) -> String {
    Writer { g: generator, variables: Vec::new() }.expression(sort, depth).to_string()
}

struct Writer<'a> {
    g: &'a mut Generator,
    /// Pointers that `$` can follow, and the sort of what each gives.
    variables: Vec<(String, Sort)>,
}

fn input(path: &str) -> Value {
    json!(["$input", format!("/{}", path.replace('.', "/"))])
}

impl Writer<'_> {
    fn expression(&mut self, sort: Sort, depth: usize) -> Value {
        let sort = self.g.usually(sort);
        if depth == 0 || self.g.random.u8(..8) == 0 {
            return self.leaf(sort);
        }
        match sort {
            _ if self.g.misbehaves() => self.odd(depth - 1),
            _ if self.g.random.u8(..4) == 0 => self.of_any_sort(sort, depth - 1),
            Sort::Number => self.number(depth - 1),
            Sort::Text => self.text(depth - 1),
            Sort::Flag => self.flag(depth - 1),
            Sort::Numbers => self.numbers(depth - 1),
        }
    }

    fn leaf(&mut self, sort: Sort) -> Value {
        let fitting: Vec<_> = self.variables.iter().filter(|(_, bound)| *bound == sort).collect();
        match self.g.random.u8(..6) {
            0 | 1 => match self.g.value(sort) {
                array @ Value::Array(_) if self.g.random.bool() => json!({"array": array}),
                value => value,
            },
            ..5 if !fitting.is_empty() => json!(["$", self.g.pick(&fitting).0]),
            _ => input(self.g.field(sort)),
        }
    }

    /// One of `operators`, on `least` or a few more operands of `sort`.
    fn chain(&mut self, operators: &[&str], least: usize, sort: Sort, depth: usize) -> Value {
        let (operator, count) = (self.g.pick(operators), self.g.pick(&[least, 2, 2, 2, 3, 4]));
        std::iter::once(json!(operator))
            .chain((0..count).map(|_| self.expression(sort, depth)))
            .collect()
    }

    /// A name that no enclosing scope binds.
    fn fresh(&self, stem: &str) -> String {
        format!("{stem}{}", self.variables.len())
    }

    fn within(&mut self, bound: &[(String, Sort)], sort: Sort, depth: usize) -> Value {
        self.variables.extend(bound.iter().map(|(path, sort)| (format!("/{path}"), *sort)));
        let body = self.expression(sort, depth);
        self.variables.truncate(self.variables.len() - bound.len());
        body
    }

    /// A lambda on a number.
    fn lambda(&mut self, sort: Sort, depth: usize) -> Value {
        let name = self.fresh("x");
        json!(["lambda", [name], self.within(&[(name.clone(), Sort::Number)], sort, depth)])
    }

    fn item_lambda(&mut self, sort: Sort, depth: usize) -> Value {
        let name = self.fresh("item");
        let fields = [("price", Sort::Number), ("qty", Sort::Number), ("sku", Sort::Text)];
        let bound = fields.map(|(field, sort)| (format!("{name}/{field}"), sort));
        json!(["lambda", [name], self.within(&bound, sort, depth)])
    }

    fn of_any_sort(&mut self, sort: Sort, depth: usize) -> Value {
        let (name, other) = (self.fresh("v"), self.g.any_sort());
        let (value, first) = (self.expression(other, depth), self.expression(sort, depth));
        match self.g.random.u8(..8) {
            0..3 => json!(["if", value, first, self.expression(sort, depth)]),
            3 => json!(["let", {&name: value}, self.within(&[(name.clone(), other)], sort, depth)]),
            4 => {
                let second = format!("{name}b");
                let body =
                    self.within(&[(name.clone(), other), (second.clone(), sort)], sort, depth);
                json!(["let", [[name, value], [second, first]], body])
            }
            5 => json!(["car", ["cons", first, ["cons", value, []]]]),
            _ => {
                let both = json!(["obj", "k", first, "a/b", value]);
                let object = match self.g.random.u8(..5) {
                    0 => both,
                    1 => json!(["merge", {"k": 0}, both]),
                    2 => json!(["pick", both, {"array": ["k", "absent"]}]),
                    3 => json!(["omit", both, {"array": ["a/b"]}]),
                    _ => {
                        json!(["objFromPairs", ["zip", {"array": ["a/b", "k"]}, ["values", both]]])
                    }
                };
                json!(["let", {&name: object}, ["$", format!("/{name}/k")]])
            }
        }
    }

    fn number(&mut self, depth: usize) -> Value {
        match self.g.random.u8(..10) {
            0..4 => self.chain(&["+", "-", "*"], 1, Sort::Number, depth),
            4 => self.chain(&["/"], 1, Sort::Number, depth),
            5 => self.chain(&["%"], 2, Sort::Number, depth),
            6 => json!(["count", self.expression(Sort::Numbers, depth)]),
            7 => {
                let list = json!(["append", self.expression(Sort::Numbers, depth), [1]]);
                json!(["find", list, ["lambda", ["x"], [">", ["$", "/x"], 0]]])
            }
            8 => {
                let terms = json!(["map", input(ITEMS), self.item_lambda(Sort::Number, depth)]);
                json!(["reduce", terms, ["lambda", ["a", "b"], ["+", ["$", "/a"], ["$", "/b"]]], 0])
            }
            _ => {
                let names = [self.fresh("total"), self.fresh("x")];
                let body = self.within(
                    &names.clone().map(|name| (name, Sort::Number)),
                    Sort::Number,
                    depth,
                );
                let list = self.expression(Sort::Numbers, depth);
                json!([
                    "reduce",
                    list,
                    ["lambda", names, body],
                    self.expression(Sort::Number, depth)
                ])
            }
        }
    }

    fn text(&mut self, depth: usize) -> Value {
        let list = match self.g.random.u8(..8) {
            0..3 => return self.chain(&["strConcat"], 1, Sort::Text, depth),
            3 => {
                let sort = self.g.any_sort();
                return json!(["strConcat", "=", self.expression(sort, depth)]);
            }
            4 => input(WORDS),
            5 => json!(["keys", input("customer")]),
            6 => json!(["map", input(ITEMS), self.item_lambda(Sort::Text, depth)]),
            _ => self.expression(Sort::Numbers, depth),
        };
        json!(["join", list, self.expression(Sort::Text, depth)])
    }

    fn flag(&mut self, depth: usize) -> Value {
        let (sort, quantifier) = (self.g.any_sort(), self.g.pick(&["some", "every"]));
        match self.g.random.u8(..11) {
            0..3 => self.chain(&["<", "<=", ">", ">="], 2, Sort::Number, depth),
            3 => self.chain(&["=="], 2, sort, depth),
            4 => json!(["!=", self.expression(sort, depth), self.expression(sort, depth)]),
            5 => self.chain(&["and", "or"], 1, Sort::Flag, depth),
            6 => self.chain(&["and", "or"], 1, sort, depth),
            7 => json!(["not", self.expression(sort, depth)]),
            8 => {
                let [a, b] = [(); 2].map(|()| self.expression(Sort::Number, depth));
                let tolerance =
                    if self.g.random.bool() { json!(1.5) } else { self.leaf(Sort::Number) };
                json!(["approx", a, b, tolerance])
            }
            9 => json!([quantifier, input(ITEMS), self.item_lambda(Sort::Flag, depth)]),
            _ => json!([
                quantifier,
                self.expression(Sort::Numbers, depth),
                self.lambda(Sort::Flag, depth)
            ]),
        }
    }

    fn numbers(&mut self, depth: usize) -> Value {
        let (list, direction) =
            (self.expression(Sort::Numbers, depth), self.g.pick(&["asc", "desc"]));
        let mode = self.g.pick(&["firsts", "lasts", "singles", "multiples"]);
        match self.g.random.u8(..12) {
            0 => json!([self.g.int(), self.expression(Sort::Number, depth)]),
            1 | 2 => json!(["map", list, self.lambda(Sort::Number, depth)]),
            3 | 4 => json!(["filter", list, self.lambda(Sort::Flag, depth)]),
            5 => {
                let (name, lambda) = (self.fresh("f"), self.lambda(Sort::Number, depth));
                let passed = json!(["$", format!("/{name}")]);
                json!(["let", {name: lambda}, ["map", ["map", list, passed], passed]])
            }
            6 => json!([self.g.pick(&["reverse", "unique", "sort"]), list]),
            7 => json!(["uniqueSorted", ["sort", list, direction], mode]),
            8 => json!(["cdr", ["cons", self.expression(Sort::Number, depth), list]]),
            9 => json!(["append", list, self.expression(Sort::Numbers, depth)]),
            _ => {
                let items = match self.g.random.u8(..4) {
                    0 => input(ITEMS),
                    1 => json!(["filter", input(ITEMS), self.item_lambda(Sort::Flag, depth)]),
                    2 => json!(["sort", input(ITEMS), ["/sku", direction], "/qty"]),
                    _ => json!(["uniqueSorted", input(ITEMS), "/sku", mode]),
                };
                json!(["map", items, self.item_lambda(Sort::Number, depth)])
            }
        }
    }

    fn odd(&mut self, depth: usize) -> Value {
        let sort = self.g.any_sort();
        let operand = self.expression(sort, depth);
        match self.g.random.u8(..10) {
            0 => json!(["nope", operand]),
            1 => json!(["if", operand, 1]),
            2 => json!(["$", "/unbound"]),
            3 => json!(["$inputs", "/0/scores/1"]),
            4 => json!(["$input"]),
            5 => json!(["obj", "array", operand]),
            6 => json!(["obj", operand, 1]),
            7 => json!(["sort", [null, operand, {"b": 1, "a": 2}, input("customer"), [1]]]),
            8 => json!(["map", operand, ["lambda", ["x", "i"], 1]]),
            _ => json!([self.g.pick(&["car", "cdr", "keys", "objFromPairs"]), operand]),
        }
    }
}
