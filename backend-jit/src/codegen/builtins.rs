//! Inline paths for the builtins that rules call most. Any other call, and any operand that a path
//! does not cover, goes to the builtin's own function.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use exprism_ir::{Node, NodeId, STACK_ARGUMENTS};
use exprism_runtime::builtins::search::TextSearch;
use exprism_runtime::builtins::utf16::{Cut, EndCut};
use exprism_runtime::builtins::{Builtin, Reads, arrays, strings, typed, utf16};
use exprism_runtime::{Context, Limits, Types, Value, layout};
use smallvec::SmallVec;

use super::Emitter;
use super::calls::{Guard, operation};
use super::compare::never_converts;
use super::text::INLINE_BYTES;
use super::val::{Class, Test, Val};

impl Emitter<'_> {
    /// The result of the call `id`. `None`, having generated nothing, if it has no inline path.
    pub(super) fn inline_builtin(
        &mut self,
        id: NodeId,
        builtin: &'static Builtin,
        args: &[NodeId],
    ) -> Option<Val> {
        self.context?;
        match *args {
            [_, _] if matches!(builtin.reads, Reads::Search { .. }) => {
                self.search_for_text(id, builtin, args)
            }
            [text, part] if *builtin == strings::STARTS_WITH || *builtin == strings::ENDS_WITH => {
                self.has_affix(id, builtin, text, part)
            }
            [text, start, length] if *builtin == utf16::SUBSTRING => {
                self.substring(id, text, [start, length])
            }
            [container] if *builtin == arrays::LENGTH => Some(self.length(id, builtin, container)),
            [array, index] if *builtin == arrays::ELEMENT || *builtin == typed::ELEMENT_CHECKED => {
                self.constant_element(id, builtin, array, index)
            }
            [parts] if *builtin == arrays::FLATTEN => self.optional_elements(id, parts),
            _ if *builtin == strings::CONCAT_SCRIPT || *builtin == strings::CONCAT_JSON => {
                (1..=STACK_ARGUMENTS).contains(&args.len()).then(|| self.concat(id, builtin, args))
            }
            _ => None,
        }
    }

    /// A call of two arguments, by `inline` as long as what that requires holds.
    fn guarded_call(
        &mut self,
        id: NodeId,
        builtin: &'static Builtin,
        values: [Val; 2],
        inline: impl FnOnce(&mut Self, &mut Guard) -> Val,
    ) -> Val {
        let slow = operation(move |cx, first, second| builtin.call(cx, &[first, second]));
        self.guarded(id, slow, &values, Class::Integer, None, |this, guard| {
            Some(inline(this, guard))
        })
    }

    fn length(&mut self, id: NodeId, builtin: &'static Builtin, operand: NodeId) -> Val {
        let value = self.value(operand, Class::Integer);
        let call = || operation(move |cx, value, _| builtin.call(cx, &[value]));
        self.guarded(id, call(), &[value], Class::Integer, None, |this, guard| {
            let (is_container, other) = (this.is(value, Types::CONTAINER), this.block());
            this.proceed_if(is_container, other);
            let size = this.size(value);
            this.finish_with(guard, Val::int(size));
            this.enter(other);
            Some(this.call(id, call(), &[value], Types::INT))
        })
    }

    fn constant_element(
        &mut self,
        id: NodeId,
        builtin: &'static Builtin,
        array: NodeId,
        index: NodeId,
    ) -> Option<Val> {
        let position = i64::from(i32::try_from(self.ir.constant(index)?.as_int()?).ok()?);
        let values = [array, index].map(|arg| self.value(arg, Class::Integer));
        Some(self.guarded_call(id, builtin, values, |this, guard| {
            let count = this.size_if(values[0], Types::ARRAY);
            let position = match position {
                0.. => this.word(position.cast_unsigned()),
                _ => this.ins().iadd_imm_s(count, position),
            };
            let is_outside = this.int_test(IntCC::UnsignedGreaterThanOrEqual, position, count);
            if builtin.can_fail {
                this.forbid(guard, is_outside);
            } else {
                this.finish_rarely(guard, is_outside, Val::constant(Value::NULL));
            }
            let first = this.address(values[0]);
            let element = this.value_address(first, position);
            this.load(element, 0, Types::ANY, Class::Integer)
        }))
    }

    fn has_affix(
        &mut self,
        id: NodeId,
        builtin: &'static Builtin,
        text: NodeId,
        part: NodeId,
    ) -> Option<Val> {
        let affix = self.ir.constant(part)?.as_str().filter(|part| part.len() <= INLINE_BYTES)?;
        let values = [text, part].map(|arg| self.value(arg, Class::Integer));
        Some(self.guarded_call(id, builtin, values, |this, guard| {
            let text = this.require_types(guard, values[0], Types::STRING);
            this.charge_text(id, &[text, values[1]]);
            let size = this.size(text);
            let spare = this.ins().iadd_imm_s(size, -(affix.len() as i64));
            let is_short = this.ins().icmp_imm_s(IntCC::SignedLessThan, spare, 0);
            this.finish_rarely(guard, Test::Flag(is_short), Val::constant(Value::bool(false)));
            let mut start = this.address(text);
            if *builtin == strings::ENDS_WITH {
                start = this.ins().iadd(start, spare);
            }
            let same = this.same_bytes(start, affix.as_bytes());
            this.boolean(same)
        }))
    }

    /// A part of a text between constant bounds: inline if it is near either end of ASCII text.
    fn substring(&mut self, id: NodeId, text: NodeId, bounds: [NodeId; 2]) -> Option<Val> {
        let [start, length] = bounds.map(|bound| self.ir.constant(bound));
        let cut = Cut::of_numbers(start?, length?)?;
        let text = self.value(text, Class::Integer);
        let call = || operation(move |cx, text, _| cut.apply(cx, text));
        Some(self.guarded(id, call(), &[text], Class::Integer, None, |this, guard| {
            let EndCut { from_end, window, kept } = cut.at_end()?;
            let (size, other) = (this.size_if(text, Types::STRING), this.block());
            let spare = this.ins().iadd_imm_s(size, -(window as i64));
            let is_long_enough = this.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, spare, 0);
            this.proceed_if(Test::Flag(is_long_enough), other);
            let mut first = this.address(text);
            if from_end {
                first = this.ins().iadd(first, spare);
            }
            let is_ascii = this.is_ascii(first, window);
            this.proceed_if(is_ascii, other);
            let first = this.ins().iadd_imm_u(first, kept.start as i64);
            let part = this.container(Types::STRING, kept.len(), first);
            this.finish_with(guard, part);
            this.enter_cold(other);
            Some(this.call(id, call(), &[text], Types::STRING))
        }))
    }

    /// A search for a constant string: a loop over an array, or one call for a string.
    fn search_for_text(
        &mut self,
        id: NodeId,
        builtin: &'static Builtin,
        args: &[NodeId],
    ) -> Option<Val> {
        let Reads::Search { needle, haystack, equality } = builtin.reads else { return None };
        let fits = |text: &&str| (1..=INLINE_BYTES).contains(&text.len());
        let text = self.ir.constant(args[needle])?.as_str().filter(fits)?;
        if !never_converts(equality) || !builtin.param(needle).overlaps(Types::STRING) {
            return None;
        }
        let finds_nothing_in = |nothing: Value<'static>| {
            let mut args = [Value::string(text); 2];
            args[haystack] = nothing;
            let cx = Context::new(Limits::default());
            builtin.call(&cx, &args).is_ok_and(|found| found.as_bool() == Some(false))
        };
        let empty =
            Types::NULLISH.when([Value::NULL, Value::UNDEFINED].into_iter().all(finds_nothing_in));
        let values = [args[0], args[1]].map(|arg| self.value(arg, Class::Integer));
        let (haystack, search) = (values[haystack], Box::new(TextSearch::new(text)));
        Some(self.guarded_call(id, builtin, values, |this, guard| {
            let [each, next, absent, no_array] = [(); 4].map(|()| this.block());
            let is_array = this.is(haystack, Types::ARRAY);
            this.proceed_if(is_array, no_array);
            let (first, count) = (this.address(haystack), this.size(haystack));
            let end = this.value_address(first, count);
            this.ins().brif(count, each, &[first.into()], absent, &[]);

            let address = this.builder.append_block_param(each, I64);
            this.enter(each);
            this.charge(id, 1);
            let element = this.load(address, 0, Types::ANY, Class::Integer);
            let (head, start) = (this.raw_head(element), this.address(element));
            let same_head = this.all_equal(&[(head, Value::string(text).words()[0])]);
            this.proceed_if(same_head, next);
            let same = this.same_bytes(start, text.as_bytes());
            this.proceed_if(same, next);
            this.finish_with(guard, Val::constant(Value::bool(true)));

            this.enter(next);
            let following = this.ins().iadd_imm_u(address, layout::VALUE_SIZE as i64);
            let goes_on = this.ins().icmp(IntCC::NotEqual, following, end);
            this.ins().brif(goes_on, each, &[following.into()], absent, &[]);
            this.enter(absent);
            this.finish_with(guard, Val::constant(Value::bool(false)));

            // What counts as empty has a size of 0, and so is too short.
            this.enter(no_array);
            let is_searched = this.is(haystack, Types::STRING | empty);
            this.require(guard, is_searched);
            let size = this.size(haystack);
            let is_long_enough =
                this.ins().icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, size, text.len() as i64);
            this.proceed_if(Test::Flag(is_long_enough), absent);
            let in_text = operation(move |cx, haystack, _| search.apply(cx, haystack));
            this.call(id, in_text, &[haystack], Types::BOOL)
        }))
    }

    /// Flattening a list of which each part is either one element or none, as a condition decides.
    /// That is how a front end lists the keys that are missing.
    fn optional_elements(&mut self, id: NodeId, list: NodeId) -> Option<Val> {
        let ir = self.ir;
        let Node::Array(parts) = &ir[list] else { return None };
        let is_cut = |node| self.pieces.of_node(node).is_some();
        let is_element =
            |node: NodeId| ir[node].is_leaf() && !ir.types(node).overlaps(Types::ARRAY);
        let is_none =
            |node| ir.constant(node).and_then(Value::as_array).is_some_and(<[_]>::is_empty);
        let optional = |part: &NodeId| match ir[*part] {
            _ if is_cut(*part) => None,
            Node::If { condition, then, otherwise } if is_element(then) && is_none(otherwise) => {
                Some((condition, then))
            }
            _ => None,
        };
        let parts: SmallVec<[_; 8]> = parts.iter().map(optional).collect::<Option<_>>()?;
        if is_cut(list) || self.pieces.of_items(list).is_some() {
            return None;
        }
        self.charge(id, parts.len() as u32);
        let room = self.word(parts.len() as u64);
        let (first, mut count) = (self.allocate::<Value<'static>>(id, room), self.word(0));
        for (condition, element) in parts {
            let condition = self.value(condition, Class::Integer);
            let (is_kept, element) = (self.is_true(condition), self.value(element, Class::Integer));
            count = self.append_if(first, count, element, is_kept);
        }
        Some(Val::tagged(Types::ARRAY, self.sized_head(Types::ARRAY, count), first))
    }
}
