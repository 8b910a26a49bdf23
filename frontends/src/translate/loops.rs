//! Loops.

use exprism_ir::{Ir, Loop, LoopKind, Node, NodeId, NonArray, VarId};
use exprism_runtime::builtins::objects::WRAPPER_KEY;
use exprism_runtime::ops::{ArithOp, Binary, CompareOp, Truthiness, Unary};
use exprism_runtime::{Fault, Member, OwnedValue, Span, Types, Value, deeper};

use super::code::{Binder, Code, Form, Scope};
use super::domain::Domain;
use super::kinds::Kinds;
use super::operations::{Operand, Task};
use super::recipes::is_plain_sum;
use super::report::{Difference, Topic};
use super::tidy::simplified;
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
                let body = self.lazily(|this| this.loop_body(pass))?;
                let drops_nothing = kind == LoopKind::Project
                    && !body.domain.kinds().intersects(Kinds::NULLISH)
                    && self.sides.target.emitter.word("project").is_none();
                let kind = if drops_nothing { LoopKind::Map } else { kind };
                (Core::Loop(kind, pass.non_array), None, body)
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
        piece.code = simplified(piece.code);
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

    /// The term of a reduction whose body, on each of its branches, is one step of arithmetic on a
    /// term and the accumulator. The piece has the domain of that step.
    fn term(&mut self, pass: &Loop, var: VarId, initial: &Piece) -> Result<(Core, Piece), Fault> {
        let (ir, span) = (self.ir, self.ir.span(pass.body));
        let but = self
            .sides
            .target
            .emitter
            .word("sum")
            .map_or("", |_| ", other than to its sum, minimum or maximum");
        let refusal = self.lacks(format_args!("a way to reduce an array{but}"), span);
        let mut steps = Vec::new();
        let is_total = steps_of(ir, pass.body, var, &mut steps) == Some(self.expected.reads(var));
        match steps[..] {
            [op, ..] if is_total && steps.iter().all(|other| *other == op) => {
                let term = self.term_of(pass.body, var, is_plain_sum(op, &initial.domain))?;
                Ok((Core::Total(op, pass.non_array), term.ok_or(refusal)?))
            }
            _ => Err(refusal),
        }
    }

    /// The term that `id` combines with the accumulator `var`, with the domain of their result.
    fn term_of(&mut self, id: NodeId, var: VarId, from_zero: bool) -> Result<Option<Piece>, Fault> {
        let (ir, span) = (self.ir, self.ir.span(id));
        match ir[id] {
            Node::Binary { op: Binary::Arith(op, arithmetic), left, right } => {
                let at = usize::from(is_variable(ir, left, var));
                let operands = self.operands(&[left, right])?;
                let code = operands[at].piece.code.clone();
                let core = Core::Step { op, arithmetic, term: at, from_zero };
                let task = Task { core, operands, need: Need::Value, span, pass: None };
                Ok(self.attempt(&task)?.map(|result| Piece { code, ..result }))
            }
            Node::If { condition, then, otherwise } => {
                let test = self.piece(condition, Need::TEST)?;
                let [then, otherwise] = [then, otherwise]
                    .map(|arm| self.lazily(|this| deeper(|| this.term_of(arm, var, from_zero))));
                let arms = then?.zip(otherwise?);
                arms.map(|arms| self.branch(test, arms.into(), span)).transpose()
            }
            _ => {
                let unchanged = self.piece(id, Need::Value)?;
                Ok(Some(Piece { code: Code::literal(Value::int(0), span), ..unchanged }))
            }
        }
    }
}

fn is_variable(ir: &Ir, id: NodeId, var: VarId) -> bool {
    matches!(ir[id], Node::Var(read) if read == var)
}

/// Adds the operation by which each branch of `id` combines a term with the accumulator `var`, and
/// gives how often those read it; none if a branch does anything else. To leave it is to add 0.
fn steps_of(ir: &Ir, id: NodeId, var: VarId, steps: &mut Vec<ArithOp>) -> Option<usize> {
    use ArithOp::{Add, Greater, Lesser, Max, Min};
    steps.push(match ir[id] {
        Node::If { then, otherwise, .. } => {
            let mut of = |arm| deeper(|| steps_of(ir, arm, var, steps));
            return Some(of(then)? + of(otherwise)?);
        }
        Node::Binary {
            op: Binary::Arith(op @ (Add | Min | Max | Lesser | Greater), _),
            left,
            right,
        } if is_variable(ir, left, var) || is_variable(ir, right, var) => op,
        _ => is_variable(ir, id, var).then_some(Add)?,
    });
    Some(1)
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
