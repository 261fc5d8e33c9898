//! The three metrics, in float64.
//!
//! Sums run over a fixed number of interleaved lanes and never fuse a multiplication with an
//! addition, so every instruction set rounds alike.

use std::str::FromStr;

use super::coordinate::{BLOCK, Coordinate};
use crate::{Error, simd};

/// A way to measure the distance between two vectors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Metric {
    /// One minus the cosine of the angle, from 0 to 2.
    Cosine,
    /// The L2 norm of the difference.
    Euclidean,
    /// The L1 norm of the difference.
    Manhattan,
}

impl FromStr for Metric {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "cosine" => Ok(Self::Cosine),
            "euclidean" => Ok(Self::Euclidean),
            "manhattan" => Ok(Self::Manhattan),
            _ => Err(Error::Invalid(format!(
                "metric must be 'cosine', 'euclidean' or 'manhattan', got '{name}'"
            ))),
        }
    }
}

impl Metric {
    /// The greatest Euclidean distance between two rows within `radius`, once rows are brought to
    /// unit length under cosine.
    #[inline]
    pub(super) fn euclidean_radius(self, radius: f64, dimensions: usize) -> f64 {
        // The float64 distance that decides a pair has rounding errors of its own.
        let rounding = 4.0 * (dimensions as f64 + 8.0) * f64::EPSILON;
        match self {
            Self::Cosine => (2.0 * (radius + rounding)).sqrt(),
            Self::Euclidean | Self::Manhattan => radius,
        }
    }

    /// The distance from `a` to `b`. Cosine alone calls `squared_norms`, for |a|²|b|².
    #[inline]
    pub(super) fn between<A, B>(self, a: &[A], b: &[B], squared_norms: impl FnOnce() -> f64) -> f64
    where
        A: Coordinate,
        B: Coordinate,
    {
        match self {
            // Taking one root of the product, and not a product of two roots, makes the distance
            // between equal vectors exactly zero.
            Self::Cosine => (1.0 - dot(a, b) / squared_norms().sqrt()).clamp(0.0, 2.0),
            Self::Euclidean => sum(a, b, |x, y| (x - y) * (x - y)).sqrt(),
            Self::Manhattan => sum(a, b, |x, y| (x - y).abs()),
        }
    }
}

#[inline]
pub(super) fn dot<A: Coordinate, B: Coordinate>(a: &[A], b: &[B]) -> f64 {
    sum(a, b, |x, y| x * y)
}

#[inline]
pub(super) fn manhattan_norm(a: &[f32]) -> f64 {
    sum(a, a, |x, _| x.abs())
}

#[inline]
fn sum<A, B>(a: &[A], b: &[B], term: impl Fn(f64, f64) -> f64 + Copy) -> f64
where
    A: Coordinate,
    B: Coordinate,
{
    let (a_blocks, a_rest) = a.as_chunks::<BLOCK>();
    let (b_blocks, b_rest) = b.as_chunks::<BLOCK>();
    let mut total = 0.0;
    if !a_blocks.is_empty() {
        let mut lanes = [0.0; BLOCK];
        simd::vectorized_for(
            #[inline(always)]
            |arch| {
                let mut sums = [0.0; BLOCK];
                for (a, b) in a_blocks.iter().zip(b_blocks) {
                    let (a, b) = (A::values(a, arch), B::values(b, arch));
                    for lane in 0..BLOCK {
                        sums[lane] += term(a[lane], b[lane]);
                    }
                }
                lanes = sums;
            },
        );
        for width in [8, 4, 2, 1] {
            for lane in 0..width {
                lanes[lane] += lanes[lane + width];
            }
        }
        total = lanes[0];
    }
    for (&a, &b) in a_rest.iter().zip(b_rest) {
        total += term(a.value(), b.value());
    }
    total
}
