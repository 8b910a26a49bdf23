//! Chains of keys, indices and methods to IR.

use exprism_ir::{Binding, Branch, NodeId};
use exprism_runtime::builtins::{arrays, typed};
use exprism_runtime::ops::{Absent, ArithOp, Lookup, MathOp, Reach};
use exprism_runtime::{Span, Types, Value};

use super::functions::Form;
use super::lower::{Built, Lowerer};
use super::syntax::{Access, Step, Tree};
use crate::combinators::Combinators;

/// A key of a map.
const KEY: Lookup = Lookup { reach: Reach::MembersOnly, absent: Absent::Null };

impl<'a> Lowerer<'a> {
    pub fn access(&mut self, base: Tree<'a>, steps: &[Step<'a>]) -> Built {
        let mut value = self.value(base)?;
        // The base of each `?.`, which skips all that follows it.
        let mut optional = Vec::new();
        for &Step { access, is_optional, span } in steps {
            self.check_size()?;
            if is_optional && !matches!(access, Access::Index(_)) {
                let base = self.bind(value, None);
                value = base.leaf;
                optional.push((base, span));
            }
            value = match access {
                Access::Property(name) => self.property(value, name, span),
                Access::Method(name, args) => self.function(name, Some(value), args, span)?,
                Access::Index(index) => {
                    let index = self.value(index)?;
                    if is_optional {
                        self.optional_index(value, index, span)
                    } else {
                        self.index(value, index, span)
                    }
                }
            };
        }
        Ok(optional.into_iter().rev().fold(value, |rest, (base, span)| {
            let guarded = self.unless_unit(base, rest, span);
            self.unbind(base, guarded)
        }))
    }

    /// `rest`, or `()` if that is what `base` is.
    fn unless_unit(&mut self, base: Binding, rest: NodeId, span: Span) -> NodeId {
        let unit = self.null(span);
        self.branch_on_type(base.leaf, Types::NULL, [unit, rest], span)
    }

    /// A map's key, or for anything else the function that needs no parentheses.
    fn property(&mut self, base: NodeId, name: &str, span: Span) -> NodeId {
        let types = self.types(base);
        match Form::of_property(name).filter(|_| !types.within(Types::OBJECT)) {
            None => self.field(base, name, KEY, span),
            Some(form) if !types.overlaps(Types::OBJECT) => self.apply(form, &[base], span),
            Some(form) => {
                let base = self.bind(base, None);
                let readings =
                    [self.field(base.leaf, name, KEY, span), self.apply(form, &[base.leaf], span)];
                let either = self.branch_on_type(base.leaf, Types::OBJECT, readings, span);
                // A map's key hides the function, but the function is what such a name usually means.
                let either = self.expect_branch(either, Branch::Second);
                self.unbind(base, either)
            }
        }
    }

    fn optional_index(&mut self, base: NodeId, index: NodeId, span: Span) -> NodeId {
        let (base, index) = (self.bind(base, None), self.bind(index, None));
        let found = self.index(base.leaf, index.leaf, span);
        let guarded = self.unless_unit(base, found, span);
        self.unbind_all(&[base, index], guarded)
    }

    /// `base.get(index)`: a member or an element, or `()`. An index before the start is the first.
    pub fn get(&mut self, base: NodeId, index: NodeId, span: Span) -> NodeId {
        if self.constant(index).and_then(Value::as_int).is_some_and(|index| index >= 0) {
            let array = self.expect(Types::ARRAY, base, span);
            return self.call(&arrays::ELEMENT, &[array, index], span);
        }
        let (base, index) = (self.bind(base, None), self.bind(index, None));
        let member = self.call(&typed::MEMBER, &[base.leaf, index.leaf], span);
        let array = self.expect(Types::ARRAY, base.leaf, span);
        let length = self.call(&arrays::LENGTH, &[array], span);
        let first = self.math(MathOp::Neg, length, span);
        let position = self.expect(Types::INT, index.leaf, span);
        let position = self.arith(ArithOp::Max, position, first, span);
        let element = self.call(&arrays::ELEMENT, &[base.leaf, position], span);
        let found = self.branch_on_type(index.leaf, Types::STRING, [member, element], span);
        self.unbind_all(&[base, index], found)
    }

    /// `text.sub_string(start)` or `text.sub_string(start, length)`.
    pub fn sub_string(&mut self, args: &[NodeId], span: Span) -> NodeId {
        let (text, none) = (self.expect(Types::STRING, args[0], span), self.null(span));
        let start = self.expect(Types::INT, args[1], span);
        let rest = self.call(&arrays::SLICE_STEPPED, &[text, start, none, none], span);
        let rest = args.get(2).map_or(rest, |length| {
            let (length, zero) =
                (self.expect(Types::INT, *length, span), self.literal(Value::int(0), span));
            let length = self.arith(ArithOp::Max, length, zero, span);
            self.call(&arrays::SLICE_STEPPED, &[rest, none, length, none], span)
        });
        self.expect(Types::STRING, rest, span)
    }

    /// An element and a key are looked up apart, so that an array need not be read whole.
    fn index(&mut self, base: NodeId, index: NodeId, span: Span) -> NodeId {
        if let Some(key) = self.constant(index).and_then(Value::as_str).map(String::from) {
            return self.field(base, &key, KEY, span);
        }
        let types = self.types(index);
        if !types.overlaps(Types::STRING) || !self.types(base).overlaps(Types::OBJECT) {
            return self.call(&typed::ELEMENT_CHECKED, &[base, index], span);
        }
        if types == Types::STRING {
            return self.call(&typed::MEMBER, &[base, index], span);
        }
        let (base, index) = (self.bind(base, None), self.bind(index, None));
        let lookups = [&typed::MEMBER, &typed::ELEMENT_CHECKED]
            .map(|row| self.call(row, &[base.leaf, index.leaf], span));
        let found = self.guarded_by_type(index.leaf, Types::STRING, lookups, span);
        self.unbind_all(&[base, index], found)
    }
}
