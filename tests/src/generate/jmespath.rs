//! JMESPath programs.

use serde_json::Value;

use super::{Generator, ITEMS, Sort, WORDS};

pub fn program(generator: &mut Generator, sort: Sort, depth: usize) -> String {
    Writer { g: generator, current: Current::Record, variables: Vec::new() }.expression(sort, depth)
}

/// What `@` is.
#[derive(Clone, Copy, PartialEq)]
enum Current {
    Record,
    Item,
    Value(Sort),
}

struct Writer<'a> {
    g: &'a mut Generator,
    current: Current,
    /// The sort of `$v0`, `$v1` and so on.
    variables: Vec<Sort>,
}

impl Writer<'_> {
    fn expression(&mut self, sort: Sort, depth: usize) -> String {
        let sort = self.g.usually(sort);
        if depth == 0 || self.g.random.u8(..8) == 0 {
            return self.leaf(sort);
        }
        let template = match sort {
            _ if self.g.misbehaves() => self.g.pick(ODD),
            _ if self.g.random.u8(..5) == 0 => return self.of_any_sort(sort, depth - 1),
            Sort::Number if self.g.random.bool() => self.g.pick(ARITHMETIC),
            Sort::Number => self.g.pick(NUMBER),
            Sort::Text => self.g.pick(TEXT),
            Sort::Flag => self.g.pick(FLAG),
            Sort::Numbers => self.g.pick(NUMBERS),
        };
        self.fill(template, sort, depth - 1)
    }

    fn of_any_sort(&mut self, sort: Sort, depth: usize) -> String {
        let bound = self.g.any_sort();
        match self.g.random.u8(..5) {
            0 => {
                let (name, value) = (self.variables.len(), self.expression(bound, depth));
                self.variables.push(bound);
                let body = self.expression(sort, depth);
                self.variables.pop();
                format!("(let $v{name} = {value} in {body})")
            }
            1 => {
                let value = self.expression(bound, depth);
                format!("({value} | {})", self.on(Current::Value(bound), sort, depth))
            }
            _ => {
                let template = self.g.pick(SAME);
                self.fill(template, sort, depth)
            }
        }
    }

    fn on(&mut self, current: Current, sort: Sort, depth: usize) -> String {
        let outer = std::mem::replace(&mut self.current, current);
        let text = self.expression(sort, depth);
        self.current = outer;
        text
    }

    /// `template`, with each `#` and the letter after it replaced.
    fn fill(&mut self, template: &str, same: Sort, depth: usize) -> String {
        let mut parts = template.split('#');
        let mut text = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let (hole, rest) = part.split_at(1);
            text += &match hole {
                "s" => self.expression(same, depth),
                "n" => self.expression(Sort::Number, depth),
                "t" => self.expression(Sort::Text, depth),
                "f" => self.expression(Sort::Flag, depth),
                "a" => self.expression(Sort::Numbers, depth),
                "e" => self.on(Current::Value(Sort::Number), Sort::Number, depth),
                "c" => self.on(Current::Value(Sort::Number), Sort::Flag, depth),
                "E" => self.on(Current::Item, Sort::Number, depth),
                "C" => self.on(Current::Item, Sort::Flag, depth),
                "I" => self.path(ITEMS),
                "W" => self.path(WORDS),
                "O" => self.path("customer"),
                "i" => self.g.random.i8(-2..4).to_string(),
                "k" => format!("`{}`", self.g.random.u8(..6)),
                "<" => self.g.pick(&["<", "<=", ">", ">=", "==", "!="]).to_owned(),
                _ => unreachable!("no hole is called {hole}"),
            };
            text += rest;
        }
        text
    }

    fn path(&self, path: &str) -> String {
        if self.current == Current::Record { path.to_owned() } else { format!("$.{path}") }
    }

    fn leaf(&mut self, sort: Sort) -> String {
        let variable = self.variables.iter().rposition(|bound| *bound == sort);
        match (self.g.random.u8(..6), self.current, sort, variable) {
            (0 | 1, ..) => self.literal(sort),
            (2 | 3, .., Some(name)) => format!("$v{name}"),
            (..5, Current::Value(current), ..) if current == sort => "@".to_owned(),
            (..5, Current::Item, Sort::Number, _) => self.g.pick(&["price", "qty"]).to_owned(),
            (..5, Current::Item, Sort::Text, _) => "sku".to_owned(),
            _ => {
                let field = self.g.field(sort);
                self.path(field)
            }
        }
    }

    fn literal(&mut self, sort: Sort) -> String {
        match self.g.value(sort) {
            Value::Number(number) if self.g.random.bool() => format!("({number})"),
            Value::String(text) => format!("'{}'", text.replace('\\', r"\\").replace('\'', r"\'")),
            value => format!("`{value}`"),
        }
    }
}

