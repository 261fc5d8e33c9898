//! A certified lower bound on the cost of any placement, by Lagrangian relaxation.
//!
//! Let each client bid any amount up to its origin cost, and let a candidate's *revenue* be what it
//! would save clients who paid their bids. No placement saves more than the revenues of its items,
//! so none costs less than the sum of the bids minus each node's `capacity` largest revenues. That
//! holds for all bids; the iteration only looks for good ones, and the best value seen is returned.
//! Its supremum is the linear relaxation (Cornuéjols, Fisher and Nemhauser, Management Science 23,
//! 1977), whereas bidding the costs of a placement gives the much weaker submodular bound.
//!
//! Plain subgradient steps stall, because the largest revenues belong to near copies of one item.
//! Instead a fractional placement drifts towards high revenues by multiplicative updates, and a
//! client raises its bid while less than one whole item undercuts it.

use std::ops::{Range, RangeInclusive};

use crate::network::assignment::Assignment;
use crate::network::costs_to_beat::CostsToBeat;
use crate::network::instance::{Instance, Site};
use crate::network::simd_lanes::{LANES, Lanes, grouped, ones, reduce};
use crate::network::tiles::Precision;
use crate::simd::{max, vectorized};
use crate::{Control, Result, parallel};

/// The number of rounds is this over the square root of one round's work, within the limits: about
/// sixty for 10,000 items and a dozen for 100,000. Unlike time, work is the same on every machine.
const EFFORT: f64 = 1.5e5;
const ROUNDS: RangeInclusive<usize> = 10..=200;

/// The first relative step of a bid. Steps shrink to nothing by the last round.
const BID_STEP: f64 = 0.25;

/// Steps are relative to the bid plus this share of its first value, so that it can leave zero.
const STEP_FLOOR: f64 = 0.1;

/// How strongly a candidate's weight follows its relative revenue. `DRIFT` changes the weight
/// permanently. `DAMPING` changes it for one round only, which damps the oscillation between bids
/// and weights.
const DRIFT: f64 = 1.5;
const DAMPING: f64 = 4.0;

/// The least logarithm of a weight. With no such floor, a candidate that was unattractive for a
/// while could not regain its weight.
const MIN_LOG_WEIGHT: f64 = -12.0;

/// A site is left out of the fractional placement if no candidate has this much of an item.
const NEGLIGIBLE: f64 = 1e-4;

/// A site whose quick ceiling is below this share of the marginal revenue is not priced exactly.
const PRICING_THRESHOLD: f64 = 0.7;

/// Coverage is summed in this many parts, however many threads there are.
const PARTS: usize = 8;

/// A floor on the sum of rate times cost. The bids start from `reference`, a good placement.
pub(super) fn lower_bound(reference: &Assignment, control: &Control) -> Result<f64> {
    let instance = reference.instance();
    let sources = 0..instance.sources.len();
    let mut dual = Dual::new(instance);
    let paid: Vec<_> = sources.clone().map(|source| reference.costs(source).0.to_vec()).collect();
    let mut best = dual.evaluate(&paid, control)?;

    let midway = |source| {
        let (best, second) = reference.costs(source);
        best.iter().zip(second).map(|(best, second)| best.midpoint(*second)).collect()
    };
    let first_bids: Vec<Vec<f64>> = sources.map(midway).collect();
    let mut bids = first_bids.clone();
    best = best.max(dual.evaluate(&bids, control)?);
    let rounds =
        ((EFFORT / (dual.work as f64).sqrt()) as usize).clamp(*ROUNDS.start(), *ROUNDS.end());
    control.begin(rounds as u64);
    for round in 0..rounds {
        if best >= reference.cost() * (1.0 - 1e-9) {
            break;
        }
        dual.reweigh();
        let left = 1.0 - round as f64 / rounds as f64;
        parallel::try_for_each(bids.iter_mut().enumerate(), |(source, bids)| {
            let coverage = dual.coverage(source, control)?;
            for ((bid, first), coverage) in bids.iter_mut().zip(&first_bids[source]).zip(coverage) {
                let step = BID_STEP * left * left * (*bid + STEP_FLOOR * first);
                *bid += step * (1.0 - coverage).max(-1.0);
                *bid = bid.clamp(0.0, instance.sources[source].origin_cost);
            }
            Ok(())
        })?;
        best = best.max(dual.evaluate(&bids, control)?);
        control.advance(1)?;
    }
    Ok(best.max(0.0))
}

