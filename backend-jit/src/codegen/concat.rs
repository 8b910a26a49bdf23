//! Joining strings, inline. Each part has branches of its own, which predict its length far better
//! than those of a shared function can.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder};
use exprism_ir::{NodeId, STACK_ARGUMENTS};
use exprism_runtime::Types;
use exprism_runtime::builtins::Builtin;
use exprism_runtime::ops::text::exact_integer;
use smallvec::SmallVec;

use super::Emitter;
use super::calls::operation;
use super::control::Dest;
use super::text::{INLINE_BYTES, loads, word_at};
use super::val::{Class, Test, Val};

/// A longer result is left to the builtin, which copies it faster.
const MAX_INLINE_RESULT: i64 = 1024;

impl Emitter<'_> {
    /// A call of a `builtin` that joins the texts of its arguments, of which a string's is itself.
    pub(super) fn concat(&mut self, id: NodeId, builtin: &'static Builtin, args: &[NodeId]) -> Val {
        let values: SmallVec<[Val; STACK_ARGUMENTS]> =
            args.iter().map(|arg| self.value(*arg, Class::Integer)).collect();
        let (result, general) = (self.join(Types::STRING, Class::Integer), self.block());

        let (mut texts, mut total) = (values.clone(), self.word(0));
        for text in &mut texts {
            *text = self.text_of_scalar(id, builtin, *text, general);
            let size = self.size(*text);
            total = self.ins().iadd(total, size);
        }
        let is_short =
            self.ins().icmp_imm_u(IntCC::UnsignedLessThanOrEqual, total, MAX_INLINE_RESULT);
        self.proceed_if(Test::Flag(is_short), general);
        self.charge_text(id, &texts);
        let first = self.allocate::<u8>(id, total);
        let mut next = first;
        for (arg, text) in args.iter().zip(texts) {
            let size = self.size(text);
            match self.ir.constant(*arg).and_then(|constant| constant.as_str()) {
                Some(text) if text.len() <= INLINE_BYTES => self.store_bytes(next, text.as_bytes()),
                _ => {
                    let source = self.address(text);
                    self.for_each_piece([next, source], size, |this, [target, source], width| {
                        let word = this.load_unaligned(width, source, 0);
                        this.store_unaligned(word, width, target, 0);
                    });
                }
            }
            next = self.ins().iadd(next, size);
        }
        let head = self.sized_head(Types::STRING, total);
        self.deliver(Val::tagged(Types::STRING, head, first), Dest::Join(result));

        self.enter_cold(general);
        let list = self.stack_list(&values);
        let joined = self.call_on_list(id, builtin, list, false);
        self.mark_cold();
        self.deliver(joined, Dest::Join(result));
        self.enter_join(result)
    }

    /// The text that `builtin` gives for `value` alone. Goes to `general` for a container, whose
    /// text can be too long to build twice.
    fn text_of_scalar(
        &mut self,
        id: NodeId,
        builtin: &'static Builtin,
        value: Val,
        general: ir::Block,
    ) -> Val {
        if value.types.within(Types::STRING) {
            return value;
        }
        let (text, [string, other]) =
            (self.join(Types::STRING, Class::Integer), [self.block(), self.block()]);
        let is_string = self.is(value, Types::STRING);
        self.branch(is_string, [string, other]);
        self.enter(string);
        self.deliver(value.narrowed(Types::STRING), Dest::Join(text));

        self.enter_cold(other);
        let is_scalar = self.is(value, Types::ANY - Types::CONTAINER);
        self.proceed_if(is_scalar, general);
        self.mark_cold();
        let convert = operation(move |cx, value, _| {
            exact_integer(cx, value).unwrap_or_else(|| builtin.call_accepted(cx, &[value]))
        });
        let converted = self.call(id, convert, &[value], Types::STRING);
        self.mark_cold();
        self.deliver(converted, Dest::Join(text));
        self.enter_join(text)
    }

    fn store_bytes(&mut self, address: ir::Value, bytes: &[u8]) {
        for (offset, width) in loads(bytes.len()) {
            let word = self.word(word_at(bytes, offset, width));
            self.store_unaligned(word, width, address, offset);
        }
    }
}
