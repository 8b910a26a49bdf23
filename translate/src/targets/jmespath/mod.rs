//! Writing JMESPath that its own engines read as the specification does.

use exprism_frontends::{Dialect, conventions};
use exprism_ir::Ir;
use exprism_runtime::json::Numbers;
use exprism_runtime::ops::Truthiness;
use exprism_runtime::{Fault, Limits, Types, Value, View};

use super::{ATOM, LetSupport, Position, Printer, Spelling, Target, Written, is_identifier, lower};
use crate::code::{Code, Expr, OnMissing, Step, Variable};
use crate::word::Word;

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

const fn infix(word: Word, template: &'static str, precedence: u8, operands: [u8; 2]) -> Spelling {
    Spelling::new(word, template).precedence(precedence, [operands[0], operands[1], 0])
}

const fn comparison(word: Word, template: &'static str) -> Spelling {
    infix(word, template, COMPARISON, [SUM, SUM])
}

static SPELLINGS: &[Spelling] = &[
    infix(Word::Add, "$0 + $1", SUM, [SUM, QUOTIENT]),
    infix(Word::Sub, "$0 - $1", SUM, [SUM, QUOTIENT]),
    infix(Word::Mul, "$0 * $1", PRODUCT, [PRODUCT, PREFIX]),
    infix(Word::Div, "$0 / $1", QUOTIENT, [QUOTIENT, PREFIX]),
    infix(Word::Rem, "$0 % $1", QUOTIENT, [QUOTIENT, PREFIX]),
    infix(Word::FloorDiv, "$0 // $1", QUOTIENT, [QUOTIENT, PREFIX]),
    // Engines bind a sign as loosely as a sum.
    infix(Word::Neg, "-$0", SUM, [PATH, 0]),
    infix(Word::OnlyNumber, "+$0", SUM, [PATH, 0]),
    comparison(Word::Eq, "$0 == $1"),
    comparison(Word::Ne, "$0 != $1"),
    comparison(Word::Lt, "$0 < $1"),
    comparison(Word::Le, "$0 <= $1"),
    comparison(Word::Gt, "$0 > $1"),
    comparison(Word::Ge, "$0 >= $1"),
    comparison(Word::IsNumber, "type($0) == 'number'").precedence(COMPARISON, [0; 3]),
    comparison(Word::IsText, "type($0) == 'string'").precedence(COMPARISON, [0; 3]),
    comparison(Word::IsBoolean, "type($0) == 'boolean'").precedence(COMPARISON, [0; 3]),
    comparison(Word::IsArray, "type($0) == 'array'").precedence(COMPARISON, [0; 3]),
    comparison(Word::IsObject, "type($0) == 'object'").precedence(COMPARISON, [0; 3]),
    infix(Word::And, "$0 && $1", AND, [AND, AND]),
    infix(Word::Or, "$0 || $1", OR, [OR, OR]),
    infix(Word::Not, "!$0", PREFIX, [ATOM, 0]),
    infix(Word::ToBool, "!!$0", PREFIX, [ATOM, 0]),
    Spelling::new(Word::If, "$0 ? $1 : $2").precedence(TERNARY, [OR, OR, TERNARY]),
    Spelling::new(Word::Coalesce, "not_null($0, $1)").chained(1).eager(),
    Spelling::new(Word::Fail, "abs($0)"),
    Spelling::new(Word::Abs, "abs($0)"),
    Spelling::new(Word::Floor, "floor($0)"),
    Spelling::new(Word::Ceil, "ceil($0)"),
    Spelling::new(Word::Min, "min([$0, $1])").chained(0),
    Spelling::new(Word::Max, "max([$0, $1])").chained(0),
    Spelling::new(Word::In, "contains($1, $0)"),
    Spelling::new(Word::ToText, "to_string($0)"),
    Spelling::new(Word::ParseNumber, "to_number($0)"),
    Spelling::new(Word::ToList, "to_array($0)"),
    Spelling::new(Word::Sum, "sum($0)"),
    Spelling::new(Word::Length, "length($0)"),
    Spelling::new(Word::Join, "join($1, $0)"),
    Spelling::new(Word::Average, "avg($0)"),
    Spelling::new(Word::Greatest, "max($0)"),
    Spelling::new(Word::Least, "min($0)"),
    Spelling::new(Word::Sort, "sort($0)"),
    Spelling::new(Word::Reverse, "reverse($0)"),
    Spelling::new(Word::Keys, "keys($0)"),
    Spelling::new(Word::Values, "values($0)"),
    Spelling::new(Word::Pairs, "items($0)"),
    Spelling::new(Word::FromPairs, "from_items($0)"),
    Spelling::new(Word::Merge, "merge($0, $1)").chained(0),
    Spelling::new(Word::Zip, "zip($0, $1)"),
    Spelling::new(Word::TypeName, "type($0)"),
    Spelling::new(Word::StartsWith, "starts_with($0, $1)"),
    Spelling::new(Word::EndsWith, "ends_with($0, $1)"),
    Spelling::new(Word::Lower, "lower($0)"),
    Spelling::new(Word::Upper, "upper($0)"),
    Spelling::new(Word::Trim, "trim($0)"),
    Spelling::new(Word::Split, "split($0, $1)"),
    Spelling::new(Word::Replace, "replace($0, $1, $2)"),
    Spelling::new(Word::Splice, "[$0, $1][]").precedence(PREFIX, [0; 3]).chained(0),
    infix(Word::Flatten, "$0[]", PREFIX, [PATH, 0]),
    // The bounds of these are bare integers, so `write` spells them.
    Spelling::custom(Word::At),
    Spelling::custom(Word::Slice),
    Spelling::new(Word::Map, "map(&$#1, $0)").precedence(ATOM, [0, PATH, 0]),
    infix(Word::Filter, "$0[?$#1]", PROJECTION, [PATH, 0]),
    infix(Word::Project, "$0[*].[$#1][]", PREFIX, [PATH, 0]),
];

