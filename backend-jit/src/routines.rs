//! The routines that cold blocks call, generated once for the process. They keep every register, so
//! a call that seldom runs costs the hot path no spill and no saved register.
//!
//! Their convention has no results, and each argument would claim a register. So they take only the
//! context, which holds the rest at [`SITE`] and [`VALUES`].

use std::mem::offset_of;
use std::sync::OnceLock;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    self, Block, Function, InstBuilder, MemFlagsData, Signature, UserFuncName,
};
use cranelift_codegen::isa::{CallConv, TargetIsa};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use exprism_runtime::{Context, Fault, Types, layout};

use crate::codegen::signature;
use crate::executable::Executable;
use crate::isa::Effort;
use crate::{isa, shim};

/// The offset in the context of the [`Site`](shim::Site)'s address.
pub(crate) const SITE: usize = Context::CALL_WORDS_OFFSET;
/// The offsets in the context of the words of the two operands. The result replaces the first.
pub(crate) const VALUES: [[usize; 2]; 2] = [[SITE + 8, SITE + 16], [SITE + 24, SITE + 32]];

const WORD: usize = size_of::<u64>();

/// The addresses of the routines; by default none, for code that is only shown.
#[derive(Clone, Copy, Default)]
pub(crate) struct Routines {
    /// Runs the site.
    pub trampoline: usize,
    /// Looks in the first operand for the [`Sought`] that the second one's payload points at, and
    /// runs the site only if that is no ordinary object. Optional fields are common, and this
    /// spares them from saving every register.
    pub seek: usize,
}

/// A field whose key is stored in place.
#[repr(C)]
pub(crate) struct Sought {
    pub key: [u64; 2],
    pub filter_bits: [u64; 2],
    /// The offset in the context of its hint.
    pub hint: u64,
    /// The head of the result if there is no such field; zero if that is an error.
    pub absent: u64,
}

impl Routines {
    pub fn signature(isa: &dyn TargetIsa) -> Signature {
        Signature { call_conv: CallConv::PreserveAll, ..signature(isa, &[I64], &[]) }
    }

    pub fn get() -> Result<Self, Fault> {
        static MADE: OnceLock<[Executable; 2]> = OnceLock::new();
        let address = |routine: &Executable| routine.entry().expose_provenance();
        let made = match MADE.get() {
            Some(made) => made,
            None => {
                let trampoline = Routine::make(|routine| routine.trampoline())?;
                let seek = Routine::make(|routine| routine.seek(address(&trampoline)))?;
                MADE.get_or_init(|| [trampoline, seek])
            }
        };
        Ok(Self { trampoline: address(&made[0]), seek: address(&made[1]) })
    }
}

struct Routine<'a> {
    builder: FunctionBuilder<'a>,
    isa: &'a dyn TargetIsa,
    context: ir::Value,
}