/// The candidates' side of the relaxation. Lanes are by site.
struct Dual<'a> {
    instance: &'a Instance,
    sites: Vec<Site>,
    /// The sites of each node.
    spans: Vec<Range<usize>>,
    bids: Vec<CostsToBeat>,
    revenues: Vec<Lanes>,
    /// By node, the least revenue that earns a slot.
    margins: Vec<f64>,
    log_weights: Vec<Lanes>,
    /// How much of each candidate the fractional placement holds.
    fractions: Vec<Lanes>,
    /// What the last evaluation took.
    work: usize,
}

impl<'a> Dual<'a> {
    fn new(instance: &'a Instance) -> Self {
        let sites = instance.sites();
        let start = |node| sites.partition_point(|site| site.node < node);
        let nodes = instance.slots.len();
        Self {
            instance,
            spans: (0..nodes).map(|node| start(node)..start(node + 1)).collect(),
            bids: Vec::new(),
            revenues: Vec::new(),
            margins: vec![0.0; nodes],
            log_weights: vec![[0.0; LANES]; sites.len()],
            fractions: vec![[0.0; LANES]; sites.len()],
            sites,
            work: 0,
        }
    }

    /// The bound that `bids` prove.
    fn evaluate(&mut self, bids: &[Vec<f64>], control: &Control) -> Result<f64> {
        let instance = self.instance;
        self.bids =
            bids.iter().map(|bids| CostsToBeat::new(grouped(bids.iter().copied(), 0.0))).collect();
        let priced = parallel::try_map(self.sites.iter(), |&site| {
            control.check().map(|()| self.price(site))
        })?;
        self.work = priced.iter().map(|(_, work)| work).sum();
        self.revenues = priced.into_iter().map(|(revenues, _)| revenues).collect();

        let mut saved = 0.0;
        for (node, span) in self.spans.iter().enumerate().filter(|(_, span)| !span.is_empty()) {
            let mut revenues = self.revenues[span.clone()].as_flattened().to_vec();
            let last = instance.slots[node] - 1;
            let (larger, margin, _) = revenues.select_nth_unstable_by(last, |a, b| b.total_cmp(a));
            saved += larger.iter().sum::<f64>() + *margin;
            self.margins[node] = *margin;
        }
        let offered: f64 = (instance.sources.iter().zip(bids))
            .flat_map(|(source, bids)| source.rates.as_flattened().iter().zip(bids))
            .map(|(rate, bid)| rate * bid)
            .sum();
        // The two sums may nearly cancel, so the bound is lowered by as much as rounding could have
        // raised it.
        Ok(offered - saved - 1e-12 * (offered + saved))
    }

    /// Ceilings on the revenues of a site, and the work that took.
    fn price(&self, site: Site) -> (Lanes, usize) {
        let instance = self.instance;
        let ceiling =
            instance.is_coarse(site.node).then(|| instance.saving_ceiling(site, &self.bids));
        let (savings, work) = match ceiling.flatten() {
            Some(ceiling) if ceiling < PRICING_THRESHOLD * self.margins[site.node] => {
                ([ceiling; LANES], 0)
            }
            _ => instance.savings(site, &self.bids, Precision::Optimistic),
        };
        let mut revenues = [0.0; LANES];
        for lane in ones(instance.allowed.lanes(site)) {
            revenues[lane] = savings[lane];
        }
        (revenues, work)
    }

