//! Statements and variables to IR, without mutation or jumps wherever that can be done, so that
//! the passes and analyses see plain expressions:
//!
//! - an assignment binds a new variable for the rest of its block;
//! - an `if` or a block that assigns one outer variable gives that variable's new value;
//! - `if c { return x; } rest` is `if c { x } else { rest }`.
//!
//! Before any other statement that assigns outer variables they are copied to mutable ones, and any
//! other `return` is a jump.

use exprism_ir::{Node, NodeId, VarId};
use exprism_runtime::ops::{Absent, Lookup, Reach};
use exprism_runtime::{ErrorKind, Fault, Name, Span, Types, Value};
use smallvec::SmallVec;

use super::lower::{Built, Lowerer};
use super::syntax::{Action, Arm, Kind, SlotId, Statement, Tree};
use crate::combinators::Combinators;

/// What the node built for an expression is to give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Wanted {
    /// The expression's value.
    Value,
    /// The same, which is also the result of the closure or the program.
    Result,
    /// What this variable holds afterwards.
    Variable(SlotId),
}

/// What a statement puts around the rest of its block.
enum Frame {
    /// Runs a node first.
    After(NodeId),
    /// Gives a slot a new holder, in place of `previous`.
    Bind { slot: SlotId, var: VarId, value: NodeId, previous: Option<VarId> },
    /// Gives `then` in place of the rest, if `condition` holds.
    Unless { condition: NodeId, then: NodeId, span: Span },
}

type Frames = SmallVec<[Frame; 4]>;

