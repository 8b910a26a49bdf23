//! Values in registers: unboxed where their type is known, and two words where it is not.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::immediates::Ieee64;
use cranelift_codegen::ir::types::{F64, F64X2, I8, I32, I64};
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};
use exprism_runtime::{Types, Value, layout};

use super::Emitter;

/// The types whose payload is a double.
pub(super) const SCALAR_PAYLOAD: Types = Types::NUMBER.or(Types::BOOL).or(Types::NULLISH);

/// A kind of register. Moving a payload to the other kind is correct, but costs a few cycles.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Class {
    Integer,
    Float,
}

impl Class {
    /// The kind that a value of these types is likely to be used in.
    pub fn of(types: Types) -> Self {
        if types.overlaps(Types::NUMBER) && !types.overlaps(Types::OBJECT) {
            Self::Float
        } else {
            Self::Integer
        }
    }

    pub fn register_type(self) -> ir::Type {
        if self == Self::Float { F64 } else { I64 }
    }
}

/// A value being computed with.
#[derive(Clone, Copy)]
pub(super) struct Val {
    pub types: Types,
    pub repr: Repr,
}

#[derive(Clone, Copy)]
pub(super) enum Repr {
    /// A head and a payload, put in registers only where they are used.
    Constant([u64; 2]),
    Float(ir::Value),
    Int(ir::Value),
    /// An `i8` that is 0 or 1.
    Bool(ir::Value),
    Tagged(Tagged),
}

#[derive(Clone, Copy)]
pub(super) struct Tagged {
    pub head: ir::Value,
    /// An `i64` or an `f64`.
    pub payload: ir::Value,
    /// Whether a head that says undefined stands for `null`. Most uses of a field never look.
    pub undefined_is_null: bool,
    /// The size of its hash table, as a lookup needs it, where that is at hand.
    pub table_size: Option<ir::Value>,
}

impl Repr {
    pub fn tagged(head: ir::Value, payload: ir::Value) -> Self {
        Self::Tagged(Tagged { head, payload, undefined_is_null: false, table_size: None })
    }
}

impl Val {
    /// The result of code that cannot be reached.
    pub const UNREACHABLE: Self =
        Self { types: Types::NONE, repr: Repr::Constant(Value::UNDEFINED.words()) };

    pub fn constant(value: Value<'_>) -> Self {
        Self { types: value.tag(), repr: Repr::Constant(value.words()) }
    }

    pub fn float(number: ir::Value) -> Self {
        Self { types: Types::FLOAT, repr: Repr::Float(number) }
    }

    pub fn int(number: ir::Value) -> Self {
        Self { types: Types::INT, repr: Repr::Int(number) }
    }

    pub fn bool(truth: ir::Value) -> Self {
        Self { types: Types::BOOL, repr: Repr::Bool(truth) }
    }

    pub fn tagged(types: Types, head: ir::Value, payload: ir::Value) -> Self {
        Self { types, repr: Repr::tagged(head, payload) }
    }

    /// The same value, now known to have one of `types`.
    pub fn narrowed(self, types: Types) -> Self {
        Self { types: self.types & types, ..self }
    }

    /// The payload of a constant number, boolean or `null`.
    pub fn constant_double(self) -> Option<f64> {
        match self.repr {
            Repr::Constant([_, payload]) if self.types.within(SCALAR_PAYLOAD) => {
                Some(f64::from_bits(payload))
            }
            _ => None,
        }
    }

    /// The value of a constant integer.
    pub fn constant_int(self) -> Option<i64> {
        let Repr::Constant([head, payload]) = self.repr else { return None };
        let remainder = (head >> layout::LENGTH_SHIFT) as i32;
        (self.types == Types::INT)
            .then(|| (f64::from_bits(payload) as i64).wrapping_add(remainder.into()))
    }
}

/// A truth that is known now, or a register that is not zero when it holds.
#[derive(Clone, Copy)]
pub(super) enum Test {
    Known(bool),
    /// An `i8` that is 0 or 1.
    Flag(ir::Value),
    /// Any integer.
    Bits(ir::Value),
}

