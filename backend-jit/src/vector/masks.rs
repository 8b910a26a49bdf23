//! Sets of rows, and the rows that are left undone.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64X2, I64X2};
use cranelift_codegen::ir::{self, InstBuilder};

use super::Emitter;

/// For each row, whether something holds. It is kept in the first form that can hold it, since each
/// costs less than the next.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mask {
    Known(bool),
    /// An `i64` with a bit for each row of the block.
    Word(ir::Value),
    /// An `i64x2` for the pair of rows, each lane all ones or all zeros.
    Lanes(ir::Value),
}

impl Emitter<'_> {
    /// The lanes of a mask that is not known.
    fn lanes_of(&mut self, mask: Mask) -> ir::Value {
        let word = match mask {
            Mask::Lanes(lanes) => return lanes,
            Mask::Word(word) => word,
            Mask::Known(_) => unreachable!("a known mask needs no instruction"),
        };
        if let Some(lanes) = self.spread_words.get(&word) {
            return *lanes;
        }
        let (both, bits) = (self.per_block().ins().splat(I64X2, word), self.loops.bits);
        let own = self.ins().band(both, bits);
        let lanes = self.ins().icmp(IntCC::Equal, own, bits);
        self.spread_words.insert(word, lanes);
        lanes
    }

    pub(super) fn not(&mut self, mask: Mask) -> Mask {
        match mask {
            Mask::Known(truth) => Mask::Known(!truth),
            Mask::Word(word) => Mask::Word(self.per_block().ins().bnot(word)),
            Mask::Lanes(lanes) => Mask::Lanes(self.ins().bnot(lanes)),
        }
    }

    pub(super) fn and(&mut self, left: Mask, right: Mask) -> Mask {
        match (left, right) {
            (Mask::Known(true), other) | (other, Mask::Known(true)) => other,
            (Mask::Known(false), _) | (_, Mask::Known(false)) => Mask::Known(false),
            _ if left == right => left,
            (Mask::Word(left), Mask::Word(right)) => {
                Mask::Word(self.per_block().ins().band(left, right))
            }
            _ => {
                let [left, right] = [left, right].map(|mask| self.lanes_of(mask));
                Mask::Lanes(self.ins().band(left, right))
            }
        }
    }

    pub(super) fn or(&mut self, left: Mask, right: Mask) -> Mask {
        match (left, right) {
            (Mask::Known(false), other) | (other, Mask::Known(false)) => other,
            (Mask::Known(true), _) | (_, Mask::Known(true)) => Mask::Known(true),
            _ if left == right => left,
            (Mask::Word(left), Mask::Word(right)) => {
                Mask::Word(self.per_block().ins().bor(left, right))
            }
            _ => {
                let [left, right] = [left, right].map(|mask| self.lanes_of(mask));
                Mask::Lanes(self.ins().bor(left, right))
            }
        }
    }

    pub(super) fn and_not(&mut self, kept: Mask, dropped: Mask) -> Mask {
        let others = self.not(dropped);
        self.and(kept, others)
    }

    pub(super) fn choose_mask(&mut self, test: Mask, then: Mask, otherwise: Mask) -> Mask {
        match (then, otherwise) {
            _ if then == otherwise => then,
            _ if then == test || then == Mask::Known(true) => self.or(test, otherwise),
            _ if otherwise == test => self.and(test, then),
            _ => {
                let (then, otherwise) = (self.and(test, then), self.and_not(otherwise, test));
                self.or(then, otherwise)
            }
        }
    }

    /// The doubles `then` in the rows of `test`, and `otherwise` in the others.
    pub(super) fn choose(
        &mut self,
        test: Mask,
        then: ir::Value,
        otherwise: ir::Value,
    ) -> ir::Value {
        match test {
            Mask::Known(false) => otherwise,
            _ if test == Mask::Known(true) || then == otherwise => then,
            _ => {
                let test = self.lanes_of(test);
                let test = self.cast(test, F64X2);
                self.ins().bitselect(test, then, otherwise)
            }
        }
    }

    pub(super) fn or_zero(&mut self, kept: Mask, doubles: ir::Value) -> ir::Value {
        match kept {
            Mask::Known(true) => doubles,
            Mask::Known(false) => self.doubles(0.0),
            _ => {
                let kept = self.lanes_of(kept);
                let kept = self.cast(kept, F64X2);
                self.ins().band(doubles, kept)
            }
        }
    }

    /// Leaves undone the active rows in `mask`.
    pub(super) fn forbid(&mut self, mask: Mask) {
        let rows = self.and(self.active, mask);
        self.undone = self.or(self.undone, rows);
    }

    /// Leaves undone the active rows that are not in `mask`.
    pub(super) fn require(&mut self, mask: Mask) {
        let others = self.not(mask);
        self.forbid(others);
    }

    /// What `compute` gives for the active rows in `mask`. If that is nothing, they are undone.
    pub(super) fn within<T>(
        &mut self,
        mask: Mask,
        compute: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<T> {
        let outer = self.active;
        self.active = self.and(outer, mask);
        let result = compute(self);
        self.forbid(Mask::Known(result.is_none()));
        self.active = outer;
        result
    }
}
