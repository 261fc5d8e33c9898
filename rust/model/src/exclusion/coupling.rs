//! Measures how far the items of each list exclude one another.
//!
//! This is the only part of the model that looks at the neighbours of neighbours. It samples long
//! lists, so its cost grows with the number of pairs and not with the square of the degree.

use std::ops::Range;

use super::nearest_cached::{BundledLists, Coupling, Presence};
use crate::exponential::exp_m1;
use crate::{Control, Problem, Result};

/// A longer list is represented by about this many of its items.
const SAMPLES: usize = 32;
/// A sampled neighbour's own list is read no further than this, or than 16 times the list in hand.
/// Otherwise the leaves of a star would each read the whole list of its centre.
const MAX_READ: usize = 1024;

/// Sets the couplings of `bundles` for the occupancies in `presence`. In a cache of fixed
/// `capacity` any two items also exclude each other a little, as they compete for places.
pub(super) fn measure(
    problem: &Problem,
    presence: &[Presence],
    dependence: impl Fn(usize) -> f64,
    capacity: f64,
    bundles: &mut BundledLists<'_>,
    control: &Control,
) -> Result<()> {
    let strengths = match problem.acceptance {
        Some(_) => Some(strengths(problem, presence, dependence, bundles, control)?),
        None => None,
    };
    let lists = Lists { problem, presence, strengths, rivalry: (1.0 / capacity) as f32 };
    let scratch = || vec![[0.0; 2]; problem.len()];
    bundles.couple(scratch, |sums, item, couplings| lists.couple(item, sums, couplings), control)
}

struct Lists<'a> {
    problem: &'a Problem,
    presence: &'a [Presence],
    /// For each entry, 1 minus the correlation of its item with the list's own; absent if all
    /// are 1.
    strengths: Option<Vec<f32>>,
    /// The strength with which any two items exclude each other.
    rivalry: f32,
}

impl Lists<'_> {
    /// `sums` collects, for each item, the occupancy so far of those next to it, weighted by their
    /// strength and by its square.
    fn couple(&self, item: usize, sums: &mut [[f32; 2]], couplings: &mut Vec<Coupling>) {
        let (problem, entries) = (self.problem, self.problem.others(item));
        let mut mass = 0.0;
        for neighbor in entries.clone().map(|entry| problem.neighbor(entry)) {
            sums[neighbor] = [0.0; 2];
            mass += self.presence[neighbor].cached;
        }
        // Systematic sampling: one neighbour for each `quantum` of occupancy, and all heavier ones.
        let quantum = if entries.len() > SAMPLES { mass / SAMPLES as f32 } else { 0.0 };
        let (mut owed, mut nearer, mut touching) = (quantum / 2.0, 0.0, false);

        for entry in entries.clone() {
            let neighbor = problem.neighbor(entry);
            let Presence { cached, absent } = self.presence[neighbor];
            let [first, second] =
                sums[neighbor].map(|sum| sum / f32::max(nearer, f32::MIN_POSITIVE));
            let second = if self.strengths.is_some() { second } else { first };
            touching |= first > 0.0;
            let rivalry = (1.0 - first) * self.rivalry * absent;
            let (first, second) = (first + rivalry, second + rivalry);
            // The nearer items exclude this one with various strengths. That mixture is replaced by
            // one overlap and one strength that have the same first two moments.
            let strength = if second > 0.0 { (second / first).min(1.0) } else { 1.0 };
            let overlap = (first / strength).min(1.0);
            couplings.push(Coupling { overlap, strength, own_strength: self.strength(entry) });

            if cached < quantum {
                owed += cached;
                if owed < quantum && nearer > 0.0 {
                    continue;
                }
                owed -= quantum;
            }
            nearer += cached.max(quantum);
            self.mark(self.beyond(neighbor, entries.len()), cached.max(quantum), sums);
        }
        if !touching && (2..=SAMPLES).contains(&entries.len()) {
            self.attract(item, sums, couplings);
        }
    }

    /// If no two neighbours touch, as on a lattice, what couples them is the other neighbours that
    /// they share. By keeping those out, each makes room for the other: a negative overlap.
    fn attract(&self, item: usize, sums: &mut [[f32; 2]], couplings: &mut [Coupling]) {
        let (problem, entries) = (self.problem, self.problem.others(item));
        let beyond = |entry| self.beyond(problem.neighbor(entry), entries.len());
        entries.clone().flat_map(beyond).for_each(|far| sums[problem.neighbor(far)] = [0.0; 2]);
        let mut nearer = f32::MIN_POSITIVE;
        for (entry, coupling) in entries.clone().zip(couplings) {
            let shared = beyond(entry).filter(|&far| problem.neighbor(far) != item).map(|far| {
                let other = problem.neighbor(far);
                sums[other][0] * self.strength(far) * self.presence[other].cached
            });
            coupling.overlap -= (shared.sum::<f32>() / nearer).min(1.0);
            let cached = self.presence[problem.neighbor(entry)].cached;
            nearer += cached;
            self.mark(beyond(entry), cached, sums);
        }
    }

    /// The entries of `neighbor`'s list that are read on behalf of a list of the given `length`.
    fn beyond(&self, neighbor: usize, length: usize) -> Range<usize> {
        let entries = self.problem.others(neighbor);
        entries.start..entries.end.min(entries.start + MAX_READ.max(16 * length))
    }

    /// Adds `weight` to the sums of the items at `entries`.
    fn mark(&self, entries: Range<usize>, weight: f32, sums: &mut [[f32; 2]]) {
        let items = &self.problem.lists.indices()[entries.clone()];
        match &self.strengths {
            None => items.iter().for_each(|&item| sums[item as usize][0] += weight),
            Some(strengths) => {
                for (&item, strength) in items.iter().zip(&strengths[entries]) {
                    let [first, second] = &mut sums[item as usize];
                    *first += weight * strength;
                    *second += weight * strength * strength;
                }
            }
        }
    }

    fn strength(&self, entry: usize) -> f32 {
        self.strengths.as_ref().map_or(1.0, |strengths| strengths[entry])
    }
}

