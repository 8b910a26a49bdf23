//! The operators that follow a path. One that is written out becomes fields, so that only those are
//! parsed; a computed one is followed by a builtin.

use bumpalo::collections::String as BumpString;
use exprism_ir::{Branch, NodeId};
use exprism_runtime::builtins::paths::{self, PropertySteps};
use exprism_runtime::ops::Reach;
use exprism_runtime::{Diagnostic, ErrorKind, Span, Types, Value};
use smallvec::{SmallVec, smallvec};

use super::{Lowerer, Operand};
use crate::combinators::Combinators;
use crate::scope::{Scope, lookup, number_as_key};
use crate::suggest::did_you_mean;

const ONE_MORE_LEVEL: &str =
    "each `array:map` and `object:transform` puts the names around it under one more `context.`";

/// What the program's text tells of a path.
enum Path<'a> {
    /// It is no path.
    None,
    /// Its steps; for a string that was split, also the string, which may be a key as it stands.
    Written { steps: SmallVec<[&'a str; 4]>, unsplit: Option<&'a str> },
    /// It is whatever this node gives.
    Computed(NodeId),
}

impl<'a> Lowerer<'a> {
    pub(super) fn read_context(
        &mut self,
        path: Operand<'a>,
        default: Operand<'a>,
        at: Span,
    ) -> NodeId {
        let (context, path) = (self.context, self.path(path, at));
        let default = self.default(default, at);
        let if_container = |this: &mut Self, value| {
            if context.is_container(&this.ir) {
                return value;
            }
            let (context, null) = (context.value(&mut this.ir, at), this.null(at));
            this.guarded_by_type(context, Types::CONTAINER, [value, null], at)
        };
        // A scalar has no such field, so only the default needs the test.
        if let Path::Written { steps, .. } = &path
            && steps.first().is_none_or(|first| !Reach::Sequences.goes_past_objects(first))
        {
            let default = default.map(|default| if_container(self, default));
            return self.find(context, path, default, at, Self::null);
        }
        let found =
            self.find(context, path, default, at, |this, at| context.value(&mut this.ir, at));
        if_container(self, found)
    }

