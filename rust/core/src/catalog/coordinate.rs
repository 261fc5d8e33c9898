//! The precisions in which vectors are stored, and their conversion to float64.
//!
//! The conversion is exact, so equal values give equal results in every precision. Float16 is
//! converted in registers, by the processor's own instruction where it has one. The `half` crate has
//! that instruction only behind a call, which takes a pass over the row and a buffer.

use std::hint::select_unpredictable;

use crate::simd::Arch;

/// Values that are converted at a time.
pub(super) const BLOCK: usize = 16;

/// One number of a stored vector.
pub(super) trait Coordinate: Copy {
    fn value(self) -> f64;

    /// The values of a block, in code that is compiled for the given instruction set.
    #[inline(always)]
    fn values(block: &[Self; BLOCK], _: Arch) -> [f64; BLOCK] {
        one_by_one(block)
    }
}

impl Coordinate for f64 {
    #[inline(always)]
    fn value(self) -> f64 {
        self
    }
}

impl Coordinate for f32 {
    #[inline(always)]
    fn value(self) -> f64 {
        self.into()
    }
}

/// The bits of a float16.
impl Coordinate for u16 {
    #[inline(always)]
    fn value(self) -> f64 {
        single(self).into()
    }

    #[inline(always)]
    fn values(block: &[Self; BLOCK], _arch: Arch) -> [f64; BLOCK] {
        #[cfg(target_arch = "x86_64")]
        if let Some(set) = _arch.avx2() {
            let [low, high] = bytemuck::cast(*block);
            return one_by_one::<f32>(&bytemuck::cast([set.widen(low), set.widen(high)]));
        }
        one_by_one(&singles(block))
    }
}

/// Converts a block to float32. Inlined beside the conversion to float64, this loop would be
/// vectorised two values at a time instead of four.
#[inline(never)]
fn singles(block: &[u16; BLOCK]) -> [f32; BLOCK] {
    block.map(single)
}

#[inline(always)]
fn one_by_one<T: Coordinate>(block: &[T; BLOCK]) -> [f64; BLOCK] {
    let mut values = [0.0; BLOCK];
    for lane in 0..BLOCK {
        values[lane] = block[lane].value();
    }
    values
}

/// The value of a float16. No step makes a subnormal float32, which would stall the processor.
#[inline(always)]
fn single(half: u16) -> f32 {
    /// A step of one in a float32's exponent.
    const EXPONENT: u32 = 1 << 23;
    /// The difference between the biases of the two exponents.
    const REBIAS: u32 = (127 - 15) * EXPONENT;

    let (sign, bits) = (u32::from(half & 0x8000) << 16, u32::from(half & 0x7fff) << 13);
    // A subnormal is given a leading one, which is then subtracted. Infinity and NaN keep an
    // exponent of all ones. Both are selected without a branch, so that loops are vectorised.
    let (is_subnormal, is_finite) = (bits < EXPONENT, bits < 31 * EXPONENT);
    let bias = select_unpredictable(is_finite, REBIAS, 2 * REBIAS);
    let bias = select_unpredictable(is_subnormal, REBIAS + EXPONENT, bias);
    let leading_one = select_unpredictable(is_subnormal, bias, 0);
    let magnitude = f32::from_bits(bits + bias) - f32::from_bits(leading_one);
    f32::from_bits(magnitude.to_bits() | sign)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_value_is_widened_as_the_standard_defines_it() {
        let all: Vec<u16> = (0..=u16::MAX).collect();
        let blocks = all.as_chunks().0.iter();
        let widened = blocks.flat_map(|block| u16::values(block, crate::simd::arch()));
        for (&half, fast) in all.iter().zip(widened) {
            let (exponent, fraction) = (i32::from(half >> 10 & 31), f32::from(half & 1023));
            let magnitude = match exponent {
                0 => fraction / (1 << 24) as f32,
                31 if fraction == 0.0 => f32::INFINITY,
                31 => f32::NAN,
                _ => (1024.0 + fraction) * (1 << exponent) as f32 / (1 << 25) as f32,
            };
            let expected = f64::from(if half >> 15 == 1 { -magnitude } else { magnitude });
            for found in [fast, half.value()] {
                assert!(
                    found.to_bits() == expected.to_bits() || found.is_nan() && expected.is_nan()
                );
            }
        }
    }
}