impl Routine<'_> {
    fn make(body: impl FnOnce(&mut Routine<'_>)) -> Result<Executable, Fault> {
        let isa = &*isa::host(Effort::Quick)?;
        let mut function =
            Function::with_name_signature(UserFuncName::default(), Routines::signature(isa));
        let mut builder_context = FunctionBuilderContext::new();
        let mut builder = FunctionBuilder::new(&mut function, &mut builder_context);
        let entry = builder.create_block();
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        let mut routine = Routine { context: builder.block_params(entry)[0], builder, isa };
        body(&mut routine);
        routine.builder.seal_all_blocks();
        routine.builder.finalize(isa.frontend_config());
        Executable::new(function, Vec::new(), Effort::Quick)
    }

    fn load(&mut self, address: ir::Value, offset: usize) -> ir::Value {
        self.builder.ins().load(I64, MemFlagsData::trusted(), address, offset as i32)
    }

    fn give(&mut self, words: [ir::Value; 2]) {
        for (word, offset) in words.into_iter().zip(VALUES[0]) {
            self.builder.ins().store(MemFlagsData::trusted(), word, self.context, offset as i32);
        }
        self.builder.ins().return_(&[]);
    }

    /// Carries on in a new block if `condition` is not zero, and else goes to `otherwise`.
    fn proceed_if(&mut self, condition: ir::Value, otherwise: Block) {
        let next = self.builder.create_block();
        self.builder.ins().brif(condition, next, &[], otherwise, &[]);
        self.builder.switch_to_block(next);
    }

    fn trampoline(&mut self) {
        let mut arguments = vec![self.context];
        for offset in [&[SITE], VALUES.as_flattened()].concat() {
            arguments.push(self.load(self.context, offset));
        }
        let callee = self.load(arguments[1], 0);
        let signature = self.builder.import_signature(shim::site_signature(self.isa));
        let call = self.builder.ins().call_indirect(signature, callee, &arguments);
        self.give([0, 1].map(|word| self.builder.inst_results(call)[word]));
    }

    fn seek(&mut self, trampoline: usize) {
        let [absent, general] = [(); 2].map(|()| self.builder.create_block());
        let [head, first] = VALUES[0].map(|word| self.load(self.context, word));
        let sought = self.load(self.context, VALUES[1][1]);
        let is_object = self.builder.ins().band_imm_u(head, i64::from(Types::OBJECT.bits()));
        self.proceed_if(is_object, general);
        let count = self.builder.ins().ushr_imm_u(head, i64::from(layout::LENGTH_SHIFT));
        let most = Context::FREELY_SCANNED as i64;
        let is_small = self.builder.ins().icmp_imm_u(IntCC::UnsignedLessThanOrEqual, count, most);
        self.proceed_if(is_small, general);
        self.proceed_if(count, absent);
        self.consult_filter([head, first], sought, absent);
        let member = self.search([first, count], sought, absent);
        let value = [layout::HEAD, layout::PAYLOAD]
            .map(|word| self.load(member, layout::MEMBER_VALUE + word));
        let is_defined =
            self.builder.ins().bxor_imm_u(value[0], i64::from(Types::UNDEFINED.bits()));
        self.proceed_if(is_defined, absent);
        self.give(value);

        self.builder.switch_to_block(absent);
        let (head, zero) =
            (self.load(sought, offset_of!(Sought, absent)), self.builder.ins().iconst(I64, 0));
        self.proceed_if(head, general);
        self.give([head, zero]);

        self.builder.switch_to_block(general);
        let signature = self.builder.import_signature(Routines::signature(self.isa));
        let callee = self.builder.ins().iconst(I64, trampoline as i64);
        self.builder.ins().call_indirect(signature, callee, &[self.context]);
        self.builder.ins().return_(&[]);
    }

    /// Goes to `absent` if the object has a filter that rules the key out.
    fn consult_filter(&mut self, [head, first]: [ir::Value; 2], sought: ir::Value, absent: Block) {
        let possible = self.builder.create_block();
        let has_filter = self.builder.ins().band_imm_u(head, layout::HAS_FILTER.cast_signed());
        self.proceed_if(has_filter, possible);
        let filter = self.builder.ins().iadd_imm_s(first, -2 * WORD as i64);
        for word in [0, WORD] {
            let (all, own) = (
                self.load(filter, word),
                self.load(sought, offset_of!(Sought, filter_bits) + word),
            );
            let common = self.builder.ins().band(all, own);
            self.proceed_if(common, absent);
        }
        self.builder.ins().jump(possible, &[]);
        self.builder.switch_to_block(possible);
    }

    /// The address of the member, whose position becomes the hint. The search goes round from just
    /// before the old hint, since a key moves by a place or two as optional ones come and go.
    fn search(
        &mut self,
        [first, count]: [ir::Value; 2],
        sought: ir::Value,
        absent: Block,
    ) -> ir::Value {
        const LOOK_BACK: i64 = 2;
        let [each, next] = [(); 2].map(|()| self.builder.create_block());
        let hint = self.load(sought, offset_of!(Sought, hint));
        let hint = self.builder.ins().iadd(self.context, hint);
        let hinted = self.builder.ins().uload32(MemFlagsData::trusted(), hint, 0);
        let start = self.builder.ins().iadd_imm_s(hinted, -LOOK_BACK);
        let start = self.or_zero_beyond(start, count);
        self.builder.ins().jump(each, &[start.into()]);

        let position = self.builder.append_block_param(each, I64);
        self.builder.switch_to_block(next);
        let following = self.builder.ins().iadd_imm_u(position, 1);
        let following = self.or_zero_beyond(following, count);
        let goes_on = self.builder.ins().icmp(IntCC::NotEqual, following, start);
        self.builder.ins().brif(goes_on, each, &[following.into()], absent, &[]);

        self.builder.switch_to_block(each);
        let offset =
            self.builder.ins().ishl_imm_u(position, i64::from(layout::MEMBER_SIZE.ilog2()));
        let member = self.builder.ins().iadd(first, offset);
        for word in [0, WORD] {
            let found = self.load(member, layout::MEMBER_KEY + word);
            let wanted = self.load(sought, offset_of!(Sought, key) + word);
            let same = self.builder.ins().icmp(IntCC::Equal, found, wanted);
            self.proceed_if(same, next);
        }
        self.builder.ins().istore32(MemFlagsData::trusted(), position, hint, 0);
        member
    }

    fn or_zero_beyond(&mut self, position: ir::Value, count: ir::Value) -> ir::Value {
        let within = self.builder.ins().icmp(IntCC::UnsignedLessThan, position, count);
        let zero = self.builder.ins().iconst(I64, 0);
        self.builder.ins().select(within, position, zero)
    }
}
