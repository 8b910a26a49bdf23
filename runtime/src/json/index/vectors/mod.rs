//! Text and masks in vector registers, for each instruction set that has wide enough ones.

// The instructions beyond a target's baseline are unsafe to run where the processor lacks them.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;

use std::mem::MaybeUninit;
use std::ops::{Add, BitAnd, BitOr, BitXor};

use super::batch::Masks;

/// The bytes in a block.
pub(super) const BLOCK: usize = 64;

/// A block of text. A mask has a bit for each byte, the first byte's lowest.
///
/// A value of such a type is proof that the processor has its instructions.
pub(super) trait Block: Copy {
    type Lanes: Lanes;

    /// Another block.
    fn load(self, bytes: &[u8; BLOCK]) -> Self;

    /// A block of fewer `bytes`, followed by spaces.
    #[inline(always)]
    fn load_padded(self, bytes: &[u8]) -> Self {
        let mut padded = [b' '; BLOCK];
        padded[..bytes.len()].copy_from_slice(bytes);
        self.load(&padded)
    }

    /// The masks from `first` on, as many as fit.
    #[inline(always)]
    fn lanes(self, masks: &Masks, first: usize) -> Bits<Self::Lanes> {
        // SAFETY: `self` proves the instructions, and the slice has a mask for each lane.
        Bits(unsafe { Self::Lanes::load(masks[first..first + Self::Lanes::COUNT].as_ptr()) })
    }

    /// All ones in each lane that has a bit in `lanes`, and zero in the others.
    #[inline(always)]
    fn filled_lanes(self, lanes: u32) -> Bits<Self::Lanes> {
        // SAFETY: `self` proves the instructions.
        Bits(unsafe { Self::Lanes::filled(lanes) })
    }

    /// Asks for the cache line at `address`, which need not be valid.
    #[inline(always)]
    fn prefetch(self, _address: *const u8) {
        // SAFETY: a prefetch never faults.
        #[cfg(target_arch = "x86_64")]
        unsafe {
            std::arch::x86_64::_mm_prefetch(_address.cast(), std::arch::x86_64::_MM_HINT_T0);
        }
    }

    /// For each of the four bits of a [class](super::classes), the bytes that have it.
    fn classes(self) -> [u64; 4];

    /// Writes `start` plus the number of each set bit, and may write nonsense after those. A fixed
    /// count at a time is quicker than a loop whose end is mispredicted.
    #[inline(always)]
    fn write_positions(self, mut bits: u64, start: u32, out: &mut [MaybeUninit<u32>; BLOCK]) {
        for group in out.as_chunks_mut::<8>().0 {
            for slot in group {
                slot.write(start + bits.trailing_zeros());
                bits &= bits.wrapping_sub(1);
            }
            if bits == 0 {
                break;
            }
        }
    }
}

/// The masks of consecutive blocks, one in each lane of a register. As with a [`Block`], a value is
/// proof of the instructions.
pub(super) trait Lanes: Copy {
    const COUNT: usize;

    /// # Safety
    ///
    /// The processor must have the instructions, and `first` must start [`Self::COUNT`] masks.
    unsafe fn load(first: *const u64) -> Self;

    /// # Safety
    ///
    /// The processor must have the instructions.
    unsafe fn filled(lanes: u32) -> Self;

    /// # Safety
    ///
    /// `first` must start room for [`Self::COUNT`] masks.
    unsafe fn store(self, first: *mut u64);

    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    fn without(self, other: Self) -> Self;
    fn add(self, other: Self) -> Self;
    fn shifted_up<const BITS: i32>(self) -> Self;
    /// Each lane's highest bit, as its lowest.
    fn top_bit(self) -> Self;
    /// Each lane moved to the next one, with the last lane of `previous` in the first.
    fn next_lanes(self, previous: Self) -> Self;
    /// A bit for each lane that is not zero.
    fn nonzero_lanes(self) -> u32;
}

/// [`Lanes`] with operators.
#[derive(Clone, Copy)]
pub(super) struct Bits<L>(L);

macro_rules! operators {
    ($($operator:ident $method:ident $lanes:ident),*) => {$(
        impl<L: Lanes> $operator for Bits<L> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$lanes(other.0))
            }
        }
    )*};
}

operators!(BitAnd bitand and, BitOr bitor or, BitXor bitxor xor, Add add add);

impl<L: Lanes> Bits<L> {
    #[inline(always)]
    pub fn store(self, masks: &mut Masks, first: usize) {
        // SAFETY: the slice has a mask for each lane.
        unsafe { self.0.store(masks[first..first + L::COUNT].as_mut_ptr()) }
    }

    #[inline(always)]
    pub fn without(self, other: Self) -> Self {
        Self(self.0.without(other.0))
    }

    #[inline(always)]
    pub fn shifted_up<const BITS: i32>(self) -> Self {
        Self(self.0.shifted_up::<BITS>())
    }

    #[inline(always)]
    pub fn top_bit(self) -> Self {
        Self(self.0.top_bit())
    }

    /// Each block's last bit, as the first bit of the next block. `previous` has the masks that
    /// came before these, and is given these.
    #[inline(always)]
    pub fn carried(self, previous: &mut Self) -> Self {
        Self(self.0.next_lanes(std::mem::replace(previous, self).0).top_bit())
    }

    /// For each bit, whether an odd number of its block's bits are set at or below it.
    #[inline(always)]
    pub fn running_parity(mut self) -> Self {
        self = self ^ self.shifted_up::<1>();
        self = self ^ self.shifted_up::<2>();
        self = self ^ self.shifted_up::<4>();
        self = self ^ self.shifted_up::<8>();
        self = self ^ self.shifted_up::<16>();
        self ^ self.shifted_up::<32>()
    }

    #[inline(always)]
    pub fn nonzero_lanes(self) -> u32 {
        self.0.nonzero_lanes()
    }
}

/// Work that is compiled once for each kind of block.
pub(super) trait OnBlocks {
    type Output;

    /// `proof` is any block.
    fn run<B: Block>(self, proof: B) -> Self::Output;
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct Vectors(Kind);

#[derive(Clone, Copy, Debug)]
enum Kind {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    Neon,
}

impl Vectors {
    /// All that this processor has, the widest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let kinds: [(Kind, bool); _] = [
            #[cfg(target_arch = "x86_64")]
            (Kind::Avx512, avx512::is_available()),
            #[cfg(target_arch = "x86_64")]
            (Kind::Avx2, avx2::is_available()),
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            (Kind::Neon, cfg!(target_feature = "neon")),
        ];
        kinds.into_iter().filter(|(_, is_present)| *is_present).map(|(kind, _)| Self(kind))
    }

    #[inline(always)]
    pub(super) fn run<Work: OnBlocks>(self, work: Work) -> Work::Output {
        match self.0 {
            // SAFETY: `available` found these instructions.
            #[cfg(target_arch = "x86_64")]
            Kind::Avx512 => unsafe { avx512::run(work) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Kind::Avx2 => unsafe { avx2::run(work) },
            // SAFETY: as above.
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            Kind::Neon => unsafe { neon::run(work) },
        }
    }
}
