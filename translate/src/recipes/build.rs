//! From a recipe to the code of one target.

use exprism_runtime::{Name, Span, Value};

use super::{Head, Recipe, Special, Term, recipe};
use crate::code::{Code, Expr, LoopVariables, OnMissing, Step, Variable};
use crate::targets::{LetSupport, Target};
use crate::word::Word;

/// What to write for a word that a target does not have: the first of these that it can write.
const DEFINITIONS: &[(Word, &str)] = &[
    (Word::ToFloat, "a"),
    (Word::ToInt, "(trunc a)"),
    (Word::Neg, "(- 0 a)"),
    (Word::Abs, "(if (< a 0) (neg a) a)"),
    (Word::Min, "(if (<= a b) a b)"),
    (Word::Max, "(if (>= a b) a b)"),
    (Word::Trunc, "(- a (% a 1))"),
    (Word::Floor, "(- (trunc a) (if (< (% a 1) 0) 1 0))"),
    (Word::Ceil, "(+ (trunc a) (if (> (% a 1) 0) 1 0))"),
    // Twice the fraction reaches 1 from a half up, and unlike adding 0.5 this never rounds.
    (Word::Round, "(trunc (+ a (% a 1)))"),
    (Word::FloorDiv, "(floor (/ (float a) b))"),
    (Word::Falsy, "(not a)"),
    (Word::ToBool, "(not (not a))"),
    (Word::Coalesce, "(if (== a null) b a)"),
    (Word::NotIn, "(not (in a b))"),
    (Word::IsNumber, "(== a (number a))"),
    (Word::IsText, "(== a (cat a))"),
    (Word::IsBoolean, "(or (== a true) (== a false))"),
    (Word::IsArray, r#"(or (bool (filter a true)) (not (or a (in a [0,false,"",null]))))"#),
    // Values of mixed types sort as null, numbers, strings, booleans, arrays, objects.
    (Word::IsNumber, r#"(and (!= a null) (!= (first (sort (list a ""))) ""))"#),
    (Word::IsArray, "(and (== (first (sort (list a []))) []) (!= (first (sort (list a {}))) {}))"),
    (Word::IsObject, "(== (first (sort (list a {}))) {})"),
    (Word::IsFinite, "(== (* a 0) 0)"),
    (Word::OnlyFinite, r#"(if (finite? a) a (fail "not a finite number"))"#),
    (Word::OnlyNotNan, r#"(if (== a a) a (fail "not a number"))"#),
    (Word::FiniteOrZero, "(if (finite? a) a 0)"),
    (Word::ToList, "(if (array? a) a (list a))"),
    (Word::Count, "(reduce a (+ acc 1) 0)"),
    (Word::Sum, "(reduce a (+ acc it) 0.0)"),
    (Word::First, "(get a 0)"),
    (Word::First, "(at a 0)"),
    (Word::Append, "(splice a b)"),
];

/// Builds code for one target. Each method gives `None` if the target lacks a word that is needed.
#[derive(Clone, Copy)]
pub(crate) struct CodeBuilder<'a> {
    pub target: &'static dyn Target,
    /// The part of the source that the code translates.
    pub span: Span,
    /// The path that is being translated, if it is one.
    pub steps: &'a [Step],
    /// How many of those steps are known to find something.
    pub present_steps: usize,
    /// The variables and the body of the loop that is being translated, if it is one.
    pub loop_parts: Option<(&'a LoopVariables, &'a Code)>,
}

impl CodeBuilder<'_> {
    pub fn new(target: &'static dyn Target, span: Span) -> Self {
        Self { target, span, steps: &[], present_steps: 0, loop_parts: None }
    }

    /// `word` on `operands`, or its definition if the target lacks it.
    pub fn word(self, word: Word, operands: Vec<Code>) -> Option<Code> {
        let is_spelled = self.target.spelling(word).is_some_and(|one| one.takes(operands.len()));
        if is_spelled && self.target.is_portable(word, &operands) {
            return Some(Code::new(Expr::Word(word, operands), self.span));
        }
        let mut definitions = DEFINITIONS.iter().filter(|(defined, _)| *defined == word);
        let plain = Self::new(self.target, self.span);
        definitions.find_map(|(_, text)| plain.build(&recipe(text), &operands))
    }

    /// Whether to bind `value` to a variable rather than write it `uses` times. `is_isolated` says
    /// that the code that uses it reads nothing else.
    pub fn should_bind(self, value: &Code, uses: usize, is_isolated: bool) -> bool {
        let repeated = value.size.saturating_mul(uses.saturating_sub(1));
        match self.target.let_support() {
            LetSupport::Full => value.size > 1 && repeated >= 5,
            LetSupport::Isolated => is_isolated && value.size > 1 && repeated >= 30,
            LetSupport::None => false,
        }
    }

    /// Whether `recipe` has the operand at `position` as a default that the target runs even when
    /// it is not needed. A check cannot see this, since its operands never fail.
    pub fn runs_default_eagerly(self, recipe: &Recipe, position: usize) -> bool {
        let is_eager = self.target.spelling(Word::Coalesce).is_some_and(|one| one.is_eager);
        recipe.any(&|term| match term {
            Term::Call(Head::Word(Word::Coalesce), parts) => {
                is_eager && parts[1].uses_of(position).0 > 0
            }
            Term::Call(Head::Special(Special::ReadOr), parts) => parts[0].uses_of(position).0 > 0,
            _ => false,
        })
    }

    /// `recipe` on `operands`. A large operand that it repeats is bound to a variable.
    pub fn build(self, recipe: &Recipe, operands: &[Code]) -> Option<Code> {
        let (mut operands, mut bindings) = (operands.to_vec(), Vec::new());
        let loops =
            recipe.any(&|term| matches!(term, Term::Call(Head::Word(word), _) if word.is_loop()));
        let is_isolated = !loops && operands.iter().skip(1).all(|other| other.constant().is_some());
        for (position, (operand, name)) in operands.iter_mut().zip(["x", "y", "z", "w"]).enumerate()
        {
            let (uses, always_runs) = recipe.uses_of(position);
            if always_runs
                && operand.constant().is_none()
                && self.should_bind(operand, uses, is_isolated)
            {
                let variable = Variable::new(name);
                let value = std::mem::replace(operand, Code::variable(&variable, self.span));
                bindings.push((variable, value));
            }
        }
        let fresh = || {
            let index = recipe.any(&|term| *term == Term::Index).then(|| Variable::new("index"));
            LoopVariables { index, ..LoopVariables::fresh() }
        };
        let variables = self.loop_parts.map_or_else(fresh, |(variables, _)| variables.clone());
        let body = self.term(recipe, &variables, &operands)?;
        let bind = |body, (variable, value)| Code::new(Expr::Let(variable, value, body), self.span);
        Some(bindings.into_iter().rfold(body, bind))
    }

    fn term(self, recipe: &Recipe, variables: &LoopVariables, operands: &[Code]) -> Option<Code> {
        let span = self.span;
        let (head, parts) = match &*recipe.0 {
            Term::Operand(position) => return operands.get(*position).cloned(),
            Term::Hole(_) => unreachable!("a recipe's holes are filled before it is used"),
            Term::Body => return self.loop_parts.map(|(_, body)| body.clone()),
            Term::Item => return Some(Code::variable(&variables.item, span)),
            Term::Index => return Some(Code::variable(variables.index.as_ref()?, span)),
            Term::Accumulator => return Some(Code::variable(&variables.accumulator, span)),
            Term::Constant(constant) => {
                return Some(Code::new(Expr::Literal(constant.value.clone()), span));
            }
            Term::Call(Head::Special(Special::EachStep), tests) => {
                return self.each_step(tests, variables, operands);
            }
            Term::Call(head, parts) => (*head, parts),
        };
        let parts = parts.iter().map(|part| self.term(part, variables, operands));
        let parts: Vec<_> = parts.collect::<Option<_>>()?;
        let number = parts.first().and_then(Code::constant).and_then(Value::as_number);
        match (head, number) {
            (Head::Special(form), _) => self.special(form, parts, operands),
            (Head::Word(Word::ToFloat), Some(number)) => {
                Some(Code::literal(Value::float(number), span))
            }
            (Head::Word(word), _) if word.is_loop() => {
                let code = Code::new(Expr::Loop(word, variables.clone(), parts), span);
                self.target.has(word).then_some(code)
            }
            (Head::Word(word), _) => self.word(word, parts),
        }
    }

    fn each_step(
        self,
        tests: &[Recipe],
        variables: &LoopVariables,
        operands: &[Code],
    ) -> Option<Code> {
        let from_record = matches!(operands.first()?.expr, Expr::Record);
        let mut all = (self.present_steps..self.steps.len()).rev().map(|at| {
            let test = match self.steps[at] {
                Step::Key(_) if at == 0 && from_record => &tests[0],
                Step::Key(_) => &tests[1],
                Step::Index(_) => &tests[2],
            };
            Self { steps: &self.steps[..=at], ..self }.term(test, variables, operands)
        });
        let last = all.next()??;
        all.try_fold(last, |rest, test| self.word(Word::And, vec![test?, rest]))
    }

    fn special(self, form: Special, parts: Vec<Code>, operands: &[Code]) -> Option<Code> {
        let Self { span, steps, present_steps, .. } = self;
        let read = |steps, on_missing| Some(Code::read(operands.first()?, steps, on_missing, span));
        match form {
            Special::List => {
                Some(match parts.iter().map(Code::constant).collect::<Option<Vec<_>>>() {
                    Some(constants) => Code::literal(Value::array(&constants), span),
                    None => Code::new(Expr::Array(parts), span),
                })
            }
            Special::Concat => Some(Code::new(Expr::Concat(parts), span)),
            Special::Field => {
                let key = Step::Key(Name::new(parts[1].constant()?.as_str()?));
                Some(Code::read(&parts[0], &[key], OnMissing::Native, span))
            }
            Special::Read => read(steps, OnMissing::Native),
            Special::SafeRead | Special::GuardedRead => read(
                steps,
                OnMissing::Null { present_steps, guards_start: form == Special::GuardedRead },
            ),
            Special::EachStep => unreachable!("`term` takes it"),
            Special::ReadOr => read(steps, OnMissing::Default(parts[0].clone())),
            Special::Has => read(steps, OnMissing::False),
            Special::Parent => read(steps.split_last()?.1, OnMissing::Native),
            Special::Key => Some(Code::literal(Value::string(&steps.last()?.text()), span)),
            Special::Position => match steps.last()? {
                Step::Index(index) => Some(Code::literal(Value::count(*index), span)),
                Step::Key(_) => None,
            },
        }
    }
}
