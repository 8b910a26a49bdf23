//! Calls into the runtime, by absolute address, and the guards that keep them off the hot path.

use std::sync::Arc;

use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self, Block, InstBuilder, SigRef, StackSlot};
use exprism_ir::{NodeId, STACK_ARGUMENTS};
use exprism_runtime::builtins::{Builtin, HostFunction};
use exprism_runtime::{Context, Fault, Outcome, Types, Value, layout};
use smallvec::SmallVec;

use super::control::{Dest, Join};
use super::val::{Class, Test, Val};
use super::{Emitter, signature};
use crate::shim::{self, DoubleFunction, Operation, Site, Words};
use crate::trampoline;

/// What all calls in a function have in common, made when first needed.
#[derive(Default)]
pub(super) struct Shared {
    site_signature: Option<SigRef>,
    trampoline_signature: Option<SigRef>,
    double_signature: Option<SigRef>,
    pub piece_signature: Option<SigRef>,
    pub trampoline: usize,
    /// The arguments of a builtin. They are stored after all are computed, so one slot serves.
    arguments: Option<StackSlot>,
}

/// The operation that `apply` does on two values.
pub(super) fn operation(
    apply: impl for<'a> Fn(&'a Context, Value<'a>, Value<'a>) -> Outcome<'a> + Send + Sync + 'static,
) -> impl Operation {
    raw_operation(move |cx, first, second| apply(cx, first, second).map(Words::from))
}

/// An operation whose result need not be a value.
pub(super) fn raw_operation(
    apply: impl for<'a> Fn(&'a Context, Value<'a>, Value<'a>) -> Result<Words, Fault>
    + Send
    + Sync
    + 'static,
) -> impl Operation {
    apply
}

/// The ways out of one operation's inline path.
pub(super) struct Guard {
    /// The block that calls the runtime.
    slow: Option<Block>,
    dest: Option<Dest>,
    /// The join that was made for the result, if no destination was given.
    own_join: Option<Join>,
    types: Types,
    class: Class,
}

impl Guard {
    /// The types that the result can have.
    pub fn types(&self) -> Types {
        self.types
    }

    /// Where the result goes, if that is settled.
    pub fn dest(&self) -> Option<Dest> {
        self.dest
    }
}

