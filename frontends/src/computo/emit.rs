//! Writing Computo. An operator's wrapped array is left so only where a list or the result is due.

use exprism_runtime::builtins::objects::WRAPPER_KEY;
use exprism_runtime::{Types, Value, View};

use crate::translate::{
    Binder, Code, Emitter, Form, Lets, Manner, Place, Printer, Word, Written, as_read,
};

static WORDS: &[Word] = &[
    Word::new("+", r#"["+", $0, $1]"#).chained(0),
    Word::new("-", r#"["-", $0, $1]"#).chained(0),
    Word::new("*", r#"["*", $0, $1]"#).chained(0),
    Word::new("/", r#"["/", $0, $1]"#).chained(0),
    Word::new("%", r#"["%", $0, $1]"#),
    Word::new("neg", r#"["-", $0]"#),
    Word::new("only-number", r#"["+", $0]"#),
    Word::new("==", r#"["==", $0, $1]"#),
    Word::new("!=", r#"["!=", $0, $1]"#),
    Word::new("<", r#"["<", $0, $1]"#),
    Word::new("<=", r#"["<=", $0, $1]"#),
    Word::new(">", r#"[">", $0, $1]"#),
    Word::new(">=", r#"[">=", $0, $1]"#),
    Word::new("and", r#"["and", $0, $1]"#).chained(0).chained(1),
    Word::new("or", r#"["or", $0, $1]"#).chained(0).chained(1),
    Word::new("not", r#"["not", $0]"#),
    Word::new("if", r#"["if", $0, $^1, $^2]"#),
    Word::new("fail", r#"["+", $0]"#),
    // The result loses one wrapper, so this one shields any that the value has.
    Word::new("output", r#"["obj", "array", $0]"#),
    Word::new("length", r#"["count", $@0]"#),
    Word::new("first", r#"["car", $@0]"#),
    Word::new("join", r#"["join", $@0, $1]"#),
    Word::new("merge", r#"["merge", $0, $1]"#).chained(0),
    Word::new("pick", r#"["pick", $0, $@1]"#),
    Word::new("omit", r#"["omit", $0, $@1]"#),
    Word::new("from_pairs", r#"["objFromPairs", $@0]"#),
    Word::new("rest", r#"["cdr", $@0]"#).wanting_open(),
    Word::new("append", r#"["append", $@0, $@1]"#).wanting_open().chained(0),
    Word::new("reverse", r#"["reverse", $@0]"#).wanting_open(),
    Word::new("sort", r#"["sort", $@0]"#).wanting_open(),
    Word::new("unique", r#"["unique", $@0]"#).wanting_open(),
    Word::new("zip", r#"["zip", $@0, $@1]"#).wanting_open(),
    Word::new("keys", r#"["keys", $0]"#).wanting_open(),
    Word::new("values", r#"["values", $0]"#).wanting_open(),
    Word::new("map", r#"["map", $@0, ["lambda", ["$i"], $#1]]"#).wanting_open(),
    Word::new("filter", r#"["filter", $@0, ["lambda", ["$i"], $#1]]"#).wanting_open(),
    Word::new("find", r#"["find", $@0, ["lambda", ["$i"], $#1]]"#),
    Word::new("some", r#"["some", $@0, ["lambda", ["$i"], $#1]]"#),
    Word::new("all", r#"["every", $@0, ["lambda", ["$i"], $#1]]"#),
    Word::new("reduce", r#"["reduce", $@0, ["lambda", ["$a", "$i"], $#1], $2]"#),
];

pub(crate) struct Computo;

impl Emitter for Computo {
    fn words(&self) -> &[&'static [Word]] {
        std::slice::from_ref(&WORDS)
    }

    fn lets(&self) -> Lets {
        Lets::Always
    }

    fn is_json(&self) -> bool {
        true
    }

    fn write(&self, out: &mut Printer<'_>, code: &Code, place: Place) -> Written {
        match &code.form {
            Form::Literal(value) => literal(out, value.get()),
            Form::Record | Form::Variable(_) | Form::Read(_) => read(out, code),
            Form::Array(elements) => {
                out.listed(["[", "]"], elements.iter().enumerate(), |out, (position, element)| {
                    // A leading string would be an operator's name.
                    match element.constant().filter(|one| position == 0 && one.is(Types::STRING)) {
                        Some(text) => out.listed([r#"["strConcat", "#, "]"], [text], Printer::json),
                        None => out.code(element, Place::INNER),
                    }
                })
            }
            Form::Object(members) if members.is_empty() => out.json(Value::object(&[])),
            Form::Object(members) => {
                out.listed([r#"["obj", "#, "]"], members, |out, (key, value)| {
                    out.string(key.as_str());
                    out.push(", ");
                    out.code(value, Place::INNER)
                })
            }
            Form::Join(_) => match &code.joined_parts()[..] {
                [] => out.json(Value::string("")),
                parts => out.list([r#"["strConcat", "#, "]"], parts),
            },
            Form::Let(..) => {
                let (bindings, body) = code.independent_bindings();
                out.listed([r#"["let", {"#, "}, "], &bindings, |out, (binder, value)| {
                    out.bind(binder);
                    out.string(&out.name_of(binder, code.span)?);
                    out.push(": ");
                    out.code(value, Place::INNER)
                })?;
                out.code(body, place)?;
                out.push("]");
                bindings.iter().rev().for_each(|(binder, _)| out.unbind(binder));
                Ok(())
            }
            Form::Word(word, _) | Form::Loop(word, ..) if word.wants_open && !place.open => out
                .listed([r#"["car", ["values", "#, "]]"], [code], |out, code| {
                    out.word(code, place)
                }),
            Form::Word(..) | Form::Loop(..) => match code.as_range() {
                Some((order, bounds)) => out.list([&format!(r#"["{order}", "#), "]"], &bounds),
                None => out.word(code, place),
            },
        }
    }
}

fn literal(out: &mut Printer<'_>, value: Value<'_>) -> Written {
    let is_evaluated = |all: &[Value<'_>]| {
        all.first().is_some_and(|first| first.is(Types::STRING))
            || all.iter().any(|element| element.is(Types::CONTAINER))
    };
    match value.view() {
        View::Array(all) if is_evaluated(all) => {
            out.listed([r#"{"array": "#, "}"], [value], Printer::json)
        }
        View::Object([only]) if only.name() == WRAPPER_KEY => exprism_runtime::deeper(|| {
            out.listed([r#"["obj", "array", "#, "]"], [only.value], literal)
        }),
        _ => out.json(value),
    }
}

fn read(out: &mut Printer<'_>, code: &Code) -> Written {
    let ((base, steps, Manner::Plain), span) = (as_read(code), code.span) else {
        return Err(out.lacks("this kind of read", code.span));
    };
    let (operator, mut pointer) = match &base.form {
        Form::Record => ("$input", String::new()),
        Form::Variable(binder) if out.is_index(binder) => {
            return Err(out.lacks("the position of an element", span));
        }
        Form::Variable(binder) => ("$", format!("/{}", out.name_of(binder, span)?)),
        _ => {
            let binder = Binder::new("value");
            let part = Code::read(&Code::variable(&binder, span), steps, Manner::Plain, span);
            return out.code(&Code::new(Form::Let(binder, base.clone(), part), span), Place::INNER);
        }
    };
    for step in steps {
        pointer.extend(["/", &step.text().replace('~', "~0").replace('/', "~1")]);
    }
    let parts = [operator, &pointer].into_iter().filter(|part| !part.is_empty());
    out.listed(["[", "]"], parts.map(Value::string), Printer::json)
}
