//! A 16-ary tree of bounding boxes over the items, to find the clients that a tile could serve
//! better than they are served now.
//!
//! A *floor* is a lower bound on a cost. A floor is computed by the same monotone operations, in
//! the same order, as the cost that it bounds, so rounding cannot lift it above that cost. Boxes
//! prune well in few dimensions only.

use super::costs::{Costs, Norm};
use super::costs_to_beat::CostsToBeat;
use super::simd_lanes::{Aligned, LANES, Lanes, mask, reduce};
use crate::catalog::Metric;
use crate::simd::{max, min, vectorized};

/// Groups per call of a kernel.
const BLOCK: usize = 16;

/// Sixteen boxes per group, indexed by `group * dimensions + axis`. Unused lanes repeat a box.
struct Level {
    low: Vec<Aligned<Lanes>>,
    /// `None` where the boxes are points.
    high: Option<Vec<Aligned<Lanes>>>,
}

impl Level {
    #[inline(always)]
    fn high(&self) -> &[Aligned<Lanes>] {
        self.high.as_ref().unwrap_or(&self.low)
    }

    /// Sums `term(least, greatest)` of the differences between a box and `extent` over the axes.
    #[inline(always)]
    fn sum_gaps(
        &self,
        groups: &[u32],
        extent: &[(f64, f64)],
        out: &mut [Lanes],
        term: impl Fn(f64, f64) -> f64,
    ) {
        let (lows, highs) = (self.low.as_slice(), self.high());
        for (&group, out) in groups.iter().zip(out) {
            let axes = group as usize * extent.len()..(group as usize + 1) * extent.len();
            let boxes = lows[axes.clone()].iter().zip(&highs[axes]);
            let mut sums = [0.0; LANES];
            for ((Aligned(low), Aligned(high)), &(from, to)) in boxes.zip(extent) {
                for lane in 0..LANES {
                    let least = max(max(low[lane] - to, from - high[lane]), 0.0);
                    sums[lane] += term(least, max(high[lane] - from, to - low[lane]));
                }
            }
            *out = sums;
        }
    }
}

pub(crate) struct Boxes {
    norm: Norm,
    dimensions: usize,
    /// Level 0 holds the items, and the last level one group.
    levels: Vec<Level>,
}

impl Boxes {
    /// Boxes around the rows of `coordinates`, which are in order of position.
    pub fn new(coordinates: &[f64], dimensions: usize, norm: Norm) -> Self {
        let transposed = |count: usize, value: &dyn Fn(usize) -> f64| -> Vec<_> {
            (0..count.div_ceil(LANES) * dimensions)
                .map(|index| {
                    let (first, axis) = (index / dimensions * LANES, index % dimensions);
                    Aligned(std::array::from_fn(|lane| {
                        value((first + lane).min(count - 1) * dimensions + axis)
                    }))
                })
                .collect()
        };
        let low = transposed(coordinates.len() / dimensions, &|index| coordinates[index]);
        let mut levels = vec![Level { low, high: None }];
        while let Some(below) = levels.last().filter(|level| level.low.len() > dimensions) {
            let groups = below.low.len() / dimensions;
            let low = transposed(groups, &|index| reduce(below.low[index].0, min));
            let high = transposed(groups, &|index| reduce(below.high()[index].0, max));
            levels.push(Level { low, high: Some(high) });
        }
        Self { norm, dimensions, levels }
    }

    /// The clients that an item of `tile`, `hops` away, might serve for less than their cost in
    /// `to_beat`.
    pub fn within(&self, costs: &Costs, tile: usize, to_beat: &CostsToBeat, hops: f64) -> Vec<u32> {
        self.descend(0, costs, &self.extent(tile), to_beat, hops)
    }

    /// Hands `visit` blocks of groups of clients, with a floor on each client's cost to any item of
    /// `tile`. They include every client that [`Self::within`] gives. With a client in each lane
    /// this takes a tenth of the time of the costs themselves.
    pub fn visit_floors(
        &self,
        costs: &Costs,
        tile: usize,
        to_beat: &CostsToBeat,
        hops: f64,
        mut visit: impl FnMut(&[u32], &[Lanes]),
    ) {
        let extent = self.extent(tile);
        self.floors(0, &self.descend(1, costs, &extent, to_beat, hops), costs, &extent, &mut visit);
    }

