//! Loops.

use exprism_ir::{Loop, LoopKind, Node, NodeId, NonArray, VarId};
use exprism_runtime::builtins::objects::WRAPPER_KEY;
use exprism_runtime::ops::{ArithOp, Binary, CompareOp, Truthiness, Unary};
use exprism_runtime::{Fault, Member, OwnedValue, Span, Types, Value};

use super::code::{Binder, Code, Form, Scope};
use super::domain::Domain;
use super::kinds::Kinds;
use super::operations::{Operand, Task};
use super::recipes::is_plain_sum;
use super::report::{Difference, Topic};
use super::translator::{Piece, Translated, Translator};
use super::unit::{Core, Need};

/// An accumulator's domain that has not settled after this many tries is refused.
const MOST_TRIES: usize = 8;

impl Translator<'_> {
    pub fn pass(&mut self, id: NodeId, pass: &Loop, need: Need) -> Translated {
        let (source, span) = (self.operand(pass.source)?, self.ir.span(id));
        if let Some(piece) = self.membership(pass, &source, need, span)? {
            return Ok(piece);
        }
        let mut scope = Scope { item: self.binder_for(pass.item, "item"), ..Scope::fresh() };
        let index = self.binder_for(pass.index, "index");
        let item = source.piece.domain.element(self.expected.of_variable(pass.item));
        let subject = source.piece.subject.as_ref().map(|path| format!("{path}[]").into());
        self.enter(pass.item, Piece { subject, ..variable(&scope.item, item.clone(), span) });
        self.enter(pass.index, variable(&index, Domain::new(Kinds::INT, Kinds::INT), span));
        let (core, initial, body) = match pass.kind {
            LoopKind::Reduce { initial, accumulator } => {
                scope.accumulator = self.binder_for(accumulator, "acc");
                let initial = self.lazily(|this| this.settled(initial, Need::Value))?;
                let (core, body) =
                    self.lazily(|this| this.reduction(pass, accumulator, &scope, &initial))?;
                (core, Some(initial), body)
            }
            kind => {
                (Core::Loop(kind, pass.non_array), None, self.lazily(|this| this.loop_body(pass))?)
            }
        };
        self.slots.remove(&pass.item);
        scope.index = self.slots.remove(&pass.index).filter(|slot| slot.is_read).map(|_| index);

        let is_test = matches!(pass.kind, LoopKind::Any | LoopKind::All { .. });
        let own_need = if is_test && matches!(need, Need::Truth(_)) { need } else { Need::Value };
        let operands = loop_operands(&core, &source, initial.as_ref());
        let task = Task { core, operands, need: own_need, span, pass: Some((&scope, &body.code)) };
        let mut piece = self.perform(task)?;
        if matches!(pass.kind, LoopKind::Any | LoopKind::All { .. } | LoopKind::Find)
            && body.domain.target_fails
            && !stops_early(&piece.code)
        {
            let does = ["has stopped by then", "fails"];
            self.note(
                Difference::new(
                    Topic::Skipped,
                    "fails for an element after the one that decides",
                    does,
                ),
                &body,
            )?;
        }
        piece.code = simplified(piece.code, &body.domain);
        let may_be_null = piece.domain.kinds().contains(Kinds::NULL)
            && !Kinds::LISTS.contains(source.piece.domain.kinds())
            && pass.non_array == NonArray::Null;
        let mut domain = match (pass.kind, initial) {
            (LoopKind::Map, _)
                if body.domain.all.contains(Kinds::UNDEFINED) && need != Need::Output =>
            {
                return Err(self.lacks("undefined values", body.span));
            }
            (LoopKind::Map, _) => Domain::array_of(&body.domain),
            (LoopKind::Project, _) => Domain::array_of(&body.domain.only(!Kinds::NULLISH)),
            (LoopKind::Filter, _) => Domain::array_of(&item),
            (LoopKind::Find, _) => either(item, &Domain::new(Kinds::NULL, Kinds::NULL)),
            (_, Some(initial)) => either(initial.domain, &body.domain),
            _ => piece.domain.clone(),
        };
        domain.all |= Kinds::NULL.when(may_be_null && own_need == Need::Value);
        piece.domain = domain.failing_with(&piece.domain).failing_with(&body.domain);
        piece.subject = source.piece.subject.filter(|_| pass.kind == LoopKind::Filter);
        if own_need == need { Ok(piece) } else { self.as_needed(piece, need) }
    }

    /// A loop that only looks for an element equal to a constant or to a field of the record.
    fn membership(
        &mut self,
        pass: &Loop,
        source: &Operand,
        need: Need,
        span: Span,
    ) -> Result<Option<Piece>, Fault> {
        let ir = self.ir;
        let (
            LoopKind::Any,
            &Node::Binary { op: Binary::Compare(CompareOp::Eq, rule), left, right },
        ) = (pass.kind, &ir[pass.body])
        else {
            return Ok(None);
        };
        let is_item = |node| matches!(ir[node], Node::Var(var) if var == pass.item);
        let needle = if is_item(left) { right } else { left };
        let inner = |node: &NodeId| match ir[*node] {
            Node::Field { base: inner, .. }
            | Node::Unary { op: Unary::Declared(_), operand: inner } => Some(inner),
            _ => None,
        };
        let root = std::iter::successors(Some(needle), inner).last().unwrap_or(needle);
        let has_in = self.sides.target.emitter.word("in").is_some();
        if !has_in
            || !(is_item(left) || is_item(right))
            || !matches!(ir[root], Node::Input | Node::Const(_))
        {
            return Ok(None);
        }
        let (notes, mut needle) = (self.notes.len(), self.lazily(|this| this.operand(needle))?);
        let elements = source.piece.domain.element(self.expected.of_variable(pass.item));
        needle.piece.domain.usual &= elements.usual_kinds().families() - Kinds::NULLISH;
        let (core, operands) = (Core::Member(rule, pass.non_array), vec![needle, source.clone()]);
        let piece = self.attempt(&Task { core, operands, need, span, pass: None })?;
        self.notes.truncate(if piece.is_some() { usize::MAX } else { notes });
        Ok(piece)
    }

    fn loop_body(&mut self, pass: &Loop) -> Translated {
        if matches!(pass.kind, LoopKind::Map | LoopKind::Project) {
            return self.settled(pass.body, Need::Value);
        }
        let test = self.piece(pass.body, Need::TEST)?;
        // A language that demands booleans of its conditions may not demand them of a closure.
        match self.sides.target.emitter.truth(self.sides.target.dialect) {
            Truthiness::BoolOnly => self.as_boolean(test),
            _ => Ok(test),
        }
    }

    /// The body of a reduction; or, for a target that only has sums and extremes, its term.
    fn reduction(
        &mut self,
        pass: &Loop,
        var: VarId,
        scope: &Scope,
        initial: &Piece,
    ) -> Result<(Core, Piece), Fault> {
        let mut held = either(
            initial.domain.without_failure(),
            self.accumulators.get(&var).unwrap_or(&Domain::default()),
        );
        let notes = self.notes.len();
        for _ in 0..MOST_TRIES {
            self.notes.truncate(notes);
            self.enter(var, variable(&scope.accumulator, held.clone(), initial.span));
            let (core, body) = match self.sides.target.emitter.word("reduce") {
                Some(_) => {
                    (Core::Loop(pass.kind, pass.non_array), self.settled(pass.body, Need::Value)?)
                }
                None => self.term(pass, var, initial)?,
            };
            self.slots.remove(&var);
            let mut wider = either(held.clone(), &body.domain.without_failure());
            wider.forget_values();
            if wider.is_like(&held) {
                self.accumulators.insert(var, held);
                return Ok((core, body));
            }
            held = wider;
        }
        Err(self
            .refusal("this reduction builds values of too many shapes to translate", initial.span))
    }

    /// The term of a reduction whose body is one step of arithmetic on it and the accumulator. The
    /// piece has the domain of that step.
    fn term(&mut self, pass: &Loop, var: VarId, initial: &Piece) -> Result<(Core, Piece), Fault> {
        let (ir, span) = (self.ir, self.ir.span(pass.body));
        let but = self
            .sides
            .target
            .emitter
            .word("sum")
            .map_or("", |_| ", other than to its sum, minimum or maximum");
        let refusal = self.lacks(format_args!("a way to reduce an array{but}"), span);
        let Node::Binary { op: Binary::Arith(op, arithmetic), left, right } = ir[pass.body] else {
            return Err(refusal);
        };
        let is_accumulator = |node| matches!(ir[node], Node::Var(read) if read == var);
        let commutes = matches!(
            op,
            ArithOp::Add | ArithOp::Min | ArithOp::Max | ArithOp::Lesser | ArithOp::Greater
        );
        let Some(at) = [right, left].into_iter().position(is_accumulator).filter(|_| commutes)
        else {
            return Err(refusal);
        };
        if self.expected.reads(var) > 1 {
            return Err(refusal);
        }
        let operands = self.operands(&[left, right])?;
        let term = operands[at].piece.clone();
        let core =
            Core::Step { op, arithmetic, term: at, from_zero: is_plain_sum(op, &initial.domain) };
        let task = Task { core, operands, need: Need::Value, span, pass: None };
        let mut result = self.attempt(&task)?.ok_or(refusal)?;
        result.code = term.code;
        Ok((Core::Total(op, pass.non_array), result))
    }
}

