//! Where variables are: in registers, on the stack, or in the frame that all pieces share.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder, StackSlot};
use exprism_ir::{NodeId, VarId};
use exprism_runtime::layout;

use super::Emitter;
use super::val::{Class, Val};

/// Variables beyond this many live in memory: the time of register allocation grows with live
/// values times code.
const REGISTER_VARIABLES: usize = 48;

/// Where a variable is that only this piece uses.
#[derive(Clone, Copy)]
pub(super) enum Storage {
    Registers(Val),
    Stack(StackSlot),
}

impl Emitter<'_> {
    /// Runs `body` with `var` holding `value`.
    pub(super) fn within_let<R>(
        &mut self,
        var: VarId,
        value: NodeId,
        body: impl FnOnce(&mut Self) -> R,
    ) -> R {
        let value = self.value(value, Class::of(self.ir.types(value)));
        let is_own = self.pieces.place(var).is_none();
        let in_registers =
            is_own && !self.ir[var].mutable && self.variables_in_registers < REGISTER_VARIABLES;
        if is_own && !in_registers {
            let slot = self.stack_slot(1);
            self.variables.insert(var, Storage::Stack(slot));
        }
        self.set(var, value);
        self.variables_in_registers += usize::from(in_registers);
        let result = body(self);
        self.variables_in_registers -= usize::from(in_registers);
        result
    }

    /// Gives `var` its value. Only one in memory, as a mutable one is, can be given another.
    pub(super) fn set(&mut self, var: VarId, value: Val) {
        match self.address_of(var) {
            Some((address, offset)) => self.store(value, address, offset),
            None => _ = self.variables.insert(var, Storage::Registers(value)),
        }
    }

    pub(super) fn read(&mut self, var: VarId, class: Class) -> Val {
        if let Some(Storage::Registers(value)) = self.variables.get(&var) {
            return *value;
        }
        let (address, offset) = self.address_of(var).expect("the verifier finds an unbound read");
        self.load(address, offset, self.ir[var].types, class)
    }

    fn address_of(&mut self, var: VarId) -> Option<(ir::Value, usize)> {
        match self.variables.get(&var) {
            Some(&Storage::Stack(slot)) => Some((self.ins().stack_addr(I64, slot, 0), 0)),
            _ => Some((self.shared_values?, self.pieces.place(var)? * layout::VALUE_SIZE)),
        }
    }

    pub(super) fn stack_slot(&mut self, values: usize) -> StackSlot {
        let bytes = (values * layout::VALUE_SIZE) as u32;
        self.builder.create_sized_stack_slot(ir::StackSlotData::new(
            ir::StackSlotKind::ExplicitSlot,
            bytes,
            3,
        ))
    }
}
