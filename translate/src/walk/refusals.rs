//! The errors for what cannot be translated. Each names the construct and says why.

use std::fmt::Display;

use exprism_ir::LoopKind;
use exprism_runtime::ops::{ArithOp, Binary, MathOp, Unary};
use exprism_runtime::{Diagnostic, ErrorKind, Fault, Span};

use super::application::{Application, Operand};
use super::paths::field_at;
use super::{Fragment, Translator};
use crate::code::{Code, OnMissing};
use crate::difference::{Cause, Difference, Site};
use crate::kinds::Kinds;
use crate::operation::Operator;
use crate::path::{Ending, Path};
use crate::targets::Printer;
use crate::wording;

impl Translator<'_> {
    pub(super) fn refusal(&self, message: impl Into<String>, span: Span) -> Fault {
        Diagnostic::new(ErrorKind::Unsupported, message).at(span)
    }

    pub(super) fn lacks(&self, what: impl Display, span: Span) -> Fault {
        self.refusal(format!("{} lacks {what}", self.target().name()), span)
    }

    /// The refusal of a statement that changes a variable or the flow of control.
    pub(super) fn not_an_expression(&self, what: &str, span: Span) -> Fault {
        let reason = "translations are written as expressions, with no side effects";
        self.refusal(format!("{what} cannot be translated: {reason}"), span)
    }

    /// The refusal of a difference under `--exact`.
    pub(super) fn inexact(&self, site: &Site) -> Fault {
        let message = format!("no guard makes this exact: {}", wording::site(site, self.languages));
        let help = match site.difference.cause {
            Cause::Missing | Cause::Null | Cause::Type => {
                "say what the data holds with `--type`, `--schema` or `--sample`, or translate without `--exact`"
            }
            Cause::Magnitude => {
                "bound the numbers with `minimum` and `maximum` in a `--schema`, or translate without `--exact`"
            }
            _ => "translate without `--exact` to get this as a warning",
        };
        self.refusal(message, site.subject.span).with_help(help.to_owned())
    }

    /// The refusal of an operation for which no recipe will do. `nearest` is how the smallest one
    /// that the target can write differs.
    pub(super) fn inexpressible(
        &self,
        application: &Application<'_>,
        nearest: Option<&Difference>,
    ) -> Fault {
        let noun = noun(&application.operator);
        let construct = match self.token(application.span) {
            Some(token) => format!("the {noun} `{token}`"),
            None => format!("this {noun}"),
        };
        let reason = match nearest.filter(|_| !application.operands.is_empty()) {
            Some(difference) => {
                let how = wording::site(&application.site(difference), self.languages);
                format!("its nearest form differs; {how}")
            }
            None => "it has no such operation, and none that could be combined into one".to_owned(),
        };
        let message = format!("{} cannot express {construct}: {reason}", self.target().name());
        self.refusal(message, application.span).with_help(self.declaration_advice(application))
    }

    /// The refusal of a path that the target cannot follow from `base`.
    pub(super) fn unreadable(&self, path: &Path, base: &Fragment, span: Span) -> Fault {
        let read = Code::read(&base.code, &path.steps, OnMissing::Native, span);
        // The printer knows best why it cannot write even the plainest read of a field.
        if path.from_record
            && let Err(refusal) = Printer::print(self.target(), &read, &self.limits)
        {
            return refusal;
        }
        let field =
            field_at(base, &path.steps).map_or("this field".to_owned(), |one| one.to_string());
        match path.ending {
            Ending::IsMissing => {
                self.lacks(format_args!("a way to ask whether {field} is there"), span)
            }
            _ if path.is_optional => {
                self.lacks(format_args!("a way to read {field} where it may be absent"), span)
            }
            _ => self.lacks(format_args!("a way to read {field}"), span),
        }
    }

    /// The source's text at `span`, if that is short enough to be a name or an operator.
    fn token(&self, span: Span) -> Option<&str> {
        const MAX_BYTES: usize = 32;
        let text = self.text.get(span.range())?;
        let text = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(text);
        let is_awkward = |one: char| one.is_control() || one == '`';
        ((1..=MAX_BYTES).contains(&text.len()) && !text.contains(is_awkward)).then_some(text)
    }

    /// The declaration that would let `application` be translated, if there is one.
    fn declaration_advice(&self, application: &Application<'_>) -> Option<String> {
        let is_any_number =
            |one: &Operand| one.fragment.domain.ordinary.contains(Kinds::ORDINARY_NUMBERS);
        let operand = application.operands.iter().find(|one| is_any_number(one))?;
        let suffices = |kinds: Kinds| {
            let mut narrowed = application.clone();
            for operand in narrowed.operands.iter_mut().filter(|one| is_any_number(one)) {
                operand.fragment.domain = operand.fragment.domain.only(kinds);
            }
            self.choose(&narrowed).is_ok()
        };
        if !self.languages.source_has_integers() || suffices(Kinds::NUMBERS) {
            return None;
        }
        let types = [("float", Kinds::FLOATS), ("int", Kinds::INTS)].into_iter();
        let types: Vec<_> =
            types.filter(|(_, kinds)| suffices(*kinds)).map(|(name, _)| name).collect();
        let path = operand.fragment.origin.field.as_ref().map_or("PATH".into(), |one| one.text());
        (!types.is_empty()).then(|| {
            format!(
                "the result depends on whether a number is an integer: declare the inputs with \
                 `--type {path}=TYPE`, where TYPE is `{}`",
                types.join("` or `")
            )
        })
    }
}

