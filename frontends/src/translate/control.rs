//! Variables, conditionals and short circuits.

use exprism_ir::{LogicOp, Node, NodeId, VarId};
use exprism_runtime::ops::{Truthiness, Unary};
use exprism_runtime::{Fault, OwnedValue, Span, Types, Value};

use super::code::{Binder, Code, Form};
use super::domain::Domain;
use super::guard::{Guard, test_of};
use super::kinds::Kinds;
use super::operations::Task;
use super::print::Lets;
use super::report::{Difference, Topic, behaviour, in_words};
use super::tidy::with_default;
use super::translator::{Piece, Slot, Translated, Translator};
use super::unit::{Core, Need};

impl Translator<'_> {
    /// Puts `var` in scope.
    pub fn enter(&mut self, var: VarId, piece: Piece) {
        self.slots.insert(
            var,
            Slot { piece, region: self.region, is_read: false, is_always_read: false },
        );
    }

    pub fn binder_for(&self, var: VarId, otherwise: &str) -> Binder {
        Binder::new(self.ir[var].name.as_ref().map_or(otherwise, |name| name.as_str()))
    }

    /// The author's variables are kept where the target has variables, and others are inlined
    /// unless that would repeat much.
    pub fn binding(&mut self, var: VarId, value: NodeId, body: NodeId, need: Need) -> Translated {
        let span = self.ir.span(value);
        if self.ir[var].mutable {
            return Err(self
                .refusal("a variable that a nested statement assigns cannot be translated", span));
        }
        // An operator that starts by asking whether a field is there is meant for where it is not.
        let asks = matches!(self.ir[body], Node::Logic { left, .. }
            if matches!(self.ir[left], Node::Unary { op: Unary::Is(Types::NULLISH), .. }));
        let value = match asks.then(|| self.path(value, true)).transpose()?.flatten() {
            Some(read) => self.settle(read)?,
            None => self.settled(value, Need::Value)?,
        };
        if value.domain.source_fails && value.code.operands_of("fail").is_some() {
            return Ok(value);
        }
        let (has_lets, reads) =
            (self.sides.target.emitter.lets() == Lets::Always, self.expected.reads(var));
        let is_named = has_lets && self.ir[var].name.is_some()
            || self.setting(span).names(&value.code, reads, false);
        let binder = self.binder_for(var, "x");
        let variable = Piece {
            code: Code::variable(&binder, span),
            domain: value.domain.without_failure(),
            ..value.clone()
        };
        self.enter(var, if is_named { variable } else { value.clone() });
        let mut body = self.settled(body, need)?;
        let is_always_read = self.slots.remove(&var).is_some_and(|slot| slot.is_always_read);
        let is_skipped = value.domain.source_fails && !is_always_read;
        let run_first =
            || self.setting(span).word("after", vec![value.code.clone(), body.code.clone()]);
        if is_named || is_skipped && self.exact && has_lets {
            body.code = Code::new(Form::Let(binder, value.code.clone(), body.code), span);
        } else if let Some(code) = (is_skipped && self.exact).then(run_first).flatten() {
            body.code = code;
        } else if is_skipped {
            self.note(Difference::skipped(0), &value)?;
        }
        body.domain = body.domain.failing_with(&value.domain);
        Ok(body)
    }

    pub fn conditional(
        &mut self,
        id: NodeId,
        condition: NodeId,
        arms: [NodeId; 2],
        need: Need,
    ) -> Translated {
        if let Some(holds) = self.skip_guard(id, arms)? {
            return self
                .assuming(condition, holds, |this| this.settled(arms[usize::from(!holds)], need));
        }
        let (test, span) = (self.piece(condition, Need::TEST)?, self.ir.span(id));
        let mut arm = |holds: bool| {
            let arm = arms[usize::from(!holds)];
            self.lazily(|this| this.assuming(condition, holds, |this| this.settled(arm, need)))
        };
        let arms = [arm(true)?, arm(false)?];
        self.branch(test, arms, span)
    }

    pub fn branch(&self, test: Piece, [then, otherwise]: [Piece; 2], span: Span) -> Translated {
        let mut domain = then.domain.failing_with(&test.domain);
        domain.add(&otherwise.domain);
        let code = self.word("if", vec![test.code, then.code, otherwise.code], span)?;
        Ok(Piece { loose: then.loose || otherwise.loose, ..Piece::new(code, domain, span) })
    }

    fn leaf(&self, leaf: NodeId) -> Option<Piece> {
        match self.ir[leaf] {
            Node::Var(var) => self.slots.get(&var).map(|slot| slot.piece.clone()),
            _ => Some(self.record(leaf)),
        }
    }

    /// Whether the guard of `id` holds, if it does the same on all ordinary records. Other records
    /// get a warning.
    fn skip_guard(&mut self, id: NodeId, arms: [NodeId; 2]) -> Result<Option<bool>, Fault> {
        let Some(Guard { tests, expected }) = Guard::of(self.ir, id) else { return Ok(None) };
        let tests = tests.into_iter().map(|(leaf, kinds)| Some((self.leaf(leaf)?, kinds)));
        let Some(tests) = tests.collect::<Option<Vec<_>>>() else { return Ok(None) };
        let decide = |kinds: fn(&Domain) -> Kinds| {
            let fails = |(piece, passing): &(Piece, Kinds)| {
                let is_nan_test =
                    passing.intersects(Kinds::NUMBERS) && !passing.contains(Kinds::NON_FINITE);
                let is_number =
                    |value: &OwnedValue| value.get().as_number().is_some_and(|n| !n.is_nan());
                let may_be_infinite = piece.domain.all.contains(Kinds::NON_FINITE)
                    || piece.domain.values.iter().any(is_number);
                !(kinds(&piece.domain).intersects(*passing) || is_nan_test && may_be_infinite)
            };
            let holds = tests.iter().all(|(piece, passing)| passing.contains(kinds(&piece.domain)));
            holds.then_some(true).or(tests.iter().any(fails).then_some(false))
        };
        if let Some(holds) = decide(Domain::kinds) {
            return Ok(Some(holds));
        }
        let Some(holds) = decide(Domain::usual_kinds).filter(|_| !self.exact && expected.is_some())
        else {
            return Ok(None);
        };
        let instead = self.ir.constant(arms[usize::from(holds)]).map(|value| behaviour(Ok(value)));
        let does = [instead.as_deref().unwrap_or("has a special case"), "goes on with that value"];
        for (piece, passing) in &tests {
            for kind in piece.domain.kinds() & if holds { !*passing } else { *passing } {
                let condition = in_words(kind, kind.witnesses()[0].get());
                self.note(
                    Difference { kind, ..Difference::new(Topic::of(kind), condition, does) },
                    piece,
                )?;
            }
        }
        Ok(Some(holds))
    }

    /// What `translate` gives where `condition` is known to be `holds`.
    fn assuming<T>(
        &mut self,
        condition: NodeId,
        holds: bool,
        translate: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let tested = test_of(self.ir, condition)
            .filter(|_| matches!(self.ir[condition], Node::Unary { .. }));
        let Some((Node::Var(var), kinds)) = tested.map(|(leaf, kinds)| (&self.ir[leaf], kinds))
        else {
            return translate(self);
        };
        let replace = |this: &mut Self, domain: &dyn Fn(&Domain) -> Domain| {
            let piece = &mut this.slots.get_mut(var)?.piece;
            let domain = domain(&piece.domain);
            Some(std::mem::replace(&mut piece.domain, domain))
        };
        let kinds = if holds { kinds } else { !kinds } | Kinds::HOLDS_NON_FINITE;
        let whole = replace(self, &|domain| domain.only(kinds));
        let result = translate(self);
        whole.and_then(|whole| replace(self, &|_| whole.clone()));
        result
    }

    /// A chain of one operator is translated from the right, so that no operand is repeated more
    /// than once where the target tests it apart from giving it.
    pub fn logic(&mut self, id: NodeId, op: LogicOp, truth: Truthiness, need: Need) -> Translated {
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
        let tests_alike =
            matches!(need, Need::Truth(rule) if rule == truth || ir.types(id).within(Types::BOOL));
        let each = if tests_alike { Need::Truth(truth) } else { Need::Value };
        let mut pieces = vec![self.piece(operands[0], each)?];
        for pair in operands.windows(2) {
            let translate = |this: &mut Self| this.piece(pair[1], each);
            pieces.push(self.lazily(|this| this.assuming(pair[0], !op.decided_by(), translate))?);
        }
        // A front end's check that holds for all that JSON has is not written.
        let is_idle = |piece: &Piece| {
            piece.span == span
                && piece.code.constant().and_then(Value::as_bool) == Some(!op.decided_by())
        };
        if let [first, _] = &pieces[..]
            && Kinds::BOOL.contains(first.domain.kinds())
        {
            pieces.pop_if(|last| is_idle(last));
        }
        let last = pieces.pop().expect("a chain has operands");
        if !tests_alike {
            let value = pieces
                .into_iter()
                .try_rfold(last, |right, left| self.either(op, truth, [left, right], span))?;
            return self.as_needed(value, need);
        }
        pieces.into_iter().try_rfold(last, |right, left| {
            let domain = Domain::boolean().failing_with(&left.domain).failing_with(&right.domain);
            let code = self.word(
                if op == LogicOp::And { "and" } else { "or" },
                vec![left.code, right.code],
                span,
            )?;
            Ok(Piece { loose: left.loose || right.loose, ..Piece::new(code, domain, span) })
        })
    }

    /// One of two values, by the truth of the first.
    fn either(
        &mut self,
        op: LogicOp,
        truth: Truthiness,
        pieces: [Piece; 2],
        span: Span,
    ) -> Translated {
        let operands = pieces.iter().cloned().map(Into::into).collect();
        let task =
            Task { core: Core::Logic(op, truth), operands, need: Need::Value, span, pass: None };
        if let Some(piece) = self.attempt(&task)? {
            return Ok(piece);
        }
        let [left, right] = pieces;
        let (mut left, right) = (self.settle(left)?, self.settle(right)?);
        let binder = Binder::new("x");
        let named = self.setting(span).names(&left.code, 3, false).then(|| left.clone());
        if named.is_some() {
            left.code = Code::variable(&binder, span);
        }
        let test = self.as_needed(left.clone(), Need::Truth(truth))?;
        if Kinds::BOOL.contains(left.domain.kinds()) {
            left.code = Code::literal(Value::bool(op.decided_by()), span);
        }
        left.domain = left.domain.only(!Kinds::NULLISH.when(op == LogicOp::Or));
        let mut piece =
            self.branch(test, if op == LogicOp::Or { [left, right] } else { [right, left] }, span)?;
        if let Some(named) = named {
            piece.code = Code::new(Form::Let(binder, named.code, piece.code), span);
        }
        Ok(piece)
    }

    pub fn coalesce(
        &mut self,
        value: NodeId,
        on: Types,
        fallback: NodeId,
        span: Span,
    ) -> Translated {
        let (mut value, replaced) = (self.piece(value, Need::Value)?, Kinds::of_types(on));
        if !value
            .domain
            .kinds()
            .intersects(replaced | Kinds::HOLDS_NON_FINITE.when(on.overlaps(Types::OBJECT)))
        {
            return Ok(value);
        }
        if on == Types::UNDEFINED {
            value.domain.usual -= Kinds::NULL;
        }
        let fallback = self.lazily(|this| this.settled(fallback, Need::Value))?;
        let is_null = fallback.domain.constant().is_some_and(|one| one.is(Types::NULL));
        if on == Types::UNDEFINED && is_null {
            let was_usual = value.domain.usual.contains(Kinds::UNDEFINED);
            value.domain = value.domain.only(!Kinds::UNDEFINED);
            value.domain.add(&Domain::new(Kinds::MISSING, Kinds::MISSING.when(was_usual)));
            return Ok(value);
        }
        if value.domain.kinds() & (replaced | Kinds::NULLISH) == Kinds::NULL
            && on.overlaps(Types::NULL)
            && let Some(code) = with_default(&value.code, &fallback.code)
        {
            let mut domain = value.domain.only(!Kinds::NULL);
            domain.add(&fallback.domain);
            return Ok(Piece::new(code, domain, span));
        }
        // A default for the wrong type is a guard, like those of `skip_guard`.
        if !on.within(Types::NULLISH)
            && !self.exact
            && !value.domain.usual_kinds().intersects(replaced)
        {
            for kind in value.domain.all & replaced {
                let condition = in_words(kind, kind.witnesses()[0].get());
                let does = ["ignores it", "goes on with that value"];
                self.note(
                    Difference { kind, ..Difference::new(Topic::of(kind), condition, does) },
                    &value,
                )?;
            }
            value.domain = value.domain.only(!replaced);
            return Ok(value);
        }
        self.apply(Core::Coalesce(on), vec![value.into(), fallback.into()], Need::Value, span)
    }
}
