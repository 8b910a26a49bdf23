//! JSON Logic, in each of its profiles.

use exprism::Dialect;
use serde_json::{Value, json};

use super::{Generator, ITEMS, NUMBERS, Sort, TEXTS, WORDS};

pub fn program(generator: &mut Generator, dialect: Dialect, sort: Sort, depth: usize) -> String {
    Rules { g: generator, dialect, data: Data::Record }.of(sort, depth).to_string()
}

/// What `var` sees.
#[derive(Clone, Copy, PartialEq)]
enum Data {
    Record,
    Number,
    Item,
    /// The scope of a `reduce` over numbers, or over items.
    Reduction {
        items: bool,
    },
    Error,
}

struct Rules<'a> {
    g: &'a mut Generator,
    dialect: Dialect,
    data: Data,
}

const DATES: &[&str] =
    &["2024-02-29", "2023-02-29", "1999/12/31", "03/04/2021", "31.01.2020", "2001-09-09T01:46:40Z"];

/// Operators of every profile and of none, for calls with any arguments at all.
const ANY_OPERATOR: &str = "var val exists missing missing_some if ?: and or ?? ! !! == != === !== \
    < <= > >= + - * / % min max pow abs round trunc ceiling mround sum length len year cat substr \
    in merge map filter reduce all some none log preserve throw try rond";

