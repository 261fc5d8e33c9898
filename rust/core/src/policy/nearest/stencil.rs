//! The nearest cached item on a flat grid, at a radius that reaches at most 16 points.
//!
//! These are the masks of [`lists`](super::lists) without the lists. Every point has its neighbours
//! at the same offsets, so a hit reads one table, and the masks that an admission changes lie in five
//! short runs, each flipped by one vector instruction.

use super::{Coin, Finder};
use crate::catalog::{Acceptance, Catalog, Offset, Space};
use crate::{Item, Result};

const POINTS: usize = u16::BITS as usize;
/// The farthest that a neighbour lies along either axis.
const REACH: usize = 2;
const WIDTH: usize = 2 * REACH + 1;
/// A run of masks, padded to a whole vector.
type Run = [u16; 8];

pub(super) struct Stencil {
    side: usize,
    /// By rank: what to add to an item, with wrapping, to get its neighbour.
    offsets: [Item; POINTS],
    distances: [f64; POINTS],
    chances: [f64; POINTS],
    certain: bool,
    /// For each y, the bits to flip in the square around a point, less what lies off the edge.
    patches: Vec<[Run; WIDTH]>,
    /// Item 0's mask comes after a margin, so that every square lies within.
    masks: Vec<u16>,
}

impl Stencil {
    /// The steps to a point's neighbours, if this finder can serve the catalog at this radius.
    fn steps(catalog: &Catalog, radius: f64) -> Option<(usize, Vec<(f64, Offset)>)> {
        let Space::Grid(grid) = catalog.space() else { return None };
        let small =
            !grid.wraps() && grid.side() >= size_of::<Run>() / 2 && radius < REACH as f64 + 1.0;
        small.then(|| (grid.side(), grid.steps(radius))).filter(|(_, steps)| steps.len() < POINTS)
    }

    pub fn fits(catalog: &Catalog, radius: f64) -> bool {
        Self::steps(catalog, radius).is_some()
    }

    /// An empty cache's finder, if one [`fits`](Self::fits).
    pub fn new(catalog: &Catalog, radius: f64, acceptance: &Acceptance) -> Result<Option<Self>> {
        let Some((side, steps)) = Self::steps(catalog, radius) else { return Ok(None) };
        let others: Vec<f64> = steps.iter().map(|step| step.0).collect();
        let mut stencil = Self {
            side,
            offsets: [0; POINTS],
            distances: [0.0; POINTS],
            chances: [1.0; POINTS],
            certain: matches!(acceptance, Acceptance::Always),
            patches: vec![Default::default(); side],
            masks: vec![0; (side + WIDTH) * side + size_of::<Run>()],
        };
        stencil.distances[1..=others.len()].copy_from_slice(&others);
        stencil.chances[1..=others.len()].copy_from_slice(&acceptance.of_distances(&others)?);
        for (rank, (dx, dy)) in
            std::iter::once((0, 0)).chain(steps.iter().map(|step| step.1)).enumerate()
        {
            stencil.offsets[rank] = (dx * side as i64 + dy) as Item;
            // A point is the neighbour at (dx, dy) of the point at (-dx, -dy) from it.
            for (y, patch) in (0..).zip(&mut stencil.patches) {
                if (0..side as i64).contains(&(y - dy)) {
                    patch[(REACH as i64 - dx) as usize][(REACH as i64 - dy) as usize] = 1 << rank;
                }
            }
        }
        Ok(Some(stencil))
    }

    #[inline(always)]
    fn flip(&mut self, item: Item) {
        let patch = &self.patches[(item % self.side as Item) as usize];
        for (row, bits) in patch.iter().enumerate() {
            let run: &mut Run =
                self.masks[item as usize + row * self.side..].first_chunk_mut().expect("a margin");
            *run = std::array::from_fn(|lane| run[lane] ^ bits[lane]);
        }
    }
}

impl Finder for Stencil {
    #[inline(always)]
    fn find(&mut self, _: usize, item: Item, coin: &mut Coin) -> Option<(Item, f64)> {
        let mask = self.masks[item as usize + REACH * self.side + REACH];
        let rank = std::num::NonZero::new(mask)?.trailing_zeros() as usize;
        let accepted = self.certain || coin.accepts(self.chances[rank]);
        accepted.then_some((item.wrapping_add(self.offsets[rank]), self.distances[rank]))
    }

    #[inline(always)]
    fn insert(&mut self, item: Item) {
        self.flip(item);
    }

    #[inline(always)]
    fn remove(&mut self, item: Item) {
        self.flip(item);
    }
}