    /// The box around a tile: its least and greatest coordinate on each axis.
    fn extent(&self, tile: usize) -> Vec<(f64, f64)> {
        let axes = &self.levels[0].low[tile * self.dimensions..][..self.dimensions];
        axes.iter().map(|axis| (reduce(axis.0, min), reduce(axis.0, max))).collect()
    }

    /// The boxes of level `last`, in order, that may hold a client whose cost an item in `extent`
    /// could beat.
    fn descend(
        &self,
        last: usize,
        costs: &Costs,
        extent: &[(f64, f64)],
        to_beat: &CostsToBeat,
        hops: f64,
    ) -> Vec<u32> {
        let mut groups = vec![0_u32];
        for level in (last..self.levels.len()).rev() {
            let (mut near, mut kept) = (vec![0; groups.len() * LANES], 0);
            self.floors(level, &groups, costs, extent, &mut |groups, floors| {
                kept += vectorized(
                    #[inline(always)]
                    || select(groups, floors, to_beat.level(level), hops, &mut near[kept..]),
                );
            });
            near.truncate(kept);
            groups = near;
        }
        groups
    }

    /// The least cost between `extent` and each box of `groups`, a block at a time.
    fn floors(
        &self,
        level: usize,
        groups: &[u32],
        costs: &Costs,
        extent: &[(f64, f64)],
        visit: &mut dyn FnMut(&[u32], &[Lanes]),
    ) {
        let level = &self.levels[level];
        let mut floors = Aligned([[0.0; LANES]; BLOCK]);
        for groups in groups.chunks(BLOCK) {
            let out = &mut floors.0[..groups.len()];
            vectorized(
                #[inline(always)]
                || {
                    match (self.norm.metric, self.norm.period) {
                        (Metric::Manhattan, None) => {
                            level.sum_gaps(groups, extent, out, |gap, _| gap)
                        }
                        (Metric::Manhattan, Some(side)) => {
                            level.sum_gaps(groups, extent, out, |gap, span| min(gap, side - span));
                        }
                        (_, None) => level.sum_gaps(groups, extent, out, |gap, _| gap * gap),
                        (_, Some(side)) => {
                            level.sum_gaps(groups, extent, out, |gap, span| {
                                min(gap, side - span).powi(2)
                            });
                        }
                    }
                    costs.finish(self.norm.metric, out.as_flattened_mut());
                },
            );
            visit(groups, out);
        }
    }
}

/// Lists the boxes whose floor is under their cost to beat, and returns how many there are.
#[inline(always)]
fn select(
    groups: &[u32],
    floors: &[Lanes],
    to_beat: &[Lanes],
    hops: f64,
    near: &mut [u32],
) -> usize {
    let mut kept = 0;
    for (&group, floors) in groups.iter().zip(floors) {
        let to_beat = &to_beat[group as usize];
        let lanes = mask(|lane| floors[lane] + hops < to_beat[lane]);
        // Eight boxes at a time, from a table: a loop over the set bits mispredicts its end.
        for (half, byte) in lanes.to_le_bytes().into_iter().enumerate() {
            let first = group * LANES as u32 + 8 * half as u32;
            for (slot, lane) in near[kept..kept + 8].iter_mut().zip(SET_BITS[usize::from(byte)]) {
                *slot = first + u32::from(lane);
            }
            kept += byte.count_ones() as usize;
        }
    }
    kept
}

/// For each byte, the indices of its set bits, then padding.
static SET_BITS: [[u8; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut byte = 0;
    while byte < 256 {
        let (mut rest, mut count) = (byte, 0);
        while rest != 0 {
            table[byte][count] = usize::trailing_zeros(rest) as u8;
            (rest, count) = (rest & (rest - 1), count + 1);
        }
        byte += 1;
    }
    table
};
