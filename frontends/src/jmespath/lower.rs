//! The syntax tree to the IR.

use exprism_ir::{Builder, Node, NodeId};
use exprism_runtime::builtins::{arrays, strings};
use exprism_runtime::ops::{
    Absent, Arithmetic, Binary, CompareOp, Comparison, DoubleRule, Lookup, NonFinite, NumberRule,
    OnZero, Reach, Truthiness, Unary,
};
use exprism_runtime::{Diagnostic, ErrorKind, Fault, Span, Types, Value, deeper};
use smallvec::SmallVec;

use super::syntax::{Kind, Named, Tree};
use super::traps;
use crate::bindings::Bindings;
use crate::combinators::{Combinators, Nodes};
use crate::lowering::Lowering;
use crate::suggest::did_you_mean;
use crate::{Dialect, Lowered};

const TRUTH: Truthiness = Dialect::JmesPath.conventions().truth;
const LOOKUP: Lookup = Lookup { reach: Reach::Members, absent: Absent::Null };
const ARITHMETIC: Arithmetic = Arithmetic::Double(DoubleRule {
    operands: NumberRule::Exact(ErrorKind::InvalidArithmetic),
    on_zero: OnZero::Raise,
    non_finite: NonFinite::Raise,
});

pub(super) struct Lowerer<'a> {
    pub ir: Lowering<'a>,
    variables: Bindings<'a, NodeId>,
}

impl Combinators for Lowerer<'_> {
    fn builder(&mut self) -> &mut Builder {
        &mut self.ir
    }
}

pub(super) fn program<'a>(ir: Lowering<'a>, tree: Tree<'a>) -> Result<Lowered, Fault> {
    let mut lowerer = Lowerer { ir, variables: Bindings::new() };
    let input = lowerer.ir.push(Node::Input, tree.span);
    let root = lowerer.expression(tree, input);
    lowerer.ir.finish(root)
}

impl<'a> Lowerer<'a> {
    /// `tree` on the current value `current`, which is a leaf unless `tree` reads it only once.
    pub fn expression(&mut self, tree: Tree<'a>, current: NodeId) -> NodeId {
        if let Some(warning) = traps::check(tree) {
            self.ir.warn(warning, tree.span);
        }
        match tree.kind {
            Kind::Current if self.ir[current].is_leaf() => self.ir.repeat(current, tree.span),
            Kind::Current => current,
            Kind::Root => self.ir.push(Node::Input, tree.span),
            Kind::Numeral(number) => self.ir.float(number, tree.span),
            Kind::Literal(value) => self.ir.literal(value, tree.span),
            Kind::Variable(name) => self.variable(name, tree.token),
            Kind::Field(name, _) => {
                let continues_path = matches!(self.ir[current], Node::Field { .. });
                let start = if continues_path { self.ir.span(current) } else { tree.token };
                self.ir.field(current, name, LOOKUP, start.to(tree.token))
            }
            _ => deeper(|| self.compound(tree, current)),
        }
    }

    fn compound(&mut self, tree: Tree<'a>, current: NodeId) -> NodeId {
        let at = tree.token;
        match tree.kind {
            Kind::List(elements) => {
                let elements = self.each(elements, current);
                self.ir.array(&elements, tree.span)
            }
            Kind::Hash(members) => self.hash(members, current, tree.span),
            Kind::Dot(left, right) => {
                let left = self.expression(left, current);
                if right.is_path() {
                    return self.expression(right, left);
                }
                let present = Types::ANY - Types::NULL;
                self.when_type(left, present, at, |this, left| this.expression(right, left))
            }
            Kind::Pipe(left, right) => {
                let left = self.expression(left, current);
                if right.is_path() || matches!(right.kind, Kind::Call(_, [only]) if only.is_path())
                {
                    return self.expression(right, left);
                }
                self.with_each([left], |this, [left]| this.expression(right, left))
            }
            Kind::Index(base, index) => {
                let base = self.expression(base, current);
                self.element(base, index, tree.span)
            }
            Kind::Projection { base, over, body } => {
                let base = self.expression(base, current);
                self.projection(base, over, body, at)
            }
            Kind::Not(operand) => {
                let truth = self.condition(operand, current);
                self.negated(truth, at)
            }
            Kind::Sign(op, operand) => match tree.signed_numeral() {
                Some(number) => self.ir.float(number, tree.span),
                None => {
                    let operand = self.expression(operand, current);
                    self.ir.unary(Unary::Math(op, ARITHMETIC), operand, at)
                }
            },
            Kind::Arith(op, left, right) => {
                let [left, right] = [left, right].map(|side| self.expression(side, current));
                self.ir.binary(Binary::Arith(op, ARITHMETIC), left, right, at)
            }
            Kind::Compare(op, left, right) => self.compare(op, [left, right], current, at),
            Kind::Logic(op, left, right) => {
                let sides = [left, right].map(|side| self.expression(side, current));
                self.ir.logic(op, TRUTH, sides, at)
            }
            Kind::Ternary(condition, then, otherwise) => {
                let condition = self.condition(condition, current);
                let [then, otherwise] = [then, otherwise].map(|arm| self.expression(arm, current));
                self.ir.branch(condition, then, otherwise, at)
            }
            Kind::Let(bindings, body) => self.let_expression(bindings, body, current),
            Kind::Call(name, args) => self.call(name, args, current, at),
            Kind::Reference(_) => {
                let fault = Diagnostic::new(ErrorKind::InvalidType, "expected a value, found `&`");
                let help = "`&` marks the expression of `map`, `sort_by`, `min_by`, `max_by` or \
                            `group_by`";
                self.ir.mistake(fault.with_help(help.to_owned()), at)
            }
            _ => unreachable!("`expression` takes {:?}", tree.kind),
        }
    }

