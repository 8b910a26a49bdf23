//! Blocks and masks in AVX2 registers.

#![expect(clippy::undocumented_unsafe_blocks, reason = "a block proves its instructions")]

use std::arch::x86_64::*;

use super::{BLOCK, Block, Lanes, OnBlocks};
use crate::json::index::classes::TABLE;

pub(super) fn is_available() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("lzcnt")
        && is_x86_feature_detected!("popcnt")
}

#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
pub(super) fn run<Work: OnBlocks>(work: Work) -> Work::Output {
    work.run(Avx2([_mm256_setzero_si256(); 2]))
}

#[derive(Clone, Copy)]
struct Avx2([__m256i; 2]);

impl Avx2 {
    /// The classes of the bytes from `16 * ROW` on, which a shuffle can look up; 0 for the others.
    #[inline(always)]
    fn classes_in_row<const ROW: usize>(self, bytes: __m256i) -> __m256i {
        let entries = const { TABLE.as_chunks::<16>().0[ROW] };
        unsafe {
            let entries = _mm256_broadcastsi128_si256(_mm_loadu_si128(entries.as_ptr().cast()));
            // A byte of another row ends up with its top bit set, for which a shuffle gives 0.
            let column = _mm256_xor_si256(bytes, _mm256_set1_epi8(16 * ROW as i8));
            _mm256_shuffle_epi8(entries, _mm256_adds_epu8(column, _mm256_set1_epi8(0x70)))
        }
    }

    /// Rows 4 and 6 hold only letters, `@` and a backtick, which have no class.
    #[inline(always)]
    fn classes_of_half(self, bytes: __m256i) -> __m256i {
        let mut classes = self.classes_in_row::<0>(bytes);
        for row in [
            self.classes_in_row::<1>(bytes),
            self.classes_in_row::<2>(bytes),
            self.classes_in_row::<3>(bytes),
            self.classes_in_row::<5>(bytes),
            self.classes_in_row::<7>(bytes),
        ] {
            classes = unsafe { _mm256_or_si256(classes, row) };
        }
        classes
    }

    /// The bytes whose top bit is set, after a shift up by `SHIFT`.
    #[inline(always)]
    fn bits<const SHIFT: i32>(self) -> u64 {
        let Self([low, high]) = self;
        let (low, high) = unsafe {
            let (low, high) = (_mm256_slli_epi16::<SHIFT>(low), _mm256_slli_epi16::<SHIFT>(high));
            (_mm256_movemask_epi8(low), _mm256_movemask_epi8(high))
        };
        u64::from(low.cast_unsigned()) | u64::from(high.cast_unsigned()) << 32
    }
}

impl Block for Avx2 {
    type Lanes = FourLanes;

    #[inline(always)]
    fn load(self, bytes: &[u8; BLOCK]) -> Self {
        let first = bytes.as_ptr().cast::<__m256i>();
        unsafe { Self([_mm256_loadu_si256(first), _mm256_loadu_si256(first.add(1))]) }
    }

    #[inline(always)]
    fn classes(self) -> [u64; 4] {
        let classes = Self([self.classes_of_half(self.0[0]), self.classes_of_half(self.0[1])]);
        [classes.bits::<7>(), classes.bits::<6>(), classes.bits::<5>(), classes.bits::<4>()]
    }
}

#[derive(Clone, Copy)]
struct FourLanes(__m256i);

impl Lanes for FourLanes {
    const COUNT: usize = 4;

    #[inline(always)]
    unsafe fn load(first: *const u64) -> Self {
        Self(unsafe { _mm256_loadu_si256(first.cast()) })
    }

    #[inline(always)]
    unsafe fn filled(lanes: u32) -> Self {
        unsafe {
            let (lanes, each) = (_mm256_set1_epi64x(lanes.into()), _mm256_setr_epi64x(1, 2, 4, 8));
            Self(_mm256_cmpeq_epi64(_mm256_and_si256(lanes, each), each))
        }
    }

    #[inline(always)]
    unsafe fn store(self, first: *mut u64) {
        unsafe { _mm256_storeu_si256(first.cast(), self.0) }
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self(unsafe { _mm256_and_si256(self.0, other.0) })
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        Self(unsafe { _mm256_or_si256(self.0, other.0) })
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        Self(unsafe { _mm256_xor_si256(self.0, other.0) })
    }

    #[inline(always)]
    fn without(self, other: Self) -> Self {
        Self(unsafe { _mm256_andnot_si256(other.0, self.0) })
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(unsafe { _mm256_add_epi64(self.0, other.0) })
    }

    #[inline(always)]
    fn shifted_up<const BITS: i32>(self) -> Self {
        Self(unsafe { _mm256_slli_epi64::<BITS>(self.0) })
    }

    #[inline(always)]
    fn top_bit(self) -> Self {
        Self(unsafe { _mm256_srli_epi64(self.0, 63) })
    }

    #[inline(always)]
    fn next_lanes(self, previous: Self) -> Self {
        Self(unsafe {
            _mm256_alignr_epi8(self.0, _mm256_permute2x128_si256(previous.0, self.0, 0x21), 8)
        })
    }

    #[inline(always)]
    fn nonzero_lanes(self) -> u32 {
        unsafe {
            let zero_lanes = _mm256_cmpeq_epi64(self.0, _mm256_setzero_si256());
            _mm256_movemask_pd(_mm256_castsi256_pd(zero_lanes)).cast_unsigned() ^ 0b1111
        }
    }
}
