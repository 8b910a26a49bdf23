//! Writing op-object.

use exprism_frontends::{Dialect, conventions, lay_out_json};
use exprism_ir::Ir;
use exprism_runtime::json::Numbers;
use exprism_runtime::ops::Truthiness;
use exprism_runtime::{Fault, Limits, Span, Types, Value};

use super::{Frame, LetSupport, Position, Printer, Spelling, Target, Written, lower};
use crate::code::{Code, Expr, LoopVariables, OnMissing, Step};
use crate::kinds::any_part;
use crate::word::Word;

static SPELLINGS: &[Spelling] = &[
    Spelling::new(Word::Add, r#"{"op": "add", "a": $0, "b": $1}"#),
    Spelling::new(Word::Sub, r#"{"op": "subtract", "a": $0, "b": $1}"#),
    Spelling::new(Word::Mul, r#"{"op": "multiply", "a": $0, "b": $1}"#),
    Spelling::new(Word::Div, r#"{"op": "divide", "a": $0, "b": $1}"#),
    Spelling::new(Word::AtMost, r#"{"op": "clamp", "value": $0, "max": $1}"#),
    Spelling::new(Word::AtLeast, r#"{"op": "clamp", "value": $0, "min": $1}"#),
    Spelling::new(Word::ToNumber, r#"{"op": "number", "value": $0}"#),
    Spelling::new(Word::IsNumber, r#"{"op": "is-number", "value": $0}"#),
    Spelling::new(Word::Eq, r#"{"op": "eq", "a": $0, "b": $1}"#),
    Spelling::new(Word::Ne, r#"{"op": "ne", "a": $0, "b": $1}"#),
    Spelling::new(Word::Lt, r#"{"op": "lt", "left": $0, "right": $1}"#),
    Spelling::new(Word::Le, r#"{"op": "le", "left": $0, "right": $1}"#),
    Spelling::new(Word::Gt, r#"{"op": "gt", "left": $0, "right": $1}"#),
    Spelling::new(Word::Ge, r#"{"op": "ge", "left": $0, "right": $1}"#),
    Spelling::new(Word::And, r#"{"op": "and", "values": [$0, $1]}"#).chained(0).chained(1),
    Spelling::new(Word::Or, r#"{"op": "or", "values": [$0, $1]}"#).chained(0).chained(1),
    Spelling::new(Word::Not, r#"{"op": "not", "value": $0}"#),
    Spelling::new(Word::Falsy, r#"{"op": "nor", "values": [$0]}"#),
    Spelling::new(Word::ToBool, r#"{"op": "or", "values": [$0]}"#),
    Spelling::new(Word::AnyTrue, r#"{"op": "or", "values": $0}"#),
    Spelling::new(Word::If, r#"{"op": "if", "condition": $0, "then": $1, "else": $2}"#),
    Spelling::new(Word::Member, r#"{"op": "get", "object": $0, "path": [$1]}"#),
    Spelling::new(Word::Keys, r#"{"op": "object:keys", "object": $0}"#),
    // Its source has a context of its own too, so `write` spells it.
    Spelling::new(Word::Map, r#", "to": $#1}"#),
];

pub(super) struct OpObject;

impl Target for OpObject {
    fn spellings(&self) -> &[&'static [Spelling]] {
        std::slice::from_ref(&SPELLINGS)
    }

    fn let_support(&self) -> LetSupport {
        LetSupport::None
    }

    fn name(&self) -> &'static str {
        Dialect::OpObject.name()
    }

    fn numbers(&self) -> Numbers {
        Numbers::Doubles
    }

    fn truth(&self) -> Truthiness {
        conventions(Dialect::OpObject).truth
    }

    fn meaning(&self, _: &Code, text: &str, limits: &Limits) -> Result<Ir, Fault> {
        lower(text, Dialect::OpObject, limits)
    }

    fn builds_objects(&self) -> bool {
        false
    }

    fn lay_out(&self, text: String, limits: &Limits) -> Result<String, Fault> {
        lay_out_json(&text, limits)
    }

    fn write(&self, out: &mut Printer<'_>, code: &Code, position: Position) -> Written {
        match &code.expr {
            Expr::Literal(value) if any_part(value.get(), &|part| part.member("op").is_some()) => {
                out.listed([r#"{"op": "literal", "value": "#, "}"], [value.get()], Printer::json)
            }
            Expr::Literal(value) => out.json(value.get()),
            Expr::Record | Expr::Variable(_) | Expr::Read(_) => read(out, code),
            Expr::Array(elements) => out.list(["[", "]"], elements),
            Expr::Object(_) => Err(out.lacks("a way to build an object", code.span)),
            Expr::Concat(_) => Err(out.lacks("a way to join strings", code.span)),
            Expr::Let(..) => Err(out.lacks("variables", code.span)),
            Expr::Loop(_, _, operands) => {
                items(out, &operands[0])?;
                out.word(code, position)
            }
            Expr::Word(..) => out.word(code, position),
        }
    }
}

fn items(out: &mut Printer<'_>, source: &Code) -> Written {
    out.push(r#"{"op": "array:map", "items": "#);
    out.frames.push(Frame {
        variables: LoopVariables::fresh(),
        reduces: false,
        is_captured: false,
    });
    // The elements of an array that is written here would not be evaluated.
    let brackets = match source.expr {
        Expr::Array(_) => [r#"{"op": "if", "condition": true, "then": "#, "}"],
        _ => ["", ""],
    };
    out.list(brackets, std::slice::from_ref(source))?;
    out.frames.pop();
    Ok(())
}

fn read(out: &mut Printer<'_>, code: &Code) -> Written {
    let ((base, steps, on_missing), span) = (code.as_read(), code.span);
    let (climbed, first) = match &base.expr {
        Expr::Record => (out.frames.len(), None),
        Expr::Variable(variable) => match out.frame_of(variable) {
            Some((loops, frame)) if frame.variables.item == *variable => (loops, Some("item")),
            Some((loops, _)) => (loops, Some("index")),
            None => return Err(out.lacks("variables", span)),
        },
        _ => {
            return part_of(
                out,
                Some(base),
                steps.iter().map(Step::text).collect(),
                on_missing,
                span,
            );
        }
    };
    let start = std::iter::repeat_n("context", climbed).chain(first).map(String::from);
    part_of(out, None, start.chain(steps.iter().map(Step::text)).collect(), on_missing, span)
}

/// `keys` into `base`, or into the context.
fn part_of(
    out: &mut Printer<'_>,
    base: Option<&Code>,
    keys: Vec<String>,
    on_missing: &OnMissing,
    span: Span,
) -> Written {
    match (on_missing, base) {
        (OnMissing::Null { .. }, _) => return Err(out.lacks("this kind of read", span)),
        (OnMissing::False, None) => out.push(r#"{"op": "has", "object": {"op": "context"}"#),
        (_, None) => out.push(r#"{"op": "context""#),
        (_, Some(base)) => {
            let op = if matches!(on_missing, OnMissing::False) { "has" } else { "get" };
            out.push(&format!(r#"{{"op": "{op}", "object": "#));
            out.code(base, Position::INNER)?;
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
    if let OnMissing::Default(default) = on_missing {
        out.push(r#", "default": "#);
        out.code(default, Position::INNER)?;
    }
    out.push("}");
    Ok(())
}
