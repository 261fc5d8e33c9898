//! Vector instructions on processors other than x86-64, such as NEON, through the crate `wide`.
//!
//! Plain loops over four numbers are no substitute, since the compiler does not reliably keep their
//! sums in vector registers. On x86-64 they made the search for pairs up to three times slower.

use wide::{f32x4, u8x16};

use super::{Floats, Portable};

impl Floats for Portable {
    type Vector = f32x4;

    #[inline(always)]
    fn run<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline(always)]
    fn splat(self, value: f32) -> f32x4 {
        f32x4::splat(value)
    }

    #[inline(always)]
    fn add(self, a: f32x4, b: f32x4) -> f32x4 {
        a + b
    }

    #[inline(always)]
    fn sub(self, a: f32x4, b: f32x4) -> f32x4 {
        a - b
    }

    #[inline(always)]
    fn max(self, a: f32x4, b: f32x4) -> f32x4 {
        a.fast_max(b)
    }

    #[inline(always)]
    fn abs(self, a: f32x4) -> f32x4 {
        a.abs()
    }

    #[inline(always)]
    fn add_product(self, a: f32x4, b: f32x4, c: f32x4) -> f32x4 {
        a.mul_add(b, c)
    }

    #[inline(always)]
    fn sub_product(self, a: f32x4, b: f32x4, c: f32x4) -> f32x4 {
        a.mul_neg_add(b, c)
    }
}

/// A bit for each of the bytes that equals `byte`.
#[inline(always)]
pub(super) fn equal_bytes(bytes: [u8; 16], byte: u8) -> u16 {
    u8x16::from_array(bytes).simd_eq(u8x16::splat(byte)).to_bitmask() as u16
}
