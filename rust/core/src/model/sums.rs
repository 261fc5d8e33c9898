//! Parallel sums whose rounding does not depend on the number of threads.

use rayon::prelude::*;

/// Items per task. Sums are taken within a block, then over the blocks in order.
pub(super) const BLOCK: usize = 1024;

/// Adds up `K` sums from their parts, in order.
pub(super) fn total<const K: usize>(
    parts: impl IndexedParallelIterator<Item = [f64; K]>,
) -> [f64; K] {
    let parts: Vec<_> = parts.collect();
    std::array::from_fn(|sum| parts.iter().map(|part| part[sum]).sum())
}

/// The sum of `values`, in eight running parts so that it vectorises.
#[inline(always)]
pub(super) fn sum(values: &[f64]) -> f64 {
    let (groups, rest) = values.as_chunks::<8>();
    let mut parts = [0.0; 8];
    for group in groups {
        parts = std::array::from_fn(|lane| parts[lane] + group[lane]);
    }
    parts.iter().chain(rest).sum()
}

/// The sum of the products of `a` and `b`.
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let blocks = a.par_chunks(BLOCK).zip(b.par_chunks(BLOCK));
    total(blocks.map(|(a, b)| [a.iter().zip(b).map(|(a, b)| a * b).sum()]))[0]
}