    pub(super) fn get(&mut self, [object, path, default]: [Operand<'a>; 3], at: Span) -> NodeId {
        let (object, path) = (self.operand(object, at), self.path(path, at));
        let default = self.default(default, at);
        self.with_each([object], |this, [object]| {
            this.find(Scope::Leaf(object), path, default, at, Self::null)
        })
    }

    pub(super) fn has(&mut self, object: Operand<'a>, path: Operand<'a>, at: Span) -> NodeId {
        let object = self.operand(object, at);
        let computed = self.operand(path, at);
        match self.classify(computed) {
            // In JSON, only what is absent reads as undefined.
            Path::Written { steps, unsplit } if self.ir.facts(object).holds_json => {
                self.with_each([object], |this, [object]| {
                    let found = this.follow(Scope::Leaf(object), &steps, unsplit, true, at);
                    this.is_present(found, at)
                })
            }
            _ => self.ir.call(&paths::HAS_PROPERTY, &[object, computed], at),
        }
    }

    pub(super) fn keys(&mut self, object: Operand<'a>, path: Operand<'a>, at: Span) -> NodeId {
        let (object, path) = (self.operand(object, at), self.path(path, at));
        let found = self.with_each([object], |this, [object]| {
            this.find(Scope::Leaf(object), path, None, at, |_, _| object)
        });
        self.ir.call(&paths::PROPERTY_NAMES, &[found], at)
    }

    fn default(&mut self, default: Operand<'a>, at: Span) -> Option<NodeId> {
        let default = self.expression(default?);
        let is_null = self.ir.constant(default).is_some_and(|constant| constant.is(Types::NULL));
        (!is_null).then(|| self.or_null(default, at))
    }

    fn path(&mut self, path: Operand<'a>, at: Span) -> Path<'a> {
        let path = self.operand(path, at);
        self.classify(path)
    }

    fn classify(&self, path: NodeId) -> Path<'a> {
        let (arena, Some(constant)) = (self.arena, self.ir.constant(path)) else {
            return Path::Computed(path);
        };
        let key = |key: &Value<'_>| -> Option<&'a str> {
            match key.as_number() {
                Some(number) => number_as_key(arena, number).filter(|_| number.is_finite()),
                None => Some(arena.alloc_str(key.as_str()?)),
            }
        };
        if let Some(text) = constant.as_str() {
            let text = &*arena.alloc_str(text);
            let Some(steps) = PropertySteps::of(text) else {
                return Path::Written { steps: smallvec![text], unsplit: None };
            };
            let steps = steps
                .map(|step| BumpString::from_iter_in(step.characters(), arena).into_bump_str());
            return Path::Written { steps: steps.collect(), unsplit: Some(text) };
        }
        let steps = constant.as_array().and_then(|keys| keys.iter().map(key).collect());
        steps.map_or(Path::None, |steps| Path::Written { steps, unsplit: None })
    }

    /// What `path` finds in `root`, else the default or `null`. `no_path` is for no path.
    fn find(
        &mut self,
        root: Scope<'a>,
        path: Path<'a>,
        default: Option<NodeId>,
        at: Span,
        no_path: impl FnOnce(&mut Self, Span) -> NodeId,
    ) -> NodeId {
        let defaulted = |this: &mut Self, found| match default {
            Some(default) => this.ir.coalesce(found, Types::UNDEFINED, default, at),
            None => this.or_null(found, at),
        };
        match path {
            Path::None => no_path(self, at),
            Path::Written { steps, unsplit } => {
                let found = self.follow(root, &steps, unsplit, default.is_some(), at);
                defaulted(self, found)
            }
            Path::Computed(path) => self.with_each([path], |this, [path]| {
                let is_path = this.ir.call(&paths::IS_PROPERTY_PATH, &[path], at);
                let root = root.value(&mut this.ir, at);
                let found = this.ir.call(&paths::PROPERTY, &[root, path], at);
                let (found, otherwise) = (defaulted(this, found), no_path(this, at));
                this.ir.branch(is_path, found, otherwise, at)
            }),
        }
    }

    /// What a written path leads to. Nothing is undefined if it is to be `told` from `null`.
    fn follow(
        &mut self,
        root: Scope<'a>,
        steps: &[&str],
        unsplit: Option<&str>,
        told: bool,
        at: Span,
    ) -> NodeId {
        let found = match steps {
            [] => None,
            _ => root.follow(&mut self.ir, steps, lookup(Reach::Sequences, told), at),
        };
        let found = found.unwrap_or_else(|| {
            self.warn_of_absence(root, steps, at);
            self.ir.literal(if told { Value::UNDEFINED } else { Value::NULL }, at)
        });
        let (Scope::Leaf(root), Some(key)) = (root, unsplit) else { return found };
        let root = self.ir.repeat(root, at);
        let whole_key = self.ir.field(root, key, lookup(Reach::Members, true), at);
        let either = self.ir.coalesce(whole_key, Types::UNDEFINED, found, at);
        self.ir.expect_branch(either, Branch::Second)
    }

    fn warn_of_absence(&mut self, root: Scope<'a>, steps: &[&str], at: Span) {
        if self.ir.has_many_warnings() {
            return;
        }
        let entered = |count| Some((count, root.enter(&steps[..count])?.0));
        let Some((count, Scope::Members(members))) = (0..steps.len()).map_while(entered).last()
        else {
            return;
        };
        let name = steps[count].escape_debug();
        let help = did_you_mean(steps[count], members.iter().map(|(name, _)| *name))
            .unwrap_or_else(|| ONE_MORE_LEVEL.to_owned());
        let message = format!("the context here has no `{name}`, so this finds nothing");
        self.ir.warn(Diagnostic::new(ErrorKind::UndefinedVariable, message).with_help(help), at);
    }
}
