//! Projections to loops.

use exprism_ir::{LogicOp, LoopKind, NodeId, NonArray};
use exprism_runtime::builtins::{arrays, objects};
use exprism_runtime::ops::{CompareOp, Truthiness};
use exprism_runtime::{Span, Types, Value, deeper};

use super::lower::Lowerer;
use super::syntax::{Kind, Over, Tree};
use crate::combinators::Combinators;

impl<'a> Lowerer<'a> {
    pub fn projection(
        &mut self,
        base: NodeId,
        over: Over<'a>,
        body: Option<Tree<'a>>,
        at: Span,
    ) -> NodeId {
        let (types, builtin) = match over {
            Over::Elements => return self.project(base, body, at),
            Over::Filtered(condition) => return self.filter(base, condition, body, at),
            Over::Slice(bounds) => return self.slice(base, bounds, body, at),
            Over::Flattened => (Types::ARRAY, &arrays::FLATTEN),
            Over::Values => (Types::OBJECT, &objects::VALUES),
        };
        self.when_type(base, types, at, |this, base| {
            let source = this.ir.call(builtin, &[base], at);
            this.project(source, body, at)
        })
    }

    /// `tree`, where anything but an array is a type error. Flattening what is no array may then
    /// raise that error itself, which leaves a bare loop that its user can fuse with.
    pub fn required_array(&mut self, tree: Tree<'a>, current: NodeId) -> NodeId {
        let Kind::Projection { base, over: Over::Flattened, body } = tree.kind else {
            return self.expression(tree, current);
        };
        let base = self.expression(base, current);
        let source = self.ir.call(&arrays::FLATTEN, &[base], tree.token);
        self.project(source, body, tree.token)
    }

    /// The results of `body` that are not `null`, or `null` if `source` is not an array.
    fn project(&mut self, source: NodeId, body: Option<Tree<'a>>, at: Span) -> NodeId {
        let scope = self.ir.begin_loop(source);
        let item = self.ir.read(scope.item, at);
        let result = body.map_or(item, |body| self.expression(body, item));
        self.ir.end_loop(scope, LoopKind::Project, NonArray::Null, result, at)
    }

    fn filter(
        &mut self,
        source: NodeId,
        condition: Tree<'a>,
        body: Option<Tree<'a>>,
        at: Span,
    ) -> NodeId {
        let scope = self.ir.begin_loop(source);
        let item = self.ir.read(scope.item, at);
        let mut kept = self.condition(condition, item);
        match body {
            // Where both may fail they must take turns, for the right failure to come first.
            Some(body) if !self.ir.facts(kept).is_droppable() && !is_fields(body) => {
                let result = self.expression(body, item);
                let null = self.null(at);
                let chosen = self.ir.branch(kept, result, null, at);
                return self.ir.end_loop(scope, LoopKind::Project, NonArray::Null, chosen, at);
            }
            None if !rejects_null(condition) => {
                let present = self.has_type(item, Types::ANY - Types::NULL, at);
                kept = self.ir.logic(LogicOp::And, Truthiness::Empty, [kept, present], at);
            }
            _ => {}
        }
        let filtered = self.ir.end_loop(scope, LoopKind::Filter, NonArray::Null, kept, at);
        if body.is_some() { self.project(filtered, body, at) } else { filtered }
    }

    fn slice(
        &mut self,
        base: NodeId,
        bounds: &[Option<i64>; 3],
        body: Option<Tree<'a>>,
        at: Span,
    ) -> NodeId {
        let [start, stop, step] =
            bounds.map(|bound| self.ir.literal(bound.map_or(Value::NULL, Value::int), at));
        let slice = self.ir.call(&arrays::SLICE_STEPPED, &[base, start, stop, step], at);
        // A string has no fields, so such a body gives `null` for it, as the loop does.
        if body.is_some_and(|body| body.steps().any(|step| matches!(step.kind, Kind::Field(..)))) {
            return self.project(slice, body, at);
        }
        self.with_each([slice], |this, [slice]| {
            let by_type = |this: &mut Self, on_string, otherwise| {
                this.guarded_by_type(slice, Types::STRING, [on_string, otherwise], at)
            };
            if body.is_none() {
                let projected = this.project(slice, None, at);
                return by_type(this, slice, projected);
            }
            // A string goes through the same loop: two copies of each nested body would multiply.
            let alone = this.ir.array(&[slice], at);
            let source = by_type(this, alone, slice);
            let projected = this.project(source, body, at);
            this.with_each([projected], |this, [projected]| {
                let only = this.element(projected, 0, at);
                by_type(this, only, projected)
            })
        })
    }
}

/// Whether `tree` is names joined by dots, which cannot fail.
fn is_fields(tree: Tree<'_>) -> bool {
    tree.steps().all(|step| match step.kind {
        Kind::Dot(_, right) => matches!(right.kind, Kind::Field(..)),
        kind => matches!(kind, Kind::Field(..)),
    })
}

/// Whether `condition` is sure not to hold for a `null` element.
fn rejects_null(condition: Tree<'_>) -> bool {
    let is_present = |tree: Tree<'_>| tree.constant().is_some_and(|value| !value.is(Types::NULL));
    match condition.kind {
        Kind::Logic(LogicOp::And, left, right) => {
            deeper(|| rejects_null(right) || rejects_null(left))
        }
        Kind::Logic(LogicOp::Or, left, right) => {
            deeper(|| rejects_null(right) && rejects_null(left))
        }
        Kind::Compare(CompareOp::Eq, left, right) => {
            left.is_path() && is_present(right) || right.is_path() && is_present(left)
        }
        Kind::Compare(CompareOp::Ne, ..) => false,
        Kind::Compare(_, left, right) | Kind::Arith(_, left, right) => {
            [left, right].into_iter().any(is_null_or_fails)
        }
        _ => condition.is_path(),
    }
}

/// Whether `tree` is sure to give no other value than `null` for a `null` element.
fn is_null_or_fails(tree: Tree<'_>) -> bool {
    if let Kind::Arith(..) = tree.kind { deeper(|| rejects_null(tree)) } else { tree.is_path() }
}