/// The JavaScript engine sees no variable within `&`, and does within a projection.
static MAP_WITH_VARIABLES: Spelling = infix(Word::Map, "map(&@[0], $0[*].[$#1])", ATOM, [PATH, 0]);

/// A larger body is not searched for the variables that it reads, or a chain would be quadratic.
const MAX_SEARCHED_SIZE: usize = 2000;

pub(super) struct JmesPath;

impl Target for JmesPath {
    fn spellings(&self) -> &[&'static [Spelling]] {
        std::slice::from_ref(&SPELLINGS)
    }

    fn let_support(&self) -> LetSupport {
        LetSupport::Full
    }

    fn name(&self) -> &'static str {
        Dialect::JmesPath.name()
    }

    fn numbers(&self) -> Numbers {
        Numbers::Doubles
    }

    fn truth(&self) -> Truthiness {
        conventions(Dialect::JmesPath).truth
    }

    fn meaning(&self, _: &Code, text: &str, limits: &Limits) -> Result<Ir, Fault> {
        lower(text, Dialect::JmesPath, limits)
    }

    /// The JavaScript engine's `contains` finds no array or object.
    fn is_portable(&self, word: Word, operands: &[Code]) -> bool {
        let listed = || operands[1].constant().and_then(Value::as_array).unwrap_or_default();
        word != Word::In || !listed().iter().any(|element| element.is(Types::CONTAINER))
    }

    fn write(&self, out: &mut Printer<'_>, code: &Code, position: Position) -> Written {
        match &code.expr {
            Expr::Literal(value) => literal(out, value.get()),
            Expr::Record | Expr::Variable(_) | Expr::Read(_) => read(out, code, position),
            Expr::Array(elements) if elements.is_empty() => literal(out, Value::array(&[])),
            Expr::Array(elements) => out.list(["[", "]"], elements),
            Expr::Object(members) if members.is_empty() => literal(out, Value::object(&[])),
            Expr::Object(members) => out.listed(["{", "}"], members, |out, (name, value)| {
                key(out, name.as_str());
                out.push(": ");
                out.code(value, Position::INNER)
            }),
            Expr::Concat(_) => match &code.concatenated_parts()[..] {
                [] => literal(out, Value::string("")),
                [only] if only.operands_of(Word::ToText).is_some() => out.code(only, position),
                parts => out.list(["join('', [", "])"], parts),
            },
            Expr::Let(..) => out.grouped(LET, position, |out| {
                let (bindings, body) = code.independent_bindings();
                let ending = format!("{} in ", rebindings(out, body)?);
                out.listed(["let ", &ending], &bindings, |out, (variable, value)| {
                    out.bind(variable);
                    out.push("$");
                    out.name(variable, code.span)?;
                    out.push(" = ");
                    out.code(value, Position::needing(TERNARY))
                })?;
                out.code(body, Position::INNER)?;
                bindings.iter().rev().for_each(|(variable, _)| out.unbind(variable));
                Ok(())
            }),
            Expr::Word(Word::At | Word::Slice, operands) => {
                out.grouped(PROJECTION, position, |out| subscript(out, operands))
            }
            Expr::Loop(word, variables, operands) if *word == Word::Project => {
                match operands[1].as_read() {
                    (base, steps, OnMissing::Native) if matches!(&base.expr, Expr::Variable(item) if *item == variables.item) => {
                        out.grouped(PROJECTION, position, |out| {
                            projection(out, &operands[0], steps)
                        })
                    }
                    _ => out.word(code, position),
                }
            }
            Expr::Loop(word, variables, operands)
                if *word == Word::Map
                    && !operands[1]
                        .variables(|one| out.is_bound(one) && *one != variables.item)
                        .is_empty() =>
            {
                out.word_as(&MAP_WITH_VARIABLES, code, position)
            }
            Expr::Word(..) | Expr::Loop(..) => out.word(code, position),
        }
    }

    /// An inner loop has its own `@`, so the outer element needs a name.
    fn write_loop_body(&self, out: &mut Printer<'_>, body: &Code, position: Position) -> Written {
        let start = out.text.len();
        out.code(body, position)?;
        if let Some(frame) = out.frames.last().filter(|frame| frame.is_captured) {
            let name = out.name_of(&frame.variables.item, body.span)?;
            let rebindings = rebindings(out, body)?;
            out.text.insert_str(start, &format!("(let ${name} = @{rebindings} in "));
            out.push(")");
        }
        Ok(())
    }
}

