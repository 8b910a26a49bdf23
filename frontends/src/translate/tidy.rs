//! Shorter ways to write what recipes have composed, which mean the same in every target.

use exprism_runtime::{Span, Types, Value, deeper};

use super::code::{Code, Form};
use super::print::Emitter;

/// The negation of the condition `test`, if that needs no `not` around it.
pub(super) fn opposite(emitter: &dyn Emitter, test: &Code, span: Span) -> Option<Code> {
    let (word, operands) = match &test.form {
        Form::Loop(word, scope, operands) if word.name == "some" => {
            let none = Form::Loop(emitter.word("none")?, scope.clone(), operands.clone());
            return Some(Code::new(none, span));
        }
        Form::Word(word, operands) => (word.name, operands),
        _ => return None,
    };
    let is_zero = |code: &Code| code.constant().and_then(Value::as_number) == Some(0.0);
    let word = match (word, &operands[..]) {
        ("in", _) => "not-in",
        ("not-in", _) => "in",
        (">", [count, bound]) if count.operands_of("length").is_some() && is_zero(bound) => "==",
        ("not", [only]) if is_boolean(only) => return Some(only.clone()),
        _ => return None,
    };
    Some(Code::new(Form::Word(emitter.word(word)?, operands.clone()), span))
}

fn is_boolean(code: &Code) -> bool {
    match &code.form {
        Form::Word(word, _) => matches!(word.name, "==" | "!=" | "in"),
        Form::Read(read) => matches!(read.manner, super::Manner::Has),
        _ => false,
    }
}

/// `chain` with `default` as its last `else`, if that is the only one of its constants that is `null`.
pub(super) fn with_default(chain: &Code, default: &Code) -> Option<Code> {
    let is_null = |code: &Code| code.constant().map(|value| value.is(Types::NULL));
    match &chain.form {
        Form::Word(word, operands) if word.name == "if" && is_null(&operands[1]) == Some(false) => {
            let otherwise = deeper(|| with_default(&operands[2], default))?;
            let operands = vec![operands[0].clone(), operands[1].clone(), otherwise];
            Some(Code::new(Form::Word(word, operands), chain.span))
        }
        _ => is_null(chain)?.then(|| default.clone()),
    }
}

/// `code` without a map of each element to itself.
pub(super) fn simplified(code: Code) -> Code {
    let is_identity = |map: &Code| match &map.form {
        Form::Loop(word, scope, operands) if word.name == "map" => {
            matches!(&operands[1].form, Form::Variable(item) if *item == scope.item)
        }
        _ => false,
    };
    let (word, scope, operands) = match &code.form {
        Form::Word(word, operands) if word.name == "sum" => (word, None, operands),
        Form::Loop(word, scope, operands) if word.name == "filter" => (word, Some(scope), operands),
        _ => return code,
    };
    let inner = match &operands[0].form {
        Form::Loop(word, own, inner)
            if word.name == "map" && scope.is_none_or(|scope| scope.item == own.item) =>
        {
            inner
        }
        _ => return code,
    };
    match scope {
        _ if !is_identity(&operands[0]) => code.clone(),
        Some(scope) => Code::new(
            Form::Loop(word, scope.clone(), vec![inner[0].clone(), operands[1].clone()]),
            code.span,
        ),
        None => Code::new(Form::Word(word, vec![inner[0].clone()]), code.span),
    }
}
