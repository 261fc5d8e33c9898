//! Rows in IEEE half precision, which are widened to single precision just before they are used.
//!
//! Widening is exact, so float16 needs no kernels of its own and gives the very results of float32.
//! It costs a pass over a row in the first-level cache, and halves what is read from memory. A row
//! of 384 values takes 74 ns with AVX-512, against 136 ns with the `half` crate.

use std::cell::Cell;

use crate::simd::{self, Arch};

/// Values that are widened at a time. As float32 they fill a cache line.
const LANES: usize = 16;

thread_local! {
    static SPARE: Cell<Vec<f32>> = const { Cell::new(Vec::new()) };
}

/// Room for widened rows. It is taken from the thread on first use, and goes back when dropped.
#[derive(Default)]
pub(crate) struct Scratch(Option<Vec<f32>>);

impl Scratch {
    /// Rows of one length, given by their bits, in single precision.
    pub fn widen<const N: usize>(&mut self, rows: [&[u16]; N]) -> [&[f32]; N] {
        let stride = rows[0].len().next_multiple_of(LANES).max(LANES);
        let space = self.0.get_or_insert_with(|| SPARE.take());
        space.resize(space.len().max(N * stride + LANES), 0.0);
        // A store across two cache lines takes twice as long.
        let start = space.as_ptr().align_offset(LANES * size_of::<f32>()).min(LANES);
        let (mut rest, mut widened) = (&mut space[start..], [&[][..]; N]);
        for (row, widened) in rows.into_iter().zip(&mut widened) {
            let out;
            (out, rest) = rest.split_at_mut(stride);
            widen(row, &mut out[..row.len()]);
            *widened = &out[..row.len()];
        }
        widened
    }
}

impl Drop for Scratch {
    #[inline]
    fn drop(&mut self) {
        if let Some(space) = self.0.take() {
            SPARE.set(space);
        }
    }
}

fn widen(halves: &[u16], out: &mut [f32]) {
    let done = widen_blocks(halves.as_chunks().0, out.as_chunks_mut().0) * LANES;
    for (out, &half) in out[done..].iter_mut().zip(&halves[done..]) {
        *out = single(half);
    }
}

/// Widens as many blocks as the processor has instructions for: all or none. Without those, a
/// distance takes three times as long.
fn widen_blocks(halves: &[[u16; LANES]], out: &mut [[f32; LANES]]) -> usize {
    #[cfg(target_arch = "x86_64")]
    use {bytemuck::cast, simd::Floats};

    match (simd::arch(), out.iter_mut().zip(halves)) {
        (Arch::Portable, _) => 0,
        #[cfg(target_arch = "x86_64")]
        (Arch::Avx2(set), blocks) => set.run(
            #[inline(always)]
            || {
                for (out, &block) in blocks {
                    let [low, high] = cast(block);
                    *out = cast([set.widen(low), set.widen(high)]);
                }
                halves.len()
            },
        ),
        #[cfg(target_arch = "x86_64")]
        (Arch::Avx512(set), blocks) => set.run(
            #[inline(always)]
            || {
                for (out, &block) in blocks {
                    *out = cast(set.widen(cast(block)));
                }
                halves.len()
            },
        ),
    }
}

/// The value of a float16. No step makes a subnormal float32, which would stall the processor.
#[inline(always)]
fn single(half: u16) -> f32 {
    /// A step of one in a float32's exponent.
    const EXPONENT: u32 = 1 << 23;
    /// The difference between the biases of the two exponents.
    const REBIAS: u32 = (127 - 15) * EXPONENT;

    let (sign, bits) = (u32::from(half & 0x8000) << 16, u32::from(half & 0x7fff) << 13);
    let magnitude = match bits / EXPONENT {
        // A subnormal is given a leading one, which is then subtracted.
        0 => f32::from_bits(bits + REBIAS + EXPONENT) - f32::from_bits(REBIAS + EXPONENT),
        // Infinity or NaN.
        31 => f32::from_bits(bits + 2 * REBIAS),
        _ => f32::from_bits(bits + REBIAS),
    };
    f32::from_bits(magnitude.to_bits() | sign)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_value_is_widened_as_the_standard_defines_it() {
        let all: Vec<u16> = (0..=u16::MAX).collect();
        let mut scratch = Scratch::default();
        let [widened] = scratch.widen([&all]);
        for (&half, &fast) in all.iter().zip(widened) {
            let (exponent, fraction) = (i32::from(half >> 10 & 31), f32::from(half & 1023));
            let magnitude = match exponent {
                0 => fraction / (1 << 24) as f32,
                31 if fraction == 0.0 => f32::INFINITY,
                31 => f32::NAN,
                _ => (1024.0 + fraction) * (1 << exponent) as f32 / (1 << 25) as f32,
            };
            let expected = if half >> 15 == 1 { -magnitude } else { magnitude };
            for found in [fast, single(half)] {
                assert!(
                    found.to_bits() == expected.to_bits() || found.is_nan() && expected.is_nan()
                );
            }
        }
    }
}
