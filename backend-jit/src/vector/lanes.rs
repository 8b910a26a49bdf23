//! The values of two rows: their payloads in one vector, and a mask for each type.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F64X2, I64X2};
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};
use exprism_runtime::{Types, Value};

use super::cases::{Choice, Strings};
use super::masks::Mask;
use super::{Emitter, INT_BELOW};
use crate::kernel::steps::{ColumnSlot, Step};

/// The types that lanes can have.
const TAGS: [Types; 7] = [
    Types::INT,
    Types::FLOAT,
    Types::BOOL,
    Types::NULL,
    Types::UNDEFINED,
    Types::STRING,
    Types::ARRAY,
];

/// With more than this in registers, Cranelift spills them on x86-64, which is slower than loading.
const KEPT_CONSTANTS: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct Lanes {
    /// An `f64x2`: each row's payload, as in a [`Value`]. Of a string it is 0. Of an array it is
    /// the length, which is all that lanes know of one.
    pub payload: ir::Value,
    /// The rows that are `true`.
    pub truth: Mask,
    /// The rows that are arrays and not empty.
    pub has_elements: Mask,
    /// Where the strings are, if any row may be one.
    pub strings: Option<Strings>,
    /// The payload of every row, if it is a scalar that is known now.
    pub constant: Option<f64>,
    /// The column that has these very numbers, if there is one.
    pub column: Option<ColumnSlot>,
    /// The rows that have each of [`TAGS`].
    pub tags: [Mask; TAGS.len()],
}

impl Lanes {
    /// Rows of one type, which are neither `true` nor have elements.
    pub fn number(one_type: Types, payload: ir::Value) -> Self {
        let tags = TAGS.map(|tag| Mask::Known(tag == one_type));
        let (truth, has_elements) = (Mask::Known(false), Mask::Known(false));
        Self { payload, truth, has_elements, strings: None, constant: None, column: None, tags }
    }

    pub fn types(self) -> Types {
        let possible = TAGS.iter().zip(self.tags).filter(|(_, mask)| *mask != Mask::Known(false));
        possible.fold(Types::NONE, |types, (tag, _)| types | *tag)
    }

    /// Its constant, if that is a finite number, which every conversion keeps.
    pub fn finite_constant(self) -> Option<f64> {
        self.constant.filter(|constant| constant.is_finite() && self.types().within(Types::NUMBER))
    }

    /// The same rows, now known to have one of `types`.
    pub fn narrowed(mut self, types: Types) -> Self {
        let types = self.types() & types;
        for (tag, mask) in TAGS.iter().zip(&mut self.tags) {
            if *tag == types || !tag.overlaps(types) {
                *mask = Mask::Known(*tag == types);
            }
        }
        if !types.overlaps(Types::BOOL) {
            self.truth = Mask::Known(false);
        }
        if !types.overlaps(Types::ARRAY) {
            self.has_elements = Mask::Known(false);
        }
        self.strings = self.strings.filter(|_| types.overlaps(Types::STRING));
        self
    }
}

