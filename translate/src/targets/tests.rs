//! The least that a target needs, shown on a language that has no front end: a part of SQL.

use exprism_frontends::{Dialect, conventions, lower};
use exprism_ir::{Builder, Ir, Node, NodeId};
use exprism_runtime::json::Numbers;
use exprism_runtime::ops::{
    Absent, ArithOp, Arithmetic, Binary, CompareOp, Comparison, Lookup, Reach, Truthiness,
};
use exprism_runtime::{Fault, Limits};

use super::{LetSupport, Position, Printer, Spelling, Target, Written};
use crate::code::{Code, Expr, OnMissing, Step};
use crate::languages::Languages;
use crate::word::Word;
use crate::{Job, write};

static SPELLINGS: &[Spelling] = &[
    Spelling::new(Word::Mul, "$0 * $1").precedence(2, [2, 3, 0]),
    Spelling::new(Word::Ge, "$0 >= $1").precedence(1, [2, 2, 0]),
    Spelling::new(Word::If, "CASE WHEN $0 THEN $1 ELSE $2 END"),
];

struct Sql;

/// The name of the column that `code` reads, if it reads one.
fn column(code: &Code) -> Option<&str> {
    match code.as_read() {
        (base, [Step::Key(name)], OnMissing::Native) if matches!(base.expr, Expr::Record) => {
            Some(name.as_str())
        }
        _ => None,
    }
}

impl Target for Sql {
    fn name(&self) -> &'static str {
        "sql"
    }

    fn numbers(&self) -> Numbers {
        Numbers::Typed
    }

    fn truth(&self) -> Truthiness {
        Truthiness::OnlyTrue
    }

    fn let_support(&self) -> LetSupport {
        LetSupport::None
    }

    fn spellings(&self) -> &[&'static [Spelling]] {
        std::slice::from_ref(&SPELLINGS)
    }

    fn builds_arrays(&self) -> bool {
        false
    }

    fn write(&self, out: &mut Printer<'_>, code: &Code, position: Position) -> Written {
        match (&code.expr, column(code)) {
            (Expr::Literal(value), _) => return out.json(value.get()),
            (Expr::Word(..), _) => return out.word(code, position),
            (_, Some(name)) => out.string(name),
            _ => return Err(out.lacks("anything but columns and operators", code.span)),
        }
        Ok(())
    }

    fn meaning(&self, code: &Code, _: &str, _: &Limits) -> Result<Ir, Fault> {
        let mut ir = Builder::new(conventions(Dialect::Rhai), 8);
        let root = build(&mut ir, code);
        Ok(ir.finish(root))
    }
}

fn build(ir: &mut Builder, code: &Code) -> NodeId {
    let at = code.span;
    let Expr::Word(word, operands) = &code.expr else {
        let Some(name) = column(code) else { return ir.literal(code.constant().unwrap(), at) };
        let row = ir.push(Node::Input, at);
        return ir.field(row, name, Lookup { reach: Reach::Members, absent: Absent::Null }, at);
    };
    let operands: Vec<_> = operands.iter().map(|operand| build(ir, operand)).collect();
    let op = match word {
        Word::Mul => Binary::Arith(ArithOp::Mul, Arithmetic::Typed),
        Word::Ge => Binary::Compare(CompareOp::Ge, Comparison::NumbersOrNull),
        _ => {
            let condition = ir.truthy(Truthiness::OnlyTrue, operands[0]);
            return ir.branch(condition, operands[1], operands[2], at);
        }
    };
    ir.binary(op, operands[0], operands[1], at)
}

fn to_sql(text: &str) -> Result<String, Fault> {
    let ir = lower(text, Dialect::JmesPath, &Default::default())?.ir;
    let languages = Languages { source: Dialect::JmesPath, target: &Sql };
    Ok(write(Job { text, languages, exact: false, schema: None, limits: Limits::default() }, &ir)?
        .text)
}

#[test]
fn a_target_needs_no_front_end() {
    let written = to_sql("max([price, floor]) * `2`").unwrap();
    assert_eq!(written, r#"CASE WHEN "price" >= "floor" THEN "price" ELSE "floor" END * 2"#);
    assert!(
        to_sql("a % b").unwrap_err().message.starts_with("sql cannot express the remainder `%`")
    );
}
