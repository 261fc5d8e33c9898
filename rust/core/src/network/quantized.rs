//! Floors on the costs between a client and a tile, measured once and kept in 1.5 bytes a pair.
//!
//! In hundreds of dimensions boxes prune nothing and a cost takes hundreds of operations. These
//! answer "could this candidate help?" in a few, and only those that could are priced exactly. They
//! are quadratic in the catalog, so they are built only while they fit in [`BUDGET`].

use super::simd_lanes::{LANES, Lanes, reduce};
use crate::simd::{max, min, vectorized};
use crate::{Control, Result, parallel};

/// The most bytes that the rows may take, enough for about 19,000 items.
pub(super) const BUDGET: usize = 512 << 20;

/// Tiles measured in parallel before their rows are filed.
const BAND: usize = 32;

/// A client's costs to one tile: lane `i` costs at least `floor + codes[i] * step`.
#[derive(Clone, Copy)]
pub(super) struct Row {
    pub floor: f32,
    step: f32,
    codes: [u8; LANES],
}

impl Row {
    #[inline(always)]
    fn encode(costs: &Lanes) -> Self {
        let floor = round_down(reduce(*costs, min));
        let mut above = [0.0; LANES];
        for (above, cost) in above.iter_mut().zip(costs) {
            *above = if *cost < f64::INFINITY { cost - f64::from(floor) } else { 0.0 };
        }
        let step = round_down(reduce(above, max) / f64::from(u8::MAX)).max(f32::MIN_POSITIVE);
        // The cast rounds down and saturates; the factor covers the rounding of the quotient.
        let scale = (1.0 - 1e-9) / f64::from(step);
        let mut codes = [0; LANES];
        for (code, above) in codes.iter_mut().zip(above) {
            *code = (above * scale) as u8;
        }
        Self { floor, step, codes }
    }

    #[inline(always)]
    pub fn decode(&self, floors: &mut Lanes) {
        for (floor, code) in floors.iter_mut().zip(self.codes) {
            *floor = f64::from(self.floor) + f64::from(code) * f64::from(self.step);
        }
    }
}

/// The rows of each tile, by client. `measure` yields a tile's costs to the clients up to its own
/// last, in whole groups where it can; the others follow by symmetry.
pub(super) fn build(
    items: usize,
    measure: impl Fn(usize, &mut dyn FnMut(&[Lanes])) + Sync,
    control: &Control,
) -> Result<Vec<Vec<Row>>> {
    let tiles = items.div_ceil(LANES);
    let encode = |tile: usize| {
        let (mut own, mut mirrored) = (Vec::with_capacity(items), Vec::with_capacity(tile * LANES));
        measure(tile, &mut |costs| {
            vectorized(
                #[inline(always)]
                || {
                    for costs in costs {
                        own.push(Row::encode(costs));
                    }
                    for group in costs.as_chunks::<LANES>().0 {
                        for lane in 0..LANES {
                            mirrored.push(Row::encode(&group.each_ref().map(|costs| costs[lane])));
                        }
                    }
                },
            );
        });
        control.advance(tile as u64 + 1).map(|()| (own, mirrored))
    };

    let mut rows: Vec<Vec<Row>> = Vec::with_capacity(tiles);
    control.begin((tiles * (tiles + 1) / 2) as u64);
    for first in (0..tiles).step_by(BAND) {
        let band = first..tiles.min(first + BAND);
        for (own, mirrored) in parallel::try_map(band, encode)? {
            let clients = LANES.min(items - rows.len() * LANES);
            for (earlier, group) in rows.iter_mut().zip(mirrored.chunks(LANES)) {
                earlier.extend_from_slice(&group[..clients]);
            }
            rows.push(own);
        }
    }
    Ok(rows)
}

/// The greatest finite `f32` that is not above `value`.
#[inline(always)]
pub(super) fn round_down(value: f64) -> f32 {
    let nearest = (value as f32).min(f32::MAX);
    if f64::from(nearest) > value { nearest.next_down() } else { nearest }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn floors_are_below_the_costs_and_close_at_ordinary_scales() {
        for scale in [0.0, 1e-60, 1e-9, 1.0, 1e9, 1e60] {
            let costs: Lanes = std::array::from_fn(|lane| scale * (2.0 + (lane as f64).sin()));
            let mut floors = [0.0; LANES];
            Row::encode(&costs).decode(&mut floors);
            let slack = if (1e-30..1e30).contains(&scale) { scale / 120.0 } else { f64::INFINITY };
            for (floor, cost) in floors.into_iter().zip(costs) {
                assert!(floor <= cost && cost - floor <= slack, "{floor} for {cost}");
            }
        }
    }
}
