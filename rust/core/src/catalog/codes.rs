//! Vectors rounded to one byte a coordinate, which give a lower bound on every distance.
//!
//! A row is brought to unit length under cosine, and then centred and scaled to u. Its *code* is a
//! vector q of integers with a step s of its own, such that s q is close to u. The *gap* of two
//! codes is the squared Euclidean distance between those rounded vectors.
//!
//! # The bound
//!
//! The rounding error e = |u - s q| is measured for each row, so by the triangle inequality
//!
//! ```text
//! |u₁ - u₂| ≥ √gap - e₁ - e₂.
//! ```
//!
//! The gap is computed in float32, as |s₁q₁|² + |s₂q₂|² - 2 s₁s₂ q₁·q₂. That is off by at most
//! 8 · 2⁻²⁴ times the sum of the two squares, whose root is below 0.001 (|s₁q₁| + |s₂q₂|). Each e
//! is widened by its share of this. A Manhattan distance is at least the Euclidean one, so the
//! bound holds for it too.
//!
//! The product q₁·q₂ is an exact integer, so a gap is the same on every processor.

use super::Vectors;
use super::byte_products::{self, PADDING};
use super::metric::dot;
use crate::{Control, Item, Result, can_allocate, parallel, simd};

/// The integers of a code lie strictly between this and its negative. They are stored plus this.
pub(super) const OFFSET: u8 = 64;
/// The products of longer codes could overflow.
const MAX_WIDTH: usize = 1 << 18;
/// The square of a smaller step would underflow in float32.
const LEAST_STEP: f64 = 1e-18;
/// Rows whose mean is taken as the centre.
const CENTER_ROWS: usize = 1024;
/// Rows that one thread encodes at a time.
const BLOCK: usize = 64;
/// The bytes in a cache line.
const LINE: usize = 64;

/// What a gap and its bound need to know of a code, besides its integers.
#[derive(Clone, Copy, Default)]
pub(crate) struct Scale {
    pub(super) step: f32,
    /// |s q|².
    pub(super) square: f32,
    /// The widened rounding error.
    pub error: f32,
}

/// The codes of some vectors.
pub(crate) struct Codes {
    dimensions: usize,
    /// The length of a stored code, which is padded with zeros.
    width: usize,
    /// The codes begin at `start`, on a cache line, so that none spans more lines than it must.
    values: Vec<u8>,
    start: usize,
    scales: Vec<Scale>,
}

impl Codes {
    /// The codes of a catalog's rows, and the factor by which the rows were scaled.
    pub(super) fn of_vectors(vectors: &Vectors, control: &Control) -> Result<(Self, f64)> {
        let (count, width) = (vectors.len(), vectors.dimensions());
        ensure!(
            can_allocate(count * width),
            "this search keeps a byte for each coordinate, and {count} x {width} do not fit in memory"
        );
        let (mut center, mut row) = (vec![0.0; width], vec![0.0; width]);
        let sample = spread_sample(count, CENTER_ROWS);
        for &item in &sample {
            vectors.write_row(item, &mut row);
            center
                .iter_mut()
                .zip(&row)
                .for_each(|(sum, value)| *sum += value / sample.len() as f64);
        }
        let factor = 0.5 / vectors.extent().max(1e-100);
        let write = |index, row: &mut _| {
            vectors.write_centered(index as Item, (&center, factor), row, |value| value)
        };
        Ok((Self::new(count, width, &write, control)?, factor))
    }

    /// Encodes `count` rows within the unit ball, each of which `write` supplies.
    pub(super) fn new(
        count: usize,
        dimensions: usize,
        write: &(dyn Fn(usize, &mut [f64]) + Sync),
        control: &Control,
    ) -> Result<Self> {
        ensure!(dimensions <= MAX_WIDTH, "this search takes at most {MAX_WIDTH} dimensions");
        let width = dimensions.next_multiple_of(PADDING);
        let (mut values, mut scales) =
            (vec![OFFSET; count * width + LINE], vec![Scale::default(); count]);
        let start = values.as_ptr().align_offset(LINE).min(LINE);
        let blocks = values[start..].chunks_mut(BLOCK * width).zip(scales.chunks_mut(BLOCK));
        parallel::try_for_each(blocks.enumerate(), |(block, (codes, scales))| {
            let mut row = vec![0.0; dimensions];
            for (offset, (code, scale)) in codes.chunks_mut(width).zip(scales).enumerate() {
                write(block * BLOCK + offset, &mut row);
                *scale = encode(&mut row, code);
            }
            control.check()
        })?;
        Ok(Self { dimensions, width, values, start, scales })
    }

    pub fn len(&self) -> usize {
        self.scales.len()
    }

    pub fn dimensions(&self) -> usize {
        self.dimensions
    }

    pub(super) fn width(&self) -> usize {
        self.width
    }

    #[inline(always)]
    pub(super) fn stored(&self, item: Item) -> &[u8] {
        &self.values[self.start + item as usize * self.width..][..self.width]
    }

