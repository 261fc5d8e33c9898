//! The few least gaps from a request, kept in a sorted array while others stream past.

use crate::{Item, simd};

/// Gaps that are compared with the greatest kept one at once.
const CHUNK: usize = 32;

/// A non-negative float and an index in one word, which orders by the float and then by the index.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Ranked(u64);

impl Ranked {
    /// Fills the places that nothing has taken yet.
    pub const NONE: Self = Self::vacant(f32::INFINITY);

    /// The same, for places that nothing greater than `value` may take.
    pub const fn vacant(value: f32) -> Self {
        Self::new(value, Item::MAX)
    }

    pub fn is_vacant(self) -> bool {
        self.index() == Item::MAX
    }

    #[inline(always)]
    pub const fn new(value: f32, index: u32) -> Self {
        Self((value.to_bits() as u64) << 32 | index as u64)
    }

    #[inline(always)]
    pub fn value(self) -> f32 {
        f32::from_bits((self.0 >> 32) as u32)
    }

    #[inline(always)]
    pub fn index(self) -> u32 {
        self.0 as u32
    }
}

/// Merges `items` with their `gaps` into the sorted array `least`, and returns the least gap.
///
/// The item `skipped` is left out, and so is one that `least` has already. The result does not
/// depend on the order in which items are offered.
pub(super) fn keep_least<const K: usize>(
    least: &mut [Ranked; K],
    gaps: &[f32],
    items: &[Item],
    skipped: Item,
) -> f32 {
    simd::vectorized(
        #[inline(always)]
        || {
            // Non-negative floats order as their bits do, and a minimum of integers is vectorised.
            let lowest =
                gaps.iter().fold(f32::INFINITY.to_bits(), |low, gap| low.min(gap.to_bits()));
            if f32::from_bits(lowest) <= least[K - 1].value() {
                let (chunks, rest) = gaps.as_chunks::<CHUNK>();
                let mut padded = [f32::NAN; CHUNK];
                padded[..rest.len()].copy_from_slice(rest);
                for (index, items) in items[..gaps.len()].chunks(CHUNK).enumerate() {
                    let gaps = chunks.get(index).unwrap_or(&padded);
                    let mut mask = at_most(gaps, least[K - 1].value());
                    while mask != 0 {
                        let at = mask.trailing_zeros() as usize;
                        mask &= mask - 1;
                        if items[at] != skipped {
                            insert(least, Ranked::new(gaps[at], items[at]));
                        }
                    }
                }
            }
            f32::from_bits(lowest)
        },
    )
}

/// A bit for each of `gaps` that is at most `limit`.
#[inline(always)]
fn at_most(gaps: &[f32; CHUNK], limit: f32) -> u32 {
    let mut mask = 0;
    for (bit, &gap) in gaps.iter().enumerate() {
        mask |= u32::from(gap <= limit) << bit;
    }
    mask
}

/// Inserts without a branch, since the place cannot be predicted. The greatest entry drops out.
#[inline(always)]
fn insert<const K: usize>(least: &mut [Ranked; K], new: Ranked) {
    let old = least.map(|ranked| ranked.0);
    let is_known = old.iter().fold(false, |is_known, &old| is_known | (old == new.0));
    let new = if is_known { u64::MAX } else { new.0 };
    least[0].0 = old[0].min(new);
    for at in 1..K {
        least[at].0 = old[at].min(old[at - 1].max(new));
    }
}
