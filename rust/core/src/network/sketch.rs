//! Floors on the costs between a client and a tile, measured once and kept in 1.5 bytes a pair.
//!
//! In hundreds of dimensions boxes prune nothing and a cost takes hundreds of operations. A sketch
//! answers "could this candidate help?" in a few, and only those that could are priced exactly. It
//! is quadratic in the catalog, so it is built only while it fits in [`BUDGET`].

use super::lanes::{LANES, Lanes, max, min, reduce};

/// The most bytes that a sketch may take, enough for about 19,000 items.
pub(super) const BUDGET: usize = 512 << 20;

/// A client's costs to one tile: lane `i` costs at least `floor + codes[i] * step`.
#[derive(Clone, Copy)]
pub(super) struct Row {
    pub floor: f32,
    step: f32,
    codes: [u8; LANES],
}

impl Row {
    #[inline(always)]
    pub fn encode(costs: &Lanes) -> Self {
        let floor = round_down(reduce(*costs, min));
        let finite = costs.map(|cost| if cost.is_finite() { cost } else { 0.0 });
        let range = max(reduce(finite, max) - f64::from(floor), 0.0);
        let step = round_down(range / f64::from(u8::MAX)).max(f32::MIN_POSITIVE);
        // The cast rounds down and saturates; the factor covers the rounding of the quotient.
        let scale = (1.0 - 1e-9) / f64::from(step);
        let codes = costs.map(|cost| ((cost - f64::from(floor)) * scale) as u8);
        Self { floor, step, codes }
    }

    #[inline(always)]
    pub fn decode(&self, floors: &mut Lanes) {
        for (floor, code) in floors.iter_mut().zip(self.codes) {
            *floor = f64::from(self.floor) + f64::from(code) * f64::from(self.step);
        }
    }
}

/// The greatest finite `f32` that is not above `value`.
#[inline(always)]
pub(super) fn round_down(value: f64) -> f32 {
    let nearest = (value as f32).min(f32::MAX);
    if f64::from(nearest) > value { nearest.next_down() } else { nearest }
}