/// `, $a = $a` for each outer variable that `body` reads, to add to a `let`: the JavaScript engine
/// takes a variable of an outer `let` for undefined if it is 0, empty or false.
fn rebindings(out: &Printer<'_>, body: &Code) -> Result<String, Fault> {
    let is_current = |variable: &Variable| {
        out.frames.last().is_some_and(|frame| frame.variables.item == *variable)
    };
    let outer = (body.size <= MAX_SEARCHED_SIZE)
        .then(|| body.variables(|one| out.is_bound(one) && !is_current(one)));
    let rebinding = |variable: &Variable| {
        out.name_of(variable, body.span).map(|name| format!(", ${name} = ${name}"))
    };
    outer.iter().flatten().map(rebinding).collect()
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
    for (at, step) in steps.iter().enumerate() {
        match step {
            Step::Index(index) => out.push(&format!("[{index}]")),
            Step::Key(name) => {
                out.push(if has_base || at > 0 { "." } else { "" });
                key(out, name.as_str());
            }
        }
    }
}

fn read(out: &mut Printer<'_>, code: &Code, position: Position) -> Written {
    let (base, steps, OnMissing::Native) = code.as_read() else {
        return Err(out.lacks("this kind of read", code.span));
    };
    let is_current = match &base.expr {
        Expr::Record => out.frames.is_empty(),
        Expr::Variable(variable) => {
            out.frames.last().is_some_and(|frame| frame.variables.item == *variable)
        }
        _ => false,
    };
    let is_bare = is_current && matches!(steps, [Step::Key(_), ..]);
    let precedence = if steps.len() > usize::from(is_bare) { PATH } else { ATOM };
    out.grouped(precedence, position, |out| {
        match &base.expr {
            _ if is_bare => {}
            _ if is_current => out.push("@"),
            Expr::Record => out.push("$"),
            Expr::Variable(variable) if out.is_index(variable) => {
                return Err(out.lacks("the position of an element", code.span));
            }
            Expr::Variable(variable) => {
                let frame = out.frames.iter_mut().rfind(|frame| frame.variables.item == *variable);
                frame.into_iter().for_each(|frame| frame.is_captured = true);
                out.push("$");
                out.name(variable, code.span)?;
            }
            _ => out.code(base, Position::needing(PATH))?,
        }
        path(out, steps, !is_bare);
        Ok(())
    })
}

/// `source[*].steps`; a filter is a projection already.
fn projection(out: &mut Printer<'_>, source: &Code, steps: &[Step]) -> Written {
    let is_filter = source.operands_of(Word::Filter).is_some();
    out.code(source, Position::needing(if is_filter { PROJECTION } else { PATH }))?;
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
    out.code(&operands[0], Position::needing(PATH))?;
    out.push(&format!("[{}]", bounds.join(":")));
    Ok(())
}
