//! Expressions to IR.

use std::ops::{Deref, DerefMut};

use exprism_ir::{LogicOp, Node, NodeId, VarId};
use exprism_runtime::builtins::typed;
use exprism_runtime::ops::{
    ArithOp, Arithmetic, Binary, CompareOp, Comparison, MathOp, Truthiness, Unary,
};
use exprism_runtime::{Diagnostic, ErrorKind, Fault, Name, Span, Types, deeper};

use super::lex::unsupported;
use super::statements::Wanted;
use super::syntax::{Infix, Kind, Script, Trap, Tree};
use crate::combinators::{Combinators, Nodes};
use crate::lowering::Lowering;
use crate::{Lowered, nearest};

/// Each is compared with every field, so a generated program's are not all looked at.
const MOST_UNUSED: usize = 8;

pub(super) type Built = Result<NodeId, Fault>;

pub(super) fn program<'a>(
    lowering: Lowering<'a>,
    script: &'a Script<'a>,
) -> Result<Lowered, Fault> {
    let holders = vec![None; script.slots.len()];
    let is_used = vec![false; script.slots.len()];
    let mut lowerer =
        Lowerer { lowering, script, holders, is_used, fields: Vec::new(), label: None };
    script.traps.iter().for_each(|(trap, span)| lowerer.warn(warning(*trap), *span));
    let root = lowerer.body(script.body)?;
    lowerer.warn_of_misspelt_variables();
    lowerer.lowering.finish(root)
}

/// A program being lowered. It dereferences to its [`Lowering`].
pub(super) struct Lowerer<'a> {
    lowering: Lowering<'a>,
    pub script: &'a Script<'a>,
    /// For each slot, the variable that now has its value; none for a field that is as the record
    /// has it.
    pub holders: Vec<Option<VarId>>,
    /// For each slot, whether its name has been read.
    is_used: Vec<bool>,
    /// The names that were taken for fields, if the program has variables.
    fields: Vec<(&'a str, Span)>,
    /// The label that leaves the closure or the program, once a `return` has needed one.
    label: Option<VarId>,
}

impl<'a> Lowerer<'a> {
    /// The block of a closure or of the program: what a `return` leaves.
    pub fn body(&mut self, block: Tree<'a>) -> Built {
        let outer = self.label.take();
        let body = self.lower(block, Wanted::Result)?;
        Ok(match std::mem::replace(&mut self.label, outer) {
            Some(label) => self.push(Node::Escape { label, body }, block.span),
            None => body,
        })
    }

    pub fn value(&mut self, tree: Tree<'a>) -> Built {
        self.lower(tree, Wanted::Value)
    }

