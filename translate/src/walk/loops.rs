//! Loops.

use exprism_ir::{Ir, Loop, LoopKind, Node, NodeId, NonArray, VarId};
use exprism_runtime::builtins::objects::WRAPPER_KEY;
use exprism_runtime::ops::{ArithOp, Binary, CompareOp, Truthiness, Unary};
use exprism_runtime::{Fault, Member, OwnedValue, Span, Types, Value, deeper};

use super::application::{Application, Operand};
use super::tidy::without_identity_map;
use super::{Fragment, Translated, Translator};
use crate::code::{Code, Expr, LoopVariables, Variable};
use crate::difference::{Cause, Difference};
use crate::domain::Domain;
use crate::field::FieldStep;
use crate::kinds::Kinds;
use crate::operation::{Operator, UsedAs};
use crate::recipes::is_plain_sum;
use crate::word::Word;

/// An accumulator's domain that has not settled after this many tries is refused.
const MAX_TRIES: usize = 8;

impl Translator<'_> {
    pub(super) fn for_loop(&mut self, id: NodeId, pass: &Loop, used_as: UsedAs) -> Translated {
        let (source, span) = (self.operand(pass.source)?, self.ir.span(id));
        if let Some(fragment) = self.membership(pass, &source, used_as, span)? {
            return Ok(fragment);
        }
        let mut variables =
            LoopVariables { item: self.variable_for(pass.item, "item"), ..LoopVariables::fresh() };
        let index = self.variable_for(pass.index, "index");
        let item = source.fragment.domain.element(self.uses.of_variable(pass.item));
        let mut element = variable(&variables.item, item.clone(), span);
        let array = source.fragment.origin.field.as_ref();
        element.origin.field = array.and_then(|array| array.join([FieldStep::Element]));
        self.enter(pass.item, element);
        self.enter(pass.index, variable(&index, Domain::count(), span));
        let (operator, initial, body) = match pass.kind {
            LoopKind::Reduce { initial, accumulator } => {
                variables.accumulator = self.variable_for(accumulator, "acc");
                let initial = self.lazily(|this| this.resolved(initial, UsedAs::Value))?;
                let (operator, body) =
                    self.lazily(|this| this.reduction(pass, accumulator, &variables, &initial))?;
                (operator, Some(initial), body)
            }
            kind => {
                let body = self.lazily(|this| this.loop_body(pass))?;
                let drops_nothing = kind == LoopKind::Project
                    && !body.domain.kinds().intersects(Kinds::NULLISH)
                    && !self.target().has(Word::Project);
                let kind = if drops_nothing { LoopKind::Map } else { kind };
                (Operator::Loop(kind, pass.non_array), None, body)
            }
        };
        self.variables.remove(&pass.item);
        variables.index =
            self.variables.remove(&pass.index).filter(|binding| binding.is_read).map(|_| index);

        let is_test = matches!(pass.kind, LoopKind::Any | LoopKind::All { .. });
        let own_use = if is_test && matches!(used_as, UsedAs::Condition(_)) {
            used_as
        } else {
            UsedAs::Value
        };
        let operands = loop_operands(&operator, &source, initial.as_ref());
        let application = Application {
            operator,
            operands,
            used_as: own_use,
            span,
            loop_parts: Some((&variables, &body.code)),
        };
        let mut fragment = self.translate(application)?;
        if matches!(pass.kind, LoopKind::Any | LoopKind::All { .. } | LoopKind::Find)
            && body.domain.target_fails
            && !stops_early(&fragment.code)
        {
            self.report(Difference::new(Cause::LateError), &body)?;
        }
        fragment.code = without_identity_map(fragment.code);
        let may_be_null = fragment.domain.kinds().contains(Kinds::NULL)
            && !Kinds::LISTS.contains(source.fragment.domain.kinds())
            && pass.non_array == NonArray::Null;
        let mut domain = match (pass.kind, initial) {
            (LoopKind::Map, _)
                if body.domain.all.contains(Kinds::UNDEFINED) && used_as != UsedAs::Result =>
            {
                return Err(self.lacks("undefined values", body.origin.span));
            }
            (LoopKind::Map, _) => Domain::array_of(&body.domain),
            (LoopKind::Project, _) => Domain::array_of(&body.domain.only(!Kinds::NULLISH)),
            (LoopKind::Filter, _) => Domain::array_of(&item),
            (LoopKind::Find, _) => either(item, &Domain::new(Kinds::NULL, Kinds::NULL)),
            (_, Some(initial)) => either(initial.domain, &body.domain),
            _ => fragment.domain.clone(),
        };
        let null = Kinds::NULL.when(may_be_null && own_use == UsedAs::Value);
        domain.all |= null;
        domain.ordinary |= null & fragment.domain.ordinary_kinds();
        fragment.domain = domain.failing_with(&fragment.domain).failing_with(&body.domain);
        fragment.origin.field =
            source.fragment.origin.field.filter(|_| pass.kind == LoopKind::Filter);
        if own_use == used_as { Ok(fragment) } else { self.as_used(fragment, used_as) }
    }

    /// A loop that only looks for an element equal to a constant or to a field of the record.
    fn membership(
        &mut self,
        pass: &Loop,
        source: &Operand,
        used_as: UsedAs,
        span: Span,
    ) -> Result<Option<Fragment>, Fault> {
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
        let has_in = self.target().has(Word::In);
        if !has_in
            || !(is_item(left) || is_item(right))
            || !matches!(ir[root], Node::Input | Node::Const(_))
        {
            return Ok(None);
        }
        let (sites, mut needle) = (self.sites.len(), self.lazily(|this| this.operand(needle))?);
        let elements = source.fragment.domain.element(self.uses.of_variable(pass.item));
        needle.fragment.domain.ordinary &= elements.ordinary_kinds().families() - Kinds::NULLISH;
        let (operator, operands) =
            (Operator::Membership(rule, pass.non_array), vec![needle, source.clone()]);
        let fragment = self.try_one_recipe(&Application::new(operator, operands, used_as, span))?;
        self.sites.truncate(if fragment.is_some() { usize::MAX } else { sites });
        Ok(fragment)
    }

    fn loop_body(&mut self, pass: &Loop) -> Translated {
        if matches!(pass.kind, LoopKind::Map | LoopKind::Project) {
            return self.resolved(pass.body, UsedAs::Value);
        }
        let test = self.fragment(pass.body, UsedAs::TEST)?;
        // A language that demands booleans of its conditions may not demand them of a closure.
        match self.target().truth() {
            Truthiness::BoolOnly => self.as_boolean(test),
            _ => Ok(test),
        }
    }

    /// The body of a reduction; or, for a target that only has sums and extremes, its term.
    fn reduction(
        &mut self,
        pass: &Loop,
        var: VarId,
        variables: &LoopVariables,
        initial: &Fragment,
    ) -> Result<(Operator, Fragment), Fault> {
        let mut held = either(
            initial.domain.without_failure(),
            self.accumulators.get(&var).unwrap_or(&Domain::default()),
        );
        let sites = self.sites.len();
        for _ in 0..MAX_TRIES {
            self.sites.truncate(sites);
            self.enter(var, variable(&variables.accumulator, held.clone(), initial.origin.span));
            let (operator, body) = match self.target().has(Word::Reduce) {
                true => (
                    Operator::Loop(pass.kind, pass.non_array),
                    self.resolved(pass.body, UsedAs::Value)?,
                ),
                false => self.term(pass, var, initial)?,
            };
            self.variables.remove(&var);
            let mut wider = either(held.clone(), &body.domain.without_failure());
            wider.forget_constants();
            wider.bound = None;
            if wider.is_like(&held) && held.bound.is_none() {
                self.accumulators.insert(var, held);
                return Ok((operator, body));
            }
            held = wider;
        }
        Err(self.refusal(
            "this reduction builds values of too many shapes to translate",
            initial.origin.span,
        ))
    }

    /// The term of a reduction whose body, on each of its branches, is one step of arithmetic on a
    /// term and the accumulator. The fragment has the domain of that step.
    fn term(
        &mut self,
        pass: &Loop,
        var: VarId,
        initial: &Fragment,
    ) -> Result<(Operator, Fragment), Fault> {
        let (ir, span) = (self.ir, self.ir.span(pass.body));
        let but = match self.target().has(Word::Sum) {
            true => ", other than to its sum, minimum or maximum",
            false => "",
        };
        let refusal = self.lacks(format_args!("a way to reduce an array{but}"), span);
        let mut steps = Vec::new();
        let is_total = steps_of(ir, pass.body, var, &mut steps) == Some(self.uses.read_count(var));
        match steps[..] {
            [op, ..] if is_total && steps.iter().all(|other| *other == op) => {
                let term = self.term_of(pass.body, var, is_plain_sum(op, &initial.domain))?;
                Ok((Operator::Aggregate(op, pass.non_array), term.ok_or(refusal)?))
            }
            _ => Err(refusal),
        }
    }

    /// The term that `id` combines with the accumulator `var`, with the domain of their result.
    fn term_of(
        &mut self,
        id: NodeId,
        var: VarId,
        from_zero: bool,
    ) -> Result<Option<Fragment>, Fault> {
        let (ir, span) = (self.ir, self.ir.span(id));
        match ir[id] {
            Node::Binary { op: Binary::Arith(op, arithmetic), left, right } => {
                let at = usize::from(is_variable(ir, left, var));
                let operands = self.operands(&[left, right])?;
                let code = operands[at].fragment.code.clone();
                let operator = Operator::AggregateStep { op, arithmetic, term: at, from_zero };
                let application = Application::new(operator, operands, UsedAs::Value, span);
                Ok(self.try_one_recipe(&application)?.map(|result| Fragment { code, ..result }))
            }
            Node::If { condition, then, otherwise } => {
                let test = self.fragment(condition, UsedAs::TEST)?;
                let [then, otherwise] = [then, otherwise]
                    .map(|arm| self.lazily(|this| deeper(|| this.term_of(arm, var, from_zero))));
                let arms = then?.zip(otherwise?);
                arms.map(|arms| self.branch(test, arms.into(), span)).transpose()
            }
            _ => {
                let unchanged = self.fragment(id, UsedAs::Value)?;
                Ok(Some(Fragment { code: Code::literal(Value::int(0), span), ..unchanged }))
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

fn variable(name: &Variable, domain: Domain, span: Span) -> Fragment {
    Fragment::new(Code::variable(name, span), domain, span)
}

fn either(mut one: Domain, other: &Domain) -> Domain {
    one.add(other);
    one
}

/// The operands that a loop is checked on, with a test body for its body.
fn loop_operands(
    operator: &Operator,
    source: &Operand,
    initial: Option<&Fragment>,
) -> Vec<Operand> {
    let mut source = source.clone();
    // The real body may go either way on any element, and the test body does only on numbers.
    let domain = &mut source.fragment.domain;
    let numbers =
        Kinds::NUMBER_LIST.when(domain.kinds().intersects(Kinds::LISTS - Kinds::EMPTY_LIST));
    domain.all |= numbers;
    domain.ordinary |= numbers;
    // Nor may the other elements of a constant hide what becomes of a `null` among them.
    let elements =
        || domain.constants.iter().flat_map(|one| one.get().as_array().unwrap_or_default());
    if elements().any(|element| element.is(Types::NULL)) {
        domain.constants.push(OwnedValue::new(Value::array(&[Value::NULL])));
    }
    // Nor those of a constant that is wrapped, on which the test body may always go one way.
    if domain.constants.iter().any(|one| one.get().member(WRAPPER_KEY).is_some()) {
        domain.constants.extend(Kinds::NUMBER_LIST.examples().iter().map(|numbers| {
            OwnedValue::new(Value::object(&[Member::new(WRAPPER_KEY, numbers.get())]))
        }));
    }
    let initial = initial.cloned().map(|mut initial| {
        // A real reduction only hands its first value on.
        if matches!(operator, Operator::Loop(..)) && initial.domain.constant().is_none() {
            initial.domain = Domain::new(Kinds::INT, Kinds::INT).failing_with(&initial.domain);
        }
        initial.into()
    });
    [source].into_iter().chain(initial).collect()
}

fn stops_early(code: &Code) -> bool {
    match &code.expr {
        Expr::Loop(word, ..) => word.stops_early(),
        Expr::Word(Word::And | Word::If, operands) => stops_early(&operands[1]),
        Expr::Let(_, _, body) => stops_early(body),
        _ => false,
    }
}
