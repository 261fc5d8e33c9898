//! The nearest cached item on a flat grid, at a radius that reaches at most 13 points.
//!
//! These are the [masks](super::masks) without the lists. Every point has its neighbours at the
//! same offsets, so a hit reads one table, and the masks that an admission changes lie in five
//! short runs, each flipped by one vector instruction. That takes about 60% of the time of a walk.
//! It knows neither scopes, ghosts nor rules.

use super::similar::{Chance, Nearest, Status};
use crate::catalog::{Acceptance, Catalog, Offset, Space};
use crate::{Item, Result};

/// A mask has a bit for each of this many neighbours. The bits above say which patch its point has.
const POINTS: usize = 13;
/// The farthest that a neighbour lies along either axis.
const MAX_OFFSET: usize = 2;
const WIDTH: usize = 2 * MAX_OFFSET + 1;
/// A run of masks, padded to a whole vector.
type Run = [u16; LANES];
const LANES: usize = 8;

/// The bits to flip in the square around a point.
#[derive(Clone, Copy, Default)]
#[repr(align(16))]
struct Patch([Run; WIDTH]);

/// The fixed tables, in one piece so that the request loop needs one register to address them.
struct Tables {
    /// By rank: what to add to an item, with wrapping, to get its neighbour.
    offsets: [Item; 16],
    distances: [f64; 16],
    chances: [f64; 16],
    /// Near the two edges in y, a patch leaves out what would spill into the next row.
    patches: [Patch; 1 << (16 - POINTS)],
}

pub(super) struct Stencil {
    side: usize,
    tables: Tables,
    /// Item 0's mask comes after a margin, so that every square lies within.
    masks: Vec<u16>,
}

impl Stencil {
    /// The side, and the steps to a point's other neighbours, if this matcher can be used.
    fn steps(catalog: &Catalog, radius: f64) -> Option<(usize, Vec<(f64, Offset)>)> {
        let Space::Grid(grid) = catalog.space() else { return None };
        let small = !grid.wraps() && grid.side() >= LANES && radius < MAX_OFFSET as f64 + 1.0;
        small.then(|| (grid.side(), grid.steps(radius))).filter(|(_, steps)| steps.len() < POINTS)
    }

    pub fn fits(catalog: &Catalog, radius: f64) -> bool {
        Self::steps(catalog, radius).is_some()
    }

    /// An empty cache's matcher, if one [`fits`](Self::fits).
    pub fn new(catalog: &Catalog, radius: f64, acceptance: &Acceptance) -> Result<Option<Self>> {
        let Some((side, steps)) = Self::steps(catalog, radius) else { return Ok(None) };
        let others: Vec<f64> = steps.iter().map(|step| step.0).collect();
        let mut tables = Tables {
            offsets: [0; 16],
            distances: [0.0; 16],
            chances: [1.0; 16],
            patches: Default::default(),
        };
        tables.distances[1..=others.len()].copy_from_slice(&others);
        tables.chances[1..=others.len()].copy_from_slice(&acceptance.of_distances(&others)?);

        // Patch y is that of row position y on a grid of side WIDTH.
        let offsets = std::iter::once((0, 0)).chain(steps.iter().map(|step| step.1));
        for (rank, (dx, dy)) in offsets.enumerate() {
            tables.offsets[rank] = (dx * side as i64 + dy) as Item;
            // A point is the neighbour at (dx, dy) of the point at (-dx, -dy) from it.
            let (row, lane) =
                ((MAX_OFFSET as i64 - dx) as usize, (MAX_OFFSET as i64 - dy) as usize);
            for y in (0..WIDTH).filter(|y| (MAX_OFFSET..MAX_OFFSET + WIDTH).contains(&(y + lane))) {
                tables.patches[y].0[row][lane] = 1 << rank;
            }
        }
        let mut masks = vec![0; (side + WIDTH) * side + LANES];
        for (y, mask) in (0..side).cycle().zip(&mut masks[MAX_OFFSET * side + MAX_OFFSET..]) {
            let patch =
                if y < MAX_OFFSET { y } else { (y + WIDTH).saturating_sub(side).max(MAX_OFFSET) };
            *mask = (patch << POINTS) as u16;
        }
        Ok(Some(Self { side, tables, masks }))
    }

    /// The search for one block.
    #[inline(always)]
    pub fn lookup(&mut self) -> impl Nearest {
        Lookup { side: self.side as u16, tables: &self.tables, masks: &mut self.masks }
    }
}

/// The stencil as slices, which the compiler can keep in registers.
struct Lookup<'a> {
    side: u16,
    tables: &'a Tables,
    masks: &'a mut [u16],
}

impl Lookup<'_> {
    #[inline(always)]
    fn mask(&self, item: Item) -> u16 {
        self.masks[MAX_OFFSET * usize::from(self.side) + MAX_OFFSET + item as usize]
    }
}

impl Nearest for Lookup<'_> {
    #[inline(always)]
    fn find(
        &self,
        _: usize,
        item: Item,
        _: &[Status],
        chance: Option<&mut Chance>,
    ) -> Option<(Item, f64)> {
        let cached = std::num::NonZero::new(u32::from(self.mask(item)) & ((1 << POINTS) - 1))?;
        let rank = cached.trailing_zeros() as usize;
        let Tables { offsets, distances, chances, .. } = self.tables;
        let (entry, distance) = (item.wrapping_add(offsets[rank]), distances[rank]);
        let accepted = chance.is_none_or(|chance| chance.accepts(chances[rank]));
        accepted.then_some((entry, distance))
    }

    fn find_ghost(&self, _: usize, _: Item, _: &[Status]) -> Option<(Item, f64)> {
        unreachable!("a cache with ghosts does not use the stencil")
    }

    #[inline(always)]
    fn toggle(&mut self, item: Item) {
        let side = usize::from(self.side);
        let Patch(patch) = &self.tables.patches[usize::from(self.mask(item) >> POINTS)];
        let square = &mut self.masks[item as usize..][..(WIDTH - 1) * side + LANES];
        for (row, bits) in patch.iter().enumerate() {
            let run = &mut square[row * side..row * side + LANES];
            let flipped: Run = std::array::from_fn(|lane| run[lane] ^ bits[lane]);
            run.copy_from_slice(&flipped);
        }
    }
}