const SAME: &[&str] = &[
    "(#f ? #s : #s)",
    "(#f ? #s : #f ? #s : #s)",
    "(#n ? #s : #s)",
    "(#s || #s)",
    "(#f && #s || #s)",
    "not_null(#s, #s)",
    "[#s, #s][1]",
    "{k: #s, \"other key\": #n}.k",
    "merge({k: #s}, {j: #t}).k",
    "from_items([['k', #s]]).k",
    "values({k: #s})[0]",
];

const ARITHMETIC: &[&str] = &[
    "(#n + #n)",
    "(#n - #n)",
    "(#n * #n)",
    "(#n / #n)",
    "(#n % #n)",
    "(#n // #n)",
    "(#n + #n × #n − #n)",
    "(#n ÷ `4`)",
    "(-#n)",
    "(+#n)",
];

const NUMBER: &[&str] = &[
    "abs(#n)",
    "ceil(#n)",
    "floor(#n)",
    "max([#n, #n])",
    "min([#n, #n, `5`])",
    "not_null(max(#a), `0`)",
    "(min(#a) || `0`)",
    "(avg(#a) || `0`)",
    "(#a[#i] || `1`)",
    "sum(#a)",
    "sum(map(&#e, #a))",
    "sum(map(&#E, #I))",
    "sum(#I[].price)",
    "sum(#I[*].qty)",
    "sum(#I[?#C].price)",
    "(max_by(#I, &#E).qty || `0`)",
    "(min_by(#I, &sku).price || `0`)",
    "length(#a)",
    "length(#t)",
    "length(#I[?#C])",
    "length(group_by(#I, &sku))",
    "length(items(#O))",
    "(find_first(#t, #t) || `-1`)",
    "(find_last(#t, 'e', `#i`, #k) || `-1`)",
    "to_number(to_string(#n))",
];

const TEXT: &[&str] = &[
    "join('', [#t, #t])",
    "join(#t, #W)",
    "join('-', #I[*].sku)",
    "join(',', sort(keys(#O)))",
    "join('|', split(#t, #t))",
    "split(#t, ' ', #k)[0]",
    "lower(#t)",
    "upper(#t)",
    "reverse(#t)",
    "trim(#t)",
    "trim_left(#t, 'gD')",
    "trim_right(#t, #t)",
    "pad_left(#t, #k)",
    "pad_right(#t, #k, '.')",
    "replace(#t, #t, #t)",
    "replace(#t, 'o', '0', #k)",
    "(#t[#i:])",
    "(#t[::-1].upper(@))",
    "max([#t, #t])",
    "to_string(#n)",
    "to_string(#a)",
    "type(#n)",
];

const FLAG: &[&str] = &[
    "(#n #< #n)",
    "(#n #< #n)",
    "(#n #< #n)",
    "(#t == #t)",
    "(#t != #t)",
    "(#a == #a)",
    "(#f && #f)",
    "(#f || #f)",
    "(!(#f))",
    "(!(#a))",
    "(type(#n) == 'number')",
    "contains(#a, #n)",
    "contains(#W, #t)",
    "contains(#t, #t)",
    "contains(`[\"DE\", \"gold\", 3]`, #t)",
    "starts_with(#t, #t)",
    "ends_with(#t, #t)",
];

const NUMBERS: &[&str] = &[
    "[#n, #n]",
    "to_array(#n)",
    "map(&#e, #a)",
    "map(&#E, #I)",
    "(#a[?#c])",
    "(#a[*].abs(@))",
    "(#a[#i:#i])",
    "(#a[::-2])",
    "([#a, #n, #a][])",
    "(#I[*].price)",
    "(#I[].qty)",
    "(#I[1:].qty)",
    "(#I[?#C].price)",
    "(#I[*].[price, qty][])",
    "(sort_by(#I, &#E)[*].qty)",
    "(reverse(#I)[*].price)",
    "({a: #n, b: #n}.*)",
    "(zip(#a, #a)[*][1])",
    "sort(#a)",
    "reverse(#a)",
];

const ODD: &[&str] = &[
    "nope(#n)",
    "abs(#n, #n)",
    "abs(&#n)",
    "map(#n, #a)",
    "$unbound",
    "$",
    "(#a[::0])",
    "(#I[])",
    "(#I[?#E].{p: price, p: #E})",
    "(#O.*)",
    "(#s.[price, @])",
    "sum(#s[].price)",
    "group_by(#I, &#E)",
    "pad_left(#t, #n % `9`, #t)",
    "from_items([#a])",
    "(#t < #t)",
];
