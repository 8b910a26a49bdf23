//! Field access. The key's hash is known, so a lookup in an object with a table is a load of the
//! entry and a comparison with that member's key. `runtime/src/value/table.rs` has the layout.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{self, Block, InstBuilder, MemFlagsData};
use exprism_ir::NodeId;
use exprism_runtime::ops::{Absent, Lookup, Reach, array_index};
use exprism_runtime::{Context, Key, Name, Types, Value, layout};

use super::Emitter;
use super::calls::{Guard, operation};
use super::text::INLINE_BYTES;
use super::val::{Class, Repr, Tagged, Test, Val};

/// Read downwards from an object's last position, these entries name each of its members in turn.
/// So the code that searches a table also scans an object that has none.
static EVERY_POSITION: [u8; 256] = {
    let (mut entries, mut position) = ([0; 256], 0);
    while position < entries.len() {
        entries[position] = position as u8;
        position += 1;
    }
    entries
};

impl Emitter<'_> {
    /// `value`, with what every lookup in it needs worked out once.
    pub(super) fn with_table_size(&mut self, value: Val) -> Val {
        let Repr::Tagged(tagged) = value.repr else { return value };
        let table_size = Some(self.table_size(value));
        Val { repr: Repr::Tagged(Tagged { table_size, ..tagged }), ..value }
    }

    /// Minus the number of homes in the table of `value`; not negative if it has none to search
    /// inline.
    fn table_size(&mut self, value: Val) -> ir::Value {
        if let Repr::Tagged(Tagged { table_size: Some(size), .. }) = value.repr {
            return size;
        }
        let head = self.raw_head(value);
        let low_half = self.ins().ireduce(I32, head);
        let extended = self.ins().sextend(I64, low_half);
        self.ins().sshr_imm_u(extended, i64::from(layout::TABLE_SHIFT))
    }

    pub(super) fn field(
        &mut self,
        id: NodeId,
        base: NodeId,
        name: &Name,
        lookup: Lookup,
        class: Class,
    ) -> Val {
        let (base, owned_name) = (self.value(base, Class::Integer), name.clone());
        let slow = operation(move |cx, base, _| lookup.apply(cx, base, &owned_name));
        let mut found = self.guarded(id, slow, &[base], class, None, |this, guard| {
            if this.context.is_none() || name.as_str().len() > INLINE_BYTES {
                return None;
            }
            let reaches_in = lookup.reach.goes_past_objects(name.as_str());
            if reaches_in && base.types.overlaps(Types::ARRAY) {
                let (is_array, other) = (this.is(base, Types::ARRAY), this.block());
                this.proceed_if(is_array, other);
                let part = match array_index(name.as_str()) {
                    Some(index) => this.element(guard, base, index, lookup, class),
                    None => Val::int(this.size(base)),
                };
                this.finish_with(guard, part);
                this.enter(other);
            } else if !base.types.overlaps(Types::OBJECT) {
                return None;
            }
            let member = this.member(guard, base, name, lookup);
            Some(this.load_found(guard, member, layout::MEMBER_VALUE, lookup, class))
        });
        if let Repr::Tagged(tagged) = &mut found.repr {
            tagged.undefined_is_null = lookup.absent == Absent::Null;
        }
        found
    }

    fn load_found(
        &mut self,
        guard: &mut Guard,
        address: ir::Value,
        offset: usize,
        lookup: Lookup,
        class: Class,
    ) -> Val {
        let value = self.load(address, offset, Types::ANY, class);
        if let Absent::Fail(_) = lookup.absent {
            let defined = self.is(value, Types::ANY - Types::UNDEFINED);
            self.require(guard, defined);
        }
        value
    }

    /// Ends the block with the result of a lookup that finds nothing.
    fn finish_absent(&mut self, guard: &mut Guard, lookup: Lookup) {
        match lookup.absent {
            Absent::Undefined => self.finish_with(guard, Val::constant(Value::UNDEFINED)),
            Absent::Null => self.finish_with(guard, Val::constant(Value::NULL)),
            Absent::Fail(_) => self.finish_slowly(guard),
        }
    }

    fn element(
        &mut self,
        guard: &mut Guard,
        array: Val,
        index: usize,
        lookup: Lookup,
        class: Class,
    ) -> Val {
        let (index, count) = (self.word(index as u64), self.size(array));
        let in_range = self.int_test(IntCC::UnsignedLessThan, index, count);
        let [present, absent] = [self.block(), self.block()];
        self.branch(in_range, [present, absent]);
        self.enter_cold(absent);
        self.finish_absent(guard, lookup);
        self.enter(present);
        let first = self.address(array);
        let element = self.value_address(first, index);
        self.load_found(guard, element, 0, lookup, class)
    }

    /// The address of the member `name` of `base`. If there is none, the lookup is finished.
    fn member(&mut self, guard: &mut Guard, base: Val, name: &Name, lookup: Lookup) -> ir::Value {
        let [probe, other_key, no_table, absent] = [(); 4].map(|()| self.block());
        let entry = self.builder.append_block_param(probe, I64);
        let (members, table_size) = (self.address(base), self.table_size(base));
        let has_table = self.ins().icmp_imm_s(IntCC::SignedLessThan, table_size, 0);
        self.proceed_if(Test::Flag(has_table), no_table);
        let home = self.ins().bor_imm_u(table_size, i64::from(name.table_hash() as u16));
        let home = self.ins().iadd(members, home);
        self.ins().jump(probe, &[home.into()]);

        self.enter_cold(no_table);
        let last = self.last_position(guard, base, name, lookup, absent);
        self.ins().jump(probe, &[last.into()]);

        self.enter_cold(absent);
        self.finish_absent(guard, lookup);

        self.enter(probe);
        let position = self.ins().uload8(I64, MemFlagsData::trusted(), entry, 0);
        let offset = self.ins().ishl_imm_u(position, i64::from(layout::MEMBER_SIZE.ilog2()));
        let member = self.ins().iadd(members, offset);
        self.proceed_if_key(member, name, other_key);
        let found = self.block();
        self.jump(found);

        self.enter_cold(other_key);
        // A branch straight back would get a block for its edge, which Cranelift puts in the hot path.
        self.proceed_if(Test::Bits(offset), absent);
        self.mark_cold();
        let next = self.ins().iadd_imm_s(entry, -1);
        self.ins().jump(probe, &[next.into()]);

        self.enter(found);
        member
    }

    /// For a `base` that has no table, the entry of [`EVERY_POSITION`] for its last member. Goes to
    /// `absent` if it is sure to have no such field, and to the runtime if a scan would cost steps.
    fn last_position(
        &mut self,
        guard: &mut Guard,
        base: Val,
        name: &Name,
        lookup: Lookup,
        absent: Block,
    ) -> ir::Value {
        let left_to_runtime = match lookup.reach {
            Reach::MembersOnly => Types::ANY - Types::OBJECT,
            Reach::Sequences if lookup.reach.goes_past_objects(name.as_str()) => Types::STRING,
            _ => Types::NONE,
        };
        if base.types.overlaps(left_to_runtime) {
            let is_left = self.is(base, left_to_runtime);
            self.forbid(guard, is_left);
            self.mark_cold();
        }
        let count = self.size_if(base, Types::OBJECT);
        self.proceed_if(Test::Bits(count), absent);
        self.mark_cold();
        let most = Context::freely_scanned(name.as_str().len()).min(EVERY_POSITION.len());
        let is_small = self.ins().icmp_imm_u(IntCC::UnsignedLessThanOrEqual, count, most as i64);
        self.require(guard, Test::Flag(is_small));
        self.mark_cold();
        self.ins().iadd_imm_s(count, EVERY_POSITION.as_ptr().expose_provenance() as i64 - 1)
    }

    /// Carries on if the key of `member` is `name`, and else goes to `otherwise`.
    fn proceed_if_key(&mut self, member: ir::Value, name: &Name, otherwise: Block) {
        let (first, expected) = (self.load_as(I64, member, layout::MEMBER_KEY), name.key().words());
        let starts_alike = self.all_equal(&[(first, expected[0])]);
        self.proceed_if(starts_alike, otherwise);
        if name.as_str().len() <= Key::IN_FIRST_WORD {
            return;
        }
        let second = self.load_as(I64, member, layout::MEMBER_KEY + size_of::<u64>());
        let same = match name.key().is_inline() {
            true => self.all_equal(&[(second, expected[1])]),
            false => self.same_bytes(second, name.as_str().as_bytes()),
        };
        self.proceed_if(same, otherwise);
    }

    /// Whether each register holds the word beside it.
    pub(super) fn all_equal(&mut self, pairs: &[(ir::Value, u64)]) -> Test {
        if let [(only, word)] = pairs {
            return Test::Flag(self.ins().icmp_imm_s(IntCC::Equal, *only, word.cast_signed()));
        }
        let mut differences = None;
        for (register, word) in pairs {
            let difference = self.ins().bxor_imm_s(*register, word.cast_signed());
            differences =
                Some(differences.map_or(difference, |earlier| self.ins().bor(earlier, difference)));
        }
        differences.map_or(Test::Known(true), |bits| self.not(Test::Bits(bits)))
    }
}

const _: () = assert!(layout::MEMBER_SIZE.is_power_of_two());
