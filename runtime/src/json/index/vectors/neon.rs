//! Blocks and masks in NEON registers.

#![expect(clippy::undocumented_unsafe_blocks, reason = "a block proves its instructions")]

use std::arch::aarch64::*;

use super::{BLOCK, Block, Lanes, OnBlocks};
use crate::json::index::classes::TABLE;

#[target_feature(enable = "neon")]
pub(super) fn run<Work: OnBlocks>(work: Work) -> Work::Output {
    work.run(Neon([vdupq_n_u8(0); 4]))
}

/// Lane `i` of register `r` holds byte `4 * i + r`, so that shifts can gather the bits in order.
#[derive(Clone, Copy)]
struct Neon([uint8x16_t; 4]);

impl Neon {
    /// The bytes that have `bit`.
    #[inline(always)]
    fn bits(self, bit: u8) -> u64 {
        let test = |bytes| unsafe { vtstq_u8(bytes, vdupq_n_u8(bit)) };
        let [first, second, third, fourth] = self.0.map(test);
        unsafe {
            let four = vsriq_n_u8(vsriq_n_u8(fourth, third, 1), vsriq_n_u8(second, first, 1), 2);
            let doubled = vreinterpretq_u16_u8(vsriq_n_u8(four, four, 4));
            vget_lane_u64(vreinterpret_u64_u8(vshrn_n_u16(doubled, 4)), 0)
        }
    }
}

impl Block for Neon {
    type Lanes = TwoLanes;

    #[inline(always)]
    fn load(self, bytes: &[u8; BLOCK]) -> Self {
        let uint8x16x4_t(first, second, third, fourth) = unsafe { vld4q_u8(bytes.as_ptr()) };
        Self([first, second, third, fourth])
    }

    #[inline(always)]
    fn classes(self) -> [u64; 4] {
        // A lookup past the end of its half of the table changes nothing.
        let classes = Self(self.0.map(|bytes| unsafe {
            let (low, high) = (vld1q_u8_x4(TABLE.as_ptr()), vld1q_u8_x4(TABLE[64..].as_ptr()));
            vqtbx4q_u8(vqtbl4q_u8(low, bytes), high, vsubq_u8(bytes, vdupq_n_u8(64)))
        }));
        [1, 2, 4, 8].map(|bit| classes.bits(bit))
    }
}

#[derive(Clone, Copy)]
struct TwoLanes(uint64x2_t);

impl Lanes for TwoLanes {
    const COUNT: usize = 2;

    #[inline(always)]
    unsafe fn load(first: *const u64) -> Self {
        Self(unsafe { vld1q_u64(first) })
    }

    #[inline(always)]
    unsafe fn filled(lanes: u32) -> Self {
        Self(unsafe { vtstq_u64(vdupq_n_u64(lanes.into()), vld1q_u64([1, 2].as_ptr())) })
    }

    #[inline(always)]
    unsafe fn store(self, first: *mut u64) {
        unsafe { vst1q_u64(first, self.0) }
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self(unsafe { vandq_u64(self.0, other.0) })
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        Self(unsafe { vorrq_u64(self.0, other.0) })
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        Self(unsafe { veorq_u64(self.0, other.0) })
    }

    #[inline(always)]
    fn without(self, other: Self) -> Self {
        Self(unsafe { vbicq_u64(self.0, other.0) })
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(unsafe { vaddq_u64(self.0, other.0) })
    }

    #[inline(always)]
    fn shifted_up<const BITS: i32>(self) -> Self {
        Self(unsafe { vshlq_n_u64::<BITS>(self.0) })
    }

    #[inline(always)]
    fn top_bit(self) -> Self {
        Self(unsafe { vshrq_n_u64(self.0, 63) })
    }

    #[inline(always)]
    fn next_lanes(self, previous: Self) -> Self {
        Self(unsafe { vextq_u64(previous.0, self.0, 1) })
    }

    #[inline(always)]
    fn nonzero_lanes(self) -> u32 {
        let (low, high) = unsafe { (vgetq_lane_u64(self.0, 0), vgetq_lane_u64(self.0, 1)) };
        u32::from(low != 0) | u32::from(high != 0) << 1
    }
}
