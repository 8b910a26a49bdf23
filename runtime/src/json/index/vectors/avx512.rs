//! Blocks and masks in AVX-512 registers.

#![expect(clippy::undocumented_unsafe_blocks, reason = "a block proves its instructions")]

use std::arch::x86_64::*;
use std::mem::MaybeUninit;

use super::{BLOCK, Block, Lanes, OnBlocks};
use crate::json::index::classes::TABLE;

/// The processors that slow their clock for 512-bit vectors have no VBMI2.
pub(super) fn is_available() -> bool {
    super::avx2::is_available()
        && is_x86_feature_detected!("avx512bw")
        && is_x86_feature_detected!("avx512vbmi")
        && is_x86_feature_detected!("avx512vbmi2")
}

#[target_feature(enable = "avx512bw,avx512vbmi,avx512vbmi2,bmi1,bmi2,lzcnt,popcnt")]
pub(super) fn run<Work: OnBlocks>(work: Work) -> Work::Output {
    work.run(Avx512(_mm512_setzero_si512()))
}

#[derive(Clone, Copy)]
struct Avx512(__m512i);

impl Block for Avx512 {
    type Lanes = EightLanes;

    #[inline(always)]
    fn load_padded(self, bytes: &[u8]) -> Self {
        // A masked load touches only the bytes that its mask names.
        unsafe {
            let present = _bzhi_u64(u64::MAX, bytes.len().min(BLOCK) as u32);
            let spaces = _mm512_set1_epi8(b' '.cast_signed());
            Self(_mm512_mask_loadu_epi8(spaces, present, bytes.as_ptr().cast()))
        }
    }

    #[inline(always)]
    fn load(self, bytes: &[u8; BLOCK]) -> Self {
        Self(unsafe { _mm512_loadu_si512(bytes.as_ptr().cast()) })
    }

    #[inline(always)]
    fn classes(self) -> [u64; 4] {
        let [low, high] = TABLE.as_chunks().0 else { unreachable!("the table is two blocks") };
        unsafe {
            let ascii = _mm512_min_epu8(self.0, _mm512_set1_epi8(127));
            let (low, high) = (self.load(low).0, self.load(high).0);
            let classes = _mm512_permutex2var_epi8(low, ascii, high);
            [
                _mm512_test_epi8_mask(classes, _mm512_set1_epi8(1)),
                _mm512_test_epi8_mask(classes, _mm512_set1_epi8(2)),
                _mm512_test_epi8_mask(classes, _mm512_set1_epi8(4)),
                _mm512_test_epi8_mask(classes, _mm512_set1_epi8(8)),
            ]
        }
    }

    #[inline(always)]
    fn write_positions(self, bits: u64, start: u32, out: &mut [MaybeUninit<u32>; BLOCK]) {
        const NUMBERS: [u8; BLOCK] = {
            let (mut numbers, mut at) = ([0; BLOCK], 0);
            while at < BLOCK {
                numbers[at] = at as u8;
                at += 1;
            }
            numbers
        };
        unsafe {
            let mut numbers = _mm512_maskz_compress_epi8(bits, self.load(&NUMBERS).0);
            let (start, mut left) = (_mm512_set1_epi32(start.cast_signed()), bits.count_ones());
            // Long strings leave few marks in a block, and half a store is much cheaper.
            if left <= 8 {
                let offsets = _mm256_cvtepu8_epi32(_mm512_castsi512_si128(numbers));
                let positions = _mm256_add_epi32(offsets, _mm512_castsi512_si256(start));
                return _mm256_storeu_si256(out.as_mut_ptr().cast(), positions);
            }
            for group in out.as_chunks_mut::<16>().0 {
                let offsets = _mm512_cvtepu8_epi32(_mm512_castsi512_si128(numbers));
                _mm512_storeu_si512(group.as_mut_ptr().cast(), _mm512_add_epi32(offsets, start));
                if left <= 16 {
                    break;
                }
                (numbers, left) = (_mm512_alignr_epi64(numbers, numbers, 2), left - 16);
            }
        }
    }
}

#[derive(Clone, Copy)]
struct EightLanes(__m512i);

impl Lanes for EightLanes {
    const COUNT: usize = 8;

    #[inline(always)]
    unsafe fn load(first: *const u64) -> Self {
        Self(unsafe { _mm512_loadu_si512(first.cast()) })
    }

    #[inline(always)]
    unsafe fn filled(lanes: u32) -> Self {
        Self(unsafe { _mm512_maskz_set1_epi64(lanes as u8, -1) })
    }

    #[inline(always)]
    unsafe fn store(self, first: *mut u64) {
        unsafe { _mm512_storeu_si512(first.cast(), self.0) }
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self(unsafe { _mm512_and_si512(self.0, other.0) })
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        Self(unsafe { _mm512_or_si512(self.0, other.0) })
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        Self(unsafe { _mm512_xor_si512(self.0, other.0) })
    }

    #[inline(always)]
    fn without(self, other: Self) -> Self {
        Self(unsafe { _mm512_andnot_si512(other.0, self.0) })
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(unsafe { _mm512_add_epi64(self.0, other.0) })
    }

    #[inline(always)]
    fn shifted_up<const BITS: i32>(self) -> Self {
        Self(unsafe { _mm512_sllv_epi64(self.0, _mm512_set1_epi64(BITS.into())) })
    }

    #[inline(always)]
    fn top_bit(self) -> Self {
        Self(unsafe { _mm512_srli_epi64(self.0, 63) })
    }

    #[inline(always)]
    fn next_lanes(self, previous: Self) -> Self {
        Self(unsafe { _mm512_alignr_epi64(self.0, previous.0, 7) })
    }

    #[inline(always)]
    fn nonzero_lanes(self) -> u32 {
        unsafe { _mm512_test_epi64_mask(self.0, self.0) }.into()
    }
}
