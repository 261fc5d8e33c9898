//! A chain with arrivals at the leaf: problem (15), of which one cache (10) is the shortest case.
//!
//! By Proposition 5.3 the leaf takes the most popular regions, its parent the next, and the origin
//! the rest, so only the thresholds are unknown. At the optimum, the marginal cost of one node less
//! that of the next is the hop cost times the density at their threshold, and the origin's is zero.
//! A guess of the first threshold therefore implies all the others, and is found by bisection.
//!
//! The paper's Proposition 5.2 lists the thresholds in the opposite order, and its (15) has a stray
//! factor w_i in the second line.

use super::Level;
use super::regions::{Regions, Service, crossing};
use crate::{Control, Result};

/// The mean cost, and what each level does.
pub(super) fn solve(
    regions: &Regions,
    levels: &[Level],
    control: &Control,
) -> Result<(f64, Vec<Service>)> {
    let mut ends = Vec::with_capacity(regions.classes.len());
    let mut total = 0.0;
    for class in &regions.classes {
        total += class.size;
        ends.push(total);
    }
    let chain = Chain { regions, ends };

    let (mut cost, mut start) = (0.0, 0.0);
    let mut services = Vec::with_capacity(levels.len());
    for (index, level) in levels.iter().enumerate() {
        // The density jumps between classes, and a threshold at a jump does not fix the next one.
        // So each level is solved afresh, for the regions that those before it have left.
        let end = if level.capacity == 0.0 {
            start
        } else {
            crossing(start, total, |end| {
                control.check().map(|()| chain.takes_too_much(&levels[index..], start, end))
            })?
        };
        let shares = chain.shares(start, end);
        let beyond = chain.shares(end, total);
        let forwarded: f64 =
            regions.classes.iter().zip(beyond).map(|(class, share)| class.mass * share).sum();
        cost += regions.tiling_cost(end - start, level.capacity) + level.hop_cost * forwarded;
        services.push(Service { slots: regions.slots(&shares, level.capacity), shares });
        start = end;
    }
    Ok((cost, services))
}

/// The classes laid end to end by size, most popular first.
struct Chain<'a> {
    regions: &'a Regions,
    ends: Vec<f64>,
}

impl Chain<'_> {
    /// Whether the first of `levels` should serve no more than the stretch from `start` to `end`.
    fn takes_too_much(&self, levels: &[Level], start: f64, mut end: f64) -> bool {
        let mut marginal = self.regions.marginal_cost(end - start, levels[0].capacity);
        for (index, level) in levels.iter().enumerate() {
            if index > 0 && level.capacity > 0.0 {
                end += self.regions.size_at(marginal, level.capacity);
            }
            let next = self.ends.partition_point(|&class_end| class_end <= end);
            let Some(class) = self.regions.classes.get(next) else { return true };
            marginal -= level.hop_cost * class.density();
            if marginal < 0.0 {
                return false;
            }
        }
        true
    }

    /// How much of each class lies between `start` and `end`.
    fn shares(&self, start: f64, end: f64) -> Vec<f64> {
        let starts = std::iter::once(&0.0).chain(&self.ends);
        let share = |(&from, &to): (&f64, &f64)| {
            // A class can be too small to move the running sum; it goes with the one before it.
            let before =
                |at: f64| if at >= to { 1.0 } else { ((at - from) / (to - from)).max(0.0) };
            before(end) - before(start)
        };
        starts.zip(&self.ends).map(share).collect()
    }
}