    pub fn each(&mut self, trees: &[Tree<'a>], current: NodeId) -> Nodes {
        trees.iter().map(|tree| self.expression(tree, current)).collect()
    }

    /// Whether `tree` counts as true.
    pub fn condition(&mut self, tree: Tree<'a>, current: NodeId) -> NodeId {
        let value = self.expression(tree, current);
        self.ir.truthy(TRUTH, value)
    }

    /// What `body` builds from a leaf that gives `value`, if that has one of `types`; else `null`.
    pub fn when_type(
        &mut self,
        value: NodeId,
        types: Types,
        span: Span,
        body: impl FnOnce(&mut Self, NodeId) -> NodeId,
    ) -> NodeId {
        self.with_each([value], |this, [value]| {
            let then = body(this, value);
            if this.ir.types(value).within(types) {
                return then;
            }
            let null = this.null(span);
            this.guarded_by_type(value, types, [then, null], span)
        })
    }

    pub fn element(&mut self, array: NodeId, index: i64, span: Span) -> NodeId {
        let index = self.ir.literal(Value::int(index), span);
        self.ir.call(&arrays::ELEMENT, &[array, index], span)
    }

    fn compare(
        &mut self,
        op: CompareOp,
        sides: [Tree<'a>; 2],
        current: NodeId,
        at: Span,
    ) -> NodeId {
        if op.is_equality()
            && let Some((operand, types)) = type_test(sides)
        {
            let operand = self.expression(operand, current);
            let types = if op == CompareOp::Eq { types } else { Types::ANY - types };
            return self.has_type(operand, types, at);
        }
        let rule = if op.is_equality() { Comparison::Deep } else { Comparison::NumbersOrNull };
        let sides = sides.map(|side| self.expression(side, current));
        self.compared(op, rule, sides, at)
    }

    fn hash(&mut self, members: &[Named<'a>], current: NodeId, span: Span) -> NodeId {
        let lower = |one: &Named<'a>| {
            [self.ir.literal(Value::string(one.name), span), self.expression(one.value, current)]
        };
        let args: Nodes = members.iter().flat_map(lower).collect();
        self.ir.object_of_alternating(&args, span)
    }

    fn let_expression(&mut self, named: &[Named<'a>], body: Tree<'a>, current: NodeId) -> NodeId {
        let bind = |one: &Named<'a>| {
            let value = self.expression(one.value, current);
            self.ir.bind(value, Some(one.name))
        };
        let bindings: SmallVec<[_; 4]> = named.iter().map(bind).collect();
        for (one, binding) in named.iter().zip(&bindings) {
            self.variables.push(one.name, binding.leaf);
        }
        let body = self.expression(body, current);
        self.variables.pop(named.len());
        self.ir.unbind_all(&bindings, body)
    }

    fn variable(&mut self, name: &str, span: Span) -> NodeId {
        if let Some(leaf) = self.variables.get(name) {
            return self.ir.repeat(leaf, span);
        }
        let help = did_you_mean(name, self.variables.nearby_names())
            .map(|advice| advice.replacen('`', "`$", 1))
            .unwrap_or_else(|| format!("a field of the whole input is written `$.{name}`"));
        let fault =
            Diagnostic::new(ErrorKind::UndefinedVariable, format!("no `let` binds `${name}` here"));
        self.ir.mistake(fault.with_help(help), span)
    }
}

/// The operand and the types of `type(operand)` compared with the name of a type.
fn type_test<'a>([left, right]: [Tree<'a>; 2]) -> Option<(Tree<'a>, Types)> {
    let Kind::Call("type", [operand]) = left.kind else { return None };
    let name = right.constant()?.as_str()?;
    strings::JSON_TYPES
        .iter()
        .find(|(known, _)| *known == name)
        .map(|(_, types)| (*operand, *types))
}