/// What `operator` is, to a person.
fn noun(operator: &Operator) -> &'static str {
    match operator {
        Operator::Binary(Binary::Arith(op, _)) => match op {
            ArithOp::Add => "addition",
            ArithOp::Sub => "subtraction",
            ArithOp::Mul => "multiplication",
            ArithOp::Div | ArithOp::FloorDiv => "division",
            ArithOp::Rem => "remainder",
            ArithOp::Pow => "power",
            ArithOp::Min | ArithOp::Lesser => "minimum",
            ArithOp::Max | ArithOp::Greater => "maximum",
            ArithOp::Shl | ArithOp::Shr => "bit shift",
            ArithOp::BitAnd | ArithOp::BitOr | ArithOp::BitXor => "bitwise operator",
        },
        Operator::Binary(Binary::Compare(..)) => "comparison",
        Operator::Unary(Unary::Math(op, _)) => match op {
            MathOp::Floor | MathOp::Ceil | MathOp::Round | MathOp::Trunc | MathOp::ToInt => {
                "rounding"
            }
            MathOp::Plus | MathOp::ToFloat => "conversion to a number",
            MathOp::Neg => "negation",
            MathOp::Abs => "absolute value",
            MathOp::Sqrt => "square root",
        },
        Operator::Unary(Unary::ToNumber(_)) => "conversion to a number",
        Operator::Unary(Unary::Is(_) | Unary::Expect(..) | Unary::Declared(_)) => "type test",
        Operator::Unary(Unary::Truthy(_) | Unary::Not) | Operator::Logic(..) => "condition",
        Operator::Identity => "value",
        Operator::NonFinite(_) => "infinite or NaN value",
        Operator::Coalesce(_) => "default",
        Operator::Text(_) => "conversion to text",
        Operator::Splice => "joining of arrays",
        Operator::Loop(LoopKind::Filter, _) => "filter",
        Operator::Loop(LoopKind::Project, _) => "projection",
        Operator::Loop(LoopKind::Reduce { .. }, _)
        | Operator::Aggregate(..)
        | Operator::AggregateStep { .. } => "reduction",
        Operator::Loop(..) | Operator::Membership(..) => "loop",
        Operator::Call(_) | Operator::Extreme(_) => "function",
    }
}