/// How strongly each entry's item excludes the list's own, when offers may be refused.
///
/// Only the nearest cached item is offered, so a neighbour matters as far as its presence changes
/// the chance of a miss. The ratio of that chance with and without it is the odds ratio of the two
/// items being cached, from which their joint probability follows. A cached neighbour also takes a
/// share of the item's traffic, which shortens its stay as far as its `dependence` on that goes.
fn strengths(
    problem: &Problem,
    presence: &[Presence],
    dependence: impl Fn(usize) -> f64,
    bundles: &mut BundledLists<'_>,
    control: &Control,
) -> Result<Vec<f32>> {
    bundles.run(presence, control)?;
    let mut values = bundles.nearest();
    for (item, outcome) in bundles.outcomes[..problem.len()].iter().enumerate() {
        let miss = f64::from(outcome.miss);
        let others = problem.others(item).map(|entry| presence[problem.neighbor(entry)].cached);
        // If the number of cached neighbours is Poisson, one more of them takes about this share of
        // the item's traffic. Where offers are nearly always accepted, the room that it makes for
        // the item offsets that loss, hence the factor `open`.
        let taken = f64::from(outcome.open) / (2.0 + f64::from(others.sum::<f32>()));
        let shortened = 1.0 + exp_m1(-taken * dependence(item));
        // The chances that the walk goes past this entry, and that it does and then misses.
        let (mut passed, mut missed_later) = (f64::from(outcome.vacant), f64::from(outcome.vacant));
        for entry in problem.others(item).rev() {
            let (nearest, refusal) = (f64::from(values[entry]), 1.0 - problem.accepted(entry));
            let reached = passed + nearest;
            let missed_sooner = (miss - missed_later - nearest * refusal).max(0.0);
            let with = missed_sooner + reached * refusal;
            let without = missed_sooner + reached * missed_later / passed;
            let pair = [item, problem.neighbor(entry)].map(|item| f64::from(presence[item].cached));
            values[entry] = 1.0 - correlation(pair, (shortened * with / without).min(1.0)) as f32;
            (passed, missed_later) = (reached, missed_later + nearest * refusal);
        }
        control.check()?;
    }
    Ok(values)
}

/// P(both) / (P(one) P(other)) for two events with the given chances and an odds ratio up to 1.
fn correlation([one, other]: [f64; 2], odds_ratio: f64) -> f64 {
    if odds_ratio == 0.0 {
        return 0.0;
    }
    let linear = 1.0 - (1.0 - odds_ratio) * (one + other);
    let root = (linear * linear + 4.0 * (1.0 - odds_ratio) * odds_ratio * one * other).sqrt();
    (2.0 * odds_ratio / (linear + root)).min(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_correlation_gives_back_the_odds_ratio() {
        for (one, other, ratio) in [(0.01, 0.02, 0.4), (0.7, 0.9, 0.1), (0.5, 0.2, 1.0)] {
            let both = one * other * correlation([one, other], ratio);
            let found = both * (1.0 - one - other + both) / ((one - both) * (other - both));
            assert!((found - ratio).abs() < 1e-12);
        }
    }
}
