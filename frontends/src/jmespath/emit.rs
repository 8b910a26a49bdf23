//! Writing JMESPath that its own engines read as the specification does.

use exprism_ir::Ir;
use exprism_runtime::{Fault, Limits, Types, Value, View};

use crate::translate::{
    ATOM, Binder, Code, Emitter, Form, Lets, Manner, Place, Printer, Step, Word, Written, as_read,
    is_identifier,
};

const LET: u8 = 0;
const TERNARY: u8 = 2;
const OR: u8 = 3;
const AND: u8 = 4;
const COMPARISON: u8 = 5;
const SUM: u8 = 6;
const QUOTIENT: u8 = 7;
/// Engines bind `*` tighter than `/`, and the specification does not: parentheses settle both.
const PRODUCT: u8 = 8;
const PREFIX: u8 = 9;
const PROJECTION: u8 = 20;
const PATH: u8 = 40;

const fn infix(name: &'static str, template: &'static str, power: u8, needs: [u8; 2]) -> Word {
    Word::new(name, template).binding(power, [needs[0], needs[1], 0])
}

const fn comparison(name: &'static str, template: &'static str) -> Word {
    infix(name, template, COMPARISON, [SUM, SUM])
}

static WORDS: &[Word] = &[
    infix("+", "$0 + $1", SUM, [SUM, QUOTIENT]),
    infix("-", "$0 - $1", SUM, [SUM, QUOTIENT]),
    infix("*", "$0 * $1", PRODUCT, [PRODUCT, PREFIX]),
    infix("/", "$0 / $1", QUOTIENT, [QUOTIENT, PREFIX]),
    infix("%", "$0 % $1", QUOTIENT, [QUOTIENT, PREFIX]),
    infix("//", "$0 // $1", QUOTIENT, [QUOTIENT, PREFIX]),
    // Engines bind a sign as loosely as a sum.
    infix("neg", "-$0", SUM, [PATH, 0]),
    infix("only-number", "+$0", SUM, [PATH, 0]),
    comparison("==", "$0 == $1"),
    comparison("!=", "$0 != $1"),
    comparison("<", "$0 < $1"),
    comparison("<=", "$0 <= $1"),
    comparison(">", "$0 > $1"),
    comparison(">=", "$0 >= $1"),
    comparison("number?", "type($0) == 'number'").binding(COMPARISON, [0; 3]),
    comparison("text?", "type($0) == 'string'").binding(COMPARISON, [0; 3]),
    comparison("boolean?", "type($0) == 'boolean'").binding(COMPARISON, [0; 3]),
    comparison("array?", "type($0) == 'array'").binding(COMPARISON, [0; 3]),
    comparison("object?", "type($0) == 'object'").binding(COMPARISON, [0; 3]),
    infix("and", "$0 && $1", AND, [AND, AND]),
    infix("or", "$0 || $1", OR, [OR, OR]),
    infix("not", "!$0", PREFIX, [ATOM, 0]),
    infix("bool", "!!$0", PREFIX, [ATOM, 0]),
    Word::new("if", "$0 ? $1 : $2").binding(TERNARY, [OR, OR, TERNARY]),
    Word::new("??", "not_null($0, $1)").chained(1),
    Word::new("fail", "abs($0)"),
    Word::new("abs", "abs($0)"),
    Word::new("floor", "floor($0)"),
    Word::new("ceil", "ceil($0)"),
    Word::new("min", "min([$0, $1])").chained(0),
    Word::new("max", "max([$0, $1])").chained(0),
    Word::new("in", "contains($1, $0)"),
    Word::new("text", "to_string($0)"),
    Word::new("parse", "to_number($0)"),
    Word::new("to-list", "to_array($0)"),
    Word::new("sum", "sum($0)"),
    Word::new("length", "length($0)"),
    Word::new("join", "join($1, $0)"),
    Word::new("average", "avg($0)"),
    Word::new("greatest", "max($0)"),
    Word::new("least", "min($0)"),
    Word::new("sort", "sort($0)"),
    Word::new("reverse", "reverse($0)"),
    Word::new("keys", "keys($0)"),
    Word::new("values", "values($0)"),
    Word::new("pairs", "items($0)"),
    Word::new("from_pairs", "from_items($0)"),
    Word::new("merge", "merge($0, $1)").chained(0),
    Word::new("zip", "zip($0, $1)"),
    Word::new("json_type", "type($0)"),
    Word::new("starts_with", "starts_with($0, $1)"),
    Word::new("ends_with", "ends_with($0, $1)"),
    Word::new("lower", "lower($0)"),
    Word::new("upper", "upper($0)"),
    Word::new("trim", "trim($0)"),
    Word::new("split", "split($0, $1)"),
    Word::new("replace", "replace($0, $1, $2)"),
    Word::new("splice", "[$0, $1][]").binding(PREFIX, [0; 3]).chained(0),
    infix("flatten", "$0[]", PREFIX, [PATH, 0]),
    // The bounds of these are bare integers, so `write` spells them.
    Word::new("at", ""),
    Word::new("slice", ""),
    Word::new("map", "map(&$#1, $0)").binding(ATOM, [0, PATH, 0]),
    infix("filter", "$0[?$#1]", PROJECTION, [PATH, 0]),
    infix("project", "$0[*].[$#1][]", PREFIX, [PATH, 0]),
];

