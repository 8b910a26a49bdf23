//! Shorter ways to write what recipes have composed, which mean the same in every target.

use exprism_runtime::{Span, Types, Value, deeper};

use crate::code::{Code, Expr, OnMissing};
use crate::targets::Target;
use crate::word::Word;

/// The negation of the condition `test`, if that needs no `not` around it.
pub(super) fn opposite(target: &dyn Target, test: &Code, span: Span) -> Option<Code> {
    let is_zero = |code: &Code| code.constant().and_then(Value::as_number) == Some(0.0);
    let (word, operands) = match &test.expr {
        Expr::Loop(Word::Any, variables, operands) if target.has(Word::NoneOf) => {
            let none = Expr::Loop(Word::NoneOf, variables.clone(), operands.clone());
            return Some(Code::new(none, span));
        }
        Expr::Word(Word::Not, only) if is_boolean(&only[0]) => return Some(only[0].clone()),
        Expr::Word(Word::In, operands) => (Word::NotIn, operands),
        Expr::Word(Word::NotIn, operands) => (Word::In, operands),
        Expr::Word(Word::Gt, operands)
            if operands[0].operands_of(Word::Length).is_some() && is_zero(&operands[1]) =>
        {
            (Word::Eq, operands)
        }
        _ => return None,
    };
    target.has(word).then(|| Code::new(Expr::Word(word, operands.clone()), span))
}

fn is_boolean(code: &Code) -> bool {
    match &code.expr {
        Expr::Word(word, _) => matches!(word, Word::Eq | Word::Ne | Word::In),
        Expr::Read(read) => matches!(read.on_missing, OnMissing::False),
        _ => false,
    }
}

/// `chain` with `default` as its last `else`, if that is the only one of its constants that is `null`.
pub(super) fn with_default(chain: &Code, default: &Code) -> Option<Code> {
    let is_null = |code: &Code| code.constant().map(|value| value.is(Types::NULL));
    match &chain.expr {
        Expr::Word(Word::If, operands) if is_null(&operands[1]) == Some(false) => {
            let otherwise = deeper(|| with_default(&operands[2], default))?;
            let operands = vec![operands[0].clone(), operands[1].clone(), otherwise];
            Some(Code::new(Expr::Word(Word::If, operands), chain.span))
        }
        _ => is_null(chain)?.then(|| default.clone()),
    }
}

/// A sum or a filter of a map of each element to itself, without that map; any other `code` as it is.
pub(super) fn without_identity_map(code: Code) -> Code {
    let (Expr::Word(Word::Sum, operands) | Expr::Loop(Word::Filter, _, operands)) = &code.expr
    else {
        return code;
    };
    let Expr::Loop(Word::Map, mapped, inner) = &operands[0].expr else { return code };
    if !matches!(&inner[1].expr, Expr::Variable(item) if *item == mapped.item) {
        return code;
    }
    let operands = [&inner[..1], &operands[1..]].concat();
    let expr = match &code.expr {
        Expr::Loop(word, variables, _) => Expr::Loop(*word, variables.clone(), operands),
        _ => Expr::Word(Word::Sum, operands),
    };
    Code::new(expr, code.span)
}