    pub fn values(&mut self, trees: &[Tree<'a>]) -> Result<Nodes, Fault> {
        trees.iter().map(|tree| self.value(tree)).collect()
    }

    /// `tree`, which must be a boolean.
    pub fn condition(&mut self, tree: Tree<'a>) -> Built {
        let value = self.value(tree)?;
        if self.types(value).within(Types::BOOL) {
            return Ok(value);
        }
        Ok(self.unary(Unary::Truthy(Truthiness::BoolOnly), value, tree.span))
    }

    /// Only a block or an `if` can be asked for [`Wanted::Variable`].
    pub fn lower(&mut self, tree: Tree<'a>, wanted: Wanted) -> Built {
        self.check_size()?;
        let span = tree.token;
        match tree.kind {
            Kind::Literal(value) => Ok(self.literal(value, span)),
            Kind::Field(name) => {
                self.fields.extend((!self.holders.is_empty()).then_some((name, span)));
                Ok(self.record_field(name, span))
            }
            Kind::Variable(slot) => {
                self.is_used[slot] = true;
                Ok(self.slot_value(slot, span))
            }
            Kind::Infix(op, left, right) => deeper(|| self.infix(op, left, right, span)),
            _ => deeper(|| self.compound(tree, wanted)),
        }
    }

    /// Any unknown name may be a field, so one is suspect only after a like variable that is unused.
    fn warn_of_misspelt_variables(&mut self) {
        let slots = self.script.slots.iter().zip(&self.is_used);
        let unused = slots.filter(|(_, is_used)| !**is_used);
        let declared = unused.filter_map(|(slot, _)| Some((slot.name, slot.declared?)));
        for (meant, declared) in declared.take(MOST_UNUSED) {
            let is_slip = |(name, span): &&(&str, Span)| {
                span.start >= declared.end && *name != meant && nearest(name, [meant]).is_some()
            };
            if let Some(&(name, span)) = self.fields.iter().find(is_slip) {
                let message =
                    format!("`{name}` is read from the record, and `{meant}` is never used");
                let warning = Diagnostic::new(ErrorKind::UndefinedVariable, message);
                self.lowering.warn(warning.with_help(format!("did you mean `{meant}`?")), span);
            }
        }
    }

    fn compound(&mut self, tree: Tree<'a>, wanted: Wanted) -> Built {
        let span = tree.token;
        Ok(match tree.kind {
            Kind::Array(elements) => {
                let elements = self.values(elements)?;
                self.array(&elements, span)
            }
            Kind::Map(members) => {
                let member =
                    |&(key, value): &(&str, Tree<'a>)| Ok((Name::new(key), self.value(value)?));
                let members = members.iter().map(member).collect::<Result<_, Fault>>()?;
                self.push(Node::Object(members), span)
            }
            Kind::Not(operand) => {
                let operand = self.condition(operand)?;
                self.negated(operand, span)
            }
            Kind::Sign(sign, operand) => {
                let operand = self.value(operand)?;
                self.math(sign, operand, span)
            }
            Kind::Call(name, args) => self.function(name, None, args, span)?,
            Kind::Chain(base, steps) => self.access(base, steps)?,
            Kind::If(arms, otherwise) => self.conditional(arms, otherwise, wanted)?,
            Kind::Block(statements) => self.block(statements, wanted, tree.span)?,
            Kind::Return(value) if wanted == Wanted::Result => self.or_unit(value, wanted, span)?,
            Kind::Return(value) => {
                let value = self.or_unit(value, Wanted::Value, span)?;
                let label = *self.label.get_or_insert_with(|| self.lowering.label());
                self.push(Node::Return { label, value }, span)
            }
            Kind::Throw(value) => {
                let value = self.or_unit(value, Wanted::Value, span)?;
                self.push(Node::Throw(value), span)
            }
            Kind::Closure(..) => {
                let help = "write it in the call of `map`, `filter`, `reduce`, `some` or `all`";
                return Err(unsupported("a closure as a value", span).with_help(help.to_owned()));
            }
            Kind::Literal(_) | Kind::Field(_) | Kind::Variable(_) | Kind::Infix(..) => {
                self.value(tree)?
            }
        })
    }

    fn or_unit(&mut self, tree: Option<Tree<'a>>, wanted: Wanted, span: Span) -> Built {
        match tree {
            Some(tree) => self.lower(tree, wanted),
            None => Ok(self.null(span)),
        }
    }

    fn infix(&mut self, op: Infix, left: Tree<'a>, right: Tree<'a>, span: Span) -> Built {
        let operand = if let Infix::Logic(_) = op { Self::condition } else { Self::value };
        let (left, right) = (operand(self, left)?, operand(self, right)?);
        Ok(match op {
            Infix::Arith(op) => self.arith(op, left, right, span),
            Infix::Compare(op) => self.compare(op, left, right, span),
            Infix::Logic(op) => self.logic(op, Truthiness::BoolOnly, [left, right], span),
            Infix::Coalesce => self.coalesce(left, Types::NULL, right, span),
            Infix::Range { inclusive: false } => self.call(&typed::RANGE, &[left, right], span),
            Infix::Range { .. } => self.call(&typed::RANGE_INCLUSIVE, &[left, right], span),
            Infix::In { negated } => {
                let found = self.within_bounds(left, right, span);
                let found =
                    found.unwrap_or_else(|| self.call(&typed::IN_TYPED, &[left, right], span));
                if negated { self.negated(found, span) } else { found }
            }
        })
    }

    /// `needle in range` as two comparisons, if the range is written with constant bounds.
    pub fn within_bounds(&mut self, needle: NodeId, range: NodeId, span: Span) -> Option<NodeId> {
        let Node::Call { builtin, ref args } = self[range] else { return None };
        let below_end = match builtin {
            _ if *builtin == typed::RANGE => CompareOp::Lt,
            _ if *builtin == typed::RANGE_INCLUSIVE => CompareOp::Le,
            _ => return None,
        };
        let bound = |at: usize| self.constant(args[at])?.as_int().map(|_| args[at]);
        let (start, end) = (bound(0)?, bound(1)?);
        let needle = self.expect(Types::INT, needle, span);
        let needle = self.bind(needle, None);
        let above = self.compare(CompareOp::Ge, needle.leaf, start, span);
        let below = self.compare(below_end, needle.leaf, end, span);
        let both = self.logic(LogicOp::And, Truthiness::BoolOnly, [above, below], span);
        Some(self.unbind(needle, both))
    }

    /// `value`, which must have one of `types`.
    pub fn expect(&mut self, types: Types, value: NodeId, span: Span) -> NodeId {
        if self.types(value).within(types) {
            return value;
        }
        self.unary(Unary::Expect(types, ErrorKind::InvalidType), value, span)
    }

    pub fn math(&mut self, op: MathOp, operand: NodeId, span: Span) -> NodeId {
        self.unary(Unary::Math(op, Arithmetic::Typed), operand, span)
    }

    pub fn arith(&mut self, op: ArithOp, left: NodeId, right: NodeId, span: Span) -> NodeId {
        self.binary(Binary::Arith(op, Arithmetic::Typed), left, right, span)
    }

    pub fn compare(&mut self, op: CompareOp, left: NodeId, right: NodeId, span: Span) -> NodeId {
        self.compared(op, Comparison::Tolerant, [left, right], span)
    }
}

fn warning(trap: Trap) -> Fault {
    let (message, help) = match trap {
        Trap::MaskedComparison => (
            "the comparison is made first, and this is applied to its result",
            "put parentheses around the bits, as in `(a & 1) == 1`",
        ),
        Trap::SignAfterStatement => (
            "the statement has ended at `}`, so this sign starts another",
            "put the `if` or the block in parentheses to compute with its value",
        ),
    };
    Diagnostic::new(ErrorKind::Syntax, message).with_help(help.to_owned())
}

impl<'a> Deref for Lowerer<'a> {
    type Target = Lowering<'a>;
    fn deref(&self) -> &Lowering<'a> {
        &self.lowering
    }
}

impl DerefMut for Lowerer<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.lowering
    }
}