/// The JavaScript engine sees no variable within `&`, and does within a projection.
static MAP_WITH_VARIABLES: Word = infix("map", "map(&@[0], $0[*].[$#1])", ATOM, [PATH, 0]);

/// A larger body is not searched for the variables that it reads, or a chain would be quadratic.
const LARGEST_SEARCHED: usize = 2000;

pub(crate) struct JmesPath;

impl Emitter for JmesPath {
    fn words(&self) -> &[&'static [Word]] {
        std::slice::from_ref(&WORDS)
    }

    fn lets(&self) -> Lets {
        Lets::Always
    }

    fn is_json(&self) -> bool {
        false
    }

    /// The JavaScript engine's `contains` finds no array or object.
    fn is_portable(&self, word: &Word, operands: &[Code]) -> bool {
        let listed = || operands[1].constant().and_then(Value::as_array).unwrap_or_default();
        word.name != "in" || !listed().iter().any(|element| element.is(Types::CONTAINER))
    }

    fn respell(&self, text: &str, _: &Ir, limits: &Limits) -> Option<String> {
        super::format::format(text, limits).ok()
    }

    fn write(&self, out: &mut Printer<'_>, code: &Code, place: Place) -> Written {
        match &code.form {
            Form::Literal(value) => literal(out, value.get()),
            Form::Record | Form::Variable(_) | Form::Read(_) => read(out, code, place),
            Form::Array(elements) if elements.is_empty() => literal(out, Value::array(&[])),
            Form::Array(elements) => out.list(["[", "]"], elements),
            Form::Object(members) if members.is_empty() => literal(out, Value::object(&[])),
            Form::Object(members) => out.listed(["{", "}"], members, |out, (name, value)| {
                key(out, name.as_str());
                out.push(": ");
                out.code(value, Place::INNER)
            }),
            Form::Join(_) => match &code.joined_parts()[..] {
                [] => literal(out, Value::string("")),
                [only] if only.operands_of("text").is_some() => out.code(only, place),
                parts => out.list(["join('', [", "])"], parts),
            },
            Form::Let(..) => out.grouped(LET, place, |out| {
                let (bindings, body) = code.independent_bindings();
                let ending = format!("{} in ", renewals(out, body)?);
                out.listed(["let ", &ending], &bindings, |out, (binder, value)| {
                    out.bind(binder);
                    out.push("$");
                    out.name(binder, code.span)?;
                    out.push(" = ");
                    out.code(value, Place::needing(TERNARY))
                })?;
                out.code(body, Place::INNER)?;
                bindings.iter().rev().for_each(|(binder, _)| out.unbind(binder));
                Ok(())
            }),
            Form::Word(word, operands) if matches!(word.name, "at" | "slice") => {
                out.grouped(PROJECTION, place, |out| subscript(out, operands))
            }
            Form::Loop(word, scope, operands) if word.name == "project" => {
                match as_read(&operands[1]) {
                    (base, steps, Manner::Plain) if matches!(&base.form, Form::Variable(item) if *item == scope.item) => {
                        out.grouped(PROJECTION, place, |out| projection(out, &operands[0], steps))
                    }
                    _ => out.word(code, place),
                }
            }
            Form::Loop(word, scope, operands)
                if word.name == "map"
                    && !operands[1]
                        .variables(|one| out.is_bound(one) && *one != scope.item)
                        .is_empty() =>
            {
                let map = Form::Loop(&MAP_WITH_VARIABLES, scope.clone(), operands.clone());
                out.word(&Code::new(map, code.span), place)
            }
            Form::Word(..) | Form::Loop(..) => out.word(code, place),
        }
    }

