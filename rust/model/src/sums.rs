//! Parallel sums whose rounding does not depend on the number of threads.

use crate::parallel;

/// Items per task. Sums are taken within a block, then over the blocks in order.
pub(crate) const BLOCK: usize = 1024;

/// Adds up `K` sums, of which `part` gives the terms for each of `blocks`.
pub(crate) fn total<T: Send, const K: usize>(
    blocks: impl ExactSizeIterator<Item = T>,
    part: impl Fn(T) -> [f64; K] + Sync,
) -> [f64; K] {
    let mut parts = vec![[0.0; K]; blocks.len()];
    parallel::for_each(blocks.zip(&mut parts), |(block, terms)| *terms = part(block));
    std::array::from_fn(|sum| parts.iter().map(|part| part[sum]).sum())
}

/// The sum of `values`, in eight running parts so that it vectorises.
#[inline(always)]
pub(crate) fn sum(values: &[f64]) -> f64 {
    let (groups, rest) = values.as_chunks::<8>();
    let mut parts = [0.0; 8];
    for group in groups {
        parts = std::array::from_fn(|lane| parts[lane] + group[lane]);
    }
    parts.iter().chain(rest).sum()
}

/// The sum of the products of `a` and `b`.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let blocks = a.chunks(BLOCK).zip(b.chunks(BLOCK));
    total(blocks, |(a, b)| [a.iter().zip(b).map(|(a, b)| a * b).sum()])[0]
}