fn variable(binder: &Binder, domain: Domain, span: Span) -> Piece {
    Piece::new(Code::variable(binder, span), domain, span)
}

fn either(mut one: Domain, other: &Domain) -> Domain {
    one.add(other);
    one
}

/// The operands that a loop is judged on, with a stand-in for its body.
fn loop_operands(core: &Core, source: &Operand, initial: Option<&Piece>) -> Vec<Operand> {
    let mut source = source.clone();
    // The real body may go either way on any element, and the stand-in does only on numbers.
    let domain = &mut source.piece.domain;
    let numbers =
        Kinds::NUMBER_LIST.when(domain.kinds().intersects(Kinds::LISTS - Kinds::EMPTY_LIST));
    domain.all |= numbers;
    domain.usual |= numbers;
    // Nor may the other elements of a constant hide what becomes of a `null` among them.
    let elements = || domain.values.iter().flat_map(|one| one.get().as_array().unwrap_or_default());
    if elements().any(|element| element.is(Types::NULL)) {
        domain.values.push(OwnedValue::new(Value::array(&[Value::NULL])));
    }
    // Nor those of a constant that is wrapped, on which the stand-in may always go one way.
    if domain.values.iter().any(|one| one.get().member(WRAPPER_KEY).is_some()) {
        domain.values.extend(Kinds::NUMBER_LIST.witnesses().iter().map(|numbers| {
            OwnedValue::new(Value::object(&[Member::new(WRAPPER_KEY, numbers.get())]))
        }));
    }
    let initial = initial.cloned().map(|mut initial| {
        // A real reduction only hands its first value on.
        if matches!(core, Core::Loop(..)) && initial.domain.constant().is_none() {
            initial.domain = Domain::new(Kinds::INT, Kinds::INT).failing_with(&initial.domain);
        }
        initial.into()
    });
    [source].into_iter().chain(initial).collect()
}

fn stops_early(code: &Code) -> bool {
    match &code.form {
        Form::Loop(word, ..) => matches!(word.name, "some" | "all" | "none" | "find"),
        Form::Word(word, operands) if word.name == "and" => {
            operands.last().is_some_and(stops_early)
        }
        Form::Word(word, operands) if word.name == "if" => stops_early(&operands[1]),
        Form::Let(_, _, body) => stops_early(body),
        _ => false,
    }
}

/// `code` without a map of each element to itself, or a filter of nulls that `body` never gives.
fn simplified(code: Code, body: &Domain) -> Code {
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
        Some(_) if !body.kinds().intersects(Kinds::NULLISH) => operands[0].clone(),
        _ if !is_identity(&operands[0]) => code.clone(),
        Some(scope) => Code::new(
            Form::Loop(word, scope.clone(), vec![inner[0].clone(), operands[1].clone()]),
            code.span,
        ),
        None => Code::new(Form::Word(word, vec![inner[0].clone()]), code.span),
    }
}
