//! LocalSwap: replace one cached item at a time while that lowers the cost.
//!
//! The paper draws candidates from the demand and stops after a run of failures. This version makes
//! passes over all candidates in random order and stops after a pass that finds nothing, which
//! verifies the local optimum. Between full passes it revisits only the tiles where a swap moved
//! clients, since that is where the next improvement usually lies. Those visits also make swaps
//! that leave the cost exactly as it is: lattices have wide plateaus, and crossing them leads to
//! better optima.
//!
//! Garetto, Leonardi and Neglia (2021), Section 4.3 and Algorithm 2.

use rand::Rng;
use rand::seq::{IteratorRandom, SliceRandom};

use crate::network::assignment::Assignment;
use crate::network::instance::{Instance, Site};
use crate::network::simd_lanes::LANES;
use crate::{Control, Item, Result, parallel, sort_shared};

/// Sites screened in parallel against one state. Those that pass are priced again, one by one, as
/// they are applied. The number is fixed so that the result does not depend on the threads.
const BATCH: usize = 128;

/// Fills every node that sees requests with distinct items that it may hold, drawn uniformly.
pub(super) fn random_start(instance: &Instance, rng: &mut impl Rng) -> Vec<Vec<Item>> {
    let draw = |(node, &slots): (usize, &usize)| {
        let items = instance.allowed.positions(node).map(|at| instance.tiles.items()[at]);
        items.sample(rng, if instance.feeders[node].is_empty() { 0 } else { slots })
    };
    instance.slots.iter().enumerate().map(draw).collect()
}

/// Swaps until no single replacement lowers the cost.
pub(super) fn descend(
    assignment: &mut Assignment,
    rng: &mut impl Rng,
    control: &Control,
) -> Result<()> {
    let all = assignment.instance().sites();
    let mut lowest = assignment.cost();
    // Progress is judged by a fresh sum, so that rounding in the gains cannot keep the search
    // going.
    let mut progressed = |assignment: &mut Assignment| {
        assignment.recount();
        let before = lowest;
        lowest = lowest.min(assignment.cost());
        lowest < before
    };
    loop {
        let mut disturbed = pass(assignment, all.clone(), Accept::Better, rng, control)?;
        if !progressed(assignment) {
            return Ok(());
        }
        loop {
            let sites = all.iter().copied().filter(|site| disturbed[site.tile]).collect();
            disturbed = pass(assignment, sites, Accept::NoWorse, rng, control)?;
            if !progressed(assignment) {
                break;
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Accept {
    Better,
    NoWorse,
}

/// Makes the best swap of each site that has one. Returns the tiles disturbed by improvements.
fn pass(
    assignment: &mut Assignment,
    mut sites: Vec<Site>,
    accept: Accept,
    rng: &mut impl Rng,
    control: &Control,
) -> Result<Vec<bool>> {
    let wanted =
        |assignment: &Assignment, swap| accept == Accept::NoWorse || assignment.improves(swap);
    let mut disturbed = vec![false; assignment.instance().tiles.len()];
    sites.shuffle(rng);
    control.begin(sites.len() as u64);
    for batch in sites.chunks(BATCH) {
        let screen = |&site: &Site| {
            control.advance(1)?;
            let gain = assignment.screen(site, |swap| wanted(assignment, swap));
            Ok(gain.map(|gain| (gain, site)))
        };
        let screened = parallel::try_map(batch.iter(), screen)?;
        let mut passed: Vec<_> = screened.into_iter().flatten().collect();
        sort_shared(&mut passed, |a, b| b.0.total_cmp(&a.0));
        for (_, site) in passed {
            control.check()?;
            let swaps = assignment.swaps(site, |swap| wanted(assignment, swap));
            if let Some(swap) = swaps.into_iter().max_by(|a, b| a.gain.total_cmp(&b.gain)) {
                let improves = assignment.improves(swap);
                disturbed[site.tile] |= improves;
                assignment.apply(swap, control, |client| disturbed[client / LANES] |= improves)?;
            }
        }
    }
    Ok(disturbed)
}
