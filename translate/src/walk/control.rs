//! Variables, conditionals and short circuits.

use exprism_ir::{LogicOp, Node, NodeId, VarId};
use exprism_runtime::ops::Truthiness;
use exprism_runtime::{Fault, OwnedValue, Span, Types, Value};

use super::application::Application;
use super::assumptions::Assumptions;
use super::tidy::with_default;
use super::{Binding, Fragment, Translated, Translator};
use crate::code::{Code, Expr, Variable};
use crate::difference::{Cause, Difference};
use crate::domain::Domain;
use crate::kinds::Kinds;
use crate::operation::{Operator, UsedAs};
use crate::targets::LetSupport;
use crate::type_tests::type_tests;
use crate::word::Word;

impl Translator<'_> {
    /// Puts `var` in scope.
    pub(super) fn enter(&mut self, var: VarId, fragment: Fragment) {
        self.variables.insert(
            var,
            Binding {
                fragment,
                lazy_depth: self.lazy_depth,
                is_read: false,
                is_always_read: false,
            },
        );
    }

    pub(super) fn variable_for(&self, var: VarId, otherwise: &str) -> Variable {
        Variable::new(self.ir[var].name.as_ref().map_or(otherwise, |name| name.as_str()))
    }

    /// The author's variables are kept where the target has variables, and others are inlined
    /// unless that would repeat much.
    pub(super) fn binding(
        &mut self,
        var: VarId,
        value: NodeId,
        body: NodeId,
        used_as: UsedAs,
    ) -> Translated {
        let span = self.ir.span(value);
        if self.ir[var].mutable {
            return Err(self.not_an_expression("a variable that a nested statement assigns", span));
        }
        let value = self.resolved(value, UsedAs::Value)?;
        if value.domain.source_fails && value.code.operands_of(Word::Fail).is_some() {
            return Ok(value);
        }
        let (has_lets, reads) =
            (self.target().let_support() == LetSupport::Full, self.uses.read_count(var));
        let is_named = has_lets && self.ir[var].name.is_some()
            || self.builder(span).should_bind(&value.code, reads, false);
        let name = self.variable_for(var, "x");
        let variable = Fragment {
            code: Code::variable(&name, span),
            domain: value.domain.without_failure(),
            ..value.clone()
        };
        self.enter(var, if is_named { variable } else { value.clone() });
        let mut body = self.resolved(body, used_as)?;
        let is_always_read =
            self.variables.remove(&var).is_some_and(|binding| binding.is_always_read);
        let is_skipped = value.domain.source_fails && !is_always_read;
        let run_first =
            || self.builder(span).word(Word::After, vec![value.code.clone(), body.code.clone()]);
        if is_named || is_skipped && self.exact && has_lets {
            body.code = Code::new(Expr::Let(name, value.code.clone(), body.code), span);
        } else if let Some(code) = (is_skipped && self.exact).then(run_first).flatten() {
            body.code = code;
        } else if is_skipped {
            self.report(Difference::new(Cause::SkippedError), &value)?;
        }
        body.domain = body.domain.failing_with(&value.domain);
        Ok(body)
    }

    pub(super) fn conditional(
        &mut self,
        id: NodeId,
        condition: NodeId,
        arms: [NodeId; 2],
        used_as: UsedAs,
    ) -> Translated {
        if let Some(holds) = self.decide_type_test(id, condition)? {
            return self.assuming(condition, holds, |this| {
                this.resolved(arms[usize::from(!holds)], used_as)
            });
        }
        let (test, span) = (self.fragment(condition, UsedAs::TEST)?, self.ir.span(id));
        // A test that only its translation makes constant, as a front end's test for NaN may be.
        if let Some(holds) = test.code.constant().and_then(Value::as_bool)
            && self.ir.constant(condition).is_none()
            && !test.domain.source_fails
        {
            return self.resolved(arms[usize::from(!holds)], used_as);
        }
        let mut arm = |holds: bool| {
            let arm = arms[usize::from(!holds)];
            self.lazily(|this| this.assuming(condition, holds, |this| this.resolved(arm, used_as)))
        };
        let arms = [arm(true)?, arm(false)?];
        self.branch(test, arms, span)
    }

    pub(super) fn branch(
        &self,
        test: Fragment,
        [then, otherwise]: [Fragment; 2],
        span: Span,
    ) -> Translated {
        let mut domain = then.domain.failing_with(&test.domain);
        domain.add(&otherwise.domain);
        let code = self.word(Word::If, vec![test.code, then.code, otherwise.code], span)?;
        Ok(Fragment {
            may_be_non_boolean: then.may_be_non_boolean || otherwise.may_be_non_boolean,
            ..Fragment::new(code, domain, span)
        })
    }

    fn leaf(&self, leaf: NodeId) -> Option<Fragment> {
        match self.ir[leaf] {
            Node::Var(var) => self.variables.get(&var).map(|binding| binding.fragment.clone()),
            _ => Some(self.record(leaf)),
        }
    }

    /// Whether `condition` of the `If` node `id` holds, if it only tests types and can be left out.
    /// That is so if the domains decide it for every record. A guard that a front end added is also
    /// left out if they decide it for ordinary records, and the others get a warning.
    fn decide_type_test(&mut self, id: NodeId, condition: NodeId) -> Result<Option<bool>, Fault> {
        let Some(tests) = type_tests(self.ir, condition) else { return Ok(None) };
        let tests = tests.into_iter().map(|(leaf, kinds)| Some((self.leaf(leaf)?, kinds)));
        let Some(tests) = tests.collect::<Option<Vec<_>>>() else { return Ok(None) };
        let decide = |kinds: fn(&Domain) -> Kinds| {
            let fails = |(fragment, passing): &(Fragment, Kinds)| {
                let is_nan_test =
                    passing.intersects(Kinds::NUMBERS) && !passing.contains(Kinds::NON_FINITE);
                let is_number =
                    |value: &OwnedValue| value.get().as_number().is_some_and(|n| !n.is_nan());
                let may_be_infinite = fragment.domain.all.contains(Kinds::NON_FINITE)
                    || fragment.domain.constants.iter().any(is_number);
                !(kinds(&fragment.domain).intersects(*passing) || is_nan_test && may_be_infinite)
            };
            let holds =
                tests.iter().all(|(fragment, passing)| passing.contains(kinds(&fragment.domain)));
            holds.then_some(true).or(tests.iter().any(fails).then_some(false))
        };
        if let Some(holds) = decide(Domain::kinds) {
            return Ok(Some(holds));
        }
        let may_warn = !self.exact && self.ir.expected_branch(id).is_some();
        let Some(holds) = decide(Domain::ordinary_kinds).filter(|_| may_warn) else {
            return Ok(None);
        };
        for (fragment, passing) in &tests {
            for kind in fragment.domain.kinds() & if holds { !*passing } else { *passing } {
                self.report(Difference::on_kind(kind), fragment)?;
            }
        }
        Ok(Some(holds))
    }

    /// A chain of one operator is translated from the right, so that no operand is repeated more
    /// than once where the target tests it apart from giving it.
    pub(super) fn logic(
        &mut self,
        id: NodeId,
        op: LogicOp,
        truth: Truthiness,
        used_as: UsedAs,
    ) -> Translated {
        let (ir, span) = (self.ir, self.ir.span(id));
        let (mut operands, mut pending) = (Vec::new(), vec![id]);
        while let Some(node) = pending.pop() {
            match ir[node] {
                Node::Logic { op: own, truth: rule, left, right } if (own, rule) == (op, truth) => {
                    pending.extend([right, left])
                }
                _ => operands.push(node),
            }
        }
        let tests_alike = matches!(used_as, UsedAs::Condition(rule) if rule == truth || ir.types(id).within(Types::BOOL));
        let each = if tests_alike { UsedAs::Condition(truth) } else { UsedAs::Value };
        let mut fragments = vec![self.fragment(operands[0], each)?];
        let mut assumptions = Assumptions::default();
        let rest: Result<Vec<_>, _> = (operands.windows(2))
            .map(|pair| {
                self.assume(pair[0], !op.decided_by(), &mut assumptions);
                self.lazily(|this| this.fragment(pair[1], each))
            })
            .collect();
        self.retract(assumptions);
        fragments.extend(rest?);
        // `test && true` is `test`. Front ends add such checks, which hold for all that JSON has.
        let is_idle = |fragment: &Fragment| {
            fragment.code.constant().and_then(Value::as_bool) == Some(!op.decided_by())
        };
        if let [first, _] = &fragments[..]
            && Kinds::BOOL.contains(first.domain.kinds())
        {
            fragments.pop_if(|last| is_idle(last));
        }
        let last = fragments.pop().expect("a chain has operands");
        if !tests_alike {
            let value = fragments
                .into_iter()
                .try_rfold(last, |right, left| self.either(op, truth, [left, right], span))?;
            return self.as_used(value, used_as);
        }
        fragments.into_iter().try_rfold(last, |right, left| {
            let domain = Domain::boolean().failing_with(&left.domain).failing_with(&right.domain);
            let code = self.word(
                if op == LogicOp::And { Word::And } else { Word::Or },
                vec![left.code, right.code],
                span,
            )?;
            Ok(Fragment {
                may_be_non_boolean: left.may_be_non_boolean || right.may_be_non_boolean,
                ..Fragment::new(code, domain, span)
            })
        })
    }

    /// One of two values, by the truth of the first.
    fn either(
        &mut self,
        op: LogicOp,
        truth: Truthiness,
        fragments: [Fragment; 2],
        span: Span,
    ) -> Translated {
        let operands = fragments.iter().cloned().map(Into::into).collect();
        let application =
            Application::new(Operator::Logic(op, truth), operands, UsedAs::Value, span);
        if let Some(fragment) = self.try_one_recipe(&application)? {
            return Ok(fragment);
        }
        let [left, right] = fragments;
        let (mut left, right) = (self.resolve_missing(left)?, self.resolve_missing(right)?);
        let name = Variable::new("x");
        let named = self.builder(span).should_bind(&left.code, 3, false).then(|| left.clone());
        if named.is_some() {
            left.code = Code::variable(&name, span);
        }
        let test = self.as_used(left.clone(), UsedAs::Condition(truth))?;
        if Kinds::BOOL.contains(left.domain.kinds()) {
            left.code = Code::literal(Value::bool(op.decided_by()), span);
        }
        left.domain = left.domain.only(!Kinds::NULLISH.when(op == LogicOp::Or));
        let mut fragment =
            self.branch(test, if op == LogicOp::Or { [left, right] } else { [right, left] }, span)?;
        if let Some(named) = named {
            fragment.code = Code::new(Expr::Let(name, named.code, fragment.code), span);
        }
        Ok(fragment)
    }

    pub(super) fn coalesce(
        &mut self,
        value: NodeId,
        on: Types,
        fallback: NodeId,
        span: Span,
    ) -> Translated {
        let (mut value, replaced) = (self.fragment(value, UsedAs::Value)?, Kinds::of_types(on));
        if !value
            .domain
            .kinds()
            .intersects(replaced | Kinds::HOLDS_NON_FINITE.when(on.overlaps(Types::OBJECT)))
        {
            return Ok(value);
        }
        if on == Types::UNDEFINED {
            value.domain.ordinary -= Kinds::NULL;
        }
        let fallback = self.lazily(|this| this.resolved(fallback, UsedAs::Value))?;
        let is_null = fallback.domain.constant().is_some_and(|one| one.is(Types::NULL));
        if on == Types::UNDEFINED && is_null {
            let was_ordinary = value.domain.ordinary.contains(Kinds::UNDEFINED);
            value.domain = value.domain.only(!Kinds::UNDEFINED);
            value.domain.add(&Domain::new(Kinds::MISSING, Kinds::MISSING.when(was_ordinary)));
            return Ok(value);
        }
        if value.domain.kinds() & (replaced | Kinds::NULLISH) == Kinds::NULL
            && on.overlaps(Types::NULL)
            && let Some(code) = with_default(&value.code, &fallback.code)
        {
            let mut domain = value.domain.only(!Kinds::NULL);
            domain.add(&fallback.domain);
            return Ok(Fragment::new(code, domain, span));
        }
        // A default for the wrong type is a guard, like those of `decide_type_test`.
        if !on.within(Types::NULLISH)
            && !self.exact
            && !value.domain.ordinary_kinds().intersects(replaced)
        {
            for kind in value.domain.all & replaced {
                self.report(Difference::on_kind(kind), &value)?;
            }
            value.domain = value.domain.only(!replaced);
            return Ok(value);
        }
        self.apply(Operator::Coalesce(on), vec![value.into(), fallback.into()], UsedAs::Value, span)
    }
}
