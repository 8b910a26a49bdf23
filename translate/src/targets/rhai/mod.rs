//! Writing Rhai. An open position is the last statement of a block.

mod reads;

use exprism_frontends::{Dialect, is_rhai_keyword};
use exprism_ir::Ir;
use exprism_runtime::json::Numbers;
use exprism_runtime::ops::Truthiness;
use exprism_runtime::{Fault, Limits, Types, Value, View, deeper};

use super::{ATOM, LetSupport, Position, Printer, Spelling, Target, Written, is_identifier, lower};
use crate::code::{Code, Expr};
use crate::word::Word;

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

const fn infix(word: Word, template: &'static str, precedence: u8, operands: [u8; 2]) -> Spelling {
    Spelling::new(word, template).precedence(precedence, [operands[0], operands[1], 0])
}

const fn comparison(word: Word, template: &'static str) -> Spelling {
    infix(word, template, COMPARISON, [SUM, SUM])
}

const fn method(word: Word, template: &'static str) -> Spelling {
    infix(word, template, POSTFIX, [POSTFIX, 0])
}

const fn type_test(word: Word, template: &'static str) -> Spelling {
    infix(word, template, COMPARISON, [0, 0])
}

static SPELLINGS: &[Spelling] = &[
    infix(Word::Add, "$0 + $1", SUM, [SUM, PRODUCT]),
    infix(Word::Append, "$0 + $1", SUM, [SUM, PRODUCT]),
    infix(Word::Merge, "$0 + $1", SUM, [SUM, PRODUCT]),
    infix(Word::Sub, "$0 - $1", SUM, [SUM, PRODUCT]),
    infix(Word::Mul, "$0 * $1", PRODUCT, [PRODUCT, POWER]),
    infix(Word::Div, "$0 / $1", PRODUCT, [PRODUCT, POWER]),
    infix(Word::Rem, "$0 % $1", PRODUCT, [PRODUCT, POWER]),
    infix(Word::Pow, "$0 ** $1", POWER, [POSTFIX, PREFIX]),
    infix(Word::Neg, "-$0", PREFIX, [POSTFIX, 0]),
    infix(Word::OnlyNumber, "+$0", PREFIX, [POSTFIX, 0]),
    comparison(Word::Eq, "$0 == $1"),
    comparison(Word::Ne, "$0 != $1"),
    comparison(Word::Lt, "$0 < $1"),
    comparison(Word::Le, "$0 <= $1"),
    comparison(Word::Gt, "$0 > $1"),
    comparison(Word::Ge, "$0 >= $1"),
    comparison(Word::In, "$0 in $1"),
    comparison(Word::NotIn, "$0 !in $1"),
    type_test(Word::IsNumber, r#"type_of($0) in ["i64", "f64"]"#),
    type_test(Word::IsFloat, r#"type_of($0) == "f64""#),
    type_test(Word::IsText, r#"type_of($0) == "string""#),
    type_test(Word::IsBoolean, r#"type_of($0) == "bool""#),
    type_test(Word::IsArray, r#"type_of($0) == "array""#),
    type_test(Word::IsObject, r#"type_of($0) == "map""#),
    infix(Word::And, "$0 && $1", AND, [AND, AND]),
    infix(Word::Or, "$0 || $1", OR, [OR, OR]),
    infix(Word::Not, "!$0", PREFIX, [PREFIX, 0]),
    infix(Word::Coalesce, "$0 ?? $1", DEFAULT, [PREFIX, PREFIX]),
    Spelling::new(Word::If, "if $0 { $@1 } else { $@2 }").precedence(BLOCK, [OR, 0, 0]),
    Spelling::new(Word::Fail, "throw $0").needing_open(),
    method(Word::ToFloat, "$0.to_float()"),
    method(Word::ToInt, "$0.to_int()"),
    method(Word::Floor, "$0.floor()"),
    method(Word::Ceil, "$0.ceiling()"),
    method(Word::Trunc, "$0.int()"),
    method(Word::Round, "$0.round()"),
    method(Word::Length, "$0.len()"),
    method(Word::Member, "$0[$1]"),
    method(Word::At, "$0[$1]"),
    method(Word::Get, "$0.get($1)"),
    method(Word::Sign, "$0.sign()"),
    method(Word::IsNan, "$0.is_nan()"),
    method(Word::Keys, "$0.keys()"),
    method(Word::Values, "$0.values()"),
    method(Word::StartsWith, "$0.starts_with($1)"),
    method(Word::EndsWith, "$0.ends_with($1)"),
    method(Word::Lower, "$0.to_lower()"),
    method(Word::Upper, "$0.to_upper()"),
    method(Word::Substr, "$0.sub_string($1, $2)"),
    method(Word::SubstrFrom, "$0.sub_string($1)"),
    Spelling::new(Word::Abs, "abs($0)"),
    Spelling::new(Word::Sqrt, "sqrt($0)"),
    Spelling::new(Word::Min, "min($0, $1)"),
    Spelling::new(Word::Max, "max($0, $1)"),
    Spelling::new(Word::ParseNumber, "parse_float($0)"),
    method(Word::Map, "$0.map(|$i$p| $#1)"),
    method(Word::Filter, "$0.filter(|$i$p| $#1)"),
    method(Word::Find, "$0.find(|$i$p| $#1)"),
    method(Word::Any, "$0.some(|$i$p| $#1)"),
    method(Word::All, "$0.all(|$i$p| $#1)"),
    method(Word::Reduce, "$0.reduce(|$a, $i$p| $#1, $2)"),
];

pub(super) struct Rhai;

impl Target for Rhai {
    fn spellings(&self) -> &[&'static [Spelling]] {
        std::slice::from_ref(&SPELLINGS)
    }

    fn let_support(&self) -> LetSupport {
        LetSupport::Full
    }

    fn name(&self) -> &'static str {
        Dialect::Rhai.name()
    }

    fn numbers(&self) -> Numbers {
        Numbers::Typed
    }

    fn truth(&self) -> Truthiness {
        Truthiness::BoolOnly
    }

    fn meaning(&self, _: &Code, text: &str, limits: &Limits) -> Result<Ir, Fault> {
        lower(text, Dialect::Rhai, limits)
    }

    fn is_keyword(&self, name: &str) -> bool {
        is_rhai_keyword(name)
    }

    fn keeps_key_order(&self) -> bool {
        false
    }

    fn write_program(&self, out: &mut Printer<'_>, code: &Code) -> Written {
        reads::declare_fields(out, code)?;
        out.code(code, Position::OPEN)
    }

    fn write(&self, out: &mut Printer<'_>, code: &Code, position: Position) -> Written {
        match &code.expr {
            Expr::Literal(value) => {
                let is_signed = value.get().as_number().is_some_and(f64::is_sign_negative);
                let precedence = if is_signed { PREFIX } else { ATOM };
                out.grouped(precedence, position, |out| literal(out, value.get()))
            }
            Expr::Record => Err(out.lacks("a name for the whole record", code.span)),
            Expr::Variable(variable) => out.name(variable, code.span),
            Expr::Read(_) => reads::read(out, code, position),
            Expr::Array(elements) => out.list(["[", "]"], elements),
            Expr::Object(members) => out.listed(["#{", "}"], members, |out, (name, value)| {
                key(out, name.as_str());
                out.code(value, Position::INNER)
            }),
            Expr::Concat(_) => {
                out.grouped(SUM, position, |out| join(out, &code.concatenated_parts()))
            }
            Expr::Let(..) if !position.open => block(out, code, position),
            Expr::Word(word, _) if out.is_misplaced(*word, position) => block(out, code, position),
            Expr::Let(variable, value, body) => {
                let at_top = out.text.is_empty() || out.text.ends_with('\n');
                out.bind(variable);
                out.push("let ");
                out.name(variable, code.span)?;
                out.push(" = ");
                out.code(value, Position::INNER)?;
                out.push(if at_top { ";\n" } else { "; " });
                out.code(body, Position::OPEN)?;
                out.unbind(variable);
                Ok(())
            }
            Expr::Word(word, _) if *word == Word::If => {
                out.grouped(BLOCK, position, |out| conditional(out, code))
            }
            Expr::Word(..) | Expr::Loop(..) => out.word(code, position),
        }
    }
}

fn block(out: &mut Printer<'_>, code: &Code, position: Position) -> Written {
    out.grouped(BLOCK, position, |out| {
        out.listed(["{ ", " }"], [code], |out, code| out.code(code, Position::OPEN))
    })
}

fn conditional(out: &mut Printer<'_>, mut code: &Code) -> Written {
    while let Some([condition, then, otherwise]) = code.operands_of(Word::If) {
        out.push("if ");
        out.code(condition, Position::needing(OR))?;
        out.push(" ");
        block(out, then, Position::INNER)?;
        out.push(" else ");
        code = otherwise;
    }
    block(out, code, Position::INNER)
}

/// `+` joins only once one of its operands is a string.
fn join(out: &mut Printer<'_>, parts: &[Code]) -> Written {
    let is_text = |part: &Code| part.constant().is_some_and(|value| value.is(Types::STRING));
    if !parts.iter().take(2).any(is_text) {
        out.push(if parts.is_empty() { r#""""# } else { r#""" + "# });
    }
    for (at, part) in parts.iter().enumerate() {
        out.push(if at > 0 { " + " } else { "" });
        out.code(part, Position::needing(PRODUCT))?;
    }
    Ok(())
}

fn is_name(name: &str) -> bool {
    is_identifier(name) && !is_rhai_keyword(name)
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