    /// Shifts the fractional placement towards the candidates whose revenue is above the margin.
    fn reweigh(&mut self) {
        for (node, span) in self.spans.iter().enumerate().filter(|(_, span)| !span.is_empty()) {
            let margin = self.margins[node].max(f64::MIN_POSITIVE);
            let revenues = self.revenues[span.clone()].as_flattened();
            let log_weights = self.log_weights[span.clone()].as_flattened_mut();
            let fractions = self.fractions[span.clone()].as_flattened_mut();
            for ((revenue, log_weight), fraction) in
                revenues.iter().zip(&mut *log_weights).zip(&mut *fractions)
            {
                let excess = (revenue / margin - 1.0).min(1.0);
                *log_weight += DRIFT * excess;
                *fraction = (*log_weight + DAMPING * excess).exp();
            }
            let scale = scale_to_fill(fractions, self.instance.slots[node] as f64);
            let log_scale = scale.ln();
            for (log_weight, fraction) in log_weights.iter_mut().zip(fractions) {
                *fraction = (*fraction * scale).min(1.0);
                *log_weight = (*log_weight + log_scale).clamp(MIN_LOG_WEIGHT, 0.0);
            }
        }
    }

    /// For each client of `source`, how much of the fractional placement undercuts its bid.
    fn coverage(&self, source: usize, control: &Control) -> Result<Vec<f64>> {
        let (instance, bids) = (self.instance, &self.bids[source]);
        let held: Vec<(usize, f64)> = (instance.network.path(instance.sources[source].node))
            .flat_map(|stop| self.spans[stop.node].clone().map(move |index| (index, stop.hops)))
            .filter(|&(index, _)| reduce(self.fractions[index], max) > NEGLIGIBLE)
            .collect();
        let cover = |part: &[(usize, f64)]| {
            let mut coverage = vec![0.0; bids.values().len()];
            for &(index, hops) in part {
                control.check()?;
                let (tile, fractions) = (self.sites[index].tile, self.fractions[index]);
                instance.tiles.visit(tile, bids, hops, Precision::Optimistic, |clients, costs| {
                    vectorized(
                        #[inline(always)]
                        || {
                            add_coverage(
                                &mut coverage,
                                clients,
                                costs,
                                bids.values(),
                                hops,
                                fractions,
                            )
                        },
                    );
                });
            }
            Ok(coverage)
        };
        let parts = held.chunks(held.len().div_ceil(PARTS).max(1));
        let parts: Vec<Vec<f64>> = parallel::try_map(parts, cover)?;
        Ok((0..bids.values().len())
            .map(|client| parts.iter().map(|part| part[client]).sum())
            .collect())
    }
}

/// The factor that makes `weights`, each capped at one, add up to about `slots`.
fn scale_to_fill(weights: &[f64], slots: f64) -> f64 {
    let mut scale = slots / weights.iter().sum::<f64>();
    loop {
        let capped = weights.iter().filter(|&weight| weight * scale >= 1.0).count() as f64;
        let rest: f64 = weights.iter().filter(|&weight| weight * scale < 1.0).sum();
        let next = (slots - capped) / rest;
        if !(next.is_finite() && next > scale * 1.001) {
            return scale;
        }
        scale = next;
    }
}

#[inline(always)]
fn add_coverage(
    coverage: &mut [f64],
    clients: &[u32],
    costs: &[Lanes],
    bids: &[f64],
    hops: f64,
    fractions: Lanes,
) {
    for (&client, costs) in clients.iter().zip(costs) {
        let bid = bids[client as usize];
        let mut undercutting = [0.0; LANES];
        for lane in 0..LANES {
            undercutting[lane] = if costs[lane] + hops < bid { fractions[lane] } else { 0.0 };
        }
        coverage[client as usize] += reduce(undercutting, |a, b| a + b);
    }
}