    /// An inner loop has its own `@`, so the outer element needs a name.
    fn body(&self, out: &mut Printer<'_>, body: &Code, place: Place) -> Written {
        let start = out.text.len();
        out.code(body, place)?;
        if let Some(frame) = out.frames.last().filter(|frame| frame.captured) {
            let name = out.name_of(&frame.scope.item, body.span)?;
            let renewals = renewals(out, body)?;
            out.text.insert_str(start, &format!("(let ${name} = @{renewals} in "));
            out.push(")");
        }
        Ok(())
    }
}

/// `, $a = $a` for each outer variable that `body` reads, to add to a `let`: the JavaScript engine
/// takes a variable of an outer `let` for undefined if it is 0, empty or false.
fn renewals(out: &Printer<'_>, body: &Code) -> Result<String, Fault> {
    let is_current =
        |binder: &Binder| out.frames.last().is_some_and(|frame| frame.scope.item == *binder);
    let outer = (body.size <= LARGEST_SEARCHED)
        .then(|| body.variables(|one| out.is_bound(one) && !is_current(one)));
    let renewal =
        |binder: &Binder| out.name_of(binder, body.span).map(|name| format!(", ${name} = ${name}"));
    outer.iter().flatten().map(renewal).collect()
}

fn literal(out: &mut Printer<'_>, value: Value<'_>) -> Written {
    let is_awkward = |one: char| one.is_control() || matches!(one, '\\' | '\'');
    match value.view() {
        View::String(text) if !text.contains(is_awkward) => out.push(&format!("'{text}'")),
        _ => {
            let start = out.text.len();
            out.json(value)?;
            // Engines undo only the first `\``, and all read the JSON escape.
            let json = out.text.split_off(start).replace('`', r"\u0060");
            out.push(&format!("`{json}`"));
        }
    }
    Ok(())
}

fn key(out: &mut Printer<'_>, name: &str) {
    if is_identifier(name) && !matches!(name, "let" | "in") {
        out.push(name)
    } else {
        out.string(name)
    }
}

/// `steps`, after something to step into or else on the current value.
fn path(out: &mut Printer<'_>, steps: &[Step], has_base: bool) {
    for (position, step) in steps.iter().enumerate() {
        match step {
            Step::Index(index) => out.push(&format!("[{index}]")),
            Step::Key(name) => {
                out.push(if has_base || position > 0 { "." } else { "" });
                key(out, name.as_str());
            }
        }
    }
}

fn read(out: &mut Printer<'_>, code: &Code, place: Place) -> Written {
    let (base, steps, Manner::Plain) = as_read(code) else {
        return Err(out.lacks("this kind of read", code.span));
    };
    let is_current = match &base.form {
        Form::Record => out.frames.is_empty(),
        Form::Variable(binder) => {
            out.frames.last().is_some_and(|frame| frame.scope.item == *binder)
        }
        _ => false,
    };
    let is_bare = is_current && matches!(steps, [Step::Key(_), ..]);
    let power = if steps.len() > usize::from(is_bare) { PATH } else { ATOM };
    out.grouped(power, place, |out| {
        match &base.form {
            _ if is_bare => {}
            _ if is_current => out.push("@"),
            Form::Record => out.push("$"),
            Form::Variable(binder) if out.is_index(binder) => {
                return Err(out.lacks("the position of an element", code.span));
            }
            Form::Variable(binder) => {
                let frame = out.frames.iter_mut().rfind(|frame| frame.scope.item == *binder);
                frame.into_iter().for_each(|frame| frame.captured = true);
                out.push("$");
                out.name(binder, code.span)?;
            }
            _ => out.code(base, Place::needing(PATH))?,
        }
        path(out, steps, !is_bare);
        Ok(())
    })
}

/// `source[*].steps`; a filter is a projection already.
fn projection(out: &mut Printer<'_>, source: &Code, steps: &[Step]) -> Written {
    let is_filter = source.operands_of("filter").is_some();
    out.code(source, Place::needing(if is_filter { PROJECTION } else { PATH }))?;
    out.push(if is_filter { "" } else { "[*]" });
    path(out, steps, true);
    Ok(())
}

/// `base[index]` or `base[start:stop]`, where `null` leaves a bound out.
fn subscript(out: &mut Printer<'_>, operands: &[Code]) -> Written {
    let bound = |code: &Code| match code.constant().map(Value::view) {
        Some(View::Int(bound)) => Ok(bound.to_string()),
        Some(View::Null) => Ok(String::new()),
        _ => Err(out.lacks("computed indices", code.span)),
    };
    let bounds: Vec<_> = operands[1..].iter().map(bound).collect::<Result<_, _>>()?;
    out.code(&operands[0], Place::needing(PATH))?;
    out.push(&format!("[{}]", bounds.join(":")));
    Ok(())
}
