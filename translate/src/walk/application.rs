//! An operator with its operands already translated.

use exprism_runtime::Span;
use exprism_runtime::ops::{Arithmetic, Binary, Comparison, Fallback, NumberRule, Unary};

use super::Fragment;
use crate::code::{Code, LoopVariables};
use crate::difference::{Cause, Difference, Site};
use crate::domain::Domain;
use crate::function::Function;
use crate::kinds::Kinds;
use crate::operation::{Conversion, Operation, Operator, UsedAs};
use crate::word::Word;

/// A translated operand, without the conversions that the source puts around it.
#[derive(Clone)]
pub(super) struct Operand {
    pub fragment: Fragment,
    pub conversions: Vec<Conversion>,
}

impl From<Fragment> for Operand {
    fn from(fragment: Fragment) -> Self {
        Self { fragment, conversions: Vec::new() }
    }
}

#[derive(Clone)]
pub(super) struct Application<'a> {
    pub operator: Operator,
    pub operands: Vec<Operand>,
    pub used_as: UsedAs,
    pub span: Span,
    /// A loop's variables and body.
    pub loop_parts: Option<(&'a LoopVariables, &'a Code)>,
}

impl Application<'_> {
    pub fn new(operator: Operator, operands: Vec<Operand>, used_as: UsedAs, span: Span) -> Self {
        Self { operator, operands, used_as, span, loop_parts: None }
    }

    pub fn operation(&self) -> Operation {
        let conversions = self.operands.iter().map(|one| one.conversions.clone()).collect();
        Operation { operator: self.operator.clone(), conversions, used_as: self.used_as }
    }

    pub fn domains(&self) -> Vec<&Domain> {
        self.operands.iter().map(|operand| &operand.fragment.domain).collect()
    }

    /// The site of a difference between this and a recipe.
    pub fn site(&self, difference: &Difference) -> Site {
        let origin = |at: usize| &self.operands[at].fragment.origin;
        let mut subject = origin(difference.operand).clone();
        if matches!(difference.cause, Cause::ZeroDivisor | Cause::Value) {
            subject.span = self.span;
        }
        let other_fields = difference.others.iter();
        let other_fields = other_fields
            .filter_map(|(at, value)| Some((origin(*at).field.clone()?, value.clone())));
        Site { difference: difference.clone(), subject, other_fields: other_fields.collect() }
    }

    /// What the program may have put within the result, if that is a container.
    pub fn computed_parts(&self) -> Kinds {
        let of_operand = |domain: &Domain| match self.operator {
            Operator::Splice => {
                domain.all_computed_parts() | (domain.computed_kinds() - Kinds::LISTS)
            }
            _ => domain.all_computed_parts(),
        };
        let added = match self.operator.function() {
            Some(Function::Keys | Function::PropertyNames | Function::Word(Word::Split)) => {
                Kinds::ORDINARY_TEXTS
            }
            Some(Function::Word(Word::Pairs)) => Kinds::ORDINARY_TEXTS | Kinds::ORDINARY_LISTS,
            Some(Function::Word(Word::Zip)) => Kinds::ORDINARY_LISTS,
            _ => Kinds::empty(),
        };
        self.domains().into_iter().map(of_operand).collect::<Kinds>() | added
    }

    /// The same, with every kind that a record can ordinarily hold expected of its operands.
    pub fn widened(&self) -> Self {
        let mut widened = self.clone();
        for Operand { fragment, .. } in &mut widened.operands {
            fragment.domain.ordinary |= fragment.domain.all & Kinds::ORDINARY;
        }
        widened
    }

    /// How the operator converts its operands to numbers, if it does so for all that they can be.
    pub fn implicit_conversion(&self) -> Option<NumberRule> {
        let any = |test: fn(Kinds) -> bool| self.domains().iter().any(|one| test(one.kinds()));
        let has_number = any(|kinds| (Kinds::NUMBERS | Kinds::BOOL).contains(kinds));
        let has_no_text =
            any(|kinds| (Kinds::NUMBERS | Kinds::BOOL | Kinds::NULLISH).contains(kinds));
        let has_null = any(|kinds| kinds.intersects(Kinds::NULLISH));
        match self.operator {
            Operator::Binary(Binary::Arith(_, Arithmetic::Double(rule)))
            | Operator::Unary(Unary::Math(_, Arithmetic::Double(rule))) => Some(rule.operands),
            Operator::Binary(Binary::Compare(op, rule)) => match rule {
                Comparison::Loose if has_no_text && !(has_null && op.is_equality()) => {
                    Some(NumberRule::Script)
                }
                Comparison::Numeric if has_number => Some(NumberRule::Scalar),
                Comparison::FiniteOrNull => Some(NumberRule::Finite(Fallback::Nan)),
                _ => None,
            },
            _ => None,
        }
    }
}