impl Rules<'_> {
    fn is_strict(&self) -> bool {
        self.dialect == Dialect::JsonLogicStrict
    }

    fn is_extended(&self) -> bool {
        self.dialect == Dialect::JsonLogic
    }

    fn of(&mut self, sort: Sort, depth: usize) -> Value {
        let sort = self.g.usually(sort);
        if depth == 0 || self.g.random.u8(..8) == 0 {
            return self.leaf(sort);
        }
        let depth = depth - 1;
        if self.g.misbehaves() {
            return self.any_call(depth);
        }
        match (self.g.random.u8(..12), sort) {
            (0 | 1, _) => self.conditional(sort, depth),
            (2, _) if self.is_strict() => self.recovery(sort, depth),
            (_, Sort::Number) => self.number(depth),
            (_, Sort::Text) => self.text(depth),
            (_, Sort::Flag) => self.flag(depth),
            (_, Sort::Numbers) => self.numbers(depth),
        }
    }

    fn several(&mut self, sort: Sort, count: std::ops::Range<usize>, depth: usize) -> Vec<Value> {
        (0..self.g.random.usize(count)).map(|_| self.of(sort, depth)).collect()
    }

    fn call(&mut self, names: &[&str], args: impl Into<Value>) -> Value {
        json!({self.g.pick(names): args.into()})
    }

    fn call_on(
        &mut self,
        names: &[&str],
        sort: Sort,
        count: std::ops::Range<usize>,
        depth: usize,
    ) -> Value {
        let args = self.several(sort, count, depth);
        self.call(names, args)
    }

    fn within(&mut self, data: Data, sort: Sort, depth: usize) -> Value {
        let outer = std::mem::replace(&mut self.data, data);
        let body = self.of(sort, depth);
        self.data = outer;
        body
    }

    fn leaf(&mut self, sort: Sort) -> Value {
        let path = match (self.data, sort) {
            _ if self.g.random.u8(..4) == 0 => return self.g.value(sort),
            _ if self.g.misbehaves() => {
                self.g.pick(&["", "scores.0", "items.1.sku", "tags.length", "country.0", "current"])
            }
            (Data::Record, _) => self.g.field(sort),
            (Data::Number, Sort::Number) => "",
            (Data::Item, Sort::Number) => self.g.pick(&["price", "qty"]),
            (Data::Item, Sort::Text) => "sku",
            (Data::Reduction { items }, Sort::Number) => {
                self.g.pick(&["accumulator", if items { "current.price" } else { "current" }])
            }
            (Data::Error, Sort::Text) => "type",
            _ => return self.g.value(sort),
        };
        let segments: Vec<_> = path.split_terminator('.').collect();
        match self.g.random.u8(..10) {
            0 => json!({"var": [path, self.g.value(sort)]}),
            1..4 if self.is_strict() => json!({"val": segments}),
            4 if self.is_strict() && self.g.misbehaves() => {
                json!({"val": [[self.g.random.i8(-2..5)], self.g.pick(&["index", "price", "qty"])]})
            }
            _ => json!({"var": path}),
        }
    }

    fn any_call(&mut self, depth: usize) -> Value {
        let count = self.g.random.usize(..5);
        let argument = |rules: &mut Self| match rules.g.any_sort() {
            Sort::Text if rules.g.random.bool() => rules.g.field(Sort::Number).into(),
            sort => rules.of(sort, depth),
        };
        let args =
            if count == 4 { argument(self) } else { (0..count).map(|_| argument(self)).collect() };
        self.call(&ANY_OPERATOR.split(' ').collect::<Vec<_>>(), args)
    }

    fn conditional(&mut self, sort: Sort, depth: usize) -> Value {
        let mut args = Vec::new();
        for _ in 0..self.g.random.usize(1..3) {
            let test = self.g.pick(&[Sort::Flag, Sort::Flag, Sort::Flag, Sort::Number, Sort::Text]);
            args.extend([self.of(test, depth), self.of(sort, depth)]);
        }
        args.push(self.of(sort, depth));
        self.call(&["if", "if", "?:"], args)
    }

    fn recovery(&mut self, sort: Sort, depth: usize) -> Value {
        let mut attempt = self.of(sort, depth);
        match self.g.random.u8(..3) {
            0 => return json!({"??": [attempt, self.of(sort, depth)]}),
            1 => {
                attempt = json!({"if": [self.of(Sort::Flag, depth), attempt, {"throw": "refused"}]})
            }
            _ => {}
        }
        json!({"try": [attempt, self.within(Data::Error, sort, depth)]})
    }

    fn number(&mut self, depth: usize) -> Value {
        let most_operands = if self.dialect == Dialect::JsonLogicJs { 2 } else { 3 };
        match self.g.random.u8(..if self.is_extended() { 16 } else { 11 }) {
            0..3 => self.call_on(&["+", "*"], Sort::Number, 2..4, depth),
            3 | 4 => self.call_on(&["-"], Sort::Number, 1..most_operands + 1, depth),
            5 => self.call_on(&["/"], Sort::Number, 2..most_operands + 1, depth),
            6 => self.call_on(&["%"], Sort::Number, 2..3, depth),
            7 => self.call_on(&["min", "max"], Sort::Number, 1..4, depth),
            8 => self.call_on(&["and", "or"], Sort::Number, 2..3, depth),
            9 if self.is_strict() => {
                let list =
                    json!({"merge": [self.of(Sort::Numbers, depth), self.of(Sort::Number, depth)]});
                self.call(&["+", "*", "-", "/", "min", "max"], list)
            }
            9 | 10 => {
                let (source, data) = self.source(depth);
                let body =
                    self.within(Data::Reduction { items: data == Data::Item }, Sort::Number, depth);
                let step =
                    self.call(&["+", "+", "*", "max"], json!([{"var": "accumulator"}, body]));
                json!({"reduce": [source, step, self.of(Sort::Number, depth)]})
            }
            _ => self.extended_number(depth),
        }
    }

    fn extended_number(&mut self, depth: usize) -> Value {
        let value = self.of(Sort::Number, depth);
        match self.g.random.u8(..9) {
            0 => self.call_on(
                &["abs", "round", "ceiling", "floor", "trunc"],
                Sort::Number,
                1..2,
                depth,
            ),
            1 => {
                let args = json!([value, self.g.random.u8(..4)]);
                self.call(&["pow", "^", "**"], args)
            }
            2 => {
                let places = if self.g.random.bool() {
                    self.leaf(Sort::Number)
                } else {
                    self.g.random.i8(-1..4).into()
                };
                self.call(
                    &["round", "ROUND", "roundup", "rounddown", "trunc"],
                    json!([value, places]),
                )
            }
            3 => self.call_on(&["ceiling", "floor", "mround"], Sort::Number, 2..3, depth),
            4 => json!({"sum": [self.of(Sort::Numbers, depth)]}),
            5 if self.data == Data::Record => json!({"sum": [{"var": ITEMS}, "price"]}),
            5 | 6 => json!({"sum": [self.of(Sort::Numbers, depth), null, value]}),
            7 => {
                let sort = self.g.pick(&[Sort::Text, Sort::Numbers]);
                self.call_on(&["length", "len"], sort, 1..2, depth)
            }
            _ => {
                let date = self.g.pick(DATES);
                json!({"or": [self.call(&["year", "month", "day"], date), value]})
            }
        }
    }

    fn text(&mut self, depth: usize) -> Value {
        match self.g.random.u8(..6) {
            0 => json!({"cat": [self.of(Sort::Text, depth), self.of(Sort::Number, depth)]}),
            1 => json!({"substr": [self.of(Sort::Text, depth), self.g.int()]}),
            2 => json!({"substr": [self.of(Sort::Text, depth), self.g.int(), self.g.int()]}),
            3 => self.call_on(&["or"], Sort::Text, 2..3, depth),
            4 if self.data == Data::Record => {
                let (start, end) = self.g.pick(TEXTS).split_at(3);
                json!({"var": {"cat": [start, end]}})
            }
            _ => self.call_on(&["cat"], Sort::Text, 1..4, depth),
        }
    }

    fn flag(&mut self, depth: usize) -> Value {
        const EQUALITIES: &[&str] = &["==", "!=", "===", "!=="];
        match self.g.random.u8(..13) {
            0..3 => self.call_on(&["<", "<=", ">", ">="], Sort::Number, 2..3, depth),
            3 => self.call_on(&["<", "<="], Sort::Number, 3..4, depth),
            4 | 5 => {
                let sort = self.g.pick(&[Sort::Number, Sort::Text, Sort::Flag]);
                self.call_on(EQUALITIES, sort, 2..3, depth)
            }
            6 | 7 => self.call_on(&["and", "or"], Sort::Flag, 2..4, depth),
            8 => {
                let sort = self.g.any_sort();
                self.call_on(&["!", "!!"], sort, 1..2, depth)
            }
            9 => json!({"in": [self.of(Sort::Number, depth), self.of(Sort::Numbers, depth)]}),
            10 => {
                let haystack = match self.g.random.u8(..3) {
                    0 => self.of(Sort::Text, depth),
                    1 if self.data == Data::Record => json!({"var": WORDS}),
                    _ => json!([self.g.word(), self.g.word(), self.g.word()]),
                };
                json!({"in": [self.of(Sort::Text, depth), haystack]})
            }
            11 if self.data == Data::Record => self.presence(),
            _ => {
                let (source, data) = self.source(depth);
                let test = self.within(data, Sort::Flag, depth);
                self.call(&["all", "some", "none"], json!([source, test]))
            }
        }
    }

    fn presence(&mut self) -> Value {
        let keys = [Sort::Number, Sort::Text].map(|sort| self.g.field(sort));
        match self.g.random.u8(..4) {
            0 if self.is_strict() => json!({"exists": keys[0].split('.').collect::<Vec<_>>()}),
            0 | 1 => json!({"!": {"missing": keys}}),
            2 => json!({"!": {"missing": {"merge": keys}}}),
            _ => json!({"!": {"missing_some": [1, keys]}}),
        }
    }

    fn numbers(&mut self, depth: usize) -> Value {
        match self.g.random.u8(..5) {
            0 => self.several(Sort::Number, 0..4, depth).into(),
            1 => json!({"merge": [self.of(Sort::Numbers, depth), self.of(Sort::Number, depth)]}),
            2 => {
                json!({"filter": [self.of(Sort::Numbers, depth), self.within(Data::Number, Sort::Flag, depth)]})
            }
            _ => {
                let (source, data) = self.source(depth);
                json!({"map": [source, self.within(data, Sort::Number, depth)]})
            }
        }
    }

    /// An array to iterate over, and what its elements are.
    fn source(&mut self, depth: usize) -> (Value, Data) {
        match self.g.random.u8(..5) {
            _ if self.data != Data::Record => (self.of(Sort::Numbers, depth), Data::Number),
            0 => (self.of(Sort::Numbers, depth), Data::Number),
            1 => (json!({"var": NUMBERS}), Data::Number),
            2 => (
                json!({"filter": [{"var": ITEMS}, self.within(Data::Item, Sort::Flag, depth)]}),
                Data::Item,
            ),
            _ => (json!({"var": ITEMS}), Data::Item),
        }
    }
}
