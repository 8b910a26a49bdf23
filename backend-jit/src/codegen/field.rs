//! Field access: the key is checked where it was found last time, and looked for only if it has
//! moved.

use std::sync::atomic::{AtomicUsize, Ordering};

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};
use exprism_ir::{Ir, Node, NodeId};
use exprism_runtime::ops::{Absent, Lookup, array_index};
use exprism_runtime::{Context, Key, Name, Types, layout};

use super::Emitter;
use super::calls::{Guard, operation};
use super::text::INLINE_BYTES;
use super::val::{Class, Repr, Tagged, Test, Val};
use crate::routines::Sought;

/// The number of a program's first hint. Programs take turns in a thread's context, so each starts
/// where the last one stopped.
pub(super) fn first_hint(ir: &Ir) -> usize {
    static NEXT: AtomicUsize = AtomicUsize::new(0);
    let fields = ir.nodes().filter(|(_, node)| matches!(node, Node::Field { .. })).count();
    NEXT.fetch_add(fields, Ordering::Relaxed) % Context::HINTS
}

const fn hint_offset(hint: usize) -> usize {
    Context::HINTS_OFFSET + hint * size_of::<u32>()
}

impl Emitter<'_> {
    /// `value`, with what every lookup in it needs worked out once.
    pub(super) fn with_member_count(&mut self, value: Val) -> Val {
        let Repr::Tagged(tagged) = value.repr else { return value };
        let member_count = Some(self.size_if(value, Types::OBJECT));
        Val { repr: Repr::Tagged(Tagged { member_count, ..tagged }), ..value }
    }

    pub(super) fn field(
        &mut self,
        id: NodeId,
        base: NodeId,
        name: &Name,
        lookup: Lookup,
        class: Class,
    ) -> Val {
        let base = self.value(base, Class::Integer);
        let hint = self.next_hint;
        self.next_hint = (hint + 1) % Context::HINTS;
        let owned_name = name.clone();
        let slow = operation(move |cx, base, _| lookup.apply(cx, base, &owned_name.key(), hint));
        let sought = self.sought(name, lookup, hint);
        let operands = [base, sought.unwrap_or(Val::UNREACHABLE)];
        let mut found = self.guarded(id, slow, &operands, class, None, |this, guard| {
            if sought.is_some() {
                guard.routine = this.calls.routines.seek;
            }
            let context = this.context.filter(|_| name.as_str().len() <= INLINE_BYTES)?;
            let reaches_in = lookup.reach.goes_past_objects(name.as_str());
            if reaches_in && base.types.overlaps(Types::ARRAY) {
                let (is_array, other) = (this.is(base, Types::ARRAY), this.block());
                this.proceed_if(is_array, other);
                let part = match array_index(name.as_str()) {
                    Some(index) => {
                        let element = this.element(guard, base, index);
                        this.load_found(guard, element, 0, lookup, class)
                    }
                    None => Val::int(this.size(base)),
                };
                this.finish_with(guard, part);
                this.enter(other);
            } else if !base.types.overlaps(Types::OBJECT) {
                return None;
            }
            let member = this.hinted_member(guard, context, base, name, hint);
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

    /// The address of an element of `array`, which is required to have it.
    fn element(&mut self, guard: &mut Guard, array: Val, index: usize) -> ir::Value {
        let (index, count) = (self.word(index as u64), self.size(array));
        let in_range = self.int_test(IntCC::UnsignedLessThan, index, count);
        self.require(guard, in_range);
        let first = self.address(array);
        self.value_address(first, index)
    }

    /// The second operand of [`seek`](crate::routines::Routines::seek), if it can find `name`.
    fn sought(&mut self, name: &Name, lookup: Lookup, hint: usize) -> Option<Val> {
        let absent = match lookup.absent {
            Absent::Undefined => Types::UNDEFINED,
            Absent::Null => Types::NULL,
            Absent::Fail(_) => Types::NONE,
        };
        let (key, hint) = (name.key().detached()?, hint_offset(hint) as u64);
        let address = self.retain(Sought {
            key: key.words(),
            filter_bits: key.filter_bits(),
            hint,
            absent: absent.bits().into(),
        });
        // It travels as the raw payload of a float, which may be any 64 bits.
        Some(Val {
            types: Types::FLOAT,
            repr: Repr::Constant([Types::FLOAT.bits().into(), address]),
        })
    }

    /// The address of the member that the hint points at, which is required to be `name`.
    fn hinted_member(
        &mut self,
        guard: &mut Guard,
        context: ir::Value,
        base: Val,
        name: &Name,
        hint: usize,
    ) -> ir::Value {
        let count = match base.repr {
            Repr::Tagged(Tagged { member_count: Some(count), .. }) => count,
            _ => {
                let is_object = self.is(base, Types::OBJECT);
                self.require(guard, is_object);
                self.size(base)
            }
        };
        let position =
            self.ins().uload32(MemFlagsData::trusted(), context, hint_offset(hint) as i32);
        let in_range = self.int_test(IntCC::UnsignedLessThan, position, count);
        self.require(guard, in_range);

        let (members, offset) = (
            self.address(base),
            self.ins().ishl_imm_u(position, i64::from(layout::MEMBER_SIZE.ilog2())),
        );
        let member = self.ins().iadd(members, offset);
        let first = self.load_as(I64, member, layout::MEMBER_KEY);
        let expected = name.key().words();
        let starts_alike = self.all_equal(&[(first, expected[0])]);
        self.require(guard, starts_alike);
        if name.as_str().len() <= Key::IN_FIRST_WORD {
            return member;
        }
        let second = self.load_as(I64, member, layout::MEMBER_KEY + size_of::<u64>());
        let same = match name.key().is_inline() {
            true => self.all_equal(&[(second, expected[1])]),
            false => self.same_bytes(second, name.as_str().as_bytes()),
        };
        self.require(guard, same);
        member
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