impl Emitter<'_> {
    /// Computes node `id` from its `operands`: by what `inline` generates, as long as all that it
    /// [requires](Self::require) holds, and otherwise by calling `slow`. `inline` gives `None`,
    /// having generated nothing, if it has no path for such operands.
    ///
    /// With a `dest` the result goes there, and what is returned means nothing.
    pub(super) fn guarded(
        &mut self,
        id: NodeId,
        slow: impl Operation,
        operands: &[Val],
        class: Class,
        dest: Option<Dest>,
        inline: impl FnOnce(&mut Self, &mut Guard) -> Option<Val>,
    ) -> Val {
        let guard = Guard { slow: None, dest, own_join: None, types: self.ir.types(id), class };
        self.guarded_by(guard, id, slow, operands, inline)
    }

    /// As [`Self::guarded`], for a step of node `id` whose result has one of `types`.
    pub(super) fn guarded_step(
        &mut self,
        id: NodeId,
        slow: impl Operation,
        operand: Val,
        types: Types,
        inline: impl FnOnce(&mut Self, &mut Guard) -> Option<Val>,
    ) -> Val {
        let guard = Guard { slow: None, dest: None, own_join: None, types, class: Class::Integer };
        self.guarded_by(guard, id, slow, &[operand], inline)
    }

    fn guarded_by(
        &mut self,
        mut guard: Guard,
        id: NodeId,
        slow: impl Operation,
        operands: &[Val],
        inline: impl FnOnce(&mut Self, &mut Guard) -> Option<Val>,
    ) -> Val {
        let (result, slow) = match inline(self, &mut guard) {
            Some(result) => (result, Some(slow)),
            None => (self.call(id, slow, operands, guard.types), None),
        };
        // Without a context the slow path never comes back, so there is nothing to join.
        let rejoins = guard.slow.is_some() && self.context.is_some();
        if guard.dest.is_none() && !rejoins {
            return result;
        }
        self.finish_with(&mut guard, result);
        if let (true, Some(block), Some(slow)) = (rejoins, guard.slow, slow) {
            self.enter_cold(block);
            self.call_rarely(id, slow, operands);
            let result = self.rare_result(guard.types, guard.class);
            self.mark_cold();
            self.finish_with(&mut guard, result);
        }
        guard.own_join.map_or(Val::UNREACHABLE, |join| self.enter_join(join))
    }

    /// Carries on inline only if `test` holds.
    pub(super) fn require(&mut self, guard: &mut Guard, test: Test) {
        if !matches!(test, Test::Known(true)) {
            let slow = self.slow_block(guard);
            self.proceed_if(test, slow);
        }
    }

    /// Carries on inline only if `test` does not hold.
    pub(super) fn forbid(&mut self, guard: &mut Guard, test: Test) {
        let (slow, next) = (self.slow_block(guard), self.block());
        self.branch(test, [slow, next]);
        self.enter(next);
    }

    /// Ends the block by leaving the operation to the runtime.
    pub(super) fn finish_slowly(&mut self, guard: &mut Guard) {
        let slow = self.slow_block(guard);
        self.jump(slow);
    }

    fn slow_block(&mut self, guard: &mut Guard) -> Block {
        match self.context {
            Some(_) => *guard.slow.get_or_insert_with(|| self.builder.create_block()),
            None => self.on_failure,
        }
    }

    /// Ends with `result` if `test` holds, which is seldom, and else carries on.
    pub(super) fn finish_rarely(&mut self, guard: &mut Guard, test: Test, result: Val) {
        let (rare, next) = (self.block(), self.block());
        self.branch(test, [rare, next]);
        self.enter_cold(rare);
        self.finish_with(guard, result);
        self.enter(next);
    }

    /// Ends the block with `result`. An inline path with several ends calls this for all but the
    /// last.
    pub(super) fn finish_with(&mut self, guard: &mut Guard, result: Val) {
        let dest = *guard.dest.get_or_insert_with(|| {
            Dest::Join(*guard.own_join.insert(self.join(guard.types, guard.class)))
        });
        self.deliver(result, dest);
    }

    /// Calls `operation` on the path that ordinary operands take, and leaves if it fails.
    pub(super) fn call(
        &mut self,
        id: NodeId,
        operation: impl Operation,
        operands: &[Val],
        types: Types,
    ) -> Val {
        self.needs_context = true;
        let Some(context) = self.context else { return self.give_up() };
        let site = Site::new(operation, self.ir.span(id));
        let (entry, site) = (site.entry, self.retain(site));
        let mut arguments = SmallVec::<[ir::Value; 6]>::from_slice(&[context, self.word(site)]);
        for operand in operands {
            arguments.extend([self.head(*operand), self.payload(*operand, Class::Integer)]);
        }
        arguments.resize(arguments.inline_size(), context);
        let import = || self.builder.import_signature(shim::site_signature(self.isa));
        let signature = *self.calls.site_signature.get_or_insert_with(import);
        let results = self.call_address(signature, entry, &arguments);
        let result = Val::tagged(types, results[0], results[1]);
        self.unless_failed(result)
    }

    /// The result of the last [rare call](Self::call_rarely); leaves if that failed.
    pub(super) fn rare_result(&mut self, types: Types, class: Class) -> Val {
        let Some(context) = self.context else { return self.give_up() };
        let result = self.load(context, trampoline::VALUES[0][0], types, class);
        self.unless_failed(result)
    }

    fn give_up(&mut self) -> Val {
        self.jump(self.on_failure);
        self.unreachable()
    }

    fn unless_failed(&mut self, result: Val) -> Val {
        let head = self.raw_head(result);
        self.proceed_if(Test::Bits(head), self.on_failure);
        result
    }

    /// Ends the block by failing with the error that `fault` makes of `operand`.
    pub(super) fn fail(
        &mut self,
        id: NodeId,
        fault: impl Fn(&Context, Value<'_>) -> Fault + Send + Sync + 'static,
        operand: Val,
    ) {
        self.call_rarely(id, operation(move |cx, operand, _| Err(fault(cx, operand))), &[operand]);
        self.jump(self.on_failure);
    }

    /// Calls `operation` through the trampoline, if there is a context.
    pub(super) fn call_rarely(&mut self, id: NodeId, operation: impl Operation, operands: &[Val]) {
        let Some(context) = self.context else { return };
        let site = self.retain(Site::new(operation, self.ir.span(id)));
        let site = self.word(site);
        self.store_word(site, context, trampoline::SITE);
        for (operand, [head, _]) in operands.iter().zip(trampoline::VALUES) {
            self.store(*operand, context, head);
        }
        let import = || self.builder.import_signature(trampoline::signature(self.isa));
        let signature = *self.calls.trampoline_signature.get_or_insert_with(import);
        self.call_address(signature, self.calls.trampoline, &[context]);
    }

    pub(super) fn call_on_doubles(
        &mut self,
        function: DoubleFunction,
        operands: [ir::Value; 2],
    ) -> ir::Value {
        let import = || self.builder.import_signature(signature(self.isa, &[F64; 2], &[F64]));
        let signature = *self.calls.double_signature.get_or_insert_with(import);
        self.call_address(signature, (function as *const ()).expose_provenance(), &operands)[0]
    }

    /// A relative call would not reach a function more than 2 GB from the code.
    pub(super) fn call_address(
        &mut self,
        signature: SigRef,
        address: usize,
        arguments: &[ir::Value],
    ) -> &[ir::Value] {
        let callee = self.word(address as u64);
        let call = self.ins().call_indirect(signature, callee, arguments);
        self.builder.inst_results(call)
    }

    pub(super) fn call_builtin(
        &mut self,
        id: NodeId,
        builtin: &'static Builtin,
        args: &[NodeId],
    ) -> Val {
        if let Some(result) = self.inline_builtin(id, builtin, args) {
            return result;
        }
        let list = self.argument_list(id, args);
        let is_accepted = builtin.accepts(args.iter().map(|arg| self.ir.types(*arg)));
        self.call_on_list(id, builtin, list, is_accepted)
    }

    /// Calls `builtin` on the elements of `list`, which may be known to be of types that it accepts.
    pub(super) fn call_on_list(
        &mut self,
        id: NodeId,
        builtin: &'static Builtin,
        list: Val,
        is_accepted: bool,
    ) -> Val {
        let types = self.ir.types(id);
        if is_accepted {
            let call = operation(|cx, list, _| {
                builtin.call_accepted(cx, list.as_array().unwrap_or_default())
            });
            self.call(id, call, &[list], types)
        } else {
            let call =
                operation(|cx, list, _| builtin.call(cx, list.as_array().unwrap_or_default()));
            self.call(id, call, &[list], types)
        }
    }

    pub(super) fn call_host(
        &mut self,
        id: NodeId,
        function: &Arc<HostFunction>,
        args: &[NodeId],
    ) -> Val {
        let (list, function) = (self.argument_list(id, args), function.clone());
        let call =
            operation(move |cx, list, _| function.call(cx, list.as_array().unwrap_or_default()));
        self.call(id, call, &[list], self.ir.types(id))
    }

    /// The arguments as an array that lasts until the next call. A callee takes them as a slice
    /// with a lifetime of its own, so it cannot keep the array.
    fn argument_list(&mut self, id: NodeId, args: &[NodeId]) -> Val {
        if args.len() > STACK_ARGUMENTS {
            return self.listed(id, Types::ARRAY, args.len());
        }
        let values: SmallVec<[Val; STACK_ARGUMENTS]> =
            args.iter().map(|arg| self.value(*arg, Class::Integer)).collect();
        self.stack_list(&values)
    }

    /// No more than [`STACK_ARGUMENTS`] `values`, as an array that lasts until the next call.
    pub(super) fn stack_list(&mut self, values: &[Val]) -> Val {
        let slot = self.calls.arguments.unwrap_or_else(|| self.stack_slot(STACK_ARGUMENTS));
        self.calls.arguments = Some(slot);
        let first = self.ins().stack_addr(I64, slot, 0);
        for (position, value) in values.iter().enumerate() {
            self.store(*value, first, position * layout::VALUE_SIZE);
        }
        self.container(Types::ARRAY, values.len(), first)
    }
}
