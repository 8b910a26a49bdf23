//! The builtins that kernels have. A call of any other leaves its rows undone.

use cranelift_codegen::ir::InstBuilder;
use exprism_ir::{Node, NodeId};
use exprism_runtime::builtins::{Builtin, Reads, arrays, measures, search, strings, utf16};
use exprism_runtime::columns::{End, Operation, Slice, Spelling, Unit};
use exprism_runtime::ops::{CompareOp, Comparison};
use exprism_runtime::{Types, Value};

use super::Emitter;
use super::cases::Case;
use super::lanes::Lanes;
use super::masks::Mask;

impl Emitter<'_> {
    pub(super) fn call(&mut self, builtin: &'static Builtin, args: &[NodeId]) -> Option<Lanes> {
        let is = |known: &Builtin| builtin == known;
        match *args {
            _ if is(&strings::CONCAT_SCRIPT) => self.concat(args, "", Spelling::ScriptOrEmpty),
            _ if is(&strings::CONCAT_JSON) => self.concat(args, "", Spelling::Json),
            [only] if is(&strings::CONCAT_LIST) => {
                self.concat(self.elements(only).unwrap_or(args), "", Spelling::ScriptOrEmpty)
            }
            [list, separator] if is(&strings::JOIN_JSON) => self.concat(
                self.elements(list)?,
                self.ir.constant(separator)?.as_str()?,
                Spelling::Json,
            ),
            [separator, list] if is(&strings::JOIN_STRINGS) => {
                let parts = self.values(self.elements(list)?, Types::STRING)?;
                self.joined(&parts, self.ir.constant(separator)?.as_str()?, Spelling::Json)
            }
            [_, _] if is(&strings::STARTS_WITH) => {
                self.on_two_strings(builtin, args, || Operation::StartsWith)
            }
            [_, _] if is(&strings::ENDS_WITH) => {
                self.on_two_strings(builtin, args, || Operation::EndsWith)
            }
            [_, _] if let Reads::Search { needle, haystack, equality } = builtin.reads => {
                match self.elements(args[haystack]) {
                    Some(candidates) => self.equals_any(args[needle], candidates, equality),
                    None => self.contains(builtin, [args[haystack], args[needle]], haystack),
                }
            }
            [only] if is(&arrays::LENGTH) => self.length(builtin, only, Unit::CodePoints),
            [only] if is(&measures::SIZE) => self.length(builtin, only, Unit::Bytes),
            [only] if is(&measures::TEXT_BYTES) => {
                let text = self.concat(&[only], "", Spelling::ScriptOrEmpty)?;
                self.with_constants(builtin, text, &[], || Operation::Length(Unit::Bytes))
            }
            [whole, start, length] if is(&utf16::SUBSTRING) => {
                let (start, length) = (self.ir.constant(start)?, self.ir.constant(length)?);
                let slice = substring(start, length)?;
                let text = self.concat(&[whole], "", Spelling::Script)?;
                self.with_constants(builtin, text, &args[1..], || Operation::Slice(slice))
            }
            [whole, start, stop, step] if is(&arrays::SLICE_STEPPED) => {
                let [start, stop, step] = [start, stop, step].map(|bound| self.ir.constant(bound));
                let (slice, whole) = (forward_slice(start?, stop?, step?)?, self.value(whole)?);
                self.with_constants(builtin, whole, &args[1..], || Operation::Slice(slice))
            }
            [list] if is(&arrays::FLATTEN) => self.flattened(self.elements(list)?),
            [_, ..] if builtin.result == Types::STRING && builtin.pure => {
                self.call_for_each_row(builtin, args)
            }
            _ => None,
        }
    }

    /// The values of `nodes`, in order. Rows in which one has none of `types` are left undone.
    pub(super) fn values(
        &mut self,
        nodes: &[NodeId],
        types: Types,
    ) -> Option<Vec<(NodeId, Lanes)>> {
        let value = |id: &NodeId| {
            let lanes = self.value(*id)?;
            Some((*id, self.require_types(lanes, types)?))
        };
        nodes.iter().map(value).collect()
    }

    fn concat(&mut self, parts: &[NodeId], separator: &str, spelling: Spelling) -> Option<Lanes> {
        let parts = self.values(parts, Types::ANY)?;
        self.joined(&parts, separator, spelling)
    }

    /// `builtin` of `first` and the constants `others`, which on a column is `operation`.
    fn with_constants(
        &mut self,
        builtin: &Builtin,
        first: Lanes,
        others: &[NodeId],
        operation: impl Fn() -> Operation,
    ) -> Option<Lanes> {
        let ir = self.ir;
        let others: Vec<_> =
            others.iter().map(|id| ir.constant(*id)?.detached()).collect::<Option<_>>()?;
        self.by_case(first, &mut |emitter, case| match case {
            Case::Text(slot) => emitter.computed(operation(), &[slot]),
            // What each of these builtins makes of a number does not depend on the number.
            _ => emitter.folded(&[case], |cx, first| builtin.call(cx, &[first, &others].concat())),
        })
    }

    fn length(&mut self, builtin: &Builtin, operand: NodeId, unit: Unit) -> Option<Lanes> {
        let operand = self.value(operand)?;
        if operand.types() == Types::ARRAY {
            return Some(Lanes::number(Types::INT, operand.payload));
        }
        self.with_constants(builtin, operand, &[], || Operation::Length(unit))
    }

    /// A builtin that takes nothing but two strings.
    fn on_two_strings(
        &mut self,
        builtin: &Builtin,
        args: &[NodeId],
        operation: fn() -> Operation,
    ) -> Option<Lanes> {
        let values = self.values(args, Types::STRING)?;
        self.by_cases([values[0].1, values[1].1], &mut |emitter, cases| {
            if cases.iter().all(Case::is_constant) {
                return emitter.folded(&cases, |cx, values| builtin.call(cx, values));
            }
            let columns = [emitter.column_of(&cases[0])?, emitter.column_of(&cases[1])?];
            emitter.computed(operation(), &columns)
        })
    }

    /// A search in what is no array. `haystack_at` is the haystack's place among the arguments.
    fn contains(
        &mut self,
        builtin: &Builtin,
        [haystack, needle]: [NodeId; 2],
        haystack_at: usize,
    ) -> Option<Lanes> {
        let in_order = if haystack_at == 0 { [haystack, needle] } else { [needle, haystack] };
        let values = self.values(&in_order, Types::ANY)?;
        let (mut haystack, mut sought) = (values[haystack_at].1, values[1 - haystack_at].1);
        if builtin == &search::IN_SCRIPT {
            // It looks for the needle's text, and finds nothing in an empty string, not even "".
            sought = self.spelled(needle, sought, Spelling::Script)?;
            let is_never_empty = self.is_filled_string(sought)? == Mask::Known(true);
            if !is_never_empty {
                let (filled, null) =
                    (self.is_filled_string(haystack)?, self.constant(Value::NULL)?);
                haystack = self.require_types(haystack, Types::ANY - Types::ARRAY)?;
                haystack = self.select(filled, haystack, null);
            }
        }
        self.by_cases([haystack, sought], &mut |emitter, mut cases| {
            let are_strings = cases.iter().all(|case| case.types() == Types::STRING);
            if are_strings && !cases.iter().all(Case::is_constant) {
                let columns = [emitter.column_of(&cases[0])?, emitter.column_of(&cases[1])?];
                return emitter.computed(Operation::Contains, &columns);
            }
            cases.rotate_right(haystack_at);
            emitter.folded(&cases, |cx, values| builtin.call(cx, values))
        })
    }

    /// A search in an array that is written out.
    fn equals_any(
        &mut self,
        needle: NodeId,
        candidates: &[NodeId],
        equality: Comparison,
    ) -> Option<Lanes> {
        let needle = self.value(needle)?;
        let mut found = Mask::Known(false);
        for (_, candidate) in self.values(candidates, Types::ANY)? {
            let same = self.compare(CompareOp::Eq, equality, [candidate, needle])?;
            found = self.or(found, same.truth);
        }
        Some(self.boolean(found))
    }

    /// The array of `parts` with those that are arrays spliced in, such as the names that a test for
    /// missing fields gives.
    fn flattened(&mut self, parts: &[NodeId]) -> Option<Lanes> {
        let mut all = self.array(0)?;
        for (_, part) in self.values(parts, Types::ANY)? {
            let (is_array, one) = (self.is(part, Types::ARRAY), self.array(1)?);
            let part = self.select(is_array, part.narrowed(Types::ARRAY), one);
            all.payload = self.ins().fadd(all.payload, part.payload);
            all.has_elements = self.or(all.has_elements, part.has_elements);
        }
        Some(all)
    }

    /// A builtin from strings to a string that has no operation of its own.
    fn call_for_each_row(&mut self, builtin: &'static Builtin, args: &[NodeId]) -> Option<Lanes> {
        let values = self.values(args, Types::STRING)?;
        let column =
            |(id, lanes): &(NodeId, Lanes)| self.text_column(*id, *lanes, Spelling::Script);
        let columns: Vec<_> = values.iter().map(column).collect::<Option<_>>()?;
        self.computed(Operation::Call(builtin), &columns)
    }
}

