//! Regions grouped by their rate, and what it costs to tile them.
//!
//! Regions of equal rate are interchangeable, so they are solved as one class and treated alike.

use crate::Result;

/// The regions that have one rate.
pub(super) struct Class {
    /// Their share of all requests.
    pub mass: f64,
    /// Their claim on slots: the sum of rate^(1/power).
    pub size: f64,
    /// How many there are.
    pub area: f64,
}

impl Class {
    /// Requests per unit of size. It falls with the rate.
    pub fn density(&self) -> f64 {
        self.mass / self.size
    }
}

/// What one node does for a region of each class.
pub(super) struct Service {
    pub shares: Vec<f64>,
    pub slots: Vec<f64>,
}

pub(super) struct Regions {
    /// Most popular first. Regions without demand are in none.
    pub classes: Vec<Class>,
    pub gamma: f64,
    class_of: Vec<Option<u32>>,
}

impl Regions {
    pub fn new(rates: &[f64], total: f64, gamma: f64) -> Self {
        let rates = rates.iter().map(|rate| rate / total).enumerate();
        let mut ranked: Vec<(usize, f64)> = rates.clone().filter(|&(_, rate)| rate > 0.0).collect();
        ranked.sort_unstable_by(|a, b| b.1.total_cmp(&a.1));
        let mut regions = Self { classes: Vec::new(), gamma, class_of: vec![None; rates.len()] };
        for run in ranked.chunk_by(|a, b| a.1 == b.1) {
            for &(region, _) in run {
                regions.class_of[region] = Some(regions.classes.len() as u32);
            }
            let (rate, area) = (run[0].1, run.len() as f64);
            let size = area * rate.powf(regions.power().recip());
            regions.classes.push(Class { mass: area * rate, size, area });
        }
        regions
    }

    pub fn power(&self) -> f64 {
        1.0 + self.gamma / 2.0
    }

    /// The mean cost within a diamond of this area, from its centre: ζ area^(γ/2).
    pub fn cell_cost(&self, area: f64) -> f64 {
        (area / 2.0).powf(self.gamma / 2.0) / self.power()
    }

    /// Equation (10): the approximation cost of regions of total `size`, with slots spread at best.
    pub fn tiling_cost(&self, size: f64, capacity: f64) -> f64 {
        if size > 0.0 { size * self.cell_cost(size / capacity) } else { 0.0 }
    }

    /// The derivative of [`Regions::tiling_cost`] in `size`.
    pub fn marginal_cost(&self, size: f64, capacity: f64) -> f64 {
        (size / capacity / 2.0).powf(self.gamma / 2.0)
    }

    /// The size at which [`Regions::marginal_cost`] is `marginal`.
    pub fn size_at(&self, marginal: f64, capacity: f64) -> f64 {
        2.0 * capacity * marginal.powf(2.0 / self.gamma)
    }

    /// The sum of the classes' sizes, each times its entry in `loads`.
    pub fn size(&self, loads: &[f64]) -> f64 {
        self.classes.iter().zip(loads).map(|(class, load)| class.size * load).sum()
    }

    /// The slots per region of a node that spreads `capacity` in proportion to size times load.
    pub fn slots(&self, loads: &[f64], capacity: f64) -> Vec<f64> {
        let size = self.size(loads).max(f64::MIN_POSITIVE);
        let slots =
            |(class, load): (&Class, &f64)| class.size * load / size * capacity / class.area;
        self.classes.iter().zip(loads).map(slots).collect()
    }

    /// Gives each region the value of its class.
    pub fn spread(&self, by_class: &[f64], by_region: &mut [f64]) {
        for (value, class) in by_region.iter_mut().zip(&self.class_of) {
            *value = class.map_or(0.0, |class| by_class[class as usize]);
        }
    }
}

/// Where a function that rises from below zero at `low` to above it at `high` crosses zero, to the
/// last bit. Halving the bit patterns takes 64 steps at any scale. Neither end may be negative.
pub(super) fn crossing(
    low: f64,
    high: f64,
    mut is_above: impl FnMut(f64) -> Result<bool>,
) -> Result<f64> {
    let (mut low, mut high) = (low.to_bits(), high.to_bits());
    while low < high {
        let middle = low.midpoint(high);
        if is_above(f64::from_bits(middle))? {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    Ok(f64::from_bits(high))
}
