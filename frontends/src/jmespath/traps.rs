//! Warnings for what is valid but seldom means what it seems to.

use exprism_runtime::ops::CompareOp;
use exprism_runtime::{Diagnostic, ErrorKind, Fault, Span, Types};

use super::syntax::{Expr, Kind, Over, Spelling, Tree};

/// The trap that `tree` itself falls into, if any; its operands are checked on their own.
#[inline]
pub(super) fn check(tree: Tree<'_>) -> Option<Fault> {
    match tree.kind {
        Kind::Field(name @ ("true" | "false" | "null"), Spelling::Bare) => Some(warning(
            ErrorKind::Syntax,
            format!("`{name}` is the name of a field here, not a value"),
            "put it in backticks for the value, or in double quotes for the field",
            tree.token,
        )),
        Kind::Dot(base, _) | Kind::Projection { base, .. } if is_bare_negation(base) => {
            Some(warning(
                ErrorKind::InvalidType,
                "`!` applies to the first step alone, so this is always null",
                "put the whole path in parentheses, as in `!(a.b)`",
                tree.span,
            ))
        }
        Kind::Dot(base, field @ Expr { kind: Kind::Field(..), .. }) if is_collected(base) => {
            Some(warning(
                ErrorKind::InvalidType,
                "the projection has ended before this field, so it is always null",
                "project again to take it from each element, as in `… | [*].name`",
                field.span,
            ))
        }
        Kind::Arith(_, left, right) => array_as_number(left).or_else(|| array_as_number(right)),
        Kind::Sign(_, operand) => array_as_number(operand),
        Kind::Compare(CompareOp::Eq | CompareOp::Ne, left, right) => {
            let names_a_field = matches!(left.kind, Kind::Field(_, Spelling::Quoted));
            (left.constant().is_none() && !names_a_field).then(|| name_as_string(right))?
        }
        Kind::Compare(_, left, right) => unordered(left).or_else(|| unordered(right)),
        Kind::Call("contains" | "starts_with" | "ends_with" | "split", [subject, text, ..]) => {
            subject.constant().is_none().then(|| name_as_string(text))?
        }
        Kind::Call("join", [separator, _]) => name_as_string(separator),
        _ => None,
    }
}

#[cold]
fn warning(kind: ErrorKind, message: impl Into<String>, help: &str, span: Span) -> Fault {
    Diagnostic::new(kind, message).with_help(help.to_owned()).at(span)
}

fn is_bare_negation(tree: Tree<'_>) -> bool {
    matches!(tree.kind, Kind::Not(_)) && !tree.parenthesized
}

/// Whether `tree` gives the array that a projection collects, or `null`.
fn is_collected(tree: Tree<'_>) -> bool {
    let last = if let Kind::Dot(_, last) = tree.kind { last } else { tree };
    matches!(last.kind, Kind::Projection { over, .. } if !matches!(over, Over::Slice(_)))
}

fn array_as_number(operand: Tree<'_>) -> Option<Fault> {
    is_collected(operand).then(|| {
        let message = "a projection gives an array, so arithmetic on it always fails";
        let help = "use `map` to compute with each element, as in `map(&price * 2, items)`";
        warning(ErrorKind::InvalidArithmetic, message, help, operand.span)
    })
}

fn name_as_string(operand: Tree<'_>) -> Option<Fault> {
    let is_quoted = matches!(operand.kind, Kind::Field(_, Spelling::Quoted));
    (is_quoted && !operand.parenthesized).then(|| {
        let message = "double quotes make the name of a field, not a string";
        let help = "use single quotes for a string, or write `@.` before the field";
        warning(ErrorKind::Syntax, message, help, operand.span)
    })
}

fn unordered(operand: Tree<'_>) -> Option<Fault> {
    let help = match (operand.kind, operand.constant()) {
        (Kind::Compare(..), _) => "join two comparisons with `&&`",
        (_, Some(value)) if value.is(Types::STRING) => {
            "write a number without quotes; strings are ordered by `sort`, `min` and `max` alone"
        }
        (_, Some(value)) if !value.is(Types::NUMBER) => "compare it with `==` or `!=`",
        _ if is_collected(operand) => "use a filter to test each element, as in `items[?qty > 1]`",
        _ => return None,
    };
    let message = "only numbers are ordered, so this comparison is always null";
    Some(warning(ErrorKind::InvalidType, message, help, operand.span))
}
