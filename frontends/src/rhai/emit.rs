//! Writing Rhai. An open place is the last statement of a block.

use exprism_runtime::ops::Truthiness;
use exprism_runtime::{Name, Types, Value, View, deeper};
use foldhash::HashSet;

use super::functions::Form as Function;
use super::words::reserved;
use crate::Dialect;
use crate::translate::{
    ATOM, Code, Emitter, Form, Lets, Manner, Place, Printer, Step, Word, Written, as_read,
    is_identifier,
};

/// An `if` or a block. At the start of a statement it would end it, so as an operand it is grouped.
const BLOCK: u8 = 0;
const OR: u8 = 1;
const AND: u8 = 2;
const COMPARISON: u8 = 3;
const DEFAULT: u8 = 6;
const SUM: u8 = 8;
const PRODUCT: u8 = 9;
const POWER: u8 = 10;
const PREFIX: u8 = 12;
const POSTFIX: u8 = 13;

const fn infix(name: &'static str, template: &'static str, power: u8, needs: [u8; 2]) -> Word {
    Word::new(name, template).binding(power, [needs[0], needs[1], 0])
}

const fn comparison(name: &'static str, template: &'static str) -> Word {
    infix(name, template, COMPARISON, [SUM, SUM])
}

const fn method(name: &'static str, template: &'static str) -> Word {
    infix(name, template, POSTFIX, [POSTFIX, 0])
}

const fn type_test(name: &'static str, template: &'static str) -> Word {
    infix(name, template, COMPARISON, [0, 0])
}