    #[inline(always)]
    pub fn scale(&self, item: Item) -> Scale {
        self.scales[item as usize]
    }

    #[inline(always)]
    pub(super) fn integers(&self, item: Item) -> impl Iterator<Item = i8> {
        self.stored(item).iter().map(|&value| value.wrapping_sub(OFFSET) as i8)
    }

    /// About half the mean gap between two rows.
    pub(super) fn mean_square(&self) -> f32 {
        let squares = self.scales.iter().map(|scale| f64::from(scale.square));
        (squares.sum::<f64>() / self.len().max(1) as f64) as f32
    }

    /// Adds the rounded vector of `item` to `sums`, and returns its length.
    pub(super) fn add_to(&self, item: Item, sums: &mut [f64]) -> f64 {
        let Scale { step, square, .. } = self.scale(item);
        for (sum, value) in sums.iter_mut().zip(self.integers(item)) {
            *sum += f64::from(step) * f64::from(value);
        }
        f64::from(square).sqrt()
    }

    /// Starts loading the beginning of a code.
    #[inline(always)]
    pub fn prefetch(&self, item: Item) {
        simd::prefetch(&self.scales, item as usize);
        for line in 0..4 {
            simd::prefetch(&self.values, self.start + item as usize * self.width + LINE * line);
        }
    }

    /// Calls `visit(index, bound)` with a lower bound on the scaled Euclidean distance from
    /// `request` to each of `items`. `scratch` only lends its memory.
    #[inline(always)]
    pub fn bounds(
        &self,
        request: Item,
        items: &[Item],
        scratch: &mut Vec<i8>,
        mut visit: impl FnMut(usize, f32),
    ) {
        /// Codes that are being loaded while one is multiplied.
        const AHEAD: usize = 6;

        items.iter().take(AHEAD).for_each(|&item| self.prefetch(item));
        let (arch, own) = (simd::arch(), self.scale(request));
        simd::lightly_vectorized(
            #[inline(always)]
            || {
                scratch.clear();
                scratch.extend(self.integers(request));
                let excess =
                    i32::from(OFFSET) * scratch.iter().map(|&it| i32::from(it)).sum::<i32>();
                for (index, &item) in items.iter().enumerate() {
                    items.get(index + AHEAD).inspect(|&&later| self.prefetch(later));
                    let product = byte_products::dot(arch, self.stored(item), scratch) - excess;
                    let Scale { step, square, error } = self.scale(item);
                    visit(index, lower_bound(gap(own, step, square, product), own.error + error));
                }
            },
        );
    }
}

/// The least distance between two rows whose codes have this gap and this sum of errors.
#[inline(always)]
pub(super) fn lower_bound(gap: f32, errors: f32) -> f32 {
    simd::max(gap.sqrt() - errors, 0.0)
}

#[inline(always)]
pub(super) fn gap(own: Scale, step: f32, square: f32, product: i32) -> f32 {
    simd::max((own.square + square) - 2.0 * own.step * step * product as f32, 0.0)
}

/// Writes the code of `row`, which is left holding the rounding errors.
fn encode(row: &mut [f64], code: &mut [u8]) -> Scale {
    /// Adding this rounds a small number, and leaves it in the lowest bits.
    const ROUNDER: f64 = (3u64 << 51) as f64;

    let (step, squares) = simd::vectorized(
        #[inline(always)]
        || {
            // Non-negative floats order as their bits do, and a maximum of integers is vectorised.
            let largest = row.iter().fold(0, |most: u64, value| most.max(value.abs().to_bits()));
            let step = (f64::from_bits(largest) / f64::from(OFFSET - 1)).max(LEAST_STEP) as f32;
            let (unit, inverse, mut squares) = (f64::from(step), f64::from(step).recip(), 0);
            for (value, code) in row.iter_mut().zip(code) {
                let shifted = *value * inverse + ROUNDER;
                let integer = shifted.to_bits() as i32;
                *value -= (shifted - ROUNDER) * unit;
                (*code, squares) =
                    ((integer as u8).wrapping_add(OFFSET), squares + integer * integer);
            }
            (step, squares)
        },
    );
    let length = f64::from(step) * f64::from(squares).sqrt();
    // The last term covers the rounding of u itself, and whatever underflows.
    let error = 1.001 * dot(row, row).sqrt() + 0.001 * length + 1e-15;
    Scale { step, square: (length * length) as f32, error: error as f32 }
}

/// Up to `wanted` distinct items out of `count`, in ascending order; the same on every call.
pub(super) fn spread_sample(count: usize, wanted: usize) -> Vec<Item> {
    use rand::{RngExt, SeedableRng};

    // One item is drawn from each of equal stretches, so that no period in the log can alias.
    let (mut rng, wanted) = (rand_xoshiro::SplitMix64::seed_from_u64(0), wanted.min(count));
    let edge = |index: usize| (index as u64 * count as u64 / wanted as u64) as Item;
    (0..wanted).map(|index| rng.random_range(edge(index)..edge(index + 1))).collect()
}