impl<'a> Lowerer<'a> {
    pub fn block(&mut self, statements: &'a [Statement<'a>], wanted: Wanted, span: Span) -> Built {
        let (mut frames, mut result) = (Frames::new(), None);
        for (position, statement) in statements.iter().enumerate() {
            let Statement { action, value, .. } = *statement;
            let leaves = matches!(value.kind, Kind::Return(_) | Kind::Throw(_));
            let is_last =
                position + 1 == statements.len() && !matches!(wanted, Wanted::Variable(_));
            if action == Action::Evaluate && (is_last || leaves) {
                self.allow_assignments(statement, &mut frames);
                result = Some(self.lower(value, wanted)?);
                break;
            }
            self.statement(statement, wanted, &mut frames)?;
        }
        let result = result.unwrap_or_else(|| self.nothing(wanted, span));
        Ok(self.enclose(frames, result))
    }

    /// Lowers a statement that does not give its block's value.
    fn statement(
        &mut self,
        statement: &Statement<'a>,
        wanted: Wanted,
        frames: &mut Frames,
    ) -> Result<(), Fault> {
        let Statement { action, value, span, .. } = *statement;
        if let Some(slot) = self.sole_change(statement) {
            let changed = self.lower(value, Wanted::Variable(slot))?;
            frames.push(self.rebind(slot, changed, false));
            return Ok(());
        }
        self.allow_assignments(statement, frames);
        match (action, value.kind) {
            (Action::Evaluate, Kind::If(arms, None))
                if wanted == Wanted::Result && arms.iter().all(|arm| arm.body.always_leaves()) =>
            {
                self.arms(arms, wanted, frames)?;
            }
            (Action::Evaluate, _) => frames.push(Frame::After(self.value(value)?)),
            (Action::Declare(slot), _) => {
                let value = self.value(value)?;
                frames.push(self.rebind(slot, value, false));
            }
            (Action::Assign(slot, target), kind) => {
                // Assigning to a field that the record lacks is an error, as reading it is.
                let reads_first = matches!(kind, Kind::Infix(_, left, _) if left.token == target);
                let old = (!reads_first).then(|| self.slot_value(slot, target));
                let value = self.value(value)?;
                let value = match old {
                    Some(old) if self.facts(old).can_fail => {
                        self.with_each([value], |ir, [value]| ir.after(old, value))
                    }
                    _ => value,
                };
                frames.push(match self.mutable_holder(slot) {
                    Some(var) => Frame::After(self.push(Node::Assign { var, value }, span)),
                    None => self.rebind(slot, value, false),
                });
            }
        }
        Ok(())
    }

    pub fn conditional(
        &mut self,
        arms: &[Arm<'a>],
        otherwise: Option<Tree<'a>>,
        wanted: Wanted,
    ) -> Built {
        let mut frames = Frames::new();
        self.arms(arms, wanted, &mut frames)?;
        let otherwise = match otherwise {
            Some(block) => self.lower(block, wanted)?,
            None => self.nothing(wanted, arms[0].keyword),
        };
        Ok(self.enclose(frames, otherwise))
    }

    fn arms(&mut self, arms: &[Arm<'a>], wanted: Wanted, frames: &mut Frames) -> Result<(), Fault> {
        for arm in arms {
            let (condition, then) = (self.condition(arm.condition)?, self.lower(arm.body, wanted)?);
            frames.push(Frame::Unless { condition, then, span: arm.keyword });
        }
        Ok(())
    }

    /// What is `wanted` of an empty block.
    fn nothing(&mut self, wanted: Wanted, span: Span) -> NodeId {
        match wanted {
            Wanted::Variable(slot) => self.slot_content(slot, span),
            Wanted::Value | Wanted::Result => self.null(span),
        }
    }

    /// `inner` within `frames`, whose bindings end.
    fn enclose(&mut self, frames: Frames, inner: NodeId) -> NodeId {
        frames.into_iter().rev().fold(inner, |rest, frame| match frame {
            Frame::After(first) => self.after(first, rest),
            Frame::Unless { condition, then, span } => self.branch(condition, then, rest, span),
            Frame::Bind { slot, var, value, previous } => {
                self.holders[slot] = previous;
                if matches!(self[rest], Node::Var(result) if result == var) {
                    return value;
                }
                let span = self.span(value).to(self.span(rest));
                self.push(Node::Let { var, value, body: rest }, span)
            }
        })
    }

    fn rebind(&mut self, slot: SlotId, value: NodeId, mutable: bool) -> Frame {
        let name = Name::new(self.script.slots[slot].name);
        let var = self.variable_for(value, Some(name), mutable);
        Frame::Bind { slot, var, value, previous: self.holders[slot].replace(var) }
    }

    fn mutable_holder(&self, slot: SlotId) -> Option<VarId> {
        self.holders[slot].filter(|var| self[*var].mutable)
    }

    /// The slots from outside `statement` that its value assigns, with repeats.
    fn changes(&self, statement: &Statement<'a>) -> impl Iterator<Item = SlotId> + use<'a> {
        let (script, start, (first, end)) =
            (self.script, statement.span.start, statement.assignments);
        let is_outer =
            move |slot: &SlotId| script.slots[*slot].declared.is_none_or(|at| at.start < start);
        script.assignments[first..end].iter().copied().filter(is_outer)
    }

    /// The variable, if `statement` is an `if` or a block that only gives one a new value.
    fn sole_change(&self, statement: &Statement<'a>) -> Option<SlotId> {
        let has_plain_conditions = match statement.value.kind {
            Kind::If(arms, _) => !arms.iter().any(|arm| arm.assigns_in_condition),
            Kind::Block(_) => true,
            _ => false,
        };
        if statement.action != Action::Evaluate || !has_plain_conditions {
            return None;
        }
        let mut changes = self.changes(statement);
        let slot = changes.next()?;
        (self.mutable_holder(slot).is_none() && changes.all(|other| other == slot)).then_some(slot)
    }

    /// Makes the outer variables that `statement` assigns within its value mutable.
    fn allow_assignments(&mut self, statement: &Statement<'a>, frames: &mut Frames) {
        for slot in self.changes(statement) {
            if self.mutable_holder(slot).is_none() {
                let content = self.slot_content(slot, statement.span);
                frames.push(self.rebind(slot, content, true));
            }
        }
    }

    /// A top-level field of the record, which must have it.
    pub fn record_field(&mut self, name: &str, span: Span) -> NodeId {
        self.look_in_record(name, Absent::Fail(ErrorKind::UndefinedVariable), span)
    }

    /// Whether `name` is a variable in scope or a field of the record.
    pub fn is_defined(&mut self, name: &str, span: Span) -> NodeId {
        let mut slots = self.script.slots.iter().zip(&self.holders);
        if slots
            .any(|(slot, holder)| slot.name == name && slot.declared.is_some() && holder.is_some())
        {
            return self.literal(Value::bool(true), span);
        }
        let field = self.look_in_record(name, Absent::Undefined, span);
        self.is_present(field, span)
    }

    fn look_in_record(&mut self, name: &str, absent: Absent, span: Span) -> NodeId {
        let record = self.push(Node::Input, span);
        self.field(record, name, Lookup { reach: Reach::Members, absent }, span)
    }

    /// What `slot` holds: undefined, for a field that the record lacks.
    fn slot_content(&mut self, slot: SlotId, span: Span) -> NodeId {
        match self.holders[slot] {
            Some(var) => self.read(var, span),
            None => self.look_in_record(self.script.slots[slot].name, Absent::Undefined, span),
        }
    }

    /// The value of `slot`: an error, for a field that the record lacks.
    pub fn slot_value(&mut self, slot: SlotId, span: Span) -> NodeId {
        let variable = self.script.slots[slot];
        let Some(var) = self.holders[slot] else { return self.record_field(variable.name, span) };
        let content = self.read(var, span);
        if variable.declared.is_some() || !self.types(content).overlaps(Types::UNDEFINED) {
            return content;
        }
        // It is undefined only if the field is missing, so this fails as any read of that does.
        let missing = self.record_field(variable.name, span);
        self.coalesce(content, Types::UNDEFINED, missing, span)
    }
}