impl Emitter<'_> {
    pub(super) fn word(&mut self, word: u64) -> ir::Value {
        self.ins().iconst(I64, word.cast_signed())
    }

    pub(super) fn double(&mut self, number: f64) -> ir::Value {
        if number.to_bits() == 0 || self.isa.name() != "x64" {
            return self.ins().f64const(Ieee64::with_float(number));
        }
        // This is one load. Cranelift moves a scalar constant in from an integer register.
        let lanes = [number.to_le_bytes(); 2];
        let constant = self.builder.func.dfg.constants.insert(lanes.as_flattened().into());
        let vector = self.ins().vconst(F64X2, constant);
        self.ins().extractlane(vector, 0)
    }

    /// The same 64 bits as an `i64` or an `f64`.
    pub(super) fn cast(&mut self, bits: ir::Value, to: ir::Type) -> ir::Value {
        if self.builder.func.dfg.value_type(bits) == to {
            bits
        } else {
            self.ins().bitcast(to, MemFlagsData::new(), bits)
        }
    }

    /// The value at `address + offset`.
    pub(super) fn load(
        &mut self,
        address: ir::Value,
        offset: usize,
        types: Types,
        class: Class,
    ) -> Val {
        let head = self.load_as(I64, address, offset + layout::HEAD);
        Val::tagged(
            types,
            head,
            self.load_as(class.register_type(), address, offset + layout::PAYLOAD),
        )
    }

    pub(super) fn load_as(
        &mut self,
        as_type: ir::Type,
        address: ir::Value,
        offset: usize,
    ) -> ir::Value {
        self.ins().load(as_type, MemFlagsData::trusted(), address, offset as i32)
    }

    /// The `width` bytes at `address + offset`, which are 1, 2, 4 or 8, as an `i64`.
    pub(super) fn load_unaligned(
        &mut self,
        width: usize,
        address: ir::Value,
        offset: usize,
    ) -> ir::Value {
        let (unaligned, offset) = (MemFlagsData::new().with_notrap(), offset as i32);
        match width {
            1 => self.ins().uload8(I64, unaligned, address, offset),
            2 => self.ins().uload16(I64, unaligned, address, offset),
            4 => self.ins().uload32(unaligned, address, offset),
            _ => self.ins().load(I64, unaligned, address, offset),
        }
    }

    /// Stores the lowest `width` bytes of `word`.
    pub(super) fn store_unaligned(
        &mut self,
        word: ir::Value,
        width: usize,
        address: ir::Value,
        offset: usize,
    ) {
        let (unaligned, offset) = (MemFlagsData::new().with_notrap(), offset as i32);
        match width {
            1 => self.ins().istore8(unaligned, word, address, offset),
            2 => self.ins().istore16(unaligned, word, address, offset),
            4 => self.ins().istore32(unaligned, word, address, offset),
            _ => self.ins().store(unaligned, word, address, offset),
        };
    }

    pub(super) fn store(&mut self, value: Val, address: ir::Value, offset: usize) {
        let class = match value.repr {
            Repr::Float(_) | Repr::Int(_) => Class::Float,
            Repr::Tagged(tagged) if self.builder.func.dfg.value_type(tagged.payload) == F64 => {
                Class::Float
            }
            _ => Class::Integer,
        };
        let (head, payload) = (self.head(value), self.payload(value, class));
        self.store_word(head, address, offset + layout::HEAD);
        self.store_word(payload, address, offset + layout::PAYLOAD);
    }

    pub(super) fn store_word(&mut self, word: ir::Value, address: ir::Value, offset: usize) {
        self.ins().store(MemFlagsData::trusted(), word, address, offset as i32);
    }

    pub(super) fn tag(&mut self, one_type: Types) -> ir::Value {
        self.word(one_type.bits().into())
    }

    /// The head of a string or container of `length`.
    pub(super) fn sized_head(&mut self, one_type: Types, length: ir::Value) -> ir::Value {
        let top = self.ins().ishl_imm_u(length, i64::from(layout::LENGTH_SHIFT));
        self.ins().bor_imm_u(top, i64::from(one_type.bits()))
    }

    pub(super) fn head(&mut self, value: Val) -> ir::Value {
        match value.repr {
            Repr::Tagged(Tagged { head, undefined_is_null: true, .. })
                if value.types.overlaps(Types::NULL) =>
            {
                let undefined =
                    self.ins().icmp_imm_u(IntCC::Equal, head, i64::from(Types::UNDEFINED.bits()));
                let null = self.tag(Types::NULL);
                self.ins().select(undefined, null, head)
            }
            _ => self.raw_head(value),
        }
    }

    /// The head, for a use to which `null` and undefined are alike.
    pub(super) fn raw_head(&mut self, value: Val) -> ir::Value {
        match value.repr {
            Repr::Constant([head, _]) => self.word(head),
            Repr::Float(_) => self.tag(Types::FLOAT),
            Repr::Bool(_) => self.tag(Types::BOOL),
            Repr::Tagged(tagged) => tagged.head,
            Repr::Int(number) => {
                let nearest = self.ins().fcvt_from_sint(F64, number);
                let rounded = self.ins().fcvt_to_sint_sat(I64, nearest);
                let remainder = self.ins().isub(number, rounded);
                self.sized_head(Types::INT, remainder)
            }
        }
    }

    pub(super) fn payload(&mut self, value: Val, class: Class) -> ir::Value {
        let payload = match value.repr {
            Repr::Constant([_, payload]) if class == Class::Float => {
                self.double(f64::from_bits(payload))
            }
            Repr::Constant([_, payload]) => self.word(payload),
            Repr::Float(payload) | Repr::Tagged(Tagged { payload, .. }) => payload,
            Repr::Int(number) => self.ins().fcvt_from_sint(F64, number),
            Repr::Bool(truth) => {
                let (one, zero) = (self.word(1f64.to_bits()), self.word(0));
                self.ins().select(truth, one, zero)
            }
        };
        self.cast(payload, class.register_type())
    }

    /// The double of a number, a boolean or `null`.
    pub(super) fn as_double(&mut self, value: Val) -> ir::Value {
        self.payload(value, Class::Float)
    }

    /// The address of a string's or a container's contents.
    pub(super) fn address(&mut self, value: Val) -> ir::Value {
        self.payload(value, Class::Integer)
    }

    /// The length of a string or a container.
    pub(super) fn size(&mut self, value: Val) -> ir::Value {
        if let Repr::Constant([head, _]) = value.repr {
            return self.word(head >> layout::LENGTH_SHIFT);
        }
        let head = self.raw_head(value);
        self.ins().ushr_imm_u(head, i64::from(layout::LENGTH_SHIFT))
    }

    /// The length if it has `one_type`, else 0.
    pub(super) fn size_if(&mut self, value: Val, one_type: Types) -> ir::Value {
        let (test, size, zero) = (self.is(value, one_type), self.size(value), self.word(0));
        self.choose(test, size, zero)
    }

    /// The `i64` of an integer.
    pub(super) fn as_int(&mut self, value: Val) -> ir::Value {
        if let Repr::Int(number) = value.repr {
            return number;
        }
        if let Some(number) = value.constant_int() {
            return self.word(number.cast_unsigned());
        }
        let (head, nearest) = (self.raw_head(value), self.as_double(value));
        let rounded = self.ins().fcvt_to_sint_sat(I64, nearest);
        let remainder = self.ins().sshr_imm_u(head, i64::from(layout::LENGTH_SHIFT));
        self.ins().iadd(rounded, remainder)
    }

    /// Whether a boolean, or `null`, is `true`.
    pub(super) fn is_true(&mut self, value: Val) -> Test {
        match value.repr {
            Repr::Constant([_, payload]) => Test::Known(payload != 0),
            Repr::Bool(truth) => Test::Flag(truth),
            _ => Test::Bits(self.payload(value, Class::Integer)),
        }
    }

    /// Whether `value` has one of `types`.
    pub(super) fn is(&mut self, value: Val, types: Types) -> Test {
        match value.repr {
            Repr::Tagged(tagged) if value.types.overlaps(types) && !value.types.within(types) => {
                let mask = match tagged.undefined_is_null {
                    true => {
                        (types - Types::UNDEFINED)
                            | Types::UNDEFINED.when(types.overlaps(Types::NULL))
                    }
                    false => types,
                };
                Test::Bits(self.ins().band_imm_u(tagged.head, i64::from(mask.bits())))
            }
            _ => Test::Known(value.types.overlaps(types)),
        }
    }

    /// The union of two values' tags, as an `i32`. A decimal also sets higher bits.
    pub(super) fn tags(&mut self, values: [Val; 2]) -> ir::Value {
        let [left, right] = values.map(|value| match value.repr {
            Repr::Int(_) => self.tag(Types::INT),
            _ => self.raw_head(value),
        });
        let both = self.ins().bor(left, right);
        self.ins().ireduce(I32, both)
    }

    /// `test` as an `i8` that is 0 or 1.
    pub(super) fn flag(&mut self, test: Test) -> ir::Value {
        match test {
            Test::Known(truth) => self.ins().iconst(I8, i64::from(truth)),
            Test::Flag(flag) => flag,
            Test::Bits(bits) => self.ins().icmp_imm_u(IntCC::NotEqual, bits, 0),
        }
    }

    /// `test` as a boolean.
    pub(super) fn boolean(&mut self, test: Test) -> Val {
        match test {
            Test::Known(truth) => Val::constant(Value::bool(truth)),
            _ => Val::bool(self.flag(test)),
        }
    }

    pub(super) fn not(&mut self, test: Test) -> Test {
        match test {
            Test::Known(truth) => Test::Known(!truth),
            Test::Flag(flag) => Test::Flag(self.ins().bxor_imm_u(flag, 1)),
            Test::Bits(bits) => Test::Flag(self.ins().icmp_imm_u(IntCC::Equal, bits, 0)),
        }
    }

    pub(super) fn and(&mut self, left: Test, right: Test) -> Test {
        self.connect(left, right, false)
    }

    pub(super) fn or(&mut self, left: Test, right: Test) -> Test {
        self.connect(left, right, true)
    }

    fn connect(&mut self, left: Test, right: Test, deciding: bool) -> Test {
        match (left, right) {
            (Test::Known(known), other) | (other, Test::Known(known)) => {
                if known == deciding {
                    Test::Known(known)
                } else {
                    other
                }
            }
            _ => {
                let (left, right) = (self.flag(left), self.flag(right));
                Test::Flag(if deciding {
                    self.ins().bor(left, right)
                } else {
                    self.ins().band(left, right)
                })
            }
        }
    }

    /// `then` if `test` holds, else `otherwise`.
    pub(super) fn choose(
        &mut self,
        test: Test,
        then: ir::Value,
        otherwise: ir::Value,
    ) -> ir::Value {
        match test {
            Test::Known(truth) => {
                if truth {
                    then
                } else {
                    otherwise
                }
            }
            Test::Flag(condition) | Test::Bits(condition) => {
                self.ins().select(condition, then, otherwise)
            }
        }
    }

    pub(super) fn int_test(&mut self, condition: IntCC, left: ir::Value, right: ir::Value) -> Test {
        Test::Flag(self.ins().icmp(condition, left, right))
    }

    /// Only the conditions that both architectures have: the ordered ones, and `NotEqual`.
    pub(super) fn float_test(
        &mut self,
        condition: FloatCC,
        left: ir::Value,
        right: ir::Value,
    ) -> Test {
        Test::Flag(self.ins().fcmp(condition, left, right))
    }

    /// Whether the magnitude of `number` is below `bound`, which NaN's is not.
    pub(super) fn is_below(&mut self, number: ir::Value, bound: f64) -> Test {
        let (magnitude, bound) = (self.ins().fabs(number), self.double(bound));
        self.float_test(FloatCC::LessThan, magnitude, bound)
    }

    pub(super) fn is_finite(&mut self, number: ir::Value) -> Test {
        // Only an infinity or NaN less itself is NaN; this needs no constant.
        let difference = self.ins().fsub(number, number);
        self.float_test(FloatCC::Ordered, difference, difference)
    }
}