static WORDS: &[Word] = &[
    infix("+", "$0 + $1", SUM, [SUM, PRODUCT]),
    infix("append", "$0 + $1", SUM, [SUM, PRODUCT]),
    infix("merge", "$0 + $1", SUM, [SUM, PRODUCT]),
    infix("-", "$0 - $1", SUM, [SUM, PRODUCT]),
    infix("*", "$0 * $1", PRODUCT, [PRODUCT, POWER]),
    infix("/", "$0 / $1", PRODUCT, [PRODUCT, POWER]),
    infix("%", "$0 % $1", PRODUCT, [PRODUCT, POWER]),
    infix("pow", "$0 ** $1", POWER, [POSTFIX, PREFIX]),
    infix("neg", "-$0", PREFIX, [POSTFIX, 0]),
    infix("only-number", "+$0", PREFIX, [POSTFIX, 0]),
    comparison("==", "$0 == $1"),
    comparison("!=", "$0 != $1"),
    comparison("<", "$0 < $1"),
    comparison("<=", "$0 <= $1"),
    comparison(">", "$0 > $1"),
    comparison(">=", "$0 >= $1"),
    comparison("in", "$0 in $1"),
    comparison("not-in", "$0 !in $1"),
    type_test("number?", r#"type_of($0) in ["i64", "f64"]"#),
    type_test("float?", r#"type_of($0) == "f64""#),
    type_test("text?", r#"type_of($0) == "string""#),
    type_test("boolean?", r#"type_of($0) == "bool""#),
    type_test("array?", r#"type_of($0) == "array""#),
    type_test("object?", r#"type_of($0) == "map""#),
    infix("and", "$0 && $1", AND, [AND, AND]),
    infix("or", "$0 || $1", OR, [OR, OR]),
    infix("not", "!$0", PREFIX, [PREFIX, 0]),
    infix("??", "$0 ?? $1", DEFAULT, [POSTFIX, PREFIX]),
    Word::new("if", "if $0 { $@1 } else { $@2 }").binding(BLOCK, [OR, 0, 0]),
    Word::new("fail", "throw $0").wanting_open(),
    method("float", "$0.to_float()"),
    method("int", "$0.to_int()"),
    method("floor", "$0.floor()"),
    method("ceil", "$0.ceiling()"),
    method("trunc", "$0.int()"),
    method("round", "$0.round()"),
    method("length", "$0.len()"),
    method("member", "$0[$1]"),
    method("at", "$0[$1]"),
    Word::new("abs", "abs($0)"),
    Word::new("sqrt", "sqrt($0)"),
    Word::new("min", "min($0, $1)"),
    Word::new("max", "max($0, $1)"),
    Word::new("parse", "parse_float($0)"),
    method("map", "$0.map(|$i$p| $#1)"),
    method("filter", "$0.filter(|$i$p| $#1)"),
    method("some", "$0.some(|$i$p| $#1)"),
    method("all", "$0.all(|$i$p| $#1)"),
    method("reduce", "$0.reduce(|$a, $i$p| $#1, $2)"),
];

pub(crate) struct Rhai;

impl Emitter for Rhai {
    fn words(&self) -> &[&'static [Word]] {
        std::slice::from_ref(&WORDS)
    }

    fn lets(&self) -> Lets {
        Lets::Always
    }

    fn is_json(&self) -> bool {
        false
    }

    fn truth(&self, _: Dialect) -> Truthiness {
        Truthiness::BoolOnly
    }

    fn allows_name(&self, name: &str, fields: &HashSet<Name>) -> bool {
        reserved(name).is_none() && !fields.contains(&Name::new(name))
    }

    fn write(&self, out: &mut Printer<'_>, code: &Code, place: Place) -> Written {
        match &code.form {
            Form::Literal(value) => {
                let is_signed = value.get().as_number().is_some_and(f64::is_sign_negative);
                let power = if is_signed { PREFIX } else { ATOM };
                out.grouped(power, place, |out| literal(out, value.get()))
            }
            Form::Record => Err(out.lacks("a name for the whole record", code.span)),
            Form::Variable(binder) => out.name(binder, code.span),
            Form::Read(_) => read(out, code),
            Form::Array(elements) => out.list(["[", "]"], elements),
            Form::Object(members) => out.listed(["#{", "}"], members, |out, (name, value)| {
                key(out, name.as_str());
                out.code(value, Place::INNER)
            }),
            Form::Join(_) => out.grouped(SUM, place, |out| join(out, &code.joined_parts())),
            Form::Let(..) if !place.open => block(out, code, place),
            Form::Word(word, _) if word.wants_open && !place.open => block(out, code, place),
            Form::Let(binder, value, body) => {
                let at_top = out.text.is_empty() || out.text.ends_with('\n');
                out.bind(binder);
                out.push("let ");
                out.name(binder, code.span)?;
                out.push(" = ");
                out.code(value, Place::INNER)?;
                out.push(if at_top { ";\n" } else { "; " });
                out.code(body, Place::OPEN)?;
                out.unbind(binder);
                Ok(())
            }
            Form::Word(word, _) if word.name == "if" => {
                out.grouped(BLOCK, place, |out| conditional(out, code))
            }
            Form::Word(..) | Form::Loop(..) => out.word(code, place),
        }
    }
}

fn block(out: &mut Printer<'_>, code: &Code, place: Place) -> Written {
    out.grouped(BLOCK, place, |out| {
        out.listed(["{ ", " }"], [code], |out, code| out.code(code, Place::OPEN))
    })
}

fn conditional(out: &mut Printer<'_>, mut code: &Code) -> Written {
    while let Some([condition, then, otherwise]) = code.operands_of("if") {
        out.push("if ");
        out.code(condition, Place::needing(OR))?;
        out.push(" ");
        block(out, then, Place::INNER)?;
        out.push(" else ");
        code = otherwise;
    }
    block(out, code, Place::INNER)
}

/// `+` joins only once one of its operands is a string.
fn join(out: &mut Printer<'_>, parts: &[Code]) -> Written {
    let is_text = |part: &Code| part.constant().is_some_and(|value| value.is(Types::STRING));
    if !parts.iter().take(2).any(is_text) {
        out.push(if parts.is_empty() { r#""""# } else { r#""" + "# });
    }
    for (position, part) in parts.iter().enumerate() {
        out.push(if position > 0 { " + " } else { "" });
        out.code(part, Place::needing(PRODUCT))?;
    }
    Ok(())
}

fn is_name(name: &str) -> bool {
    is_identifier(name) && reserved(name).is_none()
}

fn key(out: &mut Printer<'_>, name: &str) {
    if is_name(name) {
        out.push(name)
    } else {
        string(out, name)
    }
    out.push(": ");
}

fn string(out: &mut Printer<'_>, text: &str) {
    out.push("\"");
    for character in text.chars() {
        match character {
            '"' | '\\' | '\n' | '\r' | '\t' => out.text.extend(character.escape_default()),
            _ if character.is_control() => out.push(&format!(r"\u{:04x}", u32::from(character))),
            _ => out.text.push(character),
        }
    }
    out.push("\"");
}

fn literal(out: &mut Printer<'_>, value: Value<'_>) -> Written {
    match value.view() {
        View::Array(all) => {
            return deeper(|| out.listed(["[", "]"], all, |out, one| literal(out, *one)));
        }
        View::Object(all) => {
            return deeper(|| {
                out.listed(["#{", "}"], all, |out, member| {
                    key(out, member.name());
                    literal(out, member.value)
                })
            });
        }
        View::String(text) => string(out, text),
        View::Float(number) if number.is_finite() => out.push(&format!("{number:?}")),
        View::Int(_) | View::Bool(_) => return out.json(value),
        _ => out.push("()"),
    }
    Ok(())
}

fn read(out: &mut Printer<'_>, code: &Code) -> Written {
    let (base, mut steps, manner) = as_read(code);
    // A closure sees only the variables that it captures.
    if let (Form::Record, [Step::Key(name)], Manner::Has, []) =
        (&base.form, steps, manner, &out.frames[..])
    {
        return out.listed(["is_def_var(", ")"], [Value::string(name.as_str())], literal);
    }
    let mark = match manner {
        Manner::Plain => "",
        Manner::Safe => "?",
        Manner::Or(_) | Manner::Has => return Err(out.lacks("this kind of read", code.span)),
    };
    match (&base.form, steps) {
        (Form::Record, [Step::Key(name), rest @ ..]) if is_name(name.as_str()) => {
            out.push(name.as_str());
            steps = rest;
        }
        (Form::Record, _) => {
            return Err(
                out.lacks("a way to read a field whose name is not a variable's", code.span)
            );
        }
        _ => out.code(base, Place::needing(POSTFIX))?,
    }
    for step in steps {
        out.push(mark);
        match step {
            Step::Key(name)
                if is_name(name.as_str()) && Function::of_property(name.as_str()).is_none() =>
            {
                out.push(".");
                out.push(name.as_str());
            }
            Step::Key(name) => out.listed(["[", "]"], [Value::string(name.as_str())], literal)?,
            Step::Index(index) => out.push(&format!("[{index}]")),
        }
    }
    Ok(())
}
