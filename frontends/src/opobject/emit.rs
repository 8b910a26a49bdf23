//! Writing op-object.

use exprism_ir::{Ir, Node};
use exprism_runtime::ops::{ArithOp, Binary};
use exprism_runtime::{Limits, Span, Types, Value};
use foldhash::HashSet;

use super::op_of;
use crate::json_syntax::{Extensions, Json, Kind, arena_for};

use crate::translate::{
    Code, Emitter, Form, Frame, Lets, Manner, Place, Printer, Scope, Step, Word, Written, as_read,
    holds,
};

static WORDS: &[Word] = &[
    Word::new("+", r#"{"op": "add", "a": $0, "b": $1}"#),
    Word::new("-", r#"{"op": "subtract", "a": $0, "b": $1}"#),
    Word::new("*", r#"{"op": "multiply", "a": $0, "b": $1}"#),
    Word::new("/", r#"{"op": "divide", "a": $0, "b": $1}"#),
    Word::new("at-most", r#"{"op": "clamp", "value": $0, "max": $1}"#),
    Word::new("at-least", r#"{"op": "clamp", "value": $0, "min": $1}"#),
    Word::new("number", r#"{"op": "number", "value": $0}"#),
    Word::new("number?", r#"{"op": "is-number", "value": $0}"#),
    Word::new("==", r#"{"op": "eq", "a": $0, "b": $1}"#),
    Word::new("!=", r#"{"op": "ne", "a": $0, "b": $1}"#),
    Word::new("<", r#"{"op": "lt", "left": $0, "right": $1}"#),
    Word::new("<=", r#"{"op": "le", "left": $0, "right": $1}"#),
    Word::new(">", r#"{"op": "gt", "left": $0, "right": $1}"#),
    Word::new(">=", r#"{"op": "ge", "left": $0, "right": $1}"#),
    Word::new("and", r#"{"op": "and", "values": [$0, $1]}"#).chained(0).chained(1),
    Word::new("or", r#"{"op": "or", "values": [$0, $1]}"#).chained(0).chained(1),
    Word::new("not", r#"{"op": "not", "value": $0}"#),
    Word::new("falsy", r#"{"op": "nor", "values": [$0]}"#),
    Word::new("bool", r#"{"op": "or", "values": [$0]}"#),
    Word::new("any-true", r#"{"op": "or", "values": $0}"#),
    Word::new("if", r#"{"op": "if", "condition": $0, "then": $1, "else": $2}"#),
    Word::new("member", r#"{"op": "get", "object": $0, "path": [$1]}"#),
    Word::new("keys", r#"{"op": "object:keys", "object": $0}"#),
    // Its source has a context of its own too, so `write` spells it.
    Word::new("map", r#", "to": $#1}"#),
];

pub(crate) struct OpObject;

impl Emitter for OpObject {
    fn words(&self) -> &[&'static [Word]] {
        std::slice::from_ref(&WORDS)
    }

    fn lets(&self) -> Lets {
        Lets::Never
    }

    fn is_json(&self) -> bool {
        true
    }

    /// The reference engine reads only `a` and `b` in a product or a quotient.
    fn respell(&self, text: &str, ir: &Ir, limits: &Limits) -> Option<String> {
        let is_product = |node: &Node| {
            matches!(node, Node::Binary { op: Binary::Arith(ArithOp::Mul | ArithOp::Div, _), .. })
        };
        let products: HashSet<_> =
            ir.nodes().filter(|(_, node)| is_product(node)).map(|(id, _)| ir.span(id)).collect();
        let arena = arena_for(text);
        let (mut pending, mut renamed) =
            (vec![Json::parse(&arena, text, Extensions::COMMENTS, limits).ok()?], Vec::new());
        while let Some(json) = pending.pop() {
            pending.extend(json.as_array().unwrap_or_default());
            let Kind::Object(entries) = json.kind else { continue };
            pending.extend(entries.iter().map(|entry| entry.value));
            let key = |name: &str| {
                entries.iter().find(|entry| entry.key == name).map(|entry| entry.key_span)
            };
            if op_of(&json).is_some_and(|(name, at)| name != "normalize" && products.contains(&at))
            {
                let aliases = [("left", "a"), ("right", "b")]
                    .into_iter()
                    .filter(|(_, name)| key(name).is_none());
                renamed.extend(aliases.filter_map(|(alias, name)| Some((key(alias)?, name))));
            }
        }
        renamed.sort_unstable();
        let (mut respelled, mut copied) = (String::new(), 0);
        for (span, name) in renamed {
            respelled.extend([&text[copied..span.range().start], "\"", name, "\""]);
            copied = span.range().end;
        }
        Some(respelled + &text[copied..])
    }

    fn write(&self, out: &mut Printer<'_>, code: &Code, place: Place) -> Written {
        match &code.form {
            Form::Literal(value) if holds(value.get(), &|part| part.member("op").is_some()) => {
                out.listed([r#"{"op": "literal", "value": "#, "}"], [value.get()], Printer::json)
            }
            Form::Literal(value) => out.json(value.get()),
            Form::Record | Form::Variable(_) | Form::Read(_) => read(out, code),
            Form::Array(elements) => out.list(["[", "]"], elements),
            Form::Object(_) => Err(out.lacks("a way to build an object", code.span)),
            Form::Join(_) => Err(out.lacks("a way to join strings", code.span)),
            Form::Let(..) => Err(out.lacks("variables", code.span)),
            Form::Loop(_, _, operands) => {
                items(out, &operands[0])?;
                out.word(code, place)
            }
            Form::Word(..) => out.word(code, place),
        }
    }
}

fn items(out: &mut Printer<'_>, source: &Code) -> Written {
    out.push(r#"{"op": "array:map", "items": "#);
    out.frames.push(Frame { scope: Scope::fresh(), reduces: false, captured: false });
    // The elements of an array that is written here would not be evaluated.
    let brackets = match source.form {
        Form::Array(_) => [r#"{"op": "if", "condition": true, "then": "#, "}"],
        _ => ["", ""],
    };
    out.list(brackets, std::slice::from_ref(source))?;
    out.frames.pop();
    Ok(())
}

fn read(out: &mut Printer<'_>, code: &Code) -> Written {
    let ((base, steps, manner), span) = (as_read(code), code.span);
    let (climbed, first) = match &base.form {
        Form::Record => (out.frames.len(), None),
        Form::Variable(binder) => match out.frame_of(binder) {
            Some((loops, frame)) if frame.scope.item == *binder => (loops, Some("item")),
            Some((loops, _)) => (loops, Some("index")),
            None => return Err(out.lacks("variables", span)),
        },
        _ => return part_of(out, Some(base), steps.iter().map(Step::text).collect(), manner, span),
    };
    let start = std::iter::repeat_n("context", climbed).chain(first).map(String::from);
    part_of(out, None, start.chain(steps.iter().map(Step::text)).collect(), manner, span)
}

/// `keys` into `base`, or into the context.
fn part_of(
    out: &mut Printer<'_>,
    base: Option<&Code>,
    keys: Vec<String>,
    manner: &Manner,
    span: Span,
) -> Written {
    match (manner, base) {
        (Manner::Safe, _) => return Err(out.lacks("this kind of read", span)),
        (Manner::Has, None) => out.push(r#"{"op": "has", "object": {"op": "context"}"#),
        (_, None) => out.push(r#"{"op": "context""#),
        (_, Some(base)) => {
            let op = if matches!(manner, Manner::Has) { "has" } else { "get" };
            out.push(&format!(r#"{{"op": "{op}", "object": "#));
            out.code(base, Place::INNER)?;
        }
    }
    // A dotted path is first tried as one key, which only the contexts of loops cannot have.
    let is_plain = |key: &String| !key.is_empty() && !key.contains(['.', '[', ']']);
    let is_dotted = keys.len() == 1 || base.is_none() && !out.frames.is_empty();
    let (dotted, listed) =
        (keys.join("."), keys.iter().map(|key| Value::string(key)).collect::<Vec<_>>());
    let path = match is_dotted && keys.iter().all(is_plain) {
        true => Value::string(&dotted),
        false => Value::array(&listed),
    };
    if path.is(Types::STRING) || !keys.is_empty() {
        out.push(r#", "path": "#);
        out.json(path)?;
    }
    if let Manner::Or(default) = manner {
        out.push(r#", "default": "#);
        out.code(default, Place::INNER)?;
    }
    out.push("}");
    Ok(())
}