impl Emitter<'_> {
    /// The first few constants are loaded once, before the loops. Zero costs nothing to make.
    fn vector(&mut self, of_type: ir::Type, words: [u64; 2]) -> ir::Value {
        let has_room = self.constants.len() < KEPT_CONSTANTS;
        if words == [0, 0] || !(has_room || self.constants.contains_key(&words)) {
            return self.fresh(of_type, words);
        }
        let constant = self.pooled(words);
        let vector = *self.constants.entry(words).or_insert_with(|| {
            let entry = self.builder.func.layout.entry_block().expect("it has been begun");
            FuncCursor::new(self.builder.func).at_last_inst(entry).ins().vconst(F64X2, constant)
        });
        if of_type == F64X2 { vector } else { self.cast(vector, of_type) }
    }

    /// A constant that is loaded here.
    pub(super) fn fresh(&mut self, of_type: ir::Type, words: [u64; 2]) -> ir::Value {
        let constant = self.pooled(words);
        self.ins().vconst(of_type, constant)
    }

    fn pooled(&mut self, words: [u64; 2]) -> ir::Constant {
        self.builder.func.dfg.constants.insert(words.map(u64::to_le_bytes).as_flattened().into())
    }

    pub(super) fn words(&mut self, words: [u64; 2]) -> ir::Value {
        self.vector(I64X2, words)
    }

    pub(super) fn doubles(&mut self, number: f64) -> ir::Value {
        self.vector(F64X2, [number.to_bits(); 2])
    }

    pub(super) fn cast(&mut self, vector: ir::Value, to: ir::Type) -> ir::Value {
        self.ins().bitcast(to, MemFlagsData::new(), vector)
    }

    /// `value` in every row, if lanes can hold it.
    pub(super) fn constant(&mut self, value: Value<'_>) -> Option<Lanes> {
        if let Some(elements) = value.as_array() {
            return self.array(elements.len());
        }
        if let Some(text) = value.as_str() {
            let affordable = text.len() <= self.planner.max_text_bytes;
            let slot = affordable.then(|| self.steps.add(Step::Constant(text.into())))??;
            return Some(self.strings(Strings::Column(slot)));
        }
        let payload = f64::from_bits(value.words()[1]);
        let fits =
            TAGS.contains(&value.tag()) && (!value.is(Types::INT) || payload.abs() < INT_BELOW);
        fits.then(|| Lanes {
            truth: Mask::Known(value.as_bool() == Some(true)),
            constant: Some(payload),
            ..Lanes::number(value.tag(), self.doubles(payload))
        })
    }

    /// An array of `length` elements in every row.
    pub(super) fn array(&mut self, length: usize) -> Option<Lanes> {
        let lanes = Lanes::number(Types::ARRAY, self.doubles(length as f64));
        let affordable = length <= self.planner.max_text_bytes;
        affordable.then_some(Lanes { has_elements: Mask::Known(length > 0), ..lanes })
    }

    pub(super) fn boolean(&mut self, truth: Mask) -> Lanes {
        // Seldom used, so not worth a register.
        let one = self.fresh(F64X2, [1f64.to_bits(); 2]);
        Lanes { truth, ..Lanes::number(Types::BOOL, self.or_zero(truth, one)) }
    }

    /// Integers in the rows of `ints`, and floats in the others.
    pub(super) fn numbers(&mut self, ints: Mask, payload: ir::Value) -> Lanes {
        let [int, float] = [Types::INT, Types::FLOAT].map(|tag| Lanes::number(tag, payload));
        self.select(ints, int, float)
    }

    /// `lanes` in the rows of `kept`, and `null` in the others.
    pub(super) fn or_null(&mut self, kept: Mask, lanes: Lanes) -> Lanes {
        if kept == Mask::Known(true) {
            return lanes;
        }
        let payload = self.or_zero(kept, lanes.payload);
        self.select(kept, Lanes { payload, ..lanes }, Lanes::number(Types::NULL, payload))
    }

    /// The rows that have one of `types`.
    pub(super) fn is(&mut self, lanes: Lanes, types: Types) -> Mask {
        let (wanted, others) = (lanes.types() & types, lanes.types() - types);
        if others.bits().count_ones() < wanted.bits().count_ones() {
            let other = self.is(lanes, others);
            return self.not(other);
        }
        let masks = TAGS.iter().zip(lanes.tags).filter(|(tag, _)| tag.overlaps(wanted));
        masks.fold(Mask::Known(false), |earlier, (_, mask)| self.or(earlier, mask))
    }

    /// The rows in which both have one of `types`.
    pub(super) fn both_are(&mut self, operands: [Lanes; 2], types: Types) -> Mask {
        let [left, right] = operands.map(|lanes| self.is(lanes, types));
        self.and(left, right)
    }

    pub(super) fn select(&mut self, test: Mask, then: Lanes, otherwise: Lanes) -> Lanes {
        if let Mask::Known(holds) = test {
            return if holds { then } else { otherwise };
        }
        let strings = match (then.strings, otherwise.strings) {
            (Some(then), Some(otherwise)) if then != otherwise => {
                self.choices.push(Choice { test, then, otherwise });
                Some(Strings::Chosen(self.choices.len() - 1))
            }
            (then, otherwise) => then.or(otherwise),
        };
        Lanes {
            payload: self.choose(test, then.payload, otherwise.payload),
            truth: self.choose_mask(test, then.truth, otherwise.truth),
            has_elements: self.choose_mask(test, then.has_elements, otherwise.has_elements),
            strings,
            constant: None,
            column: None,
            tags: std::array::from_fn(|at| {
                self.choose_mask(test, then.tags[at], otherwise.tags[at])
            }),
        }
    }

    pub(super) fn test(&mut self, condition: FloatCC, left: ir::Value, right: ir::Value) -> Mask {
        Mask::Lanes(self.ins().fcmp(condition, left, right))
    }

    pub(super) fn test_against(&mut self, condition: FloatCC, left: ir::Value, right: f64) -> Mask {
        let right = self.doubles(right);
        self.test(condition, left, right)
    }

    /// The rows whose magnitude is below `bound`, which NaN's is not.
    pub(super) fn is_below(&mut self, doubles: ir::Value, bound: f64) -> Mask {
        let magnitude = self.ins().fabs(doubles);
        self.test_against(FloatCC::LessThan, magnitude, bound)
    }

    /// `lanes`, with the rows of other types left undone. None if that is all.
    pub(super) fn require_types(&mut self, lanes: Lanes, types: Types) -> Option<Lanes> {
        let others = self.is(lanes, Types::ANY - types);
        self.forbid(others);
        lanes.types().overlaps(types).then(|| lanes.narrowed(types))
    }
}
