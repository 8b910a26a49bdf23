//! A whole program, as a function for each of its [pieces](crate::pieces), and the calls between them.
//!
//! The entry takes the context and the address of the arguments. The other pieces also take the
//! address of the shared values, and that of the items if they store some. A piece that ends early
//! gives a head of zero, and as its payload zero for a failure, or one more than the place of the
//! label that it returns to. That place then holds the value.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, Function, InstBuilder};
use cranelift_codegen::isa::TargetIsa;
use exprism_ir::{Ir, Node, NodeId, VarId};
use exprism_runtime::{Fault, Types, Value};

use super::control::Dest;
use super::val::{Class, Test, Val};
use super::{Arguments, Emitter, generate, signature};
use crate::executable::Retained;
use crate::internal;
use crate::pieces::{Piece, Pieces};

const ENTRY_PARAMS: [ir::Type; 2] = [I64; 2];
const PIECE_PARAMS: [ir::Type; 4] = [I64; 4];

/// The code of one piece.
pub(crate) struct PieceCode {
    pub function: Function,
    pub retained: Retained,
    /// The numbers of the pieces that it calls.
    pub callees: Vec<usize>,
}

/// Hands `place` one piece after another, the entry last, and is given the address of each.
pub(crate) fn program(
    ir: &Ir,
    isa: &dyn TargetIsa,
    trampoline: usize,
    piece_cost: usize,
    mut place: impl FnMut(PieceCode) -> Result<usize, Fault>,
) -> Result<(), Fault> {
    exprism_ir::verify(ir).map_err(internal)?;
    let pieces = Pieces::of(ir, piece_cost);
    let reads_record = ir.nodes().any(|(_, node)| matches!(node, Node::Input));
    let mut addresses = Vec::new();
    for (number, piece) in pieces.all().iter().enumerate() {
        let is_entry = number + 1 == pieces.all().len();
        let params: &[_] = if is_entry { &ENTRY_PARAMS } else { &PIECE_PARAMS };
        let generated =
            generate(ir, isa, &pieces, &addresses, params, Dest::Return, |emitter, params| {
                emitter.context = Some(params[0]);
                emitter.arguments = Arguments::InMemory(params[1]);
                emitter.shared_values =
                    params.get(2).copied().or_else(|| emitter.make_shared_values());
                emitter.calls.trampoline = trampoline;
                // The record is read on nearly every path, and many times.
                if reads_record {
                    let record = emitter.load(params[1], 0, Types::JSON, Class::Integer);
                    emitter.record = Some(emitter.with_table_size(record));
                }
                match piece.clone() {
                    Piece::Node(id) => emitter.deliver_node(id, Dest::Return),
                    Piece::Items(id, range) => {
                        emitter.store_items(id, range, params[3]);
                        emitter.deliver(Val::constant(Value::NULL), Dest::Return);
                    }
                }
            });
        addresses.push(place(generated.code)?);
    }
    Ok(())
}

impl Emitter<'_> {
    fn make_shared_values(&mut self) -> Option<ir::Value> {
        let count = Some(self.pieces.shared_count()).filter(|count| *count > 0)?;
        let slot = self.stack_slot(count);
        Some(self.ins().stack_addr(I64, slot, 0))
    }

    /// The piece to call for the value of `id`, unless this one computes it.
    pub(super) fn callee_for(&self, id: NodeId) -> Option<usize> {
        self.pieces.of_node(id).filter(|piece| *piece < self.earlier_pieces.len())
    }

    /// Calls `piece`, which gives one of `types` or stores `items`, and leaves if it does.
    pub(super) fn call_piece(
        &mut self,
        piece: usize,
        types: Types,
        items: Option<ir::Value>,
    ) -> Val {
        let (Some(context), &Arguments::InMemory(arguments)) = (self.context, &self.arguments)
        else {
            unreachable!("only a whole program has pieces")
        };
        let [shared, items] = [self.shared_values, items].map(|given| given.unwrap_or(context));
        let import =
            || self.builder.import_signature(signature(self.isa, &PIECE_PARAMS, &[I64; 2]));
        let signature = *self.calls.piece_signature.get_or_insert_with(import);
        let address = self.earlier_pieces[piece];
        let results = self.call_address(signature, address, &[context, arguments, shared, items]);
        let (head, payload) = (results[0], results[1]);
        self.callees.push(piece);

        let [goes_on, ended] = [self.block(), self.block()];
        self.branch(Test::Bits(head), [goes_on, ended]);
        self.enter_cold(ended);
        self.pass_on_early_end(payload);
        self.enter(goes_on);
        Val::tagged(types, head, payload)
    }

    /// Ends the block by going where a piece that ended with `reason` was bound for.
    fn pass_on_early_end(&mut self, reason: ir::Value) {
        self.proceed_if(Test::Bits(reason), self.on_failure);
        for (label, join) in self.labels.clone() {
            if let Some(own) = self.reason_for(label) {
                let (is_own, value) =
                    (self.int_test(IntCC::Equal, reason, own), self.read(label, Class::Integer));
                self.deliver_if(is_own, value, Dest::Join(join));
            }
        }
        self.end_early(reason);
    }

    /// Ends the block by giving `value` to a `label` of a piece that called this one.
    pub(super) fn return_to_caller(&mut self, label: VarId, value: Val) {
        self.set(label, value);
        let reason = self.reason_for(label).expect("the verifier finds a stray `Return`");
        self.end_early(reason);
    }

    fn reason_for(&mut self, label: VarId) -> Option<ir::Value> {
        let place = self.pieces.place(label)?;
        Some(self.word(place as u64 + 1))
    }

    fn end_early(&mut self, reason: ir::Value) {
        let no_head = self.word(0);
        self.ins().return_(&[no_head, reason]);
    }
}