impl<'a> Emitter<'a> {
    /// The elements of `id`, if it is an array that is written out.
    fn elements(&self, id: NodeId) -> Option<&'a [NodeId]> {
        if let Node::Array(elements) = &self.ir[id] { Some(elements) } else { None }
    }
}

/// A bound that is a whole number of ordinary size.
fn position(bound: Value<'_>) -> Option<i32> {
    let number = bound.as_number()?;
    (f64::from(number as i32) == number).then_some(number as i32)
}

/// What [`utf16::SUBSTRING`] takes.
fn substring(start: Value<'_>, length: Value<'_>) -> Option<Slice> {
    let end = match position(length) {
        _ if length.is(Types::UNDEFINED) => End::At(i32::MAX),
        Some(count @ 0..) => End::After(count.unsigned_abs()),
        left_out => End::At(left_out?),
    };
    Some(Slice { unit: Unit::Utf16, start: position(start)?, end })
}

/// What [`arrays::SLICE_STEPPED`] takes, if its step is 1.
fn forward_slice(start: Value<'_>, stop: Value<'_>, step: Value<'_>) -> Option<Slice> {
    let or = |bound: Value<'_>, usual| match bound.tag() {
        Types::NULL => Some(usual),
        Types::INT => position(bound),
        _ => None,
    };
    let slice =
        Slice { unit: Unit::CodePoints, start: or(start, 0)?, end: End::At(or(stop, i32::MAX)?) };
    (or(step, 1)? == 1).then_some(slice)
}
