//! Writing Computo. Its array operators give their result inside a wrapper object. An open position
//! is one where Computo unwraps that by itself: a list operand, or the program's result.

use exprism_frontends::{Dialect, conventions, lay_out_json};
use exprism_ir::Ir;
use exprism_runtime::builtins::objects::WRAPPER_KEY;
use exprism_runtime::json::Numbers;
use exprism_runtime::ops::Truthiness;
use exprism_runtime::{Fault, Limits, Types, Value, View};

use super::{LetSupport, Position, Printer, Spelling, Target, Written, lower};
use crate::code::{Code, Expr, OnMissing, Variable};
use crate::word::Word;

static SPELLINGS: &[Spelling] = &[
    Spelling::new(Word::Add, r#"["+", $0, $1]"#).chained(0),
    Spelling::new(Word::Sub, r#"["-", $0, $1]"#).chained(0),
    Spelling::new(Word::Mul, r#"["*", $0, $1]"#).chained(0),
    Spelling::new(Word::Div, r#"["/", $0, $1]"#).chained(0),
    Spelling::new(Word::Rem, r#"["%", $0, $1]"#),
    Spelling::new(Word::Neg, r#"["-", $0]"#),
    Spelling::new(Word::OnlyNumber, r#"["+", $0]"#),
    Spelling::new(Word::Eq, r#"["==", $0, $1]"#),
    Spelling::new(Word::Ne, r#"["!=", $0, $1]"#),
    Spelling::new(Word::Lt, r#"["<", $0, $1]"#),
    Spelling::new(Word::Le, r#"["<=", $0, $1]"#),
    Spelling::new(Word::Gt, r#"[">", $0, $1]"#),
    Spelling::new(Word::Ge, r#"[">=", $0, $1]"#),
    Spelling::new(Word::And, r#"["and", $0, $1]"#).chained(0).chained(1),
    Spelling::new(Word::Or, r#"["or", $0, $1]"#).chained(0).chained(1),
    Spelling::new(Word::Not, r#"["not", $0]"#),
    Spelling::new(Word::If, r#"["if", $0, $^1, $^2]"#),
    Spelling::new(Word::Fail, r#"["+", $0]"#),
    // The result loses one wrapper, so this one shields any that the value has.
    Spelling::new(Word::Output, r#"["obj", "array", $0]"#),
    Spelling::new(Word::Length, r#"["count", $@0]"#),
    Spelling::new(Word::First, r#"["car", $@0]"#),
    Spelling::new(Word::Join, r#"["join", $@0, $1]"#),
    Spelling::new(Word::Merge, r#"["merge", $0, $1]"#).chained(0),
    Spelling::new(Word::Pick, r#"["pick", $0, $@1]"#),
    Spelling::new(Word::Omit, r#"["omit", $0, $@1]"#),
    Spelling::new(Word::FromPairs, r#"["objFromPairs", $@0]"#),
    Spelling::new(Word::Rest, r#"["cdr", $@0]"#).needing_open(),
    Spelling::new(Word::Append, r#"["append", $@0, $@1]"#).needing_open().chained(0),
    Spelling::new(Word::Reverse, r#"["reverse", $@0]"#).needing_open(),
    Spelling::new(Word::Sort, r#"["sort", $@0]"#).needing_open(),
    Spelling::new(Word::Unique, r#"["unique", $@0]"#).needing_open(),
    Spelling::new(Word::Zip, r#"["zip", $@0, $@1]"#).needing_open(),
    Spelling::new(Word::Keys, r#"["keys", $0]"#).needing_open(),
    Spelling::new(Word::Values, r#"["values", $0]"#).needing_open(),
    Spelling::new(Word::Map, r#"["map", $@0, ["lambda", ["$i"], $#1]]"#).needing_open(),
    Spelling::new(Word::Filter, r#"["filter", $@0, ["lambda", ["$i"], $#1]]"#).needing_open(),
    Spelling::new(Word::Find, r#"["find", $@0, ["lambda", ["$i"], $#1]]"#),
    Spelling::new(Word::Any, r#"["some", $@0, ["lambda", ["$i"], $#1]]"#),
    Spelling::new(Word::All, r#"["every", $@0, ["lambda", ["$i"], $#1]]"#),
    Spelling::new(Word::Reduce, r#"["reduce", $@0, ["lambda", ["$a", "$i"], $#1], $2]"#),
];

pub(super) struct Computo;

impl Target for Computo {
    fn spellings(&self) -> &[&'static [Spelling]] {
        std::slice::from_ref(&SPELLINGS)
    }

    fn let_support(&self) -> LetSupport {
        LetSupport::Full
    }

    fn name(&self) -> &'static str {
        Dialect::Computo.name()
    }

    fn numbers(&self) -> Numbers {
        Numbers::Doubles
    }

    fn truth(&self) -> Truthiness {
        conventions(Dialect::Computo).truth
    }

    fn meaning(&self, _: &Code, text: &str, limits: &Limits) -> Result<Ir, Fault> {
        lower(text, Dialect::Computo, limits)
    }

    fn lay_out(&self, text: String, limits: &Limits) -> Result<String, Fault> {
        lay_out_json(&text, limits)
    }

    fn write(&self, out: &mut Printer<'_>, code: &Code, position: Position) -> Written {
        match &code.expr {
            Expr::Literal(value) => literal(out, value.get()),
            Expr::Record | Expr::Variable(_) | Expr::Read(_) => read(out, code),
            Expr::Array(elements) => {
                out.listed(["[", "]"], elements.iter().enumerate(), |out, (at, element)| {
                    // A leading string would be an operator's name.
                    match element.constant().filter(|one| at == 0 && one.is(Types::STRING)) {
                        Some(text) => out.listed([r#"["strConcat", "#, "]"], [text], Printer::json),
                        None => out.code(element, Position::INNER),
                    }
                })
            }
            Expr::Object(members) if members.is_empty() => out.json(Value::object(&[])),
            Expr::Object(members) => {
                out.listed([r#"["obj", "#, "]"], members, |out, (key, value)| {
                    out.string(key.as_str());
                    out.push(", ");
                    out.code(value, Position::INNER)
                })
            }
            Expr::Concat(_) => match &code.concatenated_parts()[..] {
                [] => out.json(Value::string("")),
                parts => out.list([r#"["strConcat", "#, "]"], parts),
            },
            Expr::Let(..) => {
                let (bindings, body) = code.independent_bindings();
                out.listed([r#"["let", {"#, "}, "], &bindings, |out, (variable, value)| {
                    out.bind(variable);
                    out.string(&out.name_of(variable, code.span)?);
                    out.push(": ");
                    out.code(value, Position::INNER)
                })?;
                out.code(body, position)?;
                out.push("]");
                bindings.iter().rev().for_each(|(variable, _)| out.unbind(variable));
                Ok(())
            }
            Expr::Word(word, _) | Expr::Loop(word, ..) if out.is_misplaced(*word, position) => out
                .listed([r#"["car", ["values", "#, "]]"], [code], |out, code| {
                    out.word(code, position)
                }),
            Expr::Word(..) | Expr::Loop(..) => match code.as_range() {
                Some((order, bounds)) => {
                    out.list([&format!(r#"["{}", "#, order.name()), "]"], &bounds)
                }
                None => out.word(code, position),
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
    let ((base, steps, OnMissing::Native), span) = (code.as_read(), code.span) else {
        return Err(out.lacks("this kind of read", code.span));
    };
    let (operator, mut pointer) = match &base.expr {
        Expr::Record => ("$input", String::new()),
        Expr::Variable(variable) if out.is_index(variable) => {
            return Err(out.lacks("the position of an element", span));
        }
        Expr::Variable(variable) => ("$", format!("/{}", out.name_of(variable, span)?)),
        _ => {
            let variable = Variable::new("value");
            let part = Code::read(&Code::variable(&variable, span), steps, OnMissing::Native, span);
            return out
                .code(&Code::new(Expr::Let(variable, base.clone(), part), span), Position::INNER);
        }
    };
    for step in steps {
        pointer.extend(["/", &step.text().replace('~', "~0").replace('/', "~1")]);
    }
    let parts = [operator, &pointer].into_iter().filter(|part| !part.is_empty());
    out.listed(["[", "]"], parts.map(Value::string), Printer::json)
}
